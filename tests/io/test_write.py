"""Files out, and schedules back in."""

import csv
import io
import json
import sys

import numpy as np
import pyarrow.parquet
import pytest

import wflow_fast as wf
from tests.io.samples import numbers
from wflow_fast.io.write.output import atomic_output

ODD_IDS = [
    "=1+1",
    "+x",
    "-2",
    "@NOW()",
    "'quoted",
    " =x",
    "\t=x",
    "\r=x",
    'a;"b",\nc',
    "é",
    "",
    7,
]
DRAWN = wf.generate("poisson", len(ODD_IDS), load=2)
WHOLE = wf.generate("uniform", len(ODD_IDS), load=2)
INSTANCES = {
    "integers": WHOLE,
    "huge": wf.Instance(WHOLE.release + 2**62, WHOLE.processing, WHOLE.weight * 2**50),
    "decimals": wf.Instance(WHOLE.release / 10, WHOLE.processing / 100, WHOLE.weight / 10),
    "reals": wf.Instance(DRAWN.release, DRAWN.processing, DRAWN.weight, ids=ODD_IDS),
    "dates": wf.Instance(WHOLE.release.astype("M8[m]"), WHOLE.processing * 60 / 7),
    "durations": wf.Instance(WHOLE.release.astype("m8[ms]"), WHOLE.processing.astype("m8[ms]")),
    "equal ids": wf.Instance([0, 0, 1], [2, 1, 0], ids=[1, 1, 0]),
    "no work": wf.Instance([1.5], [0]),
}


@pytest.mark.parametrize("instance", INSTANCES.values(), ids=INSTANCES)
@pytest.mark.parametrize(
    ("name", "table"),
    [
        ("s.csv", "pieces"),
        ("s.TSV.gz", "jobs"),
        ("s.json", "pieces"),
        ("s.parquet", "pieces"),
        ("s.parquet.gz", "jobs"),
    ],
)
def test_schedules_survive_the_round_trip(tmp_path, instance, name, table):
    schedule = wf.simulate(instance)
    wf.write(schedule, tmp_path / name, table=table)
    copy = wf.read_schedule(tmp_path / name, instance)
    assert copy.objective == wf.verify(instance, copy) == schedule.objective
    assert np.array_equal(copy.completion, schedule.completion)
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("kind", ["integers", "huge", "decimals", "reals", "dates"])
@pytest.mark.parametrize("name", ["jobs.csv", "jobs.json", "jobs.parquet"])
def test_instances_survive_the_round_trip(tmp_path, kind, name):
    wf.write(INSTANCES[kind], tmp_path / name)
    assert numbers(wf.read(tmp_path / name)) == numbers(INSTANCES[kind])


def test_ids_stay_text_in_a_spreadsheet(tmp_path):
    path = tmp_path / "jobs.csv"
    wf.write(wf.simulate(INSTANCES["reals"]), path, table="jobs")
    with path.open(newline="", encoding="utf-8") as stream:
        written = [row["id"] for row in csv.DictReader(stream)]
    assert written == ["'" + label for label in ODD_IDS[:8]] + list(map(str, ODD_IDS[8:]))
    assert wf.read(path).ids.tolist() == [str(label).replace("\r", "\n") for label in ODD_IDS]


@pytest.mark.parametrize("ids", [[None, "b"], [None, 7], np.array([np.nan, 7.5])])
def test_a_missing_id_stays_missing(tmp_path, ids):
    schedule = wf.simulate(wf.Instance([0, 1], [1, 1], ids=ids))
    for name in ("s.csv", "s.json", "s.parquet"):
        wf.write(schedule, tmp_path / name)
        assert wf.read_schedule(tmp_path / name, schedule.instance).objective == 2
    assert (tmp_path / "s.csv").read_text().splitlines()[1] == "0,,0,1"
    assert json.loads((tmp_path / "s.json").read_text())["pieces"]["id"][0] is None
    assert pyarrow.parquet.read_table(tmp_path / "s.parquet")["id"].null_count == 1


def test_standard_output_is_utf8_on_any_terminal(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252"))
    wf.write(wf.Instance([0], [1], ids=["Łódź"]), "-")
    assert sys.stdout.buffer.getvalue().decode().splitlines()[1] == '"Łódź",0,1,1'


def test_parquet_names_its_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(wf.InputError, match=r"wflow-fast\[parquet\]"):
        wf.write(WHOLE, tmp_path / "jobs.parquet")


def test_json_holds_the_version_the_figures_and_both_tables(tmp_path):
    result = wf.solve(wf.Instance([0], [2**61], [2**61]))
    wf.write(result, tmp_path / "result.json")
    document = json.loads((tmp_path / "result.json").read_text())
    assert (document["format"], document["version"]) == ("wflow-fast", 1)
    assert document["objective"] == document["lower_bound"] == 2**122
    assert document["pieces"] == {"job": [0], "start": [0], "end": [2**61]}
    assert document["job_table"]["flow"] == [2**61]


def test_long_tables_and_late_completions(tmp_path):
    instance = wf.generate("uniform", 70_000)
    late = wf.Schedule.from_completion(instance, wf.simulate(instance).completion + 1)
    wf.write(late, tmp_path / "late.json")
    assert wf.read_schedule(tmp_path / "late.json", instance).objective == late.objective


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "old.csv"
    path.write_text("old")
    path.chmod(0o600)

    def interrupted():
        with atomic_output(path) as stream:
            stream.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert [entry.read_text() for entry in tmp_path.iterdir()] == ["old"]
    wf.write(WHOLE, path)
    assert path.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize(
    ("name", "message"), [("a.xlsx", "end it in .csv"), ("no/a.csv", "cannot write")]
)
def test_bad_paths(tmp_path, name, message):
    with pytest.raises(wf.InputError, match=message):
        wf.write(WHOLE, tmp_path / name)


PAIR = wf.Instance([0, 1], [3, 1], [1, 2], ids=[2, 1])


@pytest.mark.parametrize(
    "content",
    [
        "Job ID;Start time;Finish\n1;1,0;2,0\n2;2;4\n2;0;1\n",
        "job,start,end\n2,0,1\n1,1,2\n2,2,4\n",
        "job,start,end\n0,0,1\n1,1,2\n0,2,4\n",
        "id,start,completion_time\n1,1,2\n2,0,4\n",
        "finish\n4\n2\n",
        '[{"job": 1, "end": 2}, {"job": 2, "end": 4.0000000001}]',
    ],
)
def test_schedules_of_other_tools(content):
    assert wf.read_schedule(io.StringIO(content), PAIR).objective == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("id,start,end\n9,0,3\n", "line 2, column 'id' names no job: '9'"),
        ("id,completion\n1,2\n1,4\n", r"has 0 completion times for job 0 \(id 2\)"),
        ("start,end\n0,3\n", "no column 'job' or 'id'"),
        ("job,start,end\n0,0,\n", "line 2, column 'end' is empty"),
        ("job,when\n0,3\n", "no completion column"),
        ("completion\n3\n", "1 times for 2 jobs"),
    ],
)
def test_bad_schedules(content, message):
    with pytest.raises(wf.InputError, match=message):
        wf.read_schedule(io.StringIO(content), PAIR)
