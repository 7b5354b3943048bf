"""Subset simulation: a rare outage as a product of likely conditional ones.

A ladder of ever rarer events leads down to the outage. Markov chains over the sampler's random numbers
explore each rung, and the share of their states that also lie on the next rung is one factor of the product.
A pilot run picks the rungs and step sizes. With those fixed, the runs after it are independent and
unbiased, so their spread gives the interval.
"""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from irs.estimators.latent import MOVES, LatentSource, State
from irs.model.link import Link
from irs.model.values import Array, ParameterError
from irs.schemes.base import Scheme

SURVIVAL = 0.2  # the share of one rung that should lie on the next
SWEEPS = 6  # each chain makes every kind of move this often on a rung
PILOT_SWEEPS = 3
ACCEPTANCE = 0.35
DEEPEST = 300.0


@dataclass(frozen=True)
class Problem:
    """Nested outage events, indexed by a depth.

    Where outage is monotone in power, the depth is the log of the SNR, so one ladder passes every power.
    Otherwise ``snr`` is fixed, and the target rate falls with the depth and reaches ``rho`` at depth 0.
    """

    scheme: Scheme
    link: Link
    rho: float
    snr: float | None = None

    @functools.cached_property
    def rows(self) -> tuple[int, int]:
        """How many Gaussians and uniforms a trial takes."""
        source = LatentSource(None)
        self.scheme.sample(self.link, source)
        if sum(source.used.values()) > 2**19:
            raise ParameterError(
                f"A trial takes {sum(source.used.values()):,} random numbers, and the rare-event estimator's "
                f"limit is {2**19:,}. Lower M, T or tau, or use irs.simulate."
            )
        return source.used["gaussians"], source.used["uniforms"]

    @property
    def chains(self) -> int:
        """As many chains as keep a state within 32 MB."""
        return int(np.clip(2**22 // max(sum(self.rows), 1), 32, 512))

    @property
    def moves(self) -> list[str]:
        """The kinds of move that have something to act on."""
        return [move for move in MOVES if self.rows[move == "uniforms"]]

    def draw(self, rng: np.random.Generator) -> State:
        """Independent trials."""
        gaussians, uniforms = ((rows, self.chains) for rows in self.rows)
        return State(rng.standard_normal(gaussians), rng.uniform(-1, 1, uniforms))

    def gains(self, state: State) -> Array:
        """One evaluation of the sampler for each chain."""
        gains = self.scheme.sample(self.link, LatentSource(state))
        if not np.isfinite(gains).all():
            raise ArithmeticError(f"{type(self.scheme).__name__} gave a gain that is not finite.")
        return gains

    def fails(self, gains: Array, depth: float) -> Array:
        """Which trials lie in the event of this depth."""
        snr, rho = (math.exp(depth), self.rho) if self.snr is None else (self.snr, self.rho / math.exp(depth))
        return self.scheme.block_rate(self.scheme.select(gains, snr)[0], snr) < rho

    def step(
        self, state: State, gains: Array, depth: float, move: str, size: float, rng: np.random.Generator
    ) -> float:
        """Move the chains in place within the event of this depth, and return the share that moved."""
        proposal, allowed = state.propose(move, size, rng)
        proposed = self.gains(proposal)
        accepted = allowed & self.fails(proposed, depth)
        state.update(proposal, accepted)
        np.copyto(gains, proposed, where=accepted)
        return float(accepted.mean())


@dataclass
class Ladder:
    """The pilot's findings: each rung's depth, and the step size of each move there."""

    depths: list[float] = field(default_factory=list)
    sizes: list[dict[str, float]] = field(default_factory=list)


def pilot(problem: Problem, deepest: float, rungs: int, seed: int) -> Ladder:
    """Lay up to ``rungs`` rungs above ``deepest``. A deeper ladder starts with the same rungs."""
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0,)))
    ladder, depth, sizes = Ladder(), -DEEPEST, dict.fromkeys(problem.moves, 0.5)
    state = problem.draw(rng)
    gains = problem.gains(state)
    while len(ladder.depths) < rungs:
        low, high = depth, DEEPEST
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if problem.fails(gains, middle).mean() >= SURVIVAL else (low, middle)
        if low >= deepest or low <= depth:
            break
        depth = low
        chosen = _resample(problem.fails(gains, depth), rng)
        state, gains = state.take(chosen), gains[:, chosen]
        for move in problem.moves * PILOT_SWEEPS:
            moved = problem.step(state, gains, depth, move, sizes[move], rng)
            sizes[move] = min(sizes[move] * math.exp(2.5 * (moved - ACCEPTANCE)), 2.0)
        ladder.depths.append(depth)
        ladder.sizes.append(dict(sizes))
    return ladder


def replicate(problem: Problem, ladder: Ladder, targets: Array, seed: int, index: int) -> Array:
    """One unbiased estimate of the probability at each target depth."""
    rng = np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=(index + 1,))))
    rung_of = np.searchsorted(ladder.depths, targets)  # rung 0 is the unconditioned law
    estimates, probability, state, gains = np.zeros(len(targets)), 1.0, problem.draw(rng), np.empty(0)
    for rung in range(rung_of.max() + 1):
        last = rung == rung_of.max()
        hits, kept, visited = np.zeros(problem.chains), state.take(np.arange(problem.chains)), []
        for move in problem.moves * SWEEPS:
            if rung == 0:
                state = problem.draw(rng)
                gains = problem.gains(state)
            else:
                problem.step(state, gains, ladder.depths[rung - 1], move, ladder.sizes[rung - 1][move], rng)
            visited.append([problem.fails(gains, depth).mean() for depth in targets[rung_of == rung]])
            lottery = rng.random(problem.chains)
            if not last:  # each chain keeps one of its states on the next rung, picked uniformly
                deeper = problem.fails(gains, ladder.depths[rung])
                hits += deeper
                kept.update(state, deeper & (lottery * hits < 1))
        estimates[rung_of == rung] = probability * sum(map(np.array, visited)) / len(visited)
        if not hits.any():
            break
        probability *= hits.mean() / len(visited)
        state = kept.take(_resample(hits, rng))
        gains = problem.gains(state)
    return estimates


def cost(problem: Problem, rungs: Array, sweeps: int = SWEEPS) -> Array:
    """Sampler evaluations of a run that descends so many rungs."""
    return np.asarray((rungs + 1) * (sweeps * len(problem.moves) + 1) * problem.chains)


def _resample(weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling."""
    edges = np.cumsum(weights)
    points = (np.arange(len(weights)) + rng.random()) * (edges[-1] / len(weights))
    return np.searchsorted(edges, points, side="right")
