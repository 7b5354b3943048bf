"""A surface that never moves: the baseline that every scheme must beat. It is not in the paper."""

from dataclasses import dataclass

import numpy as np

from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes.base import Scheme, formula
from irs.schemes.rrc import RRC


@dataclass(frozen=True)
class Fixed(Scheme):
    """All shifts are zero, as on a mirror. With ``states``, every element has the one nearest to phase 0.

    On the paper's channel the paths have random phases anyway, so this equals ``RRC(T=1)`` there.
    """

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        return channel.gains(channel.phase + channel.quantise(np.zeros_like(channel.phase[:1])), 1)

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Proposition 1."""
        _require_random_phases(link)
        return RRC()._outage(link, rho)

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Proposition 2."""
        _require_random_phases(link)
        return RRC()._rate(link)

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Nothing is sent back."""
        return 0

    @formula("diversity_order")
    def _diversity(self, link: Link, rho: float) -> float:
        """That of RRC with T = 1."""
        return RRC()._diversity(link, rho)

    @formula("coding_gain")
    def _coding_gain(self, link: Link, rho: float) -> float:
        """The slope of Proposition 1 at zero."""
        return RRC()._coding_gain(link, rho)


def _require_random_phases(link: Link) -> None:
    """A fixed surface equals a randomly turned one only if the fading itself gives uniform phases."""
    if not link.has_uniform_phases:
        raise NoFormulaError("the formula assumes uniform phases, and this link's fading does not give them")
