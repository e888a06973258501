"""The paper's picture: cells, rectangles, rays and a selection."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from numpy.typing import ArrayLike

from wflow_fast.errors import InputError, whole_number
from wflow_fast.geometric import GeometricResult, Reduction
from wflow_fast.geometric.reduction import layout_of
from wflow_fast.model.instance import core_of
from wflow_fast.plot.axes import (
    BLUE,
    GREY,
    RED,
    axes_or_new,
    coordinates,
    draw_bars,
    job_axis,
    legend_above,
    time_axis,
)
from wflow_kernels.support.jobs import Floats, Ints

_MOST_JOBS, _MOST_RECTANGLES, _MOST_CAPACITIES = 200, 100_000, 40
_CELL: dict[str, Any] = {"facecolor": "#e4e6ea", "edgecolor": GREY, "linewidth": 0.7}
_SPARE: dict[str, Any] = {"facecolor": "#f3f7fc", "edgecolor": "#a9c0dc", "linewidth": 0.5}
_SELECTED: dict[str, Any] = {"facecolor": "#6fa0d8", "edgecolor": BLUE, "linewidth": 0.5}


def covering(
    problem: GeometricResult | Reduction,
    selection: ArrayLike | None = None,
    *,
    rays: int = 12,
    ax: Axes | None = None,
) -> Axes:
    """The covering problem of a few jobs, with the `selection` of a result or of your own.

    Each job has a row of rectangles, under the cells of the grid. A ray needs the selected
    rectangles that it crosses to cover the demand that is written at it. Of the rays, at most
    `rays` are drawn, spread over time and rows.
    """
    reduction = problem.reduction if isinstance(problem, GeometricResult) else problem
    _check(reduction)
    rays, instance = whole_number("rays", rays, 0), reduction.instance
    if selection is None and isinstance(problem, GeometricResult):
        selection = problem.selection
    rectangles, count = reduction.rectangles, len(core_of(instance).jobs.release)
    selected = np.zeros(len(rectangles.row), bool)
    if selection is not None:
        selected = layout_of(reduction).flags(layout_of(reduction).prefixes(selection))
    ax = axes_or_new(ax)
    for shown, style in ((~selected, _SPARE), (selected, _SELECTED)):
        spans = [
            _positions(reduction, ticks[shown]) for ticks in (rectangles.start, rectangles.end)
        ]
        draw_bars(ax, rectangles.row[shown], spans, 0.62, **style)
    top = _draw_cells(ax, reduction, count)
    _draw_rays(ax, reduction, rays, count)
    job_axis(ax, instance, core_of(instance).input_indices())
    time_axis(ax, instance, *_positions(reduction, np.array([0, rectangles.end.max()])))
    if isinstance(problem, GeometricResult) and core_of(problem.schedule.instance).breaks:
        ax.set_xlabel(f"{ax.get_xlabel()}, without the breaks")
    ax.set_ylim(count, top)
    _label_capacities(ax, reduction, count)
    ray = Line2D([], [], color=RED, label="ray, with its demand")
    boxes = {"cell": _CELL, "rectangle": _SPARE, "selected": _SELECTED}
    legend_above(ax, [*(Patch(label=label, **style) for label, style in boxes.items()), ray])
    return ax


def _check(reduction: object) -> None:
    if not isinstance(reduction, Reduction):
        kind = type(reduction).__name__
        raise InputError(f"covering takes what geometric.solve or reduce returns, not {kind}")
    count = len(core_of(reduction.instance).jobs.release)
    if not 0 < count <= _MOST_JOBS or reduction.strips.size.sum() > _MOST_RECTANGLES:
        raise InputError(
            f"the covering picture needs 1 to {_MOST_JOBS} jobs with work to do (here {count:,}) "
            f"and at most {_MOST_RECTANGLES:,} rectangles; use fewer jobs or a larger epsilon"
        )


def _positions(reduction: Reduction, ticks: Ints) -> Floats:
    return coordinates(reduction.times(ticks))


def _draw_cells(ax: Axes, reduction: Reduction, count: int) -> float:
    """Stack the levels above the jobs, with the leaves lowest; return the top of the stack."""
    cells = reduction.cells
    levels = int(cells.height.max()) + 1
    thickness = min(0.04, 0.3 / levels) * (count + 2)
    spans = [_positions(reduction, ticks) for ticks in (cells.start, cells.end)]
    draw_bars(ax, -0.7 - thickness * (cells.height + 0.5), spans, thickness, **_CELL)
    return -0.75 - thickness * levels


def _draw_rays(ax: Axes, reduction: Reduction, most: int, count: int) -> None:
    rays = reduction.rays
    chosen = _sample(rays.time, most)
    times = rays.time[chosen]
    middles = (_positions(reduction, times) + _positions(reduction, times + 1)) / 2
    demands = rays.demand[chosen] * reduction.instance.resolution
    arrow = {"arrowstyle": "-|>", "color": RED, "linewidth": 1.1, "shrinkA": 0, "shrinkB": 0}
    badge = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": RED, "linewidth": 0.8}
    for x, row, demand in zip(middles, rays.row[chosen], demands, strict=True):
        ax.annotate("", (x, count - 0.1), (x, row - 0.45), arrowprops=arrow)
        ax.text(
            x, row - 0.45, f"{demand:.4g}", color=RED, size=8, ha="center", va="center", bbox=badge
        )


def _sample(times: Ints, most: int) -> Ints:
    """Rays at evenly spaced times, and from different rows; `times` are those of all, ascending."""
    if len(times) <= most:
        return np.arange(len(times))
    targets = times[-1] * (np.arange(most) + 0.5) / max(most, 1)
    first = np.unique(np.searchsorted(times, targets).clip(max=len(times) - 1))
    at_that_time = np.searchsorted(times, times[first], "right") - first
    return np.asarray(first + np.arange(len(first)) % at_that_time)


def _label_capacities(ax: Axes, reduction: Reduction, count: int) -> None:
    if count <= _MOST_CAPACITIES:
        sizes = core_of(reduction.instance).jobs.processing * reduction.instance.resolution
        side = ax.secondary_yaxis("right")
        side.set_yticks(range(count), [f"{size:.4g}" for size in sizes], fontsize="small")
        side.tick_params(length=0)
        side.spines["right"].set_visible(False)
        side.set_ylabel("capacity of each rectangle")
