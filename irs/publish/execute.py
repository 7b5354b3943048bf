"""Run one notebook with papermill and an ordinary kernel, and end with all that it has started.

The runner starts this file as a script, so that the process imports nothing of ``irs``.
"""

import asyncio
import contextlib
import os
import sys
import threading
import time
from pathlib import Path

import psutil

STAGING = "IRS_STAGING"
"""Names the folder in which a notebook saves. Every process of that notebook inherits it."""
DEAD_KERNEL = 138  # the exit status, as papermill's own command has it


def end_processes(staging: str) -> None:
    """Kill the other processes of the notebook that saves in this folder, even if their parent is dead."""
    for process in psutil.process_iter():
        with contextlib.suppress(psutil.Error):
            if process.environ().get(STAGING) == staging and process not in _lineage():
                for member in [*process.children(recursive=True), process]:
                    with contextlib.suppress(psutil.Error):
                        member.kill()


def _lineage() -> list[psutil.Process]:
    return [psutil.Process(), *psutil.Process().parents()]


def _end_with(runner: int) -> None:
    """A runner that is killed cannot tidy up."""
    with contextlib.suppress(psutil.NoSuchProcess):
        process = psutil.Process(runner)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    end_processes(os.environ[STAGING])
    os._exit(1)


def execute(folder: Path) -> int:
    """Run ``in.ipynb`` into ``out.ipynb``, and give the exit status. The runner judges the cells."""
    import papermill  # slow to import, and the runner imports this module too
    import yaml
    from jupyter_client.kernelspec import KernelSpecManager
    from jupyter_client.manager import AsyncKernelManager
    from nbclient.exceptions import DeadKernelError

    # With no folder of kernels to search, "python3" is ipykernel on this interpreter.
    kernel = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]))
    parameters = yaml.safe_load((folder / "parameters.yml").read_bytes())
    is_dead = False
    try:
        papermill.execute_notebook(
            folder / "in.ipynb",
            folder / "out.ipynb",
            parameters,
            kernel_name="python3",
            progress_bar=False,
            start_timeout=600,
            km=kernel,
        )
    except papermill.PapermillExecutionError:
        pass  # it is raised even for a cell that is tagged raises-exception
    except DeadKernelError:
        is_dead = True
    finally:
        if kernel.has_kernel:
            asyncio.run(kernel.shutdown_kernel(now=is_dead))  # type: ignore[arg-type]
    return DEAD_KERNEL if is_dead else 0


if __name__ == "__main__":
    threading.Thread(target=_end_with, args=[int(sys.argv[2])], daemon=True).start()
    sys.exit(execute(Path(sys.argv[1])))
