"""The two styles of a figure, for the book and for one column of an IEEE paper, and the words on its axes."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib import colors, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.table import Table
from matplotlib.text import Text

from irs.report.drawing import labels, palette

Layout = dict[str, Any]
"""A panel, or one of its series, as a dataset stores it."""
Data = Mapping[Any, xr.DataArray]
"""A figure's variables and dimensions, by their names."""
Entries = dict[str, Any]
"""A legend's handles, by their names."""

PRINT_SIZE = 8  # points
LETTERS_IN_AN_INCH = 19  # at that size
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


@dataclass(frozen=True)
class Style:
    """The widths are in inches and points. ``for_print`` is black and white, in type of one size."""

    width: float
    line_width: float | None
    bar_width: float
    legend: Mapping[str, Any]
    for_print: bool = False

    def ink(self, name: str) -> str:
        """The colour of a scheme's lines."""
        return str(matplotlib.rcParams["text.color"]) if self.for_print else palette.ink(name)

    def fill(self, colour: Any) -> Any:
        """That of an area. In print it is a grey of the same lightness."""
        return str(np.dot(colors.to_rgb(colour), [0.3, 0.59, 0.11]).round(3)) if self.for_print else colour

    def marks(self, kind: str) -> dict[str, Any]:
        """How markers look: ``"rare"`` ones, those that only ``"name"`` a line, or any others."""
        if not self.for_print:
            return {"markersize": 6.5, "markerfacecolor": "none"} if kind == "rare" else {"markersize": 4}
        fills = {"rare": "0.7", "name": matplotlib.rcParams["axes.facecolor"]}
        return {"markersize": 3.5, "markeredgewidth": 0.6, "markerfacecolor": fills.get(kind, self.ink(""))}

    def wrap(self, text: str, width: float) -> str:
        """For print, in lines of about so many inches. A formula stays whole."""
        most = width * LETTERS_IN_AN_INCH
        if not self.for_print or max(map(labels.length, text.split("\n"))) <= most:
            return text
        lines = [""]
        for word in re.findall(r"(?:\$[^$]*\$|\S)+", text):
            if lines[-1] and labels.length(f"{lines[-1]} {word}") > most:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
        return "\n".join(lines)

    def typeset(self, artist: Artist) -> None:
        """For print, in a face like Times, which comes with matplotlib.

        The kind of a PDF's fonts is a global setting, and its default is Type 3. So unless the user has
        chosen TrueType there, the letters are drawn as outlines, and need no font.
        """
        if not self.for_print:
            return
        for axes in artist.findobj(Axes):
            axes.tick_params(which="both", labelsize=PRINT_SIZE)
            axes.title.set_text(self.wrap(axes.get_title(), self.width - 0.9))
            axes.set_xlabel(self.wrap(axes.get_xlabel(), self.width - 0.9))
            axes.set_ylabel(self.wrap(axes.get_ylabel(), 2))
        cells = [cell.get_text() for table in artist.findobj(Table) for cell in table.get_celld().values()]
        for text in (*artist.findobj(Text), *cells):
            text.set(fontsize=PRINT_SIZE, fontfamily="STIXGeneral", math_fontfamily="stix")
            if matplotlib.rcParams["pdf.fonttype"] != 42:
                text.set_path_effects([patheffects.Normal()])


_TIGHT = {"columnspacing": 1, "handletextpad": 0.4}
_TIGHTER = _TIGHT | {"labelspacing": 0.3, "borderpad": 0, "borderaxespad": 0.3}
BOOK = Style(6.0, None, 1, _TIGHT | {"fontsize": 10})  # a wider figure would not be legible on a phone
IEEE = Style(3.5, 0.8, 0.5, _TIGHTER | {"fontsize": PRINT_SIZE, "handlelength": 4}, for_print=True)
STYLES = {"book": BOOK, "ieee": IEEE}


def inches(artist: Artist) -> tuple[float, float]:
    """The width and the height of something that is typeset."""
    box, dpi = artist.get_window_extent(), artist.figure.dpi
    return box.width / dpi, box.height / dpi


def symbol(dim: str) -> str:
    """The paper's symbol for a dimension. ``M_ct`` is drawn as M."""
    return next((text for name, text in SYMBOLS.items() if dim == name or dim.startswith(f"{name}_")), "")


def with_minus(text: str) -> str:
    """With a minus sign before a negative value, unless the user's style asks for hyphens."""
    return re.sub(r"(^|= )-", r"\1−", text) if matplotlib.rcParams["axes.unicode_minus"] else text


def axis_label(coord: xr.DataArray) -> str:
    """A dimension's name, symbol and units."""
    units = coord.attrs.get("units", "1")
    name = f"{coord.attrs.get('long_name', coord.name)} {symbol(str(coord.name))}".strip()
    return name + (f" ({units})" if units != "1" else "")
