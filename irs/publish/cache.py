"""Executed notebooks, kept under a hash of everything that can change their results."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
import matplotlib
from tqdm import tqdm

from irs.publish import project, runner
from irs.report import files, stock

LIBRARIES = ("numpy", "scipy", "xarray", "matplotlib")
CHECKSUM = "checksum"
RUN_TAGS = {"parameters", "skip-execution", "raises-exception"}
"""The tags that change how a cell runs."""
RESULTS = "IRS_RESULTS"
"""Names a file in which ``irs build`` gives Sphinx the folder of each page's results, as JSON."""


def _digest(tree: Mapping[str, bytes]) -> str:
    parts = [(name, hashlib.sha256(content).hexdigest()) for name, content in sorted(tree.items())]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def _software() -> str:
    """Covers the package, Python, the libraries, the modules on PYTHONPATH and the user's matplotlibrc."""
    tree = files.read_tree(stock.PACKAGE)
    tree = {name: content for name, content in tree.items() if not name.startswith(("publish/", "_project/"))}
    tree["versions"] = json.dumps([sys.version, *map(metadata.version, LIBRARIES)]).encode()
    tree["PYTHONPATH"] = " ".join(_digest(_modules(folder)) for folder in runner.search_path()).encode()
    tree["matplotlibrc"] = Path(matplotlib.matplotlib_fname()).read_bytes()
    return _digest(tree)


def _modules(folder: Path) -> dict[str, bytes]:
    """The Python files and plot styles below a folder, apart from environments, builds and irs itself."""
    found = {}
    for place, inner, names in os.walk(folder):
        here = Path(place)
        if here == stock.PACKAGE or "pyvenv.cfg" in names or "conda-meta" in inner:
            inner.clear()
            continue
        inner[:] = [name for name in inner if not name.startswith(".") and name != "_build"]
        for path in (here / name for name in names):
            if (path.suffix in (".py", ".mplstyle") or path.name == "matplotlibrc") and path.is_file():
                found[path.relative_to(folder).as_posix()] = path.read_bytes()
    return found


def _key(notebook: project.Notebook, parameters: Mapping[str, Any], software: str) -> str:
    """Covers the software, code cells, parameters and modules beside the notebook, but no prose."""
    code = [
        (cell["source"], sorted(RUN_TAGS.intersection(cell["metadata"].get("tags", []))))
        for cell in project.own_code_cells(notebook.content)
    ]
    inputs = json.dumps([code, parameters, software]).encode()
    return _digest(_modules(notebook.path.parent) | {"inputs": inputs})


def _intact(entry: Path) -> bool:
    tree = files.read_tree(entry / "results")
    return (entry / CHECKSUM).is_file() and (entry / CHECKSUM).read_bytes() == _digest(tree).encode()


@contextlib.contextmanager
def locked(out: Path) -> Iterator[Path]:
    """The cache folder of a build, for one build at a time."""
    files.require_ours(out, [])
    files.require_room(out)
    folder = out.resolve() / ".irs-cache"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(folder / "lock", timeout=0):
            yield folder
    except filelock.Timeout:
        raise runner.BuildError(f"Another build is writing to {out}. Wait for it, or choose --out.") from None


def refresh(root: Path, cache: Path, quality: str, scheduler: str | None = None) -> dict[str, Path]:
    """Run the notebooks that are out of date, and return every page's folder of results."""
    results, jobs, software = {}, [], _software()
    for page, notebook in project.notebooks(root).items():
        parameters = notebook.resolve({}, quality)
        home = cache / quality / page
        entry = home / _key(notebook, parameters, software)
        results[page] = entry / "results"
        if not _intact(entry):
            shutil.rmtree(home, ignore_errors=True)
            if scheduler and "scheduler" in notebook.parameters:
                parameters["scheduler"] = scheduler
            jobs.append(runner.Job(notebook, parameters, entry))
    print(f"Notebooks: {len(jobs)} to run, {len(results) - len(jobs)} up to date ({quality}).", flush=True)
    jobs.sort(key=lambda job: -job.notebook.cost)
    look = "{n}/{total} notebooks |{bar}| {elapsed}"  # they differ too much in length for a forecast
    bar = tqdm(total=len(jobs), bar_format=look, leave=False, disable=None, miniters=0)
    with bar, contextlib.closing(runner.run(jobs)) as finished:
        for job in finished:
            bar.update(job is not None)
            if job:
                (job.folder / CHECKSUM).write_bytes(_digest(files.read_tree(job.results)).encode())
                bar.write(f"  ran {job.notebook.name} in {job.seconds:.0f} s")
                sys.stdout.flush()
    return results


def data_files(results: Mapping[str, Path], target: str) -> dict[str, bytes]:
    """The datasets and figures of all notebooks, named as files of the folder ``target``."""
    found: dict[str, bytes] = {}
    for page, folder in results.items():
        for name, content in files.read_tree(folder).items():
            if name in found:
                raise runner.BuildError(
                    f"{page} saves {name}, and so does another notebook. Rename one figure."
                )
            if not name.endswith(".ipynb"):
                found[name] = content
    return {f"{target}/{name}": content for name, content in found.items()}
