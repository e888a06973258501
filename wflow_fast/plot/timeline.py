"""The Gantt chart."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, to_rgb
from matplotlib.patches import Patch

from wflow_fast.errors import InputError
from wflow_fast.model.arrays import in_seconds
from wflow_fast.model.feasibility import time_column
from wflow_fast.model.instance import Instance, core_of
from wflow_fast.model.result import Result
from wflow_fast.model.schedule import Schedule, stated_completion
from wflow_fast.plot.axes import (
    BLUE,
    GREY,
    ORANGE,
    axes_or_new,
    coordinates,
    draw_bars,
    job_axis,
    legend_above,
    plain,
    time_axis,
)
from wflow_kernels.support.jobs import Floats, Ints

_MOST_ROWS = 200  # with more jobs in view, they share rows
_MOST_BARS = 3000  # on several machines; with more pieces in view, a row shows how busy it is
_MOST_NAMED_ROWS, _LETTERS_ACROSS = 32, 150
_LANES, _SLOTS = 12, 600  # the shared rows, and the slots of time in each
_COLOURS = np.r_[:14, 16:20]  # without the greys, which are for breaks
_BREAK: dict[str, Any] = {"facecolor": GREY, "alpha": 0.3, "linewidth": 0, "zorder": 0.5}


def gantt(
    schedule: Schedule | Result, *, window: tuple[Any, Any] | None = None, ax: Axes | None = None
) -> Axes:
    """When each job waits and when it runs, in all or within a `window` of two times.

    With more than 200 jobs in view, those of similar weight per processing time share a row, which
    shows how many of them wait and how much of the machine they get.

    On several machines, each has a row with the jobs that it runs. Breaks are grey.
    """
    schedule = schedule.schedule if isinstance(schedule, Result) else schedule
    if not isinstance(schedule, Schedule):
        raise InputError(f"gantt takes a Schedule or a Result, not {type(schedule).__name__}")
    instance = schedule.instance
    stays = coordinates(instance.release), coordinates(schedule.completion)
    start, end = _limits(instance, stays, window)
    jobs = np.flatnonzero((stays[1] >= start) & (stays[0] <= end))
    ax = axes_or_new(ax)
    if instance.machines > 1:
        keys = [Patch(color=BLUE, label=_draw_machines(ax, schedule, (start, end)))]
    else:
        if len(jobs) <= _MOST_ROWS:
            _draw_jobs(ax, schedule, jobs[np.argsort(stays[0][jobs], kind="stable")], stays)
            labels = "waiting", "running"
        else:
            labels = _draw_lanes(ax, schedule, jobs, stays, (start, end))
        if stated_completion(schedule) is not None:  # the pieces are only one way to meet the times
            labels = labels[0], f"{labels[1]}, if served in order of completion"
        keys = [Patch(color=ORANGE, label=labels[0]), Patch(color=BLUE, label=labels[1])]
    legend_above(ax, keys + _draw_breaks(ax, instance, (start, end)))
    time_axis(ax, instance, start, end)
    return ax


def _draw_breaks(ax: Axes, instance: Instance, limits: tuple[float, float]) -> list[Patch]:
    """Shade the rows of the machines that stop, or all rows of one. Returns the legend's key."""
    core, (bottom, top) = core_of(instance), ax.get_ylim()
    edges, stopped = coordinates(core.units.times(core.downtime.times)), core.downtime.stopped[:-1]
    shown = (stopped > 0) & (edges[1:] > limits[0]) & (edges[:-1] < limits[1])
    if not shown.any():
        return []
    left, right, up = edges[:-1][shown], edges[1:][shown], instance.machines - stopped[shown]
    high, low = np.where(up > 0, up - 0.5, top), np.full(len(up), bottom)
    corners = np.array([[left, low], [right, low], [right, high], [left, high]])
    ax.add_collection(PolyCollection(list(corners.transpose(2, 0, 1)), **_BREAK), autolim=False)
    return [Patch(label="break", **_BREAK)]


def _limits(instance: Instance, stays: tuple[Floats, Floats], window: Any) -> tuple[float, float]:
    if window is None:
        start, end = (stays[0].min(), stays[1].max()) if len(instance) else (0.0, 1.0)
        return start, max(end if end > start else start + 1, start + 1e-12 * abs(start))
    times = time_column(instance, "window", window, lambda name, at: f"{name}[{at}]").values
    if len(times) != 2 or not np.less(*coordinates(times)):
        raise InputError(f"window must be an earlier and a later time, not {window!r}")
    return tuple(coordinates(times))


def _draw_jobs(ax: Axes, schedule: Schedule, jobs: Ints, stays: tuple[Floats, Floats]) -> None:
    row_of = np.full(len(schedule.instance), -1)
    row_of[jobs] = np.arange(len(jobs))
    shown = row_of[schedule.job] >= 0
    pieces = coordinates(schedule.start[shown]), coordinates(schedule.end[shown])
    draw_bars(ax, row_of[jobs], [times[jobs] for times in stays], 0.3, color=ORANGE, linewidth=0)
    # The outline keeps a piece visible that is shorter than a pixel.
    draw_bars(ax, row_of[schedule.job[shown]], pieces, 0.8, color=BLUE, linewidth=0.4)
    job_axis(ax, schedule.instance, jobs)
    ax.set_ylim(max(len(jobs), 1) - 0.4, -0.6)


def _draw_machines(ax: Axes, schedule: Schedule, limits: tuple[float, float]) -> str:
    """Returns the legend."""
    instance, starts, ends = (
        schedule.instance,
        coordinates(schedule.start),
        coordinates(schedule.end),
    )
    shown = (ends > limits[0]) & (starts < limits[1])
    job, machine, spans = schedule.job[shown], schedule.machine[shown], (starts[shown], ends[shown])
    count = instance.machines
    if count > _MOST_ROWS:  # those that never run would leave no room for the others
        count = int(schedule.machine.max(initial=0)) + 1
    if len(job) > _MOST_BARS:
        each = -(-count // _MOST_ROWS)
        busy = _presence(machine // each, spans, limits, -(-count // each)) / each
        shades = LinearSegmentedColormap.from_list("busy", ["white", BLUE])
        extent = (*limits, len(busy) * each - 0.5, -0.5)
        ax.imshow(
            busy, shades, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="nearest"
        )
        legend = "running (shade: share of the time)"
    else:
        colours = colormaps["tab20"](_COLOURS[job % len(_COLOURS)])
        draw_bars(ax, machine, spans, 0.8, facecolor=colours, edgecolor="white", linewidth=0.3)
        _name_pieces(ax, instance, (job, machine), np.clip(spans, *limits), limits)
        legend = "running (colour: job)"
    if stated_completion(schedule) is not None:
        legend += ", in one way that meets the completion times"
    ax.set_yticks(np.arange(0, count, -(-count // _MOST_NAMED_ROWS)))
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(count - 0.4, -0.6), ylabel="machine")
    return legend


def _name_pieces(
    ax: Axes,
    instance: Instance,
    pieces: tuple[Ints, Ints],
    spans: Floats,
    limits: tuple[float, float],
) -> None:
    """Write its job on each piece that is wide enough."""
    if instance.machines <= _MOST_NAMED_ROWS:
        for job, machine, start, end in zip(*pieces, *spans, strict=True):
            name = plain(job if instance.ids is None else instance.ids[job])
            if (end - start) * _LETTERS_ACROSS > (len(name) + 1) * (limits[1] - limits[0]):
                ax.text((start + end) / 2, machine, name, ha="center", va="center", size="x-small")


def _draw_lanes(
    ax: Axes,
    schedule: Schedule,
    jobs: Ints,
    stays: tuple[Floats, Floats],
    limits: tuple[float, float],
) -> tuple[str, str]:
    """Draw each lane as a curve of waiting jobs over a strip of running ones; give their labels."""
    lane_of, names = _lanes(schedule.instance, jobs)
    pieces = coordinates(schedule.start), coordinates(schedule.end)
    running = _presence(lane_of[schedule.job], pieces, limits)[: len(names)]
    waiting = (_presence(lane_of, stays, limits)[: len(names)] - running).clip(0)
    most, edges = max(waiting.max(), 1e-9), np.linspace(*limits, _SLOTS + 1)
    strip = np.empty((1, _SLOTS, 4))
    strip[..., :3] = to_rgb(BLUE)
    for lane in range(len(names)):
        # Square roots, since a few lanes usually hold most of the waiting.
        heights = lane + 0.2 - 0.68 * np.sqrt(waiting[lane] / most)
        ax.stairs(heights, edges, baseline=lane + 0.2, fill=True, color=ORANGE, linewidth=0)
        strip[..., 3] = np.sqrt(running[lane].clip(0, 1))
        extent = (*limits, lane + 0.45, lane + 0.2)
        ax.imshow(strip.copy(), extent=extent, aspect="auto", interpolation="nearest")
    ax.set_yticks(np.arange(len(names)) + 0.25, names, fontsize="small")
    ax.tick_params(axis="y", length=0)
    ax.set(ylim=(len(names) - 0.45, -0.55), ylabel=f"{len(jobs):,} jobs, by weight / processing")
    return f"waiting (height: up to {most:,.1f} jobs)", "running (shade: share of the machine)"


def _lanes(instance: Instance, jobs: Ints) -> tuple[Ints, list[str]]:
    """The lane of each job (`_LANES` if it is not shown), and the lanes' names; densest first."""
    sizes = in_seconds(core_of(instance).columns[1])
    jobs = jobs[sizes[jobs] > 0]
    with np.errstate(over="ignore"):
        density = instance.weight[jobs] / sizes[jobs]
    ranked = np.sort(density)
    floors = np.unique(ranked[np.arange(_LANES) * len(jobs) // _LANES]) if len(jobs) else [0.0]
    lane_of = np.full(len(instance), _LANES)
    lane_of[jobs] = len(floors) - np.searchsorted(floors, density, "right")
    return lane_of, [f"from {floor:.3g}" for floor in floors[::-1]]


def _presence(
    lane: Ints, spans: tuple[Floats, Floats], limits: tuple[float, float], lanes: int = _LANES + 1
) -> Floats:
    """For each lane and slot of time, the mean number of `spans` that cover it."""
    width = _SLOTS + 2
    steps = np.zeros(lanes * width)
    for times, sign in zip(spans, (1, -1), strict=True):
        part, slot = np.modf(((times - limits[0]) / (limits[1] - limits[0])).clip(0, 1) * _SLOTS)
        cell = lane * width + slot.astype(np.int64)
        steps += sign * np.bincount(cell, 1 - part, len(steps))
        steps += sign * np.bincount(cell + 1, part, len(steps))
    return steps.reshape(-1, width).cumsum(axis=1)[:, :_SLOTS]
