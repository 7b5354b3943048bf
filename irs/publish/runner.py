"""Running notebooks through papermill, side by side, each in a process and a folder of its own."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import psutil
import yaml

from irs.estimators.parallel.pool import cores
from irs.publish.project import Notebook

BLAS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
REUSE_MEMORY = {"MALLOC_ARENA_MAX": "1", "MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**30)}
"""On Linux, a notebook keeps the memory of freed arrays for the next ones. Fresh memory is slow to touch."""


class BuildError(RuntimeError):
    """A notebook or the site failed to build."""


@dataclass
class Job:
    """One execution. Its datasets and the executed notebook end up in ``results``."""

    notebook: Notebook
    parameters: Mapping[str, Any]
    folder: Path
    seconds: float = 0.0

    @property
    def results(self) -> Path:
        """Where the notebook saves."""
        return self.folder / "results"

    @property
    def has_ended(self) -> bool:
        """Whether the launcher has run it, with or without success."""
        return (self.folder / "ended").is_file()

    def prepare(self) -> None:
        """Write what papermill will read."""
        self.results.mkdir(parents=True)
        (self.folder / "in.ipynb").write_text(json.dumps(self.notebook.content), encoding="utf-8")
        (self.folder / "parameters.yml").write_text(yaml.safe_dump(dict(self.parameters)), encoding="utf-8")

    def finish(self) -> None:
        """Keep the executed notebook, or say which cell failed."""
        status, self.seconds = json.loads((self.folder / "ended").read_text(encoding="utf-8"))
        executed: dict[str, Any] = {"cells": []}
        with contextlib.suppress(OSError, ValueError):
            executed = json.loads((self.folder / "out.ipynb").read_text(encoding="utf-8"))
        sources = [(n, cell) for n, cell in enumerate(self.notebook.content["cells"], 1) if is_code(cell)]
        for (number, source), cell in zip(sources, own_code_cells(executed), strict=False):
            errors = [f"{o['ename']}: {o['evalue']}" for o in cell["outputs"] if o["output_type"] == "error"]
            if status and (
                errors or cell["metadata"].get("papermill", {}).get("status") in ("running", "failed")
            ):
                first_line = source["source"].strip().partition("\n")[0][:60]
                cause = re.sub(r"^\w*ParameterError: ", "", errors[0]) if errors else "The kernel died."
                raise BuildError(f"{cause} ({self.notebook.path.name}, cell {number}: {first_line})")
        if status or not executed["cells"]:
            cause = _last_line((self.folder / "log").read_bytes()) or status
            raise BuildError(f"{self.notebook.path.name} failed: {cause}")
        for cell in own_code_cells(executed):
            for output in cell["outputs"]:
                if output.get("name") == "stderr":
                    print(
                        f"{self.notebook.name}: {_plain_warnings(''.join(output['text'])).strip()}",
                        file=sys.stderr,
                    )
        executed["metadata"] = self.notebook.content["metadata"]
        (self.results / self.notebook.path.name).write_text(json.dumps(executed, indent=1), encoding="utf-8")


def _last_line(log: bytes) -> str:
    return log.decode(errors="replace").strip().rpartition("\n")[2]


def _plain_warnings(text: str) -> str:
    """Without the file, the category and the line of code that Python prints with a warning."""
    return re.sub(r"(?m)^.+?:\d+: \w*Warning: (.*\n?)(  .*\n?)?", r"Warning: \1", text)


def is_code(cell: dict[str, Any]) -> bool:
    """Whether a cell is code that the notebook's author wrote."""
    return cell["cell_type"] == "code" and "injected-parameters" not in cell["metadata"].get("tags", [])


def own_code_cells(notebook: dict[str, Any]) -> list[dict[str, Any]]:
    """The code cells, without the one that papermill injects."""
    return list(filter(is_code, notebook["cells"]))


@contextlib.contextmanager
def _deferred_interrupts() -> Iterator[list[int]]:
    """Collect Ctrl-C in a list, and raise it on leaving.

    Raised at an arbitrary moment, it is dropped inside a finaliser, and can leave a lock of Popen held.
    """
    received: list[int] = []
    with contextlib.ExitStack() as stack:
        for number in (signal.SIGINT, signal.SIGTERM):
            interrupts = signal.getsignal(number) is signal.default_int_handler
            if interrupts and threading.current_thread() is threading.main_thread():
                signal.signal(number, lambda number, _: received.append(number))
                stack.callback(signal.signal, number, signal.default_int_handler)
        try:
            yield received
        finally:
            if received:
                raise KeyboardInterrupt


@contextlib.contextmanager
def _launcher(
    jobs: Sequence[Job], terminal: str | None, log: IO[bytes]
) -> Iterator["subprocess.Popen[bytes]"]:
    """The process that works through the jobs. Jobs times their workers never exceed the cores."""
    slots = min(cores(), len(jobs))
    environment = {"MPLBACKEND": "module://matplotlib_inline.backend_inline", **REUSE_MEMORY, **os.environ}
    environment |= dict.fromkeys(BLAS, "1")
    environment["PYDEVD_DISABLE_FILE_VALIDATION"] = "1"  # or ipykernel's debugger writes advice into the log
    environment |= {"IRS_WORKERS": str(cores() // slots), "IRS_FOLDER": os.getcwd()}
    environment |= {"IRS_TERMINAL": terminal} if terminal else {"IRS_PROGRESS": "0"}
    folders = [(str(job.folder.absolute()), str(job.notebook.path.parent.absolute())) for job in jobs]
    with subprocess.Popen(
        [sys.executable, "-m", "irs.publish.launcher"],
        cwd=jobs[0].folder,  # where no module of the reader's can hide a library
        start_new_session=True,  # Ctrl-C is for this process to handle
        env=environment,
        stdin=subprocess.PIPE,
        stdout=log,
        stderr=log,
    ) as process:
        try:
            assert process.stdin
            with process.stdin:
                process.stdin.write(
                    json.dumps({"runner": os.getpid(), "slots": slots, "jobs": folders}).encode()
                )
            yield process
        finally:
            with contextlib.suppress(psutil.Error):
                (launcher := psutil.Process(process.pid)).suspend()  # or it would start the next job
                for child in launcher.children(recursive=True):
                    with contextlib.suppress(psutil.Error):
                        child.kill()
            process.kill()


def run(jobs: Sequence[Job], terminal: str | None = None) -> Generator[Job | None, None, None]:
    """Yield each job as it finishes, and None while waiting.

    Closing the generator, by an error or by Ctrl-C, kills whatever still runs.
    """
    if not (waiting := list(jobs)):
        return
    for job in jobs:
        job.prepare()
    with (
        _deferred_interrupts() as interrupted,
        tempfile.TemporaryFile() as log,
        _launcher(jobs, terminal, log) as launcher,
    ):
        while waiting and not interrupted:
            has_stopped = launcher.poll() is not None
            for job in [job for job in waiting if job.has_ended]:
                waiting.remove(job)
                job.finish()
                yield job
            if waiting and has_stopped:
                log.seek(0)
                raise BuildError(
                    f"The notebooks could not be run: {_last_line(log.read()) or launcher.poll()}"
                )
            time.sleep(0.2)
            yield None
