"""The loop that closes the gap: each turn does the work that promises most for its cost.

Costs are counted in operations of the search, so they do not depend on the machine.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from wflow_fast.frame.crew import Work
from wflow_fast.frame.periods import PeriodLedger
from wflow_fast.frame.stage import Context
from wflow_kernels.support.jobs import Flags, Floats, Ints


class Bids(NamedTuple):
    """Pieces of work: how much gap each should close, and its operations."""

    gain: Floats
    cost: Floats


class Choice(NamedTuple):
    """What a turn wants of one kind of work."""

    chosen: Flags  # of its bids
    allowed: Floats  # the operations within which each bid should stay
    taken: Ints  # the periods whose entries of the ledger other work writes in this turn


class Bidder(Protocol):
    """One kind of work. A turn calls the three methods in turn."""

    def bids(self, gaps: Floats) -> Bids:
        """The pieces of work that are still worth doing, given each period's gap."""

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen work, and the periods whose entries of the ledger it writes."""

    def finish(self) -> float:
        """Learn from that work once it is done, and return its operations."""


class Anytime:
    """The open work of some `bidders`. Where two want the same period, the earlier one gets it."""

    def __init__(self, context: Context[PeriodLedger], bidders: Sequence[Bidder]) -> None:
        self._ledger, self._crew, self._bidders = context.ledger, context.crew, bidders
        self._tuning = context.tuning.turns
        self.spent = 0.0  # operations

    def turns(self, operations: float) -> Iterator[None]:
        """Pause after each turn, until out of `operations` or of work that fits in memory."""
        least = self._tuning.least_per_job * len(self._ledger.jobs.release)
        length, longest = self._tuning.lengths
        while operations > 0:
            spent = self._turn(min(max(length, least), operations), operations)
            if spent == 0:
                return
            self.spent += spent
            yield
            operations -= spent
            length = min(length * 5 // 4, longest)

    def _turn(self, length: float, available: float) -> float:
        """Do about `length` operations, and no work that alone needs more than is `available`."""
        gaps = self._ledger.gaps()
        bids = [bidder.bids(gaps) for bidder in self._bidders]
        gain, cost = (np.concatenate(it) for it in zip(*bids, strict=True))
        chosen = _choose(gain, cost, length, available)
        if not chosen.any():
            return 0.0
        # Estimates can be far too low. So the chosen share what is available in proportion, and
        # none may hold up the turn for long: it can bid again at what it is now known to cost.
        planned, (factor, harmless) = cost[chosen].sum(), self._tuning.overrun
        allowed = np.minimum(available * (cost / planned), max(factor * planned, harmless))
        works: list[Work] = []
        first, taken = 0, np.empty(0, np.int64)
        for bidder, own in zip(self._bidders, bids, strict=True):
            span = slice(first, first + len(own.cost))
            begun, written = bidder.begin(Choice(chosen[span], allowed[span], taken))
            first, works, taken = span.stop, begun + works, np.append(taken, written)
        self._crew.perform(works)
        return sum(bidder.finish() for bidder in self._bidders) + len(gaps) + len(gain)


def _choose(gain: Floats, cost: Floats, length: float, available: float) -> Flags:
    """The best bids for their cost, for about `length` operations."""
    ranked = np.argsort(-gain / cost, kind="stable")
    ranked = ranked[cost[ranked] <= available]
    chosen = np.zeros(len(gain), np.bool_)
    if len(ranked):
        # One long search makes a long turn, so give the other threads as much to do.
        length = min(max(length, 2.5 * cost[ranked[0]]), available)
        fitting = np.searchsorted(np.cumsum(cost[ranked]), length, "right")
        chosen[ranked[:fitting]], rest = True, ranked[fitting:]
        if cost[chosen].sum() < 2 * cost[chosen].max():  # the next did not fit, but others may
            rest = rest[cost[rest] <= (left := length - cost[chosen].sum())]
            chosen[rest[: np.searchsorted(np.cumsum(cost[rest]), left, "right")]] = True
    return chosen
