"""However a run is stopped, its kernel ends, with every process that a cell has started."""

import contextlib
import json
import os
import signal
import subprocess
import sys

import nbformat
import psutil
import pytest
from waiting import wait_until

# The sum never releases Python's global lock, so the kernel's own watch on its parent cannot run. That is
# how ipykernel before version 7 behaves with any cell, under a user's service manager.
BUSY = """
import json, os, pathlib, subprocess
child = subprocess.Popen(["sleep", "600"])
pathlib.Path("pids.tmp").write_text(json.dumps([os.getpid(), child.pid]))
pathlib.Path("pids.tmp").rename("pids")
sum(range(10**15))
"""


def is_running(process):
    with contextlib.suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP"], ids=["Ctrl-C", "closed terminal"])
def test_a_stopped_run_leaves_nothing_computing(name, tmp_path):
    number = signal.Signals[name]
    nbformat.write(nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(BUSY)]), tmp_path / "one.ipynb")
    with subprocess.Popen(
        [sys.executable, "-m", "irs", "run", "one.ipynb", "--out", "out"],
        cwd=tmp_path,
        env=os.environ | {"TMPDIR": str(tmp_path)},
        start_new_session=True,
        preexec_fn=lambda: signal.signal(number, signal.SIG_DFL),
    ) as run:
        try:
            wait_until((tmp_path / "pids").exists)
            started = list(map(psutil.Process, json.loads((tmp_path / "pids").read_text())))
        finally:
            os.killpg(run.pid, number)  # a terminal signals the whole group
    try:
        wait_until(lambda: not any(map(is_running, started)))
    finally:
        for process in filter(is_running, started):
            process.kill()
    assert run.returncode == 130 and not list(tmp_path.glob("irs-*"))
