"""The column bound: the least weight that any schedule leaves waiting, summed over all ticks.

These are the columns of the paper's integer program, each solved on its own. One sweep over a busy
period solves them all, in O(n · pieces). One front counts every waiting job in full. Another lets
one job count in part, and is credited what that saves in every schedule.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.bounds.front import (
    FOREVER,
    PIECE,
    Arrival,
    area,
    envelope,
    height,
    partly_run,
    piece_at,
)
from wflow_kernels.bounds.thinning import CORNER, thin
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs, Records
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import wide

WHOLE, RUNNING, _SPARE, _OTHER_SPARE = range(4)  # the rows of `Fronts.pieces`
_GROWTH = 32  # one arrival cannot multiply the pieces of a front by more
_OPERATIONS_PER_PIECE = 4  # a third of what a full front takes, since few fronts stay full
_FEW_PIECES = 16
_EXACT_WEIGHT = 2.0**43  # below this, no step of the front of whole jobs is rounded or joined
_FINEST = 2**40  # parts of a tick
_ERROR_PER_OPERATION = 2.0**-48  # relative; that is 32 roundings

PROGRESS = np.dtype(
    [
        ("most", np.int64),  # pieces that a front may keep
        ("whole", np.int64),  # pieces that each front has
        ("running", np.int64),
        ("operations", np.int64),
        ("weight", np.float64),  # of all jobs so far
        ("thinned", np.bool_),
    ],
    align=True,
)


class Fronts(NamedTuple):
    """The memory of a sweep. Pages that it never reaches cost nothing."""

    pieces: Records
    corners: Records
    ticks: Ints
    numbers: Floats
    progress: Records  # one record


class Patience(NamedTuple):
    """How much a sweep may do."""

    operations: int  # the fronts shrink to stay within this, but for a few hundred a job
    thinning: bool  # whether it goes on once a front has been thinned, or gives up
    stop: Ints


@kernel
def new_fronts(most: int) -> Fronts:
    """Room for fronts of up to `most` pieces, which must be at least 4."""
    room = _GROWTH * (most + 2)
    fronts = Fronts(
        np.empty((4, room), PIECE),
        np.empty(2 * room, CORNER),
        np.empty(room, np.int64),
        np.empty(2 * room, np.float64),
        np.empty(1, PROGRESS),
    )
    restart(fronts, most)
    return fronts


@helper
def restart(fronts: Fronts, most: int) -> None:
    """Forget all jobs. `most` must not pass that of `new_fronts`."""
    progress = fronts.progress[0]
    progress.most, progress.whole, progress.running = most, 1, 1
    progress.operations, progress.weight, progress.thinned = 0, 0.0, False
    for row in (WHOLE, RUNNING):
        piece = fronts.pieces[row, 0]
        piece.end, piece.low, piece.slope = FOREVER, 0.0, 0.0


@inline
def safe_bound(total: float, operations: int) -> int:
    """The integer bound that a floating-point `total` of so many `operations` proves."""
    return -wide(-total * max(1 - (operations + 4) * _ERROR_PER_OPERATION, 0.0))


@kernel
def least_waiting(jobs: Jobs, pieces: int, stop: Ints) -> Floats:
    """At most the least weight that waits as each job but the first arrives, until any `stop`."""
    fronts, troughs = new_fronts(pieces), np.zeros(len(jobs.release) - 1)
    for job in range(len(troughs)):
        if is_set(stop):
            break
        admit_whole(fronts, jobs.release[job], jobs.processing[job], float(jobs.weight[job]))
        front, until = fronts.pieces[WHOLE], jobs.release[job + 1]
        troughs[job] = height(front[piece_at(front, until)], until)
    return troughs


@helper
def sweep_period(jobs: Jobs, share: Floats, fronts: Fronts, patience: Patience) -> int:
    """The bound of one busy period, or 0 if the sweep gives up.

    Each job's `share` of its weight, from 0 to 1, counts in full until it completes. With no
    shares, all weight does, which needs only the front of whole jobs.
    """
    release, processing, weight = jobs
    progress, count, scale = fronts.progress[0], len(release), finer_scale(jobs)
    span, most = 0, progress.most
    whole = running = 0.0
    for job in range(count):
        if is_set(patience.stop) or (progress.thinned and not patience.thinning):
            return wide(0)
        each = (patience.operations - progress.operations) // (count - job)
        progress.most = min(max(each // _OPERATIONS_PER_PIECE, _FEW_PIECES), most)
        now, size = (release[job] - release[0]) * scale, processing[job] * scale
        span += size
        until = (release[job + 1] - release[0]) * scale if job + 1 < count else span
        if len(share):
            running += admit(fronts, (now, size), float(weight[job]), share[job])
            running += area(fronts.pieces[RUNNING], now, until)
        else:
            admit_whole(fronts, now, size, float(weight[job]))
        whole += area(fronts.pieces[WHOLE], now, until)
    return safe_bound(max(whole, running) / scale, progress.operations)


@inline
def finer_scale(jobs: Jobs) -> int:
    """Into how many parts to cut the ticks of a busy period.

    The credit for running is then nearly that of continuous time, which is higher.
    """
    span = 0
    for job in range(len(jobs.processing)):
        span += jobs.processing[job]
    return min(LIMIT // span, _FINEST)


@helper
def admit_whole(fronts: Fronts, now: int, size: int, weight: float) -> None:
    """Add a job to the front of whole jobs: it is either left out, or delays the others."""
    progress, front, spare = fronts.progress[0], fronts.pieces[WHOLE], fronts.pieces[_SPARE]
    count = envelope(front, front, now, (weight, size), spare)
    progress.operations += 2 * progress.whole
    progress.whole = _keep(spare[:count], now, front, fronts)


@helper
def admit(fronts: Fronts, arrival: tuple[int, int], weight: float, share: float) -> float:
    """Add a job (release, size) to both fronts, and return the credit for its running."""
    job = Arrival(arrival[0], arrival[1], share * weight, (1 - share) * weight / arrival[1])
    progress, whole, running = fronts.progress[0], fronts.pieces[WHOLE], fronts.pieces[RUNNING]
    spare, other = fronts.pieces[_SPARE], fronts.pieces[_OTHER_SPARE]
    count = envelope(running, running, job.now, (weight, job.size), other)
    progress.operations += 2 * progress.running
    parts = partly_run(whole[: progress.whole], job, (fronts.ticks, fronts.numbers), spare)
    progress.operations += count + parts + progress.whole
    count = envelope(other, spare, job.now, (0.0, 0), running)
    was_exact = not progress.thinned and progress.weight < _EXACT_WEIGHT
    progress.weight += weight
    admit_whole(fronts, job.now, job.size, weight)
    if not was_exact:  # the starts that `partly_run` misses are then no longer known to be dearer
        progress.operations += count + progress.whole
        count = envelope(running, whole, job.now, (0.0, 0), other)
        progress.running = _keep(other[:count], job.now, running, fronts)
    else:
        progress.running = _keep(running[:count], job.now, running, fronts)
    return 0.5 * job.slope * job.size * (job.size - 1)


@helper
def _keep(front: Records, now: int, kept: Records, fronts: Fronts) -> int:
    """Copy `front` to `kept`, thinned if it is too long, and return the number of its pieces."""
    progress, count = fronts.progress[0], len(front)
    if count > progress.most:
        most = max(2 * progress.most // 3, 3)
        count, visited = thin(front, now, most, (fronts.corners, fronts.numbers))
        progress.operations, progress.thinned = progress.operations + 2 * visited, True
    for index in range(count):
        kept[index] = front[index]
    return count
