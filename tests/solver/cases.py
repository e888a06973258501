"""Seeded instances with their optima, and the solver's state on them."""

import functools
import random

import numpy as np

from tests.cases import as_kernel_jobs, awkward_jobs
from tests.reference import scheduling
from tests.reference.search import compiled_optimum
from wflow_fast.bounds.ledger import ProofLedger
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.stage import Context, Effort
from wflow_fast.runtime.run import Run
from wflow_fast.solver.default import solve_within
from wflow_fast.tuning import TUNING
from wflow_kernels.bounds.survey import grow_forests, open_bounds, open_costs
from wflow_kernels.bounds.tops import list_tops
from wflow_kernels.search.regrets import search_tops
from wflow_kernels.support.clock import NO_STOPS
from wflow_kernels.support.wide import load

# Each once made the search prove a wrong optimum.
REGRESSIONS = [
    [(0, 600, 1200), (0, 10, 19), (310, 50, 300)],  # a debtor runs while it awaits its creditor
]


def tangled_jobs(seed, least, most):
    """One busy period in which most jobs interrupt another, and the choices are close."""
    rng = random.Random(seed)
    longest = rng.choice([4, 10, 100, 1000, 10**6])
    spread, power = rng.choice([1.05, 1.5, 4, 30]), rng.choice([0, 0.5, 0.9, 1])
    unit, crowding = rng.choice([1, 3, 100]), rng.choice([0.3, 0.7, 1])
    jobs, now, end = [], 0, 0
    for _ in range(rng.randint(least, most)):
        size = round(longest ** rng.random()) + 1
        boost = rng.choice([1, 1, spread**2])
        jobs.append((now, size, round(unit * boost * size**power * spread ** rng.random())))
        end += size
        now += rng.choice([0, 1, 1, 1]) * int(crowding * rng.random() * (end - now))
    return jobs


def magnified(jobs, seed):
    """The same close choices at the limits of the numbers, with ties broken in the last digit."""
    rng = random.Random(seed)
    time = 2**61 // (jobs[-1][0] + sum(p for _, p, _ in jobs))
    weight = 2**61 // max(sum(w for _, _, w in jobs), 1)
    return sorted(
        (r * time + rng.randint(0, 1), p * time + rng.randint(0, 1), w * weight + rng.randint(0, 1))
        for r, p, w in jobs
    )


def edgy_breaks(jobs, seed):
    """Breaks that may overlap. Many begin or end just as a job arrives or could complete."""
    rng = random.Random(seed)
    work = sum(p for _, p, _ in jobs)
    edges = [r + rng.choice([0, 0, p, p + rng.choice(jobs)[1]]) for r, p, _ in jobs]
    longest, breaks = min(max(int(work * rng.choice([0.02, 0.2, 1, 30])), 1), 2**56), []
    for _ in range(rng.choice([1, 1, 2, 3, 8])):
        edge = rng.choice(edges) if rng.random() < 0.6 else rng.randint(0, jobs[-1][0] + work)
        length = rng.randint(1, longest)
        breaks.append(rng.choice([(edge, edge + length), (edge - length, edge)]))
    return breaks


@functools.cache
def small_cases():
    """Thousands of (jobs, optimum) with up to 10 jobs."""
    cases = REGRESSIONS + [awkward_jobs(seed) for seed in range(1200)]
    cases += [tangled_jobs(seed, 3, 10) for seed in range(1500)]
    cases += [magnified(tangled_jobs(seed, 3, 8), seed) for seed in range(1500, 1800)]
    return [(jobs, scheduling.optimum(jobs)) for jobs in cases]


@functools.cache
def medium_cases():
    """Hundreds of (jobs, optimum) that are one busy period of 13 to 17 jobs."""
    cases = (tangled_jobs(seed, 13, 17) for seed in range(400))
    return [(jobs, int(compiled_optimum(*as_kernel_jobs(jobs)))) for jobs in cases]


def surveyed(jobs, clock=NO_STOPS):
    """The solver's ledger after WSRPT and the LP bound."""
    known = ProofLedger(as_kernel_jobs(jobs), clock)
    state = known._arrays, all_periods(known), known.jobs
    open_costs(*state)
    open_bounds(*state, known.tops)
    grow_forests(*state, known.tops)
    return known


def context_of(ledger, run, tuning=TUNING):
    """What a stage gets, at the default effort and with no ratio proven."""
    effort = Effort(len(ledger.jobs.release), unlimited=False)
    return Context(ledger, Crew(run), effort, tuning, lambda ratio: False, lambda: False)


def tuned(instance, tuning, **options):
    """`solve` with other parameters."""
    with Run(**options) as run:
        return solve_within(instance, run, tuning=tuning)


def all_periods(known):
    return np.arange(len(known.sizes))


def tops_between(known, least, most):
    """A task for each largest top of `least` to `most` jobs."""
    nodes, sizes = known.forest.nodes, np.array([least - 1, most])
    return known.bind(list_tops)(all_periods(known), known.jobs, nodes, sizes)


def search_stacks(known, outer, width=10**4, work=0.0):
    """Search one stack of each open period. Returns its tasks, before their regrets are added."""
    periods = np.flatnonzero(known.gaps())
    tasks = known.list_stacks(periods, np.full(len(periods), outer), np.full(len(periods), work))
    tasks["width"], tasks["allowed"] = width, 2**40
    known.bind(search_tops)(tasks, known.jobs, known.tops, 2**26, np.zeros(1, np.int64))
    known.learn(tasks.copy(), periods)
    return tasks


def check_ledger(known, jobs, optimum):
    """The ledger's schedule is feasible and costs what it says, and its bound holds."""
    ends = known.schedule().tolist()
    assert scheduling.completions(jobs, scheduling.dispatch(jobs, lambda job, _: ends[job])) == ends
    cost, bound = known.totals()
    assert bound <= optimum <= cost == scheduling.cost(jobs, ends), jobs
    return cost, bound


def open_periods(known):
    """The (first, last) jobs of each period that is not proven optimal."""
    ledger = known._arrays
    still_open = (at for at in all_periods(known) if load(ledger.bound, at) < load(ledger.cost, at))
    return [tuple(ledger.starts[at : at + 2].tolist()) for at in still_open]
