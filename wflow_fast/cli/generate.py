"""Write a seeded instance of one of the usual families."""

import argparse

from wflow_fast.cli.output import check_output
from wflow_fast.io.write.items import write
from wflow_fast.model.generate import FAMILIES, generate


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add = parser.add_argument
    add("family", choices=FAMILIES, metavar="FAMILY", help=", ".join(FAMILIES))
    add("jobs", type=int, metavar="JOBS", help="the number of jobs")
    add("--load", type=float, default=0.9, metavar="X", help="for each machine (default: 0.9)")
    add("--machines", type=int, default=1, metavar="M", help="default: 1")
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
    if arguments.output != "-":
        check_output(arguments.output)
    options = {name: getattr(arguments, name) for name in ("load", "seed", "severity", "machines")}
    write(generate(arguments.family, arguments.jobs, **options), arguments.output)
