"""The values of options, as people type them. Most functions are a ``type`` for argparse."""

import datetime as dt
import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from fractions import Fraction

from wflow_fast.errors import InputError
from wflow_fast.io.convert.durations import duration_in_seconds
from wflow_fast.policies.simulation import POLICIES, policy_name

_PREFIXES = ("", "k", "m", "g", "t")


def fraction(text: str) -> float:
    """A number such as 0.5 or 1/3."""
    with _expecting("a number such as 0.5 or 1/3", text):
        return real_number(text)


def share(text: str) -> float:
    """A number or a percentage."""
    with _expecting("a share such as 1% or 0.01", text):
        digits, sign, rest = text.strip().partition("%")
        return float(Decimal(digits) / 100) if sign and not rest else real_number(text)


def seconds(text: str) -> float:
    """A number of seconds, or a duration."""
    with _expecting("a time such as 30, 500ms, 2m or 1h30m", text):
        return real_number(text) if (length := _duration(text)) is None else float(length)


def quantum(text: str) -> float | dt.timedelta:
    """A number in the unit of the jobs' times, or a duration."""
    with _expecting("a number such as 4 or 0.5, or a time such as 10ms", text):
        if (length := _duration(text)) is None:
            return real_number(text)
        if (length * 10**6).denominator != 1:
            raise ValueError(text)
        return dt.timedelta(microseconds=int(length * 10**6))


def byte_count(text: str) -> int:
    """A number of bytes, perhaps with a prefix, which counts in powers of 1024."""
    with _expecting("a size such as 500M or 2G", text):
        if found := re.fullmatch(r"(\d+\.?\d*|\.\d+) *([kmgt]?)(?:i?b)?", text.strip().lower()):
            return int(Fraction(found[1]) * 1024 ** _PREFIXES.index(found[2]))
        return int(text)


def positive_count(text: str) -> int:
    """An integer of at least 1."""
    with _expecting("a whole number of at least 1", text):
        if int(text) < 1:
            raise ValueError(text)
        return int(text)


def count_or_none(text: str) -> int | None:
    """An integer, or no limit."""
    with _expecting("a whole number or 'none'", text):
        return None if text.lower() == "none" else int(text)


def count_or_all(text: str) -> int | str:
    """An integer, or all that there are."""
    with _expecting("a whole number or 'all'", text):
        return "all" if text.lower() == "all" else int(text)


def policy(text: str) -> str:
    """The name of a policy, in the user's spelling."""
    try:
        policy_name(text)
    except InputError:
        choices = ", ".join(POLICIES)
        raise ArgumentTypeError(f"invalid choice: {text!r} (choose from {choices})") from None
    return text.lower()


def policies(text: str) -> list[str]:
    """Names of policies between commas, or all."""
    return (
        list(POLICIES) if text.lower() == "all" else [policy(it.strip()) for it in text.split(",")]
    )


@contextmanager
def _expecting(wanted: str, text: str) -> Iterator[None]:
    try:
        yield
    except (ValueError, ArithmeticError):
        raise ArgumentTypeError(f"expected {wanted}, not {text!r}") from None


def real_number(text: str) -> float:
    """A decimal or a quotient. Raises `ValueError` or `ArithmeticError` for anything else."""
    return float(Fraction(text) if "/" in text else text)


def _duration(text: str) -> Fraction | None:
    """A comma may mark decimals or thousands, so no duration with one is taken."""
    return None if "," in text else duration_in_seconds(text.strip().lower())
