"""The options with which subcommands read their files."""

import argparse
import contextlib
from typing import Any

from wflow_fast.cli.values import real_number
from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.io.cells import Request, Table
from wflow_fast.io.find.formats import open_table
from wflow_fast.io.find.source import load
from wflow_fast.io.jobs import read
from wflow_fast.io.messages import flag
from wflow_fast.io.schedules import Columns, Reading, schedule_in
from wflow_fast.model.instance import Instance
from wflow_fast.model.schedule import Schedule


def _valued(metavar: str, text: str) -> dict[str, Any]:
    return {"metavar": metavar, "help": text}


_READ_OPTIONS = {
    "release": _valued("COL", "column of release times: a name, or a number from 1"),
    "no_release": {"action": "store_true", "help": "release all jobs at time 0"},
    "processing": _valued("COL", "column of processing times, or a difference such as End-Start"),
    "weight": _valued("COL", "column of weights, or stretch (1/p), size (p) or equal"),
    "weight_map": _valued("MAP", "weights for the labels in that column, as gold=3,silver=1"),
    "ids": _valued("COL", "column that labels the jobs"),
    "skip_invalid": {"action": "store_true", "help": "leave out unusable rows, and count them"},
    "transpose": {"action": argparse.BooleanOptionalAction, "help": "each column is a job"},
    "release_unit": _valued("UNIT", "what the releases count, such as ms"),
    "processing_unit": _valued("UNIT", "such as min or 8h; or h:mm or m:ss for cells like 1:30"),
    "machines": _valued("M", "how many; default: 1, or as a file of ours states") | {"type": int},
    "breaks": _valued("FILE", "when machines stop: a table of start, end and perhaps count"),
    "load": _valued("X", "rescale the speed so that work arrives at this rate for each machine")
    | {"type": float},
    "encoding": _valued("NAME", "of a file that is not UTF-8, such as cp1251"),
    "decimal": _valued("MARK", "'.' or ',', where the numbers leave it open"),
    "date_format": _valued("FORMAT", "of dates, such as '%%d/%%m/%%Y %%H:%%M'"),
    "sheet": _valued("NAME", "of a workbook, or the member of a JSON object"),
}


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the file of jobs, and the options of `read`."""
    parser.add_argument(
        "file",
        metavar="FILE",
        help="the jobs: CSV, TSV, text, JSON, SWF, Parquet or Excel, perhaps gzipped; - for stdin",
    )
    group = parser.add_argument_group("reading the jobs")
    for name, settings in _READ_OPTIONS.items():
        group.add_argument(flag(name), **settings)


def read_instance(arguments: argparse.Namespace, *others: str | None) -> Instance:
    """The jobs that `add_input_arguments` asked for. The subcommand reads `others` later."""
    options = {name: getattr(arguments, name) for name in _READ_OPTIONS}
    if [*input_files(arguments), *others].count("-") > 1:
        raise InputError("only one of the files can be standard input")
    if arguments.weight_map is not None:
        options["weight_map"] = _weight_map(arguments.weight_map)
    return read(arguments.file, **options)


def input_files(arguments: argparse.Namespace) -> list[str]:
    """Those of `add_input_arguments`."""
    return [arguments.file] + [arguments.breaks] * (arguments.breaks is not None)


def _weight_map(text: str) -> dict[str, float]:
    weights = {}
    for pair in text.split(","):
        label, equals, weight = (part.strip() for part in pair.rpartition("="))
        with contextlib.suppress(ValueError, ArithmeticError):
            if equals and label not in weights:
                weights[label] = real_number(weight)
                continue
        raise InputError(f"--weight-map takes each label once, as gold=3,silver=1, not {pair!r}")
    return weights


def add_schedule_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options of `read_schedule` that `add_input_arguments` does not have."""
    add = parser.add_argument_group("reading a schedule").add_argument
    add("--completion", metavar="COL", help="its column of completion times")
    for name in ("job", "start", "end"):
        add(flag(name), metavar="COL", help=f"its column with the {name} of each piece")
    add("--machine", metavar="COL", help="its column of machines")
    add("--schedule-sheet", metavar="NAME", help="its sheet in a workbook")
    add("--tolerance", type=float, metavar="T", help="by how much its times may miss")


def read_their_schedule(
    path: str, instance: Instance, arguments: argparse.Namespace
) -> tuple[Table, Schedule]:
    """The table and the schedule that `add_schedule_arguments` asked for.

    It may be spelled like the jobs, or be our own output. So the options for their spelling apply
    only if it cannot be read without them.
    """
    chosen, file = Columns(*(getattr(arguments, name) for name in Columns._fields)), load(path)
    is_utf8 = file.data.decode(errors="ignore").encode() == file.data
    encoding, skip = None if is_utf8 else arguments.encoding, arguments.skip_invalid
    try:
        table = open_table(
            file, Request(chosen.is_header, encoding, arguments.schedule_sheet, None, skip)
        )
    except InputError as error:
        raise InputError(str(error).replace("--sheet", "--schedule-sheet")) from None
    plain = Reading(arguments.tolerance)
    spelled = Reading(arguments.tolerance, arguments.decimal, arguments.date_format, skip)
    try:
        return table, schedule_in(table, instance, chosen, plain)
    except InputError as error:
        if isinstance(error, InfeasibleError) or spelled == plain:
            raise
    return table, schedule_in(table, instance, chosen, spelled)
