import json
import math
import random
from collections import Counter

import pytest
from scipy.optimize import milp

import wflow_fast as wf
from tests.cases import as_instance, awkward_jobs
from tests.geometric.cases import busy_period
from tests.geometric.polynomial.cases import examples
from tests.reference import scheduling
from wflow_fast import geometric
from wflow_fast.cli import main
from wflow_fast.geometric import polynomial
from wflow_fast.geometric.grid import Shape
from wflow_fast.geometric.polynomial import families
from wflow_fast.geometric.polynomial.guess import (
    HIGHEST,
    LOWEST,
    Cell,
    CellGuess,
    GroupGuess,
    LargeGuess,
    SizeGuess,
    Slot,
    SmallGuess,
)
from wflow_fast.geometric.polynomial.parameters import Parameters


def solve(instance, **options):
    return geometric.solve(instance, family="polynomial", rounds=1, **options)


def test_a_full_enumeration_is_no_dearer_than_the_guesses_of_the_optimum():
    full = 0
    for seed in range(25):
        rng = random.Random(seed)
        instance = as_instance(busy_period(rng, rng.randint(2, 3), 3, 5))
        delta = rng.choice([None, 0.3])
        result = solve(instance, branching=2, delta=delta, guess_limit=20_000, width=1, seed=seed)
        reduction = result.reduction
        construction = polynomial.Construction(reduction, delta=delta)
        count = sum(construction.guesses(cell).count for cell in construction.cells)
        assert result.enumeration == ("full" if count <= 20_000 else "seeded")
        if result.enumeration == "full":
            optimum = milp(**reduction.model()).x
            ceiling = reduction.cost(construction.consistent_solution(optimum).selection)
            assert reduction.cost(optimum) <= result.covering_cost <= ceiling
            assert not result.truncated
            full += 1
    assert 10 <= full < 25


def test_an_exact_seed_gives_the_same_bound_and_neighbours_can_improve_on_it():
    outcomes = Counter()
    for seed in range(50):
        instance = as_instance(busy_period(random.Random(seed), 7, 6, 4))
        options = {"branching": 2, "width": None, "seed": seed}
        best = geometric.solve(instance, family="all", **options)
        result = solve(instance, delta=0.2, guess_limit=0, **options)
        construction = polynomial.Construction(result.reduction, delta=0.2)
        ceiling = result.reduction.cost(construction.consistent_solution(best.selection).selection)
        assert (result.enumeration, result.truncated, best.enumeration) == ("seeded", False, None)
        assert best.covering_cost <= result.covering_cost <= ceiling
        outcomes.update(restricted=best.covering_cost < result.covering_cost)
        outcomes.update(improved=result.covering_cost < ceiling)
    assert outcomes["restricted"] >= 5
    assert outcomes["improved"] >= 2


def test_awkward_numbers_give_verified_schedules():
    for seed in range(40):
        jobs = awkward_jobs(seed, most=5)
        instance = as_instance(jobs)
        result = solve(instance, branching=8, delta=[None, 0.25][seed % 2], guess_limit=500)
        assert wf.verify(instance, result.schedule) == result.objective <= result.covering_cost
        assert result.lower_bound <= scheduling.optimum(jobs) <= result.objective


def test_the_solver_handles_paths_that_omit_jobs():
    for example, _ in zip(examples(), range(2), strict=False):
        instance = example.case.reduction.instance
        result = solve(instance, branching=2, delta=example.delta, width=None)
        assert not result.truncated
        assert wf.verify(instance, result.schedule) <= result.covering_cost


def test_a_period_without_a_consistent_solution_keeps_its_seed(monkeypatch):
    monkeypatch.setattr(families, "cheapest", lambda *_: None)
    instance = wf.Instance([0, 1], [2, 1], [1, 5])
    result = solve(instance)
    assert (result.enumeration, result.truncated) == ("seeded", True)
    assert result.covering_cost == geometric.solve(instance, family="all").covering_cost


def test_a_time_limit_still_gives_a_schedule():
    instance = wf.generate("uniform", 200)
    result = solve(instance, time_limit=0)
    assert (result.enumeration, result.truncated) == ("seeded", True)
    assert wf.verify(instance, result.schedule) == result.objective


def test_uniform_jobs_stay_close_to_wsrpt():
    instance = wf.generate("uniform", 300)
    result = solve(instance)
    assert wf.verify(instance, result.schedule) <= 1.1 * wf.simulate(instance, "wsrpt").objective


def test_known_optima_are_within_reach(known_optima):
    for name, instance, optimum in known_optima[::6]:
        result = solve(instance, guess_limit=10_000)
        assert optimum <= wf.verify(instance, result.schedule) <= 2.5 * optimum, name


@pytest.mark.parametrize("family", ["polynomial", "greedy"])
def test_scaling_answers_for_the_original_jobs(family):
    jobs = [(0, 7, 10**9), (2, 3, 3 * 10**9), (2, 5, 1), (30, 4, 10**8), (31, 0, 4)]
    instance = as_instance(jobs)
    result = geometric.solve(instance, family=family, scale=True, offsets=3, rounds=1)
    assert len(result.reduction.instance) == 3
    assert wf.verify(instance, result.schedule) == result.objective
    assert result.lower_bound <= scheduling.optimum(jobs) == result.objective
    assert [sample.objective for sample in result.history] == [result.objective]


def test_no_jobs_need_no_guess():
    result = solve(wf.Instance([], []), scale=True)
    assert (result.objective, result.enumeration) == (0, "full")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"family": "polynomial", "epsilon": 1}, "epsilon <= 1/2"),
        ({"family": "polynomial", "delta": 2}, "delta"),
        ({"family": "polynomial", "guess_limit": -1}, "guess_limit"),
        ({"scale": 100}, "True or False"),
        ({"delta": 0.1}, "belong to"),
        ({"family": "all", "guess_limit": 5}, "belong to"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(wf.InputError, match=message):
        geometric.solve(wf.Instance([0], [1]), **options)


def test_a_neighbour_moves_budgets_and_prefixes_by_one_step():
    small = SmallGuess(LOWEST, HIGHEST, (SizeGuess(2, (0, -1), ((6.0, math.inf),)),))
    slots = (Slot(1, 12.0, 0, None, False), Slot(3, 30.0, None, 4, True))
    guess = CellGuess(Cell(2, 0, 4), 9, small, LargeGuess((4,), (GroupGuess(3, 2, slots),)))
    parameters = Parameters.of(Shape.of(0.5), None)
    for by, budget, amounts in (1, 9, [(2, 18), (3, 45)]), (-1, 4, [(1, 12), (2, 30)]):
        neighbour = families.moved(guess, by, parameters)
        assert neighbour.small.sizes[0].budgets == ((budget, math.inf),)
        assert [slot[:2] for slot in neighbour.large.groups[0].slots] == amounts


@pytest.mark.parametrize(("limit", "enumeration"), [("1000000", "full"), ("0", "seeded")])
def test_the_command_takes_the_options(tmp_path, capsys, limit, enumeration):
    (path := tmp_path / "jobs.csv").write_text("release,processing,weight\n0,3,1\n1,1,4\n")
    command = ["solve", str(path), "--json", "--method", "geometric"]
    main([*command, "--family", "polynomial", "--delta", "1/8", "--guess-limit", limit])
    assert json.loads(capsys.readouterr().out)["enumeration"] == enumeration
    main([*command, "--scale"])
    answer = json.loads(capsys.readouterr().out)
    assert answer["objective"] == 8 < 1000 < answer["covering_cost"]
