"""Jobs on a faster machine.

Dividing processing times by the speed rounds them. So where the times are exact and the speed is a
simple fraction, a policy decides in finer ticks, in which the quotients are whole.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from wflow_fast.errors import InputError, is_real
from wflow_fast.model.arrays import in_seconds
from wflow_fast.model.instance import Instance, core_of, instance_from
from wflow_fast.policies.clock import Clocked
from wflow_kernels.support.jobs import LIMIT, Jobs

_LARGEST_DENOMINATOR = 10**6  # of a simple fraction


def checked_speed(speed: Any) -> Fraction:
    """Check the speed of a machine."""
    if not is_real(speed) or not 1e-18 <= speed <= 1e18:
        raise InputError(f"speed must be a positive number, from 1e-18 to 1e18, not {speed!r}")
    return as_fraction(float(speed))


def as_fraction(value: float) -> Fraction:
    """The simple fraction or short decimal for which a float stands, or else its own value."""
    if value.is_integer():
        return Fraction(int(value))
    readings = Fraction(value).limit_denominator(_LARGEST_DENOMINATOR), Fraction(f"{value:.12g}")
    return next((it for it in readings if float(it) == value), Fraction(value))


def at_speed(instance: Instance, speed: Fraction) -> Clocked:
    """The jobs of `instance`, with their processing times over `speed`."""
    given = Clocked.of(instance)
    if speed == 1:
        return given
    faster, jobs, (up, down) = _shortened(instance, speed), given.jobs, speed.as_integer_ratio()
    work = int(jobs.processing.sum())
    latest = max(given.horizon - work, 1)
    can_be_exact = (
        core_of(instance).units.time.exact
        and latest * up + max(work, 1) * down <= LIMIT
        and np.array_equal(core_of(instance).input_indices(), core_of(faster).input_indices())
    )
    if core_of(faster).units.time.exact or not can_be_exact:
        return Clocked.of(faster)
    exact = Jobs(jobs.release * up, jobs.processing * down, jobs.weight)
    return Clocked(faster, exact, given.tick / up, given.origin * up, given.downtime.scaled(up))


def _shortened(instance: Instance, speed: Fraction) -> Instance:
    core = core_of(instance)
    release, processing, weight = core.columns
    # In this order, a quotient that is a whole number comes out as one.
    sizes = in_seconds(processing) * float(speed.denominator) / float(speed.numerator)
    return instance_from(core.with_values((release.values, sizes, weight.values)))
