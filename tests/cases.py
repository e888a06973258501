"""Seeded small instances that stress ties, zeros, bursts and extreme numbers."""

import random

import numpy as np

import wflow_fast as wf
from wflow_kernels.support.jobs import Jobs


def awkward_jobs(seed, most=9):
    """Between 1 and `most` (release, processing, weight) triples, sorted by release."""
    rng = random.Random(seed)
    count = rng.randint(1, most)
    longest = rng.choice([1, 2, 3, 6, 20, 100, 10**6, 2**40, 2**58 // count])
    heaviest = rng.choice([1, 2, 3, 10, 100, 10**9, 2**60 // count])
    skewed, correlated, nudged = (rng.random() < 0.3 for _ in range(3))

    def draw(least, top):
        if nudged:  # nearly tied: floating point cannot tell the huge ones apart
            return max(least, top // rng.randint(1, 3) - rng.randint(0, 2))
        return min(top, round(top ** rng.random())) if skewed else rng.randint(least, top)

    sizes = [draw(1, longest) for _ in range(count)]
    weights = [size + rng.randint(0, 2) if correlated else draw(0, heaviest) for size in sizes]
    span = int(sum(sizes) * rng.choice([0, 0.2, 0.5, 0.5, 0.8, 1.2]))
    instants = [rng.randint(0, span) for _ in range(rng.choice([3, count, 5 * count]))]
    releases = sorted(rng.choice(instants) for _ in range(count))
    return list(zip(releases, sizes, weights, strict=True))


def as_kernel_jobs(jobs):
    return Jobs(*(np.array(column, np.int64) for column in zip(*jobs, strict=True)))


def as_instance(jobs, **system):
    return wf.Instance(*zip(*jobs, strict=True), **system)


def untidy_jobs(seed, most=9):
    """`awkward_jobs` as users give them: shuffled, some without work, and not starting at 0."""
    rng = random.Random(seed)
    shift = rng.choice([0, -7, 17 * 10**17])
    jobs = [(r + shift, p if rng.random() < 0.9 else 0, w) for r, p, w in awkward_jobs(seed, most)]
    return rng.sample(jobs, len(jobs))
