"""Measure online policies, and your own schedules, against the optimum."""

import argparse
import json

import wflow_fast
from wflow_fast.cli.options import add_policy_arguments, add_solver_arguments, solver_options
from wflow_fast.cli.output import check_plot, save_plot
from wflow_fast.cli.reading import (
    add_input_arguments,
    add_schedule_arguments,
    read_instance,
    read_their_schedule,
)
from wflow_fast.cli.values import policies
from wflow_fast.comparison import compare
from wflow_fast.errors import InfeasibleError
from wflow_fast.model.instance import Instance
from wflow_fast.model.schedule import Schedule
from wflow_fast.policies.simulation import DEFAULT_POLICIES, POLICIES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    group = parser.add_argument_group("contenders")
    names = f"{', '.join(POLICIES)}; repeat it for more, or say all; default: the first six"
    add_policy_arguments(group, type=policies, action="extend", help=names)
    add = group.add_argument
    add(
        "--schedule",
        action="append",
        default=[],
        metavar="FILE",
        help="your own pieces (job, start, end) or completion times; repeat it for more",
    )
    add_schedule_arguments(parser)
    add_solver_arguments(parser)
    add = parser.add_argument_group("output").add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--plot", metavar="FILE", help="draw the ratios, such as in a .png, .svg or .pdf")


def run(arguments: argparse.Namespace) -> None:
    """Compare, print the table, and draw it."""
    if arguments.plot is not None:
        check_plot(arguments.plot)
    instance = read_instance(arguments, *arguments.schedule)
    comparison = compare(
        instance,
        arguments.policy or DEFAULT_POLICIES,
        schedules={path: _read(path, instance, arguments) for path in arguments.schedule},
        speed=arguments.speed,
        quantum=arguments.quantum,
        dispatch=arguments.dispatch,
        **solver_options(arguments),
    )
    print(json.dumps(comparison.to_dict()) if arguments.json else comparison)
    if arguments.plot is not None:
        save_plot(arguments.plot, lambda ax: wflow_fast.plot.comparison(comparison, ax=ax))


def _read(path: str, instance: Instance, arguments: argparse.Namespace) -> Schedule:
    try:
        return read_their_schedule(path, instance, arguments)[1]
    except InfeasibleError as error:
        raise InfeasibleError(f"{path}: {error}") from None
