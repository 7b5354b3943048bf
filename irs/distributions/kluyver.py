"""The gain H of paths with uniform phases on any independent fading, by Kluyver's integral.

With phi(t) = E{J0(t a)} for one path's amplitude a, the gain of m paths has the distribution function

    P{H < r^2} = r * integral from 0 to infinity of J1(r t) phi(t)^m dt.

A direct path is one more factor. Both phi and the integral are convolutions in the logs of their variables,
so one lattice of logs gives the whole function at once. The Bessel functions are faded out beyond a
``reach``, where they only oscillate. That blurs the result by a share of about 1 / reach, so the reach is
doubled until the result holds still.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.distributions import quadrature
from irs.distributions.amplitude import Amplitude, Hop, RicianHop, of_hops
from irs.distributions.gain import RotatedGain
from irs.distributions.tables import Table, steps
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array

FIRST_REACH = 72  # the fade is a sixth as wide, so it leaves exp(-36) of what it cuts off
MOST_WORK = 2e9  # products in one convolution: under a second, and enough for a Rician factor of 40 dB
SETTLED = 1e-6  # the relative change of the distribution function below which the reach is enough
LEAST_LOG_RADIUS = -23  # of the table. Below a gain of 1e-20, the function goes on as a power.
LOST_DIGITS = 1e-8  # the least that P{H < x} / x may be beside its peak, to which the rounding is relative


@dataclass(frozen=True)
class DirectPath:
    """A direct path with its linear Rician factor, and its mean gain in units of one element's."""

    gain: float
    K: float

    def transform(self, t: Array) -> Array:
        """E{J0(t |d|)}."""
        scattered = self.gain / (1 + self.K)
        return np.asarray(special.j0(t * math.sqrt(self.K * scattered)) * np.exp(-(t**2) * scattered / 4))

    @property
    def amplitude(self) -> Amplitude:
        """The distribution of |d|."""
        return of_hops(RicianHop(self.K)).scaled(math.sqrt(self.gain))


@dataclass(frozen=True, eq=False)
class TabulatedGain(RotatedGain):
    """A gain by the log of its distribution function, against the log of its square root."""

    log_cdf: Table
    mean: float
    largest: float
    step: float
    steepest: float

    def _log_cdf(self, x: Array) -> Array:
        with np.errstate(divide="ignore"):
            logs = np.log(x).clip(-1500, math.log(self.largest)) / 2
        return np.where(x < self.largest, np.minimum(self.log_cdf(logs), 0), 0)

    def cdf(self, x: Array) -> Array:
        return np.where(x > 0, np.exp(self._log_cdf(x)), 0)

    def survival(self, x: Array) -> Array:
        return np.asarray(-np.expm1(self._log_cdf(x)))

    def pdf(self, x: Array, snr: Array) -> Array:
        gains = x / snr[:, None]
        slope = self.log_cdf(np.log(gains) / 2, derivative=True).clip(0)
        return np.asarray(np.where(gains < self.largest, self.cdf(gains) * slope / (2 * x), 0) + 1e-300)


@functools.lru_cache(maxsize=256)
def gain_of(hops: tuple[Hop, Hop], paths: int, direct: DirectPath | None) -> TabulatedGain:
    """The gain of so many paths through these hops, and of any direct path."""
    amplitude, mean = of_hops(*hops), paths + (direct.gain if direct else 0)
    longest = math.exp(amplitude.support[1])
    # Beyond 7.3 standard deviations of the walk and one longest path, the probability is below 1e-20.
    radius = min(paths * longest, 7.3 * math.sqrt(paths) + longest)
    if direct:
        radius += math.sqrt(direct.gain) * (1 + 7.3 / math.sqrt(1 + direct.K))
    if paths == 1 and not direct:
        table, fineness = amplitude.log_cdf(), min(2 * amplitude.spread, 1)
    else:
        table, reach = _settled(amplitude, paths, direct, math.log(radius))
        fineness = min(2 * FIRST_REACH / reach, 1)
    steepest = float(np.diff(table.values).max() / table.step / 2)
    return TabulatedGain(table, mean, radius**2, quadrature.STEP * fineness, max(steepest, 1))


def _settled(amplitude: Amplitude, paths: int, direct: DirectPath | None, last: float) -> tuple[Table, float]:
    """The table of the least reach that a doubling no longer changes, and that reach."""
    reach, earlier = float(FIRST_REACH), None
    while _step(reach) > amplitude.spread / 1.5:  # the lattice must resolve the amplitude's density
        reach *= 2
    # The lattice of t spans about 50 nepers.
    while 50 * np.ptp(amplitude.support) / _step(reach) ** 2 < MOST_WORK:
        table = _integral(amplitude, paths, direct, last, reach)
        if table and earlier and np.abs(earlier(table.places) - table.values).max() < SETTLED:
            return table, reach / 2
        reach, earlier = 2 * reach, table
    raise NoFormulaError("the line of sight is so strong that Kluyver's integral loses its digits")


def _step(reach: float) -> float:
    """The spacing of the lattice. It has two points in each period of the Bessel functions, to their end."""
    return math.pi / (2 * reach)


def _faded(u: Array, reach: float) -> Array:
    return np.asarray(special.erfc(6 * (u / reach - 1)) / 2)


def _integral(
    amplitude: Amplitude, paths: int, direct: DirectPath | None, last: float, reach: float
) -> Table | None:
    """Kluyver's integral up to the log radius ``last``. None if some of its values are lost in rounding."""
    step, mean = _step(reach), paths + (direct.gain if direct else 0)
    # Smaller t add less than 1e-16 of the integral, and larger ones are faded out at every radius.
    log_t = steps(math.log(1e-8 / math.sqrt(mean)), math.log(2 * reach) - LEAST_LOG_RADIUS, step)
    log_a = steps(*amplitude.support, step)
    weights = np.exp(amplitude.log_density(log_a))
    u = np.exp(log_t[0] + log_a[0] + step * np.arange(len(log_t) + len(log_a) - 1)).clip(max=3 * reach)
    phi = np.correlate(special.j0(u) * _faded(u, reach), weights / weights.sum())
    t = np.exp(log_t)
    integrand = t**2 * phi**paths * (direct.transform(t) if direct else 1)

    log_r = steps(LEAST_LOG_RADIUS, last, step)
    u = np.exp(log_t[0] + log_r[0] + step * np.arange(len(log_t) + len(log_r) - 1)).clip(max=3 * reach)
    kernel, size = step * special.j1(u) / u * _faded(u, reach), 2 ** math.ceil(math.log2(len(u)))
    spectrum = np.fft.rfft(kernel, size) * np.fft.rfft(integrand, size).conj()
    per_gain = np.fft.irfft(spectrum, size)[: len(log_r)]  # P{H < r^2} / r^2
    if per_gain[0] < LOST_DIGITS * np.abs(per_gain).max() or per_gain.min() <= 0:
        return None
    return Table(log_r[0], step, np.log(per_gain) + 2 * log_r)
