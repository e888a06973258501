"""The output of Slurm's `sacct`, which has rows for the steps of jobs and for unfinished jobs."""

import re
from itertools import compress

import numpy as np

from wflow_fast.io.cells import Table
from wflow_fast.io.choose.names import parse_name
from wflow_fast.io.labels import read_labels, top_labels
from wflow_kernels.support.jobs import Flags

_FIELDS = {"submit", "eligible", "start", "end", "elapsed", "elapsedraw", "state", "jobname"}
_OWN_FIELDS = {"ElapsedRaw", "AllocCPUS", "NCPUS", "ReqCPUS", "NNodes", "JobName", "Timelimit"}
# A job is 12, 12_3 in an array, or 12+0 if heterogeneous. A final + shows a cell that was cut off.
_STEP = re.compile(r"(\d+(?:[_+]\d+)?)\.(?:(batch|extern|interactive|[a-z]*\+)|\d+(?:\+\d*)?)")
_UNITS = dict.fromkeys(("Elapsed", "CPUTime", "TotalCPU", "UserCPU", "Timelimit"), "m:ss")
_UNITS |= {"TimelimitRaw": "min"}
_MEASURED = {"elapsed", "elapsedraw", "end", "cpu", "cputimeraw", "totalcpu", "usercpu"}
_STEP_NAMES = ("batch", "extern")
_UNKNOWN = ("Unknown", "None")
_UNFINISHED = ("RUNNING", "SUSPENDED")


def _is_sacct(table: Table) -> bool:
    """Whether the header has the names that `sacct` prints."""
    names = set(_keys(table))
    if names & {"jobid", "jobidraw"}:
        is_verbatim = "submit" in map(str.casefold, table.names)
        return len(names & _FIELDS) > 1 and (is_verbatim or bool(names & {"elapsed", "elapsedraw"}))
    return "Submit" in table.names and not _OWN_FIELDS.isdisjoint(table.names)


def _keys(table: Table) -> list[str]:
    """The names of the columns, which scripts often respell, as job_id or submit_time."""
    return [parse_name(name).key.removesuffix("time") for name in table.names]


def slurm_unit(table: Table, column: int) -> str:
    """The unit that Slurm's manual gives a column, if the table comes from there."""
    return _UNITS.get(table.names[column], "") if _is_sacct(table) else ""


def finished_jobs(table: Table, ids: int | None, size: int) -> Table:
    """`table` without Slurm's steps, and without the jobs whose `size` is still to be measured."""
    if not _is_sacct(table):
        # Without its header, the names of the steps still give it away.
        for column in [ids] if any(table.names) else range(min(len(table.names), 20)):
            if column is not None and _shows_steps(table, column):
                return table.without(_steps(read_labels(table, column), []), "job step{s}")
        return table
    jobs, names = _field(table, "jobidraw") or _field(table, "jobid"), _field(table, "jobname")
    table = table.without(_steps(jobs or [""] * len(names), names), "job step{s}")
    if _keys(table)[size] not in _MEASURED:
        return table
    waiting = np.array(["_[" in job for job in _field(table, "jobid")], bool)
    table = table.without(waiting, "job array{s} that had not started")
    if not {"jobid", "jobidraw"} & set(_keys(table)):
        table = table.noting(
            "without the column JobID, job steps may have been read as jobs; "
            "sacct --allocations leaves them out"
        )
    for field, states, what in (
        ("start", ("PENDING",), "job{s} that never started"),
        ("end", _UNFINISHED, "job{s} that had not finished"),
    ):
        table = table.without(_among(_field(table, field), _UNKNOWN), what)
        table = table.without(_among(_field(table, "state"), states), what)
    return table


def _field(table: Table, name: str) -> list[str]:
    keys = _keys(table)
    return read_labels(table, keys.index(name)) if name in keys else []


def _among(cells: list[str], words: tuple[str, ...]) -> Flags:
    return np.array([cell in words for cell in cells], bool)


def _shows_steps(table: Table, column: int) -> bool:
    return any(step and step[2] for step in map(_STEP.fullmatch, top_labels(table, column)))


def _steps(jobs: list[str], names: list[str]) -> Flags:
    """Which rows are steps. One that has a number is, only if its job is there too."""
    known, dotted = set(jobs), np.array(["." in job for job in jobs], bool)
    found = map(_STEP.fullmatch, compress(jobs, dotted))
    steps = np.zeros(len(jobs), bool)
    steps[dotted] = [bool(step and (step[2] or step[1] in known)) for step in found]
    if names:  # these tell where the id is absent, or cut off before its dot
        steps |= _among(names, _STEP_NAMES) & [job[-1:] in ("", "+") for job in jobs]
    return steps
