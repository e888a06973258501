"""The column bound with a memory, for bursts that want different jobs to wait.

A job that waits through a late burst has waited through the earlier ones too, which columns on
their own do not see. So a few jobs are tracked, by a dynamic program over which of them are still
unfinished. The fronts must keep those jobs, and are read as much later as the unfinished ones need.
Time is cut into slices, in each of which the program assumes the better of both ends.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.bounds.column_bound import (
    NEWEST,
    admit_charged,
    admit_running,
    finer_scale,
    new_front,
    safe_bound,
)
from wflow_kernels.bounds.front import FOREVER, area, height, piece_at
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import LIMIT, Flags, Floats, Ints, Jobs, Records
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import wide

_KEPT = 2.0**63  # the weight of a tracked job in the fronts, which passes that of all jobs
_SET = np.dtype([("members", np.int64), ("room", np.int64)])
_READING = np.dtype([("room", np.int64), ("area", np.float64)])


class Tracking(NamedTuple):
    """What to track in one busy period."""

    tracked: Ints  # ascending jobs; a set of them is a bit for each
    cuts: Ints  # the ascending ticks at which slices end, the last of which ends the period
    is_job: Flags  # the others stand in for stops, during which nothing arrives
    last_slice: Ints  # receives the one in which each tracked job is best completed


@kernel
def sweep_tracking(jobs: Jobs, share: Floats, plan: Tracking, pieces: int, stop: Ints) -> int:
    """The bound of one busy period, or 0 if stopped. Each job's `share` always counts whole."""
    release, processing, weight = jobs
    tracked, cuts, scale = plan.tracked, plan.cuts, finer_scale(jobs)[0]
    whole, running = new_front(pieces), new_front(pieces)
    newest, sets = whole.rows[NEWEST], np.empty((2, 1 << len(tracked)), _SET)
    state, least = running.state[0], np.zeros((len(cuts) + 1, 1 << len(tracked)))
    readings = np.empty(sets.shape[1], _READING)
    lowest = np.empty(len(tracked), np.int64)  # backlog since each was released
    for bit in range(len(tracked)):
        lowest[bit] = LIMIT
    arrived, now, busy_until = 0, release[0], release[0]
    origin = stopped_until = now  # the fronts count work time, so a stop moves their origin
    for index, cut in enumerate(cuts):
        sets[0, 0].members, sets[0, 0].room = 0, 0
        for bit, job in enumerate(tracked):
            size = processing[job] * scale if release[job] < cut else 0
            _add_member(sets, bit, size, lowest[bit])
        begin, distinct = now, _list_readings(sets[0], readings)
        while now < cut:
            if is_set(stop):
                return wide(0)
            if now < stopped_until:
                length, front = min(cut, stopped_until) - now, whole.rows[whole.state[0].row]
                column = (now - origin) * scale, length * scale
                state.operations += _add_column(front, column, readings[:distinct])
                now, origin = now + length, origin + length
                continue
            if arrived < len(release) and release[arrived] == now and not plan.is_job[arrived]:
                stopped_until = now + processing[arrived]
                arrived, busy_until = arrived + 1, busy_until + processing[arrived]
                continue
            if arrived < len(release) and release[arrived] == now:
                heft, part = float(weight[arrived]), share[arrived]
                for job in tracked:
                    heft, part = (_KEPT, 1.0) if job == arrived else (heft, part)
                tick, size = (now - origin) * scale, processing[arrived] * scale
                count = admit_charged(whole, (arrived, tick, size, heft), (1.0, part), newest)
                admit_running(running, tick, (heft, size), newest[:count])
                arrived, busy_until = arrived + 1, busy_until + processing[arrived]
                continue
            until = min(cut, release[arrived]) if arrived < len(release) else cut
            span = (now - origin) * scale, (until - origin) * scale
            state.operations += _add_areas(running.rows[0], span, readings[:distinct])
            now = until
            for bit, job in enumerate(tracked):
                if job < arrived:
                    lowest[bit] = min(lowest[bit], (busy_until - now) * scale)
        reading = 0
        for entry in range(sets.shape[1]):
            reading += readings[reading].room < sets[0, entry].room
            least[index, sets[0, entry].members] += readings[reading].area / scale
        _end_slice(jobs, tracked, (begin, cut), least[index], least[index + 1])
        state.operations += len(tracked) + 1
    _trace(least, plan.last_slice)
    operations = running.state[0].operations + whole.state[0].operations
    return safe_bound(least[-1, 0] + whole.state[0].credit / scale, operations)


@helper
def _add_member(sets: Records, bit: int, size: int, lowest: int) -> None:
    """Double the first row's sets, which ascend by room: the most work that they can have left."""
    listed, merged, count, without = sets[0], sets[1], 1 << bit, 0
    for place in range(2 * count):
        within = place - without
        room = min(listed[within].room + size, lowest) if within < count else FOREVER
        if without < count and listed[without].room <= room:
            merged[place] = listed[without]
            without += 1
        else:
            merged[place] = listed[within]
            merged[place].members, merged[place].room = listed[within].members | count, room
    for place in range(2 * count):
        listed[place] = merged[place]


@inline
def _list_readings(sets: Records, readings: Records) -> int:
    """Start a sum for each distinct room, and return their number."""
    count = 0
    for entry in range(len(sets)):
        if count == 0 or readings[count - 1].room < sets[entry].room:
            readings[count].room, readings[count].area = sets[entry].room, 0.0
            count += 1
    return count


@inline
def _add_areas(front: Records, span: tuple[int, int], readings: Records) -> int:
    """Add the columns of `span`, read later by each room. Returns the operations."""
    first = 0
    for index in range(len(readings)):
        room = readings[index].room
        since, until = min(span[0] + room, FOREVER), min(span[1] + room, FOREVER)
        first += piece_at(front[first:], since)
        if front[first].end == FOREVER:  # where the front is 0
            return index + 1
        readings[index].area += area(front[first:], since, until)
    return len(readings)


@inline
def _add_column(front: Records, column: tuple[int, int], readings: Records) -> int:
    """`_add_areas` for the column of a stop: its tick and its length."""
    first = 0
    for index in range(len(readings)):
        tick = min(column[0] + readings[index].room, FOREVER)
        first += piece_at(front[first:], tick)
        readings[index].area += column[1] * height(front[first], tick)
    return len(readings)


@helper
def _end_slice(
    jobs: Jobs, tracked: Ints, span: tuple[int, int], begun: Floats, ended: Floats
) -> None:
    """The least cost for each set at the end of a slice, from that for each set at its start."""
    for members in range(len(begun)):
        ended[members] = begun[members]
    for bit in range(len(tracked)):
        for members in range(len(begun)):
            ended[members] = min(ended[members], ended[members | 1 << bit])
    for bit, job in enumerate(tracked):
        waited = float(jobs.weight[job]) * max(span[1] - max(span[0], jobs.release[job]), 0)
        for members in range(len(begun)):
            ended[members] += waited * (members >> bit & 1)


@helper
def _trace(least: Floats, last_slice: Ints) -> None:
    unfinished = 0
    for bit in range(len(last_slice)):
        last_slice[bit] = 0
    for index in range(len(least) - 2, -1, -1):
        best = unfinished
        for members in range(least.shape[1]):
            if members & unfinished == unfinished and least[index, members] < least[index, best]:
                best = members
        for bit in range(len(last_slice)):
            last_slice[bit] += index * ((best ^ unfinished) >> bit & 1)
        unfinished = best
