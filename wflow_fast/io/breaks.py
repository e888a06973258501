"""Breaks from a file of their own, and those that our tables of jobs carry in one column."""

import re
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Blame, InvalidRowsError, Request, Table, length_of
from wflow_fast.io.choose.names import candidates, is_vague, parse_name
from wflow_fast.io.convert.durations import seconds_in
from wflow_fast.io.convert.values import Field, combined, read_values, scaled
from wflow_fast.io.find.formats import open_table
from wflow_fast.io.find.json_tables import BREAKS_MEMBER, our_document
from wflow_fast.io.find.source import load
from wflow_fast.io.labels import read_labels
from wflow_fast.io.messages import option
from wflow_fast.io.write.formats import plain_values
from wflow_fast.model.arrays import Array, Column, as_column, in_seconds
from wflow_fast.model.breaks import ALL_MACHINES, Breaks, checked_breaks

BREAKS_COLUMN = "wflow_breaks"

_BETWEEN = " & "  # several breaks in one cell
_SPELLED = re.compile(r"(\d+) of (\d+): (\S+) to (\S+)(?: on (\d+))?")
_WORDS = {
    "start": {"start", "starts", "begin", "begins"},
    "end": {"end", "ends", "until", "finish"},
    "length": {"duration", "length"},
}
_COUNTS = {"count", "machines", "machinecount", "nummachines", "machinesdown"}


class Spelling(NamedTuple):
    """How the jobs were written, and so their breaks may be."""

    unit: str = ""  # of the releases
    encoding: str | None = None
    decimal: str | None = None
    date_format: str | None = None


class FoundBreaks(NamedTuple):
    """With what the user must be told about their file."""

    breaks: Breaks | None
    notes: tuple[str, ...] = ()


def read_breaks(source: Any, spelling: Spelling, machines: int) -> FoundBreaks:
    """From a path or an open file. The options for the jobs apply unless they fail on it."""
    file, plain = load(source), Spelling(spelling.unit)

    def attempt(spelling: Spelling) -> FoundBreaks:
        table = open_table(file, Request(_is_header, spelling.encoding, transpose=False))
        if our_document(table):
            return FoundBreaks(stated_breaks(table))
        breaks, notes = _breaks_in(table, spelling, machines)
        return FoundBreaks(breaks, tuple(f"{table.label}: {it}" for it in (*table.notes, *notes)))

    try:
        return attempt(spelling)
    except InputError as error:
        try:
            return attempt(plain)
        except InputError:
            raise error from None


def stated_breaks(table: Table) -> Breaks | None:
    """Those of a file that `write` has made."""
    if (columns := our_document(table).get(BREAKS_MEMBER)) is None:
        if not (found := candidates(table.names, "", BREAKS_COLUMN)):
            return None
        columns = _from_cells(table, found[0])
    names = ["start", "end", "count"]
    if not (isinstance(columns, dict) and all(isinstance(columns.get(it), list) for it in names)):
        raise InputError(f"{table.label}: its {BREAKS_MEMBER} needs lists of start, end and count")
    own = Table(table.label, names, lambda at: columns[names[at]], lambda row: f"break {row + 1}")
    return _breaks_in(own, Spelling(decimal="."), None).breaks


def as_columns(breaks: Breaks) -> dict[str, Array]:
    """For JSON. A break of all machines has no count."""
    counts = np.where(breaks.taken == ALL_MACHINES, np.array(None), breaks.taken)
    return {"start": breaks.start, "end": breaks.end, "count": counts}


def as_cells(breaks: Breaks, rows: int) -> Array:
    """For a table of jobs. Each says how many there are, so that none gets lost with its row."""
    columns = map(plain_values, as_columns(breaks).values())
    spelled = [
        f"{number} of {len(breaks.start)}: {start} to {end}" + f" on {count}" * (count is not None)
        for number, (start, end, count) in enumerate(zip(*columns, strict=True), 1)
    ]
    cells = np.full(rows, "", object)
    cells[: len(spelled)] = [
        _BETWEEN.join(spelled[row::rows]) for row in range(min(rows, len(spelled)))
    ]
    return cells


def _from_cells(table: Table, column: int) -> dict[str, list[Any]]:
    found = []
    cells, advice = read_labels(table, column), f"; give {option('breaks')}"
    for row in np.flatnonzero(np.array(cells, object)).tolist():
        for text in cells[row].split(_BETWEEN):
            if not (match := _SPELLED.fullmatch(text.strip())):
                raise InputError(f"{table.locate(row, column)} is no break: {text!r:.60}{advice}")
            found.append((int(match[1]), int(match[2]), *match.groups()[2:]))
    found.sort(key=lambda it: it[:2])
    listed = [(number, len(found)) for number in range(1, len(found) + 1)]
    if cells and (not found or [it[:2] for it in found] != listed):
        raise InputError(f"{table.label} has lost or repeated rows of {BREAKS_COLUMN!r}{advice}")
    return {name: [it[at] for it in found] for at, name in enumerate(("start", "end", "count"), 2)}


def _named(names: Sequence[str], role: str) -> list[int]:
    """The columns that could have a `role`."""
    if role == "count":
        return [at for at, name in enumerate(names) if parse_name(name).key in _COUNTS]
    worded = {at for at, name in enumerate(names) if _WORDS[role] & {*parse_name(name).words}}
    return sorted(worded.union(candidates(names, role) if role != "length" else []))


def _is_header(names: Sequence[str]) -> bool:
    return bool(_named(names, "start") and (_named(names, "end") or _named(names, "length")))


def _choose(table: Table) -> dict[str, int]:
    """A start, an end or a length, and perhaps a count."""
    if not any(table.names) and len(table.names) in (2, 3):
        return dict(zip(("start", "end", "count"), range(len(table.names)), strict=False))
    if not _is_header(table.names):
        raise InputError(
            f"{table.label} needs the columns start and end of each break, and perhaps count; "
            f"it has {', '.join(table.title(at) for at in range(len(table.names))):.200}"
        )
    roles = ("start", "end" if _named(table.names, "end") else "length", "count")
    found = {role: _named(table.names, role) for role in roles}
    for role, columns in found.items():
        if len(columns) > 1:
            rivals = " and ".join(repr(table.names[at]) for at in columns)
            raise InputError(f"{table.label}: {rivals} could each be the {role}; keep one")
    return {role: columns[0] for role, columns in found.items() if columns}


def _breaks_in(table: Table, spelling: Spelling, machines: int | None) -> FoundBreaks:
    columns, notes = _choose(table), []
    if not length_of(table.column(columns["start"])):
        return FoundBreaks(None)
    given: dict[str, Any] = {}
    if "count" in columns:
        given["count"] = _counts(table, columns["count"], spelling.decimal)
    elif (machines or 1) > 1 and len(table.names) > len(columns):
        notes.append("each break stops all machines, since no column is called 'count'")
    times = _times(table, columns, spelling, notes)
    if "length" in times:
        columns["end"] = columns["length"]
        given["end"] = combined(times["start"], times.pop("length"), 1)
    given |= {role: column.values for role, column in times.items()}

    def locate(role: str, row: int) -> str:
        return table.locate(row, columns.get(role, 0))

    if (breaks := checked_breaks(given, locate)) and machines:
        breaks.require_machines(machines, locate)
    return FoundBreaks(breaks, tuple(notes))


def _read(table: Table, fields: dict[str, Field], decimal: str | None) -> dict[str, Array]:
    try:
        return read_values(table, fields, decimal)
    except InvalidRowsError as fault:  # to skip one would let jobs run in it
        raise InputError(str(fault)) from None


def _counts(table: Table, column: int, decimal: str | None) -> list[Any]:
    """None where a cell is empty, or says that all machines stop."""
    cells = [cell.casefold() for cell in read_labels(table, column)]
    rows, counts = np.flatnonzero(~np.isin(cells, ["", "all"])), np.full(len(cells), None)
    counts[rows] = _read(table.keep(rows), {"": Field(column, "weight")}, decimal)[""].tolist()
    return list(counts)


def _times(
    table: Table, columns: dict[str, int], spelling: Spelling, notes: list[str]
) -> dict[str, Column]:
    """In the unit of the releases. Plain numbers have it already, unless a name gives another."""
    units = {role: parse_name(table.names[at]).unit for role, at in columns.items()}
    shared = next(filter(seconds_in, (units["start"], units.get("end", ""))), spelling.unit)
    fields = {
        role: Field(at, "release", units[role] or shared, spelling.date_format)
        for role, at in columns.items()
        if role != "count"
    }
    if "length" in fields:
        fields["length"] = fields["length"]._replace(date_format=None, is_amount=True)
    values, times = _read(table, fields, spelling.decimal), {}
    are_dates = values["start"].dtype.kind == "M"
    wanted = Fraction(1) if are_dates else seconds_in(spelling.unit)
    for role, field in fields.items():
        locate, title = Blame(table, field.column, role).locate, table.title(field.column)
        column = times[role] = as_column(role, values[role], locate)
        unit = "s" if column.kind == "m" else field.unit
        if column.kind == "M":
            if role == "length":
                raise InputError(f"{locate(role, 0)} is a date, not a length of time")
        elif are_dates and column.kind != "m" and not seconds_in(units[role]):
            raise InputError(f"{table.label}: name the unit of {title!r}, as in '{title} (min)'")
        elif own := seconds_in(unit):
            if wanted is None:
                wanted, advice = own, f"if they do not, give {option('release_unit')}"
                notes.append(
                    f"the releases were taken to count in {unit}, like {title!r}; {advice}"
                )
            numbers = as_column(role, in_seconds(column), locate)
            times[role] = as_column(role, scaled(numbers, own / wanted), locate)
        elif is_vague(unit) and unit != spelling.unit:
            raise InputError(f"{table.label}: {title!r} counts in a unit of no fixed length")
    return times
