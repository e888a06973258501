"""Files that appear whole or not at all."""

import codecs
import contextlib
import gzip
import io
import os
import secrets
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from wflow_fast.errors import InputError

StrPath = str | os.PathLike[str]


@contextlib.contextmanager
def atomic_output(path: StrPath) -> Iterator[IO[bytes]]:
    """A file that replaces `path` once it is complete."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.part")
    try:
        if target.exists() and not target.is_file():  # a pipe or a device must not be replaced
            with open(target, "wb") as stream:
                yield stream
            return
        with open(draft, "xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def text_output(path: StrPath) -> Iterator[IO[str]]:
    """`atomic_output` for text, packed if `path` ends in .gz; "-" is standard output."""
    if path == "-":
        sys.stdout.flush()
        raw = getattr(sys.stdout, "buffer", None)  # a table is UTF-8, whatever the terminal takes
        utf8: Any = raw and codecs.getwriter("utf-8")(raw, "backslashreplace")
        yield utf8 or sys.stdout
        sys.stdout.flush()
        return
    with atomic_output(path) as file, contextlib.ExitStack() as stack:
        binary: Any = file
        if os.fspath(path).lower().endswith(".gz"):
            binary = stack.enter_context(gzip.GzipFile("", "wb", 6, file, mtime=0))
        stream = io.TextIOWrapper(binary, "utf-8", "backslashreplace", newline="")
        stack.callback(stream.detach)
        yield stream
