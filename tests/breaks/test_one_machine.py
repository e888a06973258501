"""Both solvers on one machine with breaks, against a twin that knows no work time."""

import functools
import random
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks import shapes
from tests.cases import as_instance, awkward_jobs
from tests.reference import scheduling
from tests.solver.cases import edgy_breaks, search_stacks, surveyed, tangled_jobs, tuned
from wflow_fast.model.instance import core_of
from wflow_fast.tuning import TUNING

# The stages of large instances, with no exact search to hide what they prove.
STAGED = TUNING._replace(
    searching=TUNING.searching._replace(
        small=(0, 0), short_period=2, fewest_outer=(2, 3.0, 1.2), stack_work=(0.0, 1.0, 3.0)
    ),
    sweeping=TUNING.sweeping._replace(worth=(0, 0)),
    escalating=TUNING.escalating._replace(aim=1.0, period_aim=1.0, fewest_jobs=2),
)


@functools.cache
def cases():
    """(jobs, breaks, optimum)."""
    found = []
    for seed in range(900):
        jobs = tangled_jobs(seed, 3, 10) if seed % 3 else awkward_jobs(seed)
        breaks = edgy_breaks(jobs, seed)
        found.append((jobs, breaks, scheduling.optimum(jobs, breaks)))
    return found


def checked(instance, result, optimum):
    assert result.objective == wf.verify(instance, result.schedule)
    assert all(float(bound) <= float(optimum) <= float(cost) for _, cost, bound in result.history)
    assert result.lower_bound <= optimum <= result.objective
    return result


def test_the_twin_on_a_case_worked_by_hand():
    # The short job ends just as the break begins, and the long one waits through it.
    assert scheduling.optimum([(0, 4, 3), (0, 3, 1)], [(3, 103)]) == 3 * 1 + 107 * 3
    assert scheduling.optimum([(0, 4, 3), (0, 3, 1)], [(4, 104)]) == 4 * 3 + 107 * 1


def test_small_instances_come_back_optimal():
    for jobs, breaks, optimum in cases():
        instance = as_instance(jobs, breaks=breaks)
        assert checked(instance, wf.solve(instance), optimum).status == "optimal", (jobs, breaks)


@pytest.mark.parametrize("without", [(), ("anytime", "refinement")], ids=str)
def test_no_stage_passes_the_optimum(without):
    tuning = STAGED._replace(without=frozenset(without))
    for jobs, breaks, optimum in cases()[len(without) :: 6]:
        instance = as_instance(jobs, breaks=breaks)
        checked(instance, tuned(instance, tuning, gap=0.0 if not without else 0.5), optimum)


@pytest.mark.parametrize(("outer", "width"), [(1, 100), (3, 100), (5, 1)])
def test_stacks_stay_below_the_optimum(outer, width):
    risen = 0
    for jobs, breaks, optimum in cases():
        form = core_of(as_instance(jobs, breaks=breaks)).forms()[-1]
        known = surveyed(list(zip(*form.jobs, strict=True)), form.clock)
        before = known.totals()[1]
        search_stacks(known, outer, width)
        assert form.units.bound(known.totals()[1]) <= optimum, (jobs, breaks)
        risen += known.totals()[1] > before
    assert risen > 100


def test_24_jobs_come_back_optimal():
    for seed in range(10):
        jobs = tangled_jobs(seed, 24, 24)
        assert wf.solve(as_instance(jobs, breaks=edgy_breaks(jobs, seed))).status == "optimal"


def test_real_numbers_that_must_be_rounded():
    for seed in range(150):
        rng, whole = random.Random(seed), tangled_jobs(seed, 2, 7)
        unit, origin = rng.choice([np.pi, np.e / 1000]), rng.choice([0, 0.7, shapes.EPOCH])
        jobs = [(origin + r * unit, p * unit, w) for r, p, w in whole]
        # A third of a unit keeps the edges from where rounding would decide who waits.
        edges = np.array(edgy_breaks(whole, seed)) + np.array([1 / 3, 1 / 3 + 1 / 40])
        breaks = (origin + edges * unit).tolist()
        optimum = scheduling.optimum(
            *([tuple(map(Fraction, row)) for row in it] for it in (jobs, breaks))
        )
        instance = as_instance(jobs, breaks=breaks)
        result = wf.solve(instance)
        assert result.lower_bound <= optimum, (jobs, breaks)
        assert result.objective == pytest.approx(wf.verify(instance, result.schedule), rel=1e-9)


def test_a_break_that_rounding_decides_gets_a_valid_bound_and_a_warning():
    release, size = np.pi, np.e / 1000
    start = np.nextafter(release + size, 9)
    with pytest.warns(RuntimeWarning, match="rounded too coarsely"):
        result = wf.solve(wf.Instance([release], [size], breaks=[(start, 1000)]))
    assert result.lower_bound <= size


@pytest.mark.parametrize("options", [{}, {"rounds": 1}], ids=str)
def test_the_paper_keeps_its_factor(options):
    for jobs, breaks, optimum in cases()[1::9]:
        instance = as_instance(jobs, breaks=breaks)
        result = checked(instance, wf.geometric.solve(instance, **options), optimum)
        assert result.objective <= 2.5 * result.lower_bound


def test_the_length_of_a_break_costs_no_time():
    instance = wf.generate("uniform", 3000).with_breaks([(50_000, 10**15)])
    result = wf.solve(instance)
    assert result.objective == wf.verify(instance, result.schedule)
    assert result.gap < 1e-6


def test_a_trap_is_escaped_around_breaks():
    release, processing, weight, _ = shapes.backlog(3000)
    starts = np.linspace(0, release.max(), 12).astype(int)[1:]
    instance = wf.Instance(release, processing, weight, breaks=[(at, at + 10**4) for at in starts])
    result = wf.solve(instance)
    assert result.objective == wf.verify(instance, result.schedule) <= 1.25 * result.lower_bound


def test_threads_and_an_executor_give_the_same_answer():
    plain = wf.generate("heavy", 70_000, load=0.8)
    starts = np.linspace(0, plain.release.max(), 300).astype(int)
    instance = plain.with_breaks(np.column_stack([starts, starts + starts[1] // 10]))
    alone = wf.solve(instance, threads=1)
    with ThreadPoolExecutor(2) as pool:
        spread = wf.solve(instance, executor=pool)
    assert (spread.objective, spread.lower_bound) == (alone.objective, alone.lower_bound)
    assert alone.objective == wf.verify(instance, alone.schedule)
    assert wf.solve(instance, warm_start=alone.schedule, gap=0.5).objective <= alone.objective


def test_breaks_can_be_taken_away():
    instance = wf.Instance([0], [2], breaks=[(1, 5)])
    assert (wf.solve(instance).objective, wf.solve(instance.with_breaks(None)).objective) == (6, 2)
