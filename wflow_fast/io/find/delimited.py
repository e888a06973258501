"""Tables in text, separated by commas, semicolons, tabs, bars or spaces."""

import functools
import re
from typing import NamedTuple, Self

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import InvalidRowsError, Request, Table, Text
from wflow_fast.io.find.layout import (
    HEAD_ROWS,
    Body,
    Layout,
    count_values,
    guessed_header,
    is_summary,
    known_header,
    table_extent,
    usual_width,
)
from wflow_fast.io.find.printed import CUT, cut_at_rule, without_boxes
from wflow_fast.io.find.sideways import is_sideways, transposed
from wflow_fast.io.find.source import LONGEST_LINE, File, count_bytes
from wflow_fast.io.messages import counted
from wflow_kernels.convert.fields import (
    FIELDS,
    FILLED,
    LINE,
    START,
    Bytes,
    find_fields,
    split_rows,
)
from wflow_kernels.support.jobs import Flags, Ints

_SEPARATORS = "\t;|, "  # those that are rare inside a cell come first
_EXCEL_HINT = re.compile(rb'"?sep=([\t -~])"?\n')
_RULE = re.compile(r"[-=+|:_* ]*")  # as under the header of a printed table
_RULE_MARKS = "-=+|:_*"
_COMMENT_MARKS = ("#", ";", "%", "//")
# Where names end in aligned columns: at a wide gap, or else at any space that no ending follows.
_NAME_GAPS = (r"\s{2,}|\t", r"(?i)\s+(?!\s|(?:time|id|date|no)\b|[(\[])")

_Head = list[list[str]]


class Grid(NamedTuple):
    """Rows of delimited text."""

    text: Bytes
    separator: str
    rows: Ints  # as `split_rows` describes them

    @classmethod
    def of(cls, file: File, separator: str, most_rows: int | None = None) -> Self:
        """Split `file`, or only its first rows."""
        text = np.frombuffer(file.data, np.uint8)
        rows = np.empty((most_rows or count_bytes(file.data, b"\n"), 4), np.int64)
        return cls(text, separator, rows[: split_rows(text, ord(separator), rows)])

    def keep(self, rows: slice | Flags) -> Self:
        """Only some of the rows."""
        if not isinstance(rows, slice) and rows.all():
            return self
        return self._replace(rows=self.rows[rows])

    def starts_with(self, marks: str, offset: int = 0) -> Flags:
        """For each row, whether it has one of the characters `marks` at `offset`."""
        is_mark = np.zeros(256, bool)
        is_mark[list(marks.encode())] = True
        return is_mark.take(self.text.take(self.rows[:, START] + offset, mode="clip"))

    def cells(self, row: int) -> list[str]:
        """One row, up to its last cell with content."""
        return self._text(self.rows[[row]], 0, self.rows[row, FILLED]).strings()

    def column(self, column: int) -> Text:
        """One cell of each row."""
        return self._text(self.rows, column, len(self.rows))

    def place(self, row: int) -> str:
        """Where a row is in the file."""
        return f"line {self.rows[row, LINE]}"

    def table(self, label: str, names: list[str]) -> Table:
        """These rows as the data of a table."""
        column = functools.lru_cache(maxsize=5)(self.column)  # ids are looked at several times
        return Table(label, names, column, self.place, self.separator, margin=0)

    def has_values(self, width: int) -> Flags:
        """For each row, whether a cell after its first and among `width` starts with a digit."""
        starts, ends = self._text(self.rows, 1, len(self.rows) * width).spans.T
        are_digits = (self.text[starts] - ord("0") < 10) & (ends > starts)
        return np.asarray(are_digits.reshape(-1, width).any(axis=1))

    def _text(self, rows: Ints, first: int, count: int) -> Text:
        spans = np.empty((count, 2), np.int64)
        find_fields(self.text, ord(self.separator), rows, first, spans)
        return Text(self.text, spans)


def read_delimited(file: File, request: Request) -> Table:
    """Find the separator and the header, and check that the rows fit under it."""
    file = without_boxes(file)
    cut = cut_at_rule(file)
    styles = [(cut, CUT)] if cut else []
    heads = {}
    for text, separator in styles + [(file, separator) for separator in _separators(file)]:
        head = heads[separator] = _head(text, separator)
        layout = None if request.transpose else known_header(head, request.is_header)
        if layout and _has_data_below(head, layout) and not _is_padded(separator, head, layout):
            return _below(text, separator, head, layout, request)
    if cut:
        return _without_known_header(cut, {CUT: heads[CUT]}, request)
    return _without_known_header(file, heads, request)


def _without_known_header(file: File, heads: dict[str, _Head], request: Request) -> Table:
    """The separator is then the first that splits most rows."""
    plain = {
        mark: [row for row in head if not _is_comment(row, mark)] for mark, head in heads.items()
    }
    separator = next((mark for mark in heads if _width(plain[mark]) > 1), list(heads)[-1])
    head, rows = heads[separator], plain[separator]
    if is_sideways(rows, request, separator == " "):
        rows = [row for row in rows if not _RULE.fullmatch("".join(row))]
        if len(head) == HEAD_ROWS:
            raise InputError(f"{file.label} has too many rows to be transposed")
        return transposed(rows, file.label, separator)
    names, first = guessed_header(rows)
    # Count the comments above the table again.
    first = head.index(rows[first - any(names)]) + any(names) if rows else 0
    return _below(file, separator, head, Layout(names, first), request)


def _separators(file: File) -> list[str]:
    if hint := _EXCEL_HINT.match(file.data):
        return [hint[1].decode()]
    return [
        mark
        for mark in _SEPARATORS
        if mark == " " or file.data.find(ord(mark), 0, LONGEST_LINE) >= 0
    ]


def _head(file: File, separator: str) -> _Head:
    """The first rows, as far as they can be names."""
    grid = Grid.of(file, separator, HEAD_ROWS)
    head = [grid.cells(row) for row in range(len(grid.rows))]
    return _join_spaced_names(file, grid, head) if separator == " " else head


def _is_comment(row: list[str], separator: str) -> bool:
    if separator == ";" and len(row) == 2 and not row[0]:
        return not count_values(row)
    return row[0].partition(" ")[0] in _COMMENT_MARKS


def _width(rows: _Head) -> int:
    return usual_width([row for row in rows if not is_summary(row)] or rows)


def _join_spaced_names(file: File, grid: Grid, head: _Head) -> _Head:
    """In aligned columns, a single space may be part of a name such as "Arrival Time"."""
    width, joined = _width([row for row in head[1:] if count_values(row[:HEAD_ROWS])]), []
    for start, row in zip(grid.rows[:, START], head, strict=True):
        end, mark = file.data.index(b"\n", start), row[:1] if row[0] in _COMMENT_MARKS else []
        if not count_values(row[-1:]):
            # pandas prints the index, which starts at 0, under an empty name.
            is_indexed = file.data.endswith(b"  ", 0, start) and file.data.startswith(b"\n0 ", end)
            line = file.data[start:end].decode().strip("#;%/ \t")
            splits = [row[len(mark) :], *(re.split(gap, line) for gap in _NAME_GAPS)]
            splits = [["", *names] for names in splits if is_indexed] + splits
            row = next((mark + names for names in splits if len(names) == width), row)
        joined.append(row)
    return joined


def _has_data_below(head: _Head, layout: Layout) -> bool:
    """A comment may list the columns with another separator than the table has."""
    below = head[layout.first :]
    return not below or any(len(row) > 1 for row in below)


def _is_padded(separator: str, head: _Head, layout: Layout) -> bool:
    """Whether tabs only line the columns up: rows differ in their tabs, but not in their cells."""
    if separator != "\t":
        return False
    rows = [row for row in head[layout.first :] if len(row) > 1 and not is_summary(row)]
    rows.append(layout.names)
    return len({sum(map(bool, row)) for row in rows}) == 1 and len(set(map(len, rows))) > 1


def _below(file: File, separator: str, head: _Head, layout: Layout, request: Request) -> Table:
    """The table under a header, without what is printed between and below its rows."""
    grid, (names, first) = Grid.of(file, separator), layout
    if not len(grid.rows):
        raise InputError(f"{file.label} is empty")
    if separator == " " and names[:1] and names[0] in _COMMENT_MARKS:  # as NumPy writes a header
        names = names[1:]
    width = len(names)
    if any(names) and _has_row_names(grid.keep(slice(first, None)), width):
        names, width = ["", *names], width + 1
    elif separator != " " and any(names):
        width = int(grid.rows[first - 1, FIELDS])
    elif separator != " " and first < len(grid.rows):  # the last cells may be empty in most rows
        width = max(width, int(np.bincount(grid.rows[first:HEAD_ROWS, FIELDS]).argmax()))
        names = [""] * width
    grid, notes = _without_remarks(grid.keep(slice(first, None)), width)
    lines = grid.rows[:, LINE]
    body = Body(names, len(lines), grid.cells, lines.item, grid.place, separator == " ")
    count, around = table_extent(head[: first - any(names)], body, request.is_header)
    grid = grid.keep(slice(count))
    table = grid.table(file.label, names + [""] * (width - len(names))).noting(*notes, *around)
    fault = _slipped_rows(grid, file.label, len(names), width)
    return table if fault is None else table.skipping(fault, request.skip_invalid)


def _has_row_names(grid: Grid, named: int) -> bool:
    """R writes a quoted name before each row, under no header. A comma may be a decimal one."""
    if grid.separator == "," or not len(grid.rows) or grid.rows[0, FILLED] != named + 1:
        return False
    return bool((grid.starts_with('"') & (grid.rows[:, FIELDS] == named + 1)).all())


def _without_remarks(grid: Grid, width: int) -> tuple[Grid, list[str]]:
    """Drop comments, rules and code fences. The notes count the comments that look like rows."""
    suspects = np.flatnonzero(grid.starts_with("#;%/`" + _RULE_MARKS))
    if not len(suspects):
        return grid, []
    some, spaced = grid._replace(rows=grid.rows[suspects]), grid.separator == " "
    fields, marked = some.rows[:, FIELDS], _are_marked(some)
    is_row = marked & (fields >= width) & (fields <= width + spaced)
    is_row[is_row] = some.keep(is_row).has_values(max(width, 1))
    # A full row is a job if its id is like "#12", or if all ids are like "# 12".
    is_job = is_row & (fields == width)
    if spaced or is_row.sum() < len(grid.rows):
        is_job &= ~(some.starts_with(" ", 1) & (some.starts_with("#") | spaced))
    notes = []
    for rows, verdict in ((is_row & ~is_job, "skipped"), (is_job, "read as jobs")):
        if 0 < rows.sum() < len(grid.rows):
            count, first = counted(int(rows.sum()), "full row{s}"), some.place(int(rows.argmax()))
            notes.append(f"{verdict} {count} behind the mark of a comment, from {first} on")
    is_fence = some.starts_with("`") & (fields == 1)
    kept = np.ones(len(grid.rows), bool)
    kept[suspects] = ~((marked & ~is_job) | is_fence | _are_rules(some, suspects))
    return grid.keep(kept), notes


def _are_marked(grid: Grid) -> Flags:
    """Which rows start like a comment."""
    marked = grid.starts_with("#%") | (grid.starts_with("/") & grid.starts_with("/", 1))
    semicolon = grid.starts_with(";")
    if grid.separator == ";":  # then it may just follow an empty cell
        semicolon &= (grid.rows[:, FIELDS] == 2) & ~grid.has_values(1)
    return marked | semicolon


def _are_rules(grid: Grid, positions: Ints) -> Flags:
    """Lines of dashes. Except under the header, they must be longer than marks for empty cells."""
    rules = grid.starts_with(_RULE_MARKS)
    for offset in (1, 2, 3):
        rules &= ~grid.starts_with("0123456789", offset) | (positions == 0)
    rules &= (positions == 0) | grid.starts_with("-=_*", 2) | grid.starts_with("-=_*", 3)
    for row in np.flatnonzero(rules).tolist():
        text = " ".join(grid.cells(row))
        rules[row] = _RULE.fullmatch(text) and (not positions[row] or re.search(r"(\S)\1\1", text))
    return rules


def _slipped_rows(grid: Grid, label: str, named: int, width: int) -> InvalidRowsError | None:
    """The rows whose cells may have slipped into other columns."""
    fields, filled = grid.rows[:, FIELDS], grid.rows[:, FILLED]
    slipped = fields > width
    if slipped.any():
        # A spare separator at the end is harmless, unless the last column is one that may be empty.
        slipped &= (filled > named) | ((fields == width) & (filled < named)).any()
    if grid.separator == " ":
        slipped |= fields < width
    if not slipped.any():
        return None
    row = int(np.argmax(slipped))
    cause = "text that contains the separator needs quotes"
    if fields[row] < width:
        cause = "between spaces, no cell can be empty"
    elif grid.separator == ",":
        cause = "a comma in a number or in text needs quotes"
    problem = f"{grid.place(row)} has {fields[row]} fields, but the table has {width} columns"
    return InvalidRowsError(f"{label}, {problem}; {cause}", slipped, f"without {width} fields")
