"""Better schedules from the column bound: hold back the jobs that its columns leave out."""

import functools
import math

import numpy as np

from wflow_fast.solver.columns import Columns, instants_by
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.splice import splice
from wflow_kernels.search.holding import LANES, hold_back
from wflow_kernels.support.jobs import Ints

_MOST_PASSES = 3


def follow_columns(columns: Columns, completion: Ints, samples: int) -> None:
    """Improve `completion` by the columns at `samples` instants where it pays most beyond them."""
    for holds in _proposals(columns, instants_by(columns.excess(completion), samples), False):
        _try(columns, holds, completion)


def combine_columns(columns: Columns, completion: Ints) -> None:
    """Improve `completion` by a local search over unions of the columns of several bursts."""
    half = LANES // 2
    instants = np.union1d(
        *(instants_by(it(completion), half) for it in (columns.excess, columns.paid))
    )
    proposals = _proposals(columns, instants, False) + _proposals(columns, instants, True)
    costs = {frozenset([at]): _try(columns, it, completion) for at, it in enumerate(proposals)}
    for _ in range(_MOST_PASSES if proposals else 0):
        before = best = min(costs, key=costs.__getitem__)
        for changed in reversed(range(len(proposals))):
            trial = best ^ {changed}
            if trial and trial not in costs:
                holds = functools.reduce(np.maximum, (proposals[at] for at in trial))
                costs[trial] = _try(columns, holds, completion)
                best = min(best, trial, key=costs.__getitem__)
        if best == before:
            return


def _try(columns: Columns, holds: Ints, completion: Ints) -> float:
    """Improve `completion` by the schedule that keeps `holds`, and return that one's own cost."""
    if columns.stop[0]:
        return math.inf
    found = hold_back(columns.jobs, holds)
    splice(columns.jobs, completion, found)
    return flow_cost(columns.jobs, found)


def _proposals(columns: Columns, instants: Ints, prefer_recent: bool) -> list[Ints]:
    """Until when to hold each job, by the columns just before the jobs `instants` arrive.

    Each entry of the list is one proposal. It joins columns that lie `LANES` instants apart.
    """
    marks = columns.left_out(columns.weight, instants, prefer_recent)
    proposals: list[Ints] = []
    for lane in range(min(LANES, len(instants))):
        own, held = instants[lane::LANES], np.flatnonzero(marks >> lane & 1)
        limits = np.append(own[1:], len(marks) - 1)
        ends = np.array([_end_of_burst(columns, *span) for span in zip(own, limits, strict=True)])
        holds = np.zeros_like(marks)
        holds[held] = ends[np.searchsorted(own, held, "right")]
        if not any(np.array_equal(holds, other) for other in proposals):
            proposals.append(holds)
    return proposals


def _end_of_burst(columns: Columns, instant: int, limit: int) -> int:
    """The release, from that of job `instant` to that of `limit`, where the columns have halved."""
    eased = np.append(columns.least[instant:limit] < 0.5 * columns.least[instant - 1], True)
    return int(columns.jobs.release[instant + eased.argmax()])
