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
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy

import irs
from irs.publish import cache, parameter_file, pdf, project, runner
from irs.report import cells, declared, files
from irs.report.dataset import open_dataset

SOURCES = ("_config.yml", "_toc.yml", "book", "notebooks")
MINIMAL = Path(__file__).with_name("minimal")
JUPYTER_BOOK = "from jupyter_book.cli.main import main; main()"  # its command may not be on PATH


def build(out: Path, quality: str, scheduler: str | None, printed: bool = False) -> None:
    """Run what is out of date, and build the site with warnings as errors."""
    root, started = project.root(), time.monotonic()
    browser = pdf.browser() if printed else None
    with cache.locked(out) as folder:
        scratch = folder / "site"
        shutil.rmtree(scratch, ignore_errors=True)
        scratch.mkdir()
        results = cache.refresh(root, folder, quality, scheduler)
        print("Building the site.", flush=True)
        _jupyter_book(root, scratch, results)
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
        built = site | cache.data_files(results, "data") | printout
        with _kept_in(folder):
            files.publish(out, built, adopt, prune=("html/", "data/"))
        shutil.rmtree(scratch)
    print(
        f"Built in {time.monotonic() - started:.0f} s. Open "
        f"{out / ('book.pdf' if printed else 'html/index.html')}"
    )


def _jupyter_book(root: Path, scratch: Path, results: Mapping[str, Path]) -> None:
    """Build the site into the scratch folder, from these results of the pages."""
    (listing := scratch / "results.json").write_text(json.dumps(results, default=str), encoding="utf-8")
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
        raise runner.BuildError(f"The site did not build.\n{cause or f'Exit status {done.returncode}.'}")


@contextlib.contextmanager
def _kept_in(folder: Path) -> Iterator[None]:
    """If finished results cannot be written to their target, say where they still are."""
    try:
        yield
    except OSError as error:
        raise runner.BuildError(f"{error}\nThe finished results are kept in {folder}.") from None


def run(name: str | None, given: dict[str, Any], origin: Path | None, out: Path, quality: str) -> None:
    """Execute one notebook. ``given`` overrides the parameters that the dataset ``origin`` recorded."""
    if "out" in given:
        raise irs.ParameterError("Give the folder for the results as --out DIR.")
    notebook = project.find(name) if name else None
    files.require_ours(out, [])
    files.require_room(out)
    files.require_room(Path(tempfile.gettempdir()), "Free some room, or name another folder in TMPDIR.")
    with contextlib.ExitStack() as tidying:
        scratch = Path(tempfile.mkdtemp(prefix="irs-"))
        tidying.callback(shutil.rmtree, scratch, ignore_errors=True)
        if origin:
            attrs = open_dataset(origin).attrs
            if not attrs["notebook"]:
                raise irs.ParameterError(f"{origin} was saved by a script. Run that script to repeat it.")
            notebook = notebook or project.source_of(attrs)
            given = _recorded(attrs, notebook, given) | given
            modules = parameter_file.recorded(attrs.get("modules", "{}"), "modules")
        if notebook is None:
            raise irs.ParameterError(
                "Name a notebook, or give --from FILE.nc. 'irs list' shows the notebooks."
            )
        files.require_ours(out, [notebook.path.name])
        results = _execute(job := runner.Job(notebook, notebook.resolve(given, quality), scratch / "job"))
        if origin:
            _warn_of_changes(modules, job.results)
        tidying.pop_all()  # from here on, the scratch folder holds finished work
    with _kept_in(job.results):
        results |= _edits_in(out / notebook.path.name, notebook)
        files.publish(out, results)
    shutil.rmtree(scratch, ignore_errors=True)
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


def _warn_of_changes(modules: dict[str, str], results: Path) -> None:
    """Set the hashes of a reader's modules beside those of the run. Only a run shows what it imports."""
    now: dict[str, str] = {}
    for path in results.glob("*.nc"):
        now |= json.loads(open_dataset(path).attrs.get("modules", "{}"))
    for name, digest in modules.items():
        if now.get(name) != digest:
            what = "has changed since then" if name in now else "this run did not use"
            text = f"the file was made with your module {name}, which {what}"
            print(f"Warning: {text}. The results may differ.", file=sys.stderr)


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


def init(folder: Path, minimal: bool = False) -> None:
    """Copy out the notebooks and pages, or else a small book for a reader's paper. It replaces no file."""
    sources = _minimal_book() if minimal else _whole_book()
    for name in sources:
        if os.path.lexists(folder / name):
            raise FileExistsError(f"{folder / name} exists already. Choose a new folder.")
    files.publish(folder, sources)
    (folder / files.LEDGER).unlink()  # the copies are the reader's now, so nothing may write over them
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
