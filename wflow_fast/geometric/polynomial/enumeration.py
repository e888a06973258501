"""Every guess of a path, counted exactly and built on demand.

Three sequences tie the cells of a path together: the exponents of B_round, σ⁺ and the relevant
size classes. Each can move only a bounded distance in one direction from cell to cell, so it is
monotone once tilted, and that is why the count is polynomial. The walk goes from the last cell to
the root, and remembers the sequences' current values as its state.
"""

from collections.abc import Iterator
from fractions import Fraction
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from wflow_fast.geometric.polynomial import choices
from wflow_fast.geometric.polynomial.choices import Choices
from wflow_fast.geometric.polynomial.guess import (
    LOWEST,
    Cell,
    CellGuess,
    LargeGuess,
    PathGuess,
    SmallGuess,
)
from wflow_fast.geometric.polynomial.large import LargeJobs
from wflow_fast.geometric.polynomial.parameters import Exponent
from wflow_fast.geometric.polynomial.small import SmallJobs
from wflow_fast.geometric.polynomial.tree import Paid, Path, Tree, is_narrow, view_of


class Block(NamedTuple):
    """The guesses of one cell that agree on the three sequences."""

    exponent: Exponent
    small: Choices[SmallGuess]
    large: Choices[LargeGuess]
    paid: Paid  # what they let the parent omit


class Enumeration:
    """The guesses of all paths of a tree. Paths share their work."""

    def __init__(self, tree: Tree) -> None:
        self._tree = tree
        self._exponents = cache(self._find_exponents)
        self._blocks = cache(self._find_blocks)
        self._small, self._large = cache(SmallJobs.guesses), cache(LargeJobs.guesses)

    def guesses(self, cell: Cell) -> Choices[PathGuess]:
        """The guesses of the path to `cell`."""
        path = self._tree.path[cell]

        @cache
        def down_to(depth: int, exponent: Exponent, paid: Paid) -> Choices[PathGuess]:
            parts = []
            for block in self._blocks(path[depth], view_of(path, depth), exponent, paid):
                rest = above(depth, exponent, block.paid) if depth else choices.listed([()])
                factors = choices.listed([exponent]), block.small, block.large, rest
                parts.append(choices.product(factors, partial(_extend, path[depth]), _shorten))
            return choices.union(parts)

        @cache
        def above(depth: int, exponent: Exponent, paid: Paid) -> Choices[PathGuess]:
            parents = self._exponents(path[depth])[exponent]
            return choices.union(down_to(depth - 1, parent, paid) for parent in parents)

        return choices.union(down_to(len(path) - 1, at, Paid()) for at in self._exponents(cell))

    def fewest(self, cell: Cell) -> int:
        """A quick lower bound on their count: each small prefix has a critical pair, or none."""
        richest = max(self._exponents(cell), key=self._tree.parameters.budget)
        small = self._tree.split(cell, richest).small.strips
        return 1 << int(np.unique(self._tree.problem.strips.size[small]).sum())

    def chains(self, cell: Cell) -> Iterator[tuple[Block, ...]]:
        """The same guesses in factored form: each takes any guess from each block of a chain."""
        path = self._tree.path[cell]
        for exponent in self._exponents(cell):
            yield from self._chains(path, len(path) - 1, exponent, Paid())

    def _chains(
        self, path: Path, depth: int, exponent: Exponent, paid: Paid
    ) -> Iterator[tuple[Block, ...]]:
        for block in self._blocks(path[depth], view_of(path, depth), exponent, paid):
            if depth == 0:
                yield (block,)
                continue
            for parent in self._exponents(path[depth])[exponent]:
                for head in self._chains(path, depth - 1, parent, block.paid):
                    yield (*head, block)

    def _find_exponents(self, cell: Cell) -> dict[Exponent, list[Exponent]]:
        """Each exponent that `cell` can have, with those of its parent that allow it."""
        tree, parameters = self._tree, self._tree.parameters
        path, strips = tree.path[cell], tree.strips(cell)
        costs = tree.first_cost[strips]
        spending = [(0, 0)]
        if costs.any():
            spending.append((int(costs[costs > 0].min()), int(tree.full_cost[strips].sum())))
        found: dict[Exponent, list[Exponent]] = {}
        for parent in self._exponents(path[-2]) if len(path) > 1 else [None]:
            most = parameters.budget(parent) * parameters.decay
            least = most * Fraction(parameters.inverse, parameters.inverse + 1)
            allowed: dict[Exponent, None] = {}
            for low, high in spending:
                first, last = parameters.round_up(least + low), parameters.round_up(most + high)
                if first is None or last is None:
                    allowed[None] = None
                else:
                    allowed |= dict.fromkeys(range(first, last + 1))
            for exponent in allowed:
                found.setdefault(exponent, []).append(parent)
        return found

    def _find_blocks(self, cell: Cell, view: Cell, exponent: Exponent, paid: Paid) -> list[Block]:
        parameters, narrow = self._tree.parameters, is_narrow(cell, view)
        _, small, large, step = self._tree.split(cell, exponent)
        # Without small jobs the budget has no say, and all exponents share one object.
        budget = parameters.budget(exponent if len(small.strips) else None)
        return [
            Block(
                exponent,
                self._small(small, view, lower, paid.upper, budget),
                self._large(large, view, paid.floor, top, step),
                paid.above(parameters, lower, top) if narrow else paid,
            )
            for lower in (small.lowers(view, paid.upper) if narrow else [LOWEST])
            for top in large.tops(view, paid.floor)
        ]


def _extend(
    cell: Cell, exponent: Exponent, small: SmallGuess, large: LargeGuess, head: PathGuess
) -> PathGuess:
    return (*head, CellGuess(cell, exponent, small, large))


def _shorten(guess: PathGuess) -> tuple[Exponent, SmallGuess, LargeGuess, PathGuess]:
    return guess[-1].exponent, guess[-1].small, guess[-1].large, guess[:-1]
