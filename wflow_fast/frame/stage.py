"""The form of a solver: a plan of stages, each of which works on the plan's ledger."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, Generic, NamedTuple, Protocol, Self, TypeVar, cast

from wflow_fast.errors import InputError
from wflow_fast.frame.crew import Crew
from wflow_fast.model.forms import Ticked
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import Tuning
from wflow_kernels.dispatch.forest import MOST_JOBS
from wflow_kernels.support.jobs import Jobs


class Ledger(Protocol):
    """The best schedule and bound of some jobs. Its cost only falls, and its bound only rises."""

    def totals(self) -> tuple[int, int | Fraction]:
        """The cost and the bound, in ticks."""

    def offer(self, schedule: Any) -> None:
        """Keep `schedule`, in the form that this ledger takes, wherever it costs less."""


def checked_count(jobs: Jobs) -> int:
    """The number of jobs for a ledger, whose kernels index them in 32 bits."""
    if (count := len(jobs.release)) > MOST_JOBS:
        raise InputError(f"a solver takes at most {MOST_JOBS:,} jobs, not {count:,}")
    return count


Kind = TypeVar("Kind", bound=Ledger, covariant=True)
State = TypeVar("State")


class Effort(NamedTuple):
    """What decides how much work the stages count out for themselves."""

    jobs: int  # of the whole instance, also where a worker has only a part
    unlimited: bool  # as with a `gap` or `time_limit`
    gap: float | None = None  # that is asked for
    hurried: bool = False  # whether a time limit may end the work first

    @classmethod
    def of(cls, jobs: Jobs, run: Run) -> "Effort":
        """For the options of a `run`."""
        return cls(len(jobs.release), run.open_ended, run.gap, run.time_limit < math.inf)


@dataclass(frozen=True)
class Context(Generic[Kind]):
    """All that a stage is given."""

    ledger: Kind
    crew: Crew
    effort: Effort
    tuning: Tuning
    within: Callable[[float], bool]  # whether a ratio is proven for the user's jobs
    finished: Callable[[], bool]  # whether the driver would stop now
    gives_schedule: bool = True  # False for finer ticks, of which only the bound is used
    _kept: dict[object, Any] = field(default_factory=dict, init=False)

    def uses(self, name: str) -> bool:
        """Whether a stage or part is switched on."""
        return name not in self.tuning.without

    def kept(self, make: Callable[[Self], State]) -> State:
        """``make(self)``, made once: the state of work that goes on in a later stage."""
        if make not in self._kept:
            self._kept[make] = make(self)
        return cast(State, self._kept[make])


# A long stage is a generator, which pauses wherever it may be stopped.
Stage = Callable[[Context[Kind]], Iterator[None] | None]


class Plan(NamedTuple, Generic[Kind]):
    """A solver. Its `opening` always runs, and its named `stages` until the driver is content."""

    ledger: Callable[[Ticked], Kind]
    opening: tuple[Callable[[Context[Kind]], None], ...]
    stages: Mapping[str, Stage[Kind]]
    effort: Effort
    tuning: Tuning
    opening_share: float = 1.0  # of a time limit
