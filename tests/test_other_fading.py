"""The paper's formulas on Rician and Nakagami fading, against plain simulation and closed forms."""

import math

import numpy as np
import pytest
from scipy import integrate, special, stats

import irs
import irs.report.examples
from irs import ATD, CT, MISO, OBF, RRC, TD, Fixed, Link, Nakagami, Rayleigh, Rician

TRIALS = 20_000
HOPS = [Rayleigh(), Rician(3), Rician(12, 20, columns="squarest"), Rician(30), Nakagami(0.5), Nakagami(2.5)]
HOPS += [Rician(6, azimuth_spread_deg=60, columns="squarest"), irs.Correlated(0.25, "squarest")]
EXTRAS = [{}, {}, {"phase_bits": 1}, {"phase_bits": 2}, {"direct_db": 3}, {"direct_db": 6, "direct_K_db": 8}]
EXTRAS += [
    {"states": irs.States([1, 0.6], [0, 160])},
    {"states": irs.States(1, [0, 100])},
    {"amplitude": 0.7},
]
EDGES = [
    Link(M, fading=fading, **extra)
    for fading in (Rician(30), Nakagami(0.5))
    for M, extra in ((1, {}), (2, {}), (1, {"direct_db": 0}), (4, {"phase_bits": 1}))
]


def random_link(seed):
    rng = np.random.default_rng(seed)
    hops = tuple(HOPS[place] for place in rng.integers(len(HOPS), size=2))
    return Link(int(rng.choice([1, 2, 3, 4, 6, 12])), fading=hops, **EXTRAS[rng.integers(len(EXTRAS))])


def should_hold(scheme, link):
    """The table of the model page, written without the package's own rules."""
    kinds = {type(hop) for hop in link.hops}
    has_uniform_hop = bool(kinds & {Rayleigh, Nakagami})
    is_continuous = link.phase_bits is None and link.states is None
    is_lossless = link.states is None or set(link.states.amplitude) == {1}
    is_uniform = is_lossless and (is_continuous or has_uniform_hop)
    conditions = {
        RRC: is_uniform,
        Fixed: is_lossless and has_uniform_hop,
        TD: is_uniform and link.direct_db is None,
        ATD: is_uniform and link.direct_db is None,
        CT: is_continuous,
        MISO: True,
    }
    return irs.Correlated not in kinds and conditions[type(scheme)]


@pytest.mark.parametrize("link", [*EDGES, *map(random_link, range(40))], ids=range(48))
def test_a_formula_agrees_with_simulation_or_is_refused_where_it_does_not_hold(link):
    N = 2 if link.M % 2 == 0 else link.M
    schemes = [RRC(1), Fixed(), TD(N), ATD(N, 0.8, tau=10, T=100), CT(0.2)]
    if link.direct_db is None and not link.state_count:
        schemes.append(MISO())
    link = link.at({"P_db": np.array([-9, -4, -1, 0.2, 3, 9]) - 10 * math.log10(link.M)})
    for scheme in schemes:
        if not should_hold(scheme, link):
            for question in (irs.outage, irs.rate):
                with pytest.raises(irs.NoFormulaError):
                    question(scheme, link, method="exact")
            continue
        outage, counted = (
            irs.outage(scheme, link),
            irs.simulate(scheme, link, trials=TRIALS, seed=1, workers=1),
        )
        assert outage.exact == 1
        # About 3,000 values are compared, so each test has a level of 1e-6.
        least, most = stats.binom.interval(1 - 1e-6, TRIALS, outage.values)
        count = np.rint(counted.outage.values * TRIALS)
        assert ((least <= count) & (count <= most)).all(), scheme
        for name in ("rate", "energy_efficiency", *(["feedback_bits"] if type(scheme) is ATD else [])):
            error = (counted[name].high - counted[name].low) / 3.92 + 1 / TRIALS
            assert (abs(getattr(irs, name)(scheme, link) - counted[name]) < 5 * error).all(), (scheme, name)


@pytest.mark.parametrize("M", [1, 2, 5, 300])
def test_a_shape_of_1_gives_the_papers_values_far_into_the_tail(M):
    powers = [-30, -10, 0, 20, 60, 120]
    general, papers = Link(M, powers, fading=Nakagami(1)), Link(M, powers)
    for scheme, method in ((RRC(1), None), (RRC(3), "independent"), (CT(), None), (MISO(), None)):
        found, expected = (irs.outage(scheme, link, method=method) for link in (general, papers))
        np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-280)
        np.testing.assert_allclose(irs.rate(scheme, general), irs.rate(scheme, papers), rtol=1e-6)


def test_steady_paths_give_kluyvers_own_result():
    """M steps of length 1 end within 1 of their start with the probability 1 / (M + 1)."""
    M = np.array([4, 7, 20])
    np.testing.assert_allclose(irs.outage(RRC(), Link(M, fading=Rician(40))), 1 / (M + 1), rtol=1e-3)


def test_one_element_with_a_strong_line_of_sight_keeps_its_digits_in_the_tail():
    K, x = 1000, 0.5
    power = stats.ncx2(2, 2 * K, scale=1 / (2 * (K + 1)))
    expected = integrate.quad(lambda y: power.pdf(y) * power.cdf(x / y), 0.4, 1.2, epsabs=0, points=[0.7])[0]
    assert expected < 1e-20
    found = irs.outage(RRC(3), Link(1, -10 * math.log10(x), fading=Rician(30)))
    assert found.item() == pytest.approx(expected, rel=1e-6)


def test_theorem_1_is_the_outage_of_independent_gains_also_with_a_direct_path():
    link = Link(3, [-8, -5, -2], fading=(Rician(20), Nakagami(3)), direct_db=0, direct_K_db=10)
    source = irs.report.examples.source(2 * TRIALS, 0)
    gains = RRC(1).sample(link, source).reshape(2, -1)
    counted = (np.log2(1 + link.snr[:, None, None] * gains).mean(axis=1) < 1).mean(axis=1)
    theorem = irs.outage(RRC(2), link, method="independent").values
    assert (abs(counted - theorem) < 4.5 * np.sqrt(theorem * (1 - theorem) / TRIALS)).all()


def test_an_approximation_needs_only_the_mean_gain_and_an_asymptote_the_papers_channel():
    link = Link(8, [0, 5], fading=Rician(3))
    for scheme, method in ((RRC(2), "clt"), (TD(2), "clt"), (TD(2), "gumbel")):
        assert (
            irs.outage(scheme, link, method=method) == irs.outage(scheme, Link(8, [0, 5]), method=method)
        ).all()
        with pytest.raises(irs.NoFormulaError, match="direct path"):
            irs.outage(scheme, link.at({"direct_db": 0}), method=method)
    for question in (irs.diversity_order, irs.coding_gain):
        with pytest.raises(irs.NoFormulaError, match="Rician fading"):
            question(TD(2), link)


def test_obfs_approximation_tends_to_the_mean_gain_of_aligned_paths():
    mean = (special.gamma(2.5) / special.gamma(2)) ** 2 / 2  # of one path at the shape 2
    found = irs.rate(OBF(10**6, 300), Link(4, fading=Nakagami(2)), "approximate")
    assert found.item() == pytest.approx(math.log2(1 + 4 + 12 * mean**2), rel=1e-4)


def test_a_formula_that_would_lose_its_digits_is_refused():
    with pytest.raises(irs.NoFormulaError, match="loses its digits"):
        irs.rate(RRC(), Link(2, direct_db=30, direct_K_db=25))


def test_the_required_power_is_exact_too():
    link = Link(24, fading=(Rician(3), Nakagami(2)))
    for scheme in (TD(4), CT()):
        power = irs.required_power(scheme, link, 1e-7)
        assert power.exact == 1
        assert irs.outage(scheme, link.at({"P_db": power.item()})).item() == pytest.approx(1e-7, rel=1e-3)


@pytest.mark.parametrize(
    ("scheme", "link", "method"),
    [
        (RRC(3), Link(6, [-6, -2, 2], fading=Rician(8)), "walks"),
        (RRC(4), Link(4, [-4, 2, 8], fading=Nakagami(0.5)), "walks"),
        (OBF(100, 20), Link(6, [-11, -9, -7], fading=Rician(10)), "splitting"),
        (OBF(100, 20, 1.0), Link(6, [-11, -9, -7], fading=Nakagami(2), phase_bits=2), "splitting"),
        (OBF(100, 20, 2.0), Link(6, [-11, -9, -7], fading=Rician(3), phase_bits=1), "splitting"),
        (OBF(100, 20, 2.0), Link(6, [-12, -10], fading=Rician(15), phase_bits=1), "subset simulation"),
        (OBF(100, 20, 1.6), Link(6, [-9, -7], states=irs.States(1, [0, 110, 230])), "subset simulation"),
        (RRC(3), Link(6, [-6, -2], phase_bits=1), "subset simulation"),
        (RRC(3), Link(1, [0, 5], direct_db=0), "subset simulation"),
    ],
)
def test_the_true_outage_of_rrc_and_obf_agrees_with_counting(scheme, link, method):
    true = irs.outage(scheme, link, rtol=0.03 if method != "subset simulation" else 0.3)
    counted = irs.simulate(scheme, link, trials=200_000, seed=1).outage
    assert true.method == method and counted.min() > 2e-4
    error = np.hypot(true.high - true.low, counted.high - counted.low) / 3.92
    assert (abs(true - counted) < 4 * error + 1e-9).all()
