"""The outage of three paid schemes on the paper's link, by quadrature. It shares no code with irs.compare."""

import functools
import math

import numpy as np
from scipy import optimize, special, stats

EDGES = np.concatenate([[0], np.geomspace(1e-3, 1e7, 700)])  # cells of the received SNR |h|^2
MIDDLES = np.sqrt(np.maximum(EDGES[:-1], 2e-4) * EDGES[1:])


@functools.cache
def sorted_rates(data_pilots):
    """For each cell, the rates of equally likely estimates. For one setting, the best s has a closed form."""
    radius = np.sqrt(-np.log((np.arange(160) + 0.5) / 160) / data_pilots)
    error = (radius[:, None] * np.exp(1j * np.pi * (np.arange(24) + 0.5) / 24)).ravel()
    a, b, d = abs(np.sqrt(MIDDLES)[:, None] + error) ** 2, 1 + MIDDLES[:, None], 1 + abs(error) ** 2
    s = np.maximum((a + np.sqrt(a * a + 4 * b * d)) / (2 * d) - 1, 0) / a
    return np.sort(np.log1p(s * a) + s * b / (1 + s * a) - s * d) / math.log(2)


@functools.cache
def fails(data_pilots, rate):
    return (sorted_rates(data_pilots) < rate).mean(axis=1)


@functools.cache
def cell_chances(elements, snr):
    """From Proposition 1 in its form as a mean over a Gamma variable."""
    sizes = special.gammaincinv(elements, (np.arange(2000) + 0.5) / 2000)
    return np.diff(-np.expm1(-EDGES[:, None] / snr / sizes).mean(axis=1))


def outage(name, M, block, P_db, data_pilots, settings=1, pilots=1, psi=None, rho=1):
    """With a feedback cost of 1."""
    chances = cell_chances(M // settings, 10 ** (P_db / 10))

    def failing(uses):
        return chances * fails(data_pilots, rho / (1 - (uses + data_pilots) / block))

    if name == "Conventional":
        return failing(0).sum()
    if name == "ATD":
        accepted = stats.ncx2.sf(2 * pilots * (2**psi - 1), 2, 2 * pilots * MIDDLES)
        rejected, each = chances @ (1 - accepted), pilots + 1
        stops = sum(rejected**k * failing((k + 1) * each) @ accepted for k in range(settings - 1))
        return stops + rejected ** (settings - 1) * failing((settings - 1) * each).sum()
    heard = np.concatenate([[0], np.geomspace(1e-3, 1e3, 300)])
    below = stats.ncx2.cdf(2 * pilots * heard[:, None], 2, 2 * pilots * MIDDLES)
    others = below @ chances
    beaten = ((others[1:] + others[:-1]) / 2) ** (settings - 1)
    uses = settings * pilots + math.ceil(math.log2(settings))
    return settings * beaten @ np.diff(below @ failing(uses))


@functools.cache
def power(name, M, block, target, **values):
    return optimize.brentq(
        lambda P: math.log(outage(name, M, block, P, **values) / target), -20, 140, xtol=1e-3
    )
