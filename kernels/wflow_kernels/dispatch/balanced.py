"""Balanced SRPT (Bansal and Dhamdhere, "Minimizing weighted flow time", 2007).

Weights are rounded up to powers of two, which sorts the jobs into k classes. The class with the
most rounded weight waiting runs its shortest remaining job; of two tied classes the heavier runs.
This is O(k)-competitive. O(n (k + log n)).

Unlike the other rules it follows no fixed order of jobs, so it returns its pieces too.
"""

import numpy as np

from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs

# Class 0 is for weight 0, and class c for weights that round up to 2^(c − 1).
_CLASSES = 64
# Columns of the table of classes: the first row of a class's heap, and its size.
_FIRST, _WAITING = 0, 1


@kernel
def balanced_srpt(jobs: Jobs) -> tuple[Ints, Pieces]:
    """Completion times and pieces. Each piece ends at a release or a completion."""
    count = len(jobs.release)
    completion, classes = np.empty(count, np.int64), np.empty((_CLASSES, 2), np.int64)
    job, start = np.empty(2 * count, np.int64), np.empty(2 * count, np.int64)
    end = np.empty(2 * count, np.int64)
    heaps = np.empty((count, 2), np.int64)
    used = _lay_out(jobs.weight, classes)
    pieces = _run(jobs, classes[:used], heaps, completion, Pieces(job, start, end))
    return completion, Pieces(job[:pieces], start[:pieces], end[:pieces])


@inline
def class_of(weight: int) -> int:
    """The class of a job of this weight."""
    level, rest = int(weight > 0), weight - 1
    while rest > 0:
        level, rest = level + 1, rest >> 1
    return level


@helper
def _lay_out(weight: Ints, classes: Ints) -> int:
    """Give each class an empty heap with a row for each of its jobs; return the classes in use."""
    for level in range(_CLASSES):
        classes[level, _WAITING] = 0
    for job in range(len(weight)):
        classes[class_of(weight[job]), _WAITING] += 1
    row = used = 0
    for level in range(_CLASSES):
        if classes[level, _WAITING] > 0:
            used = level + 1
        classes[level, _FIRST] = row
        row += classes[level, _WAITING]
        classes[level, _WAITING] = 0
    return used


@inline
def _fullest(classes: Ints) -> int:
    """The class that runs, given that a job waits. Rounded weights sum to less than 2^63."""
    best, most = 0, 1
    for level in range(1, len(classes)):
        waiting = classes[level, _WAITING] << (level - 1)
        if waiting >= most:
            best, most = level, waiting
    return best


@helper
def _run(jobs: Jobs, classes: Ints, heaps: Ints, completion: Ints, pieces: Pieces) -> int:
    """Fill `completion` and `pieces`, and count the pieces. Heap keys are remaining times."""
    release, processing, weight = jobs
    count = len(release)
    written = arrived = finished = now = 0
    while finished < count:
        if finished == arrived:
            now = release[arrived]
        while arrived < count and release[arrived] <= now:
            level = class_of(weight[arrived])
            heap = heaps[classes[level, _FIRST] :]
            push(heap, classes[level, _WAITING], processing[arrived], arrived)
            classes[level, _WAITING] += 1
            arrived += 1
        level = _fullest(classes)
        heap = heaps[classes[level, _FIRST] :]
        job = heap[0, 1]
        if written == 0 or pieces.job[written - 1] != job:
            pieces.job[written], pieces.start[written] = job, now
            written += 1
        step = min(heap[0, 0], (release[arrived] if arrived < count else LIMIT) - now)
        now += step
        pieces.end[written - 1] = completion[job] = now
        heap[0, 0] -= step
        if heap[0, 0] == 0:
            pop(heap, classes[level, _WAITING])
            classes[level, _WAITING] -= 1
            finished += 1
    return written
