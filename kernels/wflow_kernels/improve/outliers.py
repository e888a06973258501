"""The mark of a trap: jobs whose interruptions alone cost as much as many average jobs do."""

import numpy as np

from wflow_kernels.dispatch.forest import Nodes
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs
from wflow_kernels.support.ledger import LedgerArrays
from wflow_kernels.support.wide import load, to_float


@kernel
def outlier_shares(
    ledger: LedgerArrays, periods: Ints, jobs: Jobs, nodes: Nodes, sign: tuple[float, float]
) -> Floats:
    """For each period, what those cost as a share of its cost, or its gap if that is less.

    `nodes` is the forest of densities. A job counts if it stands for so many average jobs as the
    `sign` says, and only if all those have at least its share of the cost of all interruptions.
    """
    shares, (factor, part) = np.empty(len(periods)), sign
    for index in range(len(periods)):
        period = periods[index]
        first, last = ledger.starts[period], ledger.starts[period + 1]
        cost = to_float(load(ledger.cost, period))
        gap = cost - to_float(load(ledger.bound, period))
        least, total, of_all = factor * cost / (last - first), 0.0, 0.0
        for node in range(first, last if gap > 0 else first):
            own = jobs.weight[nodes[node].job] * nodes[node].lag
            total, of_all = total + (own if own > least else 0.0), of_all + own
        shares[index] = min(total, gap) / max(cost, 1.0) if total >= part * of_all else 0.0
    return shares
