"""A lower bound on what a state of the search still has to pay, in O(n).

It is the LP bound of the waiting jobs, each as dense as its remaining time makes it, together with
the jobs to come. A block is a top of the jobs to come. If nothing denser than its own job is
waiting as it begins, it runs as one piece of known cost, and adds the regret proven inside it.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.search.timing import Timing, area_by, has_stops, stop_by
from wflow_kernels.support.bits import trailing_zeros
from wflow_kernels.support.heap import pop, pop_ratio, push, push_ratio
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs, Records
from wflow_kernels.support.wide import to_float, wide

NO_BLOCK = -1
_IDLE = -1.0  # the density that runs when no job waits
_SCANNED = 8  # jobs of a block, which count as one step
_NEAR_WORDS = 8  # of the queue, which are scanned; scanning all would take quadratic time

ARRIVAL = np.dtype(
    [
        ("release", np.int64),
        ("spared", np.float64),  # what it would have paid for the stops up to then
        ("rank", np.int32),  # by falling density
        ("block", np.int32),  # the largest block that begins with this job
        ("node", np.int32),  # in the forest of densities
        ("densest", np.int32),  # of this job and those after it
    ]
)
FLUID = np.dtype(
    [("density", np.float64), ("release", np.int64), ("size", np.int64), ("left", np.int64)]
)
BLOCK = np.dtype(
    [
        ("density", np.float64),
        ("cost", np.float64),  # the LP cost of its jobs
        ("inside", np.float64),  # the regret of the tops inside it
        ("level", np.float64),  # if nothing denser than this waits, it has its own `regret`
        ("regret", np.float64),
        ("span", np.int64),
        ("node", np.int32),  # the jobs released in its span belong to it up to this node
        ("inner", np.int32),  # the next smaller block that begins with the same job
    ]
)


class Future(NamedTuple):
    """The jobs of one search, laid out for `outlook`."""

    arrivals: Records  # by job
    fluids: Records  # by rank
    blocks: Records
    queue: Ints  # one bit for each rank; all are clear between calls
    far_words: Ints  # a heap of those beyond the near ones that have a bit set
    timing: Timing


@helper
def rank_jobs(jobs: Jobs, heap: Ints, future: Future) -> None:
    """Fill `future` for `jobs`, whose `timing` it has, with no blocks."""
    count = len(jobs.release)
    for job in range(count):
        push_ratio(heap, job, (jobs.processing[job], jobs.weight[job], job))
    for rank in range(count):
        size, weight, job = pop_ratio(heap, count - rank)
        fluid, arrival = future.fluids[rank], future.arrivals[job]
        fluid.density, fluid.size = weight / size, size
        fluid.release = arrival.release = jobs.release[job]
        arrival.rank, arrival.block, arrival.spared = rank, NO_BLOCK, 0.0
        if has_stops(future.timing):
            arrival.spared = float(weight) * stop_by(future.timing, arrival.release).lost
    densest = count - 1
    for job in range(count - 1, -1, -1):
        densest = job if future.arrivals[job].rank < future.arrivals[densest].rank else densest
        future.arrivals[job].densest = densest
    for word in range((count >> 6) + 1):
        future.queue[word] = 0


@helper
def outlook(
    future: Future, count: int, waiting: Records, since: int, arrived: int
) -> tuple[float, float, int]:
    """The bound on the cost from `since` on, how much of it is regret, and the steps taken.

    The jobs from `arrived` up to `count` are still to come, also where `waiting` lists them.
    """
    arrivals, fluids, blocks, queue, far_words, timing = future
    cost = regret = 0.0
    is_timed, area, cap = has_stops(timing), wide(0), 1.0 if timing.layout[0].is_band else np.inf
    if is_timed:  # each job pays for all stops so far, less those that it has been spared
        area, lost = area_by(timing, since), stop_by(timing, since).lost
        for position in range(len(waiting)):
            entry = waiting[position]
            cost -= min(entry.weight, cap * entry.left) * lost * (entry.job < arrived)
    now, upcoming, steps = since, arrived, (count - arrived) // _SCANNED
    queued = far = word = 0  # the densest of the `queued` jobs is in this word, or after it
    cursor, old_density, old_left = _next_old(waiting, -1, arrived)
    while True:
        until = arrivals[upcoming].release if upcoming < count else LIMIT
        while True:
            rank, density = 0, _IDLE
            if queued > 0:
                while queue[word] == 0:
                    word = word + 1 if word < _NEAR_WORDS - 1 else far_words[0, 1]
                rank = (word << 6) + trailing_zeros(queue[word])
                density = fluids[rank].density
            running = max(density, old_density)
            if running == _IDLE or now == until:
                break
            if density > old_density:
                fluid = fluids[rank]
                step = min(fluid.left, until - now)
                cost += density * step * (now - fluid.release + 0.5 * (step + fluid.size))
                fluid.left -= step
                if fluid.left == 0:
                    queue[word] ^= 1 << (rank & 63)
                    queued -= 1
                    if word >= _NEAR_WORDS and queue[word] == 0:
                        pop(far_words, far)
                        far -= 1
            else:
                step = min(old_left, until - now)
                cost += old_density * step * (now - since + 0.5 * (step + waiting[cursor].left))
                old_left -= step
                if old_left == 0:
                    cursor, old_density, old_left = _next_old(waiting, cursor, arrived)
            now, steps = now + step, steps + 1
            if is_timed:
                before, area = area, area_by(timing, now)
                cost += min(running, cap) * to_float(area - before)
        if upcoming == count:
            return cost + regret, regret, steps
        reached, now, inside = now, until, -1
        block = arrivals[upcoming].block
        while block != NO_BLOCK and blocks[block].density < running:
            block = blocks[block].inner
        if block != NO_BLOCK:
            own = blocks[block]
            regret += own.regret if own.level >= running else own.inside
            cost, now, inside = cost + own.cost, now + own.span, own.node
        if is_timed and now > reached:
            area = area_by(timing, now)
        while True:
            if block == NO_BLOCK or arrivals[upcoming].node > inside:
                rank = arrivals[upcoming].rank
                fluids[rank].left, cost = fluids[rank].size, cost - arrivals[upcoming].spared
                far = _enqueue(rank, queue, far_words, far)
                queued, word = queued + 1, min(word, rank >> 6)
            upcoming += 1
            if upcoming == count or arrivals[upcoming].release >= now:
                break


@inline
def _next_old(waiting: Records, cursor: int, arrived: int) -> tuple[int, float, int]:
    """The next job after `cursor` that had arrived: its position, density and remaining time."""
    for position in range(cursor + 1, len(waiting)):
        entry = waiting[position]
        if entry.job < arrived:
            return position, entry.weight / entry.left, entry.left
    return len(waiting), _IDLE, 0


@inline
def _enqueue(rank: int, queue: Ints, far_words: Ints, far: int) -> int:
    """Put a job in the queue, and return the new size of the heap of `far_words`."""
    word = rank >> 6
    if word >= _NEAR_WORDS and queue[word] == 0:
        push(far_words, far, word, word)
        far += 1
    queue[word] |= 1 << (rank & 63)
    return far
