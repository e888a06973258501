"""The cells on the DP's path from the root, and what is known about their columns.

Let B_j be when jobs 1..j would finish on their own. The rays at time a hold exactly when the jobs
that are not selected at a could finish by a. So all that earlier jobs pass on to later ones, in
the column that starts at a, is one number: the *relief* x by which their selected rectangles
shorten the backlog. Job j may go unselected only if x ≥ B_j − a, and selecting it adds p_j.

Relief is capped at what can still matter: the backlog at a, and the backlog at the release of
every job yet to come by a. The second cap is what makes the rule exact; both make entries equal.

To rank entries, relief is rated at the density of the later jobs that a guide schedule leaves
unfinished in that column, since those would have to be selected in its place.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np

from wflow_kernels.support.jit import helper, inline
from wflow_kernels.support.jobs import LIMIT, FloatRows, Ints, Jobs, Records

Record = Any  # one element of a structured array

CELL = np.dtype(
    [
        ("height", np.int64),
        ("start", np.int64),  # of column 0
        ("end", np.int64),
        ("step", np.int64),  # the length of a column
        ("columns", np.int64),
        ("column", np.int64),  # the first that is not yet merged away
        ("now", np.int64),  # the start of the next child
        ("job", np.int64),  # the next to decide
        ("run_end", np.int64),  # the jobs before this one have strips that start at `now`
        ("low", np.int64),  # its table is the entries low..high
        ("high", np.int64),
        ("origins", np.int64),  # the number of distinct reliefs that came in from its parent
        ("rated", np.int64),
    ]
)

COLUMN = np.dtype(
    [
        ("backlog", np.int64),
        ("least", np.int64),  # the least backlog at a release since the column before
        ("weight", np.int64),  # the change in unfinished weight since the column before
        ("work", np.int64),
        ("latest", np.int64),  # the last job released
    ]
)


class Guide(NamedTuple):
    """What the DP knows beforehand."""

    selection: Ints  # a cover in the family; the answer is never dearer
    completion: Ints  # of a good schedule
    busy_until: Ints  # B_j
    paid_from: Ints  # for each strip, when the flow time that a prefix pays for begins


class Path(NamedTuple):
    """One row for the open cell of each height."""

    cells: Annotated[Records, CELL]
    columns: Annotated[Records, COLUMN, 2]
    rates: FloatRows
    caps: Ints  # a single row, for the cell at hand


@inline
def backlog_at_release(jobs: Jobs, guide: Guide, job: int) -> int:
    """The work that is waiting when `job` arrives."""
    return int(guide.busy_until[job] - jobs.processing[job] - jobs.release[job])


@inline
def column_from(cell: Record, time: int) -> int:
    """The first column that starts at or after `time`, which is not before column 0."""
    return int((time - cell["start"] + cell["step"] - 1) // cell["step"])


@inline
def count_unfinished(
    jobs: Jobs, guide: Guide, cell: Record, columns: np.ndarray, change: tuple[int, int, int]
) -> None:
    """Apply a `change` (job, its first column, 1 or -1) to the unfinished jobs of the columns."""
    job, first, sign = change
    weight, work = sign * jobs.weight[job], sign * jobs.processing[job]
    columns[first]["weight"] += weight
    columns[first]["work"] += work
    last = max(column_from(cell, min(guide.completion[job], cell["end"])), first)
    columns[last]["weight"] -= weight
    columns[last]["work"] -= work


@helper
def survey(jobs: Jobs, guide: Guide, cell: Record, path: Path) -> None:
    """Describe the columns of a new cell, and set the caps for the relief that comes in."""
    columns, job = path.columns[cell["height"]], cell["job"]
    for column in range(cell["columns"] + 1):
        columns[column]["weight"] = columns[column]["work"] = 0
    busy_until, cap = guide.busy_until[job] - jobs.processing[job], LIMIT
    for column in range(cell["columns"]):
        time, least = cell["start"] + column * cell["step"], LIMIT
        while job < len(jobs.release) and jobs.release[job] <= time:
            least = min(least, backlog_at_release(jobs, guide, job))
            busy_until = guide.busy_until[job]
            count_unfinished(jobs, guide, cell, columns, (job, column, 1))
            job += 1
        backlog, cap = max(busy_until - time, 0), min(cap, least)
        columns[column]["backlog"], columns[column]["least"] = backlog, least
        columns[column]["latest"] = max(job - 1, cell["job"])
        path.caps[column] = min(cap, backlog)


@helper
def cap_after(jobs: Jobs, guide: Guide, cell: Record, path: Path, job: int) -> None:
    """Set the caps of the remaining columns that are due to `job` and later jobs."""
    columns, first, cap = path.columns[cell["height"]], cell["column"], LIMIT
    for later in range(job, columns[first]["latest"] + 1):
        cap = min(cap, backlog_at_release(jobs, guide, later))
    path.caps[first] = min(cap, columns[first]["backlog"])
    for column in range(first + 1, cell["columns"]):
        cap = min(cap, columns[column]["least"])
        path.caps[column] = min(cap, columns[column]["backlog"])


@helper
def set_rates(jobs: Jobs, cell: Record, path: Path) -> None:
    """Estimate what a unit of relief saves in each remaining column."""
    columns, rates = path.columns[cell["height"]], path.rates[cell["height"]]
    weight = work = 0
    for column in range(cell["column"]):
        weight += columns[column]["weight"]
        work += columns[column]["work"]
    for column in range(cell["column"], cell["columns"]):
        weight += columns[column]["weight"]
        work += columns[column]["work"]
        if work:
            rates[column] = weight / work * cell["step"]
        else:
            job = columns[column]["latest"]
            rates[column] = jobs.weight[job] / jobs.processing[job] * cell["step"]
