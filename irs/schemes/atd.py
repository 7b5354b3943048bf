"""Adaptive transmit diversity (Section IV-B)."""

import math
from dataclasses import dataclass

import numpy as np

from irs.inputs.errors import NoFormulaError, ParameterError
from irs.inputs.values import Array, Swept
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes import asymptote
from irs.schemes.base import formula
from irs.schemes.selection import Selection


@dataclass(frozen=True)
class ATD(Selection):
    """Sub-surfaces are probed in turn, and the first that supports the rate ``psi`` carries the data.

    Args:
        N: Number of sub-surfaces. It must divide M, the size of the whole surface.
        psi: The threshold, as a rate in bit/s/Hz.
        K: After K failed probes, the next sub-surface is used unprobed. The default is the paper's N - 1.
        tau: Channel uses that probing all N would take. Each probe costs 1 / N of TD's time and pilots.
        T: Channel uses in a block.
        pilot_db: Pilot power in dBW; 0 unless given.
    """

    psi: Swept
    K: Swept = None

    shares_draws = ("psi", "K", "tau", "T", "pilot_db")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.K is not None and np.max(self.K) >= np.min(self.N):
            raise ParameterError(
                f"K={np.max(self.K)} leaves no sub-surface to fall back on at N={np.min(self.N)}. "
                "Choose K below N."
            )

    @property
    def most_probes(self) -> int:
        """How many sub-surfaces may be probed."""
        return int(self.N - 1 if self.K is None else self.K)

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        return channel.gains(channel.random_phases(), self.N)

    def select(self, gains: Array, snr: float) -> tuple[Array, Array]:
        accepted = gains[: self.most_probes + 1] >= math.expm1(self.psi * math.log(2)) / snr
        accepted[-1] = True
        chosen = accepted.argmax(axis=0)
        return np.take_along_axis(gains, chosen[None], axis=0), np.minimum(chosen + 1, self.most_probes)

    def monotone(self, rho: float) -> bool:
        # With rho > psi, more power can make a weak sub-surface pass before a strong one is reached.
        return bool(rho <= self.psi)

    def training_share(self, probes: Array | None = None) -> Array | float:
        share = super().training_share()
        return share if probes is None else share * probes / self.N

    def after_training(self, link: Link, rate: Array) -> tuple[Array, Array | float]:
        # The probe count and the rate are dependent, so each way to stop is weighted by its own cost.
        kept = 1 - np.asarray(self.training_share(np.arange(self.most_probes + 1)))
        return self._mean_rate(link, link.gain_needed(self.psi), kept), self.training_share(self._bits(link))

    def _rejected(self, link: Link) -> Array:
        """q, the probability that a probe fails."""
        return self._gain(link).cdf(link.gain_needed(self.psi))

    def _mean_rate(self, link: Link, lower_limits: Array, kept: Array) -> Array:
        """The mean of the rate times ``kept[probes]``. An accepted gain lies above the lower limit."""
        gain, q, K = self._gain(link), self._rejected(link), self.most_probes
        accepted = [
            gain.mean_rate(np.array([snr]), above=limit)[0] * (failure ** np.arange(K) @ kept[1:])
            for snr, limit, failure in zip(link.snr, lower_limits, q, strict=True)
        ]
        return np.asarray(accepted + kept[-1] * q**K * gain.mean_rate(link.snr))

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Proposition 5."""
        q, fails = self._rejected(link), self._gain(link).cdf(link.gain_needed(rho))
        accepted_but_fails = np.maximum(fails - q, 0) * self._bits(link) if rho > self.psi else 0
        return np.asarray(np.minimum(q**self.most_probes * fails + accepted_but_fails, 1))

    @formula("outage", "asymptotic")
    def _outage_asymptotic(self, link: Link, rho: float) -> Array:
        """The high-power asymptote of Proposition 5."""
        return asymptote.outage(self._log_gain(link, rho, printed=False), self._diversity(link, rho), link)

    @formula("outage", "printed")
    def _outage_printed(self, link: Link, rho: float) -> Array:
        """The asymptote of Section IV-C, as printed."""
        return asymptote.outage(self._log_gain(link, rho, printed=True), self._diversity(link, rho), link)

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Section IV-B, with the first integral starting at the gain that carries psi."""
        return self._mean_rate(link, link.gain_needed(self.psi), np.ones(self.most_probes + 1))

    @formula("rate", "printed", any_channel=True)
    def _rate_printed(self, link: Link) -> Array:
        """Section IV-B, as printed: the first integral starts at psi itself."""
        limits = np.full(len(link.snr), self.psi / link.element_gain)
        return self._mean_rate(link, limits, np.ones(self.most_probes + 1))

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> Array:
        """One bit a probe: the sum of q^k for k = 0 .. N - 2."""
        return np.array([(q ** np.arange(self.most_probes)).sum() for q in self._rejected(link)])

    @formula("feedback_bits", "printed", any_channel=True)
    def _bits_printed(self, link: Link) -> Array:
        """Section IV-B, as printed: 1 + (N - 2) q."""
        return np.asarray(1 + (self.most_probes - 1) * self._rejected(link))

    @formula("diversity_order")
    @formula("diversity_order", "printed")
    def _diversity(self, link: Link, rho: float) -> float:
        """Section IV-C."""
        return self.most_probes + 1 if rho <= self.psi else 1

    @formula("coding_gain", "asymptotic", exact=True)
    def _coding_gain(self, link: Link, rho: float) -> float:
        """Section IV-C, with m - 1 in place of m and sigma^2 restored."""
        return asymptote.gain(self._log_gain(link, rho, printed=False))

    @formula("coding_gain", "printed")
    def _coding_gain_printed(self, link: Link, rho: float) -> float:
        """Section IV-C, as printed."""
        return asymptote.gain(self._log_gain(link, rho, printed=True))

    def _log_gain(self, link: Link, rho: float, printed: bool) -> float:
        if rho <= self.psi or self.most_probes == 0:
            rejected = self._log_slope(link, self.psi, self.most_probes, printed)
            return rejected + self._log_slope(link, rho, 1, printed)
        if printed:
            raise NoFormulaError("the paper prints no coding gain for rho > psi")
        return self._log_slope(link, rho, 1, printed, above=self.psi)
