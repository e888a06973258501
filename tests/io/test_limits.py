"""Small Parquet and Excel files that stand for huge tables, or whose values are easily misread."""

import datetime as dt
import io
import re
import zipfile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import wflow_fast as wf
from tests.io.samples import workbook
from wflow_fast.io.find import parquet

SHEET = "xl/worksheets/sheet2.xml"


def as_parquet(columns, **options):
    stream = io.BytesIO()
    pq.write_table(pa.table(columns), stream, compression="zstd", **options)
    return stream.getvalue()


def repeated(value, rows):
    return pa.DictionaryArray.from_arrays(np.zeros(rows, np.int8), [value])


@pytest.mark.parametrize("store_schema", [True, False])
@pytest.mark.parametrize("name", ["id", "p"])
def test_a_long_text_in_every_row_is_refused(read, name, store_schema):
    columns = {"r": np.zeros(10**5), "p": np.ones(10**5), name: repeated("1" * 10**5, 10**5)}
    content = as_parquet(columns, store_schema=store_schema)
    assert len(content) < 10**4
    with pytest.raises(wf.InputError, match="unpacks to more than the limit"):
        read(content)


@pytest.mark.parametrize(
    ("ids", "options"),
    [
        (np.zeros(10**6, np.int8), {}),
        (pa.array([b"x" * 10**4] * 2000, pa.binary(10**4)), {}),
        (
            ["x" * 10**4] * 2000,
            {"use_dictionary": False, "column_encoding": {"id": "DELTA_BYTE_ARRAY"}},
        ),
    ],
    ids=["runs", "fixed length", "common prefixes"],
)
def test_other_encodings_are_measured_too(read, monkeypatch, ids, options):
    monkeypatch.setattr(parquet, "_ALWAYS_ALLOWED", 10**7)
    monkeypatch.setattr(parquet, "_MOST_EXPANSION", 10)
    ones = np.ones(len(ids), np.int8)
    with pytest.raises(wf.InputError, match="unpacks to more than the limit"):
        read(as_parquet({"id": ids, "r": ones, "p": ones}, **options))


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
@pytest.mark.parametrize("encoding", [None, "PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_in_any_encoding(read, kind, encoding):
    columns = {"id": pa.array(["a", None, "c"], kind), "r": [0, 1, 2], "p": ["1s", "2s", "3s"]}
    options = {"use_dictionary": False, "column_encoding": {"id": encoding}} if encoding else {}
    assert read(as_parquet(columns, row_group_size=2, **options)).ids.tolist() == ["a", None, "c"]


def test_a_null_among_categories_is_missing():
    column = pa.chunked_array([pa.array(pd.Categorical([1, None, 9]))])
    with pytest.raises(wf.InputError, match="processing of job 1 is missing"):
        wf.Instance([0, 0, 0], column)


@pytest.mark.parametrize(
    "date",
    [np.datetime64(dt.datetime(9999, 12, 31, 1)), np.datetime64("2024-01-01T01:00:00.000000001")],
)
def test_int96_dates(read, date):
    content = as_parquet({"r": np.array([date]), "p": [1]}, use_deprecated_int96_timestamps=True)
    assert read(content).release[0] == date


def edited(content, change):
    """A workbook whose parts have passed through `change`."""
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w") as new:
        for name, text in change(
            {name: old.read(name).decode() for name in old.namelist()}
        ).items():
            new.writestr(name, text)
    return stream.getvalue()


def with_rows(rows, **parts):
    def change(old):
        sheet = re.sub("<dimension.*?>", "", old[SHEET])
        more = {f"xl/{name}.xml": text for name, text in parts.items()}
        return old | more | {SHEET: sheet.replace("</sheetData>", rows + "</sheetData>")}

    return edited(workbook(Jobs=[["r", "p"], [0, 1]]), change)


ONE = "<v>1</v></c>"


@pytest.mark.parametrize(
    "rows",
    [
        f'<row r="1048576"><c r="XFD1048576">{ONE}</row>',
        f"<row r='900000'><c t='n' r='CV900000'>{ONE}</row>",
        f"<row>{f'<c>{ONE}' * 5000}</row>" + f"<row><c>{ONE}</row>" * 5000,
    ],
    ids=["far corner", "below the old limit", "no addresses"],
)
def test_a_vast_sheet_without_a_dimension_is_refused(read, rows):
    with pytest.raises(wf.InputError, match=r"reaches to row .* beyond the limit"):
        read(with_rows(rows))


def test_a_long_text_in_every_cell_is_refused(read):
    strings = f"<sst><si><t>{'x' * 10**6}</t></si></sst>"
    with pytest.raises(wf.InputError, match="repeats more text"):
        read(with_rows('<row><c t="s"><v>0</v></c></row>' * 5000, sharedStrings=strings))


def test_repeats_in_an_open_document_are_refused(read):
    content = (
        '<d xmlns:t="t"><t:table><t:table-row t:number-rows-repeated="1000000">'
        '<t:table-cell t:number-columns-repeated="1000" t:value-type="float"/>'
        "</t:table-row></t:table></d>"
    )
    with pytest.raises(wf.InputError, match="reaches to row 1,000,000 and column 1,000"):
        read(edited(workbook(), lambda _: {"content.xml": content}))


def test_empty_cells_and_cached_formulas_are_harmless(read):
    rows = (
        '<row r="3"><c r="A3"><f>A2+5</f><v>5</v></c><c r="B3"><v>2</v></c></row>'
        '<row r="4"><c r="A4" t="str"><f>""</f><v></v></c></row>'
        '<row r="1048576"><c r="XFD1048576" s="0"/></row>'
    )
    assert read(with_rows(rows)).release.tolist() == [0, 5]
