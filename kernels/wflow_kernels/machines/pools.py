"""Machines in pools, each with a queue: one pool of all, or a pool for each machine."""

from typing import NamedTuple

import numpy as np

from wflow_kernels.machines.queues import NOBODY
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records

SHORTEST_QUEUE = -1  # in place of a job's pool; the simulation then fills that in
NEVER = 2**63 - 1


class Pools(NamedTuple):
    """So many pools of `size` machines each, and the pool `of` each job."""

    number: int
    size: int
    of: Ints


class Placed(NamedTuple):
    """Pieces, each with its machine. Those of one machine are in time order."""

    job: Ints
    start: Ints
    end: Ints
    machine: Ints


POOL = np.dtype(
    [
        ("now", np.int64),
        ("quiet", np.int64),  # until this time, nothing happens but arrivals
        ("present", np.int64),  # jobs
        ("queue", np.int64),
        ("timed", np.int64),  # for round robin: whether the running jobs' turns end
    ]
)


@kernel
def empty_pools(number: int) -> Records:
    """Their state before the first job."""
    states = np.zeros(number, POOL)
    for pool in range(number):
        states[pool].queue, states[pool].quiet = NOBODY, NEVER
    return states


@inline
def pools_to_advance(pools: Pools, job: int) -> tuple[int, int]:
    """The range of those whose state matters when `job` arrives; all, after the last job."""
    if job == len(pools.of) or pools.of[job] == SHORTEST_QUEUE:
        return 0, pools.number
    return pools.of[job], pools.of[job] + 1


@inline
def choose_pool(pools: Pools, states: Records, job: int) -> int:
    """That of `job`. Of the pools with the fewest jobs, it takes the first."""
    if pools.of[job] == SHORTEST_QUEUE:
        best = 0
        for pool in range(1, pools.number):
            best = pool if states[pool].present < states[best].present else best
        pools.of[job] = best
    return int(pools.of[job])


@inline
def write_piece(pieces: Placed, index: int, job: int, start: int, end: int, machine: int) -> None:
    """Enter a piece, if there is room for it."""
    if index < len(pieces.job):
        pieces.job[index], pieces.machine[index] = job, machine
        pieces.start[index], pieces.end[index] = start, end


@kernel
def least_work(jobs: Jobs, machines: int) -> Ints:
    """For each job, the first machine with the least work left, whatever policy runs there."""
    leaves = 1
    while leaves < machines:
        leaves *= 2
    free_at, chosen = np.empty(2 * leaves, np.int64), np.empty(len(jobs.release), np.int64)
    for node in range(2 * leaves - 1, 0, -1):  # a tree of minima
        if node < leaves:
            free_at[node] = free_at[2 * node]
        else:
            free_at[node] = 0 if node - leaves < machines else NEVER
    for job in range(len(chosen)):
        start, node = max(jobs.release[job], free_at[1]), 1
        while node < leaves:
            node = 2 * node + (free_at[2 * node] > start)
        chosen[job], free_at[node] = node - leaves, start + jobs.processing[job]
        while node > 1:
            node >>= 1
            free_at[node] = min(free_at[2 * node], free_at[2 * node + 1])
    return chosen
