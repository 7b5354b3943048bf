"""Small outages over a whole sweep. Every question that needs one comes through :func:`outages`."""

import contextlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from irs.estimators import rare
from irs.estimators.parallel.pool import open_pool, progress
from irs.estimators.request import Outages, Request
from irs.inputs.errors import NoFormulaError
from irs.inputs.values import Array, single
from irs.model.link import Link
from irs.questions.sweep import Point, SchemeGrid
from irs.schemes.base import Scheme

DEFAULT_FLOOR = 1e-30


class PrecisionWarning(UserWarning):
    """A result is less precise than was asked for, as its interval shows."""


@dataclass(frozen=True)
class Options:
    """The arguments that the public questions share. Without an ``rtol``, each estimator takes its own."""

    rtol: float | None
    seed: int
    workers: int | None
    executor: Any
    max_evaluations: int
    floor: float | None

    @classmethod
    def checked(
        cls,
        rtol: object,
        seed: object,
        workers: int | None,
        executor: Any,
        max_evaluations: object,
        floor: object,
    ) -> "Options":
        """From the values as a caller gave them."""
        return cls(
            None if rtol is None else single("rtol", rtol),
            single("seed", seed),
            workers,
            executor,
            single("max_evaluations", max_evaluations),
            None if floor is None else single("floor", floor),
        )


def outages(
    sweep: SchemeGrid,
    options: Options,
    use_formulas: bool = False,
    general: bool = False,
    quiet: bool = False,
) -> tuple[dict[str, Array], dict[str, Any]]:
    """The arrays ``outage``, its two ends, ``evaluations`` and ``converged``, and how they were found.

    Args:
        sweep: The scheme, the link and the target rates, which the caller has checked.
        options: When to stop, and where to compute.
        use_formulas: Take an exact formula wherever there is one.
        general: Pass over an estimator that knows the scheme, so that the result can check it.
        quiet: Give no warning of imprecise outages, since they are only a step of a search.
    """
    rhos, floor = np.atleast_1d(sweep.values["rho"]).tolist(), options.floor or DEFAULT_FLOOR
    arrays: dict[str, Array] = {}
    rtols: dict[str, float] = {}  # the widest of each estimator that was used
    with open_pool(options.workers, options.executor) as pool, progress(None, "evaluations") as bar:
        for point, scheme, link in sweep.runs("rho"):
            found = by_formula(scheme, link, rhos) if use_formulas else None
            if found is None:
                estimator, default_rtol = rare.choose(scheme, link, general)
                rtol = options.rtol or default_rtol
                request = Request(rtol, floor, options.max_evaluations, options.seed, pool, bar.update)
                found = rare.estimate(estimator, scheme, link, rhos, request)
                rtols[estimator] = max(rtol, rtols.get(estimator, 0))
            _store(sweep, arrays, point, rhos, found)
    arrays["evaluations"] = arrays["evaluations"].astype(np.int64)
    arrays["converged"] = arrays["converged"].astype(bool)
    if not rtols:
        return arrays, {"method": "exact", "exact": 1}

    attrs = {"method": ", ".join(rtols), "exact": 0, "rtol": max(rtols.values()), "seed": options.seed}
    attrs |= {"max_evaluations": options.max_evaluations, "floor": floor}
    imprecise = ~arrays["converged"] & (arrays["outage_high"] > (options.floor or 0))
    if imprecise.any() and not quiet:
        words = _shortfall(arrays["outage_high"], imprecise, max(rtols.values()), options, sweep.link)
        warnings.warn(words, PrecisionWarning, stacklevel=4)
    return arrays, attrs


def by_formula(scheme: Scheme, link: Link, rhos: list[float]) -> Outages | None:
    """The exact outages at each target rate in turn, if the scheme has a formula for this link."""
    if formula := scheme.formulas("outage").get("exact"):
        with contextlib.suppress(NoFormulaError):
            curves = [np.broadcast_to(np.squeeze(formula(scheme, link, rho)), link.snr.shape) for rho in rhos]
            return Outages.exactly(np.concatenate(curves, dtype=float))
    return None


def _store(
    sweep: SchemeGrid, arrays: dict[str, Array], point: Point, rhos: list[float], found: Outages
) -> None:
    rows = np.arange(len(found.evaluations)).reshape(len(rhos), -1)
    for rho, row in zip(rhos, rows, strict=True):
        part = found.take(row)
        costs = {"evaluations": part.evaluations, "converged": part.converged}
        sweep.store(arrays, point | {"rho": rho}, part.interval.named("outage") | costs)


def _shortfall(highs: Array, imprecise: Array, rtol: float, options: Options, link: Link) -> str:
    if link.realisations:
        limit, ways_out = f"a sample of {link.realisations:,} independent channels", ["use more channels"]
    else:
        limit, ways_out = f"max_evaluations={options.max_evaluations:,}", ["raise max_evaluations"]
        limit += f" and floor={options.floor or DEFAULT_FLOOR:g}"
    if options.floor is None:
        ways_out.append("give a floor below which you need only a bound")
    return (
        f"{imprecise.sum()} of {imprecise.size} outages, the largest of them at most "
        f"{highs[imprecise].max():.2g}, did not reach rtol={rtol:g} within {limit}. See their intervals, or "
        f"{', or '.join(ways_out)}. {link.why_worth_less()}"
    ).strip()
