"""The text in a figure: symbols, the labels of axes, and a reader's own names."""

import re
from collections.abc import Mapping
from typing import Any

import matplotlib
import xarray as xr

from irs.report.tables import cell_text

SYMBOLS = {
    "P_db": "$P$",
    "tau": r"$\tau$",
    "psi": r"$\psi$",
    "rho": r"$\rho$",
    "delta": r"$\Delta$",
    "error_variance": r"$\sigma_e^2$",
    "M": "$M$",
    "N": "$N$",
    "T": "$T$",
    "K_db": "",  # the Rician factor has none, since K is the limit on probes
    "K": "$K$",
    "t": "$t$",
}


def symbol(dim: str) -> str:
    """The paper's symbol for a dimension. ``M_ct`` is drawn as M."""
    return next((text for name, text in SYMBOLS.items() if dim == name or dim.startswith(f"{name}_")), "")


def literal(name: object) -> str:
    """A name from the data, such as a scheme's, in the form that matplotlib shows letter for letter."""
    special = r"[$%&#_{}]" if matplotlib.rcParams["text.usetex"] else r"\$"
    return re.sub(special, r"\\\g<0>", str(name))


def equation(name: str, value: Any, units: str = "1") -> str:
    """A parameter with its value, such as "$P$ = 0 dBW"."""
    text = f"{symbol(name) or literal(name)} = {literal(cell_text(value))}"
    return text if units == "1" else f"{text} {units}"


def caption(coord: xr.DataArray) -> str:
    """One value of a dimension in words. A name speaks for itself."""
    value = coord.item()
    if isinstance(value, str):
        return literal(value)
    return equation(str(coord.name), value, coord.attrs.get("units", "1"))


def joined(*parts: str) -> str:
    """The parts that are not empty, with commas between them."""
    return ", ".join(filter(None, parts))


def with_minus(text: str) -> str:
    """With a minus sign before a negative value, unless the user's style asks for hyphens."""
    return re.sub(r"(^|= )-", r"\1−", text) if matplotlib.rcParams["axes.unicode_minus"] else text


def axis_label(coord: xr.DataArray) -> str:
    """A dimension's name, symbol and units."""
    units = coord.attrs.get("units", "1")
    name = f"{coord.attrs.get('long_name', coord.name)} {symbol(str(coord.name))}".strip()
    return name + (f" ({units})" if units != "1" else "")


def renamed(text: str, names: Mapping[str, str]) -> str:
    """A text in which each of the keys is replaced wherever it stands as whole words. The longest wins."""
    spellings = {with_minus(spelt): new for old, new in names.items() for spelt in (old, literal(old)) if old}
    if not spellings:
        return text
    any_name = "|".join(map(re.escape, sorted(spellings, key=len, reverse=True)))
    # "TD" is no part of "ATD", nor is "= 2" of "= 2.5", and a letter that opens a formula is no name.
    return re.sub(rf"(?<![\w$\\])(?:{any_name})(?![\w$]|\.\d)", lambda found: spellings[found[0]], text)
