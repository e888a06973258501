"""What all kinds of anytime work share.

Costs are counted in operations of the search, so they do not depend on the machine.
"""

from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from wflow_fast.solver.knowledge import Work
from wflow_kernels.support.jobs import Flags, Floats, Ints

MEMORY = 2**32  # bytes, for the work of all threads together

_SHARES_PER_THREAD = 8


class Offers(NamedTuple):
    """Pieces of work: how much gap each should close, and its operations."""

    gain: Floats
    cost: Floats


class Choice(NamedTuple):
    """What a round wants of one kind of work."""

    chosen: Flags  # of its offers
    allowed: Floats  # the operations within which each offer should stay
    taken: Ints  # the periods whose entries of the ledger other work writes in this round


class Bidder(Protocol):
    """One kind of work. A round calls the three methods in turn."""

    def offers(self, gaps: Floats) -> Offers:
        """The pieces of work that are still worth doing, given each period's gap."""

    def begin(self, choice: Choice) -> tuple[list[Work], Ints]:
        """The chosen work, and the periods whose entries of the ledger it writes."""

    def finish(self) -> float:
        """Learn from that work once it is done, and return its operations."""


def shares(cost: Floats, threads: int) -> list[slice]:
    """Cut falling costs into runs of about equal sums, enough to keep all threads busy."""
    count = _SHARES_PER_THREAD * threads if threads > 1 else 1
    before = np.cumsum(cost) - cost
    share = (before * (count / max(cost.sum(), 1))).astype(np.int64)
    cuts = [*np.unique(share, return_index=True)[1].tolist(), len(cost)]
    return [slice(*ends) for ends in pairwise(cuts)]
