"""Seeded instances of the families that the literature benchmarks on."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wflow_fast.errors import InputError, whole_number
from wflow_fast.model.breaks import Breaks, checked_breaks
from wflow_fast.model.downtime import Downtime, Spans
from wflow_fast.model.instance import Instance, checked_load, checked_machines
from wflow_kernels.support.jobs import LIMIT, Floats

MOST_JOBS = 10**8

# Quoted, so that importing the package does not import `numpy.random`.
_Draw = Callable[["np.random.Generator", int], tuple[NDArray[Any], NDArray[Any]]]


def _log_uniform(rng: "np.random.Generator", count: int, top: int) -> Floats:
    return np.ceil(np.exp(rng.uniform(0, np.log(top), count)))


def _uniform(rng: "np.random.Generator", count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    return rng.integers(1, 100, count, endpoint=True), rng.integers(1, 10, count, endpoint=True)


def _correlated(rng: "np.random.Generator", count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    sizes = rng.integers(1, 100, count, endpoint=True)
    return sizes, sizes + rng.integers(1, 20, count, endpoint=True)


def _heavy(rng: "np.random.Generator", count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    return np.ceil(10 * rng.lognormal(2, 1.8, count)), _log_uniform(rng, count, 100)


def _sqrt(rng: "np.random.Generator", count: int) -> tuple[NDArray[Any], NDArray[Any]]:
    sizes = _log_uniform(rng, count, 10_000)
    return sizes, np.ceil(10 * np.sqrt(sizes) * rng.uniform(0.8, 1.25, count))


_SIZES_AND_WEIGHTS: dict[str, _Draw] = {
    "uniform": _uniform,
    "correlated": _correlated,
    "heavy": _heavy,
    "sqrt": _sqrt,
}
FAMILIES = (*_SIZES_AND_WEIGHTS, "poisson", "trap")


def generate(
    family: str,
    jobs: int,
    *,
    load: float = 0.9,
    seed: int = 0,
    severity: int = 30,
    machines: int = 1,
    breaks: Any = None,
) -> Instance:
    """An instance of `jobs` jobs, sorted by release, with work at the rate `load` for each machine.

    ============  ==============================  ==============================
    `family`      processing time p               weight
    ============  ==============================  ==============================
    "uniform"     1 to 100                        1 to 10
    "correlated"  1 to 100                        p + (1 to 20)
    "heavy"       log-normal, with a heavy tail   log-uniform up to 100
    "sqrt"        log-uniform up to 10,000        about 10·√p
    "poisson"     exponential with mean 1, real   1 to 10, real
    ============  ==============================  ==============================

    "trap" is not random and has no load. On one machine, WSRPT, HDF and SRPT cost about
    ``(severity + 2) / 3`` times the optimum once `jobs` is far above ``severity ** 3``.

    With `breaks`, jobs go on arriving in them, and `load` is for the machine time that is left.
    """
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; choose from {', '.join(FAMILIES)}")
    jobs = whole_number("jobs", jobs, 2 if family == "trap" else 0)
    if jobs > MOST_JOBS:
        raise InputError(f"jobs must be at most {MOST_JOBS:,}, not {jobs:,}")
    rate = checked_load(load) * checked_machines(machines)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    breaks = checked_breaks(breaks)
    if family == "trap":
        trap = _trap(jobs, whole_number("severity", severity, 2))
        return trap.with_machines(machines).with_breaks(breaks)
    if family == "poisson":
        stretch = _span(jobs / rate, breaks, machines) / (jobs / rate) if jobs else 1.0
        release = np.cumsum(rng.exponential(stretch / rate, jobs))
        sizes, weights = rng.exponential(1, jobs), rng.uniform(1, 10, jobs)
        return Instance(release, sizes, weights, machines=machines, breaks=breaks)
    processing, weight = (drawn.astype(np.int64) for drawn in _SIZES_AND_WEIGHTS[family](rng, jobs))
    span = _span(int(processing.sum()) / rate, breaks, machines)
    if span > LIMIT:
        raise InputError(f"load {load} is so low that the releases would pass 2^62")
    release = np.sort(rng.integers(0, max(int(span), 1), jobs))
    return Instance(release, processing, weight, machines=machines, breaks=breaks)


def _span(available: float, breaks: Breaks | None, machines: int) -> float:
    """The time by which the machines have been `available` for so long, on average."""
    if breaks is None or not available:
        return available
    if breaks.start.dtype.kind not in "if":
        raise InputError("generated jobs count time in plain numbers, and so must their breaks")
    until, up = Downtime.of(Spans(*breaks), machines).roster(machines)
    begins = np.append(0, until[:-1])
    before = np.append(0, np.cumsum(np.diff(begins) * (up[:-1] / machines)))
    shift = np.searchsorted(before, available) - 1
    return float(begins[shift] + (available - before[shift]) * machines / up[shift])


def _trap(jobs: int, severity: int) -> Instance:
    """A heavy job that fits exactly before a stream of unit jobs, and a decoy that delays it."""
    if severity**2 > LIMIT // 2:
        raise InputError(f"severity {severity} is so high that the times would pass 2^62")
    release = np.arange(jobs) + (severity**2 - 2)
    processing, weight = np.full(jobs, 1), np.full(jobs, 2)
    release[:2], processing[:2], weight[:2] = 0, (severity**2, severity - 1), (severity, 1)
    return Instance(release, processing, weight)
