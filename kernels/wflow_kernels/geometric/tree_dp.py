"""The DP over the tree of cells (Section 3 of Rohwedder and Wiese), keyed by carried backlog.

A cell takes its children from left to right. It first decides the strips that start at a child,
then hands the child its columns and merges the answers. Each cell is visited once, with all its
origins together, and only if it holds a choice. With unlimited width the result is the cheapest
cover in the family; costs are compared in floating point, which is exact below 2^53.
"""

from typing import Annotated, NamedTuple

import numpy as np

from wflow_kernels.geometric.allowed import EVERY_GUESS, Family
from wflow_kernels.geometric.branch import accept_offers
from wflow_kernels.geometric.entries import (
    DONE,
    STOPPED,
    TABLE_FULL,
    Tables,
    give_back,
    take_vector,
    worth,
)
from wflow_kernels.geometric.merge import hand_down, merge_child
from wflow_kernels.geometric.offers import UNCHANGED, Offers, Step, collect_offers
from wflow_kernels.geometric.relief import (
    Guide,
    Path,
    Record,
    backlog_at_release,
    cap_after,
    column_from,
    count_unfinished,
    set_rates,
    survey,
)
from wflow_kernels.geometric.segments import (
    Problem,
    Strips,
    cell_end,
    fill_lengths,
    segment_length,
)
from wflow_kernels.geometric.trail import NODE, clear, replay
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import LIMIT, Floats, Ints, Jobs, Records
from wflow_kernels.support.stop import is_set

_STRIP, _CHILD, _END = range(3)  # what comes next in a cell


class Task(NamedTuple):
    """What to solve."""

    problem: Problem
    family: Family
    guide: Guide
    stop: Ints


class Scratch(NamedTuple):
    """Small arrays that the walk reuses."""

    lengths: Ints  # of the cells of each height
    later_cap: Ints  # for each job, the cap due to the later ones that start with it
    caps: Ints
    costs: Floats
    hopes: Floats


class Workspace(NamedTuple):
    """All memory of the DP, which allocates none."""

    path: Path
    tables: Tables
    offers: Offers
    nodes: Annotated[Records, NODE]
    scratch: Scratch


@inline
def _strip_start(strips: Strips, job: int, height: int, last_job: int) -> int:
    if job == last_job or strips.first[job] + height >= strips.first[job + 1]:
        return LIMIT
    return int(strips.start[strips.first[job] + height])


@inline
def _has_choice(jobs: Jobs, job: int, end: int) -> bool:
    """Whether one of the jobs from `job` on could finish before `end`; if not, all is selected."""
    while job < len(jobs.release) and jobs.release[job] < end:
        if jobs.release[job] + jobs.processing[job] < end:
            return True
        job += 1
    return False


@inline
def _place(cell: Record, job: int, span: tuple[int, int], anchor: int, step: int) -> None:
    """Give `cell` the columns of length `step` that meet `span`."""
    cell["start"], cell["end"], cell["step"] = span[0] - (span[0] - anchor) % step, span[1], step
    cell["columns"], cell["column"] = column_from(cell, span[1]), 0
    cell["now"], cell["job"], cell["run_end"], cell["rated"] = span[0], job, job, 0


@inline
def _rerate(jobs: Jobs, cell: Record, path: Path, tables: Tables) -> None:
    set_rates(jobs, cell, path)
    live = slice(cell["column"], cell["columns"])
    rates = path.rates[cell["height"], live]
    for at in range(cell["low"], cell["high"]):
        entry = tables.entries[at]
        entry["value"] = worth(tables.vectors[entry["vector"], live], rates, tables.products)
    cell["rated"] = 1


@inline
def _take_strip(task: Task, space: Workspace, cell: Record) -> Step:
    """Describe the strip of the cell's next job, and move past it."""
    (jobs, _, strips), (rules, options, _) = task.problem, task.family
    _, later_cap, caps, costs, hopes = space.scratch
    job = cell["job"]
    cell["job"] += 1
    strip, work = strips.first[job] + cell["height"], jobs.processing[job]
    size, live = strips.size[strip], slice(cell["column"], cell["columns"])
    shared_caps, rates = space.path.caps[live], space.path.rates[cell["height"], live]
    paid_from, stop = task.guide.paid_from[strip], strips.stop[strip]
    cap, length, waited = later_cap[job], float(cell["step"]), float(cell["now"] - paid_from)
    weight = float(jobs.weight[job]) if paid_from < stop else 0.0
    for column in range(size):
        caps[column] = min(shared_caps[column], cap)
        costs[column] = weight * (waited + np.int32(column) * length)
    costs[0], costs[size] = 0.0, weight * (stop - paid_from)
    first, last, slot, closes = 0, 0, -1, False
    if len(rules) and rules[strip]["last"]:
        rule = rules[strip]
        first, last, slot, closes = rule["first"], rule["last"], rule["slot"], rule["closes"]
    elif weight and jobs.release[job] + work < stop:  # or it takes everything
        hope = 0.0
        for column in range(size - 1, -1, -1):
            most = min(work, caps[column]) * rates[column] - (costs[column + 1] - costs[column])
            hope = hopes[column] = most + hope if hope > 0 else most
    # A strip that costs nothing is taken whole, as in GreedySelect.
    excess = task.guide.busy_until[job] - cell["now"] if weight else LIMIT
    guided, allowed = task.guide.selection[strip], options[first:last]
    return Step(
        strip, work, excess, guided, slot, closes, allowed, caps[:size], rates, costs, hopes
    )


@inline
def _decide_strip(task: Task, space: Workspace, cell: Record) -> int:
    step = _take_strip(task, space, cell)
    count = collect_offers(step, cell, space.tables, space.offers)
    if count < 0:
        return DONE if count == UNCHANGED else TABLE_FULL
    kept = space.offers.kept[:count]
    return accept_offers(step, cell, space.tables, kept, space.nodes, task.stop)


@inline
def _open_run(jobs: Jobs, guide: Guide, cell: Record, path: Path, later_cap: Ints) -> None:
    """Prepare for the strips that start at ``cell["now"]``."""
    cell["column"], cap = column_from(cell, cell["now"]), LIMIT
    for job in range(cell["run_end"] - 1, cell["job"] - 1, -1):
        later_cap[job] = cap
        cap = min(cap, backlog_at_release(jobs, guide, job))
        count_unfinished(jobs, guide, cell, path.columns[cell["height"]], (job, cell["column"], -1))
    cap_after(jobs, guide, cell, path, cell["run_end"])


@inline
def _open_root(task: Task, space: Workspace, period: int) -> int:
    """Start one table for the whole period, and return its height."""
    (jobs, grid, strips), tables = task.problem, space.tables
    job, end = grid.first[period], grid.end[period]
    fill_lengths(grid, period, end - jobs.release[job], space.scratch.lengths)
    height = strips.first[job + 1] - strips.first[job] - 1
    root, step = space.path.cells[height], segment_length(space.scratch.lengths, height)
    _place(root, job, (jobs.release[job], end), grid.anchor[period], step)
    root["low"], root["high"], root["origins"] = 0, 1, 1
    survey(jobs, task.guide, root, space.path)
    entry = tables.entries[0]
    entry["cost"] = entry["value"] = entry["outside"] = entry["origin"] = entry["trail"] = 0
    entry["guided"], entry["vector"] = 1, take_vector(tables)
    vector = tables.vectors[entry["vector"]]
    for column in range(root["columns"]):
        vector[column] = 0
    for word in range(len(vector) - task.family.slots, len(vector)):
        vector[word] = EVERY_GUESS
    clear(space.nodes)
    return int(height)


@inline
def _advance(task: Task, space: Workspace, cell: Record, period: int) -> int:
    """Move to what comes next in `cell`, and prepare it."""
    (jobs, grid, strips), path, lengths = task.problem, space.path, space.scratch.lengths
    anchor, last_job = grid.anchor[period], grid.first[period + 1]
    job, height = cell["job"], cell["height"]
    if job < cell["run_end"]:
        return _STRIP
    while cell["now"] < cell["end"] and job < last_job and jobs.release[job] < cell["end"]:
        while _strip_start(strips, cell["run_end"], height, last_job) == cell["now"]:
            cell["run_end"] += 1
        if job < cell["run_end"]:
            _open_run(jobs, task.guide, cell, path, space.scratch.later_cap)
            cell["rated"] = 0
            return _STRIP
        now = cell["now"] = max(cell["now"], jobs.release[job])
        if height:
            end = cell["now"] = cell_end(now, anchor, lengths[height - 1], cell["end"])
            if _has_choice(jobs, job, end):
                child = path.cells[height - 1]
                _place(child, job, (now, end), anchor, segment_length(lengths, height - 1))
                survey(jobs, task.guide, child, path)
                return _CHILD
    return _END


@inline
def _close_root(root: Record, tables: Tables, nodes: np.ndarray, selection: Ints) -> None:
    """Write the choices of the cheapest entry to `selection`."""
    entries, best = tables.entries, 0
    for at in range(root["high"]):
        give_back(tables, entries[at]["vector"])
        if entries[at]["cost"] < entries[best]["cost"]:
            best = at
    replay(nodes, entries[best]["trail"], selection)


@kernel
def cover_periods(task: Task, space: Workspace, periods: Ints, selection: Ints) -> tuple[int, int]:
    """Solve these busy `periods`; `selection` starts as a copy of the guide's.

    Returns a status of entries.py, and how many periods are solved. The counters note whether the
    width cut anything. Unless the status is DONE, `space` is spent.
    """
    (path, tables, offers, nodes, _), stop = space, task.stop
    for solved in range(len(periods)):
        period = periods[solved]
        root = height = _open_root(task, space, period)
        while True:
            if is_set(stop):
                return STOPPED, solved
            cell = path.cells[height]
            event = _advance(task, space, cell, period)
            if event != _END and not cell["rated"]:
                _rerate(task.problem.jobs, cell, path, tables)
            if event == _STRIP:
                status = _decide_strip(task, space, cell)
            elif event == _CHILD:
                child, rates = path.cells[height - 1], path.rates[height]
                status = hand_down(cell, child, tables, rates, path.caps)
                height -= 1
            elif height < root:
                height += 1
                status = merge_child(path.cells[height], cell, tables, offers.kept, nodes, stop)
            else:
                break
            if status != DONE:
                return status, solved
        _close_root(path.cells[root], tables, nodes, selection)
    return DONE, len(periods)
