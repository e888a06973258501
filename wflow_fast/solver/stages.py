"""The order of the solver's stages, and the effort that each gets."""

import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.anytime import Anytime
from wflow_fast.solver.escalation import Push
from wflow_fast.solver.first_pass import refine
from wflow_fast.solver.knowledge import BLOCK_JOBS, Knowledge
from wflow_fast.solver.subsets import ALWAYS_SOLVED
from wflow_fast.solver.sweeps import Sweeps
from wflow_fast.solver.traps import escape_traps, likely_traps

PROMISED_RATIO = 1.25  # beyond this, the default effort escalates
WARNING_RATIO = 2.0

_TRAP_RATIO = 1.02  # within this, a likely trap is left alone
_PERIOD_RATIO = 1.1  # the aim of the escalation for each period, so that their sum is well within
_PIECES = 64  # of the fronts for traps
_DEPTHS = (_PIECES, 8), (4 * _PIECES, 10)  # of the escalation: pieces, and jobs to track

# In operations of the search; a slow core does some 40 million a second.
_SMALL_EFFORT = 2**23  # shrinks to nothing as an instance grows to one block
_SHORT_EFFORT, _SHORT_PER_JOB = 2**22, 2**7
_LONG_EFFORT, _LONG_PER_JOB = 2**26, 2**11


class Effort(NamedTuple):
    """How much work follows the survey."""

    jobs: int  # of the whole instance, also where a worker has only a part
    unlimited: bool  # as with a `gap` or `time_limit`
    escalates: bool = True

    @property
    def spare(self) -> float:
        """The operations of the anytime loop at the end."""
        if self.unlimited or self.jobs <= ALWAYS_SOLVED:
            return math.inf
        return max(_SMALL_EFFORT * (BLOCK_JOBS - self.jobs) // BLOCK_JOBS, 0)


def stages(
    known: Knowledge, run: Run, effort: Effort, within: Callable[[float], bool]
) -> Iterator[None]:
    """The work after the survey, which pauses wherever it may be stopped.

    `within` says whether a ratio is proven.
    """
    escape_traps(known, run)
    unsolved = refine(known, run)
    yield
    traps = partial(likely_traps, known, generously=effort.jobs < BLOCK_JOBS)
    Push(known, traps(), PROMISED_RATIO, run).count_jobs_whole(_PIECES)
    yield
    sweeps = Sweeps(known, effort.jobs, run)
    sweeps.first_pass()
    yield
    Push(known, traps(), _TRAP_RATIO, run).hold_jobs_back(_PIECES)
    yield
    anytime = cache(partial(Anytime, known, unsolved, sweeps, run))  # dear, and often not needed
    aim = _PERIOD_RATIO if effort.unlimited else PROMISED_RATIO
    if effort.escalates and not within(aim):
        for _ in _escalation(known, anytime, run):
            yield
            if within(aim):
                break
        if not within(WARNING_RATIO):
            Push(known, np.arange(len(known.sizes)), WARNING_RATIO, run).try_the_paper()
            yield
    if effort.spare:
        yield from anytime().rounds(effort.spare)


def _escalation(known: Knowledge, anytime: Callable[[], Anytime], run: Run) -> Iterator[None]:
    """Bound and schedule take turns, and the dear steps come only if neither has yielded."""
    push = Push(known, np.arange(len(known.sizes)), _PERIOD_RATIO, run)
    jobs = len(known.jobs.release)
    for pieces, tracked in _DEPTHS:
        push.count_jobs_whole(pieces)
        yield
        push.hold_jobs_back(pieces)
        yield
        push.combine_holds(pieces)
        yield
        push.track_jobs(pieces, tracked)
        yield
        yield from anytime().rounds(_SHORT_EFFORT + _SHORT_PER_JOB * jobs)
    yield from anytime().rounds(_LONG_EFFORT + _LONG_PER_JOB * jobs)
