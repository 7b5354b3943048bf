"""The method "walks", for a scheme that rotates every element afresh in each of its T channel uses."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from irs.distributions import walks
from irs.distributions.amplitude import Amplitude
from irs.estimators.amplitudes import Amplitudes
from irs.estimators.conditional import GivenAmplitudes
from irs.inputs.values import Array


@dataclass(frozen=True)
class Walks:
    """Integrates over the rotations, and draws only the amplitudes. ``detail`` scales every resolution."""

    M: int
    T: int
    rhos: tuple[float, ...]
    detail: float = 1
    fading: Amplitude | None = None

    cost = 100
    blind = 0.0
    accuracy = walks.ACCURACY

    @staticmethod
    def rates_at_once(M: int, T: int) -> int:
        """Rates can share a long walk's distribution. Few elements or many uses need a table for each."""
        return 8 if M >= 8 and T <= 64 else 1

    @property
    def amplitudes(self) -> Amplitudes:
        """Cells a third as wide as the spread of a block's mean log gain."""
        return Amplitudes(
            self.M, 2, min(0.4, 0.35 * math.sqrt(3 / self.M + 1.3 / self.T)), self.T, self.fading
        )

    @property
    def batch(self) -> int:
        """Large surfaces differ little from each other, and cost more."""
        return int(np.clip(2**12 // self.M, 1, 16))

    def at(self, snrs: Array) -> GivenAmplitudes:
        """Prepare for these SNRs."""
        largest = math.exp(self.amplitudes.step)
        by_rate = [walks.BlockOutage(self.M, self.T, rho, snrs, largest, self.detail) for rho in self.rhos]
        return functools.partial(_weighted, by_rate)


def _weighted(
    by_rate: list[walks.BlockOutage], amplitudes: Array, weights: Array, seed: np.random.SeedSequence
) -> Array:
    distribution = by_rate[0].distribution(amplitudes)
    outages = np.hstack([outage(distribution) for outage in by_rate])
    return np.asarray(weights.swapaxes(1, 2) @ outages.reshape(*weights.shape[:2], -1))
