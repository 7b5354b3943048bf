"""The measurements that the claims share."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import irs
from irs.model.values import Swept
from irs.report.verdicts import Check, Claim, Estimate

TURN = 2 * math.pi
WORKING = "We compare at every power, in steps of 1 dB, at which the first scheme's outage is 0.1 to 1e-6."
Claims = Iterator[tuple[str, Claim]]


def formula(scheme: irs.Scheme, M: int, P_db: float, method: str = "exact") -> Estimate:
    """The outage by a named formula."""
    return Estimate.of(irs.outage(scheme, irs.Link(M, P_db), method=method))


def extreme(pick: Callable[[Any], Any], top: xr.DataArray, bottom: xr.DataArray) -> Estimate:
    """The largest or the least ratio of two curves, either of which may carry an interval."""
    pairs = (
        (top, bottom),
        *((getattr(top, a, top), getattr(bottom, b, bottom)) for a, b in (("low", "high"), ("high", "low"))),
    )
    return Estimate(*(float(pick((a.variable / b.variable).values)) for a, b in pairs))


def with_interval(result: xr.Dataset, variable: str) -> xr.DataArray:
    """A simulated variable in the form of :func:`irs.outage`."""
    return result[variable].assign_coords(low=result[f"{variable}_low"], high=result[f"{variable}_high"])


def beats(what: str, first: xr.DataArray, second: xr.DataArray) -> Check:
    """Whether the first outage curve lies below the second, all through its working range."""
    working = ((first > 1e-6) & (first < 0.1)).values
    return Check(f"largest outage ratio, {what}", extreme(np.max, first[working], second[working]), most=1)


def slope(what: str, first: Estimate, last: Estimate, span_db: float, order: float) -> Check:
    """The slope between two outages. Logarithms keep it up to 15 % below its limit at any finite power."""
    ratio = first / last
    measured = Estimate(*(math.log10(end) * 10 / span_db if end > 0 else 0 for end in vars(ratio).values()))
    return Check(f"slope, {what}", measured, 0.85 * order, 1.15 * order)


@dataclass(frozen=True)
class Instruments:
    """How hard to work: the trials of :func:`irs.simulate`, and the rtol of the estimated outages."""

    trials: int
    rtol: float
    engine: dict[str, Any]

    def simulate(self, scheme: irs.Scheme, link: irs.Link, cost: int = 1) -> xr.Dataset:
        """A plain simulation, with fewer trials where each costs more."""
        return irs.simulate(scheme, link, trials=max(self.trials // cost, 20), **self.engine)

    def plain(self, scheme: irs.Scheme, M: int, P_db: float, name: str = "outage", cost: int = 1) -> Estimate:
        """One value of a plain simulation."""
        return Estimate.of(self.simulate(scheme, irs.Link(M, P_db), cost), name)

    def true(
        self, scheme: irs.Scheme, M: Swept, P_db: Swept, finer: float = 1, floor: float = 1e-60
    ) -> xr.DataArray:
        """The true outage."""
        return irs.outage(
            scheme, irs.Link(M, P_db), rtol=min(self.rtol / finer, 1), floor=floor, **self.engine
        )

    def diversity(self, what: str, scheme: irs.Scheme, M: int, order: int, decades: tuple[int, int]) -> Check:
        """The slope between the powers at which P^-order is so many decades below 1."""
        powers = [10 * depth / order for depth in decades]
        first, last = map(Estimate.of, self.true(scheme, M, powers, finer=0.5))
        return slope(what, first, last, powers[1] - powers[0], order)
