"""Certificates: in memory, in files, on the command, and for the checker of the examples."""

import json
import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wflow_fast as wf
from tests.machines.cases import KINDS
from wflow_fast.cli import main

CHECKER = Path(__file__).parents[2] / "examples" / "check_certificate.py"


@pytest.fixture(scope="module")
def solved():
    instance = KINDS["integers"]
    return instance, wf.solve(instance)


def checker(instance, certificate, folder):
    wf.write(instance, folder / "jobs.csv")
    wf.write(certificate, folder / "proof.json")
    command = [sys.executable, "-I", "-S", CHECKER, "jobs.csv", "proof.json"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)


@pytest.mark.parametrize("machines", [1, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_a_certificate_survives_files_and_pickles(kind, machines, tmp_path):
    instance = KINDS[kind].with_machines(machines)
    result = wf.solve(instance)
    certificate = result.certificate()
    assert 0.9 * result.objective < certificate.lower_bound <= result.objective
    wf.write(certificate, tmp_path / "proof.json.gz")
    copies = [
        pickle.loads(pickle.dumps(certificate)),
        pickle.loads(pickle.dumps(result)).certificate(),
    ]
    for copy in (tmp_path / "proof.json.gz", *copies):
        assert wf.verify_bound(instance, copy) == certificate.lower_bound
    if instance.release.dtype.kind in "if":
        printed = checker(instance, certificate, tmp_path)
        assert float(printed.stdout.split()[-1]) == pytest.approx(certificate.lower_bound, rel=1e-6)


def test_the_checker_is_short_and_refuses_a_forgery(solved, tmp_path):
    instance, result = solved
    assert len(CHECKER.read_text("utf-8").splitlines()) <= 60
    good = result.certificate()
    for changes in ({"lower_bound": good.lower_bound + 1}, {"prices": -good.prices}):
        printed = checker(instance, replace(good, **changes), tmp_path)
        assert (printed.returncode, printed.stderr[:8]) == (1, "refused:")


@pytest.mark.parametrize(("family", "gap"), [("uniform", 0.045), ("heavy", 0.08)])
def test_on_one_machine_it_proves_a_lower_figure_and_says_so(family, gap):
    instance = wf.generate(family, 4000)
    result = wf.solve(instance)
    certificate = result.certificate()
    assert (
        (1 - gap) * result.objective < wf.verify_bound(instance, certificate) < result.lower_bound
    )
    assert "lower than the result's" in str(certificate)


def test_prices_are_in_the_users_units():
    """Of three equal jobs, one must wait for the half second that the others take."""
    instance = wf.Instance([0.5] * 3, [0.5] * 3, [0.1] * 3, machines=2)
    certificate = wf.solve(instance).certificate()
    by_hand = replace(certificate, times=[0.5, 1.0], prices=[0.1], lower_bound=0.1999)
    assert wf.verify_bound(instance, by_hand) == 0.2
    assert "lower than" not in str(certificate)


FORGERIES = {
    "prove only": lambda it: {"lower_bound": it.lower_bound * 1.000001},
    "states the bound": lambda it: {"prices": it.prices * 1e30},
    "is for jobs=60 and machines=2": lambda it: {"machines": 2},
    "is negative": lambda it: {"prices": it.prices - 1},
    "not a number": lambda it: {"prices": it.prices * np.nan},
    "lower_bound is not a number": lambda it: {"lower_bound": np.nan},
    "a number between each two": lambda it: {"times": it.times[1:]},
    "not after the one before": lambda it: {"times": it.times[::-1]},
    "between the jobs' ticks": lambda it: {"times": it.times + 0.5},
    "too far": lambda it: {"times": it.times + 2**62},
    "are dates": lambda it: {"times": it.times.astype("M8[s]")},
}


@pytest.mark.parametrize("cause", FORGERIES)
def test_a_forged_certificate_is_refused_with_its_cause(solved, cause):
    instance, result = solved
    with pytest.raises(wf.InputError, match=cause):
        wf.verify_bound(
            instance, replace(result.certificate(), **FORGERIES[cause](result.certificate()))
        )


def test_it_proves_nothing_for_easier_jobs_and_a_result_is_no_certificate(solved):
    instance, result = solved
    easier = wf.Instance(instance.release, instance.processing // 2, instance.weight, machines=3)
    with pytest.raises(wf.InfeasibleError, match="prove only"):
        wf.verify_bound(easier, result.certificate())
    with pytest.raises(wf.InputError, match=r"result\.certificate\(\)"):
        wf.verify_bound(instance, result)


DAMAGE = {
    "not valid JSON": lambda text: text[:-40],
    "is not a certificate": lambda text: "[]",
    "format version 9": lambda text: text.replace('"version": 1', '"version": 9'),
    "has no list 'prices'": lambda text: text.replace("prices", "rates"),
    "has no number 'machines'": lambda text: text.replace('"machines": 3', '"machines": "3"'),
    r"prices\[0\] of .* is missing": lambda text: text.replace('"prices": [', '"prices": [null, '),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_damaged_file_is_refused_with_its_cause(solved, cause, tmp_path):
    wf.write(solved[1].certificate(), path := tmp_path / "proof.json")
    path.write_text(DAMAGE[cause](path.read_text()))
    with pytest.raises(wf.InputError, match=cause):
        wf.read_certificate(path)


def test_the_command_says_whether_it_has_checked_a_bound(tmp_path, monkeypatch, capsys):
    def run(line, code=0):
        capsys.readouterr()
        assert main([*line.split(), "--json"]) == code
        return json.loads(capsys.readouterr().out or "{}")

    def edit(name, **changes):
        Path("forged.json").write_text(json.dumps(json.loads(Path(name).read_text()) | changes))

    monkeypatch.chdir(tmp_path)
    main(["generate", "uniform", "200", "--machines", "4", "-o", "jobs.csv"])
    solved = run("solve jobs.csv -o result.json --certificate proof.json")
    assert (solved["machines"], solved["certified_bound"]) == (4, solved["lower_bound"])
    assert run("verify-bound jobs.csv proof.json")["lower_bound"] == solved["lower_bound"]
    unchecked = run("verify jobs.csv result.json")
    assert (unchecked["valid"], unchecked["bound_checked"]) == (True, False)
    assert "not checked" in unchecked["note"]
    assert run("verify jobs.csv result.json --certificate proof.json")["bound_checked"]
    edit("result.json", lower_bound=solved["objective"])
    assert not run("verify jobs.csv forged.json --certificate proof.json")["bound_checked"]
    edit("result.json", lower_bound=2 * solved["objective"])
    assert "states the lower bound" in run("verify jobs.csv forged.json", 1)["reason"]
    edit("proof.json", lower_bound=solved["objective"])
    assert "prove only" in run("verify-bound jobs.csv forged.json", 1)["reason"]
    assert "machines=4" in run("verify-bound jobs.csv proof.json --machines 5", 1)["reason"]
    assert "is for 4 machines" in run("verify jobs.csv result.json --machines 2", 1)["reason"]
    for bad in ("proof.csv", "result.json -o result.json"):
        run(f"solve jobs.csv --certificate {bad}", 2)
