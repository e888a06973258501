"""One more run of grid, covering, tree DP and reconstruction, guided by a good schedule."""

from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.geometric.dp import Limits, StoppedError, cheapest_cover
from wflow_fast.geometric.grid import Shape, build_problem, horizons, random_offsets
from wflow_fast.geometric.guesses import EVERY_PREFIX
from wflow_fast.geometric.pipeline import check_cover, guide_of
from wflow_fast.geometric.reconstruction import improve_within
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.geometric.relief import Guide
from wflow_kernels.geometric.segments import Problem, deadlines
from wflow_kernels.geometric.tree_dp import Task
from wflow_kernels.support.jobs import Ints, Jobs

_LEAF_LENGTHS = 4  # spread evenly over the logarithms from 1 to K


class Tariff(Enum):
    """What a prefix of a strip costs, for each unit of its job's weight."""

    PAPER = auto()  # the flow time at its end, so a job pays again in each cell that it reaches
    SUNK = auto()  # as below, but strips that the guide has passed are taken, and free
    LENGTH = auto()  # its length alone


class Attempt(NamedTuple):
    """Some jobs, the `completion` times to beat, and how to cover them."""

    jobs: Jobs
    completion: Ints
    branching: int
    tariff: Tariff
    limits: Limits
    seed: int


def cover_again(attempt: Attempt, stop: Ints) -> Ints:
    """Completion times that cost no more than the attempt's; the same if time or memory ends."""
    if stop[0]:
        return attempt.completion
    jobs, completion, branching = attempt[:3]
    powers = (round(branching ** (step / _LEAF_LENGTHS)) for step in range(_LEAF_LENGTHS))
    shape = Shape(1, branching, tuple(min(length, branching - 1) for length in powers))
    starts = period_starts(jobs)
    offsets = random_offsets(shape, horizons(jobs, starts), np.random.default_rng(attempt.seed))
    try:
        problem = build_problem(jobs, starts, offsets, branching)
        return improve_within(problem, completion, choose_deadlines(problem, attempt, stop))
    except (StoppedError, InputError, MemoryError):  # the jobs are valid, so both mean memory
        return completion


def choose_deadlines(problem: Problem, attempt: Attempt, stop: Ints) -> Ints:
    """Those of the cheapest cover that the DP finds among all prefixes."""
    guide = _with_tariff(guide_of(problem, attempt.completion), problem, attempt.tariff)
    selection = cheapest_cover(Task(problem, EVERY_PREFIX, guide, stop), attempt.limits).selection
    check_cover(problem, selection)
    return deadlines(problem.strips, selection)


def _with_tariff(guide: Guide, problem: Problem, tariff: Tariff) -> Guide:
    strips = problem.strips
    if tariff is Tariff.PAPER:
        return guide
    if tariff is Tariff.LENGTH:
        return guide._replace(paid_from=strips.start)
    is_passed = strips.stop < guide.completion[strips.job]
    return guide._replace(paid_from=np.where(is_passed, strips.stop, strips.start))
