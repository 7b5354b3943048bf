"""What the commands do. Each computes in a scratch folder, and touches its target only on success."""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import irs
from irs.publish import book_values, cache, chapter, executed, pdf, project, runner, widgets
from irs.publish.repeating import Origin
from irs.report import files
from irs.report.dataset import open_dataset
from irs.report.declared import EXECUTION
from irs.report.page import without_folders

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks")
MINIMAL = Path(__file__).with_name("minimal")
JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"  # its command may not be on PATH


def build(
    out: Path,
    quality: str,
    scheduler: str | None,
    printed: bool = False,
    everything: bool = False,
    given: Mapping[str, Any] | None = None,
) -> None:
    """Run what is out of date with the ``given`` values, and build the site with warnings as errors."""
    root, started = project.root(), time.monotonic()
    if given:
        book_values.require_accepted(project.notebooks(root), given, quality)
    browser = pdf.browser() if printed else None
    with cache.locked(out) as folder:
        scratch = folder / "site"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        results = cache.refresh(root, folder, quality, scheduler, everything, given)
        for page, saved in results.items():
            if widgets.are_in(executed.read(saved / f"{Path(page).name}.ipynb")):
                print(f"Note: a page runs no Python, so the widgets of {page} stand still.", file=sys.stderr)
        print("Building the site.", flush=True)
        _jupyter_book(root, scratch, results, given or {})
        site = scratch / "_build" / "html"
        pages = {f"html/{name}": content for name, content in files.read_tree(site).items()}
        # Plain jupyter-book builds into the same folder, and marks its pages with .buildinfo.
        adopted = list(pages) if (out / "html" / ".buildinfo").is_file() else []
        if browser:
            pages["book.pdf"] = pdf.render(site, project.pages(root), browser)
        with _kept_in(folder):
            files.publish(out, {"pages": pages, "downloads": cache.downloads(root, results, "html")}, adopted)
        shutil.rmtree(scratch)
    print(
        f"Built in {time.monotonic() - started:.0f} s. Open "
        f"{out / ('book.pdf' if printed else 'html/index.html')}"
    )


def _jupyter_book(root: Path, scratch: Path, results: Mapping[str, Path], given: Mapping[str, Any]) -> None:
    """Build the site into the scratch folder, from the results that the pages have for the given values."""
    values = {
        name: str(without_folders(value, Path.cwd()))
        for name, value in given.items()
        if name not in EXECUTION
    }
    listing = scratch / "results.json"
    listing.write_text(json.dumps({"results": results, "values": values}, default=str), encoding="utf-8")
    words = ["build", str(root), "--path-output", str(scratch), "-W", "--keep-going", "-q"]
    done = subprocess.run(
        [sys.executable, "-c", JUPYTER_BOOK, *words],
        env={**os.environ, cache.RESULTS: str(listing)},
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        files.require_room(scratch)
        cause = done.stderr.partition("Traceback (")[0].strip() or done.stderr
        # Jupyter Book colours its messages also where they go to no terminal.
        cause = chapter.in_cells(re.sub(r"\x1b\[[\d;]*m", "", cause)).replace(f"{root}{os.sep}", "")
        raise runner.BuildError(f"The site did not build.\n{cause or f'Exit status {done.returncode}.'}")


@contextlib.contextmanager
def _kept_in(folder: Path) -> Iterator[None]:
    """If finished results cannot be written to their target, say where they still are."""
    try:
        yield
    except OSError as error:
        notes = [str(error), *getattr(error, "__notes__", []), f"The finished results are kept in {folder}."]
        raise runner.BuildError("\n".join(notes)) from None


def run(name: str | None, given: dict[str, Any], dataset: Path | None, out: Path, quality: str) -> None:
    """Execute one notebook. ``given`` overrides the parameters that the ``dataset`` records.

    Without a name, the run must repeat that dataset, or else it writes nothing.
    """
    origin = Origin(dataset) if dataset else None
    notebook = project.find(name) if name else origin and origin.notebook()
    if not notebook:
        raise irs.ParameterError("Name a notebook, or give --from FILE.nc. 'irs list' shows the notebooks.")
    if origin:  # a parameter that is gone does no harm if it had no value
        recorded = origin.parameters(given, notebook.parameters).items()
        given = {
            key: value for key, value in recorded if key in notebook.parameters or value is not None
        } | given
    parameters = notebook.resolve(given, quality)
    files.require_room(out)
    files.require_room(Path(tempfile.gettempdir()), "Free some room, or name another folder in TMPDIR.")
    files.require_ours(out, [notebook.path.name])
    with contextlib.ExitStack() as tidying:
        scratch = Path(tempfile.mkdtemp(prefix="irs-"))
        tidying.callback(shutil.rmtree, scratch, ignore_errors=True)
        print(f"Running {notebook.name}.", flush=True)
        (job,) = runner.run([runner.Job(notebook, parameters, scratch)], _terminal())
        if origin and not name:
            origin.require_repeated(job.results)
        tidying.pop_all()  # from here on, the scratch folder holds finished work
    with _kept_in(job.results):
        files.publish(out, {f"notebook {notebook.name}": (results := files.read_tree(job.results))})
    shutil.rmtree(scratch, ignore_errors=True)
    print(f"Wrote to {out}: {', '.join(results)}")
    for attrs in (open_dataset(out / name).attrs for name in results if name.endswith(".nc")):
        for key in (key for key in ("recommendation", "link") if key in attrs):
            print(attrs[key])


def _terminal() -> str | None:
    """The one on which a kernel can show its progress."""
    return os.ttyname(2) if hasattr(os, "ttyname") and os.isatty(2) else None


def list_notebooks() -> None:
    """Print each notebook's title, and its parameters with their defaults."""
    for notebook in project.notebooks(project.root()).values():
        title = notebook.content["cells"][0]["source"].partition("\n")[0].lstrip("# ")
        print(f"{notebook.name}: {title}")
        for name, parameter in notebook.parameters.items():
            print(
                f"    {name} = {parameter.text}" + (f"  # {parameter.comment}" if parameter.comment else "")
            )
        print()


def init(folder: Path, minimal: bool = False) -> None:
    """Copy out the notebooks and pages, or else a small book for a reader's paper. It replaces no file."""
    sources = _minimal_book() if minimal else _whole_book()
    for name in sources:
        if os.path.lexists(folder / name):
            raise FileExistsError(f"{folder / name} exists already. Choose a new folder.")
    for name, content in sources.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    if minimal:
        print(
            f"Started a book in {folder}. Run 'irs build' there.\nBefore you publish it, replace each "
            "FILL_IN, above all the address of irs in requirements.txt. README.md lists them."
        )
    else:
        print(f"Copied the book to {folder}. Edit it, then run 'irs build' there.")


def _whole_book() -> dict[str, bytes]:
    sources: dict[str, bytes] = {}
    for name in SOURCES:
        path = project.shipped() / name
        if path.is_dir():
            sources |= {f"{name}/{inner}": content for inner, content in files.read_tree(path).items()}
        else:
            sources[name] = path.read_bytes()
    return sources


def _minimal_book() -> dict[str, bytes]:
    style_sheets = {f"book/_static/{name}.css" for name in ("irs", "print")}
    return files.read_tree(MINIMAL) | {name: (project.shipped() / name).read_bytes() for name in style_sheets}
