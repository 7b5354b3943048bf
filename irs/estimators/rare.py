"""Repeating subset simulation until each outage is known well enough."""

import functools
import math
from collections.abc import Callable

import numpy as np

from irs.estimators import intervals, subset
from irs.estimators.execution import Pool
from irs.model.values import Array

FIRST_ROUND = 16
FIELDS = ("outage", "outage_low", "outage_high", "evaluations", "converged")


def estimate(
    problem: subset.Problem,
    targets: Array,
    floor: float,
    budget: int,
    seed: int,
    pool: Pool,
    advance: Callable[[int], object],
) -> dict[str, Array]:
    """The FIELDS at each target depth.

    Rounds of runs have fixed sizes, and each target stops at its own first good round, so its value depends
    neither on the workers nor on the other targets. A target that the floor or the budget puts out of reach
    gets 0, with the upper bound of the deepest rung that was reached.
    """
    result = {name: np.zeros(len(targets)) for name in FIELDS}
    if problem.rho == 0:  # no rate is negative
        return result | {"converged": np.ones(len(targets))}
    upfront, each = subset.cost(problem, 0)
    least, group = upfront + FIRST_ROUND * each, problem.runs_per_task
    limit = min(math.ceil(math.log(floor) / math.log(subset.SURVIVAL)) + 1, budget // int(least) - 1)
    if limit < 0:
        return result | {"outage_high": np.ones(len(targets))}
    (ladder,) = pool.map([functools.partial(subset.pilot, problem, targets.max(), limit + 1, seed)])
    reach = ladder.depths[limit] if len(ladder.depths) > limit else math.inf
    depths, position = np.unique(np.minimum(targets, reach), return_inverse=True)
    rungs = np.searchsorted(ladder.depths, depths)
    upfront, each = subset.cost(problem, rungs)
    affordable = (budget - upfront) // (each * group) * group

    found = {name: np.zeros(len(depths)) for name in FIELDS}
    runs, wanted, active = np.empty((len(depths), 0)), FIRST_ROUND, np.ones(len(depths), dtype=bool)
    while active.any():
        run = functools.partial(subset.replicate, problem, ladder, depths[active], seed)
        tasks = range(runs.shape[1] // group, min(wanted, affordable[active].max()) // group)
        runs = np.pad(runs, ((0, 0), (0, len(tasks) * group)))
        for task, values in zip(tasks, pool.map(functools.partial(run, i) for i in tasks), strict=True):
            runs[active, task * group : (task + 1) * group] = values
            advance(int(each[active].max()) * group)
        for i in np.nonzero(active)[0]:
            used = runs[i, : affordable[i]]
            value, low, high = _interval(used, problem.chains * len(used))
            good = high <= value * (1 + problem.rtol)
            spent = upfront[i] + each[i] * len(used)
            for name, entry in zip(FIELDS, (value, low, high, spent, good), strict=True):
                found[name][i] = entry
            active[i] = not good and value > 0 and high > floor and len(used) < affordable[i]
        wanted += max(8, group) * max(1, wanted // 48)

    result = {name: values[position] for name, values in found.items()}
    for name in ("outage", "outage_low", "converged"):
        result[name][targets > reach] = 0
    return result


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
