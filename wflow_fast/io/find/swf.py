"""The Standard Workload Format of the Parallel Workloads Archive, version 2.2."""

import re
from dataclasses import replace

import numpy as np

from wflow_fast.io.cells import Blame, InvalidRowsError, Request, Table
from wflow_fast.io.find.delimited import Grid
from wflow_fast.io.find.layout import HEAD_ROWS
from wflow_fast.io.find.source import File
from wflow_fast.io.messages import counted
from wflow_kernels.convert.decimals import UNREAD
from wflow_kernels.convert.fields import FIELDS
from wflow_kernels.support.jobs import Floats

NAMES = [
    "job_number",
    "submit_time",
    "wait_time",
    "run_time",
    "processors",
    "cpu_time",
    "memory",
    "requested_processors",
    "requested_time",
    "requested_memory",
    "status",
    "user",
    "group",
    "executable",
    "queue",
    "partition",
    "preceding_job",
    "think_time",
]
_STATUSES, _PARTIAL = range(-1, 6), (2, 3, 4)
_HEADER = re.compile(
    rb"^; *(Computer|Installation|MaxJobs|MaxRecords|MaxNodes|MaxProcs|Preemption|UnixStartTime):",
    re.MULTILINE,
)


def looks_like_swf(file: File, request: Request) -> bool:
    """Whether the name says so, or the rows have 18 numbers and the format's header or habits."""
    head = _without_comments(Grid.of(file, " ", 5 * HEAD_ROWS))
    first = head.cells(0) if len(head.rows) else []
    if request.transpose:
        return False
    if file.is_named(".swf"):
        return not request.is_header(first)
    if len(first) < len(NAMES):
        return False
    table = head.table(file.label, NAMES)
    numbers = np.array([_numbers(table, name) for name in NAMES])
    if np.isnan(numbers[:, 0]).any():
        return False
    has_statuses = np.isin(_numbers(table, "status"), _STATUSES).mean() > 0.5
    has_unknowns = (numbers == -1).any(axis=0).mean() > 0.5
    has_habits = has_statuses and has_unknowns and len(first) < 2 * len(NAMES)
    return bool(has_habits or _HEADER.search(file.data, 0, 2**16))


def read_swf(file: File, request: Request) -> Table:
    """The jobs that ran. The format writes −1 for what is unknown, such as others' run times."""
    grid = _without_comments(Grid.of(file, " "))
    fields = grid.rows[:, FIELDS]
    table = grid.table(file.label, NAMES + [""] * (fields.max(initial=0) - len(NAMES)))
    if (short := fields < len(NAMES)).any():
        row = int(np.argmax(short))
        problem = f"{file.label}, {grid.place(row)} has {fields[row]} fields, but SWF has 18"
        fault = InvalidRowsError(problem, short, "with too few fields")
        table = table.skipping(fault, request.skip_invalid)
    table = _whole_jobs(table)
    cancelled = _numbers(table, "run_time") < 0
    table = table.without(cancelled, "cancelled job{s}, whose run time is -1 or negative")
    if (unknown := _numbers(table, "submit_time") == -1).any():
        blame = Blame(table, NAMES.index("submit_time"), "release")
        fault = blame.invalid(unknown, "is -1, which in SWF means unknown")
        table = table.skipping(fault, request.skip_invalid)
    return table


def _whole_jobs(table: Table) -> Table:
    """A job that was swapped out has a line for each partial execution, and may have a summary."""
    is_part = np.isin(_numbers(table, "status"), _PARTIAL)
    if not is_part.any():
        return table
    job = _numbers(table, "job_number")
    is_part &= job >= 0
    is_summed_up = is_part & np.isin(job, job[~is_part & (_numbers(table, "run_time") >= 0)])
    table = table.without(is_summed_up, "partial execution{s} of jobs that have a summary line")
    job, parts = job[~is_summed_up], np.flatnonzero(is_part[~is_summed_up])
    _, first, group = np.unique(job[parts], return_index=True, return_inverse=True)
    if len(first) == len(parts):
        return table
    sums = {}
    for name in ("run_time", "cpu_time"):
        times = sums[NAMES.index(name)] = _numbers(table, name)
        totals = np.bincount(group, times[parts]).round(9)  # so that short decimals stay short
        times[parts[first]] = np.where(np.bincount(group, times[parts] < 0) > 0, -1, totals)
    summed = replace(table, column=lambda at: sums[at] if at in sums else table.column(at))
    kept = np.setdiff1d(np.arange(len(job)), np.delete(parts, first), assume_unique=True)
    note = f"added up {len(parts):,} partial executions to {counted(len(first), 'job{s}')}"
    return summed.keep(kept).noting(note)


def _without_comments(grid: Grid) -> Grid:
    return grid.keep(~grid.starts_with(";#"))


def _numbers(table: Table, name: str) -> Floats:
    """A field of each row, with NaN for what is no number."""
    cells = table.column(NAMES.index(name))
    if isinstance(cells, np.ndarray):
        return cells
    kinds, _, values = cells.numbers()
    return np.where(kinds == UNREAD, np.nan, values)
