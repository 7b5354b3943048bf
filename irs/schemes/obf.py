"""One-bit feedback (Section III-B)."""

import math
from dataclasses import dataclass

import numpy as np

from irs.distributions import element_sums, joint_fade
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, Swept
from irs.model.blocks import Blocks
from irs.model.channel import Channel
from irs.model.columns import overwrite
from irs.model.link import Link
from irs.model.phasors import from_polar, power
from irs.model.source import Source
from irs.model.states import States
from irs.schemes.base import Estimator, Learner, formula
from irs.schemes.paid import Choice, Options, Paid, Task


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
        if link.states is not None:
            return self._sample_states(channel, link.states, source)
        paths = from_polar(channel.amplitude, channel.random_phases())
        direct = 0 if channel.direct is None else from_polar(*channel.direct)[0]
        best = power(paths.sum(axis=0) + direct)
        gains = np.empty((self.tau + 1, source.trials), best.dtype)
        gains[0] = best
        for t in range(1, self.tau):
            if (kept := source.split(best, t / self.tau)) is not None:
                paths, best, gains[:t] = paths.take(kept, 1), best[kept], gains[:t].take(kept, 1)
            tried = paths * source.turns(link.M, link.state_count, self.delta)
            probe = power(tried.sum(axis=0) + direct)
            overwrite(paths, tried, probe > best)
            best = np.maximum(probe, best)
            gains[t] = probe if self.training_gain == "probe" else best
        gains[-1] = best
        return gains

    def _sample_states(self, channel: Channel, states: States, source: Source) -> Array:
        """On uneven states, where a step lands depends on where it starts."""
        M = len(channel.phase)
        kept = channel.random_states()
        gains = [best := channel.gains_in(kept)[0]]
        for _ in range(1, self.tau):
            tried = states.nearest(states.marks.take(kept) + source.jitter(M, self.delta))
            probe = channel.gains_in(tried)[0]
            overwrite(kept, tried, probe > best)
            best = np.maximum(probe, best)
            gains.append(probe if self.training_gain == "probe" else best)
        return np.stack([*gains, best])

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

    @formula("rate", "approximate")
    def _rate(self, link: Link) -> Array:
        """Section III-B, with sigma^2 restored. One element needs no learning."""
        t = np.append(np.arange(1, self.tau + 1), self.tau)
        learnt = 1 - 2.0 ** (-self.kappa * t / (link.M - 1)) if link.M > 1 else np.ones(len(t))
        gains = element_sums.mean_beamforming_gain(link.M) * learnt[:, None]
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


class PaidOBF(Paid):
    """A step is kept if its probe looked stronger than every probe before it. The probes carry no data."""

    name = "OBF"
    tunes = ("settings", "pilots", "data_pilots", "delta")

    def choose(self, blocks: Blocks, snr: float) -> Choice:
        walk = blocks.walk(self.settings - 1, self.delta)
        noise = self.probe_noise(blocks, snr, self.settings)
        kept = blocks.random_settings(1)[0].copy()
        record = power(kept + noise[0])
        for error in noise[1:]:
            probed = walk.try_step()
            heard = power(probed + error)
            (better,) = (heard > record).nonzero()
            walk.keep(better)
            kept[better], record = probed[better], np.maximum(heard, record)
        return Choice(kept[None], self.settings, self.settings - 1)

    def probes(self, link: Link) -> int:
        return self.settings

    def bits(self, link: Link) -> int:
        return self.settings - 1

    def check(self, link: Link) -> None:
        require_learning(link, self.delta)

    @classmethod
    def options(cls, task: Task) -> dict[str, Options]:
        """With discrete phases, what counts is by how much a step exceeds the least that moves an element."""
        least = min(least_step(task.link), 0.999 * math.pi)
        places = np.arange(-7, 0.1, 0.25).tolist()
        steps = {min(round(least + (math.pi - least) * 2**place, 3), math.pi): place for place in places}
        return super().options(task) | {"delta": steps}

    @classmethod
    def guesses(cls, task: Task) -> list[dict[str, float]]:
        """Bold steps suit noisy probes, and small ones clean probes. Each can be a local optimum."""
        (guess,), least = super().guesses(task), min(least_step(task.link), math.pi)
        return [guess | {"delta": least + share * (math.pi - least)} for share in (1, 0.25)]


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
