"""The questions that simulation answers, over a whole sweep."""

from typing import Any

import numpy as np
import xarray as xr

from irs import tail
from irs.estimators import monte_carlo
from irs.estimators.execution import open_pool, progress
from irs.metrics import PAPER_POWER
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.model.values import Array, Swept, require_known, single, suggests_names
from irs.schemes.base import Scheme
from irs.sweep import Point, Sweep
from irs.tail import PrecisionWarning as PrecisionWarning

ENDS = ("", "_low", "_high")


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
                    store("outage", point, monte_carlo.outage(outages, trials, run.link))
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
    method: str | None = None,
) -> xr.Dataset:
    """Estimate outages far too small for :func:`simulate`, on any channel.

    RRC and OBF on the paper's channel get the estimators of :func:`outage`. A sample of your own channels
    gets plain simulation, which reaches all that the sample can vouch for. Everything else gets subset
    simulation on the scheme's sampler. One run serves every power, unless the scheme's outage need not be
    monotone in power.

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
        method: ``"subset"`` asks for subset simulation in any case, as an independent check.

    Returns:
        ``outage``, ``outage_low``, ``outage_high``, ``evaluations`` and ``converged``. The evaluations of
        the powers of one run overlap, so its cost is their largest. ``converged`` is false, with a
        :class:`PrecisionWarning`, where the interval is wider than ``rtol``. An ``outage`` of 0 was out of
        reach: quote ``outage_high`` as a bound.
    """
    rtol = single("rtol", rtol)
    if method is not None:
        require_known([str(method)], ["subset"], "simulate_rare", kind="method")
    sweep = Sweep(scheme, link, rho=rho)
    sweep.check()
    request = tail.Request(seed, workers, executor, max_evaluations, floor)
    return sweep.dataset(
        *request.run(
            sweep,
            lambda one, at: (tail.SUBSET if method and not at.realisations else tail.sharpest(one, at), rtol),
        )
    )
