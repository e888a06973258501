"""From the raw cells of a table's columns to numbers and times."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.io.cells import Blame, Table, Text, length_of, tidy_lines
from wflow_fast.io.convert.dates import by_format, looks_like_date, parse_dates
from wflow_fast.io.convert.durations import is_duration, parse_durations
from wflow_fast.io.convert.numerals import is_number, plain_numbers, styled_numbers
from wflow_fast.model.arrays import (
    LARGEST_REAL,
    Array,
    Column,
    as_column,
    as_durations,
    as_vector,
    is_missing,
    sort_of,
)
from wflow_kernels.convert.decimals import UNREAD
from wflow_kernels.convert.ticks import NOT_DECIMAL

_SAMPLE = 200  # cells that tell what a column of text holds


class Field(NamedTuple):
    """A column, with what is known about its cells."""

    column: int
    role: str  # the option that chose it
    unit: str = ""
    date_format: str | None = None
    is_amount: bool = False  # so it cannot be negative


def read_values(table: Table, fields: Mapping[str, Field], decimal: str | None) -> dict[str, Array]:
    """The checked values of each field. Raises `InvalidRowsError` for the first cause found."""
    if decimal not in (None, ".", ","):
        raise InputError(f"decimal must be '.' or ',', not {decimal!r}")
    values = {key: _fetch(table, field.column) for key, field in fields.items()}
    if len(lengths := {length_of(cells) for cells in values.values()}) > 1:
        raise InputError(f"the columns of {table.label} differ in length: {sorted(lengths)}")
    texts = {
        key: _text_of(cells, Blame(table, fields[key].column, fields[key].role))
        for key, cells in values.items()
    }
    parsed = _parse(fields, {key: text for key, text in texts.items() if text}, decimal)
    for key, array in parsed.items():
        values[key] = _merged(values[key], array)
    return {key: _checked(table, fields[key], cells) for key, cells in values.items()}


def _fetch(table: Table, column: int) -> Any:
    """A `Text` with at least one cell, a typed array, or a list."""
    cells = table.column(column)
    if isinstance(cells, Text):
        return cells if len(cells.spans) else []
    if isinstance(cells, list | tuple):
        return list(cells)
    array = as_vector(f"{table.label}, column {table.title(column)!r}", cells)
    if np.ma.is_masked(cells):
        return cells.tolist()
    return array.tolist() if array.dtype.kind in "OUT" else array


def _text_of(cells: Any, blame: Blame) -> tuple[Text, Blame] | None:
    """The cells that are text, if any."""
    if isinstance(cells, list):
        are_text = np.array([isinstance(cell, str) for cell in cells], bool)
        if not are_text.any():
            return None
        blame = blame._replace(among=are_text)
        cells = Text.of([cell.strip() for cell in cells if isinstance(cell, str)])
    return (cells, blame) if isinstance(cells, Text) else None


def _parse(
    fields: Mapping[str, Field], texts: Mapping[str, tuple[Text, Blame]], decimal: str | None
) -> dict[str, Array]:
    parsed, numeric = {}, {}
    separator = next((blame.table.separator for _, blame in texts.values()), "")
    points_are_decimal = decimal == "." or (decimal is None and separator != ";")
    for key, (text, blame) in texts.items():
        field = fields[key]
        has_format = _has_format(text, field)
        are_dates = has_format or _holds_dates(text)
        if not are_dates and (plain := plain_numbers(text, blame, points_are_decimal)) is not None:
            numeric[key] = plain
            continue
        blame.refuse(text.spans[:, 0] == text.spans[:, 1], "is empty")
        if are_dates:
            parsed[key] = parse_dates(text, blame, field.date_format if has_format else None)
        elif field.role != "weight" and _holds_durations(text):
            parsed[key] = parse_durations(tidy_lines(text).split("\n"), blame, field.unit, decimal)
    if len(parsed) + len(numeric) == len(texts):
        return parsed | numeric
    keys = [key for key in texts if key not in parsed]
    styled = styled_numbers([texts[key] for key in keys], decimal, separator)
    return parsed | dict(zip(keys, styled, strict=True))


def _sample(text: Text) -> Text:
    return text.take(slice(None, None, len(text.spans) // _SAMPLE + 1))


def _no_numbers(text: Text) -> list[str]:
    """A sample of the cells that are not plain numbers."""
    sample = _sample(text.take(text.numbers()[0] == UNREAD))
    return tidy_lines(sample).split("\n") if len(sample.spans) else []


def _has_format(text: Text, field: Field) -> bool:
    """The format of the releases may also be that of the other times."""
    if field.date_format is None or field.role == "release":
        return field.date_format is not None
    return any(by_format(cell, field.date_format) for cell in tidy_lines(_sample(text)).split("\n"))


def _holds_dates(text: Text) -> bool:
    sample = _sample(text)
    others = [
        cell[:100] for cell in _no_numbers(sample) if not (is_number(cell) or is_duration(cell))
    ]
    return sum(map(looks_like_date, others)) >= max(len(sample.spans) - len(others), 1)


def _holds_durations(text: Text) -> bool:
    return any(map(is_duration, _no_numbers(text)))


def _merged(cells: Any, parsed: Array) -> Any:
    """`cells`, with their text replaced by what was `parsed` from it."""
    if length_of(cells) == len(parsed):
        return parsed
    values = iter(parsed)
    return [next(values) if isinstance(cell, str) else cell for cell in cells]


def _checked(table: Table, field: Field, cells: Any) -> Array:
    """Find all the rows that an instance would refuse, where it names only the first."""
    blame = Blame(table, field.column, field.role)
    array = _from_objects(cells, blame) if isinstance(cells, list) else cells
    if not len(array):
        return np.empty(0, np.int64)
    if array.dtype.kind in "mM":
        blame.refuse(np.isnat(array), "is missing")
    elif array.dtype.kind == "f" and not float(abs(array).max()) <= LARGEST_REAL:
        _require_finite(array.astype(np.float64), blame)
    if field.is_amount:
        require_amounts(array, blame)
    return np.asarray(array)


def _require_finite(reals: Array, blame: Blame) -> None:
    blame.refuse(np.isnan(reals), "is missing")
    blame.refuse(np.isinf(reals), "is infinite")
    blame.refuse(abs(reals) > LARGEST_REAL, f"is beyond {LARGEST_REAL}", reals)


def require_amounts(array: Array, blame: Blame) -> None:
    """Refuse negative values."""
    if array.dtype.kind in "ifm":
        blame.refuse(array < np.zeros((), array.dtype), "is negative", array)


def _from_objects(cells: list[Any], blame: Blame) -> Array:
    types = set(map(type, cells))
    if not types <= {int, float}:
        cells = [_since_midnight(cell) for cell in cells] if dt.time in types else cells
        blame.refuse([is_missing(cell) for cell in cells], "is missing")
        sorts = [None if isinstance(cell, bool) else sort_of(cell) for cell in cells]
        blame.refuse([sort is None for sort in sorts], "is not a number", cells)
        usual = Counter(sorts).most_common(1)[0][0]
        odd = [sort != usual for sort in sorts]
        if any(odd):
            others = "the first is" if sorts[0] == usual else "most are"
            raise blame.invalid(odd, f"is a {sorts[odd.index(True)]}, but {others} a {usual}")
    if any(issubclass(sort, float) for sort in types):
        _require_finite(np.array([c if isinstance(c, float) else 0.0 for c in cells]), blame)
    return as_column("cells", cells, blame.locate).values


def _since_midnight(cell: Any) -> Any:
    """Spreadsheets hold a duration below a day as a time of day."""
    if not isinstance(cell, dt.time):
        return cell
    return dt.datetime.combine(dt.date.min, cell, None) - dt.datetime.min


def scaled(column: Column, factor: Fraction) -> Array:
    """Multiply so that short decimals stay short: 1.1 minutes are 66 seconds."""
    digits = column.values
    if column.kind == "f" and column.places != NOT_DECIMAL:
        digits, factor = np.rint(digits * 10.0**column.places), factor / 10**column.places
    if column.kind == "i" and factor.denominator == 1 and max(column.magnitude, 1) * factor < 2**63:
        return digits * factor.numerator
    return digits * float(factor.numerator) / float(factor.denominator)


def combined(first: Column, second: Column, sign: int) -> Array:
    """A sum or difference in which short decimals stay short: 0.3 − 0.1 is 0.2."""
    sizes = (column.magnitude for column in (first, second))
    if first.kind == second.kind == "i" and sum(sizes) >= 2**63:  # int64 might wrap round
        exact = first.values.astype(object) + sign * second.values.astype(object)
        return np.array(exact, np.int64 if abs(exact).max() < 2**63 else np.float64)
    right = second.values
    if first.kind in "mM" and second.kind in "if":
        right = as_durations(right, first)
    result = np.asarray(first.values + right if sign > 0 else first.values - right)
    places = max(first.places, second.places)
    return result.round(places) if result.dtype.kind == "f" and places != NOT_DECIMAL else result
