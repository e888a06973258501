"""Where the table is among the rows of a text file or a sheet: titles, header and summaries."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import takewhile
from typing import NamedTuple

from wflow_fast.io.cells import IsHeader
from wflow_fast.io.convert.dates import is_date
from wflow_fast.io.convert.durations import is_duration
from wflow_fast.io.messages import counted

Rows = Sequence[Sequence[str]]

HEAD_ROWS = 200  # the header is among this many rows that are not blank

_VALUE = re.compile(r"[-+]?[.,]?\d[\d.,:/ TZeE+-]*")
TOTALS = frozenset(
    {"total", "totals", "subtotal", "sub total", "grand total", "sum", "average", "averages", "avg"}
    | {"mean", "median", "overall", "summary", "summe", "gesamt", "mittelwert", "durchschnitt"}
    | {"moyenne", "promedio", "итого", "среднее", "合计", "总计", "合計", "平均"}
)
# Jobs bear these names too, so one alone proves nothing.
STATISTICS = frozenset(
    {"min", "max", "minimum", "maximum", "count", "std", "stdev", "stddev", "std dev", "variance"}
)
_FIGURES = {"throughput", "utilization", "utilisation", "makespan", "objective", "switches"}
_VERB = re.compile(r"[a-z_]{3,}")
_PROSE = re.compile(r"[:=](\s|$)|\S \S+ \S|\d rows?\b")


class Layout(NamedTuple):
    """The names of the columns, and the row at which the data begin."""

    names: list[str]
    first: int


class Body(NamedTuple):
    """The rows below the header that are neither blank nor comments."""

    names: Sequence[str]  # of the header
    length: int
    cells: Callable[[int], Sequence[str]]
    line: Callable[[int], int]  # counts the blank ones too
    place: Callable[[int], str]
    spaced: bool = False  # each word of a sentence is a cell

    def usual_values(self) -> int:
        """How many numbers and times a job has."""
        return max((count_values(self.cells(at)) for at in range(min(self.length, 5))), default=0)


def is_value(cell: str) -> bool:
    """Whether `cell` is meant as a number or a time."""
    if _VALUE.fullmatch(cell):
        return True
    return len(cell) < 60 and bool(re.search(r"\d", cell)) and (is_duration(cell) or is_date(cell))


def count_values(row: Sequence[str]) -> int:
    """How many cells of `row` are numbers or times."""
    return sum(map(is_value, row))


def known_header(head: Rows, is_header: IsHeader) -> Layout | None:
    """The first row that names the columns that are needed, and is not one name with its values."""
    for at, row in enumerate(head):
        if is_header(row) and not 0 < count_values(row) == sum(map(bool, row)) - 1:
            return Layout(list(row), at + 1)
    return None


def usual_width(head: Rows) -> int:
    """The most common number of cells in a row."""
    widths = Counter(map(len, head))
    return max(widths, key=lambda width: (widths[width], width), default=0)


def guessed_header(head: Rows) -> Layout:
    """The first row as wide as most, if it holds no values; otherwise the table has no header."""
    width = usual_width([row for row in head if not is_summary(row)] or head)
    for at, row in enumerate(head):
        values = count_values(row)
        if values >= min(2, width) or (values and len(row) == width):
            return Layout([""] * width, at)
        if len(row) == width and 2 * sum(map(bool, row)) > width:
            return Layout(list(row), at + 1)
    return Layout([""] * width, 0)


def label_of(row: Sequence[str]) -> str:
    """The words of the first cell with content, without case or a remark in brackets."""
    first = next(filter(None, row), "")
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"(?<=.)\(.*\)", "", first[:200]).casefold()))


def is_summary(row: Sequence[str]) -> bool:
    """Whether `row` starts like a line that sums up, such as "Average waiting time"."""
    words = re.findall(r"[^\W_]+", " ".join(filter(None, row[:8]))[:200].casefold())
    opens = not TOTALS.isdisjoint([*words[:1], " ".join(words[:2])])
    return opens or not _FIGURES.isdisjoint(words[:2])


def table_extent(above: Rows, body: Body, is_header: IsHeader) -> tuple[int, tuple[str, ...]]:
    """How many rows of `body` belong to the table, and notes on the numbers around it."""
    # Without a header, a job that lacks some values may have been taken for a title.
    enough = max(body.usual_values() - 1, 2) if any(body.names) or body.spaced else 1
    stray = [row for row in above if count_values(row) >= min(enough, sum(map(bool, row)))]
    notes = []
    if stray:
        lines = counted(len(stray), "line{s}")
        notes.append(f"skipped {lines} with numbers above the table: {' '.join(stray[0])!r:.60}")
    end = _end_of_table(body, is_header, after_count=any(len(row) == 1 for row in stray))
    if end < body.length:
        rows, first = counted(body.length - end, "row{s}"), next(filter(None, body.cells(end)))
        notes.append(
            f"{rows} below the jobs: {body.place(end)} was skipped as a row of totals or "
            f"remarks, since it starts with {first!r:.60}"
            + ", and so was all below it"
            * (end + 1 < body.length)
        )
    return end, tuple(notes)


def _end_of_table(body: Body, is_header: IsHeader, after_count: bool) -> int:
    """Of the last rows that can be no jobs, the first that is plainly not a damaged one.

    Files that open with a lone number, their count of jobs, often close with one: a quantum.
    """
    end, statistics, fewest = body.length, 0, min(2, body.usual_values())
    # Below jobs called "load" and "sort", one called "mean" is nothing special.
    has_verbs = body.length > 0 and _VERB.fullmatch(next(filter(None, body.cells(0)), ""))
    for at in range(body.length - 1, 0, -1):
        row = body.cells(at)
        filled, values = list(filter(None, row)), count_values(row)
        text = " ".join(takewhile(lambda cell: not is_value(cell), filled))
        is_complete = values >= fewest and _has_needed_cells(row, body, is_header)
        if is_complete and has_verbs and filled[0] in STATISTICS | {"mean", "median", "summary"}:
            break
        if label_of(row) in TOTALS or label_of([text]) in TOTALS:
            end = at
        elif label_of(row) in STATISTICS:
            statistics += 1
            end = at if statistics > 1 or not is_complete else end
        elif not is_complete and is_summary(row):
            end = at
        elif values < fewest and body.length - at < HEAD_ROWS:
            is_apart = bool(text) and body.line(at) > body.line(at - 1) + 1
            is_prose = (body.spaced or len(filled) == 1) and _PROSE.search(" ".join(filled))
            if is_apart or is_prose or (after_count and len(row) == values):
                end = at
        else:
            break
    return end


def _has_needed_cells(row: Sequence[str], body: Body, is_header: IsHeader) -> bool:
    if body.spaced and len(row) != len(body.names):
        return False
    pairs = zip(body.names, row, strict=False)
    return not is_header(body.names) or is_header(
        [a for a, cell in pairs if re.search(r"\d", cell)]
    )
