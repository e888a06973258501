"""A better schedule for several machines, by trying other ranks for one job at a time.

The jobs of the lowest rank run, and a job's rank is linear in its remaining time. A trial changes
one job's rank, and simulates from its release until the state is that of the best schedule again.
States are compared by a hash, and ranks are floats: both only guide the search. Times are exact, so
`walk` gives a feasible schedule for any ranks. Each event looks at all machines.
"""

import math
from typing import Annotated, Any, NamedTuple

import numpy as np

from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.roster import NEVER, Roster, shift_at
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.mixing import fraction, mixed_in, scramble
from wflow_kernels.support.stop import is_set

# A job ranks by slope · remaining + offset. Until only `late` is left, `early` is added.
RANK = np.dtype(
    [("slope", np.float64), ("offset", np.float64), ("early", np.float64), ("late", np.int64)]
)
Ranks = Annotated[Records, RANK]

# The hash of the best schedule's state as each job arrives, and its cost since the job before.
MARK = np.dtype([("hash", np.int64), ("cost", np.float64)])
Marks = Annotated[Records, MARK]

ENTRY = np.dtype([("rank", np.float64), ("job", np.int64), ("left", np.int64)])
TALLY = np.dtype(
    [
        ("now", np.int64),
        ("running", np.int64),
        ("waiting", np.int64),
        ("next", np.int64),  # the running job whose turn ends first
        ("hash", np.int64),
        ("cost", np.float64),  # of the jobs that have completed since the last release
        ("steps", np.int64),
        ("watched", np.int64),  # a job, until it completes
        ("written", np.int64),
        ("shift", np.int64),
    ]
)
SEAT = np.dtype(
    [
        ("job", np.int64),
        ("end", np.int64),  # if it runs on
        ("due", np.int64),  # the same, or the end of its early part
        ("slope", np.float64),
        ("offset", np.float64),
        ("since", np.int64),
    ]
)


class Snapshot(NamedTuple):
    """A state between two events."""

    tally: Annotated[Records, TALLY]  # one
    seats: Annotated[Records, SEAT]  # one for each machine; the running jobs come first
    heap: Annotated[Records, ENTRY]  # of the waiting jobs


class Ranking(NamedTuple):
    """A schedule."""

    jobs: Jobs
    roster: Roster
    ranks: Ranks
    marks: Marks  # one for each job, and one for the end


class Trials(NamedTuple):
    """How to search the jobs from `first` on."""

    first: int
    each: Floats  # the expected number of trials for each of those jobs
    steps: int  # that all trials may take together
    reach: int  # a trial gives up so many releases after its job has completed
    spread: float  # of the logarithm of a change
    heat: float  # a trial may lose about so much for each unit of its job's weight and size
    splits: float  # the share of trials that treat an early part of the job differently
    seed: int


class _State(NamedTuple):
    tally: Any
    seats: Records
    heap: Records


class _Room(NamedTuple):
    """The first three have a row for the best schedule, and one for a trial."""

    tallies: Records
    seats: Records
    heaps: Records
    seen: Records
    nowhere: Pieces


@kernel
def walk(ranking: Ranking, now: Snapshot, first: int, last: int, pieces: Pieces) -> None:
    """Take `now` from the arrival of job `first` to that of `last`, or to the end.

    It fills in the marks, and the pieces that end on the way; there are at most three a job,
    and one for each machine that a break stops.
    """
    state = _State(now.tally[0], now.seats, now.heap)
    state.tally.shift = shift_at(ranking.roster, ranking.jobs.release[first], state.tally.shift)
    for job in range(first, last):
        _arrive(ranking, state, job, ranking.marks[job + 1], pieces)


@kernel
def improve(ranking: Ranking, start: Snapshot, trials: Trials, stop: Ints) -> int:
    """Try new ranks from the state at `start`, and return the steps. The marks stay true.

    The state after the last of these jobs does not change, so threads can take other jobs.
    """
    count, none = len(trials.each), np.empty(0, np.int64)
    room = _Room(
        np.zeros(2, TALLY),
        np.empty((2, len(start.seats)), SEAT),
        np.empty((2, start.tally[0].waiting + len(start.seats) + count + 2), ENTRY),
        np.empty(count, MARK),
        Pieces(none, none, none),
    )
    return _improve(ranking, start, trials, room, stop)


@helper
def _improve(ranking: Ranking, start: Snapshot, trials: Trials, room: _Room, stop: Ints) -> int:
    """A record does not keep its array alive, so the caller holds `room` while these are in use."""
    (jobs, _, ranks, marks), (tallies, seats, heaps, seen, nowhere) = ranking, room
    first, count = trials.first, len(trials.each)
    best, trial = _State(tallies[0], seats[0], heaps[0]), _State(tallies[1], seats[1], heaps[1])
    random = scramble(scramble(trials.seed) ^ first)
    _copy(_State(start.tally[0], start.seats, start.heap), best)
    for job in range(first, first + count):
        random = scramble(random)
        for _ in range(int(trials.each[job - first] + fraction(random))):
            # The steps may run ahead of the jobs, but only by a quarter.
            if trial.tally.steps > trials.steps * min((job - first) / count + 0.25, 1.0):
                break
            rank, random = ranks[job], scramble(random)
            before = rank.slope, rank.offset, rank.early, rank.late
            _change(rank, jobs.processing[job], trials, random)
            _copy(best, trial)
            gain, changed = _try(ranking, trial, job, trials.reach, seen[job - first :], nowhere)
            random = scramble(random ^ 1)
            heat = trials.heat * jobs.weight[job] * jobs.processing[job]
            if gain > heat * math.log(1 - fraction(random)):
                for later in range(job, job + changed):
                    marks[later + 1].cost = seen[later - first].cost
                    marks[later + 1].hash = seen[later - first].hash
            else:
                rank.slope, rank.offset, rank.early, rank.late = before
        if is_set(stop):
            break
        _arrive(ranking, best, job, seen[0], nowhere)
    return int(best.tally.steps + trial.tally.steps)


@inline
def _change(rank: Any, size: int, trials: Trials, random: int) -> None:
    side, kind = 2 * fraction(random) - 1, fraction(scramble(random))
    factor = math.exp(trials.spread * side * (0.25 + 0.75 * abs(side)))
    if kind < trials.splits and size > 1:
        rank.late = 1 + int(kind / trials.splits * (size - 1))
        rank.early = (rank.slope * size + rank.offset) * (factor - 1)
    else:
        rank.slope, rank.offset = rank.slope * factor, rank.offset * factor
        rank.early *= factor


@helper
def _try(
    ranking: Ranking, state: _State, changed: int, reach: int, seen: Records, nowhere: Pieces
) -> tuple[float, int]:
    """What the new rank of a job gains, and how many marks it changes; −∞ if that is unknown."""
    marks, gain, state.tally.watched = ranking.marks, 0.0, changed
    for index in range(len(seen)):
        job = changed + index
        _arrive(ranking, state, job, seen[index], nowhere)
        gain += marks[job + 1].cost - state.tally.cost
        if state.tally.watched != changed:
            if marks[job + 1].hash == state.tally.hash:
                return gain, index + 1
            if (reach := reach - 1) == 0:
                break
    return -np.inf, 0


@helper
def _arrive(ranking: Ranking, state: _State, job: int, mark: Any, pieces: Pieces) -> None:
    """Let `job` arrive, and run until the next one does, or to the end."""
    (jobs, roster, ranks, _), tally = ranking, state.tally
    tally.now, tally.cost = jobs.release[job], 0.0
    _admit(jobs, ranks, state, (job, roster.up[tally.shift]), pieces)
    until = jobs.release[job + 1] if job + 1 < len(jobs.release) else NEVER - 1
    while True:
        _advance(jobs, ranks, state, min(until, roster.until[tally.shift]), pieces)
        if until < roster.until[tally.shift]:
            break
        tally.now, tally.shift = roster.until[tally.shift], tally.shift + 1
        _change_shift(ranks, state, roster.up[tally.shift], pieces)
    mark.hash, mark.cost = tally.hash, tally.cost


@helper
def _change_shift(ranks: Records, state: _State, machines: int, pieces: Pieces) -> None:
    tally, seats = state.tally, state.seats
    tally.steps += 1 + abs(tally.running - machines)
    while tally.running > machines:
        place = _worst_running(state)[0]
        _unseat(ranks, state, seats[place], pieces)
        tally.running -= 1
        seats[place] = seats[tally.running]
    while tally.running < machines and tally.waiting:
        _seat_first(ranks, state, seats[tally.running])
        tally.running += 1
    _find_next(state)


@inline
def _copy(source: _State, target: _State) -> None:
    own, other = target.tally, source.tally
    own.running, own.waiting = other.running, other.waiting
    own.next, own.hash, own.shift = other.next, other.hash, other.shift
    own.steps += 1 + (own.running + own.waiting) // 16
    for seat in range(own.running):
        target.seats[seat] = source.seats[seat]
    for entry in range(own.waiting):
        target.heap[entry] = source.heap[entry]


@inline
def _advance(jobs: Jobs, ranks: Records, state: _State, until: int, pieces: Pieces) -> None:
    tally, seats = state.tally, state.seats
    while tally.running and seats[tally.next].due <= until:
        seat = seats[tally.next]
        tally.now, tally.steps = seat.due, tally.steps + 1
        if seat.end == tally.now:
            tally.cost += float(jobs.weight[seat.job]) * (tally.now - jobs.release[seat.job])
            tally.watched = -1 if seat.job == tally.watched else tally.watched
        _unseat(ranks, state, seat, pieces)
        if tally.waiting:
            _seat_first(ranks, state, seat)
        else:
            tally.running -= 1
            seats[tally.next] = seats[tally.running]
        _find_next(state)


@inline
def _admit(
    jobs: Jobs, ranks: Records, state: _State, arrival: tuple[int, int], pieces: Pieces
) -> None:
    """`arrival` has the job, and the machines that work."""
    tally, seats, (job, machines) = state.tally, state.seats, arrival
    place, size, tally.steps = tally.running, jobs.processing[job], tally.steps + 1
    if place < machines:
        tally.running += 1
    else:
        place, worst = _worst_running(state)
        if _rank(ranks[job], size) >= worst:
            _wait(ranks, state, job, size)
            return
        _unseat(ranks, state, seats[place], pieces)
    _seat(ranks[job], tally, seats[place], job, size)
    _find_next(state)


@inline
def _worst_running(state: _State) -> tuple[int, float]:
    """The seat of the job that ranks last, and its rank."""
    place, worst = 0, -np.inf
    for index in range(state.tally.running):
        seat = state.seats[index]
        rank = seat.slope * (seat.end - state.tally.now) + seat.offset
        place, worst = index if rank > worst else place, max(rank, worst)
    return place, worst


@inline
def _rank(rank: Any, left: int) -> float:
    return float(rank.slope * left + (rank.offset + rank.early * (left > rank.late)))


@inline
def _find_next(state: _State) -> None:
    first, due = 0, NEVER
    for index in range(state.tally.running):
        own = state.seats[index].due
        first, due = index if own < due else first, min(own, due)
    state.tally.next = first


@inline
def _seat(rank: Any, tally: Any, seat: Any, job: int, left: int) -> None:
    is_early = left > rank.late
    seat.job, seat.since, seat.end = job, tally.now, tally.now + left
    seat.due = seat.end - rank.late * is_early
    seat.slope, seat.offset = rank.slope, rank.offset + rank.early * is_early
    tally.hash = mixed_in(tally.hash, 2 * job, seat.end)


@inline
def _unseat(ranks: Records, state: _State, seat: Any, pieces: Pieces) -> None:
    tally = state.tally
    tally.hash = mixed_in(tally.hash, 2 * seat.job, seat.end)
    if len(pieces.job) and tally.now > seat.since:
        pieces.job[tally.written] = seat.job
        pieces.start[tally.written], pieces.end[tally.written] = seat.since, tally.now
        tally.written += 1
    if seat.end > tally.now:
        _wait(ranks, state, seat.job, seat.end - tally.now)


@inline
def _wait(ranks: Records, state: _State, job: int, left: int) -> None:
    tally, heap, rank = state.tally, state.heap, _rank(ranks[job], left)
    hole, tally.waiting = tally.waiting, tally.waiting + 1
    while hole and rank < heap[(hole - 1) >> 1].rank:
        heap[hole], hole = heap[(hole - 1) >> 1], (hole - 1) >> 1
    heap[hole].rank, heap[hole].job, heap[hole].left = rank, job, left
    tally.hash = mixed_in(tally.hash, 2 * job + 1, left)


@inline
def _seat_first(ranks: Records, state: _State, seat: Any) -> None:
    tally, heap = state.tally, state.heap
    job, left = heap[0].job, heap[0].left
    tally.hash = mixed_in(tally.hash, 2 * job + 1, left)
    _seat(ranks[job], tally, seat, job, left)
    size = tally.waiting = tally.waiting - 1
    hole, child, rank = 0, 1, heap[size].rank
    while child < size:
        child += heap[child + 1].rank < heap[child].rank
        if child == size or rank <= heap[child].rank:
            break
        heap[hole], hole, child = heap[child], child, 2 * child + 1
    heap[hole] = heap[size]
