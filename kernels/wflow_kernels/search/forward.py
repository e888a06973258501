"""The exact search: a dynamic program that goes forward in time, one event a layer.

From each state it runs one waiting job until that job completes or the next release comes. It skips
a job if another needs no more time and weighs no less, or if the job has stood back for one that is
still unfinished. After the last release and stop, Smith's rule finishes the schedule. States are
pruned for their `debts`, or when their `outlook`, for the jobs in `trains`, reaches the best cost.
With a width that drops nothing the result is optimal; with any other it is a beam search that still
proves a bound. Costs are exact; bounds are floating point. All times are work times; see `timing`.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.search.debts import (
    debt_after,
    forget_credits,
    in_hopeless_debt,
    own_toll,
    pass_in_time,
)
from wflow_kernels.search.memo import (
    EMPTY,
    SCAN_STEPS,
    Layer,
    cost_so_far,
    find_slot,
    keep_best,
    key_of,
    rebuild_table,
    set_cost,
)
from wflow_kernels.search.outlook import Future, outlook
from wflow_kernels.search.timing import Timing, discount, has_stops, lost_by
from wflow_kernels.search.trains import couple
from wflow_kernels.search.workspace import Workspace
from wflow_kernels.support.heap import pop_ratio, precedes, push_ratio
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs, Records
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import product, to_float, wide

_NONE = -1
_JOBS_PER_EVENT = 16  # the outlook looks at each job to come, so it is renewed this rarely
_NEW_BARRIER = 12  # counts as so many events, since it raises the outlook much
_FEW_ARRIVALS = 8  # that are inserted one by one; more are sorted and merged
_ROUND_DOWN = 1 - 2.0**-50  # for merges, whose number the margin does not bound


class Limits(NamedTuple):
    """How far one search goes."""

    width: int  # the most states that a layer keeps
    operations: int
    margin: float  # the `rounding_margin`
    tolerance: float  # a state is pruned if its bound is at most this far below the best cost
    stop: Ints
    worth_beam: float  # while the floor is below this, states above it are given up


class Outcome(NamedTuple):
    """The optimum is `cost` or else, but for rounding, at least `floor`."""

    cost: int
    floor: float
    solved: bool  # `floor` is within the tolerance of `cost`
    operations: int
    lp_bound: float


@inline
def rounding_margin(count: int, weight: float, span: int) -> float:
    """More than the error of any floating-point bound on jobs of this total weight and span."""
    return (count + 16) * 2.0**-46 * weight * span


@helper
def search_forward(jobs: Jobs, best: int, limits: Limits, space: Workspace) -> Outcome:
    """Look for a schedule of one busy period that costs less than `best`.

    `space.future` must describe `jobs`. If there is one, `space.order` receives its priorities.
    """
    memory, count = space.memory, len(jobs.release)
    tally = memory.tally[0]
    tally.width, tally.floor, tally.operations = limits.width, np.inf, count
    tally.margin = limits.margin
    forget_credits(space.credits)
    _open_first_state(memory.states[0, 0], jobs, memory.entries[0], space.future)
    side, alive, steps, lp_bound = 0, 1, 0, memory.states[0, 0].lp_bound
    while alive > 0:
        layer = Layer(
            memory.states[1 - side], memory.entries[1 - side], memory.table, memory.scores
        )
        tally.states, tally.entries, tally.ceiling = 0, 0, to_float(best) - limits.tolerance
        if tally.floor < limits.worth_beam:
            tally.ceiling = min(tally.ceiling, tally.floor)
        rebuild_table(layer, tally, alive)
        for index in range(alive):
            state = memory.states[side, index]
            halted = _is_spent(tally, limits) or steps == len(memory.trail)
            if halted or state.bound >= to_float(best) - limits.tolerance:
                tally.floor = min(tally.floor, state.bound)
                continue
            if state.finished != _NONE:
                memory.trail[steps].before, memory.trail[steps].job = state.trail, state.finished
                state.trail = steps
                steps += 1
            waiting = memory.entries[side, state.start : state.start + state.size]
            if state.arrived < count or (state.size and _stops_ahead(space.future.timing, state)):
                _expand(jobs, state, waiting, layer, limits, space)
                continue
            cost = _smith_cost(state, waiting)
            if cost < best:
                best = cost
                tally.ceiling = min(tally.ceiling, to_float(best) - limits.tolerance)
                _write_order(state, waiting, memory.trail, space.order)
                tally.operations += count
        if tally.states > limits.width:
            keep_best(layer, tally, limits.width)
        side, alive = 1 - side, tally.states
    solved = tally.floor >= to_float(best) - limits.tolerance
    return Outcome(best, tally.floor, solved, tally.operations, lp_bound)


@inline
def _is_spent(tally: Any, limits: Limits) -> bool:
    return bool(tally.operations >= limits.operations) or is_set(limits.stop)


@inline
def _stops_ahead(timing: Timing, state: Any) -> bool:
    return has_stops(timing) and bool(timing.stops[timing.layout[0].count - 1].at > state.now)


@inline
def _open_first_state(state: Any, jobs: Jobs, entries: Records, future: Future) -> None:
    state.now, state.start, state.size, state.arrived = jobs.release[0], 0, 0, 0
    state.trail, state.finished, state.age = _NONE, _NONE, 0
    set_cost(state, wide(0))
    state.bound, regret, _ = outlook(future, len(jobs.release), entries[:0], state.now, 0)
    state.lp_bound = state.bound - regret


@inline
def _expand(
    jobs: Jobs, state: Any, waiting: Records, layer: Layer, limits: Limits, space: Workspace
) -> None:
    """Add to `layer` every state that is worth reaching from `state` by one event."""
    tally, timing, count = space.memory.tally[0], space.future.timing, len(jobs.release)
    room = jobs.release[state.arrived] - state.now if state.arrived < count else LIMIT
    is_timed, lost = has_stops(timing), lost_by(timing, state.now)
    weight = barrier = 0
    for position in range(len(waiting)):
        weight += waiting[position].weight
        barrier = max(barrier, waiting[position].barrier)
    tally.operations += 4 + len(waiting)
    denser_weight = denser_work = unbarred = 0
    # With no room, running the first job for no time stands for admitting the arrivals.
    choices = len(waiting) if room > 0 and not _leads(jobs, waiting, state, space.future) else 1
    for position in range(choices):
        if _is_spent(tally, limits):  # with a long list, one state alone takes quadratic time
            tally.floor = min(tally.floor, state.bound)
            return
        step, lp_bound, bound = 0, state.lp_bound, state.bound
        if room > 0:
            entry = waiting[position]
            step = min(entry.left, room)
            surplus = denser_weight - entry.weight / entry.left * denser_work
            bound, lp_bound = max(bound, lp_bound + surplus * entry.left), lp_bound + surplus * step
            denser_weight, denser_work = denser_weight + entry.weight, denser_work + entry.left
            if entry.job < barrier and entry.barrier < barrier:
                continue
            unbarred += 1
            if _dominated(waiting, position, tally):
                continue
            if step == entry.left:
                debt = entry.debt + own_toll(timing, entry, state.now) if is_timed else entry.debt
                if debt > tally.margin:
                    continue
        if bound >= tally.ceiling:
            tally.floor = min(tally.floor, bound)
            continue
        _make_room(layer, tally, count)
        child = layer.states[tally.states]
        child.start, child.now = tally.entries, state.now + step
        child.bound, child.lp_bound, child.trail = bound, lp_bound, state.trail
        cost = cost_so_far(state) + product(weight, step)
        if is_timed and step > 0:
            entry = waiting[position]
            cost += product(weight, lost_by(timing, child.now) - lost)
            cost -= discount(timing, entry.weight, (state.now, child.now, state.now + entry.left))
        set_cost(child, cost)
        child.arrived, child.finished, child.age = state.arrived, _NONE, state.age
        listed = layer.entries[child.start :]
        _run(child, waiting, (position, step), listed, timing)
        if child.finished == _NONE:
            _admit(child, jobs, listed, space.heap, tally)
            child.age += _NEW_BARRIER if unbarred > 1 else step > 0
        else:  # completing the densest job is what the parent's bound had assumed
            child.age += position > 0
        _enter(jobs, child, state.arrived, layer, space)


@inline
def _enter(jobs: Jobs, child: Any, arrived: int, layer: Layer, space: Workspace) -> None:
    """Keep `child`, unless it is hopeless or an equal state is as cheap.

    So many jobs had `arrived` in its parent.
    """
    tally, timing, count = space.memory.tally[0], space.future.timing, len(jobs.release)
    listed = layer.entries[child.start : child.start + child.size]
    tally.operations += (8 + 2 * child.size) * (1 + has_stops(timing))
    for index in range(child.size if has_stops(timing) and child.arrived > arrived else 0):
        if listed[index].job >= arrived:
            listed[index].debt = -own_toll(timing, listed[index], child.now)
    if in_hopeless_debt((jobs, timing), listed, child, space.credits, tally):
        return
    child.key = key_of(listed, child.arrived)
    slot = find_slot(layer, tally.mask, child)
    if layer.table[slot] != EMPTY:
        held = layer.states[layer.table[slot]]
        saving = cost_so_far(held) - cost_so_far(child)
        if saving <= 0:
            return
        # The other bound of `held` may rest on its own barriers.
        child.lp_bound = max(child.lp_bound, (held.lp_bound - to_float(saving)) * _ROUND_DOWN)
        child.age += _NEW_BARRIER
    if child.age * _JOBS_PER_EVENT > count - arrived:
        trains, early = couple(listed, arrived, space.trains)
        waiting = space.trains[:trains] if trains else listed
        ahead, regret, steps = outlook(space.future, count, waiting, child.now, arrived)
        tally.operations += steps + (6 + trains) * child.size // 2
        reached = to_float(cost_so_far(child) - early) + ahead
        child.bound, child.age = max(child.bound, reached), 0
        child.lp_bound = child.lp_bound if trains else reached - regret
    if layer.table[slot] != EMPTY:
        _replace(layer.states[layer.table[slot]], child, layer.entries)
    elif child.bound >= tally.ceiling:
        tally.floor = min(tally.floor, child.bound)
    else:
        layer.table[slot] = tally.states
        tally.states += 1
        tally.entries += child.size


@inline
def _leads(jobs: Jobs, waiting: Records, state: Any, future: Future) -> bool:
    """Whether the first waiting job is as dense as all that is to come; it is then safe to run."""
    first = waiting[0]
    if _stops_ahead(future.timing, state):
        return bool(future.timing.layout[0].is_band and first.left <= first.weight)
    rival = future.arrivals[state.arrived].densest
    return product(first.weight, jobs.processing[rival]) >= product(jobs.weight[rival], first.left)


@inline
def _dominated(waiting: Records, position: int, tally: Any) -> bool:
    """Whether an earlier job is at least as good to run. A weight of 0 loses to every job."""
    entry, earlier = waiting[position], position - 1
    while earlier >= 0 and entry.weight > 0:
        if waiting[earlier].left <= entry.left and waiting[earlier].weight >= entry.weight:
            break
        earlier -= 1
    tally.operations += (position - earlier) // SCAN_STEPS
    return earlier >= 0


@inline
def _make_room(layer: Layer, tally: Any, count: int) -> None:
    """Make sure that the layer can take one more state of up to `count` jobs."""
    crowded = 2 * tally.states > tally.mask
    full = min(2 * tally.width, len(layer.states) - 1)
    while tally.states >= full or tally.entries + count > len(layer.entries):
        keep_best(layer, tally, tally.states // 2)
        crowded = True
    if crowded:
        rebuild_table(layer, tally, 2 * tally.states)


@inline
def _run(
    child: Any, waiting: Records, run: tuple[int, int], listed: Records, timing: Timing
) -> None:
    """List the jobs that wait after the one at a position has run for a step."""
    (position, step), is_timed = run, has_stops(timing)
    completes = step > 0 and step == waiting[position].left
    child.size = len(waiting) - completes
    passed_by = waiting[position].weight if completes else 0
    for index in range(child.size):
        listed[index] = waiting[index + (completes & (index >= position))]
        entry = listed[index]
        if not is_timed:
            entry.debt = debt_after(entry.debt, entry.weight, entry.left, step, passed_by)
    if is_timed:
        pass_in_time(timing, listed[: child.size], child.now, step, passed_by)
    if completes:
        child.finished = waiting[position].job
    elif step > 0:
        entry = waiting[position]
        moved = _insert(listed, position, (entry.left - step, entry.weight, np.int64(entry.job)))
        listed[moved].debt = entry.debt
        listed[moved].barrier = child.arrived if entry.weight > 0 else 0


@inline
def _admit(child: Any, jobs: Jobs, listed: Records, heap: Ints, tally: Any) -> None:
    first = last = int(np.int64(child.arrived))
    size = int(np.int64(child.size))
    while last < len(jobs.release) and jobs.release[last] == child.now:
        last += 1
    child.arrived, child.size = last, size + last - first
    if last - first > _FEW_ARRIVALS:
        _merge_arrivals(jobs, first, last, listed[: child.size], heap)
        tally.operations += 8 * (last - first)
        return
    for job in range(first, last):
        _insert(listed, size + job - first, (jobs.processing[job], jobs.weight[job], job))


@helper
def _merge_arrivals(jobs: Jobs, first: int, last: int, listed: Records, heap: Ints) -> None:
    """Add the jobs from `first` up to `last` to a list that has room for them at its end."""
    old = count = last - first
    for index in range(len(listed) - 1, count - 1, -1):
        listed[index] = listed[index - count]
    for job in range(first, last):
        push_ratio(heap, job - first, (jobs.processing[job], jobs.weight[job], job))
    for waiting in range(count, 0, -1):
        ratio = pop_ratio(heap, waiting)
        while old < len(listed):
            if not precedes((listed[old].left, listed[old].weight, listed[old].job), ratio):
                break
            listed[old - waiting] = listed[old]
            old += 1
        _insert(listed[old - waiting :], 0, ratio)


@inline
def _insert(listed: Records, hole: int, ratio: Any) -> int:
    """Put (left, weight, job) at `hole`, or as far before it as Smith's order asks; say where."""
    while hole > 0:
        before = listed[hole - 1]
        if precedes((before.left, before.weight, before.job), ratio):
            break
        listed[hole] = before
        hole -= 1
    entry = listed[hole]
    entry.left, entry.weight, entry.job = ratio
    entry.barrier, entry.debt = 0, 0.0
    return hole


@inline
def _replace(held: Any, child: Any, entries: Records) -> None:
    """Let `child` take the place of an equal state."""
    held.bound, held.lp_bound, held.age = child.bound, child.lp_bound, child.age
    held.cost_high, held.cost_low = child.cost_high, child.cost_low
    held.trail, held.finished = child.trail, child.finished
    for offset in range(child.size):
        entries[held.start + offset] = entries[child.start + offset]


@inline
def _smith_cost(state: Any, waiting: Records) -> int:
    cost, elapsed = cost_so_far(state), 0
    for position in range(len(waiting)):
        elapsed += waiting[position].left
        cost += product(waiting[position].weight, elapsed)
    return cost


@inline
def _write_order(state: Any, waiting: Records, trail: Records, order: Ints) -> None:
    for position in range(len(waiting)):
        order[waiting[position].job] = position
    step, position = state.trail, 0
    while step != _NONE:
        position -= 1
        order[trail[step].job] = position
        step = trail[step].before
