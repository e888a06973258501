"""`solve` against optima that were found without it."""

import csv
import random
from collections import Counter
from itertools import groupby

import numpy as np
import pytest

import wflow_fast as wf
from tests.cases import as_instance, as_kernel_jobs, untidy_jobs
from tests.reference import scheduling
from tests.solver.cases import magnified, medium_cases, small_cases, tangled_jobs
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request, drive
from wflow_fast.frame.periods import BLOCK_JOBS
from wflow_fast.frame.stage import Effort
from wflow_fast.model.forms import Ticked
from wflow_fast.model.units import Units
from wflow_fast.runtime.run import Run
from wflow_fast.solver.stages import one_machine
from wflow_fast.tuning import TUNING
from wflow_kernels.search.exact import solve_small
from wflow_kernels.support.clock import NO_STOPS


def proven(instance, **options):
    result = wf.solve(instance, **options)
    assert result.status == result.stop_reason == "optimal"
    assert result.objective == result.lower_bound == wf.verify(instance, result.schedule)
    return result.objective


def staged(jobs, gap=None):
    """The path that `solve` takes on large instances, with every cost and bound on the way."""
    form, effort = (
        Ticked(as_kernel_jobs(jobs), Units(0)),
        Effort(BLOCK_JOBS, gap is not None),
    )
    with Run(threads=1, gap=gap) as run:
        (ledger,), standing = drive(Request([form]), one_machine(effort, TUNING), Crew(run))
    assert standing.totals[0].cost == scheduling.cost(jobs, ledger.schedule().tolist())
    return [*(sample[1:] for sample in run.history), standing.figures()]


def end_to_end(cases):
    """All `cases` that fit as one instance, with its optimum; some periods touch the next."""
    joined, total, now = [], 0, 0
    for index, (jobs, optimum) in enumerate(cases):
        span = jobs[-1][0] + sum(p for _, p, _ in jobs)
        if span < 2**48 and sum(w for _, _, w in jobs) < 2**48:
            joined += [(now + r, p, w) for r, p, w in jobs]
            total, now = total + optimum, now + span + index % 2
    return joined, total


@pytest.mark.parametrize("options", [{}, {"gap": 0}], ids=str)
def test_small_instances_come_back_optimal(options):
    for jobs, optimum in small_cases() + medium_cases():
        assert proven(as_instance(jobs), **options) == optimum, jobs


def test_jobs_as_users_give_them():
    for seed in range(500):
        jobs = untidy_jobs(seed)
        assert proven(as_instance(jobs)) == scheduling.optimum(jobs), jobs


def test_the_stages_close_in_on_the_optimum():
    seen = Counter()
    for jobs, optimum in small_cases()[::4] + medium_cases():
        costs, bounds = zip(*staged(jobs, gap=0), strict=True)
        assert [*bounds, *costs[::-1]] == sorted(bounds + costs), jobs
        assert bounds[-1] == costs[-1] == optimum, jobs
        seen.update(improved=costs[0] > optimum, rounds=len(set(bounds)) > 2)
    assert min(seen.values()) > 100, seen


def test_the_first_pass_alone_brackets_the_optimum():
    unproven = 0
    for jobs, optimum in medium_cases():
        cost, bound = staged(jobs)[-1]
        assert bound <= optimum <= cost, jobs
        unproven += bound < cost
    assert unproven > 50


def test_thousands_of_periods_in_one_instance():
    jobs, optimum = end_to_end((small_cases() + medium_cases()) * 2)
    instance = as_instance(jobs)
    result = wf.solve(instance, threads=3)
    assert result.lower_bound <= optimum <= result.objective
    assert proven(instance, gap=0, threads=3) == optimum


def test_searches_with_and_without_blocks_agree_beyond_the_reach_of_brute_force():
    for seed in range(150):
        jobs = tangled_jobs(seed, 20, 30)
        jobs = magnified(jobs, seed) if seed % 10 == 0 else jobs
        stop, completion = np.zeros(1, np.int64), np.empty(len(jobs), np.int64)
        plain = solve_small(as_kernel_jobs(jobs), NO_STOPS, completion, 2**40, stop)
        assert staged(jobs, gap=0)[-1] == plain == plain[::-1], seed


def test_the_optimum_scales_with_the_jobs():
    """Every rounding falls differently, so an unsafe one would show."""
    rng = random.Random(0)
    for seed in range(40):
        jobs = tangled_jobs(seed, 20, 30)
        time, weight = rng.randint(2, 10**9), rng.randint(2, 10**5)
        scaled = [(r * time, p * time, w * weight) for r, p, w in jobs]
        optimum = proven(as_instance(jobs), gap=0)
        assert proven(as_instance(scaled), gap=0) == optimum * time * weight


def test_the_reference_optima(known_optima):
    for name, instance, optimum in known_optima:
        assert proven(instance, gap=0) == optimum, name
        assert len(instance) > 18 or proven(instance) == optimum, name


def test_the_published_optima_of_fomin_and_goldengorin(shared):
    rows = csv.DictReader((shared / "data" / "fomin_10job_optima.csv").read_text().splitlines())
    groups = [list(group) for _, group in groupby(rows, lambda row: row["instance"])]
    assert len(groups) == 15
    for group in groups:
        instance = as_instance([[int(row[column]) for column in "rpw"] for row in group])
        assert proven(instance, gap=0) == proven(instance) == int(group[0]["opt_sum_wF"])


def test_the_tiresias_trace(shared):
    instance = wf.read(shared / "data" / "traces" / "tiresias_60_job.csv", weight="num_gpu")
    assert proven(instance, gap=0) == 268_422


@pytest.mark.parametrize("load", [0.9, 2])
@pytest.mark.parametrize("weights", [[1], [7], [0, 3]], ids=str)
def test_equal_weights_are_optimal_at_any_size(load, weights):
    jobs = wf.generate("heavy", 100_000, load=load)
    weight = np.random.default_rng(0).choice(weights, len(jobs))
    srpt = wf.Instance(jobs.release[weight > 0], jobs.processing[weight > 0])
    optimum = max(weights) * wf.simulate(srpt, "srpt").objective
    assert proven(wf.Instance(jobs.release, jobs.processing, weight)) == optimum


def test_equal_releases_are_optimal_at_any_size():
    rng = np.random.default_rng(0)
    size, weight = rng.integers(1, 10**9, (2, 100_000))
    order = np.argsort(size / weight)
    smith = weight[order].astype(object) @ np.cumsum(size[order]).astype(object)
    assert proven(wf.Instance(np.full(len(size), 5), size, weight)) == smith > 2**63
