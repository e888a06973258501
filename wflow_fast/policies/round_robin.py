"""Round robin: its quantum in ticks, and a limit on its pieces."""

import datetime as dt
import math
import numbers
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from wflow_fast.errors import InputError, is_real
from wflow_fast.model.between_ticks import finest_parts
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.placing import MOST_PIECES, room_for
from wflow_fast.model.schedule import Schedule
from wflow_fast.policies.clock import Clocked
from wflow_fast.policies.dispatch import pools_of
from wflow_fast.policies.speed import as_fraction, at_speed
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.dispatch.round_robin import round_robin
from wflow_kernels.machines.policies import IN_TURNS, Discipline, run_pools
from wflow_kernels.machines.pools import Placed
from wflow_kernels.support.jobs import LIMIT, Ints

Quantum: TypeAlias = float | Fraction | dt.timedelta | np.timedelta64

_TURNS_A_JOB = 4  # on average, with the default quantum
_MOST_ROUNDING = Fraction(1, 100)  # of a given quantum


def run_round_robin(
    instance: Instance, speed: Fraction, quantum: Quantum | None, dispatch: str | Ints | None
) -> Schedule:
    """The schedule in which the released jobs take turns."""
    length = quantum_of(instance, speed, quantum)
    clocked = at_speed(instance, speed)
    clocked = clocked.divided(_parts_for(length, clocked))
    ticks = math.ceil(length / clocked.tick)
    longest = int(clocked.jobs.processing.max(initial=0))
    if quantum is not None and longest >= ticks > (1 + _MOST_ROUNDING) * length / clocked.tick:
        raise InputError(
            f"quantum {float(length):g} falls between the steps of {float(clocked.tick):g} in "
            "which these times can be given; use a multiple of that, or the policy 'ps'"
        )
    if (schedule := _take_turns(clocked, min(ticks, max(longest, 1)), dispatch)) is None:
        raise InputError(
            f"quantum {float(length):g} would cut the jobs into more than "
            f"{_most_pieces(clocked):,} pieces; use a longer one, or the policy 'ps', "
            "which is the limit of short ones"
        )
    return schedule


def quantum_of(instance: Instance, speed: Fraction, quantum: Any) -> Fraction:
    """The checked or the default quantum, in the unit of the times or in seconds."""
    if quantum is None:
        own = Clocked.of(instance)
        turns = _TURNS_A_JOB * max(len(own.jobs.processing), 1)
        return max(-(-int(own.jobs.processing.sum()) // turns), 1) * own.tick / speed
    length = _in_seconds(instance, quantum) if _is_duration(quantum) else quantum
    if not is_real(length) or not 0 < length < 1e300:
        raise InputError(f"quantum must be a positive number or duration, not {quantum!r}")
    if isinstance(length, numbers.Rational):
        return Fraction(int(length.numerator), int(length.denominator))
    return as_fraction(float(length))


def _is_duration(value: object) -> bool:
    return isinstance(value, dt.timedelta | np.timedelta64)


def _in_seconds(instance: Instance, duration: Any) -> float:
    if core_of(instance).columns[0].kind not in "mM":
        raise InputError("the times are plain numbers, so quantum must be one too, in their unit")
    if isinstance(duration, np.timedelta64) and np.datetime_data(duration.dtype)[0] in "YM":
        raise InputError(f"quantum {duration!r} has no length in seconds")
    return float(duration / np.timedelta64(1, "s"))


def _parts_for(quantum: Fraction, clocked: Clocked) -> int:
    """Into how many parts to cut a tick, so that `quantum` is whole or as near it as can be."""
    core, needed = core_of(clocked.instance), (quantum / clocked.tick).denominator
    if needed == 1 or (clocked.is_own and not core.units.time.exact):
        return 1
    if not clocked.is_own:
        return min(needed, LIMIT // clocked.horizon)
    finest = finest_parts(core)
    fits = finest % needed == 0 if core.columns[0].kind in "mM" else needed <= finest
    return needed if fits else finest


def _most_pieces(clocked: Clocked) -> int:
    """Above the limit only for so many jobs that the default quantum needs it."""
    return max(MOST_PIECES, (_TURNS_A_JOB + 2) * len(clocked.jobs.release))


def _take_turns(clocked: Clocked, quantum: int, dispatch: str | Ints | None) -> Schedule | None:
    """None if the pieces are too many. A first pass counts them."""
    jobs, most = clocked.jobs, _most_pieces(clocked)
    completion, several = np.empty_like(jobs.release), clocked.instance.machines > 1
    if several:
        ones = np.ones_like(jobs.weight)
        discipline, pools = Discipline(IN_TURNS, ones, ones, quantum), pools_of(clocked, dispatch)

    def run(pieces: Placed) -> int:
        if several:
            return run_pools(jobs, discipline, pools, completion, pieces, most)
        return round_robin(clocked.working, quantum, most, completion, Pieces(*pieces[:3]))

    if (count := run(room_for(0))) > most:
        return None
    run(pieces := room_for(count))
    return (
        clocked.placed(completion, pieces)
        if several
        else clocked.schedule(completion, Pieces(*pieces[:3]))
    )
