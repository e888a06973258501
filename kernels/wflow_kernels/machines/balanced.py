"""Balanced SRPT on a pool of machines; `dispatch.balanced` has the rule for one.

Each machine in turn goes to the class with the most weight left over, and a class runs its shortest
jobs. An event changes few of these choices, so they are mended, in O(machines + classes) for each.
"""

from typing import Annotated, Any

import numpy as np

from wflow_kernels.dispatch.balanced import class_of
from wflow_kernels.machines.floor import Floor, remaining, rerank, retime, start, stop
from wflow_kernels.machines.queues import NOBODY, joined, without_first
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Ints, Records

CLASS = np.dtype(
    [
        ("queue", np.int64),
        ("waiting", np.int64),  # how many of its jobs get no machine
        ("running", np.int64),
        ("share", np.int64),  # how many machines it should have; only `balance` uses it
        ("has_news", np.int64),  # a job has come, which may be shorter than one that runs
    ]
)
Classes = Annotated[Records, CLASS]


@inline
def join_class(floor: Floor, classes: Classes, job: int, weight: int) -> None:
    """Of a new job. All jobs of a class have the same `per`, which can thus name it."""
    level = class_of(weight)
    floor.links[job].per = level + 1
    classes[level].waiting, classes[level].has_news = classes[level].waiting + 1, True
    _enqueue(floor, classes[level], job)


@inline
def leave_class(floor: Floor, classes: Classes, machine: int) -> None:
    """Of the job that completes on `machine`."""
    classes[floor.seats[machine].per - 1].running -= 1


@inline
def interrupt(floor: Floor, classes: Classes, machine: int, now: int) -> None:
    """Take the job off a `machine` that stops."""
    own = classes[floor.seats[machine].per - 1]
    own.running, own.waiting, own.has_news = own.running - 1, own.waiting + 1, True
    _enqueue(floor, own, stop(floor, machine, now))


@helper
def balance(floor: Floor, pool: int, now: int, classes: Classes, chosen: Ints) -> None:
    """Stop and start jobs. `chosen` has room for a job on each machine that works."""
    _share_out(classes, len(chosen))
    count = 0
    for level in range(len(classes) - 1, -1, -1):
        own, starting = classes[level], 0
        while True:
            if own.running + starting < own.share:
                chosen[count], own.queue = own.queue, without_first(floor.links, own.queue)
                count, starting = count + 1, starting + 1
                continue
            is_over = own.running + starting > own.share
            if not (is_over or (own.has_news and own.running and own.queue != NOBODY)):
                break
            machine = _longest(floor, pool, level)
            longest = remaining(floor, machine, now), floor.seats[machine].job
            if not (is_over or (floor.left[own.queue], own.queue) < longest):
                break
            _enqueue(floor, own, stop(floor, machine, now))
            rerank(floor, pool, machine)
            own.running -= 1
        own.running, own.has_news = own.share, False
    for job in chosen[:count]:  # these fill every machine that was stopped
        machine = floor.last[pool, 1]
        start(floor, machine, job, now)
        retime(floor, pool, machine)
        rerank(floor, pool, machine)


@inline
def _enqueue(floor: Floor, own: Any, job: int) -> None:
    floor.links[job].key = floor.left[job]
    own.queue = joined(floor.links, own.queue, job)


@inline
def _longest(floor: Floor, pool: int, level: int) -> int:
    """The machine of the longest running job of a class."""
    size, found, due, job = floor.last.shape[1] >> 1, 0, 0, NOBODY
    for machine in range(pool * size, (pool + 1) * size):
        seat = floor.seats[machine]
        is_longer = (seat.due > due) | ((seat.due == due) & (seat.job > job))
        if is_longer & (seat.per == level + 1) & (seat.job != NOBODY):
            found, due, job = machine, seat.due, seat.job
    return found


@inline
def _share_out(classes: Classes, machines: int) -> None:
    """Give machines to the strongest claims: the idle ones, and then those of weaker claims."""
    idle = machines
    for own in classes:
        own.share, idle = own.running, idle - own.running
    while machines:
        taker, strongest, giver, weakest = -1, 0, -1, 0
        for level in range(len(classes)):
            own, weight = classes[level], (1 << level) >> 1
            if own.waiting and own.waiting * weight >= strongest:
                taker, strongest = level, own.waiting * weight
            if own.share and (giver < 0 or (own.waiting + 1) * weight < weakest):
                giver, weakest = level, (own.waiting + 1) * weight
        if taker < 0 or (idle == 0 and (strongest, taker) <= (weakest, giver)):
            return
        if idle:
            idle -= 1
        else:
            classes[giver].share -= 1
            classes[giver].waiting += 1
        classes[taker].share += 1
        classes[taker].waiting -= 1
