"""Dispatch rules and the optimum. Jobs are (release, processing, weight) triples."""

import math
from fractions import Fraction


def dispatch(jobs, key):
    """Run the released job with the least ``key(index, remaining)``; return (job, start, end)s."""
    left = {index: size for index, (_, size, _) in enumerate(jobs) if size}
    pieces, now = [], -math.inf
    while left:
        now = max(now, min(jobs[index][0] for index in left))
        ready = [index for index in left if jobs[index][0] <= now]
        job = min(ready, key=lambda index: (key(index, left[index]), jobs[index][0], index))
        end = min([now + left[job]] + [jobs[index][0] for index in left if index not in ready])
        start = pieces.pop()[1] if pieces and pieces[-1][0] == job else now
        pieces.append((job, start, end))
        left[job] -= end - now
        if not left[job]:
            del left[job]
        now = end
    return pieces


def completions(jobs, pieces):
    last = {job: end for job, _, end in pieces}
    return [last.get(index, release) for index, (release, _, _) in enumerate(jobs)]


def cost(jobs, completion):
    return sum(w * (end - r) for (r, _, w), end in zip(jobs, completion, strict=True))


def ratio(size, weight):
    return Fraction(size) / Fraction(weight) if weight else math.inf


def lp_bound(jobs):
    """The weighted mean busy time of the densest-first schedule, plus half of each job."""
    bound = sum(Fraction(w * p) / 2 for _, p, w in jobs)
    for job, start, end in dispatch(jobs, lambda index, _: ratio(*jobs[index][1:])):
        r, p, w = jobs[job]
        bound += Fraction(w * (end - start)) / p * (Fraction(start + end) / 2 - r)
    return bound


def finish(start, work, breaks):
    """When so much `work` is done, if the machine stops from the start to the end of each break."""
    for begin, end in sorted(breaks):
        if start + work > begin and start < end:
            start, work = end, work - max(begin - start, 0)
    return start + work


def optimum(jobs, breaks=()):
    """The least weighted flow time, by trying every job as the last of every subset."""
    jobs = sorted(job for job in jobs if job[1])
    if not breaks and any(isinstance(it, Fraction) for job in jobs for it in job):  # for speed
        scale = math.lcm(*(Fraction(value).denominator for job in jobs for value in job))
        whole = [tuple(int(Fraction(value) * scale) for value in job) for job in jobs]
        return Fraction(optimum(whole), scale**2)
    makespan, best = [-math.inf], [0]
    for subset in range(1, 1 << len(jobs)):
        latest = subset.bit_length() - 1
        start = max(makespan[subset ^ (1 << latest)], jobs[latest][0])
        end = finish(start, jobs[latest][1], breaks)
        makespan.append(end)
        best.append(
            min(
                best[subset ^ (1 << index)] + w * (end - r)
                for index, (r, _, w) in enumerate(jobs)
                if subset >> index & 1
            )
        )
    return best[-1]


def guarded(jobs, deadline, rule):
    """Tick by tick, the rule's choice among the jobs whose running makes no deadline impossible."""
    left, completion, now = [size for _, size, _ in jobs], [None] * len(jobs), 0

    def is_safe(job):
        earlier = {
            due for due, work in zip(deadline, left, strict=True) if work and due < deadline[job]
        }
        return all(
            now + 1 + sum(work for due, work in zip(deadline, left, strict=True) if due <= end)
            <= end
            for end in earlier
        )

    while any(left):
        ready = [job for job, work in enumerate(left) if work and jobs[job][0] <= now]
        job = min(filter(is_safe, ready), key=lambda it: rule[it][0] + rule[it][1] * left[it])
        left[job], now = left[job] - 1, now + 1
        completion[job] = now
    return completion


def windows(jobs, completion, first_count, later_count):
    """Each job with what it has left when the window opens in which it completes."""
    pieces = dispatch(jobs, lambda index, _: completion[index])
    opens = [0, *sorted(completion)[first_count - 1 :: later_count]]
    seen = []
    for index, (release, _, weight) in enumerate(jobs):
        opened = max(time for time in opens if time < completion[index])
        left = sum(
            end - max(start, opened) for job, start, end in pieces if job == index and end > opened
        )
        seen.append((max(release, opened), left, weight))
    return seen
