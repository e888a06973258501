"""Bands, which bound the regret of a top that is too large to search as it is.

A band is the top with its densities capped. Each busy period of the capped jobs then counts as one
job, and only the few *outer* jobs, which are less dense than the cap, leave the search a choice.
"""

from wflow_kernels.search.forward import rounding_margin
from wflow_kernels.support.jit import helper
from wflow_kernels.support.jobs import Jobs

_SCALED_WEIGHT = 2**60  # at most, of a band's jobs together


@helper
def merge_dense_jobs(top: Jobs, level: float, cap: float) -> tuple[int, float, float]:
    """Turn `top` into its band between two densities, in place, with integer weights.

    Returns the number of its jobs, the factor by which its weights are scaled, and more than their
    rounding changes any cost.
    """
    release, processing, weight = top
    span = total_weight = 0
    for job in range(len(release)):
        span, total_weight = span + processing[job], total_weight + weight[job]
    # The search must see that the merged jobs are exactly as dense as each other.
    density = max(_SCALED_WEIGHT // span, 1)
    scale = density / (cap - level) if cap > level else 1.0
    count, merged, busy_until = 0, 0, -1
    for job in range(len(release)):
        start, size, heft = release[job], processing[job], weight[job]
        dense = heft / size >= cap
        if dense and start <= busy_until:
            processing[merged] += size
            weight[merged] += density * size
            busy_until += size
            continue
        if dense:
            merged, busy_until = count, start + size
        lowered = 0 if dense else int(max(scale * (heft - level * size), 0.0))
        release[count], processing[count] = start, size
        weight[count] = density * size if dense else min(lowered, density * size)
        count += 1
    return count, scale, count * float(span) + rounding_margin(0, scale * total_weight, span)
