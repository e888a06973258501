"""Checks that no column bound or stack passes the optimum, for longer than each commit could.

python -m tests.kernels.fuzz_columns FIRST_SEED COUNT
"""

import random
import sys

from tests.cases import as_kernel_jobs, awkward_jobs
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
from tests.solver.cases import magnified, search_stacks, surveyed, tangled_jobs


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
        search_stacks(known, rng.randint(1, 6), rng.choice([1, 4, 1000]))
    bound = max(bound, known.totals()[1])
    assert bound <= optimum, f"seed {seed}: {bound} is above {optimum}"
    return thinned, bound == optimum


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    thinned, met = map(sum, zip(*map(check, range(first, first + count)), strict=True))
    print(f"{count:,} instances, none above the optimum; {thinned:,} thinned, {met:,} met it")
