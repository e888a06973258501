"""Hill-climbs over shapes of batches and streams, for the worst ratio that `solve` proves.

python -m benchmarks.climb [--seconds S] [--seed N]

It starts from the worst shapes known, in `worst_shapes.json`, and prints those that it reaches.
"""

import argparse
import json
import math
import random
import time
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import wflow_fast as wf
from wflow_fast.runtime.run import Run
from wflow_fast.solver.default import solve_within
from wflow_fast.tuning import TUNING, Tuning, Turns

from .shapes import scene, stream

_UNIT = 1000  # ticks, and units of weight
_PATIENCE = 60  # changes without a gain, before a new start
_MOST_JOBS = 12_000


class Batch(NamedTuple):
    count: float
    size: float
    weight: float
    spread: float  # sizes vary by a factor of up to 1 + this


class Burst(NamedTuple):
    """Batches arrive, and when `waiting` of all work is left a stream of equal jobs begins."""

    batches: list[Batch]
    waiting: float
    count: float
    size: float
    weight: float
    slack: float  # idle time between the stream's jobs, over their size


def known_shapes():
    """Lists of bursts, by name."""
    stored = json.loads(Path(__file__).with_name("worst_shapes.json").read_text())
    return {
        name: [Burst([Batch(*it) for it in batches], *rest) for batches, *rest in shape]
        for name, shape in stored.items()
    }


def build(shape):
    """The instance of a list of bursts."""
    rng, parts, now, backlog = np.random.default_rng(0), [], 0, 0
    for burst in shape:
        for count, size, weight, spread in burst.batches:
            factors = _UNIT * (1 + spread * rng.random(math.ceil(count)))
            parts.append(scene(now, np.ceil(size * factors), np.ceil(weight * factors)))
            backlog += int(parts[-1][1].sum())
        waiting = min(backlog, int(_UNIT * burst.waiting))
        count, size = math.ceil(burst.count), math.ceil(_UNIT * burst.size)
        now, gap = now + backlog - waiting, int(size * burst.slack)
        parts.append(stream(now, count, size, math.ceil(_UNIT * burst.weight), gap))
        now, backlog = now + count * (size + gap), max(waiting - count * gap, 0)
    return wf.Instance(*np.hstack(parts)[:3])


def changed(shape, rng):
    """`shape` with a few numbers scaled, or a batch or burst repeated or dropped."""
    shape = [burst._replace(batches=list(burst.batches)) for burst in shape]
    step = rng.choice([0.05, 0.2, 0.6])
    for _ in range(rng.randint(1, 4)):
        items = rng.choice([shape, rng.choice(shape).batches or shape])
        at, chance = rng.randrange(len(items)), rng.random()
        if chance < 0.08 and len(items) < 7:
            items.insert(rng.randint(0, len(items)), items[at])
        elif chance < 0.14 and len(items) > 1:
            del items[at]
        else:
            field = rng.choice([name for name in items[at]._fields if name != "batches"])
            value = (getattr(items[at], field) or 0.01) * math.exp(rng.gauss(0, step))
            items[at] = items[at]._replace(**{field: float(f"{value:.4g}")})
    return shape


def proven_ratio(instance, tuning=TUNING):
    with warnings.catch_warnings(action="ignore"), Run(threads=1) as run:
        result = solve_within(instance, run, tuning=tuning)
    return result.objective / result.lower_bound


def _hardness(shape):
    """The ratio for a solver that aims lower and has only the effort that grows with the jobs.

    That leaves a slope to climb below 1.25, and no help that only small instances get.
    """
    instance = build(shape)
    usual = TUNING.escalating
    work = {name: (0, getattr(usual, name)[1]) for name in ("short_work", "long_work")}
    tuning = Tuning(Turns(spare=0), escalating=usual._replace(aim=1.1, **work))
    return proven_ratio(instance, tuning) if len(instance) <= _MOST_JOBS else 0.0


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rng, end = random.Random(options.seed), time.monotonic() + options.seconds
    while time.monotonic() < end:
        shape = rng.choice(list(known_shapes().values()))
        worst, fruitless = _hardness(shape), 0
        while fruitless < _PATIENCE and time.monotonic() < end:
            trial = changed(shape, rng)
            ratio = _hardness(trial)
            fruitless = 0 if ratio > 1.002 * worst else fruitless + 1
            if ratio >= worst:
                worst, shape = ratio, trial
        print(f"{proven_ratio(build(shape)):.3f} {json.dumps(shape)}", flush=True)


if __name__ == "__main__":
    main()
