"""The way from the user's numbers to the kernels' integer ticks, and back.

Integers, short decimals and NumPy times are scaled by a power of ten, and lose nothing. Other
releases and processing times are rounded up to ticks, so that a schedule for the ticks is feasible
for the user's jobs. Other weights are rounded down, which only lowers the optimum.

Rounding times up raises the optimum of a busy period of k jobs by at most its weight times k + 1
ticks. For take an optimal schedule of the user's jobs, and set each deadline k + 1 ticks after the
completion. The jobs between a rounded release and a deadline had room in that interval less k
ticks, and have grown by less than k ticks, so earliest deadline first meets all the deadlines.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import FLOAT_INTEGERS, TIME_UNITS, Array, Column
from wflow_kernels.convert.ticks import NOT_DECIMAL, round_to_ticks, rounding_margins
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs

_DECIMAL_TICKS = 2**51  # below this, a float and its decimal ticks determine each other
_HEADROOM = 1 + 2**-16  # for the error of a floating-point sum, and a tick of rounding per job


class Scale(NamedTuple):
    """One tick is 10^-`places` · 2^`exponent` of the user's unit, or of a second for times."""

    places: int = 0
    exponent: int = 0
    dtype: str = "i8"  # of the user's values
    exact: bool = True  # the ticks are integers, short decimals or times, just as given
    rounded: bool = False  # some tick differs from its value

    def ratio(self) -> tuple[int, int]:
        """The size of a tick as a numerator and a denominator."""
        return 1 << max(self.exponent, 0), 10**self.places << max(-self.exponent, 0)

    @property
    def tick(self) -> float:
        """The size of a tick."""
        numerator, denominator = self.ratio()
        return numerator / denominator


WHOLE = Scale()


class Units(NamedTuple):
    """The scales of an instance. Its ticks count from `origin`, the earliest release in ticks."""

    origin: int
    time: Scale = WHOLE
    weight: Scale = WHOLE
    slack: int = 0  # rounding has raised the optimum by at most this many ticks of cost,
    excess: int = 0  # and has lowered the cost of any schedule without idling by at most this many
    held: int = 0  # the cost that work time leaves out: jobs wait for the break of their release

    @classmethod
    def of(cls, jobs: Jobs, origin: int, time: Scale, weight: Scale) -> "Units":
        """The units of `jobs`, with the margins that their rounding calls for."""
        if not (time.rounded or weight.rounded):
            return cls(origin, time, weight)
        delay, flow = rounding_margins(jobs, period_starts(jobs))
        excess = int(jobs.weight.sum()) * time.rounded + flow * weight.rounded
        return cls(origin, time, weight, delay * time.rounded, excess)

    @property
    def exact(self) -> bool:
        """Whether costs in ticks are the user's costs, but for a power of ten."""
        return self.time.exact and self.weight.exact

    def times(self, ticks: Ints) -> Array:
        """Instants in the user's units."""
        counts, time = ticks + self.origin, self.time
        if time.dtype != "f8":
            return counts.view(time.dtype)
        return counts / 10.0**time.places if time.places else np.ldexp(counts, time.exponent)

    def ticks(self, column: Column, *, instants: bool = True) -> Array:
        """The inverse of `times`: int64 if every value is on a tick, and otherwise float64."""
        origin, time = self.origin if instants else 0, self.time
        if column.kind == "f" or time.exponent:
            scaled = np.ldexp(column.values * 10.0**time.places, -time.exponent)
            nearest = np.rint(scaled)
            back = np.ldexp(nearest / 10.0**time.places, time.exponent)
            if (abs(nearest) <= FLOAT_INTEGERS).all() and (back == column.values).all():
                return nearest.astype(np.int64) - origin
            return np.asarray(scaled - origin)
        counts, shift = column.values.view(np.int64), time.places - column.places
        if shift < 0:
            whole, rest = np.divmod(counts, 10**-shift)
            return np.asarray(whole - origin + rest / 10**-shift)
        ends = [0, *(end * 10**shift for end in (column.least, column.most))]
        if max(map(abs, ends)) >= 2**63 or max(abs(end - origin) for end in ends[1:]) > LIMIT:
            return counts * 10.0**shift - origin
        return _times_ten(counts, shift) - origin

    def cost(self, ticks: int) -> int | float:
        """A weighted flow time in the user's units; after rounding, a close upper bound on it."""
        if self.time is WHOLE is self.weight:
            return ticks + self.held
        numerator, denominator = self._cost_ratio(ticks + self.held + self.excess)
        return numerator if denominator == 1 and self.exact else numerator / denominator

    def bound(self, ticks: int | Fraction) -> int | float:
        """A lower bound for the kernels' jobs, as one for the user's."""
        if self.exact and type(ticks) is int:
            return self.cost(ticks)
        exact = max(ticks + self.held - self.slack, 0) * Fraction(*self._cost_ratio(1))
        below = math.nextafter(float(exact), 0) if float(exact) > exact else float(exact)
        # Beyond 2^53, an integer loses less than a float.
        return max(self.cost(math.floor(ticks)), below) if self.exact else below

    def ticks_of_cost(self, cost: int | float) -> int:
        """The least cost in ticks that is no less than the user's `cost`."""
        ticks = Fraction(cost) / Fraction(*self._cost_ratio(1))
        return round(ticks) if self.exact and self.cost(round(ticks)) == cost else math.ceil(ticks)

    def _cost_ratio(self, ticks: int) -> tuple[int, int]:
        (time, per_time), (weight, per_weight) = self.time.ratio(), self.weight.ratio()
        return ticks * time * weight, per_time * per_weight


def time_ticks(release: Column, processing: Column) -> tuple[Ints, Ints, Scale]:
    """Releases and processing times in ticks, which may be the columns' own arrays."""
    if release.kind == processing.kind == "i":
        if release.least < 0 or release.most + processing.total > LIMIT:
            _require_room(release, processing, 0)
        return release.values, processing.values, WHOLE
    if release.kind in "mM" or (release.kind == "i" and release.magnitude > FLOAT_INTEGERS):
        return _counter_ticks(release, processing)
    reach = max(release.magnitude, abs(release.most + processing.total))
    places = max(release.places, processing.places)
    if places != NOT_DECIMAL and reach * 10**places <= _DECIMAL_TICKS:
        scale = Scale(places, dtype="f8")
        return decimal_ticks(release, places), decimal_ticks(processing, places), scale
    exponent = exponent_for(max(reach, processing.most), FLOAT_INTEGERS)
    starts, moved = rounded_ticks(release, 0, exponent, upward=True)
    sizes, grown = rounded_ticks(processing, 0, exponent, upward=True)
    return starts, sizes, Scale(0, exponent, "f8", exact=False, rounded=moved or grown)


def weight_ticks(weight: Column) -> tuple[Ints, Scale]:
    """Weights in ticks, which may be the column's own array."""
    if weight.kind == "i":
        if weight.total > LIMIT:
            raise InputError(f"the weights add up to {weight.total}, and must stay below 2^62")
        return weight.values, WHOLE
    if weight.places != NOT_DECIMAL and weight.total * 10**weight.places < LIMIT // 2:
        return decimal_ticks(weight, weight.places), Scale(weight.places, dtype="f8")
    exponent = exponent_for(weight.total, LIMIT + 1)
    ticks, rounded = rounded_ticks(weight, 0, exponent, upward=False)
    return ticks, Scale(0, exponent, "f8", exact=False, rounded=rounded)


def _counter_ticks(release: Column, processing: Column) -> tuple[Ints, Ints, Scale]:
    """Ticks for releases that floats cannot hold: NumPy times, and integers beyond 2^53."""
    places = 0
    if release.kind != "i":
        usable = [places for places in TIME_UNITS if places >= release.places]
        roomy = [places for places in usable if _has_room(release, processing, places)] or usable
        places = next((places for places in roomy if places >= processing.places), roomy[-1])
    _require_room(release, processing, places)
    exact = processing.places <= places
    if exact:
        sizes, rounded = decimal_ticks(processing, places), False
    elif processing.kind == "m":
        sizes, rounded = (
            -(-processing.values.view(np.int64) // 10 ** (processing.places - places)),
            True,
        )
    else:
        sizes, rounded = rounded_ticks(processing, places, 0, upward=True)
    dtype = "i8" if release.kind == "i" else f"{release.kind}8[{TIME_UNITS[places]}]"
    return decimal_ticks(release, places), sizes, Scale(places, 0, dtype, exact, rounded)


def _has_room(release: Column, processing: Column, places: int) -> bool:
    """Whether a schedule that never idles needlessly fits in ticks of 10^-`places`."""
    work = processing.total * 10 ** (places - (processing.places if processing.kind == "m" else 0))
    if isinstance(work, float):
        work = int(work * _HEADROOM) + len(processing.values)
    factor: int = 10 ** (places - release.places)
    first, last = release.least * factor, release.most * factor + work
    return bool(last - first <= LIMIT and first >= -(2**63) and last < 2**63)


def _require_room(release: Column, processing: Column, places: int) -> None:
    if not _has_room(release, processing, places):
        unit = TIME_UNITS[places] if release.kind in "mM" else "units"
        raise InputError(
            f"the span of the releases plus all processing must stay below 2^62 {unit}, "
            f"and the last completion below 2^63 {unit}; use a coarser unit of time"
        )


def exponent_for(reach: float, most_ticks: int) -> int:
    """The least e for which `reach` is safely below `most_ticks` (a power of two) ticks of 2^e."""
    return max(math.frexp(reach * _HEADROOM)[1] - (most_ticks.bit_length() - 1), -1074)


def _times_ten(counts: Ints, power: int) -> Ints:
    # A factor beyond 64 bits meets zeros only, since callers know that the products fit.
    return counts * 10 ** min(power, 18) if power else counts


def decimal_ticks(column: Column, places: int) -> Ints:
    if column.kind == "f":
        counts = np.rint(column.values * 10.0**column.places).astype(np.int64)
    else:
        counts = column.values.view(np.int64)
    return _times_ten(counts, places - column.places)


def rounded_ticks(column: Column, places: int, exponent: int, upward: bool) -> tuple[Ints, bool]:
    values = column.values.astype(np.float64, copy=False)
    huge = column.kind == "i" and column.most > FLOAT_INTEGERS
    if huge:  # only processing times get here, and they must not shrink
        shrunk = values.astype(np.uint64) < column.values.astype(np.uint64)
        values = np.where(shrunk, np.nextafter(values, np.inf), values)
    ticks = np.empty(len(values), np.int64)
    return ticks, round_to_ticks(values, 10**places, exponent, upward, ticks) or huge
