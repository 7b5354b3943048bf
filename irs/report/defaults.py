"""A chapter's defaults, carried over from the paper's link to a reader's, and sentences that follow too."""

import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from irs import OutOfReachError, PrecisionWarning, power_at, required_power
from irs.inputs.errors import NoFormulaError
from irs.model.fading import squarest_columns
from irs.model.link import Link
from irs.questions.formulas import first_that_holds
from irs.questions.sweep import SchemeGrid
from irs.report.drawing.plots import FLOOR
from irs.results.reading import read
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


def listed(phrases: Sequence[str]) -> str:
    """Phrases joined as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def sentences(*parts: str) -> str:
    """A text from those of the parts that are not empty."""
    return " ".join(filter(None, parts))


def quoted(outage: xr.DataArray | xr.Dataset) -> str:
    """One outage in words: its value, or its interval if that is wide, or a bound if none was seen."""
    value, low, high = (part.item() for part in read(outage).interval)
    if high - low > 0.25 * value:
        return f"between {low:.2g} and {high:.2g}" if value and low else f"less than {high:.2g}"
    return f"about {value:.2g}" if high - low > 0.05 * value else f"{value:.2g}"


def powers_needed(curves: Mapping[str, xr.DataArray], target: float = 1e-3) -> str:
    """A sentence with the power at which each named curve meets the target, if its axis shows that."""
    phrases = []
    for name, curve in curves.items():
        value, low, high = (part.item() for part in read(power_at(curve, target)).interval)
        if np.isfinite([value, low, high]).all():
            power = f"{value:.1f}" if high - low < 0.2 else f"{low:.1f} to {high:.1f}"
            phrases.append(f"{power.replace('-', '−')} dBW with {name}")
    return f"An outage of {target:g} needs {listed(phrases)}." if phrases else ""


def left_out(methods: Mapping[str, str], scheme: Scheme, link: Link, rho: float) -> str:
    """Sentences on those results that do not hold on this link. ``methods`` gives each one's formula."""
    names: dict[str, list[str]] = {}  # for each reason
    for name, method in methods.items():
        try:
            first_that_holds("outage", SchemeGrid(scheme, link, rho=rho), method, "outage")
        except NoFormulaError as reason:
            names.setdefault(str(reason), []).append(name)
    return " ".join(
        f"{listed(some)} {'are' if len(some) > 1 else 'is'} left out: {reason}."
        for reason, some in names.items()
    )


def floor_of(true: xr.DataArray) -> float:
    """The lowest outage that the axes of a true curve should show."""
    return float(true.attrs.get("floor", FLOOR))


def where_it_ends(true: xr.DataArray, name: str = "The true outage") -> str:
    """A sentence on a true curve that is estimated and stops early. Empty for any other."""
    if floor_of(true) <= FLOOR:
        return ""
    return (
        f"{name} is estimated with an error of up to {100 * true.attrs['rtol']:.0f} %, and only down to "
        f"$10^{{{math.log10(floor_of(true)):.0f}}}$."
    )
