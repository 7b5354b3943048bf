"""Finding the book's sources and reading its notebooks."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

import irs
from irs.model import declared
from irs.model.values import RULES, ParameterError, require_known, rule_for

PACKAGE = Path(irs.__file__).parent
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
        """The notebook's JSON, read once, so that an edit during a build cannot mix two versions."""
        try:
            content = json.loads(self.path.read_text(encoding="utf-8-sig"))
            for cell in content["cells"]:
                cell["source"] = "".join(cell["source"])
        except (ValueError, KeyError, TypeError) as error:
            raise ParameterError(f"{self.path} is not a readable notebook: {error}") from None
        return dict(content)

    @property
    def parameters(self) -> dict[str, declared.Declared]:
        """What its parameters cell declares."""
        cells = tagged(self.content, "parameters")
        return declared.declarations(cells[0]["source"]) if cells else {}

    def resolve(self, given: Mapping[str, object], quality: str = "standard") -> dict[str, Any]:
        """The values to inject: those of the quality, then the given ones, all checked."""
        more_trials, wider = QUALITIES[quality]
        values: dict[str, object] = {}
        for name, parameter in self.parameters.items():
            if quality != "standard" and isinstance(parameter.default, int | float):
                if rule_for(name) is RULES["trials"]:
                    values[name] = max(round(parameter.default * more_trials), 20)
                elif name == "effort":
                    values[name] = parameter.default * more_trials
                elif rule_for(name) is RULES["rtol"]:
                    values[name] = min(round(parameter.default * wider, 6), 1.0)
        return declared.resolve(self.name, self.parameters, values | dict(given))


def tagged(notebook: Mapping[str, Any], tag: str) -> list[dict[str, Any]]:
    """The cells that carry a tag."""
    return [cell for cell in notebook["cells"] if tag in cell["metadata"].get("tags", [])]


def shipped() -> Path:
    """The sources that came with the package: inside a wheel, or around a checkout."""
    return PACKAGE / "_project" if (PACKAGE / "_project").is_dir() else PACKAGE.parent


def root() -> Path:
    """The current folder if it holds a book, and otherwise the shipped one."""
    here = Path.cwd()
    return here if (here / "_toc.yml").is_file() and (here / "notebooks").is_dir() else shipped()


def pages(folder: Path) -> list[str]:
    """The names of a book's pages, in the order of its table of contents."""

    def within(entry: object) -> Iterator[str]:
        if isinstance(entry, dict):
            names = (str(entry[key]) for key in ("root", "file") if key in entry)
            yield from (name.removesuffix(".ipynb").removesuffix(".md") for name in names)
            entry = list(entry.values())
        for item in entry if isinstance(entry, list) else []:
            yield from within(item)

    try:
        return list(within(yaml.safe_load((folder / "_toc.yml").read_text(encoding="utf-8-sig"))))
    except yaml.YAMLError as error:
        raise ParameterError(f"{folder / '_toc.yml'} is not valid YAML: {error}") from None


def notebooks(folder: Path) -> dict[str, Notebook]:
    """Those of the pages that are notebooks."""
    return {page: Notebook(path) for page in pages(folder) if (path := folder / f"{page}.ipynb").is_file()}


def named(name: str) -> Notebook:
    """A notebook of the book by its name."""
    known = {path.stem: Notebook(path) for path in sorted((root() / "notebooks").glob("*.ipynb"))}
    require_known([name], known, "The book", kind="notebook")
    return known[name]


def find(text: str) -> Notebook:
    """A notebook by its path or its name. ``notebooks/rrc.ipynb`` also works without a checkout."""
    path = Path(text)
    if path.suffix == ".ipynb" and path.is_file():
        return Notebook(path.resolve())
    if path.parent not in (Path(), Path("notebooks")):
        raise FileNotFoundError(f"There is no notebook {text}.")
    return named(path.name.removesuffix(".ipynb"))
