"""The work on periods whose proven ratio is poor. Each step skips those that need no more."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from wflow_fast.bounds.columns import Columns
from wflow_fast.bounds.ledger import Proving
from wflow_fast.bounds.searches import Searches
from wflow_fast.bounds.stacks import Stacks
from wflow_fast.bounds.subsets import Subsets
from wflow_fast.bounds.sweeps import Sweeps
from wflow_fast.bounds.tracking import track
from wflow_fast.frame.anytime import Anytime, Bidder
from wflow_fast.improve.holds import combine_columns, follow_columns
from wflow_fast.improve.look_ahead import LookAhead
from wflow_fast.tuning import Part
from wflow_kernels.improve.holding import LANES
from wflow_kernels.support.jobs import Ints


def escalate(context: Proving, aim: float, cover: Callable[[float], bool]) -> Iterator[None]:
    """Climb the ladder until the ratio `aim` is proven.

    `cover` plays one of the paper's rounds on the periods beyond a ratio, if any is left.
    """
    if not context.within(aim):
        for _ in _ladder(context, cover):
            yield
            if context.within(aim):
                return


def anytime(context: Proving) -> Anytime:
    """The loop over all open work on one machine."""
    bidders: list[Bidder] = [Subsets(context), Searches(context), Stacks(context), Sweeps(context)]
    return Anytime(context, bidders + [LookAhead(context)] * context.uses(Part.LOOK_AHEAD))


def _ladder(context: Proving, cover: Callable[[float], bool]) -> Iterator[None]:
    """The schedule goes first, then the bound; the dear steps run only if neither has yielded."""
    tuning, jobs = context.tuning.escalating, len(context.ledger.jobs.release)
    push = Push(context, tuning.period_aim)
    for pieces, tracked in tuning.depths:
        push.hold_jobs_back(pieces)
        yield
        push.combine_holds(pieces)
        yield
        push.track_jobs(pieces, tracked)
        yield
        yield from context.kept(anytime).turns(tuning.short_work[0] + tuning.short_work[1] * jobs)
        # The paper's rounds mend tangles of traps, which no cheaper method does.
        for _ in range(tuning.rounds * (context.gives_schedule and context.uses(Part.ROUNDS))):
            if not cover(tuning.period_aim):
                break
            yield
    yield from context.kept(anytime).turns(tuning.long_work[0] + tuning.long_work[1] * jobs)


class Push(NamedTuple):
    """Steps that work on each of `periods`, or on all, until it is proven within `ratio`."""

    context: Proving
    ratio: float
    periods: Ints | None = None

    def hold_jobs_back(self, pieces: int) -> None:
        """For a weak schedule: let the jobs wait that the columns leave out."""
        ledger, pays = self.context.ledger, self.context.tuning.escalating.holds_pay

        def hold(period: int) -> None:
            columns, samples, before = Columns(self.context, period, pieces), LANES, np.inf
            completion = columns.sketch.completion
            # One trap needs few samples. If they pay, there may be more traps.
            while self.ratio < ledger.ratio(period) < before / pays and samples < len(completion):
                before = ledger.ratio(period)
                follow_columns(columns, completion, samples)
                ledger.keep(columns.sketch)
                samples *= LANES

        self._each(Part.HOLDS, hold)

    def combine_holds(self, pieces: int) -> None:
        """For a schedule that stays weak, since the holds of one burst spoil another."""

        def combine(period: int) -> None:
            columns = Columns(self.context, period, pieces)
            most = self.context.tuning.escalating.unions
            combine_columns(columns, columns.sketch.completion, most)
            self.context.ledger.keep(columns.sketch)

        self._each(Part.UNIONS, combine)

    def track_jobs(self, pieces: int, most: int) -> None:
        """For a bound that stays weak, since bursts want different jobs to wait."""
        self._each(Part.TRACKING, lambda period: track(self.context, period, pieces, most))

    def _each(self, part: Part, work: Callable[[int], None]) -> None:
        context, ledger, crew = self.context, self.context.ledger, self.context.crew
        if context.uses(part):
            periods = ledger.beyond(self.ratio, self.periods)
            periods = periods[ledger.sizes[periods] >= context.tuning.escalating.fewest_jobs]
            crew.map(lambda period: None if crew.stopped else work(period), periods.tolist())
