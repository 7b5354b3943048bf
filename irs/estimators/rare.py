"""The one way into the estimators of rare outages: which of them suits a case, and running it."""

import itertools
from collections.abc import Callable, Sequence

import numpy as np

from irs.distributions import amplitude
from irs.distributions.amplitude import Amplitude
from irs.estimators import conditional, monte_carlo, own_code, subset_rounds
from irs.estimators.parallel import blas
from irs.estimators.request import Outages, Request
from irs.estimators.rotations import Walks
from irs.estimators.sight import Remainders
from irs.estimators.splitting import Splitting
from irs.inputs.errors import NoFormulaError
from irs.model.link import Link
from irs.schemes import gains
from irs.schemes.base import Estimator, Scheme

RATES_IN_ONE_SPLITTING = 8
LEAST_SPREAD = 0.1  # of the amplitudes, as at K = 17 dB. Steadier ones hardly have weak multiples to weigh.
FEWEST_ELEMENTS = 4  # fewer can cancel under all rotations at once, which is tuned only for Rayleigh fading


def choose(scheme: Scheme, link: Link, general: bool = False) -> tuple[Estimator, float]:
    """The sharpest estimator for a case, with its default rtol. A ``general`` one takes any sampler."""
    if link.realisations:  # plain trials reach all that a sample of channels can resolve
        return Estimator.PLAIN, 0.1
    if not general and scheme.has_own_estimator():
        estimator, rtol = scheme.tail_estimator(link)
        if not link.departures() or _can_draw_amplitudes(estimator, link):
            return estimator, rtol
    return Estimator.SUBSET, 0.1


def _can_draw_amplitudes(estimator: Estimator, link: Link) -> bool:
    """Whether an estimator that draws weighted amplitudes is right on this link, which is not the paper's."""
    try:
        spread = amplitude.of_hops(*gains.hops_of(link)).spread
    except NoFormulaError:
        return False
    if link.direct_db is not None or link.states is not None or spread < LEAST_SPREAD:
        return False
    if link.M < FEWEST_ELEMENTS or (link.phase_bits and estimator is not Estimator.SPLITTING):
        return False  # walks turn each path by any angle, while splitting runs the scheme's own sampler
    return (remainders := _remainders(link)) is None or remainders.are_even


def _remainders(link: Link) -> Remainders | None:
    return Remainders(link) if link.phase_bits and not link.has_uniform_phases else None


def _fading(link: Link) -> Amplitude | None:
    """The distribution of one amplitude, or None for the paper's."""
    return None if (hops := gains.hops_of(link)) == gains.PAPERS else amplitude.of_hops(*hops)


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
    return [
        conditional.estimate(Walks(link.M, T, some, fading=_fading(link)), scheme.snr(link), request)
        for some in groups
    ]


def _splitting(scheme: Scheme, link: Link, rhos: tuple[float, ...], request: Request) -> list[Outages]:
    groups = _in_groups(rhos, RATES_IN_ONE_SPLITTING)
    return [
        conditional.estimate(
            Splitting(scheme, link, some, _fading(link), _remainders(link)), scheme.snr(link), request
        )
        for some in groups
    ]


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
