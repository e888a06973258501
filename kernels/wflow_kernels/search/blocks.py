"""The jobs of one top or band, and the tops inside it as blocks for its `outlook`."""

import numpy as np

from wflow_kernels.bounds.density import run_by_density
from wflow_kernels.bounds.tops import Tops, level_of
from wflow_kernels.dispatch.forest import Forest, add_stops, grow_forest
from wflow_kernels.search.outlook import Future
from wflow_kernels.search.timing import lost_by
from wflow_kernels.support.jit import helper
from wflow_kernels.support.jobs import Ints, Jobs, Records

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
def lay_own_blocks(jobs: Jobs, forest: Forest, heap: Ints, prefix: Records, future: Future) -> None:
    """For `jobs` with no known regrets. `forest` has room for their own."""
    count, timing = len(jobs.release), future.timing
    run_by_density(jobs, heap, forest.node_of)
    grow_forest(jobs, forest.node_of[:count], 0, heap, forest)
    add_stops(jobs, forest.nodes, (0, count), timing.stops[: timing.layout[0].count])
    for node in range(count):
        prefix[node].job = forest.nodes[node].job
    lay_blocks(jobs, forest, 0, prefix, future)


@helper
def lay_blocks(top: Jobs, forest: Forest, base: int, prefix: Records, future: Future) -> None:
    """Make a block of each node of `top`, which has those of `forest` from `base` on."""
    (nodes, node_of), timing, total = forest, future.timing, 0.0
    for offset in range(len(top.release)):
        node, member, block = nodes[base + offset], prefix[offset].job, future.blocks[offset]
        release, first = top.release[member], prefix[node_of[node.first] - base].job
        flow = node.end - release + lost_by(timing, node.end - 1) - lost_by(timing, release)
        prefix[offset].lp_cost = total
        total += top.weight[member] * (flow - node.lag)
        block.density = top.weight[member] / top.processing[member]
        block.cost = total - prefix[offset + 1 - node.size].lp_cost
        block.inside = block.level = block.regret = 0.0
        block.span, block.node = node.end - top.release[first], offset
        future.arrivals[member].node = offset
        block.inner, future.arrivals[first].block = future.arrivals[first].block, offset


@helper
def enter_regrets(
    jobs: Jobs, tops: Tops, lowered: tuple[int, float, float], prefix: Records, blocks: Records
) -> None:
    """Give the `blocks` of a top the regrets that are proven inside it.

    `lowered` has the node of the top, the level that its weights have lost, and then their scale.
    """
    nodes, (node, own_level, scale), total = tops.forest.nodes, lowered, 0.0
    base = node - nodes[node].size + 1
    for inner in range(base, node + 1):
        block, prefix[inner - base].regret = blocks[inner - base], total
        before = prefix[inner - base + 1 - nodes[inner].size].regret
        block.inside = block.regret = scale * (total - before)
        if inner < node and before + tops.regret[inner] > total:
            total, block.regret = before + tops.regret[inner], scale * tops.regret[inner]
            block.level = scale * (level_of(jobs, nodes, inner) - own_level)
