"""One unit for the releases and the processing times, and a word on any doubt about it."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Table, length_of
from wflow_fast.io.choose.names import is_vague, plural_ending
from wflow_fast.io.convert.durations import NANOSECONDS, is_unit, seconds_in
from wflow_fast.io.convert.values import Field, scaled
from wflow_fast.io.labels import read_labels
from wflow_fast.io.messages import option
from wflow_fast.model.arrays import Array, as_column, in_seconds

UNIX_SECONDS = (9 * 10**8, 22 * 10**8)  # the years 1998 to 2039


class Times(NamedTuple):
    """The releases or the processing times, as the table has them."""

    role: str
    name: str
    values: Array
    unit: str  # from an option or the name; empty if neither says

    @property
    def are_plain(self) -> bool:
        """Whether these are numbers, and not dates or durations."""
        return self.values.dtype.kind not in "mM"

    @property
    def seconds(self) -> Fraction | None:
        """The length of the unit, if it is known."""
        return seconds_in(self.unit) if self.are_plain else Fraction(1)

    def converted(self, factor: Fraction) -> Array:
        """The values, or the seconds of durations, times `factor`."""
        column = as_column(self.role, self.values, self._locate)
        if column.kind == "m":
            column = as_column(self.role, in_seconds(column), self._locate)
        return scaled(column, factor)

    def _locate(self, _: str, job: int) -> str:
        return f"{self.name!r} of job {job}"


class Matched(NamedTuple):
    """Processing times in the unit of the releases."""

    values: Array
    note: str = ""
    is_doubtful: bool = False


def checked_unit(name: str, unit: str | None) -> str:
    """Check the option `name`."""
    if unit is not None and not (isinstance(unit, str) and is_unit(unit)):
        raise InputError(
            f"{name} must be ns, us, ms, s, min, h, d or weeks, a length such as 8h, "
            f"or h:mm or m:ss, not {unit!r}"
        )
    return unit or ""


def with_row_of_units(table: Table, fields: dict[str, Field]) -> tuple[Table, dict[str, Field]]:
    """A row of units under the header is no job, but skipping it must not lose what it says."""
    rows = length_of(table.column(fields["processing"].column))
    top = table.keep(np.arange(min(rows, 1)))
    cells = {key: "".join(read_labels(top, field.column)) for key, field in fields.items()}
    units = {key: unit for key, cell in cells.items() if (unit := cell.strip("()[] -").casefold())}
    if not units or not NANOSECONDS.keys() >= set(units.values()):
        return table, fields
    known = {key: fields[key]._replace(unit=unit) for key, unit in units.items()}
    return table.without(np.arange(rows) == 0, "row of units"), fields | known


def match_units(release: Times, size: Times, label: str) -> Matched:
    """Convert where both units are known. Otherwise they are taken to be the same."""
    release, size = (it._replace(unit="") if ":" in it.unit else it for it in (release, size))
    both_plain = release.are_plain and size.are_plain
    if both_plain and not (release.unit or size.unit):
        if (unit := _unix_unit(release)) in (None, "s"):
            return Matched(size.values)
        note = f"{release.name!r} looks like Unix time in {unit}, and so counts {size.name!r}"
        return Matched(size.values, f"{note}; if it does not, give {option('processing_unit')}")
    if (both_plain and release.unit == size.unit) or size.values.dtype.kind == "M":
        return Matched(size.values)
    if size.seconds and not release.seconds and (unit := _unix_unit(release)):
        note = f"{release.name!r} was taken as Unix time in {unit}"
        known = match_units(release._replace(unit=unit), size, label)
        advice = f"if it is not, give {option('release_unit')}"
        return Matched(known.values, f"{note}; {advice}", bool(known.note))
    if not (release.seconds and size.seconds):
        return _taken_alike(release, size, label)
    if (factor := size.seconds / release.seconds) == 1:
        return Matched(size.values)
    note = f"{size.name!r} was multiplied by {factor} to match {release.name!r}"
    return Matched(size.converted(factor), note)


def _unix_unit(release: Times) -> str | None:
    if is_vague(release.unit) or not len(release.values):
        return None
    if not release.values.item(0) >= UNIX_SECONDS[0]:
        return None
    first, last = release.values.min().item(), release.values.max().item()
    for power, unit in enumerate(("s", "ms", "us", "ns")):
        if UNIX_SECONDS[0] <= first / 1000**power <= last / 1000**power <= UNIX_SECONDS[1]:
            return unit
    return None


def _taken_alike(release: Times, size: Times, label: str) -> Matched:
    other, known = sorted((size, release), key=lambda it: (bool(it.seconds), bool(it.unit)))
    if known.seconds and is_vague(other.unit):
        raise InputError(
            f"{label}, column {other.name!r} counts in {other.unit!r}, a unit of no fixed length; "
            f"state it with {option(other.role + '_unit')}, such as min, 8h or 30d"
        )
    if not known.seconds:
        note = f"{known.name!r} has the unknown unit {known.unit!r}, and {other.name!r} was taken"
        advice = f"if not, give {option('release_unit')} and --processing-unit"
        return Matched(size.values, f"{note} to have the same; {advice}", is_doubtful=True)
    unit = known.unit if known.are_plain else "seconds"
    strange = other.unit or plural_ending(other.name)
    lack = f"has the unknown unit {strange!r}" if strange else "names no unit"
    note = f"{other.name!r} {lack}, so it was taken to count in {unit}, like {known.name!r}"
    note += f"; if it does not, give {option(other.role + '_unit')}"
    # Seconds are what plain numbers usually count, but not beside days without a time.
    dates = release.values
    are_days = dates.dtype.kind == "M" and bool((dates == dates.astype("M8[D]")).all())
    if strange or known.seconds != 1 or are_days:
        return Matched(size.values, note, is_doubtful=True)
    return Matched(size.values, note if release.are_plain else "")  # as the summary says anyway
