"""Running tasks on threads, on any executor or on Dask, with results in the order of the tasks."""

import functools
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
import threadpoolctl
from tqdm import tqdm

from irs.model.values import ParameterError, single

_T = TypeVar("_T")
TASKS_PER_WORKER = 4


def cores() -> int:
    """The default number of workers: IRS_WORKERS, or else every core that this process may use."""
    if os.environ.get("IRS_WORKERS"):
        return int(single("IRS_workers", os.environ["IRS_WORKERS"]))
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


class _OneBlasThread:
    """Keeps BLAS on one thread while any task runs, so that rounding is the same on any executor."""

    def __init__(self) -> None:
        self._lock, self._users, self._limit = threading.Lock(), 0, ExitStack()

    @functools.cached_property
    def _controller(self) -> Any:
        return threadpoolctl.ThreadpoolController()

    def __enter__(self) -> None:
        with self._lock:
            self._users += 1
            if self._users == 1:
                self._limit.enter_context(self._controller.limit(limits=1, user_api="blas"))

    def __exit__(self, *error: object) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._limit.close()


one_blas_thread = _OneBlasThread()


def _run(task: Callable[[], _T]) -> _T:
    # Once glibc has freed a large array, it keeps smaller ones instead of mapping them anew each time.
    np.empty(30 * 2**20, dtype=np.uint8)
    with one_blas_thread:
        return task()


@dataclass(frozen=True)
class Pool:
    """An executor, and how many tasks it can run at once."""

    executor: Executor
    workers: int

    def map(self, tasks: Iterable[Callable[[], _T]]) -> Iterator[_T]:
        """Yield each task's result in order, with a bounded number of tasks in flight."""
        pending: deque[Future[_T]] = deque()
        try:
            for task in tasks:
                pending.append(self.executor.submit(functools.partial(_run, task)))
                if len(pending) >= TASKS_PER_WORKER * self.workers:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def open_pool(workers: int | None, executor: Any) -> Iterator[Pool]:
    """Threads by default. Otherwise the caller's executor, Dask client or Dask scheduler address."""
    count = None if workers is None else single("workers", workers)
    with ExitStack() as stack:
        if isinstance(executor, str) and executor:
            executor = stack.enter_context(_connect(executor))
        if hasattr(executor, "get_executor"):
            count = count or sum(executor.nthreads().values())
            executor = executor.get_executor(pure=False)
        elif executor is None or executor == "":
            executor = ThreadPoolExecutor(count or cores())
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        elif not isinstance(executor, Executor):
            raise ParameterError(
                f"executor={executor!r} is not a concurrent.futures executor, a Dask client or an address."
            )
        yield Pool(executor, count or getattr(executor, "_max_workers", None) or cores())


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ParameterError("A scheduler address needs Dask. Install the extra 'dask'.") from None
    try:
        return Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise ParameterError(f"No Dask scheduler answers at {address!r}: {error}") from None


@contextmanager
def progress(total: int | None, unit: str) -> Iterator[Any]:
    """A bar that appears after a second in a terminal or in Jupyter, and leaves nothing behind.

    IRS_PROGRESS=0 turns it off. IRS_TERMINAL names a terminal to show it on, for a kernel that has none.
    """
    with ExitStack() as stack:
        terminal = os.environ.get("IRS_TERMINAL")
        stream = stack.enter_context(open(terminal, "w", encoding="utf-8")) if terminal else sys.stderr
        watched = stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))
        off = not watched or os.environ.get("IRS_PROGRESS") == "0"
        yield stack.enter_context(
            tqdm(
                total=total, unit=f" {unit}", unit_scale=True, delay=1, leave=False, file=stream, disable=off
            )
        )
