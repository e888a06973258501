import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import wflow_fast as wf
from tests.cases import as_instance, untidy_jobs

EXAMPLES = Path(__file__).parents[1] / "examples"
WITH_FILES = {"check_certificate"}  # which tests/machines runs
OUTPUTS = {
    "compiled_loop": r"WSRPT costs 1\.[1-9]\d+ times the optimum",
    "dask_sweep": r"(load [\d.]+: the optimum averages [\d.]+ a job\n){3}",
    "load_sweep": r"wsrpt at load 0\.95: 1\.0\d+ to 1\.0\d+",
    "own_rules": r"(?s)\nsrpt .*\nageing .*\nhrrn .*\nfifo ",
    "simpy_queue": r"\nfirst come( +[\d,.]+){6} +1\.[5-9]\d+\n",
}


def run_script(path, folder):
    """What the script prints; it must succeed."""
    command, environment = [sys.executable, path], os.environ | {"MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("name", sorted({path.stem for path in EXAMPLES.glob("*.py")} - WITH_FILES))
def test_the_example_runs(name, tmp_path):
    printed = run_script(EXAMPLES / f"{name}.py", tmp_path)
    assert re.search(OUTPUTS[name], printed), printed
    assert (tmp_path / "load_sweep.png").exists() == (name == "load_sweep")


@pytest.mark.parametrize(
    ("policy", "discipline"), [("srpt", lambda left, _: left), ("fifo", lambda *_: 0)]
)
def test_our_policies_agree_with_simpy(policy, discipline):
    queue = runpy.run_path(str(EXAMPLES / "simpy_queue.py"))["Queue"]
    tied = [as_instance(untidy_jobs(seed, most=15)) for seed in range(300)]
    for instance in [wf.generate("uniform", 2000), *(t for t in tied if t.release.min() >= 0)]:
        assert (
            wf.simulate(instance, policy).completion.tolist() == queue(instance, discipline).run()
        )
    real = wf.generate("poisson", 2000)
    expected = pytest.approx(queue(real, discipline).run(), abs=1e-8, rel=0)
    assert wf.simulate(real, policy).completion.tolist() == expected
