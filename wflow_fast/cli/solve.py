"""Schedule the jobs of a file, and prove how close to optimal that is."""

import argparse
import json
import os
from typing import Any

import wflow_fast
from wflow_fast.cli.answer import add_output_arguments, check_outputs, deliver
from wflow_fast.cli.options import add_solver_arguments, solver_options
from wflow_fast.cli.output import check_output
from wflow_fast.cli.reading import add_input_arguments, input_files, read_instance
from wflow_fast.cli.values import byte_count, count_or_all, count_or_none, fraction, positive_count
from wflow_fast.errors import InputError
from wflow_fast.io.messages import flag
from wflow_fast.io.write.items import check_certificate_path, report, write
from wflow_fast.model.certificate import what_it_proves

_GEOMETRIC: dict[str, dict[str, Any]] = {
    "epsilon": {"type": fraction, "metavar": "E", "help": "1, 1/2 (default) or 1/3"},
    "rounds": {"type": positive_count, "metavar": "N", "help": "1 is the paper's pipeline alone"},
    "family": {"metavar": "NAME", "help": "greedy (default), all or polynomial"},
    "width": {"type": count_or_none, "metavar": "N", "help": "entries kept in a table, or none"},
    "offsets": {"type": count_or_all, "metavar": "N", "help": "grid offsets to try, or all"},
    "branching": {"type": int, "metavar": "K", "help": "children of a cell"},
    "memory_limit": {"type": byte_count, "metavar": "BYTES", "help": "for a thread's tables: 2G"},
    "delta": {"type": fraction, "metavar": "D", "help": "polynomial: the threshold of small jobs"},
    "guess_limit": {"type": int, "metavar": "N", "help": "polynomial: guesses to try in full"},
    "scale": {"action": "store_true", "help": "scale and round the jobs first (Appendix A)"},
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the options."""
    add_input_arguments(parser)
    parser.add_argument(
        "--method",
        choices=["auto", "geometric"],
        default="auto",
        help="auto (default), or the algorithm of Rohwedder and Wiese",
    )
    add_solver_arguments(parser)
    group = parser.add_argument_group("with --method geometric")
    for name, settings in _GEOMETRIC.items():
        group.add_argument(flag(name), default=argparse.SUPPRESS, **settings)
    group = add_output_arguments(parser)
    group.add_argument("--plot-kind", choices=["gantt", "progress", "covering"], default="gantt")
    group.add_argument("--certificate", metavar="FILE", help="write the bound's proof as .json")


def run(arguments: argparse.Namespace) -> None:
    """Solve, print the summary, and write the files."""
    extra = {name: value for name, value in vars(arguments).items() if name in _GEOMETRIC}
    _check(arguments, extra)
    solve = wflow_fast.solve if arguments.method == "auto" else wflow_fast.geometric.solve
    result = solve(read_instance(arguments), **solver_options(arguments), **extra)
    figures, rows = report(result) if arguments.json else {}, [str(result)]
    try:
        if arguments.certificate is not None:
            write(certificate := result.certificate(), arguments.certificate)
            figures["certified_bound"] = certificate.lower_bound
            rows.append(f"The certificate proves {what_it_proves(certificate)}.")
    finally:  # the answer may have taken long, so a file that fails must not lose it
        deliver(arguments, result, json.dumps(figures) if arguments.json else "\n".join(rows))


def _check(arguments: argparse.Namespace, extra: dict[str, Any]) -> None:
    needs_geometric = [flag(name) for name in extra]
    needs_geometric += ["--plot-kind covering"] * (arguments.plot_kind == "covering")
    if needs_geometric and arguments.method != "geometric":
        raise InputError(f"{needs_geometric[0]} needs --method geometric")
    check_outputs(arguments)
    if (path := arguments.certificate) is not None:
        check_certificate_path(path)
        if arguments.output and os.path.realpath(arguments.output) == os.path.realpath(path):
            raise InputError("--certificate and --output need different files")
        check_output(path, *input_files(arguments))
