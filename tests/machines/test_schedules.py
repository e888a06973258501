"""Instances and schedules of several machines: checks, files, comparisons and pictures."""

import io
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import wflow_fast as wf
from tests.machines.cases import KINDS, crowded, on
from wflow_fast.cli import main

THREE = wf.Instance([0, 0, 0], [2, 2, 2], machines=2)


def test_the_load_is_for_each_machine():
    one, four = wf.generate("uniform", 2000, load=3.6), wf.generate("uniform", 2000, machines=4)
    assert (one.release == four.release).all()
    assert four.load == one.with_machines(4).load == pytest.approx(0.9, rel=0.01)
    assert (one.machines, four.with_load(0.5).machines) == (1, 4)
    assert four.with_load(0.5).load == pytest.approx(0.5)
    read = wf.read(io.StringIO("r,p\n0,1\n10,3\n"), machines=4, load=0.9, weight="stretch")
    assert (read.machines, read.processing.sum()) == (4, 36)
    assert "on 4 machines" in repr(four)


@pytest.mark.parametrize("machines", [0, -1, 2.0, True, "2", 10**7])
def test_a_bad_number_of_machines_is_refused(machines):
    makers = (
        lambda: wf.Instance([0], [1], machines=machines),
        lambda: THREE.with_machines(machines),
        lambda: wf.generate("poisson", 3, machines=machines),
        lambda: wf.read({"r": [0], "p": [1]}, machines=machines),
    )
    for make in makers:
        with pytest.raises(wf.InputError, match="machines must be"):
            make()


def test_only_our_own_files_state_the_machines():
    assert wf.read({"r": [0, 1], "p": [1, 1], "machines": [4, 4]}).machines == 1
    assert wf.read(io.StringIO('{"machines": 4, "jobs": [{"r": 0, "p": 1}]}')).machines == 1
    with pytest.raises(wf.InputError, match="both 2 and 4 machines"):
        wf.read({"r": [0, 1], "p": [1, 1], "wflow_machines": [4, 2]})
    assert wf.read({"r": [0], "p": [1], "wflow_machines": [4]}, machines=2).machines == 2


@pytest.mark.parametrize(
    ("pieces", "machine", "message"),
    [
        (
            [(0, 0, 2), (1, 0, 2), (2, 1, 3)],
            None,
            "job 2 starts at 1, while all 2 machines are busy",
        ),
        ([(0, 0, 1), (0, 0, 1), (1, 1, 3), (2, 1, 3)], None, "job 0 runs twice at 0"),
        ([(0, 0, 2), (1, 0, 2), (2, 2, 4)], [1, 1, 0], "job 0 and job 1 both run on machine 1"),
        ([(0, 0, 2), (1, 0, 2), (2, 2, 4)], [0, 1, 2], "machine 2 is not one of the 2 machines"),
        ([(0, 0, 2), (1, 0, 2), (2, 2, 3)], None, "job 2 runs for 1"),
    ],
)
def test_infeasible_pieces_are_named(pieces, machine, message):
    with pytest.raises(wf.InfeasibleError, match=message):
        wf.Schedule.from_pieces(THREE, *zip(*pieces, strict=True), machine=machine)


@pytest.mark.parametrize("kind", KINDS)
def test_pieces_without_machines_get_some(kind):
    ours = wf.simulate(KINDS[kind], "rr")
    theirs = wf.Schedule.from_pieces(
        ours.instance, ours.job[::-1], ours.start[::-1], ours.end[::-1]
    )
    assert wf.verify(ours.instance, theirs) == pytest.approx(ours.objective)
    with pytest.raises(wf.InfeasibleError):
        wf.verify(ours.instance.with_machines(2), theirs)


def test_completion_times_are_shown_feasible_or_refused():
    for seed in range(60):
        instance = on(*crowded(seed))
        for policy in ("fifo", "sjf"):
            ours = wf.simulate(instance, policy, dispatch=[None, "random"][seed % 2])
            theirs = wf.Schedule.from_completion(instance, ours.completion)
            assert wf.verify(instance, theirs) == theirs.objective == ours.objective
    with pytest.raises(wf.InfeasibleError, match="job 0 cannot complete at 1"):
        wf.Schedule.from_completion(THREE, [1, 2, 4])
    for times in ([2, 2, 3], [3, 3, 3]):  # no pieces meet the first, and only cut ones the second
        with pytest.raises(wf.InputError, match="give the pieces"):
            wf.compare(THREE, [], schedules={"mine": times})


@pytest.mark.parametrize("ending", ["csv", "json", "parquet"])
@pytest.mark.parametrize("kind", KINDS)
def test_files_keep_the_machines_and_the_cost(kind, ending, tmp_path):
    instance, path = KINDS[kind], tmp_path / f"file.{ending}"
    wf.write(instance, path)
    assert wf.read(path).machines == 3
    for policy in ("wsrpt", "ps"):
        wf.write(schedule := wf.simulate(instance, policy), path)
        read = wf.read_schedule(path, instance)
        assert read.objective == pytest.approx(schedule.objective, rel=1e-7)
        assert read.machine.tolist() == schedule.machine.tolist()
        wf.write(schedule, path, table="jobs")
        assert wf.read(path).machines == 3


def test_stated_times_keep_their_pieces_in_a_file(tmp_path):
    wf.write(wf.Schedule.from_completion(THREE, [2, 7, 4]), path := tmp_path / "held.csv")
    read = pickle.loads(pickle.dumps(wf.read_schedule(path, THREE)))
    assert wf.verify(THREE, read) == read.objective == 13
    path.write_text(path.read_text().replace(",7", ",1"))
    with pytest.raises(wf.InfeasibleError, match="its last piece ends at"):
        wf.read_schedule(path, THREE)


@pytest.mark.parametrize("machines", [1, 2])
def test_only_several_machines_need_the_new_versions(machines, tmp_path):
    instance = THREE.with_machines(machines)
    wf.write(wf.solve(instance), path := tmp_path / "result.json")
    document = json.loads(path.read_text())
    assert document["version"] == instance.__reduce__()[1][1] == machines
    assert ("machines" in document) == ("machine" in document["pieces"]) == (machines > 1)


def test_other_tools_name_their_machines():
    log = "job,server,start,end\n0,gpu-2,0,2\n1,gpu-10,0,2\n2,gpu-2,2,4\n"
    assert wf.read_schedule(io.StringIO(log), THREE).machine.tolist() == [0, 1, 0]
    with pytest.raises(wf.InfeasibleError, match="names 3 machines"):
        wf.read_schedule(io.StringIO(log.replace("2,gpu-2", "2,gpu-3")), THREE)
    with pytest.raises(wf.InfeasibleError, match="both run on machine"):
        wf.read_schedule(
            io.StringIO(log.replace("server", "x").replace("-10", "-2")), THREE, machine="x"
        )


def test_first_starts_are_checked_on_several_machines():
    instance, log = (
        wf.Instance([0, 0, 1], [5, 9, 2], machines=2),
        "job,start,end\n0,0,5\n1,0,11\n2,1,3\n",
    )
    with pytest.warns(UserWarning, match="first start"):
        assert wf.verify(instance, wf.read_schedule(io.StringIO(log), instance)) == 18


def test_a_comparison_is_against_the_optimum_on_those_machines():
    instance = wf.generate("uniform", 1500, machines=16)
    theirs = wf.simulate(instance.with_machines(16), "fifo")
    shared = wf.compare(instance, wf.POLICIES, schedules={"theirs": theirs})
    assert 1 <= shared["wsrpt"].ratio_low <= shared["wsrpt"].ratio_high < 1.02
    assert shared["theirs"].objective == shared["fifo"].objective
    sent = wf.compare(instance, ["wsrpt"], dispatch="random", seed=2)
    assert sent["wsrpt"].objective == wf.simulate(instance, dispatch="random", seed=2).objective
    assert sent["wsrpt"].ratio_low > 1.5
    assert (sent.to_dict()["dispatch"], "dispatch" in str(sent)) == ("random", True)


@pytest.mark.parametrize("jobs", [40, 5000])
def test_the_gantt_chart_has_a_row_for_each_machine(jobs):
    plt.switch_backend("agg")
    instance = wf.generate("uniform", jobs, machines=5)
    named = wf.Instance(instance.release, instance.processing, ids=["$x$"] * jobs, machines=5)
    schedule = wf.simulate(named)
    ax = wf.plot.gantt(schedule)
    assert (ax.get_ylabel(), ax.get_yticks().tolist()) == ("machine", [0, 1, 2, 3, 4])
    if jobs == 40:
        assert len(ax.collections[0].get_paths()) == len(schedule.job)
        assert {text.get_text() for text in ax.texts} == {r"\$x\$"}
    else:
        assert np.mean(ax.images[0].get_array()) == pytest.approx(0.9, abs=0.02)
    plt.close("all")


def test_the_command_dispatches(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    wf.write(wf.generate("uniform", 200), "jobs.csv")
    instance = wf.read("jobs.csv", machines=3, load=0.8)
    jobs = ["jobs.csv", "--machines", "3", "--load", "0.8", "--json"]
    assert (
        main(
            [
                "simulate",
                *jobs,
                "--policy",
                "las",
                "--dispatch",
                "random",
                "--seed",
                "4",
                "-o",
                "out.csv",
            ]
        )
        == 0
    )
    expected = wf.simulate(instance, "las", dispatch="random", seed=4).objective
    assert json.loads(capsys.readouterr().out)["objective"] == expected
    assert (
        main(
            [
                "compare",
                *jobs,
                "--policy",
                "fifo",
                "--dispatch",
                "least-work",
                "--schedule",
                "out.csv",
            ]
        )
        == 0
    )
    costs = {
        row["name"]: row["objective"] for row in json.loads(capsys.readouterr().out)["contenders"]
    }
    assert costs == pytest.approx(
        {"fifo": wf.simulate(instance, "fifo").objective, "out.csv": expected}
    )
