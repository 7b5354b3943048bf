"""A book from irs init: with a cut table of contents, and as the home of a downloaded chapter."""

import json
import re
import subprocess
import sys

import pytest
from bs4 import BeautifulSoup

from irs.publish import chapter, project

HELPERS = {
    "reproduction": "claims",
    "agreement": "outside",
    "atlas": "calculator.py",
    "explorer": "sliders.py",
}


@pytest.fixture
def book(tmp_path, command):
    command("irs", "init", tmp_path, check=True)
    return tmp_path


def cut(book, root, *pages):
    chapters = f"chapters: {json.dumps([{'file': page} for page in pages])}" if pages else ""
    (book / "_toc.yml").write_text(f"format: jb-book\nroot: {root}\n{chapters}\n")


@pytest.mark.slow
def test_a_reference_to_a_page_that_is_left_out_becomes_text(book, command):
    chapters = project.chapters(book).values()
    text = "\n".join(cell["source"] for notebook in chapters for cell in notebook.content["cells"])
    references = re.findall(r"\[[\w ]+\]\(#[\w-]+\)|\{(?:eq|numref|term)\}`[^`]+`", text)
    assert any("#claim-" in reference for reference in references)
    (book / "book/own.md").write_text("\n\n".join(["# What the chapters refer to", *references]))
    cut(book, "book/index", "book/model", "book/map", "book/figures", "book/own")
    command("irs", "build", cwd=book, check=True)
    site = book / "_build/html/book"
    pages = {path.stem: BeautifulSoup(path.read_bytes(), "html.parser").article for path in site.iterdir()}
    assert "Random rotations coding (RRC)" in pages["index"].text and pages["index"].select(
        '[href="model.html"]'
    )
    assert "Psomas and Krikidis (2021) ask" in pages["index"].text
    assert "from an equation in “" in pages["map"].text and "a figure in “" in pages["map"].text
    assert "The figure td_vs_N belongs to “" in pages["figures"].text
    for node in (node for page in pages.values() for node in page.select("a[href], img")):
        address = node.get("href", node.get("src")).partition("#")[0]
        assert ":" in address or (site / address).exists(), address


@pytest.mark.slow
def test_a_wrong_reference_still_fails_a_cut_book(book, command):
    wrong = ["[a](../notebooks/tdd.ipynb)", "[b](#prop-33)", "{eq}`eq-none`", "{numref}`fig-none`"]
    wrong += ["{term}`no term`", "{cite}`nobody2020`", "```{irs-figures}\nno_figure\n```"]
    (book / "book/index.md").write_text("\n\n".join(["# Front", "[right](#prop-3)", *wrong]))
    cut(book, "book/index")
    result = command("irs", "build", cwd=book)
    assert result.returncode == 1 and "'prop-3'" not in result.stderr
    for name in ("tdd.ipynb", "prop-33", "eq-none", "fig-none", "no term", "nobody2020", "no_figure"):
        assert name in result.stderr


def footer(notebook):
    page = chapter.for_site(f"notebooks/{notebook.name}", {"cells": []}, {"cells": []}, notebook.helpers)
    return BeautifulSoup(page["cells"][-1]["source"], "html.parser").text


def test_the_footer_names_what_a_download_imports(book, monkeypatch):
    monkeypatch.setenv("IRS_REPOSITORY", "https://example.org/a/b")
    for name, notebook in project.chapters(book).items():
        named = re.findall(r"It imports (\S+), so put it in the folder notebooks", footer(notebook))
        assert named == ([HELPERS[name]] if name in HELPERS else [])
        assert ("then !irs init my-book, then %cd my-book/notebooks" in footer(notebook)) == (name in HELPERS)


def test_the_footer_does_not_promise_a_readers_module_from_irs(tmp_path, command, monkeypatch):
    monkeypatch.setenv("IRS_REPOSITORY", "https://example.org/a/b")
    command("irs", "init", tmp_path, "--minimal", check=True)
    text = footer(project.chapters(tmp_path)["my_paper"])
    assert "It imports my_scheme.py" in text and "irs init" not in text and "Colab" not in text


@pytest.mark.slow
def test_the_downloads_find_their_imports_where_the_footer_says(book):
    downloads = [json.loads(chapter.for_download(project.named(name).content)) for name in HELPERS]
    code = [cell["source"] for download in downloads for cell in project.tagged(download, "imports")]
    code.append("import sliders; assert sliders.SCRIPT.is_file() and calculator.SCRIPT.is_file()")
    subprocess.run([sys.executable, "-c", "\n".join(code)], cwd=book / "notebooks", check=True)
