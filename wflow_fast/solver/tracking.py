"""Chooses the jobs that the column bound tracks, and makes a schedule of what it finds."""

import numpy as np

from wflow_fast.solver.columns import Columns, instants_by
from wflow_fast.solver.knowledge import Knowledge
from wflow_kernels.bounds.sweeps import fill_shares
from wflow_kernels.bounds.tracking import Tracking, sweep_tracking
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.dispatch.splice import splice
from wflow_kernels.search.holding import LANES, hold_back
from wflow_kernels.support.jobs import Floats, Ints, Jobs

_SLICES = 256
_CREDIT_TO_LOSE = 0.25  # by counting jobs whole; at most this share of the gap
_SEARCHES = 3  # for jobs to track; each makes those found so far dearer, to find their rivals


def track(known: Knowledge, period: int, pieces: int, most: int, stop: Ints) -> None:
    """Bound `period` by tracking the `most` likeliest jobs to wait, and try their best order."""
    jobs, completion = known.part(period)
    columns, share = Columns(jobs, pieces, stop), _shares(known, period)
    count = min(most, len(completion).bit_length() - 1)  # at most a set for each job
    tracked, cuts = _worth_tracking(columns, completion, count), _equal_slices(jobs, completion)
    plan = Tracking(tracked, cuts, np.zeros_like(tracked))
    known.prove(period, sweep_tracking(jobs, share, plan, pieces, stop))
    if not stop[0]:
        holds = np.zeros_like(completion)
        holds[tracked] = cuts[plan.last_slice]
        found = hold_back(jobs, holds)
        splice(jobs, completion, found)
        found[tracked] = holds[tracked]  # some must be finished even if that delays a burst
        splice(jobs, completion, by_priority(jobs, found))
        known.offer(period, completion)


def _shares(known: Knowledge, period: int) -> Floats:
    """Those by lag, but the least dense jobs count whole, since any of them may pose as running."""
    first, last = known.ledger.starts[period : period + 2].tolist()
    jobs, share = known.jobs.between(first, last), np.empty(last - first)
    fill_shares(jobs, known.tops.forest.nodes[first:last], first, share)
    order = np.argsort(jobs.weight / jobs.processing, kind="stable")
    credit = np.cumsum(0.5 * jobs.weight[order] * jobs.processing[order])
    cost, bound = known.standing(period)
    share[order[credit <= _CREDIT_TO_LOSE * (cost - bound)]] = 1.0
    return share


def _worth_tracking(columns: Columns, completion: Ints, count: int) -> Ints:
    """The jobs that would cost most if they waited as long as a column or the schedule wants."""
    jobs, weight = columns.jobs, columns.weight.copy()
    stake = columns.weight * (completion - jobs.release)
    instants = instants_by(columns.paid(completion), LANES)
    for search in range(_SEARCHES):
        marks = columns.left_out(weight, instants, prefer_recent=search != 1)
        out = np.flatnonzero(marks)
        until = jobs.release[instants[np.frexp(marks[out])[1] - 1]]
        stake[out] = np.maximum(stake[out], weight[out] * (until - jobs.release[out]) / 2**search)
        weight[out] *= 2
    return np.sort(np.argsort(-stake, kind="stable")[:count])


def _equal_slices(jobs: Jobs, completion: Ints) -> Ints:
    """The ends of slices of time in which the schedule pays about the same."""
    ticks = np.concatenate([jobs.release, completion])
    order = np.argsort(ticks, kind="stable")
    ticks, waiting = ticks[order], np.cumsum(np.append(jobs.weight, -jobs.weight)[order])[:-1]
    paid = np.append(0.0, np.cumsum(waiting * np.diff(ticks).astype(float)))
    wanted = paid[-1] * (np.arange(1, _SLICES) / _SLICES)
    event = np.searchsorted(paid, wanted) - 1
    cuts = ticks[event] + ((wanted - paid[event]) / waiting[event]).astype(np.int64)
    return np.unique(np.append(cuts[(cuts > ticks[0]) & (cuts < ticks[-1])], ticks[-1]))
