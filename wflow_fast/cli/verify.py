"""Check that a schedule is feasible for the jobs of a file, and recompute its cost."""

import argparse
import math
from typing import Any

from wflow_fast.certificates import verify_bound
from wflow_fast.cli.reading import (
    add_input_arguments,
    add_schedule_arguments,
    read_instance,
    read_their_schedule,
)
from wflow_fast.cli.verdict import judge
from wflow_fast.errors import InfeasibleError, is_real
from wflow_fast.io.find.json_tables import our_document
from wflow_fast.model.instance import Instance
from wflow_fast.model.verify import rounding_allowance, verify


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    add = parser.add_argument
    add("schedule", metavar="SCHEDULE", help="pieces (job, start, end), or completion times")
    add_schedule_arguments(parser)
    add("--certificate", metavar="FILE", help="check this proof of a lower bound too")
    add("--json", action="store_true", help="print the verdict as one JSON object")


def run(arguments: argparse.Namespace) -> int:
    """Print the verdict."""
    instance = read_instance(arguments, arguments.schedule, arguments.certificate)
    return judge(instance, lambda: _figures(instance, arguments), arguments)


def _figures(instance: Instance, arguments: argparse.Namespace) -> dict[str, Any]:
    table, schedule = read_their_schedule(arguments.schedule, instance, arguments)
    objective = verify(instance, schedule, tolerance=arguments.tolerance)
    document = our_document(table)
    _check_objective(table.label, document.get("objective", objective), objective, instance)
    figures: dict[str, Any] = {"objective": objective}
    if arguments.certificate is not None:
        figures["certified_bound"] = verify_bound(instance, arguments.certificate)
    if "lower_bound" in document:
        stated, cost = document["lower_bound"], document.get("objective", objective)
        if not is_real(stated) or not stated <= cost:
            raise InfeasibleError(
                f"{table.label} states the lower bound {stated}, but its own schedule costs {cost}"
            )
        is_proven = stated <= figures.get("certified_bound", -math.inf)
        figures |= {"stated_bound": stated, "bound_checked": is_proven}
        if not is_proven:
            why = "it is above the certified one" if arguments.certificate else "give --certificate"
            figures["note"] = f"the stated bound was not checked; {why}"
    return figures


def _check_objective(label: str, stated: Any, objective: int | float, instance: Instance) -> None:
    """The cost of the schedule must also be the one that our own JSON states."""
    is_close = isinstance(stated, float) and math.isclose(
        stated, objective, rel_tol=1e-12, abs_tol=rounding_allowance(instance)
    )
    if stated != objective and not is_close:
        raise InfeasibleError(
            f"{label} states the objective {stated}, but its schedule costs {objective}; "
            "are the columns and the load those with which it was solved?"
        )
