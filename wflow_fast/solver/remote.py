"""One instance on an executor: each worker solves some of its busy periods."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from wflow_fast.model.units import Ticked
from wflow_fast.runtime.executors import Workers
from wflow_fast.runtime.run import Run
from wflow_fast.solver.driver import Standing, Totals, drive
from wflow_fast.solver.knowledge import BLOCK_JOBS, blocks_of
from wflow_fast.solver.stages import PROMISED_RATIO, Effort
from wflow_kernels.dispatch.periods import period_starts
from wflow_kernels.support.jobs import Ints, Jobs

_PARTS_PER_WORKER = 4


class _Part(NamedTuple):
    """Whole busy periods, with the options that a worker needs for them."""

    forms: list[Ticked]
    deadlines: Ints | None
    effort: Effort
    gap: float | None
    time_limit: float
    seed: int


def drive_remotely(
    forms: Sequence[Ticked], deadlines: Ints | None, run: Run, effort: Effort, workers: Workers
) -> tuple[Ints, Standing]:
    """`drive` in parts. With the default effort, the answer is the one found locally."""
    count, starts = len(forms[0].jobs.release), period_starts(forms[0].jobs)
    if run.time_limit < math.inf:  # all parts must run at once, since each uses the whole time
        jobs_each = -(-count // workers.count)
    else:  # the spare effort of a small instance is shared by its periods, so it stays whole
        jobs_each = max(count // (_PARTS_PER_WORKER * workers.count), BLOCK_JOBS)
    spans = [(starts[it[0]], starts[it[-1] + 1]) for it in blocks_of(starts, jobs_each)]

    def solve(spans: list[tuple[int, int]], effort: Effort) -> tuple[Ints, Standing]:
        parts = (
            _Part(
                [form.between(first, last) for form in forms],
                None if deadlines is None else deadlines[first:last],
                effort,
                run.gap,
                max(run.time_limit - run.time_used(), 0.0),
                run.seed,
            )
            for first, last in spans
        )
        completions, *totals = zip(*workers.map(_solve_part, parts), strict=True)
        sums = [Totals(*map(sum, zip(*of_form, strict=True))) for of_form in totals]
        return np.concatenate(completions), Standing(forms, sums)

    if len(spans) == 1 or effort.unlimited:
        return solve(spans, effort)
    # Only the whole can tell whether to escalate. That is rare, so one worker then starts again.
    completion, standing = solve(spans, effort._replace(escalates=False))
    if standing.within(PROMISED_RATIO):
        return completion, standing
    return solve([(0, count)], effort)


def _solve_part(part: _Part) -> tuple[Ints, *tuple[Totals, ...]]:
    # Arrays may arrive read-only, which the kernels would compile anew for.
    forms = [Ticked(Jobs(*map(np.array, jobs)), units) for jobs, units in part.forms]
    deadlines = None if part.deadlines is None else np.array(part.deadlines)
    with Run(gap=part.gap, time_limit=part.time_limit, threads=1, seed=part.seed) as run:
        completion, standing = drive(forms, deadlines, run, part.effort)
    return completion, *standing.totals
