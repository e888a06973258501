"""`solve` at its default effort on the shapes that defeat simple bounds and rules."""

import numpy as np

import wflow_fast as wf
import wflow_kernels

from . import climb, shapes
from .common import as_arrays, cases, in_yardsticks, seconds, sized, unit, warm_up

SHAPES = {
    "bait": shapes.bait,
    "crumbs": shapes.crumbs,
    "many crumbs": lambda jobs: shapes.crumbs(jobs // 2, tiny=jobs // 2),
    "backlog": shapes.backlog,
    "priceless": shapes.priceless,
    "ladder": lambda jobs: shapes.ladder(jobs, 5, 2.5),
    "batch": shapes.batch,
    "epoch": lambda jobs: shapes.stamped(jobs, 1e-3),
}


class Shapes:
    params = (cases(*SHAPES), cases(10**3, 10**5, 10**6))
    param_names = ("shape", "jobs")

    def setup(self, shape, jobs):
        warm_up()
        self.instance = wf.Instance(*SHAPES[shape](sized(jobs))[:3])
        self.result = wf.solve(self.instance)

    @unit("ratio")
    def track_proven_ratio(self, shape, jobs):
        """Target: at most 1.25."""
        return self.result.objective / self.result.lower_bound

    @unit("Y")
    def track_time(self, shape, jobs):
        """Target: at most 2 for 10^5 jobs, and 15 for 10^6."""
        return in_yardsticks(lambda: wf.solve(self.instance, threads=2), repeat=1)


class WorstShapes:
    """What `benchmarks.climb` has found."""

    def setup(self):
        self.instances = [climb.build(it) for it in cases(*climb.known_shapes().values())]

    @unit("ratio")
    def track_worst_proven_ratio(self):
        """Target: at most 1.25."""
        return max(map(climb.proven_ratio, self.instances))


class CountedEffort:
    """`solve_exact` with a fixed effort on `batch`, where uncounted work would be quadratic."""

    def setup(self):
        self.small, self.large = (shapes.batch(sized(jobs))[:3] for jobs in (10**4, 10**5))
        wflow_kernels.solve_exact(*self.small, 1000)

    @unit("ratio")
    def track_time_of_ten_times_the_jobs(self):
        """Target: far below 100."""
        large = seconds(lambda: wflow_kernels.solve_exact(*self.large, 1000))
        return large / seconds(lambda: wflow_kernels.solve_exact(*self.small, 1000))


class ColumnBound:
    """The public kernel, on one thread."""

    params = (cases("uniform", "heavy", "sqrt"), cases(32, 128, 512))
    param_names = ("family", "pieces")

    def setup(self, family, pieces):
        self.instance = wf.generate(family, sized(10**5))
        self.arrays = np.array(as_arrays(self.instance))
        self.bound = wflow_kernels.column_bound(*self.arrays, pieces)

    def time_bound(self, family, pieces):
        wflow_kernels.column_bound(*self.arrays, pieces)

    @unit("%")
    def track_gap_of_wsrpt(self, family, pieces):
        return 100 * (1 - self.bound / wf.simulate(self.instance).objective)
