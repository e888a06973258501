"""`solve` around breaks, beside the same load without them."""

import numpy as np

import wflow_fast as wf

from .common import cases, seconds, sized, unit, warm_up


def in_shifts(family, jobs, breaks, machines=1):
    """At load 0.9, with a tenth of the time in so many evenly spaced breaks of all machines."""
    span = wf.generate(family, jobs, load=0.81, machines=machines).release.max()
    start = ((np.arange(breaks) + 0.5) * span / breaks).astype(int)
    spans = np.column_stack([start, start + round(0.1 * span / breaks)])
    return wf.generate(family, jobs, machines=machines, breaks=spans)


class TenthOfTheTime:
    params = (cases("uniform", "heavy"), cases(100, 1000, 10_000), cases(1, 4))
    param_names = ("family", "breaks", "machines")

    def setup(self, family, breaks, machines):
        warm_up()
        self.plain = wf.generate(family, sized(10**5), machines=machines)
        self.instance = in_shifts(family, sized(10**5), sized(breaks), machines)
        self.result = wf.solve(self.instance)

    @unit("%")
    def track_gap(self, family, breaks, machines):
        """Target on one machine: 2 for "uniform", and 6.5 for "heavy"."""
        return 100 * self.result.gap

    @unit("ratio")
    def track_time_over_that_without_breaks(self, family, breaks, machines):
        """Target: at most 2."""
        return seconds(lambda: wf.solve(self.instance)) / seconds(lambda: wf.solve(self.plain))
