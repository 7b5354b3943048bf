"""Random-max sampling: a blind rival that is not in the paper."""

from dataclasses import dataclass

import numpy as np

from irs.inputs.values import Array, Swept
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes.base import Learner, formula


@dataclass(frozen=True)
class RandomMax(Learner):
    """The surface tries random settings, the destination reports each power, and the strongest is kept.

    Args:
        T: Channel uses in a block.
        tau: Random settings to try, one in each channel use. They carry data too.
        report_bits: The feedback that one power costs. The simulation takes the reports as exact.
    """

    report_bits: Swept = 8

    shares_draws = ("T", "report_bits")

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        if link.state_count:
            probes = [gains for _, gains in channel.random_probes(self.tau)]
        else:
            probes = [channel.gains(channel.random_phases(), 1) for _ in range(self.tau)]
        gains = np.concatenate(probes)
        return np.vstack([gains, gains.max(axis=0)])

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """One reported power for each probe."""
        return float(self.tau * self.report_bits)
