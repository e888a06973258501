"""All that the stages of the solver know about one set of jobs."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.runtime.run import Run
from wflow_kernels.bounds.sweeps import fill_shares
from wflow_kernels.bounds.tops import BAND, Tops, add_regrets
from wflow_kernels.dispatch.forest import MOST_JOBS, NODE, Forest
from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.ledger import Ledger, adopt, measure
from wflow_kernels.support.wide import load, store

# Enough work to hide the cost of a task, and little enough to balance threads and stay in cache.
BLOCK_JOBS = 2**15

Work = Callable[[], object]


def blocks_of(starts: Ints, jobs_each: int) -> list[Ints]:
    """The busy periods in consecutive runs of about `jobs_each` jobs."""
    cuts = np.unique(np.searchsorted(starts, np.arange(0, starts[-1], jobs_each), "right") - 1)
    return [np.arange(*ends) for ends in pairwise([*cuts.tolist(), len(starts) - 1])]


def perform(run: Run, works: list[Work]) -> None:
    """Do independent pieces of work on the threads, in the given order."""
    run.map(lambda work: work(), works)


class Knowledge:
    """The best schedule and bound of each busy period, and the regrets of its tops."""

    def __init__(self, jobs: Jobs) -> None:
        count = len(jobs.release)
        if count > MOST_JOBS:
            raise InputError(f"solve takes at most {MOST_JOBS:,} jobs, not {count:,}")
        starts = period_starts(jobs)
        costs = np.empty((3, len(starts) - 1, 2), np.int64)
        self.jobs = jobs
        self.ledger = Ledger(starts, np.empty(count, np.int64), *costs)
        forest = Forest(np.empty(count, NODE), np.empty(count, np.int64))
        self.tops = Tops(forest, np.zeros(count), np.zeros(count), np.zeros(count, BAND))
        self.sizes: Ints = np.diff(starts)
        # The largest go first, so that no thread is left with one at the end.
        self.blocks = sorted(blocks_of(starts, BLOCK_JOBS), key=lambda it: -self.sizes[it].sum())

    def totals(self) -> tuple[int, int]:
        """The cost and the bound, in ticks."""
        return total(self.ledger.cost), total(self.ledger.bound)

    def costs_and_gaps(self) -> tuple[Floats, Floats]:
        """The cost of each period, and that less its bound."""
        costs, gaps = np.empty((2, len(self.sizes)))
        measure(self.ledger, costs, gaps)
        return costs, gaps

    def gaps(self) -> Floats:
        """The cost less the bound of each period."""
        return self.costs_and_gaps()[1]

    def ratios(self) -> Floats:
        """The cost over the bound of each period."""
        costs, gaps = self.costs_and_gaps()
        return 1 + gaps / np.maximum(costs - gaps, 1.0)

    def ratio(self, period: int) -> float:
        """That of one period, for the thread that works on it."""
        cost, bound = self.standing(period)
        return 1 + (cost - bound) / max(bound, 1)

    def standing(self, period: int) -> tuple[int, int]:
        """The cost and the bound of one period."""
        return load(self.ledger.cost, period), load(self.ledger.bound, period)

    def part(self, period: int) -> tuple[Jobs, Ints]:
        """The jobs of one period, and a copy of their best completion times."""
        first, last = self.ledger.starts[period : period + 2]
        return self.jobs.between(first, last), self.ledger.completion[first:last].copy()

    def shares(self, period: int) -> Floats:
        """How much of each job of an open period counts whole in the column bound, by its lag."""
        first, last = self.ledger.starts[period : period + 2].tolist()
        share = np.empty(last - first)
        fill_shares(
            self.jobs.between(first, last), self.tops.forest.nodes[first:last], first, share
        )
        return share

    def offer(self, period: int, completion: Ints) -> None:
        """Keep these completion times of a period's jobs if they cost less."""
        ledger, span = self.ledger, slice(period, period + 1)
        first, last = ledger.starts[period : period + 2]
        wides = ledger.cost[span], ledger.bound[span], ledger.lp_bound[span]
        alone = Ledger(np.array([0, last - first]), ledger.completion[first:last], *wides)
        adopt(alone, np.zeros(1, np.int64), self.jobs.between(first, last), completion)

    def prove(self, period: int, bound: int) -> None:
        """Keep this bound of a period if it is higher."""
        store(self.ledger.bound, period, max(bound, load(self.ledger.bound, period)))

    def learn(self, tasks: Records, periods: Ints) -> None:
        """Raise the bounds of `periods` by the regrets that `tasks` have proven."""
        add_regrets(self.ledger, periods, self.jobs, self.tops, tasks)

    def regret_within(self, tasks: Records) -> Floats:
        """The regret proven for each top, by its own searches or by those of the tops inside it."""
        nodes = tasks["node"]
        return np.asarray(np.maximum(self.tops.regret[nodes], self.tops.inside[nodes]))
