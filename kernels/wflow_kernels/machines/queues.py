"""Queues of jobs as skew heaps. They need no room of their own, and two can be merged.

A queue is its first job, or `NOBODY`. Each operation takes O(log n), amortised.
"""

from typing import Annotated

import numpy as np

from wflow_kernels.support.heap import RatioEntry, precedes
from wflow_kernels.support.jit import inline
from wflow_kernels.support.jobs import Records

NOBODY = -1

# A job ranks by the exact ratio `key` / `per`, and then by its index.
LINK = np.dtype([("key", np.int64), ("per", np.int64), ("left", np.int32), ("right", np.int32)])
Links = Annotated[Records, LINK]


@inline
def rank_of(links: Records, job: int) -> RatioEntry:
    """What a queue sorts by."""
    return links[job].key, links[job].per, job


@inline
def merged(links: Records, one: int, other: int) -> int:
    """The queue of the jobs of two."""
    if one == NOBODY or other == NOBODY:
        return max(one, other)
    if precedes(rank_of(links, other), rank_of(links, one)):
        one, other = other, one
    first = one
    while True:
        link = links[one]
        rest, link.right = np.int64(link.right), link.left
        if rest == NOBODY:
            link.left = other
            return first
        is_next = precedes(rank_of(links, other), rank_of(links, rest))  # type: ignore[arg-type]
        one, other = (other, rest) if is_next else (rest, other)  # type: ignore[assignment]
        link.left = one


@inline
def joined(links: Records, queue: int, job: int) -> int:
    """`queue` with `job`, whose rank is set."""
    links[job].left = links[job].right = NOBODY
    return merged(links, queue, job)


@inline
def without_first(links: Records, queue: int) -> int:
    """The rest of `queue`."""
    return merged(links, np.int64(links[queue].left), np.int64(links[queue].right))  # type: ignore[arg-type]
