"""The first schedule and bound of every busy period, in O(n log n)."""

from wflow_fast.bounds.ledger import Proving
from wflow_fast.frame.crew import Work
from wflow_fast.tuning import Part
from wflow_kernels.bounds.layers import bound_by_layers
from wflow_kernels.bounds.survey import grow_forests, open_bounds, open_costs
from wflow_kernels.support.jobs import Ints


def survey(context: Proving) -> None:
    """Give each busy period WSRPT's schedule and the better of the LP and layer bounds."""
    ledger, crew, jobs = context.ledger, context.crew, context.ledger.jobs
    works: list[Work] = []
    for block in ledger.blocks:
        works.append(ledger.bind(open_costs, block, jobs))
        works.append(ledger.bind(open_bounds, block, jobs, ledger.tops))
    crew.perform(works)

    def complete(block: Ints) -> None:
        if context.uses(Part.LAYERS):
            ledger.bind(bound_by_layers)(block, jobs, context.tuning.searching.layers, crew.stop)
        ledger.bind(grow_forests)(block, jobs, ledger.tops)

    crew.map(complete, ledger.blocks)
