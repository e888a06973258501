"""Escape from traps, in which the wrong jobs wait through a long burst.

Only periods with outliers get this work, so ordinary instances pay next to nothing. The search of
a coarse copy untangles the greatest traps, and the backward greedy any number of simple ones.
"""

from collections.abc import Iterator

import numpy as np

from wflow_fast.bounds.ledger import ProofLedger, Proving
from wflow_fast.frame.periods import BLOCK_JOBS
from wflow_fast.improve.coarse import solve_coarsely
from wflow_fast.tuning import Part
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.improve.backward import rebuild_backward
from wflow_kernels.improve.outliers import outlier_shares
from wflow_kernels.support.jobs import Flags, Ints, Jobs, Records
from wflow_kernels.support.ledger import cost_in


def escape_traps(context: Proving) -> None:
    """Improve the schedules of the periods that show signs of a trap."""
    ledger, crew, tuning = context.ledger, context.crew, context.tuning.improving

    def escape(block: Ints) -> None:
        periods = block[ledger.sizes[block] > tuning.many_small[0]]
        small, large = (_show(ledger, periods, it) for it in (tuning.many_small, tuning.some_large))
        periods = periods[small | large]
        if context.uses(Part.COARSE_COPY):
            for period in periods[_show(ledger, periods, tuning.great)].tolist():
                _untangle(context, period)
        if len(periods) and not crew.stopped and context.uses(Part.BACKWARD_GREEDY):
            ledger.improve(rebuild_backward, periods, crew.stop)

    crew.map(escape, ledger.blocks)


def likely_traps(context: Proving) -> Ints:
    """The periods whose outliers may still explain their gap."""
    ledger, tuning = context.ledger, context.tuning.improving
    generously, likely = context.effort.jobs < BLOCK_JOBS, np.empty(0, np.int64)
    signs = (tuning.great, tuning.dominant), (tuning.much_left, 0.0)
    for sign, part in ((tuning.great, 0.0), (tuning.many_small, 0.0)) if generously else signs:
        periods = np.flatnonzero(ledger.sizes > sign[0])
        likely = np.union1d(likely, periods[_show(ledger, periods, sign, part)])
    return likely


def _show(
    ledger: ProofLedger, periods: Ints, sign: tuple[float, float], part: float = 0.0
) -> Flags:
    shares = ledger.bind(outlier_shares)(periods, ledger.jobs, ledger.forest.nodes, (sign[0], part))
    return shares > sign[1]


def _untangle(context: Proving, period: int) -> None:
    """Search the top around each great outlier; if any gains, propose the period's new schedule."""
    ledger, tuning = context.ledger, context.tuning.improving
    completion, (nodes, node_of) = ledger.schedule(), ledger.forest
    first, last = ledger.starts[period : period + 2].tolist()
    lagging = ledger.jobs.weight[nodes["job"][first:last]] * nodes["lag"][first:last]
    least = tuning.great[0] * ledger.standing(period)[0] / (last - first)
    gains = []
    for node in _tops_around(nodes, first + np.flatnonzero(lagging > least), *tuning.around):
        members = np.sort(nodes["job"][node + 1 - nodes["size"][node] : node + 1])
        top = Jobs(*(column[members] for column in ledger.jobs))
        current = best = completion[members]
        for two_classes in (False, True):
            if context.crew.stopped:
                return
            found = solve_coarsely(top, node_of[members], two_classes, context)
            best = min(best, found, key=ledger.bind(cost_in, top))
        if best is not current:
            gains.append((top.release[0], nodes["end"][node], members, best))
    if not gains:
        return
    starts, ends, moved, completions = zip(*reversed(gains), strict=True)
    # Completion times serve as priorities. Jobs that completed within a top now follow it.
    current = completion[first:last]
    latest_end = np.array([0, *ends])[np.searchsorted(starts, current)]
    key = 2 * np.maximum(current, latest_end) + 1
    key[np.concatenate(moved) - first] = 2 * np.concatenate(completions)
    ledger.propose(period, by_priority(ledger.jobs.between(first, last), key))


def _tops_around(nodes: Records, outliers: Ints, ancestors: int, growth: int) -> Iterator[int]:
    """Disjoint tops, the latest first. Each takes in less dense jobs that could run instead."""
    taken_from = len(nodes)
    for node in outliers[::-1].tolist():
        if node < taken_from:
            most = growth * int(nodes["size"][node])
            for _ in range(ancestors):
                parent = int(nodes["parent"][node])
                if not node < parent < taken_from or nodes["size"][parent] > most:
                    break
                node = parent
            taken_from = node + 1 - nodes["size"][node]
            yield node
