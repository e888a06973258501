"""The breaks as the user gave them, checked."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import (
    FLOAT_INTEGERS,
    Array,
    Column,
    Locate,
    as_column,
    as_durations,
    in_seconds,
    is_missing,
    refuse,
)
from wflow_kernels.support.jobs import Ints

ALL_MACHINES = -1  # in place of a count

_FORM = "(start, end) or (start, end, count)"


def _name_value(argument: str, index: int) -> str:
    return f"{argument} of break {index}"


class Breaks(NamedTuple):
    """At least one, in any order. Their times have one type."""

    start: Array
    end: Array
    taken: Ints  # how many machines each stops, or `ALL_MACHINES`

    def listed(self) -> list[tuple[Any, ...]]:
        """In the form that `Instance` takes."""
        times = (list(it) if it.dtype.kind in "mM" else it.tolist() for it in self[:2])
        rows = zip(*times, self.taken.tolist(), strict=True)
        return [row[:2] if row[2] == ALL_MACHINES else row for row in rows]

    def require_machines(self, machines: int, locate: Locate = _name_value) -> None:
        """Each must fit. Together they may take more, and then stop all."""
        problem = f"is more than the {machines} machine{'s' * (machines > 1)} of the instance"
        refuse("count", self.taken, self.taken > machines, problem, locate)

    def beside(self, release: Column) -> Column:
        """The releases, all starts and all ends in one column, whose ticks must hold them all."""
        edges = as_column("breaks", np.concatenate(self[:2]), _name_value)
        if not len(release.values):
            return edges
        if (edges.kind == "M") != (release.kind == "M"):
            sorts = ("dates", "not") if release.kind == "M" else ("not dates", "dates")
            raise InputError(f"the releases are {sorts[0]}, but the breaks are {sorts[1]}")
        if edges.kind == "m" and release.kind != "m":
            edges = as_column("breaks", in_seconds(edges), _name_value)
        elif release.kind == "m" and edges.kind != "m":
            edges = as_column("breaks", as_durations(edges.values, release), _name_value)
        return _joined(release, edges, "the releases and the breaks")


def checked_breaks(given: Any, locate: Locate = _name_value) -> Breaks | None:
    """From rows, or from a table with the columns start, end and perhaps count."""
    if given is None or isinstance(given, Breaks):
        return given
    starts, ends, counts = _columns(given)
    start, end = as_column("start", starts, locate), as_column("end", ends, locate)
    if len(start.values) != len(end.values) or (counts is not None and len(counts) != len(ends)):
        raise InputError("the columns of the breaks differ in length")
    if not len(start.values):
        return None
    if start.kind != end.kind and {start.kind, end.kind} - set("if"):
        raise InputError("a break must start and end at two numbers, two dates or two durations")
    first, last = np.split(_joined(start, end, "the starts and ends of the breaks").values, 2)
    if (wrong := np.flatnonzero(last < first)).size:
        at = int(wrong[0])
        raise InputError(f"{locate('end', at)} is before its start: {last[at]} < {first[at]}")
    return Breaks(first, last, _counts(counts, len(first), locate))


def _columns(given: Any) -> tuple[Any, Any, Any]:
    names = getattr(given, "column_names", getattr(given, "columns", None))
    if (names := list(given) if isinstance(given, Mapping) else names) is not None:
        if set(names) - {"count"} != {"start", "end"}:
            raise InputError(
                f"a table of breaks has the columns start, end and perhaps count, not {list(names)}"
            )
        counts = np.asarray(given["count"]).tolist() if "count" in names else None
        return given["start"], given["end"], counts
    if isinstance(given, str | bytes) or not np.iterable(given):
        raise InputError(f"breaks must be a list of {_FORM}, not {given!r:.60}")
    if isinstance(given, np.ndarray) and given.ndim == 2 and given.shape[1] in (2, 3):
        return given[:, 0], given[:, 1], given[:, 2].tolist() if given.shape[1] == 3 else None
    rows = list(given)
    for index, row in enumerate(rows):
        if not isinstance(row, tuple | list | np.ndarray) or len(row) not in (2, 3):
            raise InputError(f"break {index} must be {_FORM}, not {row!r:.60}")
    counts = [row[2] if len(row) == 3 else None for row in rows]
    return [row[0] for row in rows], [row[1] for row in rows], counts


def _counts(cells: list[Any] | None, breaks: int, locate: Locate) -> Ints:
    """A missing count stops all machines."""
    if cells is None:
        return np.full(breaks, ALL_MACHINES)
    missing = np.array([is_missing(cell) for cell in cells])
    counts = as_column("count", [0 if is_missing(cell) else cell for cell in cells], locate)
    wrong = counts.values % 1 != 0 if counts.kind == "f" else np.full(breaks, counts.kind != "i")
    refuse("count", counts.values, wrong, "is not a whole number of machines", locate)
    refuse("count", counts.values, counts.values < 0, "is negative", locate)
    return np.where(missing, ALL_MACHINES, counts.values.clip(max=2**62)).astype(np.int64)


def _joined(one: Column, other: Column, name: str) -> Column:
    both = np.concatenate([one.values, other.values])
    for part, held in zip((one, other), np.split(both, [len(one.values)]), strict=True):
        is_long = part.kind == "i" and both.dtype.kind == "f" and part.magnitude > FLOAT_INTEGERS
        if is_long or (held.astype(part.values.dtype) != part.values).any():
            raise InputError(f"{name} cannot be held exactly in one type")
    return as_column(name, both, _name_value)
