"""Random-max sampling: a blind rival that is not in the paper."""

import math
from dataclasses import dataclass

import numpy as np

from irs.inputs.values import Array, Swept
from irs.model.blocks import Blocks
from irs.model.channel import Channel
from irs.model.columns import first_true, pick
from irs.model.link import Link
from irs.model.phasors import power
from irs.model.source import Source
from irs.schemes.base import Learner, formula
from irs.schemes.paid import Choice, Paid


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


class PaidRandomMax(Paid):
    """The destination probes random settings, and sends back the number of the one that looked strongest."""

    name = "RandomMax"

    def candidates(self, blocks: Blocks) -> Array:
        """The amplitudes to choose from."""
        return blocks.random_settings(self.settings)

    def choose(self, blocks: Blocks, snr: float) -> Choice:
        amplitudes = self.candidates(blocks)
        heard = power(amplitudes + self.probe_noise(blocks, snr, self.settings))
        return Choice(
            pick(amplitudes, first_true(heard == heard.max(axis=0))), self.settings, self.bits(blocks.link)
        )

    def probes(self, link: Link) -> int:
        return self.settings

    def bits(self, link: Link) -> int:
        return math.ceil(math.log2(self.settings))
