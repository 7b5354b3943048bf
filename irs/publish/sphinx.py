"""A Sphinx extension that puts papermill's outputs into the notebook pages, so each notebook runs once."""

import inspect
import json
import os
import re
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.statemachine import StringList
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util.docutils import SphinxDirective

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters
from irs.model.states import States
from irs.publish import book_values, cache, chapter, gallery, left_out, markdown, notices, project, runner
from irs.report import files

_results: dict[str, Path] = {}
_values: dict[str, str] = {}
_left_out: dict[left_out.Target, str] = {}


def _refresh(app: Sphinx) -> None:
    _results.clear()
    _values.clear()
    if cache.RESULTS in os.environ:  # irs build has run the notebooks
        listed = json.loads(Path(os.environ[cache.RESULTS]).read_bytes())
        _results.update({page: Path(folder) for page, folder in listed["results"].items()})
        _values.update(listed["values"])
        return
    try:
        with cache.locked(Path(app.outdir).parent) as folder:
            _results.update(cache.refresh(Path(app.srcdir), folder, "standard"))
    except (runner.BuildError, ParameterError, OSError) as error:
        raise SphinxError(str(error)) from None


def _find_left_out(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    _left_out.clear()
    _left_out.update(left_out.targets(Path(app.srcdir), env.found_docs))


def _notebook(env: BuildEnvironment, page: str) -> project.Notebook:
    return project.Notebook(Path(env.doc2path(page)))


def _allow_displays_in_a_sentence(app: Sphinx, config: Config) -> None:
    """Jupyter needs no empty line around ``$$``. Set here, it also reaches the books that readers have."""
    config["myst_dmath_double_inline"] = True


def _refuse_code_cells(app: Sphinx, page: str, source: list[str]) -> None:
    """A Markdown page would show its cells without their outputs."""
    path = Path(app.env.doc2path(page))
    if path.suffix == ".md" and app.config.nb_execution_mode == "off":
        fences = re.findall(r"(?ms)^(`{3,}|~{3,}|:{3,})([^\n]*)\n.*?^\1", source[0])
        if any(kind.strip().startswith("{code-cell}") for _, kind in fences):
            raise SphinxError(
                f"{page}.md has a {{code-cell}}, but only notebooks run. Save it as a notebook, as with "
                f"'jupytext --to ipynb {page}.md', and remove the .md file."
            )


def _prepare(app: Sphinx, page: str, source: list[str]) -> None:
    """Give a notebook its outputs, and put the Markdown of any page into the form that MyST reads."""
    if page in _results:
        now = _notebook(app.env, page)
        if cache.code_of(now) != cache.code_of(project.Notebook(_results[page].with_name(runner.SOURCE))):
            raise SphinxError(f"The code of {page}.ipynb was edited after it ran. Build again.")
        notebook = chapter.for_site(page, json.loads(source[0]), _executed(page), now.helpers)
        pasted = app.env.temp_data["irs_pasted"] = {}
        for cell in notebook["cells"]:
            pasted |= markdown.pasted_pictures(cell)
        source[0] = json.dumps(notebook)
    elif Path(app.env.doc2path(page)).suffix == ".md":
        source[0] = markdown.with_dollars(source[0])


def _as_in_jupyter(app: Sphinx, doctree: nodes.document) -> None:
    """Mend the formulas and pictures of a parsed page, before Sphinx looks for the files of its pictures."""
    markdown.unwrap_environments(doctree)
    folder = Path(app.env.doc2path(app.env.docname)).parent
    built = {Path(app.srcdir, "data", path.name) for saved in _results.values() for path in saved.iterdir()}
    for path in markdown.embed_pictures(doctree, folder, app.env.temp_data.get("irs_pasted", {}), built):
        app.env.note_dependency(str(path))


def _say_where_values_apply(app: Sphinx, doctree: nodes.document) -> None:
    """In a build with a reader's values, open the front page and the pages that ignore them with a box."""
    page = app.env.docname
    if _values and page in _results and _notebook(app.env, page).keeps_its_link:
        notices.put_at_top(doctree, notices.own_link())
    if _values and page == app.config.root_doc:
        takers = book_values.takers({name: _notebook(app.env, name) for name in _results}, _values)
        notices.put_at_top(doctree, notices.your_values(_values, takers))


def _executed(page: str) -> dict[str, Any]:
    return dict(json.loads((_results[page] / f"{Path(page).name}.ipynb").read_text(encoding="utf-8")))


def _in_place_of(directive: SphinxDirective, name: str) -> str:
    """The sentence that stands for a figure whose notebook is left out. Any other name is an error."""
    if not (title := _left_out.get(("figure", name.lower()))):
        raise directive.error(f"No notebook saves the figure {name}. Remove it from this page.")
    return f"The figure `{name}` belongs to “{title}”, which this book leaves out."


class _Figure(SphinxDirective):
    """``{irs-figure} NAME`` shows the figure of a dataset, with the directive's content as its caption."""

    has_content = True
    required_arguments = 1

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        (name,), node = self.arguments, nodes.container()
        if page := next((page for page in _results if name in gallery.figures(_executed(page))), None):
            text = gallery.in_full(page, _executed(page), name, "\n".join(self.content), self.env.docname)
        else:
            text = _in_place_of(self, name)
        self.state.nested_parse(StringList(text.split("\n")), 0, node)
        return list(node.children)


class _Figures(SphinxDirective):
    """``{irs-figures}`` shows the named datasets' figures. Without names, it shows all that are left."""

    has_content = True

    def run(self) -> list[nodes.Node]:
        self.env.note_reread()
        cards: dict[str, str] = {}
        for page in _results:
            keeps_its_link = bool(_values) and _notebook(self.env, page).keeps_its_link
            cards |= gallery.cards(page, _executed(page), self.env.docname, keeps_its_link)
        shown = self.env.temp_data.setdefault("irs_figures", [])
        names = " ".join(self.content).split() or [name for name in cards if name not in shown]
        cards |= {name: _in_place_of(self, name) for name in names if name not in cards}
        shown += names
        node = nodes.container(classes=["irs-gallery"])
        self.state.nested_parse(StringList("\n\n".join(cards[name] for name in names).split("\n")), 0, node)
        return [node]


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
    """Under plain jupyter-book. ``irs build`` adds these files itself."""
    if error is None and app.builder.format == "html" and cache.RESULTS not in os.environ:
        site = Path(app.outdir)
        files.publish(site.parent, {"downloads": cache.downloads(Path(app.srcdir), _results, site.name)})


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the hooks. Notebooks and the front page are always read again, as values may change."""
    app.setup_extension("sphinx.ext.autodoc")
    app.add_directive("irs-figure", _Figure)
    app.add_directive("irs-figures", _Figures)
    app.connect("config-inited", _allow_displays_in_a_sentence)
    app.connect("builder-inited", _refresh)
    app.connect("env-get-outdated", lambda *_: [app.config.root_doc, *_results])
    app.connect("env-before-read-docs", _find_left_out)
    app.connect("source-read", _refuse_code_cells)
    app.connect("source-read", _prepare)
    app.connect("doctree-read", _as_in_jupyter, priority=400)
    app.connect("doctree-read", _say_where_values_apply)
    app.connect("doctree-read", lambda _, doctree: left_out.unlink(doctree, app.env, _left_out))
    app.connect("html-page-context", _drop_thebe, priority=900)
    app.connect("autodoc-process-signature", _fields)
    app.connect("build-finished", _copy_data)
    return {"parallel_read_safe": True}
