"""Chooses the jobs that the column bound tracks, and makes a schedule of what it finds."""

import numpy as np

from wflow_fast.bounds.columns import Columns, instants_by
from wflow_fast.bounds.ledger import ProofLedger, Proving
from wflow_kernels.bounds.charges import CHARGE, open_charges
from wflow_kernels.bounds.tracking import Tracking, sweep_tracking
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.dispatch.splice import splice
from wflow_kernels.improve.holding import LANES, hold_back
from wflow_kernels.support.jobs import Floats, Ints, Jobs

_DENSITY_MARGIN = 2.0  # the last job that a column leaves out is denser than their average
_SEARCHES = 3  # for jobs to track; each makes those found so far dearer, to find their rivals


def track(context: Proving, period: int, pieces: int, most: int) -> None:
    """Bound `period` by tracking the `most` likeliest jobs to wait, and try their best order."""
    ledger, stop, tuning = context.ledger, context.crew.stop, context.tuning.escalating
    columns = Columns(context, period, pieces)
    _, _, jobs, completion, source = columns.sketch
    own = jobs._replace(weight=np.where(columns.is_job, ledger.jobs.weight[source], 0))
    instants = instants_by(columns.paid(completion), LANES)
    count = min(most, int(ledger.sizes[period]).bit_length() - 1)  # at most a set for each job
    tracked = _worth_tracking(columns, completion, instants, count)
    cuts, share = _equal_slices(own, completion, tuning.slices), np.ones(len(source))
    share[columns.is_job] = _shares(ledger, period)
    cost, bound = ledger.standing(period)
    share[_posers(columns, instants, tracked, tuning.credit_to_lose * (cost - bound))] = 1.0
    plan = Tracking(tracked, cuts, columns.is_job, np.zeros_like(tracked))
    ledger.prove(period, sweep_tracking(own, share, plan, pieces, stop))
    if not stop[0]:
        holds = np.zeros_like(completion)
        holds[tracked] = cuts[plan.last_slice]
        found = hold_back(jobs, holds)
        splice(jobs, completion, found)
        found[tracked] = holds[tracked]  # some must be finished even if that delays a burst
        splice(jobs, completion, by_priority(jobs, found))
        ledger.keep(columns.sketch)


def _shares(ledger: ProofLedger, period: int) -> Floats:
    """How much of each job of an open period counts whole in the column bound, by its lag."""
    first, last = ledger.starts[period : period + 2].tolist()
    charges = np.empty(last - first, CHARGE)
    open_charges(ledger.jobs.between(first, last), ledger.forest.nodes[first:last], first, charges)
    return np.asarray(charges["last"], float)


def _posers(columns: Columns, instants: Ints, tracked: Ints, most_credit: float) -> Ints:
    """Other jobs that should count whole, since a part of one would undercut a later column."""
    release, processing, weight = columns.jobs
    backlog = np.cumsum(processing)[instants - 1] - (release[instants] - release[0])
    densities = np.append(columns.least[instants - 1] / backlog, 0.0)
    densest_later = np.maximum.accumulate(densities[::-1])[::-1]
    limit = (
        _DENSITY_MARGIN * densest_later[np.searchsorted(instants, np.arange(len(weight)), "right")]
    )
    jobs = np.setdiff1d(np.flatnonzero(weight < limit * processing), tracked)
    jobs = jobs[np.argsort(weight[jobs] / processing[jobs], kind="stable")]
    return jobs[np.cumsum(0.5 * weight[jobs] * processing[jobs]) <= most_credit]


def _worth_tracking(columns: Columns, completion: Ints, instants: Ints, count: int) -> Ints:
    """The jobs that would cost most if they waited as long as a column or the schedule wants."""
    jobs, weight = columns.jobs, columns.weight.copy()
    stake = columns.weight * (completion - jobs.release)
    for search in range(_SEARCHES):
        marks = columns.left_out(weight, instants, prefer_recent=search != 1)
        out = np.flatnonzero(marks)
        until = jobs.release[instants[np.frexp(marks[out])[1] - 1]]
        stake[out] = np.maximum(stake[out], weight[out] * (until - jobs.release[out]) / 2**search)
        weight[out] *= 2
    return np.sort(np.argsort(np.where(columns.is_job, -stake, 1), kind="stable")[:count])


def _equal_slices(jobs: Jobs, completion: Ints, count: int) -> Ints:
    """The ends of slices of time in which the schedule pays about the same."""
    ticks = np.concatenate([jobs.release, completion])
    order = np.argsort(ticks, kind="stable")
    ticks, waiting = ticks[order], np.cumsum(np.append(jobs.weight, -jobs.weight)[order])[:-1]
    paid = np.append(0.0, np.cumsum(waiting * np.diff(ticks).astype(float)))
    wanted = paid[-1] * (np.arange(1, count) / count)
    event = np.searchsorted(paid, wanted) - 1
    cuts = ticks[event] + ((wanted - paid[event]) / waiting[event]).astype(np.int64)
    return np.unique(np.append(cuts[(cuts > ticks[0]) & (cuts < ticks[-1])], ticks[-1]))
