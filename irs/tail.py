"""Small outages over a whole sweep, each by the sharpest estimator that its scheme declares."""

import contextlib
import itertools
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs.estimators import blas, conditional, contract, monte_carlo, rare
from irs.estimators.effort import Effort, Found
from irs.estimators.execution import open_pool, progress
from irs.estimators.rotations import Walks
from irs.estimators.splitting import Splitting
from irs.model.link import Link
from irs.model.values import Array, single
from irs.schemes.base import NoFormulaError, Scheme
from irs.sweep import Sweep

DEFAULT_FLOOR = 1e-30
SUBSET = "subset simulation"


class PrecisionWarning(UserWarning):
    """A result is less precise than was asked for."""


def sharpest(scheme: Scheme, link: Link) -> tuple[str, float]:
    """The estimator that a scheme names for this link, with its default rtol.

    Without one it is subset simulation, which takes any sampler on any channel, or plain simulation on a
    sample of channels.
    """
    for formula in scheme.formulas("estimator").values():
        with contextlib.suppress(NoFormulaError):
            name, rtol = formula(scheme, link)
            return name, rtol
    return "simulation" if link.realisations else SUBSET, 0.1


@dataclass(frozen=True)
class Request:
    """The arguments that the public questions share, as the caller gave them."""

    seed: int
    workers: int | None
    executor: Any
    max_evaluations: int
    floor: float | None

    def run(
        self, sweep: Sweep, choose: Callable[[Scheme, Link], tuple[str, float] | Array]
    ) -> tuple[dict[str, Array], dict[str, Any]]:
        """The fields of :class:`Found` over the sweep, and the attributes that say how they were found.

        ``choose`` gives an estimator and its rtol for a scheme and a link, or else their exact outages,
        with a row for each target rate.
        """
        seed, budget = single("seed", self.seed), single("max_evaluations", self.max_evaluations)
        floor = DEFAULT_FLOOR if self.floor is None else single("floor", self.floor)
        cases, rhos = list(sweep.cases("P_db", "rho")), np.atleast_1d(sweep.values["rho"]).tolist()
        choices = [choose(one, at) for _, one, at in cases]  # first, so that a refusal wastes no work
        arrays: dict[str, Array] = {}
        with open_pool(self.workers, self.executor) as pool, progress(None, "evaluations") as bar:
            for (point, one, at), choice in zip(cases, choices, strict=True):
                if isinstance(choice, tuple):
                    effort = Effort(choice[1], floor, budget, seed, pool, bar.update)
                    found = _estimate(choice[0], one, at, rhos, effort)
                else:
                    found = Found.exactly(choice.ravel())
                for name, values in vars(found).items():
                    for rho, row in zip(rhos, values.reshape(len(rhos), -1), strict=True):
                        sweep.store(arrays, name, point | {"rho": rho}, row)
        arrays["evaluations"] = arrays["evaluations"].astype(np.int64)
        arrays["converged"] = arrays["converged"].astype(bool)

        names, rtols = zip(*(choice for choice in choices if isinstance(choice, tuple)), strict=True)
        short = ~arrays["converged"] & (arrays["outage_high"] > (self.floor is not None) * floor)
        rows = sweep.link.realisations
        limit = (
            f"a sample of {rows:,} channels" if rows else f"max_evaluations={budget:,} and floor={floor:g}"
        )
        if short.any():
            warnings.warn(
                f"{short.sum()} of {short.size} outages, the largest of them at most "
                f"{arrays['outage_high'][short].max():.2g}, did not reach rtol={max(rtols):g} within "
                f"{limit}. See their intervals, or give a floor below which you need only a bound.",
                PrecisionWarning,
                stacklevel=4,
            )
        attrs = {"method": ", ".join(dict.fromkeys(names)), "exact": 0, "rtol": max(rtols), "seed": seed}
        return arrays, attrs | {"max_evaluations": budget, "floor": floor}


def _estimate(name: str, scheme: Any, link: Link, rhos: list[float], effort: Effort) -> Found:
    """The outages at each target rate in turn, and within it at each power."""
    if name != "simulation":
        contract.check([scheme], link, steered=True)
    snrs, parts = scheme.snr(link), []
    with blas.one_thread():
        for positive, rates in itertools.groupby(rhos, key=bool):
            if not positive:  # no rate is negative
                parts.append(Found.exactly(np.zeros(len(snrs))))
            elif name == "walks":
                parts += [conditional.estimate(Walks(link.M, scheme.T, rho), snrs, effort) for rho in rates]
            elif name == "splitting":
                while some := tuple(itertools.islice(rates, 8)):
                    parts.append(conditional.estimate(Splitting(scheme, link, some), snrs, effort))
            elif name == "simulation":
                # On a sample of channels, 20 trials for each leave little doubt but the sample's own.
                trials = min(effort.budget, max(20 * (link.realisations or 0), 20_000))
                parts += [_count(scheme, link, rho, effort, max(trials, 2)) for rho in rates]
            else:
                parts += [_subset(scheme, link, rho, effort) for rho in rates]
    return Found.join(parts)


def _subset(scheme: Scheme, link: Link, rho: float, effort: Effort) -> Found:
    """Where outage is impossible, as it can be on a fixed channel, a ladder has nothing to descend.

    It then gives only a loose bound. Plain trials tighten that to the floor, if the budget allows.
    """
    found, trials = rare.estimate(scheme, link, rho, effort), 4 / effort.floor
    blind = (found.outage == 0) & (found.outage_high > 10 * effort.floor)
    if blind.any() and trials <= effort.budget:
        counted = _count(scheme, link, rho, effort, round(trials))
        found.put(blind, *(column[blind] for column in vars(counted).values()))
    return found


def _count(scheme: Scheme, link: Link, rho: float, effort: Effort, trials: int) -> Found:
    run = monte_carlo.Run([scheme], link, [rho], trials, effort.seed)
    (tally,) = monte_carlo.tallies([run], effort.pool, effort.advance)
    value, low, high = monte_carlo.outage(tally[0, :, monte_carlo.OUTAGES], trials, link)
    return Found(value, low, high, np.full(len(value), trials), high <= value * (1 + effort.rtol))
