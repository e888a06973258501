"""Seeded jobs for several machines."""

import random

import numpy as np

import wflow_fast as wf

START = np.datetime64("2025-03-01T09:00:00")


def crowded(seed, most=12, longest=8):
    """Sorted jobs with many ties and some weights of 0, and a number of machines."""
    rng = random.Random(seed)
    count, machines = rng.randint(1, most), rng.choice([2, 2, 3, 4])
    span = rng.choice([0, 2, count * longest // (2 * machines)])
    weights = rng.choice([[1], [0, 1, 2], range(1, 10)])
    jobs = [
        (rng.randint(0, span), rng.randint(1, longest), rng.choice(weights)) for _ in range(count)
    ]
    return sorted(jobs, key=lambda job: job[0]), machines


def outages(jobs, machines, seed):
    """Breaks that may overlap. Many begin or end just as a job arrives or could complete."""
    rng = random.Random(seed)
    edges = [release + rng.choice([0, size]) for release, size, _ in jobs]
    breaks = []
    for _ in range(rng.choice([1, 2, 4])):
        edge, length = rng.choice([*edges, rng.randint(0, max(edges) + 9)]), rng.randint(1, 6)
        span = rng.choice([(edge, edge + length), (max(edge - length, 0), edge)])
        breaks.append(rng.choice([span, (*span, 1), (*span, rng.randint(1, machines))]))
    return breaks


def on(jobs, machines, breaks=None):
    return wf.Instance(*zip(*jobs, strict=True), machines=machines, breaks=breaks)


def kinds_of_time(jobs=60, machines=3):
    """Unsorted jobs, one without work, in each kind of number and time."""
    rng = np.random.default_rng(1)
    base = wf.generate("uniform", jobs, machines=machines, load=1.0)
    release, size, weight = (
        rng.permutation(base.release),
        base.processing * (np.arange(jobs) != 5),
        base.weight,
    )
    noise = rng.uniform(1, 1.001, (3, jobs))
    columns = {
        "integers": (release - 50, size, weight),
        "huge": (17 * 10**17 + release * (10**12 + 1), size * (10**12 + 1), weight * (10**15 + 1)),
        "decimals": (release / 10, size / 10, weight / 10),
        "reals": (release * noise[0], size * noise[1], weight * noise[2]),
        "epoch": (1.7e9 + release * noise[0], size * noise[1], weight),
        "dates": (START + release, size, weight),
        "real dates": (START + release, size * noise[1], "stretch"),
        "durations": (release.astype("m8[ms]"), size.astype("m8[ms]"), weight),
    }
    ids = [f"={job}" for job in range(jobs)]
    return {name: wf.Instance(*it, ids=ids, machines=machines) for name, it in columns.items()}


KINDS = kinds_of_time()
