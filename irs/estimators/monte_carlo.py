"""Plain Monte Carlo in cache-sized blocks.

A run is cut into tasks by its own parameters alone. Task i always has the same seed, and tallies are added
in task order, so neither the workers nor the other points of a sweep can change a result.
"""

import functools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from irs.estimators import dry_run, intervals, own_code
from irs.estimators.intervals import Interval
from irs.estimators.parallel.pool import Pool
from irs.inputs.values import Array
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.model.source import RandomSource
from irs.schemes.base import Scheme


class Sums(NamedTuple):
    """What is added up over the trials. Those from ``probes`` on stay 0 unless the scheme counts probes."""

    rate: Any
    rate_squared: Any
    gain: Any
    gain_squared: Any
    probes: Any = 0.0
    probes_squared: Any = 0.0
    net_rate: Any = 0.0
    net_rate_squared: Any = 0.0
    share: Any = 0.0  # of the block that went to training
    share_squared: Any = 0.0
    net_rate_times_share: Any = 0.0
    trials_with_probes: Any = 0.0


@dataclass(frozen=True)
class Tally:
    """The :class:`Sums` as ``(variants, powers, sums)``, and the outages as ``(variants, powers, rhos)``."""

    sums: Array
    outages: Array

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.sums + other.sums, self.outages + other.outages)


@dataclass(frozen=True)
class Run:
    """Trials of one sampler, judged for several variants of the scheme, powers and target rates."""

    variants: Sequence[Scheme]
    link: Link
    rhos: Sequence[float]
    trials: int
    seed: int

    @functools.cached_property
    def sizes(self) -> tuple[int, int, int]:
        """Trials in a block (drawn at once), a batch (judged at once) and a task."""
        own_code.check(self.variants, self.link)
        size = dry_run.count(self.variants[0], self.link)
        work = size.draws * self.variants[0].work_per_draw
        block = max(2**17 // size.widest, 128)
        block = max(1, min(block, 2**14, 2**21 // size.widest, 2**23 // size.gains, 2**27 // work))
        batch = block * max(1, min(2**18 // (block * size.gains), 2**16 // block, 2**23 // (block * work)))
        return block, batch, batch * max(1, 2**23 // (batch * (work + 32)))

    def task_trials(self) -> Iterator[int]:
        """The number of trials in each task."""
        return _pieces(self.trials, self.sizes[2])

    def tasks(self) -> Iterator[Callable[[], Tally]]:
        """Each runs its trials, and can be sent to another process."""
        return (functools.partial(self._task, *task) for task in enumerate(self.task_trials()))

    def empty_tally(self) -> Tally:
        """That of no trials."""
        shape = len(self.variants), np.size(self.link.P_db)
        return Tally(np.zeros((*shape, len(Sums._fields))), np.zeros((*shape, len(self.rhos))))

    def _task(self, index: int, trials: int) -> Tally:
        block_size, batch_size, _ = self.sizes
        source = RandomSource(np.random.SeedSequence(self.seed, spawn_key=(index,)), 0)
        snrs = [variant.snr(self.link).tolist() for variant in self.variants]
        tally = self.empty_tally()
        for batch in _pieces(trials, batch_size):
            blocks = []
            for size in _pieces(batch, block_size):
                source.trials = size
                blocks.append(self.variants[0].sample(self.link, source))
            gains = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
            for i, variant in enumerate(self.variants):
                sums, outages = zip(*self._judge(variant, gains, snrs[i]), strict=True)
                tally.sums[i] += sums
                tally.outages[i] += outages
        if not np.isfinite(tally.sums).all():
            raise ArithmeticError(f"{type(self.variants[0]).__name__} gave a gain that is not finite.")
        return tally

    def _judge(self, scheme: Scheme, gains: Array, snrs: list[float]) -> Iterator[tuple[Sums, list[int]]]:
        """For each SNR, the sums over these trials, and their outages at each target rate."""
        used_before = None
        for snr in snrs:
            in_range = 1e-20 < snr < 1e12  # beyond this, snr times gain may not fit in float32
            used, probes = scheme.select(gains if in_range else gains.astype(float), snr)
            if used is not used_before:  # most schemes use the same gains at every SNR
                used_before, rate_at, gain_sums = used, scheme.block_rate(used), _sum_and_squares(used[-1])
            rate = rate_at(snr)
            sums = Sums(*_sum_and_squares(rate), *gain_sums)
            if probes is not None:
                sums = _with_training(sums, rate, probes, scheme.training_share(probes))
            yield sums, [int(np.count_nonzero(rate < rho)) for rho in self.rhos]


def tallies(runs: Sequence[Run], pool: Pool, advance: Callable[[int], object]) -> Iterator[Tally]:
    """The total of each run in turn. The tasks of later runs keep the workers busy meanwhile."""
    results = pool.map(task for run in runs for task in run.tasks())
    for run in runs:
        total = run.empty_tally()
        for trials in run.task_trials():
            total += next(results)
            advance(trials)
        yield total


def _pieces(total: int, size: int) -> Iterator[int]:
    return (min(size, total - start) for start in range(0, total, size))


def _sum_and_squares(values: Array) -> tuple[float, float]:
    double = values.astype(float, copy=False)
    return np.einsum("n->", double), np.dot(double, double)


def _with_training(sums: Sums, rate: Array, probes: Array, share: Array | float) -> Sums:
    share = np.broadcast_to(share, rate.shape)
    net_rate = (1 - share) * rate
    more = {"net_rate_times_share": (net_rate * share).sum(), "trials_with_probes": len(rate)}
    for name, values in {"probes": probes, "net_rate": net_rate, "share": share}.items():
        more[name], more[f"{name}_squared"] = _sum_and_squares(values)
    return sums._replace(**more)


def summarise(sums: Array, trials: int, scheme: Scheme, link: Link, power: PowerModel) -> dict[str, Interval]:
    """The means at each power, from the sums of one variant."""
    mean, samples, snr = (
        Sums(*(sums.T / trials)),
        intervals.worth(trials, link.realisations),
        scheme.snr(link),
    )
    results = {
        "rate": intervals.mean(mean.rate, mean.rate_squared - mean.rate**2, samples),
        "snr": intervals.mean(snr * mean.gain, snr**2 * (mean.gain_squared - mean.gain**2), samples),
    }
    if mean.trials_with_probes.any():
        results["feedback_bits"] = intervals.mean(mean.probes, mean.probes_squared - mean.probes**2, samples)
    results["energy_efficiency"] = intervals.mean(*_efficiency(mean, scheme, link, power), samples)
    return results


def _efficiency(mean: Sums, scheme: Scheme, link: Link, power: PowerModel) -> tuple[Array, Array]:
    """The net rate for each watt, and its variance in one trial."""

    def consumed(share: Array | float) -> Array:
        return power.consumed(link.P_db, scheme.active_elements(link), scheme.pilot_power(link), share)

    if mean.trials_with_probes.any():
        # It is then a ratio of two dependent means, so its variance comes from the delta method.
        net_rate, watts = mean.net_rate, consumed(mean.share)
        slope = (consumed(1.0) - consumed(0.0)) * net_rate / watts
        covariance = mean.net_rate_times_share - net_rate * mean.share
        share_variance = mean.share_squared - mean.share**2
        variance = mean.net_rate_squared - net_rate**2 - 2 * slope * covariance + slope**2 * share_variance
    else:
        share = scheme.training_share()
        net_rate, watts = (1 - share) * mean.rate, consumed(share)
        variance = (1 - share) ** 2 * (mean.rate_squared - mean.rate**2)
    return net_rate / watts, variance / watts**2


def outage(counts: Array, trials: int, link: Link) -> Interval:
    """The frequency of outage, with an interval that allows for a finite sample of channels."""
    samples = intervals.worth(trials, link.realisations)
    _, low, high = intervals.proportion(counts * (samples / trials), samples)
    return Interval(counts / trials, low, high)
