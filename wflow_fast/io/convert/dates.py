"""Dates in text. Times with a zone become UTC; others are taken as they are."""

import datetime as dt
import re

import numpy as np

from wflow_fast.io.cells import Blame, Text, first_misfit, tidy_lines
from wflow_fast.io.messages import option
from wflow_fast.model.arrays import Array

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_ISO = r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,9})?)?)?"
_CLOCK = (
    r"(?:(?:T|:|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)"
    r"(?::(?P<second>\d\d)(?:[.,](?P<part>\d{1,9}))?)?"
    r" ?(?P<half>[ap]m)? ?(?P<zone>Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?)?"
)
_DATES = [
    re.compile(date + _CLOCK, re.IGNORECASE | re.ASCII)
    for date in (
        r"(?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)",
        r"(?P<day>\d\d?)\.(?P<month>\d\d?)\.(?P<year>\d{4})",
        r"(?P<first>\d\d?)[-/](?P<middle>\d\d?)[-/](?P<year>\d{4})",
        r"(?P<day>\d\d?)[-/ ](?P<month>[a-z]{3})[a-z]*[-/ ](?P<year>\d{4})",
        r"(?P<month>[a-z]{3})[a-z]* (?P<day>\d\d?),? (?P<year>\d{4})",
    )
]
_LOOKS_LIKE_DATE = re.compile(
    r"(?![\d:]+$).*\d:\d|\d+[-/]\w+[-/]\d|\d\d?\.\d\d?\.\d|\d{4}\.\d\d?\.\d"
)
_ZEROS = str.maketrans("123456789", "0" * 9)
_FARTHEST_ZONE = 14  # hours from UTC

_Fields = dict[str, str]


def is_date(cell: str) -> bool:
    """Whether `cell` is a date of a known form."""
    return _date_fields(cell) is not None


def looks_like_date(cell: str) -> bool:
    """Whether `cell`, which is no number or duration, is meant as a date."""
    return _LOOKS_LIKE_DATE.match(cell) is not None or is_date(cell)


def parse_dates(text: Text, blame: Blame, date_format: str | None = None) -> Array:
    """A column as datetime64."""
    lines = tidy_lines(text)
    cells = lines.split("\n")
    if date_format is not None:
        return _with_format(cells, date_format, blame)
    # If all cells differ from the first only in their digits, it can stand for them.
    shape, shapes = (f"{text}\n".translate(_ZEROS) for text in (cells[0], lines))
    are_alike = len(shapes) == len(shape) * len(cells) and shapes == shape * len(cells)
    if first_misfit(cells[0] if are_alike else lines, _ISO) is None:
        return _from_iso(cells, blame)
    return _from_any_style(cells, blame)


def _from_iso(cells: list[str], blame: Blame) -> Array:
    try:
        dates = np.array(cells, "M8[us]")
    except ValueError:
        bad = [not _is_in_calendar(cell) for cell in cells]
        raise blame.invalid(bad, "is not a date of the calendar", cells) from None
    if max(map(len, cells)) <= len("2024-01-31 12:00:00.123456"):
        return dates
    beyond = (dates < np.datetime64("1678")) | (dates >= np.datetime64("2262"))
    blame.refuse(beyond, "is outside 1678 to 2261, the range of nanoseconds")
    return np.array(cells, "M8[ns]")


def _is_in_calendar(cell: str) -> bool:
    try:
        np.datetime64(cell, "us")
    except ValueError:
        return False
    return True


def _date_fields(cell: str) -> _Fields | None:
    for style in _DATES:
        if found := style.fullmatch(cell):
            return found.groupdict("")
    return None


def _from_any_style(cells: list[str], blame: Blame) -> Array:
    found = [_date_fields(cell) for cell in cells]
    dates = list(filter(None, found))
    if len(dates) < len(cells):
        fault = blame.invalid([not it for it in found], "is not a date of a known form", cells)
        if looks_like_date(cells[found.index(None)][:100]):
            fault.advice = f"describe it with {option('date_format')}"
        raise fault
    zoned = np.array([bool(fields["zone"]) for fields in dates])
    odd = zoned != (2 * zoned.sum() >= len(zoned))
    blame.refuse(odd, "cannot be compared, since only some of the dates have a time zone", cells)
    minutes = [_minutes_east(fields["zone"]) for fields in dates]
    blame.refuse([east is None for east in minutes], "has a time zone that does not exist", cells)
    _settle_day_and_month(dates, cells, blame)
    local = _from_iso([_as_iso(fields) for fields in dates], blame)
    return np.asarray(local - np.array(minutes, "m8[m]"))


def _settle_day_and_month(dates: list[_Fields], cells: list[str], blame: Blame) -> None:
    """A number above 12 anywhere in the column tells whether 01/02 is in January."""
    open_rows = [row for row, fields in enumerate(dates) if "first" in fields]
    pairs = [(int(dates[row]["first"]), int(dates[row]["middle"])) for row in open_rows]
    for_day = sum(middle <= 12 < first <= 31 for first, middle in pairs)
    for_month = sum(first <= 12 < middle <= 31 for first, middle in pairs)
    settled, day_first = bool(for_day or for_month), for_day >= for_month
    for row, (first, middle) in zip(open_rows, pairs, strict=True):
        if not settled and first != middle and max(first, middle) <= 12:
            raise blame.error(
                row,
                f"is {cells[row]!r}, in which the day or the month may come first; "
                f"give {option('date_format', _day_first_format(cells[row]))}, or swap %d and %m",
            )
        day, month = (first, middle) if day_first else (middle, first)
        dates[row] |= {"day": str(day), "month": str(month)}


def _day_first_format(cell: str) -> str:
    """The format of a date like 01/02/2024 10:30."""
    hour = "%I" if re.search("[ap]m", cell, re.IGNORECASE) else "%H"
    codes = iter(["%d", "%m", "%Y", hour, "%M", "%S", "%f"])
    cell = re.sub(r"(:\d\d[^-+Z]*)(Z|[-+][\d:]+)$", r"\1%z", cell)
    return re.sub("(?i)[ap]m", "%p", re.sub(r"\d+", lambda _: next(codes, ""), cell))


def _as_iso(fields: _Fields) -> str:
    month, hour = fields["month"].lower(), int(fields["hour"] or 0)
    if month in _MONTHS:
        month = str(_MONTHS.index(month) + 1)
    if fields["half"] and hour <= 12:
        hour = hour % 12 + 12 * (fields["half"].lower() == "pm")
    clock = f"{hour:02}:{fields['minute']:0>2}:{fields['second']:0>2}.{fields['part'] or 0}"
    return f"{fields['year']}-{month:0>2}-{fields['day']:0>2} {clock}"


def _minutes_east(zone: str) -> int | None:
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    hours, minutes = int(digits[:2]), int(digits[2:])
    if minutes > 59 or (hours, minutes) > (_FARTHEST_ZONE, 0):
        return None
    return (-1 if "-" in zone else 1) * (60 * hours + minutes)


def _with_format(cells: list[str], date_format: str, blame: Blame) -> Array:
    dates = [by_format(cell, date_format) for cell in cells]
    cause = f"is not a date of the given format {date_format!r}"
    blame.refuse([date is None for date in dates], cause, cells)
    return np.array(dates, "M8[us]")


def by_format(cell: str, date_format: str) -> dt.datetime | None:
    """The date in `cell`, if it has the format of `datetime.strptime`."""
    try:
        date = dt.datetime.strptime(cell, date_format)
        return date.replace(tzinfo=None) - (date.utcoffset() or dt.timedelta())
    except (ValueError, TypeError, OverflowError, re.error):
        return None
