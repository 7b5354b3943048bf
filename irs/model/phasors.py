"""Complex amplitudes, built from real sines and cosines, which NumPy computes fastest."""

import math

import numpy as np

from irs.inputs.values import Array


def from_parts(real: Array, imag: Array) -> Array:
    """Complex numbers from their real and imaginary parts."""
    values = np.empty(real.shape, np.result_type(real, np.complex64))
    values.real, values.imag = real, imag
    return values


def from_polar(amplitude: Array, phase: Array) -> Array:
    """Complex numbers from their sizes and phases."""
    return from_parts(amplitude * np.cos(phase), amplitude * np.sin(phase))


def turns(angles: Array, levels: int | None) -> Array:
    """e^(j angle), with each angle rounded to the nearest of so many equal levels, if there are any."""
    if levels is not None:
        level = 2 * math.pi / levels
        angles = np.rint(angles * (1 / level)) * level
    return from_parts(np.cos(angles), np.sin(angles))


def power(amplitudes: Array) -> Array:
    """The squared size of complex amplitudes."""
    return np.asarray(amplitudes.real**2 + amplitudes.imag**2)
