"""Telling the attributes that xarray has copied from a result from those that the user wrote.

``100 * p`` has the units of ``p``, which are false for it. ``assign_attrs(units="1")`` may have the same
text, and is true. xarray hands on the very string object that we gave it, while a user's is another one.
"""

from collections.abc import Mapping
from typing import Any

_OURS: dict[str, str] = {}
"""Our own object for each text that we have put into an attribute."""


def marked(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The same attributes, with their texts as objects that we will know again."""
    return {
        key: _OURS.setdefault(value, _anew(value)) if type(value) is str else value
        for key, value in attrs.items()
    }


def unmarked(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """The same attributes, as if the user had written them."""
    return {key: _anew(value) if is_ours(value) else value for key, value in attrs.items()}


def is_ours(value: object) -> bool:
    """Whether it is a marked text. Python has one object for each single letter, so those cannot be."""
    return type(value) is str and len(value) > 1 and _OURS.get(value) is value


def declare_exact(attrs: Mapping[Any, Any]) -> bool:
    """Whether the user has written ``exact=1``, and xarray has not copied it from a result."""
    is_bare = attrs.keys() <= {"exact", "long_name", "units"}
    return attrs.get("exact") == 1 and is_bare and not any(map(is_ours, attrs.values()))


def _anew(text: str) -> str:
    return text.encode().decode()
