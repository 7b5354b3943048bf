"""A Sphinx extension that puts papermill's outputs into the notebook pages, so each notebook runs once."""

import inspect
import json
import math
import os
import sys
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters
from irs.model.states import States
from irs.publish import cache, chapter, project, runner
from irs.report import files

_results: dict[str, Path] = {}


def _refresh(app: Sphinx) -> None:
    _results.clear()
    if cache.RESULTS_ON_STDIN in os.environ:
        return
    out = Path(app.outdir).parent
    try:
        with cache.locked(out) as folder:
            _results.update(cache.refresh(Path(app.srcdir), folder, "standard"))
            files.publish(out, cache.data_files(_results, "data"), prune=("data/",))
    except (runner.BuildError, ParameterError, OSError) as error:
        raise SphinxError(str(error)) from None


def _read_as_they_run(app: Sphinx, _: object, pages: list[str]) -> None:
    """The pages without code come first, and then the notebooks in the order in which they start."""
    costs = {page: notebook.cost for page, notebook in project.notebooks(Path(app.srcdir)).items()}
    pages.sort(key=lambda page: -costs.get(page, math.inf))


def _insert_outputs(app: Sphinx, page: str, source: list[str]) -> None:
    if cache.RESULTS_ON_STDIN in os.environ and Path(app.env.doc2path(page)).suffix == ".ipynb":
        while page not in _results and (line := sys.stdin.readline()):
            name, folder = json.loads(line)
            _results[name] = Path(folder)
    if page in _results:
        executed = json.loads((_results[page] / f"{Path(page).name}.ipynb").read_text(encoding="utf-8"))
        source[0] = json.dumps(chapter.for_site(page, json.loads(source[0]), executed))


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    """Thebe's scripts, which the book does not use, throw an error on every page."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        script for script in scripts if "thebe" not in f"{script.filename}{script.attributes}".lower()
    ]


def _fields(app: Sphinx, kind: str, name: str, member: Any, *_: object) -> tuple[str, None] | None:
    """Show a dataclass's fields, where autodoc would show the ``*args`` of its ``__new__``."""
    if kind != "class" or not issubclass(member, Parameters | States):
        return None
    _self, *fields = inspect.signature(member.__init__).parameters.values()
    return str(inspect.Signature([field.replace(annotation=field.empty) for field in fields])), None


def _copy_data(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        site = Path(app.outdir)  # published from its parent, whose ledger irs build uses too
        sources = project.notebooks(Path(app.srcdir))
        downloads = {
            f"{site.name}/{page}.ipynb": chapter.for_download(sources[page].content) for page in _results
        }
        data = f"{site.name}/data"
        files.publish(site.parent, cache.data_files(_results, data) | downloads, prune=(f"{data}/",))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks. Notebook pages are always read again, since their results may have changed."""
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("builder-inited", _refresh)
    app.connect("env-get-outdated", lambda *_: list(_results))
    app.connect("env-before-read-docs", _read_as_they_run)
    app.connect("source-read", _insert_outputs)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("autodoc-process-signature", _fields)
    app.connect("build-finished", _copy_data)
    return {"parallel_read_safe": True}
