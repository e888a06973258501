"""The memory of one thread's searches. Pages that a search never reaches cost nothing."""

from typing import NamedTuple

import numpy as np

from wflow_kernels.search.debts import CLASSES, Credits
from wflow_kernels.search.memo import ENTRY, STATE, TALLY
from wflow_kernels.search.outlook import ARRIVAL, BLOCK, FLUID, Future
from wflow_kernels.search.timing import BUCKETS_A_STOP, LAYOUT, Timing
from wflow_kernels.search.trains import MOST_COUPLED
from wflow_kernels.support.clock import STOP
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints, Records

STEP = np.dtype([("before", np.int32), ("job", np.int32)])  # one completion on a trail

# A state has a place in each of two layers, a score, and up to four slots of the table.
STATE_BYTES = 2 * STATE.itemsize + 8 + 16
_ENTRY_BYTES, _STEP_BYTES = 2 * ENTRY.itemsize, STEP.itemsize
_JOB_BYTES_A_CLASS = 8 * 8  # credits take an eighth of the memory at most


class Memory(NamedTuple):
    """Two layers of states, which take turns, and the trails that lead to them."""

    states: Records
    entries: Records
    table: Records
    scores: Floats
    trail: Records
    tally: Records


class Workspace(NamedTuple):
    """Everything that a search writes."""

    memory: Memory
    future: Future
    credits: Credits
    trains: Records
    heap: Ints
    order: Ints  # a priority for each job, which gives the best schedule found


def workspace_bytes(jobs: int, width: int) -> int:
    """The most that `new_workspace` takes for its states, if `memory` sets no limit."""
    return 2 * width * (STATE_BYTES + (_ENTRY_BYTES + _STEP_BYTES) * (jobs + 1))


def most_to_share(memory: int) -> int:
    """A workspace for more jobs than this has fewer credits, which changes what a search finds."""
    return memory // (_JOB_BYTES_A_CLASS * CLASSES)


@kernel
def new_workspace(jobs: int, stops: int, width: int, memory: int) -> Workspace:
    """Room to search up to so many `jobs` and `stops` at up to `width`, in about `memory` bytes."""
    states = max(min(2 * width, memory // (4 * STATE_BYTES)), 2) + 1
    entries = max(min(states * jobs, memory // (2 * _ENTRY_BYTES), 2**31 - 1), 3 * jobs)
    steps = max(min(2 * width * (jobs + 1), memory // (4 * _STEP_BYTES), 2**31 - 1), 4 * jobs)
    slots = 8
    while slots < 2 * states:
        slots *= 2
    layers = Memory(
        np.empty((2, states), STATE),
        np.empty((2, entries), ENTRY),
        np.empty(slots, np.int32),
        np.empty(states, np.float64),
        np.empty(steps, STEP),
        np.empty(5, TALLY)[2:3],  # with cache lines of its own, which no other thread writes
    )
    buckets = np.empty(BUCKETS_A_STOP * (stops + 1), np.int32)
    future = Future(
        np.empty(jobs, ARRIVAL),
        np.empty(jobs, FLUID),
        np.empty(jobs, BLOCK),
        np.empty((jobs >> 6) + 1, np.int64),
        np.empty(((jobs >> 6) + 1, 2), np.int64),
        Timing(np.empty(stops + 1, STOP), buckets, np.zeros(1, LAYOUT)),
    )
    classes = CLASSES
    while classes > 1 and _JOB_BYTES_A_CLASS * classes * jobs > memory:
        classes //= 2
    credits = Credits(np.empty((classes, jobs), np.float64), np.empty(classes, np.int64))
    heap, order = np.empty((jobs, 3), np.int64), np.empty(jobs, np.int64)
    return Workspace(layers, future, credits, np.empty(2 * MOST_COUPLED, ENTRY), heap, order)
