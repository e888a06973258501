"""Write a seeded instance of one of the usual families."""

import argparse

from wflow_fast.cli.output import check_output
from wflow_fast.io.breaks import Spelling, read_breaks
from wflow_fast.io.messages import warn
from wflow_fast.io.write.items import write
from wflow_fast.model.generate import FAMILIES, generate
from wflow_fast.model.instance import checked_machines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("family", choices=FAMILIES, metavar="FAMILY", help=", ".join(FAMILIES))
    add("jobs", type=int, metavar="JOBS", help="the number of jobs")
    add("--load", type=float, default=0.9, metavar="X", help="for each machine (default: 0.9)")
    add("--machines", type=int, default=1, metavar="M", help="default: 1")
    add("--breaks", metavar="FILE", help="a table of start, end and perhaps count")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--severity", type=int, default=30, metavar="K", help="of a trap (default: 30)")
    add(
        "-o",
        "--output",
        default="-",
        metavar="FILE",
        help=".csv, .tsv, .json or .parquet; default: stdout",
    )


def run(arguments: argparse.Namespace) -> None:
    """Generate and write."""
    options = {name: getattr(arguments, name) for name in ("load", "seed", "severity", "machines")}
    files = [] if arguments.breaks is None else [arguments.breaks]
    if arguments.output != "-":
        check_output(arguments.output, *files)
    for file in files:
        options["breaks"], notes = read_breaks(
            file, Spelling(), checked_machines(arguments.machines)
        )
        for note in notes:
            warn(note)
    write(generate(arguments.family, arguments.jobs, **options), arguments.output)
