"""Section 5 of the paper in exact fractions: the solution R′ first, then each path's omissions.

No guess is involved. `Rules` switches single repairs off, to show what the paper's text does.
"""

import math
from collections import Counter, defaultdict, namedtuple
from fractions import Fraction
from functools import cache

from tests.reference import covering

Rules = namedtuple(
    "Rules",
    "count_surplus spare_high meeting_suffices safe_threshold round_gap_up",
    defaults=[True] * 5,
)
NEVER = (math.inf, math.inf)


@cache
def ceiling(amount, epsilon):
    """The least k with (1 + ε)^k ≥ amount."""
    return -covering.exponent(1 / Fraction(amount), epsilon)


class Construction:
    def __init__(self, case, reference, delta, rules=None):
        self.jobs, self.strips, self.reference = case.jobs, case.strips, reference
        self.branching, self.delta, self.rules = case.reduction.branching, delta, rules or Rules()
        self.epsilon = Fraction(1, round(1 / case.reduction.epsilon))
        self.pair, self.size_class = cache(self._pair), cache(self._size_class)
        self.members = defaultdict(list)
        for at, strip in enumerate(self.strips):
            self.members[strip.cell].append(at)
        self.paths = self._paths(int(case.problem.grid.unit[0]))
        self.smoothed, self.rounded, self.added = {}, {}, {}
        self.selection, self.kinds = [0] * len(self.strips), {}
        self.critical, self.replaced = {}, {}
        for cell, path in self.paths.items():
            self._budgets(cell, path)
            self._select(cell)

    def paid(self, strip, prefix):
        return covering.prefix_cost(self.jobs, self.strips[strip], prefix)

    def size(self, strip):
        return len(self.strips[strip].segments)

    def length(self, strip):
        return self.jobs[self.strips[strip].job][1]

    def _size_class(self, strip):
        return covering.exponent(self.length(strip), self.epsilon)

    def _pair(self, strip):
        start, end = self.strips[strip].segments[0]
        costs = [self.paid(strip, 1), self.jobs[self.strips[strip].job][2] * (end - start)]
        first, second = (
            covering.exponent(Fraction(cost, self.length(strip)), self.epsilon) for cost in costs
        )
        return first, second if self.size(strip) > 1 else math.inf

    def owned(self, cell, *kinds):
        return [at for at in self.members[cell] if not kinds or self.kinds[at] in kinds]

    def spent(self, strips, prefix=None):
        chosen = [at for at in strips if prefix in (None, self.reference[at])]
        return sum(self.paid(at, self.reference[at]) for at in chosen)

    def _paths(self, unit):
        tallest, anchor = max(strip.cell for strip in self.strips)
        self.span = lambda cell: (cell[1], cell[1] + unit * self.branching ** cell[0])
        paths = {}
        for height, start in {strip.cell for strip in self.strips}:
            path = [
                (level, start - (start - anchor) % (unit * self.branching**level))
                for level in range(tallest, height - 1, -1)
            ]
            paths |= {cell: path[: depth + 1] for depth, cell in enumerate(path)}
        return dict(sorted(paths.items(), key=lambda item: -item[0][0]))

    def _budgets(self, cell, path):
        decay = self.epsilon / self.branching
        upwards = list(enumerate(reversed(path)))
        smoothed = sum(self.spent(self.owned(at)) * decay**distance for distance, at in upwards)
        self.smoothed[cell] = smoothed
        self.rounded[cell] = smoothed and (1 + self.epsilon) ** ceiling(smoothed, self.epsilon)
        self.added[cell] = sum(self.rounded[at] * decay**distance for distance, at in upwards[1:])

    def _select(self, cell):
        types, groups = defaultdict(lambda: defaultdict(list)), defaultdict(list)
        for strip in self.owned(cell):
            (first, second), size = self.pair(strip), self.size(strip)
            if self.paid(strip, 1) == 0:
                self.kinds[strip], self.selection[strip] = "free", size
            elif self.paid(strip, 1) <= self.delta * self.rounded[cell]:
                self.kinds[strip] = "small"
                types[size][first, second].append(strip)
            else:
                self.kinds[strip] = "large"
                groups[size, first - second].append(strip)
        share = math.ceil(Fraction(self.added[cell]) / self.branching**4)
        self.critical[cell] = {}
        for size, bundles in types.items():
            self.critical[cell] |= self._greedy_increase(size, sorted(bundles.items()), share)
        for size, bundles in types.items():
            self._select_small(cell, size, sorted(bundles.items()), share)
        for members in groups.values():
            self._select_large(cell, members[::-1])

    def _greedy_increase(self, size, bundles, share):
        """Case 1 ignores affordability, and ends at its target or with a job left incomplete."""
        critical, ahead = {}, Counter()
        for pair, members in bundles:
            bought, available = dict.fromkeys(members, Fraction(0)), set()
            for prefix in range(size, 0, -1):
                extra = (size, prefix) not in critical
                own = self.spent(members, prefix)
                available |= {at for at in members if extra or self.paid(at, prefix) <= own}
                left = budget = (1 + self.epsilon) * (own + extra * share)
                for at in sorted(available, reverse=True):
                    more = min(1 - bought[at], left / self.paid(at, prefix))
                    bought[at] += more
                    left -= more * self.paid(at, prefix)
                if self.rules.count_surplus:
                    new = [at for at in members if self.reference[at] < prefix]
                    ahead[prefix] += sum(self.paid(at, prefix) for at in new)
                else:
                    ahead[prefix] += budget - left - own
                if extra and (ahead[prefix] >= share or min(bought.values()) < 1):
                    critical[size, prefix] = pair
        return {(size, at): critical.get((size, at), NEVER) for at in range(1, size + 1)}

    def _select_small(self, cell, size, bundles, share):
        quarter, pairs = self.epsilon / 4, [pair for pair, _ in bundles]
        for index, (pair, members) in enumerate(bundles):
            restart = max((at for at in self.critical[cell].values() if at <= pair), default=())
            run = [bundle for at, bundle in bundles[: index + 1] if at >= restart][::-1]
            base = (quarter / self.branching**8) ** len(run) * self.rounded[cell]
            budgets = {}
            for prefix in range(1, size + 1):
                amounts = [self.paid(at, prefix) for at in members]
                spread = sum(self.spent(at, prefix) * quarter**ago for ago, at in enumerate(run))
                budget = math.floor(base + spread)
                budget = budget and math.floor((1 + quarter) ** ceiling(budget, quarter))
                budget = min(budget, sum(amounts), math.floor(self.rounded[cell]))
                budget *= budget >= min(amounts)
                if pairs[index] < self.critical[cell][size, prefix]:
                    budget = sum(amounts)
                elif pairs[index] == self.critical[cell][size, prefix] and share:
                    budget = max(budget + share, *amounts)
                budgets[prefix] = budget
            strips = [self.strips[at] for at in members]
            prefixes = covering.greedy_select(self.jobs, strips, budgets, self.epsilon)
            for at, prefix in zip(members, prefixes, strict=True):
                self.selection[at] = prefix

    def _select_large(self, cell, members):
        """`members` are one group, latest job first."""
        step = max(1, math.floor(self.epsilon * self.delta * self.rounded[cell]))
        chosen = [at for at in members if self.reference[at]]
        longest = sorted(members, key=lambda at: -self.length(at))
        affordable = {}
        for job in chosen:
            budget = math.ceil(Fraction(self.spent([job]), step)) * step
            affordable[job] = [x for x in longest if self.paid(x, self.reference[job]) <= budget]
        high = {at for job in chosen for at in affordable[job][: len(chosen)]}
        spare, last = high - set(chosen), defaultdict(lambda: math.inf)
        for job in chosen:
            self.kinds[job], picks = "easy", [job]
            if job not in high:
                size_class = self.size_class(job)
                picks = [
                    at
                    for at in members
                    if at in affordable[job] and at < last[size_class]
                    if self.size_class(at) == size_class
                    if at not in high or not self.rules.spare_high
                ][:2]
                last[size_class] = job if picks[0] == job else picks[1]
                if picks[0] == job:
                    picks = [job, next(at for at in affordable[job] if at in spare)]
                    spare.remove(picks[1])
                self.kinds[job], self.replaced[job] = "hard", picks
            for at in picks:
                self.selection[at] = max(self.selection[at], self.reference[job])

    def meeting(self, strip, cell):
        """The positions, from 1, of the rectangles of `strip` that meet `cell`."""
        low, high = self.span(cell)
        segments = enumerate(self.strips[strip].segments, 1)
        return [at for at, (start, end) in segments if start < high and low < end]

    def path_selection(self, cell):
        """R′_Q, and how many selected strips that meet `cell` each rule omits."""
        path, kept = self.paths[cell], [0] * len(self.strips)
        for strip in (at for owner in path for at in self.owned(owner)):
            meeting = [at for at in self.meeting(strip, cell) if at <= self.selection[strip]]
            kept[strip] = max(meeting, default=0)
        omitted = Counter()
        for depth in range(len(path)):
            for rule, strips in ("small", self._dear), ("large", self._irrelevant):
                for strip in strips(path, depth):
                    omitted[rule] += kept[strip] > 0
                    kept[strip] = 0
        return kept, omitted

    def _dear(self, path, depth):
        """The small strips from σ⁺ on."""
        gap = ceiling((1 + self.epsilon) * self.branching**7 / self.epsilon, self.epsilon)
        if not self.rules.round_gap_up:
            gap = covering.exponent(self.branching**7 / self.epsilon, self.epsilon)
        upper = NEVER
        for deeper in range(depth + 1, len(path) - 2):
            for strip in self.owned(path[deeper], "small"):
                for reach in self.meeting(strip, path[-1]):
                    pair = self.critical[path[deeper]][self.size(strip), reach]
                    upper = min(upper, tuple(at + gap * (deeper - depth) for at in pair))
        return [at for at in self.owned(path[depth], "small") if self.pair(at) >= upper]

    def _irrelevant(self, path, depth):
        """The replacements of the hard jobs whose pair is irrelevant."""

        def reaches(strip):
            low, high = self.span(path[-1])
            return any(
                start < high and low < end
                if self.rules.meeting_suffices
                else start <= low and high <= end
                for start, end in self.strips[strip].segments[: self.reference[strip]]
            )

        def classes(cell):
            return {self.size_class(at) for at in self.owned(cell, "hard") if reaches(at)}

        def gap(distance):
            if not self.rules.safe_threshold:
                return ceiling(1 / (self.delta * self.epsilon**distance), self.epsilon)
            theta = min(self.epsilon, (1 - self.epsilon) / 2)
            count_gap, level_gap = (ceiling(1 / at, self.epsilon) for at in (self.delta, theta))
            return count_gap + level_gap * distance

        paid = [
            size_class - gap(deeper - depth)
            for deeper in range(depth + 1, len(path) - 2)
            for size_class in classes(path[deeper])
        ]
        relevant = {at for at in classes(path[depth]) if at > max(paid, default=-math.inf)}
        hard = self.owned(path[depth], "hard")
        return [at for x in hard if self.size_class(x) not in relevant for at in self.replaced[x]]


def cheapest_consistent(case, paths, families):
    """The cost of the cheapest consistent solution, straight from its definition.

    `paths` maps each cell (height, start, end) to the cells from the root down to it, and
    `families` to its selections. Rays are checked on the longest path that holds their time.
    """
    jobs, strips = case.jobs, case.strips
    rays = covering.rays(jobs, strips)

    def best(cell, selection):
        children = [at for at, path in paths.items() if path[-2:-1] == (cell,)]
        own = [
            ray
            for ray in rays
            if [at for at in (cell, *children) if at[1] <= ray[1] < at[2]] == [cell]
        ]
        if covering.violated(jobs, strips, selection, own):
            return math.inf
        last = [
            prefix * (at.cell[0] == cell[0]) for at, prefix in zip(strips, selection, strict=True)
        ]
        return covering.cost(jobs, strips, last) + sum(
            min(
                (best(child, at) for at in families[child] if fits(at, selection, cell)),
                default=math.inf,
            )
            for child in children
        )

    def fits(inner, outer, cell):
        return all(
            a <= b or at.cell[0] < cell[0] for a, b, at in zip(inner, outer, strips, strict=True)
        )

    best = cache(best)
    roots = [cell for cell, path in paths.items() if len(path) == 1]
    return sum(min(best(root, selection) for selection in families[root]) for root in roots)
