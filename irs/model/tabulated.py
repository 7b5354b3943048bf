"""Random numbers that are looked up in tables, which is faster than computing logarithms and sines."""

import functools
import math

import numpy as np
from scipy import special

from irs.inputs.values import Array
from irs.model.source import RandomSource

SIZE = 2**16
_QUANTILES = (np.arange(SIZE) + 0.5) / SIZE


class TabulatedSource(RandomSource):
    """Each law is cut into 65,536 equally likely parts, and a draw is the median of one of them.

    So it cannot serve an event that needs a single number to be much rarer than 1 in 10,000.
    """

    def exponential(self, rows: int) -> Array:
        return self._look_up(_exponentials(), rows)

    def normal(self, rows: int) -> Array:
        return self._look_up(_normals(), rows)

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        return super().turns(rows, levels, limit or math.pi)


@functools.cache
def _exponentials() -> Array:
    return np.asarray(-np.log1p(-_QUANTILES), np.float32)


@functools.cache
def _normals() -> Array:
    values = special.ndtri(_QUANTILES)
    return np.asarray(values / values.std(), np.float32)
