"""The gain H of M randomly rotated elements (Proposition 1).

Given the second hop, the sum over the elements is Gaussian, so H is a Gamma(M) variable times a unit
exponential. Averaging exponential distributions over the Gamma variable adds positive terms only. The Bessel
form of the paper overflows at large M and cancels at high power; it serves here for M = 1 alone.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import special

from irs.distributions import quadrature
from irs.inputs.values import Array


def _weights(u: Array, M: int) -> Array:
    """The density of u = log(Gamma(M) / M), over its peak."""
    return np.asarray(np.exp(M * (u - np.expm1(u))))


@functools.lru_cache(maxsize=256)
def _nodes(M: int) -> tuple[Array, float]:
    """Nodes of the trapezoidal rule in u, and their spacing."""
    width = 1 / math.sqrt(M)
    step = min(0.2, 0.5 * width)
    u = np.arange(-40 / (M - 1) - 9 * width, 10 * width, step)
    return u[_weights(u, M) * (1 + np.exp(-u)) > 1e-18], step


@functools.lru_cache(maxsize=256)
def _mixture(M: int) -> tuple[Array, Array]:
    """Rates and weights of the exponential distributions."""
    u, _ = _nodes(M)
    weights = _weights(u, M)
    return np.exp(-u) / M, weights / weights.sum()


def _average(term: Callable[..., Array], x: Array, M: int) -> Array:
    """The weighted sum of term(-rate x), in pieces that stay in the cache."""
    rates, weights = _mixture(M)
    flat, result = x.ravel(), np.empty(x.size)
    for start in range(0, x.size, 256):
        exponents = np.einsum("i,j->ij", flat[start : start + 256], -rates)
        result[start : start + 256] = term(exponents, out=exponents) @ weights
    return result.reshape(x.shape)


def cdf(x: Array, M: int) -> Array:
    """P{H < x}, to full relative accuracy however small."""
    if M > 1:
        return np.minimum(np.abs(_average(np.expm1, x, M)), 1.0)
    k = np.arange(16)
    small = np.minimum(x, 1.0)[..., None]
    powers = small ** (k + 1) / (special.factorial(k) * special.factorial(k + 1))
    terms = powers * (special.digamma(k + 1) + special.digamma(k + 2)) - special.xlogy(powers, small)
    return np.where(x < 1, terms.sum(axis=-1), 1 - survival(x, 1))


def survival(x: Array, M: int) -> Array:
    """P{H > x}."""
    if M > 1:
        return np.minimum(_average(np.exp, x, M), 1.0)
    root = 2 * np.sqrt(np.maximum(x, 1e-300))
    return np.asarray(np.minimum(root * special.k1(root), 1.0))


def pdf(x: Array, M: int, snr: Array) -> Array:
    """The density of snr H, with a row for each SNR.

    The trapezoidal rule is as good wherever its nodes start. So all SNRs take their exponential distributions
    from one lattice of means, and differ only in the weights.
    """
    if M == 1:
        return np.asarray(2 * special.k0(2 * np.sqrt(x / snr[:, None])) / snr[:, None])
    (u, step), shift = _nodes(M), np.log(snr)[:, None]
    lattice = step * np.unique(np.floor((shift + u[0]) / step) + np.arange(len(u) + 1))
    weights, rates = _weights(np.clip(lattice - shift, None, 50), M), np.exp(-lattice)[:, None] / M
    return np.asarray(weights / weights.sum(axis=1, keepdims=True) @ (rates * np.exp(-rates * x)))


def largest(M: int) -> float:
    """A gain that H exceeds with a probability below 1e-22."""
    return 52.0 * M + 900


def correlation(M: Array | int) -> Array:
    """Appendix B: zeta, the correlation between the gains of two channel uses of one block."""
    return np.asarray(3 / (M + 2))


class RotatedGain(ABC):
    """The distribution of the gain H of paths with uniform phases, in units of the mean gain of one."""

    mean: float
    largest: float  # H exceeds it with a probability below 1e-20
    step: float = quadrature.STEP  # of a quadrature that resolves the density
    steepest: float = 1  # a bound on the slope of the distribution function on log-log axes

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P{H < x}, to full relative accuracy however small."""

    @abstractmethod
    def survival(self, x: Array) -> Array:
        """P{H > x}."""

    @abstractmethod
    def pdf(self, x: Array, snr: Array) -> Array:
        """The density of snr H, with a row for each SNR."""

    def mean_rate(self, snr: Array, best_of: int = 1, above: float = 0.0) -> Array:
        """E{log2(1 + snr H); H > above}, where H is the best of ``best_of`` independent gains."""

        def best_survival(x: Array) -> Array:
            return np.asarray(-np.expm1(special.xlog1py(best_of, -self.survival(x))))

        return quadrature.mean_rate(best_survival, snr, above, self.mean, self.largest, step=self.step)


class DoubleRayleigh(RotatedGain):
    """Proposition 1: the gain of M elements on the paper's channel."""

    def __init__(self, M: int) -> None:
        self.M = self.mean = M
        self.largest = largest(M)

    def cdf(self, x: Array) -> Array:
        return cdf(x, self.M)

    def survival(self, x: Array) -> Array:
        return survival(x, self.M)

    def pdf(self, x: Array, snr: Array) -> Array:
        return pdf(x, self.M, snr)


class Exponential(RotatedGain):
    """Lemma 1: for large M the gain is exponential with mean M."""

    def __init__(self, M: int) -> None:
        self.mean, self.largest = M, largest(M)

    def cdf(self, x: Array) -> Array:
        return np.asarray(-np.expm1(-x / self.mean))

    def survival(self, x: Array) -> Array:
        return np.asarray(np.exp(-x / self.mean))

    def pdf(self, x: Array, snr: Array) -> Array:
        mean = self.mean * snr[:, None]
        return np.asarray(np.exp(-x / mean) / mean)
