"""What every scheme provides: a sampler, its costs, and whatever formulas it has."""

import enum
import functools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, TypeVar

import numpy as np

from irs.inputs.errors import NoFormulaError, ParameterError
from irs.inputs.parameters import Parameters
from irs.inputs.values import Array, Swept, linear
from irs.model.link import Link
from irs.model.source import Source
from irs.schemes.sums import SumRate

METHODS = ("exact", "independent", "approximate", "clt", "gumbel", "asymptotic", "printed", "series")
"""The names of our own formulas, from the most accurate to the least."""


_OF_THE_SNR = ("outage", "rate", "coding_gain")


class Estimator(enum.StrEnum):
    """The ways to estimate a rare outage, by the names that results give them."""

    WALKS = "walks"
    SPLITTING = "splitting"
    SUBSET = "subset simulation"
    PLAIN = "simulation"


@dataclass(frozen=True)
class Formula:
    """A method of a scheme that gives a quantity without simulation."""

    function: Callable[..., Any]
    quantity: str
    method: str
    exact: bool
    any_channel: bool

    def __call__(self, scheme: "Scheme", link: Link, *arguments: float) -> Any:
        """Evaluate it, unless the link leaves the channel model that it assumes."""
        if link.departures() and not self.any_channel:
            raise NoFormulaError(
                "the formulas assume independent Rayleigh fading, no direct path and continuous phases, and "
                f"this link has {' and '.join(link.departures())}"
            )
        return self.function(scheme, link, *arguments)


_F = TypeVar("_F", bound=Callable[..., Any])


def formula(
    quantity: str, method: str = "exact", *, exact: bool = False, any_channel: bool = False
) -> Callable[[_F], _F]:
    """Register a scheme's method as a formula. The first line of its docstring names its source.

    The method takes a link, and ``rho`` where the quantity depends on it. Every parameter is one number,
    except that the link may hold several powers. It raises :class:`NoFormulaError` where it does not apply,
    and is refused outside the paper's channel model unless ``any_channel`` is set. ``method`` is any name
    that you like, by which the formula is then asked for.
    """

    def register(function: _F) -> _F:
        entry = Formula(function, quantity, method, exact or method == "exact", any_channel)
        vars(function).setdefault("formulas", []).append(entry)
        return function

    return register


@dataclass(frozen=True)
class Scheme(Parameters, ABC):
    """A way to set the surface, for the paper's model alone. It may see the channel, and carry formulas.

    A subclass is a frozen dataclass, and needs only :meth:`sample`. A field typed int or float is checked,
    and may be swept. To enter the comparison, write a :class:`Protocol`.
    """

    shares_draws: ClassVar[tuple[str, ...]] = ()
    """Parameters that :meth:`sample` ignores, so that one draw serves all of their values."""
    work_per_draw: ClassVar[int] = 1
    """Work per random number, relative to RRC. A costly scheme gets smaller blocks."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "sample" in vars(cls) and "shares_draws" not in vars(cls):
            cls.shares_draws = ()  # a new sampler may use what its parent's ignored

    @abstractmethod
    def sample(self, link: Link, source: Source) -> Array:
        """Run the protocol on fresh channels, and return gains of shape ``(channel uses, trials)``.

        Gains are in units of the mean gain through one element. They must not depend on the power: a scheme
        with a threshold returns every candidate gain, and overrides :meth:`select`. Take all randomness
        from ``source`` or from a :class:`Channel`, with the same calls for every batch, since the
        rare-event estimator steers those numbers. On a ``Channel``, the scheme also runs on discrete states.
        """

    def check(self, link: Link) -> None:
        """Raise :class:`ParameterError` if the scheme cannot run on this link."""

    def snr(self, link: Link) -> Array:
        """The SNR of a unit gain, for each transmit power."""
        return link.snr

    def select(self, gains: Array, snr: float) -> tuple[Array, Array | None]:
        """The gains that carry data at this SNR, and the probes spent in each trial if that varies."""
        return gains, None

    def monotone(self, rho: float) -> bool:
        """Whether a trial in outage is also in outage at every lower power."""
        return type(self).select is Scheme.select

    def follows_power(self, link: Link) -> bool:
        """Whether the gains depend on the power after all, so that each power needs a run of its own."""
        return False

    def ways_to_fail(self, link: Link) -> list[Callable[[Source], Array]]:
        """For such a scheme, several scores. In an outage exactly one of them is below ``rho``."""
        return []

    def block_rate(self, gains: Array) -> Callable[[float], Array]:
        """A function from the SNR to each trial's rate: the mean of log2(1 + snr gain) over the block."""
        total = SumRate(gains)
        return lambda snr: total(snr) / len(gains)

    def active_elements(self, link: Link) -> int:
        """How many elements draw power while data flows."""
        return int(link.M)

    def training_share(self, probes: Array | None = None) -> Array | float:
        """The share of a block that carries no data, given the probes that :meth:`select` counted."""
        return 0.0

    def pilot_power(self, link: Link) -> float:
        """Watts spent during that share."""
        return 0.0

    def after_training(self, link: Link, rate: Array) -> tuple[Array, Array | float]:
        """The mean rate net of training, and the mean training share, from the formula for the rate."""
        share = self.training_share()
        return (1 - share) * rate, share

    def tail_estimator(self, link: Link) -> tuple[Estimator, float]:
        """The sharpest estimator of its rare outages where the link allows it, and its default rtol."""
        return Estimator.SUBSET, 0.1

    @classmethod
    def has_own_estimator(cls) -> bool:
        """Whether :meth:`tail_estimator` was written for this scheme's sampler."""
        return any("tail_estimator" in vars(owner) for owner in cls._of_the_same_protocol())

    @classmethod
    @functools.cache
    def formulas(cls, quantity: str) -> dict[str, Formula]:
        """The formulas for a quantity by method: ours from the most accurate down, and then a reader's own.

        A subclass that brings its own SNR inherits none that would ignore it.
        """
        found: dict[str, Formula] = {}
        for owner in cls._of_the_same_protocol():
            for member in vars(owner).values():
                for entry in getattr(member, "__dict__", {}).get("formulas", []):
                    if entry.quantity == quantity:
                        found.setdefault(entry.method, entry)
            parent_has_plain_snr = getattr(owner.__mro__[1], "snr", None) is Scheme.snr
            if quantity in _OF_THE_SNR and "snr" in vars(owner) and parent_has_plain_snr:
                break
        return {method: found[method] for method in (*METHODS, *found) if method in found}

    @classmethod
    def _of_the_same_protocol(cls) -> Iterator[type]:
        """This class and its parents, up to the one that wrote the protocol. Only their theory applies."""
        for owner in cls.__mro__:
            yield owner
            if vars(owner).keys() & {"sample", "select", "block_rate"}:
                return


@dataclass(frozen=True, kw_only=True)
class PilotTrained(Scheme):
    """A scheme that may spend ``tau`` of ``T`` channel uses on pilots. Without them, training is free."""

    tau: Swept = None
    T: Swept = None
    pilot_db: Swept = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tau is not None and self.T is not None:
            require_training_fits(self.tau, self.T)
        elif (self.tau, self.T, self.pilot_db) != (None, None, None):
            raise ParameterError(
                f"Training in {type(self).__name__} needs both tau and T, such as tau=20, T=500. "
                "Leave out tau, T and pilot_db for training at no cost."
            )

    @property
    def pilot(self) -> float:
        """The pilot power P_o in watts: 0 dBW unless given."""
        return float(linear(self.pilot_db or 0))

    def training_share(self, probes: Array | None = None) -> Array | float:
        return 0.0 if self.tau is None else float(self.tau / self.T)


@dataclass(frozen=True)
class Learner(Scheme):
    """A scheme that sends data while it learns. Its gains are ``tau`` probes, then the gain that it keeps."""

    T: Swept
    tau: Swept

    def __post_init__(self) -> None:
        super().__post_init__()
        require_training_fits(self.tau, self.T)

    def block_rate(self, gains: Array) -> Callable[[float], Array]:
        training, kept = SumRate(gains[:-1]), SumRate(gains[-1:])
        return lambda snr: (training(snr) + (self.T - self.tau) * kept(snr)) / self.T


def require_training_fits(tau: Swept, T: Swept) -> None:
    """Refuse training that outlasts the block, at any point of a sweep."""
    if np.max(tau) > np.min(T):
        raise ParameterError(
            f"tau={np.max(tau)} exceeds T={np.min(T)}. Training must fit in the block: lower tau or raise T."
        )
