"""Our schemes as protocols. :func:`irs.compare` knows them by their names, and each is an example to copy."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from irs.inputs.errors import ParameterError
from irs.model.link import Link
from irs.paid import patterns
from irs.paid.air import Air
from irs.paid.protocol import Protocol, between
from irs.paid.task import Task
from irs.schemes.obf import least_step, require_learning
from irs.schemes.selection import require_divisor

MOST_SETTINGS = 1024  # for the search, in the schemes whose settings are random
PHASES_OF_FIXED = 32


@dataclass(frozen=True)
class Conventional(Protocol):
    """One random setting for the whole block."""

    def run(self, air: Air) -> None:
        air.send(air.random_settings(1))


@dataclass(frozen=True)
class RRC(Protocol):
    """Random settings share the block equally."""

    settings: int = between(1, MOST_SETTINGS)
    counts: ClassVar[str] = "random setting"

    def run(self, air: Air) -> None:
        air.send(air.random_settings(self.settings))


@dataclass(frozen=True)
class RandomMax(Protocol):
    """The destination probes random settings, and sends back the number of the one that sounded strongest."""

    settings: int = between(2, MOST_SETTINGS)
    pilots: int = between(1, "block")
    counts: ClassVar[str] = "probe"

    def run(self, air: Air) -> None:
        candidates = air.random_settings(self.settings)
        best = abs(air.probe_each(candidates, self.pilots)).argmax(axis=0)
        air.send(candidates.pick(air.feedback(best, bits=math.ceil(math.log2(self.settings)))))


@dataclass(frozen=True)
class TD(Protocol):
    """The destination probes every sub-surface, and names the one that sounded strongest."""

    settings: int = between(lambda task: min(2, task.link.M), "M")
    pilots: int = between(1, "block")
    counts: ClassVar[str] = "sub-surface"

    def check(self, link: Link) -> None:
        require_divisor(self.settings, link.M, "settings")

    def run(self, air: Air) -> None:
        parts = air.sub_surfaces(self.settings)
        best = abs(air.probe_each(parts, self.pilots)).argmax(axis=0)
        air.send(parts.pick(air.feedback(best, bits=math.ceil(math.log2(self.settings)))))


@dataclass(frozen=True)
class ATD(TD):
    """The first sub-surface that seems to support the rate ``psi`` is kept. The last one needs no probe."""

    psi: float = between(lambda task: task.rho, lambda task: 2 * task.rho + 8)

    def run(self, air: Air) -> None:
        parts = air.sub_surfaces(self.settings)
        chosen, searching = np.zeros(air.trials, int), np.full(air.trials, True)
        for number in range(self.settings - 1):
            heard = abs(air.probe(parts[number], self.pilots, only=searching))
            searching = air.feedback(heard**2 < 2**self.psi - 1, bits=1, only=searching)
            chosen += searching
        air.send(parts.pick(chosen))


@dataclass(frozen=True)
class OBF(Protocol):
    """A random step is kept if its probe sounded stronger than every probe before it."""

    settings: int = between(2, MOST_SETTINGS)
    pilots: int = between(1, "block")
    delta: float = between(lambda task: min(least_step(task.link) + 0.025, math.pi), math.pi)
    counts: ClassVar[str] = "probe"

    def check(self, link: Link) -> None:
        require_learning(link, self.delta)

    def run(self, air: Air) -> None:
        surface = air.stepper(self.settings - 1, self.delta)
        record = abs(air.probe(surface.kept, self.pilots))
        for tried in surface:
            heard = abs(air.probe(tried, self.pilots))
            surface.keep(air.feedback(heard > record, bits=1))
            record = np.maximum(record, heard)
        air.send(surface.kept)


@dataclass(frozen=True)
class CT(Protocol):
    """The destination estimates each group of neighbours, and names the phases whose sum is longest."""

    settings: int = between(1, "M")
    pilots: int = between(1, "block")
    counts: ClassVar[str] = "group"

    def check(self, link: Link) -> None:
        if self.settings > link.M:
            raise ParameterError(
                f"settings={self.settings} is more groups than M={link.M} elements can form."
            )
        if link.states is not None and not np.ptp(link.states.reflections):
            raise ParameterError("CT cannot tell the elements apart, since all states reflect the same.")

    def run(self, air: Air) -> None:
        training = patterns.training(self.settings, air.phase_bits, air.states, air.has_direct_path)
        phases = patterns.choices(air.phase_bits, air.states)
        heard = air.probe_each(air.in_groups(training.reflections), self.pilots)
        best = phases.longest_sum(*training.estimates(heard))
        bits = math.ceil(math.log2(len(phases.corners)))
        arrived = patterns.gray(air.feedback(patterns.gray(best), bits))
        air.send(air.in_groups(phases.corners.astype(heard.dtype).take(arrived, mode="wrap")))


def _sides(link: Link) -> tuple[int, int]:
    """The columns and the rows of its array. A link without one counts as a single row."""
    columns = link.array_columns or link.M
    return columns, link.M // columns


@dataclass(frozen=True)
class Sweep(Protocol):
    """The destination probes a grid of beams, and names the strongest. Few beams are made wider."""

    across: int = between(1, lambda task: 2 * _sides(task.link)[0])
    down: int = between(1, lambda task: 2 * _sides(task.link)[1])
    pilots: int = between(1, "block")

    def check(self, link: Link) -> None:
        if link.array_columns is None:
            raise ParameterError("Sweep needs an array. Give the link Rician fading, with its columns.")
        if min(self.across, self.down) < 1:
            raise ParameterError(f"across={self.across} and down={self.down} must be at least 1.")

    def run(self, air: Air) -> None:
        assert air.columns
        row, column = np.divmod(np.arange(air.M), air.columns)
        across, down = patterns.beams(self.across, column), patterns.beams(self.down, row)
        heard = [air.probe_each(air.in_groups((one * down)[..., None]), self.pilots) for one in across]
        count, best = self.across * self.down, abs(np.concatenate(heard)).argmax(axis=0)
        arrived = air.feedback(best, bits=math.ceil(math.log2(count))) % count
        air.send((across[arrived // self.down] * down[arrived % self.down]).T)


def _states_to_try(link: Link) -> int:
    """Without a direct path, a phase that all paths share means nothing, and the strongest state is best."""
    return 1 if link.direct_db is None else link.state_count or PHASES_OF_FIXED


@dataclass(frozen=True)
class Fixed(Protocol):
    """Every element stays in one state. They count from the strongest down, or else round from phase 0."""

    state: int = between(1, lambda task: _states_to_try(task.link))

    def run(self, air: Air) -> None:
        if air.states is None:
            count = 2**air.phase_bits if air.phase_bits else PHASES_OF_FIXED
            reflection = np.exp(2j * math.pi * (self.state - 1) / count)
        else:
            reflection = sorted(air.states.reflections, key=abs, reverse=True)[self.state - 1]
        air.send(air.in_groups([[reflection]]))


USUAL = (Conventional, RRC, TD, ATD, RandomMax, OBF, CT)
BY_NAME: dict[str, type[Protocol]] = {kind.__name__: kind for kind in (*USUAL, Sweep, Fixed)}


def usual(tasks: Iterable[Task]) -> tuple[type[Protocol], ...]:
    """The schemes of a comparison that names none."""
    links = (task.link for task in tasks)
    has_beams = any(link.array_columns and any(hop.mean() for hop in link.hops) for link in links)
    return (*USUAL, Sweep) if has_beams else USUAL
