"""The loop that closes the gap: each round does the work that promises most for its cost."""

from collections.abc import Iterator

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.improvements import Improvements
from wflow_fast.solver.knowledge import Knowledge, Work, perform
from wflow_fast.solver.offers import Bidder, Choice
from wflow_fast.solver.searches import Searches
from wflow_fast.solver.subsets import Subsets
from wflow_fast.solver.sweeps import Sweeps
from wflow_kernels.support.jobs import Flags, Floats, Records

_FIRST_ROUND, _LONGEST_ROUND = 2**18, 2**27  # operations
_ROUND_PER_JOB = 50  # at least, to hide the bookkeeping of a round


class Anytime:
    """The open work on `knowledge`, beginning with what the first pass has left `unsolved`."""

    def __init__(self, knowledge: Knowledge, unsolved: Records, sweeps: Sweeps, run: Run) -> None:
        self._knowledge, self._run = knowledge, run
        # Where two want the same period, the earlier one gets it.
        self._bidders: list[Bidder] = [
            Subsets(knowledge, run),
            Searches(knowledge, unsolved, run),
            Improvements(knowledge, run),
            sweeps,
        ]

    def rounds(self, operations: float) -> Iterator[None]:
        """Pause after each round, until out of `operations` or of work that fits in memory."""
        least = _ROUND_PER_JOB * len(self._knowledge.jobs.release)
        length = _FIRST_ROUND
        while operations > 0:
            spent = self._round(min(max(length, least), operations), operations)
            if spent == 0:
                return
            yield
            operations -= spent
            length = min(length * 5 // 4, _LONGEST_ROUND)

    def _round(self, length: float, available: float) -> float:
        """Do about `length` operations, and no work that alone needs more than is `available`."""
        gaps = self._knowledge.gaps()
        offers = [bidder.offers(gaps) for bidder in self._bidders]
        gain, cost = (np.concatenate(it) for it in zip(*offers, strict=True))
        chosen = _choose(gain, cost, length, available)
        if not chosen.any():
            return 0.0
        # Estimates can be far too low, so the chosen share what is available in proportion.
        allowed = np.minimum(available * (cost / cost[chosen].sum()), 2.0**62)
        works: list[Work] = []
        first, taken = 0, np.empty(0, np.int64)
        for bidder, own in zip(self._bidders, offers, strict=True):
            span = slice(first, first + len(own.cost))
            begun, written = bidder.begin(Choice(chosen[span], allowed[span], taken))
            first, works, taken = span.stop, begun + works, np.append(taken, written)
        perform(self._run, works)
        return sum(bidder.finish() for bidder in self._bidders) + len(gaps) + len(gain)


def _choose(gain: Floats, cost: Floats, length: float, available: float) -> Flags:
    """The best offers for their cost, for about `length` operations."""
    ranked = np.argsort(-gain / cost, kind="stable")
    ranked = ranked[cost[ranked] <= available]
    chosen = np.zeros(len(gain), np.bool_)
    if len(ranked):
        # One long search makes a long round, so give the other threads as much to do.
        total = np.cumsum(cost[ranked])
        length = min(max(length, 2.5 * cost[ranked[0]]), available)
        chosen[ranked[: np.searchsorted(total, length, "right")]] = True
    return chosen
