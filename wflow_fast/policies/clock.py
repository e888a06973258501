"""The ticks in which a policy decides, and the way from its answer to a `Schedule`.

They are usually the instance's own. A speed or a quantum may call for others, in which every time
is a whole number: a job that is due just as another arrives must not be left with a rounding error
to run, and wait a long time for it.
"""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.model.between_ticks import OwnTimes, nearest_times, own_times, times_in_parts
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.placing import in_user_units
from wflow_fast.model.schedule import (
    Schedule,
    placed_schedule,
    schedule_from_ticks,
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


class Clocked(NamedTuple):
    """The jobs of `instance`, counted from `origin` in ticks of which each lasts `tick`."""

    instance: Instance
    jobs: Jobs
    tick: Fraction  # in the user's unit, or in seconds
    origin: int

    @classmethod
    def of(cls, instance: Instance) -> "Clocked":
        """In the instance's own ticks."""
        core = core_of(instance)
        return cls(instance, core.jobs, Fraction(*core.units.time.ratio()), core.units.origin)

    @property
    def is_own(self) -> bool:
        """Whether these are the instance's own ticks."""
        return self.jobs is core_of(self.instance).jobs

    @property
    def horizon(self) -> int:
        """A tick by which every schedule has ended that does not idle needlessly; at least 1."""
        release, processing, _ = self.jobs
        return int(release[-1] + processing.sum()) if len(release) else 1

    def divided(self, parts: int) -> "Clocked":
        """With each tick cut into `parts`."""
        if parts == 1:
            return self
        jobs = Jobs(self.jobs.release * parts, self.jobs.processing * parts, self.jobs.weight)
        return Clocked(self.instance, jobs, self.tick / parts, self.origin * parts)

    def schedule(self, completion: Ints, pieces: Pieces | None = None) -> Schedule:
        """Of one job at a time. Without `pieces`, earliest deadline first gives them."""
        instance, core = self.instance, core_of(self.instance)
        if self.is_own:
            return schedule_from_ticks(instance, completion, pieces)
        pieces = pieces or pieces_by_priority(self.jobs, completion)
        if core.units.time.exact:
            parts = int(Clocked.of(instance).tick / self.tick)
            start, end = (times_in_parts(core, it, parts) for it in pieces[1:])
            in_order = schedule_from_ticks(instance, by_priority(core.jobs, completion))
            own_pieces = core.input_indices()[pieces.job], start, end
            return with_own_times(in_order, own_times(core, completion, parts), own_pieces)
        return schedule_from_ticks(instance, *_replay(pieces, self.jobs, core.jobs))

    def placed(self, completion: Ints, pieces: Placed) -> Schedule:
        """On several machines."""
        core, own, parts = core_of(self.instance), Clocked.of(self.instance), 1
        if core.units.time.exact:
            parts = int(own.tick / self.tick)
        elif not self.is_own:  # the nearest of its ticks, which the tolerance of checks allows

            def nearest(times: Ints, job: Ints | slice) -> Ints:
                since = (times - self.jobs.release[job]) * float(self.tick / own.tick)
                return own.jobs.release[job] + np.rint(since).astype(np.int64)

            start, end = nearest(pieces.start, pieces.job), nearest(pieces.end, pieces.job)
            completion, pieces = (
                nearest(completion, slice(None)),
                pieces._replace(start=start, end=end),
            )
        return placed_schedule(
            self.instance, in_user_units(core, pieces, parts), own_times(core, completion, parts)
        )

    def shared(self, completion: Ints, fraction: Floats | None, rank: Ints) -> Schedule:
        """Of jobs that share one machine.

        Each completes at its tick in `completion`, and perhaps a `fraction` of a tick later.
        `rank` orders the completions.
        """
        if not self.is_own:
            own = Clocked.of(self.instance)
            flow = completion - self.jobs.release + (0.0 if fraction is None else fraction)
            flow = np.rint(flow * float(self.tick / own.tick)).astype(np.int64)
            completion, fraction = (own.jobs.release + flow).clip(max=LIMIT), None
        core = core_of(self.instance)
        in_order = by_priority(core.jobs, rank)
        # Sharing completes no job before its last piece ends, though rounding may say so.
        ticks = np.maximum(completion, in_order)
        if fraction is None:
            times = own_times(core, ticks)
        else:
            fraction = np.where(ticks == completion, fraction, 0.0)
            exact_flow = ticks - core.jobs.release + fraction if core.units.time.exact else None
            times = OwnTimes.of(core, nearest_times(core, ticks, fraction), exact_flow)
        return with_own_times(schedule_from_ticks(self.instance, in_order), times)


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
