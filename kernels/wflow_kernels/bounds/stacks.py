"""Stacks: a cut of a busy period's weights into bands, whose regrets add up.

The lowest band holds the period's least dense jobs, up to a cap. Each top above the cap is cut in
the same way, from that cap as its level. So nearly every job is an outer job of exactly one band.

A cap costs each job a share of its regret: the lesser of its density over the cap, and the inverse.
A band takes in outer jobs until its search would be dearer than its part of that loss is worth.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from wflow_kernels.bounds.tops import TASK, Tasks, level_of, open_task
from wflow_kernels.dispatch.forest import Nodes
from wflow_kernels.support.heap import float_key, pop, push
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records

WHOLE = 2.2  # a top of up to so many times the outer jobs is searched as it is
# A search takes about the sum of the hardness of its outer jobs, to this power, in operations.
POWER, USUAL_HARDNESS = 4, 0.55
# A cap that loses less is taken if it cuts the work by no more than this factor. A higher one
# relieves the bands above it, so its loss is divided by this power of it.
_CHOICE, _RELIEF = 100, 0.3
_EASIER = 0.85  # at most, after one search, since the work can rise steeply
_UNSOLVED = 3  # times the operations that it has had, a search is taken to need

Hardness = NDArray[np.float32]


class Ground(NamedTuple):
    """What stacks are cut from."""

    jobs: Jobs
    nodes: Nodes
    hardness: Hardness  # of each node; or empty, where all have the usual one


@kernel
def list_stacks(starts: Ints, periods: Ints, fewest: Ints, work: Floats, ground: Ground) -> Records:
    """The tasks of one stack for each of `periods`. They are consecutive, the lowest band first.

    Each period has its `fewest` outer jobs in a band, and the `work` that all its regret is worth.
    """
    count = most = 0
    for period in periods:
        size = starts[period + 1] - starts[period]
        count, most = count + size, max(most, size)
    tasks, heap, listed = np.empty(count + 1, TASK), np.empty((most, 2), np.int64), 0
    for index, period in enumerate(periods):
        task = listed
        listed += open_task(tasks[task], ground.jobs, ground.nodes, starts[period + 1] - 1, 0.0)
        tasks[task].period = period
        worth = work[index] / tasks[task].reached if tasks[task].reached > 0 else 0.0
        while task < listed:
            band = tasks[task]
            waiting, best = _take_outer_jobs(band, (fewest[index], worth), ground, heap)
            if band.size <= WHOLE * band.outer:
                band.hardness *= (band.size / band.outer) ** 0.5  # the denser jobs add less
                band.outer = band.size
            else:
                if 0 < best < band.outer:
                    waiting, _ = _take_outer_jobs(band, (best, 0.0), ground, heap)
                listed = _cut(tasks, (task, listed), waiting, ground, heap)
            task += 1
    return tasks[:listed]


@helper
def cut_thinner(tasks: Records, last: int, ground: Ground, heap: Ints) -> int:
    """Lower the cap of the `last` of `tasks`, and list the rest of its band after it.

    Returns the new number of tasks.
    """
    outer = tasks[last].outer
    waiting, _ = _take_outer_jobs(tasks[last], (2 * outer // 3, 0.0), ground, heap)
    listed = _cut(tasks, (last, last + 1), waiting, ground, heap)
    for index in range(last + 1, listed):
        tasks[index].outer = min(outer - tasks[last].outer, tasks[index].size)
    return listed


@helper
def _cut(tasks: Records, places: tuple[int, int], waiting: int, ground: Ground, heap: Ints) -> int:
    """Cap the task at the first of `places` below the tops that are `waiting` in `heap`.

    They are listed from the second place on, with the cap that it had. Returns the next place.
    """
    (band, listed), (jobs, nodes, _) = places, ground
    task, ceiling = tasks[band], tasks[band].cap
    task.cap = min(max(np.int64(heap[0, 0]).view(np.float64), task.level), ceiling)
    while waiting > 0:
        waiting -= 1
        node = nodes[heap[waiting, 1]]
        # A top that is hardly smaller gets no band, which keeps a stack at O(outer · n log n).
        if node.size > (1 - 1 / task.outer) * task.size:
            waiting = _push_children(heap, waiting, heap[waiting, 1], ground)
        elif node.size > 1 or node.lag > 0:
            level = max(task.cap, level_of(jobs, nodes, heap[waiting, 1]))
            is_outer = jobs.weight[node.job] < ceiling * jobs.processing[node.job]
            if is_outer and open_task(tasks[listed], jobs, nodes, heap[waiting, 1], level):
                tasks[listed].below, tasks[listed].cap = listed - band, ceiling
                tasks[listed].period = task.period
                listed += 1
    return listed


@helper
def _take_outer_jobs(
    task: Any, rule: tuple[int, float], ground: Ground, heap: Ints
) -> tuple[int, int]:
    """Set their number and hardness, and leave the tops above them in `heap`.

    The `rule` has the fewest outer jobs, and the operations that a unit of regret is worth.
    Returns how many tops are left, and after how many outer jobs a cap would be placed best.
    """
    (fewest, worth), (jobs, nodes, _) = rule, ground
    task.outer, task.hardness, best, least = 0, 0.0, 0, np.inf
    below = above = 0.0  # a cap c above the level loses below / c + above · c
    for node in range(task.node - task.size + 1, task.node + 1 if worth else 0):
        above += jobs.processing[nodes[node].job] * nodes[node].lag
    push(heap, 0, float_key(_density(ground, task.node)), task.node)
    waiting = 1
    while waiting > 0:
        node = heap[0, 1]
        cap, hardness = _density(ground, node) - task.level, task.hardness + _hardness(ground, node)
        loss = below / cap + above * cap if cap > 0 else task.reached
        work = hardness**POWER
        if task.outer >= fewest:
            if cap > 0 and _CHOICE * work >= worth * loss and loss <= least * cap**_RELIEF:
                best, least = task.outer, loss / cap**_RELIEF
            if work >= worth * loss:
                break
        held_up = jobs.processing[nodes[node].job] * nodes[node].lag
        below, above = below + held_up * cap * cap, above - held_up
        task.outer, task.hardness = task.outer + 1, hardness
        pop(heap, waiting)
        waiting = _push_children(heap, waiting - 1, node, ground)
    return waiting, best


@kernel
def learn_hardness(tasks: Tasks, ground: Ground) -> None:
    """Scale the hardness of the outer jobs of searched `tasks` to what they have taken."""
    for index in range(len(tasks)):
        task = tasks[index]
        taken = task.operations * (1 if task.solved else _UNSOLVED)
        factor, node = max(taken ** (1 / POWER) / task.hardness, _EASIER), task.node
        while node > task.node - task.size:
            is_outer = _density(ground, node) < task.cap
            ground.hardness[node] *= factor if is_outer else 1.0
            node -= 1 if is_outer else ground.nodes[node].size


@inline
def _density(ground: Ground, node: int) -> float:
    job = ground.nodes[node].job
    return float(ground.jobs.weight[job] / ground.jobs.processing[job])


@inline
def _hardness(ground: Ground, node: int) -> float:
    return np.float64(ground.hardness[node]) if len(ground.hardness) else USUAL_HARDNESS


@inline
def _push_children(heap: Ints, waiting: int, node: int, ground: Ground) -> int:
    """Add the children of `node` by their densities, and return the new size of the heap."""
    child = node - 1
    while child > node - ground.nodes[node].size:
        push(heap, waiting, float_key(_density(ground, child)), child)
        waiting, child = waiting + 1, child - ground.nodes[child].size
    return waiting
