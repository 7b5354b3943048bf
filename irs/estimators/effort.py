"""What every estimator of rare outages is given, and what it returns."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from irs.estimators.execution import Pool
from irs.model.values import Array


@dataclass(frozen=True)
class Effort:
    """When to stop, and where to compute. ``advance`` is told of the evaluations as they are spent."""

    rtol: float
    floor: float
    budget: int
    seed: int
    pool: Pool
    advance: Callable[[int], object]


@dataclass(frozen=True)
class Found:
    """One entry for each power."""

    outage: Array
    outage_low: Array
    outage_high: Array
    evaluations: Array
    converged: Array

    @classmethod
    def nothing(cls, powers: int) -> "Found":
        """Before any work, an outage is only known to be at most 1."""
        return cls(np.zeros(powers), np.zeros(powers), np.ones(powers), np.zeros(powers), np.zeros(powers))

    @classmethod
    def exactly(cls, outage: Array) -> "Found":
        """Outages that took no estimate."""
        return cls(outage, outage, outage, np.zeros(len(outage)), np.ones(len(outage)))

    @classmethod
    def join(cls, parts: Sequence["Found"]) -> "Found":
        """One after the other."""
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def put(self, where: Array | int, *entries: object) -> None:
        """Set every field, in order, at some of the powers."""
        for column, entry in zip(vars(self).values(), entries, strict=True):
            column[where] = entry
