"""What a line of sight on both hops leaves of its phase after a random turn by equal steps.

Such a turn hides all of a path's phase but its remainder within one step. Given the path's amplitude a, the
remainder theta has the density 1 + 2 sum over k of c_k(a) cos(k L theta), for L steps in a circle. So
splitting can draw uniform phases, and weigh each surface by the product of those densities.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from irs.distributions.amplitude import RicianHop
from irs.distributions.tables import steps
from irs.inputs.values import Array, linear
from irs.model.fading import Rician, draw_sight_phases
from irs.model.link import Link
from irs.model.source import Source

HARMONICS = 4  # where the weights are even enough to be used, the next one is below 1e-3 of the first
STEP = 0.01  # of the table's log amplitudes
MOST_SCATTER = 1.5  # the log of the weights' mean square. Beyond it, a few surfaces would carry the estimate.


@dataclass(frozen=True)
class Remainders:
    """The remainders of the phases on a link with two Rician hops and ``phase_bits``."""

    link: Link

    @property
    def _hops(self) -> list[Rician]:
        return [hop for hop in self.link.hops if isinstance(hop, Rician)]

    @functools.cached_property
    def _table(self) -> tuple[float, Array, Array]:
        """The first log amplitude, the probability of each, and c_k at each with a row for each k."""
        logs, orders = steps(-12, 2, STEP), np.arange(HARMONICS + 1)[:, None] * 2**self.link.phase_bits
        parts = []
        for hop in self._hops:
            # Given its amplitude, a Rician coefficient has a von Mises phase.
            K = float(linear(hop.K_db))
            concentration = 2 * math.sqrt(K * (K + 1)) * np.exp(logs)
            harmonics = special.ive(orders, concentration) / special.i0e(concentration)
            parts.append(np.exp(RicianHop(K).log_density(logs)) * harmonics)
        density, *weighted = (np.convolve(first, second) for first, second in zip(*parts, strict=True))
        return 2 * logs[0], density / density.sum(), np.array(weighted) / density.clip(1e-300)

    @property
    def are_even(self) -> bool:
        """Whether the remainders are so nearly uniform that weights can make up the difference."""
        _, probabilities, harmonics = self._table
        return bool(2 * self.link.M * (harmonics**2).sum(axis=0) @ probabilities <= MOST_SCATTER)

    def draw(self, logs: Array, shifts: Array, source: Source) -> tuple[Array, Array]:
        """Phases ``(M, trials)`` for these log amplitudes, and their weights ``(trials, shifts)``.

        Each of the ``shifts`` is added to all log amplitudes, and gives a column of weights.
        """
        start, _, harmonics = self._table
        phases = source.uniform(self.link.M)
        cosines = [2 * np.cos(k * 2**self.link.phase_bits * phases) for k in range(1, HARMONICS + 1)]
        weights = np.empty((source.trials, len(shifts)))
        for column, shift in enumerate(shifts):
            places = np.rint((logs + shift - start) / STEP).astype(int)
            terms = (
                c.take(places, mode="clip") * cosine for c, cosine in zip(harmonics, cosines, strict=True)
            )
            weights[:, column] = np.maximum(1 + sum(terms), 0).prod(axis=0)
        for hop in self._hops:
            if (sight := draw_sight_phases(hop, source, self.link.M)) is not None:
                phases = phases + sight.astype(phases.dtype)
        return phases, weights
