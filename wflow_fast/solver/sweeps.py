"""The work that raises the bound by columns: sweeps of each period, with ever larger fronts."""

from functools import partial

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.knowledge import Knowledge, Work, perform
from wflow_fast.solver.offers import Choice, Offers, shares
from wflow_kernels.bounds.sweeps import (
    ALL_WHOLE,
    MOST_PIECES,
    NO_SHARES,
    SHARES_BY_LAG,
    SWEEP,
    sweep_periods,
)
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Records
from wflow_kernels.support.ledger import raise_bounds
from wflow_kernels.support.wide import Wides

_FIRST_PIECES, _GROWTH = 256, 4
_EXACT_PIECES = 128  # beyond these, a sweep that is not worth thinning gives up
_OPERATIONS_PER_JOB = 300  # of the first pass
# The first pass sweeps a period from this relative gap on, and from the second pays for thinning.
_WORTH_SWEEPING, _WORTH_THINNING = 0.02, 0.08
_GENEROUS_JOBS = 2**17  # an instance of this size halves those gaps and doubles the operations

# Rough estimates, which only order the work: operations for each job, and shares of the open gap.
_FIRST_COST, _COST_GROWTH = 600.0, 2.5
_SHARE_OF_FIRST, _SHARE_OF_SECOND, _SHARE_OF_LATER = 0.4, 0.15, 0.01


class Sweeps:
    """A `Bidder`. A period is swept until its fronts are exact, and then again with no shares."""

    def __init__(self, knowledge: Knowledge, all_jobs: int, run: Run) -> None:
        self._knowledge, self._run = knowledge, run
        self._generosity = min(1 + _GENEROUS_JOBS / all_jobs, 8.0)
        self._next = _plan(np.flatnonzero(knowledge.gaps()), _FIRST_PIECES, SHARES_BY_LAG)
        self._hope = np.full(len(self._next), _SHARE_OF_FIRST)  # as a share of the gap
        self._cost = _FIRST_COST * knowledge.sizes[self._next["period"]]
        self._chosen: Ints = np.empty(0, np.int64)
        self._batch = _Batch(knowledge, self._next[:0], self._cost[:0], run)

    def first_pass(self) -> None:
        """Sweep the periods where that is cheap for the gap that it may close."""
        costs, gaps = (it[self._next["period"]] for it in self._knowledge.costs_and_gaps())
        worth = self._generosity * gaps / costs
        sweeps, sizes = self._next, self._knowledge.sizes[self._next["period"]]
        thinning = sweeps["thinning"] = worth >= _WORTH_THINNING
        sweeps["pieces"][~thinning] = _EXACT_PIECES
        sweeps["allowed"][thinning] = _OPERATIONS_PER_JOB * self._generosity * sizes[thinning]
        perform(self._run, self._begin(np.flatnonzero(worth >= _WORTH_SWEEPING)))
        self.finish()
        self._next["thinning"] = True

    def offers(self, gaps: Floats) -> Offers:
        """One for each period that a sweep may still help."""
        gap = gaps[self._next["period"]]
        kept = (gap > 0) & (self._hope > 0)
        self._next, self._hope, self._cost = self._next[kept], self._hope[kept], self._cost[kept]
        return Offers(self._hope * gap[kept], self._cost)

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen sweeps, which write nothing to the ledger."""
        self._next["allowed"] = np.minimum(choice.allowed, 2.0**62)
        return self._begin(np.flatnonzero(choice.chosen)), np.empty(0, np.int64)

    def finish(self) -> float:
        """Enter the bounds, plan the next sweeps, and return the operations."""
        chosen, done = self._chosen, self._batch.sweeps
        self._batch.enter()
        costs, gaps = (it[done["period"]] for it in self._knowledge.costs_and_gaps())
        before, finished = self._next["bound"][chosen], done["bound"] > 0
        # What a larger front gains tends to shrink as fast as the front grows.
        hoped = done["bound"] + (done["bound"] - before) / _GROWTH - (costs - gaps)
        hope = np.clip(hoped / np.maximum(gaps, 1.0), _SHARE_OF_LATER, 1.0)
        hope = np.where(before > 0, hope, _SHARE_OF_SECOND)
        grows = finished & done["thinned"] & (done["pieces"] < MOST_PIECES)
        last_rule = finished & ~grows & (done["shares"] == NO_SHARES)
        hope = np.select(
            [grows, last_rule, finished], [hope, 0, _SHARE_OF_LATER], self._hope[chosen]
        )
        cost = done["operations"] * np.where(grows, _COST_GROWTH, 1)
        self._cost[chosen] = np.where(finished, cost, np.maximum(2 * cost, self._cost[chosen]))
        done["pieces"][grows] *= _GROWTH
        done["shares"][finished & ~grows] = NO_SHARES
        done["bound"] = np.maximum(done["bound"], before)
        self._next[chosen], self._hope[chosen] = done, hope
        return float(done["operations"].sum())

    def _begin(self, chosen: Ints) -> list[Work]:
        self._chosen = chosen = chosen[np.argsort(-self._cost[chosen], kind="stable")]
        self._batch = _Batch(self._knowledge, self._next[chosen], self._cost[chosen], self._run)
        return self._batch.works


def sweep_whole_jobs(knowledge: Knowledge, periods: Ints, pieces: int, run: Run) -> None:
    """Raise the bounds of `periods`, given longest first, by the front of whole jobs alone."""
    sizes = knowledge.sizes[periods].astype(float)
    batch = _Batch(knowledge, _plan(periods, pieces, ALL_WHOLE), sizes, run)
    perform(run, batch.works)
    batch.enter()


def _plan(periods: Ints, pieces: int, rule: int) -> Records:
    sweeps = np.zeros(len(periods), SWEEP)
    sweeps["period"], sweeps["pieces"], sweeps["shares"] = periods, pieces, rule
    sweeps["allowed"], sweeps["thinning"] = LIMIT, True
    return sweeps


class _Batch:
    """The `works` that do some sweeps of falling `cost`, and their bounds until `enter`."""

    def __init__(self, knowledge: Knowledge, sweeps: Records, cost: Floats, run: Run) -> None:
        self._knowledge, self.sweeps, self._stop = knowledge, sweeps, run.stop
        self._bounds: Wides = np.zeros((len(sweeps), 2), np.int64)
        self.works: list[Work] = [partial(self._sweep, it) for it in shares(cost, run.threads)]

    def enter(self) -> None:
        raise_bounds(self._knowledge.ledger, self.sweeps["period"].copy(), self._bounds)

    def _sweep(self, share: slice) -> None:
        known = self._knowledge
        state = known.jobs, known.tops.forest.nodes, self._stop
        self._bounds[share] = sweep_periods(known.ledger.starts, self.sweeps[share], *state)
