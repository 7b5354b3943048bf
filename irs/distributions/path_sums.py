"""Sums of the amplitudes of paths on any independent fading: Theorem 3 beyond the paper's channel."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.distributions import inversion, quadrature
from irs.distributions.amplitude import Amplitude
from irs.distributions.element_sums import AlignedGain
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array

MOST_TERMS = 2**13  # of the inversion, whose work grows with their square
UNDERFLOW = math.log(1e-290)
SPREADS = 12  # standard deviations, beyond which a sum of many terms has no mass


@dataclass(frozen=True, eq=False)
class PathSum(AlignedGain):
    """The sum S of independent terms, whose ``power``-th power is the gain. Each kind has its count."""

    kinds: Sequence[tuple[Amplitude, int]]
    power: int

    @functools.cached_property
    def _moments(self) -> tuple[Array, Array]:
        """The mean and the variance that each kind adds."""
        means, squares = (np.array([term.moment(n) for term, _ in self.kinds]) for n in (1, 2))
        counts = np.array([count for _, count in self.kinds])
        return counts * means, counts * (squares - means**2)

    @property
    def mean(self) -> float:
        means, variances = self._moments
        return float(means.sum() if self.power == 1 else means.sum() ** 2 + variances.sum())

    @property
    def _longest(self) -> float:
        """A value that no single term exceeds."""
        return max(math.exp(term.support[1]) for term, _ in self.kinds)

    @property
    def _support(self) -> tuple[float, float]:
        means, variances = self._moments
        spreads = SPREADS * np.sqrt(variances)
        return float((means - spreads).clip(0).sum()), float((means + spreads).sum() + self._longest)

    @functools.cached_property
    def _least(self) -> float:
        """A sum below which the probability is too small for a float, by Chernoff's bound."""
        rates = np.geomspace(1e-2, 1e4, 30)[:, None] / min(term.moment(1) for term, _ in self.kinds)
        log_transform = np.zeros(len(rates))
        for term, count in self.kinds:
            table = term.log_density
            tilted = table.values - rates * np.exp(table.places)
            log_transform += count * (special.logsumexp(tilted, axis=1) + math.log(table.step))
        return max(float(((UNDERFLOW - log_transform) / rates[:, 0]).max()), 0.0)

    def cdf(self, x: Array) -> Array:
        return self._sum_cdf(x ** (1 / self.power))

    def mean_rate(self, snr: Array) -> Array:
        start, end = self._support
        scale = 1.5 * math.sqrt(self._moments[1].sum())
        return quadrature.mean_rate(lambda x: 1 - self._sum_cdf(x), snr, start, scale, end, self.power)

    def _sum_cdf(self, x: Array) -> Array:
        """P{S < x}."""
        result = (x > self._least).astype(float)
        (uncertain,) = np.nonzero((x > self._least) & (x < self._support[1]))
        if len(self.kinds) == 1 and self.kinds[0][1] == 1:
            result[uncertain] = np.exp(self.kinds[0][0].log_cdf()(np.log(x[uncertain])).clip(max=0))
            return result
        for start in range(0, len(uncertain), 64):
            chosen = uncertain[start : start + 64]
            result[chosen] = self._invert(x[chosen])
        return result

    def _invert(self, x: Array) -> Array:
        """Each term is counted in units of x, so that all points share the nodes of one quadrature."""

        def log_mass(term: Amplitude, shares: Array, weights: Array) -> Array:
            return np.asarray(term.log_density(np.log(x[:, None] * shares)) + np.log(weights / shares))

        means, variances = self._moments
        steepest = sum(count * term.steepest for term, count in self.kinds) + 1
        # The series has settled once its frequencies resolve the sum's standard deviation.
        terms = 16 + math.ceil(2 * means.sum() / math.sqrt(variances.sum()))
        if terms > MOST_TERMS:
            raise NoFormulaError("the aligned gain hardly scatters, so the inversion would take too long")
        least_mean = min(term.moment(1) for term, _ in self.kinds)
        nodes = inversion.Nodes(
            smallest=min(least_mean / x.max() / 4, 1 / (steepest + inversion.MARGIN)),
            end=min(1.4, self._longest / x.min()),
            step=min(quadrature.STEP / 2, *(term.spread / 2.5 for term, _ in self.kinds)),
        )
        kinds = [(functools.partial(log_mass, term), count) for term, count in self.kinds]
        return inversion.of_sum(kinds, 1.0, nodes, len(x), steepest, terms)
