"""Traps of many shapes, each with the cost of a schedule that is built to escape it.

They are scenes, as in `benchmarks.shapes`.
"""

import numpy as np

import wflow_fast as wf
from benchmarks.shapes import scene, stream

_URGENT = 10**4  # the factor by which a hint raises a weight


def moved(jobs, start=0, time=1, weight=1):
    release, processing, *weights = jobs
    return scene(start + release * time, processing * time, *(weight * row for row in weights))


def end_of(jobs):
    return int(wf.simulate(wf.Instance(*jobs[:2]), "fifo").completion.max())


def crowd(count, load, family="uniform", seed=0):
    jobs = wf.generate(family, count, load=load, seed=seed)
    return scene(jobs.release, jobs.processing, jobs.weight)


def trap(severity, length, decoys=1, stream_weight=2, gap=0):
    """A heavy job that fits before a stream unless decoys run first; in units of 1 / `decoys`.

    With a `stream_weight` of 2 WSRPT leaves the heavy job waiting; with 1 it delays the stream.
    """
    heavy = scene(0, severity**2 * decoys, severity * decoys, _URGENT * severity * decoys)
    light = scene(np.zeros(decoys), severity - 1, 1, 0)
    burst = stream(severity**2 * decoys, length, decoys, stream_weight * decoys, gap)
    return np.hstack([heavy, light, burst])


def hidden(jobs, others, time=1, weight=50):
    """`jobs` on another scale, in the middle of `others`."""
    return np.hstack([others, moved(jobs, np.median(others[0]), time, weight)])


def dusty(jobs, count=20_000):
    """`jobs` among tiny, dense ones, so that nothing fits exactly and no burst is pure."""
    jobs, dust = moved(jobs, time=1000, weight=100), crowd(count, 1)
    dust[0] = dust[0] * end_of(jobs) // dust[0, -1]
    return np.hstack([dust, jobs])


def row(jobs, copies, overlap=1):
    span = end_of(jobs) - overlap
    return np.hstack([moved(jobs, span * copy) for copy in range(copies)])


def chained(*scenes):
    """One busy period of all `scenes` in turn."""
    starts = np.cumsum([0, *(end_of(jobs) - 1 for jobs in scenes[:-1])])
    return np.hstack([moved(jobs, start) for jobs, start in zip(scenes, starts, strict=True)])


def nested(severity, length):
    """A trap whose stream is a row of smaller traps."""
    unit = 100 * severity
    outer = moved(trap(severity, 0), time=unit, weight=3)
    return np.hstack([outer, moved(row(trap(severity, length), 40, 0), unit * severity**2)])


def with_best_known(jobs):
    """The instance, and the least cost of WSRPT with no hints, all, or those that lower weights."""
    release, processing, weight, hint = jobs
    costs = []
    for told in (weight, hint, np.minimum(weight, hint)):
        completion = wf.simulate(wf.Instance(release, processing, told)).completion
        costs.append(weight.astype(object) @ (completion - release).astype(object))
    return wf.Instance(release, processing, weight), min(costs)


def knapsack(seed, count, bursts, length):
    """Random jobs that meet long streams, so that it matters which of them wait; and a good cost.

    That is the cost of the order which is optimal when each stream is a single job.
    """
    rng = np.random.default_rng(seed)
    size = np.ceil(np.exp(rng.uniform(0, np.log(1000), count))).astype(np.int64)
    weight = np.ceil(size * rng.uniform(1, rng.choice([1.2, 3, 10]), count))
    release = rng.integers(0, size.sum() * rng.choice([0.01, 0.5]) + 1, count)
    starts = np.sort(rng.integers(size.sum() // 2, size.sum(), bursts))
    release += length * np.searchsorted(starts, release, "right")
    starts += length * np.arange(bursts)
    few = scene(release, size, weight)
    model = wf.Instance(*np.hstack([few, scene(starts, length, 20 * length)])[:3])
    # One job of the stream's size and weight pays for its own processing, and the stream does not.
    best = wf.solve(model, gap=0).objective - bursts * 20 * length * (length - 1)
    jobs = np.hstack([few, *(stream(start, length, 1, 20) for start in starts)])
    return wf.Instance(*jobs[:3]), best
