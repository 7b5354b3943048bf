"""Choosing a paid scheme's values: take the moves that help at one power, lower the power, and repeat."""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from irs.estimators import block_rates
from irs.estimators.block_rates import Seed, child
from irs.estimators.space import Space
from irs.inputs.values import Array, linear
from irs.schemes.paid import Choice, Paid, Task

PLAIN_TARGET = 1e-3  # much rarer outages take ladders
LEAST_GAIN_DB = 0.02  # of a move on common draws
HOPELESS_DB = 1  # a start that is so far behind another is not followed up
CLEAR_GAIN_DB = 0.2  # of a move that ladders judge
DEEPER = 3  # ladders aim at a target so much rarer. ATD loses little by that, and much by the opposite error.
RUNS = 2  # of a ladder, for a candidate that looks good
STRIDES = (1, 0.5, 0.25)  # in doublings
THOROUGH = 0.5  # a less thorough search has too few outages to judge the finest stride


@dataclass(frozen=True)
class Tuned:
    """A scheme's best values, with rough figures for the SNR that they need and for their curve's slope."""

    scheme: Paid
    snr_db: float
    db_per_decade: float


def needs_ladders(task: Task) -> bool:
    """A sample of channels never does, since plain draws reach all that it can vouch for."""
    return task.target < PLAIN_TARGET / 2 and not task.link.realisations


def tune(space: Space, thoroughness: float, seed: Seed) -> Tuned:
    """Search on one set of plain draws. For a target too rare for those, go on from there with ladders."""
    task = space.task
    starts = list(dict.fromkeys(space.near(guess) for guess in space.kind.guesses(task)))
    plain = PlainSearch(space, starts[0], thoroughness, child(seed, 0))
    needs, snr_db = {}, 10 * math.log10(2**task.rho / task.link.M)
    for scheme in starts:
        needs[scheme] = snr_db = plain.least_snr(scheme, snr_db)
    hopeful = [scheme for scheme in starts if needs[scheme] < min(needs.values()) + HOPELESS_DB]
    rough = [plain.climb(scheme, needs[scheme], STRIDES[:1]) for scheme in hopeful]
    finer = STRIDES[1:] if thoroughness >= THOROUGH else STRIDES[1:-1]
    scheme, snr_db = plain.climb(*min(rough, key=lambda found: found[1]), finer)
    slope = plain.db_per_decade(scheme, snr_db)
    if not needs_ladders(task):
        return Tuned(scheme, snr_db + slope * math.log10(plain.level / task.target), slope)

    decades = math.log10(plain.level / task.target)
    start = space.moved(scheme, space.for_rarer_outages, decades / 4) or scheme
    deeper = LadderSearch(space, task.target / DEEPER, slope, thoroughness, child(seed, 1))
    scheme, snr_db = deeper.climb(start, snr_db + slope * decades, STRIDES[1:2])
    at_target = LadderSearch(space, task.target, slope, thoroughness, child(seed, 2))
    guess = snr_db - 0.8 * slope * math.log10(DEEPER)  # curves steepen as they fall
    return Tuned(scheme, at_target.least_snr(scheme, guess), slope)


class Search(ABC):
    """A pattern search. Its subclasses differ in how they judge a scheme at an SNR."""

    close_db = 0.1  # a margin that counts as none

    def __init__(self, space: Space) -> None:
        self.space, self.task = space, space.task

    @abstractmethod
    def margin(self, scheme: Paid, snr_db: float) -> float:
        """Roughly the dB that the scheme has to spare."""

    @abstractmethod
    def prefers(self, other: Paid, scheme: Paid, snr_db: float) -> bool:
        """Whether the other values do better."""

    def moves(self, stride: float) -> list[dict[str, int]]:
        """The directions to try. At the finest stride, only psi is touchy enough to need a partner."""
        return [
            move for move in self.space.moves() if stride > STRIDES[-1] or len(move) == 1 or "psi" in move
        ]

    def climb(self, scheme: Paid, snr_db: float, strides: Sequence[float]) -> tuple[Paid, float]:
        """The best values that moves of these strides reach, and the SNR that they need."""
        snr_db, seen = self.least_snr(scheme, snr_db), {scheme}
        for stride in strides:
            while (better := self._sweep(scheme, snr_db, stride)) not in seen:
                scheme, snr_db = better, self.least_snr(better, snr_db)
                seen.add(scheme)
        return scheme, snr_db

    def _sweep(self, scheme: Paid, snr_db: float, stride: float) -> Paid:
        """Take each move of one value that helps. If none does, take the first that helps of several."""
        start = scheme
        for move in self.moves(stride):
            if len(move) > 1 and scheme != start:
                break
            other = self.space.moved(scheme, move, stride)
            if other and self.prefers(other, scheme, snr_db):
                scheme = other
        return scheme

    def least_snr(self, scheme: Paid, snr_db: float) -> float:
        """Where the margin is about 0, or else the end of the task's range."""
        margin = self.margin(scheme, snr_db := self.task.limited(snr_db))
        if abs(margin) < self.close_db:
            return snr_db
        step = math.copysign(min(max(abs(margin), 0.3), 3), -margin)
        while (further := self.task.limited(snr_db + step)) != snr_db:
            there = self.margin(scheme, further)
            if abs(there) < self.close_db:
                return further
            if there * margin > 0:
                snr_db, margin, step = further, there, _next_step(step, margin, there)
            elif abs(step) > 3:
                step /= 2
            else:
                return snr_db + (further - snr_db) * margin / (margin - there)
        return snr_db


def _next_step(step: float, before: float, after: float) -> float:
    """A little beyond where the line through two margins meets 0, and at most twice the last step."""
    ahead = 1.1 * after / (before - after) if abs(after) < abs(before) else math.inf
    return math.copysign(max(min(ahead, 2) * abs(step), 0.3), step)


class PlainSearch(Search):
    """Judges by a low quantile of the rate, on draws that all candidates have in common."""

    def __init__(self, space: Space, start: Paid, thoroughness: float, seed: Seed) -> None:
        super().__init__(space)
        link, outages = self.task.link, max(space.kind.tuning_outages * thoroughness, 4)
        level = PLAIN_TARGET if needs_ladders(self.task) else self.task.target
        trials = round(min(max(outages / level, 100 * outages), 2**18, max(2**24 // link.M, 256)))
        self.level = max(level, outages / trials)
        odds = self.level / (1 - self.level) * np.outer([1, 4], np.geomspace(0.6, 1 / 0.6, 9))
        self._ranks = (trials * odds / (1 + odds)).astype(int)
        size, shared = max(2**17 // link.M, 1024), block_rates.can_share(start, link)
        self._draws = list(block_rates.batches(replace(self.task, target=level), trials, size, seed, shared))
        self._tails: dict[tuple[Paid, float], Array] = {}
        self._choices = functools.lru_cache(maxsize=24)(self._choose)

    def margin(self, scheme: Paid, snr_db: float) -> float:
        return self._decibels(self._quantiles(scheme, snr_db)[0])

    def prefers(self, other: Paid, scheme: Paid, snr_db: float) -> bool:
        return self.margin(other, snr_db) > self.margin(scheme, snr_db) + LEAST_GAIN_DB

    def db_per_decade(self, scheme: Paid, snr_db: float) -> float:
        """By how much the SNR can fall if outages may be ten times as common."""
        here, commoner = map(self._decibels, self._quantiles(scheme, snr_db))
        lower = snr_db - min(max(commoner - here, 0.1), 6)
        there = self._decibels(self._quantiles(scheme, lower)[1])
        fall = (snr_db - lower) * (commoner - here) / max(commoner - there, 1e-3)
        return min(max(fall / math.log10(4), 0.05), 10)

    def _quantiles(self, scheme: Paid, snr_db: float) -> Array:
        """Of the rate, at the level and at four times its odds. Each is smoothed over nearby levels."""
        if (scheme, snr_db) not in self._tails:
            rates = self._rates(scheme, float(linear(snr_db)))
            lowest = np.partition(rates, self._ranks.max())[: self._ranks.max() + 1]
            self._tails[scheme, snr_db] = np.sort(lowest)[self._ranks].mean(axis=1)
        return self._tails[scheme, snr_db]

    def _rates(self, scheme: Paid, snr: float) -> Array:
        """The data pilots come after all decisions, so candidates that differ only in them share those."""
        choices = zip(self._choices(replace(scheme, data_pilots=1), snr), self._draws, strict=True)
        return np.concatenate([scheme.rates_of(choice, self.task, blocks, snr) for choice, blocks in choices])

    def _choose(self, scheme: Paid, snr: float) -> list[Choice]:
        return [scheme.choose(blocks, snr) for blocks in self._draws]

    def _decibels(self, rate: float) -> float:
        """The SNR that carries this rate, over the one that carries ``rho``."""
        reached, needed = (math.expm1(value * math.log(2)) for value in (max(rate, 1e-9), self.task.rho))
        return 10 * math.log10(reached / needed)


class LadderSearch(Search):
    """Judges by the outage itself. Ladders are noisy, so a move must lead clearly to be taken."""

    def __init__(
        self, space: Space, target: float, db_per_decade: float, thoroughness: float, seed: Seed
    ) -> None:
        super().__init__(space)
        self.task = replace(self.task, target=target)
        self._slope, self._seed, self.close_db = db_per_decade, seed, 0.25 * db_per_decade
        self._chains = block_rates.chains_for(self.task.link, db_per_decade * thoroughness)
        self._found: dict[tuple[Paid, float], list[float]] = {}

    def margin(self, scheme: Paid, snr_db: float) -> float:
        return self._slope * math.log10(self.task.target / self._outage(scheme, snr_db, RUNS))

    def prefers(self, other: Paid, scheme: Paid, snr_db: float) -> bool:
        present = self._outage(scheme, snr_db, RUNS)
        clearly = min(10 ** (-CLEAR_GAIN_DB / self._slope), 0.7) * present
        return self._outage(other, snr_db, 1) < present and self._outage(other, snr_db, RUNS) < clearly

    def moves(self, stride: float) -> list[dict[str, int]]:
        """Runs are costly here, so few pairs are tried. The data pilots hardly depend on the target."""
        return [move for move in super().moves(STRIDES[-1]) if "data_pilots" not in move]

    def _outage(self, scheme: Paid, snr_db: float, runs: int) -> float:
        found = self._found.setdefault((scheme, snr_db), [])
        while len(found) < runs:
            seed = child(self._seed, len(found))
            found.append(
                block_rates.Ladder(scheme, self.task, float(linear(snr_db)), self._chains, seed).outage()
            )
        return max(float(np.mean(found[:runs])), self.task.target / 1e4)
