"""Sweeps of the column bound over many busy periods."""

from typing import Annotated, Any, NamedTuple

import numpy as np

from wflow_kernels.bounds.charges import CHARGE, Charges, adjust_charges, open_charges
from wflow_kernels.bounds.column_bound import Front, Sweep, new_front, restart, sweep_period
from wflow_kernels.bounds.density import run_by_density
from wflow_kernels.dispatch.forest import NODE, Forest, Nodes, grow_forest
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.support.clock import STOP, Clock, stops_between
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs, Records
from wflow_kernels.support.ledger import cost_of
from wflow_kernels.support.wide import Wides, store, to_float, wide

FEWEST_PIECES, MOST_PIECES = 4, 2**17

# One sweep of one busy period, and what came of it.
ORDER = np.dtype(
    [
        ("period", np.int64),
        ("pieces", np.int64),  # that a front may keep
        ("allowed", np.int64),  # operations, for each front
        ("lessons", np.int64),  # steps that the period's charges have taken
        ("plain", np.bool_),  # whether those start from 1 and 0, and not from the jobs' lags
        ("patient", np.bool_),  # see `Sweep`
        ("thinned", np.bool_),
        ("operations", np.int64),
        ("bound", np.float64),  # roughly
        ("rise", np.float64),  # of that bound, which the next sweep is expected to bring,
        ("cost", np.float64),  # and its operations
    ],
    align=True,
)
Orders = Annotated[Records, ORDER]


class Ground(NamedTuple):
    """All jobs, as the sweeps see them."""

    jobs: Jobs
    clock: Clock
    starts: Ints  # of the busy periods
    nodes: Nodes  # the forest of densities
    charges: Charges  # empty if all jobs count whole
    stop: Ints


@kernel
def sweep_periods(orders: Orders, ground: Ground) -> Wides:
    """Do each of `orders` and update it. Returns their bounds, with 0 where one gave up.

    Only their charges are written, so other work may run meanwhile.
    """
    most = FEWEST_PIECES
    for index in range(len(orders)):
        most = max(most, orders[index].pieces)
    whole, running = new_front(most), new_front(most)
    bounds = np.empty((len(orders), 2), np.int64)
    for index in range(len(orders)):
        sweep = begin_sweep(orders[index : index + 1], ground, whole, running)
        bound = sweep_period(sweep, whole, running)
        end_sweep(orders[index], sweep, (whole, running), bound)
        store(bounds, index, bound)
    return bounds


@kernel
def begin_sweep(orders: Orders, ground: Ground, whole: Front, running: Front) -> Sweep:
    """Prepare the fronts and charges for the first of `orders`."""
    order, jobs = orders[0], ground.jobs
    first, last = ground.starts[order.period], ground.starts[order.period + 1]
    part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
    charges = ground.charges[first:last]
    if len(charges) and order.lessons == 0:
        open_charges(part, ground.nodes[first:last], first, charges)
        for job in range(len(charges) if order.plain else 0):
            charges[job].last = 0.0
    restart(whole, order.pieces)
    restart(running, order.pieces)
    low, high = stops_between(ground.clock, part.release[0], ground.nodes[last - 1].end)
    return Sweep(part, ground.clock[low:high], charges, order.allowed, order.patient, ground.stop)


@helper
def end_sweep(order: Any, sweep: Sweep, fronts: tuple[Front, Front], bound: int) -> None:
    """Update `order`, and let the charges learn from a sweep that has found a `bound`."""
    whole, running = fronts[0].state[0], fronts[1].state[0]
    order.thinned, order.bound = whole.thinned or running.thinned, to_float(bound)
    # How far a sweep gets before it gives up depends on the threads, so that is not counted.
    counted = order.bound > 0 or order.patient
    order.operations = whole.operations + running.operations if counted else 0
    informed = order.bound > 0
    if informed or order.lessons:
        adjust_charges(sweep.charges, informed)
    order.lessons += informed


@kernel
def bound_all_periods(jobs: Jobs, pieces: int) -> int:
    """The better of the LP bound and the column bound, summed over the busy periods."""
    starts, count, total = period_starts(jobs), len(jobs.release), wide(0)
    forest = Forest(np.empty(count, NODE), np.empty(count, np.int64))
    whole, running, charges = new_front(pieces), new_front(pieces), np.empty(count, CHARGE)
    heap, never = np.empty((count, 3), np.int64), np.zeros(1, np.int64)
    for period in range(len(starts) - 1):
        first, last = starts[period], starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        completion = forest.node_of[first:last]
        bound = run_by_density(part, heap, completion)
        if bound < cost_of(part, completion):
            grow_forest(jobs, completion, first, heap, forest)
            open_charges(part, forest.nodes[first:last], first, charges)
            restart(whole, pieces)
            restart(running, pieces)
            sweep = Sweep(part, np.zeros(1, STOP), charges, LIMIT, True, never)
            bound = max(bound, sweep_period(sweep, whole, running))
        total += bound
    return total
