"""The lemmas of Section 5, as properties of seeded examples."""

from collections import Counter

import numpy as np

from tests.geometric.polynomial.cases import examples
from tests.reference import covering
from wflow_fast.geometric.polynomial.guess import HIGHEST


def test_budgets_kinds_and_critical_pairs_match_the_twin():
    seen = Counter()
    for example in examples():
        solution, twin = example.solution, example.twin
        assert len(example.construction.cells) == len(twin.paths)
        assert solution.kinds.tolist() == [kind for _, kind in sorted(twin.kinds.items())]
        seen.update(set(solution.kinds))
        for cell in example.construction.cells:
            own = example.twin_cell(cell)
            expected = twin.smoothed[own], twin.rounded[own], twin.added[own]
            assert solution.budgets(cell) == (twin.spent(twin.owned(own)), *expected)
            assert solution.critical_pairs(cell) == twin.critical[own]
            seen.update({pair == HIGHEST for pair in twin.critical[own].values()})
    assert all(seen[case] >= 10 for case in ("small", "easy", "hard", "large", "free", True, False))


def test_the_guess_of_a_path_alone_gives_its_selection():
    omitting = Counter()
    for example in examples():
        assert example.selection == example.twin.selection
        omitted = Counter()
        for cell, selection in example.paths.items():
            expected, counts = example.twin.path_selection(example.twin_cell(cell))
            assert selection == expected
            omitted += counts
        omitting.update(set(omitted))
    assert omitting["small"] >= 5
    assert omitting["large"] >= 5


def test_the_three_consistency_conditions_hold():
    omissions = Counter()
    for example in examples():
        jobs, strips, reduction = example.case.jobs, example.case.strips, example.case.reduction
        _, _, owner, start, _, step, _, _ = reduction.strips
        heights, rays = reduction.cells.height[owner], reduction.rays
        for cell, selection in example.paths.items():
            assert np.less_equal(selection, example.selection).all()
            inside = (cell.start <= rays.time) & (rays.time < cell.end)
            if cell.height == 0:
                listed = zip(
                    rays.start[inside], rays.time[inside], rays.demand[inside], strict=True
                )
                assert not covering.violated(jobs, strips, selection, listed)
            meets = (start < cell.end) & (cell.start < start + step * example.selection)
            on_path = meets & (heights >= cell.height) & np.greater(example.selection, 0)
            omissions.update(example.solution.kinds[on_path & np.equal(selection, 0)])
        assert not example.inconsistent(example.paths)
        assert reduction.violated_ray(example.solution.selection) is None
    assert omissions["small"]
    assert omissions["hard"] + omissions["large"]
    assert not omissions["easy"] + omissions["free"]


def test_every_path_dominates_the_reference():
    dropped = Counter()
    for example in examples():
        assert not example.losses(example.selection)
        assert not example.path_losses(example.paths)
        dropped.update(example.solution.kinds[np.less(example.selection, example.reference)])
    assert dropped["small"] >= 10
    assert dropped["hard"] >= 10


def test_smoothed_budgets_keep_their_bounds():
    beyond_the_lemma = 0
    for example in examples():
        epsilon, construction = example.epsilon, example.construction
        budgets = {cell: example.solution.budgets(cell) for cell in construction.cells}
        for cell, own in budgets.items():
            assert own.spent <= own.smoothed <= own.rounded <= (1 + epsilon) * own.smoothed
            for parent in construction.path(cell)[-2:-1]:
                decay = epsilon / example.case.reduction.branching
                assert own.smoothed >= decay * budgets[parent].smoothed
        spent, _, rounded, added = map(sum, zip(*budgets.values(), strict=True))
        assert rounded <= (1 + 4 * epsilon) * spent
        assert added <= 2 * epsilon * rounded
        beyond_the_lemma += rounded > (1 + epsilon) * spent
    assert beyond_the_lemma


def test_rounded_budgets_of_small_types_cover_the_reference_and_little_more():
    checked = 0
    for example in examples():
        twin, epsilon = example.twin, example.epsilon
        for cell in example.construction.cells:
            slack = epsilon * example.solution.budgets(cell).rounded / twin.branching**4
            small = twin.owned(example.twin_cell(cell), "small")
            for size, _, budgets in example.solution.guess(cell)[-1].small.sizes:
                pairs = sorted({twin.pair(at) for at in small if twin.size(at) == size})
                types = [
                    [x for x in small if (twin.size(x), twin.pair(x)) == (size, pair)]
                    for pair in pairs
                ]
                for prefix, column in enumerate(zip(*budgets, strict=True), 1):
                    finite = np.isfinite(column)
                    spent = np.array([twin.spent(members, prefix) for members in types])[finite]
                    assert (np.array(column)[finite] >= spent).all()
                    assert np.array(column)[finite].sum() <= slack + (1 + epsilon) * int(
                        spent.sum()
                    )
                    checked += spent.any()
    assert checked > 100


def test_each_cell_keeps_its_cost_bounds():
    dearer = Counter()
    for example in examples():
        twin, epsilon = example.twin, example.epsilon
        for cell in example.construction.cells:
            _, _, rounded, added = example.solution.budgets(cell)
            small, large = (
                twin.owned(example.twin_cell(cell), *kinds)
                for kinds in (["small"], ["easy", "hard", "large"])
            )
            small_cost, large_cost = (
                sum(twin.paid(at, example.selection[at]) for at in part) for part in (small, large)
            )
            assert large_cost <= 2 * twin.spent(large) + 2 * epsilon * rounded
            # The documented bound, with the (s, s′) that occur in place of all K⁴.
            pairs = len(example.solution.critical_pairs(cell))
            each = (epsilon * rounded + added) / twin.branching**4
            each += (1 + twin.branching**2) * example.delta * rounded
            factor = 2 * (1 + epsilon) ** 2 + epsilon
            assert small_cost <= factor * twin.spent(small) + (3 + 2 * epsilon) * pairs * each
            dearer.update(
                small=small_cost > twin.spent(small), large=large_cost > twin.spent(large)
            )
    assert dearer["small"] >= 10
    assert dearer["large"] >= 10
