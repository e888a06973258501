"""A schedule with its proof of quality."""

import pkgutil
from dataclasses import dataclass, field, fields
from enum import StrEnum
from functools import cached_property
from typing import Any, NamedTuple

from wflow_fast.model.arrays import Array
from wflow_fast.model.certificate import Certificate
from wflow_fast.model.schedule import Schedule, latency_of
from wflow_fast.model.statistics import Figures
from wflow_fast.model.summary import aligned, as_html, counts_of, describe, figure_rows, number
from wflow_fast.pickles import Pickled, State

# With rounded data, "optimal" also needs a gap of at most this for the user's own numbers.
OPTIMALITY_TOLERANCE = 1e-6


class Status(StrEnum):
    """What is proven about the schedule."""

    OPTIMAL = "optimal"
    FEASIBLE = "feasible"


class StopReason(StrEnum):
    """Why the solver returned."""

    OPTIMAL = "optimal"  # nothing is left to prove
    GAP = "gap"  # the requested gap is reached
    TIME_LIMIT = "time_limit"
    EFFORT = "effort"  # the method has done all its work
    RESOLUTION = "resolution"  # the rounding leaves a gap, and more work cannot reach the one asked


_STOPPED = {
    StopReason.GAP: "the requested gap is reached",
    StopReason.TIME_LIMIT: "stopped at the time limit",
    StopReason.EFFORT: "the method has spent its effort",
    StopReason.RESOLUTION: "the rounding of the input leaves this gap",
}


class Sample(NamedTuple):
    """The best cost and bound at one moment of a run."""

    seconds: float
    objective: int | float
    lower_bound: int | float


def relative_gap(objective: int | float, lower_bound: int | float) -> float:
    """The share of `objective` that is not proven necessary."""
    return (objective - lower_bound) / objective if objective else 0.0


@dataclass(frozen=True, kw_only=True)
class Result(Pickled):
    """A schedule, and a lower bound on the cost of every schedule."""

    schedule: Schedule
    objective: int | float
    lower_bound: int | float
    status: Status
    stop_reason: StopReason
    runtime: float
    compile_time: float = 0.0  # not part of `runtime`; the default also serves older pickles
    history: tuple[Sample, ...] = field(repr=False)
    _certificate: Certificate | None = field(default=None, repr=False, compare=False)

    @property
    def gap(self) -> float:
        """(objective − lower bound) / objective, and 0 if the objective is 0."""
        return relative_gap(self.objective, self.lower_bound)

    def certificate(self) -> Certificate:
        """Prices on time, from which `verify_bound` or anyone's own code can recompute a bound.

        On several machines they prove `lower_bound`, unless a knapsack or a very long queue gave
        a fast machine the better bound. On one machine they usually prove less. The certificate
        says so. Prices that the solver did not need are found now, which can take seconds.
        """
        return self._proof

    @cached_property
    def _proof(self) -> Certificate:
        if self._certificate is not None and self._certificate.lower_bound >= self.lower_bound:
            return self._certificate
        # By name, since the solvers stand on this module.
        find = pkgutil.resolve_name("wflow_fast.certificates:find_certificate")
        found: Certificate = find(self.schedule.instance, self.lower_bound)
        return max(found, self._certificate or found, key=lambda it: it.lower_bound)

    def statistics(self) -> Figures:
        """The schedule's `statistics`."""
        return self.schedule.statistics()

    def job_table(self) -> dict[str, Array]:
        """The schedule's `job_table`."""
        return self.schedule.job_table()

    def piece_table(self) -> dict[str, Array]:
        """The schedule's `piece_table`."""
        return self.schedule.piece_table()

    def to_dict(self) -> dict[str, Any]:
        """The figures of the run as plain values, which go into JSON or a row of a table."""
        return {
            **counts_of(self.schedule.instance),
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            "status": self.status.value,
            "stop_reason": self.stop_reason.value,
            "runtime": self.runtime,
            "compile_time": self.compile_time,
        } | self._details()

    def __str__(self) -> str:
        return aligned(self._summary())

    def _repr_html_(self) -> str:
        return as_html(self._summary())

    def _summary(self) -> list[tuple[str, str]]:
        status = str(self.status)
        if self.status is not Status.OPTIMAL:
            status += f" ({_STOPPED[self.stop_reason]})"
        return [
            *describe(self.schedule.instance),
            ("objective", number(self.objective)),
            ("lower bound", number(self.lower_bound)),
            ("gap", f"{100 * self.gap:.3g}%"),
            ("status", status),
            *((name.replace("_", " "), number(value)) for name, value in self._details().items()),
            *figure_rows(latency_of(self.schedule)),
            ("runtime", f"{self.runtime:.3f} s"),
            *([("compiling", f"{self.compile_time:.1f} s")] if self.compile_time else []),
        ]

    def _details(self) -> dict[str, Any]:
        """The simple fields that a subclass adds."""
        added = (entry.name for entry in fields(self)[len(fields(Result)) :])
        values = {name: getattr(self, name) for name in added}
        return {
            name: value for name, value in values.items() if isinstance(value, int | float | str)
        }

    def _state(self) -> State:
        state = super()._state()
        if self._certificate is None:
            del state["_certificate"]
        return state | {
            "status": self.status.value,
            "stop_reason": self.stop_reason.value,
            "history": [tuple(sample) for sample in self.history],
        }

    def _restore(self, state: State) -> None:
        typed = {
            "status": Status(state["status"]),
            "stop_reason": StopReason(state["stop_reason"]),
            "history": tuple(Sample(*sample) for sample in state["history"]),
        }
        super()._restore(state | typed)
