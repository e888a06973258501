"""Policies on several machines that run whole jobs: by rank, in turns, or balanced.

A job that goes on running keeps its machine, and one that starts takes the first idle machine of
its pool. By rank that takes O(n log n). Turns and balancing look at each machine of a pool at some
events, and so does the shortest queue at each arrival. A job whose machine stops goes back to the
queue. Where the policy would not have preempted it, it is held in a queue that goes first.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.dispatch.balanced import class_of
from wflow_kernels.machines.balanced import CLASS, balance, interrupt, join_class, leave_class
from wflow_kernels.machines.floor import (
    Floor,
    empty_floor,
    remaining,
    rerank,
    retime,
    set_closed,
    start,
    stop,
)
from wflow_kernels.machines.pools import (
    Placed,
    Pools,
    catch_up,
    choose_pool,
    empty_pools,
    pools_to_advance,
    working_in,
)
from wflow_kernels.machines.queues import NOBODY, joined, rank_of, without_first
from wflow_kernels.machines.roster import NEVER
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

    Except in turns, there are at most two a job, and two for each machine that a break stops.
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
                if pools.roster.until[state.shift] <= state.now:
                    ticket = _change_shift(
                        floor, (pools, pool), state, discipline.kind, classes[pool], ticket
                    )
                if discipline.kind == IN_TURNS:
                    turns = jobs.processing, discipline.quantum
                    ticket = _take_turns(floor, pool, state, turns, ticket)
                elif discipline.kind == BALANCED:
                    room = chosen[: working_in(pools, pool, state)]
                    balance(floor, pool, state.now, classes[pool], room)
                else:
                    if state.held != NOBODY:
                        state.held = _resume(floor, pool, state.now, state.held)
                    state.queue = _run_first(floor, pool, state.now, state.queue, discipline.kind)
                state.quiet = floor.seats[floor.soonest[pool, 1]].due
                if state.present:
                    state.quiet = min(state.quiet, pools.roster.until[state.shift])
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


@helper
def _change_shift(
    floor: Floor, place: tuple[Pools, int], state: Any, kind: int, classes: Any, ticket: Any
) -> Any:
    """Stop and start the machines of a pool. Returns the next `ticket`."""
    (pools, pool), now = place, state.now
    before = pool * pools.size + working_in(pools, pool, state)
    catch_up(pools, state)
    after, state.timed = pool * pools.size + working_in(pools, pool, state), False
    for machine in range(min(before, after), max(before, after)):
        job = floor.seats[machine].job
        if job > NOBODY and kind == BALANCED:
            interrupt(floor, classes, machine, now)
        elif job > NOBODY:
            link = floor.links[stop(floor, machine, now)]
            if kind == IN_TURNS:
                link.key, ticket = ticket, ticket + 1
            if kind == BY_REMAINING:
                link.key = floor.left[job]
            if kind in (TO_THE_END, IN_TURNS):
                state.held = joined(floor.links, state.held, job)
            else:
                state.queue = joined(floor.links, state.queue, job)
        set_closed(floor, pool, machine, after < before)
    return ticket


@inline
def _seat_first(floor: Floor, place: tuple[int, int], now: int, queue: int) -> int:
    """Start the first job of `queue` on an idle machine of a pool, and return the others."""
    (pool, machine), others = place, without_first(floor.links, queue)
    start(floor, machine, queue, now)
    retime(floor, pool, machine)
    rerank(floor, pool, machine)
    return others


@helper
def _resume(floor: Floor, pool: int, now: int, held: int) -> int:
    """Of the jobs that have begun, the first go on."""
    return _run_first(floor, pool, now, held, BY_KEY)


@inline
def _run_first(floor: Floor, pool: int, now: int, queue: int, kind: int) -> int:
    """Returns the jobs that are left to wait."""
    while queue != NOBODY:
        machine = floor.last[pool, 1]
        seat = floor.seats[machine]
        if seat.job != NOBODY:
            challenger = rank_of(floor.links, queue)
            if kind == TO_THE_END or not precedes(challenger, (seat.key, seat.per, seat.job)):
                break
            if kind == BY_REMAINING and seat.key > seat.due - now:
                seat.key = seat.due - now
                rerank(floor, pool, machine)
                continue
            floor.links[seat.job].key = seat.key
            queue = joined(floor.links, queue, stop(floor, machine, now))
        queue = _seat_first(floor, (pool, machine), now, queue)
    return queue


@helper
def _take_turns(floor: Floor, pool: int, state: Any, turns: tuple[Ints, int], ticket: Any) -> Any:
    """`turns` has the sizes and the quantum. Returns the next `ticket`.

    A turn ends where a job has had whole quanta. While nobody waits, none needs to end.
    """
    now, size, (sizes, quantum) = state.now, floor.last.shape[1] >> 1, turns
    while max(state.held, state.queue) != NOBODY:
        if floor.seats[floor.last[pool, 1]].job != NOBODY:
            break
        ticket = _next_turn(floor, (pool, floor.last[pool, 1]), state, turns, ticket)
        state.timed = False
    waits = max(state.held, state.queue) != NOBODY
    for machine in range(pool * size, (pool + 1) * size * (not state.timed)):
        seat = floor.seats[machine]
        if seat.job <= NOBODY:
            continue
        turn = remaining(floor, machine, now)
        if waits:
            used = (sizes[seat.job] - turn) % quantum
            if used == 0 and now > seat.since:
                floor.links[seat.job].key = ticket
                state.queue = joined(floor.links, state.queue, stop(floor, machine, now))
                ticket = _next_turn(floor, (pool, machine), state, turns, ticket + 1)
                turn = floor.left[seat.job]
                used = (sizes[seat.job] - turn) % quantum
            turn = min(turn, quantum - used)
        if seat.due != now + turn:
            seat.due = now + turn
            retime(floor, pool, machine)
    state.timed = waits
    return ticket


@inline
def _next_turn(
    floor: Floor, place: tuple[int, int], state: Any, turns: tuple[Ints, int], ticket: Any
) -> Any:
    """Fill an idle machine. A job that was held has the rest of its turn, if any is left."""
    sizes, quantum = turns
    while state.held != NOBODY and (sizes[state.held] - floor.left[state.held]) % quantum == 0:
        job, state.held = state.held, without_first(floor.links, state.held)
        floor.links[job].key, ticket = ticket, ticket + 1
        state.queue = joined(floor.links, state.queue, job)
    is_held = state.held != NOBODY
    others = _seat_first(floor, place, state.now, state.held if is_held else state.queue)
    state.held, state.queue = (others, state.queue) if is_held else (NOBODY, others)
    return ticket
