"""The work that raises the bound by stacks of bands, with ever more outer jobs in each band."""

from collections.abc import Sequence

import numpy as np

from wflow_fast.bounds.ledger import Proving, widest
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Work
from wflow_fast.tuning import Part
from wflow_kernels.bounds.stacks import WHOLE
from wflow_kernels.bounds.tops import UNCAPPED
from wflow_kernels.search.exact import SETTING_UP, WIDENING
from wflow_kernels.support.jobs import Floats, Ints, Records

_TASKS_PER_WORK = 2**11


def search_first_stacks(context: Proving, meanwhile: Sequence[Work] = ()) -> None:
    """A short search of one stack of each period that has had no sweep, beside other work."""
    ledger, crew, tuning = context.ledger, context.crew, context.tuning.searching
    costs, gaps = ledger.costs_and_gaps()
    short = ledger.sizes <= tuning.short_period
    wanted = (gaps > 0) & context.uses(Part.FIRST_STACKS)
    slight = ~short & (gaps < tuning.worth_a_stack * costs)
    swept = ledger.sweeps["period"][ledger.sweeps["bound"] > 0]
    wanted[swept] &= short[swept]
    blocks = [block[wanted[block]] for block in ledger.blocks]

    def list_block(block: Ints) -> Records:
        periods = block[~slight[block]]
        outer = np.where(short[periods], tuning.short_period, tuning.outer[0])
        stacks = ledger.list_stacks(periods, outer)
        tops = ledger.list_tops(block[slight[block]], tuning.small_tops)
        tasks = np.concatenate([stacks, tops], dtype=stacks.dtype)
        tasks["width"] = tuning.first_width
        tasks["allowed"] = tuning.first_work[0] + tuning.first_work[1] * tasks["size"]
        return tasks

    listed, works = crew.map(list_block, blocks), list(meanwhile)
    for tasks in listed:
        for first in range(0, len(tasks), _TASKS_PER_WORK):
            some = tasks[first : first + _TASKS_PER_WORK]
            works.append(ledger.search(some, tuning.first_memory, crew))
    crew.perform(works)
    crew.map(lambda pair: ledger.learn(*pair), zip(listed, blocks, strict=True))


class Stacks:
    """A `Bidder` for the next stack of each period, until that would be the period itself."""

    def __init__(self, context: Proving) -> None:
        ledger, tuning = self._ledger, self._tuning = context.ledger, context.tuning.searching
        self._crew, self._dear = context.crew, tuning.dear[context.effort.gap == 0]
        self._outer = np.full(len(ledger.sizes), tuning.outer[1])
        self._width = tuning.width_per_outer * self._outer
        self._cost = tuning.stack_cost[0] * ledger.sizes.astype(float)
        # The share of its own gap that the next stack should close.
        self._share = np.where(ledger.tops.regret[ledger.starts[1:] - 1], *tuning.second_shares)
        self._ended = np.zeros(len(ledger.sizes), np.bool_)
        self._periods: Ints = np.empty(0, np.int64)  # bid for, and then at work
        self._tasks = ledger.list_stacks(self._periods, self._periods)
        self._gaps_before = np.empty(0)

    def bids(self, gaps: Floats) -> Bids:
        """One for each open period."""
        periods = self._periods = np.flatnonzero((gaps > 0) & ~self._ended)
        gap, share = gaps[periods], self._share[periods]
        hoped = (1 - share) * self._ledger.gaps_by_regrets(periods)
        # Where the columns are ahead, several stacks are needed to catch up.
        at_length = self._tuning.catching_up * gap * np.minimum(gap / hoped, 1.0) ** 3
        gain = np.maximum(gap - hoped, np.minimum(at_length, share * gap))
        whole = self._ledger.sizes[periods] <= WHOLE * self._outer[periods]
        return Bids(np.where(whole, gap, gain).astype(float), self._cost[periods])

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen stacks, and the periods that they search whole."""
        ledger = self._ledger
        chosen = np.flatnonzero(choice.chosen & ~np.isin(self._periods, choice.taken))
        chosen = chosen[np.argsort(-self._cost[self._periods[chosen]], kind="stable")]
        periods = self._periods = self._periods[chosen]
        self._gaps_before = ledger.gaps_by_regrets(periods)
        tasks = self._tasks = ledger.list_stacks(periods, self._outer[periods])
        stack = np.cumsum(tasks["below"] == 0) - 1
        share = tasks["size"] / np.bincount(stack, tasks["size"])[stack]
        tasks["width"] = self._width[tasks["period"]]
        tasks["allowed"] = choice.allowed[chosen][stack] * share
        cost = self._cost[tasks["period"]] * share
        works = ledger.searches(tasks, cost, self._tuning.memory, self._crew)
        return works, tasks["period"][(tasks["below"] == 0) & (tasks["cap"] == UNCAPPED)]

    def finish(self) -> float:
        """Learn from the work of `begin`, and return its operations."""
        ledger, periods, tasks = self._ledger, self._periods, self._tasks
        ledger.learn(tasks, periods)
        lowest = np.flatnonzero(tasks["below"] == 0)
        spent = np.add.reduceat(tasks["operations"] + SETTING_UP * tasks["size"], lowest)
        least, most = self._tuning.later_shares
        closed = np.clip(1 - ledger.gaps_by_regrets(periods) / self._gaps_before, least, most)
        self._share[periods] = 0.5 * (np.minimum(self._share[periods], most) + closed)
        self._cost[periods] = self._tuning.stack_cost[1] * spent
        self._plan(tasks[lowest], spent)
        is_dear = self._cost[periods] > self._dear * ledger.sizes[periods]
        ledger.outgrown[periods] = self._ended[periods] | is_dear
        return float(spent.sum())

    def _plan(self, lowest: Records, spent: Ints) -> None:
        """More outer jobs if the `lowest` band of a stack was solved, and else a wider search."""
        tuning, periods, solved = self._tuning, lowest["period"], lowest["solved"]
        growth = np.where(spent < tuning.cheap * lowest["size"], 2, tuning.growth[0])
        outer = self._outer[periods] * np.where(solved, growth, tuning.growth[1])
        wider = self._width[periods] * np.where(solved, 1, WIDENING)
        self._outer[periods] = outer
        self._width[periods] = np.maximum(wider, tuning.width_per_outer * outer)
        too_wide = self._width[periods] >= widest(tuning.memory)
        self._ended[periods] = (lowest["cap"] == UNCAPPED) | too_wide
