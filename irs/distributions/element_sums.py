"""Sums over M double-Rayleigh elements: of amplitudes for CT (Theorem 3), and of powers for MISO."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.distributions import inversion, quadrature
from irs.inputs.values import Array


def amplitude_transform(z: Array) -> Array:
    """E{exp(-z |h g|)} for Re z >= 0. At z = -j t it is the paper's characteristic function."""
    p = np.asarray(z / 2, dtype=complex)
    near = np.abs(p - 1) < 0.4  # the closed form is 0 / 0 at p = 1
    far = np.where(near, 2.0, p)
    result = (1 - far * np.arccosh(far) / (np.sqrt(far - 1) * np.sqrt(far + 1))) / (1 - far * far)
    k = np.arange(28)
    coefficients = special.poch(2, k) ** 2 / (3 * special.poch(2.5, k) * special.factorial(k))
    result[near] = np.polynomial.polynomial.polyval((1 - p[near]) / 2, coefficients)
    return np.asarray(result)


def power_transform(z: Array) -> Array:
    """E{exp(-z |h g|^2)} = w e^w E1(w) with w = 1 / z, for Re z > 0."""
    w = 1 / np.asarray(z, dtype=complex)
    large = np.abs(w) > 3  # there, a continued fraction keeps every digit and cannot overflow
    result = np.empty_like(w)
    result[~large] = w[~large] * np.exp(w[~large]) * special.exp1(w[~large])
    w = w[large]
    fraction = np.zeros_like(w)
    for k in range(70, 0, -1):
        fraction = k * k / (w + (2 * k + 1) - fraction)
    result[large] = w / (w + 1 - fraction)
    return np.asarray(result)


@dataclass(frozen=True)
class ElementSum:
    """The sum S of M independent terms, whose ``power``-th power is the gain."""

    transform: Callable[[Array], Array]
    mean: float
    variance: float
    power: int
    reach: float  # one term exceeds this with a probability below 1e-20

    def _support(self, M: int) -> tuple[float, float]:
        spread = 12 * math.sqrt(M * self.variance)
        return max(0.0, M * self.mean - spread), M * self.mean + spread + self.reach

    def cdf(self, x: Array, M: int) -> Array:
        """P{S < x}."""
        result = (x > 0).astype(float)
        (uncertain,) = np.nonzero((x > 0) & (x < self._support(M)[1]))
        for start in range(0, len(uncertain), 128):
            chosen = uncertain[start : start + 128]
            result[chosen] = self._invert(np.maximum(x[chosen, None], 1e-140), M)
        return result

    def _invert(self, x: Array, M: int) -> Array:
        def log_transform(a: Array, b: Array) -> Array:
            return np.asarray(M * np.log(self.transform((a + 1j * b) / x)))

        return inversion.lower_tail(log_transform, len(x), self.power * M + 1, 16 + 4 * math.isqrt(M))

    def mean_rate(self, snr: Array, M: int) -> Array:
        """E{log2(1 + snr S^power)}."""
        start, end = self._support(M)
        scale = 1.5 * math.sqrt(M * self.variance)
        return quadrature.mean_rate(lambda x: 1 - self.cdf(x, M), snr, start, scale, end, self.power)


AMPLITUDES = ElementSum(amplitude_transform, math.pi / 4, 1 - math.pi**2 / 16, power=2, reach=26)
POWERS = ElementSum(power_transform, 1.0, 3.0, power=1, reach=650)


class AlignedGain(ABC):
    """The distribution of the gain H of paths that add up in phase, in units of the mean gain of one."""

    @property
    @abstractmethod
    def mean(self) -> float:
        """E{H}."""

    @abstractmethod
    def cdf(self, x: Array) -> Array:
        """P{H < x}."""

    @abstractmethod
    def mean_rate(self, snr: Array) -> Array:
        """E{log2(1 + snr H)}."""


@dataclass(frozen=True)
class OfElements(AlignedGain):
    """The gain that a sum over M elements gives on the paper's channel."""

    total: ElementSum
    M: int

    @property
    def mean(self) -> float:
        return mean_beamforming_gain(self.M) if self.total is AMPLITUDES else self.M

    def cdf(self, x: Array) -> Array:
        return self.total.cdf(np.sqrt(x) if self.total.power == 2 else x, self.M)

    def mean_rate(self, snr: Array) -> Array:
        return self.total.mean_rate(snr, self.M)


def mean_beamforming_gain(M: int) -> float:
    """E{H*}, the mean gain of M aligned elements (Section III-B)."""
    return M + M * (M - 1) * math.pi**2 / 16
