"""A schedule for many jobs from the exact search of a coarse copy, in O(n log n).

Which of a few bulky jobs should wait through a long burst is a knapsack problem, which no greedy
rule or small move solves. But to those few, a burst looks like one long job. So the copy keeps
them, and merges the others into groups: the longest bursts, and what lies between those.
"""

import numpy as np

from wflow_fast.bounds.ledger import Proving
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.search.exact import solve_small
from wflow_kernels.support.jobs import Flags, Floats, Ints, Jobs


def solve_coarsely(jobs: Jobs, ties: Ints, two_classes: bool, context: Proving) -> Ints:
    """Completion times. `ties` orders each group; `two_classes` groups the denser jobs apart."""
    listed, cuts = _groups(jobs, two_classes, *context.tuning.improving.coarse)
    release, processing, weight = (column[listed] for column in jobs)
    # A group that is spread over time becomes one piece, in the middle of the room that it has.
    before = np.cumsum(processing) - processing
    latest = np.maximum.reduceat(release - before, cuts) + before[cuts]
    middle = (release[cuts] + latest) // 2
    order = np.argsort(middle, kind="stable")
    copy = Jobs(middle[order], *(np.add.reduceat(it, cuts)[order] for it in (processing, weight)))

    ends, rank = np.empty((2, len(cuts)), np.int64)
    least, each, most = context.tuning.improving.coarse_work
    operations = min(least + each * len(listed), most)
    solve_small(copy, context.ledger.clock, ends, operations, context.crew.stop)
    rank[order[np.argsort(ends)]] = np.arange(len(cuts))
    key = ties.copy()
    key[listed] += np.repeat(rank * (ties.max() + 1), np.diff(cuts, append=len(listed)))
    return by_priority(jobs, key)


def _groups(jobs: Jobs, two_classes: bool, kept: int, bursts: int) -> tuple[Ints, Ints]:
    """The jobs, group by group, and where each group begins in that list."""
    density = (jobs.weight + 0.5) / jobs.processing
    bulky = _greatest(jobs.processing / density, kept)
    singles, rest = np.flatnonzero(bulky), np.flatnonzero(~bulky)
    classes = [rest]
    if two_classes and len(rest):
        dense = density[rest] > np.sqrt(density[rest].min() * density[rest].max())
        classes = [rest[dense], rest[~dense]]
    borders = np.concatenate([[0], *(_burst_borders(jobs, part, bursts) for part in classes)])
    cuts, listed = [np.arange(len(singles) + 1)], len(singles)
    for part in classes:
        cuts.append(listed + np.searchsorted(part, borders))
        listed += len(part)
    return np.concatenate([singles, *classes]), np.setdiff1d(np.concatenate(cuts), listed)


def _burst_borders(jobs: Jobs, part: Ints, count: int) -> Ints:
    """The jobs that begin, and those that follow, the longest stretches that `part` keeps busy."""
    work = np.concatenate([[0], np.cumsum(jobs.processing[part])])
    idle = np.maximum.accumulate(jobs.release[part] - work[:-1])
    starts = np.flatnonzero(np.diff(idle, prepend=-1, append=-1))
    bursts = np.flatnonzero(_greatest(np.diff(work[starts]), count))
    return np.concatenate([part[starts[bursts]], part[starts[bursts + 1] - 1] + 1])


def _greatest(values: Floats | Ints, count: int) -> Flags:
    """Where positive `values` exceed all but `count` of them; ties at the border stay out."""
    border = np.partition(values, -count - 1)[-count - 1] if len(values) > count else 0
    return np.asarray(values > border)
