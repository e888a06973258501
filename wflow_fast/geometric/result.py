"""What `geometric.solve` returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from wflow_fast.geometric.first_pass import PrefixTable, selection_of
from wflow_fast.geometric.reduction import Reduction, layout_of
from wflow_fast.model.result import Result
from wflow_kernels.support.jobs import Flags, Ints


@dataclass(frozen=True, kw_only=True)
class GeometricResult(Result):
    """A result, with the covering problem and the selection of the paper's first pass."""

    paper_objective: int | float  # of that pass's schedule; never below the objective
    covering_cost: int | float  # of the selection; without breaks, never below `paper_objective`
    truncated: bool  # whether the width or the time limit cut its search
    enumeration: Literal["full", "seeded"] | None  # of the guesses, for family="polynomial"
    reduction: Reduction  # under the best offsets of each busy period
    _prefix_table: PrefixTable = field(repr=False, compare=False)

    @cached_property
    def prefixes(self) -> Ints:
        """The number of selected rectangles in each of ``reduction.strips``."""
        return selection_of(self._prefix_table, layout_of(self.reduction).problem.strips)

    @cached_property
    def selection(self) -> Flags:
        """Whether each of ``reduction.rectangles`` is selected."""
        return layout_of(self.reduction).flags(self.prefixes)
