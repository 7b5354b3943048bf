"""What each axis of a stored array means, as in ``H[element, 0, draw]``.

The text is parsed, and never evaluated.
"""

import math
import re
import reprlib
from dataclasses import dataclass, replace

from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

SYNTAX = (
    'Axes are spelled as in h="NAME[AXIS, AXIS, ...]". Each is draw (the realisations), element, sum (to add '
    "up rays), or an index from 0 (to choose an antenna, a user or a subcarrier)."
)


@dataclass(frozen=True)
class Variable:
    """A variable's name, any axes that were spelled, and whether it is optional or to be conjugated."""

    name: str
    axes: tuple[str | int, ...] = ()
    is_optional: bool = False
    is_conjugated: bool = False

    @classmethod
    def parse(cls, text: object) -> "Variable":
        """The variable in text such as ``h``, ``direct?``, ``conj(g)`` or ``ch.a[element, sum, draw]``."""
        if not isinstance(text, str) or len(text) > 500:
            raise ParameterError(f"{reprlib.repr(text)} is no variable's name. Give text, such as 'h'.")
        if call := re.fullmatch(r"conj *\(([^()]+)\) *(\[.*\]|\?)?", text.strip()):
            return replace(cls.parse(call[1].strip() + (call[2] or "")), is_conjugated=True)
        # Columns are matched without their punctuation, so g' would be read as a plain g.
        if re.search(r"^-|['*]|conj\w* *\(", text):
            raise ParameterError(
                f"{text!r} cannot be read. The only operation is the complex conjugate, as in 'conj(g)'."
            )
        if "[" not in text:
            return cls(text.removesuffix("?"), is_optional=text.endswith("?"))
        match = re.fullmatch(r"([^\[\]]+)\[([^\[\]]*)\]", text.strip())
        words = [word.strip().lower() for word in match[2].split(",")] if match else []
        if not match or not all(re.fullmatch(r"draw|element|sum|[0-9]{1,9}", word) for word in words):
            raise ParameterError(f"{text!r} cannot be read. {SYNTAX}")
        if words.count("element") > 2:
            raise ParameterError(f"{text!r} has too many element axes. A surface has rows and columns.")
        return cls(match[1].strip(), tuple(int(word) if word.isdigit() else word for word in words))

    def __str__(self) -> str:
        return f"{self.name}[{', '.join(map(str, self.axes))}]" if self.axes else self.name

    def arrange(self, values: Array) -> Array:
        """The array as ``(draws, elements)``."""
        axes = self.axes
        if len(axes) != values.ndim:
            raise ParameterError(f"{self} names {len(axes)} axes, and its shape is {values.shape}.")
        for axis, size in zip(axes, values.shape, strict=True):
            if isinstance(axis, int) and axis >= size:
                raise ParameterError(
                    f"{self} takes the index {axis} of an axis that runs from 0 to {size - 1}."
                )
        values = values[tuple(axis if isinstance(axis, int) else slice(None) for axis in axes)]
        left = [axis for axis in axes if isinstance(axis, str)]
        draws, elements, sums = (
            [i for i, axis in enumerate(left) if axis == kind] for kind in ("draw", "element", "sum")
        )
        sizes = [math.prod(values.shape[i] for i in group) for group in (draws, elements, sums)]
        summed: Array = values.transpose(draws + elements + sums).reshape(sizes).sum(axis=2)
        return summed
