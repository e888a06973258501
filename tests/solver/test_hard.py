"""The default effort proves a ratio of 1.25 where simple bounds and rules are far off."""

import importlib.util
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks import climb, shapes
from tests.solver.traps import chained, crowd, hidden, row, with_best_known

pytestmark = pytest.mark.filterwarnings("error")

JOBS = 33_000  # too many for the effort that small instances get on top
SHAPES = {
    "crumbs": lambda: shapes.crumbs(JOBS),
    "many crumbs": lambda: shapes.crumbs(JOBS // 2, tiny=JOBS // 2),
    "backlog": lambda: shapes.backlog(JOBS),
    "priceless": lambda: shapes.priceless(JOBS),
    "bait": lambda: shapes.bait(JOBS),
    "a short bait": lambda: shapes.bait(1000),
    "a row of baits": lambda: row(shapes.bait(8000), 5),
    "a bait among heavy tails": lambda: hidden(shapes.bait(JOBS), crowd(2000, 0.9, "heavy"), 1, 1),
    "one after another": lambda: chained(
        shapes.crumbs(JOBS // 3), shapes.backlog(JOBS // 3), shapes.bait(JOBS // 3)
    ),
    "a ladder": lambda: shapes.ladder(JOBS, 5, 2.5),
    "a row of ladders": lambda: row(shapes.ladder(8000, 4, 2.5), 5),
}


def proves_the_promise(instance):
    result = wf.solve(instance)
    assert result.lower_bound <= result.objective == wf.verify(instance, result.schedule)
    assert result.objective <= 1.25 * result.lower_bound
    return result


@pytest.mark.parametrize("shape", SHAPES)
def test_hard_shapes(shape):
    instance, best = with_best_known(SHAPES[shape]())
    result = proves_the_promise(instance)
    assert result.lower_bound <= best >= result.objective / 1.02
    assert result.history[0].objective > 1.05 * result.history[0].lower_bound


MENDED = [name for name in climb.known_shapes() if not name.startswith("open")]


@pytest.mark.parametrize("shape", sorted(climb.known_shapes().keys() - MENDED))
def test_shapes_beyond_the_promise_stay_within_the_ratio_that_the_manual_states(shape):
    assert climb.proven_ratio(climb.build(climb.known_shapes()[shape])) <= 1.265


@pytest.mark.parametrize("shape", MENDED)
def test_bursts_that_want_different_jobs_to_wait(shape):
    result = proves_the_promise(climb.build(climb.known_shapes()[shape]))
    assert result.history[1].objective > 1.25 * result.history[1].lower_bound


@pytest.mark.parametrize("shape", ["shape 1", "shape 4"])
def test_the_escalation_does_not_depend_on_threads_or_an_executor(shape):
    trap = climb.build(climb.known_shapes()[shape])
    jobs = shapes.scene(trap.release, trap.processing, trap.weight)
    instance = wf.Instance(*row(jobs, 9, overlap=0)[:3])
    result = proves_the_promise(instance)
    with ThreadPoolExecutor(2) as executor:
        other = wf.solve(instance, executor=executor)
    assert (other.objective, other.lower_bound) == (result.objective, result.lower_bound)


def test_the_climb_prints_shapes_with_their_ratios(capsys, monkeypatch):
    monkeypatch.setattr("sys.argv", ["climb", "--seconds", "0.1"])
    climb.main()
    ratio, shape = capsys.readouterr().out.split(" ", 1)
    assert float(ratio) > 1
    assert shape.startswith("[[[[")


@pytest.mark.parametrize("jobs", [1000, 40_000])
@pytest.mark.parametrize("family", ["crumbs", "many_crumbs", "backlog", "vip", "bait"])
def test_the_reference_families(shared, family, jobs):
    specification = importlib.util.spec_from_file_location("families", shared / "hard_workloads.py")
    families = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(families)
    arrays = getattr(families, family)(jobs)
    last = int(np.argmin(arrays[2][:24])) if family == "backlog" else 0
    good = families.good_cost(arrays, [last])
    assert proves_the_promise(wf.Instance(*arrays)).objective <= 1.02 * good


@pytest.mark.parametrize(
    ("jobs", "top", "options"), [(22, 10**5, {}), (24, 10**4, {}), (40, 100, {"gap": 0})]
)
def test_subset_sums_are_proven(jobs, top, options):
    scene, optimum = shapes.subset_sum(jobs, 0, top)
    result = wf.solve(wf.Instance(*scene[:3]), **options)
    assert (result.objective, result.lower_bound, result.status) == (optimum, optimum, "optimal")
