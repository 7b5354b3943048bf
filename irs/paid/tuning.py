"""Choosing a protocol's values: one search over all of them, on ever more draws.

It starts from random plans all over the space. In each stage a judge with more draws takes over, and looks
along each value's range from the leader. The best few plans that lie apart then climb as far as they can.
A plan beats the leader exactly if it has a margin at the leader's SNR. So all climb at one SNR, which falls
as the leader improves.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from irs.model.source import Seed, child
from irs.paid.judges import Judge, PlainJudge, RareJudge
from irs.paid.plan import Plan
from irs.paid.space import Space
from irs.paid.task import PLAIN_TARGET

STARTS = 12  # random plans for each value that is tuned
FIRST_TRIALS = 256
GROWTH = 5  # of the trials, from stage to stage
MOST_OUTAGES = 70  # among the draws of the last stage, at the default tolerance
STRIDES = (1, 0.5, 0.25, 0.125)
APART = 1.6  # strides between two plans that may climb to different peaks
WORTH_DB = 0.15  # the least gain in power for which a slow judge is asked
ROUGH = 0.05  # up to this thoroughness, a plan that does as expected at a rare target is not tuned for it
RISE_DB = 4  # the most that the SNR rises before the plans climb again, at first


@dataclass(frozen=True)
class Tuned:
    """The best values, with rough figures for the SNR that they need and for their curve's slope."""

    values: dict[str, float]
    snr_db: float
    db_per_decade: float


def tune(space: Space, thoroughness: float, seed: Seed) -> Tuned:
    """The thoroughness scales the work. It is 1 for the default tolerance."""
    task, breadth = space.task, min(max(math.sqrt(thoroughness), 0.5), 2)
    judge = PlainJudge(task, FIRST_TRIALS, child(seed, 0))
    starts = space.sample(round(STARTS * breadth * len(space.axes)), np.random.default_rng(child(seed, 1)))
    search = _Search(space, judge, starts)
    search.explore(round(4 * breadth))
    slope, surprise_db = judge.db_per_decade(search.leader, search.snr_db), 0.0
    while (
        enough := _enough_trials(search.leader, max(slope, 2 * surprise_db), thoroughness)
    ) > 2 * judge.trials:
        trials = GROWTH * judge.trials if enough > 2 * GROWTH * judge.trials else enough
        search.hand_over(judge := PlainJudge(task, trials, child(seed, 2, trials)))
        surprise_db = abs(search.settle(RISE_DB))
        if trials <= 2 * GROWTH * FIRST_TRIALS:
            search.improve(round(2 * breadth), STRIDES[:3])
        else:
            search.improve(2, STRIDES[1:])
        slope = judge.db_per_decade(search.leader, search.snr_db)
    if task.is_rare:
        rare = RareJudge(task, slope, thoroughness, child(seed, 3))
        search.snr_db += slope * math.log10(judge.aim / rare.aim)
        search.hand_over(rare)
        search.settle(0)
        if thoroughness > ROUGH or rare.margin(search.leader, search.snr_db) < -2:
            search.improve(1, STRIDES[1:3])
    snr_db = search.snr_db - slope * math.log10(task.target / search.judge.aim)
    return Tuned(space.values(search.leader), snr_db, slope)


def _enough_trials(plan: Plan, db_per_decade: float, thoroughness: float) -> int:
    """On a flatter curve the same sampling error is more dB.

    A threshold and a wrong bit are further ways to fail, which few draws do not show.
    """
    task = plan.task
    may_bend = plan.threshold or (task.feedback_error and plan.bill.bits)
    outages = MOST_OUTAGES if may_bend else np.clip(4 * db_per_decade**2, 6, MOST_OUTAGES)
    numbers = (task.link.M + plan.bill.probes + plan.stretches) * task.waves  # held for a trial
    trials = max(thoroughness * outages, 4) / (PLAIN_TARGET if task.is_rare else min(task.target, 0.003))
    return round(min(trials, 2**18, 2**25 / numbers))


class _Search:
    """The plans that are still in the race, best first, and the SNR that the best needs."""

    def __init__(self, space: Space, judge: Judge, plans: list[Plan]) -> None:
        self.space, self.judge, self.plans = space, judge, plans
        self.snr_db = sum(space.task.snr_range) / 2 - 5
        self.screens: list[PlainJudge] = []  # the judges of earlier stages, which are cheaper
        self._worth = 0.0  # WORTH_DB, as a margin

    @property
    def leader(self) -> Plan:
        return self.plans[0]

    def explore(self, width: int) -> None:
        """The first stage: rank the random plans, and let the best climb in large steps."""
        count = len(self.plans)
        for _ in range(5):  # the ranking depends on the SNR, and the SNR on the leader
            self.plans[:count] = self._ranked(self.plans[:count])
            count = count // 3 + 6
            if abs(self.settle(20)) < 3:
                break
        del self.plans[25:]
        self.improve(width, STRIDES[:1])

    def hand_over(self, judge: Judge) -> None:
        """The last stage's judge now only screens plans for the new one."""
        assert isinstance(screen := self.judge, PlainJudge)
        self.screens.append(screen)
        self.judge, self.plans = judge, self.plans[: 1 + len(self.plans) // 2]
        per_db = screen.margin(self.leader, self.snr_db + 1) - screen.margin(self.leader, self.snr_db)
        self._worth = WORTH_DB * min(max(per_db, 0), 1)
        if self.leader.threshold:  # fewer draws have not seen its bend, and mislead
            self.screens = []

    def settle(self, rise_db: float) -> float:
        """Move towards the SNR that the leader needs, and give the change.

        The rise is limited, or a poor leader would draw the search to plans that suit a high SNR.
        """
        before = self.snr_db
        self.snr_db = self.judge.least_snr(self.leader, before, before + rise_db)
        return self.snr_db - before

    def _around(self) -> Iterator[Plan]:
        """Along each value's range from the leader, as long as the plans stay about as good."""
        leader, snr_db = self.leader, self.snr_db
        least = self.judge.margin(leader, snr_db) - self.judge.close_db
        for ray in self.space.rays(leader):
            misses = 0
            for plan in ray:
                if has_a_chance := self._has_a_chance(plan, leader):
                    yield plan
                misses += not has_a_chance or self.judge.margin(plan, snr_db) < least
                if misses == 2:
                    break

    def improve(self, width: int, strides: Sequence[float]) -> None:
        """So many plans climb in large steps, and the best in small ones. Again, while the SNR must rise."""
        for attempt in range(12):
            hopeful = [one for one in self.plans[1:] if self._has_a_chance(one, self.leader, slack=0.2)]
            plans = self._apart(self._ranked([self.leader, *hopeful, *self._around()]))
            peaks: list[Plan] = []
            for plan in plans[:width]:
                peaks.append(self._climb(plan, strides[0], 1, peaks))
            best, *others = self._ranked(peaks)
            for stride in strides:
                best = self._climb(best, stride, 2 if stride == strides[0] else 1)
            self.plans = self._apart([best, *others, *plans])
            if self.settle(RISE_DB * 1.5**attempt) < 1:
                break

    def _ranked(self, plans: Sequence[Plan]) -> list[Plan]:
        return sorted(dict.fromkeys(plans), key=lambda plan: -self.judge.margin(plan, self.snr_db))

    def _apart(self, plans: Sequence[Plan]) -> list[Plan]:
        kept: list[Plan] = []
        for plan in plans:
            if self._is_apart(plan, kept):
                kept.append(plan)
        return kept

    def _is_apart(self, plan: Plan, others: Sequence[Plan]) -> bool:
        return all(max(self.space.differences(plan, other), default=0) > APART for other in others)

    def _climb(self, plan: Plan, stride: float, at_once: int, peaks: Sequence[Plan] = ()) -> Plan:
        """By moves of up to so many values at once. It stops near a peak that is known."""
        while self._is_apart(plan, peaks) and (better := self._step(plan, stride, at_once)) is not plan:
            plan = better
            if self.judge.margin(plan, self.snr_db) > self.judge.close_db:
                self.snr_db = self.judge.least_snr(plan, self.snr_db)
        return plan

    def _step(self, plan: Plan, stride: float, at_once: int) -> Plan:
        """Take each move of one value that helps. If none does, take the first that helps of two values."""
        start = plan
        for move in self.space.moves():
            if len(move) > (at_once if plan is start else 1):
                break
            other = self.space.moved(plan, move, stride)
            if other and self._has_a_chance(other, plan) and self.judge.prefers(other, plan, self.snr_db):
                plan = other
        return plan

    def _has_a_chance(self, other: Plan, plan: Plan, slack: float = 0) -> bool:
        """Whether no screen is sure that the other plan gains nothing worth having.

        A screen's errors partly cancel between plans that are alike, and what it failed to see in this plan
        may be mended in the other. A change of one value is likely to help, so only the best screen is asked.
        """
        snr_db, apart = self.snr_db, self.space.differences(other, plan)
        distance = min(max(*apart, 0.75), 1.5)
        for screen in self.screens[-1:] if np.count_nonzero(apart) == 1 else self.screens:
            doubt = screen.doubt(plan, snr_db)
            unseen = max(screen.margin(plan, snr_db) - self.judge.margin(plan, snr_db) - 2 * doubt, 0)
            if screen.gain(other, plan, snr_db) + doubt * distance + unseen + slack < self._worth:
                return False
        return True
