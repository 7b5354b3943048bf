"""Tasks for other processes: how they travel, who takes them, and what to say when that fails."""

import functools
import hashlib
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

import irs
from irs.inputs.errors import ParameterError

_T = TypeVar("_T")
PATIENCE = 10  # seconds without a worker, before a warning
COMPUTING_FOLDERS = ("inputs", "model", "distributions", "schemes", "estimators", "paid")


def submit(executor: Executor, task: Callable[[], _T]) -> Future[_T]:
    """Send a task as bytes, which the worker runs by unpickling them.

    A worker dies if it lacks a module of the function that it is sent. This way that function is
    ``pickle.loads``, and a missing module is an ordinary error. Cloudpickle carries a notebook's own classes.
    """
    call = _Call(_run_if_same_code, (cloudpickle.dumps(task), _identity()))
    return executor.submit(pickle.loads, pickle.dumps(call))


@dataclass(frozen=True)
class _Call:
    """Unpickles as the result of a call."""

    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def __reduce__(self) -> tuple[Any, ...]:
        return self.function, self.arguments


def _run_if_same_code(pickled_task: bytes, expected: str) -> Any:
    if _identity() != expected:
        raise ImportError(f"It has {_identity()}, and this process has {expected}")
    try:
        task = pickle.loads(pickled_task)
    except AttributeError as error:  # its module is there, but lacks the class
        raise ImportError(str(error)) from None
    return task()


def _identity() -> str:
    return f"irs {irs.__version__} (code {_code_hash()})"


@functools.cache
def _code_hash() -> str:
    package = Path(irs.__file__).parent
    paths = [
        path
        for name in COMPUTING_FOLDERS
        for path in sorted((package / name).rglob("*.py"), key=Path.as_posix)
    ]
    return hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()[:8]


@contextmanager
def explained(in_this_process: bool) -> Iterator[None]:
    """Turn an executor's failure into one message."""
    try:
        yield
    except ImportError as error:
        if in_this_process:
            raise
        raise ParameterError(
            f"A worker cannot take this task. {error}. Install the same irs on the workers, and any module "
            "that holds a scheme or a fading of yours."
        ) from None
    except BrokenExecutor as error:
        raise type(error)(
            "A worker died, and took the pool with it. It may have run out of memory. In a script, start "
            "the pool under 'if __name__ == \"__main__\":'."
        ) from None
    except CancelledError:
        raise ConnectionError("The executor was shut down, or lost its scheduler, during the run.") from None


class ThreadCounter:
    """The threads of a Dask cluster, counted twice a second at most, so that late workers get work."""

    def __init__(self, client: Any, fixed: int | None) -> None:
        self._client, self._fixed, self._threads = client, fixed, 0
        self._counted_at, self._had_workers_at = -1.0, time.monotonic()

    def __call__(self) -> int:
        now = time.monotonic()
        if now > self._counted_at + 0.5:
            try:
                self._counted_at, self._threads = now, sum(self._client.nthreads().values())
            except (OSError, RuntimeError, AttributeError, CancelledError):
                raise ConnectionError(
                    "The Dask scheduler no longer answers. Start the cluster again."
                ) from None
        if self._threads:
            self._had_workers_at = now
        elif now > self._had_workers_at + PATIENCE:
            self._had_workers_at = float("inf")  # one warning is enough
            warnings.warn("The Dask cluster has no workers. The run waits for one to join.", stacklevel=1)
        return self._fixed or max(self._threads, 1)


def connect(address: str) -> Any:
    """A client of the Dask scheduler at this address."""
    try:
        from distributed import Client
    except ImportError:
        raise ParameterError("A scheduler address needs Dask. Install the extra 'dask'.") from None
    try:
        return Client(address, set_as_default=False, timeout=10)
    except (OSError, ValueError) as error:
        raise ParameterError(f"No Dask scheduler answers at {address!r}: {error}") from None
