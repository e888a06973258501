"""Units of time, and durations in text: 1:02:03, 1m 30s and PT90S."""

import re
from fractions import Fraction

import numpy as np

from wflow_fast.io.cells import Blame
from wflow_fast.io.messages import option, unclear_mark
from wflow_fast.model.arrays import Array

_SECOND = 10**9
NANOSECONDS = {
    name: size
    for names, size in {
        "ns nsec nanos nanosecond nanoseconds": 1,
        "us μs usec usecs micros microsecond microseconds": 10**3,
        "ms msec msecs millis millisecond milliseconds": 10**6,
        "s sec secs second seconds": _SECOND,
        "min mins minute minutes": 60 * _SECOND,
        "h hr hrs hour hours": 3600 * _SECOND,
        "d day days": 86_400 * _SECOND,
        "wk wks week weeks": 604_800 * _SECOND,
        # German, French, Spanish and Portuguese
        "sekunden secondes segundos": _SECOND,
        "minuten minutos": 60 * _SECOND,
        "stunden heures horas": 3600 * _SECOND,
        "tage jours días dias": 86_400 * _SECOND,
        "wochen semaines semanas": 604_800 * _SECOND,
    }.items()
    for name in names.split()
}
# After a number, programs write minutes and weeks with one letter. In a name, these say too little.
_SUFFIXES = NANOSECONDS | {"m": NANOSECONDS["min"], "w": NANOSECONDS["week"]}
_HAVE_UNITS = ("release", "processing")  # the roles with an option for it
_SHORT_CLOCKS = {"h:mm": 60, "hh:mm": 60, "m:ss": 1, "mm:ss": 1}  # seconds in the last part

# Days come first as Slurm, pandas and Python write them.
_CLOCK = re.compile(
    r"(?:(\d{1,5})(?:-| days?,? ))?"
    r"(?:(\d{1,6}):(?=[0-5]\d:))?(\d{1,6}):([0-5]\d)(?:[.,](\d{1,9}))?",
    re.ASCII,
)
_AMOUNT = r"(?:[0-9]{1,20}(?:[.,][0-9]{1,20})?|\.[0-9]{1,20})"
_PART = re.compile(rf"({_AMOUNT}) ?([a-zμ]+)(?:,? and |,? |(?=\d)|$)")
_ISO = re.compile(rf"p((?:{_AMOUNT}[wd])*)(?:t((?:{_AMOUNT}[hms])+))?")
_MAY_BE_GROUPED = re.compile(r"(?<![\d.])[1-9]\d{0,2},\d{3} ?[^\d ]")


def seconds_in(unit: str) -> Fraction | None:
    """The length of a unit such as "ms" or "8h"; None if it is unknown."""
    length = NANOSECONDS.get(unit.casefold()) or _with_units(unit)
    return Fraction(length, _SECOND) if length else None


def is_unit(unit: str) -> bool:
    """Whether `unit` has a length, or tells how to read 1:30."""
    return unit in _SHORT_CLOCKS or seconds_in(unit) is not None


def is_duration(cell: str) -> bool:
    """Whether `cell` is a duration in any of the styles."""
    cell = cell.removeprefix("-")
    return _CLOCK.fullmatch(cell) is not None or _with_units(cell) is not None


def duration_in_seconds(text: str) -> Fraction | None:
    """The length of a duration that needs no unit beside it, such as 1h30m or 1:30:00."""
    clock = _CLOCK.fullmatch(text)
    length = _on_clock(clock, 1) if clock and clock[2] else _with_units(text)
    return None if length is None else Fraction(length, _SECOND)


def parse_durations(cells: list[str], blame: Blame, unit: str, decimal: str | None) -> Array:
    """A column as timedelta64. `unit` is that of bare numbers, or "h:mm" or "m:ss"."""
    distinct = dict.fromkeys(cells)
    if unit not in _SHORT_CLOCKS and any(re.fullmatch(r"\d+:\d\d[.,]\d+", c) for c in distinct):
        unit = "m:ss"  # nobody writes a fraction after hours and minutes
    lengths = {}
    for cell in distinct:
        try:
            length = _nanoseconds(cell.removeprefix("-"), unit, decimal, blame.role)
        except ValueError as doubt:
            raise blame.error(cells.index(cell), str(doubt)) from None
        if length is not None and length < 2**63:
            lengths[cell] = -length if cell.startswith("-") else length
    if len(lengths) < len(distinct):
        bad = [cell not in lengths for cell in cells]
        raise blame.invalid(bad, "is not a duration like 1:02:03 or 1m 30s", cells)
    return np.array([lengths[cell] for cell in cells], "m8[ns]")


def _nanoseconds(cell: str, unit: str, decimal: str | None, role: str) -> int | None:
    """None for what is no duration; raises `ValueError` for one that an option must settle."""
    if clock := _CLOCK.fullmatch(cell):
        step = 1 if clock[2] else _SHORT_CLOCKS.get(unit)
        if step is None:
            raise ValueError(f"is {cell!r}, which may be h:mm or m:ss; {_clock_advice(role)}")
        return _on_clock(clock, step)
    if decimal is not None:
        cell = re.sub(rf"(?<=\d)[{'.' if decimal == ',' else ','}](?=\d{{3}}(?!\d))", "", cell)
    elif _MAY_BE_GROUPED.search(cell + "s"):
        raise ValueError(unclear_mark(cell))
    if not re.fullmatch(_AMOUNT, cell):
        return _with_units(cell)
    amount, size = Fraction(cell.replace(",", ".")), seconds_in(unit)
    if amount and size is None:
        advice = f"; give the unit of such numbers with {option(role + '_unit')}"
        raise ValueError(
            f"is not a duration like the others: {cell!r}{advice * (role in _HAVE_UNITS)}"
        )
    return round(amount * (size or 0) * _SECOND)


def _on_clock(clock: re.Match[str], step: int) -> int:
    """The nanoseconds of a `_CLOCK`, whose last part counts steps of so many seconds."""
    days, hours, minutes, seconds, part = clock.groups("0")
    whole = (int(hours) * 60 + int(minutes)) * 60 + int(seconds)
    return int(days) * NANOSECONDS["d"] + step * (whole * _SECOND + int(part.ljust(9, "0")))


def _clock_advice(role: str) -> str:
    if role == "processing":
        return f"say which with {option('processing_unit', 'h:mm')} or --processing-unit m:ss"
    return f"say which with {option('date_format', '%H:%M')} or --date-format %M:%S"


def _with_units(cell: str) -> int | None:
    """Nanoseconds in amounts of ever smaller units; months and years have no fixed length."""
    if re.fullmatch(rf"{_AMOUNT} ?M", cell):  # a million, or months
        return None
    text = cell.casefold()
    if iso := _ISO.fullmatch(text):
        text = "".join(iso.groups(""))
    total, at, previous = 0, 0, 2**63
    while at < len(text):
        part = _PART.match(text, at)
        if part is None or _SUFFIXES.get(part[2], previous) >= previous:
            return None
        whole, _, places = part[1].replace(",", ".").partition(".")
        at, previous, scale = part.end(), _SUFFIXES[part[2]], 10 ** len(places)
        total += (int(whole + places) * previous + scale // 2) // scale
    return total if text else None
