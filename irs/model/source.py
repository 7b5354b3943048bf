"""Where a sampler gets its random numbers."""

import math
from abc import ABC, abstractmethod

import numpy as np

from irs.inputs.values import Array
from irs.model import fast, phasors

Seed = np.random.SeedSequence


def child(seed: Seed, *keys: int) -> Seed:
    """An independent seed, which is the same however often it is asked for."""
    return Seed(seed.entropy, spawn_key=(*seed.spawn_key, *keys))


class Source(ABC):
    """Random numbers for a block of trials. Each method returns a new array of shape ``(rows, trials)``.

    A sampler must take all of its randomness from here, and make the same calls for every block. The
    rare-event estimator can then steer it, by handing it a source whose numbers it chooses.
    """

    trials: int

    @abstractmethod
    def uniform(self, rows: int, limit: float = math.pi) -> Array:
        """Uniform on [-limit, limit]. The default is a uniform phase."""

    def uniforms(self, count: int, rows: int, limit: float) -> Array:
        """What so many calls of :meth:`uniform` would give: ``(count, rows, trials)``."""
        return np.stack([self.uniform(rows, limit) for _ in range(count)])

    def jitter(self, rows: int, limit: float) -> Array:
        """Like :meth:`uniform`, but it may have only 65,536 levels. For steps around a uniform phase."""
        return self.uniform(rows, limit)

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        """e^(j angle) for a uniform phase, or for a jitter within ``limit``, rounded to any equal levels."""
        return phasors.turns(self.uniform(rows) if limit is None else self.jitter(rows, limit), levels)

    @abstractmethod
    def exponential(self, rows: int) -> Array:
        """Exponential with mean 1."""

    @abstractmethod
    def normal(self, rows: int) -> Array:
        """Gaussian with mean 0 and variance 1."""

    @abstractmethod
    def gamma(self, rows: int, shape: float) -> Array:
        """Gamma with the given shape and scale 1."""

    def complex_normal(self, rows: int) -> Array:
        """Circular complex Gaussian with variance 1."""
        return phasors.from_parts(*np.split(self.normal(2 * rows) * math.sqrt(0.5), 2))

    def double_rayleigh(self, rows: int) -> Array:
        """The product of two complex Gaussians of variance 1: a path over two Rayleigh hops."""
        return np.asarray(np.sqrt(self.exponential(rows) * self.exponential(rows)) * self.turns(rows))

    def choose(self, count: int, width: int = 1) -> Array:
        """For each trial, one of the ``count`` rows of a table that is ``width`` numbers wide."""
        return np.asarray(np.minimum((self.jitter(1, 1)[0] + 1) / 2 * count, count - 1), dtype=int)

    def split(self, scores: Array, progress: float) -> Array | None:
        """For a sampler that works in stages: the trials to go on with, or None to keep them as they are.

        A low score marks a trial that is heading for outage, and ``progress`` runs from 0 to 1.
        """
        return None


class RandomSource(Source):
    """Single-precision draws, made from the generator's raw bits."""

    def __init__(self, seed: np.random.SeedSequence, trials: int) -> None:
        self.generator = np.random.Generator(np.random.SFC64(seed))
        self.trials = trials

    def _integers(self, count: int, rows: int, columns: int, bits: int) -> Array:
        """So many draws of signed integers. Each starts at a new word of the generator."""
        size = rows * columns
        words = self.generator.bit_generator.random_raw((count, size * bits // 64 + 1))
        return words.view(f"int{bits}")[:, :size].reshape(count, rows, columns)

    def _words(self, rows: int, bits: int = 32) -> Array:
        return np.asarray(self._integers(1, rows, self.trials, bits)[0], np.float32)

    def _look_up(self, table: Array, rows: int, columns: int | None = None) -> Array:
        """Draws from a table of 65,536 values, by default for every trial."""
        (places,) = self._integers(1, rows, columns or self.trials, 16).view(np.uint16)
        return np.asarray(table.take(places, mode="wrap"))  # the fastest mode

    def uniform(self, rows: int, limit: float = math.pi) -> Array:
        return np.asarray(self.uniforms(1, rows, limit)[0])

    def uniforms(self, count: int, rows: int, limit: float) -> Array:
        values = self._integers(count, rows, self.trials, 32).astype(np.float32)
        values *= np.float32(limit / 2**31)
        return values

    def jitter(self, rows: int, limit: float) -> Array:
        values = self._words(rows, bits=16)
        values += np.float32(0.5)
        values *= np.float32(limit / 2**15)
        return values

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        if limit is None:
            return super().turns(rows, levels)
        return self._look_up(fast.turns(levels, limit), rows)

    def exponential(self, rows: int) -> Array:
        # -log1p(-u) resolves deep fades down to 5e-10, where -log(u) would stop at 6e-8.
        values = self._words(rows)
        values += np.float32(0.5)
        np.abs(values, out=values)
        values *= np.float32(-(1 - 2.0**-24) / 2**31)  # -u, for a u that even rounding keeps below 1
        return np.negative(fast.log1p(values), out=values)

    def choose(self, count: int, width: int = 1) -> Array:
        return self.generator.integers(count, size=self.trials)

    def normal(self, rows: int) -> Array:
        half = (rows + 1) // 2
        radius, angle = np.sqrt(2 * self.exponential(half)), self.uniform(half)
        return np.concatenate([radius * np.cos(angle), radius * np.sin(angle)])[:rows]

    def gamma(self, rows: int, shape: float) -> Array:
        return self.generator.standard_gamma(shape, (rows, self.trials), dtype=np.float32)


class SharedTurns(RandomSource):
    """Up to eight trials, which lie far apart, get the same turns. Each alone has the right distribution.

    It suits the changes of a surface whose trials start from independent phases. The same turn then does
    something else in each, so the trials are nearly independent. The draws are 1.7 times as fast.
    """

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        copies = min(8, math.ceil(self.trials / 64))
        turns = self._look_up(fast.turns(levels, limit or math.pi), rows, math.ceil(self.trials / copies))
        return np.tile(turns, copies)[:, : self.trials]


class TabulatedSource(RandomSource):
    """Each distribution is cut into 65,536 equally likely parts, and a draw is the median of one of them.

    So it cannot serve an event that needs a single number to be much rarer than 1 in 10,000. On one or two
    elements, the hardest cases, the tables change an outage of 5e-4 by less than 1 %.
    """

    RAREST = 5e-4  # the outage down to which it serves

    def exponential(self, rows: int) -> Array:
        return self._look_up(fast.exponentials(), rows)

    def normal(self, rows: int) -> Array:
        return self._look_up(fast.normals(), rows)

    def complex_normal(self, rows: int) -> Array:
        return self._look_up(fast.complex_normals(), rows)

    def double_rayleigh(self, rows: int) -> Array:
        return self._look_up(fast.double_rayleighs(), rows)

    def turns(self, rows: int, levels: int | None = None, limit: float | None = None) -> Array:
        return super().turns(rows, levels, limit or math.pi)
