"""Signs that rows which can be read are still not the jobs that the user means."""

import math
import re
from typing import Any

import numpy as np

from wflow_fast.io.cells import InvalidRowsError, Table, Text
from wflow_fast.io.choose.names import is_usual
from wflow_fast.io.find.layout import STATISTICS, TOTALS, count_values, label_of
from wflow_fast.io.labels import as_labels, read_labels
from wflow_fast.io.messages import counted
from wflow_fast.model.arrays import Array, Column, as_vector
from wflow_kernels.support.jobs import Ints

_NO_JOBS = TOTALS | STATISTICS | {"idle"}
_FEW = 20  # rows or columns, which stand for the rest
_ROUNDING = 0.05  # of a mean with one decimal
_OPENING = re.compile(rf"\W*(?:{'|'.join(sorted(_NO_JOBS))})(?![^\W_])", re.IGNORECASE)
_SPELLINGS = [spell(word) for word in _NO_JOBS for spell in (str.lower, str.upper, str.title)]
_FIRST_BYTES = [int.from_bytes(spelling.encode()[:3]) for spelling in _SPELLINGS]


def summaries(table: Table, column: int) -> list[str]:
    """A note on the rows whose label in `column` is that of a total."""
    rows, labels = _suspects(table.column(column))
    found = {it for it in set(labels) if _OPENING.match(it) and _sounds_like_no_job(label_of([it]))}
    if not found:
        return []
    at = [at for at, label in enumerate(labels) if label in found]
    return [
        f"{counted(len(at), 'row{s}')} may be no job: {table.place(int(rows[at[0]]))} was read as "
        f"a job, though it is called {labels[at[0]]!r}"
    ]


def _sounds_like_no_job(label: str) -> bool:
    return label in _NO_JOBS or label.partition(" ")[0] in TOTALS


def _suspects(cells: Any) -> tuple[Ints, list[str]]:
    """The rows with text that may be a summary's label, and that text."""
    if isinstance(cells, Text):  # to make strings of all would take as long as reading the file
        starts = cells.spans[:, 0]
        one, two, three = (cells.buffer.take(starts + at, mode="clip") for at in range(3))
        codes = one.astype(np.int32) << 16 | two.astype(np.int32) << 8 | three
        rows = np.flatnonzero(np.isin(codes, _FIRST_BYTES, kind="table"))
        return rows, cells.take(rows).strings()
    if not isinstance(cells, list):
        array = as_vector("labels", cells)
        cells = array.tolist() if array.dtype.kind in "OUT" else []
    rows = np.flatnonzero([isinstance(cell, str) for cell in cells])
    return rows, [cells[row] for row in rows.tolist()]


def last_without_id(table: Table, ids: Array) -> list[str]:
    """A note if only the last row has no id, as a row of sums may."""
    if len(ids) < 3 or as_labels(ids[-1:]) != [""] or as_labels(ids).count("") > 1:
        return []
    return [f"1 row may be no job: {table.place(len(ids) - 1)} was read as a job, but has no id"]


def last_of_sums(table: Table, ids: Array | None, release: Column, size: Column) -> list[str]:
    """A note if the last row holds the sums or means of the others, whatever it is called."""
    others = len(size.values) - 1
    if others < 2 or size.kind not in "if":
        return []
    last = size.values.item(-1)
    total = size.total - last
    if ids is None:  # then it takes both columns, and too many rows for a coincidence
        start = release.values.item(-1)
        are_sums = others > 3 and release.kind in "if" and math.isclose(2 * start, release.total)
        is_odd = are_sums and start > release.values[:-1].max() and math.isclose(last, total)
    else:
        *above, label = (any(map(str.isdigit, it)) for it in as_labels(ids[-_FEW:]))
        is_mean = abs(last - total / others) <= _ROUNDING and size.least < size.most
        is_odd = all(above) and not label and (is_mean or math.isclose(last, total))
    if not is_odd:
        return []
    return [
        f"1 row may be no job: {table.place(others)} was read as a job, though it holds the sum "
        "or the mean of those above it"
    ]


def another_table(table: Table, fault: InvalidRowsError) -> InvalidRowsError | None:
    """All rows from a header with other names on, if one is among the rows at `fault`.

    To skip just that header would make jobs of what is below it.
    """
    if table.margin is None:  # the format has no room for a second table
        return None
    suspects = np.flatnonzero(fault.rows[1:])[:_FEW] + 1
    some = table.keep(suspects)
    columns = (read_labels(some, at) for at in range(min(len(table.names), _FEW)))
    for row, cells in zip(suspects.tolist(), zip(*columns, strict=True), strict=False):
        is_new = any(cell not in (name, "") for cell, name in zip(cells, table.names, strict=False))
        if is_new and not count_values(cells) and sum(map(is_usual, cells)) > 1:
            below = np.arange(len(fault.rows)) >= row
            problem = f"{table.label}: the rows from {table.place(row)} on are another table"
            return InvalidRowsError(problem, below, "of another table")
    return None


def repeated_ids(table: Table, column: int, ids: Array) -> list[str]:
    """A note if some jobs share an id, as the stretches of one job's service do."""
    if ids.dtype.kind != "O" and (ids[1:] > ids[:-1]).all():
        return []
    try:
        keys = np.fromiter(map(hash, ids), np.int64, len(ids)) if ids.dtype.kind == "O" else ids
    except TypeError:  # lists or records
        return []
    named = np.arange(len(ids))
    if ids.dtype.kind == "O":  # jobs without an id do not share one
        named = named[(keys != hash("")) & (keys != hash(None))]
    ordered = np.sort(keys[named])
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(repeated):
        return []
    seen = set()
    for first in named:
        if keys[first] in seen:
            break
        seen.add(keys[first])
    rows = counted(len(repeated), "row{s}")
    example = f"{ids.item(first)!r:.60} at {table.place(int(first))}"
    return [
        f"ids repeat in column {table.title(column)!r}: {rows} with that of an earlier one, first "
        f"{example}; each row was read as a job of its own"
    ]
