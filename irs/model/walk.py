"""A surface that tries random steps from its present setting, and keeps some of them.

The paths have a row for each trial here, so that a step can be kept in few trials quickly. If the source of
the steps has a single trial, all trials take the same steps.
"""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from irs.inputs.values import Array
from irs.model.source import Source
from irs.model.states import States


class Walk(Protocol):
    """What a scheme sees of it."""

    def try_step(self) -> Array:
        """The amplitude in each trial, after every element has turned by a random angle."""

    def keep(self, trials: Array) -> None:
        """Make the last step lasting in the trials of these numbers."""


class PhaseWalk:
    """On continuous phases or equal levels. It overwrites the reflected paths that it starts from."""

    def __init__(self, reflected: Array, direct: Array, steps: Iterator[Array]) -> None:
        self._paths, self._direct, self._steps = reflected, direct, steps

    def try_step(self) -> Array:
        self._step = next(self._steps)
        if len(self._step) == 1:
            return np.asarray(self._paths @ self._step[0] + self._direct)
        return np.asarray(np.einsum("nm,nm->n", self._paths, self._step) + self._direct)

    def keep(self, trials: Array) -> None:
        step = self._step if len(self._step) == 1 else self._step[trials]
        self._paths[trials] = self._paths.take(trials, axis=0) * step


def phase_steps(source: Source, M: int, count: int, delta: float, levels: int | None) -> Iterator[Array]:
    """So many turns ``(trials, M)`` of at most ``delta``. Shared ones are drawn all at once."""
    if source.trials == 1:
        yield from source.turns(count * M, levels, delta).reshape(count, 1, M)
    else:
        for _ in range(count):
            yield source.turns(M, levels, delta).T


class StateWalk:
    """On uneven states, whose numbers ``start`` gives. A step ends in the state of the nearest phase."""

    def __init__(
        self, paths: Array, direct: Array, states: States, start: Array, source: Source, delta: float
    ) -> None:
        self._paths, self._direct, self._states, self._kept = paths, direct, states, start
        self._source, self._delta, self._reflections = source, delta, states.reflections.astype(np.complex64)

    def try_step(self) -> Array:
        M, marks = self._paths.shape[1], self._states.marks
        angles = self._source.jitter(M, self._delta)
        if len(marks) < len(self._paths) and self._source.trials == 1:
            targets = self._states.nearest(marks + angles)  # of each element, from each state
            self._tried = targets.take(self._kept + len(marks) * np.arange(M))
        else:
            self._tried = self._states.nearest(marks.take(self._kept) + angles.T)
        return np.asarray(
            np.einsum("nm,nm->n", self._paths, self._reflections.take(self._tried)) + self._direct
        )

    def keep(self, trials: Array) -> None:
        self._kept[trials] = self._tried[trials]
