"""One run on an executor: its time limit, its size, its bar and Ctrl-C."""

import os
import pickle
import threading
import time
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial

import pytest

import wflow_fast as wf
from wflow_fast.runtime import errands
from wflow_fast.runtime.errands import delegate
from wflow_fast.runtime.executors import Workers
from wflow_fast.runtime.run import Run


class OfUnknownSize(Executor):
    """One thread. With `pickles`, a task arrives as it would in another process."""

    def __init__(self, pickles=False):
        self.pool, self.pickles, self.tasks = ThreadPoolExecutor(1), pickles, 0

    def submit(self, task):
        self.tasks += 1
        return self.pool.submit(pickle.loads(pickle.dumps(task)) if self.pickles else task)


def use_all_time(item, run):
    while not run.expired():
        time.sleep(0.001)
    return run.time_limit


@pytest.mark.parametrize("pickles", [False, True])
def test_tasks_that_take_turns_share_one_time_limit(pickles):
    with Run(time_limit=0.2) as run:
        limits = delegate(run, Workers(OfUnknownSize(pickles), 4), use_all_time, range(4))
        assert run.expired()
    assert limits[0] <= 0.2
    assert sum(limits[1:]) == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize(("ahead", "left"), [(-1000, 5), (2, 3), (1000, 0)])
def test_the_clock_of_another_host_never_adds_time(ahead, left):
    terms = errands._Terms(None, 0, seconds=5, sent=time.time() - ahead)
    assert left - 1 < terms.time_left() <= left


def test_what_a_busy_executor_does_not_start_in_time_is_done_here():
    instance, release = wf.generate("uniform", 3000), threading.Event()
    with ThreadPoolExecutor(1) as pool:
        blocker = pool.submit(release.wait, 60)
        result = wf.solve(instance, time_limit=0.1, executor=pool)
        release.set()
    assert blocker.result()
    assert result.stop_reason == "time_limit"
    assert wf.verify(instance, result.schedule) == result.objective


@pytest.mark.parametrize("threads", [1, 5])
def test_threads_gives_the_size_of_an_executor(threads):
    executor = OfUnknownSize()
    instance = wf.generate("uniform", 3000, load=0.5)
    wf.solve(instance, gap=0.005, time_limit=600, threads=threads, executor=executor)
    assert executor.tasks == threads


@pytest.mark.parametrize("solve", [wf.solve, lambda it, **options: wf.solve_many([it], **options)])
def test_ctrl_c_frees_the_thread_of_an_executor(solve, ctrl_c_soon):
    hopeless = wf.generate("correlated", 5000, load=2)
    wf.solve(hopeless, time_limit=0.05)
    pool = ThreadPoolExecutor(1)
    ctrl_c_soon()
    with pytest.raises(KeyboardInterrupt):
        solve(hopeless, gap=0, time_limit=600, executor=pool)
    assert pool.submit(abs, -1).result(120) == 1


def test_a_halt_outlasts_a_share_of_the_time():
    with Run(time_limit=600) as run:
        with run.at_most(0.5):
            run.halt()
        assert run.stop[0]


def test_news_comes_while_a_task_runs():
    seen = threading.Event()

    def report(item, run):
        run.report(9, item)
        return seen.wait(60)

    def show(news):
        if [sample[1:] for _, sample in sorted(news.items())] == [(9, 3), (9, 4)]:
            seen.set()

    with Run() as run, ThreadPoolExecutor(2) as pool:
        assert delegate(run, Workers(pool), report, [3, 4], show) == [True, True]


def compile_for(seconds, item, run):
    run.resume(seconds, expired=False)


@pytest.mark.parametrize(("elsewhere", "expected"), [(True, 50), (False, 0)])
def test_compiling_in_other_processes_counts_once(monkeypatch, elsewhere, expected):
    workers = Workers(OfUnknownSize())
    if elsewhere:
        monkeypatch.setattr(os, "getpid", lambda: -1)
    with Run() as run:
        delegate(run, workers, partial(compile_for, 50), range(3))
        assert run.compile_time() == pytest.approx(expected)
