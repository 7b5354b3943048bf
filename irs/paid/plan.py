"""A protocol with all of its values, and how often it fails: by counting, or by subset simulation."""

import functools
import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from irs.estimators.descent import Descent
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array, linear
from irs.model.source import Seed, Source, child
from irs.paid import bit_errors, receiver
from irs.paid.air import Bill, Outcome
from irs.paid.blocks import Blocks, batches, draw_waves
from irs.paid.protocol import Protocol, Threshold, run, threshold
from irs.paid.task import Task, TooCostly

MOST_BURSTS = 4096  # of all the settings that carry data. The memory grows with them.


class Frame(NamedTuple):
    """The values that every protocol has, and that none of them sees."""

    data_pilots: int = 1  # of each burst
    bursts: int = 1  # of each setting that carries data
    repeats: int = 1  # of each bit of feedback


@dataclass(frozen=True, eq=False)
class Plan:
    """It fits its task, even in a block that takes every step."""

    protocol: Protocol
    frame: Frame
    task: Task
    bill: Bill

    def __post_init__(self) -> None:
        task = self.task
        if self.feedback_bits > task.max_feedback_bits:
            raise TooCostly(
                f"It needs {self.feedback_bits} or more bits of feedback, and the limit is "
                f"{task.max_feedback_bits:g}."
            )
        if self.stretches > MOST_BURSTS:
            raise TooCostly(f"Its data has {self.stretches:,} bursts, and the limit is {MOST_BURSTS:,}.")
        if self.overhead >= task.block:
            costs = "switches, pilots and feedback" if task.switch_cost else "pilots and feedback"
            raise TooCostly(
                f"A block of {task.block} is too short: {costs} take {self.overhead:g} or more channel uses, "
                "which leaves none for data."
            )

    @property
    def feedback_bits(self) -> int:
        """The most in a block, with their repeats."""
        return self.bill.bits * self.frame.repeats

    @property
    def stretches(self) -> int:
        """Those of the data. Each has pilots of its own."""
        return self.bill.carriers * self.frame.bursts

    @property
    def overhead(self) -> float:
        """The most channel uses that carry no data."""
        repeated = (self.feedback_bits - self.bill.bits) * self.task.feedback_cost
        return self.bill.uses + repeated + self.stretches * self.frame.data_pilots

    def run(self, blocks: Blocks, snr: float) -> Outcome:
        """The protocol's steps, at this SNR through one element. Data pilots and bursts play no part."""
        for purpose, rows in (("data", self.stretches), ("probes", self.bill.probes)):
            blocks.noise(purpose, max(rows, 1))  # at once, and the same however early the protocol stops
        if self.task.feedback_error:
            blocks.bit_draws(max(self.bill.bits, 1))
        outcome = run(self.protocol, blocks, snr, self.task, self.frame.repeats)
        if outcome.bill.bits > self.bill.bits or outcome.bill.probes > self.bill.probes:
            raise ParameterError(
                f"{type(self.protocol).__name__} takes some steps only in some batches of trials, so its "
                "most feedback and time cannot be known. Take every step, without an if or a break around "
                "it. The trials that skip it pay nothing if you mask them with only=."
            )
        return outcome

    def rates(self, blocks: Blocks, snr: float, outcome: Outcome | None = None) -> Array:
        """Each block's rate in bit/s/Hz, net of all that was paid."""
        outcome = outcome or self.run(blocks, snr)
        task, (pilots, bursts, _), root = self.task, self.frame, math.sqrt(snr)
        errors = blocks.noise("data", outcome.bill.carriers * bursts) * (1 / math.sqrt(pilots))
        if task.drift:
            mean, offset, variance = receiver.stretches(
                task.drift, outcome.waves, outcome.uses, task.switch_cost, bursts, pilots
            )
            rates = receiver.trusting_rate(mean * root, errors + offset * root, variance * snr)
        else:
            rates = receiver.trusting_rate(outcome.waves[0].repeat(bursts, axis=0) * root, errors)
        return np.asarray((1 - (outcome.uses + len(errors) * pilots) / task.block) * rates)

    def count_outages(
        self, snrs: Sequence[float], trials: int, seed: Seed, rarest: float, share: bool = True
    ) -> Array:
        """Those among so many fresh blocks, at each SNR."""
        counts = np.zeros(len(snrs))
        for blocks in batches(self.task, trials, seed, rarest, share):
            counts += [np.count_nonzero(self.rates(blocks, snr) < self.task.rho) for snr in snrs]
        return counts

    def rare_outage(self, chains: int, floor: float, snr: float, seed: Seed) -> float:
        """One estimate by subset simulation. It may be 0 if the outage is below the floor.

        The chains cannot feel their way to a wrong bit. So the blocks with one have descents of their own.
        """
        task, total = self.task, 0.0
        spoilt = bit_errors.probability_of_any(self._bit_error, self.bill.bits)
        clean = replace(self, task=replace(task, feedback_error=0))
        cases = [(plan, share) for plan, share in ((clean, 1 - spoilt), (self, spoilt)) if share > floor]
        ways = itertools.product(cases, (False, True) if self.threshold else (False,))
        channel = functools.partial(draw_waves, task.link, task.drift)
        for number, ((plan, share), passed) in enumerate(ways):
            own = child(seed, number)
            scores = functools.partial(plan._scores, snr, self.threshold, passed, child(own, 2))
            total += share * Descent(channel, task.rho, floor / share, chains).probability(scores, own)
        return total

    def _scores(
        self, snr: float, found: Threshold | None, passed: bool, shared: Seed, source: Source
    ) -> Array:
        """For a descent. If bits can be wrong, at least one is."""
        blocks = Blocks(self.task.link, source, shared=shared, drift=self.task.drift)
        if self._bit_error:
            bit_errors.force_one(blocks.bit_draws(self.bill.bits), self._bit_error, abs(source.uniform(1, 1)))
        rates = self.rates(blocks, snr, outcome := self.run(blocks, snr))
        return found.scores(rates, outcome, passed) if found else rates

    @property
    def _bit_error(self) -> float:
        return bit_errors.after_majority(self.task.feedback_error, self.frame.repeats)

    @functools.cached_property
    def threshold(self) -> Threshold | None:
        """That of the protocol, if it has one."""
        return threshold(self.protocol, self.task.link)


@np.errstate(all="ignore")  # a protocol need not expect such SNRs
def dry_run(protocol: Protocol, task: Task, blocks: Blocks | None = None) -> Bill:
    """What it costs, from a few blocks whose SNRs span all that a search may try."""
    blocks = blocks or dry_run_blocks(task)
    return run(protocol, blocks, linear(np.linspace(*task.snr_range, blocks.trials)), task).bill


def dry_run_blocks(task: Task) -> Blocks:
    """The blocks for that. They stand still, and their number differs from M so that a wrong shape shows."""
    return Blocks.plain(task.link, 5 if task.link.M == 7 else 7, Seed(0))


def whole_plan(protocol: Protocol, frame: Frame, task: Task) -> Plan:
    """Like a plan from a dry run, but a refusal gives the whole cost, and not the first step too many."""
    longer = replace(task, block=10 * task.block + 1000)
    try:
        bill = dry_run(protocol, longer)
    except TooCostly:
        bill = dry_run(protocol, task)  # which fails too, and names the true block
    return Plan(protocol, frame, task, bill)
