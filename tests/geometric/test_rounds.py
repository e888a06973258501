"""The rounds that follow the first pass, and their kernels."""

import random
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks import shapes
from tests.cases import as_kernel_jobs
from tests.geometric.cases import busy_period
from tests.reference import scheduling
from tests.solver.traps import dusty, knapsack, nested, row, trap, with_best_known
from wflow_fast import geometric
from wflow_fast.frame.anytime import Anytime
from wflow_fast.geometric import attempt, solver, stages
from wflow_fast.geometric.attempt import Attempt, Tariff, cover_again
from wflow_fast.geometric.pipeline import DEFAULT_LIMITS
from wflow_fast.model.schedule import completion_ticks
from wflow_fast.tuning import Covering, Escalating
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.geometric.guarded import guarded_order
from wflow_kernels.geometric.windows import cut_windows

pytestmark = pytest.mark.filterwarnings("error")


def retune(monkeypatch, **changes):
    tuning = stages.PAPER_TUNING._replace(**changes)
    monkeypatch.setattr(solver.solve_within, "__defaults__", (tuning,))


def random_case(seed):
    """The jobs of one busy period, and the completion times of a random priority order."""
    rng = random.Random(seed)
    jobs = busy_period(rng, rng.randint(1, 14), 9)
    order = np.array(rng.sample(range(len(jobs)), len(jobs)))
    return rng, jobs, by_priority(as_kernel_jobs(jobs), order)


def test_the_guard_meets_every_deadline_and_equals_its_twin():
    overruled = 0
    for seed in range(300):
        rng, jobs, completion = random_case(seed)
        deadline = completion + [rng.choice([0, 1, 4, 30]) for _ in jobs]
        rule = np.array([[rng.random(), seed % 2 * rng.random()] for _ in jobs])
        due = deadline, np.argsort(deadline, kind="stable")
        found = guarded_order(as_kernel_jobs(jobs), np.array([0, len(jobs)]), due, rule)
        assert (found <= deadline).all()
        assert found.tolist() == scheduling.guarded(jobs, deadline.tolist(), rule.tolist())
        overruled += found.tolist() != scheduling.guarded(jobs, [1000] * len(jobs), rule.tolist())
    assert overruled > 100


def test_windows_equal_their_twin_and_pass_on_their_gains():
    for seed in range(300):
        rng, jobs, completion = random_case(seed)
        counts = [rng.randint(1, 5), rng.randint(1, 5)]
        arrays, starts = as_kernel_jobs(jobs), np.array([0, len(jobs)])
        cut = cut_windows(arrays, starts, completion, np.array([counts]))
        seen = list(zip(*(column.tolist() for column in cut), strict=True))
        assert seen == scheduling.windows(jobs, completion.tolist(), *counts)
        by_release = np.argsort(cut.release, kind="stable")
        reordered = np.empty_like(completion)
        reordered[by_release] = by_priority(
            as_kernel_jobs([seen[job] for job in by_release]), np.arange(len(jobs))[::-1].copy()
        )
        assert (by_priority(arrays, reordered) <= reordered).all()


@pytest.mark.parametrize("tariff", Tariff)
def test_attempts_are_feasible_never_worse_and_lead_to_the_optimum(tariff):
    optimal = 0
    for seed in range(40):
        jobs = busy_period(random.Random(seed), 6, 9)
        arrays = as_kernel_jobs(jobs)
        best = by_priority(arrays, -arrays.processing)
        for branching in range(2, 9):
            tried = Attempt(arrays, best, branching, tariff, DEFAULT_LIMITS, seed)
            found = cover_again(tried, np.zeros(1, np.int64))
            assert (by_priority(arrays, found) == found).all()
            assert scheduling.cost(jobs, found.tolist()) <= scheduling.cost(jobs, best.tolist())
            best = found
        optimal += scheduling.cost(jobs, best.tolist()) == scheduling.optimum(jobs)
    assert optimal > 30


@pytest.mark.parametrize("family", ["uniform", "correlated", "heavy", "sqrt"])
def test_rounds_beat_wsrpt_and_leave_the_first_pass_as_it_is(family):
    instance = wf.generate(family, 2000)
    once, more = (geometric.solve(instance, rounds=rounds) for rounds in (1, 9))
    assert wf.verify(instance, more.schedule) == more.objective < wf.simulate(instance).objective
    assert once.objective == once.paper_objective == more.paper_objective
    assert (once.covering_cost, once.truncated) == (more.covering_cost, more.truncated)
    assert (once.prefixes == more.prefixes).all()
    assert more.lower_bound > wf.solve(instance, time_limit=0).lower_bound


def test_every_gain_comes_from_a_covering(monkeypatch):
    instance = wf.generate("uniform", 300, load=0.99)
    monkeypatch.setattr(attempt, "improve_within", lambda problem, completion, deadline: completion)
    worst = wf.simulate(instance, "wsrpt").completion
    first = geometric.solve(instance, rounds=1).schedule.completion
    found = geometric.solve(instance, time_limit=0.3).schedule.completion
    assert ((found == worst) | (found == first)).all()


def test_defaults_come_close_to_the_known_optima(known_optima):
    results = [(geometric.solve(instance), best) for _, instance, best in known_optima]
    assert all(result.lower_bound <= best <= result.objective for result, best in results)
    assert np.mean([result.objective / best for result, best in results]) <= 1.002


TRAPS = {
    "dusty": lambda: dusty(trap(15, 3000, decoys=60), 1500),
    "a row": lambda: row(trap(6, 400), 8),
    "nested": lambda: nested(6, 100),
    "crumbs": lambda: shapes.crumbs(3000),
    "backlog": lambda: shapes.backlog(3000),
    "bait": lambda: shapes.bait(3000),
    "priceless": lambda: shapes.priceless(3000),
}


@pytest.mark.parametrize("shape", TRAPS)
def test_traps_are_escaped_and_the_factor_is_proven(shape):
    instance, best = with_best_known(TRAPS[shape]())
    result = geometric.solve(instance, epsilon=1 / 2)
    assert result.objective == wf.verify(instance, result.schedule)
    assert result.lower_bound <= best
    assert result.objective <= min(1.1 * best, 2.5 * result.lower_bound)


def test_the_right_jobs_wait_through_a_burst():
    cases = [knapsack(seed, 14, 2, length=1000) for seed in range(100, 106)]
    assert np.mean([geometric.solve(instance).objective / best for instance, best in cases]) < 1.04


def test_a_stall_gets_wide_tables_and_the_bound_a_fixed_share(monkeypatch):
    instance, best = knapsack(103, 20, 2, length=4500)
    widths, budgets, turns = set(), [], Anytime.turns

    def cover(tried, stop):
        widths.add(tried.limits.width)
        return cover_again(tried, stop)

    monkeypatch.setattr("wflow_fast.geometric.rounds.cover_again", cover)
    monkeypatch.setattr(Anytime, "turns", lambda it, work: budgets.append(work) or turns(it, work))
    assert geometric.solve(instance).objective > 1.02 * best
    assert max(widths) == 4
    assert geometric.solve(instance, gap=0.02).objective <= best / 0.98
    assert max(widths) == 32
    assert 0 < max(budgets) < 2**30


def test_an_unproven_factor_is_warned_of(monkeypatch):
    instance = wf.generate("trap", 5000, severity=15)
    monkeypatch.setattr(attempt, "improve_within", lambda problem, completion, deadline: completion)
    monkeypatch.setattr(stages.FirstPass, "completion", completion_ticks(wf.simulate(instance)))
    retune(monkeypatch, escalating=Escalating(period_aim=2.0, rounds=4, long_work=(0, 0)))
    with pytest.warns(RuntimeWarning, match="factor of 2.5 of optimal") as caught:
        result = geometric.solve(instance)
    assert (result.stop_reason, caught[0].filename) == ("effort", __file__)
    assert result.objective > 2.5 * result.lower_bound


def test_a_gap_is_worked_for():
    instance = wf.generate("uniform", 600)
    wanted = 0.8 * geometric.solve(instance).gap
    result = geometric.solve(instance, gap=wanted)
    assert (result.stop_reason, result.gap <= wanted) == ("gap", True)


def test_rounds_that_stop_paying_end_with_a_warning(monkeypatch):
    retune(monkeypatch, covering=Covering(most_idle=2))
    with pytest.warns(RuntimeWarning, match="rounds have ended before proving a gap of 0"):
        result = geometric.solve(wf.generate("correlated", 300, load=2), width=2, gap=0)
    assert result.stop_reason == "effort"


@pytest.mark.parametrize("rounds", [1, 3])
def test_a_warm_start_is_never_made_worse(rounds):
    instance = wf.generate("uniform", 1000, load=0.7)
    best = wf.solve(instance, gap=0)
    result = geometric.solve(instance, rounds=rounds, warm_start=best.schedule)
    assert result.objective == best.objective < geometric.solve(instance, rounds=rounds).objective
    assert result.paper_objective == geometric.solve(instance, rounds=1).objective


def test_threads_and_executors_do_not_change_the_answer():
    instance = wf.generate("uniform", 1200, load=1.05)

    def answer(**options):
        result = geometric.solve(instance, width=4, rounds=5, **options)
        return result.lower_bound, result.paper_objective, result.schedule.completion.tolist()

    expected = answer(threads=1)
    assert answer(threads=3) == expected
    for pool in (ThreadPoolExecutor(2), ProcessPoolExecutor(1, get_context("spawn"))):
        with pool:
            assert answer(executor=pool) == expected
