"""RRC's outage when the amplitudes are given: its T gains are then independent walks in the plane.

The distribution of a walk's length comes from geometry for up to three steps, and from a Fourier-Bessel
series for more. The Laplace transform of one use's rate is linear in that distribution, the block's is its
T-th power, and a Bromwich sum inverts it. That sum stops smoothly after a few terms. What it leaves out
oscillates, and cancels in the mean over the amplitudes, so a single result is not meant to be read alone.
"""

import math

import numpy as np
from scipy import special

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

ACCURACY = 2e-3
"""A bound on the relative error of that mean. The tests compare it with twice the resolution."""
MARGIN = 5.0  # the line lies this far right of the saddle, which leaves an aliasing error of exp(-10)
TAPER = 3.0
MOST_ENTRIES = 2**25
_LOG_J0 = (1 / 4, 1 / 64, 1 / 576, 11 / 49152, 19 / 614400, 473 / 106168320)  # -log J0(z) in powers of z^2
SERIES_REACH = 1.2  # the largest z at which that series is used


class BlockOutage:
    """P{the mean of log2(1 + x H) over T uses is below rho}, for each x in ``snrs``.

    It is built once for many sets of M amplitudes, whose total power is at least 1 and at most ``largest``.
    """

    def __init__(self, M: int, T: int, rho: float, snrs: Array, largest: float, detail: float = 1) -> None:
        self.M, self.T, nats = M, T, rho * math.log(2)
        sharpest = detail * (
            300 if M == 4 else 12 + 2000 / M**2
        )  # the fewer the paths, the rougher the distribution
        reach = math.sqrt(largest) * min(math.sqrt(M) + 6 / sharpest, 5.5)
        resolved = min(T, 16 * M)  # in longer blocks the amplitudes blur what more terms would resolve
        flat = detail * (10 + 1.3 * math.sqrt(resolved) * (1 + 0.8 * nats))
        k = np.arange(flat + 3 * TAPER)

        self.certain = snrs * reach**2 < math.expm1(nats)
        lines, log_bounds = _saddles(snrs, resolved, nats, min(M / 4, 1))
        self.open = ~self.certain & (log_bounds > -2000)
        snrs, lines = snrs[self.open], lines[self.open] + MARGIN
        exponents = lines[:, None] + 1j * np.pi * k
        self.weights = (-1.0) ** k * special.erfc((k - flat) / TAPER) / 2 / exponents
        self.weights[:, 0] /= 2

        step = (0.03 if M <= 3 else min(0.1, 0.7 * max(T * nats, 1) / len(k))) / detail
        shortest = 1e-3 * math.sqrt(min(math.expm1(nats), 1) / snrs.max(initial=math.expm1(nats)))
        if M <= 3:
            self.edges = reach * np.exp(np.arange(0, math.log(shortest / reach), -step))[::-1]
            radii, basis = self.edges * math.exp(-step / 2), None
        else:
            self.wavenumbers, radii, basis = _series(reach, sharpest, shortest, step)
        rows = len(radii if basis is None else basis)
        if rows * self.weights.size > MOST_ENTRIES:
            raise ParameterError(
                f"rho={rho:g} over T={T} uses at so many powers is too large to integrate. Give fewer "
                "powers at a time, or use irs.simulate."
            )
        self.mass = np.ones(rows) if basis is None else basis.sum(axis=1)
        self.kernel = np.empty((rows, len(snrs), 2 * len(k)))
        for i, (snr, line) in enumerate(zip(snrs, lines, strict=True)):
            one_use = _one_use(np.log1p(snr * radii**2) / (T * nats), line, len(k), T).view(float)
            self.kernel[:, i] = one_use if basis is None else basis @ one_use

    def distribution(self, amplitudes: Array) -> Array:
        """That of the walk's length, for amplitudes ``(sets, M)``. Beyond three steps it suits any rate."""
        if self.M <= 3:
            return np.diff(short_walk_cdf(amplitudes, self.edges), prepend=0)
        return characteristic(amplitudes, self.wavenumbers)

    def __call__(self, distribution: Array) -> Array:
        """From each set's :meth:`distribution` to its outages: ``(sets, snrs)``."""
        outages = np.tile(self.certain.astype(float), (len(distribution), 1))
        if self.open.any():
            distribution = distribution / (distribution @ self.mass)[:, None]
            block = _power((distribution @ self.kernel.reshape(len(self.mass), -1)).view(complex), self.T)
            terms = block.reshape(len(distribution), *self.weights.shape)
            outages[:, self.open] = np.einsum("nxk,xk->nx", terms, self.weights).real
        return outages


def _saddles(snrs: Array, T: int, nats: float, order: float) -> tuple[Array, Array]:
    """The line that gives the least Chernoff bound for exponential gains, and the log of that bound.

    Few paths may fade with an ``order`` below 1 in each use, and their transform grows fast on steeper lines.
    """
    lines = np.geomspace(1, T * (1 + order * nats) + 1, 12 + 4 * round(math.log(T)))
    # The nodes follow the gain that matters, which at high SNR is far below the mean.
    shifts = np.minimum(np.log(math.expm1(nats) / snrs) + 4, 0)[:, None]
    log_gains = np.arange(-24, 4, 0.4)
    gains = np.exp(log_gains + shifts)
    excess = (np.log1p(snrs[:, None] * gains) / (T * nats) - 1 / T).clip(-300 / lines[-1])
    sums = np.stack([np.exp(log_gains - gains - line * excess).sum(axis=1) for line in lines], axis=1)
    exponents = T * (np.log(0.4 * sums + 1e-300) + shifts) - np.log(lines)
    return lines[exponents.argmin(axis=1)], exponents.min(axis=1)


def _series(reach: float, sharpest: float, shortest: float, step: float) -> tuple[Array, Array, Array]:
    """Wavenumbers, radii, and the matrix from a characteristic function at those to the masses at these."""
    zeros = special.jn_zeros(0, math.ceil(1.35 * sharpest * reach / math.pi))
    wavenumbers, knee = zeros / reach, min(2 / sharpest / step, reach)
    t = np.arange(math.log(math.expm1(reach / knee)), math.log(shortest / knee), -step)
    radii, widths = knee * np.logaddexp(0, t), knee * step * special.expit(t)
    coefficients = 2 * np.exp(-((wavenumbers / sharpest) ** 8)) / (reach * special.j1(zeros)) ** 2
    return (
        wavenumbers,
        radii,
        coefficients[:, None] * special.j0(np.outer(wavenumbers, radii)) * radii * widths,
    )


def _one_use(shares: Array, line: float, terms: int, T: int) -> Array:
    """exp(line / T - (line + j pi k) share) for each k. Its T-th power then stays within the floats."""
    factors = np.empty((len(shares), terms), dtype=complex)
    factors[:, 0] = np.exp(np.maximum(line * (1 / T - shares), -300))
    factors[:, 1:] = np.exp(-1j * np.pi * shares)[:, None]
    return np.cumprod(factors, axis=1, out=factors)


def _power(values: Array, exponent: int) -> Array:
    """By squaring, which is many times faster than NumPy's complex power."""
    result = values.copy()
    for bit in f"{exponent:b}"[1:]:
        result *= result
        if bit == "1":
            result *= values
    return result


def characteristic(amplitudes: Array, wavenumbers: Array) -> Array:
    """The product of J0(k a) over a walk's steps a, for each wavenumber k: ``(sets, wavenumbers)``."""
    ordered = np.sort(amplitudes, axis=1)
    short, long = np.hsplit(ordered, [np.count_nonzero(wavenumbers[-1] * ordered.max(axis=0) < SERIES_REACH)])
    sums, term, squares = [], np.ones_like(short), short * short
    for _ in _LOG_J0:  # for the short steps, a few sums of powers serve every k
        term *= squares
        sums.append(term.sum(axis=1))
    powers_of_k = np.vander(wavenumbers**2, len(_LOG_J0) + 1, increasing=True).T[1:]
    of_short = np.exp(-(np.column_stack(sums) * _LOG_J0) @ powers_of_k)
    of_long = np.column_stack([special.j0(k * long).prod(axis=1) for k in wavenumbers])
    return np.asarray(of_short * of_long)


def short_walk_cdf(amplitudes: Array, radii: Array) -> Array:
    """P{a walk of two or three steps ends within each radius}: ``(sets, radii)``."""
    *others, longest = np.sort(amplitudes).T[:, :, None]
    if len(others) == 1:
        return _within(others[0], longest, radii)
    # The two shorter steps join to one. Only some angles between them leave the outcome open.
    short, middle = others
    first, last = (
        np.pi * _within(short, middle, length) for length in (np.abs(longest - radii), longest + radii)
    )
    total = np.where(radii > longest, first, 0.0)
    nodes, weights = np.polynomial.legendre.leggauss(8)
    for node, weight in zip(nodes * np.pi / 2, weights * np.pi / 4, strict=True):
        angle = first + (last - first) * (1 + math.sin(node)) / 2
        joined = np.sqrt((middle - short) ** 2 + 4 * short * middle * np.sin(angle / 2) ** 2)
        total += weight * math.cos(node) * (last - first) * _within(joined, longest, radii)
    return np.asarray(total / np.pi)


def _within(one: Array, other: Array, radius: Array) -> Array:
    """P{two steps at a uniform angle end within the radius}."""
    gap = np.abs(one - other)
    share = (radius - gap) * (radius + gap) / (4 * one * other + 1e-300)
    return np.asarray(np.arcsin(np.sqrt(share.clip(0, 1))) * (2 / np.pi))
