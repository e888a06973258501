"""The stage that an executor takes over: each worker solves some of the busy periods."""

from functools import partial, reduce

import numpy as np

from wflow_fast.bounds.ledger import Findings, ProofLedger, Proving
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request, drive
from wflow_fast.frame.periods import BLOCK_JOBS, blocks_of
from wflow_fast.frame.stage import Plan
from wflow_fast.model.result import Sample
from wflow_fast.solver.stages import EACH_PERIOD, THE_WHOLE
from wflow_kernels.dispatch.periods import period_starts


def in_parts(request: Request, plan: Plan[ProofLedger]) -> Plan[ProofLedger]:
    """`plan` for an executor. With the default effort, its answer stays the same."""
    # With a gap or a time limit, each part goes all the way.
    there, here = (plan.stages, {}) if plan.effort.unlimited else (EACH_PERIOD, THE_WHOLE)
    found: list[tuple[Findings, ...]] = []  # for each form of the jobs, and each part

    def solve_parts(context: Proving) -> None:
        if context.gives_schedule:  # a worker takes all forms of its jobs, to judge their gap
            found.extend(zip(*_spread(request, plan._replace(stages=there), context), strict=True))
        context.ledger.gather(found.pop(0))

    return plan._replace(stages={"parts": solve_parts, **here})


def _spread(request: Request, plan: Plan[ProofLedger], context: Proving) -> list[list[Findings]]:
    ledger, crew, forms = context.ledger, context.crew, request.forms
    starts = reduce(np.intersect1d, (period_starts(form.jobs) for form in forms))
    blocks = blocks_of(starts, crew.part_size(plan.effort.jobs, BLOCK_JOBS))
    spans = [(starts[block[0]], starts[block[-1] + 1]) for block in blocks]
    parts = [
        Request([form.between(first, last) for form in forms], ledger.schedule()[first:last])
        for first, last in spans
    ]
    # Until there is news of a part, its share of the survey stands in.
    cuts = np.searchsorted(ledger.starts, [first for first, _ in spans])
    tick = forms[0].units.time.tick * forms[0].units.weight.tick
    costs, gaps = (tick * np.add.reduceat(it, cuts) for it in ledger.costs_and_gaps())

    def add_up(news: dict[int, Sample]) -> tuple[float, float]:
        for part, (_, cost, bound) in news.items():
            costs[part], gaps[part] = cost, cost - bound
        cost = costs.sum() + tick * forms[0].units.held
        return cost, cost - gaps.sum()

    return crew.spread(partial(_solve_part, plan), parts, add_up)


def _solve_part(plan: Plan[ProofLedger], part: Request, crew: Crew) -> list[Findings]:
    return [ledger.findings() for ledger in drive(part, plan, crew)[0]]
