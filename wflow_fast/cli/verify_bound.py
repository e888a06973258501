"""Recompute the lower bound that a certificate proves for the jobs of a file."""

import argparse

from wflow_fast.certificates import verify_bound
from wflow_fast.cli.reading import add_input_arguments, read_instance
from wflow_fast.cli.verdict import judge


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    parser.add_argument("certificate", metavar="CERTIFICATE", help="from solve --certificate")
    parser.add_argument("--json", action="store_true", help="print the verdict as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict."""
    instance = read_instance(arguments, arguments.certificate)
    return judge(
        instance, lambda: {"lower_bound": verify_bound(instance, arguments.certificate)}, arguments
    )
