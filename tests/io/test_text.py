"""Delimited text as people save it."""

import bz2
import gzip
import io
import lzma
import random
import warnings

import numpy as np
import pytest

import wflow_fast as wf
from tests.io.samples import CLEAN, JOBS, numbers
from wflow_fast.io.find import source

HEADER, FIRST, SECOND = CLEAN.splitlines(keepends=True)
SEMICOLONS = CLEAN.replace(",", ";")
SAME_JOBS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    **{packer.__name__: packer.compress(CLEAN.encode()) for packer in (gzip, bz2, lzma)},
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"' + CLEAN.strip().replace(",", '","').replace("\n", '"\n"') + '"',
    "semicolons": SEMICOLONS,
    "decimal commas": SEMICOLONS.replace(".", ","),
    "points for thousands": f"{HEADER.replace(',', ';')}a;0;1.500,5;2\nb;1.200;3,25;1",
    "spaces for thousands": f"{HEADER.replace(',', ';')}a;0;1\u00a0500,5;2\nb;1 200;3,25;1",
    "commas for thousands": f'{HEADER}a,0,"1,500.5",2\nb,"1,200",3.25,1',
    "quoted decimal commas": f'{HEADER}a,0,"1500,5",2\nb,1200,"3,25",1',
    "exponents": f"{HEADER}a,0.0e0,1.5005E+03,2.\nb,12e2,325e-2,+1",
    "many digits": CLEAN.replace("3.25", "3.25" + "0" * 40),
    "full-width digits": CLEAN.replace("1200", "\uff11\uff12\uff10\uff10"),
    "titles": "Release plan; duration 2 days\n\nExported,2024-01-01\n" + CLEAN,
    "blank rows": f"{HEADER}\n  \n{FIRST},,,\n{SECOND}\n\n",
    "comments": f"# release, processing\n{HEADER}# first\n{FIRST}#x\n{SECOND}".replace(
        ", p", " & p"
    ),
    "separator hint": "sep=;\n" + SEMICOLONS,
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "one trailing separator": CLEAN[:-1] + ",",
    "names": CLEAN.replace(HEADER, 'Job ID,"Arrival\nTime",burstTime,  W \n'),
    "names with remarks": CLEAN.replace(HEADER, "PID,Arrival Time (AT),Run time [s],Weights\n"),
    "aligned": "Job  Arrival Time  Burst Time  Weight\n" + (FIRST + SECOND).replace(",", " "),
    "aligned by tabs": "Job\tArrival Time\tBT\tW\na\t0\t\t1500.5\t2\nb\t1200\t\t3.25\t1\n",
    "title in brackets": "[2024] export\n" + CLEAN,
    "savetxt": "# " + CLEAN.replace(",", " "),
    "markdown": "```\n|id|r|p|w|\n|--|:-|-:|-|\n|a|0|1500.5|2|\n|b|1200|3.25|1|\n```\n",
    "stray quotes": f'note,{HEADER}"big" one,{FIRST}5" disk,{SECOND}',
    "other comments": f"; a; b\n{HEADER}; one, two\n{FIRST}% x\n// y\n{SECOND};\n",
    "comments among semicolons": SEMICOLONS.replace("\nb", "\n; the second\nb"),
    "header in a comment": "; jobs\n; " + CLEAN.replace(",", " ").replace("\nb", "\n; a b c\nb"),
    "names between single spaces": "Job ID Arrival Time Burst Time (s) W\n"
    + (FIRST + SECOND).replace(",", " "),
    "grid": "+-+-+\n|id|r|p|w|\n+=====+\n|a|0|1500.5|2|\n+-----+\n|b|1200|3.25|1|\n+-----+\n",
    "colours": CLEAN.replace("release", "\x1b[1;32mrelease\x1b[0m"),
    "pandas": "  id  Arrival Time       p  w\n0  a     0  1500.50  2\n1  b  1200     3.25  1\n",
    "boxes": "┏━━━┓\n┃id┃r┃p┃w┃\n┡━━━┩\n│a│0│1500.5│2│\n├───┤\n│b│1200│3.25│1│\n└───┘\n",
    "ruled": "id  note     r       p  w\n--  ----  ----  ------  -\n"
    "a   é ü      0  1500.5  2\nb         1200    3.25  1\n",
    "zero bytes": CLEAN.replace("a,0", "a\0,0"),
}


@pytest.mark.parametrize("content", SAME_JOBS.values(), ids=SAME_JOBS)
@pytest.mark.filterwarnings("error")
def test_the_same_jobs_however_they_are_saved(read, content):
    instance = read(content)
    assert (numbers(instance), instance.ids.tolist()) == (JOBS, ["a", "b"])


REFUSED = [
    ("", "jobs.csv is empty"),
    (",,\n", "no release column"),
    (b"\x89PNG\0\0\0\x01\x02", "neither text"),
    (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cannot read"),
    (CLEAN.encode("utf-16")[:-1], "not valid utf-16"),
    ("r,p\n\n0,1\n2,\n", "jobs.csv, line 4, column 'p' is empty"),
    ("r,p\n0,1\n2\n", "line 3, column 'p' is empty"),
    ('n,r,p\n"a\nb",0,1\nc,2,-3\n', "line 4, column 'p' is negative: -3"),
    ("r,p\n0,nan\n", "line 2, column 'p' is not a number: 'nan'"),
    ("r,p\n0,1_0\n", "not a number"),
    ("r,p\n0,1e999\n", "line 2, column 'p' is infinite"),
    ("r,p\n0,99999999999999999999\n", "line 2, column 'p' is beyond 64-bit"),
    ("r,p\ns,s\n0,1\n", "line 2, column 'r' is not a number: 's'"),
    ("r,p\n0,1,5\n", "line 2 has 3 fields, but the table has 2 columns; a comma in a number"),
    ("r,p,note\n0,1,\n0,1,5,\n", "line 3 has 4 fields"),
    ("n\tr\tp\tw\na 1\t\t2\t3\n", "line 2, column 'r' is empty"),
    ("r p w\n0 1 2\n3 4\n", "line 3 has 2 fields"),
    ("r;p\n0;1.200\n", "line 2, column 'p' is '1.200', which may have decimals.*--decimal"),
    ('r,p\n0,"1,200"\n', "may have decimals"),
    ("r;p\n0,5;1.5\n", "column 'p' is '1.5', which is no number with a decimal comma"),
    ("submit,arrival,p\n0,0,1\n", "'submit' .* and 'arrival' .* could each be the release"),
    ("r,p,p\n0,1,2\n", r"'p' \(column 2\) and 'p' \(column 3\)"),
    ("r,p,w,weight\n0,1,2,3\n", "could each be the weight; choose one with --weight"),
    ("title\nr,size\n0,1\n", "no processing column .* its columns are 'r', 'size'.*--processing"),
    ("0,1,2\n3,4,5\n", "no header, so its columns go by their numbers, 1 to 3"),
    ("r,p\n01/02/2024 10:00,1\n", "the day or the month may come first.*--date-format"),
    ("r,p\n2024-01-01,1\n2024-02-30,1\n", "line 3, column 'r' is not a date of the calendar"),
    ("r,p\n2024-01-01,1\nnow,1\n", "line 3, column 'r' is not a date of a known form"),
    ("r,p\n2024-01-01,1\n,1\n", "line 3, column 'r' is empty"),
    ("r,p\n2024-01-01T10:00Z,1\n2024-01-01T10:00,1\n", "only some of the dates have a time zone"),
    ("r,p\n2300-01-01 00:00:00.123456789,1\n", "range of nanoseconds"),
    ("r,p\n2024-01-01T10:00+99:99,1\n", "line 2, column 'r' has a time zone that does not exist"),
    ("r,p\n2024-01-01T10:00-02:60,1\n", "a time zone that does not exist"),
    ("r,p\n0,1:30\n", "may be h:mm or m:ss"),
    ("r,p\n0,1:30:00\n0,5\n", "line 3, column 'p' is not a duration"),
    ("r,p\n0,2024-01-01\n", "line 2, column 'p' is a date"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED)
def test_faults_and_ambiguities_are_named(read, content, message):
    with pytest.raises(wf.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("r;p\n0;1.200\n", {"decimal": ","}, [[0], [1200], [1]]),
        ("r;p\n0;1.200\n", {"decimal": "."}, [[0], [1.2], [1]]),
        ("r\tp\n0\t1.200\n", {}, [[0], [1.2], [1]]),
        ("# x\n5 1 2\n3 4 6\n", {"release": 2, "processing": "1"}, [[1, 4], [5, 3], [1, 1]]),
        ("a,b\n5,1\n", {"release": 1, "processing": 2}, [[5], [1], [1]]),
        ("r,p,Num GPU\n0,1,8\n", {"weight": "num_gpu"}, [[0], [1], [8]]),
        ("r,p,priority\n0,1,8\n", {"weight": "priority"}, [[0], [1], [8]]),
        ("r,p,P\n0,1,8\n", {"processing": "P"}, [[0], [8], [1]]),
        ("r,p\n0,3\n4,5\n", {"load": 0.5}, [[0, 4], [0.75, 1.25], [1, 1]]),
        ("r,p\n1700000000000000001.0,1\n", {}, [[1700000000000000001], [1], [1]]),
        ("id,r,p\n#1,0,1\n", {}, [[0], [1], [1]]),
        ("r,p\n0,1-02:03:04.5\n", {}, [[0], [93784.5], [1]]),
        ('r,p\n0,"2 days, 0:00:01"\n', {}, [[0], [172801], [1]]),
        ("submit_s,duration (min)\n5,1.1\n", {}, [[5], [66], [1]]),
        ("submit_s,duration_ms\n5,1500\n", {}, [[5], [1.5], [1]]),
        ("submit_ms,duration\n5,0:00:02\n", {}, [[5], [2000], [1]]),
    ],
)
@pytest.mark.filterwarnings("error")
def test_options_and_units(read, content, options, expected):
    assert numbers(read(content, **options)) == expected


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"weight": "gpus"}, "no column 'gpus' for the weight; its columns are 'id'"),
        ({"release": 0}, "no column 0"),
        ({"decimal": ";"}, "decimal must be"),
        ({"decimal": ","}, "decimal comma, as asked for"),
        ({"encoding": "klingon"}, "unknown encoding"),
        ({"sheet": "One"}, "not a workbook"),
        ({"load": float("nan")}, "load must be"),
        ({"date_format": "%Y"}, "line 2, column 'release' is not a date of the given format"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(wf.InputError, match=message):
        read(CLEAN, **options)


@pytest.mark.parametrize(
    "date",
    [
        "2024-01-31 13:05:09",
        "2024-01-31T13:05:09.0000000",
        "2024-01-31T13:05:09Z",
        "2024-01-31 14:35:09+01:30",
        "2024-01-31T08:05:09-0500",
        "2024/1/31 13:05:09 UTC",
        "31.01.2024 13:05:09",
        "31/01/2024 13:05:09",
        "1/31/2024 1:05:09 PM",
        "31 Jan 2024 13:05:09",
        "January 31, 2024 13:05:09",
        "31/Jan/2024:13:05:09 +0000",
    ],
)
def test_dates(read, date):
    instance = read(f"submit_time;duration_ms\n{date};1500\n")
    assert wf.simulate(instance).completion[0] == np.datetime64("2024-01-31T13:05:10.5")


def test_the_order_of_day_and_month(read):
    assert (
        str(read("r,p_h\n01/02/2024 12:00 AM,1\n13/02/2024,1\n").release[0])
        == "2024-02-01T00:00:00"
    )
    given = read("r,p_h\n01/02/24,1\n", date_format="%m/%d/%y")
    assert str(given.release[0]) == "2024-01-02T00:00:00"


def test_clock_times_cost_what_their_seconds_do(read):
    assert wf.simulate(read("r,p\n9:00:00,0:10:00\n9:05:00,1:00:00\n")).objective == 600 + 3900


@pytest.mark.parametrize(
    ("content", "message", "jobs"),
    [
        (CLEAN + "Total,1200,1503.75,3\n", "line 4 was skipped as a row of totals", 2),
        (CLEAN.replace("a,0", "é,0").encode("cp1252"), "line 2 is not UTF-8", 2),
        (CLEAN + "SUM,1,1,1\nAverage:,1,1,1\n", "line [45] was skipped", 2),
        (f"{HEADER}Subtotal,0,1,1\n{FIRST}", "line 2 was read as a job", 2),
        ("r,p,Priority\n0,1,5\n", "'Priority' was left out", 1),
        ("r,p\n45293.41,3600\n45293.52,120\n", "look like a spreadsheet's dates", 2),
        ("r,p\n45293.41,1:00:00\n45293.52,2m\n", "look like a spreadsheet's dates", 2),
        ("r,p\n", "has no jobs", 0),
    ],
)
def test_what_is_left_out_or_doubtful_is_said(read, content, message, jobs):
    with pytest.warns(UserWarning, match=message) as caught:
        assert len(read(content)) == jobs
    assert caught[0].filename.endswith("conftest.py")


def test_ids_keep_their_spelling(read):
    assert read("name,job_id,r,p\nx,7,0,1\n").ids.tolist() == [7]
    assert read("id,r,p\n007,0,1\n8,0,1\n").ids.tolist() == ["007", "8"]
    cyrillic = "кто,r,p\nЯ,0,1\n".encode("cp1251")
    assert read(cyrillic, encoding="cp1251", ids="КТО").ids.tolist() == ["Я"]  # noqa: RUF001


SWF_TAIL = " -1" * 13
SWF = f"1 0 0 10 2{SWF_TAIL}\n2 3 0 -1 -1{SWF_TAIL}\n 3\t4.5 0 0 8{SWF_TAIL} 77\n"


@pytest.mark.parametrize(("header", "name"), [("", "log"), ('; "Note: r p\n;\n', "log.swf")])
def test_swf(read, header, name):
    with pytest.warns(UserWarning, match="skipped 1 cancelled"):
        instance = read(header + SWF, name, weight="processors")
    assert (numbers(instance), instance.ids.tolist()) == ([[0, 4.5], [10, 0], [2, 8]], [1, 3])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("; x\n1 0 0 10\n", "line 2 has 4 fields, but SWF has 18"),
        ("<html>\n", "line 1 has 1 fields"),
        (f"1 -1 0 10 2{SWF_TAIL}\n", "line 1, column 'submit_time' is -1"),
    ],
)
def test_bad_swf(read, content, message):
    with pytest.raises(wf.InputError, match=message):
        read(content, "log.swf")


class Endless(io.RawIOBase):
    def __init__(self, pattern):
        self.pattern = pattern

    def read(self, size):
        return self.pattern * (size // len(self.pattern))


def test_limits_stop_endless_and_explosive_input(read, monkeypatch):
    with pytest.raises(wf.InputError, match="line 1 is longer than the limit"):
        wf.read(Endless(b"0"))
    with pytest.raises(wf.InputError, match=r"limit of 50,000,000 rows"):
        wf.read(Endless(b"\n"))
    with pytest.raises(wf.InputError, match="line 2 is longer"):
        read(b"r,p\n" + b"0" * (2**20 + 1) + b"\n")
    monkeypatch.setattr(source, "MOST_BYTES", 10**6)
    with pytest.raises(wf.InputError, match="limit of 1,000,000 bytes"):
        read(gzip.compress(b"[" * 10**7, 1, mtime=0))


def test_streams_and_missing_files(tmp_path):
    assert numbers(wf.read(io.StringIO(CLEAN))) == JOBS
    for path in (tmp_path / "absent.csv", tmp_path, "a\0b"):
        with pytest.raises(wf.InputError, match="cannot read"):
            wf.read(path)


def test_random_tables_in_random_styles_are_read_exactly():
    for seed in range(400):
        rng = random.Random(seed)
        separator = rng.choice([",", ";", "\t", "|", " ", " , "])
        mark = rng.choice(".,") if "," not in separator else "."
        count, digits = rng.randint(1, 8), rng.choice([0, 1, 2, 4, 17])
        jobs = [[round(rng.uniform(0, 5000), digits) for _ in range(count)] for _ in range(3)]
        names = [
            rng.choice(pair) for pair in (("r", "Arrival"), ("p", "RUN_TIME"), ("w", "Weight"))
        ]
        columns = [
            [name, *(repr(value).replace(".", mark) for value in column)]
            for name, column in zip(names, jobs, strict=True)
        ] + [["note", *rng.choices(["x", '"a, b; c|d"', "é", '"say ""hi"""'], k=count)]]
        rng.shuffle(columns)
        lines = rng.choice([[], ["My jobs", ""]]) + list(
            map(separator.join, zip(*columns, strict=True))
        )
        text = rng.choice(["\n", "\r\n", "\r", "\n\n"]).join(lines)
        data = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))
        assert numbers(wf.read(io.BytesIO(data))) == jobs, text


ODD_OPTIONS = [
    {"transpose": True, "release": 1, "processing": 2},
    {"processing": "2-1", "release": 1, "skip_invalid": True},
    {"no_release": True, "weight": "stretch"},
    {"weight": 1, "weight_map": {"a": 2}, "skip_invalid": True},
    {"release_unit": "ms", "processing_unit": "m:ss"},
]


def test_damaged_files_give_jobs_or_an_input_error():
    samples = [
        *(content for content in SAME_JOBS.values()),
        *(content for content, _ in REFUSED if content),
        SWF,
        SWF.replace("0 10 2 -1 -1 -1 -1 -1 -1", "0 10 2 -1 -1 -1 -1 -1 2") * 2,
        "JobID|Submit|Elapsed|State\n1|5|01:30|RUNNING\n1.batch|5|1m 2s|\n",
        "job,a,b\np,1,2\nr,0,1\n",
        '{"jobs": [{"id": 1, "r": "2024-01-31 10:00", "p": 1.5}, {"r": "31/1/2024", "p": "2"}]}',
        '{"r": 0, "p": 1}\n{"r": [1], "p": {"a": null}}\n',
        '{"r": {"0": 1}, "p": {"0": 2}, "columns": ["r", "p"], "data": [[1, 2]]}',
    ]
    rng, outcomes = random.Random(0), set()
    for _ in range(4000):
        sample = rng.choice(samples)
        data = bytearray(sample.encode() if isinstance(sample, str) else sample)
        for _ in range(rng.randint(1, 4)):
            at = rng.randint(0, len(data))
            patch = rng.choices(b'",;\t \n#-:./e019[]{}\xff\0', k=rng.randint(0, 2))
            data[at : at + rng.choice([0, 1, 1, 8])] = patch
        options = rng.choice([{}, {}, {"skip_invalid": True}, rng.choice(ODD_OPTIONS)])
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            try:
                outcomes.add(type(wf.read(io.BytesIO(data), **options)))
            except wf.InputError as error:
                outcomes.add(type(error))
    assert outcomes == {wf.Instance, wf.InputError}
