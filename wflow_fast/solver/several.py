"""The stages of the default solver on several machines, in their order."""

import math
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from wflow_fast.bounds.ledger import ProofLedger
from wflow_fast.frame.driver import steps_of
from wflow_fast.frame.stage import Context, Effort, Plan, Stage
from wflow_fast.machines.ascent import Ascent
from wflow_fast.machines.auction import hold_auction
from wflow_fast.machines.fast_machine import FastMachine, bound_by_lp
from wflow_fast.machines.ledger import MachineLedger, Placing
from wflow_fast.machines.ranks import Ranks
from wflow_fast.model.core import Core
from wflow_fast.solver.stages import one_machine
from wflow_fast.tuning import Tuning
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.support.ledger import cost_in


def _is_enough(context: Placing, times: float = 1.0) -> bool:
    jobs, gap = context.tuning.spells.enough
    return (
        not context.effort.unlimited
        and context.effort.jobs > jobs
        and context.ledger.gap() < times * gap
    )


def _default_work(context: Placing) -> int:
    """What is left of it for the prices."""
    tuning = context.tuning.pricing
    return max(tuning.work * context.effort.jobs, tuning.least_work) - context.kept(Ascent).spent


def first_prices(context: Placing) -> Iterator[None]:
    """A short spell, which brings most of the gain."""
    if not _is_enough(context):
        yield from context.kept(Ascent).spell(_default_work(context) / 3)


def more_prices(context: Placing) -> Iterator[None]:
    """A second spell, and further ones while they pay and the default work lasts."""
    ledger, tuning = context.ledger, context.tuning.pricing
    while not _is_enough(context):
        ascent, before, (most, pays) = context.kept(Ascent), ledger.priced, tuning.usual_spells
        yield from ascent.spell(_default_work(context))
        has_paid = ledger.priced - before > pays * (ledger.best.cost - before)
        left = (
            _default_work(context) if has_paid else tuning.work * context.effort.jobs - ascent.spent
        )
        if ascent.spells >= most or left < tuning.shortest_spell * ascent.next_work():
            return


def _solve_the_fast_machine(context: Placing) -> Iterator[None]:
    """Prices do not see the knapsack in a trap. The solver for one machine does, in part."""
    ledger, fast = context.ledger, context.kept(FastMachine)
    if _is_enough(context):
        return
    jobs, proofs = fast.form.jobs, ProofLedger.of(fast.form)
    if fast.bound(proofs.bind(cost_in)(jobs, wsrpt(jobs))) <= ledger.totals()[1]:
        return
    plan = one_machine(Effort(len(fast.kept), False), context.tuning)

    def within(ratio: float) -> bool:
        cost, bound = proofs.totals()
        return cost <= bound * Fraction(ratio)

    own = Context(proofs, context.crew, plan.effort, plan.tuning, within, context.finished)
    for stage in plan.opening:
        stage(own)
    for _ in steps_of(plan, own):
        cost, bound = proofs.totals()
        ledger.prove(fast.bound(bound))
        yield
        if fast.bound(cost) <= ledger.totals()[1]:
            break
    ledger.hint = np.zeros_like(ledger.jobs.release)
    ledger.hint[fast.kept] = proofs.schedule()


def _improve(context: Placing) -> Iterator[None]:
    before = context.ledger.gap()
    if not _is_enough(context):
        hold_auction(context)
        yield
    is_settled = context.ledger.gap() < (1 - context.tuning.spells.settled) * before
    if not is_settled and not _is_enough(context, 2.0):  # ranks close half of a gap at best
        yield from context.kept(Ranks).spell()


def _go_on(context: Placing) -> Iterator[None]:
    """Ever longer spells of both kinds, until they have stopped paying."""
    ledger, tuning, (_, unlimited, wanted, hurried) = (
        context.ledger,
        context.tuning.spells,
        context.effort,
    )
    for _ in range(tuning.most * unlimited):
        before = ledger.gap()
        yield from context.kept(Ranks).spell()
        yield from context.kept(Ascent).spell(math.inf)
        hold_auction(context)
        yield
        gain = before - ledger.gap()
        is_hopeless = (
            wanted is not None and not hurried and tuning.hope * gain < ledger.gap() - wanted
        )
        if is_hopeless or gain < tuning.stall * before:
            return


STAGES: dict[str, Stage[MachineLedger]] = {
    "first prices": first_prices,
    "fast machine": _solve_the_fast_machine,
    "more prices": more_prices,
    "schedules": _improve,
    "further spells": _go_on,
}


def several_machines(core: Core, effort: Effort, tuning: Tuning) -> Plan[MachineLedger]:
    """The whole solver."""
    return Plan(lambda _: MachineLedger(core), (bound_by_lp,), STAGES, effort, tuning)
