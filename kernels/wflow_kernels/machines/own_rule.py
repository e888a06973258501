"""A user's function on several machines. As in `dispatch.own_rule`, Python can run this loop too.

At each arrival and completion in a pool, and where any machine stops or starts, the
function ranks all of that pool's jobs.
"""

from typing import NamedTuple

from wflow_kernels.dispatch.own_rule import Rule, Shown
from wflow_kernels.machines.pools import SHORTEST_QUEUE, Placed, Pools
from wflow_kernels.machines.queues import NOBODY
from wflow_kernels.machines.roster import NEVER
from wflow_kernels.support.jobs import Floats, Ints, Jobs


class Workspace(NamedTuple):
    """The state between two calls."""

    quiet: Ints  # of each pool: until then nothing happens but arrivals; at first `NEVER`
    present: Ints
    shift: Ints
    newest: Ints  # its jobs form a chain from this one, at first `NOBODY`, through `older`
    older: Ints  # of each job
    left: Ints  # when it last started or stopped
    completion: Ints
    chosen: Ints  # whether it is to run; at first 0
    piece: Ints  # of each machine, at first `NOBODY`
    best: Ints  # for each machine of one pool
    ranks: Floats
    pieces: Placed  # with room for `size` more than are written; each has the end that is due


def advance_pools(
    rule: Rule, jobs: Jobs, shown: Shown, pools: Pools, space: Workspace, at: tuple[int, int, int]
) -> tuple[int, int, int]:
    """Go on from the jobs that have arrived and the pieces written, for so many calls of `rule`.

    Returns the first two, and a job whose rank is NaN or else −1. It stops early if the pieces need
    more room, and is done once more jobs have arrived than there are.
    """
    (release, processing, _), (arrived, written, calls) = jobs, at
    number, size, pool_of, (shift_end, up), choices = pools
    shown_release, shown_size, weight, origin, factor, divisor = shown
    quiet, present, shift, newest, older, left, completion, chosen, piece, best, ranks, _ = space
    owner, start, end, machine_of = space.pieces
    while arrived <= len(release):
        is_over = arrived == len(release)
        until, own = (
            (NEVER - 1, SHORTEST_QUEUE) if is_over else (release[arrived], pool_of[arrived])
        )
        first, last = (0, number) if own == SHORTEST_QUEUE else (own, own + 1)
        for pool in range(first, last):
            while quiet[pool] <= until:
                now = quiet[pool]
                for machine in range(pool * size, (pool + 1) * size):
                    if piece[machine] != NOBODY:
                        job = owner[piece[machine]]
                        left[job] = end[piece[machine]] - now
                        if left[job] == 0:
                            completion[job], piece[machine] = now, NOBODY
                            present[pool] -= 1
                if now == until:  # decide once all jobs of this instant are there
                    break
                if calls <= 0 or written + size > len(owner):
                    return arrived, written, -1
                while shift_end[shift[pool]] <= now:
                    shift[pool] += 1
                working = min(max(up[shift[pool]] - pool * size, 0), size)
                time, picked = (now + origin) * factor / divisor, 0
                newer, job = NOBODY, newest[pool] if working else NOBODY
                while job != NOBODY:
                    if left[job] > 0:
                        remaining = left[job] * factor / divisor
                        rank = (
                            rule(time, shown_release[job], shown_size[job], remaining, weight[job])
                            + 0.0
                        )
                        if rank != rank:
                            return arrived, written, job
                        place, picked = picked, min(picked + 1, size)
                        while place > 0 and rank <= ranks[place - 1]:
                            if place < size:
                                best[place], ranks[place] = best[place - 1], ranks[place - 1]
                            place -= 1
                        if place < size:
                            best[place], ranks[place] = job, rank
                        newer = job
                    elif newer == NOBODY:
                        newest[pool] = older[job]
                    else:
                        older[newer] = older[job]
                    job = older[job]
                calls, picked = calls - present[pool] - 1, min(picked, working)
                quiet[pool] = shift_end[shift[pool]] if present[pool] else NEVER
                for place in range(picked):
                    chosen[best[place]] = 1
                for machine in range(pool * size, (pool + 1) * size):
                    is_up = machine < pool * size + working
                    if piece[machine] != NOBODY and is_up and chosen[owner[piece[machine]]]:
                        chosen[owner[piece[machine]]] = 0
                        quiet[pool] = min(quiet[pool], end[piece[machine]])
                    elif piece[machine] != NOBODY:
                        end[piece[machine]], piece[machine] = now, NOBODY
                machine = pool * size
                for job in best[:picked]:
                    if chosen[job]:
                        while piece[machine] != NOBODY:
                            machine += 1
                        owner[written], machine_of[written], chosen[job] = job, machine, 0
                        start[written], end[written] = now, now + left[job]
                        piece[machine], written = written, written + 1
                        quiet[pool] = min(quiet[pool], now + left[job])
        if not is_over:
            pool = first
            for other in range(first + 1, choices[arrived] if own == SHORTEST_QUEUE else last):
                pool = other if present[other] < present[pool] else pool
            older[arrived], newest[pool], left[arrived] = newest[pool], arrived, processing[arrived]
            quiet[pool], present[pool] = until, present[pool] + 1
        arrived += 1
    return arrived, written, -1
