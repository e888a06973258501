import math
import random
from collections import Counter
from itertools import pairwise

import numpy as np
import pytest

from tests.reference import bounds, scheduling
from tests.solver.cases import (
    all_periods,
    medium_cases,
    open_periods,
    small_cases,
    surveyed,
    tops_between,
)
from wflow_kernels.bounds.layers import bound_by_layers
from wflow_kernels.dispatch.forest import ROOT
from wflow_kernels.search.regrets import search_tops
from wflow_kernels.support.wide import load


def flag(value=0):
    return np.array([value], np.int64)


def one_open_period(cases):
    for jobs, optimum in cases:
        known = surveyed(jobs)
        if open_periods(known) == [(0, len(jobs))]:
            yield jobs, optimum, known


def search(known, least, most, width):
    tasks = tops_between(known, least, most)
    tasks["width"] = width
    tasks["allowed"] = 2**40
    known.bind(search_tops)(tasks, known.jobs, known.tops, 2**26, flag())
    known.learn(tasks, all_periods(known))
    return tasks


def test_the_survey_brackets_the_optimum():
    seen = Counter()
    for jobs, optimum in small_cases():
        cost, bound = surveyed(jobs).totals()
        assert bound <= optimum <= cost, jobs
        seen.update(loose=bound < optimum, tight=bound == optimum, beaten=optimum < cost)
        seen.update(huge=optimum > 2**100)
    assert min(seen.values()) > 100, seen


def test_the_forest_matches_its_twin():
    nested = 0
    for jobs, _, known in one_open_period(small_cases()[::4]):
        nodes, node_of = known.forest
        twins = bounds.density_forest(jobs)
        for index, (node, twin) in enumerate(zip(nodes, twins, strict=True)):
            above = bounds.parent(twins, twin)
            assert (node["job"], node["end"], node_of[twin.job]) == (twin.job, twin.end, index)
            assert node["first"] == min(twin.members)
            assert set(nodes["job"][index + 1 - node["size"] : index + 1]) == twin.members
            assert node["parent"] == (ROOT if above is None else twins.index(above))
            assert node["lag"] == pytest.approx(float(twin.lag), rel=1e-14)
            nested += above is not None and twin.lag > 0
    assert nested > 100


def similar_weights(seed):
    rng = random.Random(seed)
    cases = [
        sorted((rng.randint(0, 12), rng.randint(1, 6), rng.randint(20, 30)) for _ in range(6))
        for _ in range(60)
    ]
    return [(jobs, scheduling.optimum(jobs)) for jobs in cases]


@pytest.mark.parametrize("layers", [1, 4, 10])
def test_layers_match_their_twin_and_stay_below_the_optimum(layers):
    raised = 0
    for jobs, optimum in small_cases()[layers % 3 :: 3] + similar_weights(layers):
        known = surveyed(jobs)
        before = [load(known.bounds(), period) for period in all_periods(known)]
        known.bind(bound_by_layers)(all_periods(known), known.jobs, layers, flag())
        twins = [bounds.layer_bound(jobs[a:b], layers) for a, b in pairwise(known.starts)]
        assert known.totals()[1] == sum(map(max, before, twins)) <= optimum, jobs
        raised += known.totals()[1] > sum(before)
    assert raised > 20


def test_stopped_layers_keep_a_valid_bound():
    for jobs, optimum in small_cases():
        known = surveyed(jobs)
        known.bind(bound_by_layers)(all_periods(known), known.jobs, 4, flag(1))
        assert known.totals()[1] <= optimum, jobs


def test_the_regret_of_each_top_matches_its_twin():
    """Small tops go first, so the larger ones are searched with blocks."""
    seen = Counter()
    for jobs, _, known in one_open_period(small_cases()[::5]):
        twins = bounds.density_forest(jobs)
        rounding = 1e-10 * sum(w for _, _, w in jobs) * sum(p for _, p, _ in jobs)
        for size in range(2, min(len(jobs), 8)):
            regrets = known.tops.regret.copy()
            for task in search(known, size, size, width=10**4):
                exact = bounds.regret(jobs, twins, twins[task["node"]])
                assert task["solved"]
                assert exact - rounding <= float(task["proven"]) <= exact, jobs
                with_blocks = regrets[task["node"] - size + 1 : task["node"]].any()
                seen.update(positive=exact > 0, with_blocks=bool(with_blocks))
    assert min(seen.values()) > 50, seen


def test_the_best_disjoint_regrets_are_added_and_rounded_down():
    rng = random.Random(0)
    for jobs, _, known in one_open_period(small_cases()[::10]):
        values = [rng.choice([0, rng.randint(1, 100) + 0.01]) for _ in jobs]
        known.tops.regret[:] = values
        lp_bound = known.totals()[1]
        known.learn(tops_between(known, 2, 2)[:0], all_periods(known))
        best = bounds.best_disjoint_sum(bounds.density_forest(jobs), values)
        assert known.totals()[1] == lp_bound + math.floor(best)


@pytest.mark.parametrize("width", [1, 2, 16, 10**4])
def test_nested_tops_stay_below_the_optimum_at_any_width(width):
    seen = Counter()
    for jobs, optimum in small_cases()[width % 3 :: 3] + medium_cases():
        known = surveyed(jobs)
        for size in range(2, len(jobs) + 1):
            before = known.totals()[1]
            tasks = search(known, size, size, width)
            assert before <= known.totals()[1] <= optimum, jobs
            seen.update(raised=size < len(jobs) and known.totals()[1] > before)
            seen.update(cut=int((~tasks["solved"]).sum()))
        if width == 10**4:
            assert known.totals() == (optimum, optimum), jobs
    assert seen["raised"] > 500
    assert seen["cut"] > 20 or width > 2


def test_regrets_add_up():
    """The theorem, in fractions: disjoint regrets and the LP bound stay below the optimum."""
    strict = 0
    for jobs, optimum in small_cases()[::8]:
        if len(jobs) <= 7:
            nodes = bounds.density_forest(jobs)
            proper = [
                0 if bounds.parent(nodes, node) is None else bounds.regret(jobs, nodes, node)
                for node in nodes
            ]
            total = bounds.best_disjoint_sum(nodes, proper)
            assert scheduling.lp_bound(jobs) + total <= optimum
            strict += total > 0
    assert strict > 20
