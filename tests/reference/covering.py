"""The paper's covering problem, taken literally.

Jobs are the (release, processing, weight) triples of one busy period that starts at 0.
"""

import math
from collections import defaultdict, namedtuple
from fractions import Fraction

# `cell` is (height, start), and `segments` a list of (start, end).
Strip = namedtuple("Strip", "job cell segments")


def strips(jobs, branching, shift, unit):
    """R(j, C) for every job and cell, clipped at the end of the period."""
    horizon = sum(size for _, size, _ in jobs)
    found = []
    for job, (time, _, _) in enumerate(jobs):
        height = 0
        while time < horizon:
            length = unit * branching**height
            begin = time - (time - shift) % length
            step = length // branching**2 if height >= 2 else 1
            starts = range(time, min(begin + length, horizon), step)
            segments = [(start, min(start + step, horizon)) for start in starts]
            found.append(Strip(job, (height, begin), segments))
            time, height = begin + length, height + 1
    return found


def prefix_cost(jobs, strip, prefix):
    release, _, weight = jobs[strip.job]
    return weight * (strip.segments[prefix - 1][1] - release) if prefix else 0


def cost(jobs, strips, selection):
    return sum(prefix_cost(jobs, *pair) for pair in zip(strips, selection, strict=True))


def demand(jobs, s, t):
    return sum(size for release, size, _ in jobs if s <= release <= t) - (t - s)


def capacity(jobs, strips, selection, s, t):
    """What the selected rectangles give the ray of [s, t]."""
    return sum(
        jobs[strip.job][1]
        for strip, prefix in zip(strips, selection, strict=True)
        if prefix
        and s <= jobs[strip.job][0]
        and strip.segments[0][0] <= t < strip.segments[prefix - 1][1]
    )


def rays(jobs, strips):
    """(s, t, demand) of the rays that are not redundant."""
    releases = sorted({release for release, _, _ in jobs})
    found = []
    for t in sorted({start for strip in strips for start, _ in strip.segments}):
        demands = [(s, demand(jobs, s, t)) for s in releases if s <= t]
        for at, (s, asked) in enumerate(demands):
            if asked > 0 and all(asked > other for _, other in demands[at + 1 :]):
                found.append((s, t, asked))
    return found


def violated(jobs, strips, selection, rays):
    return [ray for ray in rays if capacity(jobs, strips, selection, *ray[:2]) < ray[2]]


def exponent(density, epsilon):
    if density == 0:
        return -math.inf
    k = math.floor(math.log(density, 1 + epsilon)) - 1
    while (1 + epsilon) ** (k + 1) <= density:
        k += 1
    return k


def bundles(jobs, strips, epsilon):
    """The indices of the strips of each cell and type."""
    found = defaultdict(list)
    for index, strip in enumerate(strips):
        _, size, weight = jobs[strip.job]
        start, end = strip.segments[0]
        first = exponent(Fraction(prefix_cost(jobs, strip, 1), size), epsilon)
        second = math.inf
        if len(strip.segments) > 1:
            second = exponent(Fraction(weight * (end - start), size), epsilon)
        found[strip.cell, first, second, len(strip.segments)].append(index)
    return list(found.values())


def budgets(jobs, members, prefixes):
    """What the strips `members` spend on each prefix length."""
    spent = defaultdict(int)
    for strip, prefix in zip(members, prefixes, strict=True):
        spent[prefix] += prefix_cost(jobs, strip, prefix)
    return spent


def greedy_select(jobs, members, budgets, epsilon):
    """The prefixes that GreedySelect gives the strips `members`, in exact fractions."""
    share, prefixes, available = [Fraction(0)] * len(members), [0] * len(members), set()
    for length in range(len(members[0].segments), 0, -1):
        budget = budgets.get(length, 0)
        costs = [prefix_cost(jobs, strip, length) for strip in members]
        available |= {member for member, cost in enumerate(costs) if cost <= budget}
        left = (1 + epsilon) * budget
        for member in sorted(available, reverse=True):
            bought = 1 - share[member]
            if costs[member]:
                bought = min(bought, Fraction(left) / costs[member])
            if bought:
                prefixes[member] = max(prefixes[member], length)
            share[member] += bought
            left -= bought * costs[member]
    return prefixes
