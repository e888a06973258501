"""What the searches and their rules claim, by brute force."""

from fractions import Fraction
from itertools import accumulate, combinations, permutations

import numba
import numpy as np

from tests.reference import scheduling


def least_final_debt(jobs, debtor, debt):
    """The least debt with which any priority order completes `debtor`, which is released at 0.

    That is what finishing the debtor at once would save, on top of the `debt` that it has.
    """
    _, size, weight = jobs[debtor]

    def final_debt(order):
        pieces = scheduling.dispatch(jobs, lambda index, _: order[index])
        ends = scheduling.completions(jobs, pieces)
        own = [(start, end) for job, start, end in pieces if job == debtor]
        delays = (sum(end - start for start, end in own if start >= done) for done in ends)
        loss = sum(job[2] * delay for job, delay in zip(jobs, delays, strict=True))
        return debt + weight * (ends[debtor] - size) - loss

    return min(map(final_debt, permutations(range(len(jobs)))))


def least_final_debt_in_a_band(jobs, stops, debtor):
    """The same from no debt, where ripe work runs first; and its toll if it runs at once."""

    def cost(job, end):
        weight = jobs[job][2]
        return weight * end + sum(
            length * min(weight, end - at) for at, length in stops if at < end
        )

    def final_debt(order):
        def rank(job, left):
            return (left >= jobs[job][2], order[job])

        pieces = scheduling.dispatch(jobs, rank)
        ends = scheduling.completions(jobs, pieces)
        own = [(start, end) for job, start, end in pieces if job == debtor]
        delays = [sum(end - start for start, end in own if start >= done) for done in ends]
        loss = sum(
            cost(job, ends[job] + it) - cost(job, ends[job]) for job, it in enumerate(delays)
        )
        return cost(debtor, ends[debtor]) - cost(debtor, size) - loss

    _, size, weight = jobs[debtor]
    least = min(map(final_debt, permutations(range(len(jobs)))))
    return least, cost(debtor, size) - weight * size


def least_in_order(waiting):
    """The least cost of (left, weight, job, barrier)s, if each follows those it stood back for."""

    def is_allowed(order):
        return not any(b[3] > max(a[2], a[3]) for a, b in combinations(order, 2))

    def cost(order):
        return sum(
            it[1] * end for it, end in zip(order, accumulate(it[0] for it in order), strict=True)
        )

    return min(map(cost, filter(is_allowed, permutations(waiting))))


@numba.njit
def compiled_optimum(release, processing, weight):
    """`scheduling.optimum` for up to about 20 jobs, sorted by release, whose costs fit 63 bits."""
    makespan, best = np.zeros((2, 1 << len(release)), np.int64)
    latest = -1
    for subset in range(1, len(best)):
        latest += subset == 1 << (latest + 1)
        end = max(makespan[subset ^ (1 << latest)], release[latest]) + processing[latest]
        least = 2**63 - 1
        for job in range(latest + 1):
            if subset >> job & 1:
                least = min(least, best[subset ^ (1 << job)] + weight[job] * (end - release[job]))
        makespan[subset], best[subset] = end, least
    return best[-1]


def backward_greedy(jobs):
    """Completion times if the job with the least weight for each unit of makespan goes last."""

    def makespan(chosen):
        end = 0
        for index in chosen:
            end = max(end, jobs[index][0]) + jobs[index][1]
        return end

    left, ends = list(range(len(jobs))), [0] * len(jobs)
    while left:
        end = makespan(left)
        gains = {job: end - makespan(other for other in left if other != job) for job in left}
        # Of the idle time before it, a job that ends the work alone gets no credit.
        gains = {job: min(gain, jobs[job][1]) for job, gain in gains.items() if gain}
        last = min(gains, key=lambda job: Fraction(jobs[job][2], gains[job]))
        ends[last] = end
        left.remove(last)
    return ends


def look_ahead(jobs, choices):
    """Completion times if each decision of WSRPT first tries its other choices on all jobs."""

    def ranked(left, rate, now):
        waiting = (job for job in left if jobs[job][0] <= now)
        return sorted(waiting, key=lambda job: left[job] * rate[job])

    def run(left, job, now):
        step = min([left[job], *(r - now for r, _, _ in jobs if r > now)])
        left[job] -= step
        if not left[job]:
            del left[job]
        return now + step

    def outcome(left, rate, now):
        left, cost = dict(left), 0
        while left:
            job = ranked(left, rate, now)[0]
            now = run(left, job, now)
            cost += 0 if job in left else jobs[job][2] * now
        return cost

    def changes():
        top, *others = leading = ranked(left, rate, now)[:choices]
        for rank, job in enumerate(others, 1):
            key, ahead = left[job] * rate[job], leading[:rank]
            done = now + sum(left[it] for it in leading[: rank + 1])
            overtaken = any(now < r < done and p / w < key for r, p, w in jobs)
            in_vain = left[job] >= left[top] and jobs[job][2] <= jobs[top][2]
            if overtaken and not in_vain and all(ran[it] < jobs[job][0] for it in ahead):
                yield {job: left[top] * rate[top] / (1 + 2**-20) / left[job]}
                yield {top: key * (1 + 2**-20) / left[top]}

    left = {job: p for job, (_, p, _) in enumerate(jobs)}
    rate = {job: 1 / w for job, (_, _, w) in enumerate(jobs)}
    now, ran, ends = jobs[0][0], [-1] * len(jobs), [0] * len(jobs)
    while left:
        while change := min([{}, *changes()], key=lambda it: outcome(left, rate | it, now)):
            rate |= change
        job = ranked(left, rate, now)[0]
        ran[job] = now
        ends[job] = now = run(left, job, now)
    return ends
