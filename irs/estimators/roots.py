"""Where an outage curve crosses a target: read off its points, or found from noisy runs to a tolerance."""

import enum
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.estimators import intervals
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import Pool
from irs.inputs.values import Array
from irs.model.source import Seed, child

FIRST_RUNS = 8
MOST_ATTEMPTS = 40
BIAS_DB = 0.03  # what the straight line and short runs of subset simulation may add to a crossing
WIDEST_DB = 6  # between the two levels, across which the log of the odds of an outage is taken as straight


def crossing(powers: Array, outages: Interval, target: float) -> Interval:
    """Where a curve and its ends first reach the target, taking their logs as linear between the powers."""

    def first_reached(curve: Array, is_low_end: bool = False) -> float:
        (meets,) = np.nonzero(curve <= target)
        if not len(meets):
            return math.inf
        if (i := meets[0]) == 0:
            return -math.inf
        if curve[i] == 0:  # it may have crossed anywhere since the power before
            return float(powers[i - 1] if is_low_end else powers[i])
        return float(np.interp(math.log(target), np.log(curve[[i, i - 1]]), powers[[i, i - 1]]))

    high = first_reached(outages.high)
    return Interval(
        min(first_reached(outages.value), high), first_reached(outages.low, is_low_end=True), high
    )


@dataclass(frozen=True)
class NoisyCurve:
    """An outage that falls as a power or an SNR rises. Both are levels in dB.

    Attributes:
        run: Estimates the outage at two levels. The runs of different seeds are independent.
        trials: Those of a run that counts its outages. None for subset simulation.
        guess_db: Roughly where it crosses.
        db_per_decade: Roughly its slope there.
        limits: The lowest and the highest level to try.
        most_runs: At one pair of levels.
    """

    run: Callable[[tuple[float, float], Seed], Array]
    trials: int | None
    guess_db: float
    db_per_decade: float
    limits: tuple[float, float]
    most_runs: int = 2000


@dataclass(frozen=True)
class Crossing:
    """A level with its 95 % interval, and whether the runs brought that within the tolerance."""

    level_db: Interval
    converged: bool = True


class Misfit(enum.Enum):
    """Why two levels cannot give the crossing."""

    WEAK = "both miss the target"
    STRONG = "both meet it"
    STEEP = "their outages are too far apart for a straight line"
    FLAT = "their outages cannot be told apart"


class Bracket:
    """Two levels that should lie around the crossing, and what is known from those that did not."""

    def __init__(self, curve: NoisyCurve, tolerance_db: float) -> None:
        self._lowest, self._highest = curve.limits
        self.centre, self.fails, self.meets = curve.guess_db, -math.inf, math.inf
        # Outages a factor of 4 apart. Where they are common enough to count, a flat curve may still bend, and
        # the straight line errs with the square of the width.
        widest = min(5 * math.sqrt(tolerance_db), WIDEST_DB) if curve.trials else WIDEST_DB
        self._width = self._jump = min(0.6 * curve.db_per_decade, widest)

    @property
    def pair(self) -> tuple[float, float]:
        """Within the limits."""
        low = max(self.centre - self._width / 2, self._lowest)
        high = min(low + self._width, self._highest)
        return high - self._width, high

    def correct(self, misfit: Misfit) -> None:
        """Change the width, or jump ever further until the crossing is passed, and then bisect."""
        if misfit is Misfit.STEEP:
            self._width /= 2
        elif misfit is Misfit.FLAT:
            self._width = min(2 * self._width, WIDEST_DB)
        else:
            if misfit is Misfit.WEAK:
                self.fails, self.centre = self.pair[1], self.centre + self._jump
            else:
                self.meets, self.centre = self.pair[0], self.centre - self._jump
            self._jump *= 2
            if math.isfinite(self.meets - self.fails):
                self.centre = (self.fails + self.meets) / 2


def cross(curve: NoisyCurve, target: float, tolerance_db: float, seed: Seed, pool: Pool) -> Crossing:
    """Find two levels around the crossing, and add runs there until it is known well enough.

    The crossing is infinite if the outage is above the target at the highest level.
    """
    bracket, (lowest, highest) = Bracket(curve, tolerance_db), curve.limits
    for attempt in range(MOST_ATTEMPTS):
        one_run = functools.partial(curve.run, bracket.pair)
        for runs in _rounds(one_run, _first_runs(curve, tolerance_db), child(seed, attempt), pool):
            if misfit := _misfit(runs, target):
                bracket.correct(misfit)
                break
            found = _interpolate(runs, bracket.pair, target, curve.trials)
            converged = found.high - found.value <= tolerance_db
            if converged or len(runs) >= curve.most_runs:
                return Crossing(found, converged)
        if bracket.fails >= highest:
            return Crossing(Interval.exactly(math.inf))
    centre = min(max(bracket.centre, lowest), highest)
    return Crossing(Interval(centre, *sorted([max(bracket.fails, lowest), bracket.meets])), converged=False)


def _first_runs(curve: NoisyCurve, tolerance_db: float) -> int:
    """Eight runs of subset simulation give about 0.1 dB, which is far more than a coarse tolerance needs."""
    if curve.trials or tolerance_db < 0.4:
        return FIRST_RUNS
    return 6 if tolerance_db < 1 else 4


def _rounds(one_run: Callable[[Seed], Array], first: int, seed: Seed, pool: Pool) -> Iterator[Array]:
    """All runs so far, ``(runs, 2)``, after each round. The rounds do not depend on the workers."""
    runs: list[Array] = []
    for count in (2 * round(first / 2 * 1.4**i) for i in itertools.count()):
        runs += pool.map([functools.partial(one_run, child(seed, i)) for i in range(len(runs), count)])
        yield np.array(runs)


def _misfit(runs: Array, target: float) -> Misfit | None:
    weak, strong = special.logit(runs.mean(axis=0).clip(1e-300, 1 - 1e-16)) - special.logit(target)
    reach = 0.3 * min(max(weak - strong, 0), 2)  # of the straight line, beyond the two points
    if strong > reach:
        return Misfit.WEAK
    if weak < -reach:
        return Misfit.STRONG
    if weak - strong > 3.5 or np.count_nonzero(runs[:, 1]) < 3:
        return Misfit.STEEP
    return Misfit.FLAT if weak - strong < 0.2 else None


def _interpolate(runs: Array, pair: tuple[float, float], target: float, trials: int | None) -> Interval:
    """The crossing of a straight line through the log odds. Its interval comes from the delta method."""
    means = runs.mean(axis=0)
    weak, strong = special.logit(means) - special.logit(target)
    along, db_per_unit = weak / (weak - strong), (pair[1] - pair[0]) / (weak - strong)
    gradient = np.array([1 - along, along]) * db_per_unit / (means * (1 - means))
    variance = (runs @ gradient).var()
    if trials:  # a few runs may agree by chance, but counts vary at least as binomials do
        covariance = (np.minimum.outer(means, means) - np.outer(means, means)) / trials
        variance = max(variance, gradient @ covariance @ gradient * (1 - 1 / len(runs)))
    half = float(intervals.half_width(variance, len(runs))) + BIAS_DB
    value = float(pair[0] + along * (pair[1] - pair[0]))
    return Interval(value, value - half, value + half)
