"""The ledger of one machine: the best schedule and bound of each busy period."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from wflow_kernels.dispatch.periods import period_costs, period_starts, total
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.dispatch.stand_ins import Sketch, adopt_sketch, sketch_periods
from wflow_kernels.support.clock import NO_STOPS, Clock
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays, adopt, adopt_period, measure, raise_bounds
from wflow_kernels.support.wide import Wides, load, store

Output = TypeVar("Output")

# Enough work to hide the cost of a task, and little enough to balance threads and stay in cache.
BLOCK_JOBS = 2**15


def blocks_of(starts: Ints, jobs_each: int) -> list[Ints]:
    """The busy periods in consecutive runs of about `jobs_each` jobs."""
    cuts = np.unique(np.searchsorted(starts, np.arange(0, starts[-1], jobs_each), "right") - 1)
    return [np.arange(*ends) for ends in pairwise([*cuts.tolist(), len(starts) - 1])]


class PeriodLedger:
    """A `Ledger` whose schedule is a completion time for each job, in the `clock`'s work time."""

    def __init__(self, jobs: Jobs, clock: Clock = NO_STOPS) -> None:
        self.jobs, self.clock = jobs, clock
        self.starts: Ints = period_starts(jobs)  # the first job of each period, and then their end
        self.sizes: Ints = np.diff(self.starts)
        cost, bound = (np.full((len(self.sizes), 2), it) for it in (LIMIT, 0))
        self._arrays = LedgerArrays(self.starts, np.empty_like(jobs.release), cost, bound, clock)
        blocks = blocks_of(self.starts, BLOCK_JOBS)
        # The largest go first, so that no thread is left with one at the end.
        self.blocks = sorted(blocks, key=lambda it: -self.sizes[it].sum())

    def bind(self, kernel: Callable[..., Output], *arguments: Any) -> Callable[..., Output]:
        """A `kernel` that takes `LedgerArrays` first, with this ledger and further `arguments`."""
        return partial(kernel, self._arrays, *arguments)

    def totals(self) -> tuple[int, int]:
        """The cost and the bound, in ticks."""
        return total(self._arrays.cost), total(self._arrays.bound)

    def schedule(self) -> Ints:
        """The best completion times, only to be read."""
        return self._arrays.completion

    def bounds(self) -> Wides:
        """The bound of each period, only to be read."""
        return self._arrays.bound

    def costs_and_gaps(self) -> tuple[Floats, Floats]:
        """The cost of each period, and that less its bound."""
        costs, gaps = np.empty((2, len(self.sizes)))
        measure(self._arrays, costs, gaps)
        return costs, gaps

    def gaps(self) -> Floats:
        """The cost less the bound of each period."""
        return self.costs_and_gaps()[1]

    def ratios(self) -> Floats:
        """The cost over the bound of each period."""
        costs, gaps = self.costs_and_gaps()
        return 1 + gaps / np.maximum(costs - gaps, 1.0)

    def beyond(self, ratio: float, among: Ints | None = None) -> Ints:
        """The periods that are not proven within `ratio`, the longest first."""
        unproven = self.ratios() > ratio
        periods = np.flatnonzero(unproven) if among is None else among[unproven[among]]
        return periods[np.argsort(-self.sizes[periods], kind="stable")]

    def ratio(self, period: int) -> float:
        """That of one period, for the thread that works on it."""
        cost, bound = self.standing(period)
        return 1 + (cost - bound) / max(bound, 1)

    def standing(self, period: int) -> tuple[int, int]:
        """The cost and the bound of one period."""
        return load(self._arrays.cost, period), load(self._arrays.bound, period)

    def sketch(self, periods: Ints) -> Sketch:
        """A copy of `periods` for heuristics that know no clock, to improve and then to `keep`."""
        return sketch_periods(self._arrays, periods, self.jobs)

    def keep(self, sketch: Sketch) -> None:
        """Keep its order of completion in each period where that costs less."""
        adopt_sketch(self._arrays, sketch, self.jobs)

    def improve(self, heuristic: Callable[..., None], periods: Ints, option: Any) -> None:
        """Run such a kernel, which takes `LedgerArrays`, `periods`, the jobs and an `option`."""
        if len(self.clock) == 1:
            heuristic(self._arrays, periods, self.jobs, option)
            return
        sketch = self.sketch(periods[(self._arrays.cost != self.bounds())[periods].any(axis=1)])
        _, starts, jobs, completion, _ = sketch
        costs = period_costs(jobs, starts, completion)
        arrays = LedgerArrays(starts, completion, costs, np.zeros_like(costs), NO_STOPS)
        heuristic(arrays, np.arange(len(costs)), jobs, option)
        self.keep(sketch)

    def propose(self, period: int, completion: Ints) -> None:
        """Keep these completion times of a period's jobs if they cost less."""
        first, last = self.starts[period : period + 2]
        adopt_period(self._arrays, period, self.jobs.between(first, last), completion)

    def adopt(self, completion: Ints) -> None:
        """Keep these completion times of all jobs in each period where they cost less."""
        adopt(self._arrays, np.arange(len(self.sizes)), self.jobs, completion)

    def offer(self, schedule: Ints) -> None:
        """`adopt` the schedule that meets these completion times by earliest deadline first."""
        self.adopt(by_priority(self.jobs, schedule))

    def prove(self, period: int, bound: int) -> None:
        """Keep this bound of a period if it is higher."""
        store(self._arrays.bound, period, max(bound, load(self._arrays.bound, period)))

    def prove_each(self, bounds: Wides, periods: Ints | None = None) -> None:
        """`prove` for `periods`, or for all."""
        periods = np.arange(len(self.sizes)) if periods is None else periods
        raise_bounds(self._arrays, periods, bounds)
