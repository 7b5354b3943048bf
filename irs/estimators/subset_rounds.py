"""Repeating subset simulation until each outage is known well enough."""

import dataclasses
import functools
import math

import numpy as np

from irs.estimators import descent, dry_run, intervals, subset
from irs.estimators.intervals import Interval
from irs.estimators.request import Outages, Request
from irs.inputs.values import Array
from irs.model.channel import draw_paths
from irs.model.link import Link
from irs.model.source import Seed, child
from irs.schemes.base import Scheme

FIRST_ROUND = 16
COARSE = 0.15  # below this rtol there are so many runs that stopping biases their mean by under 1 %


def estimate(scheme: Scheme, link: Link, rho: float, request: Request) -> Outages:
    """The outage at each power of the link, from one schedule if it falls with the power in every trial."""
    dry_run.count(scheme, link)
    if ways := scheme.ways_to_fail(link):
        return _by_ways(ways, link, rho, request)
    problem, snrs = subset.Problem(scheme, link, rho, request.rtol), scheme.snr(link).tolist()
    if scheme.monotone(rho):
        return _descend(problem, np.array(list(map(math.log, snrs))), request)
    return Outages.join(
        [_descend(dataclasses.replace(problem, snr=snr), np.zeros(1), request) for snr in snrs]
    )


def _by_ways(ways: list[descent.Scores], link: Link, rho: float, request: Request) -> Outages:
    """At one power, for a scheme that fails in several ways. A run adds up one descent for each."""
    runs: list[float] = []
    found, spent, chains = Outages.unknown(1), 0, 500
    down = descent.Descent(functools.partial(draw_paths, link), rho, request.floor, chains, float)
    while not found.converged[0] and spent < request.budget:
        seeds = (Seed(request.seed, spawn_key=(n,)) for n in range(len(runs), int(1.4 * len(runs)) + 8))
        for probability in request.pool.map(functools.partial(_all_ways, ways, down, seed) for seed in seeds):
            runs.append(probability)
            levels = 2 - math.log10(max(probability, request.floor))
            request.advance(evaluations := round(len(ways) * levels * descent.STEPS * chains))
            spent += evaluations
        if not any(runs):
            found.put(0, Interval(0, 0, request.floor), spent, False)
            break
        interval = _interval(np.array(runs), descent.STEPS * chains * len(runs))
        found.put(0, interval, spent, _is_good(interval, request))
    return found


def _all_ways(ways: list[descent.Scores], run: descent.Descent, seed: Seed) -> float:
    """A way that is a thousand times rarer than those before it is not followed further."""
    total = 0.0
    for number, scores in enumerate(ways):
        total += dataclasses.replace(run, floor=max(run.floor, total / 1000)).probability(
            scores, child(seed, number)
        )
    return total


def _descend(problem: subset.Problem, targets: Array, request: Request) -> Outages:
    """Fix the levels, and estimate the targets that they reach.

    A target that the floor or the budget puts out of reach gets 0, with the upper bound of the deepest level.
    """
    upfront, each = subset.cost(problem, 0)
    to_floor = math.ceil(math.log(request.floor) / math.log(subset.SURVIVAL)) + 1
    levels = min(to_floor, request.budget // int(upfront + FIRST_ROUND * each) - 1)
    if levels < 0:
        return Outages.unknown(len(targets))
    (schedule,) = request.pool.map(
        [functools.partial(subset.pilot, problem, targets.max(), levels + 1, request.seed)]
    )
    reach = schedule.depths[levels] if len(schedule.depths) > levels else math.inf
    depths, position = np.unique(np.minimum(targets, reach), return_inverse=True)
    found = _repeat(problem, schedule, depths, request).take(position)
    for column in (found.interval.value, found.interval.low, found.converged):
        column[targets > reach] = 0
    return found


@dataclasses.dataclass
class _Target:
    """One depth: what its runs cost, how many the budget affords, and those made so far.

    A few runs that lack a rare large value look good early, so their mean would be low. At a coarse rtol
    they only scout: the estimate comes from at least half as many again, all fresh.
    """

    depth: float
    upfront: int
    each: int
    affordable: int
    runs: list[float] = dataclasses.field(default_factory=list)
    scouts: int = 0

    @property
    def made(self) -> int:
        """The runs that count, since a round may add more than the budget affords."""
        return min(len(self.runs), self.affordable)

    @property
    def evaluations(self) -> int:
        return self.upfront + self.each * self.made

    def interval(self, chains: int) -> Interval:
        used = np.array(self.runs[self.scouts : self.made])
        return _interval(used, chains * len(used))

    def goes_on(self, interval: Interval, request: Request) -> bool:
        """Whether another round is due. The first good round may turn its runs into scouts."""
        good = _is_good(interval, request)
        if good and not self.scouts and request.rtol >= COARSE and 4 * self.made <= self.affordable:
            self.scouts = self.made
        too_wide = not good and interval.value > 0 and interval.high > request.floor
        too_few_fresh = self.made < 2.5 * self.scouts
        return bool(too_wide or too_few_fresh) and self.made < self.affordable


def _is_good(interval: Interval, request: Request) -> bool:
    return bool(interval.high <= interval.value * (1 + request.rtol))


def _repeat(problem: subset.Problem, schedule: subset.Schedule, depths: Array, request: Request) -> Outages:
    """Add rounds of runs until every depth is known well enough.

    The rounds have fixed sizes, and each depth stops at its own first good one. So its value depends neither
    on the workers nor on the other depths.
    """
    upfront, each = subset.cost(problem, np.searchsorted(schedule.depths, depths))
    group = problem.runs_per_task
    affordable = (request.budget - upfront) // (each * group) * group
    active = dict(enumerate(map(_Target, depths, upfront, each, affordable)))
    found, wanted = Outages.unknown(len(depths)), FIRST_ROUND
    while active:
        _add_runs(problem, schedule, list(active.values()), wanted, request)
        for i, target in list(active.items()):
            interval = target.interval(problem.chains)
            found.put(i, interval, target.evaluations, _is_good(interval, request))
            if not target.goes_on(interval, request):
                del active[i]
        wanted += max(8, group) * max(1, wanted // 48)
    return found


def _add_runs(
    problem: subset.Problem, schedule: subset.Schedule, targets: list[_Target], wanted: int, request: Request
) -> None:
    """Bring the targets up to so many runs. One run serves them all."""
    group, depths = problem.runs_per_task, np.array([target.depth for target in targets])
    tasks = range(len(targets[0].runs) // group, min(wanted, max(t.affordable for t in targets)) // group)
    run = functools.partial(subset.replicate, problem, schedule, depths, request.seed)
    for values in request.pool.map(functools.partial(run, task) for task in tasks):
        for target, row in zip(targets, values, strict=True):
            target.runs.extend(row)
        request.advance(int(max(target.each for target in targets)) * group)


def _interval(runs: Array, trials: int) -> Interval:
    """The mean of the runs, with Student's interval on a log scale.

    Their distribution leans to the right, and a sample that lacks its rare large values looks both low and
    tight. So the upper end also allows for one more run as large as the largest.
    """
    value = float(runs.mean())
    if runs.min() == runs.max():  # no spread, so fall back on the independent trials that they began with
        _, low, high = intervals.proportion(np.array(value * trials), trials)
        return Interval(value, float(low), float(high))
    half = float(intervals.half_width(float(np.var(runs / value)), len(runs)))
    unseen = (runs.max() / value - 1) / len(runs)
    return Interval(value, value * math.exp(-half), min(value * math.exp(half + unseen), 1.0))
