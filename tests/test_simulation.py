"""Simulation against theory and against special cases. Tolerances are four standard errors."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import irs
from irs import ACCPM, ATD, CT, MISO, OBF, RRC, TD, TDRRC, Link
from irs.distributions import element_sums
from irs.model.source import RandomSource

TRAINING = {"tau": 200, "T": 500, "pilot_db": 5}


def stderr(result, name):
    return (result[f"{name}_high"] - result[f"{name}_low"]) / 3.92


def agrees(result, name, expected):
    return bool((abs(result[name] - expected) < 4 * stderr(result, name)).all())


def alike(one, other):
    a, b = (irs.simulate(*case, trials=200_000, seed=seed) for seed, case in enumerate((one, other)))
    return all(
        (abs(a[v] - b[v]) < 4 * np.hypot(stderr(a, v), stderr(b, v))).all() for v in ("outage", "rate")
    )


def gains(scheme, link, trials):
    return scheme.sample(link, RandomSource(np.random.SeedSequence(3), trials))


@pytest.mark.parametrize(
    "scheme",
    [RRC(1), TD([1, 4]), TD(4, **TRAINING), ATD(4, [0.5, 1.5]), ATD(4, 1.1, K=[1, 3], **TRAINING)]
    + [CT([0, 0.3]), CT(**TRAINING), MISO()],
    ids=repr,
)
def test_simulation_agrees_with_every_exact_formula(scheme):
    link, power = Link(8, [-12, -8, -4]), irs.PowerModel(P_S_db=[0, 9])
    result = irs.simulate(scheme, link, [1, 2], trials=300_000, seed=1, power=power)
    assert agrees(result, "outage", irs.outage(scheme, link, [1, 2]))
    assert agrees(result, "rate", irs.rate(scheme, link))
    assert agrees(result, "energy_efficiency", irs.energy_efficiency(scheme, link, power))
    if isinstance(scheme, ATD):
        assert abs(result.feedback_bits - irs.feedback_bits(scheme, link)).max() < 4 / math.sqrt(300_000)


@pytest.mark.parametrize(
    "link", [Link(10, -60), Link(10, 30, -150, 0), Link(10, -250), Link(10, 300, 20, -280)]
)
def test_extreme_levels_leave_no_bias(link):
    for scheme in (RRC(5), TD(2), CT()):
        assert agrees(irs.simulate(scheme, link, trials=300_000), "rate", irs.rate(scheme, link))


def test_block_rate_equals_the_plain_sum_in_double_precision():
    block = gains(RRC(7), Link(6), 1000)
    for snr in (1e-12, 0.3, 1e5, 1e11):
        plain = np.log1p(snr * block.astype(float)).mean(axis=0) / math.log(2)
        np.testing.assert_allclose(RRC(7).block_rate(block)(snr), plain, rtol=2e-6)


def test_rrc_approaches_theorem_1_on_a_large_surface():
    scheme, link = RRC(3), Link(512, -26)
    assert agrees(
        irs.simulate(scheme, link, trials=30_000), "outage", irs.outage(scheme, link, 1, "independent")
    )


def test_correlation_and_beamforming_gain():
    assert agrees(irs.simulate_correlation([2, 10], 400_000, 0), "zeta", np.array([3 / 4, 3 / 12]))
    assert agrees(irs.simulate(CT(), Link(10)), "snr", element_sums.mean_beamforming_gain(10))


def test_obf_climbs_to_the_aligned_gain_of_each_channel():
    link = Link(6)
    learnt, aligned = gains(OBF(2000, 2000, 0.2, training_gain="best"), link, 300), gains(CT(), link, 300)[0]
    assert (np.diff(learnt, axis=0) >= 0).all()
    assert (learnt[-1] <= aligned * 1.0001).all() and (learnt[-1] / aligned).mean() > 0.99


def test_accpm_approaches_the_miso_gain_of_each_channel():
    link = Link(4)
    perfect = gains(MISO(), link, 40)[0]
    shares = [gains(ACCPM(500, tau), link, 40)[-1] / perfect for tau in (1, 10, 40, 160)]
    means = [share.mean() for share in shares]
    assert means == sorted(means) and means[0] < 0.4
    assert shares[-1].min() > 0.999 and shares[-1].max() < 1.0001


@pytest.mark.parametrize("M", [1, 2])
def test_accpm_survives_training_far_beyond_need(M):
    learnt = gains(ACCPM(900, 900), Link(M), 10)
    assert (learnt > 0).all()
    np.testing.assert_allclose(learnt[-1], gains(MISO(), Link(M), 10)[0], rtol=1e-4)


LINK = Link(4, [-5, 3])


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ((OBF(20, 1), LINK), (RRC(1), LINK)),
        ((OBF(3, 3, math.pi), LINK), (RRC(3), LINK)),
        ((TDRRC(2, 1), LINK), (TD(2), LINK)),
        ((TDRRC(1, 3), LINK), (RRC(3), LINK)),
        ((CT(1e-6, "lmmse"), LINK), (CT(), LINK)),
        ((CT(0.999999, "lmmse"), LINK), (RRC(1), LINK)),
        ((CT(1e-6, "lmmse"), Link(4, -9, direct_db=2)), (CT(), Link(4, -9, direct_db=2))),
        (
            (CT(estimator="lmmse", tau=8, T=9, pilot_db=-10), Link(4, -13, -80, -90)),
            (CT(1 / 3, "lmmse"), Link(4, -3)),
        ),
        ((CT(0.3, "lmmse"), Link(4, fading=irs.Correlated(500))), (CT(0.3, "lmmse"), Link(4))),
        ((RRC(2), Link(4, 40, -40, direct_db=-37)), (RRC(2), Link(4, direct_db=3))),
        ((RRC(2), Link(4, 20 * math.log10(2), amplitude=0.5)), (RRC(2), Link(4))),
    ],
    ids=lambda case: repr(case[0]),
)
def test_special_cases_coincide(one, other):
    assert alike(one, other)


@pytest.mark.parametrize(
    "scheme", [RRC(2), OBF(20, 5), TD(2), ATD(2, 1.1), CT(), CT(0.2, "lmmse"), MISO()], ids=repr
)
def test_limits_of_other_fadings_are_rayleigh(scheme):
    for fading in (irs.Nakagami(1), irs.Rician(-100), (irs.Nakagami(1), irs.Rician(-100))):
        assert alike((scheme, Link(4, -3, fading=fading)), (scheme, Link(4, -3)))
    assert not alike((scheme, Link(4, -3, fading=irs.Nakagami(3))), (scheme, Link(4, -3)))


def test_lmmse_uses_the_line_of_sight_and_the_correlation():
    blind = irs.simulate(CT(0.9999, "lmmse"), Link(9, fading=irs.Rician(60)), trials=1000)
    assert blind.snr.item() == pytest.approx(81, rel=1e-3)
    link = Link(16, fading=irs.Correlated(1e-4))  # one coefficient seen 16 times, so all estimates align
    assert agrees(irs.simulate(CT(0.9, "lmmse"), link, trials=100_000), "snr", 16**2)


def test_real_estimation_is_worse_than_the_papers_model_in_the_tail():
    result = irs.simulate(CT(0.3, "lmmse"), Link(10, -5))
    assert abs(result.outage - 4.2e-3) < 5e-5 + 4 * stderr(result, "outage")
    assert irs.outage(CT(0.3), Link(10, -5)) < result.outage_low / 50


def test_kluyvers_walk():
    M = np.array([2, 3, 9])
    assert agrees(
        irs.simulate(RRC(1), Link(M, fading=irs.Rician(100)), trials=300_000), "outage", 1 / (M + 1)
    )


@pytest.mark.parametrize(("bits", "loss_db"), [(1, 3.9), (2, 0.9)])
def test_quantisation_loss_of_ct(bits, loss_db):
    snr = irs.simulate(CT(), Link(4096, phase_bits=bits), trials=2000).snr.item()
    assert 10 * math.log10(element_sums.mean_beamforming_gain(4096) / snr) == pytest.approx(loss_db, abs=0.05)


def test_each_hop_sweeps_its_own_fading():
    link = Link(4, fading=(irs.Rician([0, 10]), irs.Rician([1, 5, 9])))
    result = irs.simulate(CT(), link, trials=1000)
    assert result.rate.dims == ("K_db_h", "K_db_g")
    one = irs.simulate(CT(), Link(4, fading=(irs.Rician(10), irs.Rician(5))), trials=1000)
    assert result.rate.sel(K_db_h=10, K_db_g=5) == one.rate


def test_no_outage_seen_gives_a_bound():
    result = irs.simulate(CT(), Link(10, 30), trials=1000)
    assert result.outage == 0 and result.outage_low == 0
    assert result.outage_high.item() == pytest.approx(1 - 0.025 ** (1 / 1000))


def test_intervals_cover_95_percent():
    scheme, link = ATD(4, 1.1, **TRAINING), Link(8, -3)
    runs = [irs.simulate(scheme, link, trials=2000, seed=seed, workers=1) for seed in range(400)]
    for name in ("outage", "rate", "energy_efficiency", "feedback_bits"):
        true = getattr(irs, name)(scheme, link).item()
        covered = np.mean([run[f"{name}_low"].item() <= true <= run[f"{name}_high"].item() for run in runs])
        assert abs(covered - 0.95) < 4 * math.sqrt(0.95 * 0.05 / 400), name


def test_a_subclass_with_its_own_sampler_inherits_no_formula():
    @dataclass(frozen=True)
    class Doubled(RRC):
        def sample(self, link, source):
            return 2 * super().sample(link, source)

    with pytest.raises(irs.NoFormulaError):
        irs.outage(Doubled(), Link(4), method="exact")
    assert agrees(irs.simulate(Doubled(), Link(4), trials=100_000), "snr", 8)


def test_a_sampler_of_the_wrong_shape_is_refused():
    @dataclass(frozen=True)
    class Flat(irs.Scheme):
        def sample(self, link, source):
            return source.exponential(1)[0]

    for estimator in (irs.simulate, irs.simulate_rare):
        with pytest.raises(irs.ParameterError, match="shape"):
            estimator(Flat(), Link(4))
