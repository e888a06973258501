"""The paper's algorithm: its four kernels against their plain Python twins, and the whole."""

import sys
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from unittest import mock

import numpy as np

import wflow_fast as wf
from wflow_fast import geometric
from wflow_fast.geometric import attempt
from wflow_fast.geometric.bundles import find_bundles
from wflow_fast.geometric.dp import Limits, cheapest_cover
from wflow_fast.geometric.guesses import EVERY_PREFIX
from wflow_fast.geometric.pipeline import DEFAULT_LIMITS, guide_of
from wflow_fast.geometric.reduction import layout_of
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.geometric.coverage import find_violation
from wflow_kernels.geometric.greedy import greedy_select, read_budgets
from wflow_kernels.geometric.segments import build_strips, deadlines, select_until
from wflow_kernels.geometric.tree_dp import Task

from .common import (
    FAMILIES,
    SMOKE,
    as_lists,
    cases,
    in_yardsticks,
    known_optima,
    limited,
    seconds,
    sized,
    stretched,
    unit,
)

# The twins and traps belong to the tests, which asv does not install. The checkout must not go in
# front of the installed library, and other packages install a `tests` of their own.
sys.modules.setdefault("tests", ModuleType("tests")).__path__ = [
    str(Path(__file__).parents[1] / "tests")
]
from tests.reference import covering, tree_dp  # noqa: E402
from tests.solver import traps  # noqa: E402

SHIFT = -5
KERNELS = ["segments", "coverage", "greedy_select", "table_merging"]


def one_busy_period(jobs, load):
    """`uniform` jobs with the idle time cut out, since the twins take a single period."""
    release, processing, weight = map(np.array, as_lists(wf.generate("uniform", jobs, load=load)))
    before = np.cumsum(processing) - processing
    release -= np.maximum.accumulate(np.maximum(release - before + 1, 0))
    return wf.Instance(np.maximum(release, 0), processing, weight)


def kernel_call(name, problem, limits):
    """One of the four kernels, with its input made and its code compiled."""
    guide = guide_of(problem)
    bundles = find_bundles(problem, 2)
    budgets = read_budgets(problem, bundles, guide.selection[bundles.strip])
    task = Task(problem, EVERY_PREFIX, guide, np.zeros(1, np.int64))
    call = {
        "segments": lambda: build_strips(problem.jobs.release, problem.grid),
        "coverage": lambda: find_violation(problem, guide.selection),
        "greedy_select": lambda: greedy_select(problem, bundles, budgets, 0.5),
        "table_merging": lambda: cheapest_cover(task, limits),
    }[name]
    call()
    return call


def twin_call(name, instance, problem):
    """The twin of `kernel_call`, on the same input."""
    jobs, branching = list(zip(*as_lists(instance), strict=True)), problem.grid.branching
    if name == "segments":
        return lambda: covering.strips(jobs, branching, SHIFT, 1)
    strips = covering.strips(jobs, branching, SHIFT, 1)
    selection, epsilon = guide_of(problem).selection.tolist(), Fraction(1, 2)
    if name == "table_merging":
        return lambda: tree_dp.cheapest_cover(jobs, strips, branching, SHIFT, 1)
    if name == "coverage":
        rays = covering.rays(jobs, strips)
        return lambda: covering.violated(jobs, strips, selection, rays)
    guesses = []
    for part in covering.bundles(jobs, strips, epsilon):
        members = [strips[at] for at in part]
        guesses.append((members, covering.budgets(jobs, members, [selection[at] for at in part])))
    return lambda: [covering.greedy_select(jobs, *guess, epsilon) for guess in guesses]


class Kernels:
    params = (cases(*KERNELS), cases(10**4, 10**5), cases(1, 10**6), cases(0.9, 2.0))
    param_names = ("kernel", "jobs", "stretch", "load")

    def setup(self, kernel, jobs, stretch, load):
        instance = stretched(wf.generate("uniform", sized(jobs), load=load), stretch)
        self.call = kernel_call(
            kernel, layout_of(geometric.reduce(instance)).problem, DEFAULT_LIMITS
        )

    def time_kernel(self, kernel, jobs, stretch, load):
        self.call()

    def peakmem_kernel(self, kernel, jobs, stretch, load):
        self.call()


class Twins:
    params = KERNELS  # all, also in a smoke run: each has code of its own
    param_names = ("kernel",)

    @unit("ratio")
    def track_speed_up_over_twin(self, kernel):
        """Target: at least 50. K is 2, at which the twins list the fewest segments."""
        jobs = {"coverage": 200, "table_merging": 16}.get(kernel, 2000)
        instance = one_busy_period(8 if SMOKE else jobs, load=0.9)
        problem = layout_of(geometric.reduce(instance, branching=2, offset=(SHIFT, 1))).problem
        compiled = kernel_call(kernel, problem, Limits(None, DEFAULT_LIMITS.memory))
        return seconds(twin_call(kernel, instance, problem), 2) / seconds(compiled, 10)


def percent_below_wsrpt(result):
    return 100 * (1 - result.objective / wf.simulate(result.schedule.instance).objective)


class Solve:
    """Defaults, and the first pass alone. All times are multiplied by `stretch`."""

    params = (
        cases(
            *((family, 10**5, 1, 0.9) for family in FAMILIES),
            ("uniform", 10**6, 1, 0.9),
            ("uniform", 10**5, 10**6, 0.9),
            ("uniform", 10**5, 1, 2.0),
        ),
        [None, 1],
    )
    param_names = ("family, jobs, stretch, load", "rounds")

    def setup(self, case, rounds):
        family, jobs, stretch, load = case
        instance = stretched(wf.generate(family, sized(jobs), load=load), stretch)
        self.solve = lambda: geometric.solve(instance, rounds=rounds)
        geometric.solve(wf.generate("uniform", 300), rounds=2)

    @unit("Y")
    def track_time(self, case, rounds):
        """Targets: 4 for 10^5 `uniform` jobs, 12 times that for 10^6; 5 for one pass at load 2."""
        return in_yardsticks(self.solve, repeat=1)

    def peakmem_solve(self, case, rounds):
        """Target: 1 GB for 10^6 jobs."""
        self.solve()

    @unit("%")
    def track_cost_below_wsrpt(self, case, rounds):
        """Target with defaults: above 0."""
        return percent_below_wsrpt(self.solve())

    @unit("%")
    def track_gap(self, case, rounds):
        """Target with defaults on `uniform`: at most 2.5."""
        return 100 * self.solve().gap


def random_deadlines(problem, tried, stop):
    """In place of the DP: each job's flow time, times a random factor, rounded to the grid."""
    release = problem.jobs.release
    noise = np.random.default_rng(tried.seed).lognormal(0, 0.5, len(release))
    wished = release + ((tried.completion - release) * noise).astype(np.int64)
    feasible = by_priority(problem.jobs, wished)
    return deadlines(problem.strips, select_until(problem.strips, feasible))


class WhatTheDpEarns:
    """4,000 jobs for 5 s, with rounds that differ only in where their deadlines come from."""

    params = (cases(*FAMILIES), ["dp", "random"])
    param_names = ("family", "deadlines")

    @unit("%")
    def track_cost_below_wsrpt(self, family, source):
        """Targets for the DP: 0.25 on `uniform`, 0.18 on `heavy`."""
        choose = attempt.choose_deadlines if source == "dp" else random_deadlines
        instance = wf.generate(family, sized(4000))
        with mock.patch.object(attempt, "choose_deadlines", choose):
            geometric.solve(wf.generate("uniform", 300), rounds=2)
            return percent_below_wsrpt(geometric.solve(instance, time_limit=limited(5)))


class KnownOptima:
    params = (None, 1)
    param_names = ("rounds",)

    def setup(self, rounds):
        self.known = known_optima()

    def ratios(self, rounds):
        return [geometric.solve(jobs, rounds=rounds).objective / best for jobs, best in self.known]

    @unit("ratio")
    def track_mean_cost_over_optimum(self, rounds):
        """Target with defaults: at most 1.002."""
        return np.mean(self.ratios(rounds))

    @unit("ratio")
    def track_worst_cost_over_optimum(self, rounds):
        return max(self.ratios(rounds))


class Traps:
    """The cost over the best known after 5 s."""

    def ratio(self, instance, best):
        return geometric.solve(instance, time_limit=limited(5)).objective / best

    def setup(self):
        geometric.solve(wf.generate("uniform", 300), rounds=2)

    @unit("ratio")
    def track_worst_dusty_trap(self):
        """Target: at most 1.03."""
        shapes = cases((20, 10_000, 60, 5000), (25, 30_000, 3, 20_000), (20, 30_000, 60, 20_000))
        scenes = (
            traps.dusty(traps.trap(severity, sized(length), decoys), sized(dust))
            for severity, length, decoys, dust in shapes
        )
        return max(self.ratio(*traps.with_best_known(scene)) for scene in scenes)

    @unit("ratio")
    def track_mean_knapsack(self):
        """Target: at most 1.04."""
        shapes = [(seed, 14 + 6 * (seed % 2), 1 + seed % 3) for seed in cases(*range(100, 108))]
        jobs = (traps.knapsack(*shape, length=sized(20_000 // shape[-1])) for shape in shapes)
        return np.mean([self.ratio(*case) for case in jobs])
