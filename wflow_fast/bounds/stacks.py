"""The work that raises the bound by stacks of bands, each worth more operations than the last."""

from collections.abc import Sequence

import numpy as np

from wflow_fast.bounds.ledger import Proving, widest
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Work
from wflow_fast.tuning import Part, Searching
from wflow_kernels.bounds.stacks import POWER, USUAL_HARDNESS, WHOLE, Ground, learn_hardness
from wflow_kernels.bounds.tops import TASK, UNCAPPED
from wflow_kernels.search.exact import FIRST_WIDTH, SETTING_UP
from wflow_kernels.support.jobs import Floats, Ints, Records

_TASKS_PER_WORK = 2**11
_FALLING_LOSS = 0.85  # from one stack to the next, and with it the work that its bands are worth


def search_first_stacks(context: Proving, meanwhile: Sequence[Work] = ()) -> None:
    """A short search of one stack of each period that no sweep has served, beside other work."""
    ledger, crew, tuning = context.ledger, context.crew, context.tuning.searching
    costs, gaps = ledger.costs_and_gaps()
    short = ledger.sizes <= tuning.short_period
    wanted = (gaps > 0) & context.uses(Part.FIRST_STACKS)
    slight = ~short & (gaps < tuning.worth_a_stack * costs)
    swept = ledger.sweeps["period"][ledger.sweeps["bound"] > 0]
    wanted[swept] &= short[swept] | (ledger.spreads[swept] >= context.tuning.sweeping.uneven)
    worth = np.minimum(gaps / np.maximum(tuning.full_worth * costs, 1), 1) ** 2
    work = tuning.stack_work[0] * ledger.sizes * worth
    blocks = [block[wanted[block]] for block in ledger.blocks]

    def list_block(block: Ints) -> Records:
        periods = block[~slight[block]]
        fewest = np.where(short[periods], tuning.short_period, tuning.fewest_outer[0])
        stacks = ledger.list_stacks(periods, fewest, work[periods])
        tops = ledger.list_tops(block[slight[block]], tuning.small_tops)
        tasks = np.concatenate([stacks, tops], dtype=stacks.dtype)
        _set_limits(tasks, tuning)
        return tasks

    listed, works = crew.map(list_block, blocks), list(meanwhile)
    for tasks in listed:
        for first in range(0, len(tasks), _TASKS_PER_WORK):
            some = tasks[first : first + _TASKS_PER_WORK]
            works.append(ledger.search(some, tuning.first_memory, crew))
    crew.perform(works)
    crew.map(lambda pair: ledger.learn(*pair), zip(listed, blocks, strict=True))


def _set_limits(tasks: Records, tuning: Searching, most: Floats | float = np.inf) -> None:
    least = tuning.first_work[0] + tuning.first_work[1] * tasks["size"]
    allowed = least + tuning.overrun * tasks["hardness"] ** POWER
    tasks["allowed"] = np.minimum(allowed, most)
    width = allowed / (tuning.work_per_state * np.maximum(tasks["outer"], 1))
    tasks["width"] = width.clip(FIRST_WIDTH, widest(tuning.memory))


class Stacks:
    """A `Bidder` for the next stack of each period, until that would be the period itself."""

    def __init__(self, context: Proving) -> None:
        ledger, tuning = self._ledger, self._tuning = context.ledger, context.tuning.searching
        self._crew, self._dear = context.crew, tuning.dear[context.effort.gap == 0]
        self._work = tuning.stack_work[1] * ledger.sizes.astype(float)
        self._cost = self._work / 2  # about what the bands of a second stack are worth
        self._fewest = np.full(len(ledger.sizes), tuning.fewest_outer[1])
        self._hardness = np.full(len(ledger.jobs.release), USUAL_HARDNESS, np.float32)
        self._outer = np.full(len(ledger.sizes), tuning.short_period)  # of its lowest band
        # The share of its own gap that the next stack should close.
        self._share = np.where(ledger.tops.regret[ledger.starts[1:] - 1], *tuning.second_shares)
        self._ended = np.zeros(len(ledger.sizes), np.bool_)
        self._periods: Ints = np.empty(0, np.int64)  # bid for, and then at work
        self._tasks = np.empty(0, TASK)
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
        fewest = self._fewest[periods].astype(np.int64)
        tasks = ledger.list_stacks(periods, fewest, self._work[periods], self._hardness)
        _set_limits(tasks, self._tuning, choice.allowed[chosen][np.cumsum(tasks["below"] == 0) - 1])
        cost = tasks["hardness"] ** POWER + SETTING_UP * tasks["size"]
        self._tasks = tasks
        works = ledger.searches(tasks, cost, self._tuning.memory, self._crew)
        return works, tasks["period"][(tasks["below"] == 0) & (tasks["cap"] == UNCAPPED)]

    def finish(self) -> float:
        """Learn from the work of `begin`, and return its operations."""
        ledger, periods, tasks = self._ledger, self._periods, self._tasks
        learn_hardness(tasks, Ground(ledger.jobs, ledger.forest.nodes, self._hardness))
        ledger.learn(tasks, periods)
        lowest = np.flatnonzero(tasks["below"] == 0)
        spent = np.add.reduceat(tasks["operations"] + SETTING_UP * tasks["size"], lowest)
        least, most = self._tuning.later_shares
        closed = np.clip(1 - ledger.gaps_by_regrets(periods) / self._gaps_before, least, most)
        self._share[periods] = 0.5 * (np.minimum(self._share[periods], most) + closed)
        growth, bands = self._tuning.stack_work[2], tasks[lowest]
        self._cost[periods], self._outer[periods] = _FALLING_LOSS * growth * spent, bands["outer"]
        self._work[periods] *= growth
        self._fewest[periods] *= self._tuning.fewest_outer[2]
        too_wide = bands["width"] >= widest(self._tuning.memory)
        self._ended[periods] = ((bands["cap"] == UNCAPPED) & bands["solved"]) | too_wide
        is_dear = self._cost[periods] > self._dear * ledger.sizes[periods]
        ledger.outgrown[periods] = self._ended[periods] | is_dear
        return float(spent.sum())
