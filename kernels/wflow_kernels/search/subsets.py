"""The optimum of a few jobs by a table over all their subsets, in O(2ⁿ · n) whatever the numbers.

In a priority order, the last job of a set completes when the set does, at a time that no order
changes. So the least cost of a set is the best, over its jobs, of that job last.
"""

import numpy as np

from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.support.bits import trailing_zeros
from wflow_kernels.support.clock import stop_at, stops_between
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays, propose, raise_bound
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import Wides, load, product, store, wide

SUBSET_BYTES = 16
_LOW_JOBS = 12  # the table is filled in blocks of their subsets


@kernel
def solve_by_subsets(ledger: LedgerArrays, period: int, jobs: Jobs, stop: Ints) -> None:
    """Enter the optimum of `period` as its cost and bound, unless stopped."""
    first, last = ledger.starts[period], ledger.starts[period + 1]
    part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
    count = last - first
    since, until = stops_between(ledger.clock, part.release[0], _finish(part, (1 << count) - 1)[0])
    clock, real = ledger.clock[since:until], Jobs(part.release.copy(), part.processing, part.weight)
    for job in range(count):
        real.release[job] += stop_at(clock, part.release[job]).lost
    least, low_ends = np.empty((1 << count, 2), np.int64), np.empty(1 << _LOW_JOBS, np.int64)
    block = min(len(least), len(low_ends))
    for low in range(block):
        low_ends[low] = _finish(part, low)[0]
    store(least, 0, wide(0))
    for high in range(0, len(least), block):
        if is_set(stop):
            return
        high_end, high_work = _finish(part, high)
        for low in range(high == 0, block):
            end = max(high_end, low_ends[low] + high_work)
            end += stop_at(clock, end - 1).lost
            store(least, high + low, _best_last(real, least, high + low, end)[0])
    rank, members = np.empty(count, np.int64), len(least) - 1
    for place in range(count - 1, -1, -1):
        end = _finish(part, members)[0]
        job = _best_last(real, least, members, end + stop_at(clock, end - 1).lost)[1]
        rank[job], members = place, members ^ 1 << job
    propose(ledger, period, part, by_priority(part, rank))
    raise_bound(ledger, period, load(least, len(least) - 1))


@helper
def _finish(jobs: Jobs, members: int) -> tuple[int, int]:
    """When the jobs with a bit in `members` are finished, and their total size."""
    end = work = 0
    for job in range(len(jobs.release)):
        if members >> job & 1:
            end, work = (
                max(end, jobs.release[job]) + jobs.processing[job],
                work + jobs.processing[job],
            )
    return end, work


@inline
def _best_last(jobs: Jobs, least: Wides, members: int, end: int) -> tuple[int, int]:
    """The least cost of `members`, which are finished at `end`, and the job to rank last."""
    best, last, others = wide(1) << 126, 0, members
    while others:
        job = trailing_zeros(others)
        others &= others - 1
        cost = load(least, members ^ 1 << job) + product(jobs.weight[job], end - jobs.release[job])
        last, best = job if cost < best else last, min(cost, best)
    return best, last
