"""`solve` on several machines: its bound against programs, and its promises."""

import json
import warnings
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks.shapes import bait
from tests.cases import as_kernel_jobs
from tests.machines import fuzz
from tests.machines.cases import KINDS, crowded, on, outages
from tests.reference import machines as twin
from tests.solver.cases import context_of, tuned
from tests.solver.test_promises import answer, check
from wflow_fast.machines.fast_machine import FastMachine
from wflow_fast.machines.ledger import MachineLedger
from wflow_fast.model.downtime import Downtime, Spans
from wflow_fast.model.instance import core_of
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import Tuning
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines import search
from wflow_kernels.prices.fluid import fluid_prices

pytestmark = pytest.mark.filterwarnings("error")


def test_a_purchase_equals_its_twin():
    for seed in range(500):
        fuzz.check_purchase(seed)


def test_the_prices_of_a_result_prove_what_their_twin_does():
    for seed in range(150):
        fuzz.check_solve(seed, with_breaks=seed % 2)


def test_the_first_prices_equal_their_definition():
    rng = np.random.default_rng(0)
    for _ in range(50):
        times, density = np.cumsum(rng.integers(1, 9, 12)), rng.integers(0, 6, 12).astype(float)
        lengths = np.diff(times, append=times[-1])
        expected = [np.minimum.accumulate(density[at:]) @ lengths[at:] for at in range(12)]
        assert fluid_prices(times.astype(float), density).tolist() == expected


def test_the_lp_bound_of_a_fast_machine_equals_its_twin():
    for seed in range(100):
        jobs, machines = crowded(seed)
        machines = min(machines, len(jobs))
        breaks = outages(jobs, machines, seed) if seed % 2 else []
        with Run() as run:
            context = context_of(MachineLedger(core_of(on(jobs, machines, breaks))), run)
            bound = FastMachine(context).lp_bound()
        exact = twin.fast_lp_bound(jobs, machines, breaks)
        assert exact * (1 - 1e-12) <= bound <= exact, seed


def test_fixed_ranks_give_the_schedule_of_their_twin_and_trials_keep_their_marks():
    rng, gained = np.random.default_rng(0), 0
    for seed in range(100):
        jobs, machines = crowded(seed)
        count, ranks = len(jobs), np.zeros(len(jobs), search.RANK)
        ranks["offset"] = 1 + rng.permutation(count)
        breaks = outages(jobs, machines, seed) if seed % 2 else []
        spans = Spans(*np.array([(*it, -1)[:3] for it in breaks], int).reshape(-1, 3).T)
        roster = Downtime.of(spans, machines).roster(machines)
        ranking = search.Ranking(
            as_kernel_jobs(jobs), roster, ranks, np.zeros(count + 1, search.MARK)
        )

        def start(machines=machines, count=count):
            shapes = (1, search.TALLY), (machines, search.SEAT), (count + 1, search.ENTRY)
            return search.Snapshot(*(np.zeros(*it) for it in shapes))

        pieces, ends = (
            Pieces(*np.zeros((3, 3 * count + 4 * machines), np.int64)),
            np.zeros(count, np.int64),
        )
        search.walk(ranking, start(), 0, count, pieces)
        np.maximum.at(ends, pieces.job, pieces.end)
        expected, _ = twin.simulate(jobs, machines, ranks["offset"].tolist(), breaks=breaks)
        assert ends.tolist() == expected
        before = ranking.marks["cost"].sum()
        trials = search.Trials(0, np.full(count, 5.0), 10**6, 100, 1.5, 0.0, 0.4, seed)
        search.improve(ranking, start(), trials, np.zeros(1, np.int64))
        marks = ranking.marks.copy()
        search.walk(ranking, start(), 0, count, pieces)
        assert (marks == ranking.marks).all()
        assert marks["cost"].sum() <= before
        gained += marks["cost"].sum() < before
    assert gained > 30


def test_bounds_stay_below_the_programs_and_come_close():
    ratios = []
    for seed in range(25):
        jobs, machines = crowded(seed, most=5, longest=3)
        result, relaxed = wf.solve(on(jobs, machines)), twin.configuration_lp(jobs, machines)
        assert result.certificate().lower_bound <= relaxed + 1e-6, seed
        assert (
            result.lower_bound
            <= twin.optimum(jobs, machines, parts=1 + seed % 2)
            <= result.objective
        )
        ratios.append((result.lower_bound + 1) / (relaxed + 1))
    assert min(ratios) > 0.995


def test_an_optimum_that_no_priority_order_gives():
    instance = wf.Instance([0, 0, 0, 3, 3], [2, 2, 2, 5, 5], [2, 2, 2, 9, 9], machines=2)
    result = check(instance, wf.solve(instance))
    assert (wf.simulate(instance).objective, result.objective) == (115, 106)
    assert 105 < result.lower_bound <= 106


def test_the_reference_costs(shared):
    rows = map(json.loads, (shared / "data" / "machines.jsonl").read_text().splitlines())
    excess = []
    for row in rows:
        columns = (row[name] for name in ("release", "processing", "weight"))
        result = wf.solve(wf.Instance(*columns, machines=row["machines"], breaks=row["breaks"]))
        assert result.lower_bound <= row["cost"]
        excess.append(result.objective / row["cost"] - 1)
    assert np.mean(excess) < 0.002


@pytest.mark.parametrize(
    ("family", "machines", "load", "gap"),
    [
        ("uniform", 2, 0.9, 0.04),
        ("heavy", 4, 0.9, 0.055),
        ("sqrt", 16, 0.9, 0.035),
        ("uniform", 64, 0.9, 0.001),
        ("uniform", 4, 1.2, 0.01),
    ],
)
def test_the_default_effort_beats_wsrpt_and_its_certificate_proves_its_bound(
    family, machines, load, gap
):
    instance = wf.generate(family, 12_000, load=load, machines=machines, seed=1)
    result = check(instance, wf.solve(instance))
    assert result.gap <= gap
    assert result.objective < wf.simulate(instance).objective
    assert wf.verify_bound(instance, result.certificate()) == result.lower_bound


@pytest.mark.parametrize("machines", [3, 12])
def test_threads_do_not_change_the_answer(machines):
    instance = wf.generate("heavy", 9000, machines=machines)
    assert len({answer(wf.solve(instance, threads=threads)) for threads in (1, 7)}) == 1


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_time(kind):
    instance = KINDS[kind]
    result = wf.solve(instance)
    assert wf.verify(instance, result.schedule) == pytest.approx(result.objective, rel=1e-12)
    assert 0 <= result.gap < 0.03
    assert wf.verify_bound(instance, result.certificate()) == result.lower_bound


def test_rounded_times_cannot_lift_the_bound():
    """Floats are 256 apart here, so each size is rounded up by much."""
    for seed in range(20):
        jobs, machines = crowded(seed, most=5, longest=3)
        release, size, weight = map(np.array, zip(*jobs, strict=True))
        far = wf.Instance(
            2.0**62 + 1024 * release, size * 1024 * (1 - 2**-40) / 3, weight, machines=machines
        )
        with warnings.catch_warnings(action="ignore"):  # of that very rounding
            bound = wf.solve(far).lower_bound
        exact = [(3 * r, p, w) for r, p, w in jobs]
        assert bound <= wf.solve(on(exact, machines)).objective * Fraction(1024, 3)


def test_a_fast_machine_sees_the_knapsack_in_a_trap():
    release, size, weight = (np.tile(it, 2) for it in bait(10_000)[:3])
    instance = wf.Instance(release, size, weight, machines=2)
    result = check(instance, wf.solve(instance))
    assert result.lower_bound >= wf.solve(wf.Instance(2 * release, size, weight)).lower_bound / 2
    assert result.objective < min(1.02 * result.lower_bound, 0.9 * wf.simulate(instance).objective)
    assert wf.verify_bound(instance, result.certificate()) < result.lower_bound
    assert "lower than the result's" in str(result.certificate())


@pytest.mark.parametrize("scale", [1, 2**42])
def test_long_queues_get_long_segments_and_the_bound_of_a_fast_machine(scale):
    """All jobs are equally dense, so each could run anywhere."""
    size = np.random.default_rng(0).integers(1, 20, 30_000)
    release = np.append(np.zeros(len(size) - 1, np.int64), 2**18 * scale)
    instance = wf.Instance(release, size * scale, size, machines=4)
    result = check(instance, wf.solve(instance))
    total, squares = int(size[:-1].sum()), int(size[:-1] @ size[:-1])
    assert result.lower_bound >= 0.999999 * scale * (Fraction(total**2, 8) + Fraction(squares, 2))
    assert result.gap < 0.001


def test_a_gap_is_worked_for():
    instance = wf.generate("uniform", 3000, machines=4)
    wanted = 0.93 * wf.solve(instance).gap
    result = check(instance, wf.solve(instance, gap=wanted))
    assert (result.stop_reason, result.gap <= wanted) == ("gap", True)


def test_a_gap_that_prices_cannot_reach_ends_with_a_warning():
    instance = wf.generate("heavy", 400, machines=2)
    with pytest.warns(
        RuntimeWarning, match="stopped improving before proving a gap of 0"
    ) as caught:
        result = check(instance, wf.solve(instance, gap=0))
    assert (result.stop_reason, caught[0].filename) == ("effort", __file__)


@pytest.mark.parametrize("time_limit", [0, 0.1])
def test_a_time_limit_holds_and_the_certificate_makes_up_for_it(time_limit):
    instance = wf.generate("uniform", 30_000, machines=4)
    result = check(instance, wf.solve(instance, time_limit=time_limit))
    assert result.stop_reason == "time_limit"
    assert wf.verify_bound(instance, result.certificate()) >= result.lower_bound


@pytest.mark.parametrize(
    "jobs",
    [([], []), ([3, 1], [0, 0]), ([0, 0, 0], [1, 2, 3], [0, 0, 0]), ([0, 0.1], [1 / 3, 1 / 7])],
)
def test_jobs_that_need_not_wait_are_optimal(jobs):
    instance = wf.Instance(*jobs, machines=2)
    result = wf.solve(instance, gap=0)
    assert result.status == "optimal"
    assert wf.verify_bound(instance, result.certificate()) == result.lower_bound


@pytest.mark.parametrize("kind", ["integers", "reals", "dates"])
def test_a_warm_start_is_never_made_worse(kind):
    instance = KINDS[kind]
    best = wf.solve(instance)
    for start in (best.schedule, wf.solve(instance.with_machines(3)).schedule):
        assert wf.solve(instance, warm_start=start, time_limit=0).objective == best.objective
    for poor in (wf.simulate(instance, "ps"), wf.simulate(instance.with_machines(1))):
        assert wf.solve(instance, warm_start=poor).objective == best.objective
    with pytest.raises(wf.InputError, match="warm_start uses 3 machines, not 1"):
        wf.solve(instance.with_machines(1), warm_start=best.schedule)


def test_the_auction_beats_ranks_on_many_machines():
    instance, spells = wf.generate("sqrt", 8000, machines=32), Tuning().spells
    without = tuned(instance, Tuning(spells=spells._replace(auction=(99, 0))))
    assert check(instance, wf.solve(instance)).objective < without.objective


def test_batches_solve_them_and_an_executor_and_the_paper_refuse():
    instances = [on(*crowded(seed)) for seed in range(10)]
    assert list(map(answer, wf.solve_many(instances))) == [answer(wf.solve(it)) for it in instances]
    with ThreadPoolExecutor(1) as pool, pytest.raises(wf.InputError, match="use threads"):
        wf.solve(instances[0], executor=pool)
    for refuses in (wf.geometric.solve, wf.geometric.reduce, wf.geometric.polynomial.scale):
        with pytest.raises(wf.InputError, match="for one machine"):
            refuses(instances[0])


def test_ctrl_c_is_heard(ctrl_c_soon):
    instance = wf.generate("sqrt", 200_000, machines=4)
    ctrl_c_soon()
    with pytest.raises(KeyboardInterrupt):
        wf.solve(instance, gap=0)
