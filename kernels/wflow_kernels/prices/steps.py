"""How prices are found: by steps against the excess demand."""

import math
from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.prices.market import Segments
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints, Records

# The price of a segment before it is rounded, how it has been moving, the size of its steps, the
# recent mean square of its excess, and the machines that work in it.
TREND = np.dtype(
    [("price", np.float64), *((name, np.float32) for name in ("pace", "scale", "squares", "up"))]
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
def take_step(trends: Trends, segments: Segments, demand: Ints, step: Step) -> None:
    """Raise the prices where more is bought than the machines have, and lower the others."""
    per_machine = 1 / math.sqrt(step.machines)
    for index in range(len(segments) - 1):
        trend, length = trends[index], segments[index + 1].start - segments[index].start
        excess = (demand[index] / length - trend.up) * per_machine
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
