"""The large jobs of one cell (Section 5.2): their guess, its selection, and all their guesses."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.geometric.polynomial import choices
from wflow_fast.geometric.polynomial.choices import Choices
from wflow_fast.geometric.polynomial.guess import Cell, GroupGuess, LargeGuess, Slot
from wflow_fast.geometric.polynomial.strips import Catalogue, Columns, grouped
from wflow_kernels.polynomial.large import Group, describe_group, select_group, slot_budgets
from wflow_kernels.support.jobs import Ints

_Key = tuple[int, int]  # the size and the ratio of a type group
_Allowance = tuple[int, float]  # the prefix and the budget of a slot
_Replacement = tuple[int | None, bool]  # the size class of a hard job, and whether it is its own


class _Plan(NamedTuple):
    """What a solution selects in one group."""

    columns: Columns
    guess: GroupGuess
    strips: Ints  # the strip of each slot
    hard: list[Slot]


class LargeSolution:
    """The easy and hard jobs with which a cell dominates the reference."""

    def __init__(self, plans: list[_Plan]) -> None:
        self._plans = plans

    def slots(self) -> Iterator[tuple[int, Slot]]:
        """Each selected strip of the reference, with its slot."""
        for plan in self._plans:
            yield from zip(plan.strips.tolist(), plan.guess.slots, strict=True)

    def guess(self, view: Cell, floor: float) -> LargeGuess:
        """What the paths through `view` must know, if size classes up to `floor` are paid for."""
        reached = [(plan, reach) for plan in self._plans if (reach := plan.columns.reach(view))]
        relevant = {
            slot.size_class
            for plan, reach in reached
            for slot in plan.hard
            if slot.prefix >= reach and slot.size_class is not None and slot.size_class > floor
        }

        def hide(group: GroupGuess) -> GroupGuess:
            slots = (
                slot if slot.size_class in relevant else slot._replace(size_class=None)
                for slot in group.slots
            )
            return group._replace(slots=tuple(slots))

        groups = (hide(plan.guess) if plan.hard else plan.guess for plan, _ in reached)
        return LargeGuess(tuple(sorted(relevant)), tuple(groups))


class LargeJobs:
    """The strips of a cell whose first rectangle costs more than δ·B_round, by type group."""

    def __init__(self, catalogue: Catalogue, strips: Ints) -> None:
        problem, parameters, density, size_class = catalogue
        self._problem = problem
        self._most_slots = math.ceil(1 / parameters.delta) - 1
        self._groups: dict[_Key, tuple[Columns, Group]] = {}
        latest_first = strips[::-1]
        sizes = problem.strips.size[latest_first]
        ratios = (density[latest_first, 0] - density[latest_first, 1]) * (sizes > 1)
        for (size, ratio), members in grouped(latest_first, sizes, ratios):
            jobs = problem.strips.job[members]
            longest_first = (-problem.jobs.processing[jobs]).argsort(kind="stable")
            group = Group(members, size_class[jobs], longest_first)
            self._groups[size, ratio] = Columns.of(problem, members[0]), group

    def dominate(self, reference: Ints, step: float) -> LargeSolution:
        """Describe the jobs that `reference` selects, with budgets in multiples of `step`."""
        plans = []
        for key, (columns, group) in self._groups.items():
            if len(selected := group.strip[reference[group.strip] > 0]):
                table = describe_group(self._problem, group, reference, step)
                slots = tuple(
                    Slot(int(prefix), budget, _known(rank), _known(size_class), bool(itself))
                    for prefix, budget, rank, size_class, itself in table.tolist()
                )
                hard = [slot for slot in slots if slot.rank is None]
                plans.append(_Plan(columns, GroupGuess(*key, slots), selected, hard))
        return LargeSolution(plans)

    def select(self, guess: LargeGuess) -> Iterator[Ints]:
        """The (strip, prefix) rows that `guess` selects, in several arrays."""
        for size, ratio, slots in guess.groups:
            if (size, ratio) not in self._groups:
                raise InputError(f"guess: the cell has no large group {(size, ratio)}")
            if not all(0 < slot.prefix <= size for slot in slots):
                raise InputError(f"guess: the prefixes of group {(size, ratio)} must be 1..{size}")
            _, group = self._groups[size, ratio]
            table = np.array(slots, float).reshape(-1, len(Slot._fields))
            yield np.array([group.strip, select_group(self._problem, group, table)]).T

    def tops(self, view: Cell, floor: float) -> list[int | None]:
        """The values that the largest relevant size class can take, or None if there is none."""
        return [None, *self._classes(view, floor)]

    def guesses(
        self, view: Cell, floor: float, top: int | None, step: float
    ) -> Choices[LargeGuess]:
        """Every guess whose relevant size classes lie above `floor`, and end with `top`."""
        groups = [
            (key, len(group.strip), self._allowances(group, step))
            for key, group in self._reached(view)
        ]

        def split(guess: LargeGuess) -> list[GroupGuess]:
            given = {group[:2]: group for group in guess.groups}
            return [given.get(key, GroupGuess(*key, ())) for key, _, _ in groups]

        def with_relevant(relevant: tuple[int, ...]) -> Choices[LargeGuess]:
            hard = [(at, itself) for at in (None, *relevant) for itself in (False, True)]
            return choices.product(
                (self._group_guesses(*group, choices.listed(hard)) for group in groups),
                lambda *picks: LargeGuess(relevant, tuple(pick for pick in picks if pick.slots)),
                split,
            )

        if top is None:
            return with_relevant(())
        below = [size_class for size_class in self._classes(view, floor) if size_class < top]
        return choices.union(
            choices.expand(
                choices.subsets(below, count),
                lambda others: with_relevant((*others, top)),
                lambda guess: guess.relevant[:-1],
            )
            for count in range(min(len(below) + 1, self._most_slots))
        )

    def _reached(self, view: Cell) -> Iterator[tuple[_Key, Group]]:
        return ((key, group) for key, (at, group) in self._groups.items() if at.reach(view))

    def _classes(self, view: Cell, floor: float) -> list[int]:
        """The size classes that a hard job can have; the only job of a group is easy."""
        crowded = (group for _, group in self._reached(view) if len(group.strip) > 1)
        classes = {at for group in crowded for at in group.size_class.tolist() if at > floor}
        return sorted(classes) if self._most_slots else []

    def _allowances(self, group: Group, step: float) -> Choices[_Allowance]:
        budgets = slot_budgets(self._problem, group.strip, step).tolist()
        return choices.listed(
            [(prefix, budget) for prefix, row in enumerate(budgets, 1) for budget in sorted({*row})]
        )

    def _group_guesses(
        self, key: _Key, members: int, allowances: Choices[_Allowance], hard: Choices[_Replacement]
    ) -> Choices[GroupGuess]:
        def with_counts(count: int, easy: int) -> Choices[GroupGuess]:
            factors = (
                choices.tuples([allowances] * count),
                choices.subsets(range(count), easy),
                choices.subsets(range(min(count**2, members)), easy),  # J_high is no larger
                choices.tuples([hard] * (count - easy)),
            )
            return choices.product(factors, partial(_join_slots, key), _split_slots)

        # A job is only hard if `count` others are longer.
        return choices.union(
            with_counts(count, easy)
            for count in range(min(members, self._most_slots) + 1)
            for easy in range(0 if count < members else count, count + 1)
        )


def _join_slots(
    key: _Key,
    allowances: tuple[_Allowance, ...],
    easy: tuple[int, ...],
    ranks: tuple[int, ...],
    replacements: tuple[_Replacement, ...],
) -> GroupGuess:
    """The slots at the positions `easy` take the `ranks`, and the others the `replacements`."""
    rank_of, remaining = dict(zip(easy, ranks, strict=True)), iter(replacements)
    slots = (
        Slot(*allowance, rank_of[at], None, False)
        if at in rank_of
        else Slot(*allowance, None, *next(remaining))
        for at, allowance in enumerate(allowances)
    )
    return GroupGuess(*key, tuple(slots))


def _split_slots(guess: GroupGuess) -> list[tuple[object, ...]]:
    ranks = {at: slot.rank for at, slot in enumerate(guess.slots) if slot.rank is not None}
    allowances = tuple((slot.prefix, slot.budget) for slot in guess.slots)
    hard = tuple((slot.size_class, slot.itself) for slot in guess.slots if slot.rank is None)
    return [allowances, tuple(ranks), tuple(ranks.values()), hard]


def _known(value: float) -> int | None:
    return None if math.isnan(value) else int(value)
