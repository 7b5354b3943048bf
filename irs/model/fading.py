"""Small-scale fading of one hop. Every model has unit mean power."""

import functools
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.parameters import Parameters
from irs.inputs.rules import RULES
from irs.inputs.values import Array, Swept, linear
from irs.model.source import Source

MAX_CORRELATED = 4096
SQUAREST = RULES["columns"].word


@dataclass(frozen=True)
class Fading(Parameters, ABC):
    """The distribution of the M coefficients of one hop."""

    @abstractmethod
    def draw(self, source: Source, M: int) -> tuple[Array, Array | None]:
        """Powers and phases, each ``(M, trials)``, or ``(M, 1)`` for a hop that never changes.

        None stands for independent uniform phases. The powers have a mean of 1. Take all randomness from
        ``source``, with the same calls for every batch.
        """

    def check(self, M: int) -> None:
        """Raise :class:`ParameterError` if the model cannot describe M elements."""

    def mean(self) -> float:
        """The size of a coefficient's line-of-sight part, which is its mean if the direction is fixed."""
        return 0.0

    def sight_phases(self, M: int) -> Array | None:
        """The phase of that mean at each element, as a column ``(M, 1)``, or None where all are 0."""
        return None

    def correlation(self, M: int) -> Array | None:
        """The correlation matrix of the scattered part, or None where the elements are independent."""
        return None


@dataclass(frozen=True)
class Rayleigh(Fading):
    """Independent complex Gaussian coefficients: the paper's model."""

    def draw(self, source: Source, M: int) -> tuple[Array, None]:
        return source.exponential(M), None


@dataclass(frozen=True)
class Nakagami(Fading):
    """Nakagami amplitudes of shape ``m`` with uniform phases. ``m=1`` is Rayleigh."""

    m: Swept

    def draw(self, source: Source, M: int) -> tuple[Array, None]:
        return source.gamma(M, self.m) / self.m, None


@dataclass(frozen=True)
class Rician(Fading):
    """A line of sight, ``K_db`` above the scattered power.

    The element in column c and row r sees it with the phase
    2 pi spacing (c sin(azimuth) cos(elevation) + r sin(elevation)). The default is broadside, where every
    element sees the same phase, and any M will do.

    Args:
        K_db: The Rician factor.
        azimuth_deg: The angle from broadside along a row, in degrees.
        elevation_deg: The angle from broadside along a column.
        spacing: Distance between neighbours, in wavelengths.
        columns: Elements in a row. The default is a square array, and ``"squarest"`` is the one nearest to
            a square that any M fills. Elements are numbered row by row.
        azimuth_spread_deg: For a direction that is not known. Each block draws its azimuth uniformly, within
            so many degrees to each side. The phase that all elements share is then uniform too.
        elevation_spread_deg: The same for the elevation.
    """

    K_db: Swept
    azimuth_deg: Swept = 0
    elevation_deg: Swept = 0
    spacing: Swept = 0.5
    columns: Swept = None
    azimuth_spread_deg: Swept = field(default=0, kw_only=True)
    elevation_spread_deg: Swept = field(default=0, kw_only=True)

    def check(self, M: int) -> None:
        if self.azimuth_deg or self.elevation_deg or has_spread(self):
            _grid(self, M)

    def draw(self, source: Source, M: int) -> tuple[Array, Array]:
        return _polar(*self.draw_parts(source, M))

    def draw_parts(self, source: Source, M: int) -> tuple[Array, Array]:
        """The same draw, as real and imaginary parts."""
        real, imag = source.normal(M), source.normal(M)
        return _with_sight(real, imag, float(linear(self.K_db)), draw_sight_phases(self, source, M))

    def mean(self) -> float:
        return math.sqrt(1 / (1 + linear(-self.K_db)))

    def sight_phases(self, M: int) -> Array | None:
        return _steering(self, M)


@dataclass(frozen=True)
class Correlated(Fading):
    """Isotropic scattering on a planar array: elements d wavelengths apart correlate as sinc(2 d).

    Args:
        spacing: Distance between neighbours, in wavelengths.
        columns: Elements in a row. The default is a square array, and ``"squarest"`` is the one nearest to
            a square that any M fills. Elements are numbered row by row.
        K_db: Adds a line of sight, as in :class:`Rician`.
        azimuth_deg: Of that line of sight.
        elevation_deg: Of that line of sight.
        azimuth_spread_deg: As in :class:`Rician`.
        elevation_spread_deg: As in :class:`Rician`.
    """

    spacing: Swept
    columns: Swept = None
    K_db: Swept = None
    azimuth_deg: Swept = field(default=0, kw_only=True)
    elevation_deg: Swept = field(default=0, kw_only=True)
    azimuth_spread_deg: Swept = field(default=0, kw_only=True)
    elevation_spread_deg: Swept = field(default=0, kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.K_db is None and (np.any(self.azimuth_deg) or np.any(self.elevation_deg) or has_spread(self)):
            raise ParameterError("Angles describe a line of sight. Give Correlated its K_db too.")

    def check(self, M: int) -> None:
        if M > MAX_CORRELATED:
            raise ParameterError(f"M={M} is above the limit of {MAX_CORRELATED:,} for correlated fading.")
        _grid(self, M)

    def correlation(self, M: int) -> Array:
        row, column = _grid(self, M)
        distance = self.spacing * np.hypot(row[:, None] - row, column[:, None] - column)
        return np.asarray(np.sinc(2 * distance))

    def draw(self, source: Source, M: int) -> tuple[Array, Array]:
        return _polar(*self.draw_parts(source, M))

    def draw_parts(self, source: Source, M: int) -> tuple[Array, Array]:
        """The same draw, as real and imaginary parts."""
        K = 0.0 if self.K_db is None else float(linear(self.K_db))
        return _with_sight(*self.draw_scattering(source, M), K, draw_sight_phases(self, source, M))

    def draw_scattering(self, source: Source, M: int) -> tuple[Array, Array]:
        """The real and imaginary parts of the scattered waves alone, each with the variance 1."""
        real, imag = source.normal(M), source.normal(M)
        root = _root(self, M, real.dtype.name)
        return root @ real, root @ imag

    def mean(self) -> float:
        return 0.0 if self.K_db is None else Rician(self.K_db).mean()

    def sight_phases(self, M: int) -> Array | None:
        return _steering(self, M)


def has_spread(hop: Fading) -> bool:
    """Whether each block draws the direction of its line of sight."""
    if not isinstance(hop, Rician | Correlated):
        return False
    return bool(np.any(hop.azimuth_spread_deg) or np.any(hop.elevation_spread_deg))


def draw_sight_phases(hop: Rician | Correlated, source: Source, M: int) -> Array | None:
    """Like ``sight_phases``, and with a spread those of each trial: ``(M, trials)``."""
    if not has_spread(hop):
        return hop.sight_phases(M)
    azimuth = hop.azimuth_deg + hop.azimuth_spread_deg * source.uniform(1, 1)
    elevation = hop.elevation_deg + hop.elevation_spread_deg * source.uniform(1, 1)
    return np.asarray(_phases_towards(hop, M, azimuth, elevation) + source.uniform(1))


def squarest_columns(M: int) -> int:
    """The elements in a row of the array nearest to a square that M elements fill."""
    return max(n for n in range(1, math.isqrt(M) + 1) if M % n == 0)


def columns_of(array: Rician | Correlated, M: int) -> int | None:
    """The elements in a row that an array asks for at this size. None if it leaves that open."""
    if array.columns == SQUAREST:
        return squarest_columns(M)
    return None if array.columns is None else int(array.columns)


def _grid(array: Rician | Correlated, M: int) -> tuple[Array, Array]:
    """The row and the column of each element, unless M does not fill the array."""
    side, columns = math.isqrt(M), columns_of(array, M)
    if columns is None and side**2 != M:
        raise ParameterError(
            f"M={M} does not fill a square array. Choose M={side**2} or {(side + 1) ** 2}, "
            f"or give {type(array).__name__}(columns=...)."
        )
    if columns is not None and M % columns:
        raise ParameterError(f"M={M} does not fill rows of columns={columns}. Choose a multiple.")
    return np.divmod(np.arange(M), columns or side)


def _steering(array: Rician | Correlated, M: int) -> Array | None:
    if not (array.azimuth_deg or array.elevation_deg):
        return None
    return _phases_towards(array, M, array.azimuth_deg, array.elevation_deg)


def _phases_towards(array: Rician | Correlated, M: int, azimuth_deg: Swept, elevation_deg: Swept) -> Array:
    azimuth, elevation = np.radians([azimuth_deg, elevation_deg])
    row, column = (numbers[:, None].astype(azimuth.dtype) for numbers in _grid(array, M))
    ahead = array.spacing * (column * np.sin(azimuth) * np.cos(elevation) + row * np.sin(elevation))
    return np.asarray(2 * math.pi * ahead)


@functools.lru_cache(maxsize=4)
def _root(fading: Correlated, M: int, dtype: str) -> Array:
    """The symmetric square root. Unlike the eigenvectors it is unique, so every machine finds the same."""
    values, vectors = np.linalg.eigh(fading.correlation(M))
    return np.asarray((vectors * np.sqrt(values.clip(0))) @ vectors.T, dtype=dtype)


def _with_sight(real: Array, imag: Array, K: float, phases: Array | None) -> tuple[Array, Array]:
    """Real and imaginary parts of a line of sight plus scattering, from standard Gaussians."""
    spread, sight = math.sqrt(0.5 / (1 + K)), math.sqrt(K / (1 + K))
    real, imag = spread * real, spread * imag
    if phases is None:
        real += sight
    else:
        real += (sight * np.cos(phases)).astype(real.dtype)
        imag += (sight * np.sin(phases)).astype(real.dtype)
    return real, imag


def _polar(real: Array, imag: Array) -> tuple[Array, Array]:
    """Power and phase."""
    return real * real + imag * imag, np.arctan2(imag, real)
