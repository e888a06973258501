"""The LP bound of one machine that is as fast as all that work, and the prices that prove it.

Its pieces count the work that it could have done since time 0, which is when the first job comes.
"""

import numpy as np

from wflow_kernels.bounds.density import ROUNDING
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.roster import Roster
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints, Jobs


@kernel
def fluid_cost(jobs: Jobs, pieces: Pieces, roster: Roster, work: tuple[Ints, Ints]) -> float:
    """Σ w · (mean busy time − release), rounded down. No term of it is negative.

    `work` is what can be done by each job's release, and by the end of each shift.
    """
    (released, ended), total, shift = work, 0.0, 0
    for piece in range(len(pieces.job)):
        job, done = pieces.job[piece], pieces.start[piece]
        while done < pieces.end[piece]:
            while ended[shift] <= done:
                shift += 1
            length = min(pieces.end[piece], ended[shift]) - done
            waited, before = 0, released[job]
            if shift and roster.until[shift - 1] > jobs.release[job]:
                waited, before = roster.until[shift - 1] - jobs.release[job], ended[shift - 1]
            flow = waited + (done - before + 0.5 * length) / roster.up[shift]
            total += jobs.weight[job] / jobs.processing[job] * length * flow
            done += length
    return total * (1 - (len(pieces.job) + len(ended) + 16) * ROUNDING)


@kernel
def fluid_prices(times: Floats, density: Floats) -> Floats:
    """At each of `times`, the integral from there on of the least `density` since.

    That is constant from each time to the next, and 0 after the last. For the densities that one
    machine runs, densest first, these prices are the dual of the LP bound.
    """
    prices, lower = np.zeros(len(times)), np.empty(len(times), np.int64)
    for index in range(len(times) - 2, -1, -1):
        ahead = index + 1
        while ahead < len(times) - 1 and density[ahead] >= density[index] > 0:
            ahead = lower[ahead]
        lower[index] = ahead  # the next segment of a lower density
        if density[index] > 0:
            prices[index] = density[index] * (times[ahead] - times[index]) + prices[ahead]
    return prices
