"""Busy periods: the runs of jobs between idle instants, which can be scheduled independently.

`starts` holds the first job of each period, and then the number of jobs.
"""

import numpy as np

from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs
from wflow_kernels.support.ledger import cost_of
from wflow_kernels.support.wide import Wides, load, store, wide


@kernel
def period_starts(jobs: Jobs) -> Ints:
    """Split `jobs` into busy periods. A job released as the machine runs dry opens a new one."""
    release, processing, _ = jobs
    starts = np.empty(len(release) + 1, np.int64)
    periods = busy_until = 0
    for job in range(len(release)):
        starts[periods] = job
        periods += release[job] >= busy_until
        busy_until = max(busy_until, release[job]) + processing[job]
    starts[periods] = len(release)
    return starts[: periods + 1]


@kernel
def flow_cost(jobs: Jobs, completion: Ints) -> int:
    """The exact weighted flow time."""
    return cost_of(jobs, completion)


@kernel
def period_costs(jobs: Jobs, starts: Ints, completion: Ints) -> Wides:
    """The exact weighted flow time of each busy period."""
    costs = np.empty((len(starts) - 1, 2), np.int64)
    for period in range(len(costs)):
        own = slice(starts[period], starts[period + 1])
        part = Jobs(jobs.release[own], jobs.processing[own], jobs.weight[own])
        store(costs, period, cost_of(part, completion[own]))
    return costs


@kernel
def total(values: Wides) -> int:
    """The exact sum of wide integers."""
    result = wide(0)
    for row in range(len(values)):
        result += load(values, row)
    return result


@kernel
def size_spreads(jobs: Jobs, starts: Ints) -> Floats:
    """For each busy period, the mean square of the sizes over the square of their mean."""
    spreads = np.empty(len(starts) - 1)
    for period in range(len(spreads)):
        work = squares = 0.0
        for size in jobs.processing[starts[period] : starts[period + 1]]:
            work, squares = work + size, squares + float(size) * size
        spreads[period] = (starts[period + 1] - starts[period]) * squares / (work * work)
    return spreads
