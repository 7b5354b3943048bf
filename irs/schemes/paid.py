"""A scheme that pays for what it knows: its probes are noisy, and they and its feedback take time.

The chapter "Which scheme, and when?" describes this model. Each scheme's file holds its own decisions.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irs.inputs.values import Array, linear
from irs.model.blocks import Blocks
from irs.model.link import Link
from irs.model.receiver import trusting_rate

MOST_SETTINGS = 1024  # for the search, in the schemes whose settings are random
Options = dict[float, float]
"""The values that a parameter may take, each with its place on a scale where one unit is a doubling."""


@dataclass(frozen=True)
class Task:
    """What every scheme is asked to do, and what it is charged."""

    link: Link
    block: int
    target: float
    rho: float
    feedback_cost: float
    max_feedback_bits: float = math.inf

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


@dataclass(frozen=True)
class Choice:
    """The amplitudes ``(settings that carry data, trials)``, and the probes and bits that found them."""

    amplitudes: Array
    probes: Array | int
    bits: Array | int


@dataclass(frozen=True)
class Paid(ABC):
    """A scheme with its values. It ignores those that it does not list in ``tunes``."""

    settings: int = 1
    pilots: int = 1
    data_pilots: int = 1
    delta: float = math.pi
    psi: float = 1.0

    name: ClassVar[str]
    setting: ClassVar[str] = "probe"
    """What ``settings`` counts, in the words of a recommendation."""
    data: ClassVar[str] = "the data"
    """What the data pilots precede, in those words."""
    tunes: ClassVar[tuple[str, ...]] = ("settings", "pilots", "data_pilots")
    tuning_outages: ClassVar[int] = 20
    """How many outages the draws of the search should hold."""
    ways_to_fail: ClassVar[int] = 1
    """Into how many kinds, of which no block has two, :meth:`scores` sorts the outages."""
    rises_with_rarity: ClassVar[tuple[str, ...]] = ()
    """The values that the search raises before it turns to a rarer target."""

    @abstractmethod
    def choose(self, blocks: Blocks, snr: float) -> Choice:
        """Run the scheme's probes and decisions, at this SNR through one element."""

    def probes(self, link: Link) -> int:
        """The most probes that a block can need."""
        return 0

    def bits(self, link: Link) -> int:
        """The most bits of feedback that a block can need."""
        return 0

    @property
    def carriers(self) -> int:
        """How many settings carry data."""
        return 1

    def check(self, link: Link) -> None:
        """Raise :class:`ParameterError` if these values cannot run on the link."""
        return None

    @classmethod
    def options(cls, task: Task) -> dict[str, Options]:
        """What the search may try. The least value of each parameter comes first."""
        pilots = doublings(whole_numbers(1, task.block))
        settings = doublings(range(2, MOST_SETTINGS + 1))
        return {"settings": settings, "pilots": pilots, "data_pilots": pilots}

    @classmethod
    def guesses(cls, task: Task) -> list[dict[str, float]]:
        """Where the search starts. They need not be allowed, since it takes the nearest values that are."""
        root = math.sqrt(task.block)
        return [{"data_pilots": 0.75 * root, "settings": 1.6 * root, "pilots": 0.12 * root}]

    def probe_noise(self, blocks: Blocks, snr: float, rows: int) -> Array:
        """What so many probes measure beside their amplitudes, in the same units."""
        return blocks.noise("probes", rows) * (1 / math.sqrt(snr * self.pilots))

    def overhead(self, task: Task, choice: Choice | None = None) -> Array | float:
        """The channel uses that carry no data: in each trial of a choice, or else in the worst case."""
        probes, bits = (
            (choice.probes, choice.bits) if choice else (self.probes(task.link), self.bits(task.link))
        )
        return probes * self.pilots + bits * task.feedback_cost + self.carriers * self.data_pilots

    def rates(self, task: Task, blocks: Blocks, snr: float) -> Array:
        """Each block's rate in bit/s/Hz, net of all that was paid."""
        return self.rates_of(self.choose(blocks, snr), task, blocks, snr)

    def scores(self, task: Task, blocks: Blocks, snr: float, way: int) -> Array:
        """Below ``rho`` exactly where a block fails in this way, and low where it comes near to that."""
        return self.rates(task, blocks, snr)

    def rates_of(self, choice: Choice, task: Task, blocks: Blocks, snr: float) -> Array:
        """The net rates that a choice gives."""
        errors = blocks.noise("data pilots", self.carriers) * (1 / math.sqrt(self.data_pilots))
        share = 1 - self.overhead(task, choice) / task.block
        return np.asarray(share * trusting_rate(choice.amplitudes * math.sqrt(snr), errors))


def whole_numbers(least: int, most: int) -> list[int]:
    """Those between the two, about four to each doubling."""
    steps = np.arange(0, math.log2(most) + 0.01, 0.25)
    return sorted(n for n in {*np.rint(2**steps).astype(int).tolist(), most} if least <= n <= most)


def doublings(values: "range | list[int]") -> Options:
    """Positive values, with their places on the scale of the search."""
    return {value: math.log2(value) for value in values}
