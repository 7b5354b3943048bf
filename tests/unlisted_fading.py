"""Rayleigh fading that no formula recognises, so that an estimator runs where the exact answer is known."""

from dataclasses import dataclass

import irs


@dataclass(frozen=True)
class UnlistedRayleigh(irs.Nakagami):
    m: float = 1
