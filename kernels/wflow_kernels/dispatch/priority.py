"""Schedules by a fixed priority, in O(n log n): the least key runs, and ties go to the earlier job.

With deadlines as keys this is earliest deadline first, which meets them if any schedule does.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs


class Pieces(NamedTuple):
    """The intervals in which each job runs without a pause, in time order."""

    job: Ints
    start: Ints
    end: Ints


@helper
def run_by_priority(jobs: Jobs, key: Ints, heap: Ints, completion: Ints) -> None:
    """Fill `completion`, which may be `key` itself. `heap` has 2 columns or more, a row a job."""
    release, processing, _ = jobs
    count = len(release)
    arrived = 0
    while arrived < count:
        now, waiting = release[arrived], 0
        left, rank, job = processing[arrived], key[arrived], arrived
        arrived += 1
        while True:
            arrival = release[arrived] if arrived < count else LIMIT
            if now + left <= arrival:
                now += left
                completion[job] = now
                if waiting == 0:
                    break
                rank, job = heap[0, 0], heap[0, 1]
                left = completion[job]  # a waiting job keeps its remaining time here
                pop(heap, waiting)
                waiting -= 1
            else:
                left -= arrival - now
                now = arrival
                if key[arrived] < rank:
                    push(heap, waiting, rank, job)
                    completion[job] = left
                    left, rank, job = processing[arrived], key[arrived], arrived
                else:
                    push(heap, waiting, key[arrived], arrived)
                    completion[arrived] = processing[arrived]
                waiting += 1
                arrived += 1


@kernel
def by_priority(jobs: Jobs, key: Ints) -> Ints:
    """Completion times when the released job with the least `key` runs."""
    completion = np.empty(len(key), np.int64)
    run_by_priority(jobs, key, np.empty((len(key), 2), np.int64), completion)
    return completion


@kernel
def first_in_first_out(jobs: Jobs) -> Ints:
    """Completion times in the order of release."""
    completion = np.empty(len(jobs.release), np.int64)
    now = 0
    for job in range(len(completion)):
        now = max(now, jobs.release[job]) + jobs.processing[job]
        completion[job] = now
    return completion


@kernel
def pieces_by_priority(jobs: Jobs, key: Ints) -> Pieces:
    """The pieces of `by_priority`; there are fewer than two a job."""
    release, processing, _ = jobs
    count = len(release)
    heap, left = np.empty((count, 2), np.int64), np.empty(count, np.int64)
    owner = np.empty(2 * count, np.int64)
    start, end = np.empty(2 * count, np.int64), np.empty(2 * count, np.int64)
    pieces = waiting = arrived = now = 0
    while waiting > 0 or arrived < count:
        if waiting == 0:
            now = release[arrived]
        while arrived < count and release[arrived] <= now:
            push(heap, waiting, key[arrived], arrived)
            left[arrived] = processing[arrived]
            waiting += 1
            arrived += 1
        job = heap[0, 1]
        if pieces == 0 or owner[pieces - 1] != job:
            owner[pieces], start[pieces] = job, now
            pieces += 1
        step = min(left[job], release[arrived] - now) if arrived < count else left[job]
        now += step
        end[pieces - 1] = now
        left[job] -= step
        if left[job] == 0:
            pop(heap, waiting)
            waiting -= 1
    return Pieces(owner[:pieces], start[:pieces], end[:pieces])
