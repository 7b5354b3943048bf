"""Random rotations coding (Section III-A)."""

import math
from dataclasses import dataclass

import numpy as np

from irs.distributions import joint_fade, rate_sum
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array, Swept
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes import asymptote, gains
from irs.schemes.base import Estimator, Scheme, formula


@dataclass(frozen=True)
class RRC(Scheme):
    """Every element takes a new random phase in each of T channel uses, and one codeword spans them.

    Args:
        T: Channel uses in a block. ``T=1`` is the conventional random surface.
    """

    T: Swept = 1

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        return np.stack([channel.gain(channel.random_phases()) for _ in range(self.T)])

    def tail_estimator(self, link: Link) -> tuple[Estimator, float]:
        """Given the amplitudes, the gains are independent. The default rtol is finer where that is cheap."""
        if link.M == 1:  # a single element makes no walk
            return Estimator.SUBSET, 0.1
        return Estimator.WALKS, 0.02 if link.M >= 3 * self.T else 0.1

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Proposition 1."""
        # Rotating a single path leaves its gain as it is.
        if self.T > 1 and (link.M > 1 or link.direct_db is not None):
            raise NoFormulaError("the gains of a block are dependent, and Proposition 1 covers T = 1 only")
        return gains.rotated(link).cdf(link.gain_needed(rho))

    @formula("outage", "independent", any_channel=True)
    def _outage_independent(self, link: Link, rho: float) -> Array:
        """Theorem 1. It takes the gains as independent, which is optimistic in the tail for T > 1."""
        if self.T == 1:
            return self._outage(link, rho)
        return rate_sum.cdf(rho, link.snr, self.T, gains.rotated(link))

    @formula("outage", "clt", any_channel=True)
    def _outage_clt(self, link: Link, rho: float) -> Array:
        """Theorem 2. It takes the gains as independent and exponential, which is optimistic in the tail."""
        if self.T == 1:
            return gains.exponential(link, link.M).cdf(link.gain_needed(rho))
        return rate_sum.cdf(rho, link.snr, self.T, gains.exponential(link, link.M))

    @formula("outage", "asymptotic")
    def _outage_asymptotic(self, link: Link, rho: float) -> Array:
        """The high-power asymptote, with the dependence between the gains."""
        return asymptote.outage(self._log_gain(link, rho), self.T, link)

    @formula("outage", "printed")
    def _outage_printed(self, link: Link, rho: float) -> Array:
        """The asymptote of Section III-C, as printed."""
        return asymptote.outage(self._log_gain_printed(link, rho), min(self.T, link.M), link)

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Proposition 2."""
        return gains.rotated(link).mean_rate(link.snr)

    @formula("rate", "clt", any_channel=True)
    def _rate_clt(self, link: Link) -> Array:
        """Proposition 2 under Lemma 1."""
        return gains.exponential(link, link.M).mean_rate(link.snr)

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Table I."""
        return 0

    @formula("diversity_order")
    def _diversity(self, link: Link, rho: float) -> float:
        """min(T, M) as in Section III-C, except for 1.5 at M = T = 2 and 2.75 at M = T = 3."""
        return joint_fade.diversity(self.T, link.M)

    @formula("diversity_order", "printed")
    def _diversity_printed(self, link: Link, rho: float) -> float:
        """Section III-C, as printed."""
        return float(min(self.T, link.M))

    @formula("coding_gain")
    def _coding_gain_exact(self, link: Link, rho: float) -> float:
        """The slope of Proposition 1 at zero."""
        if self.T > 1:
            self._log_gain(link, rho)  # which says so if there is no finite gain
            raise NoFormulaError("for T > 1 it is integrated, to 3 %")
        return self._coding_gain(link, rho)

    @formula("coding_gain", "asymptotic")
    def _coding_gain(self, link: Link, rho: float) -> float:
        """The paper's volume term times E{p(0 | amplitudes)^T}. That mean is integrated to 3 % or better."""
        return asymptote.gain(self._log_gain(link, rho))

    @formula("coding_gain", "printed")
    def _coding_gain_printed(self, link: Link, rho: float) -> float:
        """Section III-C, as printed."""
        return asymptote.gain(self._log_gain_printed(link, rho))

    def _log_gain(self, link: Link, rho: float) -> float:
        where = f"at M={link.M}, T={self.T}, E{{p(0 | amplitudes)^T}}"
        if not joint_fade.is_finite(self.T, link.M):
            raise NoFormulaError(f"{where} is infinite, so there is no finite coding gain of order T")
        log_density, error = joint_fade.log_density_at_zero(self.T, link.M)
        if error > 0.03:
            raise NoFormulaError(f"{where} is finite, but too heavy-tailed to integrate to 3 %")
        return float(rate_sum.log_volume(rho, self.T) + log_density + self.T * asymptote.log_unit(link))

    def _log_gain_printed(self, link: Link, rho: float) -> float:
        per_use = asymptote.log_unit(link, printed=True) - math.log(link.M)
        return float(rate_sum.log_volume(rho, self.T) + self.T * per_use)
