"""The correlation of the two gains of a block, with a jackknife's interval."""

import numpy as np

from irs.estimators import intervals
from irs.estimators.intervals import Interval
from irs.model.link import Link
from irs.model.source import RandomSource
from irs.schemes.base import Scheme

BATCHES = 20


def estimate(scheme: Scheme, link: Link, trials: int, seed: int) -> Interval:
    """For a scheme whose sampler returns two gains of the same distribution."""
    source, sums = RandomSource(np.random.SeedSequence(seed), 0), np.zeros((BATCHES, 4))
    batch_size, block_size = max(trials // BATCHES, 2), max(2**18 // link.M, 1)
    for batch in sums:
        for start in range(0, batch_size, block_size):
            source.trials = min(block_size, batch_size - start)
            gains = scheme.sample(link, source).astype(float)
            batch += [source.trials, gains.sum() / 2, (gains**2).sum() / 2, gains.prod(axis=0).sum()]
    samples = np.vstack([sums.sum(axis=0), sums.sum(axis=0) - sums])  # all batches, then all but each one
    count, total, squares, products = samples.T
    zeta = (products - total**2 / count) / (squares - total**2 / count)
    half = intervals.half_width(zeta[1:].var() * (BATCHES - 1) ** 2, BATCHES)
    return Interval(zeta[0], zeta[0] - half, zeta[0] + half)
