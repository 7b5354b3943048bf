"""Errors in the feedback: which bits arrive wrong."""

import math

import numpy as np
from scipy import special

from irs.inputs.values import Array


def after_majority(error: float, repeats: int) -> float:
    """The probability that most of an odd number of copies of a bit are wrong."""
    return float(special.bdtrc(repeats // 2, repeats, error))


def flipped(values: Array, wrong: Array) -> Array:
    """The whole numbers or masks as they arrive. ``wrong`` has a row for each bit of each of them."""
    bits = wrong.reshape(*values.shape[:-1], -1, values.shape[-1])
    if values.dtype == bool:
        return np.asarray(values ^ bits[..., 0, :])
    return np.asarray(values ^ (bits << np.arange(bits.shape[-2])[:, None]).sum(axis=-2))


def probability_of_any(probability: float, bits: int) -> float:
    """That at least one of so many bits is wrong."""
    return -math.expm1(bits * math.log1p(-probability))


def force_one(bit_draws: Array, probability: float, uniform: Array) -> None:
    """Change the draws ``(bits, trials)`` to follow their distribution given that at least one bit is wrong.

    A bit is wrong if its draw is below the probability. The first wrong one has a truncated geometric
    distribution.
    """
    places = np.log1p(-uniform * probability_of_any(probability, len(bit_draws))) / math.log1p(-probability)
    first, numbers = np.minimum(places.astype(int), len(bit_draws) - 1), np.arange(len(bit_draws))[:, None]
    bit_draws[numbers < first], bit_draws[numbers == first] = 1, 0
