"""Kernels for several identical machines: policies, and the search for a better schedule."""
