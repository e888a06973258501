"""The tables of the DP: for the open cells, the cheapest known way to each vector of relief.

The tables of a path lie on one stack of entries. An entry belongs to an *origin*: the relief that
its cell received from the parent. It is dropped if another of the same origin costs no more and
leaves at least as much relief in every column and every guess that it has left.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.geometric.relief import Record
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Floats, IntRows, Ints, Records

DONE, STOPPED, TABLE_FULL, TRAIL_FULL = range(4)

ENTRY = np.dtype(
    [
        ("cost", np.float64),  # spent in this cell and below it
        ("value", np.float64),  # what its relief is worth
        ("outside", np.float64),  # the estimate for everything else, given its origin
        ("origin", np.int64),
        ("vector", np.int64),
        ("trail", np.int64),
        ("link", np.int64),  # the next rival of the same origin, or its origin in a child
        ("guided", np.int64),  # whether it is at least as good as the guide's choices
    ]
)
OFFER = np.dtype(
    [("score", np.float64), ("value", np.float64), ("entry", np.int64), ("prefix", np.int64)]
)
COUNTERS = np.dtype([(name, np.int64) for name in ("width", "slots", "free", "offers", "cut")])

Offer = tuple[float, float, int, int]

_RIVALS = 2048  # comparing with more entries than this costs more than keeping a needless one
_ZERO, _ONE, _TWO, _THREE, _FOUR = map(np.uint64, range(5))  # such indices cannot wrap around
_BLOCK = np.uint64(16)  # columns that are compared at once, with vector instructions


class Tables(NamedTuple):
    """The working memory of the DP."""

    counters: Annotated[Records, COUNTERS]  # one record
    entries: Annotated[Records, ENTRY]
    vectors: IntRows  # rows of relief for each column; the last `slots` words are sets of guesses
    free: Ints  # a stack of unused rows
    lookup: Ints  # scratch, four times as long as `entries`
    products: Floats  # scratch, one for each column


@inline
def score(entry: Record) -> float:
    """The estimated total cost by which entries are ranked."""
    return float(entry["outside"] + entry["cost"] - entry["value"])


@inline
def take_vector(tables: Tables) -> int:
    """An unused row; there are as many rows as there is room for entries."""
    counters = tables.counters[0]
    counters["free"] -= 1
    return int(tables.free[counters["free"]])


@inline
def give_back(tables: Tables, vector: int) -> None:
    """Return a row that is no longer used."""
    counters = tables.counters[0]
    tables.free[counters["free"]] = vector
    counters["free"] += 1


@inline
def sum_of(values: Floats) -> float:
    """The sum of `values`. Four sums keep the additions from waiting on each other."""
    a = b = c = d = 0.0
    count = np.uint64(len(values))
    whole = count - count % _FOUR
    for at in range(_ZERO, whole, _FOUR):
        a += values[at]
        b += values[at + _ONE]
        c += values[at + _TWO]
        d += values[at + _THREE]
    for at in range(whole, count):
        a += values[at]
    return (a + b) + (c + d)


@inline
def worth(relief: Ints, rates: Floats, scratch: Floats) -> float:
    """What `relief` is worth. A loop of products alone gets vector instructions."""
    for column in range(len(relief)):
        scratch[column] = relief[column] * rates[column]
    return sum_of(scratch[: len(relief)])


@inline
def write_offer(offers: np.ndarray, at: int, offer: Offer) -> None:
    """Put `offer` in place `at`."""
    place = offers[at]
    place["score"], place["value"], place["entry"], place["prefix"] = offer


@inline
def read_offer(offers: np.ndarray, at: int) -> Offer:
    """The offer in place `at`."""
    place = offers[at]
    return place["score"], place["value"], place["entry"], place["prefix"]


@inline
def push_offer(offers: np.ndarray, size: int, offer: Offer) -> None:
    """Add to a heap of `size` offers that has the worst on top."""
    while size > 0 and offers[(size - 1) >> 1]["score"] < offer[0]:
        write_offer(offers, size, read_offer(offers, (size - 1) >> 1))
        size = (size - 1) >> 1
    write_offer(offers, size, offer)


@inline
def replace_worst(offers: np.ndarray, size: int, offer: Offer) -> None:
    """Put `offer` in the place of the top of the heap."""
    hole, child = 0, 1
    while child < size:
        if child + 1 < size:
            child += offers[child + 1]["score"] > offers[child]["score"]
        if offers[child]["score"] <= offer[0]:
            break
        write_offer(offers, hole, read_offer(offers, child))
        hole, child = child, 2 * child + 1
    write_offer(offers, hole, offer)


@helper
def sort_offers(offers: np.ndarray, size: int) -> None:
    """Turn the heap into a list with the best first."""
    for last in range(size - 1, 0, -1):
        worst = read_offer(offers, 0)
        replace_worst(offers, last, read_offer(offers, last))
        write_offer(offers, last, worst)


@inline
def _covers(relief: Ints, other: Ints) -> bool:
    count, signs = np.uint64(len(relief)), 0
    whole = count - count % _BLOCK
    for first in range(_ZERO, whole, _BLOCK):
        for column in range(_BLOCK):
            signs |= relief[first + column] - other[first + column]
        if signs < 0:
            return False
    for column in range(whole, count):
        signs |= relief[column] - other[column]
    return signs >= 0


@inline
def _includes(guesses: Ints, other: Ints) -> bool:
    lost = 0
    for word in range(len(guesses)):
        lost |= other[word] & ~guesses[word]
    return lost == 0


@inline
def admit(tables: Tables, cell: Record, at: int) -> bool:
    """Whether entry `at` is needed beside those admitted before it, which scored no worse.

    ``tables.lookup`` heads a list of the admitted entries of each origin, which ends at -1.
    """
    entries, vectors = tables.entries, tables.vectors
    entry, first, last = entries[at], cell["column"], cell["columns"]
    cost, value, own = entry["cost"], entry["value"], vectors[entry["vector"]]
    value -= abs(value) * 1e-9  # equal vectors can have differently rounded values
    words = len(own) - tables.counters[0]["slots"]
    relief, guesses = own[first:last], own[words:]
    head = other = before = tables.lookup[entry["origin"]]
    for _ in range(_RIVALS):
        if other < 0:
            break
        rival = entries[other]
        if (rival["cost"] <= cost) & (rival["value"] >= value):
            theirs = vectors[rival["vector"]]
            if _includes(theirs[words:], guesses) and _covers(theirs[first:last], relief):
                rival["guided"] |= entry["guided"]
                if other != head:  # it is likely to beat the next entry too, so it goes first
                    entries[before]["link"], rival["link"] = rival["link"], head
                    tables.lookup[entry["origin"]] = other
                return False
        before, other = other, rival["link"]
    entry["link"], tables.lookup[entry["origin"]] = head, at
    return True


@inline
def begin_table(tables: Tables, cell: Record) -> None:
    """Prepare to `admit` a new table above that of `cell`, whose vectors nobody has taken over."""
    for origin in range(cell["origins"]):
        tables.lookup[origin] = -1
    for at in range(cell["low"], cell["high"]):
        tables.entries[at]["link"] = 0


@inline
def replace_table(tables: Tables, cell: Record, top: int) -> None:
    """Move the entries below `top` onto the old table, whose `link` marks the vectors in use."""
    entries, low, high = tables.entries, cell["low"], cell["high"]
    for at in range(low, high):
        if not entries[at]["link"]:
            give_back(tables, entries[at]["vector"])
    for at in range(high, top):
        entries[low + at - high] = entries[at]
    cell["high"] = low + top - high
