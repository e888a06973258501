"""Bands, which bound the regret of a top that is too large to search as it is.

A band is the top with its densities capped. The capped jobs then only take the machine away, as
breaks do, and the search goes through the few *outer* jobs in the work time that is left.
"""

from wflow_kernels.search.forward import rounding_margin
from wflow_kernels.search.timing import Timing, clear_stops, index_stops
from wflow_kernels.support.clock import add_stop, stops_between
from wflow_kernels.support.jit import helper
from wflow_kernels.support.jobs import LIMIT, Jobs, Records


@helper
def cut_band(
    top: Jobs, clock: Records, densities: tuple[float, float], timing: Timing
) -> tuple[int, float, float]:
    """Turn `top` into the outer jobs of its band between a level and a cap, and fill `timing`.

    Ticks are made finer, and the cap becomes the density 1, so that each weight is a whole number
    of ticks. Returns the number of outer jobs, the factor by which costs are scaled, and more than
    the rounding of the weights changes any cost.
    """
    (release, processing, weight), (level, cap) = top, densities
    origin, work, total_weight = release[0], 0, 0
    for job in range(len(release)):
        work, total_weight = work + processing[job], total_weight + weight[job]
    passed, last = stops_between(clock, origin, origin + work)
    span = work + clock[last - 1].lost - clock[passed].lost
    parts = max(LIMIT // (2 * span), 1)
    scale = parts / (cap - level)
    clear_stops(timing, 0, True)
    count, stops, busy_until, capped = 0, 1, origin, origin  # `capped` has their work so far, too
    for job in range(len(release) + 1):
        start = release[job] if job < len(release) else LIMIT
        while passed + 1 < last and clock[passed + 1].at <= start:
            at, length = clock[passed + 1].at, clock[passed + 1].lost - clock[passed].lost
            at = (max(at, busy_until) - capped) * parts
            stops, passed = add_stop(timing.stops, stops, at, length * parts), passed + 1
        if job == len(release):
            break
        size, heft, free = processing[job], weight[job], max(start, busy_until)
        if heft / size >= cap:
            stops = add_stop(timing.stops, stops, (free - capped) * parts, size * parts)
            busy_until, capped = free + size, capped + size
        else:
            release[count], processing[count] = (free - capped) * parts, size * parts
            weight[count] = min(int(max(scale * (heft - level * size), 0.0)), size * parts)
            count += 1
    index_stops(timing, stops, (origin + work - capped) * parts)
    slack = count * float(span * parts) + rounding_margin(0, scale * total_weight, span * parts)
    return count, scale * parts, slack
