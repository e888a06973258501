"""The jobs to schedule."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from wflow_fast.errors import InputError, is_real, whole_number
from wflow_fast.model.arrays import Array, Column, in_seconds, read_only
from wflow_fast.model.breaks import Breaks, checked_breaks
from wflow_fast.model.core import Core, Source
from wflow_fast.pickles import Pickled, State

_MOST_MACHINES = 10**6


class Instance(Pickled):
    """Jobs with a release time, a processing time and a weight (1 by default), in any order.

    Each argument is a list, a NumPy array, or a pandas, Polars or Arrow column, and is copied.
    Times are integers, real numbers, or datetime64 and timedelta64; beside those, plain numbers
    and the objective count seconds. `ids` label the jobs in tables, files and errors.

    The `machines` are identical. A job uses one at a time, and may move between them for free.
    Of the `breaks`, a ``(start, end)`` stops all machines and a ``(start, end, count)`` so many.
    Those that overlap add up, and flow time goes on meanwhile. They may also be a table with
    those columns.
    """

    __slots__ = ("_core",)

    def __init__(
        self,
        release: ArrayLike,
        processing: ArrayLike,
        weight: ArrayLike | None = None,
        *,
        ids: ArrayLike | None = None,
        machines: int = 1,
        breaks: Any = None,
    ) -> None:
        self._core = Core((release, processing, weight), ids)
        if type(machines) is not int or machines != 1 or breaks is not None:  # to spare ten jobs
            self._core = self._core.with_system(checked_machines(machines), checked_breaks(breaks))

    @classmethod
    def _from_source(cls, values: tuple[Any, ...], ids: Any, source: Source | None) -> "Instance":
        return instance_from(Core(values, ids, source))  # pickles of release 0.1.0 call this

    @property
    def release(self) -> Array:
        """The release times, in input order."""
        return read_only(self._core.columns[0].values)

    @property
    def processing(self) -> Array:
        """The processing times, in input order."""
        return read_only(self._core.columns[1].values)

    @property
    def weight(self) -> Array:
        """The weights, in input order."""
        return read_only(self._core.columns[2].values)

    @property
    def ids(self) -> Array | None:
        """The labels of the jobs, if any were given."""
        return None if self._core.ids is None else read_only(self._core.ids)

    @property
    def machines(self) -> int:
        """How many jobs can run at once."""
        return self._core.machines

    @property
    def breaks(self) -> list[tuple[Any, ...]]:
        """Each as ``(start, end)`` or ``(start, end, count)``, in input order."""
        return [] if self._core.breaks is None else self._core.breaks.listed()

    @property
    def resolution(self) -> float:
        """The step of time in which schedules are made, in the user's unit or in seconds."""
        return self._core.units.time.tick

    @property
    def load(self) -> float:
        """The processing over the machine time that is available between the releases.

        It is infinite where there is no such time.
        """
        release, processing, _ = self._core.columns
        span = (release.most - release.least) / _per_second(release)
        if span and len(self._core.downtime.times):
            last = int(self._core.units.ticks(release).max())
            span *= self._core.downtime.available_until(last) / max(last, 1)
        work = processing.total / _per_second(processing) / self.machines
        return work / span if span else np.inf if work else 0.0

    def with_load(self, load: float) -> "Instance":
        """The same jobs on machines of the speed that makes their `load` the given one."""
        load, present = checked_load(load), self.load
        if not 0 < present < np.inf:
            lacking = "work" if present == 0 else "two different release times"
            lacking += " outside one break" * (present > 0 and self._core.breaks is not None)
            raise InputError(f"load cannot be set for jobs without {lacking}")
        release, processing, weight = self._core.columns
        values = (release.values, in_seconds(processing) * (load / present), weight.values)
        return instance_from(self._core.with_values(values))

    def with_machines(self, machines: int) -> "Instance":
        """The same jobs on so many machines, which changes their `load`."""
        return instance_from(self._core.with_system(checked_machines(machines), self._core.breaks))

    def with_breaks(self, breaks: Any) -> "Instance":
        """The same jobs with these breaks in place of their own, which changes their `load`."""
        return instance_from(self._core.with_system(self.machines, checked_breaks(breaks)))

    def __len__(self) -> int:
        return len(self._core.columns[0].values)

    def __repr__(self) -> str:
        return f"<Instance of {len(self):,} jobs{on_machines(self)} at load {self.load:.3g}>"

    def _state(self) -> State:
        core = self._core
        values = tuple(compact(column.values) for column in core.columns)
        state = {"values": values, "ids": core.ids, "source": core.source and tuple(core.source)}
        machines = {"machines": core.machines} if self._version() > 1 else {}
        return state | machines | ({"breaks": tuple(core.breaks)} if core.breaks else {})

    def _version(self) -> int:
        return format_version(self)

    def _restore(self, state: State) -> None:
        source = state["source"] and Source(*state["source"])
        self._core = Core(state["values"], state["ids"], source)
        if "machines" in state:
            breaks = Breaks(*state["breaks"]) if state.get("breaks") else None
            self._core = self._core.with_system(state["machines"], breaks)


def core_of(instance: Instance) -> Core:
    """The inside of an instance, for the rest of the library."""
    return instance._core


def instance_from(core: Core) -> Instance:
    """The inverse of `core_of`."""
    instance = Instance.__new__(Instance)
    instance._core = core
    return instance


def checked_instance(instance: object) -> Instance:
    """Check the first argument of an entry point."""
    if not isinstance(instance, Instance):
        raise InputError(f"instance must be an Instance, not {type(instance).__name__}")
    return instance


def on_one_machine(instance: object) -> Instance:
    """`checked_instance` for the paper's algorithm."""
    if (checked := checked_instance(instance)).machines > 1:
        raise InputError(
            f"the paper's algorithm is for one machine, not {checked.machines}: its covering "
            "problem rests on earliest deadline first, which fails on several; use solve, "
            "or with_machines(1) for another problem"
        )
    return checked


def without_breaks(instance: object, subject: str) -> Instance:
    """`on_one_machine` for a `subject` that cannot describe breaks."""
    if core_of(checked := on_one_machine(instance)).breaks is not None:
        raise InputError(
            f"{subject} has no place for breaks; use geometric.solve, whose result has the "
            "reduction in work time, or with_breaks(None) for another problem"
        )
    return checked


def in_work_time(instance: Instance) -> Instance:
    """The jobs without breaks, each released earlier by the time that is lost before it."""
    core = core_of(instance)
    if core.breaks is None:
        return instance
    ticks = np.rint(core.ticks(instance.release)).astype(np.int64)
    release = core.units.times(core.stops.work_time(ticks))
    return instance_from(Core((release, instance.processing, instance.weight), core.ids))


def format_version(instance: Instance) -> int:
    """Of its JSON files and pickles: the first in which no release misreads them."""
    return 3 if core_of(instance).breaks else 2 if instance.machines > 1 else 1


def checked_load(load: object) -> float:
    """Check a rate at which work arrives."""
    if not is_real(load) or not 0 < float(load) < np.inf:
        raise InputError(f"load must be a positive number, not {load!r}")
    return float(load)


def checked_machines(machines: object) -> int:
    """Check a number of machines."""
    if (count := whole_number("machines", machines, 1)) > _MOST_MACHINES:
        raise InputError(f"machines must be at most {_MOST_MACHINES:,}, not {count:,}")
    return count


def on_machines(instance: Instance) -> str:
    """What a summary adds to the number of jobs."""
    breaks = core_of(instance).breaks
    count = 0 if breaks is None else len(breaks.start)
    machines = f" on {instance.machines:,} machines" * (instance.machines > 1)
    return machines + f" with {count:,} break{'s' * (count > 1)}" * (count > 0)


def compact(values: Array) -> Array:
    """`values` for a pickle: a long array of integers gets the narrowest type that holds it."""
    if values.dtype.kind != "i" or len(values) < 100:
        return values
    return values.astype(np.min_scalar_type(min(int(values.min()), -int(values.max()) - 1, -1)))


def _per_second(column: Column) -> int:
    return int(10**column.places) if column.kind in "mM" else 1
