from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import wflow_fast as wf
from tests.kernels.test_bounds import one_open_period, search
from tests.reference import bounds
from tests.solver.cases import medium_cases, search_stacks, small_cases, surveyed, tops_between
from wflow_kernels.bounds.stacks import POWER, Ground, learn_hardness
from wflow_kernels.search.regrets import search_tops


def test_a_stack_matches_its_twin():
    seen = Counter()
    for jobs, _, known in one_open_period(small_cases()[::2] + medium_cases()):
        if len({w / p for _, p, w in jobs}) < len(jobs) or max(map(max, jobs)) > 2**26:
            continue
        twins = bounds.density_forest(jobs)
        for outer in (2, 3, 5):
            tasks = search_stacks(surveyed(jobs), outer, width=1)
            listed = zip(
                known.forest.nodes["job"][tasks["node"]],
                tasks["level"],
                tasks["cap"],
                strict=True,
            )
            expected = bounds.stack(jobs, twins, twins[-1], 0.0, outer)
            # Rounding may add a top whose only lag is that of a job with no weight left.
            assert set(expected) <= set(listed), jobs
            assert np.count_nonzero(tasks["reached"] > 1e-6) <= len(expected), jobs
            seen.update(single=len(expected) == 1, deep=len(expected) > 2)
    assert min(seen.values()) > 50, seen


def test_a_band_matches_its_twin():
    seen = Counter()
    for jobs, _, _ in one_open_period(small_cases()[::3]):
        twins = bounds.density_forest(jobs)
        weight, span = sum(w for _, _, w in jobs), sum(p for _, p, _ in jobs)
        for outer in (2, 3):
            for task in search_stacks(surveyed(jobs), outer):
                level, cap = float(task["level"]), float(task["cap"])
                if level < cap and (level > 0 or cap < np.inf):
                    cap = min(cap, 2.0**63)
                    top = twins[task["node"]]
                    band, merged = bounds.band_regret(jobs, top, Fraction(level), Fraction(cap))
                    rounding = 1e-10 * (weight + (cap < 2**63) * cap * span) * span
                    assert task["solved"]
                    assert band - rounding <= float(task["proven"]) <= band, jobs
                    seen.update(positive=band > 0, merged=merged, raised=band > 0 and level > 0)
    assert min(seen.values()) > 50, seen


@pytest.mark.parametrize("width", [1, 10**4])
def test_stacks_stay_below_the_optimum(width):
    seen = Counter()
    for jobs, optimum, known in one_open_period(small_cases()[1::2] + medium_cases()):
        for outer in range(1, 2 * len(jobs) // 3):
            before = known.totals()[1]
            tasks = search_stacks(known, outer, width)
            assert before <= known.totals()[1] <= optimum, jobs
            stacked = np.count_nonzero(tasks["proven"]) > 1
            seen.update(raised=known.totals()[1] > before, stacked=bool(stacked))
    assert min(seen.values()) > 100, seen


@pytest.mark.parametrize("family", ["uniform", "correlated", "heavy", "sqrt"])
def test_stacks_of_long_periods_stay_below_the_regrets_that_full_searches_prove(family):
    instance = wf.generate(family, 1500, load=0.85)
    jobs = list(zip(instance.release, instance.processing, instance.weight, strict=True))
    by_bands, in_full = surveyed(jobs), surveyed(jobs)
    for outer in (2, 3, 4, 6, 8):
        search_stacks(by_bands, outer, 256)
    compared = close = 0
    for size in range(4, 50):
        tasks = search(in_full, size, size, 1024)
        tasks = tasks[tasks["solved"]]
        found = by_bands.regret_within(tasks)
        assert np.all(found <= tasks["reached"] * (1 + 1e-9) + 1e-6)
        compared, close = compared + len(tasks), close + np.sum(found > 0.8 * tasks["reached"])
    assert compared > 100
    assert close > 20


def long_periods(family):
    instance = wf.generate(family, 4000)
    return surveyed(list(zip(instance.release, instance.processing, instance.weight, strict=True)))


@pytest.mark.parametrize("family", ["uniform", "correlated", "heavy", "sqrt"])
def test_a_band_that_caps_only_the_densest_job_has_the_regret_of_the_whole(family):
    """That job is a stop in the one search, and a job in the other."""
    known = long_periods(family)
    density = known.jobs.weight / known.jobs.processing
    tops = tops_between(known, 21, 40)
    tops["width"], tops["allowed"] = 10**4, 2**30
    bands = tops.copy()
    for band in bands:
        nodes = known.forest.nodes[band["node"] + 1 - band["size"] : band["node"] + 1]
        band["cap"] = density[nodes["job"]].max()
    for tasks in (bands, tops):
        known.bind(search_tops)(tasks, known.jobs, known.tops, 2**26, np.zeros(1, np.int64))
    assert len(tops) > 10
    assert tops["solved"].all()
    assert bands["proven"] == pytest.approx(tops["proven"], rel=1e-5, abs=1.0)


def test_more_work_widens_the_bands_that_lose_most_and_proves_more():
    bounds = []
    for work in (0.0, 1e4, 1e6):
        known = long_periods("heavy")
        tasks = search_stacks(known, 5, work=work)
        bounds.append(known.totals()[1])
    assert bounds == sorted(set(bounds))
    capped = tasks[tasks["cap"] < np.inf]
    assert (
        capped["outer"][capped["below"] == 0].mean()
        > 1.5 * capped["outer"][capped["below"] > 0].mean()
    )


def test_the_hardness_of_outer_jobs_follows_their_search():
    known = long_periods("heavy")
    period, hardness = np.argmax(known.sizes, keepdims=True), np.ones(4000, np.float32)
    band = known.list_stacks(period, np.array([20]), np.zeros(1), hardness)[:1]
    band["operations"], band["solved"] = 60**POWER, True
    learn_hardness(band, Ground(known.jobs, known.forest.nodes, hardness))
    assert Counter(hardness.tolist()) == {3: 20, 1: 3980}
