"""The LP bound, read off the schedule that always runs the densest job (weight over size).

That schedule minimises the weighted mean busy time. A job's completion exceeds its mean busy time
plus half its size by (work done before an interruption) · (its length) / size, summed over all of
them. So the bound is the schedule's exact cost less these terms, which alone are floating point
and are rounded up. O(n log n).
"""

import numpy as np

from wflow_kernels.support.heap import entry_at, pop_ratio, precedes, push_ratio
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs
from wflow_kernels.support.wide import Wides, product, store, wide

ROUNDING = 2.0**-52  # twice the relative error of one floating-point operation


@helper
def run_by_density(jobs: Jobs, heap: Ints, completion: Ints) -> int:
    """Fill `completion` by highest density first, and return the LP bound.

    `heap` has 3 columns and a row for each job. Jobs that were preempted resume in reverse order,
    so they form a stack, which grows from the last row of `heap` as (job, left, since).
    """
    release, processing, weight = jobs
    count, top = len(release), len(heap)
    cost, discount = wide(0), 0.0
    arrived = 0
    while arrived < count:
        now, waiting = release[arrived], 0
        size, heft, job = processing[arrived], weight[arrived], arrived
        left = size
        arrived += 1
        while True:
            arrival = release[arrived] if arrived < count else LIMIT
            if now + left > arrival:
                left -= arrival - now
                now = arrival
                other = (processing[arrived], weight[arrived], arrived)
                arrived += 1
                if precedes(other, (size, heft, job)):
                    top -= 1
                    heap[top, 0], heap[top, 1], heap[top, 2] = job, left, now
                    size, heft, job = other
                    left = size
                else:
                    push_ratio(heap, waiting, other)
                    waiting += 1
                continue
            now += left
            completion[job] = now
            cost += product(heft, now - release[job])
            if top < len(heap):
                job = heap[top, 0]
                size, heft = processing[job], weight[job]
                if waiting == 0 or precedes((size, heft, job), entry_at(heap, 0)):
                    left = heap[top, 1]
                    discount += heft / size * (size - left) * (now - heap[top, 2])
                    top += 1
                    continue
            if waiting == 0:
                break
            size, heft, job = pop_ratio(heap, waiting)
            left = size
            waiting -= 1
    return max(cost - wide(discount * (1 + (count + 8) * ROUNDING)), 0)


@kernel
def highest_density_first(jobs: Jobs) -> Ints:
    """Completion times when the job with the highest weight over processing time runs."""
    completion = np.empty(len(jobs.release), np.int64)
    run_by_density(jobs, np.empty((len(completion), 3), np.int64), completion)
    return completion


@kernel
def lp_bounds(jobs: Jobs, starts: Ints) -> Wides:
    """The LP bound of each busy period."""
    count = len(jobs.release)
    heap, completion = np.empty((count, 3), np.int64), np.empty(count, np.int64)
    bounds = np.empty((len(starts) - 1, 2), np.int64)
    for period in range(len(bounds)):
        first, last = starts[period], starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        store(bounds, period, run_by_density(part, heap, completion))
    return bounds
