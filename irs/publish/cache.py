"""Executed notebooks, kept under a hash of everything that can change their results."""

import contextlib
import hashlib
import json
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock
from tqdm import tqdm

from irs.publish import project, runner
from irs.report import files, stock

LIBRARIES = ("numpy", "scipy", "xarray", "matplotlib")
CHECKSUM = "checksum"
RESULTS_ON_STDIN = "IRS_RESULTS_ON_STDIN"
"""Tells Sphinx that ``irs build`` runs the notebooks, and sends each one's folder as a line of JSON."""


def _digest(tree: Mapping[str, bytes]) -> str:
    parts = [(name, hashlib.sha256(content).hexdigest()) for name, content in sorted(tree.items())]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def _software() -> str:
    """Covers the package, Python and the libraries."""
    tree = files.read_tree(stock.PACKAGE)
    tree = {name: content for name, content in tree.items() if not name.startswith(("publish/", "_project/"))}
    return _digest(tree | {"versions": json.dumps([sys.version, *map(metadata.version, LIBRARIES)]).encode()})


def _key(notebook: project.Notebook, parameters: Mapping[str, Any], software: str) -> str:
    """Covers the software, code cells, parameters and modules beside the notebook, but no prose."""
    tree = {f"beside/{path.name}": path.read_bytes() for path in notebook.path.parent.glob("*.py")}
    code = [cell["source"] for cell in runner.own_code_cells(notebook.content)]
    return _digest(tree | {"inputs": json.dumps([code, parameters, software]).encode()})


def _intact(entry: Path) -> bool:
    tree = files.read_tree(entry / "results")
    return (entry / CHECKSUM).is_file() and (entry / CHECKSUM).read_bytes() == _digest(tree).encode()


@contextlib.contextmanager
def locked(out: Path) -> Iterator[Path]:
    """The cache folder of a build, for one build at a time."""
    files.require_ours(out, [])
    folder = out.resolve() / ".irs-cache"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(folder / "lock", timeout=0):
            yield folder
    except filelock.Timeout:
        raise runner.BuildError(f"Another build is writing to {out}. Wait for it, or choose --out.") from None


def refresh(
    root: Path,
    cache: Path,
    quality: str,
    scheduler: str | None = None,
    announce: Callable[[str, Path], None] = lambda page, folder: None,
) -> dict[str, Path]:
    """Run the notebooks that are out of date, and return every page's folder of results.

    Each page is also announced as soon as its folder is complete.
    """
    results, jobs, software = {}, [], _software()
    for page, notebook in project.notebooks(root).items():
        parameters = notebook.resolve({}, quality)
        home = cache / quality / page
        entry = home / _key(notebook, parameters, software)
        results[page] = entry / "results"
        if _intact(entry):
            announce(page, results[page])
        else:
            shutil.rmtree(home, ignore_errors=True)
            if scheduler and "scheduler" in notebook.parameters:
                parameters["scheduler"] = scheduler
            jobs.append(runner.Job(notebook, parameters, entry))
    print(f"Notebooks: {len(jobs)} to run, {len(results) - len(jobs)} up to date ({quality}).", flush=True)
    jobs.sort(key=lambda job: -job.notebook.cost)
    pages = {folder: page for page, folder in results.items()}
    look = "{n}/{total} notebooks |{bar}| {elapsed}"  # they differ too much in length for a forecast
    bar = tqdm(total=len(jobs), bar_format=look, leave=False, disable=None, miniters=0)
    with bar, contextlib.closing(runner.run(jobs)) as finished:
        for job in finished:
            bar.update(job is not None)
            if job:
                (job.folder / CHECKSUM).write_bytes(_digest(files.read_tree(job.results)).encode())
                announce(pages[job.results], job.results)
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
