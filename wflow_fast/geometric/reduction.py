"""The covering problem (IP2) of an instance, written out for researchers."""

from dataclasses import asdict
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from wflow_fast.errors import InfeasibleError, InputError, whole_number
from wflow_fast.geometric.bundles import powers_of
from wflow_fast.geometric.grid import (
    Shape,
    anchor_of_shift,
    horizons,
    random_offsets,
)
from wflow_fast.geometric.layout import Layout, within_limit
from wflow_fast.geometric.reconstruction import meet_deadlines
from wflow_fast.model.instance import Instance, core_of, without_breaks
from wflow_fast.model.schedule import Schedule, schedule_from_ticks
from wflow_fast.pickles import Pickled, State
from wflow_kernels.dispatch.periods import period_starts, total
from wflow_kernels.dispatch.ratio import wsrpt
from wflow_kernels.geometric.coverage import find_violation
from wflow_kernels.geometric.greedy import bundle_labels, densities
from wflow_kernels.geometric.rays import crossed_rectangles
from wflow_kernels.geometric.segments import cell_starts, covering_costs
from wflow_kernels.support.jobs import Ints


class Cells(NamedTuple):
    """The cells that own rectangles, clipped to their busy period. Leaves have height 0."""

    height: Ints
    start: Ints
    end: Ints


class Strips(NamedTuple):
    """The rectangles of one job in one cell, R(j, C), of which a solution takes a prefix."""

    job: Ints  # the input index
    row: Ints  # the job's position in the order of release
    cell: Ints
    start: Ints
    end: Ints
    step: Ints  # the length of each rectangle; the busy period may cut the last one short
    size: Ints  # the number of rectangles
    type: Ints  # equal for the strips of one cell that have the same type


class Rectangles(NamedTuple):
    """All rectangles, by row and then by time."""

    job: Ints
    row: Ints
    strip: Ints
    start: Ints
    end: Ints
    capacity: Ints
    cost: NDArray[Any]  # int64, or Python integers where that is too small


class Rays(NamedTuple):
    """The ray of the interval [start, time] crosses `row` and all later rows at `time`."""

    row: Ints
    start: Ints
    time: Ints
    demand: Ints


class Violation(NamedTuple):
    """A ray whose selected rectangles have a capacity of `covered`, below its `demand`."""

    row: int
    start: int
    time: int
    demand: int
    covered: int


class Reduction(Pickled):
    """Select rectangles of least cost whose capacities cover the demand of every ray.

    Made by `reduce`. Each table is built when it is first read. Times are integer ticks since the
    earliest release; `times` converts them. A selection is one flag for each rectangle.
    """

    def __init__(self, instance: Instance, shape: Shape, offsets: tuple[Ints, Ints]) -> None:
        self.instance = instance
        self.epsilon = shape.epsilon
        self.branching = shape.branching
        self._layout = Layout(core_of(instance).jobs, shape, offsets)

    def __repr__(self) -> str:
        return (
            f"Reduction({len(self.instance)} jobs, epsilon={self.epsilon:.4g}, "
            f"branching={self.branching})"
        )

    def times(self, ticks: ArrayLike) -> NDArray[Any]:
        """Instants in the units of the instance."""
        return core_of(self.instance).units.times(np.asarray(ticks, np.int64))

    @property
    def cells(self) -> Cells:
        """The cells that own rectangles, by height and then by time."""
        return self._cell_table[0]

    @cached_property
    def strips(self) -> Strips:
        """The rectangles in arithmetic form, which is small for any horizon."""
        problem, order = self._layout.problem, core_of(self.instance).order
        _, row, start, end, step, size = problem.strips
        powers = powers_of(self._layout.shape.inverse)
        types = bundle_labels(problem, densities(problem, powers), powers)
        job = row if order is None else order[row]
        # Copies, since kernels trust the originals.
        columns = (job, row, self._cell_table[1], start, end, step, size, types)
        return Strips(*(column.copy() for column in columns))

    @cached_property
    def rectangles(self) -> Rectangles:
        """Every rectangle, with its capacity and cost."""
        (release, processing, weight), _, strips = self._layout.problem
        strip, position = self._layout.positions
        row, order = strips.job[strip], core_of(self.instance).order
        start = strips.start[strip] + position * strips.step[strip]
        end = np.minimum(start + strips.step[strip], strips.stop[strip])
        paid = end - np.where(position == 0, release[row], start)
        fits = (weight[row] <= np.iinfo(np.int64).max // paid).all()
        cost = weight[row].astype(np.int64 if fits else object) * paid
        job = row if order is None else order[row]
        return Rectangles(job, row, strip.copy(), start, end, processing[row], cost)

    @cached_property
    def rays(self) -> Rays:
        """The rays that no other ray implies, by time."""
        row, _, time, demand = self._layout.ray_table.copy()
        return Rays(row, self._layout.problem.jobs.release[row], time, demand)

    def model(self) -> dict[str, Any]:
        """The arguments of ``scipy.optimize.milp``, with one binary variable for each rectangle.

        The first constraint has a row for each ray, and the second keeps selections to prefixes.
        """
        from scipy.optimize import Bounds, LinearConstraint  # here, since SciPy is slow to import
        from scipy.sparse import csr_array, eye_array

        rectangles, rays = self.rectangles, self._layout.ray_table
        count = len(rectangles.job)
        first = np.concatenate([[0], np.cumsum(rays[1] - rays[0] + 1)])
        crossed = np.empty(within_limit(first[-1], "matrix entries"), np.int64)
        crossed_rectangles(self._layout.problem.strips, self._layout.first_rectangle, rays, crossed)
        capacity = rectangles.capacity[crossed].astype(float)
        cover = csr_array((capacity, crossed, first), shape=(rays.shape[1], count))
        later = np.flatnonzero(self._layout.positions[1])
        variables = eye_array(count, format="csr")
        return {
            "c": rectangles.cost.astype(float),
            "constraints": [
                LinearConstraint(cover, lb=rays[3]),
                LinearConstraint(variables[later - 1] - variables[later], lb=0),
            ],
            "integrality": np.ones(count),
            "bounds": Bounds(0, 1),
        }

    def cost(self, selection: ArrayLike) -> int | float:
        """The total cost of the selected rectangles, in the units of the instance."""
        ticks = total(covering_costs(self._layout.problem, self._layout.prefixes(selection)))
        return core_of(self.instance).units.cost(ticks)

    def violated_ray(self, selection: ArrayLike) -> Violation | None:
        """The earliest ray that `selection` does not cover, if there is one."""
        job, time, lacking = find_violation(self._layout.problem, self._layout.prefixes(selection))
        if job < 0:
            return None
        release, processing, _ = self._layout.problem.jobs
        start = int(release[job])
        row = int(np.searchsorted(release, start))
        demand = int(processing[row : np.searchsorted(release, time, "right")].sum()) - time + start
        return Violation(row, start, time, demand, demand - lacking)

    def schedule(self, selection: ArrayLike) -> Schedule:
        """A schedule that costs no more than `selection`, which must cover every ray."""
        if (ray := self.violated_ray(selection)) is not None:
            raise InfeasibleError(f"the selection does not cover every ray: {ray}")
        completion = meet_deadlines(
            self._layout.problem,
            self._layout.prefixes(selection),
            wsrpt(core_of(self.instance).jobs),
        )
        return schedule_from_ticks(self.instance, completion)

    @cached_property
    def _cell_table(self) -> tuple[Cells, Ints]:
        """The cells, and the cell of each strip."""
        strips = self._layout.problem.strips
        height = np.arange(len(strips.job)) - strips.first[strips.job]
        owners = np.stack([height, cell_starts(self._layout.problem), strips.stop])
        cells, index = np.unique(owners, axis=1, return_inverse=True)
        return Cells(*cells), index.ravel()

    def _state(self) -> State:
        (anchor, unit), shape = self._layout.offsets, asdict(self._layout.shape)
        return {"instance": self.instance, "anchor": anchor, "unit": unit} | shape

    def _restore(self, state: State) -> None:
        shape = Shape(state["inverse"], state["branching"], state["units"])
        offsets = np.array(state["anchor"]), np.array(state["unit"])  # writable, for the kernels
        Reduction.__init__(self, state["instance"], shape, offsets)


def layout_of(reduction: Reduction) -> Layout:
    """The inside of a reduction, for the rest of the library."""
    return reduction._layout


def reduce(
    instance: Instance,
    *,
    epsilon: float = 0.5,
    branching: int | None = None,
    offset: tuple[int, int] | None = None,
    seed: int = 0,
) -> Reduction:
    """Reduce `instance` to the covering problem of Rohwedder and Wiese, Section 2.

    Parameters
    ----------
    epsilon
        Rounded down to 1, 1/2 or 1/3. A cell has K = (2/ε)^(1/ε) children.
    branching
        Another K, from 2 to 216. Then ε can be as small as 1/64.
    offset
        The paper's two offsets for every busy period: where the root cell starts, relative to the
        period and so at most 0, and the length of a leaf, below K. By default each period draws
        its own.
    seed
        Seeds that draw.
    """
    shape = Shape.of(epsilon, branching)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    jobs = core_of(without_breaks(instance, "the covering problem")).jobs
    horizon = horizons(jobs, period_starts(jobs))
    if offset is None:
        return Reduction(instance, shape, random_offsets(shape, horizon, rng))
    shift, unit = _checked_offset(offset, shape.branching)
    anchors = [anchor_of_shift(shift, unit, shape.branching, span) for span in horizon.tolist()]
    return Reduction(instance, shape, (np.array(anchors, np.int64), np.full_like(horizon, unit)))


def _checked_offset(offset: object, branching: int) -> tuple[int, int]:
    match offset:
        case (int() | np.integer() as shift, int() | np.integer() as unit) if (
            shift <= 0 < unit < branching
        ):
            return int(shift), int(unit)
    raise InputError(
        f"offset must be two integers, a shift of at most 0 and a leaf length from 1 to "
        f"{branching - 1}, not {offset!r}"
    )
