"""The work that lowers the cost: ever more thorough passes of WSRPT that look ahead."""

from functools import partial

import numpy as np

from wflow_fast.bounds.ledger import Proving
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Work
from wflow_fast.tuning import Part
from wflow_kernels.improve.look_ahead import Foresight, look_ahead
from wflow_kernels.support.jobs import Floats, Ints


def first_look_ahead(context: Proving, above: int) -> list[Work]:
    """The first pass over the periods of more than `above` jobs."""
    ledger, tuning = context.ledger, context.tuning.improving
    costs, gaps = ledger.costs_and_gaps()
    long = (ledger.sizes > above) & context.uses(Part.LOOK_AHEAD)
    worth = gaps > tuning.worth_a_pass * costs
    works: list[Work] = []
    for wanted, fields in ((long & worth, tuning.passes[0]), (long & ~worth, tuning.glance)):
        foresight = Foresight(*fields, context.crew.stop)
        shares = (block[wanted[block]] for block in ledger.blocks)
        works += [partial(ledger.improve, look_ahead, it, foresight) for it in shares if len(it)]
    return works


class LookAhead:
    """A `Bidder` for the later passes."""

    def __init__(self, context: Proving) -> None:
        self._ledger, self._crew = context.ledger, context.crew
        self._tuning = context.tuning.improving
        self._passes = np.ones(len(context.ledger.sizes), np.int64)  # that each period has had
        self._periods: Ints = np.empty(0, np.int64)  # bid for, and then at work

    def bids(self, gaps: Floats) -> Bids:
        """One for each open period that has a pass left."""
        left = self._passes < len(self._tuning.passes)
        periods = self._periods = np.flatnonzero((gaps > 0) & left)
        share = np.take(self._tuning.pass_shares, self._passes[periods])
        return Bids(share * gaps[periods], self._cost(periods))

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen passes, and their periods."""
        periods = np.setdiff1d(self._periods[choice.chosen], choice.taken)
        periods = self._periods = periods[np.argsort(-self._cost(periods), kind="stable")]
        cuts = self._crew.shares(self._cost(periods))
        return [partial(self._improve, periods[share]) for share in cuts], periods

    def finish(self) -> float:
        """Count the passes, and return their operations."""
        spent = float(self._cost(self._periods).sum())
        self._passes[self._periods] += 1
        return spent

    def _cost(self, periods: Ints) -> Floats:
        each = np.take(self._tuning.pass_costs, self._passes[periods])
        return np.asarray(each * self._ledger.sizes[periods])

    def _improve(self, periods: Ints) -> None:
        for number, fields in enumerate(self._tuning.passes):
            alike = periods[self._passes[periods] == number]
            self._ledger.improve(look_ahead, alike, Foresight(*fields, self._crew.stop))
