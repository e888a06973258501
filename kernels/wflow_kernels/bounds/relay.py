"""One sweep on two threads: the front of whole jobs leads, and the running front follows.

The leader fills one tape while the follower reads another. The bound is that of `sweep_period`.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.bounds.column_bound import (
    Front,
    Sweep,
    advance_running,
    advance_whole,
    finer_scale,
    gives_up,
    swept_bound,
)
from wflow_kernels.bounds.front import PIECE
from wflow_kernels.bounds.sweeps import Orders, end_sweep
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import Ints, Records
from wflow_kernels.support.wide import Wides, store, wide


class Tape(NamedTuple):
    """The fronts on which the newest job runs, for some consecutive jobs."""

    pieces: Annotated[Records, PIECE]
    ends: Ints  # of each job's pieces
    jobs: Ints  # the first, and the one after the last
    finer: tuple[int, int]  # the `finer_scale` of the period


@kernel
def new_tape(sweep: Sweep, whole: Front, length: int) -> Tape:
    """An empty tape that is full at about `length` pieces."""
    pieces, ends = np.empty(length + whole.rows.shape[1], PIECE), np.empty(length, np.int64)
    return Tape(pieces, ends, np.zeros(2, np.int64), finer_scale(sweep.jobs))


@kernel
def lead(sweep: Sweep, whole: Front, first: int, tape: Tape) -> None:
    """Advance `whole` from the job `first` on, until `tape` is full."""
    tape.jobs[0], tape.jobs[1] = first, _fill(sweep, whole, first, tape)


@helper
def _fill(sweep: Sweep, whole: Front, job: int, tape: Tape) -> int:
    first, filled, length = job, 0, len(tape.ends)
    while job < len(sweep.charges) and filled < length and not gives_up(sweep, job, whole):
        filled += advance_whole(sweep, job, tape.finer, whole, tape.pieces[filled:])
        tape.ends[job - first], job = filled, job + 1
    return job


@kernel
def follow(sweep: Sweep, running: Front, tape: Tape) -> int:
    """Advance `running` over the jobs of `tape`, and return for how many it did."""
    return _read(sweep, running, tape)


@helper
def _read(sweep: Sweep, running: Front, tape: Tape) -> int:
    (first, last), start = (tape.jobs[0], tape.jobs[1]), 0
    for job in range(first, last):
        if gives_up(sweep, job, running):
            return int(job - first)
        end = tape.ends[job - first]
        advance_running(sweep, job, tape.finer, running, tape.pieces[start:end])
        start = end
    return int(last - first)


@kernel
def end_relay(orders: Orders, sweep: Sweep, fronts: tuple[Front, Front], followed: int) -> Wides:
    """Update the first of `orders`. Returns its bound, or 0 unless all jobs were `followed`."""
    bound, bounds = wide(0), np.empty((1, 2), np.int64)
    if followed == len(sweep.charges):
        bound = swept_bound(fronts[0], fronts[1], finer_scale(sweep.jobs)[0])
    end_sweep(orders[0], sweep, fronts, bound)
    store(bounds, 0, bound)
    return bounds
