"""Policies on several machines."""

from fractions import Fraction

import numpy as np

from wflow_fast.model.between_ticks import finest_parts, own_times
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.placing import Sharing, room_for, run_by_rank
from wflow_fast.model.schedule import Schedule, placed_schedule
from wflow_fast.policies.clock import Clocked
from wflow_fast.policies.dispatch import pools_of
from wflow_fast.policies.speed import at_speed
from wflow_kernels.machines.policies import BY_KEY, BY_REMAINING, TO_THE_END, Discipline
from wflow_kernels.machines.sharing import share_pools
from wflow_kernels.support.jobs import Ints, Jobs


def discipline_of(name: str, jobs: Jobs) -> Discipline:
    """Of a policy that ranks jobs."""
    (_, size, weight), ones = jobs, np.ones_like(jobs.weight)
    kind, key, per = {
        "wsrpt": (BY_REMAINING, size, weight),
        "srpt": (BY_REMAINING, size, ones),
        "hdf": (BY_KEY, size, weight),
        "heaviest": (BY_KEY, ones, weight),
        "fifo": (BY_KEY, ones, ones),
        "sjf": (TO_THE_END, size, ones),
        "wspt": (TO_THE_END, size, weight),
    }[name]
    return Discipline(kind, key, per, 0)


def run_discipline(
    clocked: Clocked, discipline: Discipline, dispatch: str | Ints | None
) -> Schedule:
    """Of any policy that runs whole jobs, but round robin."""
    return clocked.placed(*run_by_rank(clocked.jobs, discipline, pools_of(clocked, dispatch)))


def run_shared(
    instance: Instance, speed: Fraction, least_first: bool, dispatch: str | Ints | None
) -> Schedule:
    """Of processor sharing or least attained service, in the finest parts of a tick."""
    clocked = Clocked.of(at_speed(instance, speed).instance)
    parts = _divisible_parts(clocked.instance)
    clocked = clocked.divided(parts)
    completion, pools = np.empty_like(clocked.jobs.release), pools_of(clocked, dispatch)
    counts = share_pools(clocked.jobs, least_first, pools, completion, room_for(0))
    sharing = Sharing(least_first, parts, (pools.number, pools.size, pools.of), *counts)
    return placed_schedule(
        clocked.instance, sharing, own_times(core_of(clocked.instance), completion, parts)
    )


def _divisible_parts(instance: Instance) -> int:
    """Shares of few jobs then come out even, so that no rounding decides a tie."""
    core = core_of(instance)
    finest = finest_parts(core) if core.units.time.exact else 1
    if core.columns[0].kind in "mM":
        return finest
    parts, divisor = 1, 1
    while parts * 2 <= finest:
        divisor = divisor + 1 if divisor < 12 else 2
        parts *= divisor if parts * divisor <= finest else 2
    return parts
