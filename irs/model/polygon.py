"""The polygon around an element's states, and the best setting of a whole surface.

Seen from any direction, the state that reaches furthest is a corner of that polygon. The sums of all
settings lie within a larger polygon, whose edges are those of every element, in the order of their direction.
So one sort visits all of its corners, and the best setting is the corner furthest from zero.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from irs.inputs.values import Array
from irs.model import fast
from irs.model.phasors import from_polar, turns

TURN = 2 * math.pi
Polar = tuple[Array, Array]
"""Amplitudes and phases."""


@dataclass(frozen=True)
class Polygon:
    """A convex polygon, anticlockwise. Edge e leads from corner e to the next.

    Attributes:
        states: The number of the state at each corner.
        corners: Its complex reflection.
        normals: The outward directions of the edges, rising, in one period.
        lengths: The lengths of those edges.
        period: The least turn that maps the polygon onto itself, or a whole one.
    """

    states: Array
    corners: Array
    normals: Array
    lengths: Array
    period: float = TURN

    @classmethod
    def around(cls, reflections: Array) -> "Polygon":
        from scipy import spatial  # slow to import

        try:
            states = spatial.ConvexHull(np.column_stack([reflections.real, reflections.imag])).vertices
        except spatial.QhullError:  # they lie on a line, whose two ends make the polygon
            end = np.abs(reflections - reflections[0]).argmax()
            states = np.array([end, np.abs(reflections - reflections[end]).argmax()])
        corners = reflections[states]
        edges = np.roll(corners, -1) - corners
        bends = np.abs(np.angle(edges[1:] * edges[:-1].conj()))
        return cls(states, corners, np.cumsum([np.angle(edges[0]) - math.pi / 2, *bends]), np.abs(edges))

    @staticmethod
    @functools.cache
    def regular(count: int) -> "Polygon":
        """Of equal steps, where one edge stands for all."""
        step, states = TURN / count, np.arange(count)
        edge = np.array([step / 2]), np.array([2 * math.sin(step / 2)])
        return Polygon(states, np.exp(1j * step * states), *edge, step)

    def strongest(self, directions: Array) -> Array:
        """The number of the state with the largest projection on each direction."""
        periods, rest = self._wrapped(directions - float(self.normals[0]))
        passed = fast.places(self.normals[1:] - self.normals[0], rest)
        return np.asarray(self.states.take(len(self.normals) * periods.astype(int) + 1 + passed, mode="wrap"))

    def best_direction(self, paths: Polar, direct: Polar | None) -> Array:
        """The phase ``(1, trials)`` of the largest sum of the paths ``(M, trials)`` and the direct one.

        The setting that gives it is each element's strongest state in that direction.
        """
        amplitude, phase = (part.T.astype(float) for part in paths)
        start = (
            np.zeros(len(phase)) if direct is None else (direct[0] * np.exp(1j * direct[1].astype(float)))[0]
        )
        size = max(2**16 // (phase.shape[1] * len(self.normals)), 1)
        chunks = (slice(i, i + size) for i in range(0, len(phase), size))
        return np.concatenate([self._sweep(amplitude[c], phase[c], start[c, None]) for c in chunks])[None]

    def longest_sum(self, paths: Array, direct: Array) -> Array:
        """The state for each of these complex paths that makes their sum with the direct one longest."""
        real, imag = paths.real.T.copy(), paths.imag.T.copy()  # NumPy's arctan2 is slow on strided arrays
        phase = np.arctan2(imag, real)
        direction = self._sweep(np.sqrt(real * real + imag * imag), phase, direct[:, None])
        return self.strongest(direction[:, None] - phase).T

    def _wrapped(self, angles: Array) -> tuple[Array, Array]:
        """Their whole periods, and what is left."""
        periods = np.floor(angles / self.period)
        return periods, angles - periods * self.period

    def _sweep(self, amplitude: Array, phase: Array, direct: Array) -> Array:
        """Turn the direction through one period. Here the trials are the rows."""
        paths = from_polar(amplitude, phase)
        periods, breaks = self._wrapped(phase[:, None] + self.normals.astype(phase.dtype)[:, None])
        # The corners at direction 0 follow from the same division, so rounding cannot skip or repeat an edge.
        first = self.corners.astype(paths.dtype).take(-periods.sum(axis=1).astype(int), mode="wrap")
        lengths = amplitude[:, None] * self.lengths.astype(phase.dtype)[:, None]
        breaks, edges = (part.reshape(len(phase), -1) for part in (breaks, from_polar(lengths, breaks)))
        edges = np.take_along_axis(edges, breaks.argsort(axis=1), 1)
        sums = (paths * first).sum(axis=1, keepdims=True) + 1j * edges.cumsum(axis=1)
        if self.period < TURN and direct.any():  # each sum stands for its turns by every period
            sums *= turns(np.angle(direct * sums.conj()), round(TURN / self.period))
        sums += direct
        return np.asarray(np.angle(sums[np.arange(len(sums)), np.abs(sums).argmax(axis=1)]))
