"""The choices behind the DP's table entries, as shared linked lists with garbage collection.

Only choices that differ from the guide are written down. Node 0 is the empty trail, and a node
refers to earlier nodes only, so one scan finds everything that is still in use.
"""

import numpy as np

from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Ints

# A node either sets the prefix `other` of a strip, or (strip -1) joins the trail `other`.
# Node 0 counts the nodes in its `other`, and has in `strip` the count at which to collect garbage.
NODE = np.dtype([(name, np.int64) for name in ("earlier", "strip", "other", "mark")])

_FIRST_COLLECTION = 2**14


@inline
def clear(nodes: np.ndarray) -> None:
    """Forget all trails."""
    nodes[0]["other"], nodes[0]["strip"] = 1, min(_FIRST_COLLECTION, len(nodes))


@inline
def append(nodes: np.ndarray, trail: int, strip: int, other: int) -> int:
    """The trail that adds one choice to `trail`."""
    index = nodes[0]["other"]
    nodes[0]["other"] += 1
    node = nodes[index]
    node["earlier"], node["strip"], node["other"], node["mark"] = trail, strip, other, 0
    return int(index)


@inline
def join(nodes: np.ndarray, trail: int, other: int) -> int:
    """The trail with the choices of both."""
    return append(nodes, trail, -1, other) if trail and other else trail + other


@helper
def _mark_ancestors(nodes: np.ndarray) -> None:
    for index in range(nodes[0]["other"] - 1, 0, -1):
        if nodes[index]["mark"]:
            nodes[nodes[index]["earlier"]]["mark"] = 1
            if nodes[index]["strip"] < 0:
                nodes[nodes[index]["other"]]["mark"] = 1
    nodes[0]["mark"] = 0


@inline
def make_room(nodes: np.ndarray, entries: np.ndarray, needed: int) -> bool:
    """Whether `needed` more nodes fit, if need be after dropping those unused by `entries`."""
    return nodes[0]["other"] + needed <= nodes[0]["strip"] or _collect(nodes, entries, needed)


@helper
def _collect(nodes: np.ndarray, entries: np.ndarray, needed: int) -> bool:
    for entry in range(len(entries)):
        nodes[entries[entry]["trail"]]["mark"] = 1
    _mark_ancestors(nodes)
    count, kept = nodes[0]["other"], 1
    for index in range(1, count):  # from here on a mark is the node's new place
        if nodes[index]["mark"]:
            nodes[index]["mark"] = kept
            kept += 1
    for entry in range(len(entries)):
        entries[entry]["trail"] = nodes[entries[entry]["trail"]]["mark"]
    for index in range(1, count):
        node = nodes[index]
        if node["mark"]:
            target, strip, other = nodes[node["mark"]], node["strip"], node["other"]
            target["earlier"], target["strip"] = nodes[node["earlier"]]["mark"], strip
            target["other"] = nodes[other]["mark"] if strip < 0 else other
    for index in range(1, kept):
        nodes[index]["mark"] = 0
    # The arena is used only up to twice what is alive, so its other pages are never touched.
    nodes[0]["other"] = kept
    nodes[0]["strip"] = min(max(nodes[0]["strip"], 2 * (kept + needed)), len(nodes))
    # A nearly full arena would be swept again at once.
    return kept + needed <= len(nodes) * 3 // 4


@helper
def replay(nodes: np.ndarray, trail: int, selection: Ints) -> None:
    """Write the choices of `trail` to `selection`."""
    nodes[trail]["mark"] = 1
    _mark_ancestors(nodes)
    for index in range(1, nodes[0]["other"]):
        if nodes[index]["mark"] and nodes[index]["strip"] >= 0:
            selection[nodes[index]["strip"]] = nodes[index]["other"]
