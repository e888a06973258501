"""The small jobs of one cell (Section 5.1): their guess, its selection, and all their guesses."""

import bisect
import itertools
import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.geometric.polynomial import choices
from wflow_fast.geometric.polynomial.choices import Choices, Step
from wflow_fast.geometric.polynomial.guess import HIGHEST, Cell, DensityPair, SizeGuess, SmallGuess
from wflow_fast.geometric.polynomial.strips import Catalogue, Columns, grouped, run_starts
from wflow_kernels.geometric.greedy import ABSENT, Budgets, Bundles, greedy_select
from wflow_kernels.polynomial.small import (
    Costs,
    Smoothing,
    bundle_costs,
    greedy_increase,
    smooth_budgets,
)
from wflow_kernels.support.jobs import Floats, Ints

_Phase = tuple[int, tuple[float, ...]]  # one column of a SizeGuess: its critical row and budgets


class _Types:
    """The small strips of one size, in bundles by increasing density pair."""

    def __init__(self, catalogue: Catalogue, strips: Ints) -> None:
        self.problem, self.parameters, density, _ = catalogue
        strips = strips[np.lexsort(density[strips].T[::-1])]
        self.columns = Columns.of(self.problem, strips[0])
        self.bundles = Bundles(run_starts(density[strips]), strips)
        self.pairs = [
            DensityPair(first, math.inf if second == ABSENT else second)
            for first, second in density[strips[self.bundles.first[:-1]]].tolist()
        ]

    @cached_property
    def costs(self) -> Costs:
        return bundle_costs(self.problem, self.bundles)

    def pair(self, bundle: int) -> DensityPair:
        return self.pairs[bundle] if bundle < len(self.pairs) else HIGHEST

    def window(self, lower: DensityPair, upper: DensityPair) -> tuple[int, int]:
        """The first bundle from `lower` on, and the first from `upper` on."""
        return bisect.bisect_left(self.pairs, lower), bisect.bisect_left(self.pairs, upper)

    def rounded_budgets(
        self, reference: Ints, critical_pairs: set[DensityPair], budget: Fraction
    ) -> Floats:
        """B_small^round(C, τ, s′). The smoothing starts afresh at every critical pair."""
        restarts = np.zeros(len(self.pairs) + 1, bool)
        restarts[[bisect.bisect_left(self.pairs, pair) for pair in critical_pairs]] = True
        inverse, ladder = self.parameters.inverse, self.parameters.ladder
        own_decay = 1 / (4 * inverse)
        smoothing = Smoothing(float(budget), own_decay / self.parameters.branching**8, own_decay)
        smoothed = smooth_budgets(self.problem, self.bundles, reference, restarts[:-1], smoothing)
        rounded = ladder[np.searchsorted(ladder, np.floor(smoothed))]
        return _clamp(rounded, self.costs.cheapest, np.minimum(self.costs.total, _floor(budget)))

    def select(self, guess: SizeGuess, window: tuple[int, int], share: float) -> Ints:
        """GreedySelectSmall on the bundles in `window`, as (strip, prefix) rows."""
        (low, high), size, phases = window, self.columns.size, len(guess.critical)
        _, dearest, total = (costs[low:high, size - phases :] for costs in self.costs)
        amounts = np.array(guess.budgets, float)
        if share:
            # The extra budget must be able to buy any job, or it might never be spent.
            critical = np.arange(high - low)[:, None] == guess.critical
            amounts = np.where(critical, np.maximum(amounts + share, dearest), amounts)
        budgets = Budgets(
            np.arange(high - low + 1) * phases,
            np.tile(np.arange(size, size - phases, -1), high - low),
            np.minimum(amounts, total)[:, ::-1].flatten(),
        )
        first = self.bundles.first[low : high + 1]
        bundles = Bundles(first - first[0], self.bundles.strip[first[0] : first[-1]])
        prefixes = greedy_select(self.problem, bundles, budgets, 1 / self.parameters.inverse)
        return np.column_stack([bundles.strip, prefixes])

    def guesses(self, reach: int, window: tuple[int, int], budget: Fraction) -> Choices[SizeGuess]:
        """Every critical bundle and every sequence of budgets, for each prefix from `reach` on."""

        def assemble(*phases: _Phase) -> SizeGuess:
            critical, columns = zip(*phases, strict=True)
            return SizeGuess(self.columns.size, critical, tuple(zip(*columns, strict=True)))

        def split(guess: SizeGuess) -> list[_Phase]:
            return list(zip(guess.critical, zip(*guess.budgets, strict=True), strict=True))

        phases = (self._phases(at, window, budget) for at in range(reach - 1, self.columns.size))
        return choices.product(phases, assemble, split)

    def _phases(self, column: int, window: tuple[int, int], budget: Fraction) -> Choices[_Phase]:
        steps = [self._steps(bundle, column, budget) for bundle in range(*window)]
        fall = 8 * self.parameters.inverse * self.parameters.branching**8

        def phases(critical: int, unlimited: int) -> Choices[_Phase]:
            return choices.product(
                [choices.bounded_drops(steps[unlimited:], _floor(budget), fall)],
                lambda rest: (critical, (math.inf,) * unlimited + rest),
                lambda phase: [phase[1][unlimited:]],
            )

        inside = [phases(row, row) for row in range(len(steps))]
        below = [phases(-1, 0)] if window[0] else []
        return choices.union([*below, *inside, phases(-1, len(steps))])

    def _steps(self, bundle: int, column: int, budget: Fraction) -> list[Step]:
        """The distinct budgets, each with the range of the ladder that is clamped to it."""
        ladder, (cheapest, _, total) = self.parameters.ladder, self.costs
        most = np.minimum(total[bundle, column], _floor(budget))
        values, first = np.unique(_clamp(ladder, cheapest[bundle, column], most), return_index=True)
        edges = [0.0, *ladder[first[1:] - 1].tolist(), math.inf]
        ranges = zip(values.tolist(), itertools.pairwise(edges), strict=True)
        return [Step(value, low, high) for value, (low, high) in ranges]


def _floor(budget: Fraction) -> float:
    return float(math.floor(budget))


def _clamp(budgets: Floats, cheapest: Floats, most: Floats) -> Floats:
    """A solution spends at most `most`, and nothing if it cannot afford the `cheapest` job."""
    budgets = np.minimum(budgets, most)
    return np.where(budgets < cheapest, 0.0, budgets)


class _Plan(NamedTuple):
    """What a solution decides for the strips of one size."""

    types: _Types
    critical: Ints
    budgets: Floats


class SmallSolution:
    """The critical pairs and rounded budgets with which a cell dominates the reference."""

    def __init__(self, plans: list[_Plan]) -> None:
        self._plans = plans

    def critical_pairs(self) -> dict[tuple[int, int], DensityPair]:
        """γ(C, s, s′) for each size s that occurs."""
        return {
            (types.columns.size, prefix): types.pair(bundle)
            for types, critical, _ in self._plans
            for prefix, bundle in enumerate(critical.tolist(), 1)
        }

    def lower(self, view: Cell) -> DensityPair:
        """σ⁻ for the paths through `view`, two levels down."""
        reached = self._reached(view)
        pairs = (plan.types.pair(plan.critical[reach - 1]) for plan, reach in reached)
        return min(pairs, default=HIGHEST)

    def guess(self, view: Cell, lower: DensityPair, upper: DensityPair) -> SmallGuess:
        """What the paths through `view` must know of the types between the bounds."""
        sizes = []
        for (types, critical, budgets), reach in self._reached(view):
            low, high = types.window(lower, upper)
            if low < high:
                rows = critical[reach - 1 :]
                rows = np.where((low <= rows) & (rows < high), rows - low, -1)
                table = tuple(map(tuple, budgets[low:high, reach - 1 :].tolist()))
                sizes.append(SizeGuess(types.columns.size, tuple(rows.tolist()), table))
        return SmallGuess(lower, upper, tuple(sizes))

    def _reached(self, view: Cell) -> Iterator[tuple[_Plan, int]]:
        return ((plan, reach) for plan in self._plans if (reach := plan.types.columns.reach(view)))


class SmallJobs:
    """The strips of a cell whose first rectangle costs at most δ·B_round."""

    def __init__(self, catalogue: Catalogue, strips: Ints) -> None:
        self.strips = strips
        by_size = grouped(strips, catalogue.problem.strips.size[strips]) if len(strips) else ()
        self._sizes = [_Types(catalogue, members) for _, members in by_size]

    def dominate(self, reference: Ints, budget: Fraction, share: float) -> SmallSolution:
        """Run GreedyIncrease against `reference`, and round its budgets."""
        found = [
            (types, greedy_increase(types.problem, types.bundles, reference, share))
            for types in self._sizes
        ]
        pairs = {types.pair(at) for types, critical in found for at in set(critical.tolist())}
        plans = []
        for types, critical in found:
            budgets = types.rounded_budgets(reference, pairs, budget)
            budgets[np.arange(len(budgets))[:, None] < critical] = math.inf
            plans.append(_Plan(types, critical, budgets))
        return SmallSolution(plans)

    def select(self, guess: SmallGuess, view: Cell, share: float) -> Iterator[Ints]:
        """The (strip, prefix) rows that `guess` selects, in several arrays."""
        sizes = {size.size: size for size in guess.sizes}
        for types, reach in self._reached(view):
            low, high = types.window(guess.lower, guess.upper)
            if low:
                cheap = types.bundles.strip[: types.bundles.first[low]]
                yield np.column_stack([cheap, np.full_like(cheap, reach)])
            if low < high:
                size, phases = sizes.get(types.columns.size), types.columns.size - reach + 1
                rows = () if size is None else (size.critical, *size.budgets)
                if size is None or [len(row) for row in rows] != [phases] * (high - low + 1):
                    raise InputError(
                        f"guess: the small strips of size {types.columns.size} need "
                        f"{high - low} rows of {phases} budgets"
                    )
                yield types.select(size, (low, high), share)

    def lowers(self, view: Cell, upper: DensityPair) -> list[DensityPair]:
        """The values that σ⁻ can take below `upper`, and then `upper` for all the others."""
        pairs = {pair for types, _ in self._reached(view) for pair in types.pairs if pair < upper}
        return [*sorted(pairs), upper]

    def guesses(
        self, view: Cell, lower: DensityPair, upper: DensityPair, budget: Fraction
    ) -> Choices[SmallGuess]:
        """Every guess with these bounds."""
        windows = ((each, at, each.window(lower, upper)) for each, at in self._reached(view))
        sizes = (each.guesses(at, (a, b), budget) for each, at, (a, b) in windows if a < b)
        return choices.product(
            sizes, lambda *picks: SmallGuess(lower, upper, picks), lambda guess: guess.sizes
        )

    def _reached(self, view: Cell) -> Iterator[tuple[_Types, int]]:
        return ((types, reach) for types in self._sizes if (reach := types.columns.reach(view)))
