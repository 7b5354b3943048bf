"""The questions that simulation answers, over a whole sweep."""

import dataclasses
import itertools
import warnings
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators import footprint, intervals, monte_carlo, rare, subset
from irs.estimators.execution import open_pool, progress
from irs.metrics import PAPER_POWER
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.model.values import Array, Swept, single, suggests_names
from irs.schemes.base import Scheme
from irs.sweep import Point, Sweep

DEFAULT_FLOOR = 1e-30
ENDS = ("", "_low", "_high")


class PrecisionWarning(UserWarning):
    """A rare-event estimate stopped short of the precision that was asked for."""


@suggests_names
def simulate(
    scheme: Scheme,
    link: Link,
    rho: Swept = 1,
    trials: int = 10**6,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    power: PowerModel = PAPER_POWER,
) -> xr.Dataset:
    """Draw every element's channel and run the protocol, ``trials`` times at each point of the sweep.

    All points use the same seed, so their errors are correlated. The values depend neither on the workers
    nor on the other points.

    Args:
        scheme: The scheme.
        link: The link.
        rho: Target rate in bit/s/Hz.
        trials: Independent blocks at each point.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.
        power: The power budget for the energy efficiency.

    Returns:
        ``outage``, ``rate``, ``energy_efficiency`` and ``snr``, and for ATD ``feedback_bits``, each with
        the ends ``_low`` and ``_high`` of its 95 % interval. ``snr`` is linear, and is that of the setting
        kept after training. An ``outage`` of 0 means that none was seen: quote ``outage_high`` as a bound.
    """
    trials, seed = single("trials", trials), single("seed", seed)
    sweep = Sweep(scheme, link, power, rho=rho)
    sweep.check()
    rhos, budget = np.atleast_1d(sweep.values["rho"]).tolist(), dict(power.items())
    variants = list(sweep.points(scheme.shares_draws))
    cases = list(sweep.cases("P_db", "rho", *budget, *scheme.shares_draws))
    runs = [monte_carlo.Run([one.at(v) for v in variants], at, rhos, trials, seed) for _, one, at in cases]
    arrays: dict[str, Array] = {}

    def store(name: str, point: Point, estimate: tuple[Array, Array, Array]) -> None:
        for end, values in zip(ENDS, estimate, strict=True):
            sweep.store(arrays, name + end, point, values)

    with open_pool(workers, executor) as pool, progress(trials * len(runs), "trials") as bar:
        tallies = pool.map(task for run in runs for task in run.tasks())
        for (case, _, _), run in zip(cases, runs, strict=True):
            total = np.array(0.0)
            for size in run.task_trials():
                total = total + next(tallies)
                bar.update(size)
            for variant, one, tally in zip(variants, run.variants, total, strict=True):
                for rest in sweep.points(["rho", *budget]):
                    point = case | variant | rest
                    outages = tally[:, monte_carlo.OUTAGES + rhos.index(sweep.get("rho", point))]
                    store("outage", point, intervals.proportion(outages, trials))
                    means = monte_carlo.summarise(tally, trials, one, run.link, power.at(point))
                    for name, estimate in means.items():
                        store(name, point, estimate)
    return sweep.dataset(arrays, {"method": "simulation", "exact": 0, "trials": trials, "seed": seed})


@suggests_names
def simulate_rare(
    scheme: Scheme,
    link: Link,
    rho: Swept = 1,
    rtol: float = 0.1,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    max_evaluations: int = 10**7,
    floor: float | None = None,
) -> xr.Dataset:
    """Estimate outages far too small for :func:`simulate`, by subset simulation on the same sampler.

    One run serves every power, unless the scheme's outage need not be monotone in power.

    Args:
        scheme: The scheme.
        link: The link.
        rho: Target rate in bit/s/Hz.
        rtol: Stop when the 95 % interval is within this share of the estimate.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.
        max_evaluations: Budget of sampler evaluations for one point.
        floor: Give only a bound, and no warning, for outages well below this one.

    Returns:
        ``outage``, ``outage_low``, ``outage_high``, ``evaluations`` and ``converged``. The evaluations of
        the powers of one run overlap, so its cost is their largest. ``converged`` is false, with a
        :class:`PrecisionWarning`, where the interval is wider than ``rtol``. An ``outage`` of 0 was out of
        reach: quote ``outage_high`` as a bound.
    """
    rtol, seed, budget = (
        single("rtol", rtol),
        single("seed", seed),
        single("max_evaluations", max_evaluations),
    )
    lowest = DEFAULT_FLOOR if floor is None else single("floor", floor)
    sweep = Sweep(scheme, link, rho=rho)
    sweep.check()
    arrays: dict[str, Array] = {}
    with open_pool(workers, executor) as pool, progress(None, "evaluations") as bar:
        for point, one, at in sweep.cases("P_db"):
            footprint.measure(one, at)
            problem, snrs = subset.Problem(one, at, sweep.get("rho", point), rtol), one.snr(at).tolist()
            if one.monotone(problem.rho):
                jobs = [(problem, np.array(list(map(np.log, snrs))))]
            else:
                jobs = [(dataclasses.replace(problem, snr=snr), np.zeros(1)) for snr in snrs]
            found = [rare.estimate(*job, lowest, budget, seed, pool, bar.update) for job in jobs]
            for name in rare.FIELDS:
                sweep.store(arrays, name, point, list(itertools.chain(*(part[name] for part in found))))
    arrays["evaluations"] = arrays["evaluations"].astype(np.int64)
    arrays["converged"] = arrays["converged"].astype(bool)
    short = ~arrays["converged"] & (arrays["outage_high"] > (floor is not None) * lowest)
    if short.any():
        warnings.warn(
            f"{short.sum()} of {short.size} outages did not reach rtol={rtol:g} within max_evaluations="
            f"{budget:,} and floor={lowest:g}. See 'converged' and the intervals, or raise the budget.",
            PrecisionWarning,
            stacklevel=3,
        )
    attrs = {"method": "subset simulation", "exact": 0, "rtol": rtol, "seed": seed, "max_evaluations": budget}
    return sweep.dataset(arrays, attrs | {"floor": lowest})
