"""One block of channel realisations, element by element."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model.fading import Correlated, Fading, Rayleigh, Rician
from irs.model.link import Link
from irs.model.measured import Measured
from irs.model.phasors import from_parts, from_polar
from irs.model.source import Source


class Channel:
    """The cascaded coefficient of every element, for a block of trials.

    Amplitudes are in units of the root mean gain through one element, so they stay near 1 whatever the
    path loss. Arrays have the shape ``(M, trials)``.

    On a link with ``states``, :meth:`gain` puts each element in the state whose phase is nearest to its
    shift, with that state's amplitude. So a scheme that is written in phases runs on such a link too.

    Attributes:
        amplitude: The product of the amplitudes of the two hops.
        direct: Amplitude and phase of the direct path, each ``(1, trials)``, or None.
    """

    def __init__(self, link: Link, source: Source) -> None:
        self._source, self._link = source, link
        self._level = None if link.phase_bits is None else 2 * math.pi / 2**link.phase_bits
        self._phases: list[Array | None] = []
        self._drawn_paths = measured_direct = None
        if isinstance(link.fading, Measured):
            (amplitude, phase), *direct_rows = link.fading.rows(source, link.M)
            self._phases = [phase]
            measured_direct = direct_rows[0] if direct_rows else None
        elif (paths := draw_gaussian_hops(link, source)) is not None:
            amplitude, self._drawn_paths = np.abs(paths), paths  # many schemes never ask for the phase
        else:
            first_power, first_phase = draw_hop(link.hops[0], source, link.M)
            second_power, second_phase = draw_hop(link.hops[1], source, link.M)
            power = np.empty((link.M, source.trials), np.result_type(first_power, second_power, np.float32))
            np.multiply(first_power, second_power, out=power)  # a new array, since a fading may keep its own
            amplitude, self._phases = np.sqrt(power, out=power), [first_phase, second_phase]
        self.amplitude: Array = amplitude
        self.direct = draw_direct(link, source, measured_direct)

    @cached_property
    def phase(self) -> Array:
        """The phase of each cascaded coefficient, before the surface shifts it."""
        if self._drawn_paths is not None:
            return np.asarray(np.angle(self._drawn_paths))
        known = [phase for phase in self._phases if phase is not None]
        if len(known) < len(self._phases):
            return self._source.uniform(len(self.amplitude))
        return np.asarray(sum(known, np.zeros_like(self.amplitude)))

    def quantise(self, shifts: Array) -> Array:
        """The nearest shifts that the phase shifters can make."""
        if (states := self._link.states) is not None:
            return np.asarray(states.marks.take(states.nearest(shifts)))
        return shifts if self._level is None else np.rint(shifts / self._level) * self._level

    def random_phases(self) -> Array:
        """The phase of each path after a fresh random rotation of every element: ``(M, trials)``.

        It includes the channel's own phase. Add any further shift to it, and hand it to :meth:`gain`.
        """
        if self._link.states is not None:
            return np.asarray(self.phase + self._link.states.marks.take(self.random_states()))
        rotation = self._source.uniform(len(self.amplitude))
        # Any phase plus a continuous uniform rotation is uniform, so the channel's own is not needed then.
        return rotation if self._level is None else self.phase + self.quantise(rotation)

    def gains(self, phases: Array, N: int) -> Array:
        """The gain of each of N sub-surfaces of consecutive elements, on by itself: ``(N, trials)``."""
        if self._link.states is not None:
            return self.gains_in(self._link.states.nearest(np.subtract(phases, self.phase, dtype=float)), N)
        shape = (N, -1, self._source.trials)
        amplitude = self.amplitude.reshape(shape)
        cosine, sine = np.cos(phases), np.sin(phases)
        real = np.einsum("smn,smn->sn", amplitude, cosine.reshape(shape))  # the sum over each one's elements
        imag = np.einsum("smn,smn->sn", amplitude, sine.reshape(shape))
        return self._with_direct(real, imag)

    def _with_direct(self, real: Array, imag: Array) -> Array:
        if self.direct is not None:
            real += self.direct[0] * np.cos(self.direct[1])
            imag += self.direct[0] * np.sin(self.direct[1])
        return np.asarray(real * real + imag * imag)

    def gain(self, phases: Array) -> Array:
        """The gain of the whole surface when its paths have these phases: ``(trials,)``."""
        return np.asarray(self.gains(phases, 1)[0])

    def random_states(self) -> Array:
        """The number of a fresh, uniformly drawn state for every element. With ``phase_bits``, of a level."""
        return draw_states(self._source, len(self.amplitude), len(self._reflections))

    def gains_in(self, states: Array, N: int = 1) -> Array:
        """Like :meth:`gains`, when the elements are in the states of these numbers: ``(N, trials)``."""
        paths = self._reflections.take(states) * self.paths
        sums = paths.reshape(N, -1, self._source.trials).sum(axis=1)
        return self._with_direct(sums.real, sums.imag)

    def random_probes(self, count: int) -> Iterator[tuple[Array, Array]]:
        """So many random settings of the states, in batches: ``(batch, M, trials)``, with their gains."""
        size, done = max(2**15 // self.amplitude.size, 1), 0
        while done < count:
            batch = min(size, count - done) if done else 1  # a seed gives the phases after the first setting
            states = _as_states(
                self._source.uniforms(batch, len(self.amplitude), 0.5), len(self._reflections)
            )
            sums = (self._reflections.take(states, mode="wrap") * self.paths).sum(axis=1)
            yield states, self._with_direct(sums.real, sums.imag)
            done += batch

    @cached_property
    def paths(self) -> Array:
        """Each cascaded coefficient as a complex number, before the surface acts on it."""
        return from_polar(self.amplitude, self.phase) if self._drawn_paths is None else self._drawn_paths

    @cached_property
    def _reflections(self) -> Array:
        if self._link.state_count is None:
            raise ParameterError("Continuous phases have no states. Give the link phase_bits or states.")
        table = self._link.polygon.corners if self._link.states is None else self._link.states.reflections
        return table.astype(np.result_type(self.amplitude, np.complex64))


def draw_paths(link: Link, source: Source) -> tuple[Array, Array]:
    """The complex paths ``(M, trials)``, and the direct path ``(trials,)``, which is 0 if there is none."""
    if all(type(hop) is Rayleigh for hop in link.hops):
        paths, direct = source.double_rayleigh(link.M), draw_direct(link, source)
    else:
        channel = Channel(link, source)
        paths, direct = channel.paths, channel.direct
    return paths, np.zeros(source.trials, paths.dtype) if direct is None else from_polar(*direct)[0]


def draw_gaussian_hops(link: Link, source: Source) -> Array | None:
    """The complex paths if both hops are drawn as real and imaginary parts, which saves a polar form."""
    hops = [hop for hop in link.hops if type(hop) is Rician or type(hop) is Correlated]
    if len(hops) < 2:
        return None
    first, second = (from_parts(*hop.draw_parts(source, link.M)) for hop in hops)
    return np.asarray(first * second)


def draw_direct(link: Link, source: Source, measured: Array | None = None) -> tuple[Array, Array] | None:
    """The amplitude and phase of the direct path, if there is one. ``measured`` has unit mean power."""
    if link.direct_db is None:
        return None
    mean = float(linear(link.direct_db)) / link.element_gain
    if measured is not None:
        return math.sqrt(mean) * measured[0], measured[1]
    if link.direct_K_db is not None:
        power, phase = Rician(link.direct_K_db).draw(source, 1)
        return np.sqrt(mean * power), phase
    return np.sqrt(mean * source.exponential(1)), source.uniform(1)


def draw_states(source: Source, M: int, count: int) -> Array:
    """For each of M elements, the number of one of so many states."""
    return _as_states(source.uniform(M, 0.5), count)


def _as_states(shares: Array, count: int) -> Array:
    """From uniform numbers within 0.5 of 0, which it overwrites."""
    shares += 0.5
    shares *= np.nextafter(np.float32(count), np.float32(0))  # a share of exactly 1 gives the last state
    return shares.astype(int)


def draw_hop(hop: Fading, source: Source, M: int) -> tuple[Array, Array | None]:
    """The powers and phases of one hop, unless they are those of another surface."""
    parts = hop.draw(source, M)
    if not isinstance(parts, tuple | list) or len(parts) != 2 or parts[0] is None:
        raise ParameterError(
            f"{type(hop).__name__}.draw must return a pair: the powers, and the phases or None."
        )
    for shape in (np.shape(part) for part in parts if part is not None):
        if shape not in ((M, source.trials), (M, 1), ()):
            raise ParameterError(
                f"{type(hop).__name__}.draw returned the shape {shape}. It must be (M, trials), here "
                f"({M}, {source.trials}), or (M, 1) for a hop that never changes."
            )
    if np.iscomplexobj(parts[0]):
        raise ParameterError(f"{type(hop).__name__}.draw must return real powers: abs(h) ** 2, np.angle(h).")
    return parts
