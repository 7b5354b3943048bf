"""Coherent transmission, the paper's benchmark (Section V)."""

import functools
import math
import warnings
from dataclasses import dataclass

import numpy as np

from irs.distributions.element_sums import AMPLITUDES
from irs.model.channel import Channel
from irs.model.fading import Fading
from irs.model.link import Link
from irs.model.power import mmse_error_variance
from irs.model.source import Source
from irs.model.values import Array, Swept, linear
from irs.schemes.base import NoFormulaError, PilotTrained, formula
from irs.schemes.sums import sum_rows


@dataclass(frozen=True)
class CT(PilotTrained):
    """Every element's phase is set from channel knowledge, so that all paths add up.

    Args:
        error_variance: Variance of the estimation error, relative to the gain through one element. If it
            is not given, it follows from the pilots, and without pilots it is 0.
        estimator: ``"paper"`` shrinks the gain and adds the error variance to the noise, as Theorem 3
            does. ``"scaled"`` is the same model in units of the noise and of the gain through one element,
            so that it has a meaning on any link.
            ``"lmmse"`` draws noisy pilots, aligns to the LMMSE estimates, and takes the rate of the
            true channel. Its pilots have the SNR that gives ``error_variance`` under Rayleigh fading.
        k: Signalling bits per element in Table I. The default is the link's ``phase_bits``, or else 1.
        tau: Channel uses of training, shared among the elements.
        T: Channel uses in a block.
        pilot_db: Pilot power in dBW; 0 unless given.
    """

    error_variance: Swept = None
    estimator: str = "paper"
    k: Swept = None

    def error(self, link: Link) -> float:
        """The error variance in force. Real pilots suffer the path loss, and the paper's do not."""
        if self.error_variance is not None or self.tau is None:
            return float(self.error_variance or 0)
        path = link.element_gain / linear(link.noise_db) if self.estimator != "paper" else 1
        return mmse_error_variance(self.tau, self.pilot * float(path), link.M)

    def check(self, link: Link) -> None:
        if self.estimator == "paper" and self.error(link) > 0 and (link.sigma2_db or link.noise_db):
            warnings.warn(
                "The paper's CT model adds the unitless error variance to the noise power, which has a "
                "meaning only at sigma2_db = noise_db = 0. Use estimator='scaled' or 'lmmse' here.",
                stacklevel=1,
            )

    def snr(self, link: Link) -> Array:
        error = self.error(link) if self.estimator != "lmmse" else 0
        noise = linear(link.noise_db) if self.estimator == "paper" else 1
        return np.asarray(link.snr * (1 - error) / (1 + error / noise))

    def pilot_power(self, link: Link) -> float:
        return float(link.M * self.pilot)

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        if self.estimator == "lmmse" and self.error(link) > 0:
            shifts = self._estimated_shifts(link, channel, source)
        elif link.phase_bits is not None:
            shifts = (0 if channel.direct is None else channel.direct[1]) - channel.phase
        else:
            direct = 0 if channel.direct is None else channel.direct[0]
            return np.atleast_2d((sum_rows(channel.amplitude) + direct) ** 2)
        return channel.gains(channel.phase + channel.quantise(shifts), 1)

    def _estimated_shifts(self, link: Link, channel: Channel, source: Source) -> Array:
        """Observe each path once in noise, and turn its estimate onto that of the direct path."""
        error = min(self.error(link), 1 - 1e-15)
        noise = error / (1 - error)

        def observe(amplitude: Array, phase: Array) -> tuple[Array, Array]:
            spread, rows = math.sqrt(noise / 2), len(amplitude)
            real, imag = amplitude * np.cos(phase), amplitude * np.sin(phase)
            return real + spread * source.normal(rows), imag + spread * source.normal(rows)

        real, imag = observe(channel.amplitude, channel.phase)
        mean, weights = _lmmse_of(link.hops, link.M, noise)
        shifts = -np.arctan2(np.dot(weights, imag), mean + np.dot(weights, real - mean))
        if channel.direct is not None:
            real, imag = observe(*channel.direct)
            shifts += np.arctan2(imag, real)
        return np.asarray(shifts, dtype=real.dtype)

    def _require_paper_model(self, link: Link) -> None:
        if self.estimator == "lmmse" and self.error(link) > 0:
            raise NoFormulaError("Theorem 3 does not describe estimator='lmmse'")

    @formula("outage")
    def _outage(self, link: Link, rho: float) -> Array:
        """Theorem 3, by inversion of the Laplace transform."""
        self._require_paper_model(link)
        return AMPLITUDES.cdf(np.sqrt(math.expm1(rho * math.log(2)) / self.snr(link)), link.M)

    @formula("rate")
    def _rate(self, link: Link) -> Array:
        """Section V."""
        self._require_paper_model(link)
        return AMPLITUDES.mean_rate(self.snr(link), link.M)

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Table I: k M, where k is the scheme's k, or else the link's phase_bits, or else 1."""
        return float((self.k or link.phase_bits or 1) * link.M)

    @formula("diversity_order")
    @formula("diversity_order", "printed")
    def _diversity(self, link: Link, rho: float) -> float:
        """Table I, up to powers of log P."""
        self._require_paper_model(link)
        return float(link.M)

    @formula("coding_gain", "asymptotic")
    def _coding_gain(self, link: Link, rho: float) -> float:
        raise NoFormulaError("its outage falls as (log P / P)^M, so no coding gain is finite")


def _lmmse_of(hops: tuple[Fading, Fading], M: int, noise: float) -> tuple[float, Array | float]:
    try:
        hash(hops)
    except TypeError:  # a fading with an array as a field cannot be a key of the cache
        return _lmmse.__wrapped__(hops, M, noise)
    return _lmmse(hops, M, noise)


@functools.lru_cache(maxsize=4)
def _lmmse(hops: tuple[Fading, Fading], M: int, noise: float) -> tuple[float, Array | float]:
    """The mean of the cascaded coefficients, and the LMMSE filter: a number if they are uncorrelated."""
    mean = hops[0].mean() * hops[1].mean()
    correlations = [hop.correlation(M) for hop in hops]
    if all(correlation is None for correlation in correlations):
        return mean, (1 - mean**2) / (1 - mean**2 + noise)
    first, second = (
        hop.mean() ** 2 + (1 - hop.mean() ** 2) * (np.eye(M) if correlation is None else correlation)
        for hop, correlation in zip(hops, correlations, strict=True)
    )
    covariance = first * second - mean**2
    return mean, np.linalg.solve(covariance + noise * np.eye(M), covariance)
