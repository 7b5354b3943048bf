"""Running notebooks side by side, each under papermill's own command, and with a folder of its own."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Generator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from irs.estimators.parallel.pool import cores
from irs.inputs import provenance
from irs.publish import executed, supervisor
from irs.publish.project import Notebook
from irs.report import files, page

STARTS = 3  # a kernel dies at its start if another program takes one of the ports that were chosen for it
SOURCE = "in.ipynb"
"""The copy of a notebook that a job runs, in the job's folder."""
SUPERVISOR = [sys.executable, "-I", "-S", supervisor.__file__] if os.name == "posix" else []
"""The start of a kernel's command. Windows has no process groups to end, and its kernels watch a handle."""
KERNEL = {
    "argv": [*SUPERVISOR, sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"],
    "language": "python",
}


class BuildError(RuntimeError):
    """A notebook or the site failed to build."""


@dataclass
class Job:
    """One execution. Its datasets and the executed notebook end up in ``results``."""

    notebook: Notebook
    parameters: Mapping[str, Any]
    folder: Path
    started: float = field(default_factory=time.time)
    seconds: float = 0.0

    @property
    def results(self) -> Path:
        """Where the notebook saves."""
        return self.folder.absolute() / "results"

    @property
    def files_read(self) -> list[Path]:
        """Those that irs has read for the notebook."""
        log = self.folder / "read"
        return list(map(Path, dict.fromkeys(log.read_text("utf-8").splitlines()))) if log.is_file() else []

    def run(self, environment: Mapping[str, str], stopped: threading.Event) -> "Job":
        """Execute it in the notebook's own folder, or raise an error that says why it failed."""
        self.started, home = time.time(), self.folder.absolute()
        for folder in (self.results, home / "kernels/python3"):
            folder.mkdir(parents=True, exist_ok=True)
        (home / "kernels/python3/kernel.json").write_text(json.dumps(KERNEL | {"display_name": "Python"}))
        (home / SOURCE).write_text(json.dumps(self.notebook.content))
        (home / "parameters.yml").write_text(yaml.safe_dump(dict(self.parameters)))
        kernels = os.pathsep.join(filter(None, [str(home), environment.get("JUPYTER_PATH")]))
        own = {
            page.STAGING: str(self.results),
            provenance.READ_LOG: str(home / "read"),
            "JUPYTER_PATH": kernels,
        }
        for _ in range(STARTS):
            status = self._papermill({**environment, **own}, stopped)
            if "Kernel died before replying" not in (log := (home / "log").read_text("utf-8", "replace")):
                break
        outcome = executed.read(home / "out.ipynb")
        if cause := executed.failure(self.notebook, outcome, status, log):
            files.require_room(home)  # on a full disk, the true cause may not have been written
            raise BuildError(cause)
        saved = executed.for_saving(self.notebook, outcome, self.parameters, [home, *self.files_read])
        for text in executed.warnings(saved):
            print(f"{self.notebook.name}: {text}", file=sys.stderr)
        (self.results / self.notebook.path.name).write_text(json.dumps(saved, indent=1))
        self.seconds = time.time() - self.started
        return self

    def _papermill(self, environment: Mapping[str, str], stopped: threading.Event) -> int:
        words = [sys.executable, "-m", "papermill", SOURCE, "out.ipynb", "-f", "parameters.yml"]
        words += ["-k", "python3", "--cwd", str(self.notebook.path.parent), "--start-timeout", "600"]
        with (self.folder / "log").open("wb") as log:
            streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log}
            with subprocess.Popen(
                [*words, "--no-progress-bar"], cwd=self.folder, env=environment, **streams
            ) as process:
                while process.poll() is None:
                    if stopped.wait(0.1):
                        process.terminate()  # the supervisor then ends the kernel
                        process.wait()
                return int(process.returncode)


def search_path() -> list[Path]:
    """The folders of PYTHONPATH, as they are meant from here."""
    return [Path(entry).absolute() for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]


def kernel_environment(workers: int, terminal: str | None) -> dict[str, str]:
    """The caller's environment, for a kernel that works in another folder and draws into the notebook."""
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    if search_path():
        environment["PYTHONPATH"] = os.pathsep.join(map(str, search_path()))
    for name in ("MATPLOTLIBRC", "MPLCONFIGDIR"):
        if environment.get(name):
            environment[name] = os.path.abspath(environment[name])
    environment |= {"IRS_WORKERS": str(workers), page.FOLDER: os.getcwd()}
    return environment | ({"IRS_TERMINAL": terminal} if terminal else {"IRS_PROGRESS": "0"})


def run(jobs: Sequence[Job], terminal: str | None = None) -> Generator[Job, None, None]:
    """Yield each job as it finishes. Jobs times their workers never exceed the cores.

    Closing the generator, by an error or by Ctrl-C, ends whatever still runs.
    """
    slots, stopped = max(min(cores(), len(jobs)), 1), threading.Event()
    environment, pool = kernel_environment(cores() // slots, terminal), ThreadPoolExecutor(slots)
    try:
        for future in as_completed([pool.submit(job.run, environment, stopped) for job in jobs]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        stopped.set()
        pool.shutdown()
