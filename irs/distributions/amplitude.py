"""The distribution of one path's amplitude on Rayleigh, Rician and Nakagami hops.

The log of a = |h g| is the sum of the logs of the two hops' amplitudes, so its density is the convolution of
theirs. That adds positive terms only, and keeps its relative accuracy in the deepest fades.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.distributions.tables import Table, steps
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array

DEEPEST = -80  # the log of the least amplitude in a table. Below it, the density is a power of the amplitude.
STEADY = 1e-5  # a hop whose amplitude scatters by a smaller share is taken as constant
NEGLIGIBLE = 1e-20  # of a density, beside its peak
_RANGE = 680  # nepers of density that a table keeps. A float holds 1,400, and a convolution needs twice this.


@dataclass(frozen=True)
class RicianHop:
    """An amplitude of mean power 1 with the linear Rician factor ``K``. Rayleigh fading has K = 0."""

    K: float

    @property
    def spread(self) -> float:
        """About the standard deviation of the amplitude's log."""
        return 1 / math.sqrt(2 * (self.K + 1))

    def log_density(self, logs: Array) -> Array:
        """The log of the density of the amplitude's log, up to a constant."""
        scaled, sight = math.sqrt(self.K + 1) * np.exp(logs), math.sqrt(self.K)
        return np.asarray(2 * logs - (scaled - sight) ** 2 + np.log(special.i0e(2 * scaled * sight)))


@dataclass(frozen=True)
class NakagamiHop:
    """An amplitude of mean power 1 with the Nakagami shape ``m``."""

    m: float

    @property
    def spread(self) -> float:
        """About the standard deviation of the amplitude's log."""
        return 0.5 / math.sqrt(self.m)

    def log_density(self, logs: Array) -> Array:
        """The log of the density of the amplitude's log, up to a constant."""
        return np.asarray(self.m * (2 * logs - np.expm1(2 * logs)))


Hop = RicianHop | NakagamiHop


@dataclass(frozen=True, eq=False)
class Amplitude:
    """A positive random variable, by the log of the density of its log.

    ``spread`` is the width of that density's narrowest feature, which a quadrature must resolve.
    """

    log_density: Table
    spread: float

    def moment(self, power: float) -> float:
        """E{a^power}."""
        table = self.log_density
        return float(np.exp(table.values + power * table.places).sum() * table.step)

    @functools.cached_property
    def support(self) -> tuple[float, float]:
        """The logs of the least and the largest amplitude whose density is not negligible."""
        table = self.log_density
        logs = table.places[table.values > table.values.max() + math.log(NEGLIGIBLE)]
        return float(logs[0]), float(logs[-1])

    @functools.cached_property
    def steepest(self) -> float:
        """A bound on the slope of the distribution function on log-log axes."""
        return float(np.diff(self.log_density.values).max() / self.log_density.step)

    def scaled(self, factor: float, power: int = 1) -> "Amplitude":
        """The distribution of factor * a^power."""
        table = self.log_density
        moved = Table(
            power * table.start + math.log(factor), power * table.step, table.values - math.log(power)
        )
        return Amplitude(moved, power * self.spread)

    def log_cdf(self) -> Table:
        """The log of the distribution function, against the amplitude's log."""
        table, (nodes, weights) = self.log_density, np.polynomial.legendre.leggauss(6)
        inside = table(table.places[:-1, None] + table.step * (nodes + 1) / 2)
        cells = special.logsumexp(inside, b=weights * table.step / 2, axis=1)
        below = table.values[0] - math.log((table.values[1] - table.values[0]) / table.step)
        return Table(table.start, table.step, np.logaddexp.accumulate(np.append(below, cells)))


@functools.lru_cache(maxsize=32)
def of_hops(*hops: Hop) -> Amplitude:
    """The product of the amplitudes of independent hops."""
    fading = [hop for hop in hops if hop.spread > STEADY]
    if not fading:
        raise NoFormulaError("the line of sight is so strong that the amplitudes have no density")
    step = min(0.025, *(hop.spread / 3 for hop in fading))
    start, density, log_scale = 0.0, np.ones(1), 0.0
    for hop in fading:
        # A Gaussian has fallen by the whole range at 37 standard deviations. A weak hop's fades reach deeper.
        is_narrow = hop.spread < 0.015
        logs = steps(-90 * hop.spread if is_narrow else DEEPEST - 5, min(50 * hop.spread, 4), step)
        values = hop.log_density(logs)
        values -= special.logsumexp(values)
        (kept,) = np.nonzero(values > -_RANGE)
        density = np.convolve(density, np.exp(values[kept] + _RANGE / 2))
        start, log_scale = start + logs[kept[0]], log_scale + _RANGE / 2
    values = np.log(density) - log_scale
    (kept,) = np.nonzero((values > 20 - _RANGE) & (start + step * np.arange(len(values)) > DEEPEST))
    # The product is at least as smooth as its widest hop, which may need far fewer values.
    spread = min(max(hop.spread for hop in fading), 0.5)
    kept = kept[:: max(int(min(0.025, spread / 3) / step), 1)]
    table = Table(start + step * kept[0], step * (kept[1] - kept[0]), values[kept] - math.log(step))
    return Amplitude(table, spread)
