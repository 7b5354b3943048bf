"""What every protocol is asked to do, and what it is charged."""

import functools
import math
from dataclasses import dataclass

from irs.inputs.errors import ParameterError
from irs.inputs.values import linear
from irs.model.drift import Drift
from irs.model.link import Link

PLAIN_TARGET = 1e-3  # much rarer outages take subset simulation


class Unfit(ParameterError):
    """A protocol's values do not suit the link. The tuner passes over them."""


class TooCostly(Unfit):
    """They take more channel uses, or more feedback, than there is."""


@dataclass(frozen=True)
class Task:
    """One point of a comparison. The fields are the arguments of :func:`irs.compare`."""

    link: Link
    block: int
    target: float
    rho: float
    feedback_cost: float
    max_feedback_bits: float = math.inf
    coherence: float | None = None
    switch_cost: float = 0
    feedback_error: float = 0
    heading_deg: float = 0

    @functools.cached_property
    def drift(self) -> Drift | None:
        """How the channel changes within the block, unless it holds still."""
        if self.coherence is None:
            return None
        return Drift(self.link, self.block, self.coherence, self.heading_deg)

    @property
    def waves(self) -> int:
        """Those that make up each path. A still path is one."""
        return len(self.drift.shifts) if self.drift else 1

    @property
    def is_rare(self) -> bool:
        """Whether outages are too rare to count. Plain draws reach all that a sample can resolve."""
        return self.target < PLAIN_TARGET / 2 and not self.link.realisations

    @property
    def unit_db(self) -> float:
        """The transmit power at which one element gives a mean SNR of 1."""
        return float(self.link.noise_db - 10 * math.log10(self.link.element_gain))

    @property
    def snr_range(self) -> tuple[float, float]:
        """The SNRs through one element, in dB, that a search may try.

        They end before paths that cancel exactly would seem to carry data, from their rounding errors.
        """
        direct = 0 if self.link.direct_db is None else linear(self.link.direct_db) / self.link.element_gain
        usual = 10 * math.log10(2**self.rho / (self.link.M + direct))
        return usual - 100, usual + 110

    def limited(self, snr_db: float) -> float:
        """The nearest SNR within that range."""
        return min(max(snr_db, self.snr_range[0]), self.snr_range[1])
