"""The columns by brute force over all sets of jobs, in exact fractions."""

import functools
from fractions import Fraction
from itertools import combinations, pairwise, product


def subsets(items):
    return (set(some) for size in range(len(items) + 1) for some in combinations(items, size))


def finish(jobs, sizes):
    """When the jobs that `sizes` maps to their work are all done."""
    end = 0
    for job in sorted(sizes):
        end = max(end, jobs[job][0]) + sizes[job] if sizes[job] else end
    return end


def whole_column(jobs, tick, count=None):
    """The least weight to leave out of the first `count` jobs so that the rest end by `tick`."""
    present = [job for job in range(len(jobs))[:count] if jobs[job][0] <= tick]
    return min(
        sum(jobs[job][2] for job in present if job not in kept)
        for kept in subsets(present)
        if finish(jobs, {job: jobs[job][1] for job in kept}) <= tick
    )


def whole_bound(jobs):
    end = finish(jobs, dict(enumerate(p for _, p, _ in jobs)))
    return sum(whole_column(jobs, tick) for tick in range(end))


def _lines(jobs, charges, tick):
    """Every choice for the time from `tick` to the next, as its weights at both ends."""
    present = [job for job in range(len(jobs)) if jobs[job][0] <= tick]
    for kept in subsets(present):
        sizes = {job: jobs[job][1] for job in kept}
        if finish(jobs, sizes) <= tick:
            waiting = sum(jobs[job][2] for job in present if job not in kept)
            yield waiting, waiting
            for job in set(present) - kept:
                _, size, weight = jobs[job]
                first, last = map(Fraction, charges[job])
                begun, rate = waiting - (1 - first) * weight, (first - last) * weight / size
                # The machine has room for it now, and one more tick of room by the next.
                done = max(y for y in range(size + 1) if finish(jobs, sizes | {job: y}) <= tick)
                yield begun - rate * done, begun - rate * min(done + 1, size)


def _area_beneath(lines):
    crossings = {Fraction(0), Fraction(1)}
    for (a, b), (c, d) in combinations(lines, 2):
        if (a - c) * (b - d) < 0:
            crossings.add(Fraction(a - c) / (a - c - b + d))
    heights = {x: min(a + (b - a) * x for a, b in lines) for x in crossings}
    return sum((y - x) * (heights[x] + heights[y]) / 2 for x, y in pairwise(sorted(crossings)))


def running_bound(jobs, charges):
    """The bound with one running job, in continuous time."""
    bound = sum(
        (1 - sum(map(Fraction, charge)) / 2) * w * p
        for (_, p, w), charge in zip(jobs, charges, strict=True)
    )
    for tick in range(finish(jobs, dict(enumerate(p for _, p, _ in jobs)))):
        lines = set(_lines(jobs, charges, tick))
        useful = [
            a for a in lines if not any(b != a and b[0] <= a[0] and b[1] <= a[1] for b in lines)
        ]
        bound += _area_beneath(useful)
    return bound


def tracking_bound(jobs, tracked, cuts):
    """The bound of whole jobs, by trying every slice as the last of each `tracked` job."""
    begins, everything = [jobs[0][0], *cuts], dict(enumerate(p for _, p, _ in jobs))

    def room(members, begin, cut):
        if not members:
            return 0
        release, size, _ = jobs[members[-1]]
        backlogs = (
            finish(jobs, {other: p for other, p in everything.items() if jobs[other][0] < tick})
            - tick
            for tick in range(release + 1, begin + 1)
        )
        return min([room(members[:-1], begin, cut) + size * (release < cut), *backlogs])

    def column(tick, due):
        present = [job for job in everything if jobs[job][0] <= tick]
        return min(
            sum(2**63 if job in tracked else jobs[job][2] for job in present if job not in kept)
            for kept in subsets(present)
            if finish(jobs, {job: everything[job] for job in kept}) <= due
        )

    @functools.cache
    def slice_cost(index, at_first, at_last):
        begin, cut = begins[index], cuts[index]
        later = room(at_first, begin, cut)
        own = sum(jobs[job][2] * max(cut - max(begin, jobs[job][0]), 0) for job in at_last)
        return own + sum(column(tick, tick + later) for tick in range(begin, cut))

    def cost(last_slices):
        def unfinished(index):
            return tuple(
                job for job, last in zip(tracked, last_slices, strict=True) if last >= index
            )

        return sum(slice_cost(at, unfinished(at), unfinished(at + 1)) for at in range(len(cuts)))

    return min(map(cost, product(range(len(cuts)), repeat=len(tracked))))


def best_splice(jobs, one, other):
    """The least cost of giving each job its pieces in `one` or in `other`, with no overlap."""
    costs = []
    for sides in product((one, other), repeat=len(jobs)):
        pieces = sorted(
            (start, end, job)
            for job, side in enumerate(sides)
            for owner, start, end in side
            if owner == job
        )
        if all(before[1] <= after[0] for before, after in pairwise(pieces)):
            ends = {job: end for _, end, job in pieces}
            costs.append(sum(w * (ends[job] - r) for job, (r, _, w) in enumerate(jobs)))
    return min(costs)
