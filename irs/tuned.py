"""Outage curves of the schemes that a comparison has tuned."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs import comparison, ends
from irs.estimators import block_rates, monte_carlo
from irs.estimators.parallel.pool import Pool, open_pool, progress
from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.values import Array, single
from irs.model.link import Link
from irs.results import LabelledSet, fixed
from irs.schemes.paid import Paid, Task
from irs.sweep import Grid, describe

TRIALS_IN_A_TASK = 2**13


@suggests_names
def simulate_tuned(
    table: xr.Dataset,
    link: Link,
    trials: int = 10**5,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """The outage of the schemes of a comparison at the link's powers, with the values in the table.

    Args:
        table: One point of what :func:`compare` returned, or some of its schemes.
        link: Its powers may be a list. On another link than the table's, the values are not tuned again.
        trials: Independent blocks at each power.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.

    Returns:
        ``outage``, ``outage_low`` and ``outage_high`` over ``scheme`` and ``P_db``, as from :func:`simulate`.
        They are NaN for a scheme that has no values in the table.
    """
    table = comparison.require_comparison(table, "simulate_tuned")
    trials, seed, grid = single("trials", trials), single("seed", seed), _one_point(table, link)
    (task,) = comparison.tasks_of(link, grid)
    schemes = [_scheme(table.sel(scheme=name), task.link) for name in table.scheme.values]
    counts = np.full((len(schemes), len(link.snr)), math.nan)
    with open_pool(workers, executor) as pool, progress(len(schemes), "schemes") as bar:
        for row, scheme in zip(counts, schemes, strict=True):
            if scheme:
                row[:] = _count(scheme, task, link.snr.tolist(), trials, seed, pool)
            bar.update()

    attrs = grid.attrs({"model": comparison.MODEL, "method": "simulation", "exact": 0})
    attrs |= {"trials": trials, "seed": seed}
    outage = monte_carlo.outage(counts, trials, link)
    variables = {
        name: (("scheme", "P_db"), np.where(np.isnan(counts), math.nan, values), describe(name) | attrs)
        for name, values in ends.named("outage", outage).items()
    }
    coords = {"scheme": table.scheme.values, "P_db": ("P_db", np.atleast_1d(link.P_db), describe("P_db"))}
    return LabelledSet(variables, coords, attrs)


def _one_point(table: xr.Dataset, link: Link) -> Grid:
    known = fixed(table)
    grid = comparison.grid_of(link, {name: known[name] for name in comparison.CONDITIONS if name in known})
    if lists := [*table.sizes.keys() - {"scheme"}, *grid.axes]:
        raise ParameterError(f"simulate_tuned takes one value of {lists[0]}, in the table and in the link.")
    if missing := {"block", "target", "rho", "feedback_cost"} - known.keys():
        raise ParameterError(f"The table has lost its attributes: {', '.join(sorted(missing))}.")
    return grid


def _scheme(row: xr.Dataset, link: Link) -> Paid | None:
    if np.isnan(row.data_pilots):
        return None
    kind = comparison.KINDS[row.scheme.item()]
    scheme = kind(**{name: single(name, row[name].item(), comparison.VALUES[name]) for name in kind.tunes})
    scheme.check(link)
    return scheme


def _count(scheme: Paid, task: Task, snrs: Sequence[float], trials: int, seed: int, pool: Pool) -> Array:
    """The trials are wholly independent here, and their seeds are none of the comparison's."""
    sizes = [min(TRIALS_IN_A_TASK, trials - start) for start in range(0, trials, TRIALS_IN_A_TASK)]
    seeds = np.random.SeedSequence(seed, spawn_key=(2,)).spawn(len(sizes))
    rarest = dataclasses.replace(
        task, target=10 / trials
    )  # that so many trials resolve, whatever the table's
    count = functools.partial(block_rates.count_outages, scheme, rarest, snrs, shared=False)
    tasks = (functools.partial(count, size, own) for size, own in zip(sizes, seeds, strict=True))
    return np.asarray(sum(pool.map(tasks)))
