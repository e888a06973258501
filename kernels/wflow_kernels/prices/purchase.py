"""What each job pays at best, on its own, when the machines' time has a price.

A job picks its completion time, pays its weight for each tick of flow, and buys the cheapest ticks
up to then. It starts with the first ticks after its release and moves on, while each cheaper tick
replaces the dearest that it holds. All sums are exact; floats only decide what is safe to skip.
"""

from typing import NamedTuple

import numpy as np

from wflow_kernels.prices.market import SAFETY, Market, first_below, segment_at
from wflow_kernels.support.atomic import add_to
from wflow_kernels.support.heap import pop, push
from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.stop import is_set
from wflow_kernels.support.wide import product, to_float, wide

_NEVER = 2**63 - 1
_FAR = 32  # a job that waits for more segments than this skips to the end of its wait
_MOST_SORTED = 64
_EACH_JOB = 4  # operations, beside one for each segment that it reads


class _Job(NamedTuple):
    release: int
    size: int
    weight: int


class _Held(NamedTuple):
    """A heap from the row `top` on. Prices mostly fall with time, so a short one stays sorted."""

    top: int
    size: int
    is_sorted: bool


class _Choice(NamedTuple):
    cost: int
    completion: int
    top_price: int  # the dearest price that it pays
    scanned: int  # the last segment that was looked at


@kernel
def buy(
    jobs: Jobs, market: Market, completion: Ints, demand: Ints, allowed: int, stop: Ints
) -> tuple[int, int]:
    """What `jobs` pay together, and the operations; −1 if it takes more than `allowed`.

    Weights count in the unit of the prices. Each job's choice replaces its `completion`, which can
    be any feasible time and saves work if it is close. The ticks bought are added to `demand`.
    """
    segments, heap = market.segments, np.empty((len(market.segments) + 1, 2), np.int64)
    total, operations, index = wide(0), 0, 0
    for at in range(len(jobs.release)):
        job = _Job(jobs.release[at], jobs.processing[at], jobs.weight[at])
        if job.weight == 0 or job.size == 0:  # it can wait until time is free
            continue
        if operations > allowed or is_set(stop):
            return wide(-1), operations
        first = index = segment_at(segments, job.release, index)
        if (
            index + _FAR < len(segments)
            and completion[at] - job.size > segments[index + _FAR].start
        ):
            first, operations = _end_of_wait(market, job, index, completion[at]), operations + _FAR
        choice = _choose(segments, job, first, heap)
        _add_demand(segments, job, first, choice, demand)
        total, completion[at] = total + choice.cost, choice.completion
        operations += _EACH_JOB + choice.scanned - first
    return total, operations


@helper
def worth_of(
    segments: Records, job: tuple[int, int, int], index: int, heap: Ints
) -> tuple[int, int]:
    """What a job would pay for a tick at its release, in segment `index`; and the operations.

    It could then do without its dearest tick, or complete a tick earlier.
    """
    if job[2] == 0:
        return 0, 1
    choice = _choose(segments, _Job(*job), index, heap)
    last = segment_at(segments, choice.completion - 1, choice.scanned)
    return max(choice.top_price, job[2] + segments[last].price), _EACH_JOB + choice.scanned - index


@inline
def _end(segments: Records, index: int) -> int:
    return int(segments[index + 1].start) if index + 1 < len(segments) else _NEVER


@inline
def _run_through(segments: Records, index: int, begin: int, end: int) -> tuple[int, int, int]:
    """The price of all ticks from `begin`, in segment `index`, to `end`; the dearest; the last."""
    paid, dearest = wide(0), 0
    while True:
        until, price = min(_end(segments, index), end), segments[index].price
        paid, dearest = paid + product(price, until - begin), max(dearest, price)
        if until == end:
            return paid, dearest, index
        index, begin = index + 1, until


@inline
def _choose(segments: Records, job: _Job, first: int, heap: Ints) -> _Choice:
    """The best choice among the segments from `first` on. `heap` holds (−price, ticks)."""
    begin = max(job.release, segments[first].start)
    now = begin + job.size
    paid, dearest, index = _run_through(segments, first, begin, now)
    best, completion, top_price = paid + product(job.weight, now - job.release), now, dearest
    index += _end(segments, index) == now
    if not _may_gain(segments, job, index, now, dearest):
        return _Choice(best, completion, top_price, index)
    held = _Held(0, 0, True)
    for at in range(first, index + 1):
        ticks = min(_end(segments, at), now) - max(segments[at].start, begin)
        if ticks > 0:
            held = _hold(heap, held, segments[at].price, ticks)
    promising = index
    while True:
        price, room, taken = segments[index].price, _end(segments, index) - now, 0
        while taken < room and held.size and -heap[held.top, 0] > price:
            ticks, saving = min(heap[held.top, 1], room - taken), -heap[held.top, 0] - price
            paid, taken = paid - product(saving, ticks), taken + ticks
            heap[held.top, 1] -= ticks
            if heap[held.top, 1] == 0:
                held = _drop_dearest(heap, held)
            cost = paid + product(job.weight, now + taken - job.release)
            if cost < best:
                best, completion = cost, now + taken
                top_price = max(-heap[held.top, 0], price) if held.size else price
        if taken:
            held = _hold(heap, held, price, taken)
        if index == len(segments) - 1:
            return _Choice(best, completion, top_price, index)
        index += 1
        now = segments[index].start
        if index > promising:
            behind = paid + product(job.weight, now - job.release) - best
            limit = product(job.size, -heap[held.top, 0]) - behind
            promising = _corner_below(segments, job, index, now, limit)
            if promising < 0:
                return _Choice(best, completion, top_price, index)


@inline
def _hold(heap: Ints, held: _Held, price: int, ticks: int) -> _Held:
    top, size, is_sorted = held
    if is_sorted and size < _MOST_SORTED:
        row = top + size
        while row > top and heap[row - 1, 0] > -price:
            heap[row, 0], heap[row, 1], row = heap[row - 1, 0], heap[row - 1, 1], row - 1
        heap[row, 0], heap[row, 1] = -price, ticks
        return _Held(top, size + 1, True)
    push(heap[top:], size, -price, ticks)
    return _Held(top, size + 1, False)


@inline
def _drop_dearest(heap: Ints, held: _Held) -> _Held:
    if not held.is_sorted:
        pop(heap[held.top :], held.size)
    return _Held(held.top + held.is_sorted, held.size - 1, held.is_sorted)


@inline
def _may_gain(segments: Records, job: _Job, index: int, now: int, dearest: int) -> bool:
    """Whether a later tick saves more than its share of the wait, which is at least the weight."""
    if dearest <= job.weight:
        return False
    while index < len(segments) and segments[index].start - now < job.size:
        if segments[index].price + job.weight < dearest:
            return True
        index += 1
    limit = product(job.size, dearest)
    return index < len(segments) and _corner_below(segments, job, index, now, limit) >= 0


@inline
def _corner_below(segments: Records, job: _Job, index: int, now: int, limit: int) -> int:
    """A segment from `index` on with size · price + weight · (start − now) < limit, or else −1."""
    value = product(job.size, segments[index].price) + product(
        job.weight, segments[index].start - now
    )
    while value >= limit:
        index = segments[index].hull
        if index == 0:
            return -1
        corner, before = segments[index], value
        value = product(job.size, corner.price) + product(job.weight, corner.start - now)
        if value >= before:
            return -1
    return index


@helper
def _end_of_wait(market: Market, job: _Job, index: int, completion: int) -> int:
    """A segment before which the best choice buys nothing, given a possible `completion`."""
    segments, density = market.segments, job.weight / job.size
    begin = completion - job.size
    paid = _run_through(segments, segment_at(segments, begin, index), begin, completion)[0]
    # A choice costs at least weight · size / 2, and for each tick its price + density · its wait.
    limit = to_float(paid + product(job.weight, completion - job.release)) / job.size
    limit -= 0.5 * job.weight
    margin = SAFETY * (limit + job.weight + density * (job.release - segments[index].start))
    hopeful = first_below(market, index, job.release, density, limit + 2 * margin)
    end = segments[hopeful].start  # every choice that is as good completes after this
    if end - job.size <= job.release:
        return index
    first = segment_at(segments, end - job.size, hopeful)
    dearest = _run_through(segments, first, end - job.size, end)[1]
    # Prices rise backwards from there, and no tick dearer than those would be bought.
    while first > index:
        wait = segments[first - 1].start - job.release
        if limit - density * wait >= dearest + margin:
            break
        first -= 1
    return first


@inline
def _add_demand(segments: Records, job: _Job, first: int, choice: _Choice, demand: Ints) -> None:
    """All ticks below the dearest price paid, and then the earliest ones at that price."""
    left, index, tied = job.size, first, first - 1
    while index < len(segments) and segments[index].start < choice.completion:
        if segments[index].price < choice.top_price:
            ticks = _overlap(segments, index, job.release, choice.completion)
            add_to(demand, index, ticks)
            left -= ticks
        elif segments[index].price == choice.top_price and tied < first:
            tied = index
        index += 1
    while left > 0 and first <= tied < index:
        if segments[tied].price == choice.top_price:
            ticks = min(_overlap(segments, tied, job.release, choice.completion), left)
            add_to(demand, tied, ticks)
            left -= ticks
        tied += 1


@inline
def _overlap(segments: Records, index: int, begin: int, end: int) -> int:
    return int(min(_end(segments, index), end) - max(segments[index].start, begin))
