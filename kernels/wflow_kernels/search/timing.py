"""What the stops of one search cost, each time in O(1) if they are spread evenly.

At a stop, a job pays the stop's length times its weight. In a band it pays less once it is *ripe*:
the cap has the density 1 there, so it pays for the lesser of its weight and what it has left.
"""

from typing import Any, NamedTuple

import numpy as np

from wflow_kernels.support.clock import add_stop, area_until, last_stop, stops_between
from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import Jobs, Records
from wflow_kernels.support.wide import product, wide

LAYOUT = np.dtype(
    [
        ("count", np.int64),  # of the stops, with the first that is none
        ("start", np.int64),
        ("shift", np.int64),  # from a time since `start` to its bucket
        ("is_band", np.bool_),
    ],
    align=True,
)
BUCKETS_A_STOP = 4


class Timing(NamedTuple):
    """The clock of one search, on which no time is lost before its start."""

    stops: Records
    buckets: Records  # int32: the last stop that is not after the start of each
    layout: Records  # one


@inline
def has_stops(timing: Timing) -> bool:
    """Without any, work time is real time."""
    return bool(timing.layout[0].count > 1)


@inline
def clear_stops(timing: Timing, start: int, is_band: bool) -> None:
    """Begin a clock, to which `add_stop` adds and that `index_stops` ends."""
    layout, first = timing.layout[0], timing.stops[0]
    layout.count, layout.start, layout.shift, layout.is_band = 1, start, 0, is_band
    first.at, first.lost, first.area_high, first.area_low = start, 0, 0, 0


@helper
def index_stops(timing: Timing, count: int, span: int) -> None:
    """End a clock of `count` stops, for work times up to `span` after its start."""
    stops, buckets, layout = timing.stops, timing.buckets, timing.layout[0]
    layout.count = count
    while span >> layout.shift >= BUCKETS_A_STOP * count - 1:
        layout.shift += 1
    last, used = 0, (span >> layout.shift) + 1
    for bucket in range(used):
        while last + 1 < count and stops[last + 1].at - layout.start <= bucket << layout.shift:
            last += 1
        buckets[bucket] = last
    buckets[used] = count - 1


@helper
def copy_stops(jobs: Jobs, clock: Records, timing: Timing) -> None:
    """Fill `timing` for one busy period of `jobs`."""
    start, span, count = jobs.release[0], 0, 1
    clear_stops(timing, start, False)
    if len(clock) > 1:
        for job in range(len(jobs.processing)):
            span += jobs.processing[job]
        first, last = stops_between(clock, start, start + span)
        for index in range(first + 1, last):
            length = clock[index].lost - clock[index - 1].lost
            count = add_stop(timing.stops, count, clock[index].at, length)
        index_stops(timing, count, span)


@inline
def stop_by(timing: Timing, time: int) -> Any:
    """The last stop that is not after `time`, if it `has_stops`."""
    layout = timing.layout[0]
    bucket = np.uint64((time - layout.start) >> layout.shift)
    low, high = np.int64(timing.buckets[bucket]), np.int64(timing.buckets[bucket + np.uint64(1)])
    return timing.stops[np.uint64(last_stop(timing.stops, time, low, high))]  # type: ignore[arg-type]


@inline
def lost_by(timing: Timing, time: int) -> int:
    """The length of all stops that are not after `time`."""
    return int(stop_by(timing, time).lost) if has_stops(timing) else 0


@inline
def lost_in_all(timing: Timing) -> int:
    """The length of all stops."""
    return int(timing.stops[timing.layout[0].count - 1].lost) if has_stops(timing) else 0


@inline
def area_by(timing: Timing, time: int) -> int:
    """The integral of the lost time up to `time`."""
    return area_until(stop_by(timing, time), time)


@inline
def ripening(timing: Timing, weight: int) -> tuple[int, int]:
    """Over how many last ticks a job's toll for a stop falls to 0, and by how much in each."""
    return (weight, 1) if timing.layout[0].is_band else (1, weight)


@inline
def toll(timing: Timing, weight: int, completion: int, area: int) -> int:
    """What a job pays for all stops before its `completion`, whose `area_by` is given."""
    ticks, slope = ripening(timing, weight)
    return (area - area_by(timing, completion - ticks)) * slope


@inline
def discount(timing: Timing, weight: int, run: tuple[int, int, int]) -> int:
    """What a job saves on the stops of a `run` (start, end, completion), since it is ripe."""
    (ticks, slope), (start, end, completion) = ripening(timing, weight), run
    ripe = completion - ticks
    if end <= ripe:
        return wide(0)
    since = max(start, ripe)
    first, last = stop_by(timing, since), stop_by(timing, end)
    moment = product(end - ripe, last.lost) - product(since - ripe, first.lost)
    return (moment - area_until(last, end) + area_until(first, since)) * slope


@helper
def timed_cost(jobs: Jobs, completion: Any, timing: Timing) -> int:
    """The cost of a schedule."""
    cost = wide(0)
    for job in range(len(jobs.release)):
        release, weight, end = jobs.release[job], jobs.weight[job], completion[job]
        cost += product(weight, end - release)
        if has_stops(timing):
            cost += toll(timing, weight, end, area_by(timing, end))
            cost -= product(weight, stop_by(timing, release).lost)
    return cost
