"""Weighted draws of the M independent amplitudes, each of which stands for all of its multiples.

A surface's *size* is the sum of its amplitudes or of their squares, and its distribution is known. The sizes
are cut into cells of equal ratio. Scaling a draw by whole cells gives one surface in each, and the weight of
each follows from the density. So one draw serves the common surfaces and the very weak ones alike.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from irs.distributions.amplitude import Amplitude
from irs.distributions.element_sums import AMPLITUDES, POWERS
from irs.distributions.path_sums import PathSum
from irs.inputs.values import Array

RAREST = 1e-40  # smaller sizes than those of this probability are left out
TABLE = 4096  # steps of the log amplitude, within each of which a draw takes the density as constant
BALANCED = 0.5  # the share of draws on up to three elements in which one amplitude all but equals the rest


@dataclass(frozen=True)
class Amplitudes:
    """A source of such draws.

    Args:
        M: Number of elements.
        power: The size is the sum of the amplitudes to this power, 1 or 2.
        step: The width of a cell, as the log of the ratio of gains across it.
        steepest: A bound on the slope of the outage against power, which limits the useful tilts.
        fading: The distribution of one amplitude. None stands for the paper's, which has a closed form.
    """

    M: int
    power: int
    step: float
    steepest: float
    fading: Amplitude | None = None

    @functools.cached_property
    def _law(self) -> tuple[Array, Array]:
        cdf: Callable[[Array], Array]
        if self.fading is None:
            term = AMPLITUDES if self.power == 1 else POWERS
            mean, variance, reach, cdf = (
                term.mean,
                term.variance,
                term.reach,
                functools.partial(term.cdf, M=self.M),
            )
        else:
            one = self.fading.scaled(1, self.power)
            mean, reach, cdf = one.moment(1), math.exp(one.support[1]), PathSum([(one, self.M)], power=1).cdf
            variance = one.moment(2) - mean**2
        centre, spread = self.M * mean, math.sqrt(self.M * variance)
        least = max(centre - 15 * spread, centre * RAREST ** (self.power / 2 / self.M) / 200)
        first, last = (int(self._cell(size)) for size in (least, centre + 7 * spread + reach / 6))
        cells = np.arange(first, last + 2)
        below = cdf(np.exp(cells * self.step * self.power / 2))
        start = max(int(np.searchsorted(below, RAREST)) - 1, 0)
        return cells[start:-1], np.append(np.maximum.accumulate(below[start:-1]), 1.0)

    @property
    def cells(self) -> Array:
        """The cells by number. A gain in cell c is exp(c step) times that in cell 0."""
        return self._law[0]

    @property
    def below(self) -> Array:
        """The probability of a size below each cell, and then 1."""
        return self._law[1]

    def _cell(self, size: Array | float) -> Array:
        return np.asarray(np.floor(np.log(size) * 2 / self.power / self.step), dtype=int)

    @functools.cached_property
    def _tilts(self) -> tuple[Array, Array]:
        """Ever larger t, for the true density tilted by exp(-t size), and the norms E{exp(-t a^power)}."""
        logs = np.arange(-25, 4, 0.05)
        masses, terms = 0.05 * np.exp(self._log_density(logs)), np.exp(self.power * logs)
        tilts, norms = [0.0], [1.0]
        while len(tilts) < 8 and norms[-1] > 0.08:
            tilted = masses * np.exp(-tilts[-1] * terms) / norms[-1]
            mean = tilted @ terms
            if tilts[-1] * self.M * mean * self.power / 2 > 0.7 * self.steepest:
                break
            tilts.append(tilts[-1] + 1.5 / math.sqrt(self.M * (tilted @ terms**2 - mean**2)))
            norms.append(float(masses @ np.exp(-tilts[-1] * terms)))
        return np.array(tilts), np.array(norms)

    @functools.cached_property
    def _table(self) -> tuple[Array, float, int]:
        """The log density of a log amplitude in every cell, with a row for each of its values in cell 0."""
        stride = math.ceil(self.step / 0.02)  # rows in a cell, so that the cells share their entries
        spacing, offsets = self.step / 2 / stride, (self.cells - self.cells[0]) * stride
        first = round(-(25 + math.log(self.M)) / spacing)
        rows = np.arange(stride + 2 - first)
        logs = (first + self.cells[0] * stride + np.arange(len(rows) + offsets[-1])) * spacing
        return self._log_density(logs)[rows[:, None] + offsets], spacing, first

    def prepare(self) -> None:
        """Build the tables once, before any worker needs them."""
        _ = self._tilts, self._table

    def draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Amplitudes ``(count, M)``, and whether each lies in a cell. They are scaled into cell 0."""
        tilts, norms = self._tilts
        amplitudes = np.empty((count, self.M))
        chosen = ((np.arange(count) + rng.random()) / count / (1 - self._balanced) * len(tilts)).astype(int)
        for k, (tilt, norm) in enumerate(zip(tilts, norms, strict=True)):
            wanted = int(np.count_nonzero(chosen == k)) * self.M
            amplitudes[chosen == k] = self._tilted(wanted, tilt, norm, rng).reshape(-1, self.M)
        if (balanced := chosen >= len(tilts)).any():
            amplitudes[balanced] = self._draw_balanced(int(balanced.sum()), rng)
        cell = self._cell((amplitudes**self.power).sum(axis=1))
        inside = balanced | ((self.cells[0] <= cell) & (cell <= self.cells[-1]))
        return amplitudes * np.exp(-cell * self.step / 2)[:, None], inside

    def weights(self, amplitudes: Array) -> Array:
        """The weight of each draw's multiple in each cell: ``(count, cells)``."""
        table, spacing, first = self._table
        place = (np.log(amplitudes) / spacing - first).clip(0)
        row = place.astype(np.int32)
        share = place - row
        entries = np.hstack([1 - share, share]).ravel(), np.hstack([row, row + 1]).ravel()
        starts = np.arange(len(amplitudes) + 1, dtype=np.int32) * 2 * self.M
        true = sparse.csr_array((*entries, starts), shape=(len(amplitudes), len(table))) @ table
        sizes = np.outer(
            (amplitudes**self.power).sum(axis=1), np.exp(self.cells * self.step * self.power / 2)
        )
        peak = true.max(axis=1, keepdims=True)
        true -= peak
        tilts, norms = self._tilts
        mixed = np.zeros(len(amplitudes))
        for tilt, norm in zip(tilts, norms, strict=True):
            logs = (true - tilt * sizes - self.M * math.log(norm)).clip(-60, 80)
            mixed += np.exp(logs, dtype=np.float32).sum(axis=1)
        drawn = (1 - self._balanced) * mixed / len(tilts)
        if self._balanced:
            drawn += self._balanced * self._balanced_density(amplitudes) * np.exp(-peak[:, 0])
        return np.asarray(np.exp(true.clip(-700)) / drawn[:, None])

    def _tilted(self, count: int, tilt: float, norm: float, rng: np.random.Generator) -> Array:
        """Amplitudes from the tilted density: by rejection from the paper's, or else from a table."""
        if self.fading is not None:
            edges = np.linspace(*self.fading.support, TABLE + 1)
            logs = (edges[1:] + edges[:-1]) / 2
            masses = np.exp(self.fading.log_density(logs) - tilt * np.exp(self.power * logs))
            shares = np.append(0, masses.cumsum()) / masses.sum()
            return np.asarray(np.exp(np.interp(rng.random(count), shares, edges)))
        kept = np.empty(0)
        while len(kept) < count:
            tries = math.ceil(1.1 * (count - len(kept)) / norm) + 16
            amplitudes = np.sqrt(rng.standard_exponential(tries) * rng.standard_exponential(tries))
            passed = tilt * amplitudes**self.power < rng.standard_exponential(tries) if tilt else slice(None)
            kept = np.concatenate([kept, amplitudes[passed]])
        return kept[:count]

    @property
    def _balanced(self) -> float:
        """Two or three paths that only just close a triangle cancel under many rotations at once."""
        return BALANCED if self.M in (2, 3) else 0.0

    def _draw_balanced(self, count: int, rng: np.random.Generator) -> Array:
        gap = np.linspace(-1, 1, count, endpoint=False) + 2 * rng.random(count) / count
        share = (1 + gap * np.abs(gap) ** 3) / 2
        rest = rng.dirichlet(np.ones(self.M - 1), count) * (1 - share[:, None])
        return np.asarray(np.column_stack([share, rest]) * np.exp(rng.random((count, 1)) * self.step / 2))

    def _balanced_density(self, amplitudes: Array) -> Array:
        """Of the log amplitudes, summed over the cells."""
        shares = amplitudes / amplitudes.sum(axis=1, keepdims=True)
        each = (np.abs(2 * shares - 1) + 1e-17) ** -0.75 / 4 / (1 - shares) ** (self.M - 2)
        return np.asarray(each.mean(axis=1) * shares.prod(axis=1) * 2 / self.step)

    def _log_density(self, logs: Array) -> Array:
        """The log of the density of an amplitude's log. The paper's a has the density 4 a K0(2 a)."""
        if self.fading is not None:
            return self.fading.log_density(logs)
        twice = 2 * np.exp(logs)
        return np.asarray(math.log(4) + 2 * logs + np.log(special.k0e(twice)) - twice)
