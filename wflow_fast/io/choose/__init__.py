"""The second step of reading: which columns and rows hold the jobs."""
