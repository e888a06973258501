"""Machines for pieces that have none, in O(n log m)."""

import numpy as np

from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints


@kernel
def seat_pieces(pieces: Pieces, machines: int) -> Ints:
    """The first idle machine for each piece. They are in order of start, and few enough overlap."""
    busy, idle = np.empty((machines + 1, 2), np.int64), np.empty((machines + 1, 2), np.int64)
    chosen, working, used = np.empty(len(pieces.job), np.int64), 0, 0
    for piece in range(len(chosen)):
        # Where times may miss by a tolerance, the piece that ends first makes room.
        while working and (busy[0, 0] <= pieces.start[piece] or working == machines):
            push(idle, used - working, busy[0, 1], 0)
            pop(busy, working)
            working -= 1
        if working == used:
            chosen[piece], used = used, used + 1
        else:
            chosen[piece] = idle[0, 0]
            pop(idle, used - working)
        push(busy, working, pieces.end[piece], chosen[piece])
        working += 1
    return chosen


@kernel
def join_pieces(pieces: Pieces, completion: Ints) -> int:
    """Join each piece to one of its job that ends at its start, and return how many are left.

    Those of one job are in time order. `completion` receives the end of each job's last.
    """
    (job, start, end), kept = pieces, 0
    latest = np.zeros(len(completion), np.int64)  # the place after each job's last piece so far
    for piece in range(len(job)):
        own = job[piece]
        if latest[own] == 0 or end[latest[own] - 1] != start[piece]:
            job[kept], start[kept] = own, start[piece]
            latest[own] = kept = kept + 1
        completion[own] = end[latest[own] - 1] = end[piece]
    return kept
