"""The questions that simulation answers, over a whole sweep."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators import correlation, monte_carlo
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import open_pool, progress
from irs.inputs.errors import require_known, suggests_names
from irs.inputs.parameters import within
from irs.inputs.values import Array, Swept, single
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.questions import tail
from irs.questions.metrics import PAPER_POWER
from irs.questions.sweep import Point, SchemeGrid
from irs.schemes.base import Scheme
from irs.schemes.rrc import RRC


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
    sweep = SchemeGrid(scheme, link, power, rho=rho)
    sweep.check()
    rhos, variants = np.atleast_1d(sweep.values["rho"]).tolist(), list(sweep.points(scheme.shares_draws))
    cases = list(sweep.runs("rho", *dict(power.items()), *scheme.shares_draws))
    runs = [
        monte_carlo.Run([within(one, v) for v in variants], at, rhos, trials, seed) for _, one, at in cases
    ]
    arrays: dict[str, Array] = {}
    with open_pool(workers, executor) as pool, progress(trials * len(runs), "trials") as bar:
        tallies = monte_carlo.tallies(runs, pool, bar.update)
        for (case, _, _), run, tally in zip(cases, runs, tallies, strict=True):
            for point, estimates in _read(sweep, run, tally, power):
                for name, interval in estimates.items():
                    sweep.store(arrays, case | point, interval.named(name))
    return sweep.dataset(arrays, {"method": "simulation", "exact": 0, "trials": trials, "seed": seed})


def _read(
    sweep: SchemeGrid, run: monte_carlo.Run, tally: monte_carlo.Tally, power: PowerModel
) -> Iterator[tuple[Point, dict[str, Interval]]]:
    """Each point that shares the draws of one run, with its estimates."""
    for i, variant in enumerate(sweep.points(sweep.scheme.shares_draws)):
        for point in sweep.points(["rho", *dict(power.items())]):
            counts = tally.outages[i, :, run.rhos.index(sweep.get("rho", point))]
            means = monte_carlo.summarise(
                tally.sums[i], run.trials, run.variants[i], run.link, within(power, point)
            )
            yield variant | point, {"outage": monte_carlo.outage(counts, run.trials, run.link)} | means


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

    RRC and OBF get the estimators of :func:`outage`, on most independent fading. A sample of your
    own channels gets plain simulation, which reaches all that the sample can resolve. Everything else gets
    subset simulation on the scheme's sampler. One run serves every power, unless the scheme's outage need
    not be monotone in power.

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
    if method is not None:
        require_known([str(method)], ["subset"], "simulate_rare", kind="method")
    options = tail.Options.checked(single("rtol", rtol), seed, workers, executor, max_evaluations, floor)
    sweep = SchemeGrid(scheme, link, rho=rho)
    sweep.check()
    return sweep.dataset(*tail.outages(sweep, options, general=method == "subset"))


@suggests_names
def simulate_correlation(M: Swept, trials: int = 10**6, seed: int = 0) -> xr.Dataset:
    """The correlation of the gains of two random settings of one channel, in the paper's model.

    Returns:
        ``zeta`` over ``M``, with the ends ``zeta_low`` and ``zeta_high`` of its 95 % interval.
    """
    trials, seed = single("trials", trials), single("seed", seed)
    sweep = SchemeGrid(RRC(T=2), Link(M))
    arrays: dict[str, Array] = {}
    for point, scheme, link in sweep.cases():
        sweep.store(arrays, point, correlation.estimate(scheme, link, trials, seed).named("zeta"))
    return sweep.dataset(arrays, {"method": "simulation", "exact": 0, "trials": trials, "seed": seed})
