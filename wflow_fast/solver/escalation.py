"""The work on periods whose proven ratio is poor. Each step skips those that need no more."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.columns import Columns
from wflow_fast.solver.holds import combine_columns, follow_columns
from wflow_fast.solver.knowledge import Knowledge
from wflow_fast.solver.sweeps import sweep_whole_jobs
from wflow_fast.solver.tracking import track
from wflow_kernels.search.holding import LANES
from wflow_kernels.support.jobs import Ints

_FEWEST_JOBS = 64  # of a period; shorter ones are left to the exact search
_PAYS = 1.002  # the factor by which holds must lower a ratio to be tried at more instants


class Push(NamedTuple):
    """Steps that work on each of `periods` until it is proven within `ratio`."""

    known: Knowledge
    periods: Ints
    ratio: float
    run: Run

    def count_jobs_whole(self, pieces: int) -> None:
        """For a weak bound: the columns in which no waiting job can pose as the running one."""
        sweep_whole_jobs(self.known, self._beyond(), pieces, self.run)

    def hold_jobs_back(self, pieces: int) -> None:
        """For a weak schedule: let the jobs wait that the columns leave out."""
        known = self.known

        def hold(period: int) -> None:
            jobs, completion = known.part(period)
            columns, samples, before = Columns(jobs, pieces, self.run.stop), LANES, np.inf
            # One trap needs few samples. If they pay, there may be more traps.
            while self.ratio < known.ratio(period) < before / _PAYS and samples < len(completion):
                before = known.ratio(period)
                follow_columns(columns, completion, samples)
                known.offer(period, completion)
                samples *= LANES

        self._each(hold)

    def combine_holds(self, pieces: int) -> None:
        """For a schedule that stays weak, since the holds of one burst spoil another."""

        def combine(period: int) -> None:
            jobs, completion = self.known.part(period)
            combine_columns(Columns(jobs, pieces, self.run.stop), completion)
            self.known.offer(period, completion)

        self._each(combine)

    def track_jobs(self, pieces: int, most: int) -> None:
        """For a bound that stays weak, since bursts want different jobs to wait."""
        self._each(lambda period: track(self.known, period, pieces, most, self.run.stop))

    def try_the_paper(self) -> None:
        """The last resort, since it takes longer than all the others."""
        from wflow_fast.geometric.pipeline import schedule_jobs  # here, since few instances need it

        def schedule(period: int) -> None:
            found = schedule_jobs(self.known.part(period)[0], self.run)
            if found is not None:
                self.known.offer(period, found)

        self._each(schedule)

    def _beyond(self) -> Ints:
        """The periods that still need work, the longest first."""
        periods = self.periods[self.known.ratios()[self.periods] > self.ratio]
        return periods[np.argsort(-self.known.sizes[periods], kind="stable")]

    def _each(self, work: Callable[[int], None]) -> None:
        def unless_expired(period: int) -> None:
            if not self.run.expired():
                work(period)

        periods = self._beyond()
        self.run.map(unless_expired, periods[self.known.sizes[periods] >= _FEWEST_JOBS].tolist())
