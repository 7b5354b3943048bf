"""A scheme that is written as the steps of its protocol, and the ranges in which its values are tuned."""

import dataclasses
import functools
import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from irs.estimators.descent import Scores
from irs.inputs.errors import ParameterError
from irs.inputs.parameters import NUMERIC, Open
from irs.inputs.values import Array
from irs.model.link import Link
from irs.model.phasors import power
from irs.model.source import Seed, Source
from irs.paid.air import Air, Outcome, perform
from irs.paid.blocks import Blocks
from irs.paid.task import Task
from irs.schemes.base import Scheme

End = float | str | Callable[[Task], float]
ABOVE_ANY_RATE = 1000


@dataclass(frozen=True)
class Between(Open):
    """What :func:`between` returns."""

    low: End
    high: End

    def ends(self, task: Task) -> tuple[float, float]:
        """As numbers."""
        named = {"M": task.link.M, "block": task.block}
        low, high = (
            end(task) if callable(end) else named.get(str(end), end) for end in (self.low, self.high)
        )
        return low, high


def between(low: End, high: End) -> Any:
    """The default of a protocol's field that :func:`compare` tunes, unless a number is given for it.

    Each end is a number, ``"M"``, ``"block"``, or a function of the task, as in
    ``lambda task: task.link.M // 2``. A task has ``link``, ``block``, ``target`` and ``rho``.
    A field annotated ``int`` takes whole numbers, and one annotated ``float`` takes any.
    """
    numbers = [end for end in (low, high) if not callable(end) and end not in ("M", "block")]
    if not all(isinstance(end, int | float) and math.isfinite(end) for end in numbers):
        raise ParameterError(f"between({low!r}, {high!r}): each end is a number, 'M', 'block' or a function.")
    if numbers != sorted(numbers):
        raise ParameterError(f"between({low!r}, {high!r}) is empty. Give the lower end first.")
    return Between(low, high)


@dataclass(frozen=True)
class Protocol(Scheme):
    """A scheme as the steps of one block. A subclass is a frozen dataclass, and needs only :meth:`run`.

    :func:`compare` tunes it, and charges it for every step. Once each of its fields has a number, it is also
    a :class:`Scheme` of the paper's model, where probes are exact and free, and carry no data.
    """

    def __post_init__(self) -> None:
        declared = {field.name for field in dataclasses.fields(self)}
        for name, value in vars(type(self)).items():
            if isinstance(value, Between) and name not in declared:
                raise ParameterError(
                    f"{type(self).__name__}.{name} is no field. Annotate it int or float, and put "
                    "@dataclass(frozen=True) above the class."
                )
        for field in dataclasses.fields(self):
            if not isinstance(field.default, Between):
                continue
            if field.type not in NUMERIC:
                raise ParameterError(
                    f"{type(self).__name__}.{field.name} is tuned. Annotate it int or float."
                )
            if getattr(self, field.name) is None:
                object.__setattr__(self, field.name, field.default)
        super().__post_init__()

    @abstractmethod
    def run(self, air: Air) -> None:
        """Probe, feed back, and at last send, in all trials at once."""

    def sample(self, link: Link, source: Source) -> Array:
        return power(run(self, Blocks(link, source), _snr(link)).amplitudes)

    def active_elements(self, link: Link) -> Any:
        return run(self, Blocks.plain(link, 256, Seed(0)), _snr(link)).elements_on

    def follows_power(self, link: Link) -> bool:
        return threshold(self, link) is not None

    def ways_to_fail(self, link: Link) -> list[Scores]:
        if (found := threshold(self, link)) is None:
            return []

        def scores(passed: bool, source: Source) -> Array:
            outcome = run(self, Blocks(link, source), _snr(link))
            return found.scores(self.block_rate(power(outcome.amplitudes))(link.snr[0]), outcome, passed)

        return [functools.partial(scores, passed) for passed in (False, True)]


def _snr(link: Link) -> float:
    """That of the link's first power, within what single precision holds."""
    return float(np.clip(link.snr[0], 2.0**-60, 2.0**60))


def open_fields(protocol: Protocol) -> dict[str, Between]:
    """Those that are left to be tuned."""
    return {name: value for name, value in protocol.items() if isinstance(value, Between)}


def run(
    protocol: Protocol, blocks: Blocks, snr: Array | float, task: Task | None = None, repeats: int = 1
) -> Outcome:
    """Without a task, probes are exact and free."""
    name = type(protocol).__name__
    if not task and (untuned := list(open_fields(protocol))):
        raise ParameterError(
            f"Only irs.compare tunes. Here, give {name} a number for each of: {', '.join(untuned)}."
        )
    try:
        return perform(protocol.run, Air(blocks, snr, task, name, repeats))
    except ParameterError:
        raise
    except Exception as error:
        if "truth value of an array" in str(error):
            raise ParameterError(
                f"{name}.run decides for many trials at once. Choose with np.where(mask, a, b), and not with "
                "if, and combine masks with & and |."
            ) from error
        if isinstance(error, IndexError) and task and task.feedback_error:
            raise ParameterError(
                f"{name}.run: {error}. With feedback_error, any number that fits the bits can arrive. Take "
                "an index modulo the number of choices, as in air.feedback(best, bits) % count."
            ) from error
        error.add_note(f"It was raised by {protocol!r}, with M={blocks.link.M}.")
        raise


class Threshold(NamedTuple):
    """The heard power at which a protocol decides otherwise, and the probes that it takes if none passes."""

    level: float
    probes: int

    def scores(self, rates: Array, outcome: Outcome, passed: bool) -> Array:
        """The rates of the trials in which a probe passed, or else of those in which none did.

        Such a protocol fails on a weak setting that passed, or after all have missed. One descent would lose
        sight of one of the two. The other trials score above every rate, and lower as they come near.
        """
        if outcome.bill.probes != self.probes:
            raise ParameterError(
                "For a rare outage, a protocol must take the same steps in every batch of trials. Leave out "
                "any early break. The trials that are done pay nothing if you mask them with only=."
            )
        excess = np.log(_loudest(outcome).astype(float) / self.level + 1e-300)
        return np.where((excess >= 0) == passed, rates, ABOVE_ANY_RATE + abs(excess))


def _loudest(outcome: Outcome) -> Array:
    return np.asarray(power(np.concatenate(outcome.heard)).max(axis=0))


@np.errstate(all="ignore")  # a protocol need not expect such SNRs
def threshold(protocol: Protocol, link: Link) -> Threshold | None:
    """Where the protocol first decides otherwise as the power rises. None if only ratios matter to it.

    Each block runs at the lowest SNR, and at one of its own. Those are powers of 4, so both round alike.
    """
    blocks = Blocks.plain(link, 120, Seed(0))
    low, high = np.full(120, -60.0), np.repeat(np.arange(-56.0, 64, 4), 4)
    at_first = run(protocol, blocks, 2**low)

    def changed(exponents: Array) -> Array:
        amplitudes = run(protocol, blocks, 2**exponents).amplitudes
        return np.asarray((amplitudes != at_first.amplitudes).any(axis=0))

    if not (known := changed(high)).any():
        return None
    for _ in range(19):
        is_above = changed(middle := (low + high) / 2)
        low, high = np.where(is_above, low, middle), np.where(is_above, middle, high)
    return Threshold(float(np.median(_loudest(run(protocol, blocks, 2**low))[known])), at_first.bill.probes)
