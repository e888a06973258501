"""The rule that a job cannot wait longer than the jobs ahead of it make up for.

Moving a job with x left to an earlier instant gains its weight times its wait since then, and
delays each job that completes in between by at most x. Its debt is the best such gain less loss so
far. In an optimal schedule no job completes in debt, so a state is hopeless if even the densest
jobs to come could not repay one. This prunes however loose the bounds are, which matters where tiny
jobs meet huge ones.

With stops, gains and losses depend on when they fall. A debt is then kept less the job's `toll` if
it ran on at once, so that only completions change more than its plain part. A stop of a band repays
as a job of density 1 would. A break can repay any debt, so there no state is judged in advance.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.search.memo import SCAN_STEPS
from wflow_kernels.search.timing import Timing, area_by, has_stops, lost_by, lost_in_all, toll
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Floats, Ints, Jobs, Records
from wflow_kernels.support.wide import to_float, wide

CLASSES = 128  # rows of credits; a power of two
_NO_CLASS = -1
_DROPPED_BITS = 50  # of a float, which leaves four classes of density to each doubling
_MOST_DEBTORS = 64  # that are examined in one state, since each takes a scan of all waiting jobs
_ROUND_UP = 1 + 2.0**-20  # for the stops in a credit, which the margin does not bound


class Credits(NamedTuple):
    """What the jobs from each index on could repay, for classes of density; filled on demand."""

    rows: Floats
    classes: Ints  # which class each row holds


@inline
def forget_credits(credits: Credits) -> None:
    """Prepare for other jobs."""
    for row in range(len(credits.classes)):
        credits.classes[row] = _NO_CLASS


@inline
def debt_after(debt: float, weight: int, left: int, waited: int, passed_by: int) -> float:
    """A job's debt once it has `waited`, and then a job of weight `passed_by` has completed."""
    return max(debt + float(weight) * waited - float(left) * passed_by, 0.0)


@inline
def own_toll(timing: Timing, entry: Any, now: int) -> float:
    """What a waiting job pays for all stops if it runs from `now` to its end."""
    end = now + entry.left
    return to_float(toll(timing, entry.weight, end, area_by(timing, end)))


@helper
def pass_in_time(timing: Timing, waiting: Records, now: int, waited: int, passed_by: int) -> None:
    """`debt_after` for all jobs that are `waiting`, on a clock with stops."""
    paid = toll(timing, passed_by, now, area_by(timing, now)) if passed_by else wide(0)
    for position in range(len(waiting)):
        entry = waiting[position]
        entry.debt += float(entry.weight) * waited
        if passed_by:
            end = now + entry.left
            area = area_by(timing, end)
            loss = float(entry.left) * passed_by + to_float(
                toll(timing, passed_by, end, area) - paid
            )
            entry.debt = max(entry.debt - loss, -to_float(toll(timing, entry.weight, end, area)))


@helper
def in_hopeless_debt(
    ground: tuple[Jobs, Timing], waiting: Records, state: Any, credits: Credits, tally: Any
) -> bool:
    """Whether some waiting job is found to complete in debt, whatever the schedule does next."""
    timing, lost = ground[1], lost_by(ground[1], state.now)
    is_ripe = len(waiting) > 0 and waiting[0].left < waiting[0].weight
    if has_stops(timing) and (is_ripe or not timing.layout[0].is_band):
        return False
    last_begun = debtors = 0
    for position in range(len(waiting)):
        last_begun = position if waiting[position].barrier > 0 else last_begun
    for position in range(len(waiting)):
        debtor = waiting[position]
        debt = debtor.debt + float(debtor.weight) * lost
        if debt <= 0 and position >= last_begun:
            continue
        if debtors == _MOST_DEBTORS:
            break
        debtors += 1
        tally.operations += len(waiting) // SCAN_STEPS
        # Each unit of time adds the debtor's density to its debt. Half of that is charged to the
        # jobs that run in it, and half to the wait for those that are still to come.
        half_density, credit = 0.5 * debtor.weight / debtor.left, 0.0
        for other in range(len(waiting)):
            entry = waiting[other]
            surplus = entry.weight - half_density * entry.left
            goes_first = entry.barrier > max(debtor.job, debtor.barrier)
            if other != position and (goes_first or surplus > 0):
                credit += surplus
        if debt - credit * debtor.left > tally.margin:
            credit += _credit_to_come(ground, debtor, state, credits, tally)
            if debt - credit * debtor.left > tally.margin:
                return True
    return False


@inline
def _credit_to_come(
    ground: tuple[Jobs, Timing], debtor: Any, state: Any, credits: Credits, tally: Any
) -> float:
    """The most that the jobs and stops to come repay, for each unit that `debtor` has left.

    A stop counts from the last release before it, or else from now.
    """
    ((release, processing, weight), timing), now, arrived = ground, state.now, state.arrived
    bits = np.float64(0.5 * debtor.weight / debtor.left).view(np.int64) >> _DROPPED_BITS
    rate = np.int64(bits << _DROPPED_BITS).view(np.float64)  # rounded down, which adds credit
    share, lost = (1 - 2 * rate) * _ROUND_UP, lost_in_all(timing)
    if arrived == len(release):
        return float(share * (lost - lost_by(timing, now)))
    row = bits & (len(credits.classes) - 1)
    if credits.classes[row] != bits:
        credits.classes[row] = bits
        tally.operations += len(release)
        credit = 0.0
        for job in range(len(release) - 1, -1, -1):
            later, lost = lost, lost_by(timing, release[job])
            credit += max(weight[job] - rate * processing[job], 0.0) + share * (later - lost)
            credits.rows[row, job] = credit
            credit = max(credit - rate * (release[job] - release[max(job - 1, 0)]), 0.0)
    # Each unit that the debtor runs shortens its wait for them. Average over its units.
    at_first = credits.rows[row, arrived] - rate * (release[arrived] - now)
    rise, near = (
        rate * debtor.left,
        share * (lost_by(timing, release[arrived]) - lost_by(timing, now)),
    )
    if at_first >= 0 or rise == 0:
        return float(near + at_first + 0.5 * rise)
    return float(near + 0.5 * max(at_first + rise, 0.0) ** 2 / rise)
