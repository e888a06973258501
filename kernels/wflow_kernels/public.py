"""The functions that users call from their own ``@njit`` code, or from Python.

Each takes one-dimensional arrays of whole numbers, with the jobs in any order, and changes none of
them. Bad input raises `ValueError`, and numbers too large for 64 bits raise `OverflowError`.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.bounds.density import highest_density_first, lp_bounds
from wflow_kernels.bounds.sweeps import FEWEST_PIECES, MOST_PIECES, bound_all_periods
from wflow_kernels.dispatch.balanced import balanced_srpt
from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.dispatch.priority import by_priority, first_in_first_out
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.dispatch.simple import heaviest_first, srpt
from wflow_kernels.search.exact import solve_small
from wflow_kernels.support.clock import STOP
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints
from wflow_kernels.support.plain import (
    Numbers,
    checked_cost,
    in_input_order,
    prepare,
    whole_numbers,
)
from wflow_kernels.support.wide import product, wide


class Solution(NamedTuple):
    """A schedule, which is proven optimal if `objective` equals `lower_bound`."""

    completion: Ints
    objective: int
    lower_bound: int


@kernel
def simulate(release: Numbers, processing: Numbers, weight: Numbers, policy: str = "wsrpt") -> Ints:
    """Completion times in input order, under one of the first six `wflow_fast.POLICIES`."""
    prepared = prepare(whole_numbers(release), whole_numbers(processing), whole_numbers(weight))
    jobs = prepared.jobs
    if policy == "wsrpt":
        completion = wsrpt(jobs)
    elif policy == "hdf":
        completion = highest_density_first(jobs)
    elif policy == "srpt":
        completion = srpt(jobs)
    elif policy == "fifo":
        completion = first_in_first_out(jobs)
    elif policy == "heaviest":
        completion = heaviest_first(jobs)
    elif policy == "balanced":
        completion = balanced_srpt(jobs)[0]
    else:
        raise ValueError("unknown policy; choose from wsrpt, hdf, srpt, fifo, heaviest, balanced")
    return in_input_order(prepared, completion)


@kernel
def simulate_priority(release: Numbers, processing: Numbers, priority: Numbers) -> Ints:
    """Completion times when the lowest `priority` runs; ties go by release, then input order."""
    ranks = whole_numbers(priority)
    unweighted = np.zeros(len(ranks), np.int64)
    prepared = prepare(whole_numbers(release), whole_numbers(processing), unweighted)
    key = np.empty(len(prepared.order), np.int64)
    for job in range(len(key)):
        key[job] = ranks[prepared.order[job]]
    return in_input_order(prepared, by_priority(prepared.jobs, key))


@kernel
def weighted_flow_time(release: Numbers, completion: Numbers, weight: Numbers) -> int:
    """The exact sum of weight · (completion − release). It does not check feasibility."""
    start, end, heft = whole_numbers(release), whole_numbers(completion), whole_numbers(weight)
    if not len(start) == len(end) == len(heft):
        raise ValueError("arrays must have one entry for each job")
    cost = 0
    for job in range(len(start)):
        if end[job] < start[job] or heft[job] < 0:
            raise ValueError("no job may complete before its release or have a negative weight")
        cost = checked_cost(product(heft[job], wide(end[job]) - start[job]) + cost)
    return cost


@kernel
def lower_bound(release: Numbers, processing: Numbers, weight: Numbers) -> int:
    """A cost that no schedule beats, in O(n log n): the LP bound of each busy period."""
    jobs = prepare(whole_numbers(release), whole_numbers(processing), whole_numbers(weight)).jobs
    return checked_cost(total(lp_bounds(jobs, period_starts(jobs))))


@kernel
def column_bound(release: Numbers, processing: Numbers, weight: Numbers, pieces: int = 128) -> int:
    """A cost that no schedule beats, in O(n · `pieces`), and never below `lower_bound`.

    It adds up the least weight that must wait at each instant. More `pieces` help where many jobs
    wait at once.
    """
    if not FEWEST_PIECES <= pieces <= MOST_PIECES or pieces != int(pieces):
        raise ValueError("pieces must be a whole number from 4 to 131072")
    jobs = prepare(whole_numbers(release), whole_numbers(processing), whole_numbers(weight)).jobs
    return checked_cost(bound_all_periods(jobs, int(pieces)))


@kernel
def solve_exact(
    release: Numbers, processing: Numbers, weight: Numbers, effort: int = 10**8
) -> Solution:
    """An optimal schedule of a small instance.

    After about `effort` operations, or with its memory full, it returns the best schedule so far
    and a valid bound. Nothing else can stop it, not even Ctrl-C.
    """
    if not effort >= 0:
        raise ValueError("effort must be at least 0")
    prepared = prepare(whole_numbers(release), whole_numbers(processing), whole_numbers(weight))
    completion, never = np.empty(len(prepared.order), np.int64), np.zeros(1, np.int64)
    operations = int(min(effort, 2.0**60))
    cost, bound = solve_small(prepared.jobs, np.zeros(1, STOP), completion, operations, never)
    return Solution(in_input_order(prepared, completion), checked_cost(cost), checked_cost(bound))
