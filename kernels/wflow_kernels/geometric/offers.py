"""Score the prefixes that each table entry could select from one strip, and keep the best.

An *offer* is an entry with a prefix. It is scored by running sums, without a vector of its own.
The `width` best are kept, and beside them the best of each origin, the cheapest, and the guide's.
Those few keep the search alive where the rates mislead.
"""

import math
from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.geometric.allowed import EVERY_GUESS
from wflow_kernels.geometric.entries import (
    OFFER,
    Offer,
    Tables,
    push_offer,
    read_offer,
    replace_worst,
    sort_offers,
    sum_of,
    write_offer,
)
from wflow_kernels.geometric.relief import Record
from wflow_kernels.support.jit import inline
from wflow_kernels.support.jobs import Floats, Ints, Records

UNCHANGED, OVERFLOW = -1, -2  # in place of a number of offers


class Step(NamedTuple):
    """The strip at hand; its arrays start at its first column."""

    strip: int
    work: int  # the capacity of its rectangles
    excess: int  # the relief without which its first rectangle must be selected
    guided: int  # the guide's prefix
    slot: int
    closes: bool
    options: Ints  # empty if every prefix is allowed
    caps: Ints
    rates: Floats
    costs: Floats  # of each prefix
    hopes: Floats  # for each prefix, the most by which a longer one can score better


class Offers(NamedTuple):
    """Arrays of OFFER, and scratch for one entry."""

    kept: Annotated[Records, OFFER]  # a heap of the best
    shortest: Annotated[Records, OFFER]  # for each entry
    spared: Annotated[Records, OFFER]  # the best of each origin, the cheapest, then the guide's
    own: Annotated[Records, OFFER]


@inline
def _shortest_prefix(step: Step, relief: Ints, length: int) -> int:
    """The prefix up to the last column in which the job cannot go unselected.

    `relief` has only the columns in which that can be.
    """
    last = len(relief) - 1
    if last < 0 or relief[last] < step.excess - last * length:
        return last + 1
    prefix, need = 0, step.excess
    for column in range(last):  # with no early exit, so that it has vector instructions
        prefix = max(prefix, column + 1 if relief[column] < need else 0)
        need -= length
    return prefix


@inline
def _offer(
    step: Step, entry: Record, relief: Ints, products: Floats, choice: tuple[int, int]
) -> Offer:
    """The offer for a `choice` of (entry's place, prefix)."""
    at, prefix = choice
    value, caps, rates = entry["value"], step.caps, step.rates
    if prefix:
        for column in range(prefix):
            products[column] = min(step.work, caps[column] - relief[column]) * rates[column]
        value += sum_of(products[:prefix])
    return entry["outside"] + entry["cost"] + step.costs[prefix] - value, value, at, prefix


@inline
def _bar(counters: Record, kept: np.ndarray) -> float:
    """The score that an offer must beat to enter the heap."""
    return float(kept[0]["score"]) if counters["offers"] == counters["width"] else math.inf


@inline
def _submit(counters: Record, kept: np.ndarray, best: Record, offer: Offer) -> None:
    """Enter `offer` for the heap, and for the `best` of its origin."""
    if offer[0] < best["score"]:
        best["score"], best["value"], best["entry"], best["prefix"] = offer
    if counters["offers"] < counters["width"]:
        push_offer(kept, counters["offers"], offer)
        counters["offers"] += 1
    else:
        counters["cut"] = 1
        if offer[0] < kept[0]["score"]:
            replace_worst(kept, counters["offers"], offer)


@inline
def _offer_required(step: Step, cell: Record, tables: Tables, offers: Offers) -> bool:
    """Offer each entry's shortest prefix, or all its options; say if any changes its entry."""
    counters, origins = tables.counters[0], cell["origins"]
    cheapest, changes = math.inf, step.slot >= 0 or step.guided > 0
    short_of = (step.excess + cell["step"] - 1) // cell["step"] if step.excess > 0 else 0
    for at in range(cell["low"], cell["high"]):
        entry = tables.entries[at]
        vector = tables.vectors[entry["vector"]]
        relief = vector[cell["column"] : cell["columns"]]
        shortest = prefix = _shortest_prefix(step, relief[:short_of], cell["step"])
        changes |= shortest > 0
        guesses = vector[len(vector) - 1 - step.slot] if step.slot >= 0 else EVERY_GUESS
        for option in range(max(len(step.options), 1)):
            if len(step.options):
                prefix = step.options[option, 0]
                if prefix < shortest or not guesses & step.options[option, 1]:
                    continue
            offer = _offer(step, entry, relief, tables.products, (at, prefix))
            write_offer(offers.shortest, at, offer)
            _submit(counters, offers.kept, offers.spared[entry["origin"]], offer)
            spent = entry["outside"] + entry["cost"] + step.costs[prefix]
            if spent < cheapest:
                cheapest = spent
                write_offer(offers.spared, origins, offer)
        if entry["guided"]:
            offer = _offer(step, entry, relief, tables.products, (at, step.guided))
            write_offer(offers.spared, origins + 1, offer)
    return changes


@inline
def _offer_longer(step: Step, cell: Record, tables: Tables, offers: Offers, at: int) -> bool:
    """Offer the longer prefixes of one entry that add relief; say if any had a chance."""
    counters, entry, own = tables.counters[0], tables.entries[at], offers.own
    relief = tables.vectors[entry["vector"], cell["column"] : cell["columns"]]
    total, value, _, shortest = read_offer(offers.shortest, at)
    base, bar = entry["outside"] + entry["cost"], _bar(counters, offers.kept)
    origin = offers.spared[entry["origin"]]
    record, count, best = origin["score"], 0, 0
    # From here on, columns count from the shortest prefix; an index from 0 cannot wrap around.
    relief, caps, rates = relief[shortest:], step.caps[shortest:], step.rates[shortest:]
    costs, hopes = step.costs[shortest + 1 :], step.hopes[shortest:]
    limit, cut = max(bar, record), False
    for column in range(len(relief)):
        if total - hopes[column] >= limit:
            cut = True
            break
        gain = min(step.work, caps[column] - relief[column])
        value += gain * rates[column]
        total = base + costs[column] - value
        if (total < limit) & (gain != 0):
            write_offer(own, count, (total, value, at, shortest + column + 1))
            record = min(record, total)
            limit = max(bar, record)
            best = count if total < own[best]["score"] else best
            count += 1
        else:
            cut |= gain != 0
    counters["cut"] |= cut
    # Scores fall and then rise, so going outwards from the best moves the heap least.
    for turn in range(count):
        _submit(
            counters, offers.kept, origin, read_offer(own, best - turn if turn <= best else turn)
        )
    return count > 0


@inline
def collect_offers(step: Step, cell: Record, tables: Tables, offers: Offers) -> int:
    """List the offers to keep in ``offers.kept``, best first, and return their number."""
    counters, origins = tables.counters[0], cell["origins"]
    room = len(offers.kept) - origins - 2
    if min((cell["high"] - cell["low"]) * max(len(step.options), 1), counters["width"]) > room:
        return OVERFLOW
    counters["offers"] = 0
    for origin in range(origins + 2):
        offers.spared[origin]["score"] = math.inf
    # The required offers go first, since they set a bar that ends most other scans at once.
    changes = _offer_required(step, cell, tables, offers)
    if len(step.options) == 0:
        for at in range(cell["low"], cell["high"]):
            if min(counters["offers"] + len(step.caps), counters["width"]) > room:
                return OVERFLOW
            changes |= _offer_longer(step, cell, tables, offers, at)
    if not changes:
        return UNCHANGED
    count, bar = counters["offers"], _bar(counters, offers.kept)
    sort_offers(offers.kept, count)
    for at in range(origins + 2):
        offer = read_offer(offers.spared, at)
        # The guide's prefix may add no relief, and is then offered nowhere else.
        if offer[0] < math.inf and (offer[0] >= bar or at > origins):
            write_offer(offers.kept, count, offer)
            count += 1
    return int(count)
