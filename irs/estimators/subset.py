"""Subset simulation: a rare outage as a product of likely conditional ones.

A sequence of ever rarer events leads down to the outage. Markov chains over the sampler's random numbers
explore each level, and the share of their states that also lie on the next level is one factor of the
product. A pilot run picks the levels and step sizes. With those fixed, the runs after it are independent and
unbiased, so their spread gives the interval.
"""

import copy
import functools
import itertools
import math
from dataclasses import dataclass, field

import numpy as np

from irs.estimators.latent import MOVES, VARYING, LatentSource, State
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.link import Link
from irs.model.source import RandomSource
from irs.schemes.base import Scheme

SURVIVAL = 0.15  # the share of one level that should lie on the next
STEPS = 24  # moves of each chain on a level
PILOT_STEPS = 12
ACCEPTANCE = 0.45
DEEPEST = 300.0
MOST_DRAWS = 2**19
FAINT = 1e-9  # of the mean gain. Single precision knows a gain that faint to about 1 %.


@dataclass(frozen=True)
class Problem:
    """Nested outage events, indexed by a depth.

    Where outage is monotone in power, the depth is the log of the SNR, so one schedule passes every power.
    Otherwise ``snr`` is fixed, and the target rate falls with the depth and reaches ``rho`` at depth 0.
    """

    scheme: Scheme
    link: Link
    rho: float
    rtol: float
    snr: float | None = None

    @functools.cached_property
    def rows(self) -> tuple[int, int]:
        """How many Gaussians and uniforms a trial takes."""
        source = LatentSource(None)
        self.scheme.sample(self.link, source)
        if sum(source.used.values()) > MOST_DRAWS:
            raise ParameterError(
                f"A trial takes {sum(source.used.values()):,} random numbers, and the rare-event estimator's "
                f"limit is {MOST_DRAWS:,}. Lower M, T or tau, or use irs.simulate."
            )
        return source.used["gaussians"], source.used["uniforms"]

    @property
    def _widest(self) -> int:
        """As many chains as keep a state within 32 MB."""
        return max(16, 2**22 // (sum(self.rows) + 1))

    @property
    def chains(self) -> int:
        """Chains in one run: more for a tighter interval."""
        return min(self._widest, int(np.clip(4 / self.rtol**2, min(48, 15 / self.rtol), 4096)))

    @property
    def pilot_chains(self) -> int:
        """Chains in the pilot run."""
        return min(self._widest, max(self.chains, min(11 * self.chains, 512)))

    @property
    def runs_per_task(self) -> int:
        """Independent runs that share one array, so that NumPy has enough to work on."""
        return next((n for n in (16, 8, 4, 2) if n * self.chains <= min(self._widest, 1600)), 1)

    @property
    def moves(self) -> list[str]:
        """The kinds of move that have something to act on."""
        return [move for move in MOVES if self.rows[move == "uniforms"]]

    def draw(self, random: RandomSource) -> State:
        """Independent trials, held in double precision so that their moves can become very small."""
        return State.draw(random, *self.rows, float)

    def gains(self, state: State) -> Array:
        """One evaluation of the sampler for each chain, in single precision wherever that resolves it."""
        gains = self._sample(state.single())
        (faint,) = (gains.min(axis=0) < FAINT * self.link.M).nonzero()
        if len(faint):
            gains[:, faint] = self._sample(state.take(faint))
        return gains

    def _sample(self, state: State) -> Array:
        source = LatentSource(state)
        gains = np.array(self.scheme.sample(self.link, source), dtype=float)  # a copy, as chains write to it
        if tuple(source.used.values()) != self.rows:
            raise ParameterError(f"{type(self.scheme).__name__} or its fading {VARYING}")
        if not np.isfinite(gains).all():
            raise ArithmeticError(f"{type(self.scheme).__name__} gave a gain that is not finite.")
        return gains

    def margin(self, gains: Array, depth: float) -> Array:
        """Each trial's rate over the target rate of this depth. The event is a margin below 1."""
        snr, rho = (math.exp(depth), self.rho) if self.snr is None else (self.snr, self.rho / math.exp(depth))
        return self.scheme.block_rate(self.scheme.select(gains, snr)[0])(snr) / rho

    def fails(self, gains: Array, depth: float) -> Array:
        """Which trials lie in the event of this depth."""
        return self.margin(gains, depth) < 1

    def step(
        self, state: State, gains: Array, depth: float, move: str, size: float, random: RandomSource
    ) -> float:
        """Move the chains in place within the event of this depth, and return the share that moved."""
        proposal, allowed = state.propose(move, size, random)
        proposed = self.gains(proposal)
        accepted = allowed & self.fails(proposed, depth)
        state.update(proposal, accepted)
        np.copyto(gains, proposed, where=accepted)
        return float(accepted.mean())


@dataclass
class Schedule:
    """The pilot's findings: each level's depth, and the moves to make there with their step sizes."""

    depths: list[float] = field(default_factory=list)
    plans: list[list[tuple[str, float]]] = field(default_factory=list)


def pilot(problem: Problem, deepest: float, levels: int, seed: int) -> Schedule:
    """Fix up to ``levels`` levels above ``deepest``. A deeper schedule starts with the same levels."""
    random = RandomSource(np.random.SeedSequence(seed, spawn_key=(0,)), problem.pilot_chains)
    schedule, depth, sizes = Schedule(), -DEEPEST, dict.fromkeys(problem.moves, 0.5)
    state = problem.draw(random)
    gains = problem.gains(state)
    while len(schedule.depths) < levels:
        low, high = depth, DEEPEST
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if problem.fails(gains, middle).mean() >= SURVIVAL else (low, middle)
        if low >= deepest or low <= depth:
            break
        depth = low
        chosen = _resample(problem.fails(gains, depth), random.generator)
        state, gains = state.take(chosen), gains[:, chosen]
        stirred, margin = dict.fromkeys(sizes, 1e-12), problem.margin(gains, depth)
        for move in itertools.islice(itertools.cycle(sizes), PILOT_STEPS):
            moved = problem.step(state, gains, depth, move, sizes[move], random)
            sizes[move] = min(sizes[move] * math.exp(2.5 * (moved - ACCEPTANCE)), 2.0)
            before, margin = margin, problem.margin(gains, depth)
            stirred[move] += float(np.mean((margin - before) ** 2))
        schedule.depths.append(depth)
        schedule.plans.append([(move, sizes[move]) for move in _interleave(stirred)])
    return schedule


def _interleave(stirred: dict[str, float]) -> list[str]:
    """STEPS moves. Those that stirred the rate most come most often, and none is left out."""
    total = sum(value**2 for value in stirred.values())
    turns = [
        ((turn + 0.5) / (value**2 / total + 0.12), move)
        for move, value in stirred.items()
        for turn in range(STEPS)
    ]
    return [move for _, move in sorted(turns)[:STEPS]]


def replicate(problem: Problem, schedule: Schedule, targets: Array, seed: int, task: int) -> Array:
    """Independent, unbiased estimates of the probability at each target depth: ``(targets, runs)``."""
    runs, width = problem.runs_per_task, problem.runs_per_task * problem.chains
    random = RandomSource(np.random.SeedSequence(seed, spawn_key=(task + 1,)), width)
    rng = random.generator
    level_of = np.searchsorted(schedule.depths, targets)  # level 0 is the unconditioned distribution
    estimates, weight = np.zeros((len(targets), runs)), np.full(runs, 1 / (STEPS * problem.chains))
    state = problem.draw(random)
    for level in range(level_of.max() + 1):
        gains, hits, kept = problem.gains(state), np.zeros(width), copy.deepcopy(state)
        for turn in range(STEPS):
            if level > 0:
                problem.step(
                    state, gains, schedule.depths[level - 1], *schedule.plans[level - 1][turn], random
                )
            elif turn > 0:
                state = problem.draw(random)
                gains = problem.gains(state)
            for i in np.nonzero(level_of == level)[0]:
                estimates[i] += problem.fails(gains, targets[i]).reshape(runs, -1).sum(axis=1)
            lottery = rng.random(width)  # drawn on the last level too, so deeper targets change nothing above
            if (
                level < level_of.max()
            ):  # each chain keeps one of its states on the next level, picked uniformly
                deeper = problem.fails(gains, schedule.depths[level])
                hits += deeper
                kept.update(state, deeper & (lottery * hits < 1))
        estimates[level_of == level] *= weight
        by_run = hits.reshape(runs, -1)
        weight = weight * by_run.mean(axis=1) / STEPS
        state = kept.take(np.concatenate([_resample(h, rng) + i * len(h) for i, h in enumerate(by_run)]))
    return np.minimum(estimates, 1.0)


def cost(problem: Problem, levels: Array | int) -> tuple[Array, Array]:
    """Sampler evaluations of the pilot, and of one run, down so many levels."""
    stages = np.asarray(levels) + 1
    return stages * PILOT_STEPS * problem.pilot_chains, stages * (STEPS + 1) * problem.chains


def _resample(weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling. A run that has died out has no weight left, so any choice will do for it."""
    edges = np.cumsum(weights)
    points = (np.arange(len(weights)) + rng.random()) * (edges[-1] / len(weights))
    return np.asarray(np.searchsorted(edges[:-1], points, side="right"))
