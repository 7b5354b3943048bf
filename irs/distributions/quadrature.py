"""One quadrature rule for the half-line, and the mean rate that it gives."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from irs.inputs.values import Array

STEP = 0.25


def half_line(smallest: float, scale: float, end: float, step: float = STEP) -> tuple[Array, Array]:
    """Nodes and weights on (0, end) for a smooth integrand that may be singular at 0.

    This is the trapezoidal rule after a change of variable. Nodes are ``scale * step`` apart above ``scale``,
    in geometric progression from there down to ``smallest``, and crowd double-exponentially below that.
    """
    knee = math.log(min(smallest / scale, 1.0)) - 2
    t = np.arange(knee - 3.75, end / scale + 2, step)
    squeeze = np.exp(knee - t)
    v = t - squeeze
    return scale * np.logaddexp(0, v), scale * step * special.expit(v) * (1 + squeeze)


def mean_rate(
    survival: Callable[[Array], Array],
    snr: Array,
    start: float,
    scale: float,
    end: float,
    power: int = 1,
    step: float = STEP,
) -> Array:
    """E{log2(1 + snr X^power); X > start} for each SNR, by parts from the survival function of X.

    ``scale`` is the width of the distribution's features, and ``end`` a point beyond which it has no mass.
    """
    smallest = min(float(snr.max()) ** (-1 / power), scale / 10)
    offsets, weights = half_line(smallest, scale, max(end - start, scale), step)
    x = start + offsets
    slope = power * x ** (power - 1) / (1 / snr[:, None] + x**power)
    at_start = np.log1p(snr * start**power) * survival(np.array([start]))
    return np.asarray((at_start + slope @ (weights * survival(x))) / math.log(2))
