"""Choosing a protocol's values: one search over all of them, on ever more draws.

It starts from random plans all over the space. In each stage a judge with more draws takes over, and the best
few plans that lie apart climb as far as they can. A plan beats the leader exactly if it has a margin at the
leader's SNR. So all climb at one SNR, which falls as the leader improves.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from irs.model.source import Seed, child
from irs.paid.judges import Judge, PlainJudge, RareJudge, K
from irs.paid.plan import Plan
from irs.paid.space import Space
from irs.paid.task import PLAIN_TARGET

FIRST_TRIALS = 256
GROWTH = K.get("growth", 5)  # of the trials, from stage to stage
STRIDES = (1, 0.5, 0.25, 0.125)


@dataclass(frozen=True)
class Tuned:
    """The best values, with rough figures for the SNR that they need and for their curve's slope."""

    values: dict[str, float]
    snr_db: float
    db_per_decade: float


def tune(space: Space, thoroughness: float, seed: Seed) -> Tuned:
    """The thoroughness scales the work. It is 1 for the default tolerance."""
    task, search = space.task, _Search(space)
    breadth = min(max(math.sqrt(thoroughness), 0.5), 2)
    judge = PlainJudge(task, trials := FIRST_TRIALS, child(seed, 0))
    plans = space.sample(round(K.get("n", 15) * breadth * len(space.axes)), np.random.default_rng(child(seed, 1)))
    plans = search.first_stage(judge, plans, round(K.get("w0", 4) * breadth))
    slope = judge.db_per_decade(plans[0], search.snr_db)
    surprise = 0.0
    while (enough := _enough_trials(space, max(slope, K.get("su", 2) * surprise), thoroughness)) > 1.5 * trials:
        trials = min(GROWTH * trials, enough) if enough > 1.5 * GROWTH * trials else enough
        search.screens.append(judge)
        judge = PlainJudge(task, trials, child(seed, 2, trials))
        before = search.snr_db
        plans = search.stage(judge, plans, round(K.get("w1", 2) * breadth) if len(search.screens) == 1 else K.get("w2", 2))
        slope, surprise = judge.db_per_decade(plans[0], search.snr_db), search.surprise
        if K.get("v"): print(trials, search.snr_db, slope, surprise, space.values(plans[0]), [len(j._tails) for j in (*search.screens, judge)], len(space._bills), __import__("time").process_time())
    if task.is_rare:
        search.screens.append(judge)
        plans = search.stage(RareJudge(task, slope, thoroughness, child(seed, 3)), plans[:2], 1)
    return Tuned(space.values(plans[0]), search.snr_db, slope)


def _enough_trials(space: Space, db_per_decade: float, thoroughness: float) -> int:
    """On a flatter curve the same sampling error is more dB."""
    task = space.task
    outages = max(thoroughness * np.clip(K.get("c", 4) * db_per_decade**2, 10, K.get("top", 100)), 4)
    level = PLAIN_TARGET if task.is_rare else min(task.target, K.get("lv", 0.003))
    most = 2**23 / task.link.M / max(task.waves / 4, 1)  # which bounds the memory
    return round(min(outages / level, 2**18, most))


class _Search:
    def __init__(self, space: Space) -> None:
        self.space, self.snr_db = space, sum(space.task.snr_range) / 2 - 5
        self.screens: list[PlainJudge] = []

    def first_stage(self, judge: PlainJudge, plans: list[Plan], width: int) -> list[Plan]:
        count = len(plans)
        for _ in range(5):
            plans[:count] = self._ranked(judge, plans[:count])
            before, count = self.snr_db, count // 3 + 6
            self.snr_db = judge.least_snr(plans[0], before, before + 20)
            if abs(before - self.snr_db) < 3:
                break
        plans = self.stage(judge, plans[:K.get("keep", 25)], width, STRIDES[:1], False)
        for name in self.space._own:
            line = self.space.line(plans[0], name)
            plans = self._ranked(judge, [*plans, *line])
        return self._apart(plans)[:K.get("keep1", 16)]

    def stage(self, judge: Judge, plans: list[Plan], width: int, strides=STRIDES, settle=True) -> list[Plan]:
        rise_db, before = 4, self.snr_db
        self.snr_db = judge.least_snr(plans[0], before, before + rise_db)
        self.surprise = abs(self.snr_db - before)
        if self.screens:
            gain = self.screens[-1].margin(plans[0], self.snr_db + 1) - self.screens[-1].margin(plans[0], self.snr_db)
            self.worth = K.get("worth", 0.15) * min(max(gain, 0), 1)
        for _ in range(12):
            leader = plans[0]
            plans = [one for one in plans if one is leader or self._has_a_chance(judge, one, leader, K.get("slack", 0.2))]
            plans = self._apart(self._ranked(judge, plans))
            ends = [self._climb(judge, plans[0], strides[:1])]
            for plan in plans[1:width]:
                ends.append(self._climb(judge, plan, strides[:1], ends))
            ends = self._ranked(judge, ends)
            plans = self._apart([self._climb(judge, ends[0], strides[1:]), *ends, *plans])
            before = self.snr_db
            self.snr_db = judge.least_snr(plans[0], before, before + rise_db)
            if self.snr_db - before < K.get("again", 1):
                break
            rise_db *= 1.5
        return plans

    def _ranked(self, judge: Judge, plans: Sequence[Plan]) -> list[Plan]:
        return sorted(dict.fromkeys(plans), key=lambda plan: -judge.margin(plan, self.snr_db))

    def _apart(self, plans: Sequence[Plan]) -> list[Plan]:
        kept: list[Plan] = []
        for plan in plans:
            if all(self.space.distance(plan, other) > K.get("apart", 1.6) for other in kept):
                kept.append(plan)
        return kept

    def _climb(self, judge: Judge, plan: Plan, strides: Sequence[float], ends=()) -> Plan:
        for stride in strides:
            while all(self.space.distance(plan, end) > K.get("apart", 1.6) for end in ends) and (better := self._sweep(judge, plan, stride)) is not plan:
                plan = better
                if judge.margin(plan, self.snr_db) > K.get("fall", 0.1):
                    self.snr_db = judge.least_snr(plan, self.snr_db)
        return plan

    def _sweep(self, judge: Judge, plan: Plan, stride: float) -> Plan:
        """Take each move of one value that helps. If none does, take the first that helps of two values."""
        start = plan
        for move in self.space.moves():
            if len(move) > 1 and (plan is not start or stride < K.get("pairs", 0.5)):
                break
            other = self.space.moved(plan, move, stride)
            if other and self._has_a_chance(judge, other, plan) and judge.prefers(other, plan, self.snr_db):
                plan = other
        return plan

    def _has_a_chance(self, judge: Judge, other: Plan, plan: Plan, slack: float = 0) -> bool:
        """Whether no cheaper judge is sure that it gains nothing worth having."""
        snr_db, distance = self.snr_db, min(self.space.distance(other, plan), K.get("dm", 1.5))
        for screen in self.screens:
            doubt, margin = screen.doubt(plan, snr_db), screen.margin(plan, snr_db)
            unforeseen = max(margin - judge.margin(plan, snr_db) - K.get("u", 2) * doubt, 0)
            if screen.margin(other, snr_db) - margin + K.get("z", 1) * doubt * distance + unforeseen + slack < self.worth:
                return False
        return True
