"""One short run of subset simulation at a fixed power, which needs no pilot run.

Markov chains over a block's random numbers explore the scores below a threshold. The lowest tenth of all
their states start the chains of the next threshold, which is ten times rarer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from irs.estimators.latent import LatentSource, State
from irs.estimators.parallel.pool import heartbeat
from irs.inputs.values import Array
from irs.model.source import Seed, Source, TabulatedSource

Scores = Callable[[Source], Array]
"""A number for each trial, which is low where it fails. It draws the channel before anything else."""
STEPS = 10  # of each chain on a rung
ACCEPTANCE = 0.45


def chains_for(paths: int, db_per_decade: float) -> int:
    """On a flat curve the same noise is more dB, and many paths take more memory."""
    return round(max(min(200 * db_per_decade, 700, 2**16 / paths), 200))


@dataclass(frozen=True)
class Descent:
    """From common scores down to those below ``level``. It gives up at a probability of ``floor``."""

    draw_channel: Callable[[Source], object]
    level: float
    floor: float
    chains: int
    precision: type = np.float32

    def probability(self, scores: Scores, seed: Seed) -> float:
        """Estimates that of a score below the level. The estimate may be 0 if that is below the floor."""
        random = TabulatedSource(seed, self.chains)  # a rare state is a sum of many moves
        scores(dry_run := LatentSource(None))
        self.draw_channel(channel := LatentSource(None))
        gaussians, uniforms = dry_run.used.values()
        states = [State.draw(random, gaussians, uniforms, self.precision) for _ in range(STEPS)]
        found = np.concatenate([scores(LatentSource(state)) for state in states])
        probability, step = 1.0, 0.6
        while True:
            heartbeat(len(found))
            lowest = np.argpartition(found, self.chains)
            starts, ceiling = np.sort(lowest[: self.chains]), found[lowest[self.chains]]
            if ceiling < self.level or probability < self.floor:
                return probability * float(np.mean(found < self.level))
            states, visited, probability = [_gather(states, starts)], [found[starts]], probability / STEPS
            for _ in range(STEPS - 1):
                # A deep fade allows the channel only tiny steps. The noise is far weaker, and takes larger.
                steps: Array = np.full((gaussians, 1), step, self.precision)
                steps[channel.used["gaussians"] :] = max(step, min(8 * step, 0.3))
                proposal = (
                    states[-1].with_gaussians_moved(steps, random).with_uniforms_moved(0.55 * step, random)
                )
                proposed = scores(LatentSource(proposal))
                accepted = proposed < ceiling
                proposal.update(states[-1], ~accepted)
                states.append(proposal)
                visited.append(np.where(accepted, proposed, visited[-1]))
                step = min(step * math.exp(2 * (accepted.mean() - ACCEPTANCE)), 1.0)
            found = np.concatenate(visited)


def _gather(states: list[State], columns: Array) -> State:
    """These rising columns of the states, as if those stood side by side."""
    owners, places = np.divmod(columns, states[0].gaussians.shape[1])
    parts = [state.take(places[owners == number]) for number, state in enumerate(states)]
    return State(np.hstack([part.gaussians for part in parts]), np.hstack([part.uniforms for part in parts]))
