"""What people derive from results, and join: an interval is right, or it is gone."""

import itertools
import pickle
import warnings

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


def test_the_message_shows_how_to_carry_the_ends_along():
    with pytest.raises(AttributeError, match=r"100 \* p.low"):
        _ = (100 * P).low
    assert EXACT.interp(P_db=2.5).attrs["exact"] == 0
    assert "units" not in (irs.required_power(TD(2), Link(10), 0.1) + 30).attrs
    assert "M" not in np.maximum(EXACT, irs.outage(TD(5), Link(20, [0, 5]))).attrs


@pytest.mark.parametrize(
    "keep",
    [
        lambda p: p.sel(P_db=5),
        lambda p: p.where(p > 0),
        lambda p: p.where(p > 0.01, drop=True),
        lambda p: p.sortby("P_db", ascending=False),
        lambda p: p.astype(float).rename("mine").expand_dims(case=2),
        lambda p: p.stack(point=["P_db"]).unstack(),
        lambda p: pickle.loads(pickle.dumps(p)).copy(),
    ],
)
def test_values_that_are_only_moved_keep_their_interval(keep):
    moved = keep(P)
    assert (moved.low == P.low.sel(P_db=moved.P_db)).all() and (moved.high > moved).all()


def test_exact_arithmetic_stays_exact_and_the_operands_stay_as_they_are():
    assert ((100 * EXACT).low == 100 * EXACT).all()
    assert (P.low < P).all() and P.attrs["units"] == "1"


def test_the_ends_of_a_simulation_follow_one_step_and_no_second_estimate():
    success = 1 - SIMULATED
    np.testing.assert_array_equal(success.outage_low, 1 - SIMULATED.outage_high)
    np.testing.assert_array_equal((SIMULATED / EXACT).outage_high, SIMULATED.outage_high / EXACT)
    for derived in (SIMULATED - SIMULATED, SIMULATED / P, SIMULATED.diff("P_db"), SIMULATED.interp(P_db=1)):
        assert "outage" in derived and "outage_low" not in derived


@pytest.mark.parametrize(
    "step",
    [
        abs,
        np.abs,
        np.square,
        np.cos,
        lambda x: x**2,
        lambda x: 1 / x,
        lambda x: np.hypot(x, 1),
        lambda x: x % 1,
    ],
)
def test_a_step_that_turns_inside_an_interval_leaves_no_ends(step):
    gap = SIMULATED[["outage", "outage_low", "outage_high"]] - EXACT
    assert (gap.outage_low < 0).all() and (gap.outage_high > 0).all()
    assert set(step(gap)) == {"outage"}
    apart = step(gap + 0.5)
    expected = np.sort([step(gap[end].values + 0.5) for end in ("outage_low", "outage_high")], axis=0)
    np.testing.assert_allclose([apart.outage_low, apart.outage_high], expected)


def test_the_manual_names_the_steps_that_leave_wrong_ends(root):
    manual = (root / "book/results.md").read_text("utf-8")
    assert all(step in manual for step in ("s.map(", "s.assign(", 's.mean("seed")'))


STEPS = {
    "scale": lambda a: 100 * a,
    "complement": lambda a: 1 - a,
    "root": lambda a: np.sqrt(abs(a)),
    "over another": lambda a: a / (1 + Q.sel(P_db=0, drop=True)),
    "less the mean": lambda a: a - a.mean(),
    "round": lambda a: a.round(2),
    "clip": lambda a: a.clip(max=0.2),
    "mask": lambda a: a.where(a > a.min()),
    "replace": lambda a: a.where(a > a.min(), 0.25),
    "fill": lambda a: a.fillna(0),
    "single": lambda a: a.astype("float32"),
    "new data": lambda a: a.copy(data=np.flip(a.values)),
    "reverse": lambda a: a.isel(P_db=slice(None, None, -1)),
    "slice": lambda a: a.isel(P_db=slice(1, None)),
    "transpose": lambda a: a.transpose(),
    "sort": lambda a: a.sortby("P_db"),
    "reindex": lambda a: a.reindex(P_db=[-6, 0, 1, 6]),
    "shift": lambda a: a.shift(P_db=1),
    "roll": lambda a: a.roll(P_db=1),
    "cumsum": lambda a: a.cumsum("P_db"),
    "diff": lambda a: a.diff("P_db"),
    "rolling": lambda a: a.rolling(P_db=2).mean(),
    "coarsen": lambda a: a.coarsen(P_db=2, boundary="trim").mean(),
    "interp": lambda a: a.interp(P_db=[-1, 1]),
    "groups": lambda a: a.groupby("P_db").map(lambda group: group),
    "best": lambda a: a.min("T"),
    "one": lambda a: a.isel(T=0),
    "irs.concat": lambda a: irs.concat([GRID, a], f"case{a.ndim}"),
}


@seed(18)
@settings(max_examples=300, deadline=None, database=None)
@given(st.lists(st.sampled_from(list(STEPS)), min_size=1, max_size=5))
@pytest.mark.slow
def test_whatever_interval_remains_after_a_chain_of_steps_is_that_values_own(chain):
    computed = set(zip(*(a.values.ravel() for a in (GRID, GRID.low, GRID.high)), strict=True))
    values = GRID
    for step in chain:
        if values.sizes["P_db"] < 2 or (step in ("best", "one", "xr.concat") and "T" not in values.dims):
            return
        if values.isnull().all():
            return
        values = STEPS[step](values)
        if "low" in values.coords:
            rows = np.column_stack([a.values.ravel() for a in xr.broadcast(values, values.low, values.high)])
            assert set(map(tuple, rows[~np.isnan(rows).any(axis=1)])) <= computed, chain


@pytest.mark.parametrize("join", [irs.concat])
@pytest.mark.parametrize("count", [2, 3])
def test_joined_results_keep_their_own_intervals_in_any_order(join, count):
    for parts in itertools.permutations([P, EXACT, Q, irs.outage(CT(), LINK)], count):
        whole = join(list(parts), "case")
        for i, part in enumerate(parts):
            np.testing.assert_array_equal(
                [whole.low[i], whole[i], whole[i].high], [part.low, part, part.high]
            )
            assert whole[i].scheme == part.attrs["scheme"]


def test_derived_results_are_joined_without_a_false_label():
    logs = [np.log10(irs.outage(TD(5), Link(M, [0, 5]))) for M in (10, 20)]
    whole = irs.concat(logs, "case")
    assert whole.M.values.tolist() == [10, 20] and "M" not in whole.attrs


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


def test_the_manual_says_how_to_get_the_parameter_T(root):
    assert 'p["T"]' in (root / "book/results.md").read_text("utf-8")


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_band_that_belongs_to_another_variable_is_not_drawn():
    collected = xr.Dataset()
    collected["a"] = P
    collected["b"] = EXACT
    with pytest.warns(UserWarning, match="irs.concat"):
        (axes,) = irs.plot(collected.b).axes
    assert len(axes.lines) == 1 and not axes.collections
    with warnings.catch_warnings(action="error"):
        assert irs.plot(collected.a).axes[0].collections
    with pytest.warns(UserWarning, match="irs.concat"):
        assert legend(irs.plot(collected).axes[0]) == ["RRC", "TD"]


@pytest.mark.parametrize("join", [irs.concat])
def test_joined_results_keep_their_looks(join):
    (axes,) = irs.plot(join([EXACT, CLT], "method")).axes
    assert [line.get_linestyle() for line in axes.lines] == ["-", ":"] and legend(axes) == ["TD", "TD, clt"]
    (axes,) = irs.plot(join([P, EXACT], "scheme")).axes
    assert legend(axes) == ["RRC", "TD"] and len({line.get_color() for line in axes.lines}) == 2


def test_one_variable_of_a_simulation_is_drawn_as_markers():
    ((line,),) = (axes.lines for axes in irs.plot(SIMULATED.outage).axes)
    assert line.get_linestyle() == "None" and list(line.get_ydata()) == list(SIMULATED.outage)


@pytest.mark.parametrize("derive", [lambda: np.log10(P), lambda: P - EXACT, lambda: EXACT / CLT])
def test_a_derived_value_gets_a_linear_axis_that_says_so(derive):
    (axes,) = irs.plot(derive()).axes
    assert axes.get_yscale() == "linear" and axes.get_ylabel().startswith("Derived from")
    np.testing.assert_array_equal(axes.lines[0].get_ydata(), derive())


def test_a_second_plot_into_the_same_axes_keeps_the_legend():
    _, axes = pyplot.subplots()
    for result in (P, EXACT, irs.outage(TD(2), LINK)):
        irs.plot(result, ax=axes)
    assert legend(axes) == ["RRC", "TD", "TD (2)"] and len({line.get_color() for line in axes.lines}) == 3


def test_ends_that_a_reader_attaches_are_kept():
    simulated = irs.simulate(irs.TD(5), irs.Link(10, [-5, 0]), trials=2000)
    p = simulated.outage.assign_coords(low=simulated.outage_low, high=simulated.outage_high)
    np.testing.assert_array_equal(p.low, simulated.outage_low)
    np.testing.assert_array_equal(p.isel(P_db=[1]).high, simulated.outage_high[1:])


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
        (lambda p: irs.power_at(100 * p, 0.1), "without its interval"),
        (lambda p: irs.ratio(p, 3), "result of irs"),
        (lambda p: irs.difference(p, irs.rate(TD(5), Link(10))), "different units"),
        (lambda p: irs.ratio(irs.required_power(CT(), Link(10), 0.1), p), "not negative"),
    ],
)
def test_what_cannot_be_derived_is_refused(call, words):
    with pytest.raises(irs.ParameterError, match=words):
        call(irs.outage(RRC(3), Link(10, [-5, 0])))
