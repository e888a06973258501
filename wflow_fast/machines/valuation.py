"""The exact bound that given prices on time prove."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.frame.crew import Crew
from wflow_fast.model.core import Core
from wflow_fast.model.downtime import Downtime
from wflow_fast.model.forms import Ticked
from wflow_fast.model.sums import sum_of_reals
from wflow_kernels.prices.market import SEGMENT, Market, open_market, price_of_all
from wflow_kernels.prices.purchase import buy
from wflow_kernels.support.jobs import LIMIT, Ints, Jobs

_PRICE_BITS = 48  # of the total weight, so that a float holds any price with digits to spare
_COST_BITS = 32  # that breaks may add to a price, beyond the mean cost of a tick of work
_CHUNK_JOBS = 2048


class Prices(NamedTuple):
    """In ticks and in the units of a `Valuation`; there is one more time than there are prices."""

    times: Ints
    prices: Ints


def form_of(core: Core) -> Ticked:
    """The jobs in ticks, with the margin that `Valuation` leaves for rounded times."""
    margin = 2 * int(core.jobs.weight.sum()) * core.units.time.rounded
    return Ticked(core.jobs, core.units._replace(slack=margin))


def market_at(times: Ints) -> Market:
    """Segments that start at `times`, with no prices yet."""
    segments = np.zeros(len(times), SEGMENT)
    segments["start"] = times
    return Market(segments, np.empty((len(times) // 8 + 1, 2)))


def market_of(prices: Prices) -> Market:
    """With a free segment before them, which starts before any job's release."""
    market = market_at(np.append(min(prices.times[0], -1) - 1, prices.times))
    market.segments["price"][1:-1] = prices.prices
    return market


class Valuation:
    """Prices are multiples of `step`, up to `most` of them. A tick of weight has `unit`.

    If the times of the jobs were `rounded` up, the user's own are at most a tick earlier and
    shorter. Those `relaxed` jobs cost at most a tick each more than the user's. Their bounds are
    entered with a tick each added, which lets them reach the cost of a schedule. The `spans` of
    the breaks are rounded inwards, so the `roster` has no fewer machines than the user has.
    """

    def __init__(self, core: Core, completion: Ints) -> None:
        """The `completion` times of some good schedule show how high prices must reach."""
        jobs, rounded, self.machines = core.jobs, core.units.time.rounded, core.machines
        total = int(jobs.weight.sum())
        bits = max(total, _most_at_breaks(jobs, completion) if core.breaks else 0).bit_length()
        dropped = max(bits - max(total.bit_length(), 60), 0)  # of the weights, to make room
        shift, self.credit = _PRICE_BITS - bits + dropped, total * rounded
        self.unit, self.step = Fraction(1 << max(shift, 0), 1 << dropped), 1 << max(-shift, 0)
        self.most = min(4 << _PRICE_BITS, LIMIT // self.step)
        self.relaxed = Jobs(jobs.release - 1, jobs.processing - 1, jobs.weight) if rounded else jobs
        self.buyers = self.relaxed._replace(weight=jobs.weight << max(shift, 0) >> dropped)
        self.spans = core.spans.inside() if rounded else core.spans
        self.roster = Downtime.of(self.spans, core.machines, -LIMIT).roster(core.machines)

    def bound(
        self, market: Market, choices: tuple[Ints, Ints], allowed: int, crew: Crew
    ) -> tuple[int | Fraction | None, int]:
        """The bound and the operations. It is None if stopped, or beyond `allowed` for each job.

        `choices` are the completion times and the demand of `buy`.
        """
        (completion, demand), count = choices, len(self.buyers.release)

        def buy_some(first: int) -> tuple[int, int]:
            some = self.buyers.between(first, first + _CHUNK_JOBS)
            limit = min(allowed * _CHUNK_JOBS + len(demand), LIMIT)
            return buy(
                some, market, completion[first : first + _CHUNK_JOBS], demand, limit, crew.stop
            )

        open_market(market)
        bought = crew.map_counted(buy_some, range(0, count, _CHUNK_JOBS), count * len(demand) / 16)
        operations = sum(work for _, work in bought) + len(demand)
        if any(paid < 0 for paid, _ in bought):
            return None, operations
        high, low = price_of_all(market.segments, self.roster)
        bound = (sum(paid for paid, _ in bought) - (high << 62) - low) / self.unit
        return whole_if_it_is(bound + self.credit), operations


def _most_at_breaks(jobs: Jobs, completion: Ints) -> int:
    """A job would pay its whole cost for its few ticks, to be spared a long break."""
    cost = jobs.weight * (completion - jobs.release).astype(float)
    usual = sum_of_reals(cost) / max(int(jobs.processing.sum()), 1)
    return int(min(sum_of_reals(cost / jobs.processing), usual * 2**_COST_BITS))


def whole_if_it_is(bound: Fraction) -> int | Fraction:
    """So that a bound that equals a cost has its type too."""
    return bound.numerator if bound.denominator == 1 else bound
