"""Checks that no column bound or stack passes the optimum, for longer than each commit could.

python -m tests.kernels.fuzz_columns FIRST_SEED COUNT
"""

import random
import sys

from tests.cases import as_instance, as_kernel_jobs, awkward_jobs
from tests.kernels.column_cases import (
    end_of,
    first_period,
    random_charges,
    random_shares,
    random_tracking,
    swept,
    tracked_bound,
)
from tests.reference import scheduling
from tests.reference.search import compiled_optimum
from tests.solver.cases import (
    context_of,
    edgy_breaks,
    magnified,
    search_stacks,
    surveyed,
    tangled_jobs,
)
from wflow_fast.bounds.sweeps import sweep_short_fronts
from wflow_fast.model.instance import core_of
from wflow_fast.runtime.run import Run


def check(seed):
    """Whether the instance of `seed` had a front thinned, and whether a bound met its optimum."""
    rng = random.Random(seed)
    jobs = (
        awkward_jobs(seed, 8)
        if seed % 3 == 0
        else tangled_jobs(seed, 3, 13 if seed % 3 == 1 else 7)
    )
    jobs = first_period(magnified(jobs, seed) if seed % 6 == 2 else jobs)
    if end_of(jobs) * sum(w for _, _, w in jobs) < 2**62:
        optimum = compiled_optimum(*as_kernel_jobs(jobs))
    else:
        optimum = scheduling.optimum(jobs)
    pieces, shares = rng.choice([4, 4, 5, 6, 8, 16, 64, 500]), random_shares(jobs, rng)
    bound, thinned = swept(jobs, random_charges(jobs, rng), pieces)
    bound = max(bound, tracked_bound(jobs, shares, *random_tracking(jobs, rng), pieces)[0])
    known = surveyed(jobs)
    if known.gaps()[0]:
        search_stacks(known, rng.randint(1, 6), rng.choice([1, 4, 1000]), rng.choice([0.0, 99.0]))
    bound = max(bound, known.totals()[1])
    assert bound <= optimum, f"seed {seed}: {bound} is above {optimum}"
    if seed % 4 == 0:
        check_breaks(seed)
    return thinned, bound == optimum


def check_breaks(seed):
    """A sweep and a stack around breaks, and then the search of whole periods."""
    rng = random.Random(seed)
    jobs = tangled_jobs(seed, 3, 9) if seed % 3 else awkward_jobs(seed, 8)
    breaks = edgy_breaks(jobs, seed)
    optimum = scheduling.optimum(jobs, breaks)
    (form,) = core_of(as_instance(jobs, breaks=breaks)).forms()
    known = surveyed(list(zip(*form.jobs, strict=True)), form.clock)
    with Run(threads=1) as run:
        sweep_short_fronts(context_of(known, run))
    search_stacks(known, rng.randint(1, 3), rng.choice([1, 4, 1000]))
    assert form.units.bound(known.totals()[1]) <= optimum, f"seed {seed}, with breaks"
    search_stacks(known, len(jobs))
    assert [*map(form.units.cost, known.totals())] == [optimum] * 2, f"seed {seed}, with breaks"


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    thinned, met = map(sum, zip(*map(check, range(first, first + count)), strict=True))
    print(f"{count:,} instances, none above the optimum; {thinned:,} thinned, {met:,} met it")
