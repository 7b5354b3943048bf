"""A notebook's parameters, as its parameters cell declares them. The cell is parsed, never run."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from irs.model.values import ParameterError, Rule, clean, require_known, rule_for, single

EXECUTION = ("out", "workers", "scheduler")
"""Parameters that say where to compute and to save. They never change a value."""


@dataclass(frozen=True)
class Declared:
    """One line ``name: annotation = default  # comment``."""

    name: str
    annotation: str
    default: Any
    comment: str

    def clean(self, value: object) -> Any:
        """The value in the declared form: a single value becomes a list where a list is declared."""
        blank = value is None or (isinstance(value, str) and value.strip().lower() in ("", "none", "null"))
        if blank and "None" in self.annotation:
            return None
        rule = rule_for(self.name)
        if self.annotation.startswith("str") and not (rule and rule.choices):
            if isinstance(value, list | tuple | dict) or value is None:
                raise ParameterError(f"{self.name} must be text, and not {value!r}.")
            return str(value)
        rule = rule or Rule(self.name, whole="int" in self.annotation)
        if not self.annotation.startswith("list"):
            return single(self.name, value, rule)
        values = clean(self.name, value, rule)
        return list(values) if isinstance(values, tuple) else [values]


def _statements(source: str) -> list[ast.stmt]:
    try:
        return ast.parse(source).body
    except SyntaxError:
        return []


def declarations(source: str) -> dict[str, Declared]:
    """The annotated assignments of a cell. A default that is not a literal is given as its text."""
    found = {}
    for node in _statements(source):
        if isinstance(node, ast.AnnAssign) and isinstance(node.target, ast.Name) and node.value:
            try:
                default = ast.literal_eval(node.value)
            except ValueError:
                default = _Expression(ast.unparse(node.value))
            comment = source.splitlines()[(node.end_lineno or 1) - 1].partition("  # ")[2]
            found[node.target.id] = Declared(node.target.id, ast.unparse(node.annotation), default, comment)
    return found


class _Expression(str):
    def __repr__(self) -> str:
        return str(self)


def assigned(source: str) -> list[str]:
    """The names that a cell assigns without an annotation."""
    nodes = [node for node in _statements(source) if isinstance(node, ast.Assign)]
    return [ast.unparse(target) for node in nodes for target in node.targets]


def resolve(notebook: str, declared: Mapping[str, Declared], given: Mapping[str, object]) -> dict[str, Any]:
    """Check the names and clean the values that were given for a notebook."""
    require_known(given, declared, f"The notebook {notebook}")
    return {name: declared[name].clean(value) for name, value in given.items()}
