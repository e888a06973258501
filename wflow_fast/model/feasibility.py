"""Checks of times that come from outside, against the jobs as the user gave them."""

import math
import numbers
from dataclasses import replace
from typing import Any

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.model.arrays import Array, Column, Locate, as_column, as_durations, in_seconds
from wflow_fast.model.core import Core
from wflow_fast.model.instance import Instance, core_of
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.support.jobs import Ints

_RELATIVE_NOISE = 1e-9  # of the longest processing time


def time_column(instance: Instance, name: str, values: Any, locate: Locate) -> Column:
    """Check that `values` are instants of the sort that the releases are."""
    column, expected = as_column(name, values, locate), core_of(instance).columns[0].kind
    if len(column.values) and (column.kind == "M") != (expected == "M"):
        sorts = ("dates", "not") if expected == "M" else ("not dates", "dates")
        raise InputError(f"the releases are {sorts[0]}, but the {name} times are {sorts[1]}")
    if column.kind == "m" and expected != "m":
        return as_column(name, in_seconds(column), locate)
    return column


def tolerance_in_ticks(instance: Instance, tolerance: float | None, *ticks: Array) -> float:
    """By how much times, which have been converted to `ticks`, may miss."""
    time = core_of(instance).units.time
    if tolerance is not None and not (isinstance(tolerance, numbers.Real) and tolerance >= 0):
        raise InputError(f"tolerance must be a number of at least 0, not {tolerance!r}")
    asked = min(float(tolerance or 0) / time.tick, 2.0**64)
    on_ticks = all(array.dtype.kind == "i" for array in ticks)
    if time.exact and on_ticks:
        return asked
    jobs = core_of(instance).working
    if not len(jobs.release):
        return max(asked, 1.0)
    # Every job and break of a busy period may add an error of rounding: ours, and a simulator's.
    starts = period_starts(jobs)
    begins = jobs.release[starts[:-1]]
    ends = begins + np.add.reduceat(jobs.processing, starts[:-1])
    stops = np.diff(np.searchsorted(core_of(instance).stops.at, [begins, ends]), axis=0)
    errors = int((np.diff(starts) + stops).max()) + 16
    step = 0.0 if on_ticks else _float_step(core_of(instance))
    unavoidable = 4 * errors * (step if time.exact else max(step, 1.0))
    noise = _RELATIVE_NOISE * int(jobs.processing.max()) if tolerance is None else asked
    return unavoidable + noise


def checked_pieces(
    instance: Instance, pieces: tuple[Any, Any, Any, Any], tolerance: float | None
) -> tuple[Ints, Array, Array, Ints | None]:
    """The job, start, end and machine, if it is given, of feasible `pieces`, in time order."""
    job = _indices("job", pieces[0], len(instance))
    start = time_column(instance, "start", pieces[1], _name_piece)
    end = time_column(instance, "end", pieces[2], _name_piece)
    if not len(job) == len(start.values) == len(end.values):
        lengths = f"{len(job)}, {len(start.values)} and {len(end.values)}"
        raise InputError(f"job, start and end differ in length ({lengths})")
    machine = None if pieces[3] is None else _indices("machine", pieces[3], instance.machines)
    if machine is not None and len(machine) != len(job):
        raise InputError(f"machine has {len(machine)} values for {len(job)} pieces")
    order = np.argsort(start.values, kind="stable")
    start, end = (replace(column, values=column.values[order]) for column in (start, end))
    job, machine = job[order], None if machine is None else machine[order]
    _check(instance, (job, start, end, machine), tolerance)
    return job, start.values, end.values, machine


def are_first_starts(instance: Instance, start: Any, end: Any, tolerance: float | None) -> bool:
    """Whether a start and an end for each job enclose preemptions, and are not one piece.

    That is so if some jobs take longer than their processing times, and each of them shares its
    span with another job. Raises `InfeasibleError` if one then starts before its release.
    """
    core = core_of(instance)
    start = time_column(instance, "start", start, core.name_value)
    end = time_column(instance, "end", end, core.name_value)
    starts, ends = core.units.ticks(start), core.units.ticks(end)
    slack = tolerance_in_ticks(instance, tolerance, starts, ends)
    is_long = ends - starts - core.units.ticks(core.columns[1], instants=False) > slack
    begun = np.searchsorted(np.sort(starts), ends[is_long], "left")
    over = np.searchsorted(np.sort(ends), starts[is_long], "right")
    if not is_long.any() or (begun - over < 2).any():
        return False
    _require_released(instance, np.arange(len(instance)), start, slack)
    return True


def last_ends(instance: Instance, job: Ints, end: Array) -> Array:
    """The completion times that pieces in time order give; without work, the release."""
    release, processing, _ = core_of(instance).columns
    if not len(job):
        return release.values.copy()
    last = np.full(len(instance), -1)
    np.maximum.at(last, job, np.arange(len(job)))
    worked = (last >= 0) & (processing.values.astype(bool))
    return np.where(worked, like_releases(instance, end[last]), release.values)


def like_releases(instance: Instance, times: Array) -> Array:
    """Turn seconds into durations if the releases are durations."""
    core = core_of(instance)
    if core.columns[0].kind == "m" and times.dtype.kind != "m":
        return as_durations(times, core.columns[0], core.units.time.places)
    return times


def _float_step(core: Core) -> float:
    """The widest step between two floats among the times of a schedule, in ticks."""
    origin = abs(core.units.origin) if core.units.time.dtype in ("f8", "i8") else 0
    return math.ulp(origin + core.horizon)


def _name_piece(argument: str, piece: int) -> str:
    return f"{argument} of piece {piece}"


def _indices(name: str, values: Any, count: int) -> Ints:
    column = as_column(name, values, _name_piece)
    if column.kind != "i":
        raise InputError(f"{name} must hold the integer index of a {name} for each piece")
    if len(column.values) and not 0 <= column.least <= column.most < count:
        stray = column.least if column.least < 0 else column.most
        raise InfeasibleError(f"{name} {stray} is not one of the {count} {name}s, counted from 0")
    return column.values


def _first(flags: Array) -> int | None:
    return int(np.argmax(flags)) if flags.any() else None


def _require_released(instance: Instance, job: Ints, start: Column, slack: float) -> None:
    core = core_of(instance)
    releases = core.columns[0]
    if (
        at := _first(core.units.ticks(releases)[job] - core.units.ticks(start) > slack)
    ) is not None:
        raise InfeasibleError(
            f"{core.name(job[at])} starts at {start.values[at]}, "
            f"before its release at {releases.values[job[at]]}"
        )


def _check(
    instance: Instance, pieces: tuple[Ints, Column, Column, Ints | None], tolerance: float | None
) -> None:
    core, (job, start, end, machine) = core_of(instance), pieces
    units, name, sizes = core.units, core.name, core.columns[1]
    starts, ends = units.ticks(start), units.ticks(end)
    slack, lengths = tolerance_in_ticks(instance, tolerance, starts, ends), ends - starts
    if (at := _first(lengths < -slack)) is not None:
        raise InfeasibleError(
            f"a piece of {name(job[at])} ends at {end.values[at]}, "
            f"before it starts at {start.values[at]}"
        )
    _require_released(instance, job, start, slack)
    running = np.flatnonzero(lengths > slack)
    _require_room(instance, (job, start, machine), (starts, ends, running), slack)
    _require_no_break(core, job, (starts, ends), slack)
    work = np.zeros(len(instance), lengths.dtype)
    np.add.at(work, job, lengths)
    allowed: Any = slack
    if lengths.dtype.kind == "f":  # each piece adds the rounding of its two ends
        allowed += 2 * _float_step(core) * np.bincount(job[running], minlength=len(instance))
    if (at := _first(abs(work - units.ticks(sizes, instants=False)) > allowed)) is not None:
        raise InfeasibleError(
            f"{name(at)} runs for {work[at] * units.time.tick:.15g}, "
            f"but its processing time is {sizes.values[at]}"
        )


def _require_no_break(core: Core, job: Ints, ticks: tuple[Array, Array], slack: float) -> None:
    """No more pieces run at once than the breaks leave machines. Which ones does not matter."""
    downtime = core.downtime
    if not len(downtime.times):
        return
    starts, ends = ticks[0] + (slack or 0), ticks[1] - (slack or 0)
    lasting = ends > starts
    job, starts, ends = job[lasting], starts[lasting], ends[lasting]
    instants = np.sort(np.concatenate([starts, downtime.times]))
    running = np.searchsorted(starts, instants, "right")
    running -= np.searchsorted(np.sort(ends), instants, "right")
    stopped = downtime.stopped_at(instants)
    if (at := _first((stopped > 0) & (running + stopped > core.machines))) is not None:
        last = np.flatnonzero((starts <= instants[at]) & (instants[at] < ends))[-1]
        time = core.units.times(instants[at : at + 1].astype(np.int64))[0]
        left = core.machines - stopped[at]
        beyond = f" that leaves {left} of the {core.machines} machines, but {running[at]} jobs run"
        raise InfeasibleError(
            f"{core.name(job[last])} runs at {time}, during a break{beyond if left else ''}"
        )


def _require_room(
    instance: Instance,
    pieces: tuple[Ints, Column, Ints | None],
    ticks: tuple[Array, Array, Ints],
    slack: float,
) -> None:
    """No job and no machine has two pieces at once. `ticks` ends with the pieces that last."""
    (job, start, machine), (starts, ends, running) = pieces, ticks
    count, name = instance.machines, core_of(instance).name

    def overlap(group: Ints | None) -> Ints | None:
        order = running if group is None else running[np.argsort(group[running], kind="stable")]
        clash = ends[order[:-1]] - starts[order[1:]] > slack
        at = _first(clash if group is None else clash & (np.diff(group[order]) == 0))
        return None if at is None else order[at : at + 2]

    if count > 1 and (pair := overlap(job)) is not None:
        raise InfeasibleError(f"{name(job[pair[0]])} runs twice at {start.values[pair[1]]}")
    if count > 1 and machine is None:
        at = _first(np.sort(ends[running])[:-count] - starts[running[count:]] > slack)
        if at is not None:
            raise InfeasibleError(
                f"{name(job[running[at + count]])} starts at {start.values[running[at + count]]}, "
                f"while all {count} machines are busy"
            )
    elif (pair := overlap(machine if count > 1 else None)) is not None:
        where = "" if count == 1 or machine is None else f" on machine {machine[pair[0]]}"
        both = f"{name(job[pair[0]])} and {name(job[pair[1]])}"
        raise InfeasibleError(f"{both} both run{where} at {start.values[pair[1]]}")
