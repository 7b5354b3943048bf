"""irs.plot."""

import zipfile
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot
from matplotlib.colors import to_rgb

import irs
import irs.report.atlas
from irs import CT, RRC, TD, Link

LINK = Link(8, [10, -5, 0])


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_results_on_different_powers_share_one_plot():
    true, theorem = (irs.outage(RRC(2), LINK, method=method) for method in (None, "independent"))
    (axes,) = irs.plot(true, theorem, irs.simulate(RRC(2), Link(8, [-3, 2]), trials=9000)).axes
    assert legend(axes) == ["RRC", "RRC, independent", "RRC, simulation"] and axes.get_yscale() == "log"
    assert [line.get_linestyle() for line in axes.lines] == ["-", "--", "None"]
    np.testing.assert_array_equal(axes.lines[0].get_xydata().T, [[-5, 0, 10], true.sortby("P_db")])
    assert "dBW" in axes.get_xlabel() and list(axes.lines[2].get_xdata()) == [-3, 2]


def test_what_sets_results_apart_is_named_and_coloured():
    (axes,) = irs.plot(irs.outage(TD(2), LINK), irs.outage(TD(4), LINK), irs.outage(CT(), LINK)).axes
    assert legend(axes) == ["TD, $N$ = 2", "TD, $N$ = 4", "CT"]
    assert len({line.get_color() for line in axes.lines}) == 3


@dataclass(frozen=True)
class Louder(irs.Scheme):
    factor: int

    def sample(self, link, source):
        return self.factor * source.exponential(1)


@pytest.mark.parametrize(
    ("case", "name"),
    [
        (lambda value: (Louder(value), LINK), "Louder, factor = {}"),
        (
            lambda value: (TD(2), Link(8, [-5, 0], fading=(irs.Rician(value), irs.Rayleigh()))),
            "TD, K_db_h = {}",
        ),
    ],
    ids=["a field of the reader's own", "one hop"],
)
def test_any_number_sets_results_apart(case, name):
    results = [irs.simulate(*case(value), trials=9000) for value in (1, 3)]
    assert legend(irs.plot(*results).axes[0]) == [name.format(1), name.format(3)]
    (axes,) = irs.plot(*results, labels=["one", "three"]).axes
    assert len({line.get_color() for line in axes.lines}) == 2


def test_each_quantity_gets_its_axes_and_a_simulation_follows_the_formula():
    simulated = irs.simulate(TD(2), LINK, trials=1000)
    rates, outages = irs.plot(irs.rate(TD(2), LINK), simulated, irs.outage(TD(2), LINK)).axes
    assert "bit/s/Hz" in rates.get_ylabel() and len(outages.lines) == 1
    np.testing.assert_array_equal(rates.lines[1].get_ydata(), simulated.rate.sortby("P_db"))


@pytest.mark.parametrize(
    "result",
    [
        lambda: irs.outage(TD([1, 2]), Link([4, 8], [0, 5]), [1, 2]),
        lambda: irs.outage(TD(2), Link(8)),
        lambda: irs.outage(RRC([2, 3]), LINK).sel(T=2),
        lambda: irs.required_power(RRC(2), Link([4, 8]), 1e-3),
        lambda: irs.required_elements(TD(2), LINK, 1e-3),
        lambda: irs.diversity_order(RRC([1, 2, 3]), Link(2)),
        lambda: irs.simulate_rare(CT(), Link(2, [0, 10]), rtol=0.9),
    ],
)
def test_every_kind_of_result_is_drawn_into_the_callers_axes(result):
    figure, axes = pyplot.subplots()
    values = result()
    assert irs.plot(values, ax=axes, labels=["Mine"]) is figure
    assert all(entry.startswith("Mine") for entry in legend(axes))
    drawn = np.concatenate([line.get_ydata() for line in axes.lines])
    assert sorted(drawn) == pytest.approx(sorted(np.ravel(getattr(values, "outage", values))))


def test_a_saved_figure_is_redrawn(root):
    assert irs.plot(irs.report.open_dataset(root / "tests/data/format1.nc")).axes[0].lines


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: irs.plot(), "one or more"),
        (lambda: irs.plot([1, 2]), "one or more"),
        (lambda: irs.plot(irs.outage(CT(), LINK), x="P"), "Did you mean 'P_db'"),
        (lambda: irs.plot(irs.outage(CT(), LINK), labels="CT"), "one name for each"),
        (lambda: irs.plot(irs.simulate(CT(), LINK, trials=9), variable="rates"), "Did you mean 'rate'"),
        (lambda: irs.plot(irs.outage(CT(), LINK), irs.rate(CT(), LINK), ax=pyplot.gca()), "one quantity"),
    ],
)
def test_bad_input_is_explained(call, message):
    with pytest.raises(irs.ParameterError, match=message):
        call()


def test_the_legend_shows_only_markers_that_the_curves_have():
    true, counted = irs.outage(TD([1, 2]), LINK), irs.simulate(TD([1, 2]), Link(8, [-5, 0]), trials=9000)
    for results in ([true], [counted], [true, counted]):
        (axes,) = irs.plot(*results).axes
        assert {key.get_marker() for key in axes.get_legend().legend_handles} - {"", "None"} == {
            line.get_marker() for line in axes.lines
        } - {"", "None"}


def test_nothing_is_transparent_so_an_eps_looks_like_the_pdf(tmp_path, caplog):
    figure = irs.plot(*(irs.outage(RRC(T), Link(8, range(-5, 6)), rtol=0.5) for T in (2, 3, 4)))
    figure.savefig(tmp_path / "a.eps")
    (axes,) = figure.axes
    assert "transparency" not in caplog.text and len(axes.collections) == 3
    for band, line in zip(axes.collections, axes.lines, strict=True):
        assert (
            band.zorder < line.zorder and min(band.get_facecolor()[0]) > min(to_rgb(line.get_color())) + 0.4
        )


@pytest.mark.parametrize("style", ["book", "ieee"])
def test_a_selection_from_a_saved_figure_is_drawn_and_its_curve_is_read(style, root, tmp_path):
    zipfile.ZipFile(root / "tests/data/release-1.3.0.zip").extractall(tmp_path)
    fig3, fig5 = (irs.report.open_dataset(tmp_path / f"data/{name}.nc") for name in ("rrc/fig3", "td/fig5"))
    size = fig3.M.values[-1]
    (axes,) = irs.plot(fig3.sel(M=size), style=style).axes
    assert axes.get_title() == f"$M$ = {size}" and axes.lines
    with xr.set_options(keep_attrs=True), pytest.raises(irs.ParameterError, match="cannot be above 1"):
        irs.plot(100 * fig3, style=style)
    read = irs.power_at(fig5.exact, 1e-2)
    true = irs.required_power(
        TD(fig5.N.values), Link(fig5.exact.M, noise_db=fig5.exact.noise_db), 1e-2, fig5.exact.rho
    )
    assert ((read.low <= true) & (true <= read.high)).all() and np.isfinite(read).any()
    assert not hasattr(irs.power_at(fig5.simulated, 0.1), "low")
    assert irs.power_at(fig5, 0.1, "simulated").low.shape == read.shape


def test_a_changed_table_gives_no_advice_and_is_drawn_in_its_own_unit():
    table = irs.report.atlas.lookup(Link(8), [25, 200], 1e-3, 1, tolerance_db=0.5)
    for use in (irs.recommend, irs.plot):
        with pytest.raises(irs.ParameterError, match="computed or changed"):
            use(table + 30)
    assert not hasattr(table - table.power.sel(scheme="CT"), "power_low")
    lead = irs.difference(table, table.sel(scheme="CT", drop=True)).sel(scheme="RRC")
    widths = (table.power_high - table.power_low).sel(scheme=["RRC", "CT"])
    np.testing.assert_allclose(lead.high - lead.low, widths.sum("scheme"))
    in_dbm = table.assign(power=(table.power + 30).assign_attrs(units="dBm"))
    assert irs.plot(in_dbm).axes[0].get_ylabel() == "Power needed (dBm)"
    assert irs.plot(in_dbm.sel(block=25)).axes[0].get_xlabel() == "Power needed (dBm)"
    assert irs.plot(table.assign(power=table.power + 30)).axes[0].get_ylabel() == "Power needed"
