"""Parquet files, whose few bytes can stand for any number of cells."""

import functools
import io
from typing import Any

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Table
from wflow_fast.io.find.source import (
    MOST_BYTES,
    File,
    require_few_rows,
    require_small,
    through_extra,
)
from wflow_fast.io.messages import numbered_row

# The columns that are read may take this many bytes, or this many times the size of the file.
_ALWAYS_ALLOWED, _MOST_EXPANSION = 2**26, 1000
_STRING_BYTES = 64  # that Python needs beside the text
_FEW_ROWS = 128


def read_parquet(file: File) -> Table:
    """The table in `file`. Each column is measured before it is unpacked."""
    with through_extra("parquet", file):
        reader = _Reader(file)
    return Table(file.label, reader.names, functools.cache(reader.column), numbered_row)


class _Reader:
    def __init__(self, file: File) -> None:
        self.file, self.used = file, 0
        parquet = self._open()
        self.names, self.types = parquet.schema_arrow.names, parquet.schema_arrow.types
        self.metadata = metadata = parquet.metadata
        self.groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
        self.rows = max(metadata.num_rows, sum(group.num_rows for group in self.groups))
        require_few_rows(file.label, self.rows)
        require_small(file, sum(group.total_byte_size for group in self.groups))
        self._charge(16 * self.rows)  # for the two columns that any use needs

    def column(self, at: int) -> Any:
        name = self.names[at]
        if self.types[at].num_fields:
            raise InputError(f"{self.file.label}, column {name!r} holds lists or records")
        with through_extra("parquet", self.file):
            leaves = self.metadata.schema
            leaf = next(leaf for leaf in range(len(leaves)) if leaves.column(leaf).path == name)
            stored = leaves.column(leaf)
            if stored.physical_type == "BYTE_ARRAY":
                return self._text(name, leaf)
            self._charge(self.rows * max(stored.length, 8))
            return self._int96(name) if stored.physical_type == "INT96" else self._read(name)

    def _open(self, **options: Any) -> Any:
        from pyarrow.parquet import ParquetFile

        return ParquetFile(io.BytesIO(self.file.data), **options)

    def _read(self, name: str, **options: Any) -> Any:
        return self._open(**options).read([name], use_threads=False).column(0)

    def _charge(self, size: int) -> None:
        self.used += size
        limit = min(max(_ALWAYS_ALLOWED, _MOST_EXPANSION * len(self.file.data)), MOST_BYTES)
        if self.used > limit:
            raise InputError(
                f"{self.file.label} unpacks to more than the limit of {limit:,} bytes for a file "
                "of its size; if it is sound, load it yourself and pass the table to read()"
            )

    def _text(self, name: str, leaf: int) -> Any:
        import pyarrow as pa
        import pyarrow.compute as pc

        self._charge(self.rows * _STRING_BYTES)
        encodings = {kind for group in self.groups for kind in group.column(leaf).encodings}
        if any(kind.startswith("DELTA") for kind in encodings):  # no dictionary can hold these
            chunks = []
            for batch in self._open().iter_batches(_FEW_ROWS, columns=[name], use_threads=False):
                self._charge(batch.nbytes)
                chunks.append(batch.column(0))
            return pa.chunked_array(chunks, self.types[self.names.index(name)])
        column = self._read(name, read_dictionary=[name])
        for chunk in column.chunks if pa.types.is_dictionary(column.type) else ():
            lengths = pc.binary_length(chunk.dictionary).take(chunk.indices)
            self._charge(pc.sum(lengths).as_py() or 0)
        return column

    def _int96(self, name: str) -> Any:
        """Spark's timestamps wrap round in nanoseconds, if they lie outside 1678 to 2261."""
        fine, coarse = self._read(name), self._read(name, coerce_int96_timestamp_unit="us")
        fits = np.array_equal(np.asarray(fine).astype("M8[us]"), np.asarray(coarse), equal_nan=True)
        return fine if fits else coarse
