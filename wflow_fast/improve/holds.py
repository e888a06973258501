"""Better schedules from the column bound: hold back the jobs that its columns leave out."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from wflow_fast.bounds.columns import Columns, instants_by
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.splice import splice
from wflow_kernels.improve.holding import LANES, hold_back
from wflow_kernels.support.jobs import Ints


class _Proposal(NamedTuple):
    """Jobs to hold back, and until when."""

    held: Ints
    until: Ints


def follow_columns(columns: Columns, completion: Ints, samples: int) -> None:
    """Improve `completion` by the columns at `samples` instants where it pays most beyond them."""
    for proposal in _proposals(columns, instants_by(columns.excess(completion), samples), False):
        _try(columns, [proposal], completion)


def combine_columns(columns: Columns, completion: Ints, most: int) -> None:
    """Improve `completion` by a best-first search over at `most` so many unions of columns."""
    half = LANES // 2
    instants = np.union1d(
        *(instants_by(it(completion), half) for it in (columns.excess, columns.paid))
    )
    proposals = _distinct(
        _proposals(columns, instants, False) + _proposals(columns, instants, True)
    )
    tried: set[frozenset[int]] = {frozenset()}
    unexplored: dict[frozenset[int], float] = {frozenset(): 0}
    while unexplored and len(tried) < most:
        best = min(unexplored, key=unexplored.__getitem__)
        del unexplored[best]
        for union in (best ^ {changed} for changed in range(len(proposals))):
            if union not in tried:
                tried.add(union)
                unexplored[union] = _try(columns, (proposals[at] for at in union), completion)


def _try(columns: Columns, proposals: Iterable[_Proposal], completion: Ints) -> float:
    """Improve `completion` by the schedule that follows `proposals`, and return its own cost."""
    if columns.stop[0]:
        return math.inf
    holds = np.zeros_like(completion)
    for held, until in proposals:
        holds[held] = np.maximum(holds[held], until)
    found = hold_back(columns.jobs, holds)
    splice(columns.jobs, completion, found)
    return flow_cost(columns.jobs, found)


def _proposals(columns: Columns, instants: Ints, prefer_recent: bool) -> list[_Proposal]:
    """The columns just before the jobs `instants` arrive; those `LANES` apart are joined."""
    marks = columns.left_out(columns.weight, instants, prefer_recent)
    proposals = []
    for lane in range(min(LANES, len(instants))):
        own, held = instants[lane::LANES], np.flatnonzero(marks >> lane & 1)
        limits = np.append(own[1:], len(marks) - 1)
        ends = np.array([_end_of_burst(columns, *span) for span in zip(own, limits, strict=True)])
        proposals.append(_Proposal(held, ends[np.searchsorted(own, held, "right")]))
    return _distinct(proposals)


def _distinct(proposals: list[_Proposal]) -> list[_Proposal]:
    return list({(it.held.tobytes(), it.until.tobytes()): it for it in proposals}.values())


def _end_of_burst(columns: Columns, instant: int, limit: int) -> int:
    """The release, from that of job `instant` to that of `limit`, where the columns have halved."""
    eased = np.append(columns.least[instant:limit] < 0.5 * columns.least[instant - 1], True)
    return int(columns.jobs.release[instant + eased.argmax()])
