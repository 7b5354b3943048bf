"""irs.plot(..., style="ieee")."""

import io
import itertools
import zipfile

import matplotlib
import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.table import Table
from matplotlib.text import Text

import irs
from irs.publish import project
from irs.report import atlas, open_dataset

LINK = irs.Link(20, range(-10, 11))
ARCHIVE = zipfile.Path(project.shipped() / "tests/data/release-1.3.0.zip")
SAVED = [path for folder in (ARCHIVE / "data").iterdir() for path in folder.iterdir()]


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
        assert not legend.get_window_extent().overlaps(axes.get_tightbbox())


def legends(figure):
    return figure.findobj(matplotlib.legend.Legend)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", RESULTS)
def test_a_figure_fits_one_column_in_black_and_white(name):
    before = dict(matplotlib.rcParams)
    require_fit_for_print(irs.plot(*RESULTS[name](), style="ieee"))
    assert {name for name in before if before[name] != matplotlib.rcParams[name]} <= {"backend"}


@pytest.mark.slow
@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_every_saved_figure_does(path):
    saved = xr.load_dataset(io.BytesIO(path.read_bytes()), engine="h5netcdf")
    require_fit_for_print(irs.plot(saved, style="ieee"))


@pytest.mark.parametrize(
    ("name", "count"), [("curves", 5), ("simulations", 3), ("power against the block", 7)]
)
def test_each_curve_has_its_own_dashes_and_marker(name, count):
    figure = irs.plot(*RESULTS[name](), style="ieee")
    (legend,) = legends(figure)
    assert len({handle.get_marker() for handle in legend.legend_handles}) == count
    figure.savefig(svg := io.StringIO(), format="svg")
    patterns = {text.partition(";")[0] for text in svg.getvalue().split("stroke-dasharray:")[1:]}
    assert len(patterns) >= count - 1  # RRC is solid


def test_a_simulation_lies_on_its_curve_with_that_curves_marker():
    scheme = irs.TD([2, 5])
    true, simulated = irs.outage(scheme, LINK), irs.simulate(scheme, LINK, trials=2000)
    figure = irs.plot(true, simulated, style="ieee")
    names = dict(
        zip(map(Text.get_text, legends(figure)[0].texts), legends(figure)[0].legend_handles, strict=True)
    )
    for N in scheme.N:
        (points,) = (
            line for line in figure.axes[0].lines if line.get_marker() == names[f"TD, $N$ = {N}"].get_marker()
        )
        np.testing.assert_array_equal(points.get_ydata(), simulated.outage.sel(N=N, P_db=points.get_xdata()))


def looks(*results, **options):
    (legend,) = legends(irs.plot(*results, style="ieee", **options))
    return {
        text.get_text(): key.get_marker()
        for text, key in zip(legend.texts, legend.legend_handles, strict=True)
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


def test_a_point_with_few_outages_is_a_cross_that_nothing_joins():
    counted = irs.simulate(irs.RRC(), irs.Link(4, [-5, 0, 20]), trials=2000)
    assert 0 < counted.outage[-1] * 2000 < 8
    joined, firm, few = irs.plot(counted, style="ieee").axes[0].lines
    assert np.isnan(joined.get_ydata()[-1]) and list(firm.get_xdata()) == [-5, 0] and few.get_marker() == "x"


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
    with pytest.raises(irs.ParameterError, match="a figure of its own"):
        irs.plot(outage, ax=pyplot.gca(), style="ieee")
    wide = irs.concat({copy: stored([8, 16], 50) for copy in range(20)}, "copy").transpose(..., "copy")
    with pytest.raises(irs.ParameterError, match="20 columns does not fit"):
        irs.plot(wide, style="ieee")
