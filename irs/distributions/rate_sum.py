"""The mean of T independent rates log2(1 + snr H): Theorems 1 and 2, without the nested integrals."""

import math

import numpy as np
from scipy import special

from irs.distributions import inversion, quadrature
from irs.distributions.gain import RotatedGain
from irs.inputs.values import Array


def cdf(rho: float, snr: Array, T: int, gain: RotatedGain) -> Array:
    """P{the mean rate is below rho} for each SNR, when the T gains are independent and distributed so."""
    if rho == 0:
        return np.zeros(len(snr))
    result = np.ones(len(snr))
    (uncertain,) = np.nonzero(snr * gain.largest > math.expm1(rho * math.log(2)))
    for start in range(0, len(uncertain), 128):
        chosen = uncertain[start : start + 128]
        result[chosen] = _invert(T * rho * math.log(2), snr[chosen], T, gain)
    return result


def _invert(total: float, snr: Array, T: int, gain: RotatedGain) -> Array:
    """P{sum of ln(1 + snr H) < total}."""

    def log_mass(y: Array, weights: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(gain.pdf(np.expm1(y), snr)) + np.log(weights) + y)

    steepest = (T + total) * gain.steepest + 1
    nodes = inversion.Nodes(
        smallest=min(snr.min() * gain.mean, total / (steepest + inversion.MARGIN)),
        end=min(1.4 * total, math.log1p(snr.max() * gain.largest)),
        step=gain.step,
    )
    return inversion.of_sum([(log_mass, T)], total, nodes, len(snr), steepest, 8 + 4 * math.isqrt(T))


def log_volume(rho: float, T: int) -> float:
    """Log of the volume of the T SNRs whose mean rate is below rho: the bracket of the paper's G_RRC.

    The printed alternating sum cancels. It equals the integral of y^(T-1) e^y / (T-1)! over (0, T rho ln 2).
    """
    total = T * rho * math.log(2)
    rate = T + total  # with y = total * exp(-gap / rate), the integrand starts to fall like exp(-gap)
    gap, weights = quadrature.half_line(0.1, 1.0, 40 * rate / T)
    integral = np.exp(-T * gap / rate + total * np.expm1(-gap / rate)) @ weights / rate
    return float(special.xlogy(T, total) + total - special.gammaln(T) + math.log(integral))
