"""Parses the command line, runs a subcommand, and turns its errors into exit codes.

A subcommand is a module with ``add_arguments(parser)`` and ``run(arguments)``, which may return an
exit code. The first line of its docstring is its help.
"""

import argparse
import atexit
import gc
import importlib
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from wflow_fast import __version__
from wflow_fast.errors import InputError

_SUBCOMMANDS = ("solve", "simulate", "compare", "verify", "verify-bound", "generate", "warm-up")
_BAD_INPUT, _INTERRUPTED, _BROKEN_PIPE = 2, 130, 141  # the last two as shells report the signals


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command with `argv`, by default that of the process, and return its exit code."""
    try:
        parser = _start_process() if argv is None else _parser()
        return _run(parser.parse_args(argv))
    except KeyboardInterrupt:
        if argv is None:
            os._exit(_INTERRUPTED)  # a normal exit would wait for threads that are compiling
        return _INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return _BROKEN_PIPE
    except InputError as error:
        _tell("error", error)
    except MemoryError:
        _tell("error", "out of memory")
    except OSError as error:
        _tell("error", error)
        _drop_output()
    return _BAD_INPUT


def _start_process() -> argparse.ArgumentParser:
    """`_parser`, with the settings that only a process of our own may have."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for ids that the terminal cannot show
    # On a small file, a third of the time would go to collecting among Numba's many objects, and
    # to Numba's search for a BLAS, which no kernel uses.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    sys.modules.setdefault("scipy.linalg.cython_blas", None)  # type: ignore[arg-type]
    # An import may swallow a KeyboardInterrupt, or turn it into another error.
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, lambda *_: os._exit(_INTERRUPTED))
    parser = _parser()
    signal.signal(signal.SIGINT, handler)
    gc.freeze()
    return parser


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One line, in which the cause is not lost below the usage."""
        is_bad_value = message.startswith("argument ")
        _tell("error", message if is_bad_value else f"{message}; see {self.prog} --help")
        self.exit(_BAD_INPUT)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="wflow-fast",
        description="Preemptive weighted flow time on one machine or more, with a proven bound.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _SUBCOMMANDS:
        module = importlib.import_module(f"{__package__}.{name.replace('-', '_')}")
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(command)
        command.set_defaults(run=module.run)
    return parser


def _run(arguments: argparse.Namespace) -> int:
    with warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: _tell("warning", message)
        code = arguments.run(arguments)
    if sys.stdout is not None:
        sys.stdout.flush()
    return code or 0


def _tell(kind: str, message: object) -> None:
    print(f"wflow-fast: {kind}: {message}", file=sys.stderr)


def _drop_output() -> None:
    """Keep Python from failing again when it flushes standard output at exit."""
    if sys.__stdout__ is not None and sys.stdout is sys.__stdout__:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.__stdout__.fileno())
