"""The errors that users can catch, and the checks of numbers that raise them."""

import numbers
from typing import TypeGuard


class InputError(ValueError):
    """Bad input. The message names the argument, or the file, line and column."""


class InfeasibleError(InputError):
    """A schedule that the machines cannot run, or a certificate that does not prove its bound."""


def is_real(value: object) -> TypeGuard[float]:
    """Whether an option is a real number of any type. True and False are taken for mistakes."""
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def whole_number(name: str, value: object, least: int) -> int:
    """Check an option that counts something."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be an integer of at least {least}, not {value!r}")
    return int(value)
