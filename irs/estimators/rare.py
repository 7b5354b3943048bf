"""Repeating subset simulation until each outage is known well enough."""

import dataclasses
import functools
import math

import numpy as np

from irs.estimators import footprint, intervals, subset
from irs.estimators.effort import Effort, Found
from irs.model.link import Link
from irs.model.values import Array
from irs.schemes.base import Scheme

FIRST_ROUND = 16
COARSE = 0.15  # below this rtol there are so many runs that stopping biases their mean by under 1 %


def estimate(scheme: Scheme, link: Link, rho: float, effort: Effort) -> Found:
    """The outage at each power of the link, from one ladder if it falls with the power in every trial."""
    footprint.measure(scheme, link)
    problem, snrs = subset.Problem(scheme, link, rho, effort.rtol), scheme.snr(link).tolist()
    if scheme.monotone(rho):
        return _descend(problem, np.array(list(map(math.log, snrs))), effort)
    return Found.join([_descend(dataclasses.replace(problem, snr=snr), np.zeros(1), effort) for snr in snrs])


def _descend(problem: subset.Problem, targets: Array, effort: Effort) -> Found:
    """Lay a ladder, and estimate the targets that it reaches.

    A target that the floor or the budget puts out of reach gets 0, with the upper bound of the deepest rung.
    """
    upfront, each = subset.cost(problem, 0)
    to_floor = math.ceil(math.log(effort.floor) / math.log(subset.SURVIVAL)) + 1
    rungs = min(to_floor, effort.budget // int(upfront + FIRST_ROUND * each) - 1)
    if rungs < 0:
        return Found.nothing(len(targets))
    (ladder,) = effort.pool.map(
        [functools.partial(subset.pilot, problem, targets.max(), rungs + 1, effort.seed)]
    )
    reach = ladder.depths[rungs] if len(ladder.depths) > rungs else math.inf
    depths, position = np.unique(np.minimum(targets, reach), return_inverse=True)
    found = Found(*(column[position] for column in vars(_repeat(problem, ladder, depths, effort)).values()))
    for column in (found.outage, found.outage_low, found.converged):
        column[targets > reach] = 0
    return found


def _repeat(problem: subset.Problem, ladder: subset.Ladder, depths: Array, effort: Effort) -> Found:
    """Add rounds of runs until every depth is known well enough.

    The rounds have fixed sizes, and each depth stops at its own first good one. So its value depends neither
    on the workers nor on the other depths.

    A few runs that lack a rare large value look good early, so their mean would be low. At a coarse rtol
    they only scout: the estimate comes from at least half as many again, all fresh.
    """
    upfront, each = subset.cost(problem, np.searchsorted(ladder.depths, depths))
    group = problem.runs_per_task
    affordable = (effort.budget - upfront) // (each * group) * group
    found, active = Found.nothing(len(depths)), np.ones(len(depths), dtype=bool)
    runs, wanted = np.empty((len(depths), 0)), FIRST_ROUND
    scouts = np.zeros(len(depths), dtype=int)
    while active.any():
        run = functools.partial(subset.replicate, problem, ladder, depths[active], effort.seed)
        tasks = range(runs.shape[1] // group, min(wanted, affordable[active].max()) // group)
        runs = np.pad(runs, ((0, 0), (0, len(tasks) * group)))
        for task, values in zip(
            tasks, effort.pool.map(functools.partial(run, i) for i in tasks), strict=True
        ):
            runs[active, task * group : (task + 1) * group] = values
            effort.advance(int(each[active].max()) * group)
        for i in np.nonzero(active)[0].tolist():
            made = min(runs.shape[1], affordable[i])
            used = runs[i, scouts[i] : made]
            value, low, high = _interval(used, problem.chains * len(used))
            good = high <= value * (1 + effort.rtol)
            found.put(i, value, low, high, upfront[i] + each[i] * made, good)
            if good and not scouts[i] and effort.rtol >= COARSE and 4 * made <= affordable[i]:
                scouts[i] = made
            open_ended = not good and value > 0 and high > effort.floor
            active[i] = (open_ended or made < 2.5 * scouts[i]) and made < affordable[i]
        wanted += max(8, group) * max(1, wanted // 48)
    return found


def _interval(runs: Array, trials: int) -> tuple[float, float, float]:
    """The mean of the runs, with Student's interval on a log scale.

    Their law leans to the right, and a sample that lacks its rare large values looks both low and tight. So
    the upper end also allows for one more run as large as the largest.
    """
    value = float(runs.mean())
    if runs.min() == runs.max():  # no spread, so fall back on the independent trials that they began with
        _, low, high = intervals.proportion(np.array(value * trials), trials)
        return value, float(low), float(high)
    half = float(intervals.half_width(float(np.var(runs / value)), len(runs)))
    unseen = (runs.max() / value - 1) / len(runs)
    return value, value * math.exp(-half), min(value * math.exp(half + unseen), 1.0)
