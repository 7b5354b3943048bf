"""The same seed gives the same bits, wherever the tasks run."""

import io
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster

import irs
from irs.estimators.parallel import pool as execution

posix = pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
SCHEME, LINK = irs.ATD(2, [0.9, 1.1]), irs.Link(16, [-5, 0], fading=irs.Correlated(0.25))


def run(**options):
    return irs.simulate(SCHEME, LINK, trials=500_001, **options)


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.slow
def test_workers_and_executors_give_identical_data():
    expected = run(workers=1)
    assert run(workers=5).identical(expected)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert run(executor=pool).identical(expected)
    assert (run(seed=1).rate != expected.rate).all()


def test_adding_points_leaves_the_others_as_they_were():
    one = irs.simulate(irs.OBF(50, 6), irs.Link(5, 1.7), trials=100_000)
    many = irs.simulate(
        irs.OBF([20, 50], [3, 6]), irs.Link([4, 5], [-200, 1.7, *range(2, 20)]), [0.5, 1], 100_000
    )
    assert many.sel(T=50, tau=6, M=5, P_db=1.7, rho=1, drop=True).equals(one)


@pytest.mark.slow
def test_dask_by_client_and_by_address(client):
    expected = run()
    assert run(executor=client).identical(expected)
    assert run(executor=client.scheduler.address).identical(expected)
    rare = [irs.simulate_rare(irs.CT(), irs.Link(4, 10), rtol=0.3, executor=e) for e in (client, None)]
    assert rare[0].identical(rare[1])


@posix
@pytest.mark.slow
def test_losing_a_dask_worker_changes_nothing(client):
    victim, pid = next(iter(client.run(os.getpid).items()))
    done, killed = threading.Event(), threading.Event()

    def kill_mid_run():
        while not done.is_set():
            if (
                client.run(lambda dask_worker: dask_worker.state.executed_count, workers=[victim])[victim]
                >= 3
            ):
                os.kill(pid, signal.SIGKILL)
                return killed.set()

    killer = threading.Thread(target=kill_mid_run)
    killer.start()
    try:
        result = irs.simulate(irs.RRC(3), irs.Link(20), trials=6 * 10**6, executor=client)
        assert killed.is_set()
    finally:
        done.set()
        killer.join()
    assert result.identical(irs.simulate(irs.RRC(3), irs.Link(20), trials=6 * 10**6))


def test_tasks_in_flight_are_bounded():
    submitted = []

    def tasks():
        for i in range(100):
            submitted.append(i)
            yield lambda i=i: i

    with ThreadPoolExecutor(2) as threads, execution.open_pool(2, threads) as pool:
        for i, result in enumerate(pool.map(tasks())):
            assert result == i and len(submitted) <= i + 2 * execution.TASKS_PER_WORKER


@pytest.mark.parametrize(
    ("scheme", "M", "trials"),
    [(irs.RRC(3), 4096, 1000), (irs.OBF(2000, 2000), 2, 4500), (irs.TD(2), 4, 10**6)],
)
@pytest.mark.slow
def test_memory_does_not_grow_with_trials(scheme, M, trials):
    def peak(count):
        tracemalloc.start()
        irs.simulate(scheme, irs.Link(M, [0, 5]), trials=count, workers=1)
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    assert peak(4 * trials) < min(1.1 * peak(trials), 150e6)


@pytest.mark.slow
def test_progress_shows_on_a_terminal_only(monkeypatch):
    for terminal, setting, shown in ((True, "", True), (True, "0", False), (False, "", False)):
        stream = io.StringIO()
        stream.isatty = lambda terminal=terminal: terminal
        monkeypatch.setattr(sys, "stderr", stream)
        monkeypatch.setenv("IRS_PROGRESS", setting)
        with execution.progress(10, "trials") as bar:
            time.sleep(1.1)
            bar.update(5)
        assert ("50%" in stream.getvalue()) == shown


@posix
@pytest.mark.slow
def test_ctrl_c_ends_an_endless_run():
    code = "import signal; signal.signal(2, signal.default_int_handler); "  # a background job ignores it
    code += "import irs; print(flush=True); irs.simulate(irs.RRC(3), irs.Link(20), trials=1e12)"
    with subprocess.Popen(
        [sys.executable, "-c", code], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


@pytest.mark.slow
def test_the_callers_blas_threads_come_back(command):
    code = """
import irs, threadpoolctl
from concurrent.futures import ThreadPoolExecutor
before = threadpoolctl.threadpool_info()
def run(seed):
    irs.simulate(irs.RRC(3), irs.Link(20), trials=300_000, seed=seed, workers=2)
for each in (map, ThreadPoolExecutor(2).map):
    list(each(run, range(10)))
    assert threadpoolctl.threadpool_info() == before
"""
    result = command("python", "-c", code, env={"OPENBLAS_NUM_THREADS": "2"})
    assert result.returncode == 0, result.stderr


def test_a_terminal_that_cannot_be_opened_does_not_stop_the_run(monkeypatch, tmp_path):
    monkeypatch.setenv("IRS_TERMINAL", str(tmp_path))
    assert irs.simulate(irs.RRC(), irs.Link(4), trials=10).attrs["trials"] == 10


@pytest.mark.parametrize(
    ("limits", "expected"),
    [
        ({"cpu.max": "150000 100000\n"}, 2),
        ({"cpu.max": "max 100000\n"}, 64),
        ({"cpu/cpu.cfs_quota_us": "300000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 3),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, 64),
    ],
)
def test_the_default_workers_respect_a_containers_quota(limits, expected, monkeypatch, tmp_path):
    (tmp_path / "cpu").mkdir()
    for name, text in limits.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(execution, "CGROUP", tmp_path, raising=False)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("IRS_WORKERS", raising=False)
    assert execution.cores() == expected
