"""GreedyIncrease and the rounded budgets of small jobs (Section 5.1 of Rohwedder and Wiese).

Each kernel takes the bundles of the small strips of one cell and one size s, in increasing order
of their density pairs. Tables have a row for each bundle and a column for each prefix length
s′ = 1..s, and take O(s) time a strip. The `reference` is the solution R* that is to be dominated.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.geometric.greedy import Bundles
from wflow_kernels.geometric.segments import Problem, prefix_cost
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Flags, Floats, Ints


class Costs(NamedTuple):
    """What a prefix costs among the members of a bundle."""

    cheapest: Floats
    dearest: Floats
    total: Floats


class Smoothing(NamedTuple):
    """How budgets spread to later bundles, so that consecutive ones cannot fall far."""

    cell_budget: float  # B_round(C)
    cell_decay: float  # its share in a bundle, relative to the bundle before
    own_decay: float  # the same for the budget of a bundle


@kernel
def bundle_costs(problem: Problem, bundles: Bundles) -> Costs:
    """The least, the greatest and the total cost of each prefix in each bundle."""
    jobs, _, strips = problem
    shape = (len(bundles.first) - 1, strips.size[bundles.strip[0]])
    cheapest, dearest, total = np.zeros(shape), np.zeros(shape), np.zeros(shape)
    for bundle in range(shape[0]):
        for strip in bundles.strip[bundles.first[bundle] : bundles.first[bundle + 1]]:
            for column in range(shape[1]):
                cost = prefix_cost(jobs, strips, strip, column + 1)
                if total[bundle, column] == 0 or cost < cheapest[bundle, column]:
                    cheapest[bundle, column] = cost
                dearest[bundle, column] = max(dearest[bundle, column], cost)
                total[bundle, column] += cost
    return Costs(cheapest, dearest, total)


@kernel
def greedy_increase(problem: Problem, bundles: Bundles, reference: Ints, share: float) -> Ints:
    """The critical bundle γ of each prefix length, or the number of bundles if there is none.

    GreedyIncrease buys a prefix of every member, bundle by bundle, until it has spent `share` on
    members of which the reference has less. The paper counts all spending beyond the reference's
    budgets instead; that can be reached without the surplus that the omissions rely on.
    """
    jobs, _, strips = problem
    count, size = len(bundles.first) - 1, strips.size[bundles.strip[0]]
    critical, surplus = np.full(size, count, np.int64), np.zeros(size)
    for bundle in range(count):
        for strip in bundles.strip[bundles.first[bundle] : bundles.first[bundle + 1]]:
            for column in range(reference[strip], size):
                surplus[column] += prefix_cost(jobs, strips, strip, column + 1)
        for column in range(size):
            if critical[column] == count and surplus[column] >= share:
                critical[column] = bundle
    return critical


@kernel
def smooth_budgets(
    problem: Problem, bundles: Bundles, reference: Ints, restarts: Flags, smoothing: Smoothing
) -> Floats:
    """B′(C, τ, s′): the reference's budgets, spread forward from each of the `restarts` on."""
    jobs, _, strips = problem
    size = strips.size[bundles.strip[0]]
    smoothed, spread = np.empty((len(restarts), size)), np.zeros(size)
    base = smoothing.cell_budget
    for bundle in range(len(restarts)):
        base = (smoothing.cell_budget if restarts[bundle] else base) * smoothing.cell_decay
        for column in range(size):
            spread[column] *= 0.0 if restarts[bundle] else smoothing.own_decay
        for strip in bundles.strip[bundles.first[bundle] : bundles.first[bundle + 1]]:
            if reference[strip]:
                spread[reference[strip] - 1] += prefix_cost(jobs, strips, strip, reference[strip])
        for column in range(size):
            smoothed[bundle, column] = base + spread[column]
    return smoothed
