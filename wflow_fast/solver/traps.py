"""Escape from traps, in which the wrong jobs wait through a long burst.

Only periods with outliers get this work, so ordinary instances pay next to nothing. The search of
a coarse copy untangles the greatest traps, and the backward greedy any number of simple ones.
"""

from collections.abc import Iterator

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.coarse import solve_coarsely
from wflow_fast.solver.knowledge import Knowledge
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.search.backward import rebuild_backward
from wflow_kernels.search.outliers import outlier_shares
from wflow_kernels.support.jobs import Flags, Ints, Jobs, Records
from wflow_kernels.support.wide import load

# Signs of a trap: jobs whose breaks cost as much as so many average jobs of their period, and the
# share of its cost that those breaks must pass together.
_MANY_SMALL, _SOME_LARGE, _GREAT = (32.0, 0.05), (128.0, 0.01), (1000.0, 0.01)
_MUCH_LEFT = (256.0, 0.1)
_MOST_ANCESTORS, _MOST_GROWTH = 16, 4


def escape_traps(knowledge: Knowledge, run: Run) -> None:
    """Improve the schedules of the periods that show signs of a trap."""
    ledger, jobs, nodes = knowledge.ledger, knowledge.jobs, knowledge.tops.forest.nodes

    def show(periods: Ints, sign: tuple[float, float]) -> Flags:
        return outlier_shares(ledger, periods, jobs, nodes, sign[0]) > sign[1]

    def escape(block: Ints) -> None:
        periods = block[knowledge.sizes[block] > _MANY_SMALL[0]]
        periods = periods[show(periods, _MANY_SMALL) | show(periods, _SOME_LARGE)]
        for period in periods[show(periods, _GREAT)].tolist():
            _untangle(knowledge, period, run)
        if len(periods) and not run.expired():
            rebuild_backward(ledger, periods, jobs, run.stop)

    run.map(escape, knowledge.blocks)


def likely_traps(knowledge: Knowledge, generously: bool) -> Ints:
    """The periods whose outliers may still explain their gap."""
    ledger, jobs, nodes = knowledge.ledger, knowledge.jobs, knowledge.tops.forest.nodes
    likely = np.empty(0, np.int64)
    for factor, share in (_GREAT, _MANY_SMALL if generously else _MUCH_LEFT):
        periods = np.flatnonzero(knowledge.sizes > factor)
        shown = outlier_shares(ledger, periods, jobs, nodes, factor) > share
        likely = np.union1d(likely, periods[shown])
    return likely


def _untangle(knowledge: Knowledge, period: int, run: Run) -> None:
    """Search the top around each great outlier; if any gains, offer the period's new schedule."""
    ledger, (nodes, node_of) = knowledge.ledger, knowledge.tops.forest
    first, last = ledger.starts[period : period + 2].tolist()
    breaks = knowledge.jobs.weight[nodes["job"][first:last]] * nodes["lag"][first:last]
    least = _GREAT[0] * load(ledger.cost, period) / (last - first)
    gains = []
    for node in _tops_around(nodes, first + np.flatnonzero(breaks > least)):
        members = np.sort(nodes["job"][node + 1 - nodes["size"][node] : node + 1])
        top = Jobs(*(column[members] for column in knowledge.jobs))
        current = best = ledger.completion[members]
        for two_classes in (False, True):
            if run.expired():
                return
            found = solve_coarsely(top, node_of[members], two_classes, run.stop)
            best = found if flow_cost(top, found) < flow_cost(top, best) else best
        if best is not current:
            gains.append((top.release[0], nodes["end"][node], members, best))
    if not gains:
        return
    starts, ends, moved, completions = zip(*reversed(gains), strict=True)
    # Completion times serve as priorities. Jobs that completed within a top now follow it.
    current = ledger.completion[first:last]
    latest_end = np.array([0, *ends])[np.searchsorted(starts, current)]
    key = 2 * np.maximum(current, latest_end) + 1
    key[np.concatenate(moved) - first] = 2 * np.concatenate(completions)
    knowledge.offer(period, by_priority(knowledge.jobs.between(first, last), key))


def _tops_around(nodes: Records, outliers: Ints) -> Iterator[int]:
    """Disjoint tops, the latest first. Each takes in less dense jobs that could run instead."""
    taken_from = len(nodes)
    for node in outliers[::-1].tolist():
        if node < taken_from:
            most = _MOST_GROWTH * int(nodes["size"][node])
            for _ in range(_MOST_ANCESTORS):
                parent = int(nodes["parent"][node])
                if not node < parent < taken_from or nodes["size"][parent] > most:
                    break
                node = parent
            taken_from = node + 1 - nodes["size"][node]
            yield node
