"""Iterated covering. A *round* cuts the best schedule into windows, and covers each one again."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wflow_fast.frame.crew import Crew
from wflow_fast.frame.periods import PeriodLedger
from wflow_fast.frame.stage import Context, Ledger
from wflow_fast.geometric.attempt import Attempt, Tariff, cover_again
from wflow_fast.geometric.dp import Limits
from wflow_fast.geometric.pipeline import DEFAULT_LIMITS
from wflow_kernels.bounds.density import lp_bounds
from wflow_kernels.dispatch.periods import period_costs, period_starts
from wflow_kernels.dispatch.splice import splice
from wflow_kernels.dispatch.stand_ins import Sketch
from wflow_kernels.geometric.windows import cut_windows
from wflow_kernels.support.jobs import LIMIT, Flags, Ints, Jobs

Span = tuple[int, int]  # of jobs


class Rounds:
    """The rounds on one `ledger`, whose tables may take `memory` bytes."""

    def __init__(
        self, ledger: PeriodLedger, context: Context[Ledger], memory: int = DEFAULT_LIMITS.memory
    ) -> None:
        self.ledger, self._crew, self._memory = ledger, context.crew, memory
        self._tuning = context.tuning.covering
        self._rng = np.random.default_rng([context.crew.seed, 1])
        self._idle = np.zeros(len(ledger.sizes), np.int64)  # rounds since the last gain
        self._payoff = dict.fromkeys(self._tuning.windows, 0.0)  # for each job covered
        self._played = 0
        self._may_widen, self._stalls = context.effort.unlimited, 0
        self.jobs_covered = 0

    def play(self, beyond: float | None = None) -> bool:
        """One round, unless no period is left that it may improve.

        Given a ratio, it takes only the periods that are `beyond` it, and takes them whole.
        """
        ledger = self.ledger
        costs, gaps = ledger.costs_and_gaps()
        ratios = ledger.ratios()
        wanted = (gaps > 0) & (self._idle < self._tuning.most_idle) & (ratios >= (beyond or 0))
        if not wanted.any():
            return False
        window, covered = self._next_window() if beyond is None else LIMIT, self.jobs_covered
        longest, poor = self._tuning.longest_window
        windows = np.where(ratios > poor, window, min(window, longest))
        wide = beyond is None and window == LIMIT and self._is_stuck()
        sketch = ledger.sketch(np.arange(len(wanted)))
        self._improve(sketch.completion, *self._cut(sketch, wanted, windows), wide)
        ledger.keep(sketch)
        gains = costs - ledger.costs_and_gaps()[0]
        self._idle = np.where(gains > 0, 0, self._idle + wanted)
        payoff = gains.sum() / max(self.jobs_covered - covered, 1)
        self._payoff[window] = (self._payoff[window] + payoff) / 2
        if window == LIMIT:
            self._stalls = self._stalls + 1 if gains.sum() < self._tuning.stall * costs.sum() else 0
        self._played += 1
        return True

    def _is_stuck(self) -> bool:
        stalled = self._stalls >= 2 and self._stalls % 2 == 0
        return self._may_widen and stalled and self._best_window() == LIMIT

    def _best_window(self) -> int:
        return max(self._payoff, key=self._payoff.__getitem__)

    def _next_window(self) -> int:
        if self._played % 2:
            return self._best_window()
        return self._tuning.windows[self._played // 2 % len(self._tuning.windows)]

    def _cut(self, sketch: Sketch, wanted: Flags, windows: Ints) -> tuple[Jobs, Ints]:
        """The jobs of the `wanted` periods as their windows see them, and the index of each."""
        starts, completion, sizes = sketch.starts, sketch.completion, np.diff(sketch.starts)
        first = np.where(sizes > windows, self._rng.integers(1, windows + 1), windows)
        cut = cut_windows(sketch.jobs, starts, completion, np.stack([first, windows], axis=1))
        index = np.flatnonzero(np.repeat(wanted, sizes))
        index = index[np.argsort(cut.release[index], kind="stable")]
        # Windows fall apart into busy periods of their own. Many are optimal by the LP bound.
        jobs = _pick(cut, index)
        parts = period_starts(jobs)
        is_open = period_costs(jobs, parts, completion[index]) != lp_bounds(jobs, parts)
        index = index[np.repeat(is_open.any(axis=1), np.diff(parts))]
        return _pick(cut, index), index

    def _improve(self, deadline: Ints, jobs: Jobs, index: Ints, wide: bool) -> None:
        spans = _batches(jobs, *self._tuning.batches)
        if spans and spans[0][1] - spans[0][0] > max(len(index) // 2, self._tuning.batches[0]):
            spans.insert(0, spans[0])  # a second grid, so that another thread has as much to do
        best = deadline[index]
        attempts = self._attempts(jobs, deadline[index], spans, wide)
        outputs = self._crew.spread(_cover, attempts)
        for (first, last), found in zip(spans, outputs, strict=True):
            splice(jobs.between(first, last), best[first:last], np.array(found))
            self.jobs_covered += last - first
        deadline[index] = best

    def _attempts(
        self, jobs: Jobs, completion: Ints, spans: list[Span], wide: bool
    ) -> Iterator[Attempt]:
        tuning, tariffs = self._tuning, list(Tariff)
        for turn, (first, last) in enumerate(spans, self._played):
            tariff, width = tariffs[turn % len(tariffs)], tuning.widths[wide]
            if last - first > tuning.long_batch and not wide:
                # Only the paper's tariff leads a table of one entry away from its guide.
                tariff, width = Tariff.PAPER, 1
            branching = tuning.branchings[turn % len(tuning.branchings)]
            method = branching, tariff, Limits(width, self._memory)
            part, seed = jobs.between(first, last), int(self._rng.integers(LIMIT))
            yield Attempt(part, completion[first:last], *method, seed)


def _cover(attempt: Attempt, crew: Crew) -> Ints:
    return cover_again(attempt, crew.stop)


def _pick(jobs: Jobs, index: Ints) -> Jobs:
    return Jobs(*(column[index] for column in jobs))


def _batches(jobs: Jobs, least: int, most: int, fewest: int) -> list[Span]:
    """Runs of whole busy periods, with the longest first so that threads finish together."""
    starts = period_starts(jobs)
    each = min(max(starts[-1] // fewest, least), most)
    cuts = starts[np.flatnonzero(np.diff(starts[:-1] // each, prepend=-1, append=-1))].tolist()
    return sorted(pairwise(cuts), key=lambda span: span[0] - span[1])
