"""A result stops saying what is no longer true, and whatever is handed to irs is taken at face value."""

import io
import pickle
from dataclasses import dataclass

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import irs
from irs import ATD, CT, RRC, TD, Link
from irs.report import atlas

LINK = Link(10, [0, 5])
EXACT = irs.outage(TD(5), LINK)
ESTIMATED = irs.outage(RRC(3), LINK, rtol=0.2)
SIMULATED = irs.simulate(TD(5), Link(10, [-5, 0, 5]), trials=5000)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def reloaded(result, load=xr.load_dataset):
    result.to_netcdf(file := io.BytesIO(), engine="h5netcdf")
    return load(io.BytesIO(file.getvalue()), engine="h5netcdf")


def unpickled(result):
    return pickle.loads(pickle.dumps(result))


@pytest.mark.parametrize("load", [xr.load_dataset, xr.load_dataarray])
def test_loaded_files_join_along_their_parameters(load):
    live = [irs.outage(TD(N=5), Link(M, [-10, 0])) for M in (10, 20, 40)]
    assert irs.concat([reloaded(one, load) for one in live], "M").M.values.tolist() == [10, 20, 40]
    both = irs.concat([reloaded(one, load) for one in (EXACT, irs.outage(CT(), LINK))], "scheme")
    assert both.scheme.values.tolist() == ["TD", "CT"]


@pytest.mark.parametrize("stored", [reloaded, unpickled])
def test_joining_invents_no_value(stored):
    td, ct = irs.outage(TD(5), LINK), irs.outage(CT(), Link([10, 20], [0, 5]))
    whole = irs.concat([stored(td), stored(ct)])
    whole = whole.outage if isinstance(whole, xr.Dataset) else whole
    assert whole.sel(scheme="TD", M=20).isnull().all() and (whole.sel(scheme="TD", M=10) == td).all()


@pytest.mark.parametrize(
    ("parts", "dim", "lacking"),
    [
        (lambda ct: [100 * EXACT, 100 * ct], "scheme", "M"),
        (lambda ct: [(100 * EXACT).assign_attrs(scheme="TD"), ct], "scheme", "M"),
        (lambda ct: [ct.sel(M=10, drop=True), ct], "case", "M"),
        (
            lambda ct: [irs.outage(ATD([2, 5], 1), LINK).sel(N=2, drop=True), irs.outage(TD([2, 5]), LINK)],
            "scheme",
            "N",
        ),
        (lambda ct: [2 * EXACT, 3 * EXACT], "M", "M"),
    ],
)
def test_what_does_not_state_a_parameter_cannot_be_joined_along_it(parts, dim, lacking):
    with pytest.raises(irs.ParameterError, match=f"number 1 does not state its {lacking}"):
        irs.concat(parts(irs.outage(CT(), Link([10, 20], [0, 5]))), dim)


def test_a_scheme_holds_for_every_value_of_another_schemes_parameter():
    ct = irs.outage(CT(), LINK)
    whole = irs.concat([irs.outage(TD([2, 5]), LINK), ct])
    np.testing.assert_array_equal(whole.sel(scheme="CT").transpose("N", ...), [ct, ct])


def test_a_joined_result_joins_one_that_sweeps_its_parameter():
    first = irs.concat([EXACT, irs.outage(CT(), Link(20, [0, 5]))])
    whole = irs.concat([first, irs.outage(RRC(1), Link([10, 20], [0, 5]))])
    assert whole.sel(P_db=0).transpose("scheme", "M").isnull().values.tolist() == [[0, 1], [1, 0], [0, 0]]


def in_place(values):
    values = values.copy()
    alias = values
    alias += 30
    return values


@pytest.mark.parametrize("stored", [lambda result: result, unpickled])
@pytest.mark.parametrize(
    "compute",
    [
        lambda r: 10 ** (r / 10),
        lambda r: np.exp(r),
        lambda r: np.float64(2) * r,
        lambda r: xr.DataArray(2.0, attrs={"units": "1"}) * r,
        lambda r: -r,
        lambda r: r > 0,
        lambda r: np.round(r),
        lambda r: r.mean("M"),
        lambda r: r.diff("M"),
        lambda r: r.interp(M=12),
        lambda r: r.rolling(M=2).mean(),
        lambda r: r.groupby("M").sum(...),
        lambda r: r.where(r.M > 10, 0),
        lambda r: r.reindex(M=[10, 11], fill_value=0),
        lambda r: r.copy(data=[1.0, 2.0]),
        in_place,
    ],
)
def test_what_is_computed_has_none_of_our_attributes(compute, stored):
    computed = compute(stored(irs.required_power(TD(5), Link([10, 20]), 0.01)))
    assert computed.attrs == reloaded(computed, xr.load_dataarray).attrs == {}
    assert not hasattr(computed, "low") and (compute is in_place or type(computed) is xr.DataArray)
    assert "M" not in computed.dims or computed.M.long_name == "Number of elements"


def test_a_computed_dataset_is_plain_and_a_value_changed_in_place_is_not_exact():
    percent = 100 * SIMULATED
    assert type(percent) is xr.Dataset and percent.attrs == percent.outage.attrs == {}
    changed = EXACT.copy()
    changed.values[0] = 0.5
    assert "exact" not in reloaded(changed).outage.attrs and not hasattr(irs.ratio(changed, EXACT), "low")


@pytest.mark.parametrize(
    "percent",
    [
        lambda p: reloaded(100 * p),
        lambda p: reloaded(100 * p, xr.load_dataarray),
        lambda p: 100 * reloaded(p),
    ],
)
def test_an_outage_above_1_is_refused(percent):
    with pytest.raises(irs.ParameterError, match="cannot be above 1"):
        irs.power_at(percent(irs.outage(TD(5), Link(10, range(-10, 21)))), 1e-2)


def test_power_at_gives_no_value_that_the_curve_cannot_show():
    curve = irs.simulate(RRC(T=3), Link(10, range(-10, 31, 2)), trials=20_000)
    unseen = irs.power_at(curve, 1e-9)
    assert np.isnan(unseen) and unseen.low < 25.0 < unseen.high
    assert np.isnan(irs.power_at(curve.sel(P_db=[28, 30]), 1e-9))
    assert np.isnan(irs.power_at(reloaded(curve).outage, 1e-9))  # the same curve without its ends
    assert np.isfinite(irs.power_at(curve, 1e-2))


@pytest.mark.parametrize("scheme", [TD(4), TD(8), ATD(4, 0.9), ATD(4, 0.99), CT()], ids=str)
def test_the_interval_of_power_at_holds_the_truth_on_any_grid(scheme):
    targets = [0.3, 0.03, 0.007, 1e-3]
    true = irs.required_power(scheme, Link(16), targets)
    for step, start in [(8, -16), (8, -21), (12, -30), (4, -30), (4, -31.5), (2, -30.7), (1, -30)]:
        curve = irs.outage(scheme, Link(16, np.arange(start, 45, step)))
        for target in targets:
            read, needed = irs.power_at(curve, target), true.sel(target=target)
            if needed < start:
                assert read == -np.inf
                continue
            assert read.low - 1e-4 <= needed <= read.high + 1e-4, (step, start, target)
            assert step > 1 or read.high - read.low < 0.5


def test_the_interval_of_power_at_holds_the_truth_on_a_coarse_simulated_curve():
    read = irs.power_at(irs.simulate(TD(4), Link(16, range(-16, 30, 8)), trials=100_000), 0.03)
    assert read.low <= irs.required_power(TD(4), Link(16), 0.03) <= read.high


def test_power_at_reads_a_readers_curve_and_each_of_joined_curves():
    powers = np.arange(0, 41, 5)
    read = irs.power_at(xr.DataArray(10 ** (-powers / 10), {"P_db": powers}), 2e-3)
    assert read.item() == pytest.approx(10 * np.log10(500)) and not hasattr(read, "low")
    parts = [irs.outage(TD(5), Link(10, range(-10, 20, 2))), irs.outage(CT(), Link(10, range(-21, 0, 2)))]
    parts.append(irs.outage(TD(2), Link(10, np.arange(-5.5, 20)), method="clt"))
    parts.append(irs.simulate(RRC(2), Link(10, range(-5, 20, 3)), trials=5000).outage)
    joined = irs.power_at(irs.concat(parts), 0.01)
    for place, alone in enumerate(irs.power_at(part, 0.01) for part in parts):
        assert (joined[place], joined.low[place], joined.high[place]) == (alone, alone.low, alone.high)


@pytest.mark.parametrize("stored", [lambda result: result, reloaded])
def test_a_table_of_one_block_joins_one_of_several(stored):
    one, two = (atlas.lookup(Link(8), block, 1e-3, 1, tolerance_db=0.5) for block in (50, [50, 100]))
    whole = irs.concat([stored(one.sel(scheme=["RRC"])), stored(two.sel(scheme=["CT"]))])
    assert whole.power_low.sel(scheme="RRC", block=50) == one.power_low.sel(scheme="RRC")
    assert (
        np.isnan(whole.power.sel(scheme="RRC", block=100)) and whole.note.sel(scheme="RRC", block=100) == ""
    )
    assert reloaded(whole).note.shape == (2, 2)
    longer = irs.concat([stored(one), stored(two.sel(block=[100]))], "block")
    assert irs.recommend(longer) == irs.recommend(two)


def test_xarrays_own_methods_keep_the_ends():
    frame = ESTIMATED.to_dataframe(name="x")
    assert list(frame) == ["x", "x_low", "x_high"] and frame.x_high.tolist() == ESTIMATED.high.values.tolist()
    low = SIMULATED.outage_low.values
    for moved, rows in [
        (SIMULATED.rename_vars(outage="p").p_low, low),
        (SIMULATED.rename_dims(P_db="power").outage_low, low),
        (SIMULATED.query(P_db="outage < 0.3").outage_low, low[1:]),
        (SIMULATED.query(P_db="outage_high < 0.3").outage_low, low[1:]),
        (SIMULATED.outage.query(P_db="P_db >= 0").low, low[1:]),
        (SIMULATED.outage.to_dataset(name="p").p_low, low),
        (SIMULATED.isel(P_db=[0, 0, 1]).drop_duplicates("P_db").outage_low, low[:2]),
        (SIMULATED.compute().drop_encoding().outage_low, low),
    ]:
        np.testing.assert_array_equal(moved, rows)


def test_an_estimated_array_prints_as_an_array_with_its_ends():
    assert repr(ESTIMATED).startswith("<xarray.DataArray 'outage' (P_db: 2)>") and "outage_low" in repr(
        ESTIMATED
    )
    assert "xarray.DataArray" in ESTIMATED._repr_html_()
    np.testing.assert_array_equal(ESTIMATED.outage_low, ESTIMATED.low)


def test_a_refusal_names_only_the_formulas_that_work_on_this_link():
    link = Link(36, fading=irs.Correlated(0.25), phase_bits=2)
    for method in (None, "clt"):
        with pytest.raises(irs.NoFormulaError, match="irs.simulate") as refusal:
            irs.rate(RRC(), link, method)
        assert "method=" not in str(refusal.value)
    with pytest.raises(irs.NoFormulaError, match="method='approximate'"):
        irs.rate(irs.OBF(100, 20), Link(32))


@dataclass(frozen=True)
class OnePath(irs.Scheme):
    def sample(self, link, source):
        return source.exponential(1)

    @irs.formula("outage", "gamma")
    def gamma(self, link, rho):
        """A gamma distribution of shape 1."""
        return -np.expm1(-(2**rho - 1) / link.snr)


def test_a_readers_formula_may_have_any_name():
    found = irs.outage(OnePath(), Link(1, [0, 10]), method="gamma")
    np.testing.assert_allclose(found, -np.expm1([-1, -0.1]))
    assert (found.method, found.exact) == ("gamma", 0)
    with pytest.raises(irs.ParameterError, match="Did you mean 'gamma'"):
        irs.outage(OnePath(), LINK, method="gama")


def test_beside_an_array_a_simulation_gives_the_same_quantity():
    formula = irs.rate(TD(5), LINK)
    np.testing.assert_allclose(irs.ratio(SIMULATED, formula), SIMULATED.rate.values[1:] / formula.values)
