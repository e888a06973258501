"""Check that a schedule is feasible for the jobs of a file, and recompute its cost."""

import argparse
import json
import math
from typing import Any

from wflow_fast.cli.reading import (
    add_input_arguments,
    add_schedule_arguments,
    read_instance,
    read_their_schedule,
)
from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.io.find.json_tables import FORMAT
from wflow_fast.model.instance import Instance
from wflow_fast.model.summary import aligned, describe, number
from wflow_fast.model.verify import rounding_allowance, verify

_REJECTED = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    add = parser.add_argument
    add("schedule", metavar="SCHEDULE", help="pieces (job, start, end), or completion times")
    add_schedule_arguments(parser)
    add("--json", action="store_true", help="print the verdict as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict."""
    if arguments.file == arguments.schedule == "-":
        raise InputError("only one of the two files can be standard input")
    instance = read_instance(arguments)
    try:
        objective = _objective(instance, arguments)
    except InfeasibleError as error:
        verdict: dict[str, Any] = {"valid": False, "reason": str(error)}
    else:
        verdict = {"valid": True, "objective": objective}
    if arguments.json:
        print(json.dumps({"jobs": len(instance)} | verdict))
    else:
        print(
            aligned(describe(instance) + [(key, number(value)) for key, value in verdict.items()])
        )
    return 0 if verdict["valid"] else _REJECTED


def _objective(instance: Instance, arguments: argparse.Namespace) -> int | float:
    """The cost of the schedule, which must also be the one that our own JSON states."""
    table, schedule = read_their_schedule(arguments.schedule, instance, arguments)
    objective = verify(instance, schedule, tolerance=arguments.tolerance)
    document = table.document or {}
    stated = document.get("objective", objective) if document.get("format") == FORMAT else objective
    is_close = isinstance(stated, float) and math.isclose(
        stated, objective, rel_tol=1e-12, abs_tol=rounding_allowance(instance)
    )
    if stated != objective and not is_close:
        raise InfeasibleError(
            f"{table.label} states the objective {stated}, but its schedule costs {objective}; "
            "are the columns and the load those with which it was solved?"
        )
    return objective
