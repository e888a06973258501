"""The first look at each busy period: WSRPT, the LP bound, and the forest of densities.

Each kernel takes consecutive periods. The first two may run at once, which lets two threads share
one giant period; the third needs both.
"""

import numpy as np

from wflow_kernels.bounds.density import ROUNDING, run_by_density
from wflow_kernels.bounds.tops import Tops
from wflow_kernels.dispatch.forest import add_stops, grow_forest
from wflow_kernels.dispatch.ratio import run_wsrpt
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays, clocked_cost, is_open, raise_bound
from wflow_kernels.support.wide import load, store, wide


@kernel
def open_costs(ledger: LedgerArrays, periods: Ints, jobs: Jobs) -> None:
    """Enter WSRPT's schedule."""
    starts = ledger.starts
    heap = np.empty((starts[periods[-1] + 1] - starts[periods[0]], 3), np.int64)
    for period in periods:
        first, last = starts[period], starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        run_wsrpt(part, heap, ledger.completion[first:last])
        store(ledger.cost, period, clocked_cost(part, ledger.completion[first:last], ledger.clock))


@kernel
def open_bounds(ledger: LedgerArrays, periods: Ints, jobs: Jobs, tops: Tops) -> None:
    """Enter the LP bound, and leave its completion times in `node_of` for `grow_forests`."""
    starts = ledger.starts
    heap = np.empty((starts[periods[-1] + 1] - starts[periods[0]], 3), np.int64)
    for period in periods:
        first, last = starts[period], starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        bound = run_by_density(part, heap, tops.forest.node_of[first:last])
        store(ledger.bound, period, bound)
        store(tops.lp_bound, period, bound)


@kernel
def grow_forests(ledger: LedgerArrays, periods: Ints, jobs: Jobs, tops: Tops) -> None:
    """Grow the forest of densities where a gap remains, and count the stops in the LP bound."""
    starts, forest = ledger.starts, tops.forest
    heap = np.empty((starts[periods[-1] + 1] - starts[periods[0]], 2), np.int64)
    for period in periods:
        if is_open(ledger, period):
            first, last = starts[period], starts[period + 1]
            grow_forest(jobs, forest.node_of[first:last], first, heap, forest)
            if len(ledger.clock) > 1:
                rise = add_stops(jobs, forest.nodes, (first, last), ledger.clock)
                # The bound so far was rounded up, so this is rounded down.
                rise *= 1 - (last - first + 8) * ROUNDING
                bound = load(tops.lp_bound, period) + wide(rise)
                store(tops.lp_bound, period, bound)
                raise_bound(ledger, period, bound)
