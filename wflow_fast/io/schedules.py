"""Schedules from files and frames, whether we wrote them or another tool did."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.io.cells import Blame, Request, Table, valid_part
from wflow_fast.io.choose.names import (
    Choice,
    candidates,
    find_column,
    has_columns,
    id_column,
    parse_name,
    require_column,
)
from wflow_fast.io.convert.durations import seconds_in
from wflow_fast.io.convert.values import Field, combined, read_values, scaled
from wflow_fast.io.find.formats import open_table
from wflow_fast.io.find.json_tables import our_document
from wflow_fast.io.labels import as_labels, read_ids, read_labels
from wflow_fast.io.messages import option, warn
from wflow_fast.model.arrays import Array, Column, as_column, in_seconds
from wflow_fast.model.feasibility import are_first_starts, like_releases
from wflow_fast.model.instance import Instance, checked_instance, core_of, instance_from
from wflow_fast.model.schedule import Schedule, held_until, moved_to
from wflow_kernels.support.jobs import Ints

_IDLE = re.compile(
    r"\W*((cpu )?idle( time)?|none|null|free|cs|(context[ _-]?)?switch)?\W*|-1", re.IGNORECASE
)
_NUMBERED = re.compile(r"\D{0,20}?0*([0-9]{1,18})\]?")  # as P1, Job 01 or P[1]


class Columns(NamedTuple):
    """The columns of a schedule that the user chose."""

    job: Choice = None
    start: Choice = None
    end: Choice = None
    completion: Choice = None
    machine: Choice = None

    def is_header(self, names: Sequence[str]) -> bool:
        """Whether `names` has columns from which the end of each row follows."""
        if self.completion is not None or self.end is not None:
            return has_columns(
                names, {"end": self.end if self.completion is None else self.completion}
            )
        forms = ({"end": None}, {"completion": None}, {"flow": None}, {"wait": None})
        by_length = has_columns(names, {"start": self.start, "processing": None})
        return by_length or any(has_columns(names, form) for form in forms)


class Reading(NamedTuple):
    """How the cells of a schedule are read and checked."""

    tolerance: float | None = None
    decimal: str | None = None
    date_format: str | None = None
    skip_invalid: bool = False


def read_schedule(
    source: Any,
    instance: Instance,
    *,
    completion: Choice = None,
    tolerance: float | None = None,
    job: Choice = None,
    start: Choice = None,
    end: Choice = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    skip_invalid: bool = False,
    machine: Choice = None,
) -> Schedule:
    """Read and check a schedule for `instance`.

    Parameters
    ----------
    source
        Anything that `read` takes. It has a row for each piece, with a job, a start and an end; or
        a row for each job, with its completion, turnaround or waiting time. Several machines
        may need the pieces.
    instance
        The jobs. They go by their id, or else by their index from 0.
    completion, job, start, end, machine
        A column's name, or its number counted from 1. By default the usual names are looked for.
    tolerance
        By how much the times may miss.
    encoding, decimal, date_format, sheet, skip_invalid
        As for `read`.

    Raises
    ------
    InfeasibleError
        If the machines cannot run the schedule.
    """
    chosen = Columns(job, start, end, completion, machine)
    table = open_table(source, Request(chosen.is_header, encoding, sheet, None, skip_invalid))
    reading = Reading(tolerance, decimal, date_format, skip_invalid)
    return schedule_in(table, checked_instance(instance), chosen, reading)


def schedule_in(table: Table, instance: Instance, chosen: Columns, reading: Reading) -> Schedule:
    """The checked schedule in `table`."""
    stated = our_document(table).get("machines", 1)
    if isinstance(stated, int) and stated > instance.machines:
        raise InfeasibleError(
            f"{table.label} is for {stated} machines, not {instance.machines}; "
            f"read the jobs with {option('machines')}"
        )
    fields = {
        role: Field(at, role, parse_name(table.names[at]).unit, reading.date_format)
        for role, at in (
            _time_columns(table, chosen) | _held_column(table, instance, chosen)
        ).items()
    }
    for role in fields.keys() & {"flow", "wait", "processing"}:
        fields[role] = fields[role]._replace(role="completion", date_format=None)
    labels = id_column(table.names) if chosen.job is None else find_column(table, "job", chosen.job)
    indices = candidates(table.names, "job", "job")
    if labels is not None:
        indices = indices if chosen.job is None else [labels]
        table = _without_idle(table, (indices or [labels])[0], instance)
    table, values = valid_part(
        table, lambda part: read_values(part, fields, reading.decimal), reading.skip_invalid
    )
    times = {role: _in_units(table, fields[role], values[role], instance) for role in fields}
    for note in table.notes:
        warn(f"{table.label}: {note}")
    job = None if labels is None else _jobs_of_rows(table, labels, indices, instance)
    if "start" in times:
        machine = _machines_of_rows(table, chosen.machine, instance)
        return _from_spans(table, instance, (job, machine), times, reading.tolerance)
    if chosen.machine is not None:
        raise InputError(f"a column of machines is for pieces, and {table.label} has no starts")
    (role, column), *_ = times.items()
    ends = _in_input_order(table, instance, job, column.values)
    if role != "completion" and len(ends) == len(instance):
        core = core_of(instance)
        ends = _after(core.columns[0], as_column(role, ends, core.name_value))
        if role == "wait":
            ends = _after(as_column(role, ends, core.name_value), core.columns[1])
    return Schedule.from_completion(instance, ends, tolerance=reading.tolerance)


def _time_columns(table: Table, chosen: Columns) -> dict[str, int]:
    """A start with an end or a length; or else completion, flow or waiting times alone."""
    if chosen.completion is not None:
        return {"completion": require_column(table, "completion", chosen.completion)}
    end = find_column(table, "end", chosen.end)
    if end is not None and (start := find_column(table, "start", chosen.start)) is not None:
        return {"start": start, "end": end}
    completion = None if chosen.end is not None else find_column(table, "completion")
    if (last := end if completion is None else completion) is not None:
        if chosen.start is not None or _has_pieces(table):
            return {"start": require_column(table, "start", chosen.start), "end": last}
        return {"completion": last}
    if len(flows := candidates(table.names, "flow")) == 1:
        return {"flow": flows[0]}
    start, lengths = (
        find_column(table, "start", chosen.start),
        candidates(table.names, "processing"),
    )
    if start is not None and len(lengths) == 1:
        return {"start": start, "processing": lengths[0]}
    if len(waits := candidates(table.names, "wait")) == 1:
        return {"wait": waits[0]}
    return {"completion": require_column(table, "completion")}


def _held_column(table: Table, instance: Instance, chosen: Columns) -> dict[str, int]:
    """As we write pieces on several machines where later times decide the cost."""
    ours = ["start", "end", "machine", "completion"]
    is_ours = instance.machines > 1 and table.names[-len(ours) :] == ours
    return {"completion": len(table.names) - 1} if is_ours and not any(chosen) else {}


def _machines_of_rows(table: Table, choice: Choice, instance: Instance) -> Ints | None:
    """Indices from 0 stay as they are. Other labels are numbered in the order of their numbers."""
    if choice is None and instance.machines == 1:
        return None
    if (column := find_column(table, "machine", choice)) is None:
        return None
    labels = read_labels(table, column)
    if (machine := _as_indices(labels, instance.machines)) is not None:
        return machine
    names = sorted(set(labels), key=lambda label: (_number(label) or 0, label))
    if len(names) > instance.machines:
        raise InfeasibleError(
            f"{table.label} names {len(names)} machines in {table.title(column)!r}, but the jobs "
            f"have {instance.machines}; read them with {option('machines')}"
        )
    index_of = {label: index for index, label in enumerate(names)}
    return np.array([index_of[label] for label in labels], np.int64)


def _has_pieces(table: Table) -> bool:
    """Whether there are starts, and several rows for some job."""
    labels = id_column(table.names)
    if labels is None or not candidates(table.names, "start"):
        return False
    jobs = read_labels(table, labels)
    return len(set(jobs)) < len(jobs)


def _without_idle(table: Table, column: int, instance: Instance) -> Table:
    cells = read_ids(table, column)
    if isinstance(cells, np.ndarray) and cells.dtype.kind in "iu" and cells.min(initial=0) >= 0:
        return table
    labels = as_labels(cells)
    idle = set(filter(_IDLE.fullmatch, set(labels)))
    if idle and instance.ids is not None:
        idle -= set(as_labels(instance.ids))
    return table.without(np.array([it in idle for it in labels], bool), "row{s} of idle time")


def _in_units(table: Table, field: Field, values: Array, instance: Instance) -> Column:
    """Convert times whose name gives another unit than that of the releases."""
    core, locate = core_of(instance), Blame(table, field.column, field.role).locate
    column, name = as_column(field.role, values, locate), ""
    if core.source is not None:
        name = core.source.columns.get("release", "")
    unit = seconds_in(field.unit) if column.kind in "if" else None
    wanted = seconds_in("s" if core.columns[0].kind in "mM" else parse_name(name).unit)
    if unit and wanted and unit != wanted:
        return as_column(field.role, scaled(column, unit / wanted), locate)
    return column


def _after(instants: Column, lengths: Column) -> Array:
    if lengths.kind == "M":
        raise InputError("the lengths of time in the schedule are dates")
    if lengths.kind == "m" and instants.kind in "if":
        lengths = as_column("length", in_seconds(lengths), lambda *_: "a length")
    return combined(instants, lengths, 1)


def _from_spans(
    table: Table,
    instance: Instance,
    rows: tuple[Ints | None, Ints | None],
    times: dict[str, Column],
    tolerance: float | None,
) -> Schedule:
    """Rows with a start are pieces, unless each spans a whole job with its preemptions.

    `rows` has the job and the machine of each.
    """
    job, machine = rows
    if job is None:
        raise InputError(f"{table.label} has no column 'job' or 'id'; name it with {option('job')}")
    start = times["start"].values
    end = times["end"].values if "end" in times else _after(times["start"], times["processing"])
    if not our_document(table) and np.array_equal(np.sort(job), np.arange(len(instance))):
        first, last = (column[np.argsort(job)] for column in (start, end))
        if are_first_starts(instance, first, last, tolerance):
            held = core_of(instance).with_values(
                (like_releases(instance, first), instance.processing, None)
            )
            met = Schedule.from_completion(instance_from(held), last, tolerance=tolerance)
            warn(f"{table.label}: its rows overlap, so each start was taken as a job's first start")
            if instance.machines > 1:
                return moved_to(instance, met, tolerance)
            return Schedule.from_completion(instance, last, tolerance=tolerance)
    schedule = Schedule.from_pieces(instance, job, start, end, machine=machine, tolerance=tolerance)
    if "completion" not in times:
        return schedule
    stated = like_releases(instance, times["completion"].values)
    completion = schedule.completion.astype(np.result_type(stated, schedule.completion))
    completion[job] = stated
    return held_until(schedule, completion, tolerance)


def _in_input_order(table: Table, instance: Instance, job: Ints | None, times: Array) -> Array:
    if job is None:
        return times
    rows = np.bincount(job, minlength=len(instance))
    if len(job) != len(times) or (rows != 1).any():
        odd = int(np.argmax(rows != 1))
        raise InfeasibleError(
            f"{table.label} has {rows[odd]} completion times for {core_of(instance).name(odd)}"
        )
    return times[np.argsort(job)]


def _jobs_of_rows(table: Table, labels: int, indices: list[int], instance: Instance) -> Ints:
    """The input index of each row's job, from its label or from a column of `indices`."""
    ids = None if instance.ids is None else as_labels(instance.ids)
    named, count = read_labels(table, labels), len(instance)
    if indices and indices[0] != labels:  # as we write them: the index, and the id beside it
        job = _as_indices(read_labels(table, indices[0]), count)
        if job is not None and (ids is None or _agree(named, [ids[at] for at in job.tolist()])):
            return job
        if ids is None:
            labels, named = indices[0], read_labels(table, indices[0])
    index_of = {label: job for job, label in enumerate(ids or [])}
    stray = next((row for row, label in enumerate(named) if label not in index_of), None)
    if stray is None and len(index_of) == count:
        return np.array([index_of[label] for label in named], np.int64)
    if (ids is None or indices == [labels]) and (job := _as_indices(named, count)) is not None:
        return job
    if stray is None:
        raise InputError(f"the ids of the jobs repeat, so {table.label} needs a column 'job'")
    if (job := _by_number(named, ids, count)) is not None:
        match = core_of(instance).name(int(job[stray]))
        warn(f"{table.label}: jobs were matched by their numbers, as {named[stray]!r} to {match}")
        return job
    if ids is not None:
        raise InfeasibleError(f"{table.locate(stray, labels)} names no job: {named[stray]!r:.60}")
    stray = next(row for row, cell in enumerate(named) if _as_indices([cell], count) is None)
    raise InfeasibleError(
        f"{table.locate(stray, labels)} is {named[stray]!r:.60}, but the {count} jobs have no ids "
        f"and go by their index from 0; name their column of ids with {option('ids')}"
    )


def _agree(written: list[str], ids: list[str]) -> bool:
    """Earlier releases wrote a missing id as Python prints it."""
    pairs = zip(written, ids, strict=False)
    return written == ids or all(a == b or (not b and a in ("None", "nan")) for a, b in pairs)


def _as_indices(cells: list[str], count: int) -> Ints | None:
    if all(cell.isdecimal() and len(cell) < 19 and int(cell) < count for cell in cells):
        return np.array(list(map(int, cells)), np.int64)
    return None


def _by_number(named: list[str], ids: list[str] | None, count: int) -> Ints | None:
    """Match labels such as P1 to ids such as 1, or to positions, if that pairs them all off."""
    numbers = {label: _number(label) for label in set(named)}
    found = set(numbers.values())
    first = 0 if 0 in found else 1
    theirs = range(first, first + count) if ids is None else map(_number, ids)
    index_of = {number: job for job, number in enumerate(theirs)}
    if None in found or found != index_of.keys() or not len(numbers) == len(found) == count:
        return None
    return np.array([index_of[numbers[label]] for label in named], np.int64)


def _number(label: str) -> int | None:
    found = _NUMBERED.fullmatch(label)
    return int(found[1]) if found else None
