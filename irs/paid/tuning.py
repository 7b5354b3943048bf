"""Choosing a protocol's values: glance at the whole space, then climb on ever more draws."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from irs.estimators import descent
from irs.estimators.parallel.pool import heartbeat
from irs.inputs.values import linear
from irs.model.source import Seed, child
from irs.paid.air import Outcome
from irs.paid.blocks import batches
from irs.paid.plan import Plan
from irs.paid.protocol import threshold
from irs.paid.space import Space
from irs.paid.task import PLAIN_TARGET

STRIDES = (0.5, 0.25, 0.125)  # after the bold ones. A search with few outages can judge only the first.
OUTAGES = 20  # that the draws of a search should hold
LEAST_GAIN_DB = 0.02  # of a move on common draws
CLEAR_GAIN_DB = 0.2  # of a move that subset simulation judges
SURPRISE = 0.7  # decades of outage, by which a curve may lie above what few draws foretold
FLAT = 3.5  # dB for a decade of outage. On a flatter curve, the best values depend much on the target.
DEEPER = 3  # a rare search aims so much lower. A threshold loses little by that, and much by the opposite.
RUNS = 2  # of subset simulation, for a candidate that looks good


@dataclass(frozen=True)
class Tuned:
    """The best values, with rough figures for the SNR that they need and for their curve's slope."""

    values: dict[str, float]
    snr_db: float
    db_per_decade: float
    has_threshold: bool


def tune(space: Space, thoroughness: float, seed: Seed) -> Tuned:
    """Search on plain draws. For a target too rare for those, go on from there with subset simulation."""
    task, outages = space.task, max(OUTAGES * thoroughness, 4)
    level, most = PLAIN_TARGET if task.is_rare else task.target, 2**23 / task.link.M
    trials = min(max(outages / level, 100 * outages), 2**18, most)
    strides = STRIDES if thoroughness >= 0.5 else STRIDES[:1]

    glance = PlainSearch(space, level, 12, 256, child(seed, 0))
    plans, snr_db = glance.rank(list(space.lattice()))
    few = max(trials / 5, min(trials, 2000 * thoroughness), 1000)
    few = max(few * min(glance.db_per_decade(plans[0], snr_db) / 2.5, 1), 1000)  # luck is fewer dB if steep
    rough = PlainSearch(space, level, 2 * OUTAGES, few, child(seed, 1))
    plan, snr_db = rough.best_climb(plans[:4], snr_db)
    for name in space.rugged:
        rivals = sorted(space.scan(plan, name), key=lambda rival: -glance.margin(rival, snr_db))
        plan, snr_db = rough.best_climb([plan, *rivals[:3]], snr_db)
    plan, foretold = rough.climb(plan, snr_db, strides[:2])

    # Few draws foretell a steep curve well. A flat one needs many, and so does one that bends further down.
    slope, has_threshold = rough.db_per_decade(plan, foretold), bool(threshold(plan.protocol, task.link))
    more = min(3 if has_threshold else max(slope / 2.5, 0.4), 3, most / trials)
    fine = PlainSearch(space, level, more * outages, more * trials, child(seed, 2))
    snr_db = fine.least_snr(plan, foretold)
    fine.is_flat = has_threshold or slope > FLAT or snr_db > foretold + SURPRISE * max(slope, 1)
    if fine.is_flat:
        plans, _ = rough.rank(plans[:20])
        plan, snr_db = fine.climb(*fine.best_climb([plan, *plans[:8]], snr_db), strides)
    else:
        margins = rough.margins_at(foretold)
        finalists = sorted(margins, key=lambda one: -margins[one])[: round(2 + 4 * min(thoroughness, 2))]
        plan = max(finalists, key=lambda one: margins[one] + fine.margin(one, snr_db))

    slope = fine.db_per_decade(plan, snr_db)
    tuned = Tuned(space.values(plan), snr_db + slope * math.log10(level / task.target), slope, has_threshold)
    return _for_rare_target(space, tuned, thoroughness, child(seed, 3)) if task.is_rare else tuned


def _for_rare_target(space: Space, tuned: Tuned, thoroughness: float, seed: Seed) -> Tuned:
    plan = space.plan(tuned.values)
    target, slope = space.task.target, tuned.db_per_decade
    starts, stride = [plan], 0.5
    if tuned.has_threshold:  # rarer outages want a higher threshold, and perhaps more to choose from
        moves = dict.fromkeys(space.smooth, 1), dict.fromkeys([*space.smooth, *space.rugged], 1)
        decades, stride = math.log10(PLAIN_TARGET / target), 0.3
        starts = [space.moved(plan, move, decades / 4) or plan for move in moves]
    deeper = RareSearch(space, tuned, target / DEEPER, thoroughness, child(seed, 0))
    plan, snr_db = deeper.best_climb(starts, tuned.snr_db, stride)
    guess = snr_db - 0.8 * slope * math.log10(DEEPER)  # curves steepen as they fall
    at_target = RareSearch(space, tuned, target, thoroughness, child(seed, 1))
    return replace(tuned, values=space.values(plan), snr_db=at_target.least_snr(plan, guess))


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

    def moves(self, stride: float) -> list[dict[str, int]]:
        """The directions to try. In small strides, only a value that is no whole number needs a partner."""
        if stride >= 0.5:
            return list(self.space.moves(2))
        touchy = [move for move in self.space.moves(2) if self.is_flat and move.keys() & self.space.smooth]
        if stride < 0.25:
            return [move for move in touchy if len(move) == 1]
        return [*self.space.moves(1), *(move for move in touchy if len(move) > 1)]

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
        for move in self.moves(stride):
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

    If the trials would not hold so many outages at the level, its quantile is foretold from commoner ones.
    """

    def __init__(self, space: Space, level: float, outages: float, trials: float, seed: Seed) -> None:
        super().__init__(space)
        trials = max(round(trials), 256)
        self.level = max(level, outages / trials)
        odds = self.level / (1 - self.level) * np.outer([1, 4, 16], np.geomspace(0.6, 1 / 0.6, 9))
        self._ranks = (trials * odds / (1 + odds)).astype(int)
        wanted, seen, common = special.logit([level, self.level, self._ranks[2].mean() / trials])
        self._reach = 0.85 * (seen - wanted) / (common - seen)  # curves steepen as they fall
        self._draws = list(batches(self.task.link, trials, seed, self.level))
        self._tails: dict[tuple[Plan, float], list[float]] = {}
        self._outcomes: dict[tuple[int, float], list[Outcome]] = {}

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
        """Plans that differ only in their data pilots share one protocol, and so its latest outcomes."""
        if (key := (id(plan.protocol), snr)) not in self._outcomes:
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

    def __init__(self, space: Space, start: Tuned, target: float, thoroughness: float, seed: Seed) -> None:
        super().__init__(space)
        self._start, self._target, self._seed = start, target, seed
        self._slope, self.close_db = start.db_per_decade, 0.25 * start.db_per_decade
        self._chains = descent.chains_for(self.task.link, self._slope * thoroughness)
        self._found: dict[tuple[Plan, float], list[float]] = {}

    def margin(self, plan: Plan, snr_db: float) -> float:
        return self._slope * math.log10(self._target / self._outage(plan, snr_db, RUNS))

    def prefers(self, other: Plan, plan: Plan, snr_db: float) -> bool:
        present = self._outage(plan, snr_db, RUNS)
        clearly = min(10 ** (-CLEAR_GAIN_DB / self._slope), 0.7) * present
        return self._outage(other, snr_db, 1) < present and self._outage(other, snr_db, RUNS) < clearly

    def moves(self, stride: float) -> list[dict[str, int]]:
        """Runs are costly, so only a threshold moves with partners. The data pilots suit any target."""
        touchy = self.space.smooth if self._start.has_threshold else []
        moves = (move for move in self.space.moves(2) if len(move) == 1 or move.keys() & touchy)
        return [move for move in moves if "data_pilots" not in move]

    def _outage(self, plan: Plan, snr_db: float, runs: int) -> float:
        found, snr = self._found.setdefault((plan, snr_db), []), float(linear(snr_db))
        while len(found) < runs:
            seed = child(self._seed, len(found))
            found.append(
                plan.rare_outage(self._chains, self._target / 20, self._start.has_threshold, snr, seed)
            )
        return max(float(np.mean(found[:runs])), self._target / 1e4)
