"""The paper's pipeline for one covering problem: guesses, tree DP, check, reconstruction."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from wflow_fast.geometric.dp import Cover, Limits, cheapest_cover, raise_if_stopped
from wflow_fast.geometric.grid import Shape
from wflow_fast.geometric.guesses import EVERY_PREFIX, Guesses
from wflow_fast.geometric.polynomial import families
from wflow_fast.geometric.reconstruction import meet_deadlines
from wflow_kernels.bounds.density import highest_density_first
from wflow_kernels.dispatch.priority import first_in_first_out
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.geometric.coverage import find_violation
from wflow_kernels.geometric.relief import Guide
from wflow_kernels.geometric.segments import Problem, select_until
from wflow_kernels.geometric.tree_dp import Task
from wflow_kernels.support.jobs import LIMIT, Ints

FAMILIES = ("greedy", "all", "polynomial")
DEFAULT_LIMITS = Limits(width=16, memory=2**29)


class Settings(NamedTuple):
    """The checked options that decide how a covering problem is solved."""

    shape: Shape
    family: str
    limits: Limits
    polynomial: families.Options | None = None  # for that family only


Method = Callable[[Problem, Guide, Settings, Ints], Cover]


def guide_of(problem: Problem, completion: Ints | None = None) -> Guide:
    """A schedule, by default WSRPT's, rounded to the grid and at the paper's costs."""
    jobs, _, strips = problem
    completion = wsrpt(jobs) if completion is None else completion
    # Jobs without weight take all their segments.
    selection = select_until(strips, np.where(jobs.weight, completion, LIMIT))
    return Guide(selection, completion, first_in_first_out(jobs), jobs.release[strips.job])


def search(problem: Problem, guide: Guide, settings: Settings, stop: Ints) -> Cover:
    """The DP's cover from the chosen family. Raises `StoppedError` once `stop` is raised."""
    free = cheapest_cover(Task(problem, EVERY_PREFIX, guide, stop), settings.limits)
    if settings.family == "all":
        return free
    if settings.polynomial is not None:
        densest = select_until(problem.strips, highest_density_first(problem.jobs))
        seeds = [free.selection, guide.selection, densest]
        cover = families.cover(problem, seeds, settings.polynomial, stop)
        # The width only limits the search for a seed, and a full enumeration needs none.
        return (
            cover
            if cover.enumerated
            else cover._replace(truncated=cover.truncated or free.truncated)
        )
    greedy = _search_greedy(problem, guide, free.selection, settings, stop)
    return greedy._replace(truncated=free.truncated or greedy.truncated)


def _search_greedy(
    problem: Problem, guide: Guide, free: Ints, settings: Settings, stop: Ints
) -> Cover:
    """The DP over the outputs of GreedySelect, given its `free` answer over all prefixes.

    That is the best source of budgets: if it is exact, they are the optimum's.
    """
    guesses = Guesses(problem, settings.shape.inverse, partial(raise_if_stopped, stop))
    imitation = guesses.imitate(free)
    # Where GreedySelect gives back the free answer, the family holds nothing better to look for.
    first_strips = problem.strips.first[problem.grid.first[:-1]]
    periods = np.flatnonzero(np.logical_or.reduceat(imitation != free, first_strips))
    if len(periods) == 0:
        return Cover(imitation, truncated=False)
    family = guesses.family([free, guide.selection], imitation)
    task = Task(problem, family, guide._replace(selection=imitation), stop)
    return cheapest_cover(task, settings.limits, periods)


def first_guess(problem: Problem, guide: Guide, settings: Settings, stop: Ints) -> Cover:
    """A cover for the budgets of the guide alone, which takes no search."""
    if settings.family == "all":
        return Cover(guide.selection, truncated=True)
    return Cover(Guesses(problem, settings.shape.inverse).imitate(guide.selection), truncated=True)


def solve_problem(
    problem: Problem, method: Method, settings: Settings, stop: Ints
) -> tuple[Cover, Ints]:
    """The cover that `method` finds, and the completion times that it leads to."""
    guide = guide_of(problem)
    cover = method(problem, guide, settings, stop)
    check_cover(problem, cover.selection)
    return cover, meet_deadlines(problem, cover.selection, guide.completion)


def check_cover(problem: Problem, selection: Ints) -> None:
    """Make sure that the DP's `selection` covers every ray."""
    job, time, lacking = find_violation(problem, selection)
    if job >= 0:
        raise RuntimeError(
            f"a fault in wflow-fast: the ray from row {job} at tick {time} lacks {lacking}"
        )
