"""Transmit diversity (Section IV-A)."""

import math
from dataclasses import dataclass

import numpy as np

from irs.inputs.values import Array
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes import asymptote, gains
from irs.schemes.base import formula
from irs.schemes.selection import Selection


@dataclass(frozen=True)
class TD(Selection):
    """The destination measures every sub-surface, and the strongest one carries the data.

    Args:
        N: Number of sub-surfaces. It must divide M, the size of the whole surface.
        tau: Channel uses of training. With ``T`` and ``pilot_db`` it enters the energy efficiency only.
        T: Channel uses in a block.
        pilot_db: Pilot power in dBW; 0 unless given.
    """

    shares_draws = ("tau", "T", "pilot_db")

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        return np.asarray(channel.gains(channel.random_phases(), self.N).max(axis=0, keepdims=True))

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Proposition 3."""
        return np.asarray(self._gain(link).cdf(link.gain_needed(rho)) ** self.N)

    @formula("outage", "clt", any_channel=True)
    def _outage_clt(self, link: Link, rho: float) -> Array:
        """Appendix G, with m in place of M and sigma^2 restored."""
        gain = gains.exponential(link, self.active_elements(link))
        return np.asarray(gain.cdf(link.gain_needed(rho)) ** self.N)

    @formula("outage", "gumbel", any_channel=True)
    def _outage_gumbel(self, link: Link, rho: float) -> Array:
        """The Gumbel limit of Section IV-D. It never falls below exp(-N)."""
        gain = gains.exponential(link, self.active_elements(link))
        return np.asarray(np.exp(-self.N * gain.survival(link.gain_needed(rho))))

    @formula("outage", "asymptotic")
    def _outage_asymptotic(self, link: Link, rho: float) -> Array:
        """The high-power asymptote of Proposition 3."""
        return asymptote.outage(self._log_slope(link, rho, self.N, printed=False), self.N, link)

    @formula("outage", "printed")
    def _outage_printed(self, link: Link, rho: float) -> Array:
        """The asymptote of Section IV-C, as printed."""
        return asymptote.outage(self._log_slope(link, rho, self.N, printed=True), self.N, link)

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Proposition 4."""
        return self._gain(link).mean_rate(link.snr, best_of=self.N)

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Table I."""
        return math.ceil(math.log2(self.N))

    @formula("diversity_order")
    @formula("diversity_order", "printed")
    def _diversity(self, link: Link, rho: float) -> float:
        """Section IV-C."""
        return float(self.N)

    @formula("coding_gain", "asymptotic", exact=True)
    def _coding_gain(self, link: Link, rho: float) -> float:
        """Section IV-C, with m - 1 in place of m and sigma^2 restored."""
        return asymptote.gain(self._log_slope(link, rho, self.N, printed=False))

    @formula("coding_gain", "printed")
    def _coding_gain_printed(self, link: Link, rho: float) -> float:
        """Section IV-C, as printed."""
        return asymptote.gain(self._log_slope(link, rho, self.N, printed=True))
