"""Tasks for other processes: how they travel, and what to say when that fails."""

import functools
import hashlib
import pickle
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

from irs.inputs.errors import ParameterError

_T = TypeVar("_T")
COMPUTING_FOLDERS = ("inputs", "model", "distributions", "schemes", "estimators", "paid")


def submit(executor: Executor, task: Callable[[], _T]) -> Future[_T]:
    """Send a task as bytes. Cloudpickle carries a notebook's own classes."""
    return executor.submit(_run, cloudpickle.dumps(task), computing_code())


def _run(pickled_task: bytes, code: str) -> Any:
    try:
        if computing_code() != code:
            raise ImportError("It has another irs")
        task = pickle.loads(pickled_task)
    except (ImportError, AttributeError) as error:
        raise ParameterError(
            f"A worker cannot take this task. {error}. Install the same irs on the workers, and any module "
            "that holds a scheme or a fading of yours."
        ) from None
    return task()


@functools.cache
def computing_code() -> str:
    """A hash of the part of the package that computes."""
    package = Path(__file__).parents[2]
    paths = sorted(
        (path for name in COMPUTING_FOLDERS for path in (package / name).rglob("*.py")), key=Path.as_posix
    )
    return hashlib.sha256("".join(path.read_text("utf-8") for path in paths).encode()).hexdigest()[:8]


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
