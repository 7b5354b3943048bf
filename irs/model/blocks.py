"""The draws of a batch of blocks, as the complex amplitudes that a destination can measure."""

import functools
import math
from collections.abc import Callable

import numpy as np

from irs.inputs.values import Array
from irs.model.channel import Channel, draw_direct, draw_gaussian_hops, draw_states
from irs.model.fading import Nakagami, Rayleigh
from irs.model.link import Link
from irs.model.phasors import from_parts, from_polar
from irs.model.source import Source
from irs.model.states import States
from irs.model.walk import PhaseWalk, StateWalk, Walk, phase_steps

MOST_SHARED_STATES = 16  # each takes a product of matrices


class Blocks:
    """One channel for each trial, with the random settings and the noise that a scheme may ask for.

    Nothing here depends on the power, and asking again gives the same draws. So one batch serves every
    power, and every choice of a scheme's values. Amplitudes are in units of the root mean gain through one
    element, and the trials run along the last axis.

    Args:
        link: The link.
        source: Gives the channels, the first random setting and the noise.
        changes: Opens the source of the later changes of the setting, at its start. If that source has a
            single trial, all blocks make the same changes to their own first settings. Each block alone
            has the same law either way, and the work becomes a product of matrices.

    Attributes:
        paths: The path through each element, before the surface acts on it: ``(M, trials)``.
        direct: The direct path ``(trials,)``, which is zero if the link has none.
    """

    def __init__(self, link: Link, source: Source, changes: Callable[[], Source]) -> None:
        self.link, self._source, self._changes = link, source, changes
        self.paths, direct = _draw_channel(link, source)
        self.direct = np.zeros(source.trials, np.complex64) if direct is None else from_polar(*direct)[0]
        self._drawn: dict[str, Array] = {}
        self._setting_changes = changes()

    def noise(self, purpose: str, rows: int) -> Array:
        """Complex Gaussians of variance 1, ``(rows, trials)``. Each purpose has its own."""

        def draw(count: int) -> Array:
            parts = self._source.normal(2 * count) * math.sqrt(0.5)
            return from_parts(parts[:count], parts[count:])

        return self._first(f"noise of {purpose}", rows, draw)

    def random_settings(self, count: int) -> Array:
        """The amplitude under each of so many independent random settings of the whole surface."""
        if count == 1:
            return self.sub_surfaces(1)
        return self._first("settings", count, self._draw_settings)

    def sub_surfaces(self, count: int) -> Array:
        """The amplitude of each of so many equal parts of the surface, on by itself in a random setting."""
        parts = self._reflected.reshape(count, -1, self._source.trials)
        return self._first(f"{count} sub-surfaces", count, lambda _: parts.sum(axis=1) + self.direct)

    def groups(self, count: int) -> Array:
        """The sum of the paths in each of so many runs of neighbours, whose sizes differ by one at most."""
        size, larger = divmod(self.link.M, count)
        first, others = np.split(self.paths, [larger * (size + 1)])
        trials = self._source.trials
        parts = first.reshape(larger, size + 1, trials), others.reshape(count - larger, size, trials)
        return np.concatenate([part.sum(axis=1) for part in parts])

    def walk(self, steps: int, delta: float) -> Walk:
        """A surface that starts from the first random setting, and tries steps of at most ``delta``."""
        link, source = self.link, self._changes()
        if link.states is None:
            turned = phase_steps(source, link.M, steps, delta, link.state_count)
            return PhaseWalk(self._by_trial.copy(), self.direct, turned)
        return StateWalk(self._by_trial, self.direct, link.states, self._first_states.T.copy(), source, delta)

    def _first(self, name: str, rows: int, draw: Callable[[int], Array]) -> Array:
        """The first rows of a table that grows on demand."""
        if name not in self._drawn:
            self._drawn[name] = draw(rows)
        elif (missing := rows - len(self._drawn[name])) > 0:
            self._drawn[name] = np.concatenate([self._drawn[name], draw(missing)])
        return self._drawn[name][:rows]

    def _random_states(self) -> Array:
        return draw_states(self._source, self.link.M, self.link.state_count or 1)

    @functools.cached_property
    def _first_states(self) -> Array:
        return self._random_states()

    @functools.cached_property
    def _reflected(self) -> Array:
        """The paths under the first random setting."""
        if self.link.states is not None:
            return self._in_states(self.link.states, self._first_states)
        if _has_uniform_phases(self.link):
            return self.paths  # a rotation would leave them as they are
        return np.asarray(self.paths * self._source.turns(self.link.M, self.link.state_count))

    @functools.cached_property
    def _by_trial(self) -> Array:
        """What a walk starts from, with a row for each trial, so that it can change few of them quickly."""
        return (self._reflected if self.link.states is None else self.paths).T.copy()

    def _in_states(self, states: States, numbers: Array) -> Array:
        return np.asarray(self.paths * states.reflections.astype(np.complex64).take(numbers, mode="wrap"))

    def _draw_settings(self, count: int) -> Array:
        """Each setting is the first one, changed at random in every element."""
        link, changes = self.link, self._setting_changes
        if link.states is not None:
            return np.asarray(self._settings_in_states(link.states, count) + self.direct)
        if changes.trials == 1:
            sums = changes.turns(count * link.M, link.state_count).reshape(count, -1) @ self._reflected
        else:
            turned = (changes.turns(link.M, link.state_count) * self._reflected for _ in range(count))
            sums = np.stack([paths.sum(axis=0) for paths in turned])
        return np.asarray(sums + self.direct)

    def _settings_in_states(self, states: States, count: int) -> Array:
        """A shared change moves each element so many places along the list of states, and round its end."""
        changes, size = self._setting_changes, len(states.phase_deg)
        if changes.trials > 1 or size > MOST_SHARED_STATES:
            return np.stack(
                [self._in_states(states, self._random_states()).sum(axis=0) for _ in range(count)]
            )
        moves = draw_states(changes, count * self.link.M, size).reshape(count, -1)
        sums = np.zeros((count, self._source.trials), np.complex64)
        for places in range(size):
            sums += (moves == places).astype(np.complex64) @ self._in_states(
                states, self._first_states + places
            )
        return sums


def _draw_channel(link: Link, source: Source) -> tuple[Array, tuple[Array, Array] | None]:
    """The complex paths, and the direct one in polar form."""
    if all(type(hop) is Rayleigh for hop in link.hops):
        return source.double_rayleigh(link.M), draw_direct(link, source)
    if (paths := draw_gaussian_hops(link, source)) is not None:
        return paths, draw_direct(link, source)
    channel = Channel(link, source)
    if _has_uniform_phases(link):
        return channel.amplitude * source.turns(link.M), channel.direct
    return from_polar(channel.amplitude, channel.phase), channel.direct


def _has_uniform_phases(link: Link) -> bool:
    return any(type(hop) in (Rayleigh, Nakagami) for hop in link.hops)
