"""The exact search as a whole. test_rules.py checks its parts."""

from collections import Counter

import numpy as np
import pytest

from tests.cases import as_kernel_jobs
from tests.reference import scheduling
from tests.reference.search import compiled_optimum
from tests.solver.cases import (
    check_ledger,
    medium_cases,
    open_periods,
    small_cases,
    surveyed,
    tangled_jobs,
    tops_between,
)
from wflow_kernels.search.exact import solve_small
from wflow_kernels.search.regrets import search_tops
from wflow_kernels.search.subsets import solve_by_subsets
from wflow_kernels.support.clock import NO_STOPS
from wflow_kernels.support.wide import store


def search(known, width=10**4, operations=2**40, memory=2**26, stop=0):
    """Search each open busy period once, as a whole."""
    tasks = tops_between(known, 2, len(known.jobs.release))
    tasks["width"], tasks["allowed"] = width, operations
    known.bind(search_tops)(tasks, known.jobs, known.tops, memory, np.array([stop], np.int64))
    return tasks


def small(jobs, operations=2**40, stop=0):
    completion = np.empty(len(jobs), np.int64)
    cost, bound = solve_small(
        as_kernel_jobs(jobs), NO_STOPS, completion, operations, np.array([stop])
    )
    assert cost == scheduling.cost(jobs, completion.tolist())
    return cost, bound


def test_the_two_references_agree():
    for seed in range(100):
        jobs = tangled_jobs(seed, 1, 9)
        assert compiled_optimum(*as_kernel_jobs(jobs)) == scheduling.optimum(jobs)


def test_solve_small_proves_the_optimum():
    for jobs, optimum in small_cases() + medium_cases():
        assert small(jobs) == (optimum, optimum), jobs


def test_the_table_of_subsets_proves_the_optimum_unless_stopped():
    for jobs, optimum in small_cases()[::3] + medium_cases()[::3]:
        known = surveyed(jobs)
        before = known.totals()
        for stop, expected in ((1, before), (0, (optimum, optimum))):
            for period in range(len(known.sizes)):
                known.bind(solve_by_subsets)(period, known.jobs, np.array([stop]))
            assert check_ledger(known, jobs, optimum) == expected


def test_many_arrivals_at_once_are_merged_in_order():
    searched = 0
    for seed in range(60):
        jobs = tangled_jobs(seed, 16, 16)
        jobs = [(jobs[3][0] if 3 < job < 14 else r, p, w) for job, (r, p, w) in enumerate(jobs)]
        optimum = compiled_optimum(*as_kernel_jobs(jobs))
        assert small(jobs) == (optimum, optimum), jobs
        searched += small(jobs, 0) != (optimum, optimum)
    assert searched > 30


@pytest.mark.parametrize("weights", ["random", "by size"])
def test_a_long_list_of_waiting_jobs_does_not_outrun_the_allowance(weights):
    rng, count = np.random.default_rng(0), 20_000
    size = rng.integers(1, 10**6, count)
    weight = rng.integers(1, 11, count) if weights == "random" else size
    release = np.append(np.zeros(count - 10, int), np.sort(rng.integers(0, size.sum() // 2, 10)))
    weight = np.append(weight[:-10], np.full(10, 10**8))
    known = surveyed(np.column_stack([release, size, weight]).tolist())
    (task,) = search(known, operations=50 * count)
    assert 50 * count <= task["operations"] <= 200 * count


def test_no_rule_cuts_off_every_optimal_schedule():
    """The search must find the optimum itself, which a good first schedule would hide."""
    searched = 0
    more = [tangled_jobs(seed, 3, 7) for seed in range(2000, 10_000)]
    more = [(jobs, int(compiled_optimum(*as_kernel_jobs(jobs)))) for jobs in more]
    for jobs, optimum in small_cases() + medium_cases() + more:
        known = surveyed(jobs)
        if open_periods(known) == [(0, len(jobs))]:
            store(known._arrays.cost, 0, optimum + 1)
            assert search(known)["solved"].all()
            assert known.totals() == (optimum, optimum), jobs
            searched += 1
    assert searched > 5000


@pytest.mark.parametrize(
    "limits",
    [
        {"width": 1},
        {"width": 2},
        {"operations": 1},
        {"operations": 150},
        {"memory": 0},
        {"stop": 1},
    ],
    ids=str,
)
def test_a_search_that_is_cut_short_keeps_a_valid_bound(limits):
    seen = Counter()
    for jobs, optimum in small_cases()[::3] + medium_cases():
        known = surveyed(jobs)
        before = known.totals()
        solved = search(known, **limits)["solved"].all()
        cost, bound = check_ledger(known, jobs, optimum)
        assert cost <= before[0]
        assert bound >= before[1]
        assert bound == cost or not solved
        seen.update(cut=not solved, cut_but_raised=not solved and bound > before[1])
    assert seen["cut"] > 30, seen
    assert seen["cut_but_raised"] > 30 or limits in ({"operations": 1}, {"stop": 1}), seen


@pytest.mark.parametrize(("operations", "stop"), [(0, 0), (100, 0), (2**40, 1)])
def test_solve_small_brackets_the_optimum_when_it_gives_up(operations, stop):
    unproven = 0
    for jobs, optimum in small_cases()[::3] + medium_cases():
        cost, bound = small(jobs, operations, stop)
        assert bound <= optimum <= cost, jobs
        unproven += bound < cost
    assert unproven > 50
