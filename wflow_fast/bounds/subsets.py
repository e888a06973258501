"""The work that ends any hard period of few jobs: a table over all their subsets."""

import numpy as np

from wflow_fast.bounds.ledger import Proving
from wflow_fast.frame.anytime import Bids, Choice
from wflow_fast.frame.crew import Work
from wflow_kernels.search.subsets import SUBSET_BYTES, solve_by_subsets
from wflow_kernels.support.jobs import Floats, Ints


class Subsets:
    """A `Bidder`, whose bids win once the search of a period has grown as dear as its table."""

    def __init__(self, context: Proving) -> None:
        ledger, self._crew = context.ledger, context.crew
        self._ledger, self._tuning = ledger, context.tuning.searching
        fitting = (self._tuning.memory // SUBSET_BYTES).bit_length() - 1
        most = fitting if context.effort.unlimited else self._tuning.always_solved
        self._periods: Ints = np.flatnonzero(ledger.sizes <= most)
        self._at_work = self._periods[:0]

    def bids(self, gaps: Floats) -> Bids:
        """One for each short period with a gap."""
        self._periods = self._periods[gaps[self._periods] > 0]
        return Bids(gaps[self._periods], self._cost(self._periods))

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen tables, and their periods."""
        periods = self._at_work = self._periods[choice.chosen]
        shares = (periods[share] for share in self._crew.shares(self._cost(periods)))
        return [self._tables(share) for share in shares], periods

    def finish(self) -> float:
        """The operations of the work of `begin`."""
        return float(self._cost(self._at_work).sum())

    def _tables(self, periods: Ints) -> Work:
        ledger, crew = self._ledger, self._crew

        def solve() -> None:
            for period in periods.tolist():
                ledger.bind(solve_by_subsets)(period, ledger.jobs, crew.stop)

        return crew.with_memory(SUBSET_BYTES << int(ledger.sizes[periods].max()), solve)

    def _cost(self, periods: Ints) -> Floats:
        """The least cost lets the search, which is compiled already, go first."""
        sizes, (least, each) = self._ledger.sizes[periods], self._tuning.subsets
        return np.asarray(least + (sizes << sizes) * each)
