"""The solver of several machines around breaks, and certificates on any number."""

import runpy
import sys

import numpy as np
import pytest

import wflow_fast as wf
from tests.breaks.cases import BROKEN
from tests.machines.cases import crowded, on, outages
from tests.machines.test_certificates import CHECKER
from tests.reference import machines as twin


def test_bounds_stay_below_the_program_and_schedules_come_close():
    bounds, costs = [], []
    for seed in range(40):
        jobs, machines = crowded(seed, most=5, longest=3)
        breaks = outages(jobs, machines, seed)
        result = wf.solve(instance := on(jobs, machines, breaks))
        optimum = twin.optimum(jobs, machines, 1, breaks)
        assert result.lower_bound <= twin.optimum(jobs, machines, 2, breaks), seed
        assert optimum <= result.objective == wf.verify(instance, result.schedule), seed
        bounds.append(result.lower_bound / optimum if optimum else 1)
        costs.append(result.objective / optimum if optimum else 1)
    assert np.mean(bounds) > 0.99
    assert np.mean(costs) < 1.005


def shifts(family, machines, load, count):
    """A tenth of the machine time is lost, in 50 breaks."""
    period = wf.generate(family, 5000, machines=machines, load=0.9 * load).release.max() // 50
    length = period * machines // (10 * (count or machines))
    breaks = [(at * period, at * period + length, count) for at in range(50)]
    return wf.generate(family, 5000, machines=machines, load=load, breaks=breaks)


@pytest.mark.parametrize("count", [None, 2])
@pytest.mark.parametrize(
    ("family", "machines", "load", "gap"),
    [("uniform", 4, 0.9, 0.04), ("heavy", 16, 0.9, 0.04), ("uniform", 4, 1.5, 0.01)],
)
def test_the_gap_stays_narrow_and_no_job_runs_on_a_stopped_machine(
    family, machines, load, gap, count
):
    result = wf.solve(instance := shifts(family, machines, load, count))
    assert result.gap < gap
    assert (
        wf.verify(instance, result.schedule) == result.objective <= wf.simulate(instance).objective
    )
    pieces = result.schedule
    for start, end, *_ in instance.breaks:
        within = (pieces.start < end) & (pieces.end > start)
        assert (pieces.machine[within] < machines - (count or machines)).all()


@pytest.mark.parametrize("scale", [1, np.pi])
def test_a_break_of_any_length_leaves_a_narrow_gap(scale):
    plain = wf.generate("uniform", 40, machines=3)
    jobs = plain.release, plain.processing, plain.weight * scale
    result = wf.solve(wf.Instance(*jobs, machines=3, breaks=[(300, 10**12)]))
    assert result.lower_bound <= result.objective < 1.15 * result.lower_bound


def test_more_machines_than_jobs():
    result = wf.solve(wf.Instance([0, 0], [4, 4], machines=100, breaks=[(1, 9, 99)]))
    assert result.objective == 11
    assert 10.5 < result.lower_bound <= 11


@pytest.mark.parametrize("kind", BROKEN)
def test_a_certificate_proves_its_bound_in_every_kind_of_time(kind, tmp_path):
    result = wf.solve(instance := BROKEN[kind])
    assert wf.verify(instance, result.schedule) == pytest.approx(result.objective, rel=1e-9)
    wf.write(certificate := result.certificate(), tmp_path / "proof.json")
    bound = wf.verify_bound(instance, tmp_path / "proof.json")
    assert 0.88 * result.objective < certificate.lower_bound == bound <= result.objective
    with pytest.raises(wf.InputError):
        wf.verify_bound(instance.with_breaks(None), certificate)


@pytest.mark.parametrize("kind", ["integers on 1", "integers on 3", "decimals on 3", "reals on 3"])
def test_the_plain_checker_knows_breaks(kind, tmp_path, monkeypatch, capsys):
    certificate = wf.solve(BROKEN[kind]).certificate()
    wf.write(certificate, proof := tmp_path / "proof.json")
    monkeypatch.setattr(sys, "argv", ["", jobs := tmp_path / "jobs.csv", proof])
    wf.write(BROKEN[kind], jobs)
    runpy.run_path(str(CHECKER))
    assert float(capsys.readouterr().out.split()[-1]) == pytest.approx(certificate.lower_bound)
    wf.write(BROKEN[kind].with_breaks(None), jobs)
    with pytest.raises(SystemExit, match="refused"):
        runpy.run_path(str(CHECKER))
