"""The base of links, fadings, schemes and power models: frozen, validated and open to sweeping."""

import contextlib
import dataclasses
import inspect
from collections.abc import Iterator, Mapping
from typing import Any, Self, TypeVar

import numpy as np

from irs.inputs.errors import ParameterError, UnknownParameterError, require_known
from irs.inputs.rules import Rule, rule_for, similar_rule
from irs.inputs.values import clean

HOPS = ("_h", "_g")
NUMERIC = (int, "int", float, "float")
"""The annotations of a field that takes any such number."""
_P = TypeVar("_P", bound="Parameters")


class Open:
    """Stands in a field whose value is still to be chosen."""


@dataclasses.dataclass(frozen=True)
class Parameters:
    """A frozen dataclass whose numeric fields are checked, and may be lists.

    A field annotated ``int`` or ``float`` takes any such number. Other fields follow the rule of their
    name in :data:`irs.inputs.rules.RULES`.
    """

    def __new__(cls, *args: Any, **kwargs: Any) -> Self:
        if "__init__" not in vars(cls) and inspect.get_annotations(cls):
            new = inspect.get_annotations(cls).keys() - {field.name for field in dataclasses.fields(cls)}
            if len(args) > len(dataclasses.fields(cls)) or kwargs.keys() & new:
                raise UnknownParameterError(f"Put @dataclass(frozen=True) above the class {cls.__name__}.")
        require_known(kwargs, (field.name for field in dataclasses.fields(cls)), cls.__name__)
        return super().__new__(cls)

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            value = getattr(self, field.name)
            if field.type in NUMERIC:
                rule: Rule | None = Rule(field.name, whole=field.type in (int, "int"))
            else:
                rule = rule_for(field.name)
            if isinstance(value, np.ndarray) and "array" in str(field.type).lower():
                continue  # a reader's own table, which is data and no sweep
            if isinstance(value, Open) or (value is None and field.default is None):
                continue
            if rule:
                value = clean(field.name, value, rule)
            elif similar := similar_rule(field.name):
                value = _own(field.name, value, similar)
            object.__setattr__(self, field.name, value)

    def items(self) -> Iterator[tuple[str, Any]]:
        """Every parameter by name, nested ones included. The two hops of a pair end in _h and _g."""
        for field in dataclasses.fields(self):
            value = getattr(self, field.name) if field.metadata.get("recorded", True) else None
            parts = _parts(value)
            for suffix, part in parts:
                yield field.name + suffix, type(part).__name__
                yield from ((name + suffix, inner) for name, inner in part.items())
            if not parts and value is not None:
                yield field.name, value

    def at(self, point: Mapping[str, Any]) -> Self:
        """A copy in which the parameters that ``point`` names take its values.

        It may name those of a fading too, such as ``K_db``, or ``K_db_h`` and ``fading_g`` for one of a pair.
        Any other name is refused.
        """
        changed = within(self, point)
        require_known(point, _names(changed, ""), type(self).__name__)
        return changed


def within(owner: _P, point: Mapping[str, Any], suffix: str = "") -> _P:
    """Like :meth:`Parameters.at`, for a point of a sweep, which also names other objects' parameters."""
    changes = {}
    for field in dataclasses.fields(owner):
        old = getattr(owner, field.name)
        new = point.get(field.name + suffix, old)
        if nested := _parts(tuple(new) if isinstance(new, list) else new):
            parts = [point.get(field.name + end, part) for end, part in nested]
            parts = [_hop_within(part, point, end) for part, (end, _) in zip(parts, nested, strict=True)]
            if any(part is not before for part, (_, before) in zip(parts, nested, strict=True)):
                new = tuple(parts) if len(parts) > 1 else parts[0]
        if new is not old:
            changes[field.name] = new
    return dataclasses.replace(owner, **changes) if changes else owner


def _names(owner: Parameters, suffix: str) -> Iterator[str]:
    """Every name that :meth:`Parameters.at` takes."""
    for field in dataclasses.fields(owner):
        yield field.name + suffix
        for end, part in _parts(getattr(owner, field.name)):
            if end:
                yield field.name + end
            yield from _names(part, end)


def _hop_within(part: object, point: Mapping[str, Any], suffix: str) -> object:
    """What is no fading is left for its owner to refuse."""
    return within(part, point, suffix) if isinstance(part, Parameters) else part


def _own(name: str, value: object, similar: Rule) -> Any:
    """A reader's own field takes the units of a similar name of ours. No value of it is refused."""
    for rule in (similar, Rule(name)):
        with contextlib.suppress(ParameterError):
            return clean(name, value, rule)
    return value


def _parts(value: object) -> list[tuple[str, Parameters]]:
    if isinstance(value, Parameters):
        return [("", value)]
    if isinstance(value, tuple) and len(value) == len(HOPS) and isinstance(value[0], Parameters):
        return list(zip(HOPS, value, strict=True))
    return []


def require_type(name: str, value: object, kind: type, example: str) -> None:
    """Refuse an argument of the wrong kind, such as a scheme and a link in the wrong order."""
    if not isinstance(value, kind):
        raise ParameterError(f"{name} must be a {kind.__name__}, such as {example}, and not {value!r}.")
