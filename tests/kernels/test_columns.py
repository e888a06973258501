"""The column bound, against its exact twin and against the optimum."""

import math
import random
from collections import Counter
from fractions import Fraction

import numba
import numpy as np
import pytest

from tests.cases import as_kernel_jobs
from tests.kernels.column_cases import (
    RUNNING,
    end_of,
    first_period,
    fronts_after,
    random_charges,
    random_shares,
    random_tracking,
    sweep_of,
    swept,
    tracked_bound,
)
from tests.reference import columns, scheduling
from tests.solver.cases import medium_cases, small_cases, tangled_jobs
from wflow_kernels.bounds.column_bound import least_waiting, new_front
from wflow_kernels.bounds.front import FOREVER, PIECE
from wflow_kernels.bounds.thinning import thin

STOPPED = np.ones(1, np.int64)
BIG = 10**6  # a factor for weights, so that rounding up to an integer hides nothing


def short_jobs(seed, most=6):
    """One busy period of few ticks, with ties and weights of 0."""
    rng, jobs, now, end = random.Random(seed), [], 0, 0
    longest, heaviest = rng.choice([1, 3, 9]), rng.choice([1, 3, 40])
    for _ in range(rng.randint(1, most)):
        jobs.append((now, rng.randint(1, longest), BIG * rng.randint(0, heaviest)))
        end += jobs[-1][1]
        now = rng.choice([now, rng.randrange(now, end)])
    return jobs


def single_periods():
    return [case for case in small_cases() + medium_cases() if first_period(case[0]) == case[0]]


def test_the_front_of_whole_jobs_equals_its_twin():
    for seed in range(200):
        jobs = short_jobs(seed, 7)
        assert swept(jobs, [], 200) == (columns.whole_bound(jobs), False), jobs
        expected = [columns.whole_column(jobs, jobs[at][0], at) for at in range(1, len(jobs))]
        assert least_waiting(as_kernel_jobs(jobs), 200, RUNNING).tolist() == expected, jobs


def test_the_front_with_a_running_job_equals_its_twin():
    rng, running_wins = random.Random(0), 0
    for seed in range(200):
        jobs = short_jobs(seed)
        charges = random_charges(jobs, rng) if seed % 2 else [(1, 0)] * len(jobs)
        whole, running = columns.whole_bound(jobs), columns.running_bound(jobs, charges)
        bound, leader, follower = fronts_after(sweep_of(jobs, charges), 500)
        assert not follower["thinned"]
        assert abs(bound - max(whole, running)) <= 1, (jobs, charges)
        running_wins += running > whole
        alone = (follower["area"] + leader["credit"]) / 2**40
        assert alone == pytest.approx(float(running), rel=1e-9, abs=1e-3), (jobs, charges)
    assert running_wins > 10


def test_a_sweep_notes_which_job_runs_in_each_column():
    # A heavy job interrupts job 0. Each runs for its size, half of it at each end's charge.
    sweep = sweep_of([(0, 10, 10), (9, 100, 10**6)], [(1, 0), (1, 0)])
    fronts_after(sweep, 16)
    assert sweep.charges[["early", "late"]].tolist() == [pytest.approx((0.5, 0.5), abs=1e-3)] * 2
    # Job 0 has a tenth left when a stream comes, and poses for the 100 ticks of that.
    stream = [(9 + tick, 1, 2) for tick in range(100)]
    sweep = sweep_of([(0, 10, 10), *stream], [(1, 0)] + [(1, 0.99)] * 100)
    fronts_after(sweep, 512)
    assert sweep.charges["early"][0] + sweep.charges["late"][0] > 9


def test_exact_fronts_at_the_plain_charges_reach_the_lp_bound():
    for jobs, _ in single_periods()[::5]:
        bound, thinned = swept(jobs, [(1, 0)] * len(jobs), 4096)
        if not thinned and end_of(jobs) < 2**30:
            assert bound >= scheduling.lp_bound(jobs) * (1 - 1e-7), jobs


@pytest.mark.parametrize("pieces", [4, 5, 8, 32, 1000])
def test_no_charges_and_no_thinning_lift_the_bound_above_the_optimum(pieces):
    rng, seen = random.Random(pieces), Counter()
    for jobs, optimum in single_periods():
        for charges in ([], random_charges(jobs, rng)):
            bound, thinned = swept(jobs, charges, pieces)
            assert bound <= optimum, (jobs, charges)
            seen.update(thinned=thinned, close=bound >= optimum * (1 - 1e-9))
    assert min(seen.values()) > 10, seen


def test_the_error_is_relative_to_the_cost():
    # The total weight times the total size is 2^110, and the optimum 2^56.
    jobs = [(0, 2**55, 1), (2**54, 1, 2**55)]
    assert 1 - 1e-12 < swept(jobs, [], 4)[0] / scheduling.optimum(jobs) <= 1


def test_fronts_shrink_to_stay_within_the_operations():
    jobs = tangled_jobs(1, 300, 300)
    freely = swept(jobs, [], 10**4)[0]
    assert 0 < swept(jobs, [], 10**4, operations=0)[0] == swept(jobs, [], 16)[0] < freely


def test_a_sweep_gives_up_when_told_to():
    jobs = tangled_jobs(3, 15, 15)
    assert swept(jobs, [], 4) > (0, False)
    for change in ({"patient": False, "operations": 30}, {"stop": STOPPED}):
        assert swept(jobs, [], 4, **change)[0] == 0
    assert tracked_bound(jobs, [0] * 15, [0], [end_of(jobs)], 4, STOPPED)[0] == 0


@numba.njit
def thinned(front, most, fronts):
    return thin(front, 0, most, (fronts.corners, fronts.numbers))[0]


def exact_height(front, tick):
    end, low, slope = next(piece for piece in front if piece[0] >= tick)
    return Fraction(low) + Fraction(slope) * (end - tick)


def test_thinning_only_lowers_a_front_and_keeps_its_ends():
    rng, fronts = random.Random(0), new_front(64)
    for _ in range(400):
        widest, steepest = rng.choice([1, 3, 50, 2**55]), rng.choice([1, 2.0**60])
        widths = [math.ceil(widest ** rng.random()) for _ in range(rng.randint(5, 30))]
        pieces, end, top = [(FOREVER, 0.0, 0.0)], sum(widths) - 1, 0.0
        for width in widths:
            low = top + rng.choice([0, 1]) * steepest ** rng.random()
            pieces.insert(
                0, (end, low, rng.choice([0, 1, rng.random()]) * steepest ** rng.random() / width)
            )
            end, top = end - width, low + pieces[0][2] * width
        front, most = np.array([(*it, 0) for it in pieces], PIECE), rng.randint(3, len(widths))
        after = [it[:3] for it in front[: thinned(front, most, fronts)].tolist()]
        assert len(after) <= most
        assert after[-1] == (FOREVER, 0, 0)
        assert min(min(piece) for piece in after) >= 0
        assert exact_height(after, 0) >= exact_height(pieces, 0) * (1 - 1e-9)
        for tick in {0} | {
            piece[0] + step for piece in pieces[:-1] + after[:-1] for step in (0, 1)
        }:
            assert exact_height(after, tick) <= exact_height(pieces, tick) * (
                1 + Fraction(1, 2**46)
            )


@pytest.mark.parametrize("pieces", [4, 100])
def test_tracking_any_jobs_in_any_slices_stays_below_the_optimum(pieces):
    rng = random.Random(pieces)
    for jobs, optimum in single_periods():
        plan = random_shares(jobs, rng), *random_tracking(jobs, rng)
        assert tracked_bound(jobs, *plan, pieces)[0] <= optimum, (jobs, plan)


def test_tracking_equals_its_twin():
    rng = random.Random(0)
    for seed in range(100):
        jobs = short_jobs(seed, 5)
        tracked, cuts = random_tracking(jobs, rng)
        tracked = tracked[:3]
        bound, _ = tracked_bound(jobs, [1] * len(jobs), tracked, cuts, 500)
        assert bound == columns.tracking_bound(jobs, tracked, cuts), (jobs, tracked, cuts)


def test_tracking_sees_that_a_job_cannot_wait_through_the_later_stream_alone():
    # The first stream needs job 0 to wait, and the second is content with the lighter job 1.
    first = [(30 + tick, 1, 20) for tick in range(1000)]
    second = [(1050 + tick, 1, 20) for tick in range(2000)]
    jobs = [(0, 45, 100), (0, 10, 40), *first, *second]
    cuts = [*range(5, end_of(jobs), 5), end_of(jobs)]
    streams, apart, together = 3000 * 20, 1000 * 100 + 2000 * 40, 1000 * 140 + 2000 * 40
    bound, last_slices = tracked_bound(jobs, [1] * len(jobs), [0, 1], cuts, 64)
    assert swept(jobs, [], 64)[0] == pytest.approx(streams + apart, rel=0.03)
    assert bound == pytest.approx(streams + together, rel=0.03)
    assert [cuts[it] for it in last_slices] == pytest.approx([1050, end_of(jobs)], abs=10)
