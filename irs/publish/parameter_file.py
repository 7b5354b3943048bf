"""Reading a YAML or JSON parameter file, however an editor saved it. Values stay text until cleaned."""

import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML
from ruamel.yaml.error import YAMLError

from irs.inputs.errors import ParameterError
from irs.inputs.text import DOUBTFUL_COMMA, decode

MAX_BYTES = 2**20
SUFFIXES = (".yml", ".yaml", ".json", ".jsonc")
USUAL_BYTES = 2**14
"""A larger file in a book is taken for data without a look, since YAML is slow to parse."""
_JSON_COMMENT = re.compile(r'("(?:\\.|[^"\\\n])*")|(?://|#)[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


def read(path: Path) -> dict[str, Any]:
    """The names and values in a file."""
    with path.open("rb") as stream:
        raw = stream.read(MAX_BYTES + 1)
    if len(raw) > MAX_BYTES:
        raise ParameterError(f"{path} is larger than the limit of {MAX_BYTES:,} bytes.")
    text = decode(raw)
    if path.suffix.lower() in (".json", ".jsonc"):
        text = _JSON_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    try:
        values = YAML(typ="base", pure=True).load(text)  # the C parser would refuse [0:2, 10]
    except (YAMLError, RecursionError) as error:
        cause = " ".join(str(error).partition("To suppress")[0].split())
        raise ParameterError(
            f"{path} is not valid YAML or JSON: {cause}. Put a list with a unit in quotes."
        ) from None
    if not isinstance(values, dict):
        raise ParameterError(f"{path} must map names to values, with lines such as 'M: 20'.")
    return {str(name): _flat(path, str(name), value) for name, value in values.items()}


def sets_only(path: Path, names: Collection[str]) -> bool:
    """Whether a file is a parameter file, and holds no names but these."""
    try:
        is_likely = path.suffix.lower() in SUFFIXES and path.stat().st_size < USUAL_BYTES
        return is_likely and read(path).keys() <= set(names)
    except (ParameterError, OSError):
        return False


def _flat(path: Path, name: str, value: object) -> object:
    """A list of numbers becomes the text of the command line, since it may be MATLAB's [0 5 10]."""
    if name[:1].isdigit():  # inside braces, 1,5 reads as the value 1 and then a name 5
        raise ParameterError(f"{path}: the comma before {name} is not allowed: {DOUBTFUL_COMMA}.")
    if isinstance(value, str):
        return value
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise ParameterError(f"{path}: {name} is nested too deeply. Give one value, or one flat list.")
    return value if any(item[:1].isalpha() for item in value) else f"[{','.join(value)}]"


def unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """A dictionary, unless a name is given twice."""
    result: dict[str, Any] = {}
    for name, value in pairs:
        if name in result:
            raise ParameterError(f"{name!r} is given twice (a duplicate key). Keep one.")
        result[name] = value
    return result
