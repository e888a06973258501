"""Jobs with breaks in each kind of number and time."""

import numpy as np

from tests.machines.cases import kinds_of_time


def with_breaks(instance):
    """Breaks between releases: of all machines, of one, overlapping, and before all jobs."""
    at = np.sort(instance.release)
    early = at[0] - (at[9] - at[0])
    return instance.with_breaks(
        [(at[30], at[34]), (at[5], at[12], 1), (at[10], at[14], 1), (early, at[2]), (at[7], at[7])]
    )


BROKEN = {
    f"{kind} on {machines}": with_breaks(instance)
    for machines in (1, 3)
    for kind, instance in kinds_of_time(machines=machines).items()
}
