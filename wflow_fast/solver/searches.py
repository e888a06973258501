"""The work that raises the bound: searches of tops and of their bands.

A search that fails is offered again, wider. A band that is solved is offered again with a higher
cap. The search of a whole busy period also lowers its cost, and in the end proves the optimum.
"""

from functools import partial
from itertools import pairwise

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.first_pass import TOP_JOBS
from wflow_fast.solver.knowledge import Knowledge, Work
from wflow_fast.solver.offers import MEMORY, Choice, Offers, shares
from wflow_kernels.bounds.tops import list_tops
from wflow_kernels.search.exact import FIRST_WIDTH, SETTING_UP, WIDENING
from wflow_kernels.search.tops import search_tops
from wflow_kernels.search.workspace import STATE_BYTES
from wflow_kernels.support.jobs import Floats, Ints, Records

_TOP_STEP, _BAND_STEP = 2.0, 1.4  # the ratios between the sizes of nested tops that get a search
_FIRST_OUTER, _FIRST_BAND_WIDTH = 12, 1024

# Rough estimates, which only order the work: operations for each job, and shares of the open gap.
_FIRST_BAND, _FIRST_TOP = 100, 1600
_SHARE_OF_TOP, _SHARE_OF_FIRST_BAND, _SHARE_OF_LATER_BAND = 0.15, 0.15, 0.01
_EASY_TOP = 30  # jobs; a larger top is expected to yield less in proportion


class Searches:
    """A `Bidder`."""

    def __init__(self, knowledge: Knowledge, unsolved: Records, run: Run) -> None:
        self._knowledge, self._run = knowledge, run
        tops, bands = self._ladder(TOP_JOBS, _TOP_STEP), self._ladder(4 * _FIRST_OUTER, _BAND_STEP)
        for step in bands:
            step["outer"] = _FIRST_OUTER
        self._tasks = np.concatenate([unsolved, *tops, *bands], dtype=unsolved.dtype)
        self._last_gain = np.zeros(len(self._tasks))
        self._chosen: Ints = np.empty(0, np.int64)
        self._at_work, self._cost = self._tasks[:0], np.empty(0)

    def offers(self, gaps: Floats) -> Offers:
        """One for each search that is still worth doing."""
        self._drop_finished(gaps)
        known, tasks = self._knowledge, self._tasks
        size, gap = tasks["size"], gaps[tasks["period"]]
        band, untried = tasks["outer"] > 0, tasks["width"] == 0
        unproven = np.clip(tasks["reached"] - known.regret_within(tasks), 0, gap)
        unproven = np.where(size == known.sizes[tasks["period"]], gap, unproven)
        share = np.where(untried, _SHARE_OF_FIRST_BAND, _SHARE_OF_LATER_BAND)
        share = np.where(band, share, _SHARE_OF_TOP * np.minimum(_EASY_TOP / size, 1))
        # A step that has paid is likely to be followed by another.
        gain = np.clip(self._last_gain, share * unproven, unproven)
        first = size * np.where(band, _FIRST_BAND, np.minimum(FIRST_WIDTH * size, _FIRST_TOP))
        cost = np.where(untried, first, WIDENING * tasks["operations"]) + SETTING_UP * size
        self._cost = cost.astype(float)
        return Offers(gain, self._cost)

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen searches, and the periods that they search whole."""
        known, run, cost = self._knowledge, self._run, self._cost
        chosen = choice.chosen & ~np.isin(self._tasks["period"], choice.taken)
        self._chosen = np.flatnonzero(chosen)[np.argsort(-cost[chosen], kind="stable")]
        tasks = self._at_work = self._tasks[self._chosen]
        band = tasks["outer"] > 0
        least = np.where(band, _FIRST_BAND_WIDTH, FIRST_WIDTH)
        tasks["width"] = np.maximum(tasks["width"] * np.where(tasks["solved"], 1, WIDENING), least)
        tasks["allowed"] = choice.allowed[self._chosen]
        state = known.jobs, known.tops, MEMORY // run.threads, run.stop
        works: list[Work] = [
            partial(search_tops, known.ledger, tasks[share], *state)
            for share in shares(cost[self._chosen], run.threads)
        ]
        return works, tasks["period"][~band & (tasks["size"] == known.sizes[tasks["period"]])]

    def finish(self) -> float:
        """Learn from the work of `begin`, and return its operations."""
        known, tasks = self._knowledge, self._at_work
        before = known.regret_within(tasks)
        periods = np.unique(tasks["period"])
        known.learn(tasks, periods)
        otherwise = np.maximum(before, known.tops.inside[tasks["node"]])
        self._last_gain[self._chosen] = known.tops.regret[tasks["node"]] - otherwise
        tasks["outer"] += tasks["solved"] * tasks["outer"] // 2
        self._tasks[self._chosen] = tasks
        searched = tasks["operations"].sum() + SETTING_UP * tasks["size"].sum()
        return float(searched + known.sizes[periods].sum())

    def _drop_finished(self, gaps: Floats) -> None:
        tasks, widest = self._tasks, MEMORY // self._run.threads // (8 * STATE_BYTES)
        exact = np.isin(tasks["node"], tasks["node"][tasks["solved"] & (tasks["outer"] == 0)])
        kept = ~exact & (gaps[tasks["period"]] > 0) & (tasks["width"] < widest)
        kept &= 2 * tasks["outer"] < tasks["size"]  # beyond that, the top itself is no harder
        self._tasks, self._last_gain = tasks[kept], self._last_gain[kept]

    def _ladder(self, above: int, ratio: float) -> list[Records]:
        """Nested tops of more than `above` jobs, so that each is helped by those inside it."""
        known, ladder = self._knowledge, [above]
        periods, nodes = np.flatnonzero(known.gaps()), known.tops.forest.nodes
        while ladder[-1] < known.sizes.max():
            ladder.append(int(ratio * ladder[-1]))

        def list_step(sizes: tuple[int, int]) -> Records:
            wanted = periods[(known.sizes[periods] > sizes[0]) & (not self._run.expired())]
            return list_tops(known.ledger, wanted, known.jobs, nodes, np.array(sizes))

        return self._run.map(list_step, pairwise(ladder))
