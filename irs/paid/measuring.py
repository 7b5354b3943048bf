"""The SNR at which a tuned plan meets the target, from fresh draws and to a tolerance in dB.

The blocks of a batch may make the same random changes to settings of their own. That keeps each block's
distribution, and each run has other changes, so the interval over the runs includes their effect.
"""

import functools
import math
from dataclasses import dataclass, replace

import numpy as np

from irs.estimators import descent, intervals, roots
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import Pool
from irs.estimators.roots import Crossing
from irs.inputs.values import Array, linear
from irs.model.measured import Measured
from irs.model.source import Seed, child
from irs.paid.plan import Plan
from irs.paid.tuning import Tuned

PARTS = 20  # of a sample of channels


@dataclass(frozen=True)
class Measuring:
    """A plan, and what its tuning found out about its curve."""

    plan: Plan
    tuned: Tuned

    def least_snr(self, tolerance_db: float, seed: Seed, pool: Pool) -> tuple[Crossing, list[float]]:
        """The crossing of the target, and on a sample of channels the dB that each part of it would add.

        The interval then allows for what the sample missed.
        """
        target, rows = self.plan.task.target, self.plan.task.link.realisations
        found = self._cross(target, self.tuned.snr_db, tolerance_db, child(seed, 0), pool)
        snr_db = found.level_db
        if not rows or not math.isfinite(snr_db.value):
            return found, []
        # If the true outage is at the target, the sample's own lies between these two.
        _, rarer, commoner = intervals.proportion(np.array(target * rows), rows)
        ends, slopes, coarser = [], [], max(tolerance_db, 0.1 * self.tuned.db_per_decade)
        for key, level in enumerate((min(float(commoner), 0.99), float(rarer)), 1):
            guess = snr_db.value + self.tuned.db_per_decade * math.log10(target / level)
            ends.append(end := self._cross(level, guess, coarser, child(seed, key), pool).level_db)
            if math.isfinite(end.value):
                slopes.append((end.value - snr_db.value) / math.log(target / level))
        widened = Interval(snr_db.value, min(ends[0].low, snr_db.low), max(ends[1].high, snr_db.high))
        shifts = max(slopes, default=0) * self._excess(snr_db.value, child(seed, 3), pool)
        return Crossing(widened, found.converged), shifts.tolist()

    def _excess(self, snr_db: float, seed: Seed, pool: Pool) -> Array:
        """By what share the outage on each part of the sample exceeds that on the whole."""
        task, tasks = self.plan.task, []
        assert isinstance(task.link.fading, Measured)
        trials, snrs = max(round(10 / task.target), 500), [float(linear(snr_db))]
        for number, part in enumerate(task.link.fading.parts(PARTS)):
            plan = replace(self.plan, task=replace(task, link=replace(task.link, fading=part)))
            tasks.append(
                functools.partial(plan.count_outages, snrs, trials, child(seed, number), task.target)
            )
        counts = np.ravel(list(pool.map(tasks)))
        return np.asarray((counts - counts.mean()) / max(counts.mean(), 1))

    def _cross(self, target: float, guess_db: float, tolerance_db: float, seed: Seed, pool: Pool) -> Crossing:
        task = self.plan.task
        # In a run of plain simulation. On a steep curve, few outages give the power well.
        outages = np.clip(0.2 * (self.tuned.db_per_decade / tolerance_db) ** 2, 4, 6)
        trials = None if task.is_rare else max(round(outages / min(target, 1 - target)), 1000)
        run = functools.partial(self._run, target, trials)
        curve = roots.NoisyCurve(run, trials, guess_db, self.tuned.db_per_decade, task.snr_range)
        return roots.cross(curve, target, tolerance_db, seed, pool)

    def _run(self, target: float, trials: int | None, snrs_db: tuple[float, float], seed: Seed) -> Array:
        plan, task, snrs = self.plan, self.plan.task, linear(snrs_db).tolist()
        if trials:
            return plan.count_outages(snrs, trials, seed, target) / trials
        chains = descent.chains_for(task.link.M * task.waves, self.tuned.db_per_decade)
        estimate = functools.partial(plan.rare_outage, chains, target / 20)
        return np.array([estimate(snr, child(seed, number)) for number, snr in enumerate(snrs)])
