"""Breaks in our own files, in a file of their own, on the command and in plots."""

import json

import numpy as np
import pytest

import wflow_fast as wf
from tests.breaks.cases import BROKEN
from wflow_fast.cli import main

NUMBERS, DATES = "release,processing\n0,60\n", "release,processing\n2025-03-01 09:00:00,60\n"
MINUTES = "release_min,processing_min\n0,60\n"


def at(*times):
    return tuple(np.datetime64(f"2025-03-{it}") for it in times)


@pytest.fixture
def read(tmp_path):
    def read_both(jobs, breaks, **options):
        (tmp_path / "jobs.csv").write_text(jobs)
        (tmp_path / "breaks.csv").write_text(breaks)
        return wf.read(tmp_path / "jobs.csv", breaks=tmp_path / "breaks.csv", **options)

    return read_both


@pytest.mark.parametrize("suffix", ["csv", "tsv", "json", "parquet"])
@pytest.mark.parametrize("kind", BROKEN)
def test_our_files_keep_the_breaks_and_the_cost(kind, suffix, tmp_path):
    instance, path = BROKEN[kind], tmp_path / f"file.{suffix}"
    schedule = wf.simulate(instance)
    for item in (instance, schedule):
        wf.write(item, path, table="jobs")
        again = wf.read(path)
        assert len(again.breaks) == 5
        assert wf.simulate(again).objective == pytest.approx(schedule.objective, rel=1e-9)
        assert wf.read(path, breaks=[]).breaks == []
    for each in (schedule, wf.simulate(instance, "ps")):
        wf.write(each, path, table="pieces" if instance.machines > 1 else "jobs")
        assert wf.read_schedule(path, instance).objective == pytest.approx(each.objective)


def test_json_with_breaks_has_a_version_of_its_own(tmp_path):
    wf.write(wf.Instance([0], [1], breaks=[(1, 2), (3, 4, 1)]), path := tmp_path / "jobs.json")
    document = json.loads(path.read_text())
    assert (document["version"], document["breaks"]) == (3, 2)
    assert document["break_table"] == {"start": [1, 3], "end": [2, 4], "count": [None, 1]}
    assert wf.read({"release": [5], "processing": [1]}, breaks=path).breaks == [(1, 2), (3, 4, 1)]


def test_a_table_keeps_its_machines_and_breaks_under_a_retyped_header(tmp_path):
    wf.write(wf.Instance([0], [7], machines=2, breaks=[(1, 2)]), path := tmp_path / "jobs.csv")
    header, row = path.read_text().splitlines()
    path.write_text(f"{header.replace('_', ' ').title()}\n{row}\n")
    assert (wf.read(path).machines, wf.read(path).breaks) == (2, [(1, 2)])


def test_a_table_with_more_breaks_than_jobs_may_be_sorted_but_not_cut(tmp_path):
    breaks, path = [(it, it + 0.5) for it in range(5)], tmp_path / "jobs.csv"
    wf.write(wf.Instance([0, 1], [7, 8], breaks=breaks), path)
    header, first, second = path.read_text().splitlines()
    assert second == "1,8,1,2 of 5: 1.0 to 1.5 & 4 of 5: 3.0 to 3.5"
    path.write_text("\n".join([header, second, first]))
    assert wf.read(path).breaks == breaks
    path.write_text("\n".join([header, first.replace(",7,", ",x,"), second]))
    with pytest.warns(UserWarning, match="skipped 1 row"):
        assert wf.read(path, skip_invalid=True).breaks == breaks
    path.write_text("\n".join([header, first]))
    with pytest.raises(wf.InputError, match="has lost or repeated rows"):
        wf.read(path)


@pytest.mark.parametrize(
    ("jobs", "text", "expected"),
    [
        (NUMBERS, "start,end\n10,14\n", [(10, 14)]),
        (NUMBERS, "10,14\n20,21\n", [(10, 14), (20, 21)]),
        (NUMBERS, "10 14 2\n", [(10, 14, 2)]),
        (NUMBERS, "start,end\n", []),
        (NUMBERS, "Maintenance plan\n\nTo;From\n14,5;10,25\n", [(10.25, 14.5)]),
        (NUMBERS, "why,start,end,count\na,1,2,\nb,3,4,1\nc,5,6,All\n", [(1, 2), (3, 4, 1), (5, 6)]),
        (NUMBERS, "break_start,break_end,machines\n1,2,2\n", [(1, 2, 2)]),
        (NUMBERS, "start,duration\n0.1,0.2\n", [(0.1, 0.3)]),
        (
            NUMBERS,
            '[{"start": 1, "end": 2, "count": 1}, {"start": 3, "end": 4}]',
            [(1, 2, 1), (3, 4)],
        ),
        (MINUTES, "start,end\n10,14\n", [(10, 14)]),
        (MINUTES, "start (h),end\n1,1.5\n", [(60, 90)]),
        (MINUTES, "start,duration\n10,1h30m\n", [(10, 100)]),
        (MINUTES, "start,end\n01:00:00,02:00:00\n", [(60, 120)]),
        (DATES, "start,end\n2025-03-01 12:00,2025-03-02 00:00\n", [at("01T12", "02T00")]),
        (DATES, "start,end\n2025-03-02,2025-03-03\n", [at("02", "03")]),
        (DATES, "start,duration (h)\n2025-03-01 12:00,1.5\n", [at("01T12", "01T13:30")]),
    ],
)
def test_a_file_of_breaks(read, jobs, text, expected):
    assert read(jobs, text, machines=2).breaks == expected


def test_the_options_of_the_jobs_serve_their_breaks_where_they_fit(read):
    jobs, options = "release,processing\n01/03/2025,60\n", {"date_format": "%d/%m/%Y"}
    for text in ("start,end\n02/03/2025,03/03/2025\n", "start,end\n2025-03-02,2025-03-03\n"):
        with pytest.warns(UserWarning, match="seconds"):
            assert read(jobs, text, **options).breaks == [at("02", "03")]
    units = {"release_unit": "ms", "processing_unit": "ms"}
    assert read(NUMBERS, "start_s,end_s\n1,2\n", **units).breaks == [(1000, 2000)]


@pytest.mark.parametrize(
    ("jobs", "text", "message"),
    [
        (NUMBERS, "start,end\n1,2\n5,4\n", "line 3, column 'end' is before its start"),
        (NUMBERS, "start,end,count\n1,2,3\n", "line 2, column 'count' is more than the 2 machines"),
        (
            NUMBERS,
            "start,end,count\n1,2,1\n1,2,a\n1,2,1\n",
            "line 3, column 'count' is not a number",
        ),
        (NUMBERS, "start,end\n1,2\n3,\n5,6\n", "line 3, column 'end' is empty"),
        (NUMBERS, "when,what\n1,2\n", "needs the columns start and end"),
        (NUMBERS, "start date,start time,end\n1,2,3\n", "could each be the start"),
        (NUMBERS, "start (months),end (months)\n1,2\n", "no fixed length"),
        (NUMBERS, "start,end\n2025-03-02,2025-03-03\n", "the breaks are dates"),
        (DATES, "start,end\n1,2\n", "the breaks are not"),
        (DATES, "start,duration\n2025-03-02,2\n", "name the unit of 'duration'"),
    ],
)
def test_a_bad_file_of_breaks_is_refused_even_where_jobs_may_be_skipped(read, jobs, text, message):
    with pytest.raises(wf.InputError, match=message):
        read(jobs, text, machines=2, skip_invalid=True)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,start,end\n1,2,3\n", "each break stops all machines"),
        ("start_h,end_h\n2,3\n", "the releases were taken to count in h"),
    ],
)
def test_a_guess_is_told(read, text, message):
    with pytest.warns(UserWarning, match=message):
        instance = read(NUMBERS, text, machines=2)
    assert instance.breaks == [(2, 3)]
    assert message in str(wf.solve(instance))


@pytest.mark.parametrize("machines", ["1", "3"])
def test_every_subcommand_takes_breaks(machines, tmp_path, monkeypatch, capsys):
    def run(line, code=0):
        assert main(line.split()) == code
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    (tmp_path / "b.csv").write_text("start,end,count\n50,200,\n300,350,1\n")
    run(f"generate uniform 20 --machines {machines} -o jobs.csv")
    run(f"generate uniform 20 --machines {machines} --breaks b.csv -o both.csv")
    assert wf.read("both.csv").breaks == [(50, 200), (300, 350, 1)]
    solved = json.loads(
        run("solve jobs.csv --breaks b.csv --json -o r.json --certificate c.json").out
    )
    assert solved["objective"] == wf.solve(wf.read("jobs.csv", breaks="b.csv")).objective
    assert "with 2 breaks" in run("verify jobs.csv r.json --breaks b.csv --certificate c.json").out
    run("verify-bound jobs.csv c.json --breaks b.csv")
    run("simulate jobs.csv -o plain.csv")
    assert "during a break" in run("verify jobs.csv plain.csv --breaks b.csv", 1).out
    assert json.loads(run("compare jobs.csv --breaks b.csv --json").out)["breaks"] == 2
    assert "is an input" in run("simulate jobs.csv --breaks b.csv -o b.csv", 2).err
    assert "only one of the files" in run("solve - --breaks -", 2).err


@pytest.mark.parametrize(("machines", "rows"), [(1, (-0.6, 0.6)), (3, (1.5, 2.6))])
def test_the_gantt_chart_shades_the_machines_that_stop(machines, rows):
    figure = pytest.importorskip("matplotlib.figure")
    schedule = wf.simulate(wf.Instance([0], [9], machines=machines, breaks=[(2, 5, 1), (50, 60)]))
    ax = wf.plot.gantt(schedule, ax=figure.Figure().subplots())
    assert ax.get_legend().get_texts()[-1].get_text() == "break"
    (shade,) = ax.collections[-1].get_paths()
    assert shade.get_extents().extents == pytest.approx([2, rows[0], 5, rows[1]])
