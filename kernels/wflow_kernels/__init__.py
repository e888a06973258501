"""Numba kernels of wflow-fast, on flat integer arrays.

The names below are stable, and can be called from users' own ``@njit`` code. The submodules are
private.
"""

from wflow_kernels.public import (
    Solution,
    column_bound,
    lower_bound,
    simulate,
    simulate_priority,
    solve_exact,
    weighted_flow_time,
)

__all__ = [
    "Solution",
    "column_bound",
    "lower_bound",
    "simulate",
    "simulate_priority",
    "solve_exact",
    "weighted_flow_time",
]
