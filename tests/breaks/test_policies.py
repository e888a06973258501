"""Policies around breaks. `tests/machines/test_policies.py` compares them with their twin."""

import numpy as np
import pytest

import wflow_fast as wf
from tests.breaks.cases import BROKEN
from tests.machines.cases import crowded, on, outages
from tests.machines.test_policies import ageing
from tests.reference import machines as twin


@pytest.mark.parametrize("policy", [*wf.POLICIES, ageing])
def test_one_machine_equals_the_twin_at_any_speed(policy):
    for seed in range(60):
        jobs, speed = crowded(seed, most=7)[0], (1, 2, 3, 1.5)[seed % 4]
        breaks = [it[:2] for it in outages(jobs, 1, seed)]
        options = {"quantum": 2} if policy == "rr" else {}
        schedule = wf.simulate(on(jobs, 1, breaks), policy, speed=speed, **options)
        if callable(policy) and speed != 1:  # it would see other numbers in the twin's ticks
            continue
        up, down = speed.as_integer_ratio()
        ends, _ = twin.simulate(
            [(release * up, size * down, weight) for release, size, weight in jobs],
            1,
            policy,
            quantum=2 * up,
            breaks=[(start * up, end * up) for start, end in breaks],
        )
        assert schedule.completion * up == pytest.approx(list(map(float, ends)), abs=1e-9), seed
        assert wf.verify(schedule.instance, schedule) == pytest.approx(schedule.objective)


@pytest.mark.parametrize("speed", [1, 1.1])
@pytest.mark.parametrize("kind", BROKEN)
def test_every_policy_is_feasible_in_every_kind_of_time(kind, speed):
    for turn, policy in enumerate([*wf.POLICIES, ageing] * 2):
        dispatch = wf.DISPATCHERS[turn % 4] if turn > len(wf.POLICIES) else None
        schedule = wf.simulate(BROKEN[kind], policy, speed=speed, dispatch=dispatch)
        assert schedule.instance.breaks == BROKEN[kind].breaks
        assert wf.verify(schedule.instance, schedule) == pytest.approx(schedule.objective, rel=1e-6)
        assert schedule.statistics()["preemptions"] >= 0


@pytest.mark.parametrize("machines", [1, 2])
@pytest.mark.parametrize("policy", wf.POLICIES)
def test_a_job_that_is_due_as_a_break_begins_escapes_it_at_any_speed(policy, machines):
    for size, speed in ((11, 1.1), (30, 3), (7, 0.7)):
        instance = wf.Instance([0, 50], [size, 1], machines=machines, breaks=[(10, 40)])
        assert wf.simulate(instance, policy, speed=speed).completion[0] == pytest.approx(10)


@pytest.mark.parametrize("dispatch", wf.DISPATCHERS)
def test_a_dispatcher_passes_over_the_machines_that_are_stopped(dispatch):
    breaks = [(0, 10**6, 2), (100, 200)]
    instance = wf.Instance(np.arange(300), np.full(300, 2), machines=4, breaks=breaks)
    assert set(wf.simulate(instance, dispatch=dispatch).machine.tolist()) == {0, 1}


def test_a_given_machine_is_waited_for():
    instance = wf.Instance([0], [2], machines=4, breaks=[(1, 100, 1)])
    assert [wf.simulate(instance, dispatch=[it]).objective for it in (2, 3)] == [2, 101]


def test_many_breaks_under_few_jobs_and_one_of_any_length():
    starts = np.arange(1, 20_000, 2)
    instance = wf.Instance([0, 0], [15_000] * 2, machines=2, breaks=np.c_[starts, starts + 1])
    endless = instance.with_breaks([(1, 10**15)])
    for policy in wf.POLICIES:
        assert wf.simulate(instance, policy).completion.tolist() == [25_000] * 2
        assert wf.simulate(endless, policy).completion.tolist() == [10**15 + 14_999] * 2
