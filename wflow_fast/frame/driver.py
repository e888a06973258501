"""Runs the stages, and judges in the user's units when they have done enough."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.stage import Context, Kind, Plan
from wflow_fast.frame.verdict import Proof
from wflow_fast.model.forms import Ticked
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.result import relative_gap
from wflow_fast.model.schedule import Schedule, completion_ticks
from wflow_fast.model.verify import verify


class Totals(NamedTuple):
    """The cost and the bound of one form of the jobs, in its ticks."""

    cost: int
    bound: int | Fraction  # on several machines, the optimum need not be whole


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
        if gap is None or max(relative_gap(cost, int(bound)) for cost, bound in self.totals) > gap:
            return False
        if_optimal = Standing(self.forms, [Totals(cost, cost) for cost, _ in self.totals])
        return relative_gap(*if_optimal.figures()) > gap


class Request(NamedTuple):
    """The jobs in one or two `forms`, and a schedule to `start` from, as the ledger takes it."""

    forms: Sequence[Ticked]
    start: Any = None

    @classmethod
    def of(cls, instance: Instance, warm_start: Schedule | None = None) -> "Request":
        """For one machine."""
        forms = core_of(instance).forms()
        if warm_start is None:
            return cls(forms)
        return cls(forms, completion_ticks(checked_warm_start(instance, warm_start)))


def checked_warm_start(instance: Instance, warm_start: object) -> Schedule:
    """Check that the user's schedule suits the jobs, the machines and the breaks."""
    if not isinstance(warm_start, Schedule):
        raise InputError(f"warm_start must be a Schedule, not a {type(warm_start).__name__}")
    own = warm_start.instance
    same_jobs = own is instance or (
        len(own) == len(instance)
        and np.array_equal(own.release, instance.release)
        and np.array_equal(own.processing, instance.processing)
    )
    if not same_jobs:
        raise InputError("warm_start is a schedule of other releases or processing times")
    if own.machines > instance.machines:
        raise InputError(f"warm_start uses {own.machines} machines, not {instance.machines}")
    if own is not instance and core_of(instance).breaks and own.breaks != instance.breaks:
        try:
            verify(instance, warm_start)
        except InfeasibleError as error:
            raise InfeasibleError(f"warm_start was made for other breaks: {error}") from None
    return warm_start


def drive(request: Request, plan: Plan[Kind], crew: Crew) -> tuple[list[Kind], Standing]:
    """The ledger of each form, the first with the schedule. All go through the stages together."""
    forms, run = request.forms, crew.run
    ledgers = [plan.ledger(form) for form in forms]

    def standing() -> Standing:
        return Standing(forms, [Totals(*ledger.totals()) for ledger in ledgers])

    def within(ratio: float) -> bool:
        return standing().within(ratio)

    def finished() -> bool:
        now = standing()
        figures = now.figures()
        run.report(*figures)
        proof = now.proof(run.gap)
        return run.reached(*figures) or proof.solved or proof.out_of_reach or run.expired()

    terms = crew, plan.effort, plan.tuning, within, finished
    contexts = [Context(ledger, *terms, gives_schedule=ledger is ledgers[0]) for ledger in ledgers]
    with run.at_most(plan.opening_share):
        for stage in plan.opening:
            for context in contexts:
                stage(context)
    if request.start is not None:
        run.map(ledgers[0].offer, [request.start])
    steps = zip_longest(*(steps_of(plan, context) for context in contexts))
    while not finished() and next(steps, None):
        pass
    return ledgers, standing()


def steps_of(plan: Plan[Kind], context: Context[Kind]) -> Iterator[None]:
    """The stages of `plan`, with a pause wherever they may be stopped."""
    for name, stage in plan.stages.items():
        if context.uses(name):
            yield from stage(context) or [None]
