"""Prices that are constant on segments of time, and what lets a job skip most of them.

A job that completes later than t pays for the wait. So it looks at prices through a slanted line,
whose slope is its density. The lower convex hull of the prices from each segment on tells whether
anything later is below such a line. A chord under each block of segments tells the same, roughly,
of what lies in between. Both take O(n) to build.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.machines.roster import Roster, shift_at
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import FloatRows, Records
from wflow_kernels.support.wide import narrow, product, wide

BLOCK_BITS, LEVELS = 4, 4  # a block has 16 of the level beneath it
SAFETY = 2.0**-46  # far above the relative error of the few operations on a chord

SEGMENT = np.dtype([("start", np.int64), ("price", np.int64), ("hull", np.int64)])
Segments = Annotated[Records, SEGMENT]


class Market(NamedTuple):
    """The first segment starts by the first release. The last is free, and never ends."""

    segments: Segments  # `hull` is the next corner of the hull from there on, or 0 if it is level
    # For each block, the ends of a line that none of its prices is below; a row for 8 segments.
    chords: FloatRows


@kernel
def open_market(market: Market) -> None:
    """Fill in the hull and the chords."""
    segments = market.segments
    segments[len(segments) - 1].hull = 0
    for index in range(len(segments) - 2, -1, -1):
        own, corner = segments[index], index + 1
        while own.price > 0 and segments[corner].hull:
            near, far = segments[corner], segments[segments[corner].hull]
            to_near = product(own.price - near.price, far.start - own.start)
            if to_near > product(own.price - far.price, near.start - own.start):
                break
            corner = near.hull
        own.hull = corner if own.price > 0 else 0
    for level in range(1, LEVELS + 1):
        for block in range(len(segments) >> (BLOCK_BITS * level)):
            _lay_chord(market, level, block)


@kernel
def price_of_all(segments: Segments, roster: Roster) -> tuple[int, int]:
    """That of all machines for all time in which they work: how often 2^62, and the rest."""
    high, low, shift = wide(0), wide(0), 0
    for index in range(len(segments) - 1):
        now, end = segments[index].start, segments[index + 1].start
        while now < end:
            shift = shift_at(roster, now, shift)
            until = min(end, roster.until[shift])
            one = product(segments[index].price, until - now)
            high += (one >> 62) * roster.up[shift]
            low, now = low + product(narrow(one) & (2**62 - 1), roster.up[shift]), until
    return high, low


@inline
def _row(level: int, block: int) -> int:
    """Blocks of a higher level take the places in between, as in a tree that is laid out flat."""
    return ((2 * block + 1) << (BLOCK_BITS * (level - 1))) - 1


@helper
def _lay_chord(market: Market, level: int, block: int) -> None:
    """From the chords of the level beneath, whose ends are all that can be below a line."""
    segments, chords = market
    size, part = 1 << (BLOCK_BITS * level), 1 << (BLOCK_BITS * (level - 1))
    first, last = segments[block * size], segments[(block + 1) * size - 1]
    slope = (last.price - first.price) / (last.start - first.start)
    below, most = 0.0, float(max(first.price, last.price))
    for index in range(block * size, (block + 1) * size, part):
        for side in range(1 + (level > 1)):
            point = segments[index + side * (part - 1)]
            price = (
                chords[_row(level - 1, index // part), side] if level > 1 else float(point.price)
            )
            below = max(below, first.price + slope * (point.start - first.start) - price)
    below += SAFETY * (most + below)
    chords[_row(level, block), 0] = first.price - below
    chords[_row(level, block), 1] = last.price - below


@helper
def first_below(market: Market, index: int, origin: int, slope: float, limit: float) -> int:
    """A segment from `index` on. Those before it have price + slope · (start − origin) ≥ limit.

    The caller's `limit` allows for the rounding of that sum.
    """
    segments, chords = market
    while True:
        level = 0
        while level < LEVELS and index & ((1 << (BLOCK_BITS * (level + 1))) - 1) == 0:
            level += 1
        while level > 0:
            last = index + (1 << (BLOCK_BITS * level)) - 1
            if last < len(segments) - 1:
                row = _row(level, index >> (BLOCK_BITS * level))
                early = chords[row, 0] + slope * (segments[index].start - origin)
                if min(early, chords[row, 1] + slope * (segments[last].start - origin)) >= limit:
                    break
            level -= 1
        own = segments[index]
        is_below = own.price + slope * (own.start - origin) < limit
        if level == 0 and (is_below or index == len(segments) - 1):
            return index
        index += 1 << (BLOCK_BITS * level)


@inline
def segment_at(segments: Records, time: int, guess: int) -> int:
    """The one that holds `time`, which is not before the first; quick near a good `guess`."""
    low, high, step = guess, guess + 1, 1
    while segments[low].start > time:
        low, high, step = max(low - step, 0), low, 2 * step
    while high < len(segments) and segments[high].start <= time:
        low, high, step = high, min(high + step, len(segments)), 2 * step
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if segments[middle].start <= time else (low, middle)
    return low
