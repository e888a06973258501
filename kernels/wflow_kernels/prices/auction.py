"""A schedule from prices on time: at each event, the machines go to the jobs that value them most.

A machine is worth to a job what running now would save it, if it had to buy the rest at those
prices. That changes slowly, so it is renewed only where it may decide. Each event looks at all
present jobs.
"""

from typing import Any

import numpy as np

from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.roster import NEVER, Roster, shift_at
from wflow_kernels.prices.market import Segments, segment_at
from wflow_kernels.prices.purchase import worth_of
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.stop import is_set

_BUYER = np.dtype(
    [
        ("job", np.int64),
        ("left", np.int64),
        ("worth", np.int64),
        ("renewed", np.int64),  # when; −1 for never
        ("since", np.int64),  # the start of its piece, while it runs
    ]
)
_TALLY = np.dtype([(name, np.int64) for name in ("now", "segment", "present", "written", "work")])
# Shares of a job's remaining time, after which its worth is renewed if it decides, or if it waits.
_FRESH, _STALE = 0.12, 0.5
_SCANNED = 32  # present jobs for each operation


@kernel
def auction(
    jobs: Jobs, segments: Segments, roster: Roster, pieces: Pieces, allowed: int, stop: Ints
) -> int:
    """Fill `pieces` and return their number; 0 if they do not fit, or beyond `allowed` operations.

    Weights count in the unit of the prices, whose hull must be up to date.
    """
    count, tallies = len(jobs.release), np.zeros(1, _TALLY)
    buyers, heap = np.empty(count, _BUYER), np.empty((len(segments) + 1, 2), np.int64)
    tally, arrived, running = tallies[0], 0, 0  # the running jobs come first among the buyers
    shift = 0
    while tally.present or arrived < count:
        # The work may run ahead of the jobs, but only by a quarter.
        too_dear = tally.work > allowed * (arrived / count + 0.25)
        if too_dear or tally.written + 3 * roster.up[0] > len(pieces.job) or is_set(stop):
            return 0
        until = jobs.release[arrived] if arrived < count else NEVER
        step = min(until, roster.until[shift]) - tally.now
        for place in range(running):
            step = min(step, buyers[place].left)
        tally.now, tally.work = tally.now + step, tally.work + 1 + tally.present // _SCANNED
        for place in range(running - 1, -1, -1):
            buyers[place].left -= step
            if buyers[place].left == 0:
                _end_piece(buyers[place], tally, pieces)
                running, tally.present = running - 1, tally.present - 1
                buyers[place] = buyers[running]
                buyers[running] = buyers[tally.present]
        while arrived < count and jobs.release[arrived] == tally.now:
            new = buyers[tally.present]
            new.job, new.left, new.renewed = arrived, jobs.processing[arrived], -1
            arrived, tally.present = arrived + 1, tally.present + 1
        shift = shift_at(roster, tally.now, shift)
        machines, present = roster.up[shift], buyers[: tally.present]
        if machines == 0:
            for place in range(running):
                _end_piece(buyers[place], tally, pieces)
        elif tally.present > machines:
            _sell(jobs.weight, segments, present, (running, machines), tally, heap, pieces)
        else:
            for place in range(running, tally.present):
                buyers[place].since = tally.now
        running = min(tally.present, machines)
    return int(tallies[0].written)  # a record alone would not keep its array alive


@helper
def _sell(
    weight: Ints,
    segments: Records,
    buyers: Records,
    seats: tuple[int, int],
    tally: Any,
    heap: Ints,
    pieces: Pieces,
) -> None:
    """Bring the highest worths to the front; `seats` counts the running jobs and the machines."""
    (running, machines), now = seats, tally.now
    tally.segment = segment_at(segments, now, tally.segment)
    for place in range(len(buyers)):
        buyer = buyers[place]
        buyer.since = buyer.since if place < running else now
        if buyer.renewed < 0 or (place >= running and _is_older(buyer, now, _STALE)):
            _renew(buyer, weight, segments, tally, heap)
    while True:
        tally.work += len(buyers) // _SCANNED
        lowest, highest = 0, machines
        for place in range(1, machines):
            lowest = place if buyers[place].worth < buyers[lowest].worth else lowest
        for place in range(machines + 1, len(buyers)):
            highest = place if buyers[place].worth > buyers[highest].worth else highest
        holder, rival = buyers[lowest], buyers[highest]
        if _is_older(rival, now, _FRESH):
            _renew(rival, weight, segments, tally, heap)
        elif _is_older(holder, now, _FRESH):
            _renew(holder, weight, segments, tally, heap)
        elif rival.worth <= holder.worth:
            break
        else:
            holder.job, rival.job = rival.job, holder.job
            holder.left, rival.left = rival.left, holder.left
            holder.worth, rival.worth = rival.worth, holder.worth
            holder.renewed, rival.renewed = rival.renewed, holder.renewed
            holder.since, rival.since = rival.since, holder.since
    for place in range(machines, len(buyers)):
        _end_piece(buyers[place], tally, pieces)


@inline
def _is_older(buyer: Any, now: int, share: float) -> bool:
    return bool(now - buyer.renewed > share * buyer.left)


@inline
def _renew(buyer: Any, weight: Ints, segments: Records, tally: Any, heap: Ints) -> None:
    buyer.worth, work = worth_of(
        segments, (tally.now, buyer.left, weight[buyer.job]), tally.segment, heap
    )
    buyer.renewed, tally.work = tally.now, tally.work + work


@inline
def _end_piece(buyer: Any, tally: Any, pieces: Pieces) -> None:
    if buyer.since < tally.now:
        pieces.job[tally.written], pieces.start[tally.written] = buyer.job, buyer.since
        pieces.end[tally.written], tally.written = tally.now, tally.written + 1
