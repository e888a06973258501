"""The jobs of one top, and the regrets that are proven inside it as blocks for its `outlook`."""

import numpy as np

from wflow_kernels.bounds.tops import Tops, level_of
from wflow_kernels.search.outlook import Future
from wflow_kernels.search.timing import Timing, has_stops, stop_by
from wflow_kernels.support.jit import helper
from wflow_kernels.support.jobs import Jobs, Records

# For each node of a top: its job's index in the top, and sums over the nodes before it.
PREFIX = np.dtype([("job", np.int64), ("lp_cost", np.float64), ("regret", np.float64)])


@helper
def gather(jobs: Jobs, tops: Tops, node: int, top: Jobs, prefix: Records) -> int:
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


@helper
def _sum_lp_costs(top: Jobs, timing: Timing, nodes: Records, node: int, prefix: Records) -> None:
    """Fill in the running sums of the LP cost."""
    count, total = len(top.release), 0.0
    for offset in range(count):
        prefix[offset].lp_cost = total
        inner, member = nodes[node - count + 1 + offset], prefix[offset].job
        release = top.release[member]
        flow = inner.end - release
        if has_stops(timing):
            flow += stop_by(timing, inner.end - 1).lost - stop_by(timing, release).lost
        total += top.weight[member] * (flow - inner.lag)
    prefix[count].lp_cost = total


@helper
def add_blocks(
    jobs: Jobs,
    tops: Tops,
    lowered: tuple[int, float, float],
    top: Jobs,
    prefix: Records,
    future: Future,
) -> None:
    """Make a block of each top inside `top` that has more regret than those inside it.

    `lowered` has the node of `top`, the level that its weights have lost, and then their scale.
    """
    (nodes, node_of), (node, own_level, scale) = tops.forest, lowered
    _sum_lp_costs(top, future.timing, nodes, node, prefix)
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
