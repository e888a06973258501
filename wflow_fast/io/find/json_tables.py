"""JSON and JSON Lines, in the shapes in which people and pandas write tables."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import InvalidRowsError, Request, Table
from wflow_fast.io.find.frames import from_list
from wflow_fast.io.find.source import File
from wflow_fast.io.messages import option

FORMAT, VERSIONS = "wflow-fast", (1, 2, 3)  # of the JSON that we write; see `format_version`
BREAKS_MEMBER = "break_table"
MACHINES_COLUMN = "wflow_machines"  # which states their number in our tables
_MOST_DEPTH = 4  # of a table inside objects


def read_json(file: File, request: Request) -> Table:
    """The table that is the document, or one of its members."""
    lines = file.data.decode().split("\n")
    filled = [at for at, line in enumerate(lines) if line.strip() and not line.startswith("```")]
    if len(filled) > 1 and _is_complete(lines[filled[0]]):
        return _read_lines([lines[at] for at in filled], filled, file.label, request)
    text = "\n".join("" if line.startswith("```") else line for line in lines)
    document = _parse(text, file.label, 0)
    if not isinstance(document, dict):
        return _as_table(document, request, file.label)
    if document.get("format") == FORMAT and document.get("version") not in VERSIONS:
        raise InputError(
            f"{file.label} has format version {document.get('version')!r}, "
            f"and this release reads versions 1 to {VERSIONS[-1]}"
        )
    return replace(_find_table(document, request, file.label), document=document)


def our_document(table: Table) -> dict[str, Any]:
    """The members of the file that holds `table`, if we wrote it; else none."""
    document = table.document or {}
    return document if document.get("format") == FORMAT else {}


def _read_lines(lines: list[str], positions: list[int], label: str, request: Request) -> Table:
    records, errors = [], {}
    for row, (line, position) in enumerate(zip(lines, positions, strict=True)):
        try:
            records.append(_parse(line, label, position))
        except InputError as error:
            if not isinstance(records[0] if records else None, dict):
                raise
            records.append({})
            errors[row] = str(error)
    table = from_list(records, request, label, lambda row: f"line {positions[row] + 1}")
    if not errors:
        return table
    broken = np.isin(np.arange(len(records)), list(errors))
    fault = InvalidRowsError(errors[min(errors)], broken, "of broken JSON")
    return table.skipping(fault, request.skip_invalid)


def _find_table(document: dict[str, Any], request: Request, label: str) -> Table:
    if "columns" in document and isinstance(document.get("data"), list):  # pandas' orient="split"
        rows = [document["columns"], *document["data"]]
        return from_list(rows, request, label, lambda row: _name_record(row - 1))
    members = {name: value for name, value in document.items() if _holds_rows(value)}
    if document.get("format") == FORMAT:
        members.pop(BREAKS_MEMBER, None)
    lists = dict(_lists_of_records(document))
    if request.sheet is not None:
        if request.sheet not in members | lists:
            raise InputError(f"{label} has no table {request.sheet!r}, only {[*members | lists]}")
        return _as_table((members | lists)[request.sheet], request, label)
    for group in (members, lists):
        tables = {name: _as_table(value, request, label) for name, value in group.items()}
        fitting = [name for name, table in tables.items() if request.is_header(table.names)]
        if document.get("format") == FORMAT and "pieces" in fitting:
            return tables["pieces"]
        if len(fitting) > 1:
            names = ", ".join(map(repr, fitting))
            raise InputError(f"{label} holds several tables: {names}; choose {option('sheet')}")
        if fitting:
            return tables[fitting[0]]
        if request.is_header(list(document)):
            return _as_table(document, request, label)
    # No names fit, so the error should list the fields of what most likely holds the jobs.
    likeliest = max(lists, key=lambda name: (name.endswith("jobs"), len(lists[name])), default=None)
    if likeliest is not None:
        return _as_table(lists[likeliest], request, label)
    return _as_table(
        next(iter(members.values())) if len(members) == 1 else document, request, label
    )


def _lists_of_records(members: dict[str, Any], depth: int = 1) -> Iterator[tuple[str, list[Any]]]:
    """Those inside an object, each with its path."""
    for name, value in members.items():
        if isinstance(value, list) and value and all(isinstance(it, dict) for it in value):
            yield name, value
        elif isinstance(value, dict) and depth < _MOST_DEPTH:
            for path, records in _lists_of_records(value, depth + 1):
                yield f"{name}.{path}", records


def _holds_rows(value: Any) -> bool:
    """Whether `value` is a list of records or rows, or an object of columns or records."""
    items = list(value.values()) if isinstance(value, dict) else value
    return isinstance(items, list) and bool(items) and isinstance(items[0], dict | list)


def _as_table(value: Any, request: Request, label: str) -> Table:
    if isinstance(value, list):
        return from_list(value, request, label, _name_record)
    if not isinstance(value, dict):
        raise InputError(f"{label} holds no table")
    columns = {name: column for name, column in value.items() if isinstance(column, list)}
    if columns and not request.is_header([name for name in value if name not in columns]):
        return Table(label, list(columns), list(columns.values()).__getitem__, _name_record)
    if not value or not all(isinstance(member, dict) for member in value.values()):
        return from_list([value], request, label, _name_record)
    if request.is_header(list(next(iter(value.values())))):  # records under their ids
        records = [{"id": key} | record for key, record in value.items()]
    else:  # columns that map an index to each cell, as pandas writes by default
        index = dict.fromkeys(key for column in value.values() for key in column)
        records = [{name: column.get(key) for name, column in value.items()} for key in index]
    return from_list(records, request, label, _name_record)


def _name_record(row: int) -> str:
    return f"record {row + 1}"


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    members = dict(pairs)
    if len(members) < len(pairs):
        seen: set[str] = set()
        for key, _ in pairs:
            if key in seen:
                raise ValueError(f"an object has the key {key!r} twice")
            seen.add(key)
    return members


_DECODER = json.JSONDecoder(object_pairs_hook=_unique, strict=False)


def _is_complete(line: str) -> bool:
    try:
        json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return False
    return True


def _parse(text: str, label: str, lines_above: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        place = f"line {lines_above + error.lineno}, column {error.colno}"
        raise InputError(f"{label}, {place} is not valid JSON: {error.msg}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{label} is not usable JSON: {error}") from None
