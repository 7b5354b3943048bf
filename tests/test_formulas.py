"""Bounds, monotonicity, special cases and refusals of the formulas."""

import functools
import math

import numpy as np
import pytest

import irs
from irs import ATD, CT, MISO, OBF, RRC, TD, Link


@pytest.mark.parametrize("seed", range(40))
def test_outage_is_a_probability_that_falls_with_power_and_rises_with_rho(seed):
    rng = np.random.default_rng(seed)
    N = int(rng.choice([1, 2, 4, 16]))
    M = N * int(2 ** rng.uniform(0, 16 - math.log2(N)))
    rho, T = 10 ** rng.uniform(-3, 1.3), int(700 ** rng.random())
    sigma2, noise = rng.uniform(-150, 20, 2)
    powers = np.concatenate([np.arange(-110, 40, 1.5), np.arange(40, 120, 10)]) + (noise - sigma2)
    link = Link(M, powers.clip(-300, 300), sigma2, noise)
    cases = [(RRC(T), "independent"), (RRC(T), "clt"), (TD(N), "exact"), (TD(N), "gumbel")]
    cases += [(ATD(N, 1.2 * rho), "exact"), (CT(), "exact"), (MISO(), "exact")]
    for scheme, method in cases:
        low, high = irs.outage(scheme, link, [rho, 1.1 * rho], method).values.T
        assert ((low >= 0) & (high <= 1)).all(), scheme
        assert (low[1:] <= low[:-1] * (1 + 1e-12) + 1e-300).all(), scheme
        assert (low <= high * (1 + 1e-12) + 1e-300).all(), scheme
        rates = irs.rate(scheme, link.at({"P_db": powers[::10]})).values
        assert (np.diff(rates) > 0).all() and rates[0] > 0, scheme


@pytest.mark.parametrize(
    "scheme", [RRC(3), RRC(10**6), TD(2), ATD(2, 0), ATD(2, 100), CT(), MISO()], ids=repr
)
@pytest.mark.slow
def test_the_corners_of_the_limits_give_numbers(scheme):
    link = Link([2, 2**20], [-300, 0, 300], [-300, 20], [-300, 300])
    outage = irs.outage(scheme, link, [0, 1e-9, 1, 100], "independent" if type(scheme) is RRC else None)
    assert ((outage >= 0) & (outage <= 1)).all() and (outage.sel(rho=0) == 0).all()
    assert np.isfinite(irs.rate(scheme, link)).all()


@pytest.mark.parametrize("scheme", [RRC(3), RRC(10**6), OBF(50, 10)], ids=repr)
@pytest.mark.slow
def test_the_corners_give_a_true_outage_too(scheme):
    outage = irs.outage(scheme, Link([2, 64], [-300, 0, 300]), [0, 1e-9, 1, 100], rtol=0.5, floor=1e-10)
    assert ((outage.low >= 0) & (outage.low <= outage) & (outage <= outage.high) & (outage.high <= 1)).all()
    assert (outage.sel(P_db=-300, rho=1) > 0.999).all() and (outage.sel(P_db=300, rho=1).high < 1e-13).all()
    assert 0.01 < outage.sel(M=2, P_db=300, rho=100) < 0.99  # 300 dB just carries 100 bit/s/Hz


@pytest.mark.parametrize("scheme", [RRC(3), TD(2), ATD(2, 1.1), CT(), MISO()], ids=repr)
def test_only_the_snr_matters(scheme):
    plain, scaled = Link(8, 3), Link(8, 53 - 20 * math.log10(0.5), -170, -120, amplitude=0.5)
    for question in (irs.outage, irs.rate):
        assert question(scheme, scaled).item() == pytest.approx(question(scheme, plain).item(), rel=1e-6)


def test_special_cases():
    link = Link(12, [-5, 0, 20])
    for scheme in (TD(1), ATD(1, 2)):
        for question in (irs.outage, irs.rate, irs.energy_efficiency):
            np.testing.assert_allclose(question(scheme, link), question(RRC(1), link), rtol=1e-12)
    np.testing.assert_allclose(irs.outage(ATD(4, psi=1), link), irs.outage(TD(4), link), rtol=1e-12)
    np.testing.assert_allclose(irs.rate(ATD(4, psi=0), link), irs.rate(RRC(), link.at({"M": 3})), rtol=1e-9)
    np.testing.assert_allclose(irs.outage(ATD(4, 1.1, K=1), link), irs.outage(ATD(2, 1.1), link.at({"M": 6})))
    assert irs.rate(OBF(50, 10), Link(1), "approximate").item() == pytest.approx(1)


def test_results_name_their_method():
    assert irs.outage(RRC(1), Link(4)).attrs.items() >= {"method": "exact", "exact": 1, "M": 4}.items()
    mixed = irs.outage(RRC([1, 2]), Link([4, 8], [0, 5, 10]), rho=[1], method="independent")
    assert mixed.attrs.items() >= {"method": "independent", "exact": 0}.items()
    assert dict(mixed.sizes) == {"T": 2, "M": 2, "P_db": 3, "rho": 1}
    assert mixed.sel(T=2, M=8, P_db=5).item() == pytest.approx(
        irs.outage(RRC(2), Link(8, 5), 1, "independent").item(), rel=1e-9
    )


def test_printed_formulas_give_the_manuscripts_values():
    scheme, link = ATD(8, 1.1), Link(40, -10)
    assert irs.rate(scheme, link, "printed").item() == pytest.approx(2.724, abs=5e-4)
    assert irs.feedback_bits(scheme, link, "printed").item() == pytest.approx(6.35, abs=5e-3)
    assert irs.coding_gain(TD(5), Link(20), method="printed").item() == pytest.approx(4.0**-5)
    assert irs.coding_gain(RRC(2), Link(10), method="printed").item() == pytest.approx(
        (4 * math.log(4) - 3) / 100
    )
    assert irs.energy_efficiency(OBF(500, 20), Link(50), method="approximate").item() == pytest.approx(
        0.85, abs=5e-3
    )


@pytest.mark.parametrize(
    "scheme", [RRC(1), TD(5), ATD(5, 1.5), ATD(5, 0.5), ATD(5, 1.5, K=2), ATD(1, 0.5)], ids=repr
)
def test_gain_and_order_describe_the_exact_outage(scheme):
    link = Link(20, 70, sigma2_db=-7, noise_db=2)
    gain, order = irs.coding_gain(scheme, link).item(), irs.diversity_order(scheme, link).item()
    exact = pytest.approx(irs.outage(scheme, link).item(), rel=1e-4, abs=0)
    assert gain * 1e7**-order == exact
    assert irs.outage(scheme, link, method="asymptotic").item() == exact


def test_diversity_of_rrc_has_two_exceptions():
    scheme, link = RRC(range(1, 9)), Link(range(1, 9))
    gap = (
        irs.diversity_order(scheme, link, method="printed") - irs.diversity_order(scheme, link)
    ).to_series()
    assert gap[gap != 0].to_dict() == {(2, 2): 0.5, (3, 3): 0.25}


@pytest.mark.parametrize(
    ("scheme", "M"), [(RRC(2), 2), (RRC(2), 3), (RRC(4), 4), (RRC(1), 1), (TD(4), 4), (CT(), 4)]
)
def test_an_infinite_coding_gain_is_refused(scheme, M):
    with pytest.raises(irs.NoFormulaError, match="finite"):
        irs.coding_gain(scheme, Link(M))


@pytest.mark.parametrize(
    "options",
    [
        {"fading": irs.Correlated(0.25)},
        {"fading": irs.Rician(5), "phase_bits": 2},
        {"states": irs.States([1, 0.6], [0, 160])},
    ],
    ids=["correlated", "line of sight and steps", "uneven states"],
)
def test_formulas_refuse_other_channels(options):
    exact_outage = functools.partial(irs.outage, method="exact")
    for question in (exact_outage, irs.rate, irs.energy_efficiency, irs.diversity_order, irs.coding_gain):
        for scheme in (RRC(2), TD(2), ATD(2, 1), CT()):
            with pytest.raises(irs.NoFormulaError, match="irs.simulate|Read it off irs.outage"):
                question(scheme, Link(16, **options))


@pytest.mark.parametrize(
    ("scheme", "method"),
    [
        (OBF(50, 10), "exact"),
        (irs.ACCPM(50, 10), "exact"),
        (RRC(2), "exact"),
        (CT(), "clt"),
        (CT(0.3, "lmmse"), "exact"),
    ],
)
def test_a_missing_formula_points_to_simulation(scheme, method):
    with pytest.raises(irs.NoFormulaError, match="irs.simulate"):
        irs.outage(scheme, Link(4), method=method)


def test_cts_default_model_holds_on_any_link_and_is_the_papers_on_the_papers():
    power = irs.required_power(CT(T=200, tau=24), Link(24, sigma2_db=-120, noise_db=-130), 0.01)
    assert power.item() == pytest.approx(-31, abs=0.5)
    ours, printed = (
        irs.outage(CT(T=200, tau=24, **how), Link(24, -18)) for how in ({}, {"estimator": "paper"})
    )
    assert ours.item() == printed.item()


def test_geometry_follows_the_free_space_law():
    link = irs.Link.from_geometry(
        8, 100, 10, 2.4e9, 1e6, 7, direct_distance_m=100, direct_loss_db=30, P_db=[0, 1]
    )
    assert link.sigma2_db == pytest.approx(-80.05 - 60.05, abs=0.01)
    assert link.direct_db == pytest.approx(-110.05, abs=0.01)
    assert link.noise_db == pytest.approx(-173.98 - 30 + 60 + 7, abs=0.01)


def test_theorem_1_is_short_by_the_factor_that_the_book_states():
    scheme, link = irs.RRC(T=3), irs.Link(M=100, P_db=80)
    ratio = irs.outage(scheme, link, method="asymptotic") / irs.outage(scheme, link, method="independent")
    assert np.log(ratio.item()) == pytest.approx(3 * 3 * 2 / (2 * 100), rel=0.1)
