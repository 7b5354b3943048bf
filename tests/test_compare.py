"""irs.compare, irs.recommend and their pictures."""

import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import paid_reference
import pytest
import xarray as xr
from distributed import Client
from matplotlib import pyplot
from readers_protocols import SignFlips
from scipy import stats
from tqdm import tqdm
from unlisted_fading import UnlistedRayleigh

import irs
from irs import Link
from irs.estimators.parallel import pool as execution
from irs.paid import judges, plan, tuning
from irs.results.labelled import vouch
from irs.results.reading import as_table

FILES = [Path(__file__).parent / f"data/{name}-cases.jsonl" for name in ("compare", "air", "sight")]
CASES = [json.loads(line) for path in FILES for line in path.read_text().splitlines()]
NAMES = ["Conventional", "RRC", "TD", "ATD", "RandomMax", "OBF", "CT"]
QUICK = {"target": 0.02, "tolerance_db": 0.5}


@pytest.fixture(scope="module")
def table():
    return irs.compare(Link(16), 200, **QUICK)


def channels(rows, M, seed=0):
    return np.random.default_rng(seed).normal(size=(2, rows, M, 2)) @ [1, 1j] / np.sqrt(2)


def fading_of(entry):
    """A class name with its arguments, or a pair of those."""
    return getattr(irs, entry[0])(**entry[1]) if isinstance(entry[0], str) else tuple(map(fading_of, entry))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['scheme']}-{CASES.index(case)}")
@pytest.mark.slow
def test_reference_case(case):
    link = dict(case["link"])
    if "fading" in link:
        link["fading"] = fading_of(link["fading"])
    scheme = SignFlips() if case["scheme"] == "SignFlips" else case["scheme"]
    found = irs.compare(Link(**link), case["block"], schemes=[scheme], **case["kwargs"])
    excess = found.power.item() - case["power"]
    error = math.hypot(case["stderr"], (found.power_high - found.power_low).item() / 4)
    assert excess < 0.3 + 2 * error if "tuned" in case else abs(excess) < 4 * error
    if "rate" in case:
        rate = irs.simulate_tuned(found, Link(**link, P_db=case["power"]), trials=40_000).rate
        error = math.hypot(case["rate_stderr"], (rate.high - rate.low).item() / 4)
        assert abs(rate.item() - case["rate"]) < 4 * error


def test_the_table_has_the_stated_form(table):
    assert table.scheme.values.tolist() == NAMES and set(table.sizes) == {"scheme"}
    has = {name: table.scheme[table[name].notnull()].values.tolist() for name in table}
    assert has == dict.fromkeys(
        [
            "power",
            "feedback_bits",
            "data_pilots",
            "bursts",
            "repeats",
            "elements_on",
        ],
        NAMES,
    ) | {
        "settings": NAMES[1:],
        "pilots": NAMES[2:],
        "delta": ["OBF"],
        "psi": ["ATD"],
    }
    half = (table.power_high - table.power_low) / 2
    assert ((half > 0) & (half <= 0.5)).all() and (table.attrs["M"], table.attrs["block"]) == (16, 200)


@pytest.mark.weekly
def test_the_interval_covers_the_true_power_of_the_chosen_values():
    """Tuning and measuring on the same draws would give powers that are too low."""
    errors, covered = [], 0
    for seed in range(40):
        row = irs.compare(Link(8), 100, 0.02, schemes=["TD"], tolerance_db=0.6, seed=seed).squeeze()
        values = {name: int(row[name]) for name in ("settings", "pilots", "data_pilots")}
        true = paid_reference.power("TD", 8, 100, 0.02, **values)
        errors.append(row.power.item() - true)
        covered += bool(row.power_low <= true <= row.power_high)
    assert stats.binom.cdf(covered, 40, 0.95) > 1e-3 and abs(np.mean(errors)) < 4 * stats.sem(errors)


def test_tuning_and_measuring_share_no_seed(monkeypatch):
    seeds, batches, tune = [[]], plan.batches, tuning.tune

    def recording(link, trials, seed, *others):
        seeds[-1].append(seed.spawn_key)
        return batches(link, trials, seed, *others)

    for module in (plan, judges):
        monkeypatch.setattr(module, "batches", recording)
    monkeypatch.setattr(tuning, "tune", lambda *arguments: (tune(*arguments), seeds.append([]))[0])
    irs.compare(Link(4), 50, schemes=["RRC"], **QUICK)
    tuned, measured = seeds
    assert tuned and measured and not {key[0] for key in tuned} & {key[0] for key in measured}


@pytest.mark.weekly
def test_atd_finds_its_narrow_optimum_for_a_rare_outage():
    row = irs.compare(Link(24), 200, 1e-5, schemes=["ATD"]).squeeze()
    values = {name: int(row[name]) for name in ("settings", "pilots", "data_pilots")}
    true = paid_reference.power("ATD", 24, 200, 1e-5, psi=row.psi.item(), **values)
    best = paid_reference.power("ATD", 24, 200, 1e-5, settings=8, pilots=10, data_pilots=13, psi=2.4)
    assert abs(row.power - true) < row.power_high - row.power_low and true < best + 0.6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_the_best_number_of_rotations_grows_as_the_target_falls(seed):
    """Between 9 and 13 rotations lie 0.1 to 0.2 dB, which the default tolerance does not resolve."""
    found = irs.compare(Link(20), 200, [0.3, 0.03, 0.001], schemes=["RRC"], tolerance_db=0.15, seed=seed)
    assert (found.settings.diff("target") > 0).all()


def test_values_repeat_whatever_the_workers_and_the_other_points(table):
    names = ["OBF", "TD"]
    alone = irs.compare(Link(16), 200, schemes=names, workers=1, **QUICK)
    assert alone.identical(table.sel(scheme=names))
    swept = irs.compare(Link([8, 16]), [60, 200], schemes=names, **QUICK)
    assert swept.power.dims == ("scheme", "M", "block") and swept.sel(M=16, block=200, drop=True).equals(
        alone
    )
    with Client(processes=False, n_workers=2, dashboard_address=None) as client:
        assert irs.compare(Link(16), 200, schemes=names, executor=client, **QUICK).identical(alone)
    assert not irs.compare(Link(16), 200, schemes=names, seed=1, **QUICK).power.equals(alone.power)


def test_the_link_budget_only_shifts_the_powers(table):
    link = Link(16, P_db=[1, 2], sigma2_db=-150, noise_db=-124, amplitude=0.5)
    shifted = irs.compare(link, 200, schemes=["CT"], **QUICK)
    assert shifted.power.item() == pytest.approx(
        table.power.sel(scheme="CT").item() + 26 + 20 * math.log10(2)
    )


@pytest.mark.parametrize(
    "link",
    [
        Link(9, fading=irs.Correlated(0.25, K_db=0, azimuth_deg=30), phase_bits=1),
        Link(7, fading=(irs.Nakagami(2), irs.Rician(3)), direct_db=10, phase_bits=3),
        Link(8, states=irs.States.varactor(3, 0.2, 1.6, 1.35), direct_db=0),
        Link(1),
        Link.from_channels(*channels(3000, 6), direct=channels(3000, 1, 1)[0, :, 0]),
        Link.from_channels(*channels(1, 6)),
    ],
    ids=["correlated", "mixed", "varactor", "one element", "sample", "one channel"],
)
def test_on_any_link_the_tuned_schemes_meet_the_target_at_their_power(link):
    found = irs.compare(link, 100, schemes=[*NAMES, "Fixed"], **QUICK)
    for name in found.scheme.values:
        row = found.sel(scheme=name)
        half = row.power_high.item() - row.power_low.item()  # twice the interval, for 48 tests together
        curve = irs.simulate_tuned(row, link.at({"P_db": row.power.item() + np.array([-half, half])}), 30_000)
        assert curve.outage_high[0, 0] > 0.02 > curve.outage_low[0, 1], name


def test_a_fixed_surface_wins_at_broadside_and_is_suggested():
    link = Link(16, fading=irs.Rician(10))
    assert "add Fixed" in irs.recommend(irs.compare(link, 50, schemes=["RRC"], **QUICK))
    assert "Choose Fixed" in irs.recommend(irs.compare(link, 50, schemes=["RRC", "CT", "Fixed"], **QUICK))


def test_feedback_keeps_to_its_limit_and_costs_power(table):
    limited = irs.compare(Link(16), 200, max_feedback_bits=[0, 3], **QUICK)
    none, few = (limited.sel(max_feedback_bits=bits) for bits in (0, 3))
    assert np.isinf(none.power).values.tolist() == [False] * 2 + [True] * 5 and (few.feedback_bits <= 3).all()
    assert "the limit is 0" in none.note.sel(scheme="TD").item()
    costs = irs.compare(Link(16), 60, feedback_cost=[0, 4], schemes=["CT"], **QUICK).squeeze()
    assert costs.power_high[0] < costs.power_low[1]
    assert few.power_low.sel(scheme="CT") > table.power_high.sel(scheme="CT")


def test_a_block_too_short_is_said_in_words():
    found = irs.compare(Link(4), [1, 3], **QUICK)
    assert np.isinf(found.power.sel(block=1)).all() and found.settings.sel(block=1).isnull().all()
    assert np.isfinite(found.power.sel(block=3)).values.tolist() == [True] * 2 + [False] * 5
    first, second = irs.recommend(found).split("\n\n")
    assert "No scheme" in first and "Choose " in second
    assert "A block of 3 is too short: pilots and feedback take 4 or more" in second
    given = irs.compare(Link(4), 20, schemes=["RRC"], settings=10, data_pilots=2)
    assert given.power.item() == math.inf and "too short" in given.note.item()


def test_a_sample_gives_no_power_for_an_outage_that_it_cannot_show():
    link = Link.from_channels(*channels(500, 8))
    with pytest.warns(irs.PrecisionWarning, match="500 independent channels are too few"):
        found = irs.compare(link, 100, [1e-3, 0.02], schemes=["CT"]).squeeze()
    assert found.power[0] == math.inf and "takes 4,000 of them" in irs.recommend(found.isel(target=0))
    model = irs.compare(Link(8), 100, 0.02, schemes=["CT"]).squeeze()
    assert found.power_low[1] < model.power < found.power_high[1]
    assert found.power_high[1] - found.power_low[1] > 2 * (model.power_high - model.power_low)


def test_paths_that_cancel_exactly_carry_nothing_at_any_power():
    equal = Link.from_channels(
        np.ones(4, complex), np.ones(4), phase_bits=1
    )  # 6 of 16 settings give no signal
    assert irs.compare(equal, 100, schemes=["Conventional"], **QUICK).power.item() == math.inf


def test_a_long_comparison_shows_its_progress(monkeypatch):
    class Terminal(io.StringIO):
        def isatty(self):
            return True

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(execution, "tqdm", lambda **options: tqdm(**options | {"delay": 0, "mininterval": 0}))
    monkeypatch.delenv("IRS_PROGRESS", raising=False)
    irs.compare(Link(4), 50, schemes=["RRC", "CT"], **QUICK)
    assert "50%" in terminal.getvalue() and "schemes" in terminal.getvalue()


def test_an_outage_floor_and_a_scheme_that_cannot_run_are_said_in_words():
    switches = Link(4, states=irs.States([1, 0], [0, 0]))  # all are off in one setting of 16
    found = irs.compare(switches, 100, schemes=["Conventional", "OBF", "RandomMax"], **QUICK)
    assert np.isinf(found.power).values.tolist() == [True, True, False]
    assert "stays above the target" in found.note[0].item() and "share one" in found.note[1].item()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"link": 64}, "must be a Link"),
        ({"link": Link(8192), "block": 20_000, "schemes": ["CT"]}, "limit of 4,096"),
        ({"link": Link(4096), "block": 640, "coherence": 10}, "the limit is 65,536 in all"),
        ({"link": Link([16, 20], fading=irs.Correlated(0.5))}, "square array"),
        ({"block": 0}, "block=0"),
        ({"block": 20.5}, "whole number"),
        ({"target": 1}, "target=1"),
        ({"target": 1e-12}, "at least 1e-09"),
        ({"rho": 0}, "rho=0"),
        ({"feedback_cost": -1}, "feedback_cost"),
        ({"max_feedback_bits": 2.5}, "max_feedback_bits"),
        ({"schemes": ["randommax"]}, "Did you mean 'RandomMax'"),
        ({"schemes": [irs.TD(2)]}, "list of different names"),
        ({"schemes": []}, "list of different names"),
        ({"schemes": ["TD", "TD"]}, "list of different names"),
        ({"settings": 3}, "settings=3 does not divide M=20"),
        ({"settings": 21, "schemes": ["CT"]}, "more groups"),
        ({"psi": 2, "schemes": ["TD"]}, "belongs to ATD"),
        ({"delta": 0.5, "link": Link(8, phase_bits=1)}, "never reaches"),
        ({"tolerance_db": 0}, "tolerance_db"),
        ({"blocks": 100}, "Did you mean 'block'"),
    ],
    ids=str,
)
def test_bad_input_is_refused_before_any_work(arguments, message):
    class Idle(ThreadPoolExecutor):
        def submit(self, task):
            pytest.fail("The work started.")

    with pytest.raises(irs.ParameterError, match=message):
        irs.compare(**{"link": Link(20)} | arguments, executor=Idle())


def with_powers(table, **powers):
    part = as_table(table.sel(scheme=list(powers))).copy(deep=True)
    for name, offset in (("power", 0), ("power_low", -0.1), ("power_high", 0.1)):
        part[name].values[:] = np.add(list(powers.values()), offset)
    return vouch(part)


def test_a_recommendation_names_the_winner_its_values_its_lead_and_the_silent_choice(table):
    words = irs.recommend(with_powers(table, RRC=-2, CT=-10, OBF=-6, Conventional=9), max_P_db=0)
    ct, rrc = table.sel(scheme="CT"), table.sel(scheme="RRC")
    assert words.startswith("Choose CT, which needs -10.0 dBW") and words.endswith("(feedback_error).")
    assert f"CT uses {ct.settings.item():.0f} groups" in words and "leads OBF by 4.0 dB" in words
    assert "Without feedback, choose RRC, which needs -2.0 dBW" in words
    assert f"It uses {rrc.settings.item():.0f} random settings" in words
    assert "8.0 dB more, and still within your limit" in words and " tie" not in words


@pytest.mark.parametrize(("gap", "tie"), [(0.1, True), (0.25, True), (0.5, False)])
def test_a_tie_is_called_a_tie_and_goes_to_the_least_feedback(table, gap, tie):
    words = irs.recommend(with_powers(table, CT=-5, RandomMax=-5 + gap, TD=0))
    assert (" tie, and RandomMax needs the least feedback." in words) == ("Choose RandomMax" in words) == tie
    assert ("Choose CT" in words) != tie


@pytest.mark.parametrize(
    ("limit", "words"), [(-9, "1.0 dB below"), (-10, "too close"), (-12, "2.0 dB above")]
)
def test_a_recommendation_holds_the_power_against_the_limit(table, limit, words):
    assert words in irs.recommend(with_powers(table, CT=-10, RRC=-2), limit)


def test_a_tie_goes_to_a_scheme_that_fits_the_limit(table):
    words = irs.recommend(with_powers(table, CT=-5, RandomMax=-4.75), max_P_db=-4.88)
    assert "Choose CT" in words and "below your limit" in words


def test_a_saved_table_gives_the_same_advice(table, tmp_path):
    table.to_netcdf(tmp_path / "table.nc", engine="h5netcdf")
    assert irs.recommend(xr.load_dataset(tmp_path / "table.nc")) == irs.recommend(table)
    with pytest.raises(irs.ParameterError, match="irs.compare"):
        irs.recommend(table.power)


def test_plot_draws_a_ranking_curves_and_a_map():
    grid = irs.compare(Link([4, 8]), [3, 100], schemes=["RRC", "RandomMax"], **QUICK)
    (axes,) = irs.plot(grid.sel(M=8, block=100)).axes
    assert [label.get_text() for label in axes.get_yticklabels()] == ["RandomMax", "RRC"]
    assert [line.get_xdata()[0] for line in axes.lines] == sorted(grid.power.sel(M=8, block=100).values)
    assert "no power found" in [text.get_text() for text in irs.plot(grid.sel(M=8, block=3)).axes[0].texts]

    _, axes = pyplot.subplots()
    irs.plot(grid.sel(M=8), ax=axes)
    drawn = {y for line in axes.lines for y in line.get_ydata() if np.isfinite(y)}
    assert drawn == set(grid.power.sel(M=8).values.ravel()) - {math.inf}

    cells = {text.get_position(): text.get_text() for text in irs.plot(grid).axes[0].texts}
    assert cells[0, 1] == "RRC" and cells[1, 1].startswith("RandomMax\nby ")
    pyplot.close("all")


@pytest.mark.parametrize(
    ("scheme", "link", "method"),
    [
        (irs.TD(2), Link(4, [0, 10], fading=UnlistedRayleigh()), "subset simulation"),
        (irs.RandomMax(100, 3), Link(4, [0, 5], direct_db=0, phase_bits=1), "subset simulation"),
        (irs.RRC(2), Link.from_channels(*channels(20_000, 4), P_db=[-5, 0]), "simulation"),
    ],
)
def test_outage_answers_on_any_link(scheme, link, method):
    found, counted = irs.outage(scheme, link), irs.simulate(scheme, link, trials=10**6, seed=5)
    spread = np.hypot(found.high - found.low, counted.outage_high - counted.outage_low)
    assert found.attrs["method"] == method and (abs(found - counted.outage) < spread).all()


@pytest.mark.parametrize(("target", "method"), [(1e-3, "simulation"), (1e-8, "subset simulation")])
@pytest.mark.slow
def test_a_search_for_the_power_stops_when_it_is_good_in_db(target, method):
    found = irs.required_power(irs.CT(), Link(10, fading=UnlistedRayleigh()), target)
    assert found.attrs["method"] == method and found.high - found.low <= 0.5
    assert abs(found - irs.required_power(irs.CT(), Link(10), target)) < found.high - found.low
    assert method == "simulation" or found.attrs["rtol"] > 0.1


def test_tuned_curves_have_their_schemes_names_and_colours(table):
    curves = irs.simulate_tuned(table.sel(scheme=["RRC", "OBF"]), Link(16, [-12, -10]), trials=2000)
    (axes,) = irs.plot(curves).axes
    assert [text.get_text() for text in axes.get_legend().get_texts()] == ["RRC", "OBF"]
    assert [line.get_color().upper() for line in axes.lines] == ["#0072B2", "#D55E00"]
    pyplot.close("all")
    with pytest.raises(irs.ParameterError, match="one value of M"):
        irs.simulate_tuned(table, Link([16, 32]))
