"""The ticks in which a policy decides, and the way from its answer to a `Schedule`.

They are usually the instance's own. A speed or a quantum may call for others, in which every time
is a whole number: a job that is due just as another arrives must not be left with a rounding error
to run, and wait a long time for it.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.model.between_ticks import OwnTimes, nearest_times, own_times, times_in_parts
from wflow_fast.model.downtime import Downtime
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.placing import in_user_units
from wflow_fast.model.schedule import (
    Schedule,
    completion_ticks,
    placed_schedule,
    schedule_from_work,
    with_own_times,
)
from wflow_kernels.dispatch.priority import (
    Pieces,
    by_priority,
    first_in_first_out,
    pieces_by_priority,
)
from wflow_kernels.machines.pools import Placed
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs

_ALL = slice(None)


class Clocked(NamedTuple):
    """The jobs and breaks of `instance`, from `origin` on, in ticks of which each lasts `tick`."""

    instance: Instance
    jobs: Jobs
    tick: Fraction  # in the user's unit, or in seconds
    origin: int
    downtime: Downtime

    @classmethod
    def of(cls, instance: Instance) -> "Clocked":
        """In the instance's own ticks."""
        core = core_of(instance)
        tick = Fraction(*core.units.time.ratio())
        return cls(instance, core.jobs, tick, core.units.origin, core.downtime)

    @property
    def is_own(self) -> bool:
        """Whether these are the instance's own ticks."""
        return self.jobs is core_of(self.instance).jobs

    @property
    def working(self) -> Jobs:
        """The jobs in work time, in which a policy for one machine sees no breaks."""
        if self.is_own:
            return core_of(self.instance).working
        return self.downtime.stops().working(self.jobs)

    @property
    def horizon(self) -> int:
        """That of `jobs`, around the breaks."""
        return self.downtime.horizon(self.jobs)

    def divided(self, parts: int) -> "Clocked":
        """With each tick cut into `parts`."""
        if parts == 1:
            return self
        jobs = Jobs(self.jobs.release * parts, self.jobs.processing * parts, self.jobs.weight)
        downtime = self.downtime.scaled(parts)
        return Clocked(self.instance, jobs, self.tick / parts, self.origin * parts, downtime)

    def schedule(self, work: Ints, pieces: Pieces | None = None) -> Schedule:
        """Of one job at a time, in work time. Earliest deadline first gives missing `pieces`."""
        instance, core = self.instance, core_of(self.instance)
        if self.is_own:
            return schedule_from_work(instance, work, pieces)
        pieces, stops = pieces or pieces_by_priority(self.working, work), self.downtime.stops()
        if not core.units.time.exact:
            due = self._nearest(stops.real_end(work))
            return schedule_from_work(instance, *_replay(pieces, self.jobs, core.working), due=due)
        parts, pieces = int(Clocked.of(instance).tick / self.tick), stops.real_pieces(pieces)
        start, end = (times_in_parts(core, it, parts) for it in pieces[1:])
        in_order = schedule_from_work(instance, by_priority(core.working, work))
        times = own_times(core, stops.real_end(work), parts)
        return with_own_times(in_order, times, (core.input_indices()[pieces.job], start, end))

    def placed(self, completion: Ints, pieces: Placed) -> Schedule:
        """Of pieces on machines, in real time."""
        core, parts = core_of(self.instance), 1
        if core.machines == 1:
            work = self.downtime.stops().work_time
            start, end = work(pieces.start), work(pieces.end)
            return self.schedule(work(completion), Pieces(pieces.job, start, end))
        if core.units.time.exact:
            parts = int(Clocked.of(self.instance).tick / self.tick)
        elif not self.is_own:
            start, end = (self._nearest(it, pieces.job) for it in (pieces.start, pieces.end))
            completion, pieces = self._nearest(completion), pieces._replace(start=start, end=end)
        return placed_schedule(
            self.instance, in_user_units(core, pieces, parts), own_times(core, completion, parts)
        )

    def shared(self, work: Ints, fraction: Floats | None, rank: Ints) -> Schedule:
        """Of jobs that share one machine.

        Each completes at its tick of `work` time, and perhaps a `fraction` of a tick later.
        `rank` orders the completions.
        """
        core, stops = core_of(self.instance), self.downtime.stops()
        completion = stops.real_end(work)
        if fraction is not None and len(stops.at):
            completion = np.where(fraction > 0, stops.real_start(work), completion)
        if not self.is_own:
            later = 0.0 if fraction is None else fraction
            completion, fraction = self._nearest(completion, later=later).clip(max=LIMIT), None
        due = None if self.is_own else completion
        schedule = schedule_from_work(self.instance, by_priority(core.working, rank), due=due)
        # Sharing completes no job before its last piece ends, though rounding may say so.
        ticks = np.maximum(completion, completion_ticks(schedule))
        if fraction is None:
            return with_own_times(schedule, own_times(core, ticks))
        fraction = np.where(ticks == completion, fraction, 0.0)
        exact_flow = ticks - core.jobs.release + fraction if core.units.time.exact else None
        times = OwnTimes.of(core, nearest_times(core, ticks, fraction), exact_flow)
        return with_own_times(schedule, times)

    def _nearest(self, times: Ints, job: Ints | slice = _ALL, later: Floats | float = 0.0) -> Ints:
        """The instance's ticks for times of some jobs, within the tolerance of checks."""
        own = Clocked.of(self.instance)
        since = (times - self.jobs.release[job] + later) * float(self.tick / own.tick)
        return np.asarray(own.jobs.release[job] + np.rint(since).astype(np.int64))


def _replay(pieces: Pieces, exact: Jobs, rounded: Jobs) -> tuple[Ints, Pieces]:
    """Run the `pieces` of `exact` jobs in the same order, in the ticks of their `rounded` twins."""
    job = pieces.job
    share = (pieces.end - pieces.start) / exact.processing[job]
    # Pieces are rounded down, so that each job has something left for its last.
    length = (share * rounded.processing[job] * (1 - 2**-50)).astype(np.int64)
    left, last = rounded.processing.copy(), np.zeros_like(rounded.processing)
    np.subtract.at(left, job, length)
    np.maximum.at(last, job, np.arange(len(job)))
    length[last] += left
    end = first_in_first_out(Jobs(rounded.release[job], length, length))
    kept = length > 0
    return end[last], Pieces(job[kept], (end - length)[kept], end[kept])
