"""The work that proves optima: searches of nested tops, each helped by those inside it.

A search that fails bids again, wider. That of a whole busy period also lowers its cost.
"""

from itertools import pairwise

import numpy as np

from wflow_fast.bounds.ledger import Proving, widest
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Work
from wflow_kernels.bounds.tops import TASK
from wflow_kernels.search.exact import FIRST_WIDTH, SETTING_UP, WIDENING
from wflow_kernels.support.jobs import Floats, Ints, Records


class Searches:
    """A `Bidder`. It takes up each period once that has outgrown its stacks."""

    def __init__(self, context: Proving) -> None:
        self._ledger, self._crew = context.ledger, context.crew
        self._tuning = context.tuning.searching
        self._listed = np.zeros(len(context.ledger.sizes), np.bool_)
        self._tasks: Records = np.empty(0, TASK)
        self._last_gain = np.empty(0)
        self._chosen: Ints = np.empty(0, np.int64)
        self._at_work, self._cost = self._tasks, np.empty(0)

    def bids(self, gaps: Floats) -> Bids:
        """One for each search that is still worth doing."""
        self._renew_tasks(gaps)
        ledger, tasks = self._ledger, self._tasks
        size, gap = tasks["size"], gaps[tasks["period"]]
        unproven = np.clip(tasks["reached"] - ledger.regret_within(tasks), 0, gap)
        unproven = np.where(size == ledger.sizes[tasks["period"]], gap, unproven)
        # A step that has paid is likely to be followed by another.
        most, easy = self._tuning.top_share
        share = most * np.minimum(easy / size, 1)
        gain = np.clip(self._last_gain, share * unproven, unproven)
        first = size * np.minimum(FIRST_WIDTH * size, self._tuning.top_cost)
        cost = np.where(tasks["width"] == 0, first, WIDENING * tasks["operations"])
        self._cost = (cost + SETTING_UP * size).astype(float)
        return Bids(gain, self._cost)

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen searches, and the periods that they search whole."""
        ledger, crew, cost = self._ledger, self._crew, self._cost
        chosen = choice.chosen & ~np.isin(self._tasks["period"], choice.taken)
        self._chosen = np.flatnonzero(chosen)[np.argsort(-cost[chosen], kind="stable")]
        tasks = self._at_work = self._tasks[self._chosen]
        tasks["width"] = np.maximum(WIDENING * tasks["width"], FIRST_WIDTH)
        tasks["allowed"] = choice.allowed[self._chosen]
        works = ledger.searches(tasks, cost[self._chosen], self._tuning.memory, crew)
        return works, tasks["period"][tasks["size"] == ledger.sizes[tasks["period"]]]

    def finish(self) -> float:
        """Learn from the work of `begin`, and return its operations."""
        ledger, tasks = self._ledger, self._at_work
        before = ledger.regret_within(tasks)
        periods = np.unique(tasks["period"])
        ledger.learn(tasks, periods)
        otherwise = np.maximum(before, ledger.tops.inside[tasks["node"]])
        self._last_gain[self._chosen] = ledger.tops.regret[tasks["node"]] - otherwise
        self._tasks[self._chosen] = tasks
        searched = tasks["operations"].sum() + SETTING_UP * tasks["size"].sum()
        return float(searched + ledger.sizes[periods].sum())

    def _renew_tasks(self, gaps: Floats) -> None:
        periods = np.flatnonzero(self._ledger.outgrown & ~self._listed & (gaps > 0))
        self._listed[periods] = True
        tasks = np.concatenate([self._tasks, *self._ladder(periods)], dtype=TASK)
        last_gain = np.pad(self._last_gain, (0, len(tasks) - len(self._tasks)))
        kept = ~tasks["solved"] & (gaps[tasks["period"]] > 0)
        kept &= tasks["width"] < widest(self._tuning.memory)
        self._tasks, self._last_gain = tasks[kept], last_gain[kept]

    def _ladder(self, periods: Ints) -> list[Records]:
        """Nested tops, whose sizes double."""
        ledger, ladder, sizes = self._ledger, [1], self._ledger.sizes[periods]
        while ladder[-1] < sizes.max(initial=0):
            ladder.append(max(2 * ladder[-1], self._tuning.short_period))
        steps = pairwise(ladder)
        return self._crew.map(lambda step: ledger.list_tops(periods[sizes > step[0]], step), steps)
