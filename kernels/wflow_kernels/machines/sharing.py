"""Processor sharing and least attained service on several machines: O(n log n + n m).

No job gets more than one machine. Jobs that are served alike form a group, and the groups of a pool
a stack: one group under processor sharing, and else one for each amount of service, with the least
on top. The machines go to the groups from the top.

Between two events each job gets a whole number of ticks, so the caller should make them fine.
Then pieces exist that serve each job by its completion: McNaughton's wrap-around rule finds them.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.machines.pools import (
    Placed,
    Pools,
    catch_up,
    choose_pool,
    empty_pools,
    pools_to_advance,
    working_in,
    write_piece,
)
from wflow_kernels.machines.queues import LINK, NOBODY, joined, merged, without_first
from wflow_kernels.machines.roster import NEVER
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records

# A group has the index of its first job. Each job's key is the `service` at which it completes.
_GROUP = np.dtype(
    [
        ("service", np.int64),
        ("members", np.int64),
        ("queue", np.int64),
        ("below", np.int64),
        ("machines", np.int64),  # that it has had since the last event
    ]
)
_PIECES, _PREEMPTIONS = 0, 1


class _Room(NamedTuple):
    groups: Records
    links: Records
    stack: Ints  # for listing a group
    pieces: Placed
    counts: Ints
    completion: Ints


@kernel
def share_pools(
    jobs: Jobs, least_first: bool, pools: Pools, completion: Ints, pieces: Placed
) -> tuple[int, int]:
    """Fill `completion` and as many `pieces` as fit. Count all pieces, and the preemptions."""
    count, states = len(completion), empty_pools(pools.number)
    groups, links, counts = np.empty(count, _GROUP), np.empty(count, LINK), np.zeros(2, np.int64)
    room = _Room(groups, links, np.empty(count + 1, np.int64), pieces, counts, completion)
    for job in range(count + 1):
        until = jobs.release[job] if job < count else NEVER
        first, last = pools_to_advance(pools, job)
        for pool in range(first, last):
            if states[pool].present:
                _advance(room, states[pool], pools, pool, until)
        if job < count:
            state = states[choose_pool(pools, states, job)]
            if state.queue == NOBODY or (least_first and groups[state.queue].service > 0):
                new = groups[job]
                new.service, new.members, new.machines = 0, 0, 0
                new.queue, new.below, state.queue = NOBODY, state.queue, job
            group = groups[state.queue]
            links[job].key, links[job].per = group.service + jobs.processing[job], 1
            group.queue, group.members = joined(links, group.queue, job), group.members + 1
            state.now, state.present = until, state.present + 1
    return counts[_PIECES], counts[_PREEMPTIONS]


@inline
def _advance(room: _Room, state: Any, pools: Pools, pool: int, until: int) -> None:
    while state.present and state.now < until:
        catch_up(pools, state)
        step = min(until, pools.roster.until[state.shift]) - state.now
        working = working_in(pools, pool, state)
        if working == 0:
            state.now += step
            continue
        step = min(_share_out(room, state.queue, working), step)
        at, machine = state.queue, pool * pools.size
        while at != NOBODY and room.groups[at].machines:
            group = room.groups[at]
            gain = (
                step if group.machines == group.members else step * group.machines // group.members
            )
            group.service += gain
            _wrap_around(room, group, gain, (state.now, state.now + step), machine)
            at, machine = group.below, machine + group.machines
        state.now += step
        _regroup(room, state)


@inline
def _share_out(room: _Room, at: int, free: int) -> int:
    """Give the groups from `at` down their machines, and return the time to the next event."""
    groups, step = room.groups, NEVER
    while at != NOBODY and (free or groups[at].machines):
        group = groups[at]
        group.machines = min(free, group.members)
        free, at = free - group.machines, group.below
        if group.machines == 0:
            room.counts[_PREEMPTIONS] += group.members
            continue
        need = room.links[group.queue].key - group.service
        if at != NOBODY and free < groups[at].members:  # it catches up with the next group
            behind, members = groups[at].service - group.service, groups[at].members
            if behind < need:
                need = (
                    behind if free == 0 else min(need, behind + behind * free // (members - free))
                )
        if group.machines < group.members:
            need = (need * group.members + group.machines - 1) // group.machines
        step = min(step, need)
    return step


@inline
def _regroup(room: _Room, state: Any) -> None:
    """Take off the jobs that are done, and merge the groups that have met."""
    groups, links = room.groups, room.links
    above, at = NOBODY, state.queue
    while at != NOBODY and groups[at].machines:
        group = groups[at]
        while group.members and links[group.queue].key == group.service:
            room.completion[group.queue] = state.now
            group.queue, group.members = without_first(links, group.queue), group.members - 1
            state.present -= 1
        if group.members and group.below != NOBODY and groups[group.below].service == group.service:
            below = groups[group.below]
            below.queue = merged(links, below.queue, group.queue)
            below.members, below.machines = below.members + group.members, group.machines
            group.members = 0
        if group.members:
            above = at
        elif above == NOBODY:
            state.queue = group.below
        else:
            groups[above].below = group.below
        at = group.below


@inline
def _wrap_around(room: _Room, group: Any, each: int, span: tuple[int, int], machine: int) -> None:
    """Lay `each` member's service end to end over the group's machines, from `machine` on."""
    counts, (begin, end) = room.counts, span
    if each == 0:
        return
    if len(room.pieces.job) == 0:  # only count them; at most one is cut for each further machine
        counts[_PIECES] += group.members + (group.machines - 1) * (each < end - begin)
        return
    room.stack[0], pending, now = group.queue, 1, begin
    while pending:
        job, pending, left = room.stack[pending - 1], pending - 1, each
        for child in (room.links[job].left, room.links[job].right):
            room.stack[pending], pending = child, pending + (child != NOBODY)
        while left:
            length = min(left, end - now)
            write_piece(room.pieces, counts[_PIECES], job, now, now + length, machine)
            counts[_PIECES] += 1
            left, now = left - length, now + length
            if now == end:
                now, machine = begin, machine + 1
