"""Schedules for the heuristics, which know no clock: in real time, with a job for each stop.

Such a *stand-in* is so dense that they run it at once. Only the order in which the other jobs
complete is taken back, so nothing depends on that.
"""

import math
from typing import NamedTuple

import numpy as np

from wflow_kernels.dispatch.priority import run_by_priority
from wflow_kernels.support.clock import stop_at, stops_between
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays, propose

STAND_IN = -1
_DENSER = 1024  # than any job


class Sketch(NamedTuple):
    """Some busy `periods` of a ledger, and their schedule."""

    periods: Ints
    starts: Ints
    jobs: Jobs  # their weights may be scaled down, to leave room for those of the stand-ins
    completion: Ints
    source: Ints  # each job's index in the ledger, or `STAND_IN`


@kernel
def sketch_periods(ledger: LedgerArrays, periods: Ints, jobs: Jobs) -> Sketch:
    """The `periods`, which ascend if their jobs are to be sorted, with their best schedules."""
    ranges, room = np.empty((len(periods), 2), np.int64), 0
    for index, period in enumerate(periods):
        first, last = ledger.starts[period], ledger.starts[period + 1]
        end = jobs.release[first] + jobs.processing[first:last].sum()
        ranges[index, 0], ranges[index, 1] = stops_between(ledger.clock, jobs.release[first], end)
        room += last - first + 2 * (ranges[index, 1] - ranges[index, 0] - 1)
    columns, starts = np.empty((5, room), np.int64), np.zeros(len(periods) + 1, np.int64)
    for index, period in enumerate(periods):
        stops = ranges[index, 0], ranges[index, 1]
        starts[index + 1] = _list_period(ledger, period, jobs, stops, columns, starts[index])
    count = starts[-1]
    listed = Jobs(columns[0, :count], columns[1, :count], columns[2, :count])
    _weigh_stand_ins(listed, columns[4, :count])
    return Sketch(periods, starts, listed, columns[3, :count], columns[4, :count])


@helper
def _list_period(
    ledger: LedgerArrays, period: int, jobs: Jobs, stops: tuple[int, int], columns: Ints, row: int
) -> int:
    """Write the fields of a sketch from `row` on, and return the next row."""
    clock, (passed, last), end = ledger.clock, stops, ledger.starts[period + 1]
    for job in range(ledger.starts[period], end + 1):
        while passed + 1 < last and (job == end or clock[passed + 1].at <= jobs.release[job]):
            at, passed = clock[passed + 1].at, passed + 1
            start, over = at + clock[passed - 1].lost, at + clock[passed].lost
            # Holds look at the instants of releases, so one is put within the stop.
            for since, until in ((start, over - 1), (over - 1, over)):
                columns[0, row], columns[1, row], columns[2, row] = since, until - since, 0
                columns[3, row], columns[4, row] = until, STAND_IN
                row += until > since
        if job < end:
            completion = ledger.completion[job]
            columns[0, row] = jobs.release[job] + clock[passed].lost
            columns[1, row], columns[2, row] = jobs.processing[job], jobs.weight[job]
            columns[3, row], columns[4, row] = completion + stop_at(clock, completion - 1).lost, job
            row += 1
    return row


@helper
def _weigh_stand_ins(jobs: Jobs, source: Ints) -> None:
    densest = heaviest = total = stopped = 0.0
    for job in range(len(source)):
        weight, size = float(jobs.weight[job]), jobs.processing[job]
        densest, heaviest = max(densest, weight / size), max(heaviest, weight)
        total, stopped = total + weight, stopped + size * (source[job] == STAND_IN)
    density = min(_DENSER * densest, 2 * heaviest)
    shift = math.frexp((total + density * stopped) / (LIMIT // 2))[1]
    for job in range(len(source) if stopped else 0):
        own = density * jobs.processing[job] if source[job] == STAND_IN else jobs.weight[job]
        jobs.weight[job] = math.ldexp(own, -max(shift, 0))


@kernel
def adopt_sketch(ledger: LedgerArrays, sketch: Sketch, jobs: Jobs) -> None:
    """Propose the schedules that follow the order of completion in `sketch`."""
    key, heap = np.empty(len(sketch.source), np.int64), np.empty((len(sketch.source), 2), np.int64)
    for index, period in enumerate(sketch.periods):
        first, last = ledger.starts[period], ledger.starts[period + 1]
        for row in range(sketch.starts[index], sketch.starts[index + 1]):
            if sketch.source[row] != STAND_IN:
                key[sketch.source[row] - first] = sketch.completion[row]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        run_by_priority(part, key, heap, key)
        propose(ledger, period, part, key)
