"""Protocols as a reader writes them, with plain arrays and no private name."""

import math
from dataclasses import dataclass

import numpy as np

import irs


@dataclass(frozen=True)
class SignFlips(irs.Protocol):
    """Flip each group in turn, and keep the flip if it sounded stronger."""

    groups: int = irs.between(2, "M")
    pilots: int = irs.between(1, "block")

    def run(self, air):
        kept = air.random_setting()
        best = abs(air.probe(kept, self.pilots))
        for group in np.array_split(np.arange(air.M), self.groups):
            tried = kept.copy()
            tried[group] *= -1
            heard = abs(air.probe(tried, self.pilots))
            keep = air.feedback(heard > best, bits=1)
            kept, best = np.where(keep, tried, kept), np.maximum(heard, best)
        air.send(kept)


@dataclass(frozen=True)
class BestOfSome(irs.Protocol):
    """RandomMax."""

    settings: int = irs.between(2, "block")
    pilots: int = irs.between(1, "block")

    def run(self, air):
        tried = np.array([air.random_setting() for _ in range(self.settings)])
        best = np.argmax([abs(air.probe(setting, self.pilots)) for setting in tried], axis=0)
        arrived = air.feedback(best, bits=math.ceil(math.log2(self.settings)))
        air.send(tried[arrived, :, np.arange(air.trials)].T)


@dataclass(frozen=True)
class FirstGoodPart(irs.Protocol):
    """ATD. A hasty one stops as soon as every trial has found its sub-surface."""

    parts: int = irs.between(2, "M")
    pilots: int = irs.between(1, "block")
    threshold: float = irs.between(0.5, 100)
    hasty: bool = False

    def run(self, air):
        owner = np.arange(air.M)[:, None] * self.parts // air.M
        chosen, searching = np.zeros(air.trials, int), np.full(air.trials, True)
        for part in range(self.parts - 1):
            heard = abs(air.probe(owner == part, self.pilots, only=searching))
            searching = air.feedback(heard**2 < self.threshold, bits=1, only=searching)
            chosen += searching
            if self.hasty and not searching.any():
                break
        air.send(owner == chosen)
