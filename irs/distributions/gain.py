"""The gain H of M randomly rotated elements (Proposition 1).

Given the second hop, the sum over the elements is Gaussian, so H is a Gamma(M) variable times a unit
exponential. Averaging exponential laws over the Gamma variable adds positive terms only. The Bessel form
of the paper overflows at large M and cancels at high power; it serves here for M = 1 alone.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

from irs.distributions import quadrature
from irs.model.values import Array


@functools.lru_cache(maxsize=256)
def _mixture(M: int) -> tuple[Array, Array]:
    """Rates and weights of the exponential laws: the trapezoidal rule in the log of the Gamma variable."""
    width = 1 / math.sqrt(M)
    u = np.arange(-40 / (M - 1) - 9 * width, 10 * width, min(0.2, 0.5 * width))
    weights = np.exp(M * (u - np.expm1(u)))
    keep = weights * (1 + np.exp(-u)) > 1e-18
    return np.exp(-u[keep]) / M, weights[keep] / weights[keep].sum()


def _average(term: Callable[..., Array], x: Array, rates: Array, weights: Array) -> Array:
    """The weighted sum of term(-rate x), in pieces that stay in the cache."""
    flat, result = x.ravel(), np.empty(x.size)
    for start in range(0, x.size, 256):
        exponents = np.einsum("i,j->ij", flat[start : start + 256], -rates)
        result[start : start + 256] = term(exponents, out=exponents) @ weights
    return result.reshape(x.shape)


def cdf(x: Array, M: int) -> Array:
    """P{H < x}, to full relative accuracy however small."""
    if M > 1:
        return np.minimum(np.abs(_average(np.expm1, x, *_mixture(M))), 1.0)
    k = np.arange(16)
    small = np.minimum(x, 1.0)[..., None]
    powers = small ** (k + 1) / (special.factorial(k) * special.factorial(k + 1))
    terms = powers * (special.digamma(k + 1) + special.digamma(k + 2)) - special.xlogy(powers, small)
    return np.where(x < 1, terms.sum(axis=-1), 1 - survival(x, 1))


def survival(x: Array, M: int) -> Array:
    """P{H > x}."""
    if M > 1:
        return np.minimum(_average(np.exp, x, *_mixture(M)), 1.0)
    root = 2 * np.sqrt(np.maximum(x, 1e-300))
    return np.asarray(np.minimum(root * special.k1(root), 1.0))


def pdf(x: Array, M: int) -> Array:
    """The density of H."""
    if M == 1:
        return np.asarray(2 * special.k0(2 * np.sqrt(x)))
    rates, weights = _mixture(M)
    return _average(np.exp, x, rates, weights * rates)


def clt_cdf(x: Array, M: int) -> Array:
    """Lemma 1: for large M the gain is exponential with mean M."""
    return np.asarray(-np.expm1(-x / M))


def clt_pdf(x: Array, M: int) -> Array:
    """The density of Lemma 1."""
    return np.asarray(np.exp(-x / M) / M)


def largest(M: int) -> float:
    """A gain that H exceeds with a probability below 1e-22."""
    return 52.0 * M + 900


def correlation(M: Array | int) -> Array:
    """Appendix B: zeta, the correlation between the gains of two channel uses of one block."""
    return np.asarray(3 / (M + 2))


def mean_rate(snr: Array, M: int, best_of: int = 1, above: float = 0.0) -> Array:
    """E{log2(1 + snr H); H > above}, where H is the best of ``best_of`` independent gains."""

    def best_survival(x: Array) -> Array:
        return np.asarray(-np.expm1(special.xlog1py(best_of, -survival(x, M))))

    return quadrature.mean_rate(best_survival, snr, above, M, largest(M))


def clt_mean_rate(snr: Array, M: int) -> Array:
    """E{log2(1 + snr H)} under Lemma 1."""
    return quadrature.mean_rate(lambda x: np.exp(-x / M), snr, 0.0, M, largest(M))
