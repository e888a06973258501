"""Which machines a job may use: all, or the one to which it is sent on its release."""

from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wflow_fast.errors import InputError, whole_number
from wflow_fast.model.arrays import as_column, refuse
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.placing import one_pool
from wflow_fast.policies.clock import Clocked
from wflow_kernels.machines.dispatchers import in_rotation, least_work
from wflow_kernels.machines.pools import SHORTEST_QUEUE, Pools
from wflow_kernels.support.jobs import Ints

Dispatch: TypeAlias = str | ArrayLike | None  # a name, a machine for each job, or a shared queue

DISPATCHERS = ("least-work", "round-robin", "random", "shortest-queue")


def checked_dispatch(instance: Instance, dispatch: Dispatch, seed: object) -> str | Ints | None:
    """A name, or the machine of each job in input order. A `seed` draws those at random."""
    name = dispatch.lower().replace("_", "-") if isinstance(dispatch, str) else None
    if name == "random":
        seed = 0 if seed is None else whole_number("seed", seed, 0)
        core, choices = core_of(instance), np.full(len(instance), instance.machines)
        choices[core.input_indices()] = core.downtime.next_working(core.jobs.release)
        return np.random.default_rng(seed).integers(choices)
    if seed is not None:
        raise InputError("seed is only for dispatch='random'")
    if name is not None and name not in DISPATCHERS:
        raise InputError(f"unknown dispatch {dispatch!r}; choose from {', '.join(DISPATCHERS)}")
    if name is not None or dispatch is None:
        return name
    locate = core_of(instance).name_value
    column = as_column("dispatch", dispatch, locate)
    if column.kind != "i" or len(column.values) != len(instance):
        raise InputError(
            f"dispatch must be a name, or a machine for each of the {len(instance)} jobs"
        )
    stray = (column.values < 0) | (column.values >= instance.machines)
    problem = f"is not one of the {instance.machines} machines, counted from 0"
    refuse("dispatch", column.values, stray, problem, locate)
    return column.values


def pools_of(clocked: Clocked, dispatch: str | Ints | None) -> Pools:
    """For a `checked_dispatch`."""
    core, (_, jobs, _, _, downtime) = core_of(clocked.instance), clocked
    machines, roster = core.usable_machines, downtime.roster(core.usable_machines)
    if dispatch is None:
        return one_pool(jobs, roster)
    choices = np.minimum(downtime.next_working(jobs.release), machines)
    if not isinstance(dispatch, str):
        machines, sent = int(dispatch.max(initial=0)) + 1, core.by_release(dispatch)
    elif dispatch == "least-work":
        sent = least_work(jobs, roster)
    elif dispatch == "round-robin":
        sent = in_rotation(choices)
    else:
        sent = np.full(len(choices), SHORTEST_QUEUE)
    return Pools(machines, 1, sent, downtime.roster(machines), choices)
