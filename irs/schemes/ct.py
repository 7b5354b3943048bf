"""Coherent transmission, the paper's benchmark (Section V)."""

import math
from dataclasses import dataclass, field

import numpy as np

from irs.distributions import series
from irs.inputs.errors import NoFormulaError
from irs.inputs.rules import Rule
from irs.inputs.values import Array, Swept, clean, linear
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.power import mmse_error_variance
from irs.model.source import Source
from irs.schemes import gains, lmmse
from irs.schemes.base import PilotTrained, formula
from irs.schemes.sums import sum_rows

SEARCH = Rule("Search over the states", choices=("nearest", "best"))


@dataclass(frozen=True)
class CT(PilotTrained):
    """Every element's phase is set from channel knowledge, so that all paths add up.

    Args:
        error_variance: Variance of the estimation error, relative to the gain through one element. If it
            is not given, it follows from the pilots, and without pilots it is 0.
        estimator: ``"scaled"`` is the model of Theorem 3, which shrinks the gain and adds the error variance
            to the noise. It counts in units of the noise and of the gain through one element. ``"paper"``
            leaves out those units, as the paper prints it, and so has a meaning only at ``sigma2_db`` =
            ``noise_db`` = 0. There the two are the same.
            ``"lmmse"`` draws noisy pilots, aligns to the LMMSE estimates, and takes the rate of the
            true channel. Its pilots have the SNR that gives ``error_variance`` under Rayleigh fading.
        k: Signalling bits per element in Table I. The default is what it takes to name a state, or else 1.
        search: On a surface with ``phase_bits`` or ``states``, ``"nearest"`` gives each element the state
            with the largest projection on the direct path's phase, or on 0. ``"best"`` is the exact optimum
            over all settings, found in O(M log M). With ``"lmmse"``, it is the optimum for the estimates.
        tau: Channel uses of training, shared among the elements.
        T: Channel uses in a block.
        pilot_db: Pilot power in dBW; 0 unless given.
    """

    error_variance: Swept = None
    estimator: str = "scaled"
    k: Swept = None
    search: str = field(default="nearest", kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "search", clean("search", self.search, SEARCH))

    def error(self, link: Link) -> float:
        """The error variance in force. Real pilots suffer the path loss, and the paper's do not."""
        if self.error_variance is not None or self.tau is None:
            return float(self.error_variance or 0)
        # Pilots take the best state.
        reflected = 1 if link.states is None else max(link.states.amplitude) ** 2
        path = reflected * link.element_gain / linear(link.noise_db) if self.estimator != "paper" else 1
        return mmse_error_variance(self.tau, self.pilot * float(path), link.M)

    def snr(self, link: Link) -> Array:
        error = self.error(link) if self.estimator != "lmmse" else 0
        noise = linear(link.noise_db) if self.estimator == "paper" else 1
        return np.asarray(link.snr * (1 - error) / (1 + error / noise))

    def pilot_power(self, link: Link) -> float:
        return float(link.M * self.pilot)

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        if self.estimator == "lmmse" and self.error(link) > 0:
            paths, direct = lmmse.estimate(link, channel, source, self.error(link))
        elif link.state_count:
            paths, direct = (channel.amplitude, channel.phase), channel.direct
        else:
            beside = 0 if channel.direct is None else channel.direct[0]
            return np.atleast_2d((sum_rows(channel.amplitude) + beside) ** 2)
        if self.search == "best" and link.state_count:
            return channel.gains_in(
                link.polygon.strongest(link.polygon.best_direction(paths, direct) - paths[1])
            )
        shifts = (0 if direct is None else direct[1]) - paths[1]
        if link.states is not None:
            return channel.gains_in(link.polygon.strongest(shifts))
        return channel.gains(
            channel.phase + channel.quantise(shifts.astype(channel.phase.dtype, copy=False)), 1
        )

    def _require_paper_model(self, link: Link) -> None:
        if self.estimator == "lmmse" and self.error(link) > 0:
            raise NoFormulaError("Theorem 3 does not describe estimator='lmmse'")

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Theorem 3, by inversion of the Laplace transform."""
        self._require_paper_model(link)
        return gains.aligned(link).cdf(math.expm1(rho * math.log(2)) / self.snr(link))

    @formula("outage", "printed")
    def _outage_printed(self, link: Link, rho: float) -> Array:
        """Theorem 3, as printed."""
        return self._series(link, rho, first_term=1)

    @formula("outage", "series")
    def _outage_series(self, link: Link, rho: float) -> Array:
        """Theorem 3's series from i = 2M, since the terms before it cancel."""
        return self._series(link, rho, first_term=2 * link.M)

    def _series(self, link: Link, rho: float, first_term: int) -> Array:
        """NaN where the surface is too large for the series, or where rounding may exceed 1 % of its sum."""
        self._require_paper_model(link)
        if link.M > series.MAX_ELEMENTS or rho == 0:
            return np.full(len(link.snr), math.nan)
        needed = np.sqrt(math.expm1(rho * math.log(2)) / self.snr(link))
        value, rounding = series.series_cdf(needed, link.M, first_term)
        return np.where(rounding < 0.01 * value, value, math.nan)

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Section V."""
        self._require_paper_model(link)
        return gains.aligned(link).mean_rate(self.snr(link))

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Table I: k M, where k is the scheme's k, or else the bits that name a state, or else 1."""
        return float((self.k or ((link.state_count or 2) - 1).bit_length()) * link.M)

    @formula("diversity_order")
    @formula("diversity_order", "printed")
    def _diversity(self, link: Link, rho: float) -> float:
        """Table I, up to powers of log P."""
        self._require_paper_model(link)
        return float(link.M)

    @formula("coding_gain", "asymptotic", exact=True)
    def _coding_gain(self, link: Link, rho: float) -> float:
        raise NoFormulaError("its outage falls as (log P / P)^M, so no coding gain is finite")
