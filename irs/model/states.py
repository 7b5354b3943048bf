"""The reflections that a real element can take."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from irs.inputs import text
from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import Rule
from irs.inputs.values import Array, each, single
from irs.model import fast
from irs.model.polygon import TURN, Polygon

MOST_BITS = 12
_RULES = {"amplitude": Rule("Amplitude", 0, 1), "phase_deg": Rule("Phase", -720, 720, "deg")}
_VARACTOR = {
    "bits": Rule("Bits", 1, MOST_BITS, whole=True),
    "beta_min": Rule("Least amplitude", 0, 1),
    "alpha": Rule("Steepness", 0, 100),
    "phi": Rule("Offset of the dip", -TURN, TURN, "rad"),
}
_NUDGE = 1e-9  # radians between the marks of states that share a phase


@dataclass(frozen=True)
class States:
    """The complex reflections that every element of a surface can take. The lists are no sweep.

    Args:
        amplitude: Of each state, from 0 to 1: not its square, and not in dB. One number serves all.
        phase_deg: Of each state, in degrees.
    """

    amplitude: Any
    phase_deg: Any

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        require_known(kwargs, _RULES, cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        amplitude, phase = (each(name, getattr(self, name), rule) for name, rule in _RULES.items())
        if len(phase) > 2**MOST_BITS:
            raise ParameterError(f"{len(phase):,} states are more than the limit of {2**MOST_BITS:,}.")
        if len(amplitude) not in (1, len(phase)):
            raise ParameterError(
                f"States has {len(amplitude)} amplitudes and {len(phase)} phases. Give one of each for "
                "every state."
            )
        if max(amplitude) < 1e-6:
            raise ParameterError("No state reflects anything. Give at least one an amplitude above 1e-6.")
        if max(map(abs, phase)) < 6.3 and any(abs(abs(angle) - math.pi) < 0.01 for angle in phase):
            raise ParameterError(
                "phase_deg is in degrees, and these look like radians. Convert them with np.degrees. If they "
                "are degrees, add 360 to one."
            )
        object.__setattr__(self, "amplitude", amplitude * (len(phase) // len(amplitude)))
        object.__setattr__(self, "phase_deg", phase)

    @classmethod
    def varactor(cls, bits: int, beta_min: float, alpha: float, phi: float) -> Self:
        """2^bits equal steps from phase 0, whose amplitude dips with their phase theta.

        The amplitude is (1 - beta_min) ((sin(theta - phi) + 1) / 2)^alpha + beta_min, as in the model of
        Abeywickrama, Zhang, Wu and Yuen. ``phi`` is in radians.
        """
        given = zip(_VARACTOR.items(), (bits, beta_min, alpha, phi), strict=True)
        bits, beta_min, alpha, phi = (single(name, value, rule) for (name, rule), value in given)
        degrees = np.arange(2**bits) * (360 / 2**bits)
        dip = ((np.sin(np.radians(degrees) - phi) + 1) / 2) ** alpha
        return cls(np.minimum((1 - beta_min) * dip + beta_min, 1), degrees)

    @classmethod
    def from_text(cls, typed: str) -> Self:
        """From ``"1@0, 0.6@160"``, each amplitude at its degrees, or ``"varactor(2, 0.2, 1.6, 1.35)"``."""
        if arguments := text.varactor_arguments(typed):
            return cls.varactor(*arguments)
        return cls(*text.amplitudes_and_phases(typed))

    @cached_property
    def reflections(self) -> Array:
        """The states as complex numbers."""
        return np.asarray(self.amplitude * np.exp(1j * np.radians(self.phase_deg)))

    @cached_property
    def polygon(self) -> Polygon:
        """The convex polygon around them."""
        return Polygon.around(self.reflections)

    @property
    def perimeter(self) -> float:
        """The length of a rubber band around the states. Ideal elements have 2 pi."""
        return float(self.polygon.lengths.sum())

    @cached_property
    def _groups(self) -> dict[float, list[int]]:
        """Each distinct phase in rising order, with its states from the strongest down."""
        groups: dict[float, list[int]] = {}
        for state in np.argsort(np.negative(self.amplitude), kind="stable"):
            groups.setdefault(math.radians(round(self.phase_deg[state] * 1e3) % 360_000 / 1e3), []).append(
                state
            )
        return dict(sorted(groups.items()))

    @cached_property
    def marks(self) -> Array:
        """The shift that stands for each state: its phase, nudged if a stronger state has the same."""
        marks = np.empty(len(self.phase_deg))
        for phase, states in self._groups.items():
            marks[states] = phase + _NUDGE * np.arange(len(states))
        return marks

    @cached_property
    def _sectors(self) -> tuple[Array, Array]:
        """Borders around the circle, and the state that begins at each."""
        points = []
        for phase, states in self._groups.items():
            # Beyond the nudged marks, the strongest state is the nearest again.
            closed = [*states, states[0]] if len(states) > 1 else states
            points += [(phase + _NUDGE * i, state) for i, state in enumerate(closed)]
        marks, owners = map(np.array, zip(*points, strict=True))
        return (marks + np.append(marks[-1] - TURN, marks[:-1])) / 2, owners

    def nearest(self, shifts: Array) -> Array:
        """The number of the state whose phase is nearest to each shift."""
        borders, owners = self._sectors
        turned = np.subtract(shifts, borders[0], dtype=float)
        turned -= TURN * np.floor(turned / TURN)
        return np.asarray(owners.take(fast.places(borders[1:] - borders[0], turned)))

    def closest(self, reflections: Array) -> Array:
        """The state that lies nearest to each complex value, as its reflection."""
        states = self.reflections.astype(reflections.dtype)
        best, least = np.zeros(reflections.shape, np.int16), np.abs(reflections - states[0])
        for number, state in enumerate(states[1:], 1):
            distance = np.abs(reflections - state)
            best = np.maximum(best, np.int16(number) * (distance < least))
            least = np.minimum(least, distance)
        return np.asarray(states.take(best))

    @property
    def least_step(self) -> float:
        """The radians that steps must exceed to lead from any phase to any other. Infinite for one phase."""
        phases = list(self._groups)
        gaps = np.sort(np.diff(phases, append=phases[0] + TURN))
        return float(gaps[-2] / 2) if len(gaps) > 1 else math.inf  # the widest gap can be walked round
