"""The nesting of a priority schedule, as a forest in O(n log n).

A job completes at the end of a busy period of the jobs that do not rank below it. That period is
the job's node. Without the job it falls into smaller busy periods, the node's children. Nodes are
stored in the order of completion, so the subtree of node v is the `size` nodes that end with v.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.support.clock import area_until, stop_at, stops_between
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs, Records
from wflow_kernels.support.wide import product, to_float

ROOT = -1  # the parent of a whole busy period
MOST_JOBS = 2**31 - 1

NODE = np.dtype(
    [
        ("end", np.int64),  # the completion time
        ("lag", np.float64),  # how far interruptions put that beyond mean busy time + size / 2
        ("job", np.int32),
        ("first", np.int32),  # the earliest job of the subtree
        ("size", np.int32),
        ("parent", np.int32),
    ]
)
Nodes = Annotated[Records, NODE]


class Forest(NamedTuple):
    """One node for each job. The nodes of a busy period have the same range as its jobs."""

    nodes: Nodes
    node_of: Ints


@helper
def grow_forest(jobs: Jobs, completion: Ints, first: int, heap: Ints, forest: Forest) -> None:
    """Fill in the nodes of one busy period: jobs `first` onwards, which end at `completion`.

    `completion` may be their part of `forest.node_of`, since each entry is read before it is set.
    """
    release, processing, _ = jobs
    nodes = forest.nodes
    last, done, waiting = first + len(completion), first, 0
    for arrived in range(first, last):
        push(heap, waiting, completion[arrived - first], arrived)
        waiting += 1
        next_release = release[arrived + 1] if arrived + 1 < last else LIMIT
        while waiting > 0 and heap[0, 0] <= next_release:
            end, job = heap[0, 0], heap[0, 1]
            pop(heap, waiting)
            waiting -= 1
            earliest, child = job, done - 1
            resumed_until, work_before, lag = end, processing[job], 0.0
            while child >= first and nodes[child].end > release[job]:
                child_start = release[nodes[child].first]
                work_before -= resumed_until - nodes[child].end
                lag += float(work_before) * (nodes[child].end - child_start)
                resumed_until, earliest = child_start, min(earliest, nodes[child].first)
                nodes[child].parent = done
                child -= nodes[child].size
            node = nodes[done]
            node.end, node.lag, node.job = end, lag / processing[job], job
            node.first, node.size, node.parent = earliest, done - child, ROOT
            forest.node_of[job] = done
            done += 1


@helper
def add_stops(jobs: Jobs, nodes: Records, period: tuple[int, int], clock: Records) -> float:
    """Count the stops in the lags of a `period`. Returns what they add to Σ w · mean busy time."""
    (first, last), rise = period, 0.0
    low, high = stops_between(clock, jobs.release[first], nodes[last - 1].end)
    for index in range(first, last if high > low + 1 else first):
        node = nodes[index]
        size, start = jobs.processing[node.job], jobs.release[node.first]
        since, until = stops_between(clock[low:high], start, node.end)
        if until > since + 1:
            own = clock[low + since : low + until]
            area, child = _area_over(own, start, node.end), index - 1
            while child > index - node.size:
                area -= _area_over(own, jobs.release[nodes[child].first], nodes[child].end)
                child -= nodes[child].size
            node.lag += to_float(product(size, own[len(own) - 1].lost) - area) / size
            waited = area - product(size, stop_at(own, jobs.release[node.job]).lost)
            rise += jobs.weight[node.job] / size * to_float(waited)
    return rise


@inline
def _area_over(clock: Records, start: int, end: int) -> int:
    return area_until(stop_at(clock, end), end) - area_until(stop_at(clock, start), start)
