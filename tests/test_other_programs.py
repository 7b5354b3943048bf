"""Where the project meets browsers, Colab, papermill, other Pythons, Octave and LaTeX."""

import csv
import io
import os
import tomllib

import papermill
import pytest
import xarray as xr
import yaml
from packaging.requirements import Requirement

from irs.publish import pdf, project
from irs.publish.runner import BuildError
from irs.report import Figure, sheets

posix = pytest.mark.skipif(os.name == "nt", reason="it needs a shell and signals")


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)


@posix
def test_a_browser_without_a_sandbox_is_passed_over(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("IRS_BROWSER", raising=False)
    monkeypatch.setattr(os, "geteuid", lambda: 1001)
    script(tmp_path / "chromium", "echo 'No usable sandbox!' >&2; exit 134")
    with pytest.raises(BuildError, match="chromium does not start: No usable sandbox"):
        pdf.browser()
    script(tmp_path / "google-chrome", f'echo "$@" > "{tmp_path}/flags"')
    assert pdf.browser() == str(tmp_path / "google-chrome")
    assert "--no-sandbox" not in (tmp_path / "flags").read_text()


@posix
def test_a_browser_that_sees_only_the_project_prints(tmp_path):
    (site := tmp_path / "html").mkdir()
    (site / "a.html").write_text("<article><h1>A</h1></article>")
    confined = (
        f'for word; do case "$word" in --print-to-pdf={tmp_path}/*) echo PDF > "${{word#*=}}";; esac; done'
    )
    script(tmp_path / "snap", confined)
    assert pdf.render(site, ["a"], str(tmp_path / "snap")) == b"PDF\n"


def test_installing_leaves_the_kernel_of_colab_alone(root):
    wanted = map(Requirement, tomllib.loads((root / "pyproject.toml").read_text())["project"]["dependencies"])
    assert all("6.17.1" in one.specifier for one in wanted if one.name == "ipykernel")


@pytest.mark.parametrize("chapter", project.notebooks(project.shipped()).values(), ids=lambda one: one.name)
def test_papermill_sees_every_parameter(chapter):
    assert list(papermill.inspect_notebook(chapter.path)) == list(chapter.parameters)


def test_a_wide_table_has_no_quoted_text():
    figure = Figure("x", "X", "X")
    figure.add("note", xr.DataArray(['a, "b"', "c\nd"], {"case": ["one, two", "three"]}))
    figure.add("value", xr.DataArray([1.5, 2.5], {"case": ["one, two", "three"]}))
    figure.table(["note", "value"])
    (text,) = (table.decode() for table in sheets.to_wide(figure.dataset()).values())
    rows = [line.split(",") for line in text.splitlines()]  # as pgfplots and Octave split it
    assert rows == list(csv.reader(io.StringIO(text))) and [row[2] for row in rows] == ["value", "1.5", "2.5"]


def test_the_citation_has_a_year_and_the_paper(root):
    citation = yaml.safe_load((root / "CITATION.cff").read_text())
    assert citation["date-released"].year >= 2026 and citation["preferred-citation"]["year"] == 2021
