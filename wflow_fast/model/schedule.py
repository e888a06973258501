"""When each job runs."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from wflow_fast.errors import InfeasibleError, InputError
from wflow_fast.model.arrays import Array, read_only
from wflow_fast.model.between_ticks import OwnTimes, own_times
from wflow_fast.model.core import Core
from wflow_fast.model.feasibility import (
    checked_pieces,
    last_ends,
    like_releases,
    time_column,
    tolerance_in_ticks,
)
from wflow_fast.model.instance import Instance, checked_instance, compact, core_of
from wflow_fast.model.placing import Sharing, UserPieces, machines_for, pieces_to_meet
from wflow_fast.model.statistics import (
    Figures,
    completion_figures,
    count_preemptions,
    latency_figures,
)
from wflow_fast.model.summary import as_html, describe, figure_rows, number
from wflow_fast.model.sums import sum_of_reals
from wflow_fast.pickles import Pickled, State
from wflow_kernels.dispatch.figures import preemptions_by_deadline
from wflow_kernels.dispatch.periods import flow_cost
from wflow_kernels.dispatch.priority import Pieces, by_priority, pieces_by_priority
from wflow_kernels.support.jobs import Floats, Ints


class Schedule(Pickled):
    """A feasible schedule: its cost, completion times, and the pieces in which the jobs run.

    Solvers make schedules; `from_completion` and `from_pieces` take them from other tools.
    """

    instance: Instance
    _completion: Ints  # in ticks, for each of the core's jobs
    _own_pieces: Pieces | None = None
    # A schedule may idle, share the machine, or switch between ticks. It then keeps its own times
    # here, while the ticks are those of its jobs in the same order of completion, none later.
    _outside_completion: Array | None = None
    _outside_pieces: tuple[Ints, Array, Array] | None = None
    # Far from time 0, completion times lose the digits between ticks, which flow times keep.
    _fine_flow: Floats | None = None
    # On several machines it has only its own times. The pieces have machines, or are made late.
    _machine: Ints | None = None
    _sharing: Sharing | None = None
    _is_stated = False  # whether the completion times decide the cost, although there are pieces

    def __init__(self) -> None:
        raise TypeError("use Schedule.from_completion or Schedule.from_pieces")

    @classmethod
    def from_completion(
        cls, instance: Instance, completion: ArrayLike, *, tolerance: float | None = None
    ) -> "Schedule":
        """The schedule with the given completion times, one for each job in input order.

        Its pieces are those of earliest deadline first. If the times leave the machine idle, some
        jobs' pieces end early, and the given times still decide the cost. Raises `InfeasibleError`
        if no schedule meets the times within `tolerance`, by default floating-point noise.

        On several machines no simple rule meets all feasible times. Those that it cannot show to
        be feasible raise `InputError`, and need `from_pieces`.
        """
        core = core_of(checked_instance(instance))
        given = time_column(instance, "completion", completion, core.name_value)
        if len(given.values) != len(instance):
            raise InputError(f"completion has {len(given.values)} times for {len(instance)} jobs")
        if instance.machines > 1:
            pieces = pieces_to_meet(instance, given, tolerance)
            return held_until(placed_schedule(instance, pieces), given.values, tolerance)
        schedule = cls._in_order_of(instance, given.values, tolerance)
        deadlines, earliest = core.units.ticks(given), schedule.completion
        slack = tolerance_in_ticks(instance, tolerance, deadlines)
        lateness = core.ticks(earliest) - deadlines
        late = np.flatnonzero(lateness > slack)
        if len(late):
            job = late[np.argmin(deadlines[late])]
            raise InfeasibleError(
                f"{core.name(job)} cannot complete at {given.values[job]}: with the jobs "
                f"that complete before it, the machine needs until {earliest[job]}"
            )
        held_back = (lateness < -slack) & instance.processing.astype(bool)
        if held_back.any():
            times = like_releases(instance, given.values)
            schedule._outside_completion = np.where(held_back, times, earliest)
        return schedule

    @classmethod
    def from_pieces(
        cls,
        instance: Instance,
        job: ArrayLike,
        start: ArrayLike,
        end: ArrayLike,
        *,
        machine: ArrayLike | None = None,
        tolerance: float | None = None,
    ) -> "Schedule":
        """The schedule that runs each `job` (an input index) from its `start` to its `end`.

        The pieces may come in any order. Without a `machine` for each, counted from 0, they get
        the first that is idle. Raises `InfeasibleError` if the machines cannot run them within
        `tolerance`; the default forgives floating-point noise.
        """
        checked = checked_pieces(checked_instance(instance), (job, start, end, machine), tolerance)
        pieces, seats = checked[:3], checked[3]
        if instance.machines > 1:
            seats = machines_for(instance, *pieces[1:], tolerance) if seats is None else seats
            return placed_schedule(instance, (*pieces, seats))
        completion = last_ends(instance, pieces[0], pieces[2])
        schedule = cls._in_order_of(instance, completion, tolerance)
        schedule._outside_completion, schedule._outside_pieces = completion, pieces
        return schedule

    @classmethod
    def _in_order_of(
        cls, instance: Instance, deadlines: Array, tolerance: float | None
    ) -> "Schedule":
        core = core_of(instance)
        deadlines = core.by_release(deadlines)
        rank = np.empty(len(deadlines), np.int64)
        rank[np.argsort(deadlines, kind="stable")] = np.arange(len(deadlines))
        work = by_priority(core.working, rank)
        due = core.ticks(deadlines) if len(core.stops.at) else None
        return schedule_from_work(instance, work, due=due, tolerance=tolerance)

    @cached_property
    def _pieces(self) -> Pieces:
        core = core_of(self.instance)
        return self._own_pieces or _in_real_time(
            core, pieces_by_priority(core.working, self._completion), self._completion
        )

    @cached_property
    def _cost(self) -> int:
        return flow_cost(core_of(self.instance).jobs, self._completion)

    @property
    def objective(self) -> int | float:
        """The weighted flow time."""
        units = core_of(self.instance).units
        if units.exact and self._outside_completion is None:
            return units.cost(self._cost)
        return self._true_cost

    @cached_property
    def _true_cost(self) -> int | float:
        if self._fine_flow is not None:
            return sum_of_reals(self.instance.weight * self._fine_flow)
        return core_of(self.instance).cost_of(self.completion)

    @property
    def completion(self) -> Array:
        """The completion time of each job, in input order."""
        outside = self._outside_completion
        return read_only(self._converted_completion if outside is None else outside)

    @cached_property
    def _converted_completion(self) -> Array:
        return own_times(core_of(self.instance), self._completion).completion

    @cached_property
    def _converted_pieces(self) -> tuple[Ints, Array, Array]:
        if self._outside_pieces is not None:
            return self._outside_pieces
        if self._sharing is not None:
            job, start, end, self._machine = self._sharing.make_pieces(core_of(self.instance))
            return job, start, end
        (job, start, end), core = self._pieces, core_of(self.instance)
        return core.input_indices()[job], core.units.times(start), core.units.times(end)

    @property
    def job(self) -> Ints:
        """The input index of the job in each piece; pieces are in time order."""
        return read_only(self._converted_pieces[0])

    @property
    def start(self) -> Array:
        """When each piece starts."""
        return read_only(self._converted_pieces[1])

    @property
    def end(self) -> Array:
        """When each piece ends."""
        return read_only(self._converted_pieces[2])

    @property
    def machine(self) -> Ints:
        """The machine of each piece, counted from 0."""
        count = len(self.job)  # which makes the pieces
        return read_only(np.zeros(count, np.int64) if self._machine is None else self._machine)

    def statistics(self) -> Figures:
        """The figures that people report, as plain numbers in the unit of the times or in seconds.

        ======================================  ===============================================
        mean_flow, max_flow                     completion less release
        p50_flow, p90_flow, p95_flow, p99_flow  its percentiles, by NumPy's default method
        mean_wait, max_wait                     flow less processing
        mean_stretch, max_stretch               flow over processing, of the jobs that have any
        weighted_completion, makespan           from time 0; for dates, from the first release
        preemptions                             how often a job stops, if others may run
        ======================================  ===============================================

        Only weighted_completion depends on the weights. Over no jobs, each figure is 0.
        """
        return self._latency | self._totals

    @cached_property
    def _latency(self) -> Figures:
        return latency_figures(core_of(self.instance), self._flow())

    @cached_property
    def _totals(self) -> Figures:
        core = core_of(self.instance)
        if self._sharing is not None:
            preemptions = self._sharing.preemptions
        elif self._outside_pieces or self._own_pieces:
            preemptions = count_preemptions(*self._pieces_in_work_time())
        else:
            work = core.stops.work_time(self._completion)
            preemptions = preemptions_by_deadline(core.working.release, work)
        totals = completion_figures(core, self.completion, self.objective)
        return totals | {"preemptions": preemptions}

    def _pieces_in_work_time(self) -> tuple[Array, ...]:
        """Each job's in a row. One that goes on right after a break was not preempted."""
        core, (job, *times) = core_of(self.instance), self._outside_pieces or self._pieces
        if len(core.stops.at):
            times = [core.ticks(it) for it in times] if self._outside_pieces else times
            slack = tolerance_in_ticks(self.instance, None, *times) or 0
            start, end = (core.stops.work_time(it) for it in times)
            times = [start, np.where(end > start, end + slack, end)]
        by_job = slice(None) if self._machine is None else np.argsort(job, kind="stable")
        return tuple(column[by_job] for column in (job, *times))

    def _flow(self) -> Array:
        if self._fine_flow is None or self.completion.dtype.kind in "mM":
            return core_of(self.instance).flow_of(self.completion)
        return self._fine_flow

    def job_table(self) -> dict[str, Array]:
        """One row for each job, as columns that any DataFrame takes.

        They are job (the input index), id (if any), release, processing, weight, completion, flow.
        """
        instance = self.instance
        return self._table(
            np.arange(len(instance)),
            release=instance.release,
            processing=instance.processing,
            weight=instance.weight,
            completion=self.completion,
            flow=self._flow(),
        )

    def piece_table(self) -> dict[str, Array]:
        """One row for each piece, in time order: job, id (if any), start and end.

        On several machines there is also the machine.
        """
        machine = {"machine": self.machine} if self.instance.machines > 1 else {}
        return self._table(self.job, start=self.start, end=self.end, **machine)

    def _table(self, job: Ints, **columns: Array) -> dict[str, Array]:
        ids = self.instance.ids
        table = {"job": job} | ({} if ids is None else {"id": ids[job]}) | columns
        # Copies, which a frame may change; and Polars has no unit of whole seconds.
        return {
            name: column.astype(column.dtype.str.replace("[s]", "[ms]"))
            for name, column in table.items()
        }

    def __repr__(self) -> str:
        return f"<Schedule of {len(self.instance):,} jobs with objective {self.objective}>"

    def _repr_html_(self) -> str:
        cost = ("objective", number(self.objective))
        return as_html([*describe(self.instance), cost, *figure_rows(self._latency)])

    def _state(self) -> State:
        own_times = {
            "instance": self.instance,
            "outside_completion": self._outside_completion,
            "outside_pieces": self._outside_pieces,
            "fine_flow": self._fine_flow,
        }
        if self.instance.machines > 1:
            machine = None if self._sharing or self._machine is None else compact(self._machine)
            sharing = self._sharing and tuple(self._sharing)
            return own_times | {"machine": machine, "sharing": sharing, "stated": self._is_stated}
        return own_times | {
            "flow": compact(self._completion - core_of(self.instance).jobs.release),
            "own_pieces": self._own_pieces and tuple(self._own_pieces),
        }

    def _restore(self, state: State) -> None:
        self.instance = state["instance"]
        if self.instance.machines == 1:
            self._completion = state["flow"] + core_of(self.instance).jobs.release
        elif state["sharing"]:
            self._sharing = Sharing(*state["sharing"])
        else:
            self._machine, self._is_stated = state["machine"].astype(np.int64), state["stated"]
        if pieces := state.get("own_pieces"):
            self._own_pieces = Pieces(*pieces)
        self._outside_completion = state.get("outside_completion")
        self._outside_pieces = state.get("outside_pieces")
        self._fine_flow = state.get("fine_flow")


def schedule_from_ticks(
    instance: Instance, completion: Ints, pieces: Pieces | None = None, *, cost: int | None = None
) -> Schedule:
    """Wrap a kernel's answer, whose `cost` in ticks may be known already.

    Without `pieces`, earliest deadline first must reproduce `completion` exactly, as it does for
    any fixed priority order and for WSRPT.
    """
    schedule = Schedule.__new__(Schedule)
    schedule.instance, schedule._completion = instance, completion
    if pieces is not None:
        schedule._own_pieces = pieces
    if cost is not None:
        schedule._cost = cost
    return schedule


def schedule_from_work(
    instance: Instance,
    completion: Ints,
    pieces: Pieces | None = None,
    *,
    due: Array | None = None,
    tolerance: float | None = None,
) -> Schedule:
    """`schedule_from_ticks` for an answer in work time.

    A job that is `due` as a break begins completes then, if it misses only by the `tolerance`.
    """
    core = core_of(instance)
    if due is None or not len(core.stops.at):
        ends = core.stops.real_end(completion)
    else:
        slack = tolerance_in_ticks(instance, tolerance, due)
        ends = core.stops.real_end_by(completion, due, slack).clip(min=core.jobs.release)
    return schedule_from_ticks(instance, ends, pieces and _in_real_time(core, pieces, ends))


def _in_real_time(core: Core, pieces: Pieces, completion: Ints) -> Pieces:
    """Without what a job that completes as a break begins has left, by rounding."""
    if not len(core.stops.at):
        return pieces
    pieces = core.stops.real_pieces(pieces)
    needed = pieces.start < completion[pieces.job]
    return Pieces(*(column[needed] for column in pieces))


def with_own_times(
    schedule: Schedule, times: OwnTimes, pieces: tuple[Ints, Array, Array] | None = None
) -> Schedule:
    """A new `schedule`, with the times that decide its cost."""
    (schedule._outside_completion, schedule._fine_flow), schedule._outside_pieces = times, pieces
    return schedule


def placed_schedule(
    instance: Instance, pieces: UserPieces | Sharing, times: OwnTimes | None = None
) -> Schedule:
    """Wrap feasible pieces on several machines. By default their ends are the completion times."""
    schedule = Schedule.__new__(Schedule)
    schedule.instance = instance
    if isinstance(pieces, Sharing):
        schedule._sharing = pieces
    else:
        schedule._outside_pieces, schedule._machine = pieces[:3], pieces[3]
    times = times or OwnTimes(last_ends(instance, schedule.job, schedule.end))
    return with_own_times(schedule, times, schedule._outside_pieces)


def held_until(schedule: Schedule, completion: Array, tolerance: float | None = None) -> Schedule:
    """A new `placed_schedule`, in which the jobs that end before `completion` count until then."""
    instance, core = schedule.instance, core_of(schedule.instance)
    stated, ends = core.ticks(completion), core.ticks(schedule.completion)
    slack = tolerance_in_ticks(instance, tolerance, stated, ends)
    worked = instance.processing.astype(bool)
    if (late := np.flatnonzero((ends - stated > slack) & worked)).size:
        raise InfeasibleError(
            f"{core.name(late[0])} cannot complete at {completion[late[0]]}: "
            f"its last piece ends at {schedule.completion[late[0]]}"
        )
    if (held := (stated - ends > slack) & worked).any():
        times = np.where(held, like_releases(instance, completion), schedule.completion)
        schedule._outside_completion, schedule._is_stated = times, True
    return schedule


def moved_to(instance: Instance, schedule: Schedule, tolerance: float | None = None) -> Schedule:
    """The same pieces and completion times for a copy of the jobs on several machines, checked."""
    pieces = schedule.job, schedule.start, schedule.end
    moved = Schedule.from_pieces(instance, *pieces, machine=schedule.machine, tolerance=tolerance)
    return held_until(moved, schedule.completion, tolerance)


def latency_of(schedule: Schedule) -> Figures:
    """The part of the statistics that summaries show, which needs no kernel."""
    return schedule._latency


def fine_flow(schedule: object) -> Floats | None:
    """The flow times of a schedule between ticks, with the digits that its completions lose."""
    return schedule._fine_flow if isinstance(schedule, Schedule) else None


def completion_ticks(schedule: Schedule) -> Ints:
    """The inverse of `schedule_from_ticks`: a completion time for each of the core's jobs."""
    return schedule._completion


def stated_completion(schedule: object) -> Array | None:
    """Completion times that may be later than the pieces need, and that decide the cost."""
    if isinstance(schedule, Schedule) and (schedule._outside_pieces is None or schedule._is_stated):
        return schedule._outside_completion
    return None
