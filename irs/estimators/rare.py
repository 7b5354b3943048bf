"""The one way into the estimators of rare outages: which of them suits a case, and running it."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from irs.estimators import conditional, monte_carlo, own_code, subset_rounds
from irs.estimators.parallel import blas
from irs.estimators.request import Outages, Request
from irs.estimators.rotations import Walks
from irs.estimators.splitting import Splitting
from irs.model.link import Link
from irs.schemes.base import Estimator, Scheme

RATES_IN_ONE_SPLITTING = 8


def choose(scheme: Scheme, link: Link, general: bool = False) -> tuple[Estimator, float]:
    """The sharpest estimator for a case, with its default rtol. A ``general`` one takes any sampler."""
    if link.realisations:  # plain trials reach all that a sample of channels can resolve
        return Estimator.PLAIN, 0.1
    if not general and scheme.has_own_estimator() and not link.departures():
        return scheme.tail_estimator(link)
    return Estimator.SUBSET, 0.1


def estimate(
    estimator: Estimator, scheme: Scheme, link: Link, rhos: Sequence[float], request: Request
) -> Outages:
    """The outages at each target rate in turn, and within it at each power."""
    if estimator is not Estimator.PLAIN:
        own_code.check([scheme], link)
    parts = []
    with blas.one_thread():
        for positive, rates in itertools.groupby(rhos, key=bool):
            if positive:
                parts += _ESTIMATORS[estimator](scheme, link, tuple(rates), request)
            else:  # no rate is below 0
                parts.append(Outages.exactly(np.zeros(len(link.snr))))
    return Outages.join(parts)


def _in_groups(rhos: tuple[float, ...], size: int) -> list[tuple[float, ...]]:
    return [rhos[start : start + size] for start in range(0, len(rhos), size)]


def _walks(scheme: Scheme, link: Link, rhos: tuple[float, ...], request: Request) -> list[Outages]:
    T = dict(scheme.items())["T"]
    groups = _in_groups(rhos, Walks.rates_at_once(link.M, T))
    return [conditional.estimate(Walks(link.M, T, some), scheme.snr(link), request) for some in groups]


def _splitting(scheme: Scheme, link: Link, rhos: tuple[float, ...], request: Request) -> list[Outages]:
    groups = _in_groups(rhos, RATES_IN_ONE_SPLITTING)
    return [conditional.estimate(Splitting(scheme, link, some), scheme.snr(link), request) for some in groups]


def _subset(scheme: Scheme, link: Link, rhos: tuple[float, ...], request: Request) -> list[Outages]:
    """Where outage is impossible, as it can be on a fixed channel, subset simulation has nothing to find.

    It then gives only a loose bound. Plain trials tighten that to the floor, if the budget allows.
    """
    parts, trials = [], 4 / request.floor
    for rho in rhos:
        found = subset_rounds.estimate(scheme, link, rho, request)
        blind = (found.interval.value == 0) & (found.interval.high > 10 * request.floor)
        if blind.any() and trials <= request.budget:
            counted = _count(scheme, link, rho, request, round(trials)).take(blind)
            found.put(blind, counted.interval, counted.evaluations, counted.converged)
        parts.append(found)
    return parts


def _plain(scheme: Scheme, link: Link, rhos: tuple[float, ...], request: Request) -> list[Outages]:
    """On a sample of channels, 20 trials for each leave little doubt but the sample's own."""
    trials = min(request.budget, max(20 * (link.realisations or 0), 20_000))
    return [_count(scheme, link, rho, request, max(trials, 2)) for rho in rhos]


def _count(scheme: Scheme, link: Link, rho: float, request: Request, trials: int) -> Outages:
    run = monte_carlo.Run([scheme], link, [rho], trials, request.seed)
    (tally,) = monte_carlo.tallies([run], request.pool, request.advance)
    outage = monte_carlo.outage(tally.outages[0, :, 0], trials, link)
    return Outages(
        outage, np.full(len(outage.value), trials), outage.high <= outage.value * (1 + request.rtol)
    )


_ESTIMATORS: dict[Estimator, Callable[[Scheme, Link, tuple[float, ...], Request], list[Outages]]] = {
    Estimator.WALKS: _walks,
    Estimator.SPLITTING: _splitting,
    Estimator.SUBSET: _subset,
    Estimator.PLAIN: _plain,
}
