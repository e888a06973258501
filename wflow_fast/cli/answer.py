"""How `solve` and `simulate` print, write and draw their schedule."""

import argparse
import sys
from typing import Any

import wflow_fast
from wflow_fast.cli.output import check_output, check_plot, save_plot
from wflow_fast.cli.reading import input_files
from wflow_fast.errors import InputError
from wflow_fast.io.write.formats import output_format
from wflow_fast.io.write.items import write
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import Schedule, stated_completion


def add_output_arguments(parser: argparse.ArgumentParser) -> Any:
    """Add the options that `deliver` follows, and return their group."""
    group = parser.add_argument_group("output")
    add = group.add_argument
    add("--json", action="store_true", help="print the summary and all statistics as JSON")
    add(
        "-o", "--output", metavar="FILE", help="write the schedule as .csv, .tsv, .json or .parquet"
    )
    add("--table", choices=["pieces", "jobs"], help="the rows of a CSV or Parquet file")
    add("--plot", metavar="FILE", help="draw a picture, such as a .png, .svg or .pdf")
    parser.set_defaults(plot_kind="gantt")
    return group


def check_outputs(arguments: argparse.Namespace) -> None:
    """Refuse what `deliver` could not do, before the work begins."""
    if arguments.output == "-" and arguments.json:
        raise InputError("--json and -o - would both write to standard output")
    if arguments.output not in (None, "-"):
        check_output(arguments.output, *input_files(arguments))
        output_format(arguments.output)
    if arguments.plot is not None:
        check_plot(arguments.plot)


def deliver(arguments: argparse.Namespace, answer: Result | Schedule, summary: str) -> None:
    """Write the files of `answer`, and print its `summary`."""
    try:
        if arguments.output is not None:
            # The pieces of one shared machine would not give back its cost.
            on_one = isinstance(answer, Schedule) and answer.instance.machines == 1
            default = "jobs" if on_one and stated_completion(answer) is not None else "pieces"
            write(answer, arguments.output, table=arguments.table or default)
        if arguments.plot is not None:
            draw = getattr(wflow_fast.plot, arguments.plot_kind)
            save_plot(arguments.plot, lambda ax: draw(answer, ax=ax))
    finally:  # the answer may have taken long, so a file that fails must not lose it
        print(summary, file=sys.stderr if arguments.output == "-" else sys.stdout)
