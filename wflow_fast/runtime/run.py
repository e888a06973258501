"""One call of a solver: its checked options, clock, threads and progress."""

import contextlib
import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from functools import cached_property
from threading import current_thread, main_thread
from typing import Any, Self, TypeVar

import numpy as np

from wflow_fast.errors import InputError, is_real, whole_number
from wflow_fast.model.result import Sample, relative_gap
from wflow_fast.runtime.cores import available_cores
from wflow_kernels.support.first_run import WATCHER

Item = TypeVar("Item")
Output = TypeVar("Output")

_WATCH_SECONDS = 0.02  # how often the calling thread looks at the clock while kernels run
_BAR = {"total": 1.0, "desc": "starting", "miniters": 0, "bar_format": "{desc} |{bar}| {elapsed}"}


def _amount(name: str, value: Any) -> float:
    if not is_real(value) or not float(value) >= 0:
        raise InputError(f"{name} must be a number of at least 0, not {value!r}")
    return float(value)


class Run:
    """The state of one call, as a context manager.

    Kernels run through `map`, so the calling thread stays free to hear Ctrl-C and watch the
    clock. Either sets `stop`, which long kernels poll. No thread outlives the call for longer than
    its kernel needs to notice, so forking afterwards is safe.
    """

    def __init__(
        self,
        *,
        gap: float | None = None,
        time_limit: float | None = None,
        threads: int | None = None,
        seed: int = 0,
        progress: bool = False,
    ) -> None:
        self._began, self._compiled_before = time.perf_counter(), WATCHER.seconds()
        self.gap = None if gap is None else _amount("gap", gap)
        self.time_limit = math.inf if time_limit is None else _amount("time_limit", time_limit)
        self._cutoff = self.time_limit
        if threads is not None:
            self.threads = whole_number("threads", threads, 1)
        self.seed = whole_number("seed", seed, 0)
        self.stop = np.zeros(1, np.int64)
        self.history: list[Sample] = []
        self._pool: ThreadPoolExecutor | None = None
        self._halted = self._mapping = False
        self._bar = open_bar(**_BAR) if progress else None
        self._gaps: list[float] = []  # the first and the last that the bar has shown

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.halt()
        if self._pool is not None:
            self._pool.shutdown(wait=False, cancel_futures=True)
        if self._bar is not None:
            self._bar.close()

    @cached_property
    def threads(self) -> int:
        """As given, or else one for each core; a few jobs are solved without asking."""
        return available_cores()

    @property
    def open_ended(self) -> bool:
        """Whether a gap or a time limit takes the place of the default effort."""
        return self.gap is not None or self.time_limit < math.inf

    @property
    def shows_progress(self) -> bool:
        """Whether it has a bar."""
        return self._bar is not None

    @property
    def latest(self) -> Sample | None:
        """The last entry of `history`; any thread may ask."""
        return self.history[-1] if self.history else None

    def compile_time(self) -> float:
        """The seconds for which the call has waited for kernels to compile."""
        return WATCHER.seconds() - self._compiled_before

    def time_used(self) -> float:
        """The other seconds since the call began, which count against the time limit."""
        used = time.perf_counter() - self._began - self.compile_time()
        return max(used, self.history[-1].seconds if self.history else 0.0)

    def time_left(self) -> float:
        """The seconds until `stop` is raised."""
        return max(self._cutoff - self.time_used(), 0.0)

    def backdate(self, seconds: float, compile_time: float) -> None:
        """Begin anew with these times, for a result that was found together with others."""
        self._began, self.history = time.perf_counter() - seconds - compile_time, []
        self._compiled_before = WATCHER.seconds() - compile_time

    def resume(self, compile_time: float, expired: bool) -> None:
        """Go on after work in other processes, whose clocks stood still while they compiled."""
        self._compiled_before -= compile_time
        self.stop[0] = expired
        self.expired()

    def halt(self) -> None:
        """Raise `stop` for good; any thread may."""
        self._halted = True
        self.stop[0] = 1

    @contextlib.contextmanager
    def at_most(self, share: float) -> Iterator[None]:
        """Let the work inside expire at this `share` of the time limit, and then go on."""
        self._cutoff = share * self.time_limit
        yield
        self._cutoff, self.stop[0] = self.time_limit, 0
        self.expired()

    def expired(self) -> bool:
        """Whether the time is up or the call was interrupted; any thread may ask."""
        if self._halted or self.time_used() >= self._cutoff:
            self.stop[0] = 1
        return bool(self.stop[0])

    def reached(self, objective: int | float, lower_bound: int | float) -> bool:
        """Whether the requested gap, if any, is proven."""
        return self.gap is not None and relative_gap(objective, lower_bound) <= self.gap

    def report(self, objective: int | float, lower_bound: int | float) -> None:
        """Record the best cost and bound so far, in the user's units, if either has changed."""
        if not self.history or self.history[-1][1:] != (objective, lower_bound):
            self.history.append(Sample(self.time_used(), objective, lower_bound))
        self.show(objective, lower_bound)

    def show(self, objective: int | float, lower_bound: int | float) -> None:
        """Put the gap between these on the bar, if there is one."""
        if self._bar is not None:
            gap = relative_gap(objective, lower_bound)
            self._gaps[1:] = [gap]
            self._bar.set_description_str(f"gap {gap:.3%}", refresh=False)
            self.draw()

    def map(self, function: Callable[[Item], Output], items: Iterable[Item]) -> list[Output]:
        """Apply `function` to every item on the worker threads; the outputs keep their order."""
        unwatched = self.time_limit == math.inf and self._bar is None
        alone = self.threads == 1 and unwatched and current_thread() is not main_thread()
        if alone or self._mapping:  # only the main thread hears Ctrl-C; an outer call is on watch
            return [function(item) for item in items]
        if self._pool is None:
            self._pool = ThreadPoolExecutor(self.threads, "wflow-fast")
        self._mapping = True
        try:
            futures = [self._pool.submit(function, item) for item in items]
            pending = set(futures)
            while pending:
                self.expired()
                self.draw()
                done, pending = wait(pending, _WATCH_SECONDS, FIRST_EXCEPTION)
                for future in done:
                    future.result()
        finally:
            self._mapping = False
        return [future.result() for future in futures]

    def draw(self) -> None:
        """Fill the bar by the time used or, with no limit, by the share of the gap closed."""
        if self._bar is None:
            return
        share = self.time_used() / self.time_limit if self.time_limit else 1.0
        if self._gaps:
            first, last = self._gaps[0], self._gaps[-1]
            to_close = first - (self.gap or 0.0)
            share = max(share, (first - last) / to_close if to_close > 0 else 1.0)
        self._bar.update(max(min(share, 1.0) - self._bar.n, 0.0))


def open_bar(**options: Any) -> Any:
    """A tqdm bar on standard error."""
    from tqdm import tqdm  # here, since most calls show no bar

    with contextlib.suppress(AttributeError, OSError, ValueError):  # not a terminal
        if 0 in os.get_terminal_size(sys.stderr.fileno()):  # tqdm would draw nothing
            options |= {"ncols": 79, "nrows": 24}
    return tqdm(**options)
