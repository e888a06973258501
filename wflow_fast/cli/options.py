"""The options that several subcommands share."""

import argparse
import sys
from typing import Any

from wflow_fast.cli.values import fraction, quantum, seconds, share
from wflow_fast.policies.dispatch import DISPATCHERS


def add_solver_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options that every solver takes."""
    group = parser.add_argument_group("effort")
    add = group.add_argument
    add("--gap", type=share, metavar="G", help="run until this gap is proven: 1%%, 0.01, or 0")
    add("--time-limit", type=seconds, metavar="T", help="return the best result after 30s, 2m, ...")
    add("--threads", type=int, metavar="N", help="default: all cores")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add("--progress", action=argparse.BooleanOptionalAction, help="default: a bar on a terminal")


def solver_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords that `add_solver_arguments` asked for."""
    options = {name: getattr(arguments, name) for name in ("gap", "time_limit", "threads", "seed")}
    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    return options | {"progress": on_terminal if arguments.progress is None else arguments.progress}


def add_policy_arguments(group: Any, **choice: Any) -> None:
    """Add the options of `simulate` to a `group`; `choice` has the settings of ``--policy``."""
    add = group.add_argument
    add("--policy", metavar="NAME", **choice)
    add("--quantum", type=quantum, metavar="Q", help="of rr; default: the mean job's time over 4")
    add("--speed", type=fraction, default=1, metavar="X", help="of the machines, as 1.1 or 4/3")
    add("--dispatch", choices=DISPATCHERS, help="send each job to one machine; default: one queue")
