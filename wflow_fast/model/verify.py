"""A check of schedules that shares no code with the solvers."""

import numpy as np

from wflow_fast.errors import InputError
from wflow_fast.model.between_ticks import finest_parts, spacing
from wflow_fast.model.feasibility import checked_pieces, last_ends, tolerance_in_ticks
from wflow_fast.model.instance import Instance, checked_instance, core_of
from wflow_fast.model.schedule import Schedule, fine_flow, stated_completion
from wflow_fast.model.statistics import as_numbers


def verify(
    instance: Instance, schedule: Schedule, *, tolerance: float | None = None
) -> int | float:
    """Recompute the objective from the pieces; raise `InfeasibleError` if they cannot run.

    Integer, decimal and datetime64 schedules are checked exactly. Other times may miss by
    `tolerance`, in the unit of the times; the default forgives floating-point noise. It does not
    check any lower bound: `verify_bound` does.
    """
    checked_instance(instance)
    if not all(hasattr(schedule, name) for name in ("job", "start", "end")):
        raise InputError(
            f"schedule must be a Schedule, such as result.schedule, not {type(schedule).__name__}"
        )
    pieces = schedule.job, schedule.start, schedule.end, getattr(schedule, "machine", None)
    job, _, end, _ = checked_pieces(instance, pieces, tolerance)
    completion = last_ends(instance, job, end)
    # Stated completion times may be later than the pieces need, and then they count.
    reported = stated_completion(schedule)
    if reported is not None and len(reported) == len(completion):
        completion = completion.clip(min=reported)
    if (stated := fine_flow(schedule)) is None or len(stated) != len(completion):
        return core_of(instance).cost_of(completion)
    # Stated flow times may add the digits that the completion times cannot hold, and no more.
    flow = as_numbers(core_of(instance).flow_of(completion)).astype(float)
    margin = 4 * (spacing(completion) + np.spacing(flow))
    return float((instance.weight * stated.clip(flow - margin, flow + margin)).sum())


def rounding_allowance(instance: Instance) -> float:
    """How far the cost of times that were read may be from that of the times before rounding.

    Times between ticks are rounded when they are written, and may be moved to a tick when read.
    """
    parts = finest_parts(core_of(instance))
    as_read = np.zeros(0, np.int64 if parts == 1 else float)  # on the ticks, or between them
    ticks = 1 / parts + tolerance_in_ticks(instance, None, as_read)
    return float(instance.weight.sum()) * ticks * instance.resolution
