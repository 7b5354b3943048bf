"""Executed notebooks, kept under a hash of everything that can change their results."""

import contextlib
import json
import os
import shutil
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import filelock

from irs.publish import book_values, chapter, executed, parameter_file, project, runner, watched
from irs.report import files

LIBRARIES = ("numpy", "scipy", "xarray", "matplotlib")
RUN_TAGS = {"parameters", "skip-execution", "raises-exception"}
"""The tags that change how a cell runs."""
RESULTS = "IRS_RESULTS"
"""Names a JSON file in which ``irs build`` gives Sphinx each page's folder of results, and the values."""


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
    root: Path,
    cache: Path,
    quality: str,
    scheduler: str | None = None,
    everything: bool = False,
    given: Mapping[str, Any] | None = None,
) -> dict[str, Path]:
    """Run the notebooks that are out of date, or else ``everything``. Gives each page's folder of results.

    Each takes its share of the ``given`` values. If a file changes meanwhile, the notebooks that depend on it
    run once more.
    """
    plan = _Plan(root, cache / quality, quality, scheduler, given or {})
    stale = list(plan.jobs.values()) if everything else plan.stale()
    print(
        f"Notebooks: {len(stale)} to run, {len(plan.jobs) - len(stale)} up to date ({quality}).", flush=True
    )
    if stale:
        endings = plan.run(stale, {})
        plan = _Plan(root, cache / quality, quality, scheduler, given or {})
        if stale := plan.stale():
            print(f"Files changed meanwhile: {len(stale)} to run again.", flush=True)
            plan.run(stale, endings)
            for job in plan.stale():
                note = f"Note: files changed again while {job.notebook.name} ran, so it is still out of date."
                print(note, file=sys.stderr)
    return {page: job.results for page, job in plan.jobs.items()}


class _Plan:
    """A job for each notebook of the book as it is now, in a folder named by the hash of its inputs."""

    def __init__(
        self, root: Path, cache: Path, quality: str, scheduler: str | None, given: Mapping[str, Any]
    ) -> None:
        notebooks = project.notebooks(root)
        self._root, self._chapters = root, [notebook.path for notebook in notebooks.values()]
        self._shared = watched.hashes(watched.shared(root, self._chapters))
        versions = [sys.version, *map(metadata.version, LIBRARIES)]
        # A page that keeps its link must not run again because a parameter file in the book was edited.
        names = {name for notebook in notebooks.values() for name in notebook.parameters}
        data = {path: one for path, one in self._shared.items() if not parameter_file.sets_only(path, names)}
        self.jobs: dict[str, runner.Job] = {}
        for page, notebook in notebooks.items():
            parameters = notebook.resolve(book_values.share(notebook, given), quality)
            shared = [*versions, self._digest(data if notebook.keeps_its_link else self._shared)]
            execution = {"scheduler": scheduler} if scheduler and "scheduler" in notebook.parameters else {}
            key = files.digest(json.dumps([code_of(notebook), parameters, shared]).encode())
            self.jobs[page] = runner.Job(notebook, parameters | execution, cache / page / key)

    def stale(self) -> list[runner.Job]:
        """The jobs whose results are missing, or no longer match the files that they came from."""
        seals = ((job, job.folder / "seal") for job in self.jobs.values())
        return [job for job, seal in seals if not seal.is_file() or seal.read_text() != self._seal(job)]

    def run(self, jobs: Sequence[runner.Job], earlier: Mapping[Path, object]) -> dict[Path, object]:
        """Run the jobs, and seal those whose inputs held still. Gives each one's inputs as it left them.

        A notebook that leaves its inputs as its ``earlier`` run did has written them itself, and is sealed.
        """
        endings: dict[Path, object] = {}
        for job in jobs:
            shutil.rmtree(job.folder.parent, ignore_errors=True)
        with contextlib.closing(runner.run(sorted(jobs, key=lambda job: -job.notebook.cost))) as finished:
            for number, job in enumerate(finished, 1):
                # The seal comes first, so that a change after it cannot pass for what the notebook saw.
                seal, source = self._seal(job), job.notebook.path
                shared = watched.hashes(watched.shared(self._root, self._chapters))
                # A picture that changes while its path is in the code is one that the cell has saved.
                named = [path for path in watched.named(job) if not any(map(path.match, watched.PICTURES))]
                own = [*watched.read_by_irs(job), *named]
                endings[source] = shared, list(watched.hashes(own).values())
                changed = [path for path in (*own, *shared) if watched.is_changed_since(path, job.started)]
                if shared == self._shared and (not changed or endings[source] == earlier.get(source)):
                    (job.folder / "seal").write_text(seal)
                line = f"  ran {job.notebook.name} in {job.seconds:.0f} s ({number} of {len(jobs)})"
                print(f"{line}, while {changed[0].name} changed" if changed else line, flush=True)
        return endings

    def _seal(self, job: runner.Job) -> str:
        """The hash of a job's results, and of the inputs that are its alone."""
        paths = [*watched.below(job.results), *watched.read_by_irs(job), *watched.named(job)]
        return self._digest(watched.hashes(paths))

    def _digest(self, hashes: Mapping[Path, str]) -> str:
        """One hash of many files, which stays the same if the whole book is moved."""
        root = self._root.resolve()
        named = {os.fspath(path).removeprefix(os.fspath(root)): one for path, one in hashes.items()}
        return files.digest(json.dumps(named).encode())


def code_of(notebook: project.Notebook) -> list[tuple[str, list[str]]]:
    """What decides a notebook's run: the text of each code cell, and the tags that change how it runs."""
    return [
        (cell["source"], sorted(RUN_TAGS.intersection(cell["metadata"].get("tags", []))))
        for cell in project.own_code_cells(notebook.content)
    ]


def downloads(root: Path, results: Mapping[str, Path], site: str) -> dict[str, bytes]:
    """The files of all notebooks, in ``data`` and in the ``site``, where each page's notebook lies too."""
    found, sources = {}, project.notebooks(root)
    for page, folder in results.items():
        given = chapter.given_to(executed.read(folder / f"{Path(page).name}.ipynb"))
        found[f"{site}/{page}.ipynb"] = chapter.for_download(sources[page].content, given)
        for name, content in files.read_tree(folder).items():
            if f"data/{name}" in found:
                raise runner.BuildError(
                    f"{page} saves {name}, and so does another notebook. Rename one figure."
                )
            if not name.endswith(".ipynb"):
                found[f"data/{name}"] = found[f"{site}/data/{name}"] = content
    return found
