"""The work that raises the bound by columns: sweeps with larger fronts, and then better charges."""

from functools import partial

import numpy as np

from wflow_fast.bounds.ledger import ProofLedger, Proving
from wflow_fast.bounds.relay import sweep_in_relay
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Crew, Work
from wflow_fast.frame.periods import BLOCK_JOBS
from wflow_fast.tuning import Part
from wflow_kernels.bounds.sweeps import ORDER, Ground, sweep_periods
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Records
from wflow_kernels.support.wide import Wides


class Sweeps:
    """A `Bidder`. A period's fronts grow until they are exact, and then its charges improve."""

    def __init__(self, context: Proving) -> None:
        ledger, tuning = self._ledger, self._tuning = context.ledger, context.tuning.sweeping
        self._crew, self._is_large = context.crew, context.effort.jobs >= BLOCK_JOBS
        self._generosity = min(1 + tuning.generous_jobs / max(context.effort.jobs, 1), 8.0)
        if not len(ledger.sweeps):
            ledger.sweeps = _orders(np.flatnonzero(ledger.gaps()), tuning.pieces[0])
            ledger.sweeps["cost"] = tuning.cost[0] * ledger.sizes[ledger.sweeps["period"]]

    def first_pass(self, patient: bool) -> None:
        """Sweep the periods that have had no sweep, where their gap is worth it."""
        ledger, crew, tuning, orders = self._ledger, self._crew, self._tuning, self._ledger.sweeps
        costs, gaps = (it[orders["period"]] for it in ledger.costs_and_gaps())
        worth = self._generosity * gaps / costs >= tuning.worth[patient]
        if not patient and self._is_large:  # there a stack proves more on uneven sizes, and sooner
            worth &= ledger.spreads[orders["period"]] < tuning.uneven
        batch = self._choose(np.flatnonzero(worth & (orders["bound"] == 0)))
        sizes = ledger.sizes[batch.orders["period"]]
        batch.orders["allowed"] = tuning.work_per_job * self._generosity * sizes
        batch.orders["patient"] = patient
        if relayed := int(crew.would_idle(sizes) and sizes[0] > BLOCK_JOBS):
            batch.bounds[:1] = sweep_in_relay(batch.orders[:1], batch.ground, tuning.tape, crew)
        crew.perform(batch.works(sizes.astype(float), relayed))
        self.finish()
        orders["patient"] = True
        orders["plain"] = (gaps < tuning.little_posing * costs) & (orders["bound"] == 0)

    def bids(self, gaps: Floats) -> Bids:
        """One for each period that a sweep may still help."""
        tuning, orders = self._tuning, self._ledger.sweeps
        kept = (gaps[orders["period"]] > 0) & (orders["lessons"] < tuning.most_lessons)
        orders = self._ledger.sweeps = orders[kept & (orders["pieces"] <= tuning.pieces[2])]
        gap, costs = gaps[orders["period"]], self._ledger.costs_and_gaps()[0][orders["period"]]
        # The searches may have got ahead. All later sweeps add about three times the next rise.
        behind = np.maximum(costs - gap - orders["bound"], 0.0)
        gain = np.clip(orders["rise"] - behind / 3, tuning.shares[2] * gap, gap)
        return Bids(np.where(orders["bound"] > 0, gain, tuning.shares[0] * gap), orders["cost"])

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen sweeps, which write nothing to the ledger."""
        self._ledger.sweeps["allowed"] = choice.allowed / 2
        batch = self._choose(np.flatnonzero(choice.chosen))
        return batch.works(batch.orders["cost"]), np.empty(0, np.int64)

    def finish(self) -> float:
        """Enter the bounds, plan the next sweeps, and return the operations."""
        ledger, tuning, done = self._ledger, self._tuning, self._batch.orders
        ledger.prove_each(self._batch.bounds, done["period"].copy())
        before, finished = ledger.sweeps["bound"][self._chosen], done["bound"] > 0
        grows, growth = finished & done["thinned"], tuning.pieces[1]
        # What a larger front gains shrinks as fast as the front grows. Charges gain unevenly.
        rise = np.maximum(done["bound"] - before, 0.0)
        rise = np.where(grows, rise / growth, 0.5 * rise + 0.25 * done["rise"])
        own_gap = ledger.costs_and_gaps()[0][done["period"]] - done["bound"]
        done["rise"] = np.where(before == 0, tuning.shares[1] * own_gap, rise)
        cost = done["operations"] * np.where(grows, tuning.cost[1], 1)
        done["cost"] = np.where(finished, cost, np.maximum(2 * cost, done["cost"]))
        done["pieces"][grows] *= growth
        done["lessons"][grows & done["plain"]] = 0
        done["bound"] = np.maximum(done["bound"], before)
        ledger.sweeps[self._chosen] = done
        return float(done["operations"].sum())

    def _choose(self, chosen: Ints) -> "_Batch":
        ledger = self._ledger
        self._chosen = chosen[np.argsort(-ledger.sweeps["cost"][chosen], kind="stable")]
        self._batch = _Batch(ledger.sweeps[self._chosen], ledger, ledger.charges, self._crew)
        return self._batch


def sweep_short_fronts(context: Proving) -> None:
    """One sweep of each period with a fair gap, which gives up unless its fronts stay short."""
    Sweeps(context).first_pass(patient=False)


def sweep_long_fronts(context: Proving) -> None:
    """One sweep of each period that has had none, and still has a wide gap."""
    sweep_whole_jobs(context, context.tuning.sweeping.whole_beyond)
    Sweeps(context).first_pass(patient=True)


def sweep_whole_jobs(context: Proving, beyond: float) -> None:
    """Raise the bounds of the periods `beyond` a ratio, by the front of whole jobs alone."""
    if context.uses(Part.WHOLE_JOBS):
        ledger, periods = context.ledger, context.ledger.beyond(beyond)
        orders = _orders(periods, context.tuning.sweeping.rough_pieces)
        batch = _Batch(orders, ledger, ledger.charges[:0], context.crew)
        context.crew.perform(batch.works(ledger.sizes[periods].astype(float)))
        ledger.prove_each(batch.bounds, periods)


def _orders(periods: Ints, pieces: int) -> Records:
    orders = np.zeros(len(periods), ORDER)
    orders["period"], orders["pieces"] = periods, pieces
    orders["allowed"], orders["patient"] = LIMIT, True
    return orders


class _Batch:
    """Some sweeps, and their bounds."""

    def __init__(self, orders: Records, ledger: ProofLedger, charges: Records, crew: Crew) -> None:
        self.orders, self._crew = orders, crew
        self.ground = Ground(
            ledger.jobs, ledger.clock, ledger.starts, ledger.forest.nodes, charges, crew.stop
        )
        self.bounds: Wides = np.zeros((len(orders), 2), np.int64)

    def works(self, cost: Floats, first: int = 0) -> list[Work]:
        """What does the sweeps from `first` on, given the falling `cost` of all."""
        shares = self._crew.shares(cost[first:])
        return [partial(self._sweep, slice(first + it.start, first + it.stop)) for it in shares]

    def _sweep(self, share: slice) -> None:
        self.bounds[share] = sweep_periods(self.orders[share], self.ground)
