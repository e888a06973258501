"""The ledger of several machines, which have no busy periods to treat on their own."""

from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from wflow_fast.frame.stage import Context, checked_count
from wflow_fast.machines.valuation import Prices, Valuation
from wflow_fast.model.core import Core
from wflow_fast.model.placing import one_pool, run_by_rank
from wflow_fast.policies.several import discipline_of
from wflow_kernels.dispatch.figures import weighted_sum
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.seating import join_pieces
from wflow_kernels.support.jobs import Ints, Jobs


class Found(NamedTuple):
    """A schedule and its cost. Of a warm start, which may lie between ticks, only the cost."""

    cost: int
    completion: Ints | None = None
    pieces: Pieces | None = None

    @classmethod
    def of(cls, jobs: Jobs, pieces: Pieces, count: int) -> "Found":
        """From the first `count` of some `pieces`, in which each job's are in time order."""
        completion = np.empty_like(jobs.release)
        count = join_pieces(Pieces(*(column[:count] for column in pieces)), completion)
        return cls(flow_cost(jobs, completion), completion, Pieces(*(it[:count] for it in pieces)))


class MachineLedger:
    """A `Ledger` that starts with WSRPT, and with the bound that no job waits: prices of 0."""

    def __init__(self, core: Core) -> None:
        checked_count(jobs := core.jobs)
        self.jobs, self.machines, self.roster = jobs, core.usable_machines, core.roster()
        discipline = discipline_of("wsrpt", jobs)
        self.wsrpt, pieces = run_by_rank(jobs, discipline, one_pool(jobs, self.roster))
        self.valuation = Valuation(core, self.wsrpt)
        self.best = Found(flow_cost(jobs, self.wsrpt), self.wsrpt, Pieces(*pieces[:3]))
        self._bound: int | Fraction = weighted_sum(jobs.weight, jobs.processing)
        # The best prices, and what they alone prove.
        self.prices = Prices(np.zeros(1, np.int64), np.zeros(0, np.int64))
        self.priced: int | Fraction = self._bound
        self.hint: Ints | None = None  # an order of the jobs that may give a better schedule

    def totals(self) -> tuple[int, int | Fraction]:
        """The cost and the bound, in ticks."""
        return self.best.cost, self._bound

    def gap(self) -> float:
        """The share of the cost that is not proven necessary."""
        return float(1 - self._bound / self.best.cost) if self.best.cost else 0.0

    def offer(self, schedule: Found) -> None:
        """Keep `schedule` if it costs less."""
        if schedule.cost < self.best.cost:
            self.best = schedule

    def prove(self, bound: int | Fraction, prices: Prices | None = None) -> None:
        """Keep `bound` if it is higher, and the `prices` that prove it if they are the best."""
        self._bound = max(self._bound, bound)
        if prices is not None and bound > self.priced:
            self.priced, self.prices = bound, prices._replace(prices=prices.prices.copy())


Placing: TypeAlias = Context[MachineLedger]
