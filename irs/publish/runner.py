"""Running notebooks side by side, each with a papermill, a kernel and a folder of its own."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from irs.estimators.parallel.pool import cores
from irs.publish import execute, outcome
from irs.publish.project import Notebook
from irs.report import files

STARTS = 3  # a kernel dies at its start if another program takes one of the ports that were chosen for it


class BuildError(RuntimeError):
    """A notebook or the site failed to build."""


@dataclass
class Job:
    """One execution. Its datasets and the executed notebook end up in ``results``."""

    notebook: Notebook
    parameters: Mapping[str, Any]
    folder: Path
    seconds: float = 0.0
    starts: int = 0

    @property
    def results(self) -> Path:
        """Where the notebook saves."""
        return self.folder.absolute() / "results"

    @property
    def log(self) -> str:
        """What papermill and the kernel have written outside the notebook."""
        return (self.folder / "log").read_text(encoding="utf-8", errors="replace")

    @property
    def deserves_another_start(self) -> bool:
        """Whether its kernel died before it had run anything."""
        return self.starts < STARTS and "Kernel died before replying" in self.log

    def start(self, environment: Mapping[str, str]) -> "subprocess.Popen[bytes]":
        """Write what papermill will read, and start it in the notebook's own folder."""
        self.starts += 1
        self.results.mkdir(parents=True, exist_ok=True)
        (self.folder / "in.ipynb").write_text(json.dumps(self.notebook.content), encoding="utf-8")
        (self.folder / "parameters.yml").write_text(yaml.safe_dump(dict(self.parameters)), encoding="utf-8")
        with (self.folder / "log").open("wb") as log:
            return subprocess.Popen(
                [sys.executable, "-P", execute.__file__, self.folder.absolute(), str(os.getpid())],
                cwd=self.notebook.path.parent,
                env={**environment, execute.STAGING: str(self.results)},
                start_new_session=True,  # Ctrl-C is for this process to handle
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
            )

    def stop(self, papermill: "subprocess.Popen[bytes]") -> None:
        """End whatever is left of it."""
        papermill.kill()
        papermill.wait()
        execute.end_processes(str(self.results))

    def finish(self, status: int) -> None:
        """Keep the executed notebook, or say why it failed. ``status`` is papermill's exit status."""
        executed = outcome.read(self.folder / "out.ipynb")
        if cause := outcome.failure(self.notebook, executed, status, self.log):
            files.require_room(self.folder)  # on a full disk, the true cause may not have been written
            raise BuildError(cause)
        for text in outcome.warnings(executed):
            print(f"{self.notebook.name}: {text}", file=sys.stderr)
        executed["metadata"] = self.notebook.content["metadata"]
        (self.results / self.notebook.path.name).write_text(json.dumps(executed, indent=1), encoding="utf-8")


def search_path() -> list[Path]:
    """The folders of PYTHONPATH, as they are meant from here."""
    return [Path(entry).absolute() for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]


def _environment(workers: int, terminal: str | None) -> dict[str, str]:
    """The caller's, for a kernel that works in another folder and draws its figures into the notebook."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    if search_path():
        environment["PYTHONPATH"] = os.pathsep.join(map(str, search_path()))
    for name in ("MATPLOTLIBRC", "MPLCONFIGDIR"):
        if environment.get(name):
            environment[name] = os.path.abspath(environment[name])
    environment |= {"IRS_WORKERS": str(workers), "IRS_FOLDER": os.getcwd()}
    return environment | ({"IRS_TERMINAL": terminal} if terminal else {"IRS_PROGRESS": "0"})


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


def run(jobs: Sequence[Job], terminal: str | None = None) -> Generator[Job | None, None, None]:
    """Yield each job as it finishes, and None while waiting. Jobs times their workers never exceed the cores.

    Closing the generator, by an error or by Ctrl-C, kills whatever still runs.
    """
    waiting, slots = list(jobs), max(min(cores(), len(jobs)), 1)
    environment = _environment(cores() // slots, terminal)
    running: dict[subprocess.Popen[bytes], tuple[Job, float]] = {}
    with _deferred_interrupts() as interrupted:
        try:
            while (waiting or running) and not interrupted:
                while waiting and len(running) < slots:
                    job = waiting.pop(0)
                    running[job.start(environment)] = job, time.monotonic()
                time.sleep(0.1)
                yield None
                for papermill in [process for process in running if process.poll() is not None]:
                    job, started = running.pop(papermill)
                    job.seconds = time.monotonic() - started
                    job.stop(papermill)
                    if papermill.returncode and job.deserves_another_start:
                        waiting.insert(0, job)
                    else:
                        job.finish(papermill.returncode)
                        yield job
        finally:
            for papermill, (job, _) in running.items():
                job.stop(papermill)
