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

    def double_rayleigh(self, rows: int) -> Array:
        return self._look_up(_double_rayleighs(), rows)

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        return super().turns(rows, levels, limit or math.pi)


@functools.cache
def _exponentials() -> Array:
    return np.asarray(-np.log1p(-_QUANTILES), np.float32)


@functools.cache
def _double_rayleighs() -> Array:
    """The phases advance by the golden angle, so amplitudes of any size have phases all round the circle."""
    grid = np.geomspace(1e-4, 10, 20_000)
    amplitudes = np.interp(_QUANTILES, 1 - 2 * grid * special.k1(2 * grid), grid)
    phases = math.pi * (3 - math.sqrt(5)) * np.arange(SIZE)
    return np.asarray(amplitudes * np.exp(1j * phases), np.complex64)


@functools.cache
def _normals() -> Array:
    values = special.ndtri(_QUANTILES)
    return np.asarray(values / values.std(), np.float32)
