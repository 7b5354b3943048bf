"""The outage, the mean rate and the mean feedback of the schemes that a comparison has tuned."""

import dataclasses
import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from irs.estimators import intervals, monte_carlo
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import Pool, open_pool, progress
from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.values import Array, single
from irs.model.link import Link
from irs.model.source import Seed
from irs.paid import entrants
from irs.paid.blocks import batches
from irs.paid.entrants import Entrants
from irs.paid.plan import Frame, Plan, whole_plan
from irs.paid.protocol import Protocol
from irs.paid.table import CONDITIONS, grid_of, require_comparison, tasks_of, words_of
from irs.paid.task import Task
from irs.questions.sweep import Grid
from irs.results.labelled import vouch
from irs.results.meanings import meaning_of
from irs.results.origins import PAID
from irs.results.reading import fixed

TRIALS_IN_A_TASK = 2**13


class Sums(NamedTuple):
    """Over the blocks."""

    outages: Any
    rate: Any
    rate_squared: Any
    bits: Any
    bits_squared: Any


@suggests_names
def simulate_tuned(
    table: xr.Dataset,
    link: Link,
    trials: int = 10**5,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    schemes: Entrants = None,
) -> xr.Dataset:
    """The outage, rate and feedback of a comparison's schemes at the link's powers, with the table's values.

    The block, the drift and the costs are the table's. To try its values under others, change those, as in
    ``table.assign_coords(coherence=200)``.

    Args:
        table: One point of what :func:`compare` returned, or some of its schemes.
        link: Its powers may be a list. On another link than the table's, the values are not tuned again.
        trials: Independent blocks at each power.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.
        schemes: Your own protocols, as you gave them to :func:`compare`.

    Returns:
        ``outage``, ``rate`` and ``feedback_bits`` over ``scheme`` and ``P_db``, each with its interval. The
        rate is the mean over the blocks, net of all that was paid. The feedback is the mean that was really
        sent, with its repeats. They are NaN for a scheme that has no values in the table.
    """
    table = require_comparison(table, "simulate_tuned")
    trials, seed = single("trials", trials), single("seed", seed)
    own = entrants.by_name(schemes) if schemes else {}
    rows = [table.isel(scheme=i) for i in range(table.sizes["scheme"])]
    grids = [_one_point(row, link) for row in rows]
    plans = [_plan(row, next(tasks_of(link, grid)), own) for row, grid in zip(rows, grids, strict=True)]
    sums = np.full((len(plans), len(link.snr), len(Sums._fields)), math.nan)
    with open_pool(workers, executor) as pool, progress(len(plans), "schemes") as bar:
        for row, plan in zip(sums, plans, strict=True):
            if plan:
                row[:] = _in_tasks(plan, link.snr.tolist(), trials, seed, pool)
            bar.update()

    attrs = grids[0].attrs(
        {"model": PAID, "method": "simulation", "exact": 0, "trials": trials, "seed": seed}
    )
    coords = {"scheme": table.scheme.values, "P_db": ("P_db", np.atleast_1d(link.P_db), meaning_of("P_db"))}
    if len(set(blocks := [grid.values["block"] for grid in grids])) > 1:
        coords["block"] = "scheme", blocks, meaning_of("block")
        del attrs["block"]
    means, is_missing = _means(Sums(*np.moveaxis(sums, -1, 0)), trials, link), np.isnan(sums[..., 0])
    variables = {
        name: (("scheme", "P_db"), np.where(is_missing, math.nan, values), meaning_of(name) | attrs)
        for quantity, interval in means.items()
        for name, values in interval.named(quantity).items()
    }
    return vouch(xr.Dataset(variables, coords, attrs))


def _one_point(row: xr.Dataset, link: Link) -> Grid:
    known = fixed(row)
    grid = grid_of(link, {name: known[name] for name in CONDITIONS if name in known})
    if lists := [*row.sizes, *grid.axes]:
        raise ParameterError(f"simulate_tuned takes one value of {lists[0]}, in the table and in the link.")
    if missing := {"block", "target", "rho", "feedback_cost"} - known.keys():
        raise ParameterError(f"The table has lost its attributes: {', '.join(sorted(missing))}.")
    return grid


def _plan(row: xr.Dataset, task: Task, own: Mapping[str, Protocol]) -> Plan | None:
    if np.isnan(row.data_pilots):
        return None
    name = row.scheme.item()
    protocol = own.get(name) or entrants.ours(name, words_of(row, "protocol"))
    stored = {"state": 1} | {name: row[name].item() for name in row.variables}  # 1.2.0 stored no state
    if lost := entrants.numbers(protocol).keys() - stored.keys():
        raise ParameterError(f"The table has no value of {min(lost)} for {name}.")
    values = {field: stored[field] for field in entrants.numbers(protocol)}
    protocol = dataclasses.replace(protocol, **values)
    protocol.check(task.link)
    frame = Frame(*(int(row[field].fillna(1)) if field in row else 1 for field in Frame._fields))
    return whole_plan(protocol, frame, dataclasses.replace(task, max_feedback_bits=math.inf))


def _in_tasks(plan: Plan, snrs: Sequence[float], trials: int, seed: int, pool: Pool) -> Array:
    """The trials share nothing, and their seeds are none of the comparison's."""
    sizes = [min(TRIALS_IN_A_TASK, trials - start) for start in range(0, trials, TRIALS_IN_A_TASK)]
    seeds = Seed(seed, spawn_key=(2,)).spawn(len(sizes))
    add_up = functools.partial(_add_up, plan, snrs, 10 / trials)
    tasks = (functools.partial(add_up, size, own) for size, own in zip(sizes, seeds, strict=True))
    return np.asarray(sum(pool.map(tasks)))


def _add_up(plan: Plan, snrs: Sequence[float], rarest: float, trials: int, seed: Seed) -> Array:
    """The sums over so many blocks, with a row for each SNR."""
    totals = np.zeros((len(snrs), len(Sums._fields)))
    for blocks in batches(plan.task, trials, seed, rarest, share=False):
        for total, snr in zip(totals, snrs, strict=True):
            outcome = plan.run(blocks, snr)
            rates = plan.rates(blocks, snr, outcome).astype(float)
            bits = np.full(blocks.trials, outcome.bits, float)
            total += Sums(np.sum(rates < plan.task.rho), rates.sum(), rates @ rates, bits.sum(), bits @ bits)
    return totals


def _means(sums: Sums, trials: int, link: Link) -> dict[str, Interval]:
    def mean(total: Array, squares: Array) -> Interval:
        variance = squares / trials - (total / trials) ** 2
        return intervals.mean(total / trials, variance, intervals.worth(trials, link.realisations))

    return {
        "outage": monte_carlo.outage(sums.outages, trials, link),
        "rate": mean(sums.rate, sums.rate_squared),
        "feedback_bits": mean(sums.bits, sums.bits_squared),
    }
