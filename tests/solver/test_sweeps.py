"""Sweeps of whole instances: charges that learn, and two threads in one period."""

import numpy as np
import pytest

import wflow_fast as wf
from tests.kernels.column_cases import RUNNING
from tests.kernels.test_bounds import one_open_period
from tests.solver.cases import medium_cases, small_cases, surveyed
from wflow_fast.bounds import relay, sweeps
from wflow_fast.frame.crew import Crew
from wflow_fast.runtime.run import Run
from wflow_kernels.bounds.charges import CHARGE
from wflow_kernels.bounds.sweeps import ORDER, Ground, sweep_periods
from wflow_kernels.support.wide import load


def orders_and_ground(known, pieces, allowed=2**62, patient=True):
    periods = np.flatnonzero(known.gaps())
    orders = np.zeros(len(periods), ORDER)
    orders["period"], orders["pieces"] = periods, pieces
    orders["allowed"], orders["patient"] = allowed, patient
    charges = np.zeros(len(known.jobs.release), CHARGE)
    return orders, Ground(
        known.jobs, known.clock, known.starts, known.forest.nodes, charges, RUNNING
    )


def generated(family, jobs, load):
    instance = wf.generate(family, jobs, load=load)
    return surveyed(list(zip(instance.release, instance.processing, instance.weight, strict=True)))


@pytest.mark.parametrize("pieces", [4, 500])
def test_charges_that_have_learnt_stay_below_the_optimum(pieces):
    raised = 0
    for jobs, optimum, known in one_open_period(small_cases()[::3] + medium_cases()):
        orders, ground = orders_and_ground(known, pieces)
        bounds = [load(sweep_periods(orders, ground), 0) for _ in range(10)]
        assert max(bounds) <= optimum, jobs
        raised += max(bounds) > bounds[0]
    assert raised > 100


def test_charges_close_a_quarter_of_what_the_first_sweep_leaves():
    known = generated("uniform", 5000, 0.9)
    orders, ground = orders_and_ground(known, 256)
    cost, gaps = known.costs_and_gaps()[0][orders["period"]].sum(), []
    for _ in range(10):
        sweep_periods(orders, ground)
        gaps.append(cost - orders["bound"].sum())
    assert 0 < gaps[-1] < 0.75 * gaps[0]


@pytest.mark.parametrize("tape", [1, 1000, 10**6])
@pytest.mark.parametrize("settings", [(16,), (4096,), (256, 50_000), (256, 50_000, False)], ids=str)
def test_a_relay_equals_a_sweep_on_one_thread(tape, settings):
    known = generated("uniform", 300, 1.5)
    (alone, ground), (relayed, shared) = (orders_and_ground(known, *settings) for _ in range(2))
    alone, relayed = alone[-1:], relayed[-1:]
    with Run(threads=2) as run:
        for _ in range(2):
            expected = sweep_periods(alone, ground)
            assert (relay.sweep_in_relay(relayed, shared, tape, Crew(run)) == expected).all()
    figures = ["lessons", "operations", "bound"]
    assert relayed[figures] == alone[figures]
    assert (alone["bound"] > 0) == alone["patient"]


def test_a_giant_period_is_relayed_and_the_answer_stays(monkeypatch):
    relays = []

    def counted(*arguments):
        relays.append(relay.sweep_in_relay(*arguments))
        return relays[-1]

    monkeypatch.setattr(sweeps, "sweep_in_relay", counted)
    instance = wf.generate("trap", 40_000, severity=10)
    one, two = (wf.solve(instance, threads=threads) for threads in (1, 2))
    assert (one.objective, one.lower_bound) == (two.objective, two.lower_bound)
    assert load(relays[0], 0) > 0
