"""A reader lays a curve of their own over ours, and renames what the legend says."""

import io
import pickle
import re
import zipfile

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.colors import to_hex
from matplotlib.legend import Legend

import irs
from irs import ATD, CT, TD, Link
from irs.report import Figure, atlas, draw, open_dataset

LINK = Link(20, range(-10, 11, 2))
TRUE = irs.outage(TD(5), LINK)
POWERS = np.linspace(-7, 7, 6)
MINE = xr.DataArray(1e-3 * 10 ** (-POWERS / 2), {"P_db": POWERS})
STYLES = ["book", "ieee"]


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


@pytest.fixture
def fig5(root, tmp_path):
    archive = zipfile.ZipFile(root / "tests/data/release-2.0.0.zip")
    (member,) = (name for name in archive.namelist() if name.endswith("/fig5.nc"))
    return open_dataset(archive.extract(member, tmp_path))


def entries(figure):
    return [text.get_text() for legend in figure.findobj(Legend) for text in legend.get_texts()]


def line(axes, label):
    (found,) = (one for one in axes.lines if one.get_label() == label)
    return found


@pytest.mark.parametrize(
    ("mine", "name"),
    [
        (MINE, "Own curve"),
        (MINE.rename("outage"), "Own curve"),
        (MINE.rename("My bound"), "My bound"),
        (MINE.assign_attrs(long_name="Eq. (7)", units="1"), "Eq. (7)"),
    ],
)
def test_a_readers_array_joins_the_panel_of_its_axis(mine, name):
    for results in ([TRUE, mine], [mine, TRUE]):
        (axes,) = irs.plot(*results).axes
        assert (axes.get_ylabel(), axes.get_yscale()) == ("Outage probability", "log")
        np.testing.assert_array_equal(line(axes, name).get_xydata().T, [POWERS, MINE])
        assert (line(axes, "TD").get_linestyle(), line(axes, name).get_linestyle()) == ("-", "--")


@pytest.mark.parametrize(
    "other", [MINE.rename("rate"), MINE.assign_attrs(units="dB"), MINE.rename(P_db="M"), np.log10(TRUE)]
)
def test_an_array_that_says_it_is_something_else_gets_its_own_panel(other):
    assert len(irs.plot(TRUE, other).axes) == 2


def test_an_array_without_its_powers_is_refused():
    bare = xr.DataArray(TRUE.values, dims="P_db")
    with pytest.raises(irs.ParameterError, match="no values of P_db"):
        irs.plot(TRUE, bare)
    panel = Figure("x", "X", "X").outage_panel()
    panel.line("true", TRUE, "TD")
    with pytest.raises(irs.ParameterError, match="has values of P_db"):
        panel.line("mine", bare, "Mine")


def test_a_panel_takes_a_readers_line_on_any_grid_and_in_any_colour(tmp_path):
    figure = Figure("x", "X", "X")
    panel = figure.panel("P_db", "Outage")
    panel.line("true", TRUE, "TD")
    with pytest.raises(irs.ParameterError, match="not a ndarray"):
        panel.line("numbers", MINE.values, "Mine")
    with pytest.raises(irs.ParameterError, match="no style '--'"):
        panel.line("dashes", MINE, "Mine", "--")
    panel.line("mine", MINE, "Mine", colour="red")
    panel.line("blue", 2 * MINE, "Blue", colour=(0, 0, 1))
    panel.markers("rare", irs.simulate_rare(irs.RRC(2), Link(8, [1, 3]), rtol=0.5), "Rare")
    (axes,) = draw(figure.save(tmp_path)).axes
    assert [to_hex(line(axes, name).get_color()) for name in ("Mine", "Blue")] == ["#ff0000", "#0000ff"]
    np.testing.assert_array_equal(line(axes, "Mine").get_xydata().T, [POWERS, MINE])
    np.testing.assert_array_equal(line(axes, "TD").get_xydata().T, [TRUE.P_db, TRUE])


def test_joined_curves_on_other_grids_stay_in_one_piece():
    (axes,) = irs.plot(irs.concat([TRUE, irs.outage(CT(), Link(4, range(-9, 5, 2)))])).axes
    np.testing.assert_array_equal(line(axes, "TD").get_ydata(), TRUE)


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("kind", ["results", "saved", "table"])
def test_the_legend_of_matplotlib_lists_our_curves_and_the_readers(kind, style, root):
    results = {
        "results": lambda: [
            irs.outage(TD([2, 5]), LINK),
            irs.simulate(TD(2), Link(20, [-8, -4]), trials=5000),
        ],
        "saved": lambda: [open_dataset(root / "tests/data/format1.nc")],
        "table": lambda: [atlas.lookup(Link(8), [50, 200], 1e-3, 1, tolerance_db=0.5)],
    }[kind]()
    figure = irs.plot(*results, style=style)
    before, axes = entries(figure), figure.axes[0]
    axes.plot([-5, 5], [1e-1, 1e-4], label="Mine")
    legend = axes.legend()
    after = entries(figure)
    assert figure.findobj(Legend) == [legend] and len(set(after)) == len(after) > 3
    assert after == [*before, "Mine"] or (kind, style) == ("saved", "book")  # the book splits its legend
    assert {text.get_fontname() for text in legend.texts} == {axes.xaxis.label.get_fontname()}
    figure.savefig(pdf := io.BytesIO(), format="pdf")
    assert (b"/Type3" in pdf.getvalue()) == (style == "book")
    assert entries(pickle.loads(pickle.dumps(figure))) == after


def test_each_curve_of_a_sweep_has_one_entry_in_its_own_colour():
    (axes,) = (figure := irs.plot(irs.outage(ATD([2, 3], 1.2), Link(12, [0, 5])))).axes
    assert entries(figure) == ["ATD, $N$ = 2", "ATD, $N$ = 3"]
    colours = [key.get_color() for key in axes.get_legend().legend_handles]
    assert colours == [one.get_color() for one in axes.lines] and len(set(colours)) == 2


def test_a_legend_that_would_cover_a_curve_goes_below():
    (axes,) = irs.plot(irs.outage(TD([1, 2, 4]), Link([4, 8, 16, 32], range(-20, 20)), [1, 2])).axes
    axes.figure.draw_without_rendering()
    assert axes.get_legend().get_window_extent().y1 < axes.bbox.y0


def test_words_and_whole_entries_of_a_saved_figure_are_renamed(fig5):
    names = {"TD": "Proposed", "Proposition 3, $N$ = 2": "Two parts", "Simulation": "Monte Carlo"}
    figure = irs.plot(fig5, style="ieee", labels=names)
    assert {"Proposed, 4 of 20 on", "Two parts", "Monte Carlo", "CT, 4 elements"} <= set(entries(figure))
    assert figure.axes[0].get_title() == "Proposed with $M$ = 20"
    assert "Monte Carlo" in entries(irs.plot(fig5, labels={"Simulation": "Monte Carlo"}))
    with pytest.raises(irs.ParameterError, match="no entry or scheme 'Simulaton'.*Did you mean 'Simulation'"):
        irs.plot(fig5, style="ieee", labels={"Simulaton": "Monte Carlo"})


def test_a_list_renames_every_entry(fig5):
    count = len(entries(irs.plot(fig5, style="ieee")))
    names = [f"Curve {letter}" for letter in "abcdefghijklmnopqrstuvwxyz"[:count]]
    assert entries(irs.plot(fig5, style="ieee", labels=names)) == names
    assert entries(irs.plot(irs.outage(TD([2, 5]), LINK), labels=["Two", "Five"])) == ["Two", "Five"]
    with pytest.raises(irs.ParameterError, match="labels has 1 names.*Proposition 3"):
        irs.plot(fig5, style="ieee", labels=["Mine"])


def test_a_name_is_replaced_only_as_a_whole():
    results = irs.outage(TD(2), LINK), irs.outage(ATD(2, [2, 2.5]), LINK)
    renamed = entries(irs.plot(*results, labels={"TD": "Ours", r"$\psi$ = 2": "low"}))
    assert renamed == ["Ours", "ATD, low bit/s/Hz", r"ATD, $\psi$ = 2.5 bit/s/Hz"]


@pytest.mark.parametrize("style", STYLES)
@pytest.mark.parametrize("name", ["$x^$", "5$ or 6$", "_mine 50% & co"])
def test_a_schemes_name_stays_text(name, style):
    table = atlas.lookup(Link([8, 16]), [50, 200], 1e-3, 1, tolerance_db=0.5).sel(scheme=["CT", "RRC"])
    table = table.assign_coords(scheme=[name, "RRC"])
    for result in (TRUE.assign_attrs(scheme=name), table, table.sel(M=8), table.sel(M=8, block=50)):
        with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
            irs.plot(result, style=style).savefig(svg := io.StringIO(), format="svg")
        assert name.replace("&", "&amp;") in svg.getvalue()


def test_the_manuals_latex_table_keeps_a_name_as_text(root, tmp_path, monkeypatch):
    blocks = re.findall(r"(?s)```python\n(.*?)```", (root / "book/publishing.md").read_text("utf-8"))
    (code,) = (block for block in blocks if "to_latex" in block)
    table = atlas.lookup(Link(8), 50, 1e-3, 1, tolerance_db=0.5).sel(scheme=["CT"])
    monkeypatch.setattr(irs, "compare", lambda *_, **__: table.assign_coords(scheme=["My_scheme 50% & co"]))
    monkeypatch.chdir(tmp_path)
    exec(code, {})
    assert r"My\_scheme 50\% \& co & $" in (tmp_path / "table.tex").read_text()


def model_of(*results):
    figure = Figure("x", "X", "X")
    for number, result in enumerate(results):
        figure.add(f"result_{number}", result)
    return figure.dataset().attrs.get("model")


def test_a_figures_own_data_say_which_model_it_is():
    table = atlas.lookup(Link(8), 50, 1e-3, 1, tolerance_db=0.5).sel(scheme=["RRC"])
    tuned = irs.simulate_tuned(table, Link(8, [0, 5]), trials=100)
    others = [irs.simulate(CT(), Link(4, **options), trials=100) for options in ({"phase_bits": 2}, {})]
    assert [model_of(one) for one in (TRUE, MINE, tuned, others[0])] == ["paper", None, "paid", "extended"]
    assert model_of(irs.concat(others, "case")) == model_of(TRUE, others[0]) == "extended"
    assert model_of(TRUE, tuned) == "mixed"
