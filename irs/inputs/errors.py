"""The errors for bad input, and the check of names that suggests the nearest."""

import difflib
import functools
import inspect
import reprlib
from collections.abc import Callable, Iterable, Mapping
from typing import ParamSpec, TypeVar


class ParameterError(ValueError):
    """A parameter has a value, or a name, that cannot be used."""


class UnknownParameterError(ParameterError, TypeError):
    """A parameter's name is not known."""


class NoFormulaError(ValueError):
    """No formula gives this quantity for this scheme and link."""


def require_known(names: Iterable[str], known: Iterable[str], owner: str, kind: str = "parameter") -> None:
    """Refuse the first name that is not known, and suggest the nearest."""
    known = list(known)
    for name in names:
        if name in known:
            continue
        folded = {key.lower(): key for key in known}
        near = [
            key
            for key in folded
            if key in (name.lower(), f"{name.lower()}_db", name.lower().removesuffix("m"))
        ]
        near = near or difflib.get_close_matches(name.lower(), folded, n=1, cutoff=0.55)
        hint = ""
        if near:
            hint = _hint(name, folded[near[0]], names[name] if isinstance(names, Mapping) else None)
        raise UnknownParameterError(
            f"{owner} has no {kind} {reprlib.repr(name)}.{hint} It has: {', '.join(known) or 'none'}."
        )


def _hint(given: str, meant: str, value: object) -> str:
    """The suggestion, with the value converted if the two names differ in their unit."""
    if "_db" in meant and "db" not in given.lower():
        return f" Did you mean {meant!r}, which is in decibels?"
    given_in_dbm, meant_in_dbm = (name.lower().endswith("_dbm") for name in (given, meant))
    if "_db" not in meant or given_in_dbm == meant_in_dbm:
        return f" Did you mean {meant!r}?"
    unit, offset = ("dBm", 30) if meant_in_dbm else ("dBW", -30)
    try:
        converted = f"{meant}={float(str(value)) + offset:g}"
    except ValueError:
        converted = f"{abs(offset)} dB {'more' if offset > 0 else 'less'}"
    return f" Did you mean {meant!r}, which is in {unit}? That would be {converted}."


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
