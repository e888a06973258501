"""What each job counts in the column bound while it runs. Any charges give a valid bound.

A schedule runs each job for exactly its size. In the columns, an interrupted job can pose as the
running one for as long as it waits, and others never run. So each sweep notes who ran, and the
charges then take a subgradient step: up for jobs that ran too long, and down for the others.
"""

import math
from typing import Annotated

import numpy as np

from wflow_kernels.dispatch.forest import Nodes
from wflow_kernels.support.jit import helper, kernel
from wflow_kernels.support.jobs import Jobs, Records

# A charge is a share of the weight, and falls evenly as the job runs: 1 ≥ first ≥ last ≥ 0.
CHARGE = np.dtype(
    [
        ("first", np.float32),
        ("last", np.float32),
        ("early", np.float32),  # for how many of its sizes it ran in a sweep, at each end's charge
        ("late", np.float32),
        ("first_pace", np.float32),  # of the last step
        ("last_pace", np.float32),
        ("squares", np.float32),  # of all subgradients, which shortens the steps as AdaGrad does
    ]
)
Charges = Annotated[Records, CHARGE]

_HALF_CHARGE_LAG = 6.0  # in sizes of the job
_STEP, _MOMENTUM, _FIRST_SQUARES = 0.1, 0.5, 0.25


@kernel
def open_charges(jobs: Jobs, nodes: Nodes, first: int, charges: Charges) -> None:
    """The first charges of a period's `jobs`, which `nodes` number from `first` on.

    The longer a job lags in the densest-first schedule, the likelier it is to pose.
    """
    for index in range(len(nodes)):
        job = nodes[index].job - first
        charge, lag = charges[job], nodes[index].lag / (_HALF_CHARGE_LAG * jobs.processing[job])
        charge.first, charge.last = 1.0, lag * lag / (lag * lag + 1)
        charge.early, charge.late, charge.first_pace, charge.last_pace = 0.0, 0.0, 0.0, 0.0
        charge.squares = _FIRST_SQUARES


@helper
def adjust_charges(charges: Records, informed: bool) -> None:
    """Take one step if the sweep has `informed` them of all running, and prepare for the next."""
    for job in range(len(charges)):
        charge = charges[job]
        if informed:
            early, late = charge.early - 0.5, charge.late - 0.5
            charge.squares += 0.5 * (early * early + late * late)
            step = _STEP / math.sqrt(charge.squares)
            charge.first_pace = _MOMENTUM * charge.first_pace + step * early
            charge.last_pace = _MOMENTUM * charge.last_pace + step * late
            charge.first = min(max(charge.first + charge.first_pace, 0.0), 1.0)
            charge.last = min(max(charge.last + charge.last_pace, 0.0), charge.first)
        charge.early, charge.late = 0.0, 0.0
