"""Transmit beamforming over the M cascaded coefficients: a benchmark of Fig. 4."""

from dataclasses import dataclass

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes import gains
from irs.schemes.base import Scheme, formula
from irs.schemes.sums import sum_rows


def require_no_surface_options(scheme: Scheme, link: Link) -> None:
    """The MISO benchmarks weight M antennas freely, so these options mean nothing for them."""
    for name in ("direct_db", "phase_bits", "states"):
        if getattr(link, name) is not None:
            raise ParameterError(
                f"{name} has no meaning for {type(scheme).__name__}, which beamforms over M antennas and "
                "sets no phase shifters. Leave it out for this scheme."
            )


@dataclass(frozen=True)
class MISO(Scheme):
    """M antennas share the transmit power, with perfect knowledge of the cascaded channel."""

    def check(self, link: Link) -> None:
        require_no_surface_options(self, link)

    def sample(self, link: Link, source: Source) -> Array:
        return np.atleast_2d(sum_rows(Channel(link, source).amplitude ** 2))

    @formula("outage", any_channel=True)
    def _outage(self, link: Link, rho: float) -> Array:
        """Appendix D, by inversion of the Laplace transform."""
        return gains.of_antennas(link).cdf(link.gain_needed(rho))

    @formula("rate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """The integral of the same distribution."""
        return gains.of_antennas(link).mean_rate(link.snr)

    @formula("diversity_order")
    def _diversity(self, link: Link, rho: float) -> float:
        """Appendix D, up to powers of log P."""
        return float(link.M)
