"""The lower tail of a paid scheme's rate: by plain draws, or by a ladder of ever lower rates."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from irs.estimators.latent import LatentSource, State
from irs.inputs.values import Array
from irs.model.blocks import Blocks
from irs.model.link import Link
from irs.model.source import RandomSource, SharedTurns, Source
from irs.model.tabulated import TabulatedSource
from irs.schemes.paid import Paid, Task

Seed = np.random.SeedSequence

STEPS = 10  # of each chain on a rung. The lowest tenth of their scores makes the next rung.
ACCEPTANCE = 0.45
TABULATED_TARGET = 5e-4  # tables of random numbers resolve outages down to this one


def child(seed: Seed, *keys: int) -> Seed:
    """An independent seed, which is the same however often it is asked for."""
    return Seed(seed.entropy, spawn_key=(*seed.spawn_key, *keys))


def can_share(scheme: Paid, link: Link) -> bool:
    """Whether a batch may share its changes of setting. Among few, one unlucky change would matter much."""
    return bool(link.M >= 16 and link.M * scheme.settings >= 256)


def batches(task: Task, trials: int, size: int, seed: Seed, shared: bool) -> Iterator[Blocks]:
    """Plain draws. The blocks of a ``shared`` batch make the same changes to their first settings."""
    kind = TabulatedSource if task.target >= TABULATED_TARGET else RandomSource
    for start in range(0, trials, size):
        count = min(size, trials - start)
        changes = functools.partial(SharedTurns, child(seed, start, 1), 1 if shared else count)
        yield Blocks(task.link, kind(child(seed, start, 0), count), changes)


def count_outages(
    scheme: Paid, task: Task, snrs: Sequence[float], trials: int, seed: Seed, shared: bool
) -> Array:
    """The outages among so many fresh blocks, at each SNR."""
    counts = np.zeros(len(snrs))
    for blocks in batches(task, trials, max(2**17 // task.link.M, 256), seed, shared):
        counts += [np.count_nonzero(scheme.rates(task, blocks, snr) < task.rho) for snr in snrs]
    return counts


def chains_for(link: Link, db_per_decade: float) -> int:
    """Those of a ladder. On a flat curve the same noise is more dB, and a large surface takes more memory."""
    return round(max(min(200 * db_per_decade, 700, 2**16 / link.M), 200))


@dataclass(frozen=True)
class Ladder:
    """One run of subset simulation at a fixed SNR, in single precision and without a pilot run.

    Markov chains over a block's random numbers explore the scores below a rung. The lowest tenth of all their
    states start the chains of the next rung, which is ten times rarer.
    """

    scheme: Paid
    task: Task
    snr: float
    chains: int
    seed: Seed

    def outage(self) -> float:
        """The chance of a rate below ``rho``. It may be 0 if it is far below the target."""
        return sum(self._chance(way) for way in range(self.scheme.ways_to_fail))

    def _chance(self, way: int) -> float:
        """Each way to fail has its own descent. A joint one would keep only the commonest way."""
        random = TabulatedSource(child(self.seed, 0, way), self.chains)  # a rare state is a sum of many moves
        blocks = self._blocks(dry_run := LatentSource(None))
        first_noise = dry_run.used["gaussians"]  # the earlier ones make the channel
        self.scheme.scores(self.task, blocks, self.snr, way)
        gaussians, uniforms = dry_run.used.values()
        states = [State(random.normal(gaussians), random.uniform(uniforms, 1)) for _ in range(STEPS)]
        scores = np.concatenate([self._scores(state, way) for state in states])
        chance, step = 1.0, 0.6
        while True:
            lowest = np.argpartition(scores, self.chains)
            starts, ceiling = np.sort(lowest[: self.chains]), scores[lowest[self.chains]]
            if ceiling < self.task.rho or chance < self.task.target / 20:
                return chance * float(np.mean(scores < self.task.rho))
            states, visited, chance = [_gather(states, starts)], [scores[starts]], chance / STEPS
            for _ in range(STEPS - 1):
                proposal = _propose(states[-1], step, first_noise, random)
                proposed = self._scores(proposal, way)
                accepted = proposed < ceiling
                proposal.update(states[-1], ~accepted)
                states.append(proposal)
                visited.append(np.where(accepted, proposed, visited[-1]))
                step = min(step * math.exp(2 * (accepted.mean() - ACCEPTANCE)), 1.0)
            scores = np.concatenate(visited)

    def _blocks(self, source: Source) -> Blocks:
        if can_share(self.scheme, self.task.link):
            return Blocks(self.task.link, source, functools.partial(SharedTurns, child(self.seed, 1), 1))
        return Blocks(self.task.link, source, lambda: source)

    def _scores(self, state: State, way: int) -> Array:
        return self.scheme.scores(self.task, self._blocks(LatentSource(state)), self.snr, way)


def _gather(states: list[State], columns: Array) -> State:
    """These rising columns of the states, as if those stood side by side."""
    owners, places = np.divmod(columns, states[0].gaussians.shape[1])
    parts = [state.take(places[owners == number]) for number, state in enumerate(states)]
    return State(np.hstack([part.gaussians for part in parts]), np.hstack([part.uniforms for part in parts]))


def _propose(state: State, step: float, first_noise: int, random: RandomSource) -> State:
    """Move all random numbers a little, in a way that leaves their law as it is.

    A deep fade allows the channel only tiny steps. The noise is far weaker, and can take larger ones.
    """
    steps = np.full((len(state.gaussians), 1), step, np.float32)
    steps[first_noise:] = max(step, min(8 * step, 0.3))
    gaussians = np.sqrt(1 - steps**2) * state.gaussians + steps * random.normal(len(steps))
    uniforms = state.uniforms + random.uniform(len(state.uniforms), 0.55 * step)
    uniforms -= 2 * np.rint(uniforms / 2)
    return State(gaussians, uniforms)
