"""Prices against an exact twin, and bounds against schedules, on seeded instances.

``python -m tests.machines.fuzz FIRST LAST`` checks a range of seeds.
"""

import random
import sys
from itertools import accumulate

import numpy as np

import wflow_fast as wf
from tests.cases import as_kernel_jobs
from tests.machines.cases import crowded, on, outages
from tests.reference import machines as twin
from tests.solver.cases import tuned
from wflow_fast.machines.valuation import Prices, market_of
from wflow_fast.model.downtime import Downtime, Spans
from wflow_fast.tuning import Pricing, Reranking, Tuning
from wflow_kernels.prices.market import open_market, price_of_all
from wflow_kernels.prices.purchase import buy

QUICK = Tuning(pricing=Pricing(usual_spells=(2, 0.0)), reranking=Reranking(spare=2**11))


def check_purchase(seed):
    """Long, falling prices make jobs skip; short ones have ties."""
    rng = random.Random(seed)
    count = rng.choice([0, 3, 20, 150, 600] if seed % 8 == 0 else [0, 3, 20, 70])
    times = list(accumulate(rng.choices([1, 1, 2, 3], k=count), initial=rng.randint(0, 4)))
    slope, noise = rng.choice([0, 1, 5, 20]), rng.choice([1, 4, 60])
    prices = [
        slope * (times[-1] - time) ** 2 // times[-1] // 2 + rng.randrange(noise)
        for time in times[:-1]
    ]
    size = rng.randint(1, rng.choice([3, 10, 130]))
    job = (
        rng.randint(0, times[-1] // rng.choice([1, 5]) + 2),
        size,
        rng.randint(1, size * max(slope, 1)),
    )
    by_tick = [0] * times[0] + np.repeat(prices, np.diff(times)).astype(int).tolist()
    market = market_of(Prices(np.array(times), np.array(prices, np.int64)))
    open_market(market)
    breaks = [(at := rng.randint(0, times[-1]), at + rng.randint(0, 9), 2) for _ in range(3)]
    roster = Downtime.of(Spans(*np.array(breaks).T), 3).roster(3)
    high, low = price_of_all(market.segments, roster)
    assert (high << 62) + low == sum(
        it * twin.working(3, breaks, at) for at, it in enumerate(by_tick)
    )
    expected, completion = (
        twin.purchase(job, by_tick),
        np.array([job[0] + size + rng.randint(0, times[-1])]),
    )
    for _ in range(2):  # from any guess, and from the best
        demand = np.zeros(len(market.segments), np.int64)
        paid, _ = buy(
            as_kernel_jobs([job]), market, completion, demand, 2**60, np.zeros(1, np.int64)
        )
        assert (
            paid
            == expected
            == demand @ market.segments["price"] + job[2] * (completion[0] - job[0])
        ), seed
        assert demand.sum() == size


def check_solve(seed, with_breaks=False):
    """Returns the result. Its bound is that of its prices, or else of a fast machine."""
    jobs, machines = crowded(seed, most=9, longest=6)
    breaks = outages(jobs, machines, seed) if with_breaks else []
    instance = on(jobs, machines, breaks)
    result = tuned(instance, QUICK, threads=1)
    assert result.lower_bound <= result.objective == wf.verify(instance, result.schedule), seed
    assert result.objective <= wf.simulate(instance).objective
    proof, first = result._certificate, jobs[0][0]
    exact = twin.price_bound(jobs, machines, proof.times.tolist(), proof.prices.tolist(), breaks)
    assert proof.times[0] >= first
    assert proof.lower_bound <= exact < proof.lower_bound + 1e-9, seed
    return result


if __name__ == "__main__":
    seeds = range(int(sys.argv[1]), int(sys.argv[2]))
    for seed in seeds:
        check_purchase(seed)
        check_solve(seed, with_breaks=seed % 2)
    print(f"{len(seeds):,} seeds: no fault")
