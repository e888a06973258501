"""How prices are found: a start from the LP bound, and steps against the excess demand."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.prices.market import Segments
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints, Records

# The price of a segment before it is rounded, how it has been moving, the size of its steps, and
# the recent mean square of its excess.
TREND = np.dtype(
    [("price", np.float64), ("pace", np.float32), ("scale", np.float32), ("squares", np.float32)]
)
Trends = Annotated[Records, TREND]

_FORGETTING = 0.25


class Step(NamedTuple):
    """One subgradient step with momentum, as in Nesterov's method."""

    size: float
    momentum: float
    foresight: float  # the share of this step's excess that counts twice
    caution: float  # by which a segment whose excess swings widely shortens its steps
    machines: int


@kernel
def fluid_prices(times: Ints, density: Floats) -> Floats:
    """At each of `times`, the integral from there on of the least `density` since.

    That is constant from each time to the next, and 0 after the last. For the densities that one
    machine runs, densest first, these prices are the dual of the LP bound.
    """
    prices, lower = np.zeros(len(times)), np.empty(len(times), np.int64)
    for index in range(len(times) - 2, -1, -1):
        ahead = index + 1
        while ahead < len(times) - 1 and density[ahead] >= density[index] > 0:
            ahead = lower[ahead]
        lower[index] = ahead  # the next segment of a lower density
        if density[index] > 0:
            prices[index] = density[index] * (times[ahead] - times[index]) + prices[ahead]
    return prices


@kernel
def take_step(trends: Trends, segments: Segments, demand: Ints, step: Step) -> None:
    """Raise the prices where more is bought than the machines have, and lower the others."""
    per_machine = 1 / math.sqrt(step.machines)
    for index in range(len(segments) - 1):
        trend, length = trends[index], segments[index + 1].start - segments[index].start
        excess = (demand[index] / length - step.machines) * per_machine
        if trend.price == 0 and excess < 0 and trend.pace <= 0:
            excess = 0.0  # or a free segment would gather momentum against its floor
        trend.squares += _FORGETTING * (excess * excess - trend.squares)
        excess /= math.sqrt(1 + step.caution * trend.squares)
        trend.pace = step.momentum * trend.pace + excess
        change = step.size * trend.scale * (trend.pace + step.foresight * excess)
        trend.price = max(trend.price + change, 0.0)


@kernel
def post_prices(trends: Trends, segments: Segments, unit: int, most: int) -> None:
    """Give each segment but the last the nearest multiple of `unit`, up to `most` of them."""
    for index in range(len(segments) - 1):
        segments[index].price = unit * int(min(trends[index].price / unit + 0.5, most))
