"""Appendix A: scale and round the jobs so that the weights are polynomial in n and P.

The numbers outgrow 64 bits at a few dozen jobs, so they are Python integers in object arrays.
"""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflow_fast.errors import InputError
from wflow_fast.geometric.grid import Shape
from wflow_fast.model.instance import Instance, core_of, without_breaks
from wflow_fast.model.schedule import Schedule, completion_ticks, schedule_from_ticks
from wflow_fast.pickles import Pickled, State
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.support.jobs import LIMIT, Ints


@dataclass(frozen=True, eq=False)
class Scaling(Pickled):
    """The scaled jobs in order of release, and the way back to the `original` ones.

    Jobs without work are left out, and so are those whose scaled weight is below 1/ε.
    """

    original: Instance
    release: NDArray[np.object_]
    processing: NDArray[np.object_]
    weight: NDArray[np.object_]
    _kept: Ints  # positions in the core's jobs

    @property
    def job(self) -> Ints:
        """The input index of each scaled job."""
        return core_of(self.original).input_indices()[self._kept]

    @cached_property
    def instance(self) -> Instance:
        """The scaled jobs for a solver; raises `InputError` if they do not fit in 64 bits."""
        horizon = self.release.max(initial=0) + self.processing.sum()
        if max(horizon, self.weight.sum()) > LIMIT:
            raise InputError(
                f"the scaled jobs have a horizon of {horizon} and a total weight of "
                f"{self.weight.sum()}, but each must stay below 2^62; solve them unscaled"
            )
        columns = (self.release, self.processing, self.weight)
        return Instance(*(column.astype(np.int64) for column in columns))

    def restore(self, schedule: Schedule) -> Schedule:
        """Run the original jobs in the order in which `schedule` completes the scaled ones.

        No job ends later than its scaled twin, and the jobs left out get the time that remains.
        """
        if not isinstance(schedule, Schedule) or schedule.instance is not self.instance:
            raise InputError("schedule must be a Schedule for this scaling's instance")
        jobs = core_of(self.original).jobs
        priority = np.full(len(jobs.release), LIMIT + 1)
        priority[self._kept] = completion_ticks(schedule)
        return schedule_from_ticks(self.original, by_priority(jobs, priority))

    def _state(self) -> State:
        # With `instance` if it is made, since `restore` knows it by identity.
        return dict(vars(self))


def scale(instance: Instance, *, epsilon: float = 0.5) -> Scaling:
    """Scale the shortest job to 2n²/ε and the heaviest to 4n²P/ε², and round everything up.

    If a schedule is within a factor α of the scaled optimum, `Scaling.restore` gives one within
    α·(1+ε)³ + ε of the original optimum.
    """
    inverse = Shape.of(epsilon, branching=2).inverse  # no grid is built, so any K will do
    jobs = core_of(without_breaks(instance, "the paper's scaling")).jobs
    release, processing, weight = (column.astype(object) for column in jobs)
    squared = len(release) ** 2
    stretch = Fraction(2 * squared * inverse, processing.min(initial=LIMIT))
    release, processing = _round_up(release, stretch), _round_up(processing, stretch)
    # The paper's dummy job only makes P the longest time; its negligible weight removes it again.
    heaviest = 4 * squared * inverse**2 * processing.max(initial=0)
    boost = Fraction(heaviest, weight.max(initial=1))
    kept = np.flatnonzero(weight * boost.numerator >= inverse * boost.denominator)
    return Scaling(instance, release[kept], processing[kept], _round_up(weight[kept], boost), kept)


def _round_up(values: NDArray[Any], factor: Fraction) -> NDArray[Any]:
    return np.asarray(-(-values * factor.numerator // factor.denominator))
