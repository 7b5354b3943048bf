"""A pattern search among the plans of a space, and its two ways to judge a plan."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import special

from irs.estimators import descent
from irs.estimators.parallel.pool import heartbeat
from irs.inputs.values import linear
from irs.model.source import Seed, child
from irs.paid.air import Outcome
from irs.paid.blocks import batches
from irs.paid.plan import Plan
from irs.paid.space import Space

LEAST_GAIN_DB = 0.02  # of a move on common draws
CLEAR_GAIN_DB = 0.2  # of a move that subset simulation judges
MOST_RAISES = 10  # of a threshold
RUNS = 2  # of subset simulation, for a candidate that looks good


class Search(ABC):
    """A pattern search: take the moves that help at one SNR, lower the SNR, and repeat."""

    close_db = 0.1  # a margin that counts as none
    is_flat = False

    def __init__(self, space: Space) -> None:
        self.space, self.task = space, space.task

    @abstractmethod
    def margin(self, plan: Plan, snr_db: float) -> float:
        """Roughly the dB that the plan has to spare."""

    @abstractmethod
    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        """Whether the other plan does better."""

    def moves(self, plan: Plan, stride: float) -> list[dict[str, int]]:
        """The directions to try. In small strides, only a value that is no whole number needs a partner."""
        moves = self.space.moves()
        if stride >= 0.5:
            return moves + self.space.trades(plan)
        touchy = [move for move in moves if self.is_flat and move.keys() & self.space.smooth]
        if stride < 0.25:
            return [move for move in touchy if len(move) == 1]
        return [move for move in moves if len(move) == 1 or move in touchy] + self.space.trades(plan)

    def climb(self, plan: Plan, snr_db: float, strides: Sequence[float]) -> tuple[Plan, float]:
        """The best plan that moves of these strides reach, and the SNR that it needs."""
        snr_db, seen = self.least_snr(plan, snr_db), {plan}
        for stride in strides:
            while (better := self._sweep(plan, snr_db, stride)) not in seen:
                plan, snr_db = better, self.least_snr(better, snr_db)
                seen.add(plan)
        return plan, snr_db

    def best_climb(self, plans: Sequence[Plan], snr_db: float, stride: float = 1) -> tuple[Plan, float]:
        """Where a climb ends that starts from the best of these plans."""
        snr_db = self.least_snr(plans[0], snr_db)
        return self.climb(max(plans, key=lambda plan: self.margin(plan, snr_db)), snr_db, [stride])

    def _sweep(self, plan: Plan, snr_db: float, stride: float) -> Plan:
        """Take each move of one value that helps. If none does, take the first that helps of several."""
        start = plan
        for move in self.moves(plan, stride):
            if len(move) > 1 and plan is not start:
                break
            other = self.space.moved(plan, move, stride)
            if other and self.prefers(other, plan, snr_db):
                plan = other
        return plan

    def least_snr(self, plan: Plan, snr_db: float) -> float:
        """Where the margin is about 0, or else the end of the task's range."""
        margin = self.margin(plan, snr_db := self.task.limited(snr_db))
        if abs(margin) < self.close_db:
            return snr_db
        step = math.copysign(min(max(abs(margin), 0.3), 3), -margin)
        while (further := self.task.limited(snr_db + step)) != snr_db:
            there = self.margin(plan, further)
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
    """Judges by a low quantile of the rate, on draws that all candidates have in common.

    If the trials hold fewer outages at the level, its quantile is extrapolated from commoner ones.
    """

    def __init__(self, space: Space, level: float, outages: float, trials: float, seed: Seed) -> None:
        super().__init__(space)
        trials = max(round(trials), 256)
        self.level = max(level, outages / trials)
        odds = self.level / (1 - self.level) * np.outer([1, 4, 16], np.geomspace(0.6, 1 / 0.6, 9))
        self._ranks = (trials * odds / (1 + odds)).astype(int)
        wanted, seen, common = special.logit([level, self.level, self._ranks[2].mean() / trials])
        self._reach = 0.85 * (seen - wanted) / (common - seen)  # curves steepen as they fall
        self._draws = list(batches(self.task, trials, seed, self.level))
        self._tails: dict[tuple[Plan, float], list[float]] = {}
        self._outcomes: dict[tuple[int, int, float], list[Outcome]] = {}

    def margin(self, plan: Plan, snr_db: float) -> float:
        seen, _, common = self._quantiles(plan, snr_db)
        return float(seen - self._reach * (common - seen))

    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        return self.margin(other, snr_db) > self.margin(plan, snr_db) + LEAST_GAIN_DB

    def margins_at(self, snr_db: float) -> dict[Plan, float]:
        """Those of the plans that were tried at this SNR."""
        return {plan: self.margin(plan, snr_db) for plan, at in self._tails if at == snr_db}

    def rank(self, plans: Sequence[Plan]) -> tuple[list[Plan], float]:
        """The plans from the best down, and the SNR of the best. At another SNR, the order would differ."""
        best = min(plans, key=lambda plan: abs(plan.overhead - self.task.block / 3))
        snr_db = self.least_snr(best, sum(self.task.snr_range) / 2 - 5)
        plans, count = list(plans), len(plans)
        for _ in range(5):
            plans[:count] = sorted(plans[:count], key=lambda plan: -self.margin(plan, snr_db))
            before, snr_db, count = snr_db, self.least_snr(plans[0], snr_db), count // 3 + 6
            if before - snr_db < 3:
                break
        return plans, snr_db

    def db_per_decade(self, plan: Plan, snr_db: float) -> float:
        """By how much the SNR can fall if outages may be ten times as common."""
        here, commoner, _ = self._quantiles(plan, snr_db)
        lower = snr_db - min(max(commoner - here, 0.1), 6)
        there = self._quantiles(plan, lower)[1]
        fall = (snr_db - lower) * (commoner - here) / max(commoner - there, 1e-3)
        return min(max(fall / math.log10(4), 0.05), 10)

    def _quantiles(self, plan: Plan, snr_db: float) -> list[float]:
        """Of the rate in dB, at 1, 4 and 16 times the level's odds. Each is smoothed over nearby ones."""
        if (plan, snr_db) not in self._tails:
            snr = float(linear(snr_db))
            runs = zip(self._draws, self._run(plan, snr), strict=True)
            rates = np.concatenate([plan.rates(blocks, snr, outcome) for blocks, outcome in runs])
            lowest = np.partition(rates, self._ranks.max())[: self._ranks.max() + 1]
            self._tails[plan, snr_db] = list(map(self._decibels, np.sort(lowest)[self._ranks].mean(axis=1)))
        return self._tails[plan, snr_db]

    def _run(self, plan: Plan, snr: float) -> list[Outcome]:
        """Plans that differ only in their data pilots and bursts share their latest outcomes."""
        if (key := (id(plan.protocol), plan.frame.repeats, snr)) not in self._outcomes:
            self._outcomes = dict(list(self._outcomes.items())[-7:]) | {key: []}
            for blocks in self._draws:
                heartbeat(blocks.trials)
                self._outcomes[key].append(replace(plan.run(blocks, snr), heard=[]))
        return self._outcomes[key]

    def _decibels(self, rate: float) -> float:
        """The SNR that carries this rate, over the one that carries ``rho``."""
        reached, needed = (math.expm1(value * math.log(2)) for value in (max(rate, 1e-9), self.task.rho))
        return 10 * math.log10(reached / needed)


class RareSearch(Search):
    """Judges by the outage itself. Subset simulation is noisy, so a move must lead clearly to be taken."""

    def __init__(
        self, space: Space, target: float, db_per_decade: float, thoroughness: float, seed: Seed
    ) -> None:
        super().__init__(space)
        self._target, self._seed = target, seed
        self._slope, self.close_db = db_per_decade, 0.25 * db_per_decade
        self._chains = descent.chains_for(self.task.link.M * self.task.waves, self._slope * thoroughness)
        self._found: dict[tuple[Plan, float], list[float]] = {}

    def margin(self, plan: Plan, snr_db: float) -> float:
        return self._slope * math.log10(self._target / self._outage(plan, snr_db, RUNS))

    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        present = self._outage(plan, snr_db, RUNS)
        clearly = min(10 ** (-CLEAR_GAIN_DB / self._slope), 0.7) * present
        return self._outage(other, snr_db, 1) < present and self._outage(other, snr_db, RUNS) < clearly

    def moves(self, plan: Plan, stride: float) -> list[dict[str, int]]:
        """Runs are costly, so only a threshold moves with partners. The data pilots suit any target."""
        touchy = self.space.smooth if plan.threshold else []
        moves = (move for move in self.space.moves() if len(move) == 1 or move.keys() & touchy)
        return [move for move in moves if "data_pilots" not in move]

    def climb_with_threshold(self, plans: Sequence[Plan], snr_db: float) -> tuple[Plan, float]:
        """Like :meth:`best_climb`, for plans whose outage can rise again with the SNR.

        It does so if the threshold is too low, and no small move then helps. So the threshold rises first,
        together with the SNR. In the end it must be so high that more power is safe.
        """
        plan = max(plans, key=lambda one: self.margin(one, snr_db))
        upwards = dict.fromkeys(self.space.smooth, 1)
        for _ in range(MOST_RAISES):
            while (higher := self.space.moved(plan, upwards, 0.5)) and self.prefers(higher, plan, snr_db):
                plan = higher
            if self._outage(plan, snr_db, RUNS) < 2 * self._target:
                break
            snr_db = self.task.limited(snr_db + 2)
        plan, snr_db = self.climb(plan, snr_db, [0.3])
        for _ in range(MOST_RAISES):
            if self.margin(plan, snr_db + 3) > 0 or not (higher := self.space.moved(plan, upwards, 0.5)):
                break
            plan, snr_db = higher, self.least_snr(higher, snr_db)
        return plan, snr_db

    def _outage(self, plan: Plan, snr_db: float, runs: int) -> float:
        found, snr = self._found.setdefault((plan, snr_db), []), float(linear(snr_db))
        while len(found) < runs:
            seed = child(self._seed, len(found))
            found.append(plan.rare_outage(self._chains, self._target / 20, snr, seed))
        return max(float(np.mean(found[:runs])), self._target / 1e4)
