"""What a worker does with one batch of instances."""

import pickle
import time
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.frame.verdict import Proof, conclude
from wflow_fast.model.forms import NEGLIGIBLE
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import schedule_from_ticks
from wflow_fast.pickles import Pickled, State
from wflow_fast.runtime.calls import Call
from wflow_fast.runtime.run import Run
from wflow_fast.solver.default import solve_within
from wflow_fast.tuning import TUNING
from wflow_kernels.search.many import prove_each
from wflow_kernels.support.jobs import Jobs

# An instance, its arguments, or a function that returns it. The worker builds the last two.
Entry: TypeAlias = Instance | tuple[Any, ...] | Callable[[], Instance]

_TINY_JOBS = 40  # up to here, a call from Python costs about as much as the search
_FEWEST_TINY = 8  # that are worth one more kernel to compile


@dataclass(frozen=True)
class Failure(Pickled):
    """Stands in for the result of the instance at `index`, which raised `error`."""

    index: int
    error: Exception

    def __str__(self) -> str:
        cause = f"instance {self.index} failed with {type(self.error).__name__}: {self.error}"
        return "\n".join([cause, *getattr(self.error, "__notes__", [])])

    def _state(self) -> State:
        error = self.error
        try:
            pickle.loads(pickle.dumps(error))
        except Exception:  # it would break a whole process pool on its way back
            error = RuntimeError(repr(error))
        return {"index": self.index, "error": error}


class Batch(NamedTuple):
    """Consecutive entries, from the index `first` on. Some may have failed already."""

    first: int
    entries: list[Entry | Failure]
    jobs: int  # a measure of their size


class BatchSolver:
    """Solves batches on the calling thread alone, so workers never oversubscribe their cores."""

    def __init__(self, call: Call, **options: Any) -> None:
        Run(**options)  # checks them
        self._call, self._options = call, options

    def __call__(self, batch: Batch) -> tuple[list[Result | Failure], float]:
        """The outcome of each entry, and the seconds that they took."""
        began = time.perf_counter()
        built = {
            index: _built(index, entry) for index, entry in enumerate(batch.entries, batch.first)
        }
        proven = self._prove_tiny(built)
        outcomes = [proven.get(index) or self._solve(index, each) for index, each in built.items()]
        return outcomes, time.perf_counter() - began

    def _solve(self, index: int, instance: Instance | Failure) -> Result | Failure:
        if isinstance(instance, Failure):
            return instance
        with self._call.run(**self._options) as run:
            try:
                return solve_within(instance, run)
            except Exception as error:
                return Failure(index, error)

    def _prove_tiny(self, built: dict[int, Instance | Failure]) -> dict[int, Result]:
        """The first step of `solve` for all tiny instances at once; the results that it settles."""
        tiny = {
            index: each
            for index, each in built.items()
            if isinstance(each, Instance)
            and each.machines == 1
            and core_of(each).breaks is None
            and len(core_of(each).jobs.release) <= _TINY_JOBS
        }
        if len(tiny) < _FEWEST_TINY:
            return {}
        run = Run(**self._options)
        releases, sizes, weights = zip(*(core_of(each).jobs for each in tiny.values()), strict=True)
        jobs = Jobs(*map(np.concatenate, (releases, sizes, weights)))
        ends, completion = np.cumsum([*map(len, releases)]), np.empty_like(jobs.release)
        operations = TUNING.searching.small[1]
        optima = prove_each(jobs, ends, completion, operations, self._call.ended).tolist()
        times_each = run.time_used() / len(tiny), run.compile_time() / len(tiny)
        results, spans = {}, pairwise([0, *ends.tolist()])
        for (index, instance), optimum, (first, last) in zip(
            tiny.items(), optima, spans, strict=True
        ):
            if optimum >= 0:
                schedule = schedule_from_ticks(
                    instance, completion[first:last].copy(), cost=optimum
                )
                run.backdate(*times_each)
                proof = Proof(core_of(instance).units.bound(optimum), solved=True)
                result = Result(**conclude(schedule, proof, run))
                if result.gap <= NEGLIGIBLE:  # otherwise `solve` has more to say on the rounding
                    results[index] = result
        return results


def _built(index: int, entry: Entry | Failure) -> Instance | Failure:
    if isinstance(entry, Instance | Failure):
        return entry
    try:
        if isinstance(entry, tuple):
            return Instance(*entry)
        instance = entry() if callable(entry) else entry
        if not isinstance(instance, Instance):
            raise InputError(
                "an entry must be an Instance, a tuple of its arguments or a function that "
                f"returns it, but this one gives a {type(instance).__name__}"
            )
    except Exception as error:
        return Failure(index, error)
    return instance
