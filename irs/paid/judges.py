"""Ways to judge a plan at one SNR, from a few plain draws to subset simulation."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np
from scipy import optimize, special

from irs.estimators import descent
from irs.estimators.parallel.pool import heartbeat
from irs.inputs.values import linear
from irs.model.source import Seed, child
from irs.paid.air import Outcome
from irs.paid.blocks import batches
from irs.paid.plan import Plan
from irs.paid.task import PLAIN_TARGET, Task

RUNS = 2  # of subset simulation, for a plan that looks good


class Judge(ABC):
    """It remembers its verdicts, and uses the same random numbers for all plans.

    Its ``aim`` is an outage somewhat below the target, by more than its own noise. On a flat curve, a plan
    that met the target only by chance would cost many dB.
    """

    close_db = 0.1  # a margin that counts as none

    def __init__(self, task: Task, aim: float) -> None:
        self.task, self.aim = task, aim

    @abstractmethod
    def margin(self, plan: Plan, snr_db: float) -> float:
        """Roughly the dB that the plan has to spare."""

    @abstractmethod
    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        """Whether the other plan does better."""

    def least_snr(self, plan: Plan, snr_db: float, most_db: float = math.inf) -> float:
        """Where the margin is about 0, or else at ``most_db`` or at the end of the task's range."""
        margin = _spare(snr_db := self.task.limited(snr_db), self, plan)
        step = math.copysign(min(max(abs(margin), 0.3), 3), -margin)
        while margin and (further := self.task.limited(min(snr_db + step, most_db))) != snr_db:
            if (there := _spare(further, self, plan)) * margin <= 0:
                return float(optimize.brentq(_spare, snr_db, further, (self, plan), xtol=self.close_db / 2))
            snr_db, margin, step = further, there, _next_step(step, margin, there)
        return snr_db


def _spare(snr_db: float, judge: Judge, plan: Plan) -> float:
    """The margin, or 0 if it is close. SciPy would keep a closure, and with it the judge's draws."""
    margin = judge.margin(plan, snr_db)
    return margin if abs(margin) >= judge.close_db else 0


def _next_step(step: float, before: float, after: float) -> float:
    """A little beyond where the line through two margins meets 0, and at most twice the last step."""
    ahead = 1.1 * after / (before - after) if abs(after) < abs(before) else math.inf
    return math.copysign(max(min(ahead, 2) * abs(step), 0.3), step)


class PlainJudge(Judge):
    """Judges by a low quantile of the rate. Where outages are few, it extrapolates from commoner ones."""

    def __init__(self, task: Task, trials: int, seed: Seed) -> None:
        target = PLAIN_TARGET if task.is_rare else task.target
        super().__init__(task, aim := target * (0.75 + 0.25 * target))
        self.trials = trials
        level = max(aim, 12 / trials, min(40 / trials, 0.02))  # the lowest quantile that is read
        odds = level / (1 - level) * np.outer([1, 4, 16], np.geomspace(0.6, 1 / 0.6, 9))
        self._ranks = (trials * odds / (1 + odds)).astype(int)
        wanted, seen, common = special.logit([aim, level, self._ranks[2].mean() / trials])
        self._reach = 0.85 * (seen - wanted) / (common - seen)  # curves steepen as they fall
        self._noise = (1 + self._reach) / (common - seen) / math.sqrt(trials * level * (1 - level))
        expected = trials * aim
        self._too_many = min(round(expected + 2 * math.sqrt(expected) + 1), self._ranks.max())
        self._draws = list(batches(task, trials, seed, level))
        self._tails: dict[tuple[Plan, float], list[float]] = {}
        self._outcomes: dict[tuple[int, int, float], list[Outcome]] = {}

    def margin(self, plan: Plan, snr_db: float) -> float:
        """No extrapolation excuses more outages than the target can explain."""
        seen, _, common, ceiling = self._quantiles(plan, snr_db)
        return float(min(seen - self._reach * (common - seen), ceiling))

    def doubt(self, plan: Plan, snr_db: float) -> float:
        """Roughly the standard error of the margin."""
        seen, _, common, _ = self._quantiles(plan, snr_db)
        return float(self._noise * (common - seen))

    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        lead = self.margin(other, snr_db) - self.margin(plan, snr_db)
        return lead > min(max(0.5 * self.doubt(plan, snr_db), 0.02), 0.1)

    def gain(self, other: Plan, plan: Plan, snr_db: float) -> float:
        """The other plan's lead in the margin, or else in the quantile that is seen, if that is larger."""
        seen = self._quantiles(other, snr_db)[0] - self._quantiles(plan, snr_db)[0]
        return max(self.margin(other, snr_db) - self.margin(plan, snr_db), seen)

    def db_per_decade(self, plan: Plan, snr_db: float) -> float:
        """By how much the SNR can fall if outages may be ten times as common."""
        here, commoner, *_ = self._quantiles(plan, snr_db)
        lower = snr_db - min(max(commoner - here, 0.1), 6)
        there = self._quantiles(plan, lower)[1]
        fall = (snr_db - lower) * (commoner - here) / max(commoner - there, 1e-3)
        return min(max(fall / math.log10(4), 0.05), 10)

    def _quantiles(self, plan: Plan, snr_db: float) -> list[float]:
        """Of the rate in dB: smoothed at 1, 4 and 16 times the level's odds, and the margin's ceiling."""
        if (plan, snr_db) not in self._tails:
            snr = float(linear(snr_db))
            runs = zip(self._draws, self._run(plan, snr), strict=True)
            rates = np.concatenate([plan.rates(blocks, snr, outcome) for blocks, outcome in runs])
            lowest = np.sort(np.partition(rates, self._ranks.max())[: self._ranks.max() + 1])
            quantiles = [*lowest[self._ranks].mean(axis=1), lowest[self._too_many]]
            self._tails[plan, snr_db] = list(map(self._decibels, quantiles))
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


class RareJudge(Judge):
    """Judges by the outage itself. Subset simulation is noisy, so only a clear lead counts."""

    def __init__(self, task: Task, db_per_decade: float, thoroughness: float, seed: Seed) -> None:
        super().__init__(task, task.target / 3)
        self._seed, self._slope, self.close_db = seed, db_per_decade, 0.25 * db_per_decade
        self._chains = descent.chains_for(task.link.M * task.waves, self._slope * thoroughness)
        self._found: dict[tuple[Plan, float], list[float]] = {}

    def margin(self, plan: Plan, snr_db: float) -> float:
        return self._slope * math.log10(self.aim / self._outage(plan, snr_db, RUNS))

    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        present = self._outage(plan, snr_db, RUNS)
        clearly = min(10 ** (-0.2 / self._slope), 0.7) * present
        return self._outage(other, snr_db, 1) < present and self._outage(other, snr_db, RUNS) < clearly

    def _outage(self, plan: Plan, snr_db: float, runs: int) -> float:
        """With drift, a low threshold can fail more often at a higher SNR. So twice the SNR must do too."""
        found, snr = self._found.setdefault((plan, snr_db), []), float(linear(snr_db))
        snrs = [snr, 2 * snr] if self.task.drift and plan.threshold else [snr]
        while len(found) < runs:
            seed = child(self._seed, len(found))
            found.append(max(plan.rare_outage(self._chains, self.aim / 20, one, seed) for one in snrs))
        return max(float(np.mean(found[:runs])), self.task.target / 1e4)
