"""How far policies and schedules are from the optimum."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context
from fractions import Fraction
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from wflow_fast.errors import InputError
from wflow_fast.model.instance import Instance, checked_instance
from wflow_fast.model.result import OPTIMALITY_TOLERANCE, Result, Status
from wflow_fast.model.schedule import Schedule, latency_of, moved_to
from wflow_fast.model.statistics import Figures
from wflow_fast.model.summary import aligned, as_html, describe, number, rough
from wflow_fast.model.verify import verify
from wflow_fast.pickles import Pickled
from wflow_fast.policies.dispatch import Dispatch, checked_dispatch
from wflow_fast.policies.round_robin import Quantum
from wflow_fast.policies.simulation import DEFAULT_POLICIES, Policy, policy_name, simulate
from wflow_fast.policies.speed import checked_speed
from wflow_fast.solver.default import solve

_COLUMNS = ("name", "objective", "ratio_low", "ratio_high")
_PRINTED = ("mean_flow", "p50_flow", "p99_flow", "max_flow", "mean_stretch")
_DIGITS = 5  # of a printed ratio


@dataclass(frozen=True, kw_only=True)
class Contender(Pickled):
    """A policy or schedule. Its `objective` over the optimum lies between the two ratios."""

    name: str
    objective: int | float
    ratio_low: float
    ratio_high: float
    schedule: Schedule = field(repr=False)

    def statistics(self) -> Figures:
        """The schedule's `statistics`."""
        return self.schedule.statistics()


@dataclass(frozen=True, kw_only=True)
class Comparison(Pickled):
    """The contenders, cheapest first; ``comparison[name]`` gives one.

    `best` brackets the optimum at speed 1, and `speed` is that at which the policies ran.
    """

    contenders: tuple[Contender, ...]
    best: Result
    speed: float
    dispatch: str | None = None  # the policies' own; "given" for an array

    def __iter__(self) -> Iterator[Contender]:
        return iter(self.contenders)

    def __len__(self) -> int:
        return len(self.contenders)

    def __contains__(self, item: object) -> bool:
        return any(item is contender or item == contender.name for contender in self)

    def __getitem__(self, name: str) -> Contender:
        return {contender.name: contender for contender in self}[name]

    def table(self) -> dict[str, list[Any]]:
        """One row for each contender, with its statistics, as columns that any DataFrame takes."""
        rows = self._rows()
        columns = rows[0] if rows else (*_COLUMNS, *self.best.schedule.statistics())
        return {column: [row[column] for row in rows] for column in columns}

    def to_dict(self) -> dict[str, Any]:
        """The figures of `best`, the speed and the contenders, for JSON: infinity is None."""
        rows = [
            {key: None if value == math.inf else value for key, value in row.items()}
            for row in self._rows()
        ]
        dispatch = {"dispatch": self.dispatch} if self.dispatch else {}
        return self.best.to_dict() | {"speed": self.speed, **dispatch, "contenders": rows}

    def _rows(self) -> list[dict[str, Any]]:
        return [{key: getattr(each, key) for key in _COLUMNS} | each.statistics() for each in self]

    def __str__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        rows = [
            (name, "  ".join([*map(str.rjust, figures, widths[1:]), ratio]))
            for name, *figures, ratio in cells
        ]
        return f"{aligned(self._facts())}\n\n{aligned(rows)}"

    def _repr_html_(self) -> str:
        header, *rows = self._cells()
        return as_html(self._facts()) + as_html(rows, header)

    def _facts(self) -> list[tuple[str, str]]:
        best = self.best
        optimum = number(best.objective)
        if best.status is not Status.OPTIMAL:
            optimum = f"{number(best.lower_bound)} to {optimum} (gap {100 * best.gap:.3g}%)"
        facts = [*describe(best.schedule.instance), ("optimum", optimum)]
        if self.speed != 1:
            facts.append(("speed", f"{self.speed:g} for the policies, 1 for the optimum"))
        if self.dispatch:
            facts.append(("dispatch", f"{self.dispatch} for the policies; the optimum moves jobs"))
        return facts

    def _cells(self) -> list[list[str]]:
        """The table for reading, with its header."""
        titles = (name.replace("_", " ") for name in _PRINTED)
        cells = [["", "objective", *titles, "ratio to the optimum"]]
        for each in self:
            figures = (rough(latency_of(each.schedule)[name]) for name in _PRINTED)
            cells.append([each.name, number(each.objective), *figures, printed_ratio(each)])
        return cells


def printed_ratio(contender: Contender) -> str:
    """One ratio if it is known, or two, rounded outwards so that they stay proven."""
    low, high = contender.ratio_low, contender.ratio_high
    if math.isclose(low, high, rel_tol=OPTIMALITY_TOLERANCE):
        return _rounded(low, ROUND_HALF_UP)
    return f"{_rounded(low, ROUND_FLOOR)} to {_rounded(high, ROUND_CEILING)}"


def compare(
    instance: Instance,
    policies: Iterable[str] | Mapping[str, Policy] = DEFAULT_POLICIES,
    *,
    schedules: Mapping[str, Schedule | Result | ArrayLike] | None = None,
    speed: float = 1,
    quantum: Quantum | None = None,
    dispatch: Dispatch = None,
    gap: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Comparison:
    """The cost of each policy and schedule, with a proven interval for its ratio to the optimum.

    `policies` are names, or a mapping from labels to anything that `simulate` takes. They run at
    `speed` and with `dispatch`, against the optimum at speed 1 that moves jobs freely, and "rr"
    with `quantum`. `schedules` maps labels to schedules, results or completion times, which are
    checked for feasibility. The other options go to `solve`: a smaller gap narrows the intervals.
    The `seed` also serves a random `dispatch`.
    """
    checked_instance(instance)
    speed = float(checked_speed(speed))
    is_random = isinstance(dispatch, str) and dispatch.lower() == "random"
    sent = checked_dispatch(instance, dispatch, seed if is_random else None)
    simulated = _simulated(
        partial(simulate, instance, speed=speed, dispatch=sent), _named(policies), quantum
    )
    given = _own_schedules(instance, {} if schedules is None else schedules)
    if twice := simulated.keys() & given.keys():
        raise InputError(f"{twice.pop()!r} labels both a policy and a schedule")
    ranked = sorted((simulated | given).items(), key=lambda entry: entry[1].objective)
    best = solve(
        instance,
        gap=gap,
        time_limit=time_limit,
        threads=threads,
        seed=seed,
        progress=progress,
        warm_start=next((each for _, each in ranked if each.instance is instance), None),
    )
    contenders = tuple(_contender(name, schedule, best) for name, schedule in ranked)
    name = dispatch.lower() if isinstance(dispatch, str) else None if dispatch is None else "given"
    return Comparison(contenders=contenders, best=best, speed=speed, dispatch=name)


def _named(policies: Any) -> dict[str, Policy]:
    if isinstance(policies, Mapping):
        return {str(name): policy for name, policy in policies.items()}
    is_many = isinstance(policies, Iterable) and not isinstance(policies, str)
    names = list(policies) if is_many else [policies]
    if not all(isinstance(name, str) for name in names):
        raise InputError("policies must be names, or a mapping such as {'mine': rule}")
    return {name: name for name in names}


def _simulated(
    run: Callable[..., Schedule], policies: dict[str, Policy], quantum: Quantum | None
) -> dict[str, Schedule]:
    quanta = {
        label: quantum
        for label, policy in policies.items()
        if isinstance(policy, str) and policy_name(policy) == "rr"
    }
    if quantum is not None and not quanta:
        raise InputError("quantum is only for the policy 'rr', which is not among those compared")
    return {label: run(policy, quantum=quanta.get(label)) for label, policy in policies.items()}


def _own_schedules(instance: Instance, schedules: Any) -> dict[str, Schedule]:
    if not isinstance(schedules, Mapping):
        raise InputError("schedules must be a mapping, such as {'mine': completion_times}")
    checked = {}
    for name, given in schedules.items():
        try:
            checked[str(name)] = _as_schedule(instance, given)
        except InputError as error:
            raise type(error)(f"schedule {name!r}: {error}") from None
    return checked


def _as_schedule(instance: Instance, given: Schedule | Result | ArrayLike) -> Schedule:
    if isinstance(given, Result):
        given = given.schedule
    if not isinstance(given, Schedule):
        return Schedule.from_completion(instance, given)
    if given.instance is instance:
        return given
    # It was made for a copy of the jobs, or for other weights: these weights give its cost.
    if instance.machines > 1:
        return moved_to(instance, given)
    verify(instance, given)
    return Schedule.from_completion(instance, given.completion)


def _contender(name: str, schedule: Schedule, best: Result) -> Contender:
    low = _quotient(schedule.objective, best.objective, toward=0.0)
    high = _quotient(schedule.objective, best.lower_bound, toward=math.inf)
    if schedule.instance is best.schedule.instance:  # rounded costs may say otherwise
        low, high = max(low, 1.0), max(high, 1.0)
    return Contender(
        name=name, objective=schedule.objective, ratio_low=low, ratio_high=high, schedule=schedule
    )


def _quotient(cost: int | float, optimum: int | float, toward: float) -> float:
    """`cost` over `optimum`, rounded `toward` 0 or infinity. Nothing over nothing is 1."""
    if optimum == 0:
        return math.inf if cost else 1.0
    exact = Fraction(cost) / Fraction(optimum)
    nearest = float(exact)
    is_safe = nearest >= exact if toward else nearest <= exact
    return nearest if is_safe else math.nextafter(nearest, toward)


def _rounded(ratio: float, rounding: str) -> str:
    if math.isinf(ratio):
        return "inf"
    digits = Context(_DIGITS, rounding).create_decimal_from_float(ratio)
    return f"{digits:.{max(_DIGITS - 1 - digits.adjusted(), 0)}f}"
