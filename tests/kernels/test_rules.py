"""The parts of the exact search, each against its twin."""

import random
from collections import Counter

import numba
import numpy as np
import pytest

from tests.cases import as_kernel_jobs
from tests.reference import scheduling
from tests.reference.search import least_final_debt, least_final_debt_in_a_band, least_in_order
from tests.solver.cases import small_cases, tangled_jobs
from wflow_kernels.dispatch.forest import NODE, Forest
from wflow_kernels.search import debts, memo
from wflow_kernels.search.blocks import PREFIX, lay_own_blocks
from wflow_kernels.search.outlook import outlook, rank_jobs
from wflow_kernels.search.timing import clear_stops, copy_stops, index_stops
from wflow_kernels.search.trains import MOST_COUPLED, couple
from wflow_kernels.search.workspace import new_workspace
from wflow_kernels.support.clock import STOP, add_stop


def midway(jobs, rng):
    """A state of a search: the time, the jobs arrived, and those that wait, in Smith's order."""
    arrived = rng.randint(1, len(jobs))
    latest = jobs[min(arrived, len(jobs) - 1)][0]
    now = rng.randint(jobs[arrived - 1][0], latest)
    rows = [(rng.randint(1, p), w, job) for job, (_, p, w) in enumerate(jobs[:arrived])]
    rows = sorted(
        rng.sample(rows, rng.randint(1, arrived)), key=lambda it: scheduling.ratio(*it[:2])
    )
    waiting = np.zeros(len(rows), memo.ENTRY)
    waiting["left"], waiting["weight"], waiting["job"] = zip(*rows, strict=True)
    rest = [(0, left, w) for left, w, _ in rows] + [(r - now, p, w) for r, p, w in jobs[arrived:]]
    return now, arrived, waiting, rest


@numba.njit
def plain_outlook(jobs, waiting, now, arrived, space, with_blocks):
    copy_stops(jobs, np.zeros(1, STOP), space.future.timing)
    rank_jobs(jobs, space.heap, space.future)
    if with_blocks:
        count = len(jobs.release)
        forest = Forest(np.empty(count, NODE), np.empty(count, np.int64))
        lay_own_blocks(jobs, forest, space.heap, np.empty(count, PREFIX), space.future)
    return outlook(space.future, len(jobs.release), waiting, now, arrived)


@numba.njit
def _hopeless(ground, waiting, states, credits, tallies):
    debts.forget_credits(credits)
    return debts.in_hopeless_debt(ground, waiting, states[0], credits, tallies[0])


def hopeless(jobs, waiting, now, arrived, space):
    tallies, states = np.zeros(1, memo.TALLY), np.zeros(1, memo.STATE)
    tallies["margin"], states["now"], states["arrived"] = 0.01, now, arrived
    return _hopeless((jobs, space.future.timing), waiting, states, space.credits, tallies)


@pytest.mark.parametrize("with_blocks", [False, True])
def test_the_outlook_is_the_lp_bound_of_what_is_left(with_blocks):
    rng = random.Random(0)
    space = new_workspace(800, 1, 1, 2**20)
    long = [tangled_jobs(seed, 130, 200) for seed in range(8)]  # several words of the queue
    long += [tangled_jobs(seed, 700, 800) for seed in range(3)]  # and words that are not scanned
    for jobs in [jobs for jobs, _ in small_cases()[::3]] + long:
        now, arrived, waiting, rest = midway(jobs, rng)
        bound, regret, _ = plain_outlook(
            as_kernel_jobs(jobs), waiting, now, arrived, space, with_blocks
        )
        assert (bound, regret) == (pytest.approx(float(scheduling.lp_bound(rest)), rel=1e-12), 0)


@numba.njit
def coupled(waiting, arrived):
    trains = np.empty(2 * MOST_COUPLED, memo.ENTRY)
    count, early = couple(waiting, arrived, trains)
    return trains[:count], early


def test_trains_cost_what_the_best_order_within_the_barriers_does():
    rng, binding = random.Random(0), 0
    for seed in range(600):
        _, arrived, waiting, _ = midway(tangled_jobs(seed, 4, 6), rng)
        unused = list(range(1, arrived + 1))
        for entry in waiting:
            later = [it for it in unused if it > entry["job"]]
            if later and entry["weight"] and rng.random() < 0.5:
                entry["barrier"] = rng.choice(later)
                unused.remove(entry["barrier"])
        trains, early = coupled(waiting, arrived)
        binding, trains = binding + (len(trains) > 0), trains if len(trains) else waiting
        cost = np.cumsum(trains["left"]) @ trains["weight"] - early
        assert cost == least_in_order(waiting[["left", "weight", "job", "barrier"]].tolist()), seed
    assert binding > 100


@numba.njit
def set_band_stops(timing, stops, span):
    clear_stops(timing, 0, True)
    count = 1
    for at, length in stops:
        count = add_stop(timing.stops, count, at, length)
    index_stops(timing, count, span)


def test_a_debt_that_the_stops_of_a_band_can_repay_is_not_hopeless():
    rng, space, refused = random.Random(0), new_workspace(4, 4, 1, 2**20), 0
    for seed in range(700):
        sizes = [rng.randint(2, 12) for _ in range(rng.randint(2, 4))]
        releases = sorted([0, *(rng.randint(0, sizes[0]) for _ in sizes[1:])])
        jobs = [(r, p, rng.randint(1, p)) for r, p in zip(releases, sizes, strict=True)]
        stops = [(at, rng.choice([1, 5, 40])) for at in sorted(rng.sample(range(1, sum(sizes)), 3))]
        set_band_stops(space.future.timing, np.array(stops), sum(sizes))
        arrived = releases.count(0)
        rows = sorted(
            ((p, w, 0, job, 0) for job, (_, p, w) in enumerate(jobs[:arrived])),
            key=lambda it: it[0] / it[1],
        )
        waiting, debtor = np.array(rows, memo.ENTRY), rng.randrange(arrived)
        repayable, own_toll = least_final_debt_in_a_band(jobs, stops, waiting["job"][debtor])
        state = as_kernel_jobs(jobs), waiting, 0, arrived, space
        waiting["debt"][debtor] = -repayable - own_toll
        assert not hopeless(*state), seed
        waiting["debt"][debtor] = 2 * (1 - repayable) + 12 * sum(it for _, it in stops)
        refused += hopeless(*state)
    assert refused > 600


def test_a_debt_that_some_schedule_repays_is_not_hopeless():
    rng, seen = random.Random(0), Counter()
    space = new_workspace(4, 1, 1, 2**20)
    for seed in range(1500):
        jobs = tangled_jobs(seed, 2, 4)
        now, arrived, waiting, rest = midway(jobs, rng)
        debtor = rng.randrange(len(waiting))
        repayable = -least_final_debt(rest, debtor, 0)
        state = as_kernel_jobs(jobs), waiting, now, arrived, space
        waiting["debt"][debtor] = repayable
        assert not hopeless(*state), (rest, debtor)
        waiting["debt"][debtor] = 2 * repayable + 1
        seen.update(repayable=repayable > 0, pruned=hopeless(*state))
    assert min(seen.values()) > 200, seen


def layer_of(lists, bounds):
    """A layer with one state for each list of (left, weight), and all their hashes equal."""
    states = np.zeros(len(lists), memo.STATE).view(np.recarray)
    entries = np.zeros(sum(map(len, lists)), memo.ENTRY).view(np.recarray)
    states["size"], states["bound"] = list(map(len, lists)), bounds
    states["start"] = np.cumsum(states["size"]) - states["size"]
    entries["left"], entries["weight"] = np.concatenate(lists).T
    tally = np.zeros(1, memo.TALLY).view(np.recarray)
    tally["states"], tally["entries"] = len(states), len(entries)
    tally["ceiling"] = tally["floor"] = np.inf
    return memo.Layer(states, entries, np.empty(256, np.int32), np.empty(len(states))), tally


@numba.njit
def look_up_the_last(layer, tallies):
    tally = tallies[0]
    tally.states -= 1
    memo.rebuild_table(layer, tally, tally.states)
    return layer.table[memo.find_slot(layer, tally.mask, layer.states[tally.states])]


@numba.njit
def keep_best(layer, tallies, keep):
    memo.keep_best(layer, tallies[0], keep)


def random_lists(rng, count):
    return [
        [(rng.randint(1, 2), rng.randint(1, 2)) for _ in range(rng.randint(1, 3))]
        for _ in range(count)
    ]


def test_states_with_one_hash_merge_only_if_they_are_equal():
    rng, seen = random.Random(0), Counter()
    for _ in range(300):
        lists, arrived = random_lists(rng, 20), rng.choices([3, 4], k=20)
        layer, tally = layer_of(lists, 0.0)
        layer.states["arrived"] = arrived
        *held, wanted = zip(lists, arrived, strict=True)
        expected = held.index(wanted) if wanted in held else memo.EMPTY
        assert look_up_the_last(layer, tally) == expected
        seen[wanted in held] += 1
    assert min(seen[True], seen[False]) > 50


def test_a_full_layer_keeps_the_best_states_and_remembers_the_next_bound():
    rng = random.Random(0)
    for _ in range(300):
        count = rng.randint(1, 30)
        lists, bounds = random_lists(rng, count), rng.choices(range(rng.choice([2, 99])), k=count)
        layer, tally = layer_of(lists, bounds)
        keep = rng.randrange(count)
        keep_best(layer, tally, keep)
        ranked = sorted(range(count), key=bounds.__getitem__)
        kept = [
            (bound, layer.entries[start : start + size][["left", "weight"]].tolist())
            for bound, start, size in layer.states[: tally["states"][0]][["bound", "start", "size"]]
        ]
        assert kept == [(bounds[index], lists[index]) for index in sorted(ranked[:keep])]
        assert tally["floor"] == bounds[ranked[keep]]
