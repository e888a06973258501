"""`geometric.solve`: checks the options, runs the stages and makes the result."""

import math
from fractions import Fraction

from wflow_fast.errors import InputError, whole_number
from wflow_fast.frame.crew import Crew
from wflow_fast.frame.driver import Request, Standing, drive
from wflow_fast.frame.stage import Effort
from wflow_fast.frame.verdict import Promise, conclude, warn_of_broken_hopes
from wflow_fast.geometric import polynomial
from wflow_fast.geometric.dp import Limits
from wflow_fast.geometric.first_pass import FirstPass
from wflow_fast.geometric.grid import Shape
from wflow_fast.geometric.offsets import Offsets
from wflow_fast.geometric.pipeline import DEFAULT_LIMITS, FAMILIES, Settings
from wflow_fast.geometric.polynomial.families import Options
from wflow_fast.geometric.reduction import Reduction
from wflow_fast.geometric.result import GeometricResult
from wflow_fast.geometric.stages import PAPER_TUNING, Stages
from wflow_fast.model.instance import Instance, core_of, in_work_time, on_one_machine
from wflow_fast.model.schedule import Schedule, schedule_from_work
from wflow_fast.runtime.executors import AnyExecutor, Workers
from wflow_fast.runtime.run import Run
from wflow_fast.tuning import Tuning
from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.support.jobs import Ints

_MOST_TRIAL_JOBS = 10**8  # for offsets="all" without a time limit; that takes about an hour


def solve(
    instance: Instance,
    *,
    epsilon: float = 0.5,
    family: str = "greedy",
    width: int | None = DEFAULT_LIMITS.width,
    offsets: Offsets = 1,
    branching: int | None = None,
    memory_limit: int = DEFAULT_LIMITS.memory,
    delta: float | Fraction | None = None,
    guess_limit: int | None = None,
    scale: bool = False,
    rounds: int | None = None,
    gap: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
    warm_start: Schedule | None = None,
    executor: "AnyExecutor | None" = None,
) -> GeometricResult:
    """Schedule by the algorithm of Rohwedder and Wiese, and prove a factor of 2 + ε or warn.

    The *first pass* is the paper's pipeline. Further rounds of covering then improve on the better
    of its schedule and WSRPT's. The options from `epsilon` to `scale` shape the first pass.

    Parameters
    ----------
    epsilon
        Rounded down to 1, 1/2 or 1/3. A cell has K = (2/ε)^(1/ε) children.
    family
        What the DP may select: the outputs of GreedySelect ("greedy"), any prefixes ("all"), or the
        path families of Section 5 ("polynomial"; ε at most 1/2).
    width
        How many entries a table keeps at each step. None cuts nothing, and suits small busy
        periods only.
    offsets
        How many seeded offsets each busy period tries, or "all".
    branching
        Another K, from 2 to 216. Then ε can be as small as 1/64.
    memory_limit
        The bytes that the tables of one thread may take. A first pass that needs more raises
        `InputError`.
    delta
        For "polynomial", the share of its cell's budget up to which a job is small; the paper's
        ε/K⁸ by default.
    guess_limit
        For "polynomial", 10⁶ by default. Each busy period gets an equal share, and tries all its
        guesses if they fit; otherwise those of good solutions and neighbours.
    scale
        Solve the jobs as scaled by Appendix A, and schedule the original ones in that order. The
        result's reduction, selection and covering cost describe the scaled jobs.
    rounds
        The most rounds, the first pass included; 1 gives the paper's schedule and nothing else.
        By default 8 to 32 follow that pass, and up to 64 more while 2 + ε is unproven.
    gap
        Go on with rounds until this relative gap is proven, or they have stopped paying. Once it
        is proven there is no warning, even if it allows more than 2 + ε.
    time_limit
        Go on with rounds for this many seconds, or until they have stopped paying.
    threads
        All cores by default. The answer does not depend on it.
    seed
        Seeds the offsets.
    progress
        Show a bar on standard error.
    warm_start
        A schedule of the same jobs, which guides the rounds; the result will be no worse.
    executor
        A `concurrent.futures.Executor` or Dask `Client` over which to spread the covering problems.
    """
    request = Request.of(on_one_machine(instance), warm_start)
    rounds = None if rounds is None else whole_number("rounds", rounds, 1)
    limits = Limits(
        None if width is None else whole_number("width", width, 1),
        whole_number("memory_limit", memory_limit, 1),
    )
    if family not in FAMILIES:
        raise InputError(f"unknown family {family!r}; choose from {', '.join(FAMILIES)}")
    if not (isinstance(offsets, str) and offsets == "all"):
        offsets = whole_number('offsets, unless "all",', offsets, 1)
    shape = Shape.of(epsilon, branching)
    if not isinstance(scale, bool):
        raise InputError(f"scale must be True or False, not {scale!r}")
    scaling = polynomial.scale(in_work_time(instance), epsilon=epsilon) if scale else None
    solved = in_work_time(instance) if scaling is None else scaling.instance
    options = None
    if family == "polynomial":
        options = Options.of(
            shape, delta, guess_limit, len(period_starts(core_of(solved).jobs)) - 1
        )
    elif delta is not None or guess_limit is not None:
        raise InputError('delta and guess_limit belong to family="polynomial"')
    with Run(gap=gap, time_limit=time_limit, threads=threads, seed=seed, progress=progress) as run:
        workers = None if executor is None else Workers(executor, threads)
        first_pass = FirstPass(instance, Settings(shape, family, limits, options), offsets, scaling)
        if offsets == "all" and run.time_limit == math.inf:
            _check_all_offsets_are_few(first_pass)
        return solve_within(instance, request, Stages(first_pass, rounds), Crew(run, workers))


def solve_within(
    instance: Instance, request: Request, stages: Stages, crew: Crew, tuning: Tuning = PAPER_TUNING
) -> GeometricResult:
    """`solve` with checked options, on a run that the caller has opened."""
    effort = Effort.of(request.forms[0].jobs, crew.run)
    (ledger, *_), standing = drive(request, stages.plan(effort, tuning), crew)
    answer = (ledger.answers or ledger).schedule(), standing
    result = _result(instance, answer, stages.first_pass, crew.run)
    promise = Promise(stages.factor, "the rounds have ended")
    warn_of_broken_hopes(result, crew.run, promise, stacklevel=3)
    return result


def _result(
    instance: Instance, answer: tuple[Ints, Standing], first_pass: FirstPass, run: Run
) -> GeometricResult:
    (completion, standing), solved = answer, first_pass.instance
    best, paper = (schedule_from_work(instance, it) for it in (completion, first_pass.completion))
    if paper.objective < best.objective:  # by the noise of summing real numbers
        best = paper
    offsets = first_pass.anchor, first_pass.unit
    return GeometricResult(
        **conclude(best, standing.proof(run.gap), run),
        paper_objective=paper.objective,
        covering_cost=core_of(solved).units.cost(total(first_pass.covering_cost)),
        truncated=first_pass.truncated,
        enumeration=first_pass.enumeration,
        reduction=Reduction(solved, first_pass.settings.shape, offsets),
        _prefix_table=first_pass.prefixes,
    )


def _check_all_offsets_are_few(first_pass: FirstPass) -> None:
    leaf_lengths = len(first_pass.settings.shape.units)
    work = leaf_lengths * (first_pass.sizes @ first_pass.horizon.astype(float))
    if work > _MOST_TRIAL_JOBS:
        raise InputError(
            f'offsets="all" would schedule {work:.3g} jobs, above the limit of '
            f"{_MOST_TRIAL_JOBS:,}; give a number of offsets or a time_limit"
        )
