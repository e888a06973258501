"""Policies on several machines, against a slow twin, a formula and another simulator."""

import math
import pickle
import random

import numba
import numpy as np
import pytest

import wflow_fast as wf
from benchmarks.bench_machines import fifo_by_ciw
from tests.machines.cases import KINDS, crowded, on, outages
from tests.reference import machines as twin

DISPATCH = [None, "least-work", "round-robin", "shortest-queue"]


def ageing(now, release, size, remaining, weight):
    return remaining - 0.5 * (now - release) - weight


def check(seed, policy, dispatch, **options):
    jobs, machines = crowded(seed)
    machines = 1 if seed % 10 == 9 else machines
    breaks = outages(jobs, machines, seed) if seed % 2 else []
    instance = on(jobs, machines, breaks)
    policy = policy(jobs) if options.pop("made", False) else policy
    schedule = wf.simulate(instance, policy, dispatch=dispatch, **options)
    ends, sent = twin.simulate(
        jobs, machines, getattr(policy, "py_func", policy), dispatch, breaks=breaks, **options
    )
    assert schedule.completion.tolist() == pytest.approx(list(map(float, ends)), abs=1e-9), seed
    assert wf.verify(instance, schedule) == pytest.approx(schedule.objective, rel=1e-12)
    for start, end, machine in zip(schedule.start, schedule.end, schedule.machine, strict=True):
        ticks = range(math.floor(start), math.ceil(end))
        assert all(machine < twin.working(machines, breaks, tick) for tick in ticks), seed
    if dispatch is not None:
        assert schedule.machine.tolist() == [sent[job] for job in schedule.job], seed


@pytest.mark.parametrize("dispatch", DISPATCH)
@pytest.mark.parametrize("policy", wf.POLICIES)
def test_each_policy_equals_its_twin(policy, dispatch):
    for seed in range(120):
        check(seed, policy, dispatch, **({"quantum": 1 + seed % 3} if policy == "rr" else {}))


@pytest.mark.parametrize("dispatch", DISPATCH)
def test_priorities_and_rules_equal_their_twin(dispatch, monkeypatch):
    monkeypatch.setattr("wflow_fast.policies.own_rule._CALLS_AT_ONCE", 7)
    rng = random.Random(0)
    for seed in range(120):
        check(seed, lambda jobs: [rng.randint(-2, 2) for _ in jobs], dispatch, made=True)
        check(seed, ageing, dispatch)


def test_a_compiled_rule_equals_its_twin():
    compiled = numba.njit(ageing)
    for seed in range(40):
        check(seed, compiled, DISPATCH[seed % 4])


def test_a_rule_may_swap_all_machines_at_each_event():
    instance = wf.generate("uniform", 300, load=3, machines=16)
    schedule = wf.simulate(instance, lambda now, release, size, left, weight: size - left)
    assert len(schedule.job) > 4 * len(instance)
    assert wf.verify(instance, schedule) == schedule.objective
    with pytest.raises(wf.InputError, match="NaN for job 0"):
        wf.simulate(wf.Instance([0], [1], machines=2), lambda *_: math.nan)


@pytest.mark.parametrize("policy", wf.POLICIES)
def test_a_dispatched_machine_runs_the_policy_of_one_machine(policy):
    instance = wf.generate("heavy", 1500, machines=5, load=1.0)
    options = {"quantum": 50} if policy == "rr" else {}
    schedule = wf.simulate(instance, policy, dispatch="random", seed=3, **options)
    sent = np.empty(len(instance), np.int64)
    sent[schedule.job] = schedule.machine
    assert np.bincount(sent).min() > 250
    for machine in range(5):
        own = sent == machine
        alone = wf.Instance(instance.release[own], instance.processing[own], instance.weight[own])
        expected = wf.simulate(alone, policy, **options).completion
        assert schedule.completion[own] == pytest.approx(expected, abs=1e-4)
    given = wf.simulate(instance, policy, dispatch=sent, **options)
    assert given.objective == schedule.objective
    assert wf.simulate(instance, policy, dispatch="random", **options).objective != given.objective


@pytest.mark.parametrize("speed", [1, 1.1, 2])
@pytest.mark.parametrize("kind", KINDS)
def test_every_policy_is_feasible_in_every_kind_of_time(kind, speed):
    for turn, policy in enumerate([*wf.POLICIES, ageing] * 2):
        dispatch = wf.DISPATCHERS[turn % 4] if turn > len(wf.POLICIES) else None
        schedule = wf.simulate(KINDS[kind], policy, speed=speed, dispatch=dispatch)
        assert schedule.instance.machines == 3
        assert wf.verify(schedule.instance, schedule) == pytest.approx(schedule.objective, rel=1e-6)
        again = pickle.loads(pickle.dumps(schedule))
        assert again.statistics() == schedule.statistics()
        assert again.machine.tolist() == schedule.machine.tolist()


def test_a_job_that_is_due_as_another_arrives_completes_first_at_any_speed():
    instance = wf.Instance([0, 0, 10, 10], [11, 11, 1100, 1100], [1, 1, 900, 900], machines=2)
    assert wf.simulate(instance, "hdf", speed=1.1).completion[:2] == pytest.approx([10, 10])


def test_a_running_job_keeps_its_machine_and_preemptions_are_counted():
    schedule = wf.simulate(wf.Instance([0, 0, 1], [5, 9, 2], machines=2), "srpt")
    assert {name: it.tolist() for name, it in schedule.piece_table().items()} == {
        "job": [0, 1, 2, 1],
        "start": [0, 0, 1, 3],
        "end": [5, 1, 3, 11],
        "machine": [0, 1, 1, 1],
    }
    assert schedule.statistics()["preemptions"] == 1
    late = wf.Instance([0, 0, 1, 1], [5, 9, 1, 1], machines=2)
    assert [wf.simulate(late, it).statistics()["preemptions"] for it in ("ps", "las")] == [0, 2]


def test_shared_machines_give_their_times_even_where_the_pieces_are_too_many():
    schedule = wf.simulate(wf.generate("uniform", 30_000, load=3, machines=4), "ps")
    assert schedule.statistics()["max_flow"] > 0
    with pytest.raises(wf.InputError, match="use the job table"):
        schedule.piece_table()


@pytest.mark.parametrize(("machines", "load"), [(2, 0.5), (16, 0.8)])
def test_fifo_agrees_with_erlangs_formula(machines, load):
    offered = machines * load
    full = offered**machines / math.factorial(machines) / (1 - load)
    waits = full / (full + sum(offered**busy / math.factorial(busy) for busy in range(machines)))
    schedule = wf.simulate(wf.generate("poisson", 10**6, load=load, machines=machines), "fifo")
    assert schedule.statistics()["mean_wait"] == pytest.approx(
        waits / (machines - offered), rel=0.04
    )


def test_fifo_agrees_with_ciw():
    pytest.importorskip("ciw")
    instance = wf.generate("poisson", 2000, machines=4)
    assert wf.simulate(instance, "fifo").completion == pytest.approx(
        fifo_by_ciw(instance), rel=1e-9
    )


@pytest.mark.parametrize("policy", wf.POLICIES)
def test_no_jobs_and_more_machines_than_jobs(policy):
    for dispatch in (None, *wf.DISPATCHERS):
        assert len(wf.simulate(wf.Instance([], [], machines=3), policy, dispatch=dispatch).job) == 0
    assert wf.simulate(wf.Instance([0, 1], [4, 2], machines=10**6), policy).objective == 6


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dispatch": "nearest"}, "unknown dispatch"),
        ({"dispatch": [0]}, "a machine for each"),
        ({"dispatch": [0, 2]}, "dispatch of job 1 is not one of the 2 machines"),
        ({"seed": 1}, "seed is only for"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(wf.InputError, match=message):
        wf.simulate(wf.Instance([0, 1], [2, 2], machines=2), **options)
