"""Two-sided 95 % confidence intervals."""

import numpy as np
from scipy import special

from irs.model.values import Array

TAIL = 0.025


def worth(trials: int, rows: int | None) -> float:
    """How many independent trials these are worth at least, when they share so many channels."""
    return trials if rows is None else max(1 / (1 / trials + 1 / rows), 1.5)


def proportion(count: Array, trials: float) -> tuple[Array, Array, Array]:
    """A frequency with its Clopper-Pearson interval. A count of 0 gives 0, and a positive upper bound."""
    low = special.betaincinv(np.maximum(count, 1e-3), trials - count + 1, TAIL)
    high = special.betaincinv(count + 1, np.maximum(trials - count, 1e-3), 1 - TAIL)
    return count / trials, np.where(count > 0, low, 0.0), np.where(count < trials, high, 1.0)


def half_width(variance: Array | float, samples: float) -> Array:
    """Student's half-width for a mean, from the mean squared deviation of the samples."""
    return np.asarray(
        special.stdtrit(samples - 1, 1 - TAIL) * np.sqrt(np.maximum(variance, 0) / (samples - 1))
    )


def mean(value: Array, variance: Array, samples: float) -> tuple[Array, Array, Array]:
    """The mean of a quantity that cannot be negative, with its interval."""
    half = half_width(variance, samples)
    return value, np.maximum(value - half, 0), value + half
