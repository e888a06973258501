"""The near-linear work that every large instance gets, whatever the options."""

from functools import partial

import numpy as np

from wflow_fast.runtime.run import Run
from wflow_fast.solver.knowledge import Knowledge, Work, perform
from wflow_kernels.bounds.layers import bound_by_layers
from wflow_kernels.bounds.survey import grow_forests, open_bounds, open_costs
from wflow_kernels.bounds.tops import list_tops
from wflow_kernels.search.demotion import Effort, demote
from wflow_kernels.search.exact import FIRST_WIDTH
from wflow_kernels.search.tops import search_tops
from wflow_kernels.support.jobs import Ints, Records

TOP_JOBS = 12  # the largest top that this pass searches
_LAYERS = 4
_DEMOTION_EFFORT = 8.0
_TOPS_PER_TASK = 2**12
_OPERATIONS_PER_TOP = 2**15
_MEMORY = 2**24


def open_ledger(knowledge: Knowledge, run: Run) -> None:
    """Give each busy period WSRPT's schedule and the better of the LP and layer bounds."""
    ledger, jobs, forest = knowledge.ledger, knowledge.jobs, knowledge.tops.forest
    works: list[Work] = []
    for block in knowledge.blocks:
        works.append(partial(open_costs, ledger, block, jobs))
        works.append(partial(open_bounds, ledger, block, jobs, forest))
    perform(run, works)

    def complete(block: Ints) -> None:
        bound_by_layers(ledger, block, jobs, _LAYERS, run.stop)
        grow_forests(ledger, block, jobs, forest)

    run.map(complete, knowledge.blocks)


def refine(knowledge: Knowledge, run: Run) -> Records:
    """Search the small tops and improve the long periods. Returns the tops that stay unsolved."""
    ledger, jobs, tops = knowledge.ledger, knowledge.jobs, knowledge.tops
    nodes, sizes = tops.forest.nodes, np.array([1, TOP_JOBS])
    listed = run.map(lambda block: list_tops(ledger, block, jobs, nodes, sizes), knowledge.blocks)

    # Short periods are tops themselves, so no two pieces of work write to one period.
    effort = Effort(_DEMOTION_EFFORT, 0, run.stop)
    works: list[Work] = [
        partial(demote, ledger, block[knowledge.sizes[block] > TOP_JOBS], jobs, nodes, effort)
        for block in knowledge.blocks
    ]
    for tasks in listed:
        tasks["width"], tasks["allowed"] = FIRST_WIDTH, _OPERATIONS_PER_TOP
        for first in range(0, len(tasks), _TOPS_PER_TASK):
            some = tasks[first : first + _TOPS_PER_TASK]
            works.append(partial(search_tops, ledger, some, jobs, tops, _MEMORY, run.stop))
    perform(run, works)
    run.map(lambda pair: knowledge.learn(*pair), zip(listed, knowledge.blocks, strict=True))
    return np.concatenate([tasks[~tasks["solved"]] for tasks in listed], dtype=listed[0].dtype)
