"""A Sphinx extension that puts papermill's outputs into the notebook pages, so each notebook runs once."""

import html
import inspect
import json
import os
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.errors import SphinxError

from irs.model import declared
from irs.model.parameters import Parameters
from irs.model.values import ParameterError
from irs.publish import cache, runner
from irs.publish.project import tagged
from irs.report import files

DOWNLOADS = {"nc": "netCDF", "csv": "CSV", "pdf": "PDF", "png": "PNG"}
_results: dict[str, Path] = {}


def _refresh(app: Sphinx) -> None:
    _results.clear()
    if cache.RESULTS in os.environ:
        _results.update({page: Path(path) for page, path in json.loads(os.environ[cache.RESULTS]).items()})
        return
    out = Path(app.outdir).parent
    try:
        with cache.locked(out) as folder:
            _results.update(cache.refresh(Path(app.srcdir), folder, "standard"))
            files.publish(out, cache.data_files(_results, "data"))
    except (runner.BuildError, ParameterError, OSError) as error:
        raise SphinxError(str(error)) from None


def _insert_outputs(app: Sphinx, page: str, source: list[str]) -> None:
    """Keep the prose of the source notebook, and take each code cell's outputs from the executed one."""
    if page not in _results:
        return
    notebook = json.loads(source[0])
    executed = json.loads((_results[page] / f"{Path(page).name}.ipynb").read_text(encoding="utf-8"))
    for cell, ran in zip(runner.own_code_cells(notebook), runner.own_code_cells(executed), strict=True):
        cell["outputs"], cell["execution_count"] = [], ran["execution_count"]
        for output in ran["outputs"]:
            saved = output.get("metadata", {}).get("irs")
            if not saved or "image/png" in output["data"]:
                cell["outputs"].append(output)
            if saved:
                cell["metadata"].setdefault("mystnb", {})["image"] = {"alt": saved["alt"]}
                links = {"text/html": _links("../" * page.count("/") + "data/", saved["dataset"])}
                cell["outputs"].append({"output_type": "display_data", "data": links, "metadata": {}})
    _note_quality(notebook, executed)
    source[0] = json.dumps(notebook)


def _note_quality(notebook: dict[str, Any], executed: dict[str, Any]) -> None:
    """A draft or high build departs from the defaults that the page shows, so say so below them."""
    injected = "".join(line for cell in tagged(executed, "injected-parameters") for line in cell["source"])
    changed = [f"`{line}`" for line in injected.splitlines()[1:] if not line.startswith(declared.EXECUTION)]
    for cell in tagged(notebook, "parameters") if changed else []:
        note = {"text/markdown": f"**This build used** {', '.join(changed)}."}
        cell["outputs"].append({"output_type": "display_data", "data": note, "metadata": {}})


def _links(folder: str, dataset: str) -> str:
    name = html.escape(dataset)
    links = (f'<a href="{folder}{name}.{kind}" download>{text}</a>' for kind, text in DOWNLOADS.items())
    return f'<p class="irs-downloads">Download <code>{name}</code>: {" · ".join(links)}</p>'


def _drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], doctree: object) -> None:
    """Thebe's scripts, which the book does not use, throw an error on every page."""
    scripts = context.get("script_files", [])
    scripts[:] = [
        script for script in scripts if "thebe" not in f"{script.filename}{script.attributes}".lower()
    ]


def _fields(app: Sphinx, kind: str, name: str, member: Any, *_: object) -> tuple[str, None] | None:
    """Show a dataclass's fields, where autodoc would show the ``*args`` of its ``__new__``."""
    if kind != "class" or not issubclass(member, Parameters):
        return None
    _self, *fields = inspect.signature(member.__init__).parameters.values()
    return str(inspect.Signature([field.replace(annotation=field.empty) for field in fields])), None


def _copy_data(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.format == "html":
        site = Path(app.outdir)  # published from its parent, whose ledger irs build uses too
        files.publish(site.parent, cache.data_files(_results, f"{site.name}/data"))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks. Notebook pages are always read again, since their results may have changed."""
    app.setup_extension("sphinx.ext.autodoc")
    app.connect("builder-inited", _refresh)
    app.connect("env-get-outdated", lambda *_: list(_results))
    app.connect("source-read", _insert_outputs)
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("autodoc-process-signature", _fields)
    app.connect("build-finished", _copy_data)
    return {"parallel_read_safe": True}
