"""Finding the book's sources and reading its notebooks."""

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
from irs.report import declared

PACKAGE = Path(__file__).resolve().parent.parent
PYTHON = {
    "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
    "language_info": {"name": "python", "pygments_lexer": "ipython3"},
}
"""What a notebook is run and shown as, whatever it names."""
QUALITIES = {"draft": (0.05, 3.0), "standard": (1.0, 1.0), "high": (10.0, 0.5)}
"""Factors on every default number of trials, and on every default rtol."""
SET_UP = {"imports", "parameters", "defaults"}
"""The tags of the quick cells in which a notebook reads and checks its parameters."""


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
        injected = tagged(content, "injected-parameters")
        texts = declared.injected_values("\n".join(cell["source"] for cell in injected))
        for cell in tagged(content, "parameters")[:1]:
            cell["source"] = declared.with_defaults(cell["source"], texts)
        cells = [cell for cell in content["cells"] if cell not in injected]
        return dict(content, cells=cells, metadata=content.get("metadata", {}) | PYTHON)

    @property
    def cost(self) -> float:
        """Roughly the seconds that it takes, if it says so. A build starts with the costliest."""
        return float(self.content["metadata"].get("irs", {}).get("cost", 0))

    @property
    def keeps_its_link(self) -> bool:
        """Whether the notebook's metadata says that it takes none of the values of ``irs build``."""
        return bool(self.content["metadata"].get("irs", {}).get("keeps_its_link"))

    @property
    def helpers(self) -> list[str]:
        """The names of the Python files and packages that the notebook imports from its own folder."""
        code = "\n".join(cell["source"] for cell in own_code_cells(self.content))
        lines = re.findall(r"(?m)^ *(?:from +(\w+)[\w.]* +import\b|import +([\w., ]+))", code)
        names = {name for line in lines for name in re.findall(r"(?:^|,) *(\w+)", "".join(line))}
        paths = (self.path.with_name(name + end) for name in sorted(names) for end in ("", ".py"))
        return [path.name for path in paths if (path.is_file() if path.suffix else any(path.glob("*.py")))]

    @cached_property
    def parameters(self) -> dict[str, declared.Declared]:
        """What its parameters cell declares."""
        return declared.declarations(
            next((cell["source"] for cell in tagged(self.content, "parameters")), "")
        )

    def resolve(self, given: Mapping[str, object], quality: str = "standard") -> dict[str, Any]:
        """The values to inject: those of the quality, then the given ones, all checked."""
        others = [
            cell for cell in own_code_cells(self.content) if cell not in tagged(self.content, "parameters")
        ]
        if slip := declared.misspelt(self.parameters, self.parameters, (cell["source"] for cell in others)):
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


def set_up_cells(notebook: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The code cells that carry one of the tags in ``SET_UP``."""
    return [cell for cell in own_code_cells(notebook) if SET_UP & set(cell["metadata"].get("tags", []))]


def shipped() -> Path:
    """The folder of the book's own sources: inside a wheel, or around a checkout."""
    return PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parent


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


def chapters(folder: Path) -> dict[str, Notebook]:
    """Those in a book's folder of notebooks, by their names."""
    return {path.stem: Notebook(path) for path in sorted((folder / "notebooks").glob("*.ipynb"))}


def named(name: str) -> Notebook:
    """A notebook of the book by its name."""
    require_known([name], known := chapters(root()), "The book", kind="notebook")
    return known[name]


def find(text: str) -> Notebook:
    """A notebook by its path or its name. ``notebooks/rrc.ipynb`` also works without a checkout."""
    path = Path(text)
    if path.suffix == ".ipynb" and path.is_file():
        return Notebook(path.resolve())
    if path.parent not in (Path(), Path("notebooks")):
        raise FileNotFoundError(f"There is no notebook {text}.")
    return named(path.name.removesuffix(".ipynb"))
