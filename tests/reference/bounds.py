"""The forest of a priority schedule and the lower bounds, straight from their definitions."""

from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from tests.reference import scheduling


class Node(NamedTuple):
    job: int
    end: int
    members: frozenset  # the busy period of the jobs that do not rank below `job`
    lag: Fraction


def density_forest(jobs):
    """The nodes of the densest-first schedule, in the order of completion."""
    keys = [(scheduling.ratio(p, w), index) for index, (_, p, w) in enumerate(jobs)]
    pieces = scheduling.dispatch(jobs, lambda index, _: keys[index])
    nodes = []
    for job, end in enumerate(scheduling.completions(jobs, pieces)):
        ahead = [index for index in range(len(jobs)) if keys[index] <= keys[job]]
        members = next(period for period in busy_periods(jobs, ahead) if job in period)
        size = jobs[job][1]
        mean = sum(Fraction(b * b - a * a, 2 * size) for owner, a, b in pieces if owner == job)
        nodes.append(Node(job, end, frozenset(members), end - mean - Fraction(size, 2)))
    return sorted(nodes, key=lambda node: node.end)


def busy_periods(jobs, chosen):
    periods, end = [], None
    for index in sorted(chosen, key=lambda index: jobs[index][0]):
        release, size, _ = jobs[index]
        if end is None or release >= end:
            periods.append([])
            end = release
        periods[-1].append(index)
        end += size
    return periods


def parent(nodes, node):
    """The smallest other node that contains `node`, or None."""
    around = (other for other in nodes if other.members > node.members)
    return min(around, key=lambda other: len(other.members), default=None)


def regret(jobs, nodes, node):
    """How far the optimum exceeds the LP bound, for the weight above the parent's density."""
    above = parent(nodes, node)
    level = 0 if above is None else Fraction(jobs[above.job][2], jobs[above.job][1])
    top = [(r, p, w - level * p) for r, p, w in (jobs[index] for index in sorted(node.members))]
    return scheduling.optimum(top) - scheduling.lp_bound(top)


def best_disjoint_sum(nodes, values):
    """The most that the `values` of nodes with no job in common add up to."""

    def within(above):
        inside = (node for node in nodes if parent(nodes, node) is above)
        return sum(max(values[nodes.index(node)], within(node)) for node in inside)

    return within(None)


def layer_bound(jobs, layers):
    """SRPT for each of the least weights, and the bare processing time for the weight above."""
    levels = [0, *sorted({w for _, _, w in jobs if w})[:layers]]
    if len(levels) > 1 and any(w >= 2 * levels[1] for _, _, w in jobs):
        return 0  # only similar weights get this bound
    bound = sum(max(w - levels[-1], 0) * p for _, p, w in jobs)
    for below, level in pairwise(levels):
        layer = [(r, p, level - below) for r, p, w in jobs if w >= level]
        pieces = scheduling.dispatch(layer, lambda _, left: left)
        bound += scheduling.cost(layer, scheduling.completions(layer, pieces))
    return bound


def band_regret(jobs, node, level, cap):
    """The regret of a top with densities capped and capped jobs merged, and whether any were."""
    members = [jobs[job] for job in sorted(node.members)]
    band = [(r, p, w - level * p) for r, p, w in members if float(w) / p < cap]
    spans = []
    for r, p, w in members:
        if float(w) / p >= cap:
            if spans and r <= spans[-1][1]:
                spans[-1][1] += p
            else:
                spans.append([r, r + p])
    band += [(start, end - start, (cap - level) * (end - start)) for start, end in spans]
    band = sorted((r, p, max(w, 0)) for r, p, w in band)
    return scheduling.optimum(band) - scheduling.lp_bound(band), len(band) < len(members)


def stack(jobs, nodes, node, level, outer):
    """The (job, level, cap) of each band of a stack that may have regret, if no densities tie."""

    def density(it):
        return jobs[it.job][2] / jobs[it.job][1]

    def above(top, cap):
        for child in (it for it in nodes if parent(nodes, it) is top):
            if density(child) < cap or len(child.members) > (1 - 1 / outer) * len(node.members):
                yield from above(child, cap)
            elif any(
                it.lag and density(it) > max(cap, density(top))
                for it in nodes
                if it.job in child.members
            ):
                yield from stack(jobs, nodes, child, max(cap, density(top)), outer)

    if len(node.members) <= 2.2 * outer:
        return [(node.job, level, float("inf"))]
    cap = sorted(density(it) for it in nodes if it.job in node.members)[outer]
    return [(node.job, level, cap), *above(node, cap)]
