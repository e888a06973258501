"""Several machines, one tick at a time. Jobs are (release, size, weight), sorted by release."""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp


def _over(size, weight):
    return Fraction(size, weight) if weight else math.inf


# The rank of a job from its size, remaining time and weight; and whether it may be preempted.
RANKS = {
    "wsrpt": (lambda size, left, weight: _over(left, weight), True),
    "srpt": (lambda size, left, weight: left, True),
    "hdf": (lambda size, left, weight: _over(size, weight), True),
    "heaviest": (lambda size, left, weight: -weight, True),
    "fifo": (lambda size, left, weight: 0, True),
    "sjf": (lambda size, left, weight: size, False),
    "wspt": (lambda size, left, weight: _over(size, weight), False),
}


def working(machines, breaks, time):
    """How many machines work at a time. They are the first ones."""
    taken = [(*count, machines)[0] for start, end, *count in breaks if start <= time < end]
    return max(machines - sum(taken), 0)


class Pool:
    """Some machines with one queue. `rates` gives the share of a machine for each present job."""

    def __init__(self, jobs, machines, policy, quantum):
        self.jobs, self.machines, self.policy, self.quantum = jobs, machines, policy, quantum
        self.left, self.running, self.changed = {}, [], False
        self.queue, self.seats, self.turn = [], [None] * machines, {}
        self.held = []  # in round robin, the jobs whose machines have stopped

    def open(self, machines):
        self.changed |= machines != self.machines
        self.machines = machines

    def admit(self, job):
        self.left[job], self.changed = Fraction(self.jobs[job][1]), True
        self.queue.append(job)

    def rates(self, now):
        if self.policy == "ps":
            return dict.fromkeys(self.left, min(Fraction(self.machines, len(self.left) or 1), 1))
        if self.policy == "las":
            return self._least_served()
        if self.policy == "rr":
            return dict.fromkeys(self._in_turns(), 1)
        if self.changed:
            self.running, self.changed = self._choose(now), False
        return dict.fromkeys(self.running, 1)

    def served(self, job):
        return self.jobs[job][1] - self.left[job]

    def _least_served(self):
        rates, free = {}, self.machines
        for level in sorted(set(map(self.served, self.left))):
            group = [job for job in self.left if self.served(job) == level]
            rates |= dict.fromkeys(group, Fraction(min(free, len(group)), len(group)))
            free -= min(free, len(group))
        return rates

    def _in_turns(self):
        self.seats = [job if job in self.left else None for job in self.seats]
        self.held += [job for job in self.seats[self.machines :] if job is not None]
        self.seats[self.machines :] = [None] * (len(self.seats) - self.machines)
        for seat, job in enumerate(self.seats[: self.machines]):
            if job is None and (self.queue or self.held):
                self.seats[seat] = self._next()
        for seat, job in enumerate(self.seats):
            if job is not None and self.turn[job] == self.served(job):
                self.queue.append(job)
                self.seats[seat] = self._next()
        return [job for job in self.seats if job is not None]

    def _next(self):
        while self.held:
            if self.turn[job := self.held.pop(0)] > self.served(job):
                return job
            self.queue.append(job)
        self.turn[self.queue[0]] = self.served(self.queue[0]) + self.quantum
        return self.queue.pop(0)

    def _choose(self, now):
        if self.policy == "balanced":
            return self._balanced()

        def rank(job):
            (release, size, weight), left = self.jobs[job], int(self.left[job])
            if callable(self.policy):
                return self.policy(float(now), release, size, left, weight), job
            if not isinstance(self.policy, str):
                return self.policy[job], job
            key, preempts = RANKS[self.policy]
            return preempts or left == size, key(size, left, weight), job

        return sorted(self.left, key=rank)[: self.machines]

    def _balanced(self):
        rounded = {
            job: self.jobs[job][2] and 2 ** (self.jobs[job][2] - 1).bit_length()
            for job in self.left
        }
        chosen = []
        while rounded and len(chosen) < self.machines:
            kinds = list(rounded.values())
            fullest = max(kinds, key=lambda kind: (kind * kinds.count(kind), kind))
            chosen.append(
                min((self.left[job], job) for job in rounded if rounded[job] == fullest)[1]
            )
            del rounded[chosen[-1]]
        return chosen


def simulate(jobs, machines, policy, dispatch=None, quantum=1, breaks=()):
    """The exact completion times, and the pool of each job."""
    shapes = [machines] if dispatch is None else [1] * machines
    pools = [Pool(jobs, size, policy, quantum) for size in shapes]
    choices = {
        None: lambda job, at: 0,
        "round-robin": lambda job, at: (at - 1 - [-1, *sent][-1]) % machines,
        "least-work": lambda job, at: sum(pools[at].left.values()),
        "shortest-queue": lambda job, at: len(pools[at].left),
    }
    now, ends, sent = Fraction(0), {}, []
    while len(ends) < len(jobs):
        up = working(machines, breaks, now)
        next_up = next(filter(None, (working(machines, breaks, now + it) for it in range(999))))
        for at, pool in enumerate(pools):
            pool.open(up if dispatch is None else int(at < up))
            pool.changed |= callable(policy) and up != working(machines, breaks, now - 1)
        for job in (job for job, (release, _, _) in enumerate(jobs) if release == now):
            sent.append(
                min(range(min(len(pools), next_up)), key=lambda at: choices[dispatch](job, at))
            )
            pools[sent[-1]].admit(job)
        step, all_rates = math.floor(now) + 1 - now, [pool.rates(now) for pool in pools]
        for pool, rates in zip(pools, all_rates, strict=True):
            step = min([step, *(pool.left[job] / rate for job, rate in rates.items() if rate)])
            for one, other in product(rates, repeat=2) if policy == "las" else ():
                if rates[one] > rates[other]:
                    behind = pool.served(other) - pool.served(one)
                    step = min(step, behind / (rates[one] - rates[other]))
        now += step
        for pool, rates in zip(pools, all_rates, strict=True):
            for job, rate in rates.items():
                pool.left[job] -= rate * step
                if pool.left[job] == 0:
                    del pool.left[job]
                    ends[job], pool.changed = now, True
    return [ends[job] for job in range(len(jobs))], sent


def purchase(job, price_of_tick):
    """The least that a job pays; ticks beyond the list are free."""
    release, size, weight = job
    prices = [*price_of_tick, *[0] * (release + size)]
    ends = range(release + size, max(len(price_of_tick), release) + size + 1)
    return min(weight * (end - release) + sum(sorted(prices[release:end])[:size]) for end in ends)


def price_bound(jobs, machines, times, prices, breaks=()):
    """For whole times of at least 0."""
    by_tick = [0] * times[0]
    for start, end, price in zip(times, times[1:], prices, strict=False):
        by_tick += [Fraction(price)] * (end - start)
    supply = sum(price * working(machines, breaks, at) for at, price in enumerate(by_tick))
    return sum(purchase(job, by_tick) for job in jobs) - supply


def fast_lp_bound(jobs, machines, breaks):
    """One machine as fast as all that work runs the densest job, a unit of work at a time."""
    left, now = [size for _, size, _ in jobs], 0
    bound = sum(Fraction(size * weight, 2) for _, size, weight in jobs)
    while any(left):
        speed = working(machines, breaks, now)
        for unit in range(speed):
            ready = [job for job, it in enumerate(jobs) if it[0] <= now and left[job]]
            for job in sorted(ready, key=lambda job: _over(*jobs[job][1:]))[:1]:
                (release, size, weight), left[job] = jobs[job], left[job] - 1
                bound += Fraction(weight, size) * (
                    now + Fraction(2 * unit + 1, 2 * speed) - release
                )
        now += 1
    return bound


def _horizon(jobs):
    return max(release for release, _, _ in jobs) + sum(size for _, size, _ in jobs)


def optimum(jobs, machines, parts=1, breaks=()):
    """Among the schedules that switch on `parts` of a tick, by an integer program."""
    jobs = [(release * parts, size * parts, weight) for release, size, weight in jobs]
    horizon = _horizon(jobs) + parts * sum(end - start for start, end, *_ in breaks)
    cells = [(job, tick) for job, it in enumerate(jobs) for tick in range(it[0], horizon)]
    at = {cell: index for index, cell in enumerate(cells)}
    count, rows = len(cells), []  # first whether each cell runs, then whether it is unfinished

    def row(entries, low, high):
        coefficients = np.zeros(2 * count)
        for index, value in entries:
            coefficients[index] = value
        rows.append((coefficients, low, high))

    for job, (release, size, _) in enumerate(jobs):
        row([(at[job, tick], 1) for tick in range(release, horizon)], size, size)
    for tick in range(horizon):
        up = working(machines, breaks, tick // parts)
        row([(at[job, tick], 1) for job in range(len(jobs)) if (job, tick) in at], 0, up)
    for (job, tick), index in at.items():
        row([(count + index, 1), (index, -1)], 0, 1)
        if (job, tick + 1) in at:
            row([(count + index, 1), (count + index + 1, -1)], 0, 1)
    costs = [0] * count + [jobs[job][2] for job, _ in cells]
    constraints = LinearConstraint(*map(np.array, zip(*rows, strict=True)))
    found = milp(
        costs, constraints=constraints, integrality=1, bounds=(0, 1), options={"mip_rel_gap": 0}
    )
    return Fraction(round(found.fun), parts)


def configuration_lp(jobs, machines):
    """The most that any prices on whole ticks prove: each job mixes sets of ticks."""
    horizon = _horizon(jobs)
    choices = [
        (job, ticks)
        for job, (release, size, _) in enumerate(jobs)
        for ticks in combinations(range(release, horizon), size)
    ]
    costs = [jobs[job][2] * (ticks[-1] + 1 - jobs[job][0]) for job, ticks in choices]
    used = [[tick in ticks for _, ticks in choices] for tick in range(horizon)]
    owned = [[job == owner for owner, _ in choices] for job in range(len(jobs))]
    return linprog(costs, used, [machines] * horizon, owned, [1] * len(jobs)).fun
