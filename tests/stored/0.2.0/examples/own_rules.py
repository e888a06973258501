"""Ageing and highest response ratio next, as rules of one's own, beside the usual baselines.

Shortest remaining time first has the best mean, but starves long jobs. Both rules give up some of
the mean for a shorter tail. Without the decorators they give the same answers, more slowly.
"""

import math

from numba import njit

import wflow_fast as wf


@njit
def ageing(now: float, release: float, size: float, remaining: float, weight: float) -> float:
    """The shortest remaining time, where ten units of age make up for one of work."""
    return remaining - 0.1 * (now - release)


@njit
def hrrn(now: float, release: float, size: float, remaining: float, weight: float) -> float:
    """The highest (wait + size) / size. A job that has started keeps the machine."""
    return -math.inf if remaining < size else -(now - release + size) / size


def main() -> None:
    drawn = wf.generate("uniform", 50_000)
    unweighted = wf.Instance(drawn.release, drawn.processing)
    policies = {name: name for name in ("srpt", "sjf", "fifo", "rr", "ps", "las")}
    print(wf.compare(unweighted, policies | {"ageing": ageing, "hrrn": hrrn}))


if __name__ == "__main__":
    main()
