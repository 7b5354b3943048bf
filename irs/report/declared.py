"""A notebook's parameters, as papermill reads them from its parameters cell. The cell is never run here."""

import contextlib
import difflib
import re
from ast import literal_eval
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from papermill.translators import PythonTranslator

from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import Rule, rule_for, similar_rule
from irs.inputs.values import clean, each, single

EXECUTION = ("out", "workers", "scheduler")
"""Parameters that say where to compute and to save. They never change a value."""
OF_THE_LINK = (
    *("fading", "K_db", "m", "spacing", "direct_db", "direct_K_db", "phase_bits", "states"),
    *("sigma2_db", "noise_db", "azimuth_deg", "elevation_deg", "azimuth_spread_deg", "elevation_spread_deg"),
)
"""The parameters that :class:`irs.report.ChosenLink` reads, so that no cell needs to name them."""
RESERVED = ("M", "P_db", "sigma2_db", "noise_db", "rho", "trials", "rtol", "seed", "workers")
"""These always follow the rule of their name. Any other may be a reader's own, with another meaning."""
_FADING = Rule("Fading", choices=("rayleigh", "rician", "nakagami"))  # a Link's own fading is an object
_UNITS = {"speed": "m/s", "few_bits": "bit", "max_feedback_bits": "bit"}
_UNITS |= dict.fromkeys(("block", "blocks", "feedback_cost", "coherence", "switch_cost"), "channel uses")
"""Those of the parameters that have no rule, since one would also bind the fields of a reader's scheme."""
_TEXT_OR_COMMENT = re.compile(r"""#.*|"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'""")
_MASK, _UNMASK = str.maketrans("=#", "\ue000\ue001"), str.maketrans("\ue000\ue001", "=#")
"""Papermill reads each = as an assignment and each # as a comment, so in text they pass as unused letters."""


@dataclass(frozen=True)
class Declared:
    """One line ``name: annotation = text  # comment``. A reader's own may lack the annotation."""

    name: str
    annotation: str
    text: str
    comment: str

    @property
    def default(self) -> Any:
        """The value of its text. An expression such as ``2**6`` has none until the cell runs."""
        with contextlib.suppress(ValueError, SyntaxError):
            return literal_eval(self.text)
        return ...

    def clean(self, value: object) -> Any:
        """The value in the declared form, and within the rule of its name if that rule is meant."""
        if not self.annotation:
            return self._like_its_default(value)
        is_blank = value is None or (isinstance(value, str) and value.strip().lower() in ("", "none", "null"))
        if is_blank and self.annotation.startswith("Optional["):
            return None
        rule = _FADING if self.name == "fading" else rule_for(self.name)
        if rule and (self.name in RESERVED or self._default_obeys(rule)):
            return self._shaped(value, rule)
        if similar := similar_rule(self.name):  # its units may serve, as in my_distance_m="2 km"
            with contextlib.suppress(ParameterError):
                return self._shaped(value, similar)
        units = _UNITS.get(self.name, "dB" if self.name.endswith("_db") else "1")
        return self._shaped(value, Rule(self.name, units=units, whole="int" in self.annotation))

    def _default_obeys(self, rule: Rule) -> bool:
        try:
            return self.default in (None, ...) or self._shaped(self.default, rule) is not None
        except ParameterError:
            return False

    def _shaped(self, value: object, rule: Rule) -> Any:
        """Text, a number or a list, as the annotation says. A single value can stand for a list."""
        kind = self.annotation.removeprefix("Optional[")
        if kind.startswith("str"):
            if isinstance(value, tuple | dict) or value is None:
                raise ParameterError(f"{self.name} must be text, and not {value!r}.")
            text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
            return clean(self.name, text, rule) if rule.choices else text
        if kind.startswith("bool"):
            return _truth(self.name, value)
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
        if not isinstance(value, str) or self.text.startswith(("'", '"')):
            return value
        if isinstance(self.default, bool):
            return _truth(self.name, value)
        with contextlib.suppress(ValueError, SyntaxError):
            value = literal_eval(value.strip())
        if isinstance(value, str) and self.default is not None:
            value = clean(self.name, value, Rule(self.name))
        if isinstance(self.default, list) and not isinstance(value, list):
            return list(value) if isinstance(value, tuple) else [value]
        return value


def _truth(name: str, value: object) -> bool:
    return bool(clean(name, str(value), Rule(name, choices=("true", "false"))) == "true")


def is_parameters_cell(source: str) -> bool:
    """Whether a cell declares ``out`` with its type, which papermill's injected cell does not."""
    return bool(re.search(r"(?m)^out *:", source))


def is_injected(source: str) -> bool:
    """Whether papermill wrote this cell."""
    return source.startswith("# Parameters\n") and not is_parameters_cell(source)


def injected_values(source: str) -> dict[str, str]:
    """By name, the text of each value that papermill has set in such a cell."""
    return {name: text for name, text in re.findall(r"(?ms)^(\w+) = (.*?)\s*(?=^\w+ = |\Z)", source)}


def declarations(source: str) -> dict[str, Declared]:
    """The parameters of a cell, which may hold only plain values."""
    code = re.sub(r"(?m)^(import |from |%|!|get_ipython\().*", "", source)
    masked = _TEXT_OR_COMMENT.sub(lambda text: text[0][0] + text[0][1:].translate(_MASK), code)
    found = {}
    for one in PythonTranslator.inspect({"source": masked}):
        text, comment = one.default.translate(_UNMASK), one.help.translate(_UNMASK)
        found[one.name] = Declared(one.name, one.inferred_type_name.removeprefix("None"), text, comment)
    unseen = set(found)
    for line, name in re.findall(r"(?m)^((\w+).*)", code):
        if name not in unseen:
            raise ParameterError(
                f"The line {line!r} of the parameters cell is no new parameter that papermill can read. "
                "Write each as name: type = value, with Optional[int] for int | None. Move other code down, "
                "to a cell after the one that makes the Page."
            )
        unseen.remove(name)
    for parameter in found.values():
        _require_plain(parameter, found)
    return found


def _require_plain(parameter: Declared, others: Collection[str]) -> None:
    if parameter.default is not ...:
        return
    if used := [name for name in re.findall(r"(?<![\w.])[^\W\d]\w*", parameter.text) if name in others]:
        raise ParameterError(
            f"{parameter.name} is computed from {used[0]} in the parameters cell, so it would not follow a "
            f"given {used[0]}. Move that line down, to a cell after the one that makes the Page."
        )
    if power := re.search(r"\w+ *\^ *\w+", parameter.text):
        raise ParameterError(f"In Python, {power[0]} is not a power. Write {power[0].replace('^', '**')}.")
    if row := re.search(r"[\[,] *([+-]?[\d.]+( +[+-][\d.]+)+) *[\],]", parameter.text):
        raise ParameterError(f"In Python, [{row[1]}] is one number. Write [{', '.join(row[1].split())}].")


def resolve(notebook: str, declared: Mapping[str, Declared], given: Mapping[str, object]) -> dict[str, Any]:
    """Check the names and clean the values that were given for a notebook."""
    require_known(given, declared, f"The notebook {notebook}")
    return {name: declared[name].clean(value) for name, value in given.items()}


def misspelt(doubtful: Iterable[str], declared: Collection[str], other_cells: Iterable[str]) -> str:
    """A message if a doubtful parameter is in no other cell, and is spelt nearly like another."""
    words = {"seed", *EXECUTION, *re.findall(r"\w+", "\n".join(other_cells))}  # a Page uses those itself
    if "ChosenLink" in words:
        words.update(OF_THE_LINK)
    unused = [name for name in doubtful if name not in words]
    for name in reversed(unused):  # of two that are both unused, the later is the slip
        others = {other.lower(): other for other in declared if other != name}
        if len(name) > 2 and (near := difflib.get_close_matches(name.lower(), others, n=1, cutoff=0.8)):
            return f"The parameters cell sets {name}, which no cell uses. Did you mean {others[near[0]]!r}?"
    return ""


def with_defaults(source: str, texts: Mapping[str, str]) -> str:
    """The parameters cell, with these texts as its values."""
    for name, parameter in declarations(source).items():
        if name in texts and name not in EXECUTION:
            line = f"{name}: {parameter.annotation}" if parameter.annotation else name
            line += f" = {texts[name]}" + (f"  # {parameter.comment}" if parameter.comment else "")
            old = re.search(rf"(?m)^{name}\b.*(\n[ )\]}}].*)*", source)  # with the lines that continue it
            assert old
            source = source[: old.start()] + line + source[old.end() :]
    return source
