"""Online policies, on the given machines or faster ones."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import as_column
from wflow_fast.model.instance import Instance, checked_instance, core_of
from wflow_fast.model.schedule import Schedule
from wflow_fast.policies.clock import Clocked
from wflow_fast.policies.dispatch import Dispatch, checked_dispatch
from wflow_fast.policies.own_rule import run_own_rule
from wflow_fast.policies.round_robin import Quantum, run_round_robin
from wflow_fast.policies.several import discipline_of, run_discipline, run_shared
from wflow_fast.policies.speed import at_speed, checked_speed
from wflow_kernels.bounds.density import highest_density_first
from wflow_kernels.dispatch.balanced import balanced_srpt
from wflow_kernels.dispatch.nonpreemptive import wspt
from wflow_kernels.dispatch.own_rule import Rule
from wflow_kernels.dispatch.priority import by_priority, first_in_first_out
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.dispatch.sharing import least_attained_service, processor_sharing
from wflow_kernels.dispatch.simple import heaviest_first, srpt
from wflow_kernels.machines.policies import BALANCED, BY_KEY, Discipline
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs

Policy: TypeAlias = str | ArrayLike | Rule  # a name, a priority for each job, or a function

DEFAULT_POLICIES = ("wsrpt", "hdf", "srpt", "fifo", "heaviest", "balanced")  # those of `compare`
POLICIES = (*DEFAULT_POLICIES, "sjf", "wspt", "rr", "ps", "las")
ALIASES = {"fcfs": "fifo", "srtf": "srpt"}

_ORDERING_RULES: dict[str, Callable[[Jobs], Ints]] = {
    "wsrpt": wsrpt,
    "hdf": highest_density_first,
    "srpt": srpt,
    "fifo": first_in_first_out,
    "heaviest": heaviest_first,
    "sjf": lambda jobs: wspt(jobs._replace(weight=np.ones_like(jobs.weight))),
    "wspt": wspt,
}


def simulate(
    instance: Instance,
    policy: Policy = "wsrpt",
    *,
    speed: float = 1,
    quantum: Quantum | None = None,
    dispatch: Dispatch = None,
    seed: int | None = None,
) -> Schedule:
    """The schedule of an online policy.

    ==========  ==================================================================
    `policy`    runs
    ==========  ==================================================================
    "wsrpt"     the highest weight over remaining time
    "hdf"       the highest weight over processing time
    "srpt"      the shortest remaining time; also "srtf"
    "fifo"      the earliest release; also "fcfs"
    "heaviest"  the highest weight
    "balanced"  the shortest remaining time in the class of weights, rounded up to
                powers of two, that has the most waiting (Bansal and Dhamdhere)
    "sjf"       the shortest processing time, without preemption
    "wspt"      the highest weight over processing time, without preemption
    "rr"        each job in turn, for a `quantum`
    "ps"        all released jobs at once, at equal rates
    "las"       the jobs that have had the least service, at equal rates
    an array    the lowest of these priorities, one for each job in input order
    a function  the lowest ``policy(now, release, size, remaining, weight)``
    ==========  ==================================================================

    Ties go to the earlier release, and then to input order. Several machines share one queue, and
    run as many of the first jobs as they can. A break pauses the jobs that it stops.

    Parameters
    ----------
    instance
        The jobs.
    policy
        A function gets floats, for every released job at each arrival and completion, and
        around a break. Dates become seconds since the first release. A Numba function runs at
        compiled speed.
    speed
        Of the machine. Unless it is 1, the schedule's `instance` is the one whose processing
        times are divided by it.
    quantum
        The length of a turn of "rr". By default a quarter of the mean processing time.
    dispatch
        Send each job to one machine for good, and run the policy there: the one with the
        "least-work" or the "shortest-queue", in "round-robin", at "random", or as in an array of
        machines counted from 0. The named ones pass over the machines that a break has taken.
    seed
        Of "random"; 0 by default.

    Notes
    -----
    "ps" and "las" share the machines. Their completion times, objective and flow times are those
    of sharing. Their pieces only show that these times can be met, so a job's last piece may end
    before its completion.
    """
    dispatch = checked_dispatch(checked_instance(instance), dispatch, seed)
    name, several = policy_name(policy) if isinstance(policy, str) else None, instance.machines > 1
    if quantum is not None and name != "rr":
        raise InputError("quantum is only for the policy 'rr'")
    if name == "rr":
        return run_round_robin(instance, checked_speed(speed), quantum, dispatch)
    if several and name in ("ps", "las"):
        return run_shared(instance, checked_speed(speed), name == "las", dispatch)
    clocked = at_speed(instance, checked_speed(speed))
    if callable(policy):
        return run_own_rule(policy, clocked, dispatch)
    if several:
        return run_discipline(clocked, _discipline(name, policy, clocked), dispatch)
    if name is not None:
        return _run_named(name, clocked)
    return clocked.schedule(by_priority(clocked.working, _priority_keys(clocked.instance, policy)))


def policy_name(given: str) -> str:
    """The entry of `POLICIES` for any of its spellings."""
    name = ALIASES.get(given.lower(), given.lower())
    if name not in POLICIES:
        raise InputError(f"unknown policy {given!r}; choose from {', '.join(POLICIES)}")
    return name


def _run_named(name: str, clocked: Clocked) -> Schedule:
    jobs = clocked.working
    if name == "ps":
        completion, rank = np.empty_like(jobs.release), np.empty_like(jobs.release)
        fraction = np.empty(len(rank))
        processor_sharing(jobs, completion, fraction, rank)
        return clocked.shared(completion, fraction, rank)
    if name == "las":
        completion = least_attained_service(jobs)
        return clocked.shared(completion, None, completion)
    if name == "balanced":
        return clocked.schedule(*balanced_srpt(_in_classes(clocked.instance, jobs)))
    return clocked.schedule(_ORDERING_RULES[name](jobs))


def _discipline(name: str | None, priority: ArrayLike, clocked: Clocked) -> Discipline:
    instance, jobs = clocked.instance, clocked.jobs
    if name is None:
        return Discipline(BY_KEY, _priority_keys(instance, priority), np.ones_like(jobs.weight), 0)
    if name == "balanced":
        return Discipline(BALANCED, jobs.processing, _in_classes(instance, jobs).weight, 0)
    return discipline_of(name, jobs)


def _priority_keys(instance: Instance, priority: ArrayLike) -> Ints:
    values = as_column("priority", priority, core_of(instance).name_value).values
    if len(values) != len(instance):
        raise InputError(f"priority has {len(values)} values for {len(instance)} jobs")
    if values.dtype.kind == "f":
        values = np.unique(values, return_inverse=True)[1].astype(np.int64)
    return core_of(instance).by_release(values).view(np.int64)


def _in_classes(instance: Instance, jobs: Jobs) -> Jobs:
    if instance.weight.dtype.kind == "f" and jobs.weight.any():
        # Classes are powers of two in the user's unit, which need not be such powers in ticks.
        weight = core_of(instance).by_release(instance.weight)
        fraction, power = np.frexp(weight)
        power -= fraction == 0.5
        used, room = power[weight > 0], LIMIT.bit_length() - 1 - len(weight).bit_length()
        power -= max(used.min(), used.max() - room)
        jobs = jobs._replace(weight=np.ldexp(np.sign(weight), power).astype(np.int64))
    return jobs
