"""Many small instances in one call, so that threads do not trade the GIL for each of them."""

import numpy as np

from wflow_kernels.search.exact import solve_small
from wflow_kernels.support.clock import STOP
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Ints, Jobs
from wflow_kernels.support.wide import narrow


@kernel
def prove_each(jobs: Jobs, ends: Ints, completion: Ints, operations: int, stop: Ints) -> Ints:
    """`solve_small` on instances laid end to end; each one's jobs stop before its entry of `ends`.

    Returns each optimum, or −1 where it is not proven or passes 62 bits.
    """
    optima, clock, first = np.empty(len(ends), np.int64), np.zeros(1, STOP), 0
    for instance, last in enumerate(ends):
        part = Jobs(jobs.release[first:last], jobs.processing[first:last], jobs.weight[first:last])
        cost, bound = solve_small(part, clock, completion[first:last], operations, stop)
        optima[instance] = narrow(cost) if cost == bound and cost < 2**62 else -1
        first = last
    return optima
