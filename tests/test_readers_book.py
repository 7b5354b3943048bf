"""A reader's notebook looks on its page as it does in Jupyter."""

import base64
import json
import re

import nbformat
import pytest
from bs4 import BeautifulSoup
from nbformat.v4 import new_code_cell as code
from nbformat.v4 import new_markdown_cell as prose

from irs.publish import chapter, pdf

FOLDED = {"tags": ["hide-input"]}
FORMULAS = r"""# Title

The gain is
\begin{equation}
a_1 * b_1 = c_2 * d_2
\end{equation}
and
\begin{align}
x &= y \\

z &= w
 + 3
\end{align}, with \begin{cases} 1 & \text{if $x$} \end{cases} in a sentence, and below one:
$$
\begin{pmatrix} 1 & 2 \end{pmatrix}
$$

```{note}
\begin{gather} n \\ m \end{gather}
```

Type `\begin{equation} span \end{equation}` or `<img src="setup.png">`.

```latex
\begin{equation} fenced \end{equation}
```

    \begin{equation} indented \end{equation}
"""
# What ipywidgets sends for interact: a box that holds a slider, a menu and an area for output.
WIDGET = r"""
comm = __import__("comm")
def widget(**state):
    state |= {"_model_module": "test", "_model_module_version": "1"}
    return comm.create_comm(target_name="jupyter.widget", data={"state": state}).comm_id
printed = {"output_type": "stream", "name": "stdout", "text": "the outage is 0.25"}
parts = [
    widget(_model_name="IntSliderModel", description="M", value=16),
    widget(_model_name="DropdownModel", description="scheme", _options_labels=["TD", "CT"], index=1),
    widget(_model_name="OutputModel", outputs=[printed]),
]
box = widget(_model_name="VBoxModel", children=[f"IPY_MODEL_{part}" for part in parts])
display({"application/vnd.jupyter.widget-view+json": {"model_id": box}, "text/plain": "VBox"}, raw=True)
"""
SAVED = "import os; open(os.environ['IRS_STAGING'] + '/fig.png', 'w').close()"


def encoded(text):
    return base64.b64encode(text.encode()).decode()


def pasted(source, name, content):
    return prose(source, attachments={name: {"image/png": encoded(content)}})


def write(book, *cells):
    nbformat.write(nbformat.v4.new_notebook(cells=list(cells)), book / "notebooks/my_paper.ipynb")


@pytest.fixture(scope="module")
def built(command, tmp_path_factory):
    """A minimal book with one chapter, and what its build printed."""
    book = tmp_path_factory.mktemp("book")
    command("irs", "init", book, "--minimal", check=True)
    (book / "data").mkdir()
    for name in ("notebooks/setup.png", "notebooks/my lab.png", "data/fig.png"):
        (book / name).write_text(name)
    write(
        book,
        prose(FORMULAS),
        code("import math", metadata={"tags": ["imports", "hide-input"]}),
        prose('<img src="setup.png">\n\n<center><img width="50%" src=\'my%20lab.png\'></center>'),
        prose('<img class="saved" src="../data/fig.png">'),
        pasted("![image.png](attachment:image.png)", "image.png", "first"),
        pasted("![image.png](attachment:image.png)", "image.png", "second"),
        pasted('<img src="attachment:a b.png">', "a b.png", "third"),
        code(SAVED, metadata=FOLDED),
        prose("Folded prose.", metadata=FOLDED),
        code(WIDGET, metadata={"tags": ["remove-input"]}),
    )
    return book, command("irs", "build", cwd=book, check=True)


@pytest.fixture(scope="module")
def article(built):
    return BeautifulSoup(
        (built[0] / "_build/html/notebooks/my_paper.html").read_bytes(), "html.parser"
    ).article


def slow(test):
    return pytest.mark.slow(pytest.mark.xdist_group("readers_book")(test))


@slow
def test_latex_environments_are_formulas_and_code_stays_code(article):
    assert [" ".join(formula.text.split()) for formula in article.select("div.math")] == [
        r"\begin{equation} a_1 * b_1 = c_2 * d_2 \end{equation}",
        r"\begin{align} x &= y \\ z &= w + 3 \end{align}",
        r"\[\begin{cases} 1 & \text{if $x$} \end{cases}\]",
        r"\[ \begin{pmatrix} 1 & 2 \end{pmatrix} \]",
        r"\begin{gather} n \\ m \end{gather}",
    ]
    shown = [node.text.strip() for node in article.select("code, pre")]
    for word in ("span", "fenced", "indented"):
        assert rf"\begin{{equation}} {word} \end{{equation}}" in shown
    assert '<img src="setup.png">' in shown and "$$" not in article.text


@slow
def test_each_picture_is_in_the_page_and_in_its_print(article, built):
    contents = ["notebooks/setup.png", "notebooks/my lab.png", "first", "second", "third"]
    expected = [f"data:image/png;base64,{encoded(content)}" for content in contents]
    printed = BeautifulSoup(pdf.join(built[0] / "_build/html", ["notebooks/my_paper"]), "html.parser")
    for page in (article, printed):
        assert [image["src"] for image in page.select("img:not(.saved)")] == expected
    assert article.select_one("img.saved")["src"] == "../data/fig.png"  # the new figure, and not the old file


@slow
def test_a_widget_shows_its_values_and_the_build_says_that_it_stands_still(article, built):
    assert re.search(r"M: 16\s*scheme: CT\s*the outage is 0.25\s*This widget stands still", article.text)
    assert "the widgets of notebooks/my_paper stand still" in built[1].stderr


@slow
def test_a_failed_build_names_the_authors_cell_and_line_in_plain_text(built, article, command):
    cells = nbformat.read(built[0] / "notebooks/my_paper.ipynb", 4).cells
    cells[2].source += "\n\n![lost](lost.png)"
    write(built[0], *cells)
    message = command("irs", "build", cwd=built[0]).stderr
    assert re.search(r"(?m)^notebooks.my_paper.ipynb, cell 3, line 5: .*lost.png", message), message
    assert "\x1b" not in message


@pytest.mark.parametrize("kinds", [("code", "markdown"), ("markdown", "code"), ("markdown", "markdown")])
def test_folded_code_and_folded_prose_stay_apart(kinds):
    cells = [
        {"code": code, "markdown": prose}[kind](f"text{i}", metadata=FOLDED) for i, kind in enumerate(kinds)
    ]
    source, executed = (json.loads(json.dumps({"cells": cells})) for _ in range(2))
    shown = chapter.for_site("one", source, executed)["cells"][:2]
    assert [(cell["cell_type"], cell["source"]) for cell in shown] == [
        (kinds[0], "text0"),
        (kinds[1], "text1"),
    ]


def test_a_download_keeps_a_pasted_picture():
    cell = pasted("![image.png](attachment:image.png)", "image.png", "first")
    assert json.loads(chapter.for_download({"cells": [cell]}))["cells"] == [cell]
