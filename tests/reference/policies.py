"""Every policy, decided afresh at each event. Jobs are (release, processing, weight) triples."""

from fractions import Fraction

from tests.reference.scheduling import dispatch, ratio

KEYS = {
    "wsrpt": lambda job, left: ratio(left, job[2]),
    "hdf": lambda job, left: ratio(job[1], job[2]),
    "srpt": lambda job, left: left,
    "fifo": lambda job, left: 0,
    "heaviest": lambda job, left: -job[2],
}


def pieces(jobs, policy):
    """(job, start, end)s for the name of a policy, or for a list of priorities."""
    if not isinstance(policy, str):
        return dispatch(jobs, lambda index, _: policy[index])
    if policy == "balanced":
        return balanced(jobs)
    return dispatch(jobs, lambda index, left: KEYS[policy](jobs[index], left))


def power_of_two_above(weight):
    power = Fraction(1 if weight else 0)
    while power < weight:
        power *= 2
    while weight and power / 2 >= weight:
        power /= 2
    return power


def balanced(jobs):
    rounded = [power_of_two_above(weight) for _, _, weight in jobs]
    left = {index: size for index, (_, size, _) in enumerate(jobs) if size}
    result, now = [], min((release for release, _, _ in jobs), default=0)
    while left:
        now = max(now, min(jobs[index][0] for index in left))
        ready = [index for index in left if jobs[index][0] <= now]
        weights = [rounded[index] for index in ready]
        chosen = max(weights, key=lambda weight: (weight * weights.count(weight), weight))
        job = min((left[i], jobs[i][0], i) for i in ready if rounded[i] == chosen)[2]
        end = min([now + left[job]] + [jobs[index][0] for index in left if index not in ready])
        result.append((job, result.pop()[1] if result and result[-1][0] == job else now, end))
        left[job] -= end - now
        left, now = {index: size for index, size in left.items() if size}, end
    return result


def held_back(jobs, holds):
    """The pieces of WSRPT, where a job before its hold yields to all but those with later holds."""
    left, pieces, now = {job: size for job, (_, size, _) in enumerate(jobs)}, [], 0
    while left:
        now = max(now, min(jobs[job][0] for job in left))
        ready = [job for job in left if jobs[job][0] <= now]
        free = [job for job in ready if holds[job] <= now]
        job = min(ready, key=holds.__getitem__)
        job = min(free, key=lambda it: ratio(left[it], jobs[it][2]), default=job)
        events = [tick for it in left for tick in (jobs[it][0], holds[it]) if tick > now]
        end = min([now + left[job], *events])
        pieces.append((job, now, end))
        left[job], now = left[job] - (end - now), end
        left = {job: size for job, size in left.items() if size}
    return pieces
