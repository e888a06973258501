"""Which job runs on which machine, and the pieces so far. Each change takes O(log m).

Two tournaments over the machines of each pool give the one whose turn ends first, and the one to
take next: the first that is idle, or else that of the job that ranks last.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.machines.pools import Placed, Pools, write_piece
from wflow_kernels.machines.queues import LINK, NOBODY, Links
from wflow_kernels.machines.roster import NEVER
from wflow_kernels.support.heap import precedes
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import IntRows, Ints, Records

CLOSED = -2  # in place of the job on a machine that a break has taken
FIRST_RANK = -1, 0  # the key and `per` of that, before which no job ranks

SEAT = np.dtype(
    [
        ("job", np.int64),
        ("since", np.int64),
        ("due", np.int64),  # the end of its turn
        ("piece", np.int64),
        ("key", np.int64),  # its rank when last looked at, which can only have improved
        ("per", np.int64),
    ]
)


class Floor(NamedTuple):
    """All machines, and the jobs between their release and their completion."""

    seats: Annotated[Records, SEAT]
    soonest: IntRows  # a tournament for each pool, whose winner is in column 1
    last: IntRows
    links: Links
    left: Ints  # of each job when it last started or stopped; at the end, its completion time
    pieces: Placed
    written: Ints  # one count of all pieces, also of those without room


@kernel
def empty_floor(pools: Pools, completion: Ints, pieces: Placed) -> Floor:
    """Idle machines, which will fill in `completion` and `pieces`."""
    size = pools.size
    seats = np.zeros(pools.number * size, SEAT)
    soonest = np.empty((pools.number, 2 * size), np.int64)
    last = np.empty((pools.number, 2 * size), np.int64)
    for pool in range(pools.number):
        for node in range(2 * size - 1, 0, -1):
            if node >= size:
                machine = pool * size + node - size
                seats[machine].job, seats[machine].due = NOBODY, NEVER
            else:
                machine = min(last[pool, 2 * node], last[pool, 2 * node + 1])
            soonest[pool, node] = last[pool, node] = machine
    links, written = np.empty(len(completion), LINK), np.zeros(1, np.int64)
    return Floor(seats, soonest, last, links, completion, pieces, written)


@inline
def start(floor: Floor, machine: int, job: int, now: int) -> None:
    """Run `job` to its end. The caller then calls `retime` and, if it needs them, `rerank`."""
    seat, link = floor.seats[machine], floor.links[job]
    seat.job, seat.since, seat.due = job, now, now + floor.left[job]
    seat.key, seat.per, seat.piece = link.key, link.per, floor.written[0]
    floor.written[0] += 1


@inline
def stop(floor: Floor, machine: int, now: int) -> int:
    """Leave `machine` idle, and return the job that it ran."""
    seat = floor.seats[machine]
    job: int = seat.job
    write_piece(floor.pieces, seat.piece, job, seat.since, now, machine)
    floor.left[job] -= now - seat.since
    seat.job, seat.due = NOBODY, NEVER
    return job


@inline
def set_closed(floor: Floor, pool: int, machine: int, is_closed: bool) -> None:
    """Take away a `machine` that runs nothing, or give it back."""
    seat = floor.seats[machine]
    seat.job, (seat.key, seat.per) = CLOSED if is_closed else NOBODY, FIRST_RANK
    retime(floor, pool, machine)
    rerank(floor, pool, machine)


@inline
def remaining(floor: Floor, machine: int, now: int) -> int:
    """Of the job on `machine`."""
    seat = floor.seats[machine]
    return int(floor.left[seat.job] - (now - seat.since))


@inline
def retime(floor: Floor, pool: int, machine: int) -> None:
    """Take note of a change in when the turn on `machine` ends."""
    seats, tree, size = floor.seats, floor.soonest, floor.soonest.shape[1] >> 1
    node, due = machine - (pool - 1) * size, seats[machine].due
    while node > 1:
        rival = tree[pool, node ^ 1]
        theirs = seats[rival].due
        wins = (theirs < due) | ((theirs == due) & (rival < machine))
        machine, due, node = rival if wins else machine, min(due, theirs), node >> 1
        tree[pool, node] = machine


@inline
def rerank(floor: Floor, pool: int, machine: int) -> None:
    """Take note of a change in the rank of the job on `machine`."""
    seats, tree, size = floor.seats, floor.last, floor.last.shape[1] >> 1
    node = machine - (pool - 1) * size
    while node > 1:
        rival = tree[pool, node ^ 1]
        own, other = seats[machine], seats[rival]
        if own.job == NOBODY or other.job == NOBODY:
            wins = (other.job == NOBODY) & ((own.job != NOBODY) | (rival < machine))
        else:
            wins = precedes((own.key, own.per, own.job), (other.key, other.per, other.job))
        machine, node = rival if wins else machine, node >> 1
        tree[pool, node] = machine
