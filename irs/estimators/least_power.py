"""The SNR at which a tuned scheme's outage meets the target, from fresh draws and to a tolerance in dB."""

import enum
import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from irs.estimators import block_rates, intervals
from irs.estimators.block_rates import Ladder, Seed, child
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import Pool
from irs.estimators.tuning import Tuned, needs_ladders
from irs.inputs.values import Array, linear
from irs.schemes.paid import Task

MOST_RUNS = 2000
MOST_ATTEMPTS = 40
OUTAGES_IN_A_RUN = 6  # of plain simulation, at the target
BIAS_DB = 0.03  # what the straight line and the ladders' own rungs may add to a crossing
WIDEST_DB = 6  # between the two SNRs, across which the log of the odds of an outage is taken as straight


@dataclass(frozen=True)
class Crossing:
    """An SNR in dB with its 95 % interval, and whether the runs brought that within the tolerance."""

    snr_db: Interval
    converged: bool = True


def run(tuned: Tuned, task: Task, snrs_db: tuple[float, float], seed: Seed) -> Array:
    """An estimate of the outage at each of two SNRs. Those of different seeds are independent."""
    scheme, snrs = tuned.scheme, linear(snrs_db).tolist()
    if needs_ladders(task):
        chains = block_rates.chains_for(task.link, tuned.db_per_decade)
        ladders = (Ladder(scheme, task, snr, chains, child(seed, i)) for i, snr in enumerate(snrs))
        return np.array([ladder.outage() for ladder in ladders])
    trials, shared = _plain_trials(task), block_rates.can_share(scheme, task.link)
    return block_rates.count_outages(scheme, task, snrs, trials, seed, shared) / trials


def _plain_trials(task: Task) -> int:
    return max(round(OUTAGES_IN_A_RUN / min(task.target, 1 - task.target)), 1000)


def evaluate(tuned: Tuned, task: Task, tolerance_db: float, seed: Seed, pool: Pool) -> Crossing:
    """The crossing of the target. On a sample of channels, the interval allows for what the sample missed."""
    found = _cross(tuned, task, tolerance_db, child(seed, 0), pool)
    snr_db, rows = found.snr_db, task.link.realisations
    if not rows or not math.isfinite(snr_db.value):
        return found
    # If the true outage is at the target, the sample's own lies between these two.
    _, rarer, commoner = intervals.proportion(np.array(task.target * rows), rows)
    ends, coarser = [], max(tolerance_db, 0.1 * tuned.db_per_decade)
    for key, level in enumerate((min(float(commoner), 0.99), float(rarer)), 1):
        guess = replace(tuned, snr_db=snr_db.value + tuned.db_per_decade * math.log10(task.target / level))
        ends.append(_cross(guess, replace(task, target=level), coarser, child(seed, key), pool).snr_db)
    widened = Interval(snr_db.value, min(ends[0].low, snr_db.low), max(ends[1].high, snr_db.high))
    return Crossing(widened, found.converged)


class Misfit(enum.Enum):
    """Why two SNRs cannot give the crossing."""

    WEAK = "both miss the target"
    STRONG = "both meet it"
    STEEP = "their outages are too far apart for a straight line"
    FLAT = "their outages cannot be told apart"


class Bracket:
    """Two SNRs that should lie around the crossing, and what is known from those that did not."""

    def __init__(self, tuned: Tuned, task: Task) -> None:
        self._lowest, self._highest = task.snr_range
        self.centre, self.fails, self.meets = tuned.snr_db, -math.inf, math.inf
        self._width = self._jump = min(0.6 * tuned.db_per_decade, WIDEST_DB)  # outages a factor of 4 apart

    @property
    def pair(self) -> tuple[float, float]:
        """Within the task's range."""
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


def _cross(tuned: Tuned, task: Task, tolerance_db: float, seed: Seed, pool: Pool) -> Crossing:
    """Find two SNRs around the crossing, and add runs there until it is known well enough.

    The crossing is infinite if the outage is above the target at the end of the task's range.
    """
    bracket, (lowest, highest) = Bracket(tuned, task), task.snr_range
    for attempt in range(MOST_ATTEMPTS):
        one_run = functools.partial(run, tuned, task, bracket.pair)
        for runs in _rounds(one_run, _first_runs(task, tolerance_db), child(seed, attempt), pool):
            if misfit := _misfit(runs, task.target):
                bracket.correct(misfit)
                break
            found = _interpolate(runs, bracket.pair, task, tolerance_db)
            if found.converged or len(runs) >= MOST_RUNS:
                return found
        if bracket.fails >= highest:
            return Crossing(Interval.exactly(math.inf))
    bounds = Interval(task.limited(bracket.centre), max(bracket.fails, lowest), bracket.meets)
    return Crossing(bounds, converged=False)


def _first_runs(task: Task, tolerance_db: float) -> int:
    """Eight runs of ladders give about 0.1 dB, which is far more than a coarse tolerance needs."""
    if not needs_ladders(task) or tolerance_db < 0.4:
        return 8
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


def _interpolate(runs: Array, pair: tuple[float, float], task: Task, tolerance_db: float) -> Crossing:
    """The crossing of a straight line through the log odds. Its interval comes from the delta method."""
    means = runs.mean(axis=0)
    weak, strong = special.logit(means) - special.logit(task.target)
    along, db_per_unit = weak / (weak - strong), (pair[1] - pair[0]) / (weak - strong)
    gradient = np.array([1 - along, along]) * db_per_unit / (means * (1 - means))
    variance = (runs @ gradient).var()
    if not needs_ladders(task):  # a few runs may agree by chance, but counts vary at least as binomials do
        covariance = (np.minimum.outer(means, means) - np.outer(means, means)) / _plain_trials(task)
        variance = max(variance, gradient @ covariance @ gradient * (1 - 1 / len(runs)))
    half = float(intervals.half_width(variance, len(runs))) + BIAS_DB
    value = float(pair[0] + along * (pair[1] - pair[0]))
    return Crossing(Interval(value, value - half, value + half), half <= tolerance_db)
