"""The files that can change a notebook's results, and whether they have changed."""

import hashlib
import os
import re
import time
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path

import matplotlib

from irs.publish import project, runner
from irs.report import files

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
BUILT = ("pages", "downloads")
"""The owners, in a folder's ledger, of the files that a build writes."""


def shared(root: Path, chapters: Collection[Path]) -> list[Path]:
    """The inputs of every notebook: the package, the modules on PYTHONPATH, and the book's other files."""
    skipped = {project.PACKAGE, *chapters}
    if root.resolve() == project.PACKAGE.parent:
        skipped |= {root / name for name in DEVELOPMENT}
    on_path = (path for folder in runner.search_path() for path in below(folder, skipped))
    return [
        *below(project.PACKAGE, [project.PACKAGE / "_project"]),
        Path(matplotlib.matplotlib_fname()),
        *(path for path in on_path if path.suffix == ".py"),
        *(path for path in below(root, skipped) if not any(map(path.match, PROSE + PICTURES))),
    ]


def read_by_irs(job: runner.Job) -> list[Path]:
    """The files and folders that irs has read for a job, wherever they lie, apart from its own results."""
    outside = (path for path in job.files_read if not path.is_relative_to(job.results))
    return [one for path in outside for one in (path, *below(path))]


def named(job: runner.Job) -> list[Path]:
    """The files whose path is a parameter of a job, or is spelt out in its code, wherever they lie."""
    code = "\n".join(cell["source"] for cell in project.own_code_cells(job.notebook.content))
    texts = re.findall(r"""(?<=["'])[^"'\n]+(?=["'])""", f"{code}\n{list(job.parameters.values())}")
    texts += code.split()  # a path needs no quotes after %run
    folders = (job.notebook.path.parent, Path.cwd())
    paths = {folder / os.path.expanduser(text) for text in texts for folder in folders}
    return sorted(filter(os.path.isfile, paths))


def below(top: Path, skipped: Collection[Path] = ()) -> Iterator[Path]:
    """The files below a folder, without environments, hidden files and what a build has written."""
    seen, built = {path.resolve() for path in skipped}, set()
    for place, inner, names in os.walk(top, followlinks=True):
        here = Path(place)
        if here.resolve() in seen or (here != top and {"pyvenv.cfg", "conda-meta"} & {*names, *inner}):
            inner.clear()
            continue
        seen.add(here.resolve())
        inner[:] = sorted(name for name in inner if name[0] != "." and name not in ("_build", "__pycache__"))
        built |= {here / entry.name for entry in files.ledger(here) if entry.owner in BUILT}
        for path in (here / name for name in sorted(names) if name[0] != "."):
            if path not in built and path.resolve() not in seen and path.is_file():
                yield path


def hashes(paths: Iterable[Path]) -> dict[Path, str]:
    """The hash of each file's content. A folder or a missing file is left out."""
    found = {}
    for path in filter(Path.is_file, paths):
        with path.open("rb") as stream:
            found[path] = hashlib.file_digest(stream, "sha256").hexdigest()
    return found


def is_changed_since(path: Path, start: float) -> bool:
    """Whether a file was written, replaced or removed between the time ``start`` and now."""
    nearest = next(place for place in (path, *path.absolute().parents) if place.exists())
    # A file that is moved into place keeps its mtime, but on POSIX not its ctime. A removal marks the folder.
    states = nearest.stat(), nearest.lstat()
    return any(start <= moment <= time.time() for one in states for moment in (one.st_mtime, one.st_ctime))
