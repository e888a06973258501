"""The *forms* in which a solver takes the jobs: one for its schedule, and one for its bound."""

from typing import NamedTuple

import numpy as np

from wflow_fast.model.arrays import FLOAT_INTEGERS, Array, Column
from wflow_fast.model.downtime import Downtime, Spans, Stops
from wflow_fast.model.units import (
    Scale,
    Units,
    decimal_ticks,
    exponent_for,
    rounded_ticks,
    weight_ticks,
)
from wflow_kernels.convert.ticks import round_to_ticks
from wflow_kernels.dispatch.figures import weighted_sum
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.support.clock import NO_STOPS, Clock
from wflow_kernels.support.jobs import Jobs

_FEWEST_BITS = 3  # that finer ticks must gain; all releases then lie within a factor of 2
NEGLIGIBLE = 1e-7  # as a share of the cost, for the margin of the rounding


class Ticked(NamedTuple):
    """Jobs in ticks of work time, with the way back to the user's numbers."""

    jobs: Jobs
    units: Units
    clock: Clock = NO_STOPS

    @classmethod
    def in_work_time(cls, jobs: Jobs, units: Units, stops: Stops) -> "Ticked":
        """Of `jobs` in real time."""
        working = stops.working(jobs)
        held = weighted_sum(jobs.weight, stops.real_start(working.release) - jobs.release)
        return cls(working, units._replace(held=held), stops.clock())

    def between(self, first: int, last: int) -> "Ticked":
        """Some of the jobs, with the margins of their own rounding, and without what is held."""
        jobs, (origin, time, weight, *_) = self.jobs.between(first, last), self.units
        return Ticked(jobs, Units.of(jobs, origin, time, weight), self.clock)


def relaxed_ticks(jobs: Jobs, units: Units, spans: Spans) -> Ticked:
    """Rounded `jobs` and breaks, made no harder than the user's are a tick later.

    With breaks, no margin covers rounding up: one tick more can make a job wait through a break.
    A job that is left without work loses its weight instead, and is then in nobody's way.
    """
    release, processing, weight = jobs
    shorter = Jobs(release, np.maximum(processing - 1, 1), weight * (processing > 1))
    stops = Downtime.of(spans._replace(start=spans.start + 2), 1).stops()
    return Ticked.in_work_time(shorter, units._replace(slack=int(weight.sum())), stops)


def finer_ticks(columns: tuple[Column, Column, Column], coarse: Ticked) -> Ticked | None:
    """The jobs in ticks that count from the first release, where those prove a higher bound.

    A schedule's times must be numbers like the releases, so a distant origin makes its ticks
    coarse. A bound needs no such times.
    """
    (release, processing, weight), (jobs, units, _) = columns, coarse
    if not units.time.rounded or processing.kind == "m":
        return None
    places, has_work = units.time.places, np.flatnonzero(processing.values)
    is_real = units.time.dtype == "f8"
    # Real offsets are exact if the origin is distant enough to go on.
    offsets: Array = (
        release.values - release.least if is_real else decimal_ticks(release, places) - units.origin
    )
    exponent = exponent_for(float(offsets.max()) + processing.total * 10**places, FLOAT_INTEGERS)
    if exponent > units.time.exponent - _FEWEST_BITS:
        return None
    if units.slack <= NEGLIGIBLE * flow_cost(jobs, wsrpt(jobs)):
        return None
    starts = np.empty(len(offsets), np.int64)
    round_to_ticks(offsets.astype(np.float64), 1, exponent, True, starts)  # below 2^53, so exact
    sizes, weights = rounded_ticks(processing, places, exponent, True)[0], weight_ticks(weight)[0]
    order = has_work[np.argsort(starts[has_work], kind="stable")]
    finer = Jobs(starts[order], sizes[order], weights[order])
    scale = Scale(places, exponent, "f8", exact=False, rounded=True)
    return Ticked(finer, Units.of(finer, 0, scale, units.weight))
