"""The ways to read OBF's step of 0.1. The paper defines it in radians, and the others are our guesses."""

import math
from dataclasses import dataclass

import numpy as np

from irs import OBF, Channel, Link, Source
from irs.inputs.values import Array, Swept
from irs.schemes.base import Learner

RADIANS, FIXED = "a range in radians", "a fixed step in radians"
HALF_TURNS, TURNS = "a range in units of π", "a range in turns"
UNITS = {RADIANS: 1, FIXED: 1, HALF_TURNS: math.pi, TURNS: 2 * math.pi}


@dataclass(frozen=True)
class FixedSteps(Learner):
    """OBF, but each phase moves by exactly ``delta``, to one side or the other."""

    delta: Swept

    shares_draws = ("T",)

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        kept = channel.random_phases()
        gains = [best := channel.gain(kept)]
        for _ in range(self.tau - 1):
            tried = kept + self.delta * np.sign(source.uniform(link.M))
            gains.append(probe := channel.gain(tried))
            kept, best = np.where(probe > best, tried, kept), np.maximum(probe, best)
        return np.vstack([*gains, best])


def read_as(reading: str, T: Swept, tau: Swept, step: float) -> Learner:
    """OBF with the printed ``step``, in one of the readings of ``UNITS``."""
    kind = FixedSteps if reading == FIXED else OBF
    return kind(T, tau, step * UNITS[reading])
