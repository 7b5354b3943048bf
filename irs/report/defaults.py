"""A chapter's defaults, carried over from the paper's link to a reader's."""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs import OutOfReachError, PrecisionWarning, required_power
from irs.model.fading import squarest_columns
from irs.model.link import Link
from irs.schemes import selection
from irs.schemes.base import Scheme


@dataclass(frozen=True)
class Scale:
    """A reader's link beside the one that a chapter was written for, which has ``usual_M`` elements.

    ``direct`` is the gain of a direct path over that of one element, and ``reflected`` the mean share of the
    power that the surface's states reflect.
    """

    M: int
    usual_M: int
    sigma2_db: float
    noise_db: float
    rho: float = 1
    direct: float = 0
    reflected: float = 1

    @property
    def unit_db(self) -> float:
        """The power at which one element gives a mean SNR of 1."""
        return self.noise_db - self.sigma2_db

    def power(self, P_db: float, order: float = 1) -> float:
        """The power that does here what ``P_db`` does there, for a gain that grows as M^order."""
        threshold = math.expm1(self.rho * math.log(2)) or 1
        gain = self.reflected * (self.M / self.usual_M) ** order + self.direct / self.usual_M**order
        shift = self.unit_db + 10 * math.log10(threshold / gain)
        return float(np.clip(P_db + round(shift), -300, 300))

    def axis(self, powers: range, aimed: bool = False) -> list[float]:
        """A power axis. On a larger surface, an ``aimed`` beam needs it to start lower."""
        first, last = self.power(powers[0]), self.power(powers[-1])
        if aimed and self.usual_M < self.M:
            first = min(first, self.power(-round(20 * math.log10(self.usual_M)) - 2, order=2))
        first -= (first - powers[0]) % powers.step  # the usual powers stay on the axis where they overlap
        return list(np.arange(max(first, -300), last + 0.5, powers.step).tolist())

    def trials(self, trials: int, effort: float) -> int:
        """Fewer on a larger surface, so that a run takes about twice as long at most."""
        return max(round(trials * effort * min(2 * self.usual_M / self.M, 1)), 20)


def divisors(M: int | Sequence[int]) -> list[int]:
    """The numbers of sub-surfaces that every one of these surfaces allows."""
    return selection.divisors(int(np.gcd.reduce(np.atleast_1d(M))))


def nearest_divisor(M: int | Sequence[int], N: int) -> int:
    """Of those above 1, if there are any."""
    return min(divisors(M)[1:] or [1], key=lambda n: abs(math.log(n / N)))


def columns(M: int) -> int:
    """The elements in a row of the squarest array that M elements fill."""
    return squarest_columns(M)


def power_for(scheme: Scheme, link: Link, target: float, rho: float, most: float, **engine: Any) -> float:
    """Roughly the power in dBW that gives this outage, or ``most`` if that is less. It is for placing axes.

    Where no formula holds, this simulates for a second or so.
    """
    with warnings.catch_warnings(action="ignore", category=PrecisionWarning):
        try:
            return float(required_power(scheme, link, target, rho or 1, most, rtol=1, **engine).item())
        except OutOfReachError:
            return most


def round_axis(first: float, last: float, step: float | None = None) -> list[float]:
    """Round powers that cover ``first`` to ``last``, at most ``step`` dB apart. The default makes 21 or more.

    The step grows where it would make more than about 200 powers.
    """
    wanted = max(step or (last - first) / 20, (last - first) / 100, 0.01)
    step = max(size for size in (0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5) if size <= wanted)
    steps = np.arange(math.floor(first / step), math.ceil(last / step) + 1)
    return list((steps * float(step)).round(2).tolist())
