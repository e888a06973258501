"""The states of the search after a given number of events, in capped memory.

A state is the list of waiting jobs in Smith's order. Only their remaining times and weights decide
the future, so equal lists merge; they are compared in full. When a layer overflows, the states with
the highest bounds are dropped, and the least bound ever dropped remains a bound on the optimum.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Floats, Records
from wflow_kernels.support.mixing import absorb, scramble
from wflow_kernels.support.selection import select
from wflow_kernels.support.wide import narrow, wide

EMPTY = -1
SCAN_STEPS = 8  # steps of a plain scan that count as one operation

ENTRY = np.dtype(
    [
        ("left", np.int64),
        ("weight", np.int64),
        ("debt", np.float64),
        ("job", np.int32),
        ("barrier", np.int32),  # the jobs below this index have let it run, so they follow it
    ]
)
STATE = np.dtype(
    [
        ("cost_high", np.int64),  # the waiting weight, integrated up to `now`
        ("cost_low", np.int64),
        ("bound", np.float64),  # on any schedule through this state that respects its barriers
        ("lp_bound", np.float64),  # on any at all, and without the regret of blocks
        ("now", np.int64),
        ("key", np.int64),
        ("start", np.int32),  # of its entries
        ("size", np.int32),
        ("arrived", np.int32),
        ("trail", np.int32),  # the last recorded completion on the way here,
        ("finished", np.int32),  # and the job whose completion made this state, if any
        ("age", np.int32),  # of the bound: the events since the last outlook
    ]
)
TALLY = np.dtype(
    [
        ("states", np.int64),
        ("entries", np.int64),
        ("mask", np.int64),  # of the part of the hash table in use
        ("width", np.int64),
        ("ceiling", np.float64),  # a state needs a bound below this to enter the layer
        ("floor", np.float64),  # the least bound of any dropped state
        ("margin", np.float64),  # for rounding
        ("operations", np.int64),
    ]
)


class Layer(NamedTuple):
    """The layer that is being filled."""

    states: Records
    entries: Records
    table: Records  # int32 positions in `states`, with open addressing
    scores: Floats  # scratch


@inline
def cost_so_far(state: Any) -> int:
    """The exact cost that a state has paid."""
    cost: int = (wide(state.cost_high) << 62) + state.cost_low
    return cost


@inline
def set_cost(state: Any, cost: int) -> None:
    """The inverse of `cost_so_far`."""
    state.cost_high, state.cost_low = narrow(cost >> 62), narrow(cost) & (2**62 - 1)


@inline
def key_of(waiting: Records, arrived: int) -> int:
    """A hash of a state."""
    key = arrived
    for position in range(len(waiting)):
        key = absorb(absorb(key, waiting[position].left), waiting[position].weight)
    return scramble(key)


@inline
def find_slot(layer: Layer, mask: int, wanted: Any) -> int:
    """The slot of the table that holds a state equal to `wanted`, or else is free for it."""
    slot: int = wanted.key & mask
    while layer.table[slot] != EMPTY:
        held = layer.states[layer.table[slot]]
        if held.key == wanted.key and held.size == wanted.size and held.arrived == wanted.arrived:
            same = True
            for offset in range(held.size):
                a, b = layer.entries[held.start + offset], layer.entries[wanted.start + offset]
                same &= (a.left == b.left) & (a.weight == b.weight)
            if same:
                break
        slot = (slot + 1) & mask
    return slot


@helper
def rebuild_table(layer: Layer, tally: Any, expected: int) -> None:
    """Index the layer's states in a table with room for `expected` of them."""
    slots = 8
    while slots < 4 * expected and slots < len(layer.table):
        slots *= 2
    tally.mask = slots - 1
    for slot in range(slots):
        layer.table[slot] = EMPTY
    for index in range(tally.states):
        slot = layer.states[index].key & tally.mask
        while layer.table[slot] != EMPTY:
            slot = (slot + 1) & tally.mask
        layer.table[slot] = index


@helper
def keep_best(layer: Layer, tally: Any, keep: int) -> None:
    """Drop all but the `keep` states with the least bounds. The table must be rebuilt after."""
    states, entries = layer.states, layer.entries
    for index in range(tally.states):
        layer.scores[index] = states[index].bound
    limit = select(layer.scores[: tally.states], keep)
    tally.ceiling, tally.floor = min(tally.ceiling, limit), min(tally.floor, limit)
    ties = keep
    for index in range(tally.states):
        ties -= states[index].bound < limit
    kept = used = 0
    for index in range(tally.states):
        state = states[index]
        ties -= state.bound == limit
        if state.bound < limit or (state.bound == limit and ties >= 0):
            for offset in range(state.size):
                entries[used + offset] = entries[state.start + offset]
            state.start = used
            used += state.size
            if kept < index:
                states[kept] = state
            kept += 1
    tally.states, tally.entries = kept, used
