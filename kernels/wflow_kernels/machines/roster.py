"""How many machines work at each time. Breaks take those with the highest numbers."""

from typing import NamedTuple

from wflow_kernels.support.jit import inline
from wflow_kernels.support.jobs import Ints

NEVER = 2**63 - 1


class Roster(NamedTuple):
    """In each *shift*, the first `up` machines work `until` a time. All do at both ends."""

    until: Ints  # ascending, and `NEVER` at the end
    up: Ints


@inline
def shift_at(roster: Roster, time: int, shift: int) -> int:
    """The one that holds `time`, which is `shift` or a later one."""
    while roster.until[shift] <= time:
        shift += 1
    return shift
