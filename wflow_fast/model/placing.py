"""Pieces on several machines: their machines, and pieces for completion times that have none."""

from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.model.arrays import Array, Column
from wflow_fast.model.between_ticks import times_in_parts
from wflow_fast.model.core import Core
from wflow_fast.model.feasibility import tolerance_in_ticks
from wflow_fast.model.instance import Instance, core_of
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.policies import BY_KEY, Discipline, run_pools
from wflow_kernels.machines.pools import Placed, Pools
from wflow_kernels.machines.seating import seat_pieces
from wflow_kernels.machines.sharing import share_pools
from wflow_kernels.support.jobs import Ints, Jobs

MOST_PIECES = 60_000_000  # 1.4 GB on one machine

UserPieces = tuple[Ints, Array, Array, Ints]  # the input index, start, end and machine of each


def room_for(count: int) -> Placed:
    """Empty pieces."""
    return Placed(*(np.empty(count, np.int64) for _ in Placed._fields))


def one_pool(jobs: Jobs, machines: int) -> Pools:
    """Machines that share their queue."""
    return Pools(1, machines, np.zeros(len(jobs.release), np.int64))


def run_by_rank(jobs: Jobs, discipline: Discipline, pools: Pools) -> tuple[Ints, Placed]:
    """The completion times and pieces of any `discipline` but that of turns."""
    completion, pieces = np.empty_like(jobs.release), room_for(2 * len(jobs.release))
    count = run_pools(jobs, discipline, pools, completion, pieces, len(pieces.job))
    return completion, Placed(*(column[:count] for column in pieces))


def seated(pieces: Pieces, machines: int) -> Placed:
    """`pieces` in time order, with machines."""
    order = np.argsort(pieces.start, kind="stable")
    pieces = Pieces(*(column[order] for column in pieces))
    return Placed(*pieces, seat_pieces(pieces, machines))


def machines_for(instance: Instance, start: Array, end: Array, tolerance: float | None) -> Ints:
    """For checked pieces in time order. Those that last no time get machine 0."""
    core = core_of(instance)
    starts, ends = core.ticks(start), core.ticks(end)
    slack = tolerance_in_ticks(instance, tolerance, starts, ends)
    lasting, machine = np.flatnonzero(ends - starts > slack), np.zeros(len(start), np.int64)
    times = np.concatenate([starts[lasting], ends[lasting] - (slack or 0)])
    ranks = np.unique(times, return_inverse=True)[1].astype(np.int64).reshape(2, -1)
    machine[lasting] = seat_pieces(Pieces(lasting, *ranks), min(core.machines, len(lasting)))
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
    pools: tuple[int, int, Ints]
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
        count, _ = share_pools(jobs, self.least_first, Pools(*self.pools), release.copy(), pieces)
        return in_user_units(core, Placed(*(column[:count] for column in pieces)), self.parts)


def pieces_to_meet(instance: Instance, completion: Column, tolerance: float | None) -> UserPieces:
    """Pieces that finish each job in time, in the order of the latest starts or the deadlines.

    The first meets any times of unbroken jobs. Both can fail where other pieces would do, so the
    times are then refused.
    """
    core, machines = core_of(instance), core_of(instance).usable_machines
    jobs, due = core.jobs, core.by_release(core.units.ticks(completion))
    slack = tolerance_in_ticks(instance, tolerance, due)
    if (early := np.flatnonzero(jobs.release + jobs.processing - due > slack)).size:
        job = core.input_indices()[early[0]]
        raise InfeasibleError(
            f"{core.name(job)} cannot complete at {completion.values[job]}, which is less than its "
            "processing time after its release"
        )
    rank, ones = np.unique(due, return_inverse=True)[1].astype(np.int64), np.ones_like(jobs.weight)
    for key in (np.unique(due - jobs.processing, return_inverse=True)[1].astype(np.int64), rank):
        ends, pieces = run_by_rank(jobs, Discipline(BY_KEY, key, ones, 0), one_pool(jobs, machines))
        if (ends - due <= slack).all():
            return in_user_units(core, pieces)
    raise InputError(
        f"completion times alone do not show that {instance.machines} machines can meet them; "
        "give the pieces, each with its job, start and end"
    )
