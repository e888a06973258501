"""The stages of `geometric.solve`, in their order, and their ledger."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from wflow_fast.bounds.ledger import ProofLedger
from wflow_fast.bounds.stacks import search_first_stacks
from wflow_fast.bounds.survey import survey
from wflow_fast.bounds.sweeps import sweep_long_fronts, sweep_short_fronts, sweep_whole_jobs
from wflow_fast.frame.periods import PeriodLedger
from wflow_fast.frame.stage import Context, Effort, Plan, Stage
from wflow_fast.geometric.first_pass import FirstPass
from wflow_fast.geometric.rounds import Rounds
from wflow_fast.improve.escalation import anytime, escalate
from wflow_fast.tuning import Escalating, Part, Sweeping, Tuning
from wflow_kernels.support.jobs import Ints
from wflow_kernels.support.ledger import cost_in

# Only rounds may improve the answer, so the escalation gives them the work of the heuristics.
# For the same reason no stack is searched by default, so all sizes are swept.
PAPER_TUNING = Tuning(
    sweeping=Sweeping(uneven=math.inf),
    escalating=Escalating(period_aim=2.0, rounds=32),
    without=frozenset({Part.HOLDS, Part.UNIONS, Part.LOOK_AHEAD}),
)


class PaperLedger(ProofLedger):
    """Its answer is the best that was offered: no schedule that a proof finds passes for it."""

    answers: PeriodLedger | None = None
    expected = 0  # the cost of the first pass so far, which offers its result only at the end

    def offer(self, schedule: Ints) -> None:
        """The proofs learn of it too, since a good schedule prunes their searches."""
        self.answers = self.answers or PeriodLedger(self.jobs, self.clock)
        self.answers.offer(schedule)
        self.adopt(self.answers.schedule())

    def totals(self) -> tuple[int, int]:
        """The cost of the answer, once there is one, and the bound."""
        cost, bound = super().totals()
        return self.answers.totals()[0] if self.answers else self.expected or cost, bound


_Context: TypeAlias = Context[PaperLedger]


@dataclass(frozen=True)
class Stages:
    """`rounds` counts the first pass; None leaves the number to the effort."""

    first_pass: FirstPass
    rounds: int | None

    @property
    def factor(self) -> float:
        """2 + ε."""
        return 2 + self.first_pass.settings.shape.epsilon

    def plan(self, effort: Effort, tuning: Tuning) -> Plan[PaperLedger]:
        """The whole solver."""
        opening = survey, sweep_short_fronts, sweep_long_fronts, self._first_pass
        stages: dict[str, Stage[PaperLedger]] = {
            "weak bounds": lambda context: sweep_whole_jobs(context, tuning.covering.weak_bound),
            "usual rounds": self._cover_again,
        }
        if self.rounds is None:
            stages["escalation"] = self._prove_the_factor
            if effort.unlimited:
                stages["anytime"] = self._go_on
        share = 1.0 if self.rounds == 1 else tuning.covering.first_pass_share
        return Plan(PaperLedger.of, opening, stages, effort, tuning, share)

    def _first_pass(self, context: _Context) -> None:
        ledger, first_pass = context.ledger, self.first_pass
        if not context.gives_schedule:
            return
        wsrpt = ledger.schedule().copy()
        for _ in first_pass.run(context.crew, context.effort.unlimited):
            ledger.expected = ledger.bind(cost_in)(ledger.jobs, first_pass.completion)
            if context.finished():
                break
        ledger.offer(first_pass.completion)
        if self.rounds != 1:
            ledger.offer(wsrpt)

    def _cover_again(self, context: _Context) -> Iterator[None]:
        fewest, most, jobs = context.tuning.covering.usual
        usual = min(max(jobs // max(context.effort.jobs, 1), fewest), most)
        for _ in range(usual if self.rounds is None else self.rounds - 1):
            if not context.gives_schedule or not self._play(context):
                return
            yield

    def _prove_the_factor(self, context: _Context) -> Iterator[None]:
        return escalate(context, self.factor, lambda beyond: self._play(context, beyond))

    def _go_on(self, context: _Context) -> Iterator[None]:
        """Rounds and work on the bound in turn, until the rounds have stopped paying."""
        search_first_stacks(context)
        proofs, rounds = context.kept(anytime), context.kept(self._new_rounds)
        allowed, (each_round, each_job) = proofs.spent, context.tuning.covering.proving_work
        while True:
            yield
            yield from proofs.turns(allowed - proofs.spent)
            before = rounds.jobs_covered
            if not self._play(context):
                return
            allowed += each_round + each_job * (rounds.jobs_covered - before)

    def _play(self, context: _Context, beyond: float | None = None) -> bool:
        ledger, rounds = context.ledger, context.kept(self._new_rounds)
        rounds.ledger.prove_each(ledger.bounds())
        played = rounds.play(beyond)
        ledger.adopt(rounds.ledger.schedule())
        return played

    def _new_rounds(self, context: _Context) -> Rounds:
        ledger = context.ledger.answers or context.ledger
        return Rounds(ledger, context, self.first_pass.settings.limits.memory)
