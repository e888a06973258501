"""One machine that is as fast as all together. It can do whatever they can, so its bounds hold."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from wflow_fast.machines.ledger import Placing
from wflow_fast.machines.valuation import Valuation, whole_if_it_is
from wflow_kernels.bounds.density import highest_density_first, lp_bounds
from wflow_kernels.dispatch.figures import weighted_sum
from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.dispatch.priority import pieces_by_priority
from wflow_kernels.prices.steps import fluid_prices
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs


class FastMachine(NamedTuple):
    """The `jobs` of a `valuation` that are `kept`, since they have work, in ticks of `tick`.

    Where such fine ticks would pass the limit, times lose their last bits: no job gets harder, and
    flow times grow by less than `early`.
    """

    valuation: Valuation
    jobs: Jobs
    kept: Ints
    tick: Fraction
    early: int

    @classmethod
    def of(cls, valuation: Valuation) -> "FastMachine":
        """Its time counts from the first release."""
        (release, processing, weight), machines = valuation.relaxed, valuation.machines
        release = release - release[0]
        bits = ((int(release[-1]) * machines + int(processing.sum())) // LIMIT).bit_length()
        kept = np.flatnonzero(processing >> bits)
        jobs = Jobs((release[kept] >> bits) * machines, processing[kept] >> bits, weight[kept])
        return cls(valuation, jobs, kept, Fraction(1 << bits, machines), (1 << bits) - 1)

    def bound(self, own: int | Fraction) -> int | Fraction:
        """The ledger's bound, from one for `jobs`."""
        lost = self.early * int(self.jobs.weight.sum())
        return whole_if_it_is(Fraction(own * self.tick - lost + self.valuation.credit))


class LpPrices:
    """The dual of a fast machine's LP bound."""

    def __init__(self, fast: FastMachine) -> None:
        self._fast, jobs = fast, fast.jobs
        job, start, end = pieces_by_priority(jobs, highest_density_first(jobs))
        cuts, weight = np.zeros((2, 2 * len(job) + 1), np.int64)
        cuts[1::2], cuts[2::2], weight[1::2] = start, end, jobs.weight[job]
        density = np.zeros(len(cuts))
        density[1::2] = weight[1::2] / jobs.processing[job]
        lasting = np.diff(cuts, append=LIMIT + 1) > 0
        self._cuts, self._weight, self._density = cuts[lasting], weight[lasting], density[lasting]
        self._prices = fluid_prices(self._cuts, self._density)

    def at(self, times: Floats) -> tuple[Floats, Ints]:
        """The price of one of the machines at `times`, and the weight that runs then, or 0."""
        valuation = self._fast.valuation
        own = np.maximum(times - valuation.relaxed.release[0], 0) / float(self._fast.tick)
        at = np.searchsorted(self._cuts, own, "right") - 1
        prices = self._prices[at] - self._density[at] * (own - self._cuts[at])
        return np.maximum(prices / valuation.machines, 0.0), self._weight[at]


def fast_machine(context: Placing) -> FastMachine:
    """For `Context.kept`."""
    return FastMachine.of(context.ledger.valuation)


def bound_by_lp(context: Placing) -> None:
    """Its LP bound, in which a job completes half its own size after its mean busy time."""
    ledger = context.ledger
    if ledger.gap():
        fast = context.kept(fast_machine)
        starts = period_starts(fast.jobs)
        # The bound of each period is rounded up, as only one machine's optimum allows.
        below = total(lp_bounds(fast.jobs, starts)) - (len(starts) - 1)
        slower = weighted_sum(fast.jobs.weight, fast.jobs.processing) * (ledger.machines - 1)
        ledger.prove(fast.bound(below + Fraction(slower, 2)))
