"""Switch off each stage and heuristic of a solver in turn, and show what the default loses."""

import argparse
import contextlib
import time
import warnings
from collections.abc import Callable
from typing import NamedTuple

import wflow_fast as wf
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request
from wflow_fast.geometric import solver as paper
from wflow_fast.geometric.first_pass import FirstPass
from wflow_fast.geometric.grid import Shape
from wflow_fast.geometric.pipeline import DEFAULT_LIMITS, Settings
from wflow_fast.geometric.stages import PAPER_TUNING, Stages
from wflow_fast.runtime.run import Run
from wflow_fast.solver import several
from wflow_fast.solver.default import solve_within
from wflow_fast.solver.stages import EACH_PERIOD, THE_WHOLE
from wflow_fast.tuning import TUNING, Part

from . import climb
from .bench_hard import SHAPES
from .bench_proofs import TRACES, read_trace
from .bench_solve import HIDDEN_TRAPS, traps_among_random_jobs
from .common import FAMILIES, as_arrays, markdown_table, sized, warm_up

_SIZES = 1000, 10_000, 300_000


class Outcome(NamedTuple):
    cost: float
    ratio: float
    seconds: float


def workloads(sizes: list[int]) -> dict[str, wf.Instance]:
    """The families and hard shapes in these sizes, and any traces that are at hand."""
    found = {}
    for jobs in sizes:
        made = {name: wf.generate(name, jobs) for name in FAMILIES}
        made |= {name: wf.Instance(*shape(jobs)[:3]) for name, shape in SHAPES.items()}
        made["equal weights"] = wf.Instance(*as_arrays(made["heavy"])[:2])
        found |= {f"{name}, {jobs:,}": instance for name, instance in made.items()}
    found |= {name: climb.build(shape) for name, shape in climb.known_shapes().items()}
    found["hidden traps"] = traps_among_random_jobs(HIDDEN_TRAPS)[0]
    with contextlib.suppress(NotImplementedError):  # asv's signal to skip: no traces are set
        found |= {name: read_trace(name) for name in TRACES}
    return found


def _default(instance: wf.Instance, run: Run, without: set[str]) -> wf.Result:
    return solve_within(instance, run, tuning=TUNING._replace(without=frozenset(without)))


def _two_machines(instance: wf.Instance, run: Run, without: set[str]) -> wf.Result:
    """Jobs that are twice as long keep the load."""
    longer = wf.Instance(instance.release, 2 * instance.processing, instance.weight, machines=2)
    return _default(longer, run, without)


def _paper(instance: wf.Instance, run: Run, without: set[str]) -> wf.Result:
    settings = Settings(Shape.of(0.5, None), "greedy", DEFAULT_LIMITS)
    stages = Stages(FirstPass(instance, settings, 1, None), None)
    tuning = PAPER_TUNING._replace(without=PAPER_TUNING.without | without)
    return paper.solve_within(instance, Request.of(instance), stages, Crew(run), tuning)


# Each solver, with the names of its stages and parts.
SOLVERS = {
    "default": (_default, [*EACH_PERIOD, *THE_WHOLE, *Part]),
    "machines": (_two_machines, list(several.STAGES)),
    "geometric": (
        _paper,
        ["weak bounds", "usual rounds", "escalation", Part.TRACKING, Part.ROUNDS],
    ),
}


def solve_all(solver: str, instances: dict[str, wf.Instance], *without: str) -> dict[str, Outcome]:
    outcomes = {}
    for name, instance in instances.items():
        began = time.perf_counter()
        # A ratio beyond 2 shows in the table.
        with warnings.catch_warnings(action="ignore"), Run() as run:
            result = SOLVERS[solver][0](instance, run, set(without))
        ratio = result.objective / result.lower_bound
        outcomes[name] = Outcome(result.objective, ratio, time.perf_counter() - began)
    return outcomes


def compare(whole: dict[str, Outcome], without: dict[str, Outcome]) -> list[str]:
    """The greatest rise of each figure, and the total time."""

    def worst(figure: Callable[[Outcome], float]) -> str:
        rise, name = max((figure(without[it]) / figure(whole[it]) - 1, it) for it in whole)
        return f"{rise:+.1%} {name}" if rise >= 0.0005 else ""

    seconds = [sum(it.seconds for it in outcomes.values()) for outcomes in (without, whole)]
    return [worst(lambda it: it.cost), worst(lambda it: it.ratio), f"{seconds[0] / seconds[1]:.2f}"]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.ablation", description=__doc__)
    parser.add_argument(
        "--jobs", type=int, nargs="+", default=_SIZES, help="of each family and shape"
    )
    parser.add_argument("--solver", choices=SOLVERS, default="default")
    options = parser.parse_args(arguments)
    solver, instances = options.solver, workloads([sized(jobs) for jobs in options.jobs])
    warm_up()
    solve_all(solver, instances)  # compiles the rare stages
    whole = solve_all(solver, instances)
    rows = [[it, *compare(whole, solve_all(solver, instances, it))] for it in SOLVERS[solver][1]]
    print(markdown_table(["Without", "Worst cost", "Worst proven ratio", "Time"], rows))


if __name__ == "__main__":
    main()
