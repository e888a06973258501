"""Instances from files and frames."""

import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.breaks import FoundBreaks, Spelling, read_breaks, stated_breaks
from wflow_fast.io.cells import Blame, InvalidRowsError, Request, Table, valid_part
from wflow_fast.io.choose.doubts import (
    another_table,
    last_of_sums,
    last_without_id,
    repeated_ids,
    summaries,
)
from wflow_fast.io.choose.names import (
    Choice,
    candidates,
    difference,
    has_columns,
    id_column,
    parse_name,
    require_column,
)
from wflow_fast.io.choose.slurm import finished_jobs, slurm_unit
from wflow_fast.io.convert.durations import seconds_in
from wflow_fast.io.convert.odd_times import odd_releases, placeholders, units_by_row
from wflow_fast.io.convert.time_units import (
    Matched,
    Times,
    checked_unit,
    match_units,
    with_row_of_units,
)
from wflow_fast.io.convert.values import Field, combined, read_values, require_amounts, scaled
from wflow_fast.io.convert.weights import checked_map, choose_weights, mapped_weights
from wflow_fast.io.find.formats import open_table
from wflow_fast.io.find.json_tables import MACHINES_COLUMN, our_document
from wflow_fast.io.find.sideways import upright
from wflow_fast.io.labels import read_ids
from wflow_fast.io.messages import option, warn
from wflow_fast.model.arrays import Array, as_column
from wflow_fast.model.breaks import checked_breaks
from wflow_fast.model.core import Core, Source
from wflow_fast.model.instance import Instance, checked_load, checked_machines, instance_from

_LESS = " less"
_NEXTFLOW = {"task_id", "duration", "realtime"}  # its duration includes the wait


def read(
    source: Any,
    *,
    release: Choice = None,
    processing: Choice = None,
    weight: Choice = None,
    ids: Choice = None,
    load: float | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    sheet: str | None = None,
    skip_invalid: bool = False,
    no_release: bool = False,
    transpose: bool | None = None,
    release_unit: str | None = None,
    processing_unit: str | None = None,
    weight_map: Mapping[Any, float] | None = None,
    machines: int | None = None,
    breaks: Any = None,
) -> Instance:
    """Read jobs from a file or a table.

    Rows that are left out, and guesses, get a warning and a note in the summary of each result.

    Parameters
    ----------
    source
        A path, "-" for standard input, or an open file, holding CSV, TSV, a printed table, JSON,
        JSON Lines or SWF, perhaps compressed, or Parquet or Excel. Or a pandas, Polars or Arrow
        table, a mapping of columns, or a list of records.
    release, processing, weight, ids
        A column's name, or its number counted from 1. By default the usual names are looked for,
        and without a column of weights all are 1. A time may be a difference of columns, such as
        "End-Start". `weight` may be one of the rules "stretch", "size" and "equal", unless a column
        has that name.
    load
        Rescale the machines' speed, so that each has this load, as `Instance.with_load` does.
    encoding
        Of a text file that is not UTF-8 and has no byte-order mark.
    decimal
        "." or ",", where the numbers leave it open.
    date_format
        As for `datetime.strptime`, where the dates leave it open.
    sheet
        Of a workbook, or the member of a JSON object, where several have the columns.
    skip_invalid
        Leave out the rows with a missing, unreadable or negative value, and count them by cause.
    no_release
        Release all jobs at time 0.
    transpose
        Whether each column is a job. By default it is so if the rows start with the usual names.
    release_unit, processing_unit
        What plain numbers count, such as "ms" or "8h"; or "h:mm" or "m:ss" for cells like 1:30.
    weight_map
        The weight of each label in the column of weights.
    machines
        How many there are. By default 1, or the number in a file that `write` has made.
    breaks
        As `Instance` takes them, in the unit of the releases; or a file with the columns start,
        end and perhaps count. By default none, or those in a file that `write` has made.
    """
    load = None if load is None else checked_load(load)
    machines = None if machines is None else checked_machines(machines)
    if no_release and release is not None:
        raise InputError("give a column of releases or no_release, not both")
    units = {
        "release": checked_unit("release_unit", release_unit),
        "processing": checked_unit("processing_unit", processing_unit),
    }
    weight_of = None if weight_map is None else checked_map(weight_map)
    needed = ({} if no_release else {"release": release}) | {"processing": processing}

    def is_header(names: Any) -> bool:
        return has_columns(names, needed)

    table = open_table(source, Request(is_header, encoding, sheet, transpose, skip_invalid))
    if transpose is None and not is_header(table.names):
        table = upright(table, has_choices=None not in needed.values())
    fields = _time_fields(table, needed, date_format)
    whole = table  # a row that is left out may hold a break
    if skip_invalid:
        table, fields = with_row_of_units(table, fields)
    fields = {key: it._replace(unit=units[it.role] or it.unit) for key, it in fields.items()}
    labels = id_column(table.names) if ids is None else require_column(table, "ids", ids)
    table = finished_jobs(table, labels, fields["processing"].column)
    weights, table = choose_weights(table, weight, weight_of is not None, decimal)
    plan = _Plan(fields, weights, weight_of, labels, decimal)
    table, values = valid_part(table, plan.convert, skip_invalid)
    machines = machines or _stated_machines(table)
    if isinstance(breaks, str | os.PathLike) or hasattr(breaks, "read"):
        spelling = Spelling(_release_unit(fields, values), encoding, decimal, date_format)
        found = read_breaks(breaks, spelling, machines)
    else:
        found = FoundBreaks(stated_breaks(whole) if breaks is None else checked_breaks(breaks))
    return _instance(table, plan, values, load, (machines, found))


def _release_unit(fields: dict[str, Field], values: dict[str, Array]) -> str:
    """What a plain number counts beside these jobs, if that is known."""
    role = "release" if "release" in fields else "processing"
    unit = fields[role].unit
    return unit if values[role].dtype.kind not in "mM" or ":" in unit else "s"


def _stated_machines(table: Table) -> int:
    """Only our own files state them: a column "machines" of others is often one for each job."""
    stated = [our_document(table).get("machines", 1)]
    if found := candidates(table.names, "", MACHINES_COLUMN):
        field = Field(found[0], "machines", is_amount=True)
        values = read_values(table, {"machines": field}, None)["machines"]
        stated = np.unique(
            as_column("machines", values, Blame(table, field.column, "machines").locate).values
        ).tolist() or [1]
    try:
        if len(stated) > 1:
            raise InputError(f"its rows state both {stated[0]} and {stated[1]} machines")
        return checked_machines(stated[0])
    except InputError as error:
        raise InputError(f"{table.label}: {error}; give {option('machines')}") from None


class _Plan(NamedTuple):
    """Which columns of a table make the jobs."""

    times: dict[str, Field]  # by role, and under role + _LESS what a difference takes off
    weights: int | str | None  # a column or a rule
    weight_map: dict[str, float] | None
    ids: int | None
    decimal: str | None

    def convert(self, table: Table) -> dict[str, Array]:
        """The values of the jobs, in the table's units."""
        fields = dict(self.times)
        if isinstance(self.weights, int) and self.weight_map is None:
            fields["weight"] = Field(self.weights, "weight", is_amount=True)
        try:
            values = read_values(table, fields, self.decimal)
        except InvalidRowsError as fault:
            raise another_table(table, fault) or fault from None
        if isinstance(self.weights, int) and self.weight_map is not None:
            values["weight"] = mapped_weights(table, self.weights, self.weight_map)
        for role in ("release", "processing"):
            if role + _LESS in fields:
                values[role] = self._difference(table, role, values)
        return values

    def _difference(self, table: Table, role: str, values: dict[str, Array]) -> Array:
        keys = role, role + _LESS
        blame = Blame(table, self.times[role].column, role, title=self.titles(table)[role])
        first, second = (as_column(key, values[key], blame.locate) for key in keys)
        # Only a date less a length of time may mix the sorts, and that is a release.
        is_mixed = (first.kind in "mM" or second.kind in "mM") and first.kind != second.kind
        if is_mixed and (first.kind != "M" or role != "release"):
            raise InputError(f"{table.label}: {blame.title!r} are not times of one sort")
        unit, other = (seconds_in(self.times[key].unit) for key in keys)
        unit = seconds_in("s") if is_mixed else unit
        if second.kind in "if" and unit and other and unit != other:
            second = as_column(role, scaled(second, other / unit), blame.locate)
        result = combined(first, second, -1)
        if role == "processing":
            for key, times in zip(keys, (first, second), strict=True):
                side = Blame(table, self.times[key].column, role)
                side.refuse(placeholders(times), "stands for an unknown time", times.values)
            require_amounts(result, blame)
        return result

    def titles(self, table: Table) -> dict[str, str]:
        """What the summary says about each argument."""
        titles = {key: table.title(field.column) for key, field in self.times.items()}
        for role in ("release", "processing"):
            if role + _LESS in titles:
                titles[role] += "-" + titles.pop(role + _LESS)
        for role, chosen in (("weight", self.weights), ("id", self.ids)):
            if chosen is not None:
                titles[role] = chosen if isinstance(chosen, str) else table.title(chosen)
        return titles


def _time_fields(
    table: Table, needed: dict[str, Choice], date_format: str | None
) -> dict[str, Field]:
    def field(role: str, choice: Choice, is_amount: bool = False) -> Field:
        column = require_column(table, role, choice)
        unit = slurm_unit(table, column) or parse_name(table.names[column]).unit
        return Field(column, role, unit, None if is_amount else date_format, is_amount)

    fields = {}
    for role, choice in needed.items():
        if sides := difference(table.names, choice):
            fields[role], fields[role + _LESS] = (field(role, side) for side in sides)
        elif role == "processing" and choice is None and _NEXTFLOW.issubset(table.names):
            fields[role] = field(role, "realtime", is_amount=True)
        else:
            fields[role] = field(role, choice, is_amount=role == "processing")
    return fields


def _instance(
    table: Table,
    plan: _Plan,
    values: dict[str, Array],
    load: float | None,
    system: tuple[int, FoundBreaks],
) -> Instance:
    titles, size = plan.titles(table), Matched(values["processing"])
    release = values.get("release", np.zeros(len(size.values), np.int64))

    def times(role: str) -> Times:
        return Times(role, titles[role], values[role], plan.times[role].unit)

    if "release" in plan.times and load is None:  # a load sets its own unit
        size = match_units(times("release"), times("processing"), table.label)
    columns = {key: field.column for key, field in plan.times.items()} | {"weight": plan.weights}

    def locate(role: str, row: int) -> str:
        at = columns.get(role)
        return table.locate(row, at) if isinstance(at, int) else f"the {role} of {table.place(row)}"

    rule = plan.weights if isinstance(plan.weights, str) else None
    ids = None if plan.ids is None else read_ids(table, plan.ids)
    core = Core((release, size.values, values.get("weight", rule)), ids, None, locate)
    machines, (breaks, notes_on_breaks) = system
    core = core.with_system(machines, breaks)
    doubts = [*table.notes, *[size.note] * size.is_doubtful, *_doubts(table, plan, core)]
    if "release" in plan.times:
        doubts += odd_releases(table, plan.times["release"], core, has_load=load is not None)
        doubts += [] if any(it.unit for it in plan.times.values()) else units_by_row(table)
    for note in doubts:
        warn(f"{table.label}: {note}")
    for note in notes_on_breaks:
        warn(note)
    if not len(release):
        warn(f"{table.label} has no jobs")
    remarks = [size.note] if size.note and not size.is_doubtful else []
    remarks += [] if "release" in plan.times else ["all jobs are released at 0"]
    core.source = Source(titles, (*doubts, *notes_on_breaks, *remarks))
    if load is None:
        return instance_from(core)
    loaded = instance_from(core).with_load(load)
    if rule is None:
        return loaded
    return instance_from(core.with_values((loaded.release, loaded.processing, rule)))


def _doubts(table: Table, plan: _Plan, core: Core) -> list[str]:
    used = {plan.weights, plan.ids, *(field.column for field in plan.times.values())}
    notes = [] if table.margin is None or table.margin in used else summaries(table, table.margin)
    if plan.ids is None or core.ids is None:
        return notes or last_of_sums(table, None, *core.columns[:2])
    if core.ids.dtype.kind == "O":
        notes = summaries(table, plan.ids) or notes or last_without_id(table, core.ids)
        notes = notes or last_of_sums(table, core.ids, *core.columns[:2])
    return notes + repeated_ids(table, plan.ids, core.ids)
