"""The text kernels against Python's `csv` and `float`, and the surveys against plain sums."""

import csv
import io
import itertools
import random
import re
from decimal import Decimal

import numpy as np

from tests.cases import as_kernel_jobs, awkward_jobs
from wflow_fast.io.cells import Text
from wflow_fast.io.find.delimited import Grid
from wflow_fast.io.find.source import File
from wflow_kernels.convert.decimals import CANONICAL, REAL, UNREAD
from wflow_kernels.convert.fields import LINE
from wflow_kernels.convert.ticks import rounding_margins, survey_integers, survey_reals
from wflow_kernels.dispatch.periods import period_starts


def spelled_number(rng):
    value = rng.choice([1, -1]) * rng.random() * 10.0 ** rng.randint(-9, 19)
    halfway = (Decimal(value) + Decimal(np.nextafter(value, 0))) / 2
    return rng.choice(
        [
            repr(value),
            f"{value:.18e}",
            f"{value:+.{rng.randint(0, 12)}f}",
            f"{value:.{rng.randint(0, 5)}E}",
            f"{halfway:.{rng.randint(17, 33)}g}",
            f"{2.0 ** rng.randint(-20, 60) * (1 + rng.randint(-2, 2) * 2**-53):.17g}",
            str(rng.choice([2**53, 2**63, 10**18, 0]) + rng.randint(-3, 3))
            + rng.choice(["", ".0"]),
            "".join(rng.choices("0123456789" + "0.eE+- x", k=rng.randint(0, 6))),
        ]
    )


def test_numbers_are_read_as_python_reads_them():
    rng = random.Random(0)
    cells = [spelled_number(rng) for _ in range(60_000)]
    kinds, integers, reals = (array.tolist() for array in Text.of(cells).numbers())
    for cell, kind, integer, real in zip(cells, kinds, integers, reals, strict=True):
        if kind == UNREAD:
            assert not re.fullmatch(r"[-+]?\d{1,8}(\.\d{1,7})?", cell)
            continue
        assert real == float(cell), cell
        assert kind == REAL or integer == Decimal(cell), cell
        assert (kind == CANONICAL) == (cell == str(integer)), cell
    assert kinds.count(UNREAD) < len(cells) / 4


def test_fields_are_split_as_csv_wrote_them():
    for seed in range(400):
        rng = random.Random(seed)
        separator, width = rng.choice(",;\t|"), rng.randint(1, 4)
        rows = [
            ["".join(rng.choices('ab"é \n,;\t|', k=rng.randint(0, 5))) for _ in range(width)]
            for _ in range(rng.randint(1, 6))
        ]
        quoting = rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
        if quoting == csv.QUOTE_MINIMAL:  # outside quotes, padding is not content
            rows = [[cell.strip(" \t") for cell in row] for row in rows]
        stream, lines = io.StringIO(), []
        for row in rows:
            lines += [stream.getvalue().count("\n") + 1] * any(row)
            csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n").writerow(
                row
            )
        grid = Grid.of(File("", stream.getvalue().encode()), separator)
        columns = [grid.column(at).strings() for at in range(width)]
        assert [list(row) for row in zip(*columns, strict=True)] == [
            row for row in rows if any(row)
        ]
        assert grid.rows[:, LINE].tolist() == lines


def test_whitespace_is_split_as_python_splits_it():
    rng = random.Random(0)
    lines = ["".join(rng.choices("ab1 \t", k=rng.randint(0, 12))) for _ in range(500)]
    grid = Grid.of(File("", "\n".join([*lines, ""]).encode()), " ")
    expected = [line.split() for line in lines if line.split()]
    assert [grid.cells(row) for row in range(len(grid.rows))] == expected


def test_surveys_and_margins():
    for seed in range(200):
        jobs = awkward_jobs(seed)
        sizes = [size for _, size, _ in jobs]
        expected = min(sizes), max(sizes), sum(sizes), sizes == sorted(sizes)
        assert survey_integers(np.array(sizes)) == expected
        decimals = [Decimal(size % 10**6).scaleb(-(seed % 9)).normalize() for size in sizes]
        places = max(0, *(-value.as_tuple().exponent for value in decimals))
        assert survey_reals(np.array(decimals, float))[3] == places
        starts = period_starts(as_kernel_jobs(jobs))
        periods = [jobs[first:last] for first, last in itertools.pairwise(starts)]
        assert rounding_margins(as_kernel_jobs(jobs), starts) == (
            sum(w * (len(period) + 1) for period in periods for _, _, w in period),
            sum(len(period) * (1 + sum(p for _, p, _ in period)) for period in periods),
        )
