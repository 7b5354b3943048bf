"""From the log of a coding gain to the gain itself, and to the outage G P^-d."""

import math

import numpy as np

from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array, linear
from irs.model.link import Link


def log_unit(link: Link, printed: bool = False) -> float:
    """Log of the power at which one element gives an SNR of 1. The printed gains leave out sigma^2."""
    return math.log(linear(link.noise_db) / (1.0 if printed else link.element_gain))


def gain(log_gain: float) -> float:
    """The coding gain, unless a float cannot hold it."""
    if 700 < abs(log_gain) < math.inf:
        raise NoFormulaError(
            f"the coding gain is 10^{log_gain / math.log(10):.2f}, beyond a float. "
            "irs.outage(..., method='asymptotic') works with its logarithm"
        )
    return math.exp(log_gain)


def outage(log_gain: float, order: float, link: Link) -> Array:
    """G P^-d, capped at 1."""
    return np.asarray(np.exp(np.minimum(log_gain - order * np.log(linear(link.P_db)), 0)))
