"""What an `Instance` holds inside. All other parts of the library read it through `core_of`."""

import copy
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import Array, Column, Locate, as_column, as_vector, in_seconds, refuse
from wflow_fast.model.breaks import Breaks
from wflow_fast.model.downtime import NEVER_STOPPED, NO_DOWNTIME, NO_SPANS, Downtime, Spans
from wflow_fast.model.forms import Ticked, finer_ticks, relaxed_ticks
from wflow_fast.model.sums import sum_of_reals
from wflow_fast.model.units import Scale, Units, time_ticks, weight_ticks
from wflow_kernels.convert.ticks import survey_integers
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.machines.roster import Roster
from wflow_kernels.support.jobs import Ints, Jobs

# Weights that follow from the processing time p, by their names and their formulas.
WEIGHT_RULES = ("stretch", "1/p", "size", "p", "equal")


class Source(NamedTuple):
    """What a summary says about the table from which an instance was read."""

    columns: dict[str, str]  # the name of the column that was used for each argument
    notes: tuple[str, ...] = ()


class Core:
    """The checked input, and the same jobs as the kernels take them.

    Attributes
    ----------
    columns
        Release, processing and weight in the user's units and order.
    jobs
        The jobs with work to do, in ticks, sorted by release.
    order
        The input index of each of `jobs`, or None where that is its own position.
    units
        The way back from ticks.
    breaks, spans
        The breaks as given, if any; and in ticks, rounded outwards.
    downtime, stops
        How many machines these take at each time, and when they take all.
    working
        `jobs` in work time. On one machine, any schedule of these keeps out of the breaks.
    """

    __slots__ = (
        "breaks",
        "columns",
        "downtime",
        "ids",
        "jobs",
        "machines",
        "order",
        "source",
        "spans",
        "stops",
        "units",
        "working",
    )

    def __init__(
        self,
        values: tuple[Any, ...],
        ids: Any = None,
        source: Source | None = None,
        locate: Locate | None = None,
    ) -> None:
        """Check the three `values`; a reader can `locate` a bad one in its file."""
        self.source, self.machines = source, 1
        self.ids = None if ids is None else _copy_ids(ids)
        release, processing, _ = self.columns = _checked_columns(values, locate or self.name_value)
        if self.ids is not None and len(self.ids) != len(release.values):
            raise _unequal_lengths("ids", len(self.ids), len(release.values))
        self.breaks: Breaks | None = None
        self.spans, self.downtime, self.stops = NO_SPANS, NO_DOWNTIME, NEVER_STOPPED
        self._enter_ticks(*time_ticks(release, processing))

    def _enter_ticks(self, starts: Ints, sizes: Ints, time_scale: Scale) -> None:
        release, processing, weight = self.columns
        weights, weight_scale = weight_ticks(weight)
        origin, ascending = int(release.least), release.ascending
        if starts is not release.values:
            origin, _, _, ascending = survey_integers(starts)
        self.order: Ints | None = None
        if ascending and (processing.least > 0 or not len(starts)):
            self.jobs = Jobs(starts - origin if origin else starts, sizes, weights)
        else:
            order = np.argsort(starts, kind="stable")
            self.order = order = order if processing.least > 0 else order[sizes[order] > 0]
            self.jobs = Jobs(starts[order] - origin, sizes[order], weights[order])
        self.units = Units.of(self.jobs, origin, time_scale, weight_scale)
        self.working = self.jobs

    def with_system(self, machines: int, breaks: Breaks | None) -> "Core":
        """The same jobs on so many `machines`. Other `breaks` may need other ticks."""
        core = copy.copy(self)
        if breaks is not self.breaks:
            core._enter_breaks(breaks)
        core.machines, core.downtime = machines, NO_DOWNTIME._replace(machines=machines)
        core.stops, core.working = NEVER_STOPPED, core.jobs
        if breaks is not None:
            breaks.require_machines(machines)
            core.downtime = Downtime.of(core.spans, machines)
            core.stops = core.downtime.stops()
            core.working = core.stops.working(core.jobs)
        return core

    def _enter_breaks(self, breaks: Breaks | None) -> None:
        (release, processing, _), count = self.columns, len(self.columns[0].values)
        self.breaks, self.spans = breaks, NO_SPANS
        if breaks is None or not count:
            self._enter_ticks(*time_ticks(release, processing))
            return
        instants = breaks.beside(release)
        ticks, sizes, scale = time_ticks(instants, processing)
        self._enter_ticks(ticks[:count].copy(), sizes, scale)
        start, end = np.split(ticks[count:] - self.units.origin, 2)
        given = np.split(instants.values[count:], 2)
        if scale.rounded:  # upwards, which a start must not be
            start = start - (self.units.times(start) != given[0])
        self.spans = Spans(start, np.where(given[0] == given[1], start, end), breaks.taken)
        if self.units.weight.rounded:  # each job may wait through all breaks
            excess = self.units.excess + count * max(int(end.max()), 0)
            self.units = self.units._replace(excess=excess)

    def with_values(self, values: tuple[Any, ...]) -> "Core":
        """Other times or weights for the same jobs, machines and breaks."""
        return Core(values, self.ids, self.source).with_system(self.machines, self.breaks)

    @property
    def horizon(self) -> int:
        """That of `jobs`, around the breaks."""
        return self.downtime.horizon(self.jobs)

    @property
    def usable_machines(self) -> int:
        """No more than there are jobs, and at least 1."""
        return max(min(self.machines, len(self.jobs.release)), 1)

    def roster(self) -> Roster:
        """Of the usable machines."""
        return self.downtime.roster(self.usable_machines)

    def by_release(self, values: Array) -> Array:
        """Of `values` in input order, those of `jobs`."""
        return values if self.order is None else values[self.order]

    def input_indices(self) -> Ints:
        """The input index of each of `jobs`."""
        return np.arange(len(self.jobs.release)) if self.order is None else self.order

    def forms(self) -> list[Ticked]:
        """For one machine: the jobs in the ticks of schedules, and of bounds if those differ."""
        if not len(self.stops.at):
            coarse = Ticked(self.jobs, self.units)
            finer = finer_ticks(self.columns, coarse)
            return [coarse] if finer is None else [coarse, finer]
        own = Ticked.in_work_time(self.jobs, self.units, self.stops)
        if not self.units.time.rounded:
            return [own]
        return [own, relaxed_ticks(self.jobs, self.units, self.spans)]

    def name(self, job: int) -> str:
        """A job by its input index, as messages name it."""
        if self.ids is None or job >= len(self.ids):
            return f"job {job}"
        return f"job {job} (id {self.ids[job : job + 1].tolist()[0]!r})"

    def name_value(self, argument: str, job: int) -> str:
        return f"{argument} of {self.name(job)}"

    def flow_of(self, completion: Array) -> Array:
        """The flow times for completion times in the user's units, in input order."""
        units, release = self.units, self.columns[0]
        if units.time.dtype == "f8" and units.time.exact:  # 0.3 − 0.1 must be 0.2
            return np.asarray(
                (self.ticks(completion) - units.ticks(release)) / 10.0**units.time.places
            )
        return np.asarray(completion - release.values)

    def cost_of(self, completion: Array) -> int | float:
        """The weighted flow time for completion times in the user's units, in input order."""
        if self.units.exact and (ends := self.ticks(completion)).dtype.kind == "i":
            return self.units.cost(flow_cost(self.jobs, self.by_release(ends)))
        flow = self.flow_of(completion)
        flow = (
            flow / np.timedelta64(1, "s")
            if flow.dtype.kind == "m"
            else flow.astype(float, copy=False)
        )
        return sum_of_reals(self.columns[2].values * flow)

    def ticks(self, completion: Array) -> Array:
        return self.units.ticks(as_column("completion", completion, self.name_value))


def _checked_columns(values: tuple[Any, ...], locate: Locate) -> tuple[Column, Column, Column]:
    release = as_column("release", values[0], locate)
    processing = as_column("processing", values[1], locate)
    count = len(release.values)
    if values[2] is None:
        weight = Column(np.ones(count, np.int64), "i", 1, 1, count, 0)
    elif isinstance(values[2], str):
        weight = as_column("weight", _weights_by_rule(values[2], processing), locate)
    else:
        weight = as_column("weight", values[2], locate)
    for name, column, wrong_kinds in (("processing", processing, "M"), ("weight", weight, "mM")):
        if len(column.values) != count:
            raise _unequal_lengths(name, len(column.values), count)
        if column.kind in wrong_kinds:
            raise InputError(f"{locate(name, 0)} is a date or time, not an amount")
        if column.least < 0:
            below = column.values < np.zeros((), column.values.dtype)
            refuse(name, column.values, below, "is negative", locate)
    if processing.kind == "m" and release.kind not in "mM":
        processing = as_column("processing", in_seconds(processing), locate)
    return release, processing, weight


def _weights_by_rule(rule: str, processing: Column) -> Array:
    if rule not in WEIGHT_RULES:
        raise InputError(f"weight must be a sequence, 'stretch', 'size' or 'equal', not {rule!r}")
    if rule == "equal" or processing.kind == "M":  # dates are refused as processing times
        return np.ones(len(processing.values), np.int64)
    sizes = in_seconds(processing)
    if rule in ("size", "p"):
        return sizes
    with np.errstate(over="ignore"):  # an infinite weight is refused with its job
        return np.divide(1, sizes, out=np.zeros(len(sizes)), where=sizes > 0)


def _unequal_lengths(name: str, length: int, count: int) -> InputError:
    lacking = name if length < count else "release"
    return InputError(
        f"release and {name} differ in length ({count} and {length}): "
        f"job {min(length, count)} has no {lacking}"
    )


def _copy_ids(ids: Any) -> Array:
    if isinstance(ids, list | tuple):
        # Objects, since NumPy would pad all text to the longest, and change numbers beside it.
        fit = all(type(label) is int and abs(label) < 2**63 for label in ids)
        return np.fromiter(ids, np.int64 if fit else object, len(ids))
    array = as_vector("ids", ids)
    if array.dtype.kind in "mM":
        array = array.astype(str)
    return array.astype(array.dtype if array.dtype.kind in "iuf" else object)
