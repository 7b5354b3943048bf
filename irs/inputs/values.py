"""How a number, a list or typed text becomes a value that obeys its rule.

The Python interface, ``irs run`` and notebooks under papermill all go through :func:`clean`.
"""

import numbers
import re
import reprlib
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from irs.inputs import text
from irs.inputs.errors import ParameterError
from irs.inputs.rules import Rule, rule_for
from irs.inputs.text import MAX_LIST

Array: TypeAlias = NDArray[Any]
Swept: TypeAlias = Any
"""A number, or a list, range or array of numbers to sweep. Formulas and samplers see one number."""

MAX_SWEEP = 1_000_000


def clean(name: str, value: object, rule: Rule | None = None) -> Any:
    """Return ``value`` as a number or a tuple of numbers that obeys the rule, or explain why not."""
    rule = rule or rule_for(name) or Rule(name)
    if rule.choices:
        if not isinstance(value, str) or value.strip().lower() not in rule.choices:
            raise _refusal(name, value, rule)
        return value.strip().lower()
    if rule.word and isinstance(value, str) and value == rule.word:
        return value
    if (items := _items(name, value)) is None:
        return _number(name, value, rule)
    values = _without_residue(each(name, items, rule))
    if len(set(values)) < len(values):
        raise ParameterError(f"{name}={reprlib.repr(list(values))} repeats a value. Give each value once.")
    return values


def _without_residue(values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Equal steps of a short decimal, as they are meant: ``np.arange(0, 1, 0.1)`` then holds 0.3."""
    if len(values) < 3 or not isinstance(values[0], float):
        return values
    short = tuple(round(value, 6) + 0.0 for value in values)
    steps = np.diff(short)
    slack = 1e-7 * abs(steps[0])
    is_a_range = np.ptp(steps) < slack and np.allclose(values, short, rtol=0, atol=slack)
    return short if is_a_range else values


def single(name: str, value: object, rule: Rule | None = None) -> Any:
    """Like :func:`clean`, for a parameter that cannot be swept."""
    result = clean(name, value, rule)
    if isinstance(result, tuple) and len(result) > 1:
        raise ParameterError(f"{name}={reprlib.repr(list(result))} is a list. Give a single value here.")
    return result[0] if isinstance(result, tuple) else result


def each(name: str, value: object, rule: Rule | None = None) -> tuple[Any, ...]:
    """Like :func:`clean`, for a list that is no sweep, and so may repeat a value."""
    items, rule = _items(name, value), rule or rule_for(name) or Rule(name)
    if items is not None and not items:
        raise ParameterError(f"{name} is an empty list. Give at least one value.")
    return tuple(_number(name, item, rule) for item in items or [value])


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
    if text.has_doubtful_comma(typed, in_list=False):
        raise ParameterError(f"{name}={reprlib.repr(given)} is not allowed: {text.DOUBTFUL_COMMA}.")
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


def linear(decibels: Swept) -> Any:
    """Decibels to a linear ratio."""
    return 10.0 ** (np.asarray(decibels, dtype=float) / 10)
