"""Clusters and process pools that differ from this process, or fail."""

import importlib
import multiprocessing
import os
import threading
import time
from concurrent.futures import BrokenExecutor, CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from distributed import Client, LocalCluster
from waiting import PATIENCE, wait_until

import irs
from irs.estimators.parallel import remote

LOCAL = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
SCHEME = "import irs\nclass Mine(irs.RRC):\n    def sample(self, link, source):\n        return {}\n"


def run(scheme=None, trials=1000, **options):
    return irs.simulate(scheme or irs.RRC(), irs.Link(4), trials=trials, **options)


@pytest.fixture
def threads():
    executor = ThreadPoolExecutor(1)
    yield executor
    executor.shutdown(wait=False)


def from_a_notebook(expression):
    namespace = {"__name__": "__main__", "os": os, "time": time, "home": os.getpid()}
    exec(SCHEME.format(expression), namespace)
    return namespace["Mine"]()


@pytest.mark.slow
def test_workers_with_other_code_are_refused_and_the_cluster_lives(tmp_path, monkeypatch):
    with LocalCluster(n_workers=1, **LOCAL) as cluster, Client(cluster, set_as_default=False) as client:
        workers = client.run(os.getpid)
        other_code = "from irs.estimators.parallel import remote; remote.computing_code = lambda: '{}'"
        client.run(exec, other_code.format("other"))
        with pytest.raises(irs.ParameterError, match="It has another irs"):
            run(executor=client)
        client.run(exec, other_code.format(remote.computing_code()))

        (tmp_path / "only_here.py").write_text(SCHEME.format("source.exponential(1)"))
        monkeypatch.syspath_prepend(tmp_path)
        with pytest.raises(irs.ParameterError, match="No module named 'only_here'"):
            run(importlib.import_module("only_here").Mine(), executor=client)
        assert run(executor=client).identical(run()) and client.run(os.getpid) == workers


def test_workers_that_join_late_get_work(monkeypatch, threads, tmp_path):
    """No task can end before the gate opens, so the count of those in flight races nothing."""
    monkeypatch.setenv("IRS_WORKERS", "2")
    gate = tmp_path / "gate"

    class Gated(irs.RRC):
        def sample(self, link, source):
            if "Dask" in threading.current_thread().name:
                wait_until(gate.exists)
            return source.exponential(1)

    gated = Gated()
    options = {"n_workers": 0, "threads_per_worker": 16, "processes": False, **LOCAL}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        try:
            running = threads.submit(run, gated, 10**7, executor=client)
            wait_until(lambda: cluster.scheduler.tasks or running.done())
            cluster.scale(1)
            wait_until(lambda: len(cluster.scheduler.tasks) > 16 or running.done())
            assert len(cluster.scheduler.tasks) > 16
        finally:
            gate.touch()
        assert running.result(PATIENCE).attrs["trials"] == 10**7


def test_an_empty_cluster_is_waited_for_and_a_lost_one_ends_the_run(threads):
    with (
        LocalCluster(n_workers=0, processes=False, **LOCAL) as cluster,
        Client(cluster.scheduler_address, set_as_default=False, timeout=2) as client,
    ):
        running = threads.submit(run, executor=client)
        wait_until(lambda: cluster.scheduler.tasks or running.done())
        assert not running.done()
        cluster.close()
        with pytest.raises(CancelledError):
            running.result(PATIENCE)


@pytest.mark.slow
def test_a_pool_that_spawns_takes_a_notebooks_scheme_and_a_death_ends_the_run():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        mine = from_a_notebook("source.exponential(1)")
        assert run(mine, executor=pool).identical(run(mine))
        with pytest.raises(BrokenExecutor):
            run(
                from_a_notebook("source.exponential(1) if os.getpid() == home else os._exit(1)"),
                executor=pool,
            )
