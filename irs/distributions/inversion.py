"""A distribution function from its Laplace transform, with relative accuracy far into the lower tail.

The Bromwich integral is taken along a vertical line just right of its saddle point, where the integrand
is about as large as the answer, so few digits cancel. The trapezoidal rule turns it into an alternating
series, and Euler summation accelerates that.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from irs.distributions import quadrature
from irs.inputs.values import Array

MARGIN = 12.0  # the line lies this far right of the saddle, which leaves an aliasing error of exp(-24)
TOLERANCE = 1e-9
_TAPER = special.bdtrc(np.arange(20), 20, 0.5)  # Euler summation, as weights on the last terms

LogTransform = Callable[[Array, Array], Array]
"""Maps ``a`` (points, j) and ``b`` (k,) to log E{exp(-(a + i b) X / x)}, where j or k is 1."""
LogMass = Callable[[Array, Array], Array]
"""Maps the nodes and the weights of a quadrature to the log of a term's mass at each: (points, nodes)."""


def lower_tail(log_transform: LogTransform, points: int, steepest: float, terms: int) -> Array:
    """P{X < x} at several points x, for a positive X.

    Args:
        log_transform: The transform of X / x at each point.
        points: How many points there are.
        steepest: A bound on the slope of the distribution function on log-log axes.
        terms: How many terms to try first. They double until the sum settles.
    """
    a = _saddle(log_transform, points, steepest) + MARGIN
    rounding = 4e-16 * steepest  # of a term: the transform of a sum is a power, which magnifies its error
    while terms < 2**17:
        k = np.arange(terms + len(_TAPER) + 4)
        logs = log_transform(a, np.pi * k)
        log_scale = logs[:, :1].real + a
        series = (np.exp(logs + a - log_scale) / (a + 1j * np.pi * k)).real * (-1.0) ** k
        series[:, 0] /= 2
        rough, total = (
            series[:, :n].sum(axis=1) + series[:, n : n + len(_TAPER)] @ _TAPER for n in (terms, terms + 4)
        )
        underflows = log_scale[:, 0] < -745
        if np.all(underflows | (np.abs(total - rough) < TOLERANCE * total + rounding / 100)):
            scale = np.exp(log_scale[:, 0])
            return np.where(scale * (total + rounding / 4) > 1 - TOLERANCE, 1.0, scale * np.abs(total))
        terms *= 2
    raise ArithmeticError("The transform inversion did not settle. Use irs.simulate for these parameters.")


class Nodes(NamedTuple):
    """Where the density of a term is needed: see :func:`irs.distributions.quadrature.half_line`.

    A single term above the total cannot matter. An ``end`` 1.4 times as far keeps its edge from the answer.
    """

    smallest: float
    end: float
    step: float


def of_sum(
    kinds: Sequence[tuple[LogMass, int]],
    total: float,
    nodes: Nodes,
    points: int,
    steepest: float,
    terms: int,
) -> Array:
    """P{a sum of independent terms < total} at several points, from the densities of the terms.

    Each kind of term comes with its count. All points share the nodes, so a transform is a matrix product.
    :func:`lower_tail` explains the last three arguments.
    """
    tables: dict[float, tuple[Array, list[Array]]] = {}

    def log_transform(a: Array, b: Array) -> Array:
        # Far from 0, the nodes lie two radians of the highest frequency apart.
        scale = min(0.8, 2 / nodes.step * total / max(b[-1], np.pi * (terms + 23)))
        if scale not in tables:
            y, weights = quadrature.half_line(nodes.smallest, scale, nodes.end, nodes.step)
            tables[scale] = y / total, [log_mass(y, weights) for log_mass, _ in kinds]
        stride = 1 if b.any() else 2  # the search for the saddle needs only the shape
        share, log_masses = tables[scale][0][::stride], tables[scale][1]
        angle, found = np.outer(share, b), np.zeros(1)
        cosine, sine = np.cos(angle), np.sin(angle)
        for log_mass, (_, count) in zip(log_masses, kinds, strict=True):
            tilted = log_mass[:, None, ::stride] - a[..., None] * share
            peak = tilted.max(axis=2, keepdims=True)
            tilted -= peak
            mass = np.exp(tilted, out=tilted).reshape(-1, len(share))
            transform = mass @ cosine - 1j * (mass @ sine)
            found = found + count * (np.log(transform + 1e-300).reshape(len(a), -1) + peak[..., 0])
        return found

    return lower_tail(log_transform, points, steepest, terms)


def _saddle(log_transform: LogTransform, points: int, steepest: float) -> Array:
    """Minimise the convex Chernoff exponent on ever finer grids, to within 1."""
    low, width = np.full((points, 1), 0.5), steepest + 1
    while True:
        grid = low + width * np.linspace(0, 1, 9)
        exponent = grid + log_transform(grid, np.zeros(1)).real - np.log(grid)
        best = np.take_along_axis(grid, exponent.argmin(axis=1)[:, None], axis=1)
        if width <= 8:
            return np.asarray(best)
        low, width = np.maximum(best - width / 8, 0.5), width / 4
