"""What a stage sees of a run: ways to get work done, a seed, and a flag that asks it to stop."""

import math
import threading
from collections.abc import Callable, Iterable
from functools import partial
from itertools import pairwise
from typing import TypeVar

import numpy as np

from wflow_fast.model.result import Sample
from wflow_fast.runtime.errands import await_first_worker, delegate
from wflow_fast.runtime.executors import Workers
from wflow_fast.runtime.run import Run
from wflow_kernels.support.jobs import Floats, Ints

Item = TypeVar("Item")
Output = TypeVar("Output")
Work = Callable[[], object]

MEMORY = 2**32  # bytes, for the work of all threads together

_SHARES_PER_THREAD, _PARTS_PER_WORKER = 8, 4
_WORTH_A_THREAD = 2**18


class Crew:
    """The threads of a `run`, and perhaps the `workers` of an executor.

    `map` applies a function to items on the threads, and kernels poll `stop`. The `run` is for the
    driver: what a stage finds must depend neither on the threads nor on the clock.
    """

    def __init__(self, run: Run, workers: Workers | None = None) -> None:
        self.run, self._workers = run, workers
        self.seed, self.stop, self.map = run.seed, run.stop, run.map
        self._free, self._freed = MEMORY, threading.Condition()

    @property
    def stopped(self) -> bool:
        """Whether work should end as soon as it can."""
        return self.run.expired()

    def perform(self, works: list[Work]) -> None:
        """Do independent pieces of work on the threads, in the given order."""
        self.map(lambda work: work(), works)

    def map_counted(
        self, function: Callable[[Item], Output], items: Iterable[Item], operations: float
    ) -> list[Output]:
        """`map`, unless so few `operations` in all are not worth a thread."""
        return (
            list(map(function, items))
            if operations < _WORTH_A_THREAD
            else self.map(function, items)
        )

    def shares(self, cost: Floats) -> list[slice]:
        """Cut falling costs into shares of about equal sums, enough to keep all threads busy."""
        count = _SHARES_PER_THREAD * self.run.threads if self.run.threads > 1 else 1
        share = ((np.cumsum(cost) - cost) * (count / max(cost.sum(), 1))).astype(np.int64)
        cuts = [*np.unique(share, return_index=True)[1].tolist(), len(cost)]
        return [slice(*ends) for ends in pairwise(cuts)]

    def would_idle(self, cost: Ints) -> bool:
        """Whether a thread would wait for the first of some falling costs."""
        return bool(self.run.threads > 1 and len(cost) and cost[0] > cost[1:].sum())

    def with_memory(self, needed: int, work: Work) -> Work:
        """`work`, which waits until so many bytes of `MEMORY` are free."""

        def reserved() -> None:
            with self._freed:
                self._freed.wait_for(lambda: self._free >= min(needed, MEMORY))
                self._free -= needed
            try:
                work()
            finally:
                with self._freed:
                    self._free += needed
                    self._freed.notify_all()

        return reserved

    def spread(
        self,
        function: Callable[[Item, "Crew"], Output],
        items: Iterable[Item],
        add_up: Callable[[dict[int, Sample]], tuple[float, float]] | None = None,
    ) -> list[Output]:
        """`map` for work that goes to the workers, if any: a pure ``function(item, their crew)``.

        For the bar, `add_up` gets the items' latest figures by position, for a cost and a bound.
        """
        if self._workers is None:
            return self.map(lambda item: function(item, self), items)
        work, run = partial(_there, function), self.run
        if add_up is None or not run.shows_progress:
            return delegate(run, self._workers, work, items)
        return delegate(run, self._workers, work, items, lambda news: run.show(*add_up(news)))

    def part_size(self, jobs: int, least: int) -> int:
        """How many of `jobs` a worker should get at a time; at `least` so many, if time allows."""
        if self._workers is None:
            return jobs
        if self.run.time_limit == math.inf:
            return max(jobs // (_PARTS_PER_WORKER * self._workers.count), least)
        await_first_worker(self.run, self._workers)
        return -(-jobs // self._workers.count)  # all run at once, since each uses the whole time


def _there(function: Callable[[Item, Crew], Output], item: Item, run: Run) -> Output:
    """The call on a worker. Its own `run` raises the flag, at once if no time is left."""
    run.expired()
    return run.map(lambda item: function(item, Crew(run)), [item])[0]
