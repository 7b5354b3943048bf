"""Patterns of reflections: those with which CT measures and sends, and the beams of Sweep."""

import functools
import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from irs.inputs.values import Array
from irs.model.polygon import Polygon
from irs.model.states import States

PHASES = 4  # among which a group chooses


@dataclass(frozen=True)
class Training:
    """The reflections ``(patterns, groups, 1)``, and the matrix that undoes them."""

    reflections: Array
    inverse: Array

    def estimates(self, heard: Array) -> tuple[Array, Array]:
        """The sum of each group's paths, and the direct path."""
        found = self.inverse @ heard
        return found[1:], found[0]


@functools.lru_cache(maxsize=4)
def training(groups: int, phase_bits: int | None, states: States | None, has_direct_path: bool) -> Training:
    """The rows of a DFT. Discrete elements take Hadamard's, from the two states that lie furthest apart.

    A direct path is one more unknown, and so is the part of two states that no pattern changes.
    """
    one, other = (1, -1) if states is None else _furthest_apart(states)
    middle, swing = complex(np.round((one + other) / 2, 12)), (one - other) / 2
    unknowns = groups + bool(has_direct_path or middle)
    if phase_bits is None and states is None:
        matrix = beams(unknowns, np.arange(unknowns))
    else:
        matrix = hadamard(unknowns)[:, :unknowns].astype(np.complex64)
    signs = matrix[:, -groups:]
    of_groups = signs.conj().T / (len(matrix) * swing)
    of_direct = (1 / len(matrix) - middle * of_groups.sum(axis=0)) * has_direct_path
    return Training((middle + swing * signs)[..., None], np.vstack([of_direct, of_groups]))


@functools.lru_cache(maxsize=8)
def choices(phase_bits: int | None, states: States | None) -> Polygon:
    """The reflections among which a group chooses. Of many states, those that reach furthest four ways."""
    if states is None:
        return Polygon.regular(min(2 ** (phase_bits or PHASES), PHASES))
    polygon = states.polygon
    if len(polygon.corners) > PHASES:
        directions = (
            np.angle(np.subtract(*_furthest_apart(states))) + np.arange(PHASES) * 2 * math.pi / PHASES
        )
        polygon = Polygon.around(states.reflections[np.unique(polygon.strongest(directions))])
    return replace(polygon, states=np.arange(len(polygon.corners)))


def beams(count: int, places: Array) -> Array:
    """So many beams along one side of an array, ``(count, M)``. Elements from the place ``count`` are off."""
    turns = np.exp(-2j * math.pi * np.arange(count) / count).astype(np.complex64)
    return np.asarray(turns[np.outer(range(count), places) % count] * (places < count))


def gray(numbers: Array) -> Array:
    """Gray's code, in which neighbouring phases differ in one bit. Up to two bits, it is its own inverse."""
    return np.asarray(numbers ^ (numbers >> 1))


def _furthest_apart(states: States) -> tuple[complex, complex]:
    corners = states.polygon.corners
    one, other = np.unravel_index(np.abs(corners[:, None] - corners).argmax(), (len(corners),) * 2)
    return complex(corners[one]), complex(corners[other])


def hadamard(least: int) -> Array:
    """The smallest Hadamard matrix of at least this order that Paley's rules give, with a column of ones."""
    matrix = next(found for order in itertools.count(least) if (found := _of_order(order)) is not None)
    return np.asarray(matrix * matrix[:, :1])


def _of_order(order: int) -> Array | None:
    if order == 1:
        return np.ones((1, 1))
    doubling = np.array([[1, 1], [1, -1]])
    if order % 2:
        return None
    if order % 4 == 0 and _is_prime(order - 1):
        return np.asarray(np.eye(order) + _conference(order - 1))
    if order % 8 == 4 and _is_prime(order // 2 - 1):
        beside = np.kron(np.eye(order // 2), [[1, -1], [-1, -1]])
        return np.asarray(np.kron(_conference(order // 2 - 1), doubling) + beside)
    return None if (half := _of_order(order // 2)) is None else np.kron(doubling, half)


def _conference(prime: int) -> Array:
    """Whether each difference of two numbers is a square modulo the prime, inside a border."""
    numbers, squares = np.arange(prime), -np.ones(prime)
    squares[numbers**2 % prime], squares[0] = 1, 0
    matrix = np.pad(squares[numbers[:, None] - numbers], ((1, 0), (1, 0)), constant_values=1)
    matrix[0, 0], matrix[1:, 0] = 0, squares[-1]
    return matrix


def _is_prime(number: int) -> bool:
    return number > 1 and all(number % factor for factor in range(2, math.isqrt(number) + 1))
