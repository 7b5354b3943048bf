"""Running tasks on threads, on any executor or on Dask, with results in the order of the tasks."""

import contextlib
import functools
import io
import itertools
import math
import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, Future, ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from tqdm import tqdm

from irs.estimators.parallel import blas, remote
from irs.inputs.errors import ParameterError
from irs.inputs.rules import RULES
from irs.inputs.values import single

_T = TypeVar("_T")
TASKS_PER_WORKER = 4
CLUSTER_THREADS = 64  # the least that a Dask cluster is given work for, since its workers may join late
CGROUP = Path("/sys/fs/cgroup")


def cores() -> int:
    """The default number of workers: IRS_WORKERS, or else every core that this process may use."""
    if os.environ.get("IRS_WORKERS"):
        return int(single("IRS_WORKERS", os.environ["IRS_WORKERS"], RULES["workers"]))
    affinity = getattr(os, "sched_getaffinity", None)
    count = len(affinity(0)) if affinity else os.cpu_count() or 1
    for names in (["cpu.max"], ["cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"]):  # a container's CPU quota
        with contextlib.suppress(OSError, ValueError):
            quota, period = map(int, " ".join((CGROUP / name).read_text() for name in names).split())
            count = min(count, math.ceil(quota / period)) if quota > 0 else count
    return count


@dataclass
class _Watch:
    """What a pool shares with the tasks on its threads."""

    trials: int = 0
    is_closed: bool = False


_WATCH: ContextVar[_Watch | None] = ContextVar("watch", default=None)


def heartbeat(trials: int) -> None:
    """A long task calls this as it works. On a thread, that counts its trials, and ends it after Ctrl-C."""
    if watch := _WATCH.get():
        watch.trials += trials
        if watch.is_closed:
            raise CancelledError


def _run(task: Callable[[], _T], watch: _Watch | None) -> _T:
    before = _WATCH.set(watch or _Watch())
    try:
        with blas.one_thread():
            return task()
    finally:
        _WATCH.reset(before)


@dataclass(frozen=True)
class Pool:
    """An executor, and how many tasks it can run at once.

    ``report`` is told the trials so far, at least once a second while the caller waits.
    """

    executor: Executor
    workers: int
    report: Callable[[int], object]
    watch: _Watch

    def map(self, tasks: Iterable[Callable[[], _T]]) -> Iterator[_T]:
        """Yield each task's result in order, with a bounded number of tasks in flight."""
        pending: deque[Future[_T]] = deque()
        threads = isinstance(self.executor, ThreadPoolExecutor)
        waiting = (functools.partial(_run, task, self.watch if threads else None) for task in tasks)
        submit = self.executor.submit if threads else functools.partial(remote.submit, self.executor)
        try:
            while True:
                self.report(self.watch.trials)
                room = max(TASKS_PER_WORKER * self.workers - len(pending), 0)
                pending.extend(map(submit, itertools.islice(waiting, room)))
                if not pending:
                    return
                if wait([pending[0]], timeout=1).done or pending[0].cancelled():
                    yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def open_pool(
    workers: int | None, executor: Any, report: Callable[[int], object] = lambda trials: None
) -> Iterator[Pool]:
    """Threads by default. Otherwise the caller's executor, Dask client or Dask scheduler address."""
    count = None if workers is None else single("workers", workers)
    with ExitStack() as stack:
        stack.enter_context(blas.one_thread())
        stack.callback(setattr, watch := _Watch(), "is_closed", True)
        if isinstance(executor, str) and executor:
            executor = stack.enter_context(remote.connect(executor))
        if hasattr(executor, "get_executor"):
            count = count or max(sum(executor.nthreads().values()), CLUSTER_THREADS)
            executor = executor.get_executor(pure=False)
        if executor is None or executor == "":
            executor = ThreadPoolExecutor(count or cores())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        elif not isinstance(executor, Executor):
            raise ParameterError(
                f"executor={executor!r} is not a concurrent.futures executor, a Dask client or an address."
            )
        yield Pool(executor, count or cores(), report, watch)


@contextmanager
def progress(total: int | None, unit: str) -> Iterator[Any]:
    """A bar that appears after a second in a terminal or in Jupyter, and leaves nothing behind.

    IRS_PROGRESS=0 turns it off. IRS_TERMINAL names a terminal to show it on, for a kernel that has none.
    A task of a pool shows no bar, since its caller does.
    """
    with ExitStack() as stack:
        stream = sys.stderr
        if terminal := os.environ.get("IRS_TERMINAL"):
            try:
                stream = stack.enter_context(open(terminal, "w", encoding="utf-8"))
            except OSError:  # as after su, when the terminal is another user's
                stream = io.StringIO()
        watched = stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))
        off = not watched or os.environ.get("IRS_PROGRESS") == "0" or _WATCH.get() is not None
        look: dict[str, Any] = {"unit": f" {unit}", "unit_scale": True, "leave": False, "file": stream}
        look["smoothing"] = 0  # the mean rate, since a recent one would count from the last redrawing
        yield stack.enter_context(tqdm(total=total, delay=1, miniters=0, disable=off, **look))
