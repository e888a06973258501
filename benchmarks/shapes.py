"""Shapes on which simple bounds or rules are off by a large factor. The tests use them too.

A scene is an array with the rows release, processing, weight and hint. WSRPT finds a good schedule
if it is given the hints in place of the weights.
"""

import numpy as np

EPOCH = 1.7e9
_UNIT = 10**5


def scene(release, processing, weight, hint=None):
    rows = release, processing, weight, weight if hint is None else hint
    return np.array(np.broadcast_arrays(*map(np.atleast_1d, rows)), np.int64)


def stream(start, count, size, weight, gap=0):
    return scene(start + (size + gap) * np.arange(count), size, weight)


def crumbs(count, tiny=50):
    """A big job that must wait nearly finished, among tiny ones that are just a little denser."""
    left = round(count ** (1 / 3))
    size = int(np.sqrt(left * count)) * _UNIT
    sizes = np.random.default_rng(0).integers(10**7, 2 * 10**7, tiny) // (10**3 * tiny)
    dust = scene(0, sizes, sizes * (1.05 * left * _UNIT / size) + 1)
    start = size + sizes.sum() - int(0.8 * left * _UNIT)
    return np.hstack([scene(0, size, left * _UNIT, 0), dust, stream(start, count, _UNIT, _UNIT)])


def backlog(count, batch=30):
    """Similar jobs, of which the lightest waits through a stream."""
    left = (count / batch**2) ** (1 / 3)
    sizes = np.sqrt(2 * left * count) / batch * _UNIT * np.linspace(0.9, 1.1, batch)
    weights = left * _UNIT * np.linspace(0.9, 1.1, batch) ** 0.9
    jobs = scene(0, sizes, weights, weights * (np.arange(batch) > 0))
    return np.hstack([jobs, stream(jobs[1].sum() - int(0.8 * left * _UNIT), count, _UNIT, _UNIT)])


def priceless(count):
    """`crumbs` on a long horizon, and one tiny job that weighs more than all the others."""
    jobs = crumbs(count, tiny=1)
    jobs[:2] *= 2**50 // (count * _UNIT)
    return np.hstack([jobs, scene(0, 1, 2**50)])


def bait(count):
    """A job fits what must wait exactly. Cheaper ones just fail to, and dearer ones come later."""
    kinds = np.repeat([0, 1, 2], [1, 5, 50])
    sizes = _UNIT * np.array([1.01, 0.9, 2.0])[kinds]
    weights = sizes * np.array([1.04, 1.03, 1.9])[kinds]
    release = np.maximum(np.cumsum(sizes) - sizes - _UNIT, 0)
    jobs = scene(release, sizes, weights, weights * (kinds > 0))
    return np.hstack([jobs, stream(jobs[1].sum() - _UNIT, count, _UNIT // 50, _UNIT // 5)])


def ladder(count, rungs=4, step=2.0, copies=1, tiny=50):
    """Ever longer streams need ever less to wait, and each has a cheaper job that just suffices."""
    need = _UNIT * step ** np.arange(rungs)[::-1]
    lengths = step ** (2 * np.arange(rungs))
    rng = np.random.default_rng(0)
    sizes = rng.integers(5, 20, tiny)
    parts = [
        scene(0, np.repeat(0.99 * step * need, copies), np.repeat(need, copies)),
        scene(0, sizes, sizes * rng.uniform(0.5, 4, tiny) + 1),
    ]
    done = sum(part[1].sum() for part in parts)
    for waiting, length in zip(
        need.astype(int), (count * lengths / lengths.sum()).astype(int), strict=True
    ):
        parts.append(stream(done - waiting, length, waiting // 10, waiting // 8))
        done += length * (waiting // 10)
    return np.hstack(parts)


def batch(count):
    """Nearly all jobs wait from the start, which makes each state of a search long."""
    rng = np.random.default_rng(0)
    sizes = rng.integers(1, 101, count)
    release = rng.integers(0, sizes.sum(), count) * (np.arange(count) >= count - 10)
    return scene(release, sizes, rng.integers(1, 11, count))


def stamped(count, mean, load=1.0):
    """Not a scene: real-valued Poisson jobs whose releases are epoch seconds."""
    rng = np.random.default_rng(0)
    release = EPOCH + np.cumsum(rng.exponential(mean / load, count))
    return release, rng.exponential(mean, count), rng.integers(1, 11, count)


def subset_sum(count, seed, top):
    """Equally dense jobs of even sizes, and an urgent one at an odd time; with the optimum."""
    sizes = 2 * np.random.default_rng(seed).integers(top // 10, top, count - 1)
    total, at, sums = int(sizes.sum()), int(sizes.sum()) // 4 * 2 + 1, {0}
    for size in sizes.tolist():
        sums |= {reached + size for reached in sums}
    # The urgent job runs at once and delays the unfinished weight, or waits for a job to end.
    delay = min((total - done) * top + 100 * top * max(done - at, 0) for done in sums)
    optimum = (total**2 + int(sizes @ sizes)) // 2 + 100 * top * top + delay
    return np.hstack([scene(0, sizes, sizes), scene(at, top, 100 * top)]), optimum
