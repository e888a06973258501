"""The search of whole busy periods with their own weights, whose results are exact integers."""

from wflow_kernels.bounds.density import run_by_density
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.dispatch.priority import run_by_priority
from wflow_kernels.dispatch.ratio import run_wsrpt
from wflow_kernels.search.forward import Limits, Outcome, rounding_margin, search_forward
from wflow_kernels.search.outlook import rank_jobs
from wflow_kernels.search.timing import Timing, copy_stops, lost_in_all
from wflow_kernels.search.workspace import new_workspace
from wflow_kernels.support.clock import Clock
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs
from wflow_kernels.support.ledger import clocked_cost
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import wide

FIRST_WIDTH = 16
WIDENING = 4
SETTING_UP = 10  # operations for each job, before a search begins
_SMALL_MEMORY = 2**28


@helper
def margin_of(jobs: Jobs, timing: Timing) -> float:
    """The rounding margin of one busy period."""
    weight, span = 0, lost_in_all(timing)
    for job in range(len(jobs.release)):
        weight, span = weight + jobs.weight[job], span + jobs.processing[job]
    return rounding_margin(len(jobs.release), float(weight), span)


@inline
def integer_tolerance(margin: float) -> float:
    """Costs are integers, so a bound that is surely above the best cost less 1 prunes."""
    return 1 - 2 * margin


@inline
def integer_bound(outcome: Outcome, margin: float) -> int:
    """What a search with the `integer_tolerance` has proven."""
    if outcome.solved:
        return outcome.cost
    return min(outcome.cost, -wide(margin - outcome.floor))


@kernel
def solve_small(
    jobs: Jobs, clock: Clock, completion: Ints, operations: int, stop: Ints
) -> tuple[int, int]:
    """Fill `completion`, and return its cost and a lower bound.

    They are equal unless the search runs out of `operations` or memory, or `stop` is set.
    """
    starts = period_starts(jobs)
    space_width = FIRST_WIDTH
    space = new_workspace(len(completion), len(clock), space_width, _SMALL_MEMORY)
    run_wsrpt(jobs, space.heap, completion)
    total_cost = total_bound = wide(0)
    for period in range(len(starts) - 1):
        first, last = starts[period], starts[period + 1]
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        cost = clocked_cost(part, completion[first:last], clock)
        bound = run_by_density(part, space.heap, space.order)
        width = FIRST_WIDTH
        while bound < cost and operations > 0 and width < _SMALL_MEMORY and not is_set(stop):
            if width > space_width:
                space_width = width
                space = new_workspace(len(completion), len(clock), width, _SMALL_MEMORY)
            copy_stops(part, clock, space.future.timing)
            margin = margin_of(part, space.future.timing)
            rank_jobs(part, space.heap, space.future)
            limits = Limits(width, operations, margin, integer_tolerance(margin), stop, 0.0)
            outcome = search_forward(part, cost, limits, space)
            if outcome.cost < cost:
                run_by_priority(part, space.order, space.heap, completion[first:last])
                cost = clocked_cost(part, completion[first:last], clock)
            bound = max(bound, integer_bound(outcome, margin))
            operations -= outcome.operations + SETTING_UP * (last - first)
            width *= WIDENING
        total_cost, total_bound = total_cost + cost, total_bound + bound
    return total_cost, total_bound
