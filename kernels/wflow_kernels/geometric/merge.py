"""Pass a cell's table down to a child, and merge the child's answers back into it.

A child sees only the relief in its own columns. Entries that agree there share one origin in the
child, which is solved once for all of them; this is what keeps the tables of siblings apart.
"""

import numpy as np

from wflow_kernels.geometric.allowed import EVERY_GUESS
from wflow_kernels.geometric.entries import (
    DONE,
    STOPPED,
    TABLE_FULL,
    TRAIL_FULL,
    Tables,
    admit,
    begin_table,
    give_back,
    push_offer,
    replace_table,
    score,
    sort_offers,
    take_vector,
    worth,
)
from wflow_kernels.geometric.relief import Record
from wflow_kernels.geometric.trail import join, make_room
from wflow_kernels.support.jit import inline
from wflow_kernels.support.jobs import Floats, Ints
from wflow_kernels.support.mixing import checksum, scramble
from wflow_kernels.support.stop import is_set


@inline
def _find_twin(tables: Tables, at: int, span: tuple[int, int], mask: int) -> int:
    """The first entry that agrees with entry `at` in the columns `span`; it may be `at` itself."""
    relief = tables.vectors[tables.entries[at]["vector"], span[0] : span[1]]
    bucket = scramble(checksum(relief)) & mask
    while tables.lookup[bucket] >= 0:
        other = tables.vectors[tables.entries[tables.lookup[bucket]]["vector"], span[0] : span[1]]
        differences = 0
        for column in range(len(relief)):
            differences |= relief[column] ^ other[column]
        if differences == 0:
            return int(tables.lookup[bucket])
        bucket = (bucket + 1) & mask
    tables.lookup[bucket] = at
    return at


@inline
def _refine(coarse: Ints, fine: Ints, caps: Ints, widths: tuple[int, int]) -> None:
    """Copy each relief to the columns beneath it; `widths` count the first's, and the others'."""
    first, last = 0, widths[0]
    for column in range(len(coarse)):
        relief, target, limits = coarse[column], fine[first:last], caps[first:last]
        for at in range(len(target)):
            target[at] = min(relief, limits[at])
        first, last = last, last + widths[1]


@inline
def hand_down(cell: Record, child: Record, tables: Tables, rates: Floats, caps: Ints) -> int:
    """Start the table of `child`, and take its columns out of the table of `cell`."""
    entries, vectors, low, high = tables.entries, tables.vectors, cell["low"], cell["high"]
    if 2 * high - low > len(entries):
        return TABLE_FULL
    first, skipped = divmod(child["start"] - cell["start"], cell["step"])
    last = (child["end"] - cell["start"] - 1) // cell["step"] + 1
    widths = ((cell["step"] - skipped) // child["step"], cell["step"] // child["step"])
    buckets = 2
    while buckets < 2 * (high - low):
        buckets *= 2
    for bucket in range(buckets):
        tables.lookup[bucket] = -1
    top, gone = high, slice(cell["column"], last)
    for at in range(low, high):
        entry = entries[at]
        relief = vectors[entry["vector"]]
        if high - low > 1:
            entry["value"] -= worth(relief[gone], rates[gone], tables.products)
        twin = _find_twin(tables, at, (first, last), buckets - 1)
        if twin == at:
            entry["link"], origin = top - high, entries[top]
            origin["cost"] = origin["value"] = origin["trail"] = origin["guided"] = 0
            origin["outside"], origin["origin"] = score(entry), top - high
            origin["vector"] = take_vector(tables)
            fine = vectors[origin["vector"]]
            _refine(relief[first:last], fine[: child["columns"]], caps, widths)
            for word in range(len(fine) - tables.counters[0]["slots"], len(fine)):
                fine[word] = EVERY_GUESS
            top += 1
        entry["link"] = entries[twin]["link"]
        origin = entries[high + entry["link"]]
        origin["outside"] = min(origin["outside"], score(entry))
        origin["guided"] |= entry["guided"]
    cell["column"] = last
    child["low"], child["high"], child["origins"] = high, top, top - high
    return DONE


@inline
def merge_child(
    cell: Record, child: Record, tables: Tables, order: np.ndarray, nodes: np.ndarray, stop: Ints
) -> int:
    """Add the cost of the finished `child` to each entry of `cell`, and drop needless entries."""
    entries, cheapest, top = tables.entries, tables.lookup, cell["high"]
    if not make_room(nodes, entries[: child["high"]], top - cell["low"]):
        return TRAIL_FULL
    for origin in range(child["origins"]):
        cheapest[origin] = -1
    for at in range(child["low"], child["high"]):
        best = cheapest[entries[at]["origin"]]
        if best < 0 or entries[at]["cost"] < entries[best]["cost"]:
            cheapest[entries[at]["origin"]] = at
        give_back(tables, entries[at]["vector"])
    count = 0
    for at in range(cell["low"], top):
        entry = entries[at]
        if cheapest[entry["link"]] >= 0:  # otherwise the family cannot cover the child from here
            answer = entries[cheapest[entry["link"]]]
            entry["cost"] += answer["cost"]
            entry["trail"] = join(nodes, entry["trail"], answer["trail"])
            push_offer(order, count, (score(entry), 0.0, at, 0))
            count += 1
    sort_offers(order, count)
    begin_table(tables, cell)
    for rank in range(count):
        if is_set(stop):
            return STOPPED
        entries[top] = entries[order[rank]["entry"]]
        if admit(tables, cell, top):
            entries[order[rank]["entry"]]["link"] = 1
            top += 1
    replace_table(tables, cell, top)
    return DONE
