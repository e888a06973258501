"""The work that raises the bound by columns: sweeps with larger fronts, and then better charges."""

from functools import partial

import numpy as np

from wflow_fast.bounds.relay import sweep_in_relay
from wflow_fast.frame.bids import Bids, Choice, even_runs
from wflow_fast.frame.crew import Crew, Work
from wflow_fast.frame.ledger import BLOCK_JOBS, Ledger
from wflow_fast.frame.stage import Context
from wflow_kernels.bounds.charges import CHARGE
from wflow_kernels.bounds.sweeps import MOST_PIECES, ORDER, Ground, sweep_periods
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Records
from wflow_kernels.support.ledger import raise_bounds
from wflow_kernels.support.wide import Wides

_FIRST_PIECES, _GROWTH = 256, 4
_OPERATIONS_PER_JOB = 240  # of each front, in the first pass
# A period is swept from this relative gap on, and from the second however long its fronts get.
_WORTH_TRYING, _WORTH_PATIENCE = 0.03, 0.1
_GENEROUS_JOBS = 2**17  # an instance of this size halves those gaps and doubles the operations
_TRAP_RATIO, _TRAP_PIECES = 2.0, 64  # beyond this ratio, the cheap front of whole jobs goes first
# Below this relative gap, charges start plain. Exact fronts then reach at least the LP bound.
_LITTLE_POSING = 0.005
_MOST_LESSONS = 30  # after these, charges hardly move

# Rough estimates, which only order the work: operations for each job, and shares of the open gap.
_FIRST_COST, _COST_GROWTH = 600.0, 2.5
_SHARE_OF_FIRST, _SHARE_OF_SECOND, _LEAST_SHARE = 0.02, 0.1, 0.001


class Sweeps:
    """A `Bidder`. A period's fronts grow until they are exact, and then its charges improve."""

    def __init__(self, context: Context) -> None:
        ledger, crew = self._ledger, self._crew = context.ledger, context.crew
        self._generosity = min(1 + _GENEROUS_JOBS / max(context.effort.jobs, 1), 8.0)
        self._ground = _ground(ledger, np.empty(len(ledger.jobs.release), CHARGE), crew)
        self._next = _orders(np.flatnonzero(ledger.gaps()), _FIRST_PIECES)
        self._rise = np.zeros(len(self._next))  # of its own bound, that the next sweep should bring
        self._cost = _FIRST_COST * ledger.sizes[self._next["period"]]
        self._chosen: Ints = np.empty(0, np.int64)
        self._batch = _Batch(self._next[:0], self._ground)

    def first_pass(self, patient: bool) -> None:
        """Sweep the periods that have had no sweep, where their gap is worth it."""
        orders, sizes = self._next, self._ledger.sizes[self._next["period"]]
        costs, gaps = (it[orders["period"]] for it in self._ledger.costs_and_gaps())
        worth = self._generosity * gaps / costs >= (_WORTH_PATIENCE if patient else _WORTH_TRYING)
        self._choose(np.flatnonzero(worth & (orders["bound"] == 0)))
        self._batch.orders["allowed"] = _OPERATIONS_PER_JOB * self._generosity * sizes[self._chosen]
        self._batch.orders["patient"] = patient
        sizes, relayed = sizes[self._chosen], 0
        if self._crew.threads > 1 and len(sizes) and sizes[0] > max(BLOCK_JOBS, sizes[1:].sum()):
            self._batch.bounds[:1] = sweep_in_relay(
                self._batch.orders[:1], self._ground, self._crew
            )
            relayed = 1
        self._crew.perform(self._batch.works(sizes.astype(float), self._crew.threads, relayed))
        self.finish()
        orders["patient"] = True
        orders["plain"] = (gaps < _LITTLE_POSING * costs) & (orders["bound"] == 0)

    def swept(self) -> Ints:
        """The periods that have had a sweep."""
        return self._next["period"][self._next["bound"] > 0]

    def bids(self, gaps: Floats) -> Bids:
        """One for each period that a sweep may still help."""
        orders = self._next
        kept = (gaps[orders["period"]] > 0) & (orders["lessons"] < _MOST_LESSONS)
        kept &= orders["pieces"] <= MOST_PIECES
        orders, self._rise, self._cost = orders[kept], self._rise[kept], self._cost[kept]
        self._next, gap = orders, gaps[orders["period"]]
        costs = self._ledger.costs_and_gaps()[0][orders["period"]]
        # The searches may have got ahead. All later sweeps add about three times the next rise.
        behind = np.maximum(costs - gap - orders["bound"], 0.0)
        gain = np.clip(self._rise - behind / 3, _LEAST_SHARE * gap, gap)
        return Bids(np.where(orders["bound"] > 0, gain, _SHARE_OF_FIRST * gap), self._cost)

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen sweeps, which write nothing to the ledger."""
        self._next["allowed"] = np.minimum(choice.allowed / 2, 2.0**62)
        self._choose(np.flatnonzero(choice.chosen))
        works = self._batch.works(self._cost[self._chosen], self._crew.threads)
        return works, np.empty(0, np.int64)

    def finish(self) -> float:
        """Enter the bounds, plan the next sweeps, and return the operations."""
        chosen, done = self._chosen, self._batch.orders
        self._batch.enter(self._ledger)
        before, finished = self._next["bound"][chosen], done["bound"] > 0
        grows = finished & done["thinned"]
        # What a larger front gains shrinks as fast as the front grows. Charges gain unevenly.
        rise = np.maximum(done["bound"] - before, 0.0)
        rise = np.where(grows, rise / _GROWTH, 0.5 * rise + 0.25 * self._rise[chosen])
        own_gap = self._ledger.costs_and_gaps()[0][done["period"]] - done["bound"]
        self._rise[chosen] = np.where(before == 0, _SHARE_OF_SECOND * own_gap, rise)
        cost = done["operations"] * np.where(grows, _COST_GROWTH, 1)
        self._cost[chosen] = np.where(finished, cost, np.maximum(2 * cost, self._cost[chosen]))
        done["pieces"][grows] *= _GROWTH
        done["lessons"][grows & done["plain"]] = 0
        done["bound"] = np.maximum(done["bound"], before)
        self._next[chosen] = done
        return float(done["operations"].sum())

    def _choose(self, chosen: Ints) -> None:
        self._chosen = chosen[np.argsort(-self._cost[chosen], kind="stable")]
        self._batch = _Batch(self._next[self._chosen], self._ground)


def sweep_short_fronts(context: Context) -> None:
    """One sweep of each period with a fair gap, which gives up unless its fronts stay short."""
    context.kept(Sweeps).first_pass(patient=False)


def sweep_long_fronts(context: Context) -> None:
    """One sweep of each period that has had none, and still has a wide gap."""
    ledger = context.ledger
    sweep_whole_jobs(ledger, ledger.beyond(_TRAP_RATIO), _TRAP_PIECES, context.crew)
    context.kept(Sweeps).first_pass(patient=True)


def sweep_whole_jobs(ledger: Ledger, periods: Ints, pieces: int, crew: Crew) -> None:
    """Raise the bounds of `periods`, given longest first, by the front of whole jobs alone."""
    batch = _Batch(_orders(periods, pieces), _ground(ledger, np.empty(0, CHARGE), crew))
    crew.perform(batch.works(ledger.sizes[periods].astype(float), crew.threads))
    batch.enter(ledger)


def _ground(ledger: Ledger, charges: Records, crew: Crew) -> Ground:
    return Ground(ledger.jobs, ledger.arrays.starts, ledger.tops.forest.nodes, charges, crew.stop)


def _orders(periods: Ints, pieces: int) -> Records:
    orders = np.zeros(len(periods), ORDER)
    orders["period"], orders["pieces"] = periods, pieces
    orders["allowed"], orders["patient"] = LIMIT, True
    return orders


class _Batch:
    """Some sweeps, and their bounds until `enter`."""

    def __init__(self, orders: Records, ground: Ground) -> None:
        self.orders, self._ground = orders, ground
        self.bounds: Wides = np.zeros((len(orders), 2), np.int64)

    def works(self, cost: Floats, threads: int, first: int = 0) -> list[Work]:
        """What does the sweeps from `first` on, given the falling `cost` of all."""
        runs = even_runs(cost[first:], threads)
        return [partial(self._sweep, slice(first + it.start, first + it.stop)) for it in runs]

    def enter(self, ledger: Ledger) -> None:
        raise_bounds(ledger.arrays, self.orders["period"].copy(), self.bounds)

    def _sweep(self, share: slice) -> None:
        self.bounds[share] = sweep_periods(self.orders[share], self._ground)
