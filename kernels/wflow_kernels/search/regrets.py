"""The search of tops and bands. Each top is guided by the regrets already proven inside it."""

from typing import Any

import numpy as np

from wflow_kernels.bounds.tops import UNCAPPED, Tasks, Tops, level_of
from wflow_kernels.dispatch.forest import ROOT
from wflow_kernels.dispatch.priority import run_by_priority
from wflow_kernels.dispatch.ratio import run_wsrpt
from wflow_kernels.improve.look_ahead import Foresight, new_queues, run_ahead
from wflow_kernels.search.bands import merge_dense_jobs
from wflow_kernels.search.exact import integer_bound, integer_tolerance, margin_of
from wflow_kernels.search.forward import Limits, Outcome, search_forward
from wflow_kernels.search.memo import SCAN_STEPS
from wflow_kernels.search.outlook import Future, rank_jobs
from wflow_kernels.search.workspace import new_workspace
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.ledger import LedgerArrays, cost_of, propose, raise_bound
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import load, to_float

_SCALED_WEIGHT = 2.0**52  # of a top's jobs together, so that rounding w − λp loses next to nothing
# A search of this width prunes enough more to pay for a better schedule to start from.
_WIDE, _CHOICES, _STEPS, _DARING = 256, 4, 200, 0.2
_WIDEST_BEAM = 2**12

# For each node of a top: its job's index in the top, and sums over the nodes before it.
_PREFIX = np.dtype([("job", np.int64), ("lp_cost", np.float64), ("regret", np.float64)])


@kernel
def search_tops(
    ledger: LedgerArrays, tasks: Tasks, jobs: Jobs, tops: Tops, memory: int, stop: Ints
) -> None:
    """Search each task at its width, in `memory` bytes, and update it.

    Whole periods also update the ledger. `tops` is only read, so threads may search nested tops
    at once.
    """
    most = widest = 1
    for index in range(len(tasks)):
        most, widest = max(most, tasks[index].size), max(widest, tasks[index].width)
    space = new_workspace(most, widest, memory)
    columns, prefix = np.empty((3, most), np.int64), np.empty(most + 1, _PREFIX)
    nodes, queues = tops.forest.nodes, new_queues(most)
    for index in range(len(tasks)):
        if is_set(stop):
            return
        task = tasks[index]
        if task.cap <= task.level:
            task.solved = True
            continue
        top = Jobs(columns[0, : task.size], columns[1, : task.size], columns[2, : task.size])
        scanned = _gather(jobs, tops, task.node, top, prefix)
        level, uncapped = task.level, task.cap == UNCAPPED
        whole = nodes[task.node].parent == ROOT and uncapped
        if not uncapped:
            count, scale, slack = merge_dense_jobs(top, level, task.cap)
            top = Jobs(columns[0, :count], columns[1, :count], columns[2, :count])
            margin = margin_of(top) + slack
        else:
            margin = margin_of(top)
            scale = 1.0 if whole else _lower_weights(top, level)
            margin *= scale
        rank_jobs(top, space.heap, space.future)
        if uncapped:
            _sum_lp_costs(top, nodes, task.node, prefix)
            _add_blocks(jobs, tops, task, scale, prefix, space.future)
        if whole:
            best, tolerance = load(ledger.cost, task.period), integer_tolerance(margin)
            # A wide search goes on for a better schedule only if it is close to finishing.
            halfway = 0.5 * to_float(best + load(tops.lp_bound, task.period))
            worth_beam = halfway if task.width > _WIDEST_BEAM else 0.0
        else:
            foresight = Foresight(_CHOICES, _STEPS, _DARING, stop)
            if task.width < _WIDE or not run_ahead(top, queues, foresight, space.order):
                run_wsrpt(top, space.heap, space.order)
            best, tolerance, worth_beam = cost_of(top, space.order), margin, np.inf
        limits = Limits(task.width, task.allowed, margin, tolerance, stop, worth_beam)
        outcome = search_forward(top, best, limits, space)
        if whole:
            if outcome.cost < best:
                run_by_priority(top, space.order, space.heap, space.order)
                propose(ledger, task.period, top, space.order)
            raise_bound(ledger, task.period, integer_bound(outcome, margin))
        _record(task, outcome, margin, scale)
        task.operations += scanned // SCAN_STEPS


@inline
def _record(task: Any, outcome: Outcome, margin: float, scale: float) -> None:
    proven = min(outcome.floor, to_float(outcome.cost)) - 2 * margin
    task.proven = max(proven - outcome.lp_bound, 0.0) / scale
    if task.cap == UNCAPPED:
        task.reached = min(task.reached, (to_float(outcome.cost) - outcome.lp_bound) / scale)
    task.solved, task.operations = outcome.solved, outcome.operations


@helper
def _gather(jobs: Jobs, tops: Tops, node: int, top: Jobs, prefix: Records) -> int:
    """Copy the jobs of `node`, and return how many were scanned for them."""
    nodes, node_of = tops.forest
    count = len(top.release)
    job = nodes[node].first
    for member in range(count):
        while node_of[job] > node:
            job += 1
        top.release[member], top.processing[member] = jobs.release[job], jobs.processing[job]
        top.weight[member] = jobs.weight[job]
        prefix[node_of[job] - node + count - 1].job = member
        job += 1
    return int(job - nodes[node].first)


@inline
def _lower_weights(top: Jobs, level: float) -> float:
    """Lower each density by `level`, and return the factor by which the weights are then scaled."""
    weight = 0.0
    for member in range(len(top.weight)):
        weight += top.weight[member]
    scale = _SCALED_WEIGHT / weight
    for member in range(len(top.weight)):
        top.weight[member] = max(scale * (top.weight[member] - level * top.processing[member]), 0.0)
    return scale


@helper
def _sum_lp_costs(top: Jobs, nodes: Records, node: int, prefix: Records) -> None:
    """Fill in the running sums of the LP cost."""
    count, total = len(top.release), 0.0
    for offset in range(count):
        prefix[offset].lp_cost = total
        inner, member = nodes[node - count + 1 + offset], prefix[offset].job
        total += top.weight[member] * (inner.end - top.release[member] - inner.lag)
    prefix[count].lp_cost = total


@helper
def _add_blocks(
    jobs: Jobs, tops: Tops, task: Any, scale: float, prefix: Records, future: Future
) -> None:
    """Make a block of each top inside that of `task` that has more regret than those inside it."""
    nodes, node_of = tops.forest
    node, own_level = task.node, task.level
    base = node - nodes[node].size + 1
    blocks, total = 0, 0.0
    for inner in range(base, node + 1):
        offset = inner - base
        prefix[offset].regret = total
        future.arrivals[prefix[offset].job].node = inner
        before = prefix[offset + 1 - nodes[inner].size]
        if inner == node or before.regret + tops.regret[inner] <= total:
            continue
        total = before.regret + tops.regret[inner]
        first = nodes[inner].first
        block, arrival = future.blocks[blocks], future.arrivals[prefix[node_of[first] - base].job]
        block.level = scale * (level_of(jobs, nodes, inner) - own_level)
        block.regret = scale * tops.regret[inner]
        block.cost = prefix[offset + 1].lp_cost - before.lp_cost + block.regret
        block.span, block.node = nodes[inner].end - jobs.release[first], inner
        block.inner, arrival.block = arrival.block, blocks
        blocks += 1
