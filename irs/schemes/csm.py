"""The conditional sample mean of Ren et al., "Blind Beamforming": a rival that is not in the paper."""

from dataclasses import dataclass

import numpy as np

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, Swept
from irs.model.channel import Channel
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes.base import Learner, formula

FEW_STATES = 8  # up to here, a pass for each state is faster than sorting the powers into bins


@dataclass(frozen=True)
class CSM(Learner):
    """After random settings, each element takes the state under which the mean reported power was highest.

    A state that was never tried is not chosen. The link needs ``phase_bits`` or ``states``.

    Args:
        T: Channel uses in a block.
        tau: Random settings to try, one in each channel use. They carry data too.
        report_bits: The feedback that one power costs. The simulation takes the reports as exact.
    """

    report_bits: Swept = 8

    shares_draws = ("T", "report_bits")
    work_per_draw = 4  # which also bounds the memory of the settings that a block keeps

    def check(self, link: Link) -> None:
        if link.state_count is None:
            raise ParameterError(
                "CSM chooses among discrete states, and this link has continuous phases. Give it "
                "phase_bits or states."
            )

    def sample(self, link: Link, source: Source) -> Array:
        channel, count = Channel(link, source), link.state_count or 1
        settings, probes = [], []
        for states, gains in channel.random_probes(self.tau):
            settings.append(states.astype(np.min_scalar_type(count - 1)))
            probes.append(gains)
        tried, gains = np.concatenate(settings), np.concatenate(probes)
        return np.vstack([gains, channel.gains_in(best_states(tried, gains, count))])

    @formula("feedback_bits", any_channel=True)
    def _bits(self, link: Link) -> float:
        """One reported power for each probe."""
        return float(self.tau * self.report_bits)


def best_states(tried: Array, powers: Array, count: int) -> Array:
    """Each element's state of highest mean power, from settings ``(tau, M, trials)`` and their powers."""
    if count <= FEW_STATES:
        by_state = [_mean_where(tried == state, powers) for state in range(count)]
        return np.asarray(np.argmax(by_state, axis=0))
    tau, M, trials = tried.shape
    columns, size, chosen = tried.reshape(tau, -1), max(2**17 // (tau + count), 1), []
    for start in range(0, M * trials, size):  # a few columns at a time, however many states there are
        part = columns[:, start : start + size]
        own = np.arange(part.shape[1])
        bins, weights = (part + count * own).ravel(), powers.take((start + own) % trials, axis=1).ravel()
        visits, totals = (np.bincount(bins, w, count * len(own)) for w in (None, weights))
        means = np.where(visits > 0, totals / np.maximum(visits, 1), -1)
        chosen.append(means.reshape(-1, count).argmax(axis=1))
    return np.concatenate(chosen).reshape(M, trials)


def _mean_where(hits: Array, powers: Array) -> Array:
    """For each element, the mean of the powers at its hits, or -1 if it has none."""
    visits, totals = np.zeros((2, *hits.shape[1:]))
    size = min(max(2**17 // hits[0].size, 16), 255)  # so that a byte holds a part's count
    for start in range(0, len(hits), size):
        part = hits[start : start + size].view(np.uint8)
        visits += part.sum(axis=0, dtype=np.uint8)
        totals += np.einsum("tmn,tn->mn", part.astype(powers.dtype), powers[start : start + size])
    return np.where(visits > 0, totals / np.maximum(visits, 1), -1)
