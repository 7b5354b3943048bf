"""The method "splitting": a sampler on given amplitudes, with the lagging trials followed most closely.

At each of the sampler's calls of ``source.split``, trials that lag are copied and trials that lead are
thinned out, so that each decade of probability holds equally many. Their weights make up for it, and the
estimate stays unbiased.
"""

import dataclasses
import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from irs.distributions.amplitude import Amplitude
from irs.estimators import dry_run
from irs.estimators.amplitudes import Amplitudes
from irs.estimators.conditional import GivenAmplitudes
from irs.estimators.sight import Remainders
from irs.inputs.values import Array
from irs.model.fading import Fading
from irs.model.link import Link
from irs.model.source import SharedTurns, Source
from irs.schemes.base import Scheme

SPLITS = 24  # at most, in one run of the sampler
FIRST, LAST = 1e-3, 1e-12  # the least probability that is singled out, at the start and at the end


@dataclass(frozen=True)
class _Given(Fading):
    """A hop whose powers are known. Its phases are uniform unless they are known too."""

    powers: np.ndarray
    phases: np.ndarray | None = None

    def draw(self, source: Source, M: int) -> tuple[Array, Array | None]:
        return self.powers, self.phases


class _SplittingSource(SharedTurns):
    def __init__(self, seed: np.random.SeedSequence, trials: int) -> None:
        super().__init__(seed, trials)
        self.origins, self.weights, self._stage = np.arange(trials), np.ones(trials), -1

    def split(self, scores: Array, progress: float) -> Array | None:
        if (stage := math.floor(progress * SPLITS)) == self._stage:
            return None
        self._stage, order = stage, np.argsort(scores)
        weights = self.weights[order]
        favour = 1 / (np.cumsum(weights) / weights.sum() + FIRST * (LAST / FIRST) ** progress)
        edges = np.cumsum(weights * favour)
        spacing = edges[-1] / self.trials
        picks = np.searchsorted(edges[:-1], (np.arange(self.trials) + self.generator.random()) * spacing)
        self.origins, self.weights = self.origins[order[picks]], spacing / favour[picks]
        return np.asarray(order[picks])


@dataclass(frozen=True)
class Splitting:
    """Runs the scheme's own sampler on the amplitudes that were drawn.

    ``fading`` is their distribution, unless it is the paper's. ``remainders`` gives the phases, where a
    random turn does not leave them uniform.
    """

    scheme: Scheme
    link: Link
    rhos: tuple[float, ...]
    fading: Amplitude | None = None
    remainders: Remainders | None = None

    cost = 1
    blind = LAST / 100
    accuracy = 1e-3

    @functools.cached_property
    def amplitudes(self) -> Amplitudes:
        """A scheme that aligns its paths is weak when the sum of their amplitudes is."""
        return Amplitudes(self.link.M, 1, min(0.3, self.link.M**-0.5), self._counts.gains, self.fading)

    @property
    def batch(self) -> int:
        """As many as keep a task within about 100 MB."""
        return int(np.clip(2**19 // (self._counts.gains + 4 * self.link.M), 8, 512))

    @functools.cached_property
    def _counts(self) -> dry_run.Counts:
        return dry_run.count(self.scheme, self.link)

    def at(self, snrs: Array) -> GivenAmplitudes:
        """Prepare for these rising SNRs."""
        return functools.partial(self._outages, snrs)

    def _outages(self, snrs: Array, amplitudes: Array, weights: Array, seed: np.random.SeedSequence) -> Array:
        powers = np.ascontiguousarray(amplitudes.T**2, dtype=np.float32)
        source, width = _SplittingSource(seed, len(amplitudes)), len(snrs) + 1
        certain, hops = (
            weights.sum(axis=1, keepdims=True),
            (_Given(powers), _Given(np.ones_like(powers[:, :1]))),
        )
        if self.remainders:
            shifts = self.amplitudes.cells * self.amplitudes.step / 2
            phases, of_phases = self.remainders.draw(np.log(amplitudes.T), shifts, source)
            hops = _Given(powers, phases), _Given(hops[1].powers, np.zeros_like(hops[1].powers))
            weights = weights * of_phases.reshape(weights.shape)
        link = dataclasses.replace(self.link, fading=hops)
        gains, (groups, batch, cells), sums = self.scheme.sample(link, source), weights.shape, []
        for rho in self.rhos:
            failures = self._failures(gains, snrs, rho)
            bins = source.origins // batch * width + failures
            tally = sparse.csr_array((source.weights, (bins, source.origins)), (groups * width, len(bins)))
            by_failures = (tally @ weights.reshape(-1, cells)).reshape(groups, width, cells)
            failed = np.cumsum(by_failures[:, :0:-1], axis=1)[:, ::-1]
            # Where all trials fail, thinning them out must not make a certain outage look uncertain.
            failed[:, : failures.min()] = certain
            sums.append(failed)
        return np.hstack(sums).swapaxes(1, 2)

    def _failures(self, gains: Array, snrs: Array, rho: float) -> Array:
        """At how many of the SNRs each trial fails, by bisection."""
        low, high = np.zeros(gains.shape[1], dtype=int), np.full(gains.shape[1], len(snrs))
        single = 1e-9 < rho < 60  # then no SNR beyond float32 lies near a trial's threshold
        snrs = np.append(snrs, 1).clip(1e-25, 1e33).astype(np.float32) if single else np.append(snrs, 1)
        while (low < high).any():
            middle = (low + high) // 2
            fails = (self.scheme.block_rate(gains * snrs[middle])(1.0) < rho) & (low < high)
            low, high = np.where(fails, middle + 1, low), np.where(fails, high, middle)
        return low
