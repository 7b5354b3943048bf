"""The process that starts the notebooks: each gets one process for papermill, and one for its kernel.

Importing the libraries takes longer than many a notebook. So on Linux this process imports them once, and
the others are forks of it. Elsewhere forking is not safe, and each imports what it needs.

It reads its plan from the runner as JSON. If the runner is killed, it ends with all that it has started.
"""

import contextlib
import gc
import importlib
import io
import json
import multiprocessing
import os
import sys
import time
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from typing import Any

import nbformat
import papermill
import psutil
import xarray as xr
from ipykernel.kernelapp import IPKernelApp
from jupyter_client.manager import AsyncKernelManager

PROCESSES: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
SHARED = ("irs.report", "ipykernel.debugger", "matplotlib.pyplot", "matplotlib.backends.backend_pdf")


def import_shared() -> None:
    """Import what every notebook needs. xarray and nbformat prepare more when they are first used."""
    gc.disable()  # imports leave next to no garbage
    for name in SHARED:
        importlib.import_module(name)
    xr.Dataset({"x": [0]}).to_netcdf(io.BytesIO(), engine="h5netcdf")
    nbformat.validate(nbformat.v4.new_notebook())
    gc.freeze()  # or each fork's garbage collector would walk through all of it, and so copy it
    gc.enable()


def serve(connection_file: str, ready: Connection) -> None:
    """Be a Jupyter kernel until told to stop. It says when the file holds its ports."""
    app: Any = IPKernelApp.instance(parent_handle=os.getppid() if os.name == "posix" else 0)  # ends with it
    app.initialize(["-f", connection_file, "--HistoryManager.hist_file=:memory:"])
    ready.send(True)
    app.start()
    app.shell.atexit_operations()  # closes the files that the notebook left open


class OwnKernel(AsyncKernelManager):
    """Gives papermill a kernel that we start, on this interpreter.

    The kernel picks its own ports, since one that we picked might be taken before the kernel opens it.
    """

    has_kernel = True

    def __init__(self, connection_file: Path) -> None:
        super().__init__(connection_file=str(connection_file))
        ours, theirs = PROCESSES.Pipe()
        self.process = PROCESSES.Process(target=serve, args=[str(connection_file), theirs])
        self.process.start()
        if ours not in wait([ours, self.process.sentinel]):
            raise RuntimeError("The kernel died as it started.")
        self.load_connection_file()

    async def is_alive(self) -> bool:  # type: ignore[override]
        return bool(self.process.is_alive())

    _async_is_alive = is_alive  # the name by which a client asks

    def stop(self) -> None:
        """Give the kernel a few seconds to end by itself."""
        client = self.blocking_client()
        client.shutdown()  # the client must live until the request has left
        self.process.join(5)
        self.process.kill()


def execute(folder: Path, notebook_folder: str) -> None:
    """Run the ``in.ipynb`` of a job's folder into its ``out.ipynb``."""
    with (folder / "log").open("wb") as log:
        for stream in (1, 2):
            os.dup2(log.fileno(), stream)
    os.environ["IRS_STAGING"] = str(folder / "results")
    os.chdir(notebook_folder)
    kernel = OwnKernel(folder / "connection.json")
    try:
        papermill.execute_notebook(
            folder / "in.ipynb",
            folder / "out.ipynb",
            papermill.iorw.read_yaml_file(str(folder / "parameters.yml")),
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            km=kernel,
        )
    finally:
        kernel.stop()


def is_running(process: psutil.Process) -> bool:
    """Whether it has neither ended nor been killed."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return bool(process.is_running() and process.status() != psutil.STATUS_ZOMBIE)
    return False


def launch(jobs: list[tuple[str, str]], slots: int, runner: psutil.Process) -> None:
    """Run so many jobs at a time. When one ends, the file ``ended`` gives its exit code and its seconds."""
    running: dict[BaseProcess, tuple[Path, float]] = {}
    while (jobs or running) and is_running(runner):
        while jobs and len(running) < slots:
            folder, notebook_folder = jobs.pop(0)
            process = PROCESSES.Process(target=execute, args=[Path(folder), notebook_folder])
            process.start()
            running[process] = Path(folder), time.monotonic()
        wait([process.sentinel for process in running], timeout=0.5)
        for process in [process for process in running if not process.is_alive()]:
            home, started = running.pop(process)
            (home / "ending").write_text(json.dumps([process.exitcode, time.monotonic() - started]))
            (home / "ending").rename(home / "ended")  # so that it is never seen half written


if __name__ == "__main__":
    plan = json.load(sys.stdin)
    try:
        runner = psutil.Process(plan["runner"])
        if PROCESSES.get_start_method() == "fork":
            import_shared()
        launch(plan["jobs"], plan["slots"], runner)
    finally:
        for child in psutil.Process().children(recursive=True):
            with contextlib.suppress(psutil.Error):
                child.kill()
