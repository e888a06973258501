"""Whatever improves a schedule must keep it feasible, keep its cost true, and never raise it."""

import random

import numpy as np
import pytest

from tests.reference import scheduling
from tests.reference.search import backward_greedy
from tests.reference.search import look_ahead as twin_look_ahead
from tests.solver.cases import (
    all_periods,
    check_ledger,
    context_of,
    medium_cases,
    small_cases,
    surveyed,
    tangled_jobs,
)
from wflow_fast.improve import traps
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import Improving, Part, Tuning
from wflow_kernels.improve.backward import rebuild_backward
from wflow_kernels.improve.look_ahead import Foresight, look_ahead
from wflow_kernels.improve.outliers import outlier_shares


def looking_ahead(*foresight):
    def improve(known, run):
        known.bind(look_ahead)(all_periods(known), known.jobs, Foresight(*foresight, run.stop))

    return improve


def backward(known, run):
    known.bind(rebuild_backward)(all_periods(known), known.jobs, run.stop)


def coarse(known, run):
    """The search of coarse copies alone, with every job that is interrupted as an outlier."""
    signs = dict.fromkeys(["many_small", "some_large", "great"], (0.0, 0.0))
    tuning = Tuning(improving=Improving(coarse=(3, 4), **signs), without={Part.BACKWARD_GREEDY})
    traps.escape_traps(context_of(known, run, tuning))


@pytest.mark.parametrize(
    "improve", [looking_ahead(2, 2, 0.05), looking_ahead(12, 4000, 1.0), backward, coarse]
)
@pytest.mark.parametrize("stopped", [False, True])
def test_improvements_keep_the_ledger_true(improve, stopped):
    improved = 0
    with Run(threads=1) as run:
        run.stop[0] = stopped
        for jobs, optimum in small_cases()[:: 50 if stopped else 4] + medium_cases()[:200]:
            known = surveyed(jobs)
            before = known.totals()
            improve(known, run)
            cost, bound = check_ledger(known, jobs, optimum)
            assert (cost <= before[0], bound) == (True, before[1]), jobs
            improved += cost < before[0]
    assert improved == 0 if stopped else improved > 10


@pytest.mark.parametrize(("count", "cases"), [(12, 200), (90, 6)], ids=["short", "with a heap"])
def test_the_look_ahead_equals_its_twin(count, cases):
    rng, improved = random.Random(0), 0
    for seed in range(cases):
        # Noise in the last digits of large numbers leaves no ties.
        jobs = sorted(
            (
                r * 100 // (1 if count < 64 else 3),
                p * 100 + rng.randrange(100),
                w * 1000 + rng.randrange(1, 1000),
            )
            for r, p, w in tangled_jobs(seed, count, count)
        )
        if count > 64:  # most jobs wait from the start
            jobs = [(r * (job > 70), p, w) for job, (r, p, w) in enumerate(jobs)]
        known, choices = surveyed(jobs), rng.randint(2, 4)
        ends, wsrpt = twin_look_ahead(jobs, choices), known.totals()[0]
        ends = scheduling.completions(
            jobs, scheduling.dispatch(jobs, lambda job, _, e=ends: e[job])
        )
        with Run() as run:
            looking_ahead(choices, 10**6, 1e300)(known, run)
        assert known.totals()[0] == scheduling.cost(jobs, ends) <= wsrpt, jobs
        improved += known.totals()[0] < wsrpt
    assert improved > cases // 6


def test_the_backward_greedy_is_at_least_as_good_as_its_twin():
    rng, better_than_wsrpt, better_than_both = random.Random(0), 0, 0
    for seed in range(150):
        # Noise in the last digits of large weights leaves no ties for the two to break differently.
        jobs = [(r, p, w * 10**6 + rng.randrange(10**6)) for r, p, w in tangled_jobs(seed, 5, 40)]
        known, twin = surveyed(jobs), scheduling.cost(jobs, backward_greedy(jobs))
        wsrpt = known.totals()[0]
        with Run() as run:
            backward(known, run)
        assert known.totals()[0] <= min(twin, wsrpt), jobs
        better_than_wsrpt += twin < wsrpt
        better_than_both += known.totals()[0] < min(twin, wsrpt)
    assert better_than_wsrpt > 5
    assert better_than_both > 5


def test_outliers_are_measured_against_the_average_job():
    # The first job waits 10 with 9/10 done, which costs 90; the two jobs cost 200 + 1,000.
    known = surveyed([(0, 10, 10), (9, 10, 100)])
    state = known._arrays, all_periods(known), known.jobs, known.forest.nodes
    assert outlier_shares(*state, (0.14, 1.0)) == np.array([90 / 1200])
    assert outlier_shares(*state, (0.16, 0.0)) == np.array([0])


def test_outliers_may_have_to_dominate_the_interruptions():
    # Those of the first two jobs cost 180 and 100.
    known = surveyed([(0, 10, 10), (9, 10, 100), (10, 10, 10**3)])
    state = known._arrays, all_periods(known), known.jobs, known.forest.nodes
    assert outlier_shares(*state, (0.04, 0.6)) > 0
    assert outlier_shares(*state, (0.04, 0.7)) == 0


def test_the_spread_of_sizes_is_that_of_each_period():
    assert surveyed([(0, 5, 1), (0, 5, 2), (20, 1, 1), (20, 3, 1)]).spreads.tolist() == [1, 1.25]
