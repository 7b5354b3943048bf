"""A sampler's random numbers as the state of a Markov chain."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.phasors import from_parts
from irs.model.source import RandomSource, Source

MOVES = ("gaussians", "scale", "uniforms")
VARYING = (
    "draws more numbers for some trials than for others, so the rare-event estimator cannot steer it. Make "
    "the same calls of source every time, and pick from their results with np.where."
)


@dataclass
class State:
    """Standard Gaussians and uniforms on [-1, 1], with one column for each chain."""

    gaussians: Array
    uniforms: Array

    @classmethod
    def draw(cls, random: RandomSource, gaussians: int, uniforms: int, precision: type) -> "State":
        """Independent trials, with so many rows of each."""
        return cls(random.normal(gaussians).astype(precision), random.uniform(uniforms, 1).astype(precision))

    def take(self, columns: Array) -> "State":
        """A copy that holds these chains."""
        return State(self.gaussians.take(columns, axis=1), self.uniforms.take(columns, axis=1))

    def single(self) -> "State":
        """A copy in single precision."""
        return State(self.gaussians.astype(np.float32), self.uniforms.astype(np.float32))

    def update(self, other: "State", where: Array) -> None:
        """Take over the chains of ``other`` that the mask marks, in place."""
        if other.gaussians is not self.gaussians:
            np.copyto(self.gaussians, other.gaussians, where=where)
        if other.uniforms is not self.uniforms:
            np.copyto(self.uniforms, other.uniforms, where=where)

    def with_gaussians_moved(self, steps: Array, random: RandomSource) -> "State":
        """A preconditioned Crank-Nicolson move. The steps, of at most 1, are for each chain or each row."""
        moved = np.sqrt(1 - steps**2) * self.gaussians + steps * random.normal(len(self.gaussians))
        return State(moved, self.uniforms)

    def with_uniforms_moved(self, steps: Array | float, random: RandomSource) -> "State":
        """A random walk on the circle."""
        moved = self.uniforms + steps * random.uniform(len(self.uniforms), 1)
        return State(self.gaussians, moved - 2 * np.rint(moved / 2))

    def propose(self, move: str, step: float, random: RandomSource) -> tuple["State", Array]:
        """A move that keeps the unconditioned distribution, and the chains in which it is allowed."""
        (rows, chains), rng = self.gaussians.shape, random.generator
        allowed = np.ones(chains, dtype=bool)
        steps = np.minimum(step * np.exp(0.3 * rng.standard_normal(chains)), 1.0)
        if move == "uniforms":
            return self.with_uniforms_moved(steps, random), allowed
        if move == "gaussians":
            return self.with_gaussians_moved(steps, random), allowed
        # Scaling all amplitudes at once keeps a cancellation intact, which small independent steps cannot.
        log_factor = steps * rng.standard_normal(chains)
        energy = np.einsum("ij,ij->j", self.gaussians, self.gaussians)
        allowed = rng.standard_exponential(chains) > np.expm1(2 * log_factor) * energy / 2 - rows * log_factor
        return State(self.gaussians * np.exp(log_factor), self.uniforms), allowed


class LatentSource(Source):
    """Hands out the rows of a state in order. Without a state it serves a dry run, to count the rows."""

    def __init__(self, state: State | None) -> None:
        self._state = state
        self.trials = 1 if state is None else state.gaussians.shape[1]
        self.used = {"gaussians": 0, "uniforms": 0}

    def _next(self, kind: str, rows: int) -> Array:
        self.used[kind] += rows
        if self._state is None:
            return np.random.default_rng(self.used[kind]).uniform(-1, 1, (rows, 1))
        if self.used[kind] > len(getattr(self._state, kind)):
            raise ParameterError(f"The scheme or its fading {VARYING}")
        return np.asarray(getattr(self._state, kind)[self.used[kind] - rows : self.used[kind]])

    def uniform(self, rows: int, limit: float = math.pi) -> Array:
        return limit * self._next("uniforms", rows)

    def jitter(self, rows: int, limit: float) -> Array:
        # Folding the circle keeps a small move small, where wrapping would jump from one end to the other.
        return np.asarray(limit * (2 * np.abs(self._next("uniforms", rows)) - 1))

    def normal(self, rows: int) -> Array:
        return self._next("gaussians", rows).copy()

    def exponential(self, rows: int) -> Array:
        return np.asarray((self._next("gaussians", rows) ** 2 + self._next("gaussians", rows) ** 2) / 2)

    def double_rayleigh(self, rows: int) -> Array:
        first, second = (from_parts(*np.split(self._next("gaussians", 2 * rows), 2)) for _ in range(2))
        return np.asarray(first * second * 0.5)

    def gamma(self, rows: int, shape: float) -> Array:
        return np.asarray(np.exp(_gamma_quantiles(shape)(np.log(self.exponential(rows)))))


@functools.lru_cache(maxsize=16)
def _gamma_quantiles(shape: float) -> Any:
    """Log of the Gamma variable with the same quantile as an exponential one, against the latter's log."""
    from scipy import interpolate  # slow to import, and only Nakagami fading needs it

    logs = np.concatenate([np.arange(-200, -20, 0.5), np.arange(-20, 6, 0.02)])
    below, above = -np.expm1(-np.exp(logs)), np.exp(-np.exp(logs))
    quantiles = np.where(logs < 0, special.gammaincinv(shape, below), special.gammainccinv(shape, above))
    return interpolate.CubicSpline(logs, np.log(quantiles))
