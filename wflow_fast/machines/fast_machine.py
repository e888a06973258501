"""One machine that is as fast as all together. It can do whatever they can, so its bounds hold."""

from fractions import Fraction
from functools import cached_property

import numpy as np

from wflow_fast.machines.ledger import Placing
from wflow_fast.machines.valuation import whole_if_it_is
from wflow_fast.model.downtime import Downtime, Spans
from wflow_fast.model.forms import Ticked
from wflow_fast.model.units import Units
from wflow_kernels.bounds.density import highest_density_first
from wflow_kernels.dispatch.figures import weighted_sum
from wflow_kernels.dispatch.priority import pieces_by_priority
from wflow_kernels.machines.roster import NEVER
from wflow_kernels.prices.fluid import fluid_cost, fluid_prices
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs


class FastMachine:
    """For `Context.kept`. It has the valuation's jobs that are `kept`, since they have work.

    Its time counts from the first release. Where the work of all machines would pass the limit,
    times lose their last bits: no job gets harder, and flow times grow by less than a new tick.
    """

    def __init__(self, context: Placing) -> None:
        ledger, valuation = context.ledger, context.ledger.valuation
        (release, processing, weight), (start, end, taken) = valuation.relaxed, valuation.spans
        self._origin, self._machines, last = release[0], ledger.machines, int(ledger.wsrpt.max())
        reach = (last if len(start) else int(release[-1])) - int(self._origin)
        bits = self._bits = (
            (reach * ledger.machines + int(processing.sum())) // LIMIT
        ).bit_length()
        kept = self.kept = np.flatnonzero(processing >> bits)
        release = (release[kept] - self._origin) >> bits
        self._jobs = Jobs(release, processing[kept] >> bits, weight[kept])
        self._credit = valuation.credit - ((1 << bits) - 1) * int(self._jobs.weight.sum())
        start, end = -((self._origin - start) >> bits), (end.clip(max=last) - self._origin) >> bits
        self._downtime = Downtime.of(Spans(start, end, taken), valuation.machines)
        self._roster = until, up = self._downtime.roster(ledger.machines)
        # For each shift, its start and the work that can be done before it.
        self._begins = np.append(0, until[:-1])
        self._done = np.append(0, np.cumsum(np.diff(self._begins) * up[:-1]))
        shift = np.searchsorted(until, release, "right")
        self._released = self._done[shift] + (release - self._begins[shift]) * up[shift]
        working = self._jobs._replace(release=self._released)
        self._pieces = pieces_by_priority(working, highest_density_first(working))

    def lp_bound(self) -> int | Fraction:
        """In it, a job completes half its own size after its mean busy time."""
        work = self._released, np.append(self._done[1:], NEVER)
        waiting = Fraction(fluid_cost(self._jobs, self._pieces, self._roster, work))
        running = Fraction(weighted_sum(self._jobs.weight, self._jobs.processing), 2)
        return self._in_ticks(waiting + running)

    def lp_prices(self, times: Floats) -> tuple[Floats, Ints]:
        """The dual of that: a price at each of `times`, and the weight that runs then, or 0."""
        cuts, prices, density, weight = self._dual
        own = np.maximum(times - self._origin, 0) / (1 << self._bits)
        at = (np.searchsorted(cuts, own, "right") - 1).clip(min=0)
        return np.maximum(prices[at] - density[at] * (own - cuts[at]), 0.0), weight[at]

    @cached_property
    def form(self) -> Ticked:
        """For the solver of one machine. It has its full speed unless a break takes all."""
        jobs = self._jobs._replace(release=self._jobs.release * self._machines)
        return Ticked.in_work_time(jobs, Units(0), self._downtime.scaled(self._machines).stops())

    def bound(self, own: int) -> int | Fraction:
        """The ledger's bound, from one for the jobs of `form`."""
        return self._in_ticks(Fraction(own + self.form.units.held, self._machines))

    def _in_ticks(self, own: Fraction) -> int | Fraction:
        return whole_if_it_is(own * (1 << self._bits) + self._credit)

    @cached_property
    def _dual(self) -> tuple[Floats, Floats, Floats, Ints]:
        (job, start, end), jobs = self._pieces, self._jobs
        work, weight = np.zeros((2, 2 * len(job) + 1), np.int64)
        work[1::2], work[2::2], weight[1::2] = start, end, jobs.weight[job]
        density = np.zeros(len(work))
        density[1::2] = weight[1::2] / jobs.processing[job]
        lasting = np.diff(work, append=LIMIT + 1) > 0
        work, density, weight = work[lasting], density[lasting], weight[lasting]
        shift = np.searchsorted(self._done, work, "right") - 1
        cuts = self._begins[shift] + (work - self._done[shift]) / self._roster.up[shift]
        return cuts, fluid_prices(cuts, density), density, weight


def bound_by_lp(context: Placing) -> None:
    """The opening of the solver."""
    if context.ledger.gap():
        context.ledger.prove(context.kept(FastMachine).lp_bound())
