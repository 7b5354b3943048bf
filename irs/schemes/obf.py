"""One-bit feedback (Section III-B)."""

import math
from dataclasses import dataclass

import numpy as np

from irs.distributions import joint_fade
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, Swept
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.phasors import from_polar, power
from irs.model.source import Source
from irs.model.states import States
from irs.schemes.base import Estimator, Learner, formula
from irs.schemes.gains import aligned


@dataclass(frozen=True)
class OBF(Learner):
    """The surface tries small random phase steps, and keeps those that the destination reports as better.

    Args:
        T: Channel uses in a block.
        tau: Channel uses of training, which carry data too.
        delta: Largest step of an element, in radians. The default is a tenth of a turn.
        kappa: The share of useful feedback bits. Only the approximate rate uses it.
        training_gain: During training the data sees each ``"probe"``, as in the paper's algorithm, or the
            ``"best"`` gain so far, as in its formula for H_t.
    """

    delta: Swept = 0.2 * math.pi
    kappa: Swept = 0.6
    training_gain: str = "probe"

    shares_draws = ("T", "kappa")

    def check(self, link: Link) -> None:
        require_learning(link, self.delta)

    def sample(self, link: Link, source: Source) -> Array:
        channel = Channel(link, source)
        surface = _Turning(link, channel) if link.states is None else _Switching(link.states, channel)
        kept = surface.start()
        best = surface.gain(kept)
        gains = np.empty((self.tau + 1, source.trials), best.dtype)
        gains[0] = best
        for t in range(1, self.tau):
            if (trials := source.split(best, t / self.tau)) is not None:
                kept, best, gains[:t] = kept.take(trials, 1), best[trials], gains[:t].take(trials, 1)
            tried = surface.step(kept, source, self.delta)
            probe = surface.gain(tried)
            np.copyto(kept, tried, where=probe > best)
            best = np.maximum(probe, best)
            gains[t] = probe if self.training_gain == "probe" else best
        gains[-1] = best
        return gains

    @staticmethod
    def step_for(link: Link, tau: int) -> float:
        """A good ``delta``. With discrete states, the longer OBF trains, the fewer should change at once.

        The share 0.8 / sqrt(tau) was near the best on 36 elements with four states, for tau from 16 to 1,024.
        """
        moving = min(max(0.8 / math.sqrt(tau), 1 / link.M), 0.45)
        return float(np.clip(least_step(link) / (1 - moving), 0.2 * math.pi, math.pi))

    def tail_estimator(self, link: Link) -> tuple[Estimator, float]:
        """With few or tiny steps, outage needs a near-perfect cancellation, which splitting cannot find."""
        wanders = self.tau >= 8 and self.delta * math.sqrt(self.tau) >= 0.4
        return Estimator.SPLITTING if wanders else Estimator.SUBSET, 0.1

    @formula("rate", "approximate", any_channel=True)
    def _rate(self, link: Link) -> Array:
        """Section III-B, with sigma^2 restored. One element needs no learning."""
        t = np.append(np.arange(1, self.tau + 1), self.tau)
        unknown = link.M - (link.direct_db is None)  # the phases to learn, against one path that stays
        learnt = 1 - 2.0 ** (-self.kappa * t / unknown) if unknown else np.ones(len(t))
        gains = aligned(link).mean * learnt[:, None]
        return np.concatenate(list(map(self.block_rate(gains), link.snr)))

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """Table I."""
        return float(self.tau)

    @formula("diversity_order")
    def _diversity(self, link: Link, rho: float) -> float:
        """That of RRC over tau channel uses (Section III-C)."""
        return joint_fade.diversity(self.tau, link.M)

    @formula("diversity_order", "printed")
    def _diversity_printed(self, link: Link, rho: float) -> float:
        """Section III-C, as printed."""
        return float(min(self.tau, link.M))


class _Turning:
    """On continuous phases or equal levels, the setting is held as the reflected paths."""

    def __init__(self, link: Link, channel: Channel) -> None:
        self._link, self._channel = link, channel
        self._direct = 0 if channel.direct is None else from_polar(*channel.direct)[0]

    def start(self) -> Array:
        return from_polar(self._channel.amplitude, self._channel.random_phases())

    def step(self, paths: Array, source: Source, delta: float) -> Array:
        return np.asarray(paths * source.turns(self._link.M, self._link.state_count, delta))

    def gain(self, paths: Array) -> Array:
        return power(paths.sum(axis=0) + self._direct)


class _Switching:
    """On uneven states, it is held as their numbers, since where a step lands depends on where it starts."""

    def __init__(self, states: States, channel: Channel) -> None:
        self._states, self._channel = states, channel

    def start(self) -> Array:
        return self._channel.random_states()

    def step(self, numbers: Array, source: Source, delta: float) -> Array:
        return self._states.nearest(self._states.marks.take(numbers) + source.jitter(len(numbers), delta))

    def gain(self, numbers: Array) -> Array:
        return np.asarray(self._channel.gains_in(numbers)[0])


def least_step(link: Link) -> float:
    """The radians that OBF's steps must exceed to reach every state. Infinite if all have one phase."""
    if link.state_count in (None, 1):
        return 0.0
    return float(math.pi / 2**link.phase_bits if link.states is None else link.states.least_step)


def require_learning(link: Link, delta: float) -> None:
    """Refuse steps that cannot change the state of an element."""
    least = least_step(link)
    if math.isinf(least):
        raise ParameterError(
            "OBF steps in phase, and these states share one. Use RandomMax or CSM. A state that reflects "
            "nothing may also be given another phase."
        )
    if delta <= least:
        levels = f"phase_bits={link.phase_bits}" if link.states is None else "these states"
        raise ParameterError(
            f"delta={delta:g} never reaches the next level of {levels}, so OBF could not learn. "
            f"Choose delta above {least:.4g} rad."
        )
