"""The default solver: a schedule that is never worse than WSRPT, with a proven lower bound."""

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request, Standing, Totals, checked_warm_start, drive
from wflow_fast.frame.stage import Effort
from wflow_fast.frame.verdict import Promise, conclude, warn_of_broken_hopes
from wflow_fast.machines.ledger import Found
from wflow_fast.machines.units import certificate_of
from wflow_fast.machines.valuation import form_of
from wflow_fast.model.instance import Instance, checked_instance, core_of
from wflow_fast.model.placing import in_user_units, seated
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import Schedule, moved_to, placed_schedule, schedule_from_ticks
from wflow_fast.runtime.executors import AnyExecutor, Workers
from wflow_fast.runtime.run import Run
from wflow_fast.solver.parts import in_parts
from wflow_fast.solver.several import several_machines
from wflow_fast.solver.stages import one_machine
from wflow_fast.tuning import TUNING, Tuning
from wflow_kernels.search.exact import solve_small
from wflow_kernels.support.jobs import Ints

_PROMISE = Promise(2.0, "the search has filled its memory")
_PROMISE_ON_SEVERAL = Promise(2.0, "prices and schedules have stopped improving")


def solve(
    instance: Instance,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
    warm_start: Schedule | None = None,
    executor: "AnyExecutor | None" = None,
) -> Result:
    """Find a schedule of low weighted flow time, and prove how far from optimal it can be.

    With no `gap` or `time_limit` the effort is fixed and near-linear. It warns if it cannot prove a
    ratio of 2, unless it has reached a `gap`. On one machine it works to prove 1.25, and up to 24
    jobs come back optimal. With no `time_limit`, the answer does not depend on the threads.

    Parameters
    ----------
    gap
        Work until (objective − lower bound) / objective is at most this; 0 asks for the optimum.
    time_limit
        Work for this many seconds, or until `gap` is reached, and return the best so far.
    threads
        How many threads to use; by default one for each core. With an `executor`, how many tasks
        it runs at once.
    seed
        Shifts the grids of the paper's algorithm, which only the hardest instances need. On several
        machines, it seeds the search for the schedule.
    progress
        Show a bar with the current gap on standard error.
    warm_start
        A schedule of the same jobs, which the result will be no worse than.
    executor
        A `concurrent.futures.Executor` or Dask `Client` over which to spread the busy periods
        of one machine.
    """
    checked_instance(instance)
    with Run(gap=gap, time_limit=time_limit, threads=threads, seed=seed, progress=progress) as run:
        workers = None if executor is None else Workers(executor, threads)
        return solve_within(instance, run, warm_start, workers)


def solve_within(
    instance: Instance,
    run: Run,
    warm_start: Schedule | None = None,
    workers: Workers | None = None,
    tuning: Tuning = TUNING,
) -> Result:
    """`solve` on a run that the caller has opened."""
    if instance.machines > 1:
        if workers is not None:
            raise InputError(
                "an executor takes busy periods, and several machines have none to treat on their "
                "own; use threads, or solve_many for many instances"
            )
        return _solve_several(instance, run, warm_start, tuning)
    request = Request.of(instance, warm_start)
    count, (small, operations) = len(request.forms[0].jobs.release), tuning.searching.small
    solved = _prove_small(request, operations, run) if count <= small else None
    if solved is None:
        plan = one_machine(Effort.of(request.forms[0].jobs, run), tuning)
        plan = plan if workers is None else in_parts(request, plan)
        ledgers, standing = drive(request, plan, Crew(run, workers))
        solved = ledgers[0].schedule(), standing
    completion, standing = solved
    cost = standing.totals[0].cost + request.forms[0].units.held
    schedule = schedule_from_ticks(
        instance, core_of(instance).stops.real_end(completion), cost=cost
    )
    result = Result(**conclude(schedule, standing.proof(run.gap), run))
    warn_of_broken_hopes(result, run, _PROMISE, stacklevel=3)
    return result


def _solve_several(
    instance: Instance, run: Run, warm_start: Schedule | None, tuning: Tuning
) -> Result:
    core, form, start = core_of(instance), form_of(core_of(instance)), None
    if warm_start is not None:
        if checked_warm_start(instance, warm_start).instance is not instance:
            warm_start = moved_to(instance, warm_start)
        start = Found(form.units.ticks_of_cost(warm_start.objective))
    plan = several_machines(core, Effort.of(core.jobs, run), tuning)
    (ledger,), standing = drive(Request([form], start), plan, Crew(run))
    schedules = [] if warm_start is None else [warm_start]
    if ledger.best.pieces is not None:
        pieces = in_user_units(core, seated(ledger.best.pieces, ledger.roster))
        schedules.insert(0, placed_schedule(instance, pieces))
    fields = conclude(min(schedules, key=lambda it: it.objective), standing.proof(run.gap), run)
    result = Result(**fields, _certificate=certificate_of(instance, ledger, fields["lower_bound"]))
    warn_of_broken_hopes(result, run, _PROMISE_ON_SEVERAL, stacklevel=4)
    return result


def _prove_small(request: Request, operations: int, run: Run) -> tuple[Ints, Standing] | None:
    completions, totals = [], []
    for jobs, _, clock in request.forms:
        completions.append(np.empty_like(jobs.release))
        cost, bound = solve_small(jobs, clock, completions[-1], operations, run.stop)
        if cost != bound:
            return None
        totals.append(Totals(cost, bound))
    return completions[0], Standing(request.forms, totals)
