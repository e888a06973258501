"""Breaks in an instance, in its figures, and in the checks of schedules."""

import datetime as dt
import pickle

import numpy as np
import pytest

import wflow_fast as wf
from tests.breaks.cases import BROKEN

DAY = np.datetime64("2025-03-01T00:00")


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([(0, 1), (5, 4)], "end of break 1 is before its start: 4 < 5"),
        ([(0, 1, 3)], "count of break 0 is more than the 2 machines"),
        ([(0, 1, -1)], "count of break 0 is negative"),
        ([(0, 1, 0.5)], "not a whole number of machines"),
        ([(0, np.inf)], "end of break 0 is infinite"),
        ([(None, 1)], "start of break 0 is missing"),
        ((0, 1), r"break 0 must be \(start, end\)"),
        ("0,1", "breaks must be a list"),
        ({"start": [0], "stop": [1]}, "has the columns start, end"),
        ([(DAY, DAY + 1)], "the releases are not dates, but the breaks are dates"),
        ([(0, DAY)], "two numbers, two dates or two durations"),
        ([(0, 2**62 + 1)], r"below 2\^62"),
    ],
)
def test_a_bad_break_is_named(breaks, message):
    with pytest.raises(wf.InputError, match=message):
        wf.Instance([0, 1], [2, 2], machines=2, breaks=breaks)


def test_fewer_machines_than_a_break_takes_are_refused():
    with pytest.raises(wf.InputError, match="more than the 1 machine "):
        wf.Instance([0], [1], machines=2, breaks=[(0, 1, 2)]).with_machines(1)


def test_breaks_that_overlap_add_up():
    instance = wf.Instance([0, 0], [4, 4], machines=2, breaks=[(1, 5, 1), (3, 7, 1), (4, 5, 1)])
    assert wf.simulate(instance, "fifo").completion.tolist() == [6, 9]


def test_dates_durations_tables_and_decimals_are_exact():
    def cost(release, breaks):
        return wf.solve(wf.Instance(release, [120], breaks=breaks)).objective

    noon = dt.datetime(2025, 3, 1, 12)
    assert cost([noon], [(noon + dt.timedelta(minutes=1), dt.date(2025, 3, 2))]) == 43_260
    assert cost([dt.timedelta(0)], [(119.5, 200)]) == 200.5
    assert cost([0], [(np.timedelta64(1, "m"), np.timedelta64(2, "m"))]) == 180
    assert cost([0], {"start": [120], "end": [500]}) == 120
    assert cost([0.1], np.array([[120.1, 500]])) == 120
    assert cost([0.1], np.array([[120.0, 500]])) == 500


def test_the_load_is_for_the_machine_time_that_is_left():
    instance = wf.Instance([0, 100], [30, 30], machines=2, breaks=[(0, 25), (50, 150, 1)])
    assert instance.load == 0.6
    assert instance.with_load(0.9).load == pytest.approx(0.9)
    assert instance.with_load(0.9).breaks == [(0, 25), (50, 150, 1)]
    assert repr(instance) == "<Instance of 2 jobs on 2 machines with 2 breaks at load 0.6>"
    with pytest.raises(wf.InputError, match="outside one break"):
        instance.with_breaks([(0, 100)]).with_load(0.9)


@pytest.mark.parametrize("family", ["uniform", "poisson"])
def test_generated_jobs_have_their_load_beside_breaks(family):
    span = wf.generate(family, 20_000, machines=4).release.max()
    breaks = [(0.1 * span // 1, 0.4 * span // 1), (0.5 * span // 1, 9 * span // 1, 3)]
    instance = wf.generate(family, 20_000, machines=4, breaks=breaks)
    assert instance.load == pytest.approx(0.9, rel=0.03)
    assert np.mean((breaks[0][0] < instance.release) & (instance.release < breaks[0][1])) > 0.05
    with pytest.raises(wf.InputError, match="plain numbers"):
        wf.generate(family, 5, breaks=[(DAY, DAY + 1)])


def test_no_figure_counts_a_break_as_a_job():
    for machines in (1, 2):
        instance = wf.Instance([0], [4], [3], machines=machines, breaks=[(1, 11)])
        for schedule in (
            wf.solve(instance).schedule,
            *(wf.simulate(instance, it) for it in wf.POLICIES),
        ):
            figures = schedule.statistics()
            assert (schedule.objective, figures["mean_flow"], figures["preemptions"]) == (42, 14, 0)
            assert (schedule.start.tolist(), schedule.end.tolist()) == ([0, 11], [1, 14])


def test_a_poor_policy_shows_as_poor_beside_a_long_break():
    instance = wf.Instance([0, 0], [4, 2], breaks=[(3, 1000)])
    assert wf.compare(instance, ["fifo"])["fifo"].ratio_low == pytest.approx(2004 / 1005)


@pytest.mark.parametrize(
    ("machines", "breaks", "message"),
    [
        (1, [(3, 5)], "job 1 runs at 3, during a break$"),
        (2, [(1, 2, 1)], "leaves 1 of the 2 machines, but 2 jobs run"),
    ],
)
def test_a_schedule_that_runs_in_a_break_is_refused(machines, breaks, message):
    plain = wf.Instance([0, 0], [2, 2], machines=machines)
    schedule, instance = wf.simulate(plain), plain.with_breaks(breaks)
    for check in (
        lambda: wf.verify(instance, schedule),
        lambda: wf.solve(instance, warm_start=schedule),
        lambda: wf.compare(instance, [], schedules={"mine": schedule}),
    ):
        with pytest.raises(wf.InfeasibleError, match=message):
            check()
    with pytest.raises(wf.InputError):
        wf.Schedule.from_completion(instance, schedule.completion)


def test_completion_times_may_meet_a_break_within_the_tolerance():
    instance = wf.Instance([0, 0], [11 / 1.1 + 1e-13, np.pi], breaks=[(10, 50)])
    schedule = wf.Schedule.from_completion(instance, [10, 50 + np.pi])
    assert schedule.job.tolist() == [0, 1]
    assert wf.verify(instance, schedule) == pytest.approx(60 + np.pi)


@pytest.mark.parametrize("kind", BROKEN)
def test_pickles_keep_the_breaks_and_have_a_version_of_their_own(kind):
    again = pickle.loads(pickle.dumps(BROKEN[kind]))
    assert again.breaks == BROKEN[kind].breaks
    assert wf.simulate(again).objective == wf.simulate(BROKEN[kind]).objective
    assert again.__reduce__()[1][1] == 3


def test_the_covering_problem_refuses_breaks():
    with pytest.raises(wf.InputError, match="no place for breaks"):
        wf.geometric.reduce(BROKEN["integers on 1"])


def test_a_batch_respects_breaks():
    instances = [wf.Instance([0], [4], breaks=[(1, 1 + length)]) for length in range(20)]
    assert [it.objective for it in wf.solve_many(instances)] == list(range(4, 24))
