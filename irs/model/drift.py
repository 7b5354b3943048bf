"""A channel that changes within a block, because the destination moves.

The scattered part of the second hop, and that of a direct path, has the correlation J0(pi k / (2 coherence))
over k channel uses. It is drawn as a sum of a few waves, each with a Gaussian amplitude and a Doppler shift.
Each line of sight is one more wave, whose shift follows from the destination's heading.
"""

import functools
import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model import phasors
from irs.model.channel import draw_hop
from irs.model.fading import Correlated, Fading, Rayleigh, Rician, draw_sight_phases
from irs.model.link import Link
from irs.model.source import Source

CORRELATION_ERROR = 1e-4  # the most, between any two uses of a block
MOST_COHERENCES = 64  # in a block. The work grows with them.
MOST_WAVES = 2**16  # through all elements together. The memory grows with them.


@dataclass(frozen=True)
class Drift:
    """The waves of one link in one block. ``coherence`` is the time to move a quarter of a wavelength."""

    link: Link
    block: int
    coherence: float
    heading_deg: float = 0

    def __post_init__(self) -> None:
        if reason := why_no_doppler_model(self.link):
            raise ParameterError(
                f"{reason} Leave out coherence, and take a block that is far shorter than the coherence."
            )
        if self.block > MOST_COHERENCES * self.coherence:
            raise ParameterError(
                f"block={self.block:,} is more than {MOST_COHERENCES} times coherence={self.coherence:g}. "
                "Both count channel uses. Give a shorter block."
            )
        if self.link.M * len(self.shifts) > MOST_WAVES:
            raise ParameterError(
                f"block={self.block:,} at coherence={self.coherence:g} takes {len(self.shifts)} waves "
                f"through each of M={self.link.M:,} elements, and the limit is {MOST_WAVES:,} in all. Give a "
                "shorter block or fewer elements."
            )

    @functools.cached_property
    def shifts(self) -> Array:
        """Those of the waves, in radians for each channel use. The lines of sight come last.

        J0(x) is the mean of e^(j x cos(angle)). With n evenly spread angles, that errs by 2 J_2n(x).
        """
        fastest = math.pi / (2 * self.coherence)
        phase = fastest * self.block
        counts = itertools.count(max(2, math.ceil(phase / 2)))
        count = next(n for n in counts if 2 * special.jv(2 * n, phase) < CORRELATION_ERROR)
        shifts = fastest * np.cos(math.pi * (np.arange(count) + 0.5) / count)
        towards_the_surface = fastest * math.cos(math.radians(self.heading_deg))
        return np.append(shifts, towards_the_surface * np.array(self._sights))

    @property
    def _sights(self) -> list[int]:
        """The sign of the shift of each line of sight: from the surface, and then from the source."""
        present = {1: self.link.hops[1].mean() > 0, -1: self.link.direct_K_db is not None}
        return [sign for sign in present if present[sign]]

    def draw(self, source: Source) -> tuple[Array, Array]:
        """Each wave's part of the paths ``(waves, M, trials)``, and of the direct path."""
        link, (first, second) = self.link, self.link.hops
        paths = self._waves(second, 1, source, link.M) * _still_hop(first, source, link.M)
        if link.direct_db is None:
            return paths, np.zeros_like(paths[:, :1])
        direct = Rayleigh() if link.direct_K_db is None else Rician(link.direct_K_db)
        size = math.sqrt(linear(link.direct_db) / link.element_gain)
        return paths, self._waves(direct, -1, source, 1) * size

    def _waves(self, hop: Fading, sign: int, source: Source, M: int) -> Array:
        count = len(self.shifts) - len(self._sights)
        if isinstance(hop, Correlated):
            waves = np.stack([phasors.from_parts(*hop.draw_scattering(source, M)) for _ in range(count)])
            waves *= math.sqrt((1 - hop.mean() ** 2) / (2 * count))
        else:
            waves = source.complex_normal(count * M).reshape(count, M, -1)
            waves *= math.sqrt((1 - hop.mean() ** 2) / count)
        if not self._sights:
            return waves
        sights = np.zeros((len(self._sights), *waves.shape[1:]), waves.dtype)
        if isinstance(hop, Rician | Correlated) and sign in self._sights:
            phases = draw_sight_phases(hop, source, M)
            sight = hop.mean() * source.turns(1) * (1 if phases is None else phasors.turns(phases, None))
            sights[self._sights.index(sign)] = sight
        return np.concatenate([waves, sights])

    def at(self, waves: Array, clocks: Array | float, schedule: Callable[[Array], Array]) -> Array:
        """The amplitudes ``(settings, points, trials)`` that waves ``(waves, settings, trials)`` add up to.

        Trials can have different ``clocks``. For some readings ``(readings, 1, 1)`` of those, the
        ``schedule`` gives the times ``(readings, settings, points)``.
        """
        readings = np.unique(clocks)
        turns = np.exp(1j * schedule(readings[:, None, None])[..., None] * self.shifts).astype(waves.dtype)
        if len(readings) == 1:
            return np.asarray(turns[0] @ waves.swapaxes(0, 1))
        groups = [np.flatnonzero(clocks == reading) for reading in readings]
        parts = [
            own @ waves.take(trials, axis=-1).swapaxes(0, 1)
            for own, trials in zip(turns, groups, strict=True)
        ]
        places = np.empty(waves.shape[-1], int)
        places[np.concatenate(groups)] = np.arange(len(places))
        return np.asarray(np.concatenate(parts, axis=-1).take(places, axis=-1))


def why_no_doppler_model(link: Link) -> str:
    """Why nothing says how this link drifts. Empty if its second hop is Gaussian."""
    if type(hop := link.hops[1]) in (Rayleigh, Rician, Correlated):
        return ""
    name = type(hop).__name__
    what = "Your own channels have" if name == "Measured" else f"{name} fading is not Gaussian, so it has"
    return f"{what} no Doppler model."


def _still_hop(hop: Fading, source: Source, M: int) -> Array:
    if type(hop) is Rayleigh:
        return source.complex_normal(M)
    power, phase = draw_hop(hop, source, M)
    turns = source.turns(M) if phase is None else np.exp(1j * phase)
    return np.asarray(np.sqrt(power) * turns, np.complex64)
