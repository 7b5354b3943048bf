"""An outage as the mean, over the elements' amplitudes, of the outage given those amplitudes.

The probability of each size of surface is known, so only the mean outage within each cell of sizes is
estimated. SNRs lie on a lattice with the step of the cells, where one table serves every power and every
cell.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from irs.estimators import intervals
from irs.estimators.amplitudes import Amplitudes
from irs.estimators.intervals import Interval
from irs.estimators.request import Outages, Request
from irs.inputs.values import Array

GROUPS = 32  # of draws, whose spread gives the interval
STENCIL = np.arange(-2, 4)  # the lattice points around a power

GivenAmplitudes = Callable[[Array, Array, np.random.SeedSequence], Array]
"""Takes amplitudes ``(draws, M)`` and their weights ``(groups, batch, cells)``. Gives each group's weighted
sum of their outages, or an unbiased estimate of it: ``(groups, cells, rates times SNRs)``."""


class Method(Protocol):
    """A way to find the outage of one scheme on one link, when the amplitudes are given."""

    @property
    def amplitudes(self) -> Amplitudes:
        """Where the amplitudes come from."""

    @property
    def rhos(self) -> tuple[float, ...]:
        """The target rates that one draw serves."""

    @property
    def batch(self) -> int:
        """Draws in a group. A task takes a quarter of the groups."""

    @property
    def cost(self) -> int:
        """The sampler evaluations that a draw counts as."""

    @property
    def accuracy(self) -> float:
        """A bound on its relative numerical error."""

    @property
    def blind(self) -> float:
        """The probability of the events that it cannot see."""

    def at(self, snrs: Array) -> GivenAmplitudes:
        """Prepare for these rising SNRs."""


@dataclass(frozen=True)
class _Task:
    amplitudes: Amplitudes
    outage: GivenAmplitudes
    batch: int
    where: Array  # for each node and cell, the lattice point that a surface of that cell sees
    seed: int

    def __call__(self, index: int) -> Array:
        """Sums of weighted outages at each node, then of the weights: ``(groups, nodes + 1, cells)``."""
        ours, theirs = np.random.SeedSequence(self.seed, spawn_key=(index,)).spawn(2)
        rng, shape = np.random.Generator(np.random.SFC64(ours)), (GROUPS // 4, self.batch, -1)
        drawn = [self.amplitudes.draw(self.batch, rng) for _ in range(shape[0])]
        amplitudes, inside = map(np.concatenate, zip(*drawn, strict=True))
        weights = (self.amplitudes.weights(amplitudes) * inside[:, None]).reshape(shape)
        table = self.outage(amplitudes, weights, theirs)
        sums = table[:, np.arange(self.where.shape[1]), self.where]
        return np.concatenate([sums, weights.sum(axis=1, keepdims=True)], axis=1)


def estimate(method: Method, snrs: Array, request: Request) -> Outages:
    """Add rounds of draws until the outage at every target rate and SNR is known well enough.

    The rounds have fixed sizes, and each power stops at its own first good one. So its value depends
    neither on the workers nor, beyond the last few digits, on the other powers.
    """
    found, source = Outages.unknown(len(method.rhos) * len(snrs)), method.amplitudes
    each = GROUPS * method.batch * method.cost
    if each > request.budget:
        return found
    source.prepare()
    whole, part = np.divmod(np.log(snrs) / source.step, 1)
    nodes, stencils = np.unique(whole.astype(int)[:, None] + STENCIL, return_inverse=True)
    lattice, where = np.unique(nodes[:, None] + source.cells, return_inverse=True)
    copies = np.arange(len(method.rhos))[:, None, None]  # each rate has a lattice and nodes of its own
    where, stencils = (
        np.concatenate(where + copies * len(lattice)),
        np.concatenate(stencils + copies * len(nodes)),
    )
    part = np.tile(part, len(copies))
    task = _Task(source, method.at(np.exp(lattice * source.step)), method.batch, where, request.seed)

    sums = np.zeros((4, GROUPS // 4, len(where) + 1, len(source.cells)))
    active, done, rounds = np.ones(len(part), dtype=bool), 0, 1
    while active.any():
        indices = range(4 * done, 4 * rounds)
        for index, tally in enumerate(request.pool.map(functools.partial(task, i) for i in indices)):
            sums[index % 4] += tally
            request.advance(each // 4)
        value, low, high = _interval(np.concatenate(sums), source.below, stencils, part, method.accuracy)
        high = np.minimum(high + method.blind, 1.0)
        good = high <= value * (1 + request.rtol)
        found.put(active, Interval(value[active], low[active], high[active]), rounds * each, good[active])
        hopeless = high > value * (1 + request.rtol * math.sqrt(4 * request.budget / (rounds * each)))
        done, rounds = rounds, math.ceil(1.4 * rounds)
        active &= ~good & ~hopeless & (high > request.floor) & (rounds * each <= request.budget)
        active &= request.rtol > method.accuracy or done < 100
    return found


def _interval(sums: Array, below: Array, stencils: Array, part: Array, accuracy: float) -> Interval:
    """The outage at each power, with the jackknife's interval on a log scale.

    A sample that lacks its rare large values looks both low and tight. So the upper end also allows for one
    more group as large as the largest.
    """
    total = sums.sum(axis=0, keepdims=True)
    samples = np.concatenate([total, total - sums])  # all groups, then all but each one
    by_cell = samples[:, :-1] / np.maximum(samples[:, -1:], 1e-300) * np.diff(below)
    at_nodes = by_cell.sum(axis=2)
    lagrange = [np.prod([(part - j) / (i - j) for j in STENCIL if j != i], axis=0) for i in STENCIL]
    logs = np.einsum("gps,sp->gp", np.log(at_nodes.clip(1e-300))[:, stencils], lagrange)
    half = intervals.half_width(logs[1:].var(axis=0) * (GROUPS - 1) ** 2, GROUPS) + accuracy
    unseen = (logs[0] - logs[1:]).max(axis=0).clip(0)
    value = np.exp(logs[0].clip(max=0)) * (at_nodes[0, stencils] > 1e-290).all(axis=1)
    # Where the smallest cell still counts, so may the sizes that were left out.
    cut_short = (by_cell[0, :, 0] > 1e-4 * at_nodes[0])[stencils].any(axis=1) | (value == 0)
    # Where one group holds nearly everything, the jackknife's logs run away, so the factor is capped.
    high = value * np.exp((half + unseen).clip(max=5)) + cut_short * max(below[0], 1e-290)
    rounding = 1e3 * np.abs(at_nodes[0, stencils]).max(axis=1)  # a sum that is not positive is mere noise
    return Interval(value, value * np.exp(-half), np.where(value == 0, high + rounding, high))
