"""The k-th least of some numbers, in linear time on average, whatever their order."""

from wflow_kernels.support.jit import helper
from wflow_kernels.support.jobs import Floats
from wflow_kernels.support.mixing import fraction, scramble


@helper
def select(values: Floats, position: int) -> float:
    """The value that sorting would put at `position`. Reorders `values`."""
    low, high, random = 0, len(values), len(values)
    while True:
        random = scramble(random)
        pivot = values[low + int(fraction(random) * (high - low))]
        # Both loops swap unconditionally, since a branch here is mispredicted half of the time.
        below = low
        for index in range(low, high):
            value = values[index]
            values[index], values[below] = values[below], value
            below += value < pivot
        if position < below:
            high = below
            continue
        low = below
        for index in range(below, high):
            value = values[index]
            values[index], values[low] = values[low], value
            low += not value > pivot
        if position < low:
            return float(pivot)
