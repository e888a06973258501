"""Numbers as people and spreadsheets write them, with either decimal mark and grouped digits."""

import re
from collections.abc import Sequence

import numpy as np

from wflow_fast.io.cells import Blame, Text, first_misfit, tidy_lines
from wflow_fast.io.messages import option, unclear_mark
from wflow_fast.model.arrays import Array
from wflow_kernels.convert.decimals import CANONICAL, REAL, UNREAD

_MARKS = {".": "point", ",": "comma"}
_ADVICE = {
    "weight": f"give each label a weight with {option('weight_map')}, as in gold=3,silver=1",
    "release": f"describe dates with {option('date_format')}",
}


def _grammar(mark: str, groups: str) -> str:
    whole = rf"(?:\d+|[1-9]\d{{0,2}}(?:[{groups} '\u2019]\d{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_PLAIN = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_NUMBER = re.compile("|".join(_GRAMMARS.values()), re.ASCII)


def is_number(cell: str) -> bool:
    """Whether `cell` is a number with either decimal mark."""
    return _NUMBER.fullmatch(cell) is not None


def plain_numbers(text: Text, blame: Blame, points_are_decimal: bool = True) -> Array | None:
    """Numbers as programs write them, or None. Python reads the few that the kernel leaves."""
    kinds, whole, reals = text.numbers()
    if not points_are_decimal and (kinds != CANONICAL).any():
        return None
    rows = np.flatnonzero(kinds == UNREAD)
    if not all(map(_PLAIN.fullmatch, text.take(rows[:1]).strings())):  # spares a column of dates
        return None
    cells = text.take(rows).strings()
    if not all(map(_PLAIN.fullmatch, cells)):
        return None
    reals[rows] = [float(cell) for cell in cells]
    are_whole = np.array([cell.lstrip("+-").isdigit() for cell in cells], bool)
    if len(huge := rows[are_whole & (abs(reals[rows]) >= 2**63)]):
        raise blame.invalid(np.isin(np.arange(len(reals)), huge), "is beyond 64-bit integers")
    return reals if (kinds >= REAL).any() else whole


def styled_numbers(
    columns: Sequence[tuple[Text, Blame]], decimal: str | None, separator: str
) -> list[Array]:
    """Read the columns of one table, which share a decimal mark."""
    lines = [(tidy_lines(text), blame) for text, blame in columns]
    mark = _decimal_mark(lines, decimal, separator)
    ungrouped = str.maketrans(mark, ".", "".join({*".,", *" '\u2019"} - {mark}))
    plain = [(Text.of(text.translate(ungrouped).split("\n")), blame) for text, blame in lines]
    return [np.asarray(plain_numbers(*column)) for column in plain]


def _decimal_mark(columns: list[tuple[str, Blame]], decimal: str | None, separator: str) -> str:
    """The mark with which every cell is a number, unless both marks give different numbers."""
    misfits = {mark: _first_misfit(columns, _GRAMMARS[mark]) for mark in decimal or _MARKS}
    fitting = [mark for mark, misfit in misfits.items() if misfit is None]
    if len(fitting) == 2:
        # Files with semicolons come from countries in which 1.234 is an integer.
        doubtful = _first_misfit(columns, "[^.,\n]*" if separator == ";" else "[^,\n]*")
        if doubtful:
            blame, row, cell = doubtful
            raise blame.error(row, unclear_mark(cell))
    if fitting:
        return fitting[0]
    _require(columns, _NUMBER.pattern, "is not a number")
    if decimal:
        cause = f"is no number with a decimal {_MARKS[decimal]}, as asked for"
        _require(columns, _GRAMMARS[decimal], cause)
    mark = "," if separator == ";" else "."
    blame, row, cell = next(filter(None, [misfits[mark]]))
    raise blame.error(
        row,
        f"is {cell!r}, which is no number with a decimal {_MARKS[mark]}, which other cells have; "
        "use one mark throughout, or give it with --decimal and add --skip-invalid",
    )


def _require(columns: list[tuple[str, Blame]], grammar: str, cause: str) -> None:
    for lines, blame in columns:
        if first_misfit(lines, grammar):
            cells, fits = lines.split("\n"), re.compile(grammar, re.ASCII).fullmatch
            fault = blame.invalid([not fits(cell) for cell in cells], cause, cells)
            if fault.advice:  # then few cells are numbers
                fault.advice = _ADVICE.get(blame.role, fault.advice)
            raise fault


def _first_misfit(columns: list[tuple[str, Blame]], grammar: str) -> tuple[Blame, int, str] | None:
    for lines, blame in columns:
        if misfit := first_misfit(lines, grammar):
            return blame, *misfit
    return None
