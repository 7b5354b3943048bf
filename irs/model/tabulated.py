"""Random numbers that are looked up in tables, which is faster than computing logarithms and sines."""

import functools
import math

import numpy as np
from scipy import special

from irs.inputs.values import Array
from irs.model import phasors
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
        return self._look_up(_turns(levels, limit or math.pi), rows)

    def _look_up(self, table: Array, rows: int) -> Array:
        size = rows * self.trials
        places = self.generator.bit_generator.random_raw(size // 4 + 1).view(np.uint16)
        return table.take(places[:size].reshape(rows, self.trials), mode="wrap")  # which checks no bounds


@functools.cache
def _exponentials() -> Array:
    return np.asarray(-np.log1p(-_QUANTILES), np.float32)


@functools.cache
def _normals() -> Array:
    values = special.ndtri(_QUANTILES)
    return np.asarray(values / values.std(), np.float32)


@functools.lru_cache(maxsize=16)
def _turns(levels: int | None, limit: float) -> Array:
    return phasors.turns((limit * (2 * _QUANTILES - 1)).astype(np.float32), levels)
