"""Pieces on several machines: their machines, and pieces for completion times that have none."""

from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.model.arrays import Array, Column
from wflow_fast.model.between_ticks import times_in_parts
from wflow_fast.model.core import Core
from wflow_fast.model.downtime import NO_DOWNTIME
from wflow_fast.model.feasibility import tolerance_in_ticks
from wflow_fast.model.instance import Instance, core_of
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.policies import BY_KEY, Discipline, run_pools
from wflow_kernels.machines.pools import Placed, Pools
from wflow_kernels.machines.roster import Roster
from wflow_kernels.machines.seating import seat_pieces
from wflow_kernels.machines.sharing import share_pools
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs

MOST_PIECES = 60_000_000  # 1.4 GB on one machine

UserPieces = tuple[Ints, Array, Array, Ints]  # the input index, start, end and machine of each


def room_for(count: int) -> Placed:
    """Empty pieces."""
    return Placed(*(np.empty(count, np.int64) for _ in Placed._fields))


def first_of(pieces: Placed, count: int) -> Placed:
    """Those that were written."""
    return Placed(*(column[:count] for column in pieces))


def one_pool(jobs: Jobs, roster: Roster) -> Pools:
    """Machines that share their queue."""
    none = np.zeros(0, np.int64)
    return Pools(1, int(roster.up[0]), np.zeros(len(jobs.release), np.int64), roster, none)


def interruptions(roster: Roster) -> int:
    """How often a break stops a machine."""
    return int(-np.diff(roster.up).clip(max=0).sum())


def run_by_rank(jobs: Jobs, discipline: Discipline, pools: Pools) -> tuple[Ints, Placed]:
    """The completion times and pieces of any `discipline` but that of turns."""
    completion, room = np.empty_like(jobs.release), len(jobs.release)
    pieces = room_for(room := 2 * (room + min(interruptions(pools.roster), room)))
    while (count := run_pools(jobs, discipline, pools, completion, pieces, LIMIT)) > room:
        pieces = room_for(room := count)
    return completion, first_of(pieces, count)


def seated(pieces: Pieces, roster: Roster) -> Placed:
    """`pieces` in time order, on the machines that work."""
    order = np.argsort(pieces.start, kind="stable")
    # A piece moves only if its machine stops and another is left.
    moves = np.minimum(-np.diff(roster.up), roster.up[1:]).clip(min=0).sum()
    placed = room_for(len(order) + int(moves))
    return first_of(placed, seat_pieces(Pieces(*(it[order] for it in pieces)), roster, placed))


def machines_for(instance: Instance, start: Array, end: Array, tolerance: float | None) -> Ints:
    """For checked pieces in time order. Those that last no time get machine 0."""
    core = core_of(instance)
    starts, ends = core.ticks(start), core.ticks(end)
    slack = tolerance_in_ticks(instance, tolerance, starts, ends)
    lasting, machine = np.flatnonzero(ends - starts > slack), np.zeros(len(start), np.int64)
    times = np.concatenate([starts[lasting], ends[lasting] - (slack or 0)])
    ranks = np.unique(times, return_inverse=True)[1].astype(np.int64).reshape(2, -1)
    roster = NO_DOWNTIME._replace(machines=core.machines).roster(len(lasting))
    machine[lasting] = seated(Pieces(lasting, *ranks), roster).machine
    return machine


def in_user_units(core: Core, pieces: Placed, parts: int = 1) -> UserPieces:
    """In time order, from a kernel's `pieces` whose times count `parts` of a tick."""
    if (pieces.start[1:] < pieces.start[:-1]).any():
        order = np.argsort(pieces.start, kind="stable")
        pieces = Placed(*(column[order] for column in pieces))
    job = pieces.job.copy() if core.order is None else core.order[pieces.job]
    start, end = (times_in_parts(core, it, parts) for it in (pieces.start, pieces.end))
    return job, start, end, pieces.machine.copy()


class Sharing(NamedTuple):
    """What gives the pieces of jobs that share machines. They are many, so they are made late."""

    least_first: bool
    parts: int
    pools: tuple[int, int, Ints]  # once each job has its own
    pieces: int  # at most
    preemptions: int

    def make_pieces(self, core: Core) -> UserPieces:
        """They give each job its share between any two events."""
        if self.pieces > MOST_PIECES:
            raise InputError(
                f"these shared machines would need about {self.pieces:,} pieces, above the "
                f"limit of {MOST_PIECES:,}; use the job table or the statistics"
            )
        release, processing, weight = core.jobs
        jobs, pieces = (
            Jobs(release * self.parts, processing * self.parts, weight),
            room_for(self.pieces),
        )
        roster = core.downtime.scaled(self.parts).roster(core.machines)
        pools = Pools(*self.pools, roster, np.zeros(0, np.int64))
        count, _ = share_pools(jobs, self.least_first, pools, release.copy(), pieces)
        return in_user_units(core, first_of(pieces, count), self.parts)


def pieces_to_meet(instance: Instance, completion: Column, tolerance: float | None) -> UserPieces:
    """Pieces that finish each job in time, in the order of the latest starts or the deadlines.

    The first meets any times of unbroken jobs. Both can fail where other pieces would do, so the
    times are then refused.
    """
    core = core_of(instance)
    jobs, due = core.jobs, core.by_release(core.units.ticks(completion))
    slack = tolerance_in_ticks(instance, tolerance, due)
    if (early := np.flatnonzero(jobs.release + jobs.processing - due > slack)).size:
        job = core.input_indices()[early[0]]
        raise InfeasibleError(
            f"{core.name(job)} cannot complete at {completion.values[job]}, which is less than its "
            "processing time after its release"
        )
    ones, pools = np.ones_like(jobs.weight), one_pool(jobs, core.roster())
    for order in (core.stops.work_time(due) - jobs.processing, due):
        key = np.unique(order, return_inverse=True)[1].astype(np.int64)
        ends, pieces = run_by_rank(jobs, Discipline(BY_KEY, key, ones, 0), pools)
        if (ends - due <= slack).all():
            return in_user_units(core, pieces)
    raise InputError(
        f"completion times alone do not show that {instance.machines} machines can meet them; "
        "give the pieces, each with its job, start and end"
    )
