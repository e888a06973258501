"""Signs that times which were read without fault do not mean what they seem to."""

import numpy as np

from wflow_fast.io.cells import Table
from wflow_fast.io.choose.names import parse_name
from wflow_fast.io.convert.dates import by_format, is_date
from wflow_fast.io.convert.durations import NANOSECONDS
from wflow_fast.io.convert.time_units import UNIX_SECONDS
from wflow_fast.io.convert.values import Field
from wflow_fast.io.labels import read_labels, top_labels
from wflow_fast.io.messages import counted, option
from wflow_fast.model.arrays import Column, in_seconds
from wflow_fast.model.core import Core
from wflow_kernels.support.jobs import Flags

_SERIAL_DAYS = (30_000, 60_000)  # what spreadsheets count for the years 1982 to 2064
_COMPACT = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}  # by their digits
_YEARS = range(1990, 2100)
_DAY = 86_400
_NEAR = 0.8  # Unix times within about ten years have a greater ratio
_SAMPLE = 50


def odd_releases(table: Table, field: Field, core: Core, *, has_load: bool) -> list[str]:
    """Notes on the releases, which came from `field`. With a load, their unit does not matter."""
    release, size, _ = core.columns
    notes = []
    if (unknown := placeholders(release)).any():
        row = int(np.argmax(unknown))
        notes.append(
            f"{counted(int(unknown.sum()), 'release{s}')} far before the others may stand for an "
            f"unknown time, and still counted: {release.values[row]} at {table.place(row)}"
        )
    if release.kind == "m":
        return notes + _times_of_day(table, release)
    if release.kind == "M" or field.unit:
        return notes
    return notes + _compact_dates(release) + ([] if has_load else _serial_dates(release, size))


def placeholders(times: Column) -> Flags:
    """Which are 0, −1 or the like, while all others are dates or Unix times of recent years."""
    second = 10**times.places if times.kind == "M" else 1
    if times.kind == "m" or times.least > _DAY * second or times.most < UNIX_SECONDS[0] * second:
        return np.zeros(len(times.values), bool)
    counts = times.values.view(np.int64) if times.kind == "M" else times.values
    early = counts <= (_DAY * second if times.kind == "M" else 0)  # a day allows for time zones
    least = counts[~early].min()
    are_recent = least >= UNIX_SECONDS[0] * second and least > _NEAR * times.most
    return np.asarray(early & are_recent & (times.kind == "M" or (~early).sum() > 1))


def _serial_dates(release: Column, size: Column) -> list[str]:
    if not _SERIAL_DAYS[0] < release.least < release.most < _SERIAL_DAYS[1]:
        return []
    if (load := size.total / (release.most - release.least)) <= 50:
        return []
    return [
        f"the releases look like a spreadsheet's dates, which count days, and the load is "
        f"{load:.3g}; if so, give {option('release_unit', 'd')} and --processing-unit"
    ]


def _compact_dates(release: Column) -> list[str]:
    first = str(release.least)
    style = _COMPACT.get(len(first)) if release.kind == "i" else None
    if style is None or int(first[:4]) not in _YEARS or len(str(release.most)) != len(first):
        return []
    sample = release.values[:: len(release.values) // _SAMPLE + 1].tolist()
    if not all(by_format(str(it), style) for it in sample):
        return []
    return [
        f"the releases were read as numbers, though they look like dates, as {first} does; "
        f"if they are, give {option('date_format', style)}"
    ]


def _times_of_day(table: Table, release: Column) -> list[str]:
    seconds = in_seconds(release)
    if release.least < 0 or seconds.max() >= _DAY:
        return []
    taken = "the releases were taken as times of one day"
    for at, name in enumerate(table.names):
        if {"date", "day"}.intersection(parse_name(name).words):
            days = set(read_labels(table, at))
            if len(days) > 1 and is_date(max(days)):
                return [f"{taken}, though {name!r} has several; join the two columns into one"]
    steps = np.diff(seconds)
    if (steps < 0).any() and (steps[steps < 0] < -_DAY / 2).all():
        row = int(np.argmax(steps < 0)) + 1
        return [
            f"{taken}, though they seem to pass midnight at {table.place(row)}; add their dates"
        ]
    return []


def units_by_row(table: Table) -> list[str]:
    """A note if a column gives each row its own unit of time."""
    for at, name in enumerate(table.names):
        if parse_name(name).words[-1:] in (("unit",), ("units",)):
            cells = {cell.casefold() for cell in top_labels(table, at)}
            if units := ", ".join(sorted(cells & NANOSECONDS.keys())):
                return [
                    f"column {name!r} was left out, though it holds units ({units}); "
                    f"give {option('processing_unit')}, or write cells such as 30min"
                ]
    return []
