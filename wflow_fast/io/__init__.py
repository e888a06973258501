"""Files and frames in, and files out.

`jobs` and `schedules` take the steps `find`, `choose` and `convert`, and tell what was left out.
"""
