"""Choosing a protocol's values: glance at the whole space, then climb on ever more draws."""

import math
from dataclasses import dataclass, replace

from irs.model.source import Seed, child
from irs.paid.plan import Plan
from irs.paid.searches import PlainSearch, RareSearch
from irs.paid.space import Space
from irs.paid.task import PLAIN_TARGET

STRIDES = (0.5, 0.25, 0.125)  # after the bold ones. A search with few outages can judge only the first.
OUTAGES = 20  # that the draws of a search should hold
USUAL_SLOPE = 2.5  # dB for a decade of outage. On a steeper curve, the same sampling error is fewer dB.
FLAT = 3.5  # on a flatter one, the best values depend much on the target
SURPRISE = 0.7  # decades of outage, by which a curve may lie above what few draws predicted
DEEPER = 3  # a rare search aims so much lower. A threshold loses little by that, and much by the opposite.


@dataclass(frozen=True)
class Tuned:
    """The best values, with rough figures for the SNR that they need and for their curve's slope."""

    values: dict[str, float]
    snr_db: float
    db_per_decade: float


def tune(space: Space, thoroughness: float, seed: Seed) -> Tuned:
    """Search on plain draws. For a target too rare for those, go on from there with subset simulation."""
    tuner = _Tuner(space, thoroughness, seed)
    tuned = tuner.on_many_draws(*tuner.on_few_draws())
    return tuner.at_rare_target(tuned) if space.task.is_rare else tuned


class _Tuner:
    def __init__(self, space: Space, thoroughness: float, seed: Seed) -> None:
        self.space, self.task, self.thoroughness, self.seed = space, space.task, thoroughness, seed
        self.level = PLAIN_TARGET if self.task.is_rare else self.task.target
        self.outages = max(OUTAGES * thoroughness, 4)
        self.most_trials = 2**23 / self.task.link.M / max(self.task.waves / 4, 1)  # which bounds the memory
        self.trials = min(max(self.outages / self.level, 500 * self.outages), 2**18, self.most_trials)
        self.strides = STRIDES if thoroughness >= 0.5 else STRIDES[:1]

    def on_few_draws(self) -> tuple[PlainSearch, list[Plan], float]:
        """The search, its best plan followed by those of the lattice, and the SNR that it predicts."""
        glance = PlainSearch(self.space, self.level, 12, 256, child(self.seed, 0))
        lattice, snr_db = glance.rank(list(self.space.lattice()))
        trials = max(self.trials / 5, min(self.trials, 2000 * self.thoroughness), 1000)
        trials *= min(glance.db_per_decade(lattice[0], snr_db) / USUAL_SLOPE, 1)
        rough = PlainSearch(self.space, self.level, 2 * OUTAGES, max(trials, 1000), child(self.seed, 1))
        plan, snr_db = rough.best_climb(lattice[:4], snr_db)
        for name in self.space.rugged:
            rivals = sorted(self.space.scan(plan, name), key=lambda rival: -glance.margin(rival, snr_db))
            plan, snr_db = rough.best_climb([plan, *rivals[:3]], snr_db)
        plan, snr_db = rough.climb(plan, snr_db, self.strides[:2])
        return rough, [plan, *lattice], snr_db

    def on_many_draws(self, rough: PlainSearch, plans: list[Plan], extrapolated_db: float) -> Tuned:
        """Few draws predict a steep curve well. A flat one needs many, as does one that bends lower down."""
        plan, *lattice = plans
        slope = rough.db_per_decade(plan, extrapolated_db)
        may_bend = bool(plan.threshold or (self.task.feedback_error and plan.feedback_bits))
        more = min(3 if may_bend else max(slope / USUAL_SLOPE, 0.4), 3, self.most_trials / self.trials)
        fine = PlainSearch(
            self.space, self.level, more * self.outages, more * self.trials, child(self.seed, 2)
        )
        snr_db = fine.least_snr(plan, extrapolated_db)
        fine.is_flat = may_bend or slope > FLAT or snr_db > extrapolated_db + SURPRISE * max(slope, 1)
        if fine.is_flat:
            others, _ = rough.rank(lattice[:20])
            plan, snr_db = fine.best_climb([plan, *others[:8]], snr_db)
            if self.task.coherence or self.task.feedback_error:
                plan, snr_db = self.best_valley(fine, plan, snr_db, others[:8])
            plan, snr_db = fine.climb(plan, snr_db, self.strides)
        else:
            margins = rough.margins_at(extrapolated_db) | {plan: rough.margin(plan, extrapolated_db)}
            finalists = sorted(margins, key=lambda one: -margins[one])[
                : round(2 + 4 * min(self.thoroughness, 2))
            ]
            plan = max(finalists, key=lambda one: margins[one] + fine.margin(one, snr_db))
        slope = fine.db_per_decade(plan, snr_db)
        snr_db += slope * math.log10(self.level / self.task.target)
        return Tuned(self.space.values(plan), snr_db, slope)

    def best_valley(
        self, fine: PlainSearch, plan: Plan, snr_db: float, others: list[Plan]
    ) -> tuple[Plan, float]:
        """Under drift or errors, it may pay to learn little or to learn well. No small move leads across.

        So try far values of each step or threshold. If no bit is repeated, start again with repeats.
        """
        found = [fine.best_climb([plan, *self.space.jumps(plan)], snr_db)]
        if "repeats" in self.space.axes and plan.frame.repeats == 1 and plan.feedback_bits:
            repeated = (self.space.moved(one, {"repeats": 1}, 1) for one in (plan, *others))
            if starts := list(filter(None, repeated)):
                found.append(fine.best_climb(starts, snr_db))
        return min(found, key=lambda one: one[1])

    def at_rare_target(self, tuned: Tuned) -> Tuned:
        """From the values that suit a commoner outage."""
        space, target, slope = self.space, self.task.target, tuned.db_per_decade
        deeper, at_target = (
            RareSearch(space, aim, slope, self.thoroughness, child(self.seed, 3, key))
            for key, aim in enumerate((target / DEEPER, target))
        )
        plan = space.plan(tuned.values)
        if plan.threshold:  # rarer outages want a higher threshold, and perhaps more to choose from
            moves = dict.fromkeys(space.smooth, 1), dict.fromkeys([*space.smooth, *space.rugged], 1)
            starts = [space.moved(plan, move, math.log10(self.level / target) / 4) or plan for move in moves]
            plan, snr_db = deeper.climb_with_threshold(starts, tuned.snr_db)
        else:
            plan, snr_db = deeper.climb(plan, tuned.snr_db, [0.5])
        guess = snr_db - 0.8 * slope * math.log10(DEEPER)  # curves steepen as they fall
        return replace(tuned, values=space.values(plan), snr_db=at_target.least_snr(plan, guess))
