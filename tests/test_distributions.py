"""Each law against a second, independent route, across the range that the formulas promise."""

import math

import mpmath as mp
import numpy as np
import pytest
from scipy import integrate, signal, special

import irs
from irs.distributions import element_sums, gain, joint_fade, rate_sum, series


def close(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


@pytest.mark.parametrize("M", [1, 2, 3, 7, 40, 300])
def test_gain_law_matches_the_bessel_form_in_high_precision(M):
    x = M * np.array([1e-32, 1e-12, 1e-3, 0.7, 1.0, 6.0])
    with mp.workdps(80):
        bessel = [
            [2 * mp.mpf(v) ** (mp.mpf(n) / 2) * mp.besselk(n, 2 * mp.sqrt(v)) / mp.gamma(M) for v in x]
            for n in (M, M - 1)
        ]
        cdf, pdf = [float(1 - s) for s in bessel[0]], list(map(float, bessel[1]))
    assert gain.cdf(x, M) == close(cdf, 1e-11)
    assert gain.pdf(x, M, np.ones(1))[0] == close(pdf, 1e-11)


@pytest.mark.parametrize("M", [1, 2, 10, 65_536])
@pytest.mark.parametrize(("rho", "P_db"), [(1, 0), (1, 140), (0.001, -25), (12, 45)])
def test_theorem_1_matches_quadrature_at_two_uses(M, rho, P_db):
    link = irs.Link(M, P_db - 10 * math.log10(M))
    snr, total = link.snr.item(), 2 * rho * math.log(2)

    def integrand(y):
        first, second = (np.array([math.expm1(v) / snr]) for v in (y, total - y))
        return (gain.pdf(first, M, np.ones(1)) * math.exp(y) / snr * gain.cdf(second, M)).item()

    expected = integrate.quad(integrand, 0, total, epsabs=0, epsrel=1e-10, limit=300)[0]
    assert irs.outage(irs.RRC(T=2), link, rho, "independent").item() == close(expected, 1e-8)


@pytest.mark.parametrize(("P_db", "tilt"), [(-7.8, 0.5), (-6.5, 1.3)])
def test_theorem_2_matches_a_tilted_convolution_at_500_uses(P_db, tilt):
    mean, T = 10 * 10 ** (P_db / 10), 500

    def convolved(cells):
        step = math.log(2) / cells
        y = (np.arange(cells * T) + 0.5) * step
        mass = np.exp((1 - tilt) * y - np.expm1(np.minimum(y, 50)) / mean) * step / mean
        size = 4 * len(y)
        density = np.fft.irfft(np.fft.rfft(mass / mass.sum(), size) ** T, size)[: len(y) - T // 2 + 1]
        values = density * np.exp(tilt * step * (np.arange(len(density)) + T / 2) + T * np.log(mass.sum()))
        return integrate.trapezoid(values)

    expected = (4 * convolved(800) - convolved(400)) / 3
    assert 1e-40 < expected < 0.9
    assert irs.outage(irs.RRC(T), irs.Link(10, P_db), method="clt").item() == close(expected, 1e-5)


@pytest.mark.parametrize("scheme", [irs.CT(), irs.MISO()])
def test_inversion_at_one_element_is_proposition_1(scheme):
    link = irs.Link(1, range(-20, 301, 10))
    assert irs.outage(scheme, link).values == close(irs.outage(irs.RRC(1), link).values, 1e-8)
    assert irs.rate(scheme, link).values == close(irs.rate(irs.RRC(1), link).values, 1e-7)


def test_ct_matches_direct_convolution():
    y = np.linspace(0, 1.5, 20_001)
    density = 4 * y * special.k0(2 * np.maximum(y, 1e-300))
    pair = signal.fftconvolve(density, density)[: len(y)] * y[1]
    expected = integrate.trapezoid(signal.fftconvolve(pair, density)[: len(y)] * y[1], y)
    assert element_sums.AMPLITUDES.cdf(np.array([1.5]), 3).item() == close(expected, 1e-6)


@pytest.mark.parametrize("z", [-11.0, -4.0, 0.5])
def test_ct_at_65536_elements_matches_the_saddle_point_formula(z):
    M = 65_536
    x = M * math.pi / 4 + z * math.sqrt(M * (1 - math.pi**2 / 16))
    with mp.workdps(40):

        def cumulant(s):
            return M * mp.log(mp.hyp2f1(2, 2, 2.5, (1 + s / 2) / 2) / 3)

        s = mp.findroot(lambda s: mp.diff(cumulant, s) - x, z / 160)
        w, u = mp.sign(s) * mp.sqrt(2 * (s * x - cumulant(s))), s * mp.sqrt(mp.diff(cumulant, s, 2))
        expected = float(
            mp.ncdf(w) + mp.npdf(w) * (1 / w - 1 / u)
        )  # Lugannani and Rice: error of order 1 / M
    assert element_sums.AMPLITUDES.cdf(np.array([x]), M).item() == close(expected, 2e-5)


@pytest.mark.parametrize("M", [1, 2, 5])
def test_both_series_equal_the_inversion(M):
    x = np.array([0.6, 1.0, 3.0])
    for first in (1, 2 * M):
        assert series.series_cdf(x, M, first)[0] == close(element_sums.AMPLITUDES.cdf(x, M), 1e-7)


@pytest.mark.parametrize(("rho", "T"), [(1, 1), (1, 3), (0.01, 8), (5, 40), (60, 2)])
def test_volume_equals_the_printed_sum(rho, T):
    with mp.workdps(200):
        c = T * rho * mp.log(2)
        printed = (-1) ** T * (1 - mp.exp(c) * sum((-c) ** t / mp.factorial(t) for t in range(T)))
        assert rate_sum.log_volume(rho, T) == pytest.approx(float(mp.log(printed)), abs=1e-9)


def test_joint_density_equals_the_mean_of_the_conditional_density_cubed():
    """Kluyver's integral gives p(0 | amplitudes) with no use of the determinant."""
    rng, M, t = np.random.default_rng(0), 14, np.arange(0.025, 12, 0.05)
    amplitudes = np.sqrt(rng.exponential(size=(6000, M)) * rng.exponential(size=(6000, M)))
    density = np.array([special.j0(np.outer(a, t)).prod(axis=0) @ t * 0.025 for a in amplitudes])
    log_value, error = joint_fade.log_density_at_zero(3, M)
    stderr = math.hypot((density**3).std() / math.sqrt(len(density)), error / 2 * math.exp(log_value))
    assert abs((density**3).mean() - math.exp(log_value)) < 4 * stderr
    assert math.exp(log_value) - (M - 1.0) ** -3 > 8 * stderr


def test_joint_density_is_continuous_where_the_expansion_takes_over():
    sampled, expanded = (joint_fade.log_density_at_zero(3, M)[0] + 3 * math.log(M) for M in (164, 165))
    assert sampled == pytest.approx(expanded, abs=0.007)


def test_clt_rate_matches_the_ris_phase_hopping_code_of_besser():
    assert irs.rate(irs.RRC(), irs.Link(20), "clt").item() == pytest.approx(3.7429718, abs=2e-7)
