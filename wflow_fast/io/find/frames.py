"""Tables that are already Python objects: data frames, mappings of columns, and lists of rows."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Place, Request, Table
from wflow_fast.io.find.layout import HEAD_ROWS, Body, guessed_header, known_header, table_extent
from wflow_fast.io.find.sideways import is_sideways, transposed

_MOST_DEPTH = 3  # of records inside a record


def name_row(row: int) -> str:
    """Rows of a frame are jobs, counted from 0 as everywhere in Python."""
    return f"job {row}"


def read_frame(frame: Any, request: Request, label: str = "the table") -> Table:
    """Wrap a pandas, Polars or Arrow table, a structured array, a mapping or a list of rows."""
    if hasattr(frame, "iloc") and hasattr(frame, "columns"):
        return _from_pandas(frame, label)
    if hasattr(frame, "collect"):  # a lazy Polars frame
        frame = frame.collect()
    if hasattr(frame, "column_names"):  # Arrow
        return Table(label, frame.column_names, frame.column, name_row)
    if hasattr(frame, "to_series") and hasattr(frame, "columns"):  # Polars
        return Table(label, frame.columns, frame.to_series, name_row)
    if isinstance(frame, np.ndarray) and frame.dtype.names:
        frame = {name: frame[name] for name in frame.dtype.names}
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        columns, turned = frame if request.transpose else frame.T, bool(request.transpose)
        return Table(
            label, [""] * len(columns), columns.__getitem__, name_row, is_transposed=turned
        )
    if isinstance(frame, Mapping):
        return Table(label, list(map(str, frame)), list(frame.values()).__getitem__, name_row)
    if isinstance(frame, list | tuple):
        return from_list(frame, request, label, name_row)
    raise InputError(f"cannot read {type(frame).__name__}; give a path, an open file or a table")


def _from_pandas(frame: Any, label: str) -> Table:
    # A named index, such as the job's id or its timestamp, is a column like any other.
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    width = len(frame.columns)
    names = [str(name) for name in (*frame.columns, *levels)]
    margin = None
    if frame.index.name is None and frame.index.dtype.kind == "O":  # as after loc["Total"] = ...
        margin, levels, names = len(names), [*levels, 0], [*names, ""]

    def column(at: int) -> Any:
        return frame.iloc[:, at] if at < width else frame.index.get_level_values(levels[at - width])

    return Table(label, names, column, name_row, margin=margin)


def from_list(items: Sequence[Any], request: Request, label: str, place: Place) -> Table:
    """A table of records with named fields, or of rows."""
    if not items:
        raise InputError(f"{label} has no records")
    sort: Any = Mapping if isinstance(items[0], Mapping) else list | tuple
    for at, item in enumerate(items):
        if not isinstance(item, sort):
            raise InputError(f"{label}, {place(at)} is not a record like the others: {item!r:.60}")
    if sort is not Mapping:
        return from_rows(items, request, label, place)
    paths = _paths(items)

    def column(at: int) -> list[Any]:
        cells = [record.get(paths[at][0]) for record in items]
        for key in paths[at][1:]:
            cells = [cell.get(key) if isinstance(cell, Mapping) else None for cell in cells]
        return cells

    return Table(label, [".".join(map(str, path)) for path in paths], column, place)


def _paths(records: Sequence[Mapping[Any, Any]], depth: int = 1) -> list[tuple[Any, ...]]:
    """The keys that lead to each field, then to those of inner records, such as time.elapsed."""
    keys = list(dict.fromkeys(key for record in records for key in record))
    paths = [(key,) for key in keys]
    top = records[:HEAD_ROWS] if depth < _MOST_DEPTH else []
    nested = (key for record in top for key, cell in record.items() if isinstance(cell, dict))
    for key in dict.fromkeys(nested):
        inner = [record[key] for record in top if isinstance(record.get(key), dict)]
        paths += [(key, *path) for path in _paths(inner, depth + 1)]
    return paths


def from_rows(rows: Sequence[Sequence[Any]], request: Request, label: str, place: Place) -> Table:
    """A table of rows as a sheet has them: perhaps with titles, blank rows and totals."""
    kept = [at for at, row in enumerate(rows) if not all(map(_is_blank, row))]
    head = [_as_strings(rows[at]) for at in kept[:HEAD_ROWS]]
    layout = None if request.transpose else known_header(head, request.is_header)
    if layout is None and is_sideways(head, request):
        return transposed([rows[at] for at in kept], label)
    names, first = layout or guessed_header(head)
    kept = kept[first:]

    def place_of(row: int) -> str:
        return place(kept[row])

    def column(at: int) -> list[Any]:
        return [rows[row][at] if at < len(rows[row]) else None for row in kept]

    body = Body(
        names, len(kept), lambda row: _as_strings(rows[kept[row]]), kept.__getitem__, place_of
    )
    count, notes = table_extent(head[: first - any(names)], body, request.is_header)
    del kept[count:]
    return Table(label, names, column, place_of, notes=notes, margin=0)


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def _as_strings(row: Sequence[Any]) -> list[str]:
    cells = ["" if cell is None else str(cell).strip() for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells
