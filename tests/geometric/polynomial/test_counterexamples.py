"""Where the paper's text fails, and that the repair does not."""

from fractions import Fraction

import numpy as np
import pytest

from tests.geometric.polynomial.cases import examples, scheduled
from tests.reference import covering
from wflow_fast.geometric.grid import Shape
from wflow_fast.geometric.polynomial.parameters import Parameters
from wflow_kernels.geometric.greedy import Bundles
from wflow_kernels.polynomial.small import Smoothing, smooth_budgets

HALF = Fraction(1, 2)


def four_jobs(*others, anchor=30):
    """Lengths 8 to 11 at equal cost, of which the solution finishes only the second early."""
    jobs = [(0, 8, 1), (0, 9, 1), (0, 10, 1), (0, 11, 1), *others]
    completion = [39, 9, 39, 39] + [release + length for release, length, _ in others]
    return scheduled(jobs, completion, 2, anchor, Fraction(1, 512))


def test_the_extra_budget_buys_a_job_that_it_cannot_afford():
    jobs = [(0, 60, 5), (20, 1, 2), (20, 1, 3)]
    example = scheduled(jobs, [62, 21, 22], 2, 62, 1)
    cell = next(at for at in example.construction.cells if at[:2] == (2, 22))
    cheap, dear = example.twin.owned(example.twin_cell(cell), "small")
    assert example.reference[cheap] == example.reference[dear] == 0
    assert 1 < example.solution.budgets(cell).added / 2**4 <= 2 < example.twin.paid(cheap, 1)
    assert covering.greedy_select(jobs, [example.case.strips[cheap]], {1: 2, 4: 2}, HALF) == [0]
    assert (example.selection[cheap], example.selection[dear]) == (4, 0)


def test_spending_the_extra_budget_is_not_yet_a_surplus():
    # GreedySelect swaps the prefixes of the two long jobs. That costs more but covers no more.
    unit = 16**6
    meet, end = 544 * unit, 768 * unit
    jobs = [(0, end, 0), (0, 1, 100), (meet - 10 * unit, 19_600_000, 9)]
    jobs += [(meet - 5 * unit, 19_600_000, 13), (meet, 1, 1)]
    example = scheduled(jobs, [2 * end, meet + 2, 2 * end, meet + 2, meet + 1], 16, end, 1)
    assert (1, meet) in example.path_losses(example.literal_paths(count_surplus=False))
    assert not example.path_losses(example.paths)


def test_easy_jobs_cannot_replace_hard_ones():
    example = four_jobs()
    assert (0, 30) in example.path_losses(example.literal_paths(spare_high=False))
    assert not example.path_losses(example.paths)


def test_a_pair_is_relevant_if_a_rectangle_meets_the_last_cell():
    example = four_jobs((31, 1, 1), anchor=31)
    literal = example.literal_paths(meeting_suffices=False)
    assert example.inconsistent(literal)
    assert not example.inconsistent(example.paths)


def test_a_hard_job_cannot_pay_for_all_that_the_paper_omits():
    # Two jobs of 195 replace one of 291, a surplus of 99. The paper then omits 7 · 17 = 119.
    jobs = [(0, 10_000, 0), *[(0, 17, 5)] * 7, *[(0, 18, 5)] * 7]
    jobs += [(3700, length, 20) for length in (291, 195, 195, 292)] + [(6800, 1, 1)]
    completion = [11_219, *[6802] * 7, *[200] * 7, 6802, 4400, 4400, 4400, 6801]
    example = scheduled(jobs, completion, 2, 2048, Fraction(1, 8))
    assert (1, 6800) in example.path_losses(example.literal_paths(safe_threshold=False))
    assert not example.path_losses(example.paths)


@pytest.mark.parametrize("inverse", [2, 3, 4, 5, 10, 64])
def test_the_thresholds_leave_room_for_the_compensation(inverse):
    epsilon, parameters = Fraction(1, inverse), Parameters.of(Shape.of(1 / inverse, 2), 0.1)
    theta = parameters.budget(-parameters.level_gap)
    assert parameters.budget(-parameters.count_gap) <= parameters.delta
    assert (1 + epsilon) * theta / (1 - theta) <= 1 - epsilon
    needed = 2**7 / epsilon
    assert (1 + epsilon) ** covering.exponent(needed, epsilon) < needed  # the paper's H
    assert parameters.budget(parameters.density_gap) >= (1 + epsilon) * needed


def test_a_budget_spreads_to_later_types():
    # With the paper's index, a type on which nothing is spent would keep only 1/2048 of the base.
    example = four_jobs()
    strips = np.flatnonzero(example.case.reduction.strips.start == 30)
    bundles, reference = Bundles(np.arange(5), strips), np.zeros(len(example.reference), np.int64)
    reference[strips[0]] = 1
    restarts, smoothing = np.array([True, False, False, True]), Smoothing(2048.0, 1 / 2048, 1 / 8)
    smoothed = smooth_budgets(example.case.problem, bundles, reference, restarts, smoothing)
    cost = example.twin.paid(strips[0], 1)
    assert smoothed[:, 0].tolist() == [1 + cost, 1 / 2048 + cost / 8, 1 / 2048**2 + cost / 64, 1]


def test_j_high_can_exceed_twice_the_selected_jobs():
    # The budgets of the first three jobs afford three longest jobs each, and no two the same.
    jobs = [(0, 99, 12), (0, 90, 10), (0, 90, 11)]
    jobs += [(0, 91 + at, 10 + at // 3) for at in range(8)]
    example = scheduled(jobs, [1035] * 3 + [900] * 8, 2, 1024, Fraction(1, 512))
    guesses = (example.solution.guess(cell)[-1] for cell in example.construction.cells)
    groups = [group.slots for guess in guesses for group in guess.large.groups]
    assert any(len(slots) == 3 and slots[-1].rank == 8 for slots in groups)


def test_a_prefix_can_exceed_the_branching():
    assert any(
        slot.prefix > example.case.reduction.branching
        for example in examples()
        for cell in example.construction.cells
        for group in example.solution.guess(cell)[-1].large.groups
        for slot in group.slots
    )
