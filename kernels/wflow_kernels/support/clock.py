"""Work time, which stands still while the machine is taken, and the way back to real time.

A *stop* lies between two ticks of work time. A job that completes there escapes it, and one that is
released there comes after it. The jobs that span it wait for all of its length.
"""

from typing import Annotated, Any

import numpy as np

from wflow_kernels.support.jit import helper, inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs, Records
from wflow_kernels.support.wide import narrow, product, wide

STOP = np.dtype(
    [
        ("at", np.int64),
        ("lost", np.int64),  # the length of this stop and of all before it
        ("area_high", np.int64),  # the integral of `lost` up to `at`
        ("area_low", np.int64),
    ]
)
# Ascending stops. The first only stands for all that lies before the jobs.
Clock = Annotated[Records, STOP]

NO_STOPS: Clock = np.zeros(1, STOP)


@kernel
def new_clock(at: Ints, length: Ints) -> Clock:
    """With stops of these lengths at ascending work times, from 0 on."""
    clock, count = np.zeros(len(at) + 1, STOP), 1
    for index in range(len(at)):
        count = add_stop(clock, count, at[index], length[index])
    return clock[:count]


@inline
def add_stop(clock: Records, count: int, at: int, length: int) -> int:
    """Add to the first `count` stops one that is no earlier. Returns their new number."""
    last = clock[count - 1]
    if last.at == at:
        last.lost += length
        return count
    stop, area = clock[count], area_until(last, at)
    stop.at, stop.lost = at, last.lost + length
    stop.area_high, stop.area_low = narrow(area >> 62), narrow(area) & (2**62 - 1)
    return count + 1


@inline
def last_stop(clock: Records, time: int, low: int, high: int) -> int:
    """The last stop that is not after `time`, which is known to be from `low` to `high`."""
    while low < high:
        middle = (low + high + 1) >> 1
        low, high = (middle, high) if clock[middle].at <= time else (low, middle - 1)
    return low


@inline
def stop_at(clock: Records, time: int) -> Any:
    """The last stop that is not after `time`."""
    return clock[last_stop(clock, time, 0, len(clock) - 1)]


@inline
def stops_between(clock: Records, start: int, end: int) -> tuple[int, int]:
    """The range of `clock` that is a clock for jobs that run between these times."""
    first = last_stop(clock, start, 0, len(clock) - 1)
    return first, last_stop(clock, end - 1, first, len(clock) - 1) + 1


@inline
def area_until(stop: Any, time: int) -> int:
    """The integral of the lost time up to `time`, given the last `stop` that is not after it."""
    area: int = (wide(stop.area_high) << 62) + stop.area_low + product(stop.lost, time - stop.at)
    return area


@helper
def cost_of_stops(jobs: Jobs, completion: Ints, clock: Records) -> int:
    """What the stops add to the weighted flow time."""
    cost, last = wide(0), len(clock) - 1
    if last == 0 or len(jobs.release) == 0:
        return cost
    first = last_stop(clock, jobs.release[0], 0, last)
    for job in range(len(jobs.release)):
        while first < last and clock[first + 1].at <= jobs.release[job]:
            first += 1
        if first < last and clock[first + 1].at < completion[job]:
            final = last_stop(clock, completion[job] - 1, first + 1, last)
            cost += product(jobs.weight[job], clock[final].lost - clock[first].lost)
    return cost
