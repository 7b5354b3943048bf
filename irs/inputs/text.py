"""Text as people type and save it. It is parsed, and never evaluated."""

import ast
import math
import re
import reprlib
from typing import Any

import numpy as np

from irs.inputs.errors import ParameterError

MAX_LIST = 10_000
MINUS = str.maketrans(dict.fromkeys("\u2212\u2013\u2010\u2011\uff0d", "-"))
NUMBER = r"[+-]?(?:\d+(?:_\d+)*\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"

DOUBTFUL_COMMA = (
    "it is ambiguous: a comma may be a decimal mark, group thousands or part a list. "
    "Write 1.5, 1500 or [1, 5]"
)

_WATTS = {"kW": 1e3, "W": 1.0, "mW": 1e-3, "uW": 1e-6, "µW": 1e-6}
_FACTORS: dict[str, dict[str, float]] = {
    "Hz": {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12},
    "m": {"m": 1, "km": 1e3, "cm": 0.01, "mm": 1e-3},
    "m/s": {"m/s": 1, "km/h": 1 / 3.6, "kmh": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704},
    "rad": {"rad": 1, "deg": math.pi / 180, "°": math.pi / 180, "turn": 2 * math.pi},
    "bit/s/Hz": {"bit/s/Hz": 1, "bits/s/Hz": 1, "bps/Hz": 1, "b/s/Hz": 1},
    "bit": {"bit": 1, "bits": 1},
    "channel uses": {"uses": 1, "symbols": 1},
    "deg": {"deg": 1, "degrees": 1, "°": 1, "rad": 180 / math.pi},
    "wavelengths": {"wavelengths": 1, "wavelength": 1, "λ": 1},
}
_OFFSETS = {"dBW": {"dBW": 0, "dB": 0, "dBm": -30}, "dBm": {"dBm": 0, "dBW": 30}, "dB": {"dB": 0, "dBi": 0}}


def decode(raw: bytes) -> str:
    """The text of a file in any of the encodings that editors and spreadsheets use."""
    from bs4 import UnicodeDammit  # slow to import

    text = UnicodeDammit(raw, user_encodings=["utf-8", "cp1252"]).unicode_markup or ""
    return text.replace("\N{NO-BREAK SPACE}", " ")


def convert(value: float, unit: str, wanted: str) -> float:
    """A value in the wanted unit. Raises ValueError, with the units that would do, for another kind."""
    factors, offsets = _FACTORS.get(wanted, {}), _OFFSETS.get(wanted, {})
    watts = _WATTS if wanted in ("dBW", "dBm") else {}
    known = [*factors, *offsets, *watts]
    # Case is free, except in a leading m or M, which is milli or mega.
    same = [
        name for name in known if name.lower() == unit.lower() and (name[0] == unit[0] or name[0] not in "mM")
    ]
    if (wanted, unit) == ("Hz", "mhz"):  # nobody means millihertz
        same = ["MHz"]
    if not same:
        raise ValueError(f"its units are {', '.join(known)}" if known else "it takes no unit")
    if same[0] in watts and value <= 0:
        raise ValueError("a power in watts must be above 0")
    if same[0] in watts:
        return _tidy(10 * math.log10(value * watts[same[0]]) + offsets["dBW"])
    return _tidy(value * factors.get(same[0], 1) + offsets.get(same[0], 0))


def has_doubtful_comma(text: str, in_list: bool) -> bool:
    """Whether a comma may stand inside a number: in one value, or among the entries of a list."""
    if not in_list:
        return bool(re.fullmatch(r"[+-]?[\d. ]+(,[+\-\d. ]+)+\D*", text))
    thousands = re.search(r"\d,0\d", text)
    parted_by_spaces = re.search(r"\d,\d+\s+[+\-\d]|\d\s+[+-]?\d+,\d", text)
    return bool(thousands or parted_by_spaces or ("," in text and ";" in text))


def varactor_arguments(typed: str) -> list[Any]:
    """The four numbers of ``varactor(2, 0.2, 1.6, 1.35)``, still as text. There are none in other text."""
    call = re.fullmatch(r"\s*varactor\((.*)\)\s*", typed)
    return call[1].split(",") if call and call[1].count(",") == 3 else []


def amplitudes_and_phases(typed: str) -> tuple[list[str], list[str]]:
    """The two lists in ``1@0, 0.6@160``."""
    pairs = [part.split("@") for part in re.split("[,;]", typed.strip().strip("[]"))]
    if any(len(pair) != 2 for pair in pairs):
        raise ParameterError(
            f"states={reprlib.repr(typed)} cannot be read. Give each amplitude at its phase in degrees, "
            "as in '1@0, 0.6@160', or the four numbers of 'varactor(2, 0.2, 1.6, 1.35)'."
        )
    return [amplitude for amplitude, _ in pairs], [phase for _, phase in pairs]


def sequence(text: str) -> list[str] | None:
    """The entries of a list in Python's or MATLAB's notation, or None if the text is no list.

    A unit after the list goes with every entry. Raises ValueError for a range that cannot be used.
    """
    text = text.strip().translate(MINUS)
    if call := re.fullmatch(
        r"((?:np\.|numpy\.)?(?:list|range|arange|linspace)\(.*\)[\d\s./*]*)([^()]*)", text
    ):
        return [f"{value!r} {call[2]}" for value in _called(call[1].strip())]
    bracket = re.fullmatch(r"\[(.*)\]([^\[\]]*)", text, re.DOTALL) or re.fullmatch(r"\((.*)\)([^()]*)", text)
    if not bracket:
        return _colon(text)
    inside = re.sub(r"\s*:\s*", ":", bracket[1]).strip().removesuffix(",")
    if has_doubtful_comma(inside, in_list=True):
        raise ValueError(DOUBTFUL_COMMA)
    if not inside:
        return []
    entries: list[str] = []
    for item in re.split(r"[,;]|(?<![+\-])\s+(?=[+-]?\.?\d)", re.sub(r"\s*([,;])\s*", r"\1", inside)):
        entries += _colon(item) or [item]
        _within_limit(len(entries))
    return [f"{entry} {bracket[2]}" for entry in entries]


def _colon(text: str) -> list[str] | None:
    """MATLAB's first:last or first:step:last, with the end included."""
    if not (
        match := re.fullmatch(rf"({NUMBER})\s*:\s*(?:({NUMBER})\s*:\s*)?({NUMBER})([^:]*)", text, re.ASCII)
    ):
        return None
    first, step, last = float(match[1]), float(match[2] or 1), float(match[3])
    count = (last - first) / step + 1 + 1e-9 if step else 0
    if count < 1:
        raise ValueError("the range is empty. Write it as first:step:last, as in MATLAB")
    return [f"{_tidy(first + i * step)!r} {match[4]}" for i in range(_within_limit(count))]


def _called(text: str) -> list[float]:
    """A call of range, arange or linspace on plain numbers, perhaps scaled, perhaps inside list()."""

    def number(node: ast.expr) -> float:
        return float(ast.literal_eval(node))

    def values(node: ast.expr) -> list[float]:
        if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Div | ast.Mult):
            by = number(node.right)
            return [value / by if isinstance(node.op, ast.Div) else value * by for value in values(node.left)]
        if not isinstance(node, ast.Call):
            raise TypeError
        name, keywords = ast.unparse(node.func).rpartition(".")[2], [keyword.arg for keyword in node.keywords]
        if name == "list" and len(node.args) == 1 and not keywords:
            return values(node.args[0])
        given = [*map(number, node.args), *(number(keyword.value) for keyword in node.keywords)]
        if name == "linspace" and len(given) == 3 and keywords in ([], ["num"]) and given[2] % 1 == 0:
            return list(np.linspace(given[0], given[1], _within_limit(given[2])).tolist())
        if name not in ("range", "arange") or keywords or not 1 <= len(given) <= 3:
            raise TypeError
        first, end, step = (*([0.0] if len(given) == 1 else []), *given, 1.0, 1.0)[:3]
        return [first + i * step for i in range(_within_limit(math.ceil(_tidy((end - first) / step))))]

    try:
        return [_tidy(value) for value in values(ast.parse(text[:200], mode="eval").body)]
    except (SyntaxError, TypeError, ArithmeticError, ValueError) as error:
        if "limit" in str(error):
            raise
        raise ValueError(
            "write range(first, end, step) or linspace(first, last, count) with plain numbers"
        ) from None


def _within_limit(count: float) -> int:
    if not count < MAX_LIST + 1:
        raise ValueError(f"it has more values than the limit of {MAX_LIST:,}. Use a coarser list")
    return max(int(count), 0)


def _tidy(value: float) -> float:
    """Without the residue of binary arithmetic, so that 0:0.1:1 holds 0.3 and -0.3:0.1:0 holds 0."""
    return 0.0 if abs(value) < 1e-14 else float(f"{value:.13g}")
