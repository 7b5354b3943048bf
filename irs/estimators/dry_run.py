"""A dry run of a sampler: what it draws, and whether it returns gains."""

from dataclasses import dataclass

import numpy as np

from irs.estimators.parallel import blas
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.link import Link
from irs.model.source import RandomSource
from irs.schemes.base import Scheme


class _CountingSource(RandomSource):
    def __init__(self) -> None:
        super().__init__(np.random.SeedSequence(0), trials=2)
        self.total = self.widest = 0

    def _count(self, rows: int, times: int = 1) -> None:
        self.total, self.widest = self.total + times * rows, max(self.widest, rows)

    def _integers(self, count: int, rows: int, columns: int, bits: int) -> Array:
        self._count(rows, count)
        return super()._integers(count, rows, columns, bits)

    def choose(self, count: int, width: int = 1) -> Array:
        self._count(width)
        return super().choose(count)

    def gamma(self, rows: int, shape: float) -> Array:
        self._count(rows)
        return super().gamma(rows, shape)


@dataclass(frozen=True)
class Counts:
    """Per trial: all random numbers, the most in one draw, and the gains returned."""

    draws: int
    widest: int
    gains: int


def count(scheme: Scheme, link: Link) -> Counts:
    """Run two trials, and refuse a sampler that returns anything but gains."""
    source = _CountingSource()
    with blas.one_thread():
        gains = np.asarray(scheme.sample(link, source))
    if (
        gains.ndim != 2
        or gains.shape[1] != source.trials
        or gains.dtype.kind != "f"
        or not (gains >= 0).all()
    ):
        raise ParameterError(
            f"{type(scheme).__name__}.sample must return real, non-negative gains of shape (channel uses, "
            f"trials). For {source.trials} trials it returned {gains.dtype} of shape {gains.shape}."
        )
    return Counts(max(source.total, 1), max(source.widest, 1), len(gains))
