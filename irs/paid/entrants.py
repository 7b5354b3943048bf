"""The protocols that enter a comparison: from names, objects or files, and back from a table's rows."""

import dataclasses
import importlib.util
import re
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from irs.inputs import provenance
from irs.inputs.errors import ParameterError, require_known
from irs.inputs.parameters import NUMERIC
from irs.paid.protocol import Between, Protocol
from irs.paid.protocols import BY_NAME

Entrant = str | Protocol | type[Protocol]
Entrants = Iterable[Entrant] | Mapping[str, Entrant] | Entrant | None


def by_name(schemes: Entrants) -> dict[str, Protocol]:
    """Each protocol under the name of its row."""
    if isinstance(schemes, Mapping):
        pairs = [(name, _protocol(scheme, schemes)) for name, scheme in schemes.items()]
    else:
        listed = schemes if isinstance(schemes, Iterable) and not isinstance(schemes, str) else [schemes]
        pairs = [(type(one).__name__, one) for one in (_protocol(scheme, schemes) for scheme in listed)]
    if not pairs or len(dict(pairs)) < len(pairs) or not all(isinstance(name, str) for name, _ in pairs):
        raise _refusal(schemes, "To enter one protocol twice, name each in a dictionary.")
    return dict(pairs)


def _protocol(scheme: object, schemes: object) -> Protocol:
    if isinstance(scheme, str):
        require_known([scheme], BY_NAME, "compare", kind="scheme")
        scheme = BY_NAME[scheme]
    if isinstance(scheme, type) and issubclass(scheme, Protocol):
        scheme = scheme()
    if not isinstance(scheme, Protocol):
        name = getattr(scheme, "__name__", type(scheme).__name__)
        if name in BY_NAME:
            raise _refusal(
                schemes, f"irs.{name} is the paper's, which pays nothing. Use irs.protocols.{name}."
            )
        raise _refusal(schemes, "A scheme of your own must be an irs.Protocol.")
    return scheme


def _refusal(schemes: object, hint: str) -> ParameterError:
    return ParameterError(
        f"schemes={schemes!r} is not allowed. Give a list of different names, such as ['RRC', 'CT']. {hint}"
    )


def load_protocols(text: str, folder: str | Path = ".") -> dict[str, Protocol]:
    """The protocols that a line such as ``"flips.py:SignFlips, RRC, CT"`` names, by their names.

    It runs each Python file that is named. A relative path is seen from the ``folder``.
    """
    entries = [entry.strip(" '\"") for entry in re.split("[,;]", text.strip().strip("[]"))]
    return by_name([_loaded(entry, Path(folder)) for entry in entries if entry])


def _loaded(entry: str, folder: Path) -> Entrant:
    if not (match := re.fullmatch(r"(.+\.py)(?: *: *(\w+))?", entry)):
        return entry
    if not (path := folder / Path(match[1]).expanduser()).is_file():
        raise ParameterError(f"There is no file {path}.")
    spec = importlib.util.spec_from_file_location(f"_irs_{path.stem}", path)
    assert spec and spec.loader
    # A dataclass needs its module while it is made. Without one later, the class travels whole to a cluster.
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    sys.path.insert(0, str(path.parent))
    try:
        spec.loader.exec_module(module)
        provenance.note_module(path.stem, spec)
    finally:
        del sys.modules[spec.name]
        sys.path.remove(str(path.parent))
    classes = {name: kind for name, kind in vars(module).items() if isinstance(kind, type)}
    held = {
        name: kind for name, kind in classes.items() if issubclass(kind, Protocol) and kind is not Protocol
    }
    if not match[2]:
        raise ParameterError(f"Name a protocol after the file, as in {entry}:{next(iter(held), 'Mine')}.")
    require_known([match[2]], held, path.name, kind="protocol")
    return held[match[2]]


def numbers(protocol: Protocol) -> dict[str, Any]:
    """The fields that have a variable in the table."""
    values = {field.name: getattr(protocol, field.name) for field in dataclasses.fields(protocol)}
    singles = {name for name, value in values.items() if type(value) in (int, float, Between)}
    return {name: value for name, value in values.items() if name in singles or name in lists(protocol)}


def lists(protocol: Protocol) -> dict[str, tuple[float, ...]]:
    """The numeric fields that were given several values."""
    names = [field.name for field in dataclasses.fields(protocol) if field.type in NUMERIC]
    return {name: value for name in names if isinstance(value := getattr(protocol, name), tuple)}


def signature(name: str, protocol: Protocol) -> str:
    """Its class with its numeric fields. It is empty for one of ours under its own name."""
    if type(protocol) is BY_NAME.get(name):
        return ""
    return f"{type(protocol).__name__}({', '.join(numbers(protocol))})"


def fields_in(words: str) -> list[str]:
    """The numeric fields that a signature names."""
    return re.findall(r"(\w+)[,)]", words)


def ours(name: str, words: str) -> Protocol:
    """The protocol of a table's row, from its name and its signature, unless it is a reader's."""
    if words or name not in BY_NAME:
        raise ParameterError(f"{name} is a protocol of your own. Give it in schemes, as you did to compare.")
    return BY_NAME[name]()
