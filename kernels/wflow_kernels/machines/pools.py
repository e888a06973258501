"""Machines in pools, each with a queue: one pool of all, or a pool for each machine."""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.machines.queues import NOBODY
from wflow_kernels.machines.roster import NEVER, Roster, shift_at
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import Ints, Records

SHORTEST_QUEUE = -1  # in place of a job's pool; the simulation then fills that in


class Pools(NamedTuple):
    """So many pools of `size` machines each, and the pool `of` each job."""

    number: int
    size: int
    of: Ints
    roster: Roster
    choices: Ints  # for `SHORTEST_QUEUE`: how many of the first pools each job may join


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
        ("held", np.int64),  # a queue of the jobs that a break has stopped, which go first
        ("shift", np.int64),
        ("timed", np.int64),  # for round robin: whether the running jobs' turns end
    ]
)


@kernel
def empty_pools(number: int) -> Records:
    """Their state before the first job."""
    states = np.zeros(number, POOL)
    for pool in range(number):
        states[pool].queue, states[pool].held, states[pool].quiet = NOBODY, NOBODY, NEVER
    return states


@inline
def pools_to_advance(pools: Pools, job: int) -> tuple[int, int]:
    """The range of those whose state matters when `job` arrives; all, after the last job."""
    if job == len(pools.of) or pools.of[job] == SHORTEST_QUEUE:
        return 0, pools.number
    return pools.of[job], pools.of[job] + 1


@inline
def working_in(pools: Pools, pool: int, state: Any) -> int:
    """How many machines of a pool work in its shift."""
    return int(min(max(pools.roster.up[state.shift] - pool * pools.size, 0), pools.size))


@inline
def catch_up(pools: Pools, state: Any) -> None:
    """Bring the shift of a pool to its time."""
    state.shift = shift_at(pools.roster, state.now, state.shift)


@inline
def choose_pool(pools: Pools, states: Records, job: int) -> int:
    """That of `job`. Of the pools with the fewest jobs, it takes the first."""
    if pools.of[job] == SHORTEST_QUEUE:
        best = 0
        for pool in range(1, pools.choices[job]):
            best = pool if states[pool].present < states[best].present else best
        pools.of[job] = best
    return int(pools.of[job])


@inline
def write_piece(pieces: Placed, index: int, job: int, start: int, end: int, machine: int) -> None:
    """Enter a piece, if there is room for it."""
    if index < len(pieces.job):
        pieces.job[index], pieces.machine[index] = job, machine
        pieces.start[index], pieces.end[index] = start, end
