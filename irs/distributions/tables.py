"""A smooth function that is known at equal steps, and can be read between and beyond them."""

import math
from dataclasses import dataclass

import numpy as np

from irs.inputs.values import Array

ORDER = 8  # points of the polynomial that is laid through the nearest values
_POINTS = np.arange(ORDER) - (ORDER - 1) / 2
_COEFFICIENTS = np.linalg.inv(np.vander(_POINTS, increasing=True))


@dataclass(frozen=True, eq=False)
class Table:
    """Values at ``start``, ``start + step`` and so on. Beyond its ends, it goes on as a straight line."""

    start: float
    step: float
    values: Array

    @property
    def places(self) -> Array:
        """Where the values stand."""
        return np.asarray(self.start + self.step * np.arange(len(self.values)))

    def __call__(self, x: Array, derivative: bool = False) -> Array:
        """The function at these places, or else its derivative."""
        last = len(self.values) - 1
        place = (np.asarray(x) - self.start) / self.step
        inside = place.clip(0, last)
        first = (np.floor(inside).astype(int) - (ORDER // 2 - 1)).clip(0, last + 1 - ORDER)
        polynomial = self.values[first[..., None] + np.arange(ORDER)] @ _COEFFICIENTS.T
        if derivative:
            polynomial = polynomial[..., 1:] * np.arange(1, ORDER) / self.step
        offset, result = inside - first + _POINTS[0], np.zeros(inside.shape)
        for power in reversed(range(polynomial.shape[-1])):
            result = result * offset + polynomial[..., power]
        slope = np.where(place < 0, self.values[1] - self.values[0], self.values[-1] - self.values[-2])
        if derivative:
            return np.where(place == inside, result, slope / self.step)
        return np.asarray(result + slope * (place - inside))


def steps(low: float, high: float, step: float) -> Array:
    """The multiples of ``step`` that cover this range."""
    return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1, dtype=float)
