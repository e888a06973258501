"""What the grid adds to a flow time: the formulas of docs/proofs.md, checked against `reduce`."""

from fractions import Fraction

import numpy as np
import pytest

import wflow_fast as wf
from wflow_fast import geometric

LEAF_LENGTHS = {2: [1], 16: [1, 4], 216: [1, 6, 36]}


def sum_of_remainders(count, modulus):
    """Of 0 to `count` − 1."""
    cycles, rest = divmod(count, modulus)
    return (cycles * modulus * (modulus - 1) + rest * (rest - 1)) // 2


def mean_cost(flow, branching, leaf):
    before, length, twice_the_ends = 0, leaf, 0
    step = next_step = 1
    while before + length < flow:
        twice_the_ends += 2 * before + length + 1
        before, length, step, next_step = before + length, length * branching, next_step, length
    passed = flow - 1 - before
    last = passed * (before + flow) // 2
    rounded_later = passed * (next_step - 1) - sum_of_remainders(passed, next_step)
    rounded_here = sum_of_remainders(length - passed, step)
    return (
        flow + Fraction(twice_the_ends, 2) + Fraction(last + rounded_later + rounded_here, length)
    )


def worst_factor(branching):
    return 3 + Fraction(branching**2, (branching - 1) * (branching**2 + branching - 1))


def costs(flows, branching, leaf, shift):
    """What a job of weight 1 pays for each of `flows`, in a period that goes on after it."""
    epsilon = 1 / len(LEAF_LENGTHS[branching])
    instance = wf.Instance([0], [2 * flows.max()])
    rectangles = geometric.reduce(instance, epsilon=epsilon, offset=(shift, leaf)).rectangles
    return np.cumsum(rectangles.cost)[np.searchsorted(rectangles.start, flows) - 1]


@pytest.mark.parametrize(
    ("branching", "leaf", "height"), [(2, 1, 7), (16, 1, 2), (16, 4, 2), (216, 1, 1), (216, 6, 1)]
)
def test_both_formulas_hold_over_all_shifts(branching, leaf, height):
    flows = np.arange(1, leaf * (branching ** (height + 1) - 1) // (branching - 1) + 1)
    shifts = range(0, -leaf * branching**height, -1)
    paid = np.array([costs(flows, branching, leaf, shift) for shift in shifts])
    expected = [len(shifts) * mean_cost(flow, branching, leaf) for flow in flows.tolist()]
    assert paid.sum(axis=0).tolist() == expected
    assert (paid / flows).max() <= worst_factor(branching)


@pytest.mark.parametrize("branching", [2, 16])
def test_the_factor_for_a_fixed_offset_is_nearly_reached(branching):
    # The longest strips up to one height, and then two of the shortest.
    height = 10 if branching == 2 else 3
    end = sum(branching**below for below in range(height - 1))
    end += branching ** (height - 2) + branching ** (height - 1)
    shift = -(-end % branching**height)
    paid = costs(np.array([end + 1]), branching, 1, shift)[0]
    assert 0.99 * worst_factor(branching) < paid / (end + 1) <= worst_factor(branching)


@pytest.mark.parametrize(("branching", "factor"), [(2, 2.63), (16, 1.45), (216, 1.25)])
def test_the_mean_loss_for_every_flow_time(branching, factor):
    """Costs rise with the flow time, so the ends of a short range bound all ratios inside it."""
    leaves, low, worst = LEAF_LENGTHS[branching], 1, 0
    while low < 2**62:
        high = low + low // 600
        cost = sum(mean_cost(high, branching, leaf) for leaf in leaves)
        low, worst = high + 1, max(worst, float(cost) / (len(leaves) * low))
    assert factor - 0.01 < worst < factor - 1e-4
