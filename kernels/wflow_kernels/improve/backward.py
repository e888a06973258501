"""Backward greedy: put last the job that weighs least for each unit that it adds to the makespan.

Without job j the makespan falls by δ = min(its size, the makespan less that of the jobs after it).
A job that is nearly done as a long burst begins has a tiny δ, so cheaper jobs wait in its place;
no forward rule can see that. The least w/δ is found by branch and bound in a tree over the jobs.
Its steps are rationed, so the whole takes O(n log n).
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.dispatch.splice import splice
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.ledger import LedgerArrays, cost_of
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import store

_LEAF_JOBS = 8
_STEPS_PER_JOB = 256  # of the branch and bound, on average at most
_DEEPEST = 64

# A run of jobs, counting those that are not yet placed: work, makespan, least density and weight.
_RUN = np.dtype(
    [("work", np.int64), ("end", np.int64), ("density", np.float64), ("weight", np.float64)]
)
# A node to explore, the work and makespan of the jobs after it, and a bound on its least w/δ.
_BRANCH = np.dtype(
    [("node", np.int64), ("work", np.int64), ("end", np.int64), ("burden", np.float64)]
)


class _Space(NamedTuple):
    """The memory of the greedy."""

    singles: Records  # a run for each job
    tree: Records  # node k has the children 2k and 2k + 1
    branches: Records
    completion: Ints


@kernel
def rebuild_backward(ledger: LedgerArrays, periods: Ints, jobs: Jobs, stop: Ints) -> None:
    """Improve the schedules of `periods` by the better parts of the greedy's."""
    most = 0
    for period in periods:
        most = max(most, ledger.starts[period + 1] - ledger.starts[period])
    space = _Space(
        np.empty(most, _RUN),
        np.empty(2 * _leaves(most), _RUN),
        np.empty(_DEEPEST, _BRANCH),
        np.empty(most, np.int64),
    )
    for period in periods:
        first, last = ledger.starts[period], ledger.starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        _rebuild(part, space, stop)
        if is_set(stop):
            return
        splice(part, ledger.completion[first:last], space.completion[: last - first])
        store(ledger.cost, period, cost_of(part, ledger.completion[first:last]))


@helper
def _rebuild(jobs: Jobs, space: _Space, stop: Ints) -> None:
    count, leaves = len(jobs.release), _leaves(len(jobs.release))
    singles, tree = space.singles[:count], space.tree[: 2 * leaves]
    for job in range(count):
        single = singles[job]
        single.work, single.end = jobs.processing[job], jobs.release[job] + jobs.processing[job]
        single.weight = jobs.weight[job]
        single.density = single.weight / single.work
    for node in range(2 * leaves - 1, 0, -1):
        _refresh(tree, singles, node)
    credit = 0
    for _ in range(count):
        if is_set(stop):
            return
        job, credit = _cheapest(tree, singles, space.branches, credit + _STEPS_PER_JOB)
        space.completion[job] = tree[1].end
        _clear(singles[job])
        node = leaves + job // _LEAF_JOBS
        while node > 0:
            _refresh(tree, singles, node)
            node >>= 1


@inline
def _leaves(jobs: int) -> int:
    leaves = 1
    while leaves * _LEAF_JOBS < jobs:
        leaves *= 2
    return leaves


@inline
def _clear(run: Any) -> None:
    run.work, run.end, run.density, run.weight = 0, 0, np.inf, np.inf


@inline
def _refresh(tree: Records, singles: Records, node: int) -> None:
    """Sum up the children of `node`, or the jobs of a leaf."""
    first = (node - (len(tree) >> 1)) * _LEAF_JOBS
    parts = singles[first : first + _LEAF_JOBS] if first >= 0 else tree[2 * node : 2 * node + 2]
    work, end, density, weight = 0, 0, np.inf, np.inf
    for index in range(len(parts)):
        part = parts[index]
        work, end = work + part.work, max(end + part.work, part.end)
        density, weight = min(density, part.density), min(weight, part.weight)
    run = tree[node]
    run.work, run.end, run.density, run.weight = work, end, density, weight


@inline
def _burden(run: Any, slack: int) -> float:
    """At most the w/δ of each job of `run`, if the jobs after it end `slack` before the last."""
    return float(max(run.density, run.weight / slack)) if slack > 0 else np.inf


@inline
def _cheapest(tree: Records, singles: Records, branches: Records, credit: int) -> tuple[int, int]:
    """The job with the least w/δ, or the best that `credit` steps find; and the steps left."""
    makespan, leaves = tree[1].end, len(tree) >> 1
    best, least, pending = 0, np.inf, 0
    node, work, end, burden = 1, 0, 0, 0.0
    while True:
        while node < leaves and burden < least:
            later, other = tree[2 * node + 1], branches[pending]
            both = work + later.work, max(end, later.end + work)
            early = _burden(tree[2 * node], makespan - both[1])
            late = _burden(later, makespan - end)
            if early < late:
                other.node, other.work, other.end, other.burden = 2 * node + 1, work, end, late
                node, (work, end), burden = 2 * node, both, early
            else:
                other.node, (other.work, other.end), other.burden = 2 * node, both, early
                node, burden = 2 * node + 1, late
            pending += other.burden < least
            credit -= 1
        if burden < least:
            first = (node - leaves) * _LEAF_JOBS
            for job in range(min(first + _LEAF_JOBS, len(singles)) - 1, first - 1, -1):
                single = singles[job]
                burden = _burden(single, makespan - end)
                if burden < least:
                    best, least = job, burden
                work, end = work + single.work, max(end, single.end + work)
        if pending == 0 or (credit <= 0 and least < np.inf):
            return best, credit
        pending -= 1
        other = branches[pending]
        node, work, end, burden = other.node, other.work, other.end, other.burden
