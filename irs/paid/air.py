"""What a protocol can do in one block. It keeps the clock, and never shows the channel."""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.model.source import Source
from irs.paid import bit_errors
from irs.paid.blocks import Blocks
from irs.paid.settings import Settings, Stepper
from irs.paid.task import Task, TooCostly, Unfit
from irs.schemes.selection import require_divisor

Setting = Settings | ArrayLike
MOST_FREE_STEPS = 250_000  # in the paper's model, which has no clock


class Bill(NamedTuple):
    """What a block costs if it takes every step and sends each bit once, before the pilots of its data."""

    probes: int = 0
    bits: int = 0
    uses: float = 0
    carriers: int = 0  # the settings that carry data


@dataclass(frozen=True)
class Outcome:
    """What came of a protocol in a batch of blocks."""

    sent: Settings
    uses: Array | float  # of the probes, the feedback and the switches, in each trial
    bits: Array | float  # that each trial really sent, with their repeats
    bill: Bill
    heard: list[Array]  # by every probe, even in the trials that took no part in it

    @property
    def amplitudes(self) -> Array:
        """Under each setting that carries data, ``(carriers, trials)``, at time 0 and before the power."""
        return np.asarray(self.waves.sum(axis=0))

    @property
    def waves(self) -> Array:
        """What each wave of a drifting channel adds to those."""
        return self.sent._waves

    @property
    def elements_on(self) -> float:
        """Their mean number while data flows."""
        return float(np.mean(self.sent._elements_on))


class Air:
    """The link as a protocol sees it, for many blocks at once. Each block is a trial, on the last axis.

    A *setting* is an array of complex reflections, ``(M, trials)``, or ``(M, 1)`` if all blocks share it.
    0 is off. Any other value takes the surface's nearest state, and midway between two the one that lies
    anticlockwise. A magnitude above 1 is refused.
    ``only`` is a mask of the trials that take a step, and so pay for it. The others get 0. Like a setting,
    it may depend on the probes only through what ``feedback`` returned.

    The air also charges for switching, flips bits of the feedback, and lets the channel drift, as far as
    :func:`compare` asks for those.

    Attributes:
        M: The number of elements.
        trials: The number of blocks.
        columns: The elements in a row, or None if the link has no array. Elements are numbered row by row.
        phase_bits: As in :class:`Link`.
        states: As in :class:`Link`.
        has_direct_path: Whether the link has one.
    """

    def __init__(
        self, blocks: Blocks, snr: Array | float, task: Task | None, name: str, repeats: int = 1
    ) -> None:
        link = blocks.link
        self.M, self.trials, self.has_direct_path = link.M, blocks.trials, link.direct_db is not None
        self.phase_bits, self.states = link.phase_bits, link.states
        self.columns = link.array_columns
        self._blocks, self._task, self._name = blocks, task, name
        self._scale = np.sqrt(snr).astype(blocks.paths.real.dtype)
        self._repeats, self._switch = repeats, task.switch_cost if task else 0
        self._error = bit_errors.after_majority(task.feedback_error, repeats) if task else 0
        self._steps, self._requests, self._step = 0, 0, ""
        self._most_uses: float = -self._switch  # the first setting of a block is there already
        self._uses: Array | float = self._most_uses
        self._bits: Array | float = 0
        self._bill = Bill(uses=-self._switch)
        self._heard: list[Array] = []
        self._sent: Settings | None = None

    @functools.cached_property
    def source(self) -> Source:
        """The :class:`Source` of any other random numbers."""
        return self._blocks.own()

    def random_setting(self) -> Array:
        """Uniform phases, or uniform states: ``(M, trials)``."""
        return self._blocks.random_setting(self.source)

    def random_settings(self, count: int) -> Settings:
        """So many independent random settings."""
        request = self._request("random_settings", count)
        return Settings(self._blocks.random_settings(request, int(count)), self.M)

    def sub_surfaces(self, count: int) -> Settings:
        """So many equal runs of neighbours, each in a random setting while the others are off."""
        request = self._request("sub_surfaces", count)
        try:
            require_divisor(count, self.M, "count")
        except ParameterError as error:
            raise Unfit(self._about(str(error))) from None
        return Settings(self._blocks.sub_surfaces(request, int(count)), self.M / count)

    def in_groups(self, reflections: ArrayLike) -> Settings:
        """Settings in which each run of neighbours has one reflection. ``np.array_split`` cuts the runs.

        ``reflections`` is ``(groups, trials)`` or ``(groups, 1)``, or a stack of those.
        """
        self._step, stack = "in_groups", np.asarray(reflections)
        if stack.ndim not in (2, 3) or stack.shape[-1] not in (1, self.trials):
            raise self._refusal(f"The shape must be (groups, trials) or (groups, 1), and not {stack.shape}.")
        if not 0 < stack.shape[-2] <= self.M:
            raise Unfit(self._about(f"M={self.M} elements cannot form {stack.shape[-2]} groups."))
        return self._reflected(stack, self._blocks.groups(stack.shape[-2]))

    def stepper(self, count: int, delta: float) -> Stepper:
        """A random setting, which tries so many steps. Each turns every element by at most ``delta``."""
        return Stepper(self._blocks, self._request("stepper", count, least=0), int(count), delta, self.source)

    def probe(self, setting: Setting, pilots: int, only: ArrayLike = True) -> Array:
        """The noisy complex amplitude ``(trials,)``, in units in which one use's noise has the variance 1."""
        self._begin("probe")
        if len(prepared := self._prepared(setting)) > 1:
            raise self._refusal(f"It takes one setting, and not {len(prepared)}. Use probe_each.")
        return np.asarray(self._listen(prepared, pilots, only)[0])

    def probe_each(self, settings: Iterable[Setting], pilots: int, only: ArrayLike = True) -> Array:
        """Probe several settings in turn: ``(settings, trials)``."""
        self._begin("probe_each")
        return self._listen(
            self._joined([settings] if isinstance(settings, Settings) else settings), pilots, only
        )

    def feedback(self, value: ArrayLike, bits: int, only: ArrayLike = True) -> Array:
        """Whole numbers from 0, as they arrive at the surface. Each takes so many bits.

        ``value`` is ``(trials,)``, or ``(numbers, trials)`` for several at once. A mask arrives as a mask.
        With errors, any number of so many bits can arrive: take an index modulo the number of choices.
        """
        self._begin("feedback")
        self._require_count("bits", bits, least=0)
        if (values := np.asarray(value)).shape[-1:] != (self.trials,):
            raise self._refusal(f"The value must have the shape (trials,), and not {values.shape}.")
        first, count, mask = self._bill.bits, int(bits) * (values.size // self.trials), self._mask(only)
        self._pay(mask, bits=count)
        values = self._whole(values if mask is None else values * mask, bits)
        if not (self._error and count):
            return values
        wrong = self._blocks.bit_draws(first + count)[first:] < self._error
        return bit_errors.flipped(values, wrong if mask is None else wrong & mask)

    def send(self, *settings: Setting) -> None:
        """Carry data for the rest of the block, which these settings share equally. It is the last step."""
        self._begin("send")
        self._sent = self._joined(settings)
        self._pay(None, carriers=len(self._sent))

    def _about(self, words: str) -> str:
        return f"{self._name}.run, air.{self._step} (step {max(self._steps, 1)}): {words}"

    def _refusal(self, words: str) -> ParameterError:
        return ParameterError(self._about(words))

    def _begin(self, step: str) -> None:
        self._steps, self._step = self._steps + 1, step
        if self._sent is not None:
            raise self._refusal("The data has been sent already. Send once, at the end: air.send(a, b, ...).")

    def _request(self, step: str, count: int, least: int = 1) -> int:
        self._step, self._requests = step, self._requests + 1
        self._require_count("count", count, least)
        return self._requests

    def _require_count(self, name: str, value: Any, least: int) -> None:
        if not (isinstance(value, int | float | np.integer) and value >= least and value % 1 == 0):
            hint = " Annotate a field that is tuned to whole numbers int." if isinstance(value, float) else ""
            raise self._refusal(f"{name} must be a whole number, at least {least}, and not {value!r}.{hint}")

    def _whole(self, values: Array, bits: int) -> Array:
        if values.dtype == bool and bits:
            return values.copy()
        is_whole = values.dtype.kind in "biu" or (values.dtype.kind == "f" and not (values % 1).any())
        if not is_whole or (values.size and not 0 <= values.min() <= values.max() < 2.0**bits):
            raise self._refusal(
                f"With bits={bits}, a value must be a whole number from 0 to {2**bits - 1}. "
                "Round or quantise it, or give more bits."
            )
        return values.astype(int)

    def _listen(self, settings: Settings, pilots: int, only: ArrayLike) -> Array:
        self._require_count("pilots", pilots, least=1)
        mask = self._mask(only)
        if drift := self._blocks.drift:
            middles = (self._switch + pilots) * np.arange(1, len(settings) + 1)[:, None] - pilots / 2
            # Each different clock costs time, and those of the trials that take no part do not matter.
            clocks = self._uses if mask is None else np.where(mask, self._uses, self._most_uses)
            heard = drift.at(settings._waves, clocks, lambda now: now + middles)[:, 0] * self._scale
        else:
            heard = settings._waves[0] * self._scale
        if self._task:
            taken = self._bill.probes
            heard += self._blocks.noise("probes", taken + len(heard))[taken:] * (1 / math.sqrt(pilots))
        self._heard.append(heard)
        self._pay(mask, probes=len(heard), pilots=pilots)
        return heard if mask is None else np.asarray(heard * mask)

    def _mask(self, only: ArrayLike) -> Array | None:
        """None if all trials act."""
        if only is True:
            return None
        mask = np.asarray(only)
        if mask.shape not in ((), (self.trials,)) or (mask.dtype != bool and not np.isin(mask, (0, 1)).all()):
            raise self._refusal(f"only must be a mask (trials,), and not {mask.dtype} of shape {mask.shape}.")
        return mask.astype(bool, copy=False)

    def _pay(
        self, mask: Array | None, probes: int = 0, pilots: int = 0, bits: int = 0, carriers: int = 0
    ) -> None:
        """Move the clocks of the trials that act."""
        task, bill, bit_cost = self._task, self._bill, self._task.feedback_cost if self._task else 0
        once = probes * pilots + (probes + carriers) * self._switch + bits * bit_cost
        self._bill = bill = Bill(bill.probes + probes, bill.bits + bits, bill.uses + once, carriers)
        if task and bill.uses >= task.block:
            raise TooCostly(self._about(f"It overruns the block of {task.block} channel uses."))
        if self._steps > (10 * task.block + 10**4 if task else MOST_FREE_STEPS):
            raise self._refusal("It does not stop. At a low power, a threshold may never be passed.")
        uses = once + (self._repeats - 1) * bits * bit_cost
        self._most_uses += uses
        self._uses = self._uses + (uses if mask is None else np.float32(uses) * mask)
        if bits:
            sent = self._repeats * bits
            self._bits = self._bits + (sent if mask is None else np.float32(sent) * mask)

    def _joined(self, settings: Iterable[Setting]) -> Settings:
        if not (parts := list(map(self._prepared, settings))):
            raise self._refusal("Give at least one setting.")
        if len(parts) == 1:
            return parts[0]
        elements_on = np.vstack([np.full((len(part), self.trials), part._elements_on) for part in parts])
        return Settings(np.concatenate([part._waves for part in parts], axis=1), elements_on)

    def _prepared(self, setting: Setting) -> Settings:
        if isinstance(setting, Settings):
            return setting
        if (array := np.asarray(setting)).shape not in ((self.M, self.trials), (self.M, 1)):
            raise self._refusal(
                f"A setting has the shape (M, trials) or (M, 1), here ({self.M}, {self.trials}) or "
                f"({self.M}, 1), and not {array.shape}."
            )
        return self._reflected(array, self._blocks.explicit_paths)

    def _reflected(self, reflections: Array, paths: Array) -> Settings:
        """The reflections are those of one setting, or of a stack, with a row for each of the paths."""
        stack = reflections.astype(paths.dtype, copy=False).reshape(-1, *reflections.shape[-2:])
        sizes = np.abs(stack)
        if not sizes.max() <= 1.001:
            raise self._refusal(
                f"A reflection has the magnitude {sizes.max():.3g}, and at most 1 is allowed. For a phase, "
                "give np.exp(1j * phase)."
            )
        stack = self._blocks.taken(stack, sizes)
        sums = stack[..., 0] @ paths if stack.shape[-1] == 1 else (stack * paths[:, None]).sum(axis=2)
        if sizes.min():
            return Settings(sums + self._blocks.direct, self.M)
        groups = sizes.shape[1]
        in_each_group = self.M // groups + (np.arange(groups) < self.M % groups)
        elements_on = np.broadcast_to(in_each_group @ (sizes > 0), sums.shape[1:])
        return Settings(sums + self._blocks.direct, elements_on)


def perform(run: Callable[[Air], object], air: Air) -> Outcome:
    """Let a protocol take its steps."""
    run(air)
    if air._sent is None:
        raise ParameterError(f"{air._name}.run never sends. End it with air.send(setting).")
    return Outcome(air._sent, air._uses, air._bits, air._bill, air._heard)
