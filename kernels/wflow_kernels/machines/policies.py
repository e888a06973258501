"""Policies on several machines that run whole jobs: by rank, in turns, or balanced.

A job that goes on running keeps its machine, and one that starts takes the first idle machine of
its pool. By rank that takes O(n log n). Turns and balancing look at each machine of a pool at some
events, and so does the shortest queue at each arrival.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.dispatch.balanced import class_of
from wflow_kernels.machines.balanced import CLASS, balance, join_class, leave_class
from wflow_kernels.machines.floor import (
    Floor,
    empty_floor,
    remaining,
    rerank,
    retime,
    start,
    stop,
)
from wflow_kernels.machines.pools import (
    NEVER,
    Placed,
    Pools,
    choose_pool,
    empty_pools,
    pools_to_advance,
)
from wflow_kernels.machines.queues import NOBODY, joined, rank_of, without_first
from wflow_kernels.support.heap import precedes
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs

# The least key over `per` runs: to its end, until a lower one comes, or with its remaining time as
# the key. Or the jobs take turns, or are balanced as in `dispatch.balanced` with `per` as weights.
TO_THE_END, BY_KEY, BY_REMAINING, IN_TURNS, BALANCED = range(5)


class Discipline(NamedTuple):
    """How a pool chooses among its jobs."""

    kind: int
    key: Ints
    per: Ints
    quantum: int


@kernel
def run_pools(
    jobs: Jobs, discipline: Discipline, pools: Pools, completion: Ints, pieces: Placed, most: int
) -> int:
    """Fill `completion` and as many `pieces` as fit. Count all pieces, but stop beyond `most`.

    Except in turns, there are at most two a job.
    """
    floor, states = empty_floor(pools, completion, pieces), empty_pools(pools.number)
    heaviest = 0
    for weight in discipline.per[: len(jobs.release) * (discipline.kind == BALANCED)]:
        heaviest = max(heaviest, weight)
    classes = np.zeros((pools.number, class_of(heaviest) + 1), CLASS)
    for pool in range(pools.number):
        for own in classes[pool]:
            own.queue = NOBODY
    _run(jobs, discipline, pools, floor, states, classes, np.empty(pools.size, np.int64), most)
    return int(floor.written[0])


@helper
def _run(
    jobs: Jobs,
    discipline: Discipline,
    pools: Pools,
    floor: Floor,
    states: Any,
    classes: Any,
    chosen: Ints,
    most: int,
) -> None:
    count, ticket = len(jobs.release), np.int64(0)
    for job in range(count + 1):
        until = jobs.release[job] if job < count else NEVER - 1
        first, last = pools_to_advance(pools, job)
        for pool in range(first, last):
            state = states[pool]
            while state.quiet <= until and floor.written[0] <= most:
                state.now = state.quiet
                _complete(floor, pool, state, discipline.kind, classes[pool])
                if state.now == until:  # decide once all jobs of this instant are there
                    break
                if discipline.kind == IN_TURNS:
                    ticket = _take_turns(floor, pool, state, discipline.quantum, ticket)
                elif discipline.kind == BALANCED:
                    balance(floor, pool, state.now, classes[pool], chosen)
                else:
                    _run_the_first(floor, pool, state, discipline.kind)
                state.quiet = floor.seats[floor.soonest[pool, 1]].due
        if job < count:
            pool = choose_pool(pools, states, job)
            state, link = states[pool], floor.links[job]
            state.quiet, state.present = until, state.present + 1
            floor.left[job] = jobs.processing[job]
            link.key, link.per = discipline.key[job], discipline.per[job]
            if discipline.kind == IN_TURNS:
                link.key, ticket = ticket, ticket + 1
            if discipline.kind == BALANCED:
                join_class(floor, classes[pool], job, discipline.per[job])
            else:
                state.queue = joined(floor.links, state.queue, job)


@inline
def _complete(floor: Floor, pool: int, state: Any, kind: int, classes: Any) -> None:
    """Take off the jobs that end now. Turns that end now are marked as overdue."""
    while floor.seats[floor.soonest[pool, 1]].due == state.now:
        machine = floor.soonest[pool, 1]
        if kind == IN_TURNS and remaining(floor, machine, state.now) > 0:
            floor.seats[machine].due, state.timed = NEVER, False
        else:
            if kind == BALANCED:
                leave_class(floor, classes, machine)
            floor.left[stop(floor, machine, state.now)] = state.now
            state.present -= 1
            rerank(floor, pool, machine)
        retime(floor, pool, machine)


@inline
def _seat_first(floor: Floor, pool: int, state: Any, machine: int) -> None:
    """Start the first job of the queue on an idle `machine`."""
    job, state.queue = state.queue, without_first(floor.links, state.queue)
    start(floor, machine, job, state.now)
    retime(floor, pool, machine)
    rerank(floor, pool, machine)


@inline
def _run_the_first(floor: Floor, pool: int, state: Any, kind: int) -> None:
    while state.queue != NOBODY:
        machine = floor.last[pool, 1]
        seat = floor.seats[machine]
        if seat.job != NOBODY:
            challenger = rank_of(floor.links, state.queue)
            if kind == TO_THE_END or not precedes(challenger, (seat.key, seat.per, seat.job)):
                return
            if kind == BY_REMAINING and seat.key > seat.due - state.now:
                seat.key = seat.due - state.now
                rerank(floor, pool, machine)
                continue
            floor.links[seat.job].key = seat.key
            state.queue = joined(floor.links, state.queue, stop(floor, machine, state.now))
        _seat_first(floor, pool, state, machine)


@helper
def _take_turns(floor: Floor, pool: int, state: Any, quantum: int, ticket: Any) -> Any:
    """Returns the next `ticket`. While nobody waits, no turn needs to end."""
    now, size = state.now, floor.last.shape[1] >> 1
    while state.queue != NOBODY and floor.seats[floor.last[pool, 1]].job == NOBODY:
        _seat_first(floor, pool, state, floor.last[pool, 1])
        state.timed = False
    waits = state.queue != NOBODY
    for machine in range(pool * size, (pool + 1) * size * (not state.timed)):
        seat = floor.seats[machine]
        if seat.job == NOBODY:
            continue
        if waits and now > seat.since and (now - seat.since) % quantum == 0:
            floor.links[seat.job].key, ticket = ticket, ticket + 1
            state.queue = joined(floor.links, state.queue, stop(floor, machine, now))
            _seat_first(floor, pool, state, machine)
        turn = remaining(floor, machine, now)
        turn = min(turn, quantum - (now - seat.since) % quantum) if waits else turn
        if seat.due != now + turn:
            seat.due = now + turn
            retime(floor, pool, machine)
    state.timed = waits
    return ticket
