"""What the solver knows about each busy period. Its cost only falls, and its bound only rises."""

from typing import NamedTuple

from wflow_kernels.support.clock import Clock, cost_of_stops
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.wide import Wides, load, product, store, to_float, wide


class LedgerArrays(NamedTuple):
    """Threads may work on different periods at once."""

    starts: Ints  # the first job of each period, and then the number of jobs
    completion: Ints  # of each job in the best schedule, which follows a fixed priority order
    cost: Wides
    bound: Wides
    clock: Clock  # all times are its work times


@inline
def is_open(ledger: LedgerArrays, period: int) -> bool:
    """Whether the period is not yet proven optimal."""
    return load(ledger.bound, period) < load(ledger.cost, period)


@inline
def raise_bound(ledger: LedgerArrays, period: int, bound: int) -> None:
    """Keep `bound` if it is the best so far."""
    store(ledger.bound, period, max(bound, load(ledger.bound, period)))


@helper
def cost_of(jobs: Jobs, completion: Ints) -> int:
    """The exact weighted flow time."""
    cost = wide(0)
    for job in range(len(jobs.release)):
        cost += product(jobs.weight[job], completion[job] - jobs.release[job])
    return cost


@inline
def clocked_cost(jobs: Jobs, completion: Ints, clock: Records) -> int:
    """The same in real time, from the end of the stop at each release."""
    return cost_of(jobs, completion) + cost_of_stops(jobs, completion, clock)


@kernel
def cost_in(ledger: LedgerArrays, jobs: Jobs, completion: Ints) -> int:
    """`clocked_cost`, for Python callers."""
    return clocked_cost(jobs, completion, ledger.clock)


@helper
def propose(ledger: LedgerArrays, period: int, jobs: Jobs, completion: Ints) -> None:
    """Keep a schedule of the period's own `jobs` if it is the best so far."""
    cost = clocked_cost(jobs, completion, ledger.clock)
    if cost < load(ledger.cost, period):
        store(ledger.cost, period, cost)
        for job in range(len(jobs.release)):
            ledger.completion[ledger.starts[period] + job] = completion[job]


@kernel
def adopt_period(ledger: LedgerArrays, period: int, jobs: Jobs, completion: Ints) -> None:
    """`propose`, for Python callers."""
    propose(ledger, period, jobs, completion)


@kernel
def adopt(ledger: LedgerArrays, periods: Ints, jobs: Jobs, completion: Ints) -> None:
    """Take another schedule's completion times in each of `periods` where they cost less."""
    for period in periods:
        first, last = ledger.starts[period], ledger.starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        propose(ledger, period, part, completion[first:last])


@kernel
def raise_bounds(ledger: LedgerArrays, periods: Ints, bounds: Wides) -> None:
    """Keep each of `bounds` that is the best so far for its period."""
    for index in range(len(periods)):
        raise_bound(ledger, periods[index], load(bounds, index))


@kernel
def measure(ledger: LedgerArrays, costs: Floats, gaps: Floats) -> None:
    """Fill in each period's cost, and that less its bound, which is 0 exactly if it is optimal."""
    for period in range(len(gaps)):
        cost = load(ledger.cost, period)
        costs[period], gaps[period] = to_float(cost), to_float(cost - load(ledger.bound, period))
