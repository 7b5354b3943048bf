"""The rate of a receiver that takes its estimate of the channel for the truth."""

import math

import numpy as np

from irs.inputs.values import Array
from irs.model.phasors import power

NEWTON_STEPS = 3


def trusting_rate(amplitudes: Array, errors: Array) -> Array:
    """The generalised mutual information of nearest-neighbour decoding, in bit/s/Hz, for each trial.

    Both arguments are complex, with a row for each setting that carries data. The amplitudes h include the
    power, the noise has variance 1, and the receiver's estimates are e = h + errors. The rate is the largest
    value over s >= 0 of the mean over the rows of

        ln(1 + s |e|^2) + s (1 + |h|^2) / (1 + s |e|^2) - s (1 + |h - e|^2),

    divided by ln 2. Without errors it is the paper's mean of log2(1 + |h|^2).
    """
    believed, received, disturbance = power(amplitudes + errors), 1 + power(amplitudes), 1 + power(errors)
    if len(amplitudes) == 1:
        nats = _of_one_setting(believed[0], received[0], disturbance[0])
    else:
        nats = _of_several(believed, received, disturbance.mean(axis=0))
    return np.asarray(np.maximum(nats, 0) / math.log(2))


def _of_one_setting(believed: Array, received: Array, disturbance: Array) -> Array:
    """The best value of 1 + s |e|^2 is the root of a quadratic."""
    if believed.max() > 1e18:  # its square would not fit in single precision
        believed = believed.astype(float)
    half = believed / (2 * disturbance)
    total = np.maximum(half + np.sqrt(half * half + received / disturbance), 1)
    s = (total - 1) / (believed + 1e-30)
    return np.asarray(np.log(total) + s * (received / total - disturbance))


def _of_several(believed: Array, received: Array, disturbance: Array) -> Array:
    """The best s makes ``rise`` equal the disturbance. Its inverse is nearly linear in s, at any SNR."""
    s = 1 / disturbance
    for _ in range(NEWTON_STEPS):
        inverse = 1 / (1 + s * believed)
        first, second = believed * inverse, received * inverse * inverse
        rise = (first + second).mean(axis=0)
        bend = (first * (first + 2 * second)).mean(axis=0)
        s = np.maximum(s + rise * (rise / disturbance - 1) / (bend + 1e-30), 0)
    total = 1 + s * believed
    return np.asarray((np.log(total) + s * received / total).mean(axis=0) - s * disturbance)
