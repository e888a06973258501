"""The ledger of one machine: the best schedule and bound of each busy period."""

from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np

from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.dispatch.priority import by_priority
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
    """A `Ledger` whose schedule is a completion time for each job."""

    def __init__(self, jobs: Jobs) -> None:
        self.jobs = jobs
        self.starts: Ints = period_starts(jobs)  # the first job of each period, and then their end
        self.sizes: Ints = np.diff(self.starts)
        cost, bound = (np.full((len(self.sizes), 2), it) for it in (LIMIT, 0))
        self._arrays = LedgerArrays(self.starts, np.empty_like(jobs.release), cost, bound)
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

    def part(self, period: int) -> tuple[Jobs, Ints]:
        """The jobs of one period, and a copy of their best completion times."""
        first, last = self.starts[period : period + 2]
        return self.jobs.between(first, last), self._arrays.completion[first:last].copy()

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
