"""The bound by layers of weight, which is exact where all positive weights are equal.

Bounds add over weights. Each layer gives every job that is heavy enough the same weight, and SRPT
is optimal for it. What sticks out above the last layer pays for its own processing time only.
O(n log n) a layer. Where weights differ by a factor of 2 or more, other bounds prove as much.
"""

import numpy as np

from wflow_kernels.dispatch.ratio import run_wsrpt
from wflow_kernels.support.clock import cost_of_stops
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays, clocked_cost, is_open, raise_bound
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import load, product, wide


@kernel
def bound_by_layers(
    ledger: LedgerArrays, periods: Ints, jobs: Jobs, layers: int, stop: Ints
) -> None:
    """Raise the bounds of consecutive `periods` of similar weights, by the `layers` least."""
    count = ledger.starts[periods[-1] + 1] - ledger.starts[periods[0]]
    heap = np.empty((count, 3), np.int64)
    in_layer, completion = np.empty(count, np.int64), np.empty(count, np.int64)
    for period in periods:
        if not is_open(ledger, period):
            continue
        first, last = ledger.starts[period], ledger.starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        if not _are_similar(part.weight):
            continue
        top = 0
        for _ in range(layers):
            top = _next_weight(part.weight, top)
        bound, at_best = _above_and_below(part, ledger.completion[first:last], top)
        at_best += cost_of_stops(part, ledger.completion[first:last], ledger.clock)
        if bound + at_best <= load(ledger.bound, period):
            continue
        level = 0
        while level < top and not is_set(stop):
            below, level = level, _next_weight(part.weight, level)
            for job in range(last - first):
                in_layer[job] = part.weight[job] >= level
            layer = Jobs(part.release, part.processing, in_layer)
            run_wsrpt(layer, heap, completion)
            bound += clocked_cost(layer, completion, ledger.clock) * (level - below)
        raise_bound(ledger, period, bound)


@helper
def _are_similar(weight: Ints) -> bool:
    """Whether all weights are below twice the least positive one."""
    most = 0
    for job in range(len(weight)):
        most = max(most, weight[job])
    return most // 2 < _next_weight(weight, 0)


@helper
def _next_weight(weight: Ints, level: int) -> int:
    """The least weight above `level`, or `level` if there is none."""
    least = LIMIT + 1
    for job in range(len(weight)):
        least = min(least, weight[job] if weight[job] > level else LIMIT + 1)
    return least if least <= LIMIT else level


@helper
def _above_and_below(jobs: Jobs, completion: Ints, top: int) -> tuple[int, int]:
    """The bound for the weight above `top`, and what the weight below it costs in a schedule."""
    above = below = wide(0)
    for job in range(len(completion)):
        capped = min(jobs.weight[job], top)
        above += product(jobs.weight[job] - capped, jobs.processing[job])
        below += product(capped, completion[job] - jobs.release[job])
    return above, below
