"""The paper's pipeline once: every busy period under each of its offsets, keeping the best."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflow_fast.frame.crew import Crew
from wflow_fast.geometric.dp import StoppedError
from wflow_fast.geometric.grid import build_problem, horizons
from wflow_fast.geometric.offsets import Batch, Offsets, Trials, batches, draws, waves
from wflow_fast.geometric.pipeline import Method, Settings, first_guess, search, solve_problem
from wflow_fast.geometric.polynomial.scaling import Scaling
from wflow_fast.model.instance import Instance, core_of, in_work_time
from wflow_fast.model.schedule import schedule_from_ticks
from wflow_kernels.dispatch.periods import period_costs, period_starts
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.geometric.segments import Strips, covering_costs
from wflow_kernels.support.jobs import Ints
from wflow_kernels.support.wide import Wides

PrefixTable = NDArray[np.uint16]  # a row for each job and a column for each height


class _Outcome(NamedTuple):
    """A solved batch, free of its layout."""

    trials: Trials
    job: Ints
    cost: Wides
    covering_cost: Wides
    flow: Ints
    prefixes: PrefixTable
    truncated: bool
    enumerated: bool


class FirstPass:
    """The best trial of each period: by true cost, then by covering cost, then the earliest.

    All of it but `completion` describes the jobs in work time, and after any `scaling`.
    """

    def __init__(
        self, instance: Instance, settings: Settings, offsets: Offsets, scaling: Scaling | None
    ) -> None:
        self._given = instance
        self.instance = in_work_time(instance) if scaling is None else scaling.instance
        self.settings, self._offsets, self._scaling = settings, offsets, scaling
        self._jobs = core_of(self.instance).jobs
        self._starts = period_starts(self._jobs)
        self.sizes, self.horizon = np.diff(self._starts), horizons(self._jobs, self._starts)
        periods, jobs = len(self.sizes), len(self._jobs.release)
        self.anchor, self.unit = np.ones((2, periods), np.int64)
        self._cost, self.covering_cost = np.zeros((2, periods, 2), np.int64)
        self._completion = np.zeros(jobs, np.int64)
        self.prefixes: PrefixTable = np.zeros((jobs, 0), np.uint16)
        self._searched = np.zeros(periods, np.bool_)  # whether the DP has solved a trial of it
        self._cut, self._enumerated = False, True

    @property
    def completion(self) -> Ints:
        """The completion times of the user's jobs, in their ticks of work time."""
        if self.instance is self._given:
            return self._completion
        own, core = schedule_from_ticks(self.instance, self._completion), core_of(self._given)
        own = own if self._scaling is None else self._scaling.restore(own)
        return by_priority(core.working, np.argsort(np.argsort(core.by_release(own.completion))))

    @property
    def truncated(self) -> bool:
        """Whether the width or the time limit cut the search."""
        return self._cut or not self._searched.all()

    @property
    def enumeration(self) -> Literal["full", "seeded"] | None:
        """How the guesses of the polynomial family were tried."""
        if self.settings.polynomial is None:
            return None
        return "full" if self._enumerated and self._searched.all() else "seeded"

    def run(self, crew: Crew, hurried: bool) -> Iterator[None]:
        """Find the result, and pause before each further wave of offsets."""
        if len(self.sizes):
            later = draws(self.horizon, self.settings.shape, self._offsets, crew.seed)
            first = next(later)
            if hurried:  # every period needs some schedule when time runs out
                self._solve(first, first_guess, crew)
            self._solve(first, search, crew)
            for wave in waves(self.sizes, self.horizon, later):
                yield
                self._solve(wave, search, crew)

    def _solve(self, trials: Trials, method: Method, crew: Crew) -> None:
        work = partial(_solve_batch, method, self.settings)
        for outcome in crew.spread(work, batches(self._jobs, self._starts, trials)):
            if outcome is not None:
                self._update(outcome, searched=method is search)

    def _update(self, outcome: _Outcome, searched: bool) -> None:
        """Take the better trials. One that is not `searched` only stands in until one is."""
        won = self._winners(outcome)
        period = outcome.trials.period[won]
        self.anchor[period], self.unit[period] = outcome.trials.pick(won)[1:]
        self._cost[period] = outcome.cost[won]
        self.covering_cost[period] = outcome.covering_cost[won]
        self._searched[period] = searched
        self._cut |= searched and outcome.truncated
        self._enumerated &= outcome.enumerated or not searched
        is_winner = np.zeros(len(outcome.cost), np.bool_)
        is_winner[won] = True
        jobs = np.repeat(is_winner, self.sizes[outcome.trials.period])
        index, heights = outcome.job[jobs], outcome.prefixes.shape[1]
        self._completion[index] = self._jobs.release[index] + outcome.flow[jobs]
        if heights > self.prefixes.shape[1]:
            self.prefixes = np.pad(self.prefixes, [(0, 0), (0, heights - self.prefixes.shape[1])])
        self.prefixes[index, :heights] = outcome.prefixes[jobs]

    def _winners(self, outcome: _Outcome) -> Ints:
        held = np.unique(outcome.trials.period)
        held = held[self._searched[held]]
        period = np.concatenate([held, outcome.trials.period])
        cost = np.concatenate([self._cost[held], outcome.cost])
        covering_cost = np.concatenate([self.covering_cost[held], outcome.covering_cost])
        # The low word of a wide integer is unsigned, and these high words are not negative.
        order = np.lexsort((*covering_cost.view(np.uint64).T, *cost.view(np.uint64).T, period))
        best = order[np.diff(period[order], prepend=-1) > 0] - len(held)
        return best[best >= 0]


def selection_of(table: PrefixTable, strips: Strips) -> Ints:
    """The prefix of each of `strips`, which are built with the offsets of the `table`."""
    exists = _existing(strips)
    return table[:, : exists.shape[1]][exists].astype(np.int64)


def _solve_batch(method: Method, settings: Settings, batch: Batch, crew: Crew) -> _Outcome | None:
    if method is search and crew.stop[0]:
        return None
    trials, jobs, starts, index = batch
    problem = build_problem(jobs, starts, (trials.anchor, trials.unit), settings.shape.branching)
    try:
        cover, completion = solve_problem(problem, method, settings, crew.stop)
    except StoppedError:
        return None
    costs = period_costs(jobs, starts, completion), covering_costs(problem, cover.selection)
    exists = _existing(problem.strips)
    prefixes = np.zeros(exists.shape, np.uint16)
    prefixes[exists] = cover.selection
    flow = completion - jobs.release
    return _Outcome(trials, index, *costs, flow, prefixes, cover.truncated, cover.enumerated)


def _existing(strips: Strips) -> NDArray[np.bool_]:
    """Which jobs have a strip of which height."""
    heights = np.diff(strips.first)
    return np.arange(heights.max(initial=0)) < heights[:, None]
