"""The best schedule and bound of each busy period. Costs only fall, and bounds only rise."""

import copy
from itertools import pairwise

import numpy as np

from wflow_fast.errors import InputError
from wflow_kernels.bounds.charges import CHARGE, open_charges
from wflow_kernels.bounds.tops import Tops, add_regrets, unproven_regrets
from wflow_kernels.dispatch.forest import MOST_JOBS, NODE, Forest
from wflow_kernels.dispatch.periods import period_costs, period_starts, total
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.ledger import LedgerArrays, adopt, adopt_period, measure
from wflow_kernels.support.wide import load, store

# Enough work to hide the cost of a task, and little enough to balance threads and stay in cache.
BLOCK_JOBS = 2**15


def blocks_of(starts: Ints, jobs_each: int) -> list[Ints]:
    """The busy periods in consecutive runs of about `jobs_each` jobs."""
    cuts = np.unique(np.searchsorted(starts, np.arange(0, starts[-1], jobs_each), "right") - 1)
    return [np.arange(*ends) for ends in pairwise([*cuts.tolist(), len(starts) - 1])]


class Ledger:
    """All that the stages know about one set of jobs; kernels take its `arrays` and `tops`."""

    def __init__(self, jobs: Jobs) -> None:
        count = len(jobs.release)
        if count > MOST_JOBS:
            raise InputError(f"a solver takes at most {MOST_JOBS:,} jobs, not {count:,}")
        starts = period_starts(jobs)
        costs = np.empty((3, len(starts) - 1, 2), np.int64)
        self.jobs = jobs
        self.arrays = LedgerArrays(starts, np.empty(count, np.int64), *costs)
        forest = Forest(np.empty(count, NODE), np.empty(count, np.int64))
        self.tops = Tops(forest, np.zeros(count), np.zeros(count))
        self.sizes: Ints = np.diff(starts)
        # The largest go first, so that no thread is left with one at the end.
        self.blocks = sorted(blocks_of(starts, BLOCK_JOBS), key=lambda it: -self.sizes[it].sum())

    def totals(self) -> tuple[int, int]:
        """The cost and the bound, in ticks."""
        return total(self.arrays.cost), total(self.arrays.bound)

    def costs_and_gaps(self) -> tuple[Floats, Floats]:
        """The cost of each period, and that less its bound."""
        costs, gaps = np.empty((2, len(self.sizes)))
        measure(self.arrays, costs, gaps)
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
        return load(self.arrays.cost, period), load(self.arrays.bound, period)

    def part(self, period: int) -> tuple[Jobs, Ints]:
        """The jobs of one period, and a copy of their best completion times."""
        first, last = self.arrays.starts[period : period + 2]
        return self.jobs.between(first, last), self.arrays.completion[first:last].copy()

    def shares(self, period: int) -> Floats:
        """How much of each job of an open period counts whole in the column bound, by its lag."""
        first, last = self.arrays.starts[period : period + 2].tolist()
        charges = np.empty(last - first, CHARGE)
        open_charges(
            self.jobs.between(first, last), self.tops.forest.nodes[first:last], first, charges
        )
        return np.asarray(charges["last"], float)

    def propose(self, period: int, completion: Ints) -> None:
        """Keep these completion times of a period's jobs if they cost less."""
        first, last = self.arrays.starts[period : period + 2]
        adopt_period(self.arrays, period, self.jobs.between(first, last), completion)

    def adopt(self, completion: Ints) -> None:
        """Keep these completion times of all jobs in each period where they cost less."""
        adopt(self.arrays, np.arange(len(self.sizes)), self.jobs, completion)

    def restart_from(self, completion: Ints) -> None:
        """Replace the schedule, even by a dearer one."""
        self.arrays.completion[:] = completion
        self.arrays.cost[:] = period_costs(self.jobs, self.arrays.starts, completion)

    def draft(self) -> "Ledger":
        """A ledger that shares all bounds with this one, but keeps its schedules to itself."""
        draft, (_, completion, cost, *_) = copy.copy(self), self.arrays
        draft.arrays = self.arrays._replace(completion=completion.copy(), cost=cost.copy())
        return draft

    def prove(self, period: int, bound: int) -> None:
        """Keep this bound of a period if it is higher."""
        store(self.arrays.bound, period, max(bound, load(self.arrays.bound, period)))

    def learn(self, tasks: Records, periods: Ints) -> None:
        """Raise the bounds of `periods` by the regrets that `tasks` have proven."""
        add_regrets(self.arrays, periods, self.tops, tasks)

    def gaps_by_regrets(self, periods: Ints) -> Floats:
        """About the cost of each of `periods`, less its LP bound and the regret proven for it."""
        return unproven_regrets(self.arrays, periods, self.tops)

    def regret_within(self, tasks: Records) -> Floats:
        """The regret proven for each top, by its own searches or by those of the tops inside it."""
        nodes = tasks["node"]
        return np.asarray(np.maximum(self.tops.regret[nodes], self.tops.inside[nodes]))
