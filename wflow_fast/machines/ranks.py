"""The work that lowers the cost on several machines: passes of trials that change jobs' ranks."""

from collections.abc import Iterator
from itertools import pairwise
from typing import cast

import numpy as np

from wflow_fast.machines.ledger import Found, Placing
from wflow_fast.model.placing import interruptions
from wflow_kernels.dispatch.priority import Pieces
from wflow_kernels.machines.search import (
    ENTRY,
    MARK,
    RANK,
    SEAT,
    TALLY,
    Ranking,
    Snapshot,
    Trials,
    improve,
    walk,
)
from wflow_kernels.support.jobs import Floats, Ints

_WEIGHTLESS = 2.0**-70  # in place of 0, it puts a job after all that have weight
_MACHINES_AN_OPERATION = 16  # an event looks at all of them
_FEWEST_STEPS = 4  # for each job, of which the walk itself takes two

_Block = tuple[int, int, Snapshot]  # some consecutive jobs, and the state before them


class Ranks:
    """It starts from the best of a few rules, and anneals in each spell."""

    def __init__(self, context: Placing) -> None:
        self._context, self._ledger, self._tuning = (
            context,
            context.ledger,
            context.tuning.reranking,
        )
        jobs = self._ledger.jobs
        self._count, self._random = len(jobs.release), np.random.default_rng([context.crew.seed, 2])
        work = self._tuning.work + self._tuning.spare / self._count
        self._steps = work / (1 + self._ledger.machines / _MACHINES_AN_OPERATION)  # for each job
        blank = np.zeros(self._count, RANK), np.zeros(self._count + 1, MARK)
        self._ranking = Ranking(jobs, self._ledger.roster, *blank)
        self._completion, self._trials, self.spells = self._ledger.wsrpt, 1.0, 0

    def spell(self) -> Iterator[None]:
        """Pause after each rule and pass. On very many machines, even one would take too long."""
        if self._steps < _FEWEST_STEPS:
            return
        if self.spells == 0:
            yield from self._choose_a_rule()
        passes, self.spells = self._tuning.passes << self.spells, self.spells + 1
        blocks = self._walk()[1]
        for done in range(1, passes + 1):
            self._pass(blocks, self._tuning.heat * (1 - done / passes))
            blocks = self._walk()[1]
            yield

    def _choose_a_rule(self) -> Iterator[None]:
        """To rank by remaining^power / weight is to rank by remaining / weight^(1 / power)."""
        ledger, ranks = self._ledger, self._ranking.ranks
        weight = np.maximum(ledger.jobs.weight, _WEIGHTLESS)
        rules: list[tuple[Floats | float, Ints | float]]
        rules = [(weight ** (-1 / power), 0.0) for power in self._tuning.powers]
        rules += [] if ledger.hint is None else [(0.0, ledger.hint)]
        costs = []
        for ranks["slope"], ranks["offset"] in rules:
            costs.append(self._walk()[0])
            yield
        ranks["slope"], ranks["offset"] = rules[costs.index(min(costs))]

    def _walk(self) -> tuple[int, list[_Block]]:
        """Offer the schedule of the ranks. Returns its cost, and blocks with their first states."""
        count, block = self._count, self._tuning.block
        cuts = [0, *range(int(self._random.integers(block // 2, block)), count - block // 2, block)]
        seats, heap = np.empty(self._ledger.machines, SEAT), np.empty(count + 1, ENTRY)
        now = Snapshot(np.zeros(1, TALLY), seats, heap)
        blocks: list[_Block] = []
        room = 3 * count + interruptions(self._ledger.roster)
        pieces = Pieces(*(np.empty(room, np.int64) for _ in Pieces._fields))
        for first, last in pairwise([*cuts, count]):
            waiting = int(now.tally["waiting"][0])
            if waiting > block and blocks:  # few trials could end within so short a block
                blocks[-1] = blocks[-1][0], last, blocks[-1][2]
            else:
                blocks.append(
                    (first, last, Snapshot(now.tally.copy(), seats.copy(), heap[:waiting].copy()))
                )
            walk(self._ranking, now, first, last, pieces)
        found = Found.of(self._ledger.jobs, pieces, int(now.tally["written"][0]))
        self._ledger.offer(found)
        self._completion = cast(Ints, found.completion)
        return found.cost, blocks

    def _pass(self, blocks: list[_Block], heat: float) -> None:
        tuning, crew, (release, _, weight) = self._tuning, self._context.crew, self._ledger.jobs
        # Jobs that cost much have much to gain, and those that stay long take long to try.
        stay = np.searchsorted(release, self._completion) - np.arange(self._count)
        each = np.sqrt(weight * (self._completion - release).astype(float)) / (
            stay + tuning.settling
        )
        each *= self._trials / max(each.mean(), _WEIGHTLESS)
        for _, _, (tally, seats, heap) in blocks[1:]:  # no two threads may read a rank that changes
            each[seats["job"][: tally["running"][0]]] = each[heap["job"]] = 0.0
        splits = tuning.splits[0] * min(tuning.splits[1] / self._count, 1.0)
        method = tuning.reach, tuning.spread, heat, splits, int(self._random.integers(2**62))

        # Where long queues make long blocks, a step is slower and trials gain little.
        longest = max(last - first for first, last, _ in blocks)
        steps = self._steps * max(min(4 * tuning.block / longest, 1.0), 0.2)

        def search(block: _Block) -> int:
            first, last, start = block
            trials = Trials(first, each[first:last], int(1.5 * steps * (last - first)), *method)
            return improve(self._ranking, start, trials, crew.stop)

        taken = sum(crew.map_counted(search, blocks, steps * self._count))
        self._trials *= min(steps * self._count / max(taken, 1), 1000.0)
