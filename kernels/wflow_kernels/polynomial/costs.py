"""Costs and rounded sizes of strips, by which Section 5 sorts its jobs."""

import numpy as np

from wflow_kernels.geometric.greedy import Powers, exponent
from wflow_kernels.geometric.segments import Problem, prefix_cost
from wflow_kernels.support.jit import kernel
from wflow_kernels.support.jobs import Floats, Ints


@kernel
def prefix_costs(problem: Problem, selection: Ints) -> Floats:
    """What `selection` spends on each strip."""
    costs = np.empty(len(selection), np.float64)
    for strip in range(len(costs)):
        costs[strip] = prefix_cost(problem.jobs, problem.strips, strip, selection[strip])
    return costs


@kernel
def size_classes(processing: Ints, powers: Powers) -> Ints:
    """The exponent of p̄: each processing time, rounded down to a power of 1 + ε."""
    classes = np.empty(len(processing), np.int64)
    for job in range(len(classes)):
        classes[job] = exponent(powers, float(processing[job]))
    return classes
