"""The searches behind the design questions: for the least power, and for the fewest elements."""

import contextlib
import functools
import itertools
import math
from dataclasses import dataclass, field, replace

import numpy as np

from irs.estimators import rare, roots
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import open_pool
from irs.estimators.roots import crossing
from irs.inputs.errors import ParameterError
from irs.inputs.rules import RULES
from irs.inputs.values import Array
from irs.model.link import Link
from irs.model.source import Seed
from irs.questions import tail
from irs.questions.simulation import simulate
from irs.questions.sweep import SchemeGrid
from irs.results.reading import interval_of
from irs.schemes.base import Estimator, Scheme
from irs.schemes.fixed import Fixed

COARSE_RTOL, FINE_RTOL = 0.6, 0.1
GOOD_DB = 0.25  # the half-width at which the search for a power stops, unless an rtol is given
LEAST_OUTAGES = 20  # for a power from plain simulation
LEAST_P_DB = float(RULES["P_db"].low)
MAX_M_EXACT, MAX_M_SIMULATED = 65_536, 1024


class OutOfReachError(ValueError):
    """No allowed power or number of elements meets the outage target."""


@dataclass
class Goal:
    """An outage target for one scheme. It notes how the outages on the way to it were found."""

    scheme: Scheme
    rho: float
    target: float
    options: tail.Options
    rtol: float
    methods: list[str] = field(default_factory=list)  # empty while every outage came from a formula
    fell_short: bool = False  # whether the budget left the latest outages imprecise
    in_doubt: bool = False  # whether that has told on the answer

    def outages(self, link: Link, rtol: float) -> Interval:
        """The true outage at each power of the link."""
        if reason := link.why_out_of_reach(self.target):
            raise OutOfReachError(f"target={self.target:g} is out of reach. {reason}")
        sweep = SchemeGrid(self.scheme, link, rho=self.rho)
        sweep.check()
        if exact := tail.by_formula(self.scheme, link, [self.rho]):
            return exact.interval
        options = replace(self.options, rtol=rtol, floor=self.target / 5)
        arrays, attrs = tail.outages(sweep, options, quiet=True)
        imprecise = ~arrays["converged"] & (arrays["outage_high"] > self.target / 5)
        self.fell_short = bool(imprecise.any() and not link.realisations)  # a sample's limit shows anyway
        self.methods.append(attrs["method"])
        outage = Interval(arrays["outage"], arrays["outage_low"], arrays["outage_high"])
        if np.any((outage.value == 0) & (outage.high > self.target)):
            raise OutOfReachError(
                f"target={self.target:g} is below what the budget resolves. Raise max_evaluations."
            )
        return outage

    @property
    def coarse_rtol(self) -> float:
        """That of the outages which only show where to look."""
        return max(self.rtol, COARSE_RTOL)

    def is_met(self, link: Link) -> bool:
        """Whether the upper end of the interval meets the target. A close call gets the finer estimate."""
        outage = self.outages(link, self.coarse_rtol)
        if outage.low <= self.target < outage.high:
            outage = self.outages(link, self.rtol)
            self.in_doubt |= bool(self.fell_short and outage.low <= self.target < outage.high)
        return bool(outage.high <= self.target)


def least_power(goal: Goal, link: Link, most: float) -> Interval:
    """The power at which the outage crosses the target."""
    if goal.options.rtol is None and _needs_subset(goal, link):
        power = _good_enough_power(goal, link, most)
    else:
        power = _power_within(goal, link, _bracket(goal, link, most), most, goal.rtol)
    wanted_db = min(GOOD_DB, 10 * math.log10(1 + goal.rtol))
    goal.in_doubt = bool(goal.fell_short and power.high - power.low > 2 * wanted_db)
    return power


def _needs_subset(goal: Goal, link: Link) -> bool:
    has_formula = tail.by_formula(goal.scheme, link, [goal.rho]) is not None
    return not has_formula and rare.choose(goal.scheme, link)[0] is Estimator.SUBSET


def _good_enough_power(goal: Goal, link: Link, most: float) -> Interval:
    """Subset simulation is slow, and on a steep curve a rough outage gives a fine power."""
    power = _by_counting(goal, link, most)
    if power is not None:
        goal.methods.append("simulation")
        goal.rtol = COARSE_RTOL
        return power
    grid = _bracket(goal, link, most)
    for rtol in (COARSE_RTOL, 0.3):
        power = _power_within(goal, link, grid, most, rtol)
        if power.high - power.low <= 2 * GOOD_DB:
            goal.rtol = rtol
            return power
    return _power_within(goal, link, grid, most, goal.rtol)


def _by_counting(goal: Goal, link: Link, most: float) -> Interval | None:
    """The power from plain simulation, if the curve is so steep that the budget holds enough outages."""
    options, target = goal.options, goal.target

    def power_for(level: float, grid: Array, trials: int) -> float:
        at = link.at({"P_db": grid})
        result = simulate(goal.scheme, at, goal.rho, trials, options.seed, options.workers, options.executor)
        return float(crossing(grid, interval_of(result), level).value)

    if max(LEAST_OUTAGES / target, 20_000) > options.max_evaluations or target > 0.01:
        return None
    rough = power_for(0.05, _grid(LEAST_P_DB, most, 301), 1000)
    if not LEAST_P_DB + 5 < rough < most - 15:
        return None
    start, end = (power_for(level, _grid(rough - 2, rough + 15, 35), 20_000) for level in (0.02, 0.002))
    slope = max(end - start, 0.05)
    outages = max(1.3 * (2 * slope / math.log(10) / GOOD_DB) ** 2, LEAST_OUTAGES)
    if not outages / target <= options.max_evaluations:
        return None
    trials = round(outages / target / roots.FIRST_RUNS)
    run = functools.partial(_counted, goal.scheme, link, goal.rho, trials)
    guess = end + 0.8 * slope * math.log10(0.002 / target)  # curves steepen as they fall
    curve = roots.NoisyCurve(run, trials, guess, slope, (LEAST_P_DB, most), options.max_evaluations // trials)
    with open_pool(options.workers, options.executor) as pool:
        found = roots.cross(curve, target, GOOD_DB, Seed(options.seed), pool)
    return found.level_db if found.converged and found.level_db.high <= most else None


def _counted(
    scheme: Scheme, link: Link, rho: float, trials: int, powers: tuple[float, float], seed: Seed
) -> Array:
    result = simulate(
        scheme, link.at({"P_db": powers}), rho, trials, int(seed.generate_state(1)[0]), workers=1
    )
    return np.asarray(result.outage.values)


def _power_within(goal: Goal, link: Link, grid: Array, most: float, rtol: float) -> Interval:
    """The crossing on this grid, which is widened if the finer outages move the crossing out of it."""
    while True:
        outages = goal.outages(link.at({"P_db": grid}), rtol)
        _require_within_limits(goal, grid, outages, outages.value.min(), most)
        starts_above = outages.low[0] > goal.target or grid[0] <= LEAST_P_DB
        ends_below = outages.high[-1] <= goal.target or grid[-1] >= most
        if starts_above and ends_below:
            return crossing(grid, outages, goal.target)
        margin = (grid[-1] - grid[0]) / 2
        grid = _grid(max(grid[0] - margin, LEAST_P_DB), min(grid[-1] + margin, most), len(grid))


def _bracket(goal: Goal, link: Link, most: float) -> Array:
    """Powers around the crossing. Coarse estimates narrow them for as long as that pays."""
    one_run_serves_all = goal.scheme.monotone(goal.rho) and not goal.scheme.follows_power(link)
    points = 81 if one_run_serves_all else 7
    grid = _grid(LEAST_P_DB, most, points)
    while True:
        outages = goal.outages(link.at({"P_db": grid}), goal.coarse_rtol)
        _require_within_limits(goal, grid, outages, min(outages.high.min(), outages.low[-1]), most)
        first_met = min(np.flatnonzero(outages.high <= goal.target), default=None)
        if first_met is None and grid[-1] >= most:
            return grid
        last_missed = max(np.flatnonzero(outages.low[:first_met] > goal.target), default=None)
        low = grid[0] if last_missed is None else grid[last_missed]
        high = grid[-1] if first_met is None else grid[first_met]
        is_near = (
            first_met is not None
            and last_missed is not None
            and outages.value[last_missed] < 30 * outages.value[first_met]
        )
        narrows = 1e-5 <= high - low <= (grid[-1] - grid[0]) / 2
        if (is_near and goal.methods) or not narrows:
            return _grid(low, high, 7)
        grid = _grid(low, high, points)


def _grid(low: float, high: float, points: int) -> Array:
    return np.unique(np.linspace(low, high, points))


def _require_within_limits(goal: Goal, grid: Array, outages: Interval, least: float, most: float) -> None:
    """Stop if the outages show that the crossing lies beyond the allowed powers."""
    if least > goal.target and grid[-1] >= most:
        raise OutOfReachError(
            f"target={goal.target:g} is out of reach: {type(goal.scheme).__name__} still has an outage of "
            f"{outages.value[-1]:.2g} at max_P_db={most:g}. Allow more power, or add elements or diversity."
        )
    if outages.value[0] <= goal.target and grid[0] <= LEAST_P_DB:
        raise ParameterError(
            f"target={goal.target:g} is met at every power down to {grid[0]:g} dBW. Raise rho."
        )


def fewest_elements(goal: Goal, link: Link, most: int | None) -> int:
    """Bisect between a size that fails and one that passes."""
    failed, passed = _grow(goal, link, most)
    while M := _suitable(goal.scheme, link, (failed + passed + 1) // 2, failed, passed):
        failed, passed = (failed, M) if goal.is_met(link.at({"M": M})) else (M, passed)
    return passed


def _may_cancel(scheme: Scheme, link: Link) -> bool:
    """Whether further elements can raise the outage, as they do in a fixed pattern on a line of sight."""
    is_random_or_aligned = type(scheme).__module__.startswith("irs.schemes") and type(scheme) is not Fixed
    return not (link.has_uniform_phases or is_random_or_aligned)


def _grow(goal: Goal, link: Link, most: int | None) -> tuple[int, int]:
    """Enlarge the surface until it passes. Gives the last size that failed, or 0, and the one that passed."""
    failed, factor = 0, 1 if _may_cancel(goal.scheme, link) else 2
    while True:
        limit = most or (MAX_M_SIMULATED if goal.methods else MAX_M_EXACT)
        if not (M := _suitable(goal.scheme, link, factor * failed + 1, failed, limit + 1)):
            break
        if goal.is_met(link.at({"M": M})):
            return failed, M
        failed = M
    if not failed:  # no size suits, and the check says why
        SchemeGrid(goal.scheme, link.at({"M": limit})).check()
    raise OutOfReachError(
        f"target={goal.target:g} is out of reach: {type(goal.scheme).__name__} misses it with "
        f"M={failed}, the largest surface within max_M={limit}. Raise max_M or the power."
    )


def _suitable(scheme: Scheme, link: Link, guess: int, above: int, below: int) -> int | None:
    """A size between the two that suits the scheme and the fading: from the guess upwards, then down."""
    guess = min(guess, below - 1)
    for M in itertools.chain(range(max(guess, above + 1), below), range(guess - 1, above, -1)):
        with contextlib.suppress(ParameterError):
            sized = link.at({"M": M})
            sized.check()
            scheme.check(sized)
            return M
    return None
