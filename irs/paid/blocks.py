"""The draws of a batch of blocks: the channels, the noise, and what random settings make of the channels."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np

from irs.estimators.parallel.pool import heartbeat
from irs.inputs.values import Array
from irs.model.channel import draw_paths, draw_states
from irs.model.drift import Drift
from irs.model.link import Link
from irs.model.phasors import turns
from irs.model.source import RandomSource, Seed, Source, TabulatedSource, child
from irs.paid.task import Task

MOST_SHARED_STATES = 16  # each takes a product of matrices
NUDGE = 1e-5  # radians: above rounding errors, so that a phase midway between two states always goes one way


class Blocks:
    """One channel for each trial, with the trials along the last axis.

    Nothing here depends on the power, and asking again gives the same draws. So one batch serves every power
    and every choice of a protocol's values. Amplitudes are in units of the root mean gain through one
    element. A protocol numbers its requests for settings, and each ``request`` has draws of its own.

    Paths and amplitudes have a first axis for the waves of a drifting channel. A still one has one wave.

    Args:
        link: The link.
        source: Gives the channels and all that is kept.
        own: Opens the source of a protocol's own random numbers, at its start. By default it is ``source``.
        shared: The seed of changes of the setting that all blocks may share. Each block alone has the same
            distribution either way, and the work becomes a product of matrices.
        drift: How the channel changes within a block.

    Attributes:
        paths: The path through each element, before the surface acts on it: ``(waves, M, trials)``.
        direct: The direct path ``(waves, 1, trials)``, which is zero if the link has none.
    """

    def __init__(
        self,
        link: Link,
        source: Source,
        own: Callable[[], Source] | None = None,
        shared: Seed | None = None,
        drift: Drift | None = None,
    ) -> None:
        self.link, self.trials, self.own, self.drift = link, source.trials, own or (lambda: source), drift
        self.paths, self.direct = draw_waves(link, drift, source)
        self._source, self._shared = source, shared
        self._kept: dict[Hashable, Array] = {}
        self._first_request: int | None = None

    @classmethod
    def plain(
        cls,
        link: Link,
        trials: int,
        seed: Seed,
        rarest: float = 1,
        share: bool = True,
        drift: Drift | None = None,
    ) -> "Blocks":
        """Fresh draws, which resolve outages down to the ``rarest``."""
        kind = TabulatedSource if rarest >= TabulatedSource.RAREST else RandomSource
        shared = child(seed, 2) if share else None
        return cls(link, kind(child(seed, 0), trials), lambda: kind(child(seed, 1), trials), shared, drift)

    def noise(self, purpose: str, rows: int) -> Array:
        """Complex Gaussians of variance 1, ``(rows, trials)``. Each purpose has its own."""
        return self._table(purpose, rows, lambda _, more: self._source.complex_normal(more))

    def bit_draws(self, bits: int) -> Array:
        """That of each bit of feedback, ``(bits, trials)``: uniform between 0 and 1, and bad if it is low."""
        return self._table("bit_draws", bits, lambda _, more: abs(self._source.uniform(more, 1)))

    def changes(self, count: int, *key: int) -> Source | None:
        """A source of one trial, if all blocks may share so many changes. Of few, one would matter much."""
        if self._shared is None or self.link.M < 16 or self.link.M * count < 256:
            return None
        return TabulatedSource(child(self._shared, *key), 1)

    def reflections(self, numbers: Array) -> Array:
        """Those of the link's states with these numbers, which may run round the end of the list."""
        assert self.link.states
        return np.asarray(self.link.states.reflections.astype(self.paths.dtype).take(numbers, mode="wrap"))

    def taken(self, wanted: Array, sizes: Array) -> Array:
        """The surface's nearest reflections to the wanted ones, which have these sizes. 0 stays off."""
        link = self.link
        if link.states is not None:
            nearest = link.states.closest(wanted * complex(1, NUDGE))
        elif link.state_count:
            nearest = turns(np.angle(wanted) + NUDGE, link.state_count)
        elif sizes.min() > 0.9999:
            return wanted
        else:
            return np.asarray(wanted / np.maximum(sizes, 1e-30))
        return nearest if sizes.all() else np.where(sizes > 0, nearest, 0)

    def random_setting(self, source: Source) -> Array:
        """Uniform phases, or uniform states."""
        if self.link.states is None:
            return source.turns(self.link.M, self.link.state_count)
        return self.reflections(draw_states(source, self.link.M, len(self.link.states.reflections)))

    def start(self, request: int) -> Array:
        """The random setting from which a request starts: its states' numbers, or else its reflections."""
        link, source = self.link, self._source
        if link.states is not None:
            return self._once(request, lambda: draw_states(source, link.M, link.state_count or 1))
        if self._shared is not None and not self._needs_own_start(request) and link.has_uniform_phases:
            source = RandomSource(child(self._shared, request), 1)
        return self._once(request, lambda: self.random_setting(source))

    def _needs_own_start(self, request: int) -> bool:
        """Uniform phases hide one start that all blocks share. Two would be in a fixed relation."""
        if self._first_request is None:
            self._first_request = request
        return request != self._first_request

    @property
    def explicit_paths(self) -> Array:
        """The paths as a protocol's own reflections meet them. Those count as one more request."""
        is_shared = self._shared is not None and self.link.has_uniform_phases and self.link.states is None
        if is_shared and self._needs_own_start(0):
            return self._once("explicit", lambda: self.paths * self.start(0))
        return self.paths

    def sub_surfaces(self, request: int, count: int) -> Array:
        """The amplitude of each of so many equal parts of the surface, on by itself in a random setting."""

        def sums() -> Array:
            start = self.start(request)
            setting = start if self.link.states is None else self.reflections(start)
            shape = (len(self.paths), count, -1, self.trials)
            if setting.shape[1] == 1:
                parts = setting.reshape(count, 1, -1) @ self.paths.reshape(shape)
                return np.asarray(parts[:, :, 0] + self.direct)
            return np.asarray((setting * self.paths).reshape(shape).sum(axis=2) + self.direct)

        return self._once((request, "sub-surfaces", count), sums)

    def by_trial(self, request: int) -> Array:
        """The paths as ``(trials, waves, M)``. Without states, they are in the request's start."""
        start = self.start(request) if self.link.states is None else 1
        return self._once((request, "by trial"), lambda: np.moveaxis(self.paths * start, -1, 0).copy())

    def groups(self, count: int) -> Array:
        """The sum of the paths in each of so many runs of neighbours. The first may have one element more."""
        size, larger = divmod(self.link.M, count)
        first, others = np.split(self.explicit_paths, [larger * (size + 1)], axis=1)
        waves, trials = len(self.paths), self.trials
        parts = first.reshape(waves, larger, size + 1, trials), others.reshape(waves, -1, size, trials)
        return np.concatenate([part.sum(axis=2) for part in parts], axis=1)

    def random_settings(self, request: int, count: int) -> Array:
        """The amplitude under each of so many independent random settings of the whole surface."""

        def apart(_: int, more: int) -> Array:
            sums = [(self.paths * self.random_setting(self._source)).sum(axis=1) for _ in range(more)]
            return np.asarray(np.stack(sums, axis=1) + self.direct)

        def together(drawn: int, more: int) -> Array:
            return np.asarray(self._changed(request, more, self.changes(count, request, drawn)) + self.direct)

        if count == 1:
            return self.sub_surfaces(request, 1)
        few_states = self.link.states is None or len(self.link.states.reflections) <= MOST_SHARED_STATES
        draw = together if few_states and self.changes(count) else apart
        return self._table((request, draw.__name__), count, draw)

    def _changed(self, request: int, count: int, changes: Source | None) -> Array:
        """Each shared change turns every element, or moves it so many places along the list of states."""
        assert changes
        link, start = self.link, self.start(request)
        if link.states is None:
            turned = changes.turns(count * link.M, link.state_count).reshape(count, -1)
            return np.asarray(turned @ (self.paths * start))
        moves = draw_states(changes, count * link.M, size := len(link.states.reflections)).reshape(count, -1)
        parts = (
            (moves == n).astype(np.complex64) @ (self.paths * self.reflections(start + n))
            for n in range(size)
        )
        return np.asarray(sum(parts))

    def _once(self, key: Hashable, draw: Callable[[], Array]) -> Array:
        if key not in self._kept:
            self._kept[key] = draw()
        return self._kept[key]

    def _table(self, key: Hashable, rows: int, draw: Callable[[int, int], Array]) -> Array:
        """The first rows of a table that grows on demand. ``draw`` is told how many it has, and lacks."""
        table = self._once(key, lambda: draw(0, rows))
        if (drawn := table.shape[-2]) < rows:
            self._kept[key] = table = np.concatenate([table, draw(drawn, rows - drawn)], axis=-2)
        return table[..., :rows, :]


def draw_waves(link: Link, drift: Drift | None, source: Source) -> tuple[Array, Array]:
    """The paths and the direct path."""
    if drift:
        return drift.draw(source)
    paths, direct = draw_paths(link, source)
    return paths[None], direct[None, None]


def batches(task: Task, trials: int, seed: Seed, rarest: float, share: bool = True) -> Iterator[Blocks]:
    """So many plain trials, in batches that fit the processor's cache."""
    size = max(min(2**19 // task.link.M, 2**14) // task.waves, 256)
    for start in range(0, trials, size):
        heartbeat(count := min(size, trials - start))
        yield Blocks.plain(task.link, count, child(seed, start), rarest, share, task.drift)
