"""Real worker processes: process pools, and Dask clusters on loopback."""

import multiprocessing
import os
import re
import signal
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import pytest

import wflow_fast as wf
from tests.batch.cases import answer, expected_answers, mixed_instances
from wflow_fast.frame.crew import Crew
from wflow_fast.runtime import executors
from wflow_fast.runtime.run import Run

distributed = pytest.importorskip("distributed")

LOOPBACK = {
    "host": "127.0.0.1",
    "scheduler_port": 0,
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},  # even without one it takes a port
}


@pytest.fixture(scope="module")
def client():
    expected_answers()  # fills the kernel cache, so that the workers need not compile
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module", params=["fork", "spawn", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
        return
    if request.param not in multiprocessing.get_all_start_methods():
        pytest.skip(f"this system cannot {request.param}")
    expected_answers()
    with ProcessPoolExecutor(2, multiprocessing.get_context(request.param)) as pool:
        yield pool


def test_a_batch_equals_the_local_one(executor):
    results = wf.solve_many(iter(mixed_instances()), executor=executor)
    assert [answer(result) for result in results] == expected_answers()


@pytest.fixture(scope="module")
def large():
    instance = wf.generate("uniform", 150_000, load=0.8)
    return instance, answer(wf.solve(instance))


def test_one_large_instance_equals_the_local_solve(executor, large):
    instance, expected = large
    assert answer(wf.solve(instance, executor=executor)) == expected


def test_a_gap_a_limit_and_a_warm_start_reach_the_workers(executor):
    instance = wf.generate("uniform", 3000, load=0.6)
    optimal = wf.solve(instance, gap=0)
    assert wf.solve(instance, gap=0, executor=executor).lower_bound == optimal.objective
    hurried = wf.solve(instance, time_limit=0, warm_start=optimal.schedule, executor=executor)
    assert hurried.lower_bound <= wf.verify(instance, hurried.schedule) == optimal.objective


def test_the_bar_shows_a_gap_before_any_part_is_back(executor, capsys):
    instance = wf.generate("uniform", 3000)
    result = wf.solve(instance, time_limit=0.5, executor=executor, progress=True)
    first, *_, last = map(float, re.findall(r"gap (\S+)%", capsys.readouterr().err))
    assert first > last == round(100 * result.gap, 3)
    assert result.stop_reason in ("time_limit", "optimal")


def test_the_papers_solver_spreads_its_work_and_keeps_its_answer_and_its_bar(executor, capsys):
    instance = wf.generate("uniform", 1000)
    local = wf.geometric.solve(instance, rounds=3)
    spread = wf.geometric.solve(instance, rounds=3, executor=executor, progress=True)
    assert (answer(spread), spread.paper_objective) == (answer(local), local.paper_objective)
    assert re.findall(r"gap (\S+)%", capsys.readouterr().err)[-1] == f"{100 * local.gap:.3f}"


def until_stopped(item, crew):
    for _ in range(60_000):
        if crew.stop[0]:
            return item
        time.sleep(0.001)


def test_the_time_limit_raises_the_flag_of_work_that_is_spread(executor):
    with Run(time_limit=0.2) as run:
        crew = Crew(run, executors.Workers(executor))
        assert crew.spread(until_stopped, range(5)) == list(range(5))
        assert crew.stopped


@pytest.mark.parametrize("many", [False, True])
def test_ctrl_c_frees_the_workers_of_a_cluster(client, ctrl_c_soon, many):
    hopeless = wf.generate("correlated", 5000, load=2)
    call = partial(wf.solve_many, [hopeless] * 2) if many else partial(wf.solve, hopeless)
    ctrl_c_soon()
    with pytest.raises(KeyboardInterrupt):
        call(executor=client, gap=0, time_limit=600)
    for worker in client.nthreads():
        assert client.submit(abs, -1, workers=[worker], pure=False).result(60) == 1


def test_the_executor_of_a_client_has_the_size_of_its_cluster(client, monkeypatch):
    monkeypatch.setattr(executors, "available_cores", lambda: 7)
    assert executors.Workers(client.get_executor()).count == 2


def test_a_time_limit_holds_on_an_empty_cluster_whose_size_is_read_again(monkeypatch):
    monkeypatch.setattr(executors, "available_cores", lambda: 7)
    instance = wf.generate("uniform", 3000)
    options = {"n_workers": 0, "threads_per_worker": 3, "processes": False, "protocol": "tcp://"}
    with (
        distributed.LocalCluster(**options, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        result = wf.solve(instance, time_limit=0.1, executor=client)
        assert result.stop_reason == "time_limit"
        assert wf.verify(instance, result.schedule) == result.objective
        workers = executors.Workers(client)
        assert (workers.count, workers.awaited) == (7, True)
        cluster.scale(1)
        client.wait_for_workers(1)
        assert (workers.count, workers.awaited) == (3, False)


class Unpicklable:
    def __reduce__(self):
        raise TypeError("stays here")


def test_failures_on_the_way_and_on_the_worker_cost_only_their_own_results(executor):
    entries = [wf.Instance([0], [size]) for size in range(400)]
    entries[200], entries[300] = Unpicklable(), partial(wf.generate, "no such family", 5)
    with pytest.warns(RuntimeWarning, match="instance [23]00 failed"):
        results = wf.solve_many(entries, executor=executor)
    assert isinstance(results[300].error, wf.InputError)
    outcomes = [getattr(result, "objective", None) for result in results]
    assert outcomes == [None if size in (200, 300) else size for size in range(400)]


def hold_once(marker, instance):
    """Return `instance`, but keep the first worker that gets here busy until it is killed."""
    if not marker.exists():
        marker.with_suffix(".new").write_text(str(os.getpid()))
        marker.with_suffix(".new").rename(marker)
        time.sleep(120)
    return instance


def kill_when_held(marker, workers):
    deadline = time.monotonic() + 60
    while not marker.exists() and time.monotonic() < deadline:
        time.sleep(0.01)
    victim = int(marker.read_text())
    assert victim in workers
    os.kill(victim, signal.SIGKILL)
    return victim


def test_a_batch_survives_a_killed_dask_worker(client, tmp_path):
    marker, entries = tmp_path / "held", list(mixed_instances())
    entries[150] = partial(hold_once, marker, entries[150])
    with ThreadPoolExecutor(1) as watcher:
        killing = watcher.submit(kill_when_held, marker, client.run(os.getpid).values())
        results = wf.solve_many(entries, executor=client)
    assert [answer(result) for result in results] == expected_answers()
    client.wait_for_workers(2)
    assert killing.result() not in client.run(os.getpid).values()


def test_one_large_instance_survives_a_killed_dask_worker(client, large):
    instance, expected = large
    workers = client.run(os.getpid)

    def kill_a_busy_worker():
        deadline = time.monotonic() + 60
        while time.monotonic() < deadline:
            for address, tasks in client.processing().items():
                if tasks:
                    os.kill(workers[address], signal.SIGKILL)
                    return True
        return False

    with ThreadPoolExecutor(1) as watcher:
        killed = watcher.submit(kill_a_busy_worker)
        assert answer(wf.solve(instance, executor=client)) == expected
    assert killed.result()
    client.wait_for_workers(2)


def test_an_entry_that_kills_its_worker_fails_alone(client):
    # Dask then blames a worker's tasks at its first death, not its fourth, which saves restarts.
    def allow(failures, dask_scheduler):
        before, dask_scheduler.allowed_failures = dask_scheduler.allowed_failures, failures
        return before

    entries = [wf.Instance([0], [size]) for size in range(60)]
    entries[40] = partial(os._exit, 1)
    before = client.run_on_scheduler(allow, 0)
    with pytest.warns(RuntimeWarning, match="instance 40 failed with KilledWorker"):
        results = wf.solve_many(entries, executor=client)
    client.run_on_scheduler(allow, before)
    outcomes = [getattr(result, "objective", None) for result in results]
    assert outcomes == [None if size == 40 else size for size in range(60)]


def test_a_closed_client_is_refused(client):
    closed = distributed.Client(client.scheduler.address, set_as_default=False)
    closed.close()
    with pytest.raises(wf.InputError, match="open"):
        wf.solve_many([], executor=closed)
