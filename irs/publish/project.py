"""Finding the book's sources and reading its notebooks."""

import itertools
import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import RULES, similar_rule
from irs.report import code_hash, declared, stock
from irs.report.stock import shipped as shipped

QUALITIES = {"draft": (0.05, 3.0), "standard": (1.0, 1.0), "high": (10.0, 0.5)}
"""Factors on every default number of trials, and on every default rtol."""


@dataclass(frozen=True)
class Notebook:
    """A source notebook."""

    path: Path

    @property
    def name(self) -> str:
        """The file's name without its ending."""
        return self.path.stem

    @cached_property
    def content(self) -> dict[str, Any]:
        """The notebook's JSON, read once, so that an edit during a build cannot mix two versions.

        The values that an earlier run injected are its defaults, and a parameters cell gets back a lost tag.
        """
        try:
            content = json.loads(self.path.read_text(encoding="utf-8-sig"))
            for cell in content["cells"]:
                cell["source"] = "".join(cell["source"])
        except (ValueError, KeyError, TypeError) as error:
            raise ParameterError(f"{self.path} is not a readable notebook: {error}") from None
        if not tagged(content, "parameters"):
            code = (cell for cell in content["cells"] if cell["cell_type"] == "code")
            for cell in [cell for cell in code if declared.is_parameters_cell(cell["source"])][:1]:
                cell["metadata"].setdefault("tags", []).append("parameters")
        fold(content)
        injected = tagged(content, "injected-parameters")
        return dict(content, cells=[cell for cell in content["cells"] if cell not in injected])

    @property
    def cost(self) -> float:
        """Roughly the seconds that it takes, if it says so. A build starts with the costliest."""
        return float(self.content["metadata"].get("irs", {}).get("cost", 0))

    @property
    def parameters(self) -> dict[str, declared.Declared]:
        """What its parameters cell declares."""
        return declared.of_notebook(self.name, self.parameters_cell)

    @property
    def parameters_cell(self) -> str:
        """Its source, which is empty if there is none."""
        return next((cell["source"] for cell in tagged(self.content, "parameters")), "")

    def made(self, attrs: Mapping[Any, Any]) -> bool:
        """Whether this is the code that made a dataset with these attributes."""
        return attrs.get("code_hash") in code_hash.hashes(stock.code_cells(self.content))

    def resolve(self, given: Mapping[str, object], quality: str = "standard") -> dict[str, Any]:
        """The values to inject: those of the quality, then the given ones, all checked."""
        if slip := declared.misspelt(self.name, self.parameters, stock.code_cells(self.content)):
            raise ParameterError(slip)
        more_trials, wider = QUALITIES[quality]
        values: dict[str, object] = {}
        for name, parameter in self.parameters.items():
            if quality != "standard" and isinstance(parameter.default, int | float):
                if similar_rule(name) is RULES["trials"]:
                    values[name] = max(round(parameter.default * more_trials), 20)
                elif name == "effort":
                    values[name] = parameter.default * more_trials
                elif similar_rule(name) is RULES["rtol"]:
                    values[name] = min(round(parameter.default * wider, 6), 1.0)
        return declared.resolve(self.name, self.parameters, values | dict(given))


def tagged(notebook: Mapping[str, Any], tag: str) -> list[dict[str, Any]]:
    """The cells that carry a tag."""
    return [cell for cell in notebook["cells"] if tag in cell["metadata"].get("tags", [])]


def is_code(cell: dict[str, Any]) -> bool:
    """Whether a cell is code that the notebook's author wrote."""
    return cell["cell_type"] == "code" and "injected-parameters" not in cell["metadata"].get("tags", [])


def own_code_cells(notebook: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The code cells, without the one that papermill injects."""
    return list(filter(is_code, notebook["cells"]))


def fold(notebook: dict[str, Any]) -> None:
    """Write the injected values into the parameters cell, as the next run replaces their own cell."""
    for cell, injected in itertools.product(
        tagged(notebook, "parameters")[:1], tagged(notebook, "injected-parameters")
    ):
        cell["source"] = declared.fold("".join(cell["source"]), "".join(injected["source"]))


def root() -> Path:
    """The current folder if it holds a book, and otherwise the shipped one."""
    here = Path.cwd()
    return here if (here / "_toc.yml").is_file() and (here / "notebooks").is_dir() else shipped()


def pages(folder: Path) -> list[str]:
    """The names of a book's pages, in the order of its table of contents."""

    from sphinx_external_toc import api, parsing  # slow to import

    def within(name: str) -> Iterator[str]:
        yield name.removesuffix(".ipynb").removesuffix(".md")
        for item in (item for tree in site[name].subtrees for item in tree.items):
            if isinstance(item, api.FileItem):
                yield from within(item)
            elif isinstance(item, api.GlobItem):
                yield from _matching(folder, item)

    try:
        site = parsing.parse_toc_yaml(folder / "_toc.yml", encoding="utf-8-sig")
    except (yaml.YAMLError, parsing.MalformedError) as error:
        raise ParameterError(f"{folder / '_toc.yml'} is not a valid table of contents: {error}") from None
    return list(dict.fromkeys(within(site.root.docname)))


def _matching(folder: Path, pattern: str) -> list[str]:
    from sphinx.util.matching import patfilter  # slow to import

    start = re.split(r"[*?\[]", pattern)[0].rpartition("/")[0]
    paths = (folder / start).glob("**/*" if re.search(r"\*\*|[*?\]].*/", pattern) else "*")
    names = (
        path.relative_to(folder).with_suffix("").as_posix()
        for path in paths
        if path.suffix in (".md", ".ipynb")
    )
    return patfilter(
        sorted(name for name in names if not re.search(r"(^|/)\.|^(_build|results)/", name)), pattern
    )


def notebooks(folder: Path) -> dict[str, Notebook]:
    """Those of the pages that are notebooks."""
    return {page: Notebook(path) for page in pages(folder) if (path := folder / f"{page}.ipynb").is_file()}


def named(name: str) -> Notebook:
    """A notebook of the book by its name."""
    known = {path.stem: Notebook(path) for path in sorted((root() / "notebooks").glob("*.ipynb"))}
    require_known([name], known, "The book", kind="notebook")
    return known[name]


def source_of(attrs: Mapping[Any, Any]) -> Notebook:
    """The notebook whose code made a dataset, from this book or from the package."""
    name = str(attrs["notebook"])
    books = (root(), shipped())
    paths = [path for book in books for path in sorted(book.glob("notebooks/*.ipynb"))]
    for notebook in map(Notebook, sorted(paths, key=lambda path: path.stem != name)):
        if notebook.made(attrs):
            return notebook
    if attrs.get("code_edited") or not stock.chapter(name):
        raise ParameterError(
            f"The dataset comes from an edited {name} notebook, whose code is not in this book. Give that "
            "notebook's path too: irs run PATH.ipynb --from FILE.nc. 'irs run' saves a copy beside its "
            "results."
        )
    return Notebook(shipped() / "notebooks" / f"{name}.ipynb")


def find(text: str) -> Notebook:
    """A notebook by its path or its name. ``notebooks/rrc.ipynb`` also works without a checkout."""
    path = Path(text)
    if path.suffix == ".ipynb" and path.is_file():
        return Notebook(path.resolve())
    if path.parent not in (Path(), Path("notebooks")):
        raise FileNotFoundError(f"There is no notebook {text}.")
    return named(path.name.removesuffix(".ipynb"))
