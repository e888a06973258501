"""The machine of each job, for the dispatchers that need not know the policy."""

import numpy as np

from wflow_kernels.machines.roster import NEVER, Roster
from wflow_kernels.support.jit import inline, kernel
from wflow_kernels.support.jobs import Ints, Jobs


@kernel
def in_rotation(choices: Ints) -> Ints:
    """For each job, the next machine in turn among so many first ones."""
    chosen, machine = np.empty_like(choices), -1
    for job in range(len(chosen)):
        chosen[job] = machine = machine + 1 if machine + 1 < choices[job] else 0
    return chosen


@kernel
def least_work(jobs: Jobs, roster: Roster) -> Ints:
    """For each job, the first machine with the least work left, of those that are next to work."""
    machines, leaves, shift = roster.up[0], 1, 0
    while leaves < machines:
        leaves *= 2
    free_at = np.full(2 * leaves, NEVER)  # a tree of minima, without the machines that are stopped
    left, chosen = np.zeros(machines, np.int64), np.empty(len(jobs.release), np.int64)
    for machine in range(machines):
        _enter(free_at, leaves + machine, 0)
    for job in range(len(chosen)):
        while roster.until[shift] <= jobs.release[job] or roster.up[shift] == 0:
            now, before, after = roster.until[shift], roster.up[shift], roster.up[shift + 1]
            for machine in range(after, before):
                left[machine] = max(free_at[leaves + machine] - now, 0)
                _enter(free_at, leaves + machine, NEVER)
            for machine in range(before, after):
                _enter(free_at, leaves + machine, now + left[machine])
            shift += 1
        start, node = max(jobs.release[job], free_at[1]), 1
        while node < leaves:
            node = 2 * node + (free_at[2 * node] > start)
        chosen[job] = node - leaves
        _enter(free_at, node, start + jobs.processing[job])
    return chosen


@inline
def _enter(tree: Ints, node: int, value: int) -> None:
    tree[node] = value
    while node > 1:
        node >>= 1
        tree[node] = min(tree[2 * node], tree[2 * node + 1])
