"""A source notebook in its two published forms: a page of the site, and a download for plain Jupyter."""

import copy
import html
import json
import os
import re
import shlex
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from irs.publish import markdown, widgets
from irs.publish.project import PYTHON, is_code, own_code_cells, set_up_cells, shipped, tagged
from irs.report import declared

Cell = dict[str, Any]
COLAB = "https://colab.research.google.com/"
DOWNLOADS = {"nc": "netCDF", "csv": "CSV", "pdf": "PDF", "png": "PNG"}
MODELS = {
    "paper": "*Model: the paper's.*",
    "extended": "*Model: the paper's, on other links. Feedback is free.*",
    "paid": "*Model: pilots and feedback paid for.*",
    "mixed": "*Model: only some of these results pay for their pilots and feedback.*",
}
"""The end of a caption, by the ``model`` that the dataset names."""
FOLDED = {
    "parameters": "parameters",
    "imports": "imports",
    "defaults": "defaults that follow your link",
    "solution": "solution",
}
CELL_LINES = 10_000
"""Sphinx counts the lines of a notebook's cell n from n times this, as MyST-NB does by default."""


def for_site(
    page: str, notebook: dict[str, Any], executed: dict[str, Any], helpers: Sequence[str] = ()
) -> dict[str, Any]:
    """Keep the prose of the source notebook, and take each code cell's outputs from the executed one.

    ``helpers`` are the files and folders beside the notebook that it imports.
    """
    for number, cell in enumerate(notebook["cells"], 1):
        cell["number"] = number  # cells are cut and moved below, and a message must name the author's
        if cell["cell_type"] == "markdown":
            cell["source"] = markdown.with_dollars("".join(cell["source"]))
    for cell, ran in zip(own_code_cells(notebook), own_code_cells(executed), strict=True):
        cell["outputs"] = list(widgets.standing_still(ran["outputs"], widgets.models(executed)))
        cell["execution_count"], cell["source"] = ran["execution_count"], for_prompt("".join(cell["source"]))
        for forms in (output.get("data", {}) for output in cell["outputs"]):
            if "text/markdown" in forms:
                forms["text/markdown"] = markdown.with_dollars("".join(forms["text/markdown"]))
    for tag, what in FOLDED.items():
        for cell in tagged(notebook, tag):
            prompts = {"code_prompt_show": f"Show the {what}", "code_prompt_hide": f"Hide the {what}"}
            cell["metadata"]["mystnb"] = prompts | cell["metadata"].get("mystnb", {})
    set_up, changed = set_up_cells(notebook), given_to(executed)
    if changed and set_up:
        listed = ", ".join(_as_code(f"{name} = {value}") for name, value in changed.items())
        note = {"text/markdown": f"**This build used** {listed}."}
        set_up[-1]["outputs"].append({"output_type": "display_data", "data": note, "metadata": {}})
    folded = [cell for cell in set_up if "hide-input" in cell["metadata"]["tags"]]
    hidden = [*folded, *tagged(notebook, "remove-cell")]
    body = _fewer_folds([cell for cell in notebook["cells"] if cell not in hidden])
    cells = [
        part | {"number": cell["number"]} for cell in body for part in _with_figures(cell, page, changed)
    ]
    # The folded set-up goes last, so that a chapter opens with its text.
    cells += [_markup(_take_away(page, bool(folded), helpers)), *folded]
    cells = [cell | {"id": f"cell-{i}"} for i, cell in enumerate(cells)]
    starts = [cell.pop("number", len(notebook["cells"])) * CELL_LINES for cell in cells]
    metadata = notebook.get("metadata", {}) | PYTHON | {"source_map": starts}
    metadata.pop("widgets", None)  # or the page would fetch their scripts from the web
    return notebook | {"cells": cells, "metadata": metadata}


def _as_code(text: str) -> str:
    """Markdown that shows any text as code on one line. More backticks enclose it than it holds."""
    ticks = "`" * (text.count("`") + 1)
    return f"{ticks} {' '.join(text.split())} {ticks}"


def in_cells(message: str) -> str:
    """A message of Sphinx, with each place in a notebook given as a cell and a line in it."""

    def place(match: re.Match[str]) -> str:
        cell, line = divmod(int(match[1]), CELL_LINES)
        return f".ipynb, cell {cell}" + (f", line {line - 1}:" if line > 1 else ":")

    return re.sub(r"\.ipynb(?:\.rst)?:(\d{5,}):", place, message)


def for_prompt(source: str) -> str:
    """Python's plain prompt ends a class or a function at an empty line, so those within are indented."""
    return re.sub(r"(?m)^$(?=\n+( +))", r"\1", source)


def _fewer_folds(cells: list[Cell]) -> list[Cell]:
    """A folded code cell that shows nothing shares its fold with the next one, if that is code too."""
    joined: list[Cell] = []
    for cell in cells:
        last = joined[-1] if joined else {"metadata": {}}
        if (
            last["metadata"].get("tags") == cell["metadata"].get("tags") == ["hide-input"]
            and is_code(last)
            and is_code(cell)
            and not last["outputs"]
        ):
            joined[-1] = cell | {"source": "".join([*last["source"], "\n\n", *cell["source"]])}
        else:
            joined.append(cell)
    return joined


def _with_figures(cell: Cell, page: str, changed: Mapping[str, Any]) -> Iterator[Cell]:
    """The cell, cut so that each saved figure stands alone with its number, caption and downloads."""
    outputs = [
        output for output in cell.get("outputs", []) if "irs_caption" not in output.get("metadata", {})
    ]
    current = cell | {"outputs": []} if outputs else cell
    for output in outputs:
        if not (saved := output.get("metadata", {}).get("irs")):
            current["outputs"].append(output)
            continue
        yield current
        if "image/png" in output["data"]:
            costs = MODELS.get(saved["model"], "")
            caption = {
                "caption": f"**{saved['title']}.** {saved['caption']} {costs}".strip(),
                "name": f"fig-{saved['dataset']}",
            }
            yield _shown([output], {"image": {"alt": saved["alt"]}, "figure": caption})
        yield _markup(sources(saved, page, changed, page))
        current = _shown([], {})
    yield current


def sources(saved: dict[str, Any], page: str, changed: Mapping[str, Any], home: str) -> str:
    """What stands under a figure on the page ``home``: links to its data, and the command that remakes it."""
    name, root = html.escape(saved["dataset"]), "../" * home.count("/")
    links = [f'<a href="{root}data/{name}.{kind}" download>{text}</a>' for kind, text in DOWNLOADS.items()]
    for path in map(html.escape, saved["wide"]):
        axis = Path(path).stem.removeprefix(name).removeprefix("_")
        text = f"wide CSV against {axis}" if axis else "wide CSV"
        links.append(f'<a href="{root}data/{path}" download="{Path(path).stem}_wide.csv">{text}</a>')
    return (
        f'<p class="irs-downloads">Download <code>{name}</code>: {" · ".join(links)}<br>'
        f"Remake it: {command(saved, page, changed)}</p>"
    )


def command(saved: dict[str, Any], page: str, changed: Mapping[str, Any]) -> str:
    """The command that makes a saved figure again, as one line of HTML."""
    words = ["irs run", _for_shell(Path(page).name)]
    for parameter, value in (saved.get("parameters", {}) | changed).items():
        if isinstance(value, list) and len(value) == 1 and parameter in ("M", "N", "T", "tau"):
            (value,) = value  # one value stands for a list of one
        is_short = isinstance(value, float) and float(f"{value:.15g}") == value
        words.append(f"-p {parameter} {_for_shell(f'{value:.15g}' if is_short else str(value))}")
    line = html.escape(" ".join([*words, "--out results"])).replace("\n", "&#10;")
    return f'<code class="irs-command">{line}</code>'


def _for_shell(text: str) -> str:
    """Text as one word of a command. It gets double quotes where they are safe, since Windows needs those."""
    if re.fullmatch(r"[\w.+-]+", text):
        return text
    return shlex.quote(text) if re.search(r'["$`\\!]', text) else f'"{text}"'


def _shown(outputs: list[Any], options: dict[str, Any]) -> Cell:
    metadata = {"tags": ["remove-input"], "mystnb": options}
    return {
        "cell_type": "code",
        "source": "pass",  # hidden; an empty cell would be skipped
        "execution_count": None,
        "metadata": metadata,
        "outputs": outputs,
    }


def _markup(text: str) -> Cell:
    return {"cell_type": "markdown", "source": text, "metadata": {}}


def _take_away(page: str, has_set_up: bool, helpers: Sequence[str]) -> str:
    """The links at the foot of a chapter. Those that need an address appear if IRS_REPOSITORY gives one."""
    name = html.escape(Path(page).name)
    text = f'<a href="{name}.ipynb" download>Download this notebook</a> to run it in Jupyter.'
    are_ours = all((shipped() / "notebooks" / helper).exists() for helper in helpers)
    if helpers:
        listed = " and ".join(f"<code>{html.escape(helper)}</code>" for helper in helpers)
        folder = html.escape(Path(page).parent.as_posix())
        text += f" It imports {listed}, so put it in the folder <code>{folder}</code> of the book's sources."
        if are_ours:
            text += " <code>irs init my-book</code> copies those out."
    if address := html.escape(os.environ.get("IRS_REPOSITORY", "").rstrip("/").removesuffix(".git")):
        path = f"blob/main/{html.escape(page)}.ipynb"
        text += f' See it <a href="{address}/{path}">in the repository</a>.'
        steps = [f"%pip install git+{address}"]
        if helpers:
            steps += ["!irs init my-book", "%cd my-book/notebooks"]
        if are_ours:  # a reader's own modules are not installed with irs
            text += f' Or upload that download to <a href="{COLAB}">Colab</a>, and first run '
            text += ", then ".join(f"<code>{step}</code>" for step in steps) + " there."
    if has_set_up:
        text += " It starts with these cells, which set up its figures."
    return f'<p class="irs-notebook">{text}</p>'


def given_to(executed: dict[str, Any]) -> dict[str, Any]:
    """The values that a build gave a notebook in place of its defaults: the reader's, and the quality's."""
    return dict(executed.get("metadata", {}).get("irs_given", {}))


def for_download(notebook: dict[str, Any], given: Mapping[str, Any] | None = None) -> bytes:
    """A notebook with the ``given`` values as its defaults, and with its prose in plain Markdown.

    Jupyter would show the book's markup as it is typed.
    """
    notebook = copy.deepcopy(notebook)
    if given:
        cell = tagged(notebook, "parameters")[0]
        cell["source"] = declared.with_defaults(cell["source"], {name: repr(given[name]) for name in given})
    prose = [cell for cell in notebook["cells"] if cell["cell_type"] == "markdown"]
    labels = re.findall(r"^\$\$ \((.+)\)$", "\n".join(cell["source"] for cell in prose), re.MULTILINE)
    numbers = {label: f"({i})" for i, label in enumerate(labels, 1)}
    rules: list[tuple[str, Any]] = [
        (r"^\$\$ \((.+)\)$", lambda match: rf"\qquad {numbers[match[1]]}" + "\n$$"),
        (r"\{eq\}`(.+?)`", lambda match: numbers.get(match[1], f"the book's equation “{match[1]}”")),
        (r"^:::+\{\w+\} (.+)$", r"**\1**\n"),
        (r"^(:::+.*|:\w+: .*|\(.+\)=)\n?", ""),
        (r"\{cite(:t)?\}`(.+?)`", r"[\2]"),
        (r"\{numref\}`.+?`", "the figure"),
        (r"\{\w+\}`~?([^`<]+?)( <.+?>)?`", r"\1"),
        (r"\[([^\]]+)\]\((?!http|attachment:)[^)]+\)", r"\1"),
    ]
    for cell in prose:
        for pattern, replacement in rules:
            cell["source"] = re.sub(pattern, replacement, cell["source"], flags=re.MULTILINE)
    return json.dumps(notebook, indent=1, ensure_ascii=False).encode()
