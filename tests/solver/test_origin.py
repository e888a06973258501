"""Real-valued jobs that are stamped far from 0, where a schedule's own ticks are coarse."""

from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest

import wflow_fast as wf
from benchmarks.shapes import EPOCH, stamped
from tests.reference.scheduling import optimum

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("solve", [wf.solve, wf.geometric.solve])
@pytest.mark.parametrize("count", [12, 3000])
def test_the_bound_does_not_depend_on_where_time_starts(solve, count):
    release, *rest = stamped(count, 1e-4)
    far, near = solve(wf.Instance(release, *rest)), solve(wf.Instance(release - EPOCH, *rest))
    assert far.lower_bound == pytest.approx(near.lower_bound, rel=1e-9)
    assert far.gap < near.gap + 0.04


def test_nor_does_it_beside_epoch_nanoseconds():
    rng = np.random.default_rng(0)
    release, rest = np.cumsum(rng.integers(0, 2000, 2000)), (rng.exponential(900, 2000), None)
    far, near = (wf.solve(wf.Instance(release + origin, *rest)) for origin in (17 * 10**17, 0))
    assert far.lower_bound == pytest.approx(near.lower_bound, rel=1e-9)


@pytest.mark.parametrize(
    "origin", [EPOCH, -EPOCH, 2.0**31 - 2e-4, 17 * 10**17, np.datetime64("2024")]
)
def test_the_bound_of_few_jobs_is_their_optimum(origin):
    rng = np.random.default_rng(1)
    for _ in range(20):
        steps, sizes = rng.integers(0, 400, 7), rng.uniform(0, 150, 7) * (rng.random(7) < 0.9)
        if isinstance(origin, float):
            release, sizes = origin + steps * 1e-6, sizes * 1e-6
            exact = map(Fraction, release)
        elif isinstance(origin, int):
            release, exact = origin + steps, steps.tolist()
        else:
            release, sizes = origin + steps.astype("m8[ns]"), sizes * 1e-9
            exact = (Fraction(step, 10**9) for step in steps.tolist())
        weight = rng.integers(1, 11, 7)
        best = optimum(list(zip(exact, map(Fraction, sizes), weight.tolist(), strict=True)))
        result = wf.solve(wf.Instance(release, sizes, weight))
        assert best * (1 - 1e-12) <= result.lower_bound <= best
        assert result.stop_reason == "resolution"


def test_batches_and_executors_prove_the_same_bounds():
    tiny = [wf.Instance(*stamped(count, 1e-4)) for count in range(3, 15)]
    assert [it.lower_bound for it in wf.solve_many(tiny)] == [
        wf.solve(it).lower_bound for it in tiny
    ]
    large = wf.Instance(*stamped(70_000, 1e-4, load=0.7))
    with ThreadPoolExecutor(2) as executor:
        remote, local = wf.solve(large, executor=executor), wf.solve(large)
        assert remote.objective == local.objective
        assert remote.lower_bound == pytest.approx(local.lower_bound, rel=1e-4)
        assert wf.solve(large, gap=0.02, executor=executor).gap <= 0.02


def test_a_gap_is_reached_in_the_users_units():
    instance = wf.Instance(*stamped(2000, 1e-4, load=0.8))
    result = wf.solve(instance, gap=0.012)
    assert (result.gap <= 0.012, result.stop_reason) == (True, "gap")


def test_a_gap_that_the_rounding_exceeds_ends_with_a_warning():
    with pytest.warns(RuntimeWarning, match="rounding alone costs more than a gap of 0.05"):
        result = wf.solve(wf.Instance(*stamped(1000, 3e-6, load=0.8)), gap=0.05)
    assert (result.gap > 0.05, result.stop_reason) == (True, "resolution")


@pytest.mark.parametrize("count", [10, 1000])
def test_a_factor_of_two_that_the_rounding_loses_is_warned_of(count):
    with pytest.warns(RuntimeWarning, match="factor of 2.*count time from the first release"):
        result = wf.solve(wf.Instance(*stamped(count, 3e-8, load=0.5)))
    assert result.objective > 2 * result.lower_bound > 0
