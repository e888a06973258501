"""Tables with a column for each job, as benchmarks and textbooks print them."""

from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Request, Table, Text, length_of
from wflow_fast.io.choose.names import candidates
from wflow_fast.io.find.layout import HEAD_ROWS, TOTALS, Rows, is_value, label_of
from wflow_fast.io.labels import read_labels
from wflow_fast.io.messages import counted, option

_MOST_FIELDS = 8  # that a job has in a file without labels
_MANY_JOBS = 18


def is_sideways(head: Rows, request: Request, spaced: bool = False) -> bool:
    """Whether the user says so, or else the rows start with the names of the needed columns."""
    if request.transpose is not None:
        return request.transpose
    fields = _fields([row[:HEAD_ROWS] for row in head], spaced)
    names = [name for name, cells in fields if any(map(is_value, cells))]
    return len(head) < HEAD_ROWS and len(names) > 1 and request.is_header(names)


def transposed(rows: Sequence[Sequence[Any]], label: str, separator: str = "") -> Table:
    """The table whose columns are `rows`, which are not blank; each may start with its name."""
    fields = _fields(rows, separator == " ")
    jobs = max((len(cells) for _, cells in fields), default=0)
    names = [name for name, cells in fields if len(cells) >= min(2, jobs)]
    columns = [cells for _, cells in fields if len(cells) >= min(2, jobs)]
    if len(names) > 1 and all(names[1:]) and not names[0]:
        names[0] = "id"

    def column(at: int) -> Any:
        if separator == " " and len(columns[at]) < jobs:
            raise InputError(
                f"{label}, row {names[at] or at + 1!r} has {len(columns[at])} values, "
                f"but another has {jobs}; between spaces, no cell can be empty"
            )
        cells = columns[at] + [""] * (jobs - len(columns[at]))
        return Text.of(cells) if separator else cells

    lone = sum(0 < len(cells) < min(2, jobs) for _, cells in fields)
    notes = (f"skipped {counted(lone, 'line{s}')} with a single value",) * bool(lone)
    table = Table(label, names, column, _name_job, separator, notes=notes, is_transposed=True)
    top = [label_of([str(cell)]) for cell in columns[0]] if any(names) else []
    are_totals = np.array([cell in TOTALS for cell in top] + [False] * (jobs - len(top)), bool)
    return table.without(are_totals, "column{s} of totals") if are_totals[-1:].any() else table


def _fields(rows: Sequence[Sequence[Any]], spaced: bool) -> list[tuple[str, list[Any]]]:
    """The name with which each row starts, if any, and its other cells."""
    filled = [[at for at, cell in enumerate(row) if cell not in ("", None)] for row in rows]
    margin = min((cells[0] for cells in filled if len(cells) > 1), default=0)
    fields = []
    for row, cells in zip(rows, filled, strict=True):
        row = row[margin : max(cells, default=0) + 1]
        words = len(list(takewhile(lambda it: isinstance(it, str) and not is_value(it), row)))
        if not spaced or words == len(row):  # the latter is a row of ids, or a title
            words = min(words, 1)
        fields.append((" ".join(row[:words]), list(row[words:])))
    if not spaced:
        return fields
    jobs = max((len(cells) for _, cells in fields if any(map(is_value, cells))), default=0)
    return [it for it in fields if len(it[1]) == jobs or any(map(is_value, it[1]))]


def _name_job(job: int) -> str:
    return f"job {job + 1} from the left"


def upright(table: Table, has_choices: bool) -> Table:
    """Refuse a table whose jobs seem to be in columns; or note it, where it may well be upright."""
    width, has_header = len(table.names), any(table.names)
    if width < 3 or (has_header and (has_choices or table.margin is None)):
        return table
    rows = length_of(table.column(0))
    if not 0 < rows <= _MOST_FIELDS:
        return table
    problem = "the jobs seem to be in columns"
    advice = f"read them with {option('transpose', True)}"
    has_names = candidates(read_labels(table, 0), "processing")
    if has_names and not has_choices:
        raise InputError(f"{table.label}: {problem}, since rows start with names; {advice}")
    if has_header or rows < 2 or width < (max(2 * rows, _MOST_FIELDS) if has_choices else rows + 2):
        return table
    problem += f", since there are {rows} rows of {width} values and no header"
    advice += ", and choose the rows by their numbers with --release, --processing and --weight"
    if has_choices and width < _MANY_JOBS:
        return table.noting(f"{problem}; if so, {advice}")
    otherwise = f"if each row is a job, say {option('transpose', False)}"
    raise InputError(f"{table.label}: {problem}; {advice}; {otherwise}")
