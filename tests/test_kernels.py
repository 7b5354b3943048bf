"""A notebook runs under irs run as under plain papermill, and a failure names its true cause."""

import contextlib
import errno
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import nbformat
import psutil
import pytest
from waiting import wait_until

from irs.publish.cli import main

posix = pytest.mark.skipif(os.name == "nt", reason="it needs signals")
AWKWARD = [
    'M: int = 4\nout: str = "results"',
    "import beside, on_path\nprint(M, beside.WORD, on_path.WORD)",
    "import matplotlib\nprint(matplotlib.rcParams['lines.linewidth'], matplotlib.get_backend())",
    "import multiprocessing as mp\nmp.set_start_method('spawn')\nprint(mp.get_start_method())",
    "import gc, os, sys\nprint(gc.isenabled(), gc.get_freeze_count(), {'irs', 'scipy'} & sys.modules.keys())",
    "print({k: v for k, v in os.environ.items() if k.startswith('MALLOC') or k.endswith('_THREADS')})",
    "import matplotlib.pyplot as plt\nplt.figure(figsize=(1, 1)).gca().plot([0, 1])\nplt.show()",
    "1 / 0  # raises-exception",
    "print('never')  # skip-execution",
    "%env WORD=set\n!echo from a shell",
    "left_open = open('word.txt', 'w')\nleft_open.write(beside.WORD)",
]


def write(path, *sources):
    """The first cell has the parameters, and a comment at the end of a cell gives its tag."""
    tags = [re.findall(r"  # ([a-z-]+)$", source) for source in sources]
    tags[0] = ["parameters"]
    cells = [nbformat.v4.new_code_cell(s, metadata={"tags": t}) for s, t in zip(sources, tags, strict=True)]
    kernel = {"name": "python3", "display_name": "Python", "language": "python"}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)


def outputs(path):
    """Of each code cell: what it printed, its pictures and its errors."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    return [
        (
            "".join(output.get("text", "") for output in cell.outputs),
            [output.get("data") or output.ename for output in cell.outputs if "text" not in output],
        )
        for cell in cells
    ]


def test_an_awkward_notebook_gives_the_same_as_under_plain_papermill(command, tmp_path):
    write(tmp_path / "mine.ipynb", *AWKWARD)
    (tmp_path / "src").mkdir()
    (tmp_path / "src/on_path.py").write_text("WORD = 'on the path'")
    (tmp_path / "beside.py").write_text("WORD = 'beside'")
    (tmp_path / "matplotlibrc").write_text("lines.linewidth: 7")
    options = {"cwd": tmp_path, "env": {"PYTHONPATH": "src"}}
    result = command("irs", "run", "mine.ipynb", "-p", "M", 9, "--out", "ours", **options)
    assert (result.returncode, result.stderr) == (0, "") and (tmp_path / "word.txt").read_text() == "beside"
    command("papermill", "mine.ipynb", "plain.ipynb", "-p", "M", 9, **options)  # it fails for the tagged cell
    ours = outputs(tmp_path / "ours/mine.ipynb")
    ours.insert(1, ("", []))  # for papermill's injected cell
    assert ours == outputs(tmp_path / "plain.ipynb")
    assert ours[2][0] == "9 beside on the path\n" and ours[3][0].startswith("7.0") and ours[4][0] == "spawn\n"
    assert "image/png" in ours[7][1][0] and ours[8][1] == ["ZeroDivisionError"] and "shell" in ours[10][0]
    assert len(nbformat.read(tmp_path / "ours/mine.ipynb", 4).cells) == len(AWKWARD)


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """irs run on a notebook with these cells. Gives the exit status and the message."""
    (tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temporary"))
    monkeypatch.chdir(tmp_path)

    def run(*cells, out="out"):
        write(tmp_path / "mine.ipynb", 'out: str = "results"', *cells)
        return main(["run", "mine.ipynb", "--out", out]), capfd.readouterr().err

    return run


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("import sys; sys.exit()", r"sys.exit\(\), so the notebook did not run to its end.*cell 2"),
        ("%no_such_magic", r"UsageError: Line magic function `%no_such_magic` not found.*cell 2"),
        pytest.param(
            "import psutil; psutil.Process().parents()[1].kill()",
            "Papermill was killed by signal 9",
            marks=posix,
        ),
    ],
)
def test_a_notebook_that_stops_early_fails_with_the_true_cause(cell, cause, run, tmp_path):
    status, message = run(cell, "import time; time.sleep(5)")
    assert status == 1 and re.search(cause, message), message
    assert not (tmp_path / "out").exists() and not list((tmp_path / "temporary").iterdir())


def is_alive(pid):
    with contextlib.suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    return False


PIDS = """
import json, os
with open("pids.tmp", "w") as file:
    json.dump([os.getpid(), os.getppid()], file)
os.rename("pids.tmp", "pids")
"""


def require_all_end(listing):
    pids = json.loads(listing.read_text())
    try:
        wait_until(lambda: not any(map(is_alive, pids)))
    finally:
        for pid in filter(is_alive, pids):
            psutil.Process(pid).kill()


@posix
@pytest.mark.slow
def test_a_busy_kernel_ends_when_irs_run_is_stopped(tmp_path):
    write(tmp_path / "mine.ipynb", 'out: str = "results"', PIDS, "while True: pass")
    words = [sys.executable, "-m", "irs", "run", "mine.ipynb", "--out", "a"]
    with subprocess.Popen(words, cwd=tmp_path, env=os.environ | {"TMPDIR": str(tmp_path)}) as process:
        try:
            wait_until((tmp_path / "pids").exists)
        finally:
            process.terminate()
    require_all_end(tmp_path / "pids")


@pytest.mark.slow
def test_a_kernel_that_dies_at_its_start_is_started_again(run, tmp_path, monkeypatch):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sys\nif 'ipykernel_launcher' in sys.orig_argv and not os.path.exists('died'):\n"
        "    open('died', 'w').close()\n    os._exit(1)"
    )
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert run("pass") == (0, "") and (tmp_path / "died").exists()


@pytest.mark.parametrize(
    ("folder", "number", "words"),
    [
        ("disk", errno.EROFS, "Nothing can be written in disk/out: Read-only file system"),
        ("disk", errno.ENOSPC, "Nothing can be written in disk/out: No space left"),
        (
            "temporary",
            errno.ENOSPC,
            "No space left on device. Free some room, or name another folder in TMPDIR",
        ),
    ],
)
def test_a_folder_that_takes_nothing_is_noticed_first(folder, number, words, run, tmp_path, monkeypatch):
    def refusing(path, *mode):
        if Path(path).parent == tmp_path / folder:
            raise OSError(number, os.strerror(number))
        return usual(path, *mode)

    (tmp_path / "disk").mkdir()
    usual = os.mkdir
    monkeypatch.setattr(os, "mkdir", refusing)
    status, message = run("open('ran', 'w').close()", out="disk/out")
    assert status == 1 and words in message and not (tmp_path / "ran").exists()


def test_finished_results_that_cannot_be_written_are_kept(run, tmp_path):
    status, message = run("open('out', 'w').close()\nprint('hours of work')")
    kept = Path(re.search(r"The finished results are kept in (.*)\.", message)[1])
    assert status == 1 and outputs(kept / "mine.ipynb")[1][0] == "hours of work\n"
    shutil.rmtree(kept)
