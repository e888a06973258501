"""Machines for pieces that have none, in O(n log m), and O(m) for each break."""

import numpy as np

from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.pools import Placed, write_piece
from wflow_kernels.machines.roster import NEVER, Roster
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints


@kernel
def seat_pieces(pieces: Pieces, roster: Roster, placed: Placed) -> int:
    """Give each piece the first idle machine. They are in order of start, and few enough overlap.

    One whose machine stops is cut there, and goes on on another. Returns the number of `placed`.
    """
    machines, count = roster.up[0], len(pieces.job)
    # The end and the row of each piece that runs, and the other machines.
    busy, idle = np.empty((machines + 1, 2), np.int64), np.zeros((machines + 1, 2), np.int64)
    for machine in range(machines):
        idle[machine, 0] = machine
    piece = working = written = shift = 0
    while piece < count or (working and roster.until[shift] < NEVER):
        is_piece = piece < count and pieces.start[piece] < roster.until[shift]
        now = pieces.start[piece] if is_piece else roster.until[shift]
        # Where times may miss by a tolerance, the piece that ends first makes room.
        while working and (busy[0, 0] <= now or (is_piece and working == machines)):
            push(idle, machines - working, placed.machine[busy[0, 1]], 0)
            pop(busy, working)
            working -= 1
        if is_piece:
            write_piece(placed, written, pieces.job[piece], now, pieces.end[piece], idle[0, 0])
            pop(idle, machines - working)
            push(busy, working, pieces.end[piece], written)
            piece, working, written = piece + 1, working + 1, written + 1
            continue
        shift += 1
        for place in range(working):
            row = busy[place, 1]
            if placed.machine[row] >= roster.up[shift]:
                write_piece(placed, written, placed.job[row], now, placed.end[row], idle[0, 0])
                pop(idle, machines - working)
                push(idle, machines - working - 1, placed.machine[row], 0)
                placed.end[row], busy[place, 1], written = now, written, written + 1
    return written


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
