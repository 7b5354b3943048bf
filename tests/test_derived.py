"""What people derive from results, and join: an interval is right, or it is gone."""

import itertools
import pickle

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, seed, settings
from hypothesis import strategies as st
from matplotlib import pyplot

import irs
from irs import CT, RRC, TD, Link

LINK = Link(10, [0, 5])
P, Q = (irs.outage(RRC(T), LINK, rtol=0.1) for T in (3, 2))
EXACT = irs.outage(TD(5), LINK)
CLT = irs.outage(TD(5), LINK, method="clt")
SIMULATED = irs.simulate(TD(5), LINK, trials=20_000)
GRID = irs.outage(RRC([1, 2, 3]), Link(10, [-6, -3, 0, 3, 6]), rtol=0.1)


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def gone(values):
    return not {"low", "high"} & set(values.coords) and not hasattr(values, "low")


def scaled_in_place():
    values = P.copy()
    values *= 100
    return values


def overwritten():
    values = P.copy()
    values[0] = 0.5
    return values


@pytest.mark.parametrize(
    "derive",
    [
        lambda: 100 * P,
        lambda: np.float64(100) * P,
        lambda: 1 - P,
        lambda: np.log10(P),
        lambda: irs.required_power(RRC(2), Link(10), 0.1) + 30,
        lambda: P / irs.outage(RRC(3), LINK, method="independent"),
        lambda: EXACT * (EXACT / P),
        lambda: np.maximum(EXACT, P),
        lambda: xr.where(P > 0.01, P, 0.5),
        lambda: xr.apply_ufunc(np.sqrt, P),
        lambda: P.where(P > 0.01, 0.5),
        lambda: 100 * EXACT,
        lambda: P.clip(min=0.01),
        lambda: P.shift(P_db=1),
        lambda: P.interp(P_db=2.5),
        lambda: EXACT.interp(P_db=2.5),
        scaled_in_place,
        overwritten,
    ],
)
def test_a_derived_value_has_no_interval(derive):
    assert gone(derive())


def test_an_approximation_says_why_it_has_no_interval():
    with pytest.raises(AttributeError, match="An approximation has none"):
        _ = CLT.low


@pytest.mark.parametrize(
    "keep",
    [
        lambda p: p.sel(P_db=5),
        lambda p: p.where(p > 0),
        lambda p: p.where(p > 0.01, drop=True),
        lambda p: p.sortby("P_db", ascending=False),
        lambda p: p.rename("mine").expand_dims(case=2),
        lambda p: p.stack(point=["P_db"]).unstack(),
        lambda p: pickle.loads(pickle.dumps(p)).copy(),
    ],
)
def test_values_that_are_only_moved_keep_their_interval(keep):
    moved = keep(P)
    assert (moved.low == P.low.sel(P_db=moved.P_db)).all() and (moved.high > moved).all()


def scaled_zeros():
    none_seen = irs.simulate(CT(), Link(10, 30), trials=100)
    none_seen["outage"] = 100 * none_seen.outage
    return none_seen


def scaled_zeros_in_place():
    none_seen = irs.simulate(CT(), Link(10, 30), trials=100)
    none_seen *= 100
    return none_seen


@pytest.mark.parametrize(
    "derive",
    [
        lambda: SIMULATED.map(lambda v: 1 - v),
        lambda: SIMULATED.assign(outage=100 * SIMULATED.outage),
        lambda: irs.concat([SIMULATED, irs.simulate(TD(5), LINK, trials=20_000, seed=1)], "seed").mean(
            "seed"
        ),
        lambda: xr.apply_ufunc(np.sqrt, SIMULATED),
        lambda: xr.Dataset({"outage": P, "other": Q}),
        lambda: xr.concat([SIMULATED, SIMULATED], "case"),
        lambda: 1 - SIMULATED,
        scaled_zeros,
        scaled_zeros_in_place,
    ],
)
def test_a_derived_dataset_has_no_ends(derive):
    derived = derive()
    assert "outage_low" not in derived and not hasattr(derived, "outage_high") and gone(derived.outage)
    assert "outage_low" not in repr(derived) and gone(irs.ratio(abs(derived.outage), EXACT))


def test_a_variable_keeps_its_ends_while_another_changes():
    changed = SIMULATED.assign(outage=100 * SIMULATED.outage).sortby("rate", ascending=False)
    np.testing.assert_array_equal(changed["rate_low"], SIMULATED.rate.low[::-1])
    assert set(SIMULATED[["rate", "rate_low", "rate_high"]].to_pandas()) == {"rate", "rate_low", "rate_high"}


@pytest.mark.parametrize("result", [P, SIMULATED], ids=["array", "dataset"])
def test_the_ends_are_shown_and_saved_and_our_functions_take_the_loaded_table(result, tmp_path):
    meant = result if result is P else result.outage
    result.to_netcdf(tmp_path / "a.nc")
    loaded = xr.load_dataset(tmp_path / "a.nc")
    for table in (loaded, result.to_dataframe()):
        np.testing.assert_array_equal([table.outage_low, table.outage_high], [meant.low, meant.high])
    assert "outage_low" in repr(result) and "outage_low" in result._repr_html_()
    np.testing.assert_array_equal(irs.ratio(loaded, EXACT).high, meant.high.values / EXACT.values)
    with pytest.raises(irs.ParameterError, match="does not lie between outage_low and outage_high"):
        irs.ratio(1 - loaded, EXACT)
    xr.Dataset({"plain": xr.apply_ufunc(np.sqrt, meant)}).to_netcdf(tmp_path / "c.nc")
    (100 * result).to_netcdf(tmp_path / "b.nc")
    assert "outage_low" not in xr.load_dataset(tmp_path / "b.nc")


def test_an_array_with_its_ends_as_coordinates_is_taken_from_its_file(tmp_path):
    """So release 1.3.0 saved it."""
    ends = {"P_db": [0, 5], "low": ("P_db", [0.1, 0.01]), "high": ("P_db", [0.3, 0.03])}
    xr.DataArray([0.2, 0.02], ends, "P_db", "outage", {"rtol": 0.5}).to_netcdf(tmp_path / "old.nc")
    loaded = xr.load_dataarray(tmp_path / "old.nc")
    np.testing.assert_allclose(irs.ratio(loaded, EXACT).low * EXACT, [0.1, 0.01])
    assert irs.plot(loaded).axes[0].collections
    with pytest.raises(irs.ParameterError, match="does not lie between"):
        irs.ratio(2 * loaded, EXACT)


def test_a_computed_result_is_not_taken_for_what_its_attributes_say():
    percent = 100 * EXACT
    assert "M" not in irs.concat([percent, percent], "case").attrs
    assert irs.concat([percent, P], "case").low[0].isnull().all()
    assert gone(irs.ratio(P, percent))
    in_dbm = irs.required_power(TD(2), Link([4, 8]), 0.1) + 30
    assert "dBW" not in irs.plot(in_dbm).axes[0].get_ylabel()
    assert "(dBm)" in irs.plot(in_dbm.assign_attrs(units="dBm")).axes[0].get_ylabel()


def test_a_users_own_numbers_count_as_they_declare_them():
    own = xr.DataArray([0.5, 0.25], {"P_db": [0, 5]})
    assert gone(irs.ratio(P, own))
    np.testing.assert_allclose(irs.ratio(P, own.assign_attrs(exact=1)).high, P.high / own)
    table = xr.Dataset({"outage": own, "outage_low": own / 2, "outage_high": 2 * own})
    np.testing.assert_allclose(irs.ratio(table, EXACT).low, own / 2 / EXACT)


def in_place(step):
    def changed(result):
        step(copy := result.copy(deep=True))
        return copy

    return changed


def numbers(result):
    return result if isinstance(result, xr.DataArray) else result.outage


MOVES = {
    "mask": lambda a: a.where(numbers(a) > numbers(a).min()),
    "drop": lambda a: a.where(lambda b: numbers(b) < numbers(b).max(), drop=True),
    "reverse": lambda a: a.isel(P_db=slice(None, None, -1)),
    "pick": lambda a: a.loc[{"P_db": a.P_db.values[1:]}],
    "transpose": lambda a: a.transpose(),
    "sort": lambda a: a.sortby(-a.P_db),
    "reindex": lambda a: a.reindex(P_db=[-6, 0, 1, 6]),
    "gaps": lambda a: a.dropna("P_db", how="all"),
    "one": lambda a: a.isel(T=0, missing_dims="ignore"),
    "relabel": lambda a: a.assign_coords(P_db=a.P_db + 1).assign_attrs(mine=1),
    "pickle": lambda a: pickle.loads(pickle.dumps(a)).copy(),
    "irs.concat": lambda a: irs.concat({"x": a, "y": a}, f"case{len(a.dims)}"),
}
STEPS = MOVES | {
    "scale": lambda a: 100 * a,
    "complement": lambda a: 1 - a,
    "root": lambda a: np.sqrt(abs(a)),
    "ufunc": lambda a: xr.apply_ufunc(np.square, a),
    "over another": lambda a: a / (1 + Q.sel(P_db=0, drop=True)),
    "less the mean": lambda a: a - a.mean(),
    "round": lambda a: a.round(2),
    "clip": lambda a: a.clip(max=0.2),
    "replace": lambda a: a.where(numbers(a) > numbers(a).min(), 0.25),
    "fill": lambda a: a.fillna(0),
    "pad": lambda a: a.reindex(P_db=[-6, 0, 1, 6], fill_value=0),
    "xr.where": lambda a: xr.where(a > a.min(), a, 0.25),
    "single": lambda a: a.astype("float32"),
    "shift": lambda a: a.shift(P_db=1),
    "roll": lambda a: a.roll(P_db=1),
    "cumsum": lambda a: a.cumsum("P_db"),
    "diff": lambda a: a.diff("P_db"),
    "rolling": lambda a: a.rolling(P_db=2).mean(),
    "coarsen": lambda a: a.coarsen(P_db=2, boundary="trim").mean(),
    "groups": lambda a: a.groupby("P_db").map(lambda group: 2 * group),
    "xr.concat": lambda a: xr.concat([2 * a, a], f"copy{len(a.dims)}"),
    "times": in_place(lambda a: a.__imul__(2)),
    "plus": in_place(lambda a: a.__iadd__(2)),
    "overwrite": in_place(lambda a: np.put(numbers(a).values, 0, 0.123)),
}
COUNTED = irs.simulate(RRC([1, 2, 3]), Link(10, [-6, -3, 0, 3, 6, 30]), trials=3000)


@pytest.mark.parametrize("start", [GRID, COUNTED], ids=["array", "dataset"])
@seed(18)
@settings(max_examples=150, deadline=None, database=None)
@given(st.lists(st.sampled_from(list(MOVES)) | st.sampled_from(list(STEPS)), min_size=1, max_size=5))
def test_after_any_chain_of_steps_an_end_is_that_values_own_or_absent(start, chain):
    def rows(array):
        table = np.column_stack([part.values.ravel() for part in (array, array.low, array.high)])
        assert (np.isnan(table[:, 1:]) == np.isnan(table[:, :1])).all()
        return set(map(tuple, table[~np.isnan(table[:, 0])]))

    result, is_moved = start, True
    for step in chain:
        if result.sizes["P_db"] < 2 or numbers(result).isnull().all():
            return
        result, is_moved = STEPS[step](result), is_moved and step in MOVES
        if is_moved or hasattr(numbers(result), "low"):
            assert rows(numbers(result)) <= rows(numbers(start)), chain


@pytest.mark.parametrize("count", [2, 3])
def test_joined_results_keep_their_own_intervals_in_any_order(count):
    for parts in itertools.permutations([P, EXACT, Q, irs.outage(CT(), LINK)], count):
        whole = irs.concat(list(parts), "case")
        for i, part in enumerate(parts):
            np.testing.assert_array_equal(
                [whole.low[i], whole[i], whole[i].high], [part.low, part, part.high]
            )
            assert whole[i].scheme == part.attrs["scheme"]


def test_concat_takes_other_grids_other_kinds_names_and_its_own_results():
    whole = irs.concat([irs.concat([P, EXACT]), irs.outage(CT(), Link(4, 7))])
    assert whole.scheme.values.tolist() == ["RRC", "TD", "CT"] and whole.P_db.values.tolist() == [0, 5, 7]
    assert whole.M.values.tolist() == [10, 10, 4] and np.isnan(whole["T"].sel(scheme="CT"))
    assert whole.high.sel(scheme="RRC", P_db=5) == P.high.sel(P_db=5) and np.isnan(whole[0, 2])

    named = irs.concat({"theory": EXACT, "Lemma 1": CLT, "counted": SIMULATED}, "how")
    np.testing.assert_array_equal(named.sel(how="counted").low, SIMULATED.outage_low)
    assert named.sel(how="Lemma 1").low.isnull().all() and named.exact.values.tolist() == [1, 0, 0]

    both = irs.concat([SIMULATED, irs.simulate(CT(), LINK, trials=100)])
    np.testing.assert_array_equal(both.rate_low.sel(scheme="TD"), SIMULATED.rate_low)
    assert both.trials.values.tolist() == [20_000, 100] and "scheme" not in both.rate.attrs


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((P,), "a list of results"),
        (([],), "one or more"),
        (([P, 3],), "one or more"),
        (([P, irs.rate(TD(5), LINK)],), "different units"),
        (({"a": P}, "P_db"), "another name"),
    ],
)
def test_concat_explains_bad_input(arguments, message):
    with pytest.raises(irs.ParameterError, match=message):
        irs.concat(*arguments)


def test_grids_that_differ_by_rounding_are_one_grid():
    powers = np.linspace(0, 1, 11)
    typed, computed = (irs.outage(TD(2), Link(10, grid)) for grid in ("0:0.1:1", powers))
    np.testing.assert_allclose(typed / computed, np.ones(11))
    assert irs.concat([typed, computed], "case").shape == (2, 11)
    assert typed.sel(P_db=0.3) == pytest.approx(computed.sel(P_db=0.3).item())


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_joined_results_keep_their_looks():
    (axes,) = irs.plot(irs.concat([EXACT, CLT], "method")).axes
    assert [line.get_linestyle() for line in axes.lines] == ["-", ":"] and legend(axes) == ["TD", "TD, clt"]
    (axes,) = irs.plot(irs.concat([P, EXACT], "scheme")).axes
    assert legend(axes) == ["RRC", "TD"] and len({line.get_color() for line in axes.lines}) == 2


def test_one_variable_of_a_simulation_is_drawn_as_markers():
    lines = irs.plot(SIMULATED.outage).axes[0].lines
    assert {line.get_linestyle() for line in lines} == {"None"}
    assert [y for line in lines for y in line.get_ydata()] == list(SIMULATED.outage)


@pytest.mark.parametrize("derive", [lambda: np.log10(P), lambda: P - EXACT, lambda: EXACT / CLT])
def test_a_derived_value_that_is_no_probability_gets_a_linear_axis(derive):
    (axes,) = irs.plot(derive()).axes
    assert axes.get_yscale() == "linear" and axes.get_ylabel() == "outage"
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), derive())


def test_a_second_plot_into_the_same_axes_keeps_the_legend():
    _, axes = pyplot.subplots()
    for result in (P, EXACT, irs.outage(TD(2), LINK)):
        irs.plot(result, ax=axes)
    assert legend(axes) == ["RRC", "TD", "TD (2)"] and len({line.get_color() for line in axes.lines}) == 3


def test_power_at_reads_a_curve_as_required_power_does():
    link = Link([10, 20], np.arange(-10, 30, 0.25))
    needed = irs.required_power(TD(2), link, 0.01)
    np.testing.assert_allclose(irs.power_at(irs.outage(TD(2), link), 0.01), needed, atol=0.005)
    counted = irs.power_at(irs.simulate(TD(2), link, trials=50_000, seed=3), 0.01)
    assert (abs(counted - needed.values) < counted.high - counted.low).all()  # four standard errors
    assert irs.power_at(irs.outage(TD(2), link), 1e-30).values.tolist() == [np.inf] * 2
    assert irs.power_at(irs.outage(TD(2), link), 0.99).values.tolist() == [-np.inf] * 2


def test_a_ratio_and_a_difference_join_opposite_ends():
    link = Link(10, [-5, 0])
    top, bottom = irs.outage(RRC(3), link), irs.simulate(TD(5), link, trials=20_000)
    ratio, difference = irs.ratio(top, bottom), irs.difference(top, bottom, "outage")
    np.testing.assert_allclose(ratio.low, top.low.values / bottom.outage_high.values)
    np.testing.assert_allclose(difference.high, top.high.values - bottom.outage_low.values)
    np.testing.assert_allclose(irs.ratio(top[::-1], bottom).sortby("P_db"), ratio)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda p: irs.power_at(p.isel(P_db=0), 0.1), "takes an outage curve"),
        (lambda p: irs.power_at(100 * p, 0.1), "cannot be above 1"),
        (lambda p: irs.ratio(p, 3), "result of irs"),
        (lambda p: irs.difference(p, irs.rate(TD(5), Link(10))), "different units"),
        (lambda p: irs.ratio(irs.required_power(CT(), Link(10), 0.1), p), "not negative"),
    ],
)
def test_what_cannot_be_derived_is_refused(call, words):
    with pytest.raises(irs.ParameterError, match=words):
        call(irs.outage(RRC(3), Link(10, [-5, 0])))
