"""The work that raises the bound by prices on time, in *spells* of ever more and shorter steps."""

from collections.abc import Iterator

import numpy as np

from wflow_fast.machines.fast_machine import FastMachine
from wflow_fast.machines.ledger import Placing
from wflow_fast.machines.valuation import Prices, market_at
from wflow_kernels.machines.roster import Roster
from wflow_kernels.prices.market import open_market
from wflow_kernels.prices.purchase import buy
from wflow_kernels.prices.steps import TREND, Step, post_prices, take_step
from wflow_kernels.support.jobs import Floats, Ints, Jobs

_SAMPLE = 1024  # jobs, which show whether the segments are too many
_SMALL = 2048  # jobs; an instance gets twice the segments for each halving below this
_UNEVEN = 16  # so many times their share of a step's work may some jobs take
_NEARLY_OPTIMAL = 0.01  # from this gap on, round prices are tried


class Ascent:
    """The segments follow the events of WSRPT's schedule, and the prices start as the LP's."""

    def __init__(self, context: Placing) -> None:
        self._context, self._ledger, self._tuning = context, context.ledger, context.tuning.pricing
        jobs, wsrpt = self._ledger.valuation.relaxed, self._ledger.wsrpt
        self._shifts = _shifts_near(self._ledger.valuation.roster, jobs, int(wsrpt.max()))
        self._events = _distinct(np.concatenate([jobs.release, wsrpt, self._shifts]))
        present = np.searchsorted(jobs.release, self._events, "right")
        present -= np.searchsorted(np.sort(wsrpt), self._events, "right")
        self._waiting = np.maximum(present - self._working_at(self._events), 0)
        self._completion, self._fast = wsrpt.copy(), context.kept(FastMachine)
        # The jobs that run read a segment more for each shift.
        shared = self._tuning.least_work // 64 + 4 * self._ledger.machines * len(self._shifts)
        self._allowed = self._tuning.step_work + shared // len(wsrpt)
        self._fineness = min(max(_SMALL // len(wsrpt), 1), self._tuning.finest)
        self._queue = float(min(self._tuning.queue, self._waiting.max() + 1))
        self.spells = self.spent = self._last_work = 0
        self._cut(anew=True)
        while self._is_too_dear() and self._coarsen(anew=True):
            pass

    def next_work(self) -> int:
        """About the operations of the next spell."""
        return self._steps() * self._last_work

    def spell(self, most: float) -> Iterator[None]:
        """Pause after each step. They are fewer if they would take over `most` operations."""
        tuning = self._tuning
        size = tuning.size[0] * tuning.size[1] ** self.spells
        if self.spells in (2, 4) and self._fineness < tuning.finest:
            self._fineness *= 2
            self._cut()
        steps = max(int(min(self._steps(), most / max(self._last_work, 1))), 1)
        self._trends["pace"], self.spells = 0.0, self.spells + 1
        for step in range(steps):
            if self._value(self._ledger.valuation.step):
                this = Step(size * (1 - step / steps), *tuning.momentum, self._ledger.machines)
                take_step(self._trends, self._market.segments, self._demand, this)
            elif self._context.crew.stopped or not self._coarsen():
                return
            yield
        # The prices that prove an optimum are often simple, and steps only come near them.
        if self._ledger.gap() < _NEARLY_OPTIMAL and len(self._completion) < _SMALL:
            for parts in (1, 2, 4):
                self._value(max(self._ledger.valuation.unit // parts, self._ledger.valuation.step))

    def _steps(self) -> int:
        return self._tuning.steps[min(self.spells, 1)] << max(self.spells - 1, 0)

    def _value(self, multiple: int) -> bool:
        """Enter the bound of the prices, rounded to a `multiple`, unless that is too much work."""
        valuation, segments = self._ledger.valuation, self._market.segments
        post_prices(self._trends, segments, multiple, valuation.most * valuation.step // multiple)
        self._demand[:] = 0
        choices, allowed = (self._completion, self._demand), _UNEVEN * self._allowed
        bound, self._last_work = valuation.bound(self._market, choices, allowed, self._context.crew)
        self.spent += self._last_work
        if bound is not None:
            self._ledger.prove(bound, Prices(self._times, segments["price"][:-1]))
        return bound is not None

    def _is_too_dear(self) -> bool:
        valuation, every = self._ledger.valuation, max(len(self._completion) // _SAMPLE, 1)
        post_prices(self._trends, self._market.segments, valuation.step, valuation.most)
        open_market(self._market)
        some, guess = (
            Jobs(*(it[::every].copy() for it in valuation.buyers)),
            self._completion[::every],
        )
        limits = self._allowed * len(guess), self._context.crew.stop
        paid, work = buy(some, self._market, guess.copy(), self._demand, *limits)
        self._last_work = work * every
        return paid < 0 and not self._context.crew.stopped

    def _coarsen(self, anew: bool = False) -> bool:
        """Longer segments where many jobs wait, since each of those reads them."""
        if self._queue < 1:
            return False
        self._queue /= 2
        self._cut(anew)
        return True

    def _cut(self, anew: bool = False) -> None:
        """Make the segments, with the LP's prices or else with those so far."""
        ledger, tuning = self._ledger, self._tuning
        times = self._segment_starts()
        middle = times + np.diff(times, append=times[-1]) / 2
        (prices, weight), unit = self._fast.lp_prices(middle), float(ledger.valuation.unit)
        trends, positive = np.zeros(len(times), TREND), ledger.jobs.weight[ledger.jobs.weight > 0]
        trends["price"] = unit * prices if anew else self._prices_at(middle)
        # A step should be able to change the mind of the job that runs, and of few others.
        usual = float(np.median(positive))
        scale = np.sqrt(usual * np.where(weight, weight, usual)) + tuning.level * prices
        waiting = self._waiting[np.searchsorted(self._events, times, "right") - 1]
        scale /= (1 + waiting / np.sqrt(ledger.machines)) ** tuning.damping
        trends["scale"], trends["up"] = unit * scale, self._working_at(times)
        # Where no machine works, a price costs the bound nothing, and keeps the jobs out.
        trends["price"][trends["up"] == 0] = ledger.valuation.most * ledger.valuation.step
        self._times, self._trends, self._market = times, trends, market_at(times)
        self._demand = np.zeros(len(times), np.int64)

    def _working_at(self, times: Ints) -> Ints:
        until, up = self._ledger.valuation.roster
        return up[np.searchsorted(until, times, "right")]

    def _prices_at(self, times: Floats) -> Floats:
        return np.asarray(self._trends["price"][np.searchsorted(self._times, times, "right") - 1])

    def _segment_starts(self) -> Ints:
        machines, events = self._ledger.machines, self._events
        # On one machine a price should fall within a job, and on many it hardly changes.
        usual = self._fineness * (2.0 if machines == 1 else min(self._tuning.events / machines, 1))
        each = usual * np.minimum(self._queue / np.maximum(self._waiting[:-1], 1), 1)
        counted = np.concatenate([[0], np.cumsum(each)]).astype(np.int64)
        cuts = np.diff(counted)
        event = np.repeat(np.arange(len(cuts)), cuts)
        part = np.arange(len(event)) - counted[event]
        inside = (np.diff(events)[event] * (part / cuts[event])).astype(np.int64)
        starts = [events[:1], events[event] + inside, events[-1:], self._shifts]
        return _distinct(np.concatenate(starts))


def _shifts_near(roster: Roster, jobs: Jobs, makespan: int) -> Ints:
    """The times at which machines stop or start, as far as a job might buy."""
    reach = jobs.release[0], makespan + int(jobs.processing.max())
    first, last = np.searchsorted(roster.until[:-1], reach, "right")
    return roster.until[:-1][first : last + 1]


def _distinct(times: Ints) -> Ints:
    """In order. This is many times as fast as `np.unique` on times that are nearly so."""
    times = np.sort(times, kind="stable")
    return times[np.diff(times, prepend=times[0] - 1) > 0]
