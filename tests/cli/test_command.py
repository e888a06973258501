import io
import json
import signal
import subprocess
import sys

import pytest

import wflow_fast as wf

COMMAND = [sys.executable, "-m", "wflow_fast"]


def test_the_summary_says_which_columns_were_used(command):
    code, output, errors = command("solve jobs.csv --weight gpus")
    assert (code, errors) == (0, "")
    assert "release = 'Arrival Time', processing = 'Burst Time', weight = 'gpus'" in output
    assert "objective    6\n" in output


def test_json_from_standard_input_with_warnings_aside(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO("r p priority\n0 2 5\n"))
    code, output, errors = command("solve - --json --progress")
    expected = {"jobs": 1, "objective": 2, "lower_bound": 2, "gap": 0, "status": "optimal"}
    assert code == 0
    assert json.loads(output).items() >= expected.items()
    assert "wflow-fast: warning: standard input: column 'priority' was left out" in errors
    assert "gap 0.000%" in errors


def test_a_gap_in_percent_and_all_statistics(command):
    command("generate uniform 3000 -o many.csv")
    figures = json.loads(command("solve many.csv --gap 30% --time-limit 2m --json")[1])
    result = wf.solve(wf.read("many.csv"), gap=0.3)
    assert (figures["stop_reason"], figures["gap"]) == ("gap", result.gap)
    assert figures.items() >= result.statistics().items()


@pytest.mark.parametrize("name", ["solve", "simulate", "compare"])
def test_help(command, name):
    code, output, _ = command(f"{name} --help")
    assert (code, "--json" in output) == (0, True)


def test_the_geometric_method_takes_its_options(command):
    options = "--epsilon 1/1 --family all --width none --offsets all"
    _, output, _ = command(f"solve jobs.csv --weight gpus --json --method geometric {options}")
    figures = json.loads(output)
    assert figures["covering_cost"] >= figures["objective"] == 6
    assert figures["truncated"] is False


@pytest.mark.parametrize("output", ["s.csv", "s.json", "s.csv --table jobs"])
def test_verify_reads_back_what_solve_wrote(command, output):
    _, solved, _ = command(f"solve jobs.csv --weight gpus --load 0.7 --json -o {output}")
    code, verdict, _ = command(
        f"verify jobs.csv {output.split()[0]} --weight gpus --load 0.7 --json"
    )
    solved, said = json.loads(solved), json.loads(verdict)
    if output.endswith(".json"):  # it also holds a bound, which only a certificate can confirm
        assert said.pop("stated_bound") == solved["lower_bound"]
        assert said.pop("bound_checked") is False
        assert "--certificate" in said.pop("note")
    assert (code, said) == (0, {"jobs": 2, "valid": True, "objective": solved["objective"]})


def test_verify_rejects_with_a_reason(command, tmp_path):
    (tmp_path / "theirs.csv").write_text("job,start,end\n0,0,3\n1,2,3\n")
    code, output, _ = command("verify jobs.csv theirs.csv")
    assert (code, "both run at 2" in output) == (1, True)
    command("solve jobs.csv --weight gpus -o s.json")
    code, output, _ = command("verify jobs.csv s.json")
    assert (code, "states the objective 6, but its schedule costs 5" in output) == (1, True)


def test_a_schedule_on_standard_output_stands_alone(command):
    _, output, errors = command("solve jobs.csv --weight gpus -o -")
    assert output.splitlines() == [
        "job,id,start,end",
        '0,"\'=1+1",0,1',
        '1,"b",1,2',
        '0,"\'=1+1",2,4',
    ]
    assert "objective" in errors


def test_generate(command):
    _, output, _ = command("generate heavy 20 --seed 3 --load 2")
    expected = wf.generate("heavy", 20, seed=3, load=2)
    assert wf.read(io.StringIO(output)).release.tolist() == expected.release.tolist()
    assert command("generate trap 5 --severity 4 -o trap.json") == (0, "", "")
    assert wf.read("trap.json").processing.tolist() == [16, 3, 1, 1, 1]


@pytest.mark.parametrize("kind", ["gantt", "progress", "covering --method geometric"])
def test_plots(command, tmp_path, kind):
    assert command(f"solve jobs.csv --plot a.png --plot-kind {kind}")[0] == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "COMMAND"),
        ("solve absent.csv", "cannot read absent.csv: No such file"),
        ("solve jobs.csv --weight x", "no column 'x'"),
        ("solve jobs.csv --gap -1", "gap must be"),
        ("solve jobs.csv --load nan", "load must be"),
        ("solve jobs.csv --threads 0", "threads must be"),
        ("solve jobs.csv --width 3", "--width needs --method geometric"),
        ("solve jobs.csv --method geometric --epsilon 1/0", "expected a number such as 0.5"),
        ("solve jobs.csv --gap lots", "--gap: expected a share such as 1% or 0.01, not 'lots'"),
        ("solve jobs.csv --time-limit 2x", "--time-limit: expected a time such as"),
        ("solve jobs.csv --threads many", "--threads: invalid int value"),
        ("solve jobs.csv --fast", "unrecognized arguments: --fast"),
        ("solve jobs.csv --rounds 2", "--rounds needs --method geometric"),
        ("solve jobs.csv --method geometric --rounds 0", "at least 1, not '0'"),
        ("solve jobs.csv --method geometric --epsilon 0.001", "epsilon"),
        ("solve jobs.csv -o jobs.csv", "is an input"),
        ("solve jobs.csv -o no/s.csv", "folder does not exist"),
        ("solve jobs.csv -o .", "is a folder"),
        ("solve jobs.csv -o s.doc", "cannot tell the format"),
        ("solve jobs.csv -o - --json", "both write"),
        ("solve jobs.csv --plot a.doc", "cannot tell the format"),
        ("verify jobs.csv jobs.csv", "no completion column"),
        ("verify - -", "only one"),
        ("generate uniform -5", "jobs must be"),
    ],
)
def test_bad_input_exits_with_2_and_one_line(command, line, message):
    code, output, errors = command(line)
    assert (code, output, errors.count("\n")) == (2, "", 1)
    assert message in errors


@pytest.mark.parametrize(
    ("name", "options", "jobs"),
    [
        ("philly_chronus_MIX1.csv", "--weight num_gpu", 30_940),
        ("tiresias_60_job.csv", "--weight num_gpu", 60),
        ("AzureLLMInferenceTrace_conv.csv", "--processing GeneratedTokens --load 0.9", 19_366),
        ("NASA-iPSC-1993-3.1-cln.swf.gz", "--weight processors", 18_239),
        ("SDSC-SP2_5K_sample.swf", "--weight processors --load 0.9", 4_606),
        ("evalys_easy_mediumWL_smallPF.swf", "", 800),
        ("cpu_mini_os_processes.csv", "", 5),
    ],
)
def test_real_traces_solve_and_verify(command, shared, name, options, jobs):
    path = shared / "data" / "traces" / name
    figures = json.loads(command(f"solve {options} --json -o s.csv", path)[1])
    assert figures["jobs"] == jobs
    assert 0.8 * figures["objective"] < figures["lower_bound"] <= figures["objective"]
    verdict = json.loads(command(f"verify {options} --json", path, "s.csv")[1])
    assert verdict["objective"] == figures["objective"]


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize(
    ("disturb", "code"),
    [
        (lambda process: process.stdout.close(), 141),
        (lambda process: process.send_signal(signal.SIGINT), 130),
    ],
    ids=["broken pipe", "ctrl-c"],
)
def test_a_quiet_exit(disturb, code):
    with subprocess.Popen(
        [*COMMAND, "generate", "uniform", "300000"],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a shell may ignore it
    ) as process:
        assert process.stdout.readline() == b"release,processing,weight\n"
        disturb(process)
        assert (process.wait(60), process.stderr.read()) == (code, b"")


INTERRUPTED_IMPORT = """
import runpy, signal, sys

def interrupt(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(interrupt)
runpy.run_module("wflow_fast", run_name="__main__")
"""


def test_ctrl_c_during_the_imports_is_quiet():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED_IMPORT], capture_output=True)
    assert (done.returncode, done.stderr) == (130, b"")
