"""The columns of one busy period over time, which tell where its gap lies."""

import numpy as np

from wflow_fast.bounds.ledger import Proving
from wflow_kernels.bounds.column_bound import least_waiting
from wflow_kernels.dispatch.stand_ins import STAND_IN
from wflow_kernels.improve.holding import trace_columns
from wflow_kernels.support.jobs import Flags, Floats, Ints

_AGE_SURCHARGE = 0.25  # on the weight of the first job


class Columns:
    """The least weight that waits at the end of each step from one release to the next."""

    def __init__(self, context: Proving, period: int, pieces: int) -> None:
        self.sketch = sketch = context.ledger.sketch(np.array([period]))
        self.jobs, self.pieces, self.stop = sketch.jobs, pieces, context.crew.stop
        self.is_job: Flags = sketch.source != STAND_IN
        self.weight: Floats = self.jobs.weight.astype(float)
        self.least: Floats = least_waiting(self.jobs, pieces, self.stop)

    def paid(self, completion: Ints) -> Floats:
        """About what a schedule pays in each step."""
        weight, release = self.jobs.weight * self.is_job, self.jobs.release
        change = weight.copy()
        np.subtract.at(change, np.searchsorted(release[1:], completion), weight)
        return np.asarray(np.cumsum(change)[:-1] * np.diff(release).astype(float))

    def excess(self, completion: Ints) -> Floats:
        """How much of that is beyond the columns."""
        return np.maximum(self.paid(completion) - self.least * np.diff(self.jobs.release), 0.0)

    def left_out(self, weight: Floats, instants: Ints, prefer_recent: bool) -> Ints:
        """`trace_columns`. Of equal jobs it leaves out the earliest, unless told otherwise."""
        if not len(instants):
            return np.zeros(len(weight), np.int64)
        if prefer_recent:
            weight = weight * (1 + _AGE_SURCHARGE * (1 - np.arange(len(weight)) / len(weight)))
        return trace_columns(self.jobs, weight, instants, self.pieces, self.stop)


def instants_by(mass: Floats, count: int) -> Ints:
    """Up to `count` ascending jobs, which end steps that are spread evenly over `mass`."""
    before = np.cumsum(mass)
    if not len(before) or before[-1] == 0:
        return np.empty(0, np.int64)
    wanted = before[-1] * ((np.arange(count) + 0.5) / count)
    return np.unique(np.searchsorted(before, wanted) + 1)
