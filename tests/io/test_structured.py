"""JSON, frames, Parquet and Excel."""

import datetime as dt
import io
import json
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import wflow_fast as wf
from tests.io.samples import COLUMNS, JOBS, numbers, workbook

FRAME = pd.DataFrame(COLUMNS)
RECORDS = FRAME.to_dict("records")
ROWS = [list(COLUMNS), *map(list, zip(*COLUMNS.values(), strict=True))]


FILES = {
    **{shape: FRAME.to_json(orient=shape) for shape in ("records", "columns", "split", "table")},
    "by id": FRAME.set_index("id").to_json(orient="index"),
    "lines": FRAME.to_json(orient="records", lines=True),
    "lists": json.dumps(COLUMNS | {"title": "x"}, indent=1),
    "rows": json.dumps(ROWS),
    "wrapped": json.dumps({"machines": [{"n": 1}], "jobs": RECORDS}).encode("utf-16"),
    "numbers in quotes": json.dumps(RECORDS).replace("3.25", '"3,25"'),
    "parquet": FRAME.to_parquet(),
    "excel": workbook(Notes=[["Read me"]], Jobs=[["Title"], [], *ROWS[:2], [], ROWS[2]]),
}


@pytest.mark.parametrize("content", FILES.values(), ids=FILES)
def test_the_content_tells_the_format(read, content):
    instance = read(content, "jobs")
    assert (numbers(instance), instance.ids.tolist()) == (JOBS, ["a", "b"])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.set_index(["id", "release"]),
        FRAME.astype(str).assign(collect=1, read=2),
        pl.DataFrame(COLUMNS),
        pl.LazyFrame(COLUMNS),
        pa.table(COLUMNS),
        pa.record_batch(COLUMNS),
        FRAME.to_records(index=False),
        COLUMNS,
        RECORDS,
        ROWS,
    ],
)
def test_frames(frame):
    instance = wf.read(frame)
    assert (numbers(instance), instance.ids.tolist()) == (JOBS, ["a", "b"])


def test_a_single_record_and_a_bare_matrix(read):
    assert numbers(read('{"r": 1, "p": 2, "tags": []}\n', "one.jsonl")) == [[1], [2], [1]]
    assert numbers(wf.read(np.array(JOBS).T, release=1, processing=2, weight=3)) == JOBS


def test_typed_times(read):
    noon = dt.datetime(2024, 1, 31, 12)
    rows = [["id", "r", "p"], [1, noon, dt.time(0, 1, 30)], [2, noon.date(), dt.timedelta(days=2)]]
    frame = pd.DataFrame({"id": [1, 2], "r": [noon, noon.replace(hour=0)], "p": [90, 172_800]})
    frame["r"] = frame["r"].dt.tz_localize("UTC").dt.tz_convert("Asia/Tokyo")
    for instance in (read(workbook(Jobs=rows)), read(frame.to_parquet()), wf.read(frame)):
        schedule = wf.simulate(instance)
        assert (schedule.objective, instance.ids.tolist()) == (172_800 + 180, [1, 2])
        assert schedule.completion[0] == np.datetime64("2024-01-31T12:01:30")


def test_sheets(read):
    content = workbook(One=ROWS[:2], Two=ROWS)
    assert numbers(read(content, sheet="Two")) == JOBS
    with pytest.raises(wf.InputError, match=r"one of the sheets \['One', 'Two'\]"):
        read(content)
    with pytest.raises(wf.InputError, match="no sheet 'Three'"):
        read(content, sheet="Three")


def zipped(name, text="r,p"):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, text)
    return stream.getvalue()


REFUSED = [
    ('[{"r": 0, "p": 1}, {"r": 1}]', "record 2, column 'p' is missing"),
    ('[{"r": 0, "p": 1}, {"r": 1, "p": "x"}]', "record 2, column 'p' is not a number: 'x'"),
    ('[{"r": 0, "p": "0:00:01"}, {"r": 5, "p": 1}]', "is a number, but the first is a duration"),
    ('[{"r": 0, "p": true}]', "record 1, column 'p' is not a number: True"),
    ('[{"r": 0, "p": 1}, 5]', "record 2 is not a record"),
    ('[{"r": 0, "p": 1, "p": 2}]', "the key 'p' twice"),
    ('{"r": 0, "p": 1}\n\n{"r": 0, "p": NaN}', "line 3, column 'p' is missing"),
    ('{"r": 0, "p": 1}\n{"r": 0, "p"', "line 2, column 13 is not valid JSON"),
    ('{"r": [0, 1], "p": [1]}', "differ in length"),
    ('{"a": [{"r": 0, "p": 1}], "b": [{"r": 0, "p": 1}]}', "several tables: 'a', 'b'"),
    ('{"format": "wflow-fast", "version": 4}', "format version 4"),
    ("[" * 100_000, "not usable JSON"),
    ("[]", "no records"),
    (workbook(Jobs=[[], ["r", "p"], [0, 1], [1]]), "sheet 'Jobs', row 4, column 'p' is empty"),
    (workbook(), "is empty"),
    (FILES["excel"][:-30], "not a readable Excel file"),
    (FILES["parquet"][:-30], "not a readable Parquet file"),
    (zipped("sheet1.xml", '<dimension ref="A1:XFD99999"/>'), "reaches to XFD99999, beyond"),
    (zipped("jobs.csv"), "a zip archive"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_faults_are_named(read, content, message):
    with pytest.raises(wf.InputError, match=message):
        read(content)


def test_a_frame_names_the_job():
    with pytest.raises(wf.InputError, match="job 1, column 'weight' is missing"):
        wf.read(FRAME.assign(weight=[1, None]))
    with pytest.raises(wf.InputError, match="cannot read float"):
        wf.read(1.5)


@pytest.mark.parametrize(
    ("module", "extra"), [("pyarrow.parquet", "parquet"), ("python_calamine", "excel")]
)
def test_a_missing_extra_is_named(read, monkeypatch, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(wf.InputError, match=rf"pip install 'wflow-fast\[{extra}\]'"):
        read(FILES[extra])
