"""Fronts: the least weight to leave out so that the other jobs are finished by a given tick.

A front is a list of straight pieces over the ticks from now on. Each is anchored at its last and
lowest tick, so every height is a sum of terms that are not negative, and rounds with a relative
error. The last piece is flat and lasts `FOREVER`. Each function is linear in the pieces.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Records

FOREVER = LIMIT + 1
IMPOSSIBLE = 2.0**200  # above any weight, yet finite, so that differences are numbers

# The height at a tick x up to `end` is `low` + `slope` · (`end` − x).
PIECE = np.dtype([("end", np.int64), ("low", np.float64), ("slope", np.float64)])

_SAME_LINE = 1 - 2.0**-44, 1 + 2.0**-51  # the ratios of two heights that are joined


class Arrival(NamedTuple):
    """A job as the fronts see it."""

    now: int
    size: int
    whole: float  # the weight that counts until it completes
    slope: float  # the rest of its weight, for each tick that it has left


@inline
def height(piece: Any, tick: int) -> float:
    """The height of a piece's line at `tick`."""
    return float(piece.low + piece.slope * (piece.end - tick))


@inline
def piece_at(front: Records, tick: int) -> int:
    """The index of the piece that holds `tick`, which is expected near the start."""
    index = 0
    while front[index].end < tick:
        index += 1
    return index


@helper
def area(front: Records, since: int, until: int) -> float:
    """The sum of the heights at the ticks from `since` up to, but not including, `until`."""
    total, index = 0.0, piece_at(front, since)
    while since < until:
        piece = front[index]
        last = min(piece.end, until - 1)
        total += (last - since + 1) * (height(piece, last) + 0.5 * piece.slope * (last - since))
        since, index = last + 1, index + 1
    return total


@helper
def envelope(one: Records, other: Records, now: int, move: tuple[float, int], out: Records) -> int:
    """Write the least of `one` + lift and `other` delayed, where `move` is (lift, delay).

    Returns the number of pieces, which is at most twice that of both fronts together, plus 2.
    """
    lift, delay = move
    at, other_at = piece_at(one, now), piece_at(other, now)
    end, low, slope = one[at].end, one[at].low + lift, one[at].slope
    other_end, other_low, other_slope = now + delay - 1, IMPOSSIBLE, 0.0
    count, done = 0, now - 1
    while done < FOREVER:
        if other_end == done:
            piece = other[other_at]
            other_end, other_low, other_slope = piece.end + delay, piece.low, piece.slope
            other_at += 1
        if end == done:
            at += 1
            end, low, slope = one[at].end, one[at].low + lift, one[at].slope
        last = min(end, other_end)
        best = low + slope * (end - last), slope
        rival = other_low + other_slope * (other_end - last), other_slope
        if rival[0] < best[0]:
            best, rival = rival, best
        lead, steeper = rival[0] - best[0], best[1] - rival[1]
        if steeper * (last - done - 1) > lead:  # the lines cross, so the rival wins the start
            back = min(int(lead / steeper) + 1, last - done - 1)
            count = _append(out, count, last - back, rival[0] + rival[1] * back, rival[1])
        count, done = _append(out, count, last, best[0], best[1]), last
    return count


@inline
def _append(front: Records, count: int, end: int, low: float, slope: float) -> int:
    """Add a piece, or extend the last one if it is on the same line."""
    if count > 0:
        last = front[count - 1]
        reached = low + slope * (end - last.end)
        count -= (
            (last.slope == slope)
            & (reached >= last.low * _SAME_LINE[0])
            & (reached <= last.low * _SAME_LINE[1])
        )
    piece = front[count]
    piece.end, piece.low, piece.slope = end, low, slope
    return count + 1


@helper
def partly_run(front: Records, job: Arrival, queue: tuple[Ints, Floats], out: Records) -> int:
    """Write the front on which `job` has run for a part of its size, after the jobs of `front`.

    It is a sliding minimum, over one best tick of each piece at which to start the job. Starts
    that leave the job whole or finished may be missed. Returns the number of pieces.
    """
    starts, heights = queue  # of the starts that may yet be the best, which is the first
    head = tail = count = 0
    done, first = job.now - 1, job.now
    for index in range(piece_at(front, job.now), len(front) + 1):
        start, level = FOREVER + 1, 0.0
        if index < len(front):
            piece = front[index]
            start = piece.end if piece.slope > job.slope else first
            level, first = height(piece, start), piece.end + 1
        while head < tail and starts[head] + job.size < start:
            done = starts[head] + job.size
            count = _append(out, count, done, heights[head] + job.whole, job.slope)
            head += 1
        if head == tail and done < start - 1:
            count, done = _append(out, count, start - 1, IMPOSSIBLE, 0.0), start - 1
        waiting = head < tail
        while head < tail and heights[tail - 1] >= level + job.slope * (start - starts[tail - 1]):
            tail -= 1
        if waiting and head == tail and done < start - 1:
            left = starts[head] + job.size - (start - 1)
            low = heights[head] + job.whole + job.slope * left
            count, done = _append(out, count, start - 1, low, job.slope), start - 1
        starts[tail], heights[tail] = start, level
        tail += 1
    return count
