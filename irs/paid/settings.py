"""Settings of the surface that ``air`` has prepared. They are far quicker than arrays of reflections."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.source import Source
from irs.paid.blocks import Blocks


class Settings:
    """One or more settings, to probe or to send. ``len``, an index and a loop work as for a list."""

    def __init__(self, waves: Array, elements_on: Array | float) -> None:
        self._waves = waves  # the amplitudes: (waves, settings, trials)
        self._elements_on = elements_on  # one number, or (settings, trials)

    def __len__(self) -> int:
        return int(self._waves.shape[1])

    def __getitem__(self, number: int) -> "Settings":
        if not isinstance(number, int | np.integer):
            raise ParameterError("Prepared settings take one whole index. For one in each trial, use pick.")
        return self._at(lambda values: values[..., number, None, :])

    def __iter__(self) -> Iterator["Settings"]:
        return (self[number] for number in range(len(self)))

    def pick(self, numbers: ArrayLike) -> "Settings":
        """In each trial, the setting with that trial's number. A number past the end starts again from 0."""
        rows, trials = np.asarray(numbers), self._waves.shape[-1]
        if rows.shape != (trials,) or rows.dtype.kind not in "iub":
            raise ParameterError(f"pick takes whole numbers of the shape (trials,), and not {rows.shape}.")
        places = rows[None] % len(self), np.arange(trials)
        return self._at(lambda values: values[..., *places])

    def _at(self, select: Callable[[Array], Array]) -> "Settings":
        on = self._elements_on
        return Settings(select(self._waves), select(on) if isinstance(on, np.ndarray) else on)


class Stepper:
    """A surface that tries random steps from its present setting. A loop over it gives each tried setting.

    Attributes:
        kept: The present setting.
    """

    def __init__(self, blocks: Blocks, request: int, count: int, delta: float, own: Source) -> None:
        self._blocks, self._count, self._delta = blocks, count, delta
        self._source = blocks.changes(count + 1, request, 0) or own
        # A row for each trial, so that a step can be kept in few trials quickly.
        self._states, self._paths = blocks.link.states, blocks.by_trial(request)
        if self._states is None:
            self._present = self._paths.copy()  # the reflected paths
            self.kept = Settings(blocks.sub_surfaces(request, 1), blocks.link.M)
        else:
            self._present = blocks.start(request).T.copy()  # the numbers of the states
            self.kept = self._in_states(self._present)

    def __iter__(self) -> Iterator[Settings]:
        for _ in range(self._count):
            self._tried = self._turn() if self._states is None else self._move()
            yield self._tried

    def keep(self, where: ArrayLike) -> None:
        """Make the latest step lasting in the trials that this mask marks."""
        (trials,) = np.nonzero(np.asarray(where))
        step = self._step[trials] if len(self._step) > 1 or self._states else self._step
        self._present[trials] = step if self._states else self._present.take(trials, axis=0) * step[:, None]
        self.kept = Settings(np.where(where, self._tried._waves, self.kept._waves), self._blocks.link.M)

    def _turn(self) -> Settings:
        link = self._blocks.link
        self._step = self._source.turns(link.M, link.state_count, self._delta).T
        if len(self._step) == 1:
            return self._settings(self._present.reshape(-1, link.M) @ self._step[0])
        return self._settings(np.einsum("nwm,nm->nw", self._present, self._step))

    def _move(self) -> Settings:
        """On uneven states, a step ends in the state of the nearest phase."""
        assert self._states
        M, marks = self._blocks.link.M, self._states.marks
        angles = self._source.jitter(M, self._delta)
        if self._source.trials == 1 and len(marks) < len(self._present):
            targets = self._states.nearest(marks + angles)  # of each element, from each state
            self._step = targets.take(self._present + len(marks) * np.arange(M))
        else:
            self._step = self._states.nearest(marks.take(self._present) + angles.T)
        return self._in_states(self._step)

    def _in_states(self, numbers: Array) -> Settings:
        return self._settings(np.einsum("nwm,nm->nw", self._paths, self._blocks.reflections(numbers)))

    def _settings(self, sums: Array) -> Settings:
        waves = sums.reshape(self._blocks.trials, -1).T[:, None]
        return Settings(waves + self._blocks.direct, self._blocks.link.M)
