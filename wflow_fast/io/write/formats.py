"""Columns as CSV, JSON or Parquet."""

import importlib.util
import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import IO, Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.labels import guarded
from wflow_fast.io.write.output import StrPath, atomic_output
from wflow_fast.model.arrays import Array, is_missing

_ROWS_AT_ONCE = 2**16  # bounds the memory that Python's numbers take


def output_format(path: StrPath) -> str:
    """The suffix that decides the format."""
    suffix = Path(os.fspath(path).lower().removesuffix(".gz")).suffix
    if path != "-" and suffix not in (".csv", ".tsv", ".json", ".parquet"):
        raise InputError(
            f"cannot tell the format of {path}: end it in .csv, .tsv, .json or .parquet"
        )
    if suffix == ".parquet" and importlib.util.find_spec("pyarrow") is None:
        raise InputError(f"writing {path} needs an extra: pip install 'wflow-fast[parquet]'")
    return suffix


def plain_values(column: Array) -> list[Any]:
    """Python's numbers and strings. Dates become ISO 8601, and durations seconds."""
    if column.dtype.kind == "M":
        whole_seconds = (column == column.astype("M8[s]")).all()
        return list(np.datetime_as_string(column, "s" if whole_seconds else None).tolist())
    if column.dtype.kind == "m":
        seconds, rest = np.divmod(column, np.timedelta64(1, "s"))
        column = column / np.timedelta64(1, "s") if rest.any() else seconds
    if column.dtype.kind == "O" or (column.dtype.kind == "f" and not np.isfinite(column).all()):
        return [cell if type(cell) in (int, str) else _text(cell) for cell in column.tolist()]
    return list(column.tolist())


def _text(label: object) -> str | None:
    return None if is_missing(label) else str(label)


def write_parquet(columns: Mapping[str, Array], path: StrPath) -> None:
    import pyarrow as pa  # here, since it is an extra
    from pyarrow.parquet import write_table

    arrays: dict[str, Any] = dict(columns)
    if "id" in columns and columns["id"].dtype.kind == "f":
        arrays["id"] = pa.array(columns["id"], from_pandas=True)  # NaN becomes null
    elif "id" in columns and columns["id"].dtype.kind == "O":
        labels = plain_values(columns["id"])
        if not all(it is None or (type(it) is int and abs(it) < 2**63) for it in labels):
            texts = map(_text, labels)
            labels = [text and text.encode(errors="backslashreplace").decode() for text in texts]
        arrays["id"] = labels
    codec = "gzip" if os.fspath(path).lower().endswith(".gz") else "snappy"
    with atomic_output(path) as stream:
        write_table(pa.table(arrays), stream, compression=codec)


def _chunks(column: Array) -> Iterator[list[Any]]:
    for first in range(0, len(column), _ROWS_AT_ONCE):
        yield plain_values(column[first : first + _ROWS_AT_ONCE])


def write_csv(columns: Mapping[str, Array], stream: IO[str], suffix: str) -> None:
    separator = "\t" if suffix == ".tsv" else ","
    stream.write(separator.join(columns) + "\n")
    spellings = [_quoted if name == "id" else str for name in columns]
    for chunk in zip(*map(_chunks, columns.values()), strict=True):
        rows = zip(*map(map, spellings, chunk), strict=True)
        stream.write("\n".join(map(separator.join, rows)) + "\n")


def _quoted(label: object) -> str:
    """Quotes keep the spaces around an id, and its semicolons from a spreadsheet."""
    if isinstance(label, str):
        return '"' + guarded(label).replace('"', '""') + '"'
    return "" if label is None else str(label)


def write_json(value: Any, stream: IO[str], indent: str = "") -> None:
    """Like `json.dump`, with each array on one line and never all in memory."""
    if isinstance(value, dict):
        for position, (name, member) in enumerate(value.items()):
            stream.write(f"{',' if position else '{'}\n{indent}  {json.dumps(name)}: ")
            write_json(member, stream, indent + "  ")
        stream.write(f"\n{indent}}}" + ("" if indent else "\n"))
    elif isinstance(value, np.ndarray):
        stream.write("[")
        for position, chunk in enumerate(_chunks(value)):
            stream.write(", " * bool(position) + json.dumps(chunk)[1:-1])
        stream.write("]")
    else:
        stream.write(json.dumps(value))
