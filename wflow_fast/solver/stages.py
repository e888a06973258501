"""The stages of the default solver on one machine, in their order."""

import math
from collections.abc import Iterator

from wflow_fast.bounds.ledger import ProofLedger, Proving
from wflow_fast.bounds.stacks import search_first_stacks
from wflow_fast.bounds.survey import survey
from wflow_fast.bounds.sweeps import sweep_long_fronts, sweep_short_fronts
from wflow_fast.frame.periods import BLOCK_JOBS
from wflow_fast.frame.stage import Effort, Plan, Stage
from wflow_fast.geometric.rounds import Rounds
from wflow_fast.improve.escalation import Push, anytime, escalate
from wflow_fast.improve.look_ahead import first_look_ahead
from wflow_fast.improve.traps import escape_traps, likely_traps
from wflow_fast.tuning import Tuning


def _refine(context: Proving) -> None:
    """Only short periods are searched whole, so no two pieces of this work write to one period."""
    search_first_stacks(context, first_look_ahead(context, context.tuning.searching.short_period))


def _hold_traps_back(context: Proving) -> None:
    push = Push(context, context.tuning.improving.settled_trap, likely_traps(context))
    push.hold_jobs_back(context.tuning.sweeping.rough_pieces)


def _escalate(context: Proving) -> Iterator[None]:
    tuning = context.tuning.escalating
    aim = tuning.period_aim if context.effort.unlimited else tuning.aim
    return escalate(context, aim, lambda beyond: context.kept(_rounds).play(beyond))


def _rounds(context: Proving) -> Rounds:
    return Rounds(context.ledger, context)


def _narrow_the_gap(context: Proving) -> Iterator[None]:
    (jobs, unlimited, *_), tuning = context.effort, context.tuning
    spare = max(tuning.turns.spare * (BLOCK_JOBS - jobs) // BLOCK_JOBS, 0)
    if operations := math.inf if unlimited or jobs <= tuning.searching.always_solved else spare:
        yield from context.kept(anytime).turns(operations)


# The first treat each busy period on its own, and the others judge the whole.
EACH_PERIOD: dict[str, Stage[ProofLedger]] = {
    "short fronts": sweep_short_fronts,
    "refinement": _refine,
    "traps": escape_traps,
    "long fronts": sweep_long_fronts,
    "holds on traps": _hold_traps_back,
}
THE_WHOLE: dict[str, Stage[ProofLedger]] = {"escalation": _escalate, "anytime": _narrow_the_gap}


def one_machine(effort: Effort, tuning: Tuning) -> Plan[ProofLedger]:
    """The whole solver."""
    return Plan(ProofLedger.of, (survey,), EACH_PERIOD | THE_WHOLE, effort, tuning)
