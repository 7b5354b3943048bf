"""The rule by which every claim is judged, and the measurements that the claims share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import irs
from claims.verdicts import Check, Claim, outcomes_by_case
from irs.estimators import roots
from irs.estimators.intervals import Interval
from irs.inputs.values import Swept
from irs.results.reading import interval_of

OUTAGES = (1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)  # at which curves are compared, unless the paper names a power
CLOSE_DB = 1.0  # in power, for outage curves that are "close", "tight" or fit "very well"
CLOSE_SHARE = 0.1  # for any other quantity
EQUAL_DB = 0.1  # for a formula that is stated as exact
SLOPE_TOLERANCE = 0.05

TURN = 2 * math.pi
Claims = dict[str, Claim]


def decibels(ratio: Interval) -> Interval:
    """A ratio in dB."""
    with np.errstate(divide="ignore"):
        return Interval(*(10 * np.log10(end) for end in ratio))


def extra_power(first: xr.DataArray, second: xr.DataArray, outages: Sequence[float] = OUTAGES) -> Interval:
    """The dB that the first outage curve needs beyond the second, at each of the outages."""

    def powers(curve: xr.DataArray) -> Interval:
        found = [roots.crossing(curve.P_db.values, interval_of(curve), outage) for outage in outages]
        return Interval(*np.transpose(found))

    return powers(first).minus(powers(second))


def extreme(pick: Callable[[Any], Any], values: Interval) -> Interval:
    """The largest or the least of several values, with that of each of their ends."""
    return Interval(*(float(pick(end)) for end in values))


def furthest(values: Interval) -> Interval:
    """The largest size of several values."""
    least_size = np.maximum(np.maximum(values.low, np.negative(values.high)), 0)
    return extreme(
        np.max, Interval(abs(values.value), least_size, np.maximum(abs(values.low), abs(values.high)))
    )


def beats(
    what: str, first: xr.DataArray, second: xr.DataArray, case: str = "", outages: Sequence[float] = OUTAGES
) -> Check:
    """Whether the first outage curve needs less power than the second, at every one of the outages."""
    largest = extreme(np.max, extra_power(first, second, outages))
    return Check(f"largest extra power in dB, {what}", largest, most=0, case=case, unit="dB")


def within(tolerance_db: float, what: str, gaps_db: Interval, case: str = "") -> Check:
    """Whether all of these gaps lie within the tolerance."""
    return Check(f"largest gap in dB, {what}", furthest(gaps_db), most=tolerance_db, case=case, unit="dB")


def passing(checks: Sequence[Check]) -> str:
    """The cases in which a claim holds, in words."""
    cases = [case for case, passed in outcomes_by_case(checks).items() if passed]
    return " and ".join(filter(None, [", ".join(cases[:-1]), *cases[-1:]])) or "none of our cases"


def shared_case(*of_each_claim: Sequence[Check]) -> str:
    """The first value that makes all of these claims on one figure true. Empty if none does."""
    outcomes = outcomes_by_case([check for checks in of_each_claim for check in checks])
    return next((case for case, passed in outcomes.items() if passed), "")


def slope(curve: xr.DataArray) -> Interval:
    """The decades by which an outage falls in 10 dB, between its two powers."""
    fall = decibels(interval_of(curve[0]).over(interval_of(curve[1])))
    return Interval(*(float(end / np.ptp(curve.P_db.values)) for end in fall))


@dataclass(frozen=True)
class Instruments:
    """How hard to work: the trials of :func:`irs.simulate`, and the rtol of the estimated outages."""

    trials: int
    rtol: float
    engine: dict[str, Any]

    def simulate(self, scheme: irs.Scheme, link: irs.Link, cost: int = 1) -> xr.Dataset:
        """A plain simulation, with fewer trials where each costs more."""
        return irs.simulate(scheme, link, trials=max(self.trials // cost, 20), **self.engine)

    def true(
        self, scheme: irs.Scheme, M: Swept, P_db: Swept, finer: float = 1, floor: float = 1e-7
    ) -> xr.DataArray:
        """The true outage."""
        rtol = min(self.rtol / finer, 1)
        return irs.outage(scheme, irs.Link(M, P_db), rtol=rtol, floor=floor, **self.engine)

    def diversity(self, what: str, scheme: irs.Scheme, M: int, order: int, decades: tuple[int, int]) -> Check:
        """The slope between the powers at which P^-order is so many decades below 1.

        An order of M comes with logarithms, which hold a slope below it at any finite power. The yardstick
        is then the slope of M antennas, whose exact outage has that order and the same logarithms.
        """
        powers = [10 * depth / order for depth in decades]
        expected = slope(irs.outage(irs.MISO(), irs.Link(M, powers))).value if order == M else order
        measured = slope(self.true(scheme, M, powers, floor=1e-60))
        return Check(
            f"slope, {what}", measured, (1 - SLOPE_TOLERANCE) * expected, (1 + SLOPE_TOLERANCE) * expected
        )
