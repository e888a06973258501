"""The jobs to schedule."""

import numbers
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import (
    Array,
    Column,
    Locate,
    as_column,
    as_vector,
    in_seconds,
    read_only,
    refuse,
)
from wflow_fast.model.units import Ticked, Units, finer_ticks, time_ticks, weight_ticks
from wflow_kernels.convert.ticks import survey_integers
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.support.jobs import Ints, Jobs


class Source(NamedTuple):
    """What a summary says about the table from which an instance was read."""

    columns: dict[str, str]  # the name of the column that was used for each argument
    notes: tuple[str, ...] = ()


class Instance:
    """Jobs with a release time, a processing time and a weight (1 by default), in any order.

    Each argument is a list, a NumPy array, or a pandas, Polars or Arrow column, and is copied.
    Times are integers, real numbers, or datetime64 and timedelta64; beside those, plain numbers
    and the objective count seconds. `ids` label the jobs in tables, files and errors.
    """

    # Solvers see `_jobs`: the jobs with work to do, in ticks, sorted by release. `_order` holds
    # the input index of each, or None where that is its own position.
    __slots__ = ("_columns", "_ids", "_jobs", "_order", "_source", "_units")

    def __init__(
        self,
        release: ArrayLike,
        processing: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        ids: ArrayLike | None = None,
    ) -> None:
        self._source: Source | None = None
        self._fill((release, processing, weight), ids, self._name_value)

    @classmethod
    def _from_source(
        cls, values: tuple[Any, ...], ids: Any, source: Source | None, locate: Locate | None = None
    ) -> Self:
        """Like the constructor, for a reader that can `locate` a bad value in its file."""
        instance = cls.__new__(cls)
        instance._source = source
        instance._fill(values, ids, locate or instance._name_value)
        return instance

    def _fill(self, values: tuple[Any, ...], ids: Any, locate: Locate) -> None:
        self._ids = None if ids is None else _copy_ids(ids)
        release, processing, weight = self._columns = _checked_columns(values, locate)
        if self._ids is not None and len(self._ids) != len(self):
            raise _unequal_lengths("ids", len(self._ids), len(self))
        starts, sizes, time_scale = time_ticks(release, processing)
        weights, weight_scale = weight_ticks(weight)
        origin, ascending = int(release.least), release.ascending
        if starts is not release.values:
            origin, _, _, ascending = survey_integers(starts)
        self._order: Ints | None = None
        if ascending and (processing.least > 0 or not len(starts)):
            self._jobs = Jobs(starts - origin if origin else starts, sizes, weights)
        else:
            order = np.argsort(starts, kind="stable")
            self._order = order = order if processing.least > 0 else order[sizes[order] > 0]
            self._jobs = Jobs(starts[order] - origin, sizes[order], weights[order])
        self._units = Units.of(self._jobs, origin, time_scale, weight_scale)

    @property
    def release(self) -> Array:
        """The release times, in input order."""
        return read_only(self._columns[0].values)

    @property
    def processing(self) -> Array:
        """The processing times, in input order."""
        return read_only(self._columns[1].values)

    @property
    def weight(self) -> Array:
        """The weights, in input order."""
        return read_only(self._columns[2].values)

    @property
    def ids(self) -> Array | None:
        """The labels of the jobs, if any were given."""
        return None if self._ids is None else read_only(self._ids)

    @property
    def resolution(self) -> float:
        """The step of time in which schedules are made, in the user's unit or in seconds."""
        return self._units.time.tick

    @property
    def load(self) -> float:
        """All processing over the span of the releases; infinite if they coincide."""
        release, processing, _ = self._columns
        span = (release.most - release.least) / _per_second(release)
        work = processing.total / _per_second(processing)
        return work / span if span else np.inf if work else 0.0

    def with_load(self, load: float) -> "Instance":
        """The same jobs on a machine of the speed that makes their `load` the given one."""
        load, present = checked_load(load), self.load
        if not 0 < present < np.inf:
            lacking = "work" if present == 0 else "two different release times"
            raise InputError(f"load cannot be set for jobs without {lacking}")
        release, processing, weight = self._columns
        sizes = in_seconds(processing) if processing.kind == "m" else processing.values
        values = (release.values, sizes * (load / present), weight.values)
        return Instance._from_source(values, self._ids, self._source)

    def __len__(self) -> int:
        return len(self._columns[0].values)

    def __repr__(self) -> str:
        return f"<Instance of {len(self):,} jobs at load {self.load:.3g}>"

    def __reduce__(self) -> tuple[Any, ...]:
        values = tuple(compact(column.values) for column in self._columns)
        return self._from_source, (values, self._ids, self._source)

    def _forms(self) -> list[Ticked]:
        """The jobs in the ticks of schedules, and then in those of bounds if these are finer."""
        coarse = Ticked(self._jobs, self._units)
        finer = finer_ticks(self._columns, coarse)
        return [coarse] if finer is None else [coarse, finer]

    def _name(self, job: int) -> str:
        """A job by its input index, as messages name it."""
        if self._ids is None or job >= len(self._ids):
            return f"job {job}"
        return f"job {job} (id {self._ids[job : job + 1].tolist()[0]!r})"

    def _name_value(self, argument: str, job: int) -> str:
        return f"{argument} of {self._name(job)}"

    def _flow_of(self, completion: Array) -> Array:
        """The flow times for completion times in the user's units, in input order."""
        units, release = self._units, self._columns[0]
        if units.time.dtype == "f8" and units.time.exact:  # 0.3 − 0.1 must be 0.2
            return np.asarray(
                (self._ticks(completion) - units.ticks(release)) / 10.0**units.time.places
            )
        return np.asarray(completion - release.values)

    def _cost_of(self, completion: Array) -> int | float:
        """The weighted flow time for completion times in the user's units, in input order."""
        if self._units.exact and (ends := self._ticks(completion)).dtype.kind == "i":
            ends = ends if self._order is None else ends[self._order]
            return self._units.cost(flow_cost(self._jobs, ends))
        flow = self._flow_of(completion)
        flow = (
            flow / np.timedelta64(1, "s")
            if flow.dtype.kind == "m"
            else flow.astype(float, copy=False)
        )
        return float((self._columns[2].values * flow).sum())

    def _ticks(self, completion: Array) -> Array:
        return self._units.ticks(as_column("completion", completion, self._name_value))


def checked_instance(instance: object) -> Instance:
    """Check the first argument of an entry point."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
    return instance


def checked_load(load: object) -> float:
    """Check a rate at which work arrives."""
    if isinstance(load, bool) or not isinstance(load, numbers.Real) or not 0 < float(load) < np.inf:
        raise InputError(f"load must be a positive number, not {load!r}")
    return float(load)


def compact(values: Array) -> Array:
    """`values` for a pickle: a long array of integers gets the narrowest type that holds it."""
    if values.dtype.kind != "i" or len(values) < 100:
        return values
    return values.astype(np.min_scalar_type(min(int(values.min()), -int(values.max()) - 1, -1)))


def _checked_columns(values: tuple[Any, ...], locate: Locate) -> tuple[Column, Column, Column]:
    release = as_column("release", values[0], locate)
    processing = as_column("processing", values[1], locate)
    count = len(release.values)
    if values[2] is None:
        weight = Column(np.ones(count, np.int64), "i", 1, 1, count, 0)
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


def _per_second(column: Column) -> int:
    return int(10**column.places) if column.kind in "mM" else 1
