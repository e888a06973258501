"""Check a selection against all rays without listing them, in O(m log n) for m strips.

All rays at time t are covered exactly when the jobs that are released but not selected at t could
finish by t on their own. A scan over time keeps that finishing time in a segment tree, whose
nodes hold the (work, finishing time) of a range of jobs.
"""

import numpy as np

from wflow_kernels.geometric.segments import Problem, Strips, prefix_end
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import LIMIT, Ints

Violation = tuple[int, int, int]  # a job released at s, the time t, and the capacity it lacks


@inline
def _set_leaf(tree: Ints, node: int, work: int, finish: int) -> None:
    tree[node, 0], tree[node, 1] = work, finish
    while node > 1:
        left, right = node & ~1, node | 1
        node >>= 1
        tree[node, 0] = tree[left, 0] + tree[right, 0]
        tree[node, 1] = max(tree[left, 1] + tree[right, 0], tree[right, 1])


@inline
def _next_change(strips: Strips, selection: Ints, job: int, time: int, selected: bool) -> int:
    """When `job` next stops being `selected` (or unselected), from `time` on; LIMIT if never."""
    for strip in range(strips.first[job], strips.first[job + 1]):
        if strips.stop[strip] > time:
            if selected and selection[strip] < strips.size[strip]:
                return prefix_end(strips, strip, selection[strip])
            if not selected and selection[strip] and strips.start[strip] > time:
                return int(strips.start[strip])
    return LIMIT


@helper
def _scan(problem: Problem, selection: Ints, period: int, tree: Ints, events: Ints) -> Violation:
    (release, processing, _), grid, strips = problem
    first, last = grid.first[period], grid.first[period + 1]
    leaves = 1
    while leaves < last - first:
        leaves *= 2
    for node in range(2 * leaves):
        tree[node, 0] = tree[node, 1] = 0
    arrived, pending = first, 0
    while arrived < last or pending:
        if arrived < last and (pending == 0 or release[arrived] <= events[0, 0]):
            job, time, selected = arrived, release[arrived], True
            arrived += 1
        else:
            time, job = events[0, 0], events[0, 1]
            pop(events, pending)
            pending -= 1
            leaf = leaves + job - first
            selected = tree[leaf, 0] > 0
            work = 0 if selected else processing[job]
            _set_leaf(tree, leaf, work, 0 if selected else release[job] + work)
        change = _next_change(strips, selection, job, time, selected)
        if change < LIMIT:
            push(events, pending, change, job)
            pending += 1
        more_now = (pending > 0 and events[0, 0] == time) or (
            arrived < last and release[arrived] == time
        )
        if tree[1, 1] > time and not more_now:
            # The latest start that attains the finishing time gives a ray that is not redundant.
            node, finish = 1, tree[1, 1]
            while node < leaves:
                node = 2 * node + (tree[2 * node + 1, 1] == tree[node, 1])
            return first + node - leaves, time, finish - time
    return -1, 0, 0


@kernel
def find_violation(problem: Problem, selection: Ints) -> Violation:
    """The earliest ray that `selection` fails to cover; its job is -1 if there is none."""
    first = problem.grid.first
    most = 1
    for period in range(len(first) - 1):
        most = max(most, first[period + 1] - first[period])
    tree, events = np.empty((4 * most, 2), np.int64), np.empty((most + 1, 2), np.int64)
    for period in range(len(first) - 1):
        violation = _scan(problem, selection, period, tree, events)
        if violation[0] >= 0:
            return violation
    return -1, 0, 0
