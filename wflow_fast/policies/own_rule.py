"""A user's own rule: a function that ranks a job, in Python or compiled by Numba."""

import inspect
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from numba import TypingError
from numba.extending import is_jitted

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import FLOAT_INTEGERS
from wflow_fast.model.instance import core_of
from wflow_fast.model.placing import room_for
from wflow_fast.model.schedule import Schedule
from wflow_fast.policies.clock import Clocked
from wflow_fast.policies.dispatch import pools_of
from wflow_kernels.dispatch.own_rule import Progress, Rule, Shown, Workspace, advance
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines import own_rule as pooled
from wflow_kernels.machines.pools import Placed, Pools
from wflow_kernels.machines.queues import NOBODY
from wflow_kernels.machines.roster import NEVER
from wflow_kernels.support.jobs import Ints

_ARGUMENTS = ("now", "release", "size", "remaining", "weight")
_CALLS_AT_ONCE = 2**22  # between two chances to hear Ctrl-C

# Without the kernels' error model, which the rule would inherit: its errors must be raised.
_COMPILED = {loop: numba.njit(nogil=True)(loop) for loop in (advance, pooled.advance_pools)}


def run_own_rule(rule: Rule, clocked: Clocked, dispatch: str | Ints | None) -> Schedule:
    """The schedule that runs the released jobs to which `rule` gives the lowest ranks."""
    _check_arguments(rule)
    if clocked.instance.machines > 1 or len(clocked.downtime.times):
        return _in_pools(rule, clocked, pools_of(clocked, dispatch))
    count = len(clocked.jobs.release)
    queue, left, completion = (np.zeros(count, np.int64) for _ in range(3))
    pieces = Pieces(*(np.zeros(2 * count, np.int64) for _ in Pieces._fields))
    space = _for(rule, Workspace(queue, left, completion, pieces))
    go_on, progress = _loop(advance, rule, clocked), Progress()
    while progress.waiting or progress.arrived < count:
        progress = Progress(*go_on(space, progress, _CALLS_AT_ONCE))
    written = Pieces(*(np.array(column[: progress.written], np.int64) for column in space.pieces))
    return clocked.schedule(np.asarray(space.completion, np.int64), written)


def _in_pools(rule: Rule, clocked: Clocked, pools: Pools) -> Schedule:
    count, (number, size, *_) = len(clocked.jobs.release), pools
    blank: list[Any] = [np.full(number, it) for it in (NEVER, 0, 0, NOBODY)]
    blank += [np.zeros(count, np.int64) for _ in range(4)]
    blank += [np.full(number * size, NOBODY), np.zeros(size, np.int64), np.zeros(size), room_for(0)]
    space = _for(rule, pooled.Workspace(*blank))
    go_on, pools = _loop(pooled.advance_pools, rule, clocked), _for(rule, pools)
    arrived = written = 0
    while arrived <= count:
        if written + size > len(space.pieces.job):  # a rule can swap all machines at each event
            more = np.zeros(written + count + size, np.int64)
            grown = Placed(
                *(np.concatenate([np.asarray(it, np.int64), more]) for it in space.pieces)
            )
            space = space._replace(pieces=_for(rule, grown))
        arrived, written, _ = go_on(pools, space, (arrived, written, _CALLS_AT_ONCE))
    pieces = Placed(*(np.array(column[:written], np.int64) for column in space.pieces))
    return clocked.placed(np.asarray(space.completion, np.int64), pieces)


def _loop(loop: Callable[..., Any], rule: Rule, clocked: Clocked) -> Callable[..., Any]:
    """`loop` for `rule` and the jobs. Its last output is a job whose rank is NaN, or −1."""
    core, jobs = core_of(clocked.instance), (_for(rule, clocked.jobs), _for(rule, _shown(clocked)))
    run = partial(_COMPILED[loop], rule) if is_jitted(rule) else partial(loop, _checked(rule))

    def go_on(*state: Any) -> Any:
        try:
            progress = run(*jobs, *state)
        except TypingError as error:
            if not is_jitted(rule):
                raise
            raise InputError(
                "Numba cannot compile the policy as a function from five floats to a number"
            ) from error
        if progress[-1] >= 0:
            job = int(core.input_indices()[progress[-1]])
            raise InputError(f"the policy gave NaN for {core.name(job)}")
        return progress

    return go_on


def _for(rule: Rule, state: Any) -> Any:
    return state if is_jitted(rule) else _as_lists(state)


def _check_arguments(rule: Rule) -> None:
    try:
        inspect.signature(rule).bind(*_ARGUMENTS)
    except TypeError as error:
        raise InputError(f"a policy must take ({', '.join(_ARGUMENTS)}): {error}") from None
    except ValueError:
        pass  # a built-in function may not tell its signature


def _checked(rule: Rule) -> Rule:
    def rank(now: float, release: float, size: float, remaining: float, weight: float) -> float:
        value = rule(now, release, size, remaining, weight)
        if type(value) is not float and (isinstance(value, str) or not hasattr(value, "__float__")):
            raise InputError(f"the policy must return a number, not {value!r:.60}")
        return float(value)

    return rank


def _shown(clocked: Clocked) -> Shown:
    """The jobs in the user's unit. Dates, and integers that floats cannot hold, start from 0."""
    core, (_, jobs, tick, origin, _) = core_of(clocked.instance), clocked
    release = core.columns[0]
    is_distant = release.kind == "i" and (abs(origin) + clocked.horizon) * tick > FLOAT_INTEGERS
    if release.kind == "M" or is_distant:
        origin = 0
    # Dividing gives a decimal the user's own float, which multiplying by the tick may miss.
    is_decimal = core.units.time.exact or not clocked.is_own or core.units.time.places
    factor, divisor = (1.0, float(1 / tick)) if is_decimal else (float(tick), 1.0)
    return Shown(
        release=(jobs.release + float(origin)) * factor / divisor,
        size=jobs.processing * factor / divisor,
        weight=core.by_release(core.columns[2].values).astype(np.float64),
        origin=float(origin),
        factor=factor,
        divisor=divisor,
    )


def _as_lists(value: Any) -> Any:
    """A named tuple of arrays with lists in their place, which Python indexes much faster."""
    if isinstance(value, tuple):
        return type(value)(*map(_as_lists, value))
    return value.tolist() if isinstance(value, np.ndarray) else value
