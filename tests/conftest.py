import contextlib
import io
import os
import subprocess
import sys
from pathlib import Path

import filelock
import pytest

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests run side by side, and idle threads spin
os.environ.setdefault("MPLBACKEND", "agg")

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def root():
    return ROOT


def in_this_process(arguments, cwd, check=False):
    from irs.publish import cli

    out, err = io.StringIO(), io.StringIO()
    with contextlib.chdir(cwd), contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = cli.main(arguments)
    assert not (check and status), err.getvalue()
    return subprocess.CompletedProcess(arguments, status, out.getvalue(), err.getvalue())


@pytest.fixture(scope="session")
def command():
    """Run an installed command, such as irs or papermill, and capture what it prints.

    Unless it needs an environment of its own, irs is called in this process, which saves its imports.
    """

    def run(name, *arguments, cwd=ROOT, env=None, **options):
        if name == "irs" and env is None:
            return in_this_process(list(map(str, arguments)), cwd, **options)
        scripts = Path(sys.executable).parent
        environment = {**os.environ, "PATH": f"{scripts}{os.pathsep}{os.environ['PATH']}"}
        del environment["MPLBACKEND"]
        words = [scripts / name, *map(str, arguments)]
        options |= {"cwd": cwd, "env": environment | (env or {}), "capture_output": True, "text": True}
        return subprocess.run(words, **options)

    return run


@pytest.fixture(scope="session")
def built(command, tmp_path_factory):
    """The book's _build folder, with the site in html and the datasets in data. Tests only read it.

    The first worker that asks brings it up to date, unless IRS_BUILT says that it is so already.
    That can take minutes, so a test that uses this fixture is marked slow.
    """
    if not os.environ.get("IRS_BUILT"):
        own = tmp_path_factory.getbasetemp()
        shared = own.parent if "PYTEST_XDIST_WORKER" in os.environ else own
        with filelock.FileLock(shared / "book.lock"):
            if not (shared / "book.done").exists():
                result = command("python", "-m", "irs", "build")
                assert result.returncode == 0, result.stderr
                (shared / "book.done").touch()
    return ROOT / "_build"


@pytest.fixture
def prompt(tmp_path):
    """Paste code at Python's plain prompt in an empty folder, and give what it prints. It may not warn."""

    def paste(text):
        quiet = (
            "import sys, warnings; sys.ps1 = sys.ps2 = ''; "
            "warnings.filterwarnings('ignore', 'FigureCanvasAgg is non-interactive')"
        )
        options = {"cwd": tmp_path, "capture_output": True, "encoding": "utf-8"}
        result = subprocess.run([sys.executable, "-Xutf8", "-ic", quiet], input=f"{text}\n\n", **options)
        assert result.stderr.strip() == ""
        return result.stdout

    return paste


@pytest.fixture
def cells(tmp_path):
    """Run the cells of a notebook in this process with these parameters, as papermill would."""
    from matplotlib import pyplot

    from irs.publish import project

    def run(notebook, values, out=tmp_path):
        namespace = {"In": [], "__name__": "__main__"}
        for cell in project.own_code_cells(notebook.content):
            namespace["In"].append(cell["source"])
            exec(cell["source"], namespace)
            if "parameters" in cell["metadata"].get("tags", []):
                namespace |= values | {"out": str(out)}

    yield run
    pyplot.close("all")


@pytest.fixture
def no_pictures(monkeypatch):
    """Figures are drawn and not rendered, which takes a tenth of the time. For tests of their numbers."""
    from irs.report import dataset, draw

    def pictures(saved):
        draw(saved)
        return {f"{saved.attrs['name']}.png": b""}

    monkeypatch.setattr(dataset, "_pictures", pictures)
