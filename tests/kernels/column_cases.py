"""Ways to run the kernels of the column bound on one busy period, shared with the long fuzz."""

import numba
import numpy as np

from tests.cases import as_kernel_jobs
from wflow_kernels.bounds.charges import CHARGE
from wflow_kernels.bounds.column_bound import Sweep, new_front, sweep_period
from wflow_kernels.bounds.tracking import Tracking, sweep_tracking
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.support.clock import NO_STOPS

RUNNING = np.zeros(1, np.int64)  # the stop flag, never set


@numba.njit
def _sweep(sweep, whole, running):
    return sweep_period(sweep, whole, running)


def as_charges(pairs):
    charges = np.zeros(len(pairs), CHARGE)
    charges["first"], charges["last"] = np.reshape(pairs, (-1, 2)).T
    return charges


def sweep_of(jobs, pairs, **changes):
    """An endless sweep at these (first, last) charges."""
    sweep = Sweep(as_kernel_jobs(jobs), NO_STOPS, as_charges(pairs), 2**62, True, RUNNING)
    return sweep._replace(**changes)


def fronts_after(sweep, pieces):
    """The bound, and the final states of both fronts."""
    fronts = new_front(pieces), new_front(pieces)
    return _sweep(sweep, *fronts), *(front.state[0] for front in fronts)


def swept(jobs, pairs, pieces, **changes):
    """The bound, and whether a front was thinned."""
    bound, whole, running = fronts_after(sweep_of(jobs, pairs, **changes), pieces)
    return bound, bool(whole["thinned"] or running["thinned"])


def tracked_bound(jobs, shares, tracked, cuts, pieces, stop=RUNNING):
    """The bound, and the slice in which each tracked job should complete."""
    tracked = np.array(tracked, np.int64)
    plan = Tracking(
        tracked, np.array(cuts, np.int64), np.ones(len(jobs), bool), np.zeros_like(tracked)
    )
    bound = sweep_tracking(as_kernel_jobs(jobs), np.array(shares, float), plan, pieces, stop)
    return bound, plan.last_slice.tolist()


def first_period(jobs):
    return jobs[: period_starts(as_kernel_jobs(jobs))[1]]


def end_of(jobs):
    return jobs[0][0] + sum(p for _, p, _ in jobs)


def random_shares(jobs, rng):
    kinds = rng.choice([[0], [1], [0, 1], [0, 1, None], [None], [2**-60, 1 - 2**-53]])
    return [rng.random() if kind is None else kind for kind in rng.choices(kinds, k=len(jobs))]


def random_charges(jobs, rng):
    """A (first, last) charge for each job, which 32 bits hold."""
    ends = np.float32([random_shares(jobs, rng), random_shares(jobs, rng)])
    return np.sort(ends, axis=0)[::-1].T.tolist()


def random_tracking(jobs, rng):
    """Jobs to track, and the ends of slices."""
    tracked = sorted(rng.sample(range(len(jobs)), rng.randint(0, min(len(jobs), 5))))
    cuts = {rng.randint(jobs[0][0] + 1, end_of(jobs)) for _ in range(rng.choice([0, 5, 100]))}
    return tracked, sorted(cuts | {end_of(jobs)})
