"""A notebook's parameters, as its parameters cell declares them. The cell is parsed, never run."""

import ast
import contextlib
import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import Rule, rule_for, similar_rule
from irs.inputs.values import clean, each, single
from irs.report import cells, stock

EXECUTION = ("out", "workers", "scheduler")
"""Parameters that say where to compute and to save. They never change a value."""
_FADING = Rule("Fading", choices=("rayleigh", "rician", "nakagami"))  # a Link's own fading is an object
_UNITS = {"speed": "m/s", "few_bits": "bit", "max_feedback_bits": "bit"}
_UNITS |= dict.fromkeys(("block", "blocks", "feedback_cost", "coherence", "switch_cost"), "channel uses")
"""Those of the parameters that have no rule, since one would also bind the fields of a reader's scheme."""
_ARITHMETIC = (ast.BinOp, ast.UnaryOp, ast.operator, ast.unaryop, ast.Constant, ast.List, ast.Tuple, ast.Load)


class Expression(str):
    """A default that is not a literal, as its text."""

    def __repr__(self) -> str:
        return str(self)


@dataclass(frozen=True)
class Declared:
    """One line ``name: annotation = default  # comment``. A reader's own may lack the annotation."""

    name: str
    annotation: str
    default: Any
    comment: str

    def clean(self, value: object, ours: bool = True) -> Any:
        """The value in the declared form. Only one that is ``ours`` must obey the rule of its name."""
        if not self.annotation:
            return self._like_its_default(value)
        blank = value is None or (isinstance(value, str) and value.strip().lower() in ("", "none", "null"))
        if blank and ("None" in self.annotation or "Optional[" in self.annotation):
            return None
        rule = _FADING if self.name == "fading" else rule_for(self.name)
        if rule and rule.choices and self.default in rule.choices:
            return clean(self.name, value, rule)
        if ours and rule and not rule.choices:
            return self._shaped(value, rule)
        if similar := similar_rule(self.name):  # its units may serve, as in my_distance_m="2 km"
            with contextlib.suppress(ParameterError):
                return self._shaped(value, similar)
        units = _UNITS.get(self.name, "dB" if self.name.endswith("_db") else "1")
        return self._shaped(value, Rule(self.name, units=units, whole="int" in self.annotation))

    def _shaped(self, value: object, rule: Rule) -> Any:
        """Text, a number or a list, as the annotation says. A single value can stand for a list."""
        kind = self.annotation.removeprefix("Optional[")
        if kind.startswith("str"):
            if isinstance(value, list):  # as in schemes: [RRC, CT]
                return ", ".join(map(str, value))
            if isinstance(value, tuple | dict) or value is None:
                raise ParameterError(f"{self.name} must be text, and not {value!r}.")
            return str(value)
        if kind.startswith("tuple"):  # one value for each of several things, and no sweep
            values = list(each(self.name, value, rule))
            if kind.startswith("tuple[float, float]") and len(values) > 2:
                raise ParameterError(f"{self.name} has {len(values)} values. Give at most two.")
            return values
        if not kind.startswith("list"):
            return single(self.name, value, rule)
        values = clean(self.name, value, rule)
        return list(values) if isinstance(values, tuple) else [values]

    def _like_its_default(self, value: object) -> Any:
        """Without an annotation, text is read as the kind of thing that the default is."""
        if not isinstance(value, str) or type(self.default) is str:
            return value
        if isinstance(self.default, bool):
            return clean(self.name, value, Rule(self.name, choices=("true", "false"))) == "true"
        with contextlib.suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value.strip())
        if isinstance(value, str) and self.default is not None:
            value = clean(self.name, value, Rule(self.name))
        listed = isinstance(self.default, list) and not isinstance(value, list)
        return (list(value) if isinstance(value, tuple) else [value]) if listed else value


def declarations(source: str) -> dict[str, Declared]:
    """The assignments of a cell that have an annotation, a literal value, or plain arithmetic on numbers."""
    found = {}
    for node in cells.statements(source):
        if not (isinstance(node, ast.AnnAssign | ast.Assign) and node.value and (name := cells.target(node))):
            continue
        try:
            default = ast.literal_eval(node.value)
        except ValueError:
            default = Expression(ast.unparse(node.value))
        annotation = ast.unparse(node.annotation) if isinstance(node, ast.AnnAssign) else ""
        arithmetic = all(isinstance(part, _ARITHMETIC) for part in ast.walk(node.value))
        if annotation or (name not in found and (arithmetic or not isinstance(default, Expression))):
            comment = source.splitlines()[(node.end_lineno or 1) - 1].partition("  # ")[2]
            found[name] = Declared(name, annotation, default, comment)
    return found


def is_parameters_cell(source: str) -> bool:
    """Whether a cell declares ``out`` with its type, which papermill's injected cell does not."""
    out = declarations(source).get("out")
    return bool(out and out.annotation)


def is_injected(source: str) -> bool:
    """Whether papermill wrote this cell."""
    return source.startswith("# Parameters\n") and not is_parameters_cell(source)


def of_chapter(notebook: str) -> dict[str, Declared]:
    """The parameters of the book's own chapter with this name."""
    return declarations(next(filter(is_parameters_cell, stock.chapter(notebook)), ""))


def of_notebook(notebook: str, source: str) -> dict[str, Declared]:
    """What a parameters cell declares. One of the chapter's own names counts however it is computed."""
    ours, found = of_chapter(notebook), declarations(source)
    for node in cells.statements(source):
        if isinstance(node, ast.Assign) and (name := cells.target(node)) in ours.keys() - found.keys():
            found[name] = Declared(name, ours[name].annotation, Expression(ast.unparse(node.value)), "")
    return found


def resolve(notebook: str, declared: Mapping[str, Declared], given: Mapping[str, object]) -> dict[str, Any]:
    """Check the names and clean the values that were given for a notebook."""
    require_known(given, declared, f"The notebook {notebook}")
    ours = {*of_chapter(notebook), *EXECUTION}
    return {name: declared[name].clean(value, name in ours) for name, value in given.items()}


def dependents(source: str, given: Iterable[str]) -> list[ast.stmt]:
    """The assignments of a parameters cell that follow from the given names, in their order."""
    given, found = set(given), []
    changed = set(given)
    for node in cells.statements(source):
        if (names := cells.names_set([node])) and not names & given and cells.names_read([node]) & changed:
            changed |= names
            found.append(node)
    return found


def require_python(source: str) -> None:
    """Refuse numbers that are written as in MATLAB, and mean something else in Python."""
    for node in (part for statement in cells.statements(source) for part in ast.walk(statement)):
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.BitXor):
            text = ast.get_source_segment(source, node) or ""
            raise ParameterError(f"In Python, {text} is not a power. Write {text.replace('^', '**')}.")
        for entry in node.elts if isinstance(node, ast.List) else ():
            text = ast.get_source_segment(source, entry) or ""
            if re.fullmatch(r"[+-]?[\d.]+(\s+[+-][\d.]+)+", text):
                raise ParameterError(f"In Python, [{text}] is one number. Write [{', '.join(text.split())}].")


def misspelt(notebook: str, declared: Collection[str], code: Sequence[str]) -> str:
    """A message if the code never uses a reader's parameter that is spelt nearly like another."""
    nodes = [node for cell in code for node in cells.statements(cell)]
    words = {part.value for node in nodes for part in ast.walk(node) if isinstance(part, ast.Constant)}
    unused = set(declared) - of_chapter(notebook).keys() - cells.names_read(nodes) - words
    others = {name.lower(): name for name in declared if name not in unused}
    for name in sorted(unused):
        if len(name) > 2 and (near := difflib.get_close_matches(name.lower(), others, n=1, cutoff=0.8)):
            return f"The parameters cell sets {name}, which no cell uses. Did you mean {others[near[0]]!r}?"
    return ""


def fold(source: str, injected: str) -> str:
    """The parameters cell, with the injected cell's values as its defaults."""
    assignments = (node for node in cells.statements(injected) if isinstance(node, ast.Assign))
    values = {cells.target(node): node.value for node in assignments}
    lines = source.encode().splitlines(keepends=True)  # the parser counts columns in bytes
    for node in reversed(cells.statements(source)):
        new, old = values.get(cells.target(node)), getattr(node, "value", None)
        if new and old and cells.target(node) not in EXECUTION:
            start = lines[old.lineno - 1][: old.col_offset]
            end = lines[old.end_lineno - 1][old.end_col_offset :]
            lines[old.lineno - 1 : old.end_lineno] = [start + ast.unparse(new).encode() + end]
    return b"".join(lines).decode()
