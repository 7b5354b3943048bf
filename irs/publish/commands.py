"""What the commands do. Each computes in a scratch folder, and touches its target only on success."""

import contextlib
import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import irs
from irs.publish import cache, parameter_file, pdf, project, runner
from irs.report import cells, declared, files
from irs.report.dataset import open_dataset

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks")
JUPYTER_BOOK = """
import atexit, gc
gc.disable()
atexit.register(gc.freeze)
from jupyter_book.cli.main import main
main()
"""
"""Sphinx keeps most of what it makes, so a search for garbage would only cost time, also at its exit."""


def build(out: Path, quality: str, scheduler: str | None, printed: bool = False) -> None:
    """Run what is out of date, and build the site with warnings as errors."""
    root, started = project.root(), time.monotonic()
    browser = pdf.browser() if printed else None
    with cache.locked(out) as folder:
        scratch = folder / "site"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        with _jupyter_book(root, scratch) as announce:
            results = cache.refresh(root, folder, quality, scheduler, announce)
            print("Building the site.", flush=True)
        site = {
            f"html/{name}": content for name, content in files.read_tree(scratch / "_build" / "html").items()
        }
        printout = (
            {"book.pdf": pdf.render(scratch / "_build" / "html", project.pages(root), browser)}
            if browser
            else {}
        )
        # Plain jupyter-book builds into the same folder, and marks its pages with .buildinfo.
        adopt = list(site) if (out / "html" / ".buildinfo").is_file() else []
        files.publish(
            out, site | cache.data_files(results, "data") | printout, adopt, prune=("html/", "data/")
        )
        shutil.rmtree(scratch)
    print(
        f"Built in {time.monotonic() - started:.0f} s. Open "
        f"{out / ('book.pdf' if printed else 'html/index.html')}"
    )


@contextlib.contextmanager
def _jupyter_book(root: Path, scratch: Path) -> Iterator[Callable[[str, Path], None]]:
    """Build the site meanwhile. Gives a function that hands it a page's results, and waits on leaving."""
    launcher = [sys.executable, "-c", JUPYTER_BOOK]

    def announce(page: str, folder: Path) -> None:
        assert process.stdin
        with contextlib.suppress(OSError):  # it has failed already, and says why at the end
            os.write(process.stdin.fileno(), json.dumps([page, str(folder)]).encode() + b"\n")

    with subprocess.Popen(
        [*launcher, "build", root, "--path-output", scratch, "-W", "--keep-going", "-q"],
        env={**os.environ, cache.RESULTS_ON_STDIN: "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
        errors="replace",
    ) as process:
        try:
            yield announce
            _, errors = process.communicate()
        finally:
            process.kill()
    if process.returncode:
        cause = errors.partition("Traceback (")[0].strip() or errors
        raise runner.BuildError(f"The site did not build.\n{cause}")


def run(name: str | None, given: dict[str, Any], origin: Path | None, out: Path, quality: str) -> None:
    """Execute one notebook. ``given`` overrides the parameters that the dataset ``origin`` recorded."""
    if "out" in given:
        raise irs.ParameterError("Give the folder for the results as --out DIR.")
    notebook = project.find(name) if name else None
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        if origin:
            attrs = open_dataset(origin).attrs
            if not attrs["notebook"]:
                raise irs.ParameterError(f"{origin} was saved by a script. Run that script to repeat it.")
            notebook = notebook or project.source_of(attrs, Path(scratch, "releases"))
            given = _recorded(attrs, notebook, given) | given
        if notebook is None:
            raise irs.ParameterError(
                "Name a notebook, or give --from FILE.nc. 'irs list' shows the notebooks."
            )
        files.require_ours(out, [notebook.path.name])
        results = _execute(runner.Job(notebook, notebook.resolve(given, quality), Path(scratch, "job")))
    results |= _edits_in(out / notebook.path.name, notebook)
    files.publish(out, results)
    print(f"Wrote to {out}: {', '.join(results)}")
    for name in (name for name in results if name.endswith(".nc")):
        attrs = open_dataset(out / name).attrs
        for key in ("link", "recommendation"):
            if key in attrs:
                print(attrs[key])


def _execute(job: runner.Job) -> dict[str, bytes]:
    """The files that a notebook saves, and the notebook itself with its outputs and its values."""
    terminal = None
    with contextlib.suppress(OSError, AttributeError):  # Windows has no such name
        terminal = os.ttyname(2) if sys.stderr.isatty() else None
    print(f"Running {job.notebook.name}.", flush=True)
    with contextlib.closing(runner.run([job], terminal)) as steps:
        for _ in steps:
            pass
    results, name = files.read_tree(job.results), job.notebook.path.name
    project.fold(executed := json.loads(results[name]))
    executed["metadata"]["irs_saved"] = _digest(executed)
    return results | {name: json.dumps(executed, indent=1).encode()}


def _digest(notebook: dict[str, Any]) -> str:
    sources = ["".join(cell["source"]) for cell in notebook["cells"]]
    return hashlib.sha256(json.dumps(sources).encode()).hexdigest()[:8]


def _edits_in(path: Path, running: project.Notebook) -> dict[str, bytes]:
    """A notebook that the run is about to replace, under a new name, if the reader may have written in it."""
    if not path.is_file() or path.samefile(running.path):
        return {}
    content = path.read_bytes()
    with contextlib.suppress(ValueError, KeyError, TypeError):
        earlier = json.loads(content)
        if earlier["metadata"]["irs_saved"] == _digest(earlier):
            return {}
    name = f"{path.stem}-{hashlib.sha256(content).hexdigest()[:8]}.ipynb"
    print(f"Note: {path} may hold your edits, so it is kept as {name}.", file=sys.stderr)
    return {name: content}


def _recorded(attrs: dict[Any, Any], notebook: project.Notebook, given: dict[str, Any]) -> dict[str, Any]:
    """The parameters that repeat a dataset, with a note on whatever has changed since."""
    if "code_hash" in attrs and not notebook.made(attrs):
        print(f"Note: the code of {notebook.path.name} is not the code that made the file.", file=sys.stderr)
    for library in (irs, np, scipy):
        if (then := attrs.get(f"{library.__name__}_version")) != library.__version__:
            now = f"{library.__name__} {library.__version__}"
            print(f"Note: this is {now} and the file is from {then}, so digits may differ.", file=sys.stderr)
    recorded = parameter_file.recorded(attrs["parameters"])
    following = cells.names_set(declared.dependents(notebook.parameters_cell, given))
    return {key: value for key, value in recorded.items() if key not in (*declared.EXECUTION, *following)}


def list_notebooks() -> None:
    """Print each notebook's title, and its parameters with their defaults."""
    for notebook in project.notebooks(project.root()).values():
        title = notebook.content["cells"][0]["source"].partition("\n")[0].lstrip("# ")
        print(f"{notebook.name}: {title}")
        for name, parameter in notebook.parameters.items():
            print(
                f"    {name} = {parameter.default!r}"
                + (f"  # {parameter.comment}" if parameter.comment else "")
            )
        print()


def init(folder: Path) -> None:
    """Copy the notebooks and pages out for editing. It replaces no file."""
    sources: dict[str, bytes] = {}
    for name in SOURCES:
        path = project.shipped() / name
        if path.is_dir():
            sources |= {f"{name}/{inner}": content for inner, content in files.read_tree(path).items()}
        else:
            sources[name] = path.read_bytes()
    for name in sources:
        if os.path.lexists(folder / name):
            raise FileExistsError(f"{folder / name} exists already. Choose a new folder.")
    files.publish(folder, sources)
    (folder / files.LEDGER).unlink()  # the copies are the reader's now, so nothing may write over them
    print(f"Copied the book to {folder}. Edit it, then run 'irs build' there.")
