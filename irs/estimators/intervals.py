"""Two-sided 95 % confidence intervals."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from irs.inputs.values import Array

TAIL = 0.025


class Interval(NamedTuple):
    """An estimate with the ends of its 95 % interval. The three are numbers, or arrays of one shape.

    All code that computes uses this form. :mod:`irs.results` converts it to and from the results that
    users see.
    """

    value: Any
    low: Any
    high: Any

    @classmethod
    def exactly(cls, value: Any) -> "Interval":
        """A value that took no estimate."""
        return cls(value, value, value)

    def named(self, name: str) -> dict[str, Any]:
        """As the three variables of a table."""
        return {name: self.value, f"{name}_low": self.low, f"{name}_high": self.high}

    def minus(self, other: "Interval") -> "Interval":
        """The difference. Joining opposite ends errs on the wide side, whatever the two have in common."""
        return Interval(self.value - other.value, self.low - other.high, self.high - other.low)

    def over(self, other: "Interval") -> "Interval":
        """The ratio of two quantities that are not negative, again from opposite ends."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return Interval(
                np.divide(self.value, other.value),
                np.divide(self.low, other.high),
                np.divide(self.high, other.low),
            )


def worth(trials: int, rows: int | None) -> float:
    """How many independent trials these are worth at least, when they share so many channels."""
    return trials if rows is None else max(1 / (1 / trials + 1 / rows), 1.5)


def proportion(count: Array, trials: float) -> Interval:
    """A frequency with its Clopper-Pearson interval. A count of 0 gives 0, and a positive upper bound."""
    low = special.betaincinv(np.maximum(count, 1e-3), trials - count + 1, TAIL)
    high = special.betaincinv(count + 1, np.maximum(trials - count, 1e-3), 1 - TAIL)
    return Interval(count / trials, np.where(count > 0, low, 0.0), np.where(count < trials, high, 1.0))


def half_width(variance: Array | float, samples: float) -> Array:
    """Student's half-width for a mean, from the mean squared deviation of the samples."""
    return np.asarray(
        special.stdtrit(samples - 1, 1 - TAIL) * np.sqrt(np.maximum(variance, 0) / (samples - 1))
    )


def mean(value: Array, variance: Array, samples: float) -> Interval:
    """The mean of a quantity that cannot be negative, with its interval."""
    half = half_width(variance, samples)
    return Interval(value, np.maximum(value - half, 0), value + half)
