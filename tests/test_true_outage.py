"""The default of irs.outage. benchmarks/coverage.py measures its intervals on more seeds and cases."""

import math
import pickle
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import irs
from irs import CT, OBF, RRC, TD, Link
from irs.distributions import walks
from irs.estimators import conditional
from irs.estimators.parallel.pool import open_pool
from irs.estimators.request import Request
from irs.estimators.rotations import Walks
from irs.model import fast


def gap(result, other):
    """From a simulation, in standard errors of the log."""
    errors = np.log(result.high / result.low), np.log(other.outage_high / other.outage_low)
    return abs(np.log(result / other.outage)) / (np.hypot(*errors) / 3.92)


@pytest.mark.parametrize(
    ("scheme", "link", "rho"),
    [
        (RRC(2), Link(2, [-5, 10, 25]), 1),
        (RRC(3), Link(3, [10, 20, 28]), 4),
        (RRC(4), Link(4, [-22, -12, -5]), 0.1),
        (RRC(2), Link(5, [80, 90, 100]), 30),
        (RRC(300), Link(2, [0, 15]), 1),
        (RRC(40), Link(12, [8, 12, 14], sigma2_db=-20, noise_db=-6, amplitude=0.9), 1),
        (OBF(100, 10), Link(6, [-8, 3]), 1),
        (OBF(20, 20, 0.1, training_gain="best"), Link(3, [5, 20]), 2),
        (OBF(50, 10), Link(1, [0, 30]), 1),
        (OBF(20, 3), Link(4, [0, 12]), 1),
    ],
    ids=lambda case: repr(case)[:24],
)
def test_agrees_with_plain_simulation(scheme, link, rho):
    plain = irs.simulate(scheme, link, rho, trials=300_000)
    assert (plain.outage > 1e-4).all() and (plain.outage < 0.999).all()
    assert (gap(irs.outage(scheme, link, rho), plain) < 4).all()


@pytest.mark.parametrize(
    ("scheme", "link"), [(RRC(8), Link(8, 14)), (RRC(3), Link(3, 35)), (OBF(100, 10), Link(6, 14))], ids=repr
)
@pytest.mark.slow
def test_agrees_with_subset_simulation_far_in_the_tail(scheme, link):
    subset = irs.simulate_rare(scheme, link, rtol=0.4, method="subset")
    assert subset.attrs["method"] == "subset simulation" and subset.outage < 1e-6
    assert gap(irs.outage(scheme, link), subset) < 4


@pytest.mark.slow
def test_one_use_gives_proposition_1_and_high_power_the_asymptote():
    link = Link([2, 3, 4, 40, 2**15], [-10, 20, 80])
    sharp = irs.simulate_rare(RRC(1), link, rtol=0.05)
    assert sharp.attrs["method"] == "walks" and (gap(irs.outage(RRC(1), link), sharp) < 4).all()
    true, asymptote = (irs.outage(RRC(3), Link([10, 100], 60), method=m) for m in (None, "asymptotic"))
    assert true.values == pytest.approx(asymptote.values, rel=0.04 + 0.006, abs=0)


@pytest.mark.parametrize(("M", "T"), [(6, 2), (48, 16), (1024, 3), (2, 2), (3, 3), (8, 8), (32, 64)])
def test_the_default_precision_holds_down_to_1e_minus_10(M, T):
    with warnings.catch_warnings(action="error"):
        result = irs.outage(RRC(T), Link(M, range(-40, 80, 2)), floor=1e-11)
    shown = result.where(result > 1e-10, drop=True)
    assert result.min() < 1e-10 and (shown.low <= shown).all() and (shown <= shown.high).all()
    assert ((shown.high - shown.low) / 2 / shown).max() <= (0.02 if M >= 3 * T else 0.1)


@pytest.mark.parametrize(
    ("scheme", "link", "true", "seeds"),
    [(RRC(3), Link(10, 26), 5.0916e-10, 40), (OBF(500, 100, 0.3142), Link(10, -5), 3.788e-6, 20)],
    ids=["RRC", "OBF"],
)
@pytest.mark.weekly
def test_intervals_cover_the_reference_value(scheme, link, true, seeds):
    runs = [irs.outage(scheme, link, rtol=0.1, seed=seed) for seed in range(seeds)]
    assert len({run.item() for run in runs}) == seeds
    assert sum(bool(run.low <= true <= run.high) for run in runs) >= stats.binom.ppf(1e-3, seeds, 0.95)


@pytest.mark.parametrize(("M", "T", "rho"), [(2, 2, 1), (2, 3, 80), (3, 3, 0.1), (5, 3, 8), (12, 200, 1)])
@pytest.mark.slow
def test_twice_the_resolution_changes_less_than_the_stated_accuracy(M, T, rho):
    snrs = (2.0**rho - 1) * np.array([0.3, 3, 1e3 if T < 100 else 5])
    with open_pool(1, None) as pool:
        request = Request(1, 1e-30, 60_000, 0, pool, print)
        coarse, fine = (
            conditional.estimate(Walks(M, T, (rho,), d), snrs, request).interval.value for d in (1, 2)
        )
    assert coarse == pytest.approx(fine, rel=walks.ACCURACY, abs=0) and (fine > 0).all()


def test_the_laws_of_a_walk():
    assert walks.short_walk_cdf(np.ones((1, 3)), np.array([1.0])) == pytest.approx(1 / 4, rel=1e-3)  # Kluyver
    steps, k = np.random.default_rng(0).random((2, 4000)) / 40, np.array([1.0, 4, 9])
    assert walks.characteristic(steps, k) == pytest.approx(special.j0(steps[..., None] * k).prod(axis=1))


@pytest.mark.parametrize(("count", "least", "most"), [(4000, 0, 0.025), (60, 0, 0.3), (5, 0.2, 0.6)])
def test_a_walks_transform_on_short_steps_on_long_ones_and_on_both(count, least, most):
    steps, k = np.random.default_rng(0).uniform(least, most, (3, count)), np.array([1.0, 4, 9])
    expected = special.j0(steps[..., None] * k).prod(axis=1)
    np.testing.assert_allclose(walks.characteristic(steps, k), expected, rtol=1e-4, atol=0)


@pytest.mark.parametrize("scheme", [RRC(3), OBF(50, 10)], ids=repr)
@pytest.mark.slow
def test_a_value_depends_on_the_seed_alone(scheme):
    alone = irs.outage(scheme, Link(6, 12), 2, workers=1)
    curve = irs.outage(scheme, Link(6, [25, 12, 0]), [0, 1, 2], workers=3)
    assert curve.sel(P_db=12, rho=2).item() == pytest.approx(alone.item(), rel=1e-5)
    assert (curve.sel(rho=0).high == 0).all() and curve.attrs.items() >= {"exact": 0, "seed": 0}.items()
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert irs.outage(scheme, Link(6, 12), 2, executor=executor).identical(alone)


def test_a_sweep_is_exact_where_it_can_be():
    result = irs.outage(RRC([1, 2]), Link([1, 4], [0, 10]), rho=[1, 2])
    exact = irs.outage(RRC(1), Link([1, 4], [0, 10]), rho=[1, 2])
    assert (result.sel(T=1).high == exact).all() and (result.sel(T=2, M=1) == exact.sel(M=1)).all()
    assert (result.high > result.low).sel(T=2, M=4).all()


def test_exact_results_are_their_own_interval_and_still_merge():
    td, ct = (irs.outage(scheme, Link(4, [0, 5])) for scheme in (TD(2), CT()))
    assert td.sel(P_db=5).low == td.sel(P_db=5) and pickle.loads(pickle.dumps(td)).high.equals(td)
    assert list(xr.Dataset({"td": td, "ct": ct}).to_dataframe()) == ["td", "ct"]


@pytest.mark.parametrize("options", [{"max_evaluations": 10}, {"rtol": 0.005, "max_evaluations": 10**5}])
def test_a_missed_precision_warns_and_the_interval_stays_honest(options):
    with pytest.warns(irs.PrecisionWarning, match="max_evaluations") as caught:
        result = irs.outage(RRC(3), Link(10, 26), **options)
    assert result.low < 5.0916e-10 < result.high and caught[0].filename == __file__


def test_splitting_does_not_vouch_for_luck_that_it_cannot_see():
    with pytest.warns(irs.PrecisionWarning):
        assert irs.outage(OBF(500, 10), Link(64, 60)).high >= 1e-14


@pytest.mark.parametrize(
    ("question", "scheme"),
    [(irs.rate, OBF(50, 10)), (irs.energy_efficiency, OBF(50, 10)), (irs.coding_gain, RRC(2))],
)
def test_an_approximation_is_given_only_by_its_name(question, scheme):
    with pytest.raises(irs.NoFormulaError, match="irs.(simulate|outage).*method=") as refusal:
        question(scheme, Link(10))
    assert question(scheme, Link(10), method=str(refusal.value).split("method='")[1].split("'")[0]) > 0


def test_a_scheme_with_its_own_sampler_inherits_no_estimator():
    @dataclass(frozen=True)
    class Frozen(RRC):
        def sample(self, link, source):
            return RRC(1).sample(link, source)

        @irs.formula("outage", "clt")
        def _outage_clt(self, link, rho):
            """Lemma 1."""
            return -np.expm1(-link.gain_needed(rho) / link.M)

    assert irs.simulate_rare(Frozen(3), Link(4), rtol=0.5).attrs["method"] == "subset simulation"
    assert irs.outage(Frozen(3), Link(4), rtol=0.5).attrs["method"] == "subset simulation"
    assert irs.outage(Frozen(3), Link(4), method="clt").item() == pytest.approx(1 - math.exp(-1 / 4))


@pytest.mark.parametrize("vectorised", [False, True])
def test_log1p_keeps_small_values(vectorised, monkeypatch):
    monkeypatch.setattr(fast, "VECTORISED", vectorised)
    values = np.concatenate([np.geomspace(1e-30, 1e37, 999), -np.geomspace(1e-30, 0.9999, 999)], dtype="f4")
    np.testing.assert_allclose(fast.log1p(values.copy()), np.log1p(values.astype(float)), rtol=5e-7)


@pytest.mark.parametrize("M", [3, 8, 64])
def test_rates_that_share_their_walks_come_out_as_they_do_alone(M):
    scheme, link, rates = irs.RRC(3), irs.Link(M, [-10, 0, 10]), [0.1, 1, 4]
    together = irs.outage(scheme, link, rates, rtol=0.3)
    for rho in rates:
        np.testing.assert_allclose(together.sel(rho=rho), irs.outage(scheme, link, rho, rtol=0.3), rtol=1e-9)
