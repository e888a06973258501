"""The breaks in ticks, and *work time*, which stands still while all machines are stopped."""

from typing import NamedTuple

import numpy as np

from wflow_fast.model.arrays import Array
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.roster import NEVER, Roster
from wflow_kernels.support.clock import NO_STOPS, Clock, new_clock
from wflow_kernels.support.jobs import Ints, Jobs


class Spans(NamedTuple):
    """Breaks in any order, each with the machines that it takes. Any negative number is all."""

    start: Ints
    end: Ints
    taken: Ints

    def inside(self) -> "Spans":
        """Of breaks that were rounded outwards, the ticks that they surely take."""
        return Spans(self.start + 1, self.end - 1, self.taken)


class Downtime(NamedTuple):
    """From each of the ascending `times` to the next, so many of the `machines` are `stopped`.

    None is stopped before the first time, or after the last.
    """

    times: Ints
    stopped: Ints
    machines: int

    @classmethod
    def of(cls, spans: Spans, machines: int, since: int = 0) -> "Downtime":
        """Of the breaks `since` a tick. Those that overlap add up, to all machines at most."""
        lasting = spans.end > spans.start.clip(min=since)
        start, end, taken = (column[lasting] for column in spans)
        taken = np.where(taken < 0, machines, taken)
        edges = np.concatenate([start.clip(min=since), end])
        times, index = np.unique(edges, return_inverse=True)
        change = np.zeros(len(times), np.int64)
        np.add.at(change, index, np.concatenate([taken, -taken]))
        stopped = np.minimum(np.cumsum(change), machines)
        changes = np.diff(stopped, prepend=0) != 0
        return cls(times[changes], stopped[changes], machines)

    def scaled(self, parts: int) -> "Downtime":
        """With each tick cut into `parts`."""
        return self._replace(times=self.times * parts) if len(self.times) else self

    def horizon(self, jobs: Jobs) -> int:
        """A tick by which every schedule has ended that does not idle needlessly; at least 1."""
        if not len(jobs.release):
            return 1
        return int(max(jobs.release[-1], self.times.max(initial=0)) + jobs.processing.sum())

    def roster(self, most: int) -> Roster:
        """For the kernels, which use no more than the `most` first machines."""
        up = np.minimum(self.machines - np.append(0, self.stopped), most)
        return Roster(np.append(self.times, NEVER), up)

    def next_working(self, ticks: Ints) -> Ints:
        """How many machines work at each of `ticks` or, if none does, next."""
        up, shift = self.roster(self.machines).up, np.searchsorted(self.times, ticks, "right")
        return np.asarray(up[shift + (up[shift] == 0)])

    def stopped_at(self, ticks: Array) -> Ints:
        """How many machines are stopped just after each of `ticks`."""
        return np.append(0, self.stopped)[np.searchsorted(self.times, ticks, "right")]

    def available_until(self, tick: int) -> float:
        """The time from 0 to `tick` that each machine can work, on average."""
        lengths = np.diff(self.times.clip(max=tick))
        is_full = self.stopped[:-1] == self.machines  # these count exactly, so that none gives 0
        partly = lengths[~is_full] @ (self.stopped[:-1][~is_full] / self.machines)
        return float(tick - int(lengths[is_full].sum()) - partly)

    def stops(self) -> "Stops":
        """When all machines are stopped."""
        if not len(self.times):
            return NEVER_STOPPED
        full = np.flatnonzero(self.stopped == self.machines)
        start, end = self.times[full], self.times[full + 1]
        lost = np.append(0, np.cumsum(end - start))
        return Stops(start - lost[:-1], lost)


class Stops(NamedTuple):
    """The times without any machine. Without them, work time is real time."""

    at: Ints  # in work time, ascending
    lost: Ints  # before each, and in all

    def clock(self) -> Clock:
        """For the kernels."""
        return new_clock(self.at, np.diff(self.lost)) if len(self.at) else NO_STOPS

    def work_time(self, ticks: Array) -> Array:
        """Of real times, which need not be whole."""
        if not len(self.at):
            return ticks
        ended = np.searchsorted(self.at + self.lost[1:], ticks, "right")
        work = ticks - self.lost[ended]
        return np.where(ended < len(self.at), work.clip(max=self.at.take(ended, mode="clip")), work)

    def working(self, jobs: Jobs) -> Jobs:
        """`jobs` with their releases in work time."""
        return jobs._replace(release=self.work_time(jobs.release)) if len(self.at) else jobs

    def real_start(self, work: Ints) -> Ints:
        """The last real time of each work time: when work goes on from there."""
        return work + self.lost[np.searchsorted(self.at, work, "right")] if len(self.at) else work

    def real_end(self, work: Ints) -> Ints:
        """The first real time of each work time: when work has come so far."""
        return work + self.lost[np.searchsorted(self.at, work)] if len(self.at) else work

    def real_end_by(self, work: Ints, due: Array, slack: float) -> Ints:
        """`real_end`, but before a stop by which a job is `due`, if it lacks only `slack` then.

        Else the rounding of its size would make it wait through the whole stop.
        """
        last = (np.searchsorted(self.at, work) - 1).clip(min=0)
        start, end = self.at[last] + self.lost[last], self.real_end(work)
        is_near = (work - self.at[last] <= slack) & (due - start <= slack)
        return np.where(is_near, np.minimum(start, end), end)

    def real_pieces(self, pieces: Pieces) -> Pieces:
        """Pieces of one machine in work time and in time order, cut at the stops."""
        if not len(self.at) or not len(pieces.job):
            return pieces
        around = (np.searchsorted(pieces.start, self.at) - 1).clip(min=0)
        inside = (pieces.start[around] < self.at) & (self.at < pieces.end[around])
        around, at = around[inside], self.at[inside]
        start, end = np.insert(pieces.start, around + 1, at), np.insert(pieces.end, around, at)
        job = np.insert(pieces.job, around, pieces.job[around])
        return Pieces(job, self.real_start(start), self.real_end(end))


NO_SPANS = Spans(*np.zeros((3, 0), np.int64))
NO_DOWNTIME = Downtime.of(NO_SPANS, 1)
NEVER_STOPPED = Stops(np.zeros(0, np.int64), np.zeros(1, np.int64))
