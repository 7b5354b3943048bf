"""What CT learns from noisy pilots: each path is observed once, and estimated by LMMSE."""

import functools
import math

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model.channel import Channel
from irs.model.fading import Fading, has_spread
from irs.model.link import Link
from irs.model.polygon import Polar
from irs.model.source import Source


def estimate(link: Link, channel: Channel, source: Source, error: float) -> tuple[Polar, Polar | None]:
    """The paths and the direct one, from pilots that leave this error variance under Rayleigh fading."""
    error = min(error, 1 - 1e-15)
    noise = error / (1 - error)

    def filtered(path: Polar, noise: float, mean: Array | float, weights: Array | float) -> Polar:
        (amplitude, phase), spread = path, math.sqrt(noise / 2)
        real = amplitude * np.cos(phase) + spread * source.normal(len(amplitude))
        imag = amplitude * np.sin(phase) + spread * source.normal(len(amplitude))
        real = real - np.real(mean)
        if np.iscomplexobj(mean):
            both = mean + np.dot(weights, real + 1j * (imag - np.imag(mean)))
            real, imag = both.real, both.imag
        else:
            real, imag = mean + np.dot(weights, real), np.dot(weights, imag)
        return np.sqrt(real * real + imag * imag), np.arctan2(imag, real)

    try:
        hash(link.hops)
        build = _filter
    except TypeError:  # a fading with an array as a field cannot be a key of the cache
        build = _filter.__wrapped__  # type: ignore[assignment]
    paths = filtered((channel.amplitude, channel.phase), noise, *build(link.hops, link.M, noise))
    if channel.direct is None:
        return paths, None
    if link.states is not None:  # the paths were seen through the strongest state, and the direct one is not
        noise *= max(link.states.amplitude) ** 2
    power = float(linear(link.direct_db)) / link.element_gain
    scattered = power / (1 + (0 if link.direct_K_db is None else float(linear(link.direct_K_db))))
    return paths, filtered(
        channel.direct, noise, math.sqrt(power - scattered), scattered / (scattered + noise)
    )


@functools.lru_cache(maxsize=4)
def _filter(hops: tuple[Fading, Fading], M: int, noise: float) -> tuple[Array | float, Array | float]:
    """The mean of the cascaded coefficients, and the LMMSE filter: a number if they are uncorrelated."""
    if any(map(has_spread, hops)):
        raise ParameterError(
            'estimator="lmmse" knows the direction of a line of sight, and with a spread nobody does. '
            "Use the default estimator, or irs.compare."
        )
    means = [
        hop.mean() if (phases := hop.sight_phases(M)) is None else hop.mean() * np.exp(1j * phases)
        for hop in hops
    ]
    mean, scattered = means[0] * means[1], 1 - (hops[0].mean() * hops[1].mean()) ** 2
    correlations = [hop.correlation(M) for hop in hops]
    if all(correlation is None for correlation in correlations):
        return mean, scattered / (scattered + noise)
    first, second = (
        _outer(own) + (1 - hop.mean() ** 2) * (np.eye(M) if correlation is None else correlation)
        for hop, own, correlation in zip(hops, means, correlations, strict=True)
    )
    covariance = first * second - _outer(mean)
    return mean, np.linalg.solve(covariance + noise * np.eye(M), covariance)


def _outer(mean: Array | float) -> Array:
    return np.asarray(mean * np.conj(np.transpose(mean)))
