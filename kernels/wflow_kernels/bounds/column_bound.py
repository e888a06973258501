"""The column bound: the least weight that any schedule leaves waiting, summed over all ticks.

These are the columns of the paper's integer program, each solved on its own. One sweep over a busy
period solves them all, in O(n · pieces). The front of *whole* jobs counts every waiting job in
full. The *running* front lets one job count at its charge, and is credited what that saves in every
schedule. The first hands the second one front for each job, on which that *newest* job runs. It
needs nothing back, so the two may be advanced by two threads.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.bounds.charges import Charges
from wflow_kernels.bounds.front import (
    FOREVER,
    JOB_BITS,
    PIECE,
    Runner,
    area,
    envelope,
    height,
    partly_run,
    piece_at,
    step_envelope,
)
from wflow_kernels.bounds.thinning import CORNER, thin
from wflow_kernels.support.clock import Clock
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs, Records
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import wide

NEWEST, _SPARE = 2, 3  # rows of `Front.rows`; the front itself lies in row 0 or 1
_GROWTH = 20  # one arrival cannot multiply the pieces of a front by more
_OPERATIONS_PER_PIECE = 2  # a third of what a full front takes, since few fronts stay full
_FEW_PIECES = 16  # it shrinks no further, which takes a few hundred operations a job
_HEAD_START = 0.125  # the share of its operations by which an impatient sweep may fall behind
_EXACT_WEIGHT = 2.0**43  # below this, no step of the front of whole jobs is rounded or joined
_FINEST = 2**40  # parts of a tick
_ERROR_PER_OPERATION = 2.0**-48  # relative; that is 32 roundings

STATE = np.dtype(
    [
        ("most", np.int64),  # pieces that the front may keep
        ("limit", np.int64),  # that, or fewer as its operations run out
        ("row", np.int64),
        ("count", np.int64),  # of its pieces
        ("operations", np.int64),
        ("weight", np.float64),  # of all jobs so far
        ("area", np.float64),  # so far
        ("credit", np.float64),  # for the running of the jobs so far
        ("stops", np.int64),  # that it has passed,
        ("stopped", np.float64),  # and their area
        ("thinned", np.bool_),
    ],
    align=True,
)


class Front(NamedTuple):
    """One front and its scratch. Pages that it never reaches cost nothing."""

    rows: Annotated[Records, PIECE, 2]
    corners: Annotated[Records, CORNER]
    ticks: Ints
    numbers: Floats
    state: Annotated[Records, STATE]  # one record


class Sweep(NamedTuple):
    """One busy period, and how to sweep it.

    Without `charges`, all weight counts in full, which needs only the front of whole jobs.
    """

    jobs: Jobs
    clock: Clock  # with the stops of this period alone
    charges: Charges
    operations: int  # for each front
    patient: bool  # whether a front that falls behind those shrinks, or the sweep gives up
    stop: Ints


@kernel
def new_front(most: int) -> Front:
    """Room for a front of up to `most` pieces, which must be at least 4."""
    room = _GROWTH * (most + 2)
    front = Front(
        np.empty((4, room), PIECE),
        np.empty(2 * room, CORNER),
        np.empty(room, np.int64),
        np.empty(2 * room, np.float64),
        np.empty(5, STATE)[2:3],
    )
    restart(front, most)
    return front


@inline
def restart(front: Front, most: int) -> None:
    """Forget all jobs. `most` must not pass that of `new_front`."""
    state, piece = front.state[0], front.rows[0, 0]
    state.most, state.limit, state.row, state.count, state.operations = most, most, 0, 1, 0
    state.weight, state.area, state.credit, state.thinned = 0.0, 0.0, 0.0, False
    state.stops, state.stopped = 0, 0.0
    piece.end, piece.low, piece.slope, piece.runner = FOREVER, 0.0, 0.0, 0


@inline
def safe_bound(total: float, operations: int) -> int:
    """The integer bound that a floating-point `total` of so many `operations` proves."""
    return -wide(-total * max(1 - (operations + 4) * _ERROR_PER_OPERATION, 0.0))


@inline
def finer_scale(jobs: Jobs) -> tuple[int, int]:
    """Into how many parts to cut the ticks of a busy period, and its length in those parts.

    The credit for running is then nearly that of continuous time, which is higher.
    """
    span = 0
    for job in range(len(jobs.processing)):
        span += jobs.processing[job]
    scale = min(LIMIT // span, _FINEST)
    return scale, span * scale


@kernel
def least_waiting(jobs: Jobs, pieces: int, stop: Ints) -> Floats:
    """At most the least weight that waits as each job but the first arrives, until any `stop`."""
    whole, troughs = new_front(pieces), np.zeros(len(jobs.release) - 1)
    for job in range(len(troughs)):
        if is_set(stop):
            break
        admit_whole(whole, jobs.release[job], jobs.processing[job], float(jobs.weight[job]))
        front, until = whole.rows[whole.state[0].row], jobs.release[job + 1]
        troughs[job] = height(front[piece_at(front, until)], until)
    return troughs


@helper
def sweep_period(sweep: Sweep, whole: Front, running: Front) -> int:
    """The bound of one busy period, or 0 if the sweep gives up."""
    finer, newest = finer_scale(sweep.jobs), whole.rows[NEWEST]
    for job in range(len(sweep.jobs.release)):
        if gives_up(sweep, job, whole) or gives_up(sweep, job, running):
            return wide(0)
        count = advance_whole(sweep, job, finer, whole, newest)
        if count:
            advance_running(sweep, job, finer, running, newest[:count])
    return swept_bound(whole, running, finer[0])


@inline
def gives_up(sweep: Sweep, job: int, front: Front) -> bool:
    """Whether `sweep` should end without a bound, before `job`."""
    count, spent = len(sweep.jobs.release), float(front.state[0].operations)
    behind = spent * count > sweep.operations * (job + _HEAD_START * count)
    return is_set(sweep.stop) or (behind and not sweep.patient)


@inline
def swept_bound(whole: Front, running: Front, scale: int) -> int:
    """The better bound of two fronts that have been advanced to the end."""
    one, other = whole.state[0], running.state[0]
    total = max(one.area, other.area + one.credit)
    return safe_bound(total / scale + one.stopped, one.operations + other.operations)


@inline
def advance_whole(
    sweep: Sweep, job: int, finer: tuple[int, int], whole: Front, newest: Records
) -> int:
    """Go from the release of `job` to the next. Returns the pieces written to `newest`."""
    now, until = _begin_step(sweep, job, finer, whole)
    size, weight = sweep.jobs.processing[job] * finer[0], float(sweep.jobs.weight[job])
    state, count = whole.state[0], 0
    if len(sweep.charges):
        charge = np.float64(sweep.charges[job].first), np.float64(sweep.charges[job].last)
        count = admit_charged(whole, (job, now, size, weight), charge, newest)
    else:
        admit_whole(whole, now, size, weight)
    state.area += area(whole.rows[state.row], now, until)
    if state.stops + 1 < len(sweep.clock):
        _pass_stops(sweep, whole, until, finer[0])
    return count


@helper
def _pass_stops(sweep: Sweep, whole: Front, until: int, scale: int) -> None:
    """Nothing runs at a stop, so its column counts every job whole, for all of its length."""
    state, clock, index = whole.state[0], sweep.clock, 0
    front = whole.rows[state.row]
    while state.stops + 1 < len(clock):
        before, stop = clock[state.stops], clock[state.stops + 1]
        tick = (stop.at - sweep.jobs.release[0]) * scale
        if tick > until:
            break
        index += piece_at(front[index:], tick)
        state.stopped += (stop.lost - before.lost) * height(front[index], tick)
        state.stops, state.operations = state.stops + 1, state.operations + 1


@inline
def advance_running(
    sweep: Sweep, job: int, finer: tuple[int, int], running: Front, newest: Records
) -> None:
    """Follow `advance_whole`."""
    now, until = _begin_step(sweep, job, finer, running)
    move = float(sweep.jobs.weight[job]), sweep.jobs.processing[job] * finer[0]
    admit_running(running, now, move, newest)
    front = running.rows[0]
    running.state[0].area += area(front, now, until)
    _note_usage(sweep, front, (now, until), finer[0])


@inline
def _begin_step(sweep: Sweep, job: int, finer: tuple[int, int], front: Front) -> tuple[int, int]:
    """Fit `front` to the operations that are left, and return the ticks of the step."""
    (scale, span), release, state = finer, sweep.jobs.release, front.state[0]
    spare, steps = sweep.operations - state.operations, len(release) - job
    state.limit = state.most
    if sweep.patient and spare < _OPERATIONS_PER_PIECE * state.most * steps:
        affordable = spare // (_OPERATIONS_PER_PIECE * steps)
        state.limit = min(max(affordable, _FEW_PIECES), state.most)
    until = (release[job + 1] - release[0]) * scale if steps > 1 else span
    return (release[job] - release[0]) * scale, until


@inline
def _note_usage(sweep: Sweep, front: Records, span: tuple[int, int], scale: int) -> None:
    """Add to each job's `early` and `late` the time for which it is the running one."""
    (since, until), index = span, 0
    while since < until:
        piece = front[index]
        end = min(piece.end + 1, until)
        job, ticks = (piece.runner & JOB_BITS) - 1, float(end - since)
        if job >= 0:
            size = float(sweep.jobs.processing[job] * scale)
            early = min(max((piece.runner - since - 0.5 * ticks) / size, 0.0), 1.0)
            sweep.charges[job].early += ticks / size * early
            sweep.charges[job].late += ticks / size * (1 - early)
        since, index = end, index + 1


@helper
def admit_whole(whole: Front, now: int, size: int, weight: float) -> None:
    """Add a job to the front of whole jobs: it is either left out, or delays the others."""
    state = whole.state[0]
    front, out = whole.rows[state.row], whole.rows[1 - state.row]
    front = front[piece_at(front, now) :]
    if state.thinned:
        count = envelope(front, front, now, (weight, size), out)
    else:
        count = step_envelope(front, now, (weight, size), out)
    state.operations += 2 * state.count
    state.row, state.weight = 1 - state.row, state.weight + weight
    _keep(whole, count, now)


@inline
def admit_charged(
    whole: Front, arrival: tuple[int, int, int, float], charge: tuple[float, float], newest: Records
) -> int:
    """`admit_whole` for (job, release, size, weight). Returns the pieces written to `newest`."""
    (job, now, size, weight), (first, last), state = arrival, charge, whole.state[0]
    # Unless the front is exact, the starts that `partly_run` misses are not known to be dearer.
    exact = not state.thinned and state.weight < _EXACT_WEIGHT
    first = first if exact else 1.0
    runner = Runner(job, size, last * weight, (first - last) * weight / size)
    state.credit += 0.5 * runner.slope * size * (size - 1) + (1 - first) * weight * size
    front, parts = whole.rows[state.row], newest if exact else whole.rows[_SPARE]
    front = front[piece_at(front, now) : state.count]
    count = partly_run(front, now, runner, (whole.ticks, whole.numbers), parts)
    state.operations += state.count
    admit_whole(whole, now, size, weight)
    if exact:
        return count
    state.operations += count + state.count
    return envelope(parts, whole.rows[state.row], now, (0.0, 0), newest)


@inline
def admit_running(running: Front, now: int, move: tuple[float, int], newest: Records) -> None:
    """Add a job (weight, size) to the running front, which stays in its first row."""
    state, spare = running.state[0], running.rows[_SPARE]
    front = running.rows[0][piece_at(running.rows[0], now) :]
    count = envelope(front, front, now, move, spare)
    state.operations += 2 * state.count + count + len(newest)
    _keep(running, envelope(spare, newest, now, (0.0, 0), running.rows[0]), now)


@inline
def _keep(front: Front, count: int, now: int) -> None:
    """Note that `front` now has `count` pieces, and thin them if they are too many."""
    state = front.state[0]
    if count > state.limit:
        most, pieces = max(2 * state.limit // 3, 3), front.rows[state.row, :count]
        count, visited = thin(pieces, now, most, (front.corners, front.numbers))
        state.operations, state.thinned = state.operations + 2 * visited, True
    state.count = count
