"""What each parameter may hold, and how typed text becomes a value.

The Python interface, ``irs run`` and notebooks under papermill all go through :func:`clean`.
"""

import difflib
import functools
import inspect
import math
import numbers
import re
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

from irs.model import text
from irs.model.text import MAX_LIST

Array: TypeAlias = NDArray[Any]
Swept: TypeAlias = Any
"""A number, or a list, range or array of numbers to sweep. Formulas and samplers see one number."""

MAX_SWEEP = 1_000_000


class ParameterError(ValueError):
    """A parameter has a value, or a name, that cannot be used."""


class UnknownParameterError(ParameterError, TypeError):
    """A parameter's name is not known."""


@dataclass(frozen=True)
class Rule:
    """The meaning, unit and range of a parameter."""

    meaning: str
    low: float = -math.inf
    high: float = math.inf
    units: str = "1"
    whole: bool = False
    open_low: bool = False
    open_high: bool = False
    choices: tuple[str, ...] = ()

    def describe(self) -> str:
        """The rule in words, such as 'a whole number, at least 1 and at most 16'."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        kind = "a whole number" if self.whole else "a finite number"
        if self.units != "1":
            kind += f" in {self.units}"
        if math.isinf(self.low):
            return kind
        low, high = (f"{edge:,}" if isinstance(edge, int) else f"{edge:g}" for edge in (self.low, self.high))
        lower, upper = "above" if self.open_low else "at least", "below" if self.open_high else "at most"
        return f"{kind}, {lower} {low} and {upper} {high}"


RULES = {
    "M": Rule("Number of elements", 1, 2**20, whole=True),
    "N": Rule("Number of sub-surfaces", 1, 2**20, whole=True),
    "K": Rule("Most probes", 0, 2**20, whole=True),
    "T": Rule("Channel uses in a block", 1, 10**6, whole=True),
    "tau": Rule("Channel uses of training", 1, 10**5, whole=True),
    "P_db": Rule("Transmit power", -300, 300, "dBW"),
    "sigma2_db": Rule("Mean gain through one element", -300, 300, "dB"),
    "noise_db": Rule("Noise power", -300, 300, "dBW"),
    "direct_db": Rule("Mean gain of the direct path", -300, 300, "dB"),
    "pilot_db": Rule("Pilot power", -300, 300, "dBW"),
    "rho": Rule("Target rate", 0, 100, "bit/s/Hz"),
    "psi": Rule("Selection threshold", 0, 100, "bit/s/Hz"),
    "delta": Rule("Largest phase step", 0, math.pi, "rad", open_low=True),
    "step": Rule("Phase step as the paper prints it", 0, 0.5, open_low=True),
    "kappa": Rule("Useful share of the feedback bits", 0, 1, open_low=True),
    "error_variance": Rule("Estimation error variance", 0, 1, open_high=True),
    "k": Rule("Signalling bits per element", 1, 64, whole=True),
    "phase_bits": Rule("Bits of a phase shifter", 1, 16, whole=True),
    "amplitude": Rule("Reflection amplitude", 1e-6, 1),
    "K_db": Rule("Rician factor", -300, 300, "dB"),
    "m": Rule("Nakagami shape", 0.5, 10**6),
    "spacing": Rule("Element spacing", 0, 1000, "wavelengths", open_low=True),
    "columns": Rule("Elements in a row", 1, 4096, whole=True),
    "xi": Rule("Amplifier efficiency", 1e-6, 100),
    "P_E_dbm": Rule("Power of one element", -300, 300, "dBm"),
    "P_D_dbm": Rule("Static power of the destination", -300, 300, "dBm"),
    "P_S_db": Rule("Static power of the source", -300, 300, "dBW"),
    "distance_m": Rule("Distance", 1, 10**8, "m"),
    "frequency_hz": Rule("Carrier frequency", 10**6, 10**13, "Hz"),
    "bandwidth_hz": Rule("Bandwidth", 1, 10**12, "Hz"),
    "noise_figure_db": Rule("Noise figure", 0, 100, "dB"),
    "gain_db": Rule("Antenna gain", -100, 100, "dB"),
    "loss_db": Rule("Extra loss", 0, 200, "dB"),
    "exponent": Rule("Path-loss exponent", 1, 8),
    "target": Rule("Outage target", 0, 1, open_low=True, open_high=True),
    "floor": Rule("Smallest outage to estimate", 1e-100, 1, open_high=True),
    "trials": Rule("Monte Carlo trials", 2, 10**12, whole=True),
    "max_evaluations": Rule("Budget of sampler evaluations", 1, 10**12, whole=True),
    "rtol": Rule("Relative half-width of the interval", 1e-3, 1),
    "seed": Rule("Random seed", 0, 2**63 - 1, whole=True),
    "workers": Rule("Number of workers", 1, 4096, whole=True),
    "training_gain": Rule("Gain during training", choices=("probe", "best")),
    "estimator": Rule("Channel estimation model", choices=("paper", "scaled", "lmmse")),
    "effort": Rule("Factor on the default trials", 1e-6, 1e6),
}


@functools.lru_cache(maxsize=1024)
def rule_for(name: str) -> Rule | None:
    """The rule of a name. Qualified names share it: ``M_sweep`` and ``max_M`` follow ``M``."""
    keys = [key for key in RULES if name == key or name.startswith(f"{key}_") or name.endswith(f"_{key}")]
    return RULES[max(keys, key=len)] if keys else None


def clean(name: str, value: object, rule: Rule | None = None) -> Any:
    """Return ``value`` as a number or a tuple of numbers that obeys the rule, or explain why not."""
    rule = rule or rule_for(name) or Rule(name)
    if rule.choices:
        if not isinstance(value, str) or value.strip().lower() not in rule.choices:
            raise _refusal(name, value, rule)
        return value.strip().lower()
    items = _items(name, value)
    if items is None:
        return _number(name, value, rule)
    if not items:
        raise ParameterError(f"{name} is an empty list. Give at least one value.")
    values = tuple(_number(name, item, rule) for item in items)
    if len(set(values)) < len(values):
        raise ParameterError(f"{name}={reprlib.repr(list(values))} repeats a value. Give each value once.")
    return values


def single(name: str, value: object, rule: Rule | None = None) -> Any:
    """Like :func:`clean`, for a parameter that cannot be swept."""
    result = clean(name, value, rule)
    if isinstance(result, tuple) and len(result) > 1:
        raise ParameterError(f"{name}={reprlib.repr(list(result))} is a list. Give a single value here.")
    return result[0] if isinstance(result, tuple) else result


def _items(name: str, value: Any) -> list[object] | None:
    """The entries of a list in any of its forms, or None for a single value."""
    if isinstance(value, str):
        try:
            return None if (entries := text.sequence(value)) is None else list(entries)
        except ValueError as error:
            raise ParameterError(f"{name}={reprlib.repr(value)} is not allowed: {error}.") from None
    if hasattr(value, "__array__") and np.ndim(value) > 0:
        value = np.asarray(value)
    elif not isinstance(value, list | tuple | range):
        return None
    if len(value[: MAX_LIST + 1]) > MAX_LIST:
        raise ParameterError(f"{name} has more values than the limit of {MAX_LIST:,}. Use a coarser list.")
    return list(value)


def _typed(name: str, given: str, rule: Rule) -> float:
    """A number as text, perhaps with a unit."""
    typed = given.strip().translate(text.MINUS)
    if re.fullmatch(r"[+-]?[\d. ]+(,[+\-\d. ]+)+\D*", typed):
        raise ParameterError(
            f"{name}={reprlib.repr(given)} is ambiguous: the comma may be a decimal mark, group "
            "thousands or part a list. Write 1.5, 1500 or [1, 5]."
        )
    if len(typed) > 100 or not (match := re.fullmatch(rf"({text.NUMBER})\s*([^\d\s]*)", typed, re.ASCII)):
        raise _refusal(name, typed, rule)
    digits, unit = match.groups()
    number = int(digits) if digits.lstrip("+-").replace("_", "").isdigit() else float(digits)
    try:
        return text.convert(number, unit, rule.units) if unit else number
    except ValueError as error:
        raise ParameterError(
            f"{name}={typed!r} is not allowed: {error}. {name} must be {rule.describe()}."
        ) from None


def _number(name: str, given: Any, rule: Rule) -> float:
    value = np.asarray(given)[()] if hasattr(given, "__array__") else given
    if isinstance(value, np.floating | np.integer):
        value = given = str(value)  # float32(0.1) stands for 0.1, not for its binary expansion
    if isinstance(value, str):
        value = given = _typed(name, value, rule)
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise _refusal(name, given, rule)
    number: Any = value
    above = number > rule.low if rule.open_low else number >= rule.low
    below = number < rule.high if rule.open_high else number <= rule.high
    if not (above and below and abs(number) < 1e300) or (rule.whole and number != int(number)):
        raise _refusal(name, given, rule)
    return int(number) if rule.whole else float(number)


def _refusal(name: str, value: object, rule: Rule) -> ParameterError:
    return ParameterError(f"{name}={reprlib.repr(value)} is not allowed. {name} must be {rule.describe()}.")


def require_known(names: Iterable[str], known: Iterable[str], owner: str, kind: str = "parameter") -> None:
    """Refuse the first name that is not known, and suggest the nearest."""
    known = list(known)
    for name in names:
        if name in known:
            continue
        folded = {key.lower(): key for key in known}
        near = [key for key in folded if key in (name.lower(), f"{name.lower()}_db")]
        near = near or difflib.get_close_matches(name.lower(), folded, n=1, cutoff=0.55)
        hint = ""
        if near:
            in_db = ", which is in decibels" if "_db" in near[0] and "db" not in name.lower() else ""
            hint = f" Did you mean {folded[near[0]]!r}{in_db}?"
        raise UnknownParameterError(
            f"{owner} has no {kind} {reprlib.repr(name)}.{hint} It has: {', '.join(known) or 'none'}."
        )


_P = ParamSpec("_P")
_R = TypeVar("_R")


def suggests_names(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Give a public function the same 'did you mean' as the parameter classes."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        require_known(kwargs, known, function.__name__)
        return function(*args, **kwargs)

    return checked


def linear(decibels: Swept) -> Any:
    """Decibels to a linear ratio."""
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10)
