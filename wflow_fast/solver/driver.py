"""Runs the stages, and judges in the user's units when they have done enough."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest
from typing import NamedTuple

import numpy as np

from wflow_fast.model.result import Proof
from wflow_fast.model.units import Ticked
from wflow_fast.runtime.run import Run, relative_gap
from wflow_fast.solver.first_pass import open_ledger
from wflow_fast.solver.knowledge import Knowledge
from wflow_fast.solver.stages import Effort, stages
from wflow_kernels.dispatch.priority import by_priority
from wflow_kernels.support.jobs import Ints
from wflow_kernels.support.ledger import adopt


class Totals(NamedTuple):
    """The cost and the bound of one form of the jobs, in its ticks."""

    cost: int
    bound: int


class Standing(NamedTuple):
    """How far each of the `forms` of the jobs is solved.

    The first form gives the schedule and the last the bound. Mostly they are one and the same.
    """

    forms: Sequence[Ticked]
    totals: Sequence[Totals]

    def figures(self) -> tuple[int | float, int | float]:
        """The cost and the bound in the user's units."""
        first, last = self.forms[0].units, self.forms[-1].units
        return first.cost(self.totals[0].cost), last.bound(self.totals[-1].bound)

    def within(self, ratio: float) -> bool:
        """Whether the schedule is proven within `ratio` of the optimum."""
        cost, bound = self.figures()
        numerator, denominator = ratio.as_integer_ratio()
        return cost * denominator <= bound * numerator

    def proof(self, gap: float | None) -> Proof:
        """What is shown so far, if `gap` was requested."""
        solved = all(cost == bound for cost, bound in self.totals)
        return Proof(self.figures()[1], solved, self._out_of_reach(gap))

    def _out_of_reach(self, gap: float | None) -> bool:
        if gap is None or max(relative_gap(*totals) for totals in self.totals) > gap:
            return False
        if_optimal = Standing(self.forms, [Totals(cost, cost) for cost, _ in self.totals])
        return relative_gap(*if_optimal.figures()) > gap


def drive(
    forms: Sequence[Ticked], deadlines: Ints | None, run: Run, effort: Effort
) -> tuple[Ints, Standing]:
    """Completion times for the first form, no worse than `deadlines` if given.

    All forms go through the stages side by side.
    """
    ledgers = [Knowledge(form.jobs) for form in forms]

    def standing() -> Standing:
        return Standing(forms, [Totals(*known.totals()) for known in ledgers])

    def within(ratio: float) -> bool:
        return standing().within(ratio)

    def finished() -> bool:
        now = standing()
        figures = now.figures()
        if not run.history or run.history[-1][1:] != figures:
            run.report(*figures)
        proof = now.proof(run.gap)
        return run.reached(*figures) or proof.solved or proof.out_of_reach or run.expired()

    for known in ledgers:
        open_ledger(known, run)
    if deadlines is not None:
        known = ledgers[0]
        completion = run.map(partial(by_priority, known.jobs), [deadlines])[0]
        adopt(known.ledger, np.arange(len(known.sizes)), known.jobs, completion)
    steps = zip_longest(*(stages(known, run, effort, within) for known in ledgers))
    while not finished() and next(steps, None):
        pass
    return ledgers[0].ledger.completion, standing()
