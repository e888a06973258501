"""Run one online policy on the jobs of a file, and report its cost and latencies."""

import argparse
import json
from typing import Any

from wflow_fast.cli.answer import add_output_arguments, check_outputs, deliver
from wflow_fast.cli.options import add_policy_arguments
from wflow_fast.cli.reading import add_input_arguments, read_instance
from wflow_fast.cli.values import policy
from wflow_fast.io.write.items import report
from wflow_fast.model.schedule import Schedule, stated_completion
from wflow_fast.model.summary import aligned, describe, figure_rows, number
from wflow_fast.policies.round_robin import quantum_of
from wflow_fast.policies.simulation import POLICIES, policy_name, simulate
from wflow_fast.policies.speed import checked_speed


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    group, names = parser.add_argument_group("policy"), f"{', '.join(POLICIES)}; default: wsrpt"
    add_policy_arguments(group, type=policy, default="wsrpt", help=names)
    group.add_argument("--seed", type=int, metavar="N", help="of --dispatch random; default: 0")
    add_output_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    """Simulate, print the summary, and write the files."""
    check_outputs(arguments)
    instance, name = read_instance(arguments), policy_name(arguments.policy)
    options = {name: getattr(arguments, name) for name in ("speed", "quantum", "dispatch", "seed")}
    schedule = simulate(instance, name, **options)
    settings: dict[str, Any] = {"policy": name, "speed": arguments.speed}
    settings |= {key: options[key] for key in ("dispatch", "seed") if options[key] is not None}
    if name == "rr":
        length = quantum_of(instance, checked_speed(arguments.speed), arguments.quantum)
        settings["quantum"] = int(length) if length.denominator == 1 else float(length)
    text = (
        json.dumps(report(schedule) | settings) if arguments.json else _as_text(schedule, settings)
    )
    deliver(arguments, schedule, text)


def _as_text(schedule: Schedule, settings: dict[str, Any]) -> str:
    figures = schedule.statistics()
    rows = [(name, number(it)) for name, it in settings.items() if (name, it) != ("speed", 1)]
    rows += [("objective", number(schedule.objective)), *figure_rows(figures)]
    rows.append(("makespan", number(figures["makespan"])))
    # Or they would be those of the pieces, not of sharing.
    if stated_completion(schedule) is None or schedule.instance.machines > 1:
        rows.append(("preemptions", number(figures["preemptions"])))
    return aligned(describe(schedule.instance) + rows)
