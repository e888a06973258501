"""Exact tops: what searches of the denser jobs add to the LP bound.

A top is a node of the forest of densities, and its level λ is the density of its parent. Its regret
is how far the optimum of its jobs, with weights w − λp, exceeds their LP bound. The regrets of
disjoint tops add to the LP bound of the whole busy period.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from wflow_kernels.bounds.density import ROUNDING
from wflow_kernels.dispatch.forest import ROOT, Forest, Nodes
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.ledger import LedgerArrays, is_open, raise_bound
from wflow_kernels.support.wide import Wides, load, to_float, wide

UNCAPPED = np.inf

# One top or band that is worth searching, and how far its search has come.
TASK = np.dtype(
    [
        ("node", np.int64),
        ("period", np.int64),
        ("size", np.int64),
        ("below", np.int64),  # in a stack, how many tasks earlier the band beneath it is; else 0
        ("level", np.float64),  # the density that is taken off; at least `level_of` the node
        ("cap", np.float64),  # on the densities, which makes it a band
        ("outer", np.int64),  # about so many jobs of a task in a stack lie below its cap; else 0
        ("hardness", np.float64),  # of those jobs together
        ("width", np.int64),  # of the next search
        ("allowed", np.int64),  # operations, for the next search
        ("operations", np.int64),  # that the last search took
        ("proven", np.float64),  # the regret of what it searched is at least this
        ("reached", np.float64),  # the regret of the top is at most this
        ("solved", np.bool_),
    ],
    align=True,
)
Tasks = Annotated[Records, TASK]


class Tops(NamedTuple):
    """The forest of densities, and what is proven for each node; all of that starts as zeros."""

    forest: Forest
    regret: Floats  # by searches of the node itself
    inside: Floats  # for its children together
    lp_bound: Wides  # of each period, to which its regret adds


@inline
def level_of(jobs: Jobs, nodes: Records, node: int) -> float:
    """The density of the parent of `node`, and 0 for a whole busy period."""
    if nodes[node].parent == ROOT:
        return 0.0
    job = nodes[nodes[node].parent].job
    return float(jobs.weight[job] / jobs.processing[job])


@kernel
def list_tops(
    ledger: LedgerArrays, periods: Ints, jobs: Jobs, nodes: Nodes, sizes: Ints
) -> Records:
    """A task for each largest top of more than ``sizes[0]`` and at most ``sizes[1]`` jobs.

    `reached` starts as the regret of running the densest job first; tops with none are left out.
    """
    count = 0
    for period in periods:
        count += ledger.starts[period + 1] - ledger.starts[period]
    tasks, listed = np.empty(count // (sizes[0] + 1), TASK), 0
    for period in periods:
        node = ledger.starts[period + 1] - 1
        while node >= ledger.starts[period] and is_open(ledger, period):
            size = nodes[node].size
            if size > sizes[1]:
                node -= 1
                continue
            if size > sizes[0]:
                tasks[listed].period = period
                listed += open_task(tasks[listed], jobs, nodes, node, level_of(jobs, nodes, node))
            node -= size
    return tasks[:listed]


@helper
def open_task(task: Any, jobs: Jobs, nodes: Records, node: int, level: float) -> bool:
    """Describe the top `node` at `level`, and return whether it may have any regret."""
    size, regret = nodes[node].size, 0.0
    for inner in range(node - size + 1, node + 1):
        job = nodes[inner].job
        regret += (jobs.weight[job] - level * jobs.processing[job]) * nodes[inner].lag
    task.node, task.size, task.below, task.level, task.cap = node, size, 0, level, UNCAPPED
    task.outer, task.width, task.allowed, task.operations = 0, 0, 0, 0
    task.hardness, task.proven, task.reached, task.solved = 0.0, 0.0, regret, False
    return bool(regret > 0 or nodes[node].parent == ROOT)


@kernel
def add_regrets(ledger: LedgerArrays, periods: Ints, tops: Tops, tasks: Tasks) -> None:
    """Take in what `tasks` have proven, and raise the bounds of their `periods`.

    The `proven` of each band gains that of all the tasks which are stacked on it.
    """
    nodes = tops.forest.nodes
    for index in range(len(tasks) - 1, -1, -1):
        task = tasks[index]
        if task.below:
            tasks[index - task.below].proven += task.proven
        regret = task.proven if task.cap == UNCAPPED else task.proven * (1 - task.size * ROUNDING)
        tops.regret[task.node] = max(tops.regret[task.node], regret)
    for period in periods:
        if not is_open(ledger, period):
            continue
        first, last = ledger.starts[period], ledger.starts[period + 1]
        for node in range(first, last):
            tops.inside[node] = 0.0
        regret = 0.0
        for node in range(first, last):
            regret = max(tops.regret[node], tops.inside[node])
            if node < last - 1:
                tops.inside[nodes[node].parent] += regret
        # The LP bound was rounded up, so the regret is rounded down.
        whole = wide(regret * (1 - (last - first) * ROUNDING))
        raise_bound(ledger, period, load(tops.lp_bound, period) + whole)


@kernel
def unproven_regrets(ledger: LedgerArrays, periods: Ints, tops: Tops) -> Floats:
    """How far the schedule of each of `periods` is above its LP bound and its proven regret."""
    unproven = np.empty(len(periods))
    for index, period in enumerate(periods):
        root = ledger.starts[period + 1] - 1
        regret = to_float(load(ledger.cost, period) - load(tops.lp_bound, period))
        unproven[index] = regret - max(tops.regret[root], tops.inside[root])
    return unproven
