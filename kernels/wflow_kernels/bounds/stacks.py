"""Stacks: a cut of a busy period's weights into bands, whose regrets add up.

The lowest band holds the period's few least dense jobs, up to a cap. Each top above the cap is cut
in the same way, from that cap as its level. So nearly every job is an outer job of exactly one
band, and no weight between two bands is lost.
"""

import numpy as np

from wflow_kernels.bounds.tops import TASK, level_of, open_task
from wflow_kernels.dispatch.forest import Nodes
from wflow_kernels.support.heap import float_key, pop, push
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records

WHOLE = 1.5  # a top of up to so many times the outer jobs is searched as it is
# A band with a smaller stake in the regret gets fewer outer jobs, by this power; down to so many.
_TAPER, _FEWEST = 0.1, 8


@kernel
def list_stacks(starts: Ints, periods: Ints, outer: Ints, jobs: Jobs, nodes: Nodes) -> Records:
    """The tasks of one stack for each of `periods`, with up to its `outer` jobs in each band.

    Those of a period are consecutive, and begin with its lowest band.
    """
    count = most = 0
    for period in periods:
        size = starts[period + 1] - starts[period]
        count, most = count + size, max(most, size)
    tasks, heap, listed = np.empty(count + 1, TASK), np.empty((most, 2), np.int64), 0
    for index, period in enumerate(periods):
        task = lowest = listed
        listed += open_task(tasks[listed], jobs, nodes, starts[period + 1] - 1, 0.0)
        while task < listed:
            tasks[task].period = period
            stake = tasks[task].reached / tasks[lowest].reached if task > lowest else 1.0
            own = max(int(outer[index] * stake**_TAPER), min(outer[index], _FEWEST))
            tasks[task].outer = tasks[task].size
            if tasks[task].size > WHOLE * own:
                listed = _cut(tasks, (task, listed), own, (jobs, nodes), heap)
            task += 1
    return tasks[:listed]


@helper
def cut_thinner(tasks: Records, last: int, forest: tuple[Jobs, Records], heap: Ints) -> int:
    """Lower the cap of the `last` of `tasks`, and list the rest of its band after it.

    Returns the new number of tasks.
    """
    outer = tasks[last].outer
    listed = _cut(tasks, (last, last + 1), 2 * outer // 3, forest, heap)
    for index in range(last + 1, listed):
        tasks[index].outer = min(outer - tasks[last].outer, tasks[index].size)
    return listed


@helper
def _cut(
    tasks: Records, places: tuple[int, int], outer: int, forest: tuple[Jobs, Records], heap: Ints
) -> int:
    """Cap the task at the first of `places`, and list the tops above the cap from the second on.

    These get the cap that it had.
    """
    (band, listed), (jobs, nodes) = places, forest
    task, ceiling = tasks[band], tasks[band].cap
    waiting = _push_children(heap, 0, task.node, forest)
    for _ in range(outer - 1):
        node = heap[0, 1]
        pop(heap, waiting)
        waiting = _push_children(heap, waiting - 1, node, forest)
    cap = min(max(np.int64(heap[0, 0]).view(np.float64), task.level), ceiling)
    task.cap, task.outer = cap, outer
    while waiting > 0:
        waiting -= 1
        node = nodes[heap[waiting, 1]]
        # A top that is hardly smaller gets no band, which keeps a stack at O(outer · n log n).
        if node.size > (1 - 1 / outer) * task.size:
            waiting = _push_children(heap, waiting, heap[waiting, 1], forest)
        elif node.size > 1 or node.lag > 0:
            level = max(cap, level_of(jobs, nodes, heap[waiting, 1]))
            is_outer = jobs.weight[node.job] < ceiling * jobs.processing[node.job]
            if is_outer and open_task(tasks[listed], jobs, nodes, heap[waiting, 1], level):
                tasks[listed].below, tasks[listed].cap = listed - band, ceiling
                tasks[listed].period = task.period
                listed += 1
    return listed


@inline
def _push_children(heap: Ints, waiting: int, node: int, forest: tuple[Jobs, Records]) -> int:
    """Add the children of `node` by their densities, and return the new size of the heap."""
    (jobs, nodes), child = forest, node - 1
    while child > node - nodes[node].size:
        density = jobs.weight[nodes[child].job] / jobs.processing[nodes[child].job]
        push(heap, waiting, float_key(density), child)
        waiting, child = waiting + 1, child - nodes[child].size
    return waiting
