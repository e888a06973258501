"""What `solve` promises on instances too large for a reference optimum."""

import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks.shapes import crumbs
from tests.solver.cases import tuned
from wflow_fast.geometric import attempt, rounds
from wflow_fast.solver import default
from wflow_fast.tuning import Escalating, Part, Searching, Sweeping, Tuning


def check(instance, result):
    assert result.objective == wf.verify(instance, result.schedule)
    assert result.lower_bound <= result.objective <= wf.simulate(instance).objective
    seconds, costs, bounds = map(list, zip(*result.history, strict=True))
    assert seconds == sorted(seconds)
    assert bounds + costs[::-1] == sorted(bounds + costs)
    assert (costs[-1], bounds[-1]) == (result.objective, result.lower_bound)
    return result


def answer(result):
    return result.objective, result.lower_bound, result.schedule.completion.tobytes()


@pytest.mark.parametrize("load", [0.9, 2])
@pytest.mark.parametrize("family", ["uniform", "correlated", "heavy", "sqrt"])
def test_the_default_effort_beats_wsrpt_and_the_lp_bound(family, load):
    instance = wf.generate(family, 50_000, load=load)
    result = check(instance, wf.solve(instance))
    assert result.stop_reason == "effort"
    assert result.lower_bound > result.history[0].lower_bound
    assert result.objective < wf.simulate(instance).objective or family == "sqrt" or load > 1


@pytest.mark.parametrize(
    ("family", "jobs", "load"),
    [("correlated", 24, 3), ("heavy", 2000, 0.9), ("uniform", 3000, 2), ("uniform", 80_000, 0.9)],
)
def test_threads_do_not_change_the_answer(family, jobs, load):
    instance = wf.generate(family, jobs, load=load)
    assert len({answer(wf.solve(instance, threads=threads)) for threads in (1, 2, 7, 512)}) == 1


def test_calls_from_several_threads_do_not_disturb_each_other():
    instances = [wf.generate("heavy", jobs) for jobs in (20, 500, 40_000)] * 2
    with ThreadPoolExecutor(6) as pool:
        calls = [pool.submit(wf.solve, it, threads=1 + at % 2) for at, it in enumerate(instances)]
    assert [answer(call.result()) for call in calls] == [answer(wf.solve(it)) for it in instances]


def test_huge_numbers_and_epoch_nanoseconds_stay_exact():
    small, time, weight = wf.generate("uniform", 5000), 10**12 + 1, 10**13 + 1
    release = 17 * 10**17 + small.release * time
    instance = wf.Instance(release, small.processing * time, small.weight * weight)
    result, plain = check(instance, wf.solve(instance)), wf.solve(small)
    assert type(result.objective) is type(result.lower_bound) is int
    assert result.lower_bound > 2**100
    assert result.lower_bound <= plain.objective * time * weight
    assert result.objective >= plain.lower_bound * time * weight
    assert result.gap < 2 * plain.gap


@pytest.mark.parametrize("jobs", [([], [], []), ([3, 1], [0, 0], [1, 2]), ([0] * 300, 2, 0)])
def test_instances_that_cost_nothing(jobs):
    result = wf.solve(wf.Instance(*np.broadcast_arrays(*jobs)))
    assert (result.objective, result.lower_bound, result.gap, result.status) == (0, 0, 0, "optimal")


def test_a_gap_is_worked_for_and_ends_the_run():
    instance = wf.generate("uniform", 40_000)
    wanted = 0.8 * wf.solve(instance).gap
    result = check(instance, wf.solve(instance, gap=wanted))
    assert result.stop_reason == "gap"
    assert wanted / 2 < result.gap <= wanted


@pytest.mark.parametrize("time_limit", [0, 0.2])
@pytest.mark.parametrize("jobs", [250, 50_000])
def test_a_time_limit_ends_an_endless_search(jobs, time_limit):
    instance = wf.generate("correlated", jobs, load=2)
    result = check(instance, wf.solve(instance, gap=0, time_limit=time_limit))
    assert (result.status, result.stop_reason) == ("feasible", "time_limit")
    assert result.gap < 0.2


def test_a_time_limit_alone_asks_for_the_optimum():
    instance = wf.generate("uniform", 40_000, load=0.6)
    assert wf.solve(instance).status == "feasible"
    assert check(instance, wf.solve(instance, time_limit=600)).status == "optimal"


SCARCE = Tuning(searching=Searching(memory=2**16), sweeping=Sweeping(pieces=(256, 4, 256)))


def test_a_search_that_fills_its_memory_warns_and_ends_alike_on_any_threads():
    instance, answers = wf.generate("correlated", 120, load=2), set()
    for threads in (1, 2, 64):
        with pytest.warns(RuntimeWarning, match="filled its memory"):
            result = check(instance, tuned(instance, SCARCE, gap=0, threads=threads))
        answers.add(answer(result))
    assert (result.status, len(answers)) == ("feasible", 1)


@pytest.mark.parametrize(("family", "jobs", "gap"), [("heavy", 3000, 0.012), ("uniform", 600, 0)])
def test_threads_do_not_change_the_answer_for_a_gap(family, jobs, gap):
    instance = wf.generate(family, jobs)
    assert len({answer(wf.solve(instance, gap=gap, threads=it)) for it in (2, 64)}) == 1


@pytest.mark.parametrize("options", [{}, {"time_limit": 0}], ids=str)
def test_a_warm_start_is_never_made_worse(options):
    instance = wf.generate("uniform", 40_000, load=0.6)
    best = wf.solve(instance, gap=0)
    assert best.objective < wf.solve(instance, **options).objective
    copy = wf.Instance(instance.release, instance.processing, instance.weight)
    result = check(copy, wf.solve(copy, warm_start=best.schedule, **options))
    assert result.objective == best.objective


def test_a_warm_start_may_be_poor_or_have_other_weights():
    instance = wf.generate("heavy", 2000)
    unweighted = wf.Instance(instance.release, instance.processing)
    check(instance, wf.solve(instance, warm_start=wf.simulate(unweighted, "fifo")))


@pytest.mark.parametrize(
    "options",
    [
        {"gap": -1},
        {"gap": float("nan")},
        {"time_limit": "1"},
        {"threads": 0},
        {"seed": 1.5},
        {"warm_start": [1, 2]},
        {"warm_start": wf.simulate(wf.Instance([0, 1], [2, 3]))},
    ],
    ids=lambda options: next(iter(options)),
)
def test_bad_options_are_named(options):
    with pytest.raises(wf.InputError, match=next(iter(options))):
        wf.solve(wf.Instance([0, 1], [2, 2]), **options)


# A solver that cannot improve on WSRPT by itself.
NO_SEARCH = Tuning(
    escalating=Escalating(short_work=(0, 0), long_work=(0, 0)),
    without={"refinement", "traps", "anytime", Part.HOLDS, Part.UNIONS, Part.TRACKING},
)


@pytest.fixture
def trap():
    return wf.generate("trap", 5000, severity=15)


def test_the_paper_is_tried_when_a_factor_of_two_is_not_proven(trap):
    with warnings.catch_warnings(action="error"):
        result = check(trap, tuned(trap, NO_SEARCH))
    assert result.objective <= 2 * result.lower_bound < wf.simulate(trap).objective
    with pytest.warns(RuntimeWarning, match="factor of 2"):
        tuned(trap, NO_SEARCH._replace(without={*NO_SEARCH.without, Part.ROUNDS}))


def test_the_paper_is_not_tried_where_only_the_bound_was_weak(monkeypatch):
    monkeypatch.setattr(rounds, "cover_again", lambda *_: pytest.fail("the paper was tried"))
    result = wf.solve(wf.Instance(*crumbs(40_000)[:3]))
    assert result.history[0].objective > 5 * result.history[0].lower_bound
    assert result.objective <= 1.25 * result.lower_bound


def test_a_paper_that_runs_out_of_memory_leaves_a_warning(trap, monkeypatch):
    monkeypatch.setattr(default.solve_within, "__defaults__", (None, None, NO_SEARCH))
    cover, scarce = attempt.cheapest_cover, attempt.Limits(width=4, memory=1)
    monkeypatch.setattr(attempt, "cheapest_cover", lambda task, _: cover(task, scarce))
    with pytest.warns(RuntimeWarning, match="factor of 2") as caught:
        result = check(trap, wf.solve(trap))
    assert result.objective > 2 * result.lower_bound
    assert caught[0].filename == __file__


def test_a_bad_executor_is_refused_even_where_none_is_needed():
    with pytest.raises(wf.InputError, match="executor must be"):
        wf.solve(wf.Instance([0], [1]), executor="pool")
