"""Executed notebooks, kept under a hash of everything that can change their results."""

import contextlib
import hashlib
import json
import os
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from importlib import metadata
from pathlib import Path

import filelock
import matplotlib

from irs.publish import chapter, project, runner
from irs.report import files

LIBRARIES = ("numpy", "scipy", "xarray", "matplotlib")
RUN_TAGS = {"parameters", "skip-execution", "raises-exception"}
"""The tags that change how a cell runs."""
PROSE = ("*.md", "*.rst", "*.bib", "*.css", "_config.yml", "_toc.yml")
PICTURES = ("*.png", "*.jpg", "*.pdf", "*.eps", "*.svg")
DEVELOPMENT = (
    "tests",
    "benchmarks",
    "dist",
    "CITATION.cff",
    "Makefile",
    "environment.yml",
    "pyproject.toml",
    "uv.lock",
)
"""What a checkout holds beside the book and the package."""
RESULTS = "IRS_RESULTS"
"""Names a file in which ``irs build`` gives Sphinx the folder of each page's results, as JSON."""


@contextlib.contextmanager
def locked(out: Path) -> Iterator[Path]:
    """The cache folder of a build, for one build at a time."""
    files.require_room(out)
    folder = out.resolve() / ".irs-cache"
    folder.mkdir(parents=True, exist_ok=True)
    try:
        with filelock.FileLock(folder / "lock", timeout=0):
            yield folder
    except filelock.Timeout:
        raise runner.BuildError(f"Another build is writing to {out}. Wait for it, or choose --out.") from None


def refresh(
    root: Path, cache: Path, quality: str, scheduler: str | None = None, everything: bool = False
) -> dict[str, Path]:
    """Run the notebooks that are out of date, or else ``everything``. Gives each page's folder of results."""
    notebooks, results, jobs = project.notebooks(root), {}, []
    shared = _shared_inputs(root, [notebook.path for notebook in notebooks.values()])
    for page, notebook in notebooks.items():
        parameters, home = notebook.resolve({}, quality), cache / quality / page
        code = [
            (cell["source"], sorted(RUN_TAGS.intersection(cell["metadata"].get("tags", []))))
            for cell in project.own_code_cells(notebook.content)
        ]
        execution = {"scheduler": scheduler} if scheduler and "scheduler" in notebook.parameters else {}
        job = runner.Job(notebook, parameters | execution, home / _digest([code, parameters, shared]))
        results[page], seal = job.results, job.folder / "seal"
        if everything or not seal.is_file() or seal.read_text() != _seal(job):
            shutil.rmtree(home, ignore_errors=True)
            jobs.append(job)
    print(f"Notebooks: {len(jobs)} to run, {len(results) - len(jobs)} up to date ({quality}).", flush=True)
    with contextlib.closing(runner.run(sorted(jobs, key=lambda job: -job.notebook.cost))) as finished:
        for number, job in enumerate(finished, 1):
            (job.folder / "seal").write_text(_seal(job))
            print(f"  ran {job.notebook.name} in {job.seconds:.0f} s ({number} of {len(jobs)})", flush=True)
    return results


def downloads(root: Path, results: Mapping[str, Path], site: str) -> dict[str, bytes]:
    """The files of all notebooks, in ``data`` and in the ``site``, where each page's notebook lies too."""
    found, sources = {}, project.notebooks(root)
    for page, folder in results.items():
        found[f"{site}/{page}.ipynb"] = chapter.for_download(sources[page].content)
        for name, content in files.read_tree(folder).items():
            if f"data/{name}" in found:
                raise runner.BuildError(
                    f"{page} saves {name}, and so does another notebook. Rename one figure."
                )
            if not name.endswith(".ipynb"):
                found[f"data/{name}"] = found[f"{site}/data/{name}"] = content
    return found


def _digest(value: object) -> str:
    return files.digest(json.dumps(value).encode())


def _seal(job: runner.Job) -> str:
    """Covers a job's results, and the files that irs has read for it, wherever they lie."""
    return _digest([_hashes(path) for path in (job.results, *job.files_read)])


def _shared_inputs(root: Path, chapters: Collection[Path]) -> list[object]:
    """Python and its libraries, the package, the modules on PYTHONPATH, and the book's other files."""
    skipped = {project.PACKAGE, *chapters}
    if root.resolve() == project.PACKAGE.parent:
        skipped |= {root / name for name in DEVELOPMENT}
    on_path = [_hashes(folder, skipped) for folder in runner.search_path()]
    return [
        [sys.version, *map(metadata.version, LIBRARIES)],
        _hashes(project.PACKAGE, [project.PACKAGE / "_project"]),
        _hashes(Path(matplotlib.matplotlib_fname())),
        [{name: one for name, one in hashes.items() if name.endswith(".py")} for hashes in on_path],
        _hashes(root, skipped),
    ]


def _hashes(top: Path, skipped: Collection[Path] = ()) -> dict[str, str]:
    """That of a file, or those below a folder. Prose, output, environments and hidden files are left out."""
    if top.is_file():
        with top.open("rb") as stream:
            return {"": hashlib.file_digest(stream, "sha256").hexdigest()}
    found, seen, output = {}, {path.resolve() for path in skipped}, set()
    for place, inner, names in os.walk(top, followlinks=True):
        here = Path(place)
        if here.resolve() in seen or (
            here != top and {"pyvenv.cfg", "conda-meta", ".irs-cache"} & {*names, *inner}
        ):
            inner.clear()
            continue
        seen.add(here.resolve())
        inner[:] = sorted(name for name in inner if name[0] != "." and name not in ("_build", "__pycache__"))
        if skipped:
            output |= {here / entry.name for entry in files.ledger(here)}
        for path in (here / name for name in sorted(names) if name[0] != "."):
            is_input = path not in output and path.resolve() not in seen and path.is_file()
            if is_input and not (skipped and any(map(path.match, PROSE + PICTURES))):
                found[path.relative_to(top).as_posix()] = _hashes(path)[""]
    return found
