"""What every chapter offers its reader, as a page and as a download."""

import ast
import codeop
import json
import re

import nbformat
import numpy as np
import pytest
import xarray as xr
from matplotlib.backends.backend_agg import FigureCanvasAgg

import irs
from irs.publish import chapter, project
from irs.report import Figure, Page, draw

NOTEBOOKS = {notebook.name: notebook for notebook in project.notebooks(project.shipped()).values()}
TEACHING = ["channel", "rrc", "obf", "td", "atd", "ct", "energy_efficiency", "comparison", "hardware"]
PARTS = ["The picture", "In ten lines", "The result", "The figure", "What to take away", "Exercises"]


@pytest.mark.parametrize("name", TEACHING)
def test_a_chapter_has_its_seven_parts(name):
    content = NOTEBOOKS[name].content
    text = "\n".join(cell["source"] for cell in content["cells"])
    assert re.match(r"# .+\n\n[^\n]+\?", text)
    assert re.findall(rf"^## ({'|'.join(PARTS)})", text, re.MULTILINE) == PARTS
    assert ":class: irs-result" in text and "page.agree(" in text
    assert len(project.tagged(content, "solution")) == text.count(":class: irs-exercise") >= 2


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_a_download_keeps_the_code_and_drops_the_markup(name):
    source, download = NOTEBOOKS[name].content, json.loads(chapter.for_download(NOTEBOOKS[name].content))
    nbformat.validate(download)
    for before, after in zip(source["cells"], download["cells"], strict=True):
        if before["cell_type"] == "code":
            assert after == before
        else:
            assert not re.search(r":::|\{\w+\}`|^:\w+:|\]\([#.]|\$\$ \(", after["source"], re.MULTILINE)


@pytest.mark.parametrize(
    ("address", "repository", "colab"),
    [
        ("", False, False),
        ("https://github.com/a/b", True, True),
        ("https://example.org/a/b.git", True, True),
    ],
)
def test_links_to_the_repository_need_its_address(address, repository, colab, monkeypatch):
    monkeypatch.setenv("IRS_REPOSITORY", address)
    foot = chapter.for_site("notebooks/td", {"cells": []}, {"cells": []})["cells"][-1]["source"]
    assert 'href="td.ipynb"' in foot
    assert ("/a/b/blob/main/notebooks/td.ipynb" in foot, "colab" in foot) == (repository, colab)
    assert "colab.research.google.com/github" not in foot  # which would open the source, with its markup


def test_a_short_program_that_disagrees_with_irs_stops_the_build():
    page = Page("x", {"In": ['out: str = "results"'], "out": "results"})
    samples = np.random.default_rng(0).random(10_000) < 0.1
    page.agree("Outage", samples, 0.1)
    with pytest.raises(ValueError, match="more than chance"):
        page.agree("Outage", samples, 0.13)


def test_a_large_surface_keeps_its_tail():
    assert 0 < irs.simulate_rare(irs.RRC(3), irs.Link(2048, 0), rtol=0.5, floor=1e-10).outage < 1e-9


def test_a_marker_that_rests_on_few_outages_is_half_filled_in_its_curves_own_colour():
    result = irs.simulate(irs.RRC(), irs.Link(4, [0, 20]), trials=2000)
    assert 0 < result.outage[1] * 2000 < 8
    figure = Figure("x", "X", "X")
    figure.outage_panel().markers("simulated", result, "Simulation")
    (axes,) = draw(figure.dataset()).axes
    lines = [line for line in axes.lines if len(line.get_xdata())]
    assert {line.get_xdata()[0]: line.get_fillstyle() for line in lines} == {0: "full", 20: "left"}
    assert len({(line.get_color(), line.get_marker()) for line in lines}) == 1
    assert [text.get_text() for text in axes.get_legend().texts] == ["Simulation", "Rough (few outages)"]


def in_view(name):
    cells = project.own_code_cells(NOTEBOOKS[name].content)
    return [cell["source"] for cell in cells if not cell["metadata"].get("tags")]


def prose_of(name):
    return "\n".join(c["source"] for c in NOTEBOOKS[name].content["cells"] if c["cell_type"] == "markdown")


def solutions_of(name):
    return [cell["source"] for cell in project.tagged(NOTEBOOKS[name].content, "solution")]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in NOTEBOOKS if in_view(name) or solutions_of(name)])
def test_the_code_in_view_and_each_solution_run_at_the_plain_prompt(name, prompt):
    view, solutions = in_view(name), solutions_of(name)
    assert "irs.report" not in "".join([*view, *solutions])
    in_prose = re.findall(r"(?s)```python\n(.*?)```", prose_of(name))
    drawn = ["import matplotlib.pyplot", "assert any(axes.lines for axes in matplotlib.pyplot.gcf().axes)"]
    blocks = [*view, *(drawn if view else []), *in_prose, "_in_view = dict(globals())"]
    for source in solutions:  # none may need another
        blocks += ["for _name in globals().keys() - {*_in_view, '_in_view', '_name'}: del globals()[_name]"]
        blocks += ["globals().update(_in_view)", "print('A solution:')", source]
    first, *answers = prompt("\n\n".join(map(chapter.for_prompt, blocks))).split("A solution:")
    assert name not in TEACHING or re.search(r"\d from our lines, and [\d.]+ from irs", first)
    assert len(answers) == len(solutions) and all(re.search(r"\d", answer) for answer in answers)


def as_the_prompt_reads(source):
    statements, pending = [], []
    for line in [*source.split("\n"), ""]:
        pending.append(line)
        if codeop.compile_command("\n".join(pending)):
            statements += ast.parse("\n".join(pending)).body
            pending = []
    return statements


@pytest.mark.parametrize("name", NOTEBOOKS)
def test_the_plain_prompt_reads_a_folded_cell_as_the_build_ran_it(name):
    cells = project.tagged(NOTEBOOKS[name].content, "hide-input")
    source = "\n\n".join(cell["source"] for cell in cells)
    read = as_the_prompt_reads(chapter.for_prompt(source))
    assert list(map(ast.dump, read)) == list(map(ast.dump, ast.parse(source).body))


@pytest.mark.parametrize("name", [*NOTEBOOKS, "index", "model"])
def test_an_acronym_is_spelt_out_where_a_chapter_first_uses_it(name, root):
    text = prose_of(name) if name in NOTEBOOKS else (root / f"book/{name}.md").read_text("utf-8")
    text = re.sub(r"(?s)```.*?```|`[^`]*`|\$\$.*?\$\$|\$[^$]*\$", "", text)
    for acronym in ("RRC", "OBF", "TD", "ATD", "CT", "SNR", "MISO", "ACCPM", "CSM", "LMMSE"):
        if first := re.search(rf".\b{acronym}\b.", text, re.DOTALL):
            assert first[0] == f"({acronym})", text[max(first.start() - 40, 0) : first.end() + 20]


def test_a_label_stands_beside_its_curve_and_covers_nothing():
    figure = Figure("x", "X", "X")
    curves = irs.outage(irs.TD([1, 2, 5]), irs.Link([20, 40], range(-14, 37, 2)))
    figure.outage_panel(inline=True).line("wide", curves.sel(M=20), "TD")
    figure.outage_panel(inline=True, facets=["M"]).line("narrow", curves, "TD")
    drawing = draw(figure.dataset())
    renderer = FigureCanvasAgg(drawing).get_renderer()
    drawing.draw(renderer)
    assert len(drawing.axes[0].texts) == 3 and drawing.axes[1].get_ylim() == drawing.axes[2].get_ylim()
    for axes in drawing.axes:
        paths = [line.get_path().transformed(line.get_transform()) for line in axes.lines]
        for text in axes.texts:
            box = text.get_window_extent(renderer)
            assert not any(path.intersects_bbox(box, filled=False) for path in paths)
            near = [path.intersects_bbox(box.padded(20), filled=False) for path in paths]
            assert near[["$N$ = 1", "$N$ = 2", "$N$ = 5"].index(text.get_text())]


def test_markers_show_the_quantity_of_their_panel_and_never_join_names():
    link = irs.Link(10, [0, 5])
    simulated, figure = irs.simulate(irs.TD(2), link, trials=1000), Figure("x", "X", "X")
    panel = figure.panel("P_db", "Mean rate")
    panel.line("exact", irs.rate(irs.TD(2), link), "Formula")
    panel.markers("simulated", simulated, "Simulation")
    np.testing.assert_array_equal(figure.dataset().simulated, simulated.rate)
    kinds = irs.concat({"a": simulated.sel(P_db=0), "b": simulated.sel(P_db=5)}, "kind")
    figure.panel("kind", "Outage").markers("kinds", kinds, "", joined=True)
    assert {line.get_linestyle() for line in draw(figure.dataset()).axes[1].lines} == {"None"}


def test_a_map_leaves_out_a_column_without_values():
    figure = Figure("x", "X", "X")
    figure.add("power", xr.DataArray([[1, np.nan, 3]], {"M": [8], "block": [12, 25, 50]}))
    figure.map("power", "block", "M", "Power")
    assert [label.get_text() for label in draw(figure.dataset()).axes[0].get_xticklabels()] == ["12", "50"]
