"""Sums over the rows of a block, fast in single precision without losing its accuracy."""

import math
from functools import cached_property

import numpy as np

from irs.inputs.values import Array
from irs.model.fast import VECTORISED, log1p


def sum_rows(values: Array) -> Array:
    """Sum over the first axis, in double precision once there are enough rows for rounding to build up."""
    if len(values) == 1:
        return np.asarray(values[0])
    return np.asarray(values.sum(axis=0, dtype=float if len(values) > 256 else None))


class SumRate:
    """The sum over rows of log2(1 + snr gain), as a function of the SNR.

    The product of four factors 1 + snr gain is a polynomial in the SNR. Its coefficients serve every
    power, and it takes one logarithm in place of four. Its leading 1 is left to log1p, so nothing is lost
    at low SNR. Where the polynomial could leave the range of float32, the terms are taken one by one.
    """

    def __init__(self, gains: Array) -> None:
        self._gains = gains
        self._largest = float(gains.max()) if len(gains) > 1 and gains.dtype == np.float32 else math.inf

    @cached_property
    def _coefficients(self) -> list[Array]:
        """Of snr, snr^2, ...: the elementary symmetric polynomials of each group of gains."""
        size, trials = min(len(self._gains), 4), self._gains.shape[1]
        padding = np.zeros((-len(self._gains) % size, trials), np.float32)
        first, *others = np.concatenate([self._gains, padding]).reshape(size, -1, trials)
        terms = [first]
        for gain in others:
            raised = [gain] + [gain * term for term in terms]
            terms = [term + extra for term, extra in zip(terms, raised, strict=False)] + raised[-1:]
        return terms

    def __call__(self, snr: float) -> Array:
        if snr < 1e6 and self._largest * max(snr, 1) < 1e9:
            *lower, highest = self._coefficients
            nats = highest * snr
            for coefficient in reversed(lower):
                nats += coefficient
                nats *= snr
            if not VECTORISED:
                nats = _merge(nats, 4 * math.log10(1 + self._largest * snr))
        else:
            nats = self._gains * snr
        return sum_rows(log1p(nats)) * (1 / math.log(2))


def _merge(values: Array, decades: float) -> Array:
    """Fewer rows with the same product of 1 + value. Each such factor spans at most so many decades."""
    while len(values) > 3 and (decades := 2 * decades) < 37:
        half = len(values) // 2
        first, second = values[:half], values[-half:]
        first += second * (1 + first)
        values = values[:-half]
    return values
