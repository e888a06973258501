"""The work that ends any hard period of few jobs: a table over all their subsets."""

from functools import partial

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.knowledge import Knowledge, Work
from wflow_fast.solver.offers import MEMORY, Choice, Offers
from wflow_kernels.search.subsets import SUBSET_BYTES, solve_by_subsets
from wflow_kernels.support.jobs import Floats, Ints

ALWAYS_SOLVED = 24  # jobs, whose table takes 256 MB; more get one if their thread has the memory

_AT_ONCE = MEMORY // (SUBSET_BYTES << ALWAYS_SOLVED)
_STEPS_PER_OPERATION = 8
_LEAST_OPERATIONS = 2**16  # so that the search, which is compiled already, goes first


class Subsets:
    """A `Bidder`, whose offers win once the search of a period has grown as dear as its table."""

    def __init__(self, knowledge: Knowledge, run: Run) -> None:
        self._knowledge, self._run = knowledge, run
        fitting = (MEMORY // run.threads // SUBSET_BYTES).bit_length() - 1
        # The default answer must not depend on the threads.
        most = max(fitting, ALWAYS_SOLVED) if run.open_ended else ALWAYS_SOLVED
        self._periods: Ints = np.flatnonzero(knowledge.sizes <= most)
        self._at_work = self._periods[:0]

    def offers(self, gaps: Floats) -> Offers:
        """One for each short period with a gap."""
        self._periods = self._periods[gaps[self._periods] > 0]
        return Offers(gaps[self._periods], self._cost(self._periods))

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen tables, and their periods."""
        periods = self._at_work = self._periods[choice.chosen]
        shares = (periods[first::_AT_ONCE] for first in range(min(_AT_ONCE, len(periods))))
        return [partial(self._solve, share) for share in shares], periods

    def finish(self) -> float:
        """The operations of the work of `begin`."""
        return float(self._cost(self._at_work).sum())

    def _solve(self, periods: Ints) -> None:
        known = self._knowledge
        for period in periods.tolist():
            solve_by_subsets(known.ledger, period, known.jobs, self._run.stop)

    def _cost(self, periods: Ints) -> Floats:
        sizes = self._knowledge.sizes[periods]
        return np.asarray(_LEAST_OPERATIONS + (sizes << sizes) / (2 * _STEPS_PER_OPERATION))
