"""The search of tops and bands. Each top is guided by the regrets already proven inside it."""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.bounds.density import ROUNDING
from wflow_kernels.bounds.stacks import Ground, cut_thinner
from wflow_kernels.bounds.tops import TASK, UNCAPPED, Tasks, Tops
from wflow_kernels.dispatch.forest import NODE, ROOT, Forest
from wflow_kernels.dispatch.priority import run_by_priority
from wflow_kernels.dispatch.ratio import run_wsrpt
from wflow_kernels.improve.look_ahead import Foresight, Queues, new_queues, run_ahead
from wflow_kernels.search.bands import cut_band
from wflow_kernels.search.blocks import PREFIX, enter_regrets, gather, lay_blocks, lay_own_blocks
from wflow_kernels.search.exact import integer_bound, integer_tolerance, margin_of
from wflow_kernels.search.forward import Limits, Outcome, search_forward
from wflow_kernels.search.memo import SCAN_STEPS
from wflow_kernels.search.outlook import rank_jobs
from wflow_kernels.search.timing import copy_stops, has_stops, timed_cost
from wflow_kernels.search.workspace import Workspace, new_workspace
from wflow_kernels.support.clock import stops_between
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.ledger import LedgerArrays, propose, raise_bound
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import load, to_float

_SCALED_WEIGHT = 2.0**52  # of a top's jobs together, so that rounding w − λp loses next to nothing
# A search of this width prunes enough more to pay for a better schedule to start from.
_WIDE, _CHOICES, _STEPS, _DARING = 256, 4, 200, 0.2
_WIDEST_BEAM = 2**12
# From so many jobs on, a band gets blocks, and a beam so many times narrower finds that schedule.
_SCOUTED, _SCOUTS = 20, 256
_FEWEST_OUTER = 12  # a band with no more is not cut into thinner ones


class _Scratch(NamedTuple):
    space: Workspace
    queues: Queues
    forest: Forest  # of a band
    prefix: Records
    columns: Ints
    stop: Ints


@kernel
def search_tops(
    ledger: LedgerArrays, tasks: Tasks, jobs: Jobs, tops: Tops, memory: int, stop: Ints
) -> None:
    """Search each task at its width, in `memory` bytes, and update it.

    Whole periods also update the ledger. `tops` is only read, so threads may search nested tops
    at once.
    """
    most, stops, widest = 1, 0, 1
    for index in range(len(tasks)):
        task, node = tasks[index], tops.forest.nodes[tasks[index].node]
        first, last = stops_between(ledger.clock, jobs.release[node.first], node.end)
        most, stops = max(most, task.size), max(stops, last - first)
        widest = max(widest, task.width)
    space = new_workspace(most, most + stops, widest, memory)
    columns, prefix = np.empty((3, most), np.int64), np.empty(most + 1, PREFIX)
    forest = Forest(np.empty(most, NODE), np.empty(most, np.int64))
    scratch = _Scratch(space, new_queues(most), forest, prefix, columns, stop)
    for index in range(len(tasks)):
        task = tasks[index]
        if is_set(stop):
            return
        _search(ledger, task, (jobs, tops), scratch)
        if task.outer > _FEWEST_OUTER and not task.solved:
            parts = np.empty(task.size + 2, TASK)
            cutting = Ground(jobs, tops.forest.nodes, np.empty(0, np.float32))
            _search_in_parts(ledger, tasks[index : index + 1], (cutting, tops), parts, scratch)


@helper
def _search_in_parts(
    ledger: LedgerArrays,
    task: Records,
    ground: tuple[Ground, Tops],
    parts: Records,
    scratch: _Scratch,
) -> None:
    """A search that overflows proves little, and a stack of thinner bands in its place more."""
    (forest, tops), whole, proven, left = ground, task[0], 0.0, task[0].allowed // 2
    parts[0] = whole
    listed = cut_thinner(parts, 0, forest, scratch.space.heap)
    while listed > 0 and not is_set(scratch.stop):
        part = parts[listed - 1]
        part.width, part.allowed = whole.width, left // 2
        _search(ledger, part, (forest.jobs, tops), scratch)
        whole.operations, left = whole.operations + part.operations, left - part.operations
        if part.solved or part.outer <= _FEWEST_OUTER or left <= 0:
            proven, listed = proven + part.proven, listed - 1
        else:
            listed = cut_thinner(parts, listed - 1, forest, scratch.space.heap)
    whole.proven = max(whole.proven, proven * (1 - whole.size * ROUNDING))


@helper
def _search(ledger: LedgerArrays, task: Any, ground: tuple[Jobs, Tops], scratch: _Scratch) -> None:
    columns, size, timing = scratch.columns, task.size, scratch.space.future.timing
    task.proven, task.solved, task.operations = 0.0, True, 0
    if task.cap <= task.level:
        return
    top = Jobs(columns[0, :size], columns[1, :size], columns[2, :size])
    task.operations = gather(*ground, task.node, top, scratch.prefix) // SCAN_STEPS
    if task.cap == UNCAPPED:
        _search_top(ledger, task, ground, top, scratch)
        return
    count, scale, slack = cut_band(top, ledger.clock, (task.level, task.cap), timing)
    if count > 0:
        outer = Jobs(columns[0, :count], columns[1, :count], columns[2, :count])
        heap, future = scratch.space.heap, scratch.space.future
        rank_jobs(outer, heap, future)
        if count >= _SCOUTED:
            lay_own_blocks(outer, scratch.forest, heap, scratch.prefix, future)
        margin = margin_of(outer, timing) + slack
        _record(task, _search_regret(outer, task, margin, scratch), margin, scale)


@helper
def _search_top(
    ledger: LedgerArrays, task: Any, ground: tuple[Jobs, Tops], top: Jobs, scratch: _Scratch
) -> None:
    (jobs, tops), space = ground, scratch.space
    whole = tops.forest.nodes[task.node].parent == ROOT
    copy_stops(top, ledger.clock, space.future.timing)
    margin, weight = margin_of(top, space.future.timing), 0.0
    for member in range(len(top.weight)):
        weight += top.weight[member]
    scale = 1.0 if whole else _SCALED_WEIGHT / weight
    if not whole:
        _lower_weights(top, task.level, scale)
    rank_jobs(top, space.heap, space.future)
    lay_blocks(top, tops.forest, task.node - task.size + 1, scratch.prefix, space.future)
    enter_regrets(jobs, tops, (task.node, task.level, scale), scratch.prefix, space.future.blocks)
    if whole:
        best = load(ledger.cost, task.period)
        # A wide search goes on for a better schedule only if it is close to finishing.
        halfway = 0.5 * to_float(best + load(tops.lp_bound, task.period))
        worth_beam, tolerance = halfway * (task.width > _WIDEST_BEAM), integer_tolerance(margin)
        limits = Limits(task.width, task.allowed, margin, tolerance, scratch.stop, worth_beam)
        outcome = search_forward(top, best, limits, space)
        if outcome.cost < best:
            run_by_priority(top, space.order, space.heap, space.order)
            propose(ledger, task.period, top, space.order)
        raise_bound(ledger, task.period, integer_bound(outcome, margin))
    else:
        outcome = _search_regret(top, task, margin * scale, scratch)
    task.reached = min(task.reached, (to_float(outcome.cost) - outcome.lp_bound) / scale)
    _record(task, outcome, margin * scale, scale)


@helper
def _search_regret(top: Jobs, task: Any, margin: float, scratch: _Scratch) -> Outcome:
    """Search for a bound alone."""
    space, stop, width = scratch.space, scratch.stop, task.width
    is_timed, foresight = has_stops(space.future.timing), Foresight(_CHOICES, _STEPS, _DARING, stop)
    if is_timed or width < _WIDE or not run_ahead(top, scratch.queues, foresight, space.order):
        run_wsrpt(top, space.heap, space.order)
    best = timed_cost(top, space.order, space.future.timing)
    if is_timed and len(top.release) >= _SCOUTED:
        scouts = Limits(max(width // _SCOUTS, 4), task.allowed, margin, margin, stop, 0.0)
        outcome = search_forward(top, best, scouts, space)
        if outcome.solved:
            return outcome
        best, task.operations = outcome.cost, task.operations + outcome.operations
    return search_forward(
        top, best, Limits(width, task.allowed, margin, margin, stop, np.inf), space
    )


@inline
def _record(task: Any, outcome: Outcome, margin: float, scale: float) -> None:
    proven = min(outcome.floor, to_float(outcome.cost)) - 2 * margin
    task.proven, task.solved = max(proven - outcome.lp_bound, 0.0) / scale, outcome.solved
    task.operations += outcome.operations


@inline
def _lower_weights(top: Jobs, level: float, scale: float) -> None:
    for member in range(len(top.weight)):
        top.weight[member] = max(scale * (top.weight[member] - level * top.processing[member]), 0.0)
