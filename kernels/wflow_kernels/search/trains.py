"""What the barriers of a state add to its bound.

A job that has stood back must follow the one that ran, however dense it is. Those precedences form
a tree. As in Horn's algorithm (1972), the densest job is coupled behind the one that it follows,
and so on, until *trains* are left that may run in the order of their densities.
"""

import numpy as np

from wflow_kernels.support.heap import precedes
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, Records
from wflow_kernels.support.wide import product, wide

MOST_COUPLED = 64  # waiting jobs, since the time grows with their square

_FREE = -1


@helper
def couple(waiting: Records, arrived: int, trains: Records) -> tuple[int, int]:
    """Fill `trains` densest first, as jobs. Returns their number, or 0 if no barrier binds.

    It also returns how much less their cars cost, since all but the last complete before the end.
    `trains` has room for twice `MOST_COUPLED`. Jobs from `arrived` on are left out.
    """
    if len(waiting) > MOST_COUPLED:
        return 0, wide(0)
    cars, count = trains[MOST_COUPLED:], 0
    for position in range(len(waiting)):
        cars[count] = waiting[position]
        count += waiting[position].job < arrived
    if not _find_leaders(cars[:count], trains):
        return 0, wide(0)
    formed, early = 0, wide(0)
    for _ in range(count):
        car = cars[_densest(cars[:count])]
        leader = int(np.int64(car.barrier))
        while leader != _FREE and cars[leader].left == 0:  # it is coupled, or has gone ahead
            leader = int(np.int64(cars[leader].barrier))
        if leader == _FREE:
            trains[formed] = car
            formed += 1
        else:
            early += product(cars[leader].weight, car.left)
            cars[leader].left += car.left
            cars[leader].weight += car.weight
        car.left = 0
    return formed, early


@inline
def _find_leaders(cars: Records, begun: Records) -> bool:
    """Turn each `barrier` into the place of the job that it follows. Is any of those less dense?"""
    count, binds = 0, False
    for place in range(len(cars)):
        begun[count].job, begun[count].barrier = place, cars[place].barrier
        count += cars[place].barrier > 0
    for place in range(len(cars)):
        since, leader, earliest = max(cars[place].job, cars[place].barrier), _FREE, LIMIT
        for index in range(count):
            if since < begun[index].barrier < earliest:
                leader, earliest = begun[index].job, begun[index].barrier
        cars[place].barrier, binds = leader, binds | (leader > place)
    return binds


@inline
def _densest(cars: Records) -> int:
    best, ratio = _FREE, (1, 0, MOST_COUPLED)
    for place in range(len(cars)):
        own = cars[place].left, cars[place].weight, place
        if own[0] > 0 and precedes(own, ratio):
            best, ratio = place, own
    return best
