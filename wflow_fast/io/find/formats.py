"""From any source to a table. The content decides the format, so standard input can be any."""

import os
from typing import Any

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Request, Table
from wflow_fast.io.find.delimited import read_delimited
from wflow_fast.io.find.frames import read_frame
from wflow_fast.io.find.json_tables import read_json
from wflow_fast.io.find.parquet import read_parquet
from wflow_fast.io.find.source import PARQUET, WORKBOOKS, File, as_text, load, looks_like_json
from wflow_fast.io.find.swf import looks_like_swf, read_swf
from wflow_fast.io.find.workbooks import read_workbook


def open_table(source: Any, request: Request) -> Table:
    """The table in a path, an open file, a `File` or a frame."""
    if isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None)):
        source = load(source)
    table = _read_file(source, request) if isinstance(source, File) else read_frame(source, request)
    if request.transpose and not table.is_transposed:
        raise InputError(f"{table.label} has named fields, so it cannot be transposed")
    return table


def _read_file(file: File, request: Request) -> Table:
    if file.data.startswith(WORKBOOKS):
        return read_workbook(file, request)
    is_parquet = file.data.startswith(PARQUET)
    if not is_parquet:
        file = as_text(file, request.encoding)
        if looks_like_json(file.data) or file.is_named(".json", ".jsonl", ".ndjson"):
            return read_json(file, request)
    if request.sheet is not None:
        raise InputError(f"{file.label} is not a workbook, so it has no sheet {request.sheet!r}")
    if is_parquet:
        return read_parquet(file)
    return (read_swf if looks_like_swf(file, request) else read_delimited)(file, request)
