"""The bytes of a file or stream: unpacked, within limits, and recoded as UTF-8."""

import bz2
import codecs
import contextlib
import gzip
import io
import lzma
import os
import re
import sys
import zlib
from collections.abc import Callable, Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.messages import warn

MOST_BYTES = 2**31
MOST_ROWS = 50_000_000
LONGEST_LINE = 2**20

PARQUET, WORKBOOKS = b"PAR1", (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_UNPACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d" % level: bz2.open for level in range(1, 10)},
}
_BINARY = (PARQUET, *WORKBOOKS, *_UNPACKERS)
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_JSON_START = re.compile(rb'[\xef\xbb\xbf\xfe\xff\s\0]*(\{[\s\0]*["}]|\[[\s\0]*[\[\]{"])')


class File(NamedTuple):
    """Content, and what messages call it."""

    label: str
    data: bytes

    def is_named(self, *suffixes: str) -> bool:
        """Whether the name has one of `suffixes`, perhaps before that of a compressor."""
        return re.sub(r"\.(gz|bz2|xz)$", "", self.label.lower()).endswith(suffixes)


def looks_like_json(data: bytes) -> bool:
    """Whether `data` opens an object or an array."""
    return _JSON_START.match(data) is not None


def load(source: Any) -> File:
    """Read and unpack a path, "-" for standard input, or an open file."""
    is_path = isinstance(source, str | os.PathLike)
    label = os.fsdecode(source) if is_path else str(getattr(source, "name", "the stream"))
    if isinstance(source, str) and source == "-":
        if sys.stdin is None:
            raise InputError("standard input is closed")
        label, source, is_path = "standard input", getattr(sys.stdin, "buffer", sys.stdin), False
    try:
        with open(source, "rb") if is_path else contextlib.nullcontext(source) as stream:
            data = _read_within_limits(stream, label)
        for magic, unpack in _UNPACKERS.items():
            if data.startswith(magic):
                return File(label, _read_within_limits(unpack(io.BytesIO(data)), label))
    except InputError:
        raise
    except (OSError, ValueError, EOFError, zlib.error, lzma.LZMAError) as error:
        raise InputError(f"cannot read {label}: {getattr(error, 'strerror', 0) or error}") from None
    return File(label, data)


def _read_within_limits(stream: IO[Any], label: str) -> bytes:
    """Check while reading, so that an endless or explosive input is refused early."""
    content, lines, line_length = io.BytesIO(), 0, 0
    has_lines = None
    while chunk := stream.read(LONGEST_LINE):
        if isinstance(chunk, str):
            chunk = chunk.encode(errors="surrogateescape")
        if has_lines is None:
            has_lines = not (chunk.startswith(_BINARY) or looks_like_json(chunk))
        content.write(chunk)
        if content.tell() > MOST_BYTES:
            raise InputError(f"{label} holds more than the limit of {MOST_BYTES:,} bytes")
        if has_lines:
            end = b"\n" if b"\n" in chunk else b"\r"
            ended = count_bytes(chunk, end)
            line_length += chunk.find(end) if ended else len(chunk)
            if line_length > LONGEST_LINE:
                raise InputError(
                    f"{label}, line {lines + 1} is longer than the limit of {LONGEST_LINE:,} bytes"
                )
            line_length = len(chunk) - chunk.rfind(end) - 1 if ended else line_length
            lines += ended
            require_few_rows(label, lines)
    return content.getvalue()


def count_bytes(data: bytes, byte: bytes) -> int:
    """Like `bytes.count`, and several times as fast."""
    return int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord(byte)))


def require_few_rows(label: str, rows: int) -> None:
    """Refuse a table beyond the limit."""
    if rows > MOST_ROWS:
        raise InputError(f"{label} has more than the limit of {MOST_ROWS:,} rows")


def require_small(file: File, unpacked: int) -> None:
    """Refuse a file whose content is beyond the limit."""
    if unpacked > MOST_BYTES:
        raise InputError(f"{file.label} unpacks to more than the limit of {MOST_BYTES:,} bytes")


@contextlib.contextmanager
def through_extra(extra: str, file: File) -> Iterator[None]:
    """Report a missing library, and whatever it raises for a damaged file, as bad input."""
    try:
        yield
    except ImportError:
        raise InputError(
            f"reading {file.label} needs an extra: pip install 'wflow-fast[{extra}]'"
        ) from None
    except (InputError, MemoryError, Warning):
        raise
    except Exception as error:
        raise InputError(f"{file.label} is not a readable {extra.title()} file: {error}") from None


def as_text(file: File, encoding: str | None) -> File:
    """`file` in UTF-8 without zero bytes, with a line feed alone at the end of every line."""
    data = file.data
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if encoding := marked or encoding or _unmarked_utf16(data[:200]):
        data = _recode(file, encoding)
    elif data.count(0, 0, 4096) > 2 and re.search(rb"[\x01-\x08]", data[:4096]):
        raise InputError(f"{file.label} is neither text nor a Parquet or Excel file")
    elif not data.isascii():
        data = _utf8_or_western(file)
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    if 0 in data:
        data = data.replace(b"\0", b" ")
    if not data or data.isspace():
        raise InputError(f"{file.label} is empty")
    return File(file.label, data if data.endswith(b"\n") else data + b"\n")


def _unmarked_utf16(head: bytes) -> str | None:
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) // 3 and not min(even, odd):
        return "utf-16-le" if odd else "utf-16-be"
    return None


def _recode(file: File, encoding: str) -> bytes:
    try:
        return file.data.decode(encoding).encode()
    except (LookupError, TypeError):
        raise InputError(f"unknown encoding {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"{file.label} is not valid {encoding}: {error}") from None


def _utf8_or_western(file: File) -> bytes:
    """Numbers and separators are the same in all legacy code pages, so only labels can suffer."""
    try:
        file.data.decode()
    except UnicodeDecodeError as error:
        line = file.data.count(b"\n", 0, error.start) + 1
        warn(
            f"{file.label}, line {line} is not UTF-8, so the file was read as Windows-1252; "
            "if its text looks wrong, name the encoding (--encoding)"
        )
        return file.data.decode("cp1252", "replace").encode()
    return file.data
