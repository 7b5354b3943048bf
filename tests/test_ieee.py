"""irs.plot(..., style="ieee")."""

import io
import itertools
import zipfile

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import to_hex
from matplotlib.lines import Line2D
from matplotlib.table import Table
from matplotlib.text import Text

import irs
from irs.publish import project
from irs.report import atlas, open_dataset
from irs.report.drawing.curves import CurveLine

LINK = irs.Link(20, range(-10, 11))


def stored(M, block):
    return atlas.lookup(irs.Link(M), block, 1e-3, 1, tolerance_db=0.5)


RESULTS = {
    "curves": lambda: [irs.outage(irs.TD([1, 2, 4, 5]), LINK), irs.outage(irs.CT(), LINK)],
    "simulations": lambda: [irs.simulate(one, LINK, trials=2000) for one in (irs.RRC([1, 2]), irs.TD(2))],
    "two quantities": lambda: [irs.outage(irs.TD(2), LINK), irs.rate(irs.TD(2), LINK)],
    "ranking": lambda: [stored(64, 200)],
    "power against the block": lambda: [stored(64, [12, 50, 200, 2000])],
    "map": lambda: [stored([8, 64, 1024], [12, 25, 35, 50, 200, 2000])],
    "saved": lambda: [open_dataset(project.shipped() / "tests/data/format1.nc")],
}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def pdf_of(figure):
    figure.savefig(buffer := io.BytesIO(), format="pdf")
    return buffer.getvalue()


def require_fit_for_print(figure):
    assert figure.get_figwidth() == 3.5 and b"/Type3" not in pdf_of(figure)
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[..., :3].astype(int)
    assert np.ptp(pixels, axis=2).max() <= 1  # grey
    cells = [cell.get_text() for table in figure.findobj(Table) for cell in table.get_celld().values()]
    assert {text.get_fontsize() for text in (*figure.findobj(Text), *cells) if text.get_text()} == {8}
    inked = figure.get_tightbbox()
    assert min(*inked.min, *(figure.get_size_inches() - inked.max)) > -1e-9
    for legend, axes in itertools.product(legends(figure), figure.axes):
        assert not legend.get_window_extent().overlaps(axes.get_tightbbox(bbox_extra_artists=[]))
    for axes in figure.axes:
        require_telling_looks(axes, [key for legend in legends(figure) for key in legend.legend_handles])


def fill(line):
    return line.get_fillstyle(), to_hex(line.get_markerfacecolor())


def look(line):
    return line.get_marker(), line.get_linestyle(), fill(line)


def require_telling_looks(axes, keys):
    """No two curves look alike, and the legends show each marker, each kind of line and each filling."""
    keys = [key for key in keys if isinstance(key, Line2D)]
    drawn = [line for line in axes.lines if np.isfinite(np.asarray(line.get_ydata(), float)).any()]
    curves = [line for line in drawn if isinstance(line, CurveLine) or not line.get_label().startswith("_")]
    assert len(set(map(look, curves))) == len(curves)
    bottom, top = sorted(axes.get_ylim())
    for line in drawn if curves else []:  # a ranking names its dots by their rows
        y = np.asarray(line.get_ydata(), float)
        if not ((bottom <= y) & (y <= top)).any():
            continue
        if line.get_linestyle() != "None":
            assert look(line) in map(look, keys), line.get_label()
        elif line.get_marker() not in ("", "None"):
            assert line.get_marker() in [key.get_marker() for key in keys]
            assert fill(line) in map(fill, keys)


def legends(figure):
    return figure.findobj(matplotlib.legend.Legend)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RESULTS)
def test_a_figure_fits_one_column_in_black_and_white(name):
    before = dict(matplotlib.rcParams)
    require_fit_for_print(irs.plot(*RESULTS[name](), style="ieee"))
    assert {name for name in before if before[name] != matplotlib.rcParams[name]} <= {"backend"}


@pytest.mark.slow
@pytest.mark.parametrize("share", range(4))
def test_every_figure_of_the_book_fits_and_its_curves_can_be_told_apart(built, share):
    assert len(paths := sorted((built / "data").glob("*.nc"))) > 60
    for path in paths[share::4]:
        print(path.name)
        require_fit_for_print(irs.plot(open_dataset(path), style="ieee"))
        pyplot.close("all")


def named(figure):
    """The keys of all legends, by their names."""
    return {
        text.get_text(): key
        for legend in legends(figure)
        for text, key in zip(legend.texts, legend.legend_handles, strict=True)
    }


def released(name, tmp_path):
    archive = zipfile.ZipFile(project.shipped() / "tests/data/release-2.0.0.zip")
    (member,) = (one for one in archive.namelist() if one.endswith(f"/{name}.nc"))
    return open_dataset(archive.extract(member, tmp_path))


def test_the_marker_says_which_curve_and_the_dashes_what_kind():
    results = [irs.outage(irs.CT(), LINK.at({"M": 2}), method=method) for method in ("printed", None)]
    results += [irs.outage(irs.TD([2, 4]), LINK, method=method) for method in (None, "clt")]
    keys = named(irs.plot(*results, style="ieee"))
    assert {name: (key.get_marker(), key.get_linestyle()) for name, key in keys.items()} == {
        "CT, printed": ("s", "-."),
        "CT": ("s", "-"),
        "TD, $N$ = 2": ("^", "-"),
        "TD, $N$ = 4": ("o", "-"),
        "TD, $N$ = 2, clt": ("^", ":"),
        "TD, $N$ = 4, clt": ("o", ":"),
    }


def test_more_curves_than_markers_still_differ():
    require_fit_for_print(irs.plot(irs.outage(irs.TD(1), irs.Link(range(1, 19), [0, 5])), style="ieee"))


def test_a_scheme_has_one_marker_in_the_saved_figures(tmp_path):
    fig4, fig6, fig7 = (irs.plot(released(f"fig{n}", tmp_path), style="ieee") for n in (4, 6, 7))
    for figure in (fig4, fig6, fig7):
        require_fit_for_print(figure)
    assert look(named(fig4)["OBF, larger step"])[:2] == look(named(fig7)["OBF"])[:2] == ("v", "-")
    assert look(named(fig7)["OBF, approximation"])[:2] == ("v", "--")
    assert (
        look(named(fig6)["TD"])[:2] == look(named(fig7)["TD"])[:2] and named(fig4)["CT"].get_marker() == "s"
    )


def test_six_simulated_schemes_can_be_told_apart_and_share_their_words_once():
    schemes = (irs.RRC(2), irs.TD(2), irs.ATD(2, 1), irs.CT(), irs.OBF(50, 10), irs.Fixed())
    link = irs.Link(M=[2, 4, 6, 8, 12, 16], P_db=[0])
    figure = irs.plot(*(irs.simulate(scheme, link, trials=2000) for scheme in schemes), style="ieee")
    require_fit_for_print(figure)
    assert list(named(figure)) == ["RRC", "TD", "ATD", "CT", "OBF", "Fixed", "Rough (few outages)"]
    assert figure.axes[0].get_legend().get_title().get_text() == "$P$ = 0 dBW, simulation"


def test_a_plain_simulation_that_is_joined_with_a_rare_one_is_not_called_rare():
    counted = irs.simulate(irs.TD(2), irs.Link(8, [-5, 0]), trials=5000)
    rare = irs.simulate_rare(irs.RRC(2), irs.Link(8, [10, 20]), rtol=0.5)
    figure = irs.plot(irs.concat([counted, rare]), style="ieee")
    assert list(named(figure)) == ["TD", "RRC, rare events"]
    assert figure.axes[0].get_legend().get_title().get_text() == "Simulation"


def test_a_result_without_any_outage_keeps_its_entry():
    results = (irs.simulate(scheme, irs.Link(8, [0, 5]), trials=2000) for scheme in (irs.RRC(), irs.CT()))
    assert list(named(irs.plot(*results, style="ieee"))) == ["RRC", "CT (no value to show)"]


def test_what_lies_below_the_floor_leaves_no_block():
    outage = irs.outage(irs.RRC(3), irs.Link(10, range(0, 61, 5), phase_bits=2), rtol=0.5, floor=1e-4)
    assert (outage.low[-1] == 0) & (outage.high[-1] > 0)
    (axes,) = irs.plot(outage, style="ieee").axes
    (band,) = axes.collections
    corners = np.concatenate([path.vertices for path in band.get_paths()])
    assert corners[:, 1].min() > 0 and corners[:, 0].max() < 60 and axes.get_ylim()[0] > 1e-5


def test_the_style_sheet_and_the_style_lay_out_two_columns():
    true, counted = irs.outage(irs.TD(2), LINK), irs.simulate(irs.TD(2), LINK, trials=2000)
    with pyplot.style.context("irs.ieee"):
        figure, (left, right) = pyplot.subplots(1, 2, figsize=(7.16, 2.4))
        irs.plot(true, counted, 0.5 * true, ax=left, style="ieee")
        irs.plot(irs.rate(irs.TD(2), LINK), ax=right, style="ieee")
        right.plot([-10, 10], [1, 6], label="Mine")
        right.legend()
        assert b"/FontFile2" in (pdf := pdf_of(figure)) and b"/Type3" not in pdf
    assert list(named(figure))[:3] == ["TD", "TD, simulation", "Own curve"] and "Mine" in named(figure)
    assert {
        (text.get_fontsize(), text.get_fontname()) for text in figure.findobj(Text) if text.get_text()
    } == {(8, "STIXGeneral")}
    assert len(set(map(look, right.lines))) == 2 and figure.get_size_inches().tolist() == [7.16, 2.4]


def test_a_saved_figure_goes_into_a_list_of_axes(tmp_path):
    figure, axes = pyplot.subplots(1, 2, figsize=(7.16, 3), layout="constrained")
    irs.plot(released("fig7", tmp_path), ax=axes, style="ieee")
    assert [one.get_title()[-9:] for one in axes] == ["= −10 dBW", "$ = 0 dBW"] and b"/Type3" not in pdf_of(
        figure
    )
    (legend,) = legends(figure)
    assert (
        axes[0].get_ylim() == axes[1].get_ylim()
        and legend.get_window_extent().height < 0.2 * figure.bbox.height
    )
    with pytest.raises(irs.ParameterError, match="Give a list of 2 as ax"):
        irs.plot(released("fig7", tmp_path), ax=axes[0])


def test_a_later_plot_into_the_same_axes_keeps_the_looks_apart():
    (axes,) = irs.plot(irs.simulate(irs.TD([2, 4]), LINK, trials=2000), style="ieee").axes
    irs.plot(irs.outage(irs.TD(4), LINK), irs.outage(irs.TD(5), LINK), ax=axes, style="ieee")
    keys = named(axes.figure)
    assert keys["TD, $N$ = 4"].get_marker() == keys["TD, $N$ = 4, simulation"].get_marker()
    assert len({keys[f"TD, $N$ = {end}"].get_marker() for end in ("2, simulation", "4", "5")}) == 3
    assert axes.get_legend().get_title().get_text() == ""


def test_a_simulation_lies_on_its_curve_with_that_curves_marker():
    scheme = irs.TD([2, 5])
    true, simulated = irs.outage(scheme, LINK), irs.simulate(scheme, LINK, trials=2000)
    figure = irs.plot(true, simulated, style="ieee")
    keys, lines = named(figure), {line.get_label(): line for line in figure.axes[0].lines}
    for N in scheme.N:
        points = lines[f"TD, $N$ = {N}, simulation"]
        assert points.get_marker() == keys[f"TD, $N$ = {N}"].get_marker() and points.get_linestyle() == "None"
        np.testing.assert_array_equal(points.get_ydata(), simulated.outage.sel(N=N, P_db=points.get_xdata()))


def looks(*results, **options):
    return {
        name: key.get_marker() for name, key in named(irs.plot(*results, style="ieee", **options)).items()
    }


def test_a_scheme_looks_the_same_in_every_figure_and_may_be_renamed():
    rrc, td, ct = (irs.outage(scheme, LINK) for scheme in (irs.RRC(), irs.TD(2), irs.CT()))
    mine, table = td.assign_attrs(scheme="Mine"), stored(64, [50, 200])
    figures = [
        looks(rrc, td, mine),
        looks(mine, ct, rrc),
        looks(table),
        looks(irs.outage(irs.TD([1, 2, 4]), LINK), ct),
    ]
    pairs = {pair for figure in figures for pair in figure.items() if "," not in pair[0]}
    assert len(pairs) == len(dict(pairs)) == len({marker for _, marker in pairs}) == 8
    assert looks(rrc, ct, labels={"RRC": "Ours"})["Ours"] == dict(pairs)["RRC"]
    assert list(looks(table.sel(scheme=["RRC", "CT"]), labels=["Ours", "Theirs"])) == ["Ours", "Theirs"]


def test_a_point_with_few_outages_keeps_its_marker_half_filled_and_nothing_joins_it():
    counted = irs.simulate(irs.RRC(), irs.Link(4, [-5, 0, 20]), trials=2000)
    assert 0 < counted.outage[-1] * 2000 < 8
    figure = irs.plot(counted, style="ieee")
    joined, few, _ = figure.axes[0].lines
    assert np.isnan(joined.get_ydata()[-1]) and list(few.get_xdata()) == [20]
    assert few.get_marker() == joined.get_marker()
    assert fill(joined) != fill(few) == fill(named(figure)["Rough (few outages)"])


def test_no_way_to_save_it_gives_type_3_fonts():
    results = RESULTS["curves"]()
    with PdfPages(buffer := io.BytesIO()) as pages:
        pages.savefig(irs.plot(*results, style="ieee"))
    assert b"/Type3" not in buffer.getvalue() and b"/Type3" in pdf_of(irs.plot(*results))
    with matplotlib.rc_context({"pdf.fonttype": 42}):
        assert b"/FontFile2" in pdf_of(irs.plot(*results, style="ieee"))


def test_bad_input_is_explained():
    outage = irs.outage(irs.CT(), LINK)
    with pytest.raises(irs.ParameterError, match="Did you mean 'ieee'"):
        irs.plot(outage, style="iee")
    wide = irs.concat({copy: stored([8, 16], 50) for copy in range(20)}, "copy").transpose(..., "copy")
    with pytest.raises(irs.ParameterError, match="20 columns does not fit"):
        irs.plot(wide, style="ieee")
