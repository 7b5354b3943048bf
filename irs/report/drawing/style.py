"""The two styles of a figure: for the book, and for one column of an IEEE paper."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors, patheffects
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.table import Table
from matplotlib.text import Text

import irs
from irs.report.drawing import labels, palette, words

Entries = dict[str, Any]
"""A legend's handles, by their names."""

SHEET: Any = matplotlib.rc_params_from_file(
    Path(irs.__file__).with_name("ieee.mplstyle"), use_default_template=False
)
"""The settings of ``plt.style.context("irs.ieee")``. We set them on each artist, and never globally."""
LETTERS_IN_AN_INCH = 19  # in the sheet's font
MARGINS = 0.7  # inches that the labels take beside a pair of axes


@dataclass(frozen=True)
class Style:
    """How a figure looks.

    Attributes:
        width: Of the figure in inches, or of the caller's axes with their labels.
        line_width: In points. None is matplotlib's setting.
        bar_width: Of an interval's bar, in points.
        marker_room: The points of width that a marker needs. Where they would crowd, some are left out.
        label_size: Of the axes' labels, in points. None is matplotlib's setting.
        for_print: Black and white, in type of one size.
        names: The words that the reader has renamed, with their new names.
    """

    width: float
    line_width: float | None
    bar_width: float
    marker_room: float
    label_size: float | None
    for_print: bool = False
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def axes(self) -> dict[str, Any]:
        """The options for making new axes."""
        return {"axes_class": PrintAxes} if self.for_print else {}

    @property
    def legend(self) -> dict[str, Any]:
        """The options for making a legend. It is opaque, since an EPS file has no transparency."""
        if not self.for_print:
            return {"columnspacing": 1, "handletextpad": 0.4, "framealpha": 1}
        options = {key.removeprefix("legend."): SHEET[key] for key in SHEET if key.startswith("legend.")}
        return options | {"fontsize": SHEET["font.size"]}

    def says(self, text: str) -> str:
        """A title or an entry of a legend as it is shown."""
        return words.renamed(words.with_minus(text), self.names)

    def ink(self, name: str) -> str:
        """The colour of a scheme's lines."""
        return str(matplotlib.rcParams["text.color"]) if self.for_print else palette.ink(name)

    def fill(self, colour: Any) -> Any:
        """The colour of an area. In print it is a grey of the same lightness."""
        return str(np.dot(colors.to_rgb(colour), [0.3, 0.59, 0.11]).round(3)) if self.for_print else colour

    def marks(self, kind: str, colour: str) -> dict[str, Any]:
        """How markers look: ``"plain"`` or ``"rare"`` ones, ``"rough"`` ones, or those that name a line."""
        paper = matplotlib.rcParams["axes.facecolor"]
        if self.for_print:
            size, edge = SHEET["lines.markersize"], SHEET["lines.markeredgewidth"]
            face = {"plain": colour, "rough": colour, "rare": "0.7"}.get(kind, paper)
        else:
            size, edge = 6.5 if kind == "rare" else 4, None
            face = "none" if kind == "rare" else colour
        look = {
            "markersize": size,
            "markeredgewidth": edge,
            "markeredgecolor": colour,
            "markerfacecolor": face,
        }
        if kind == "rough":  # a half fill needs more room to be seen
            return look | {"markersize": 1.3 * size, "fillstyle": "left", "markerfacecoloralt": paper}
        return look

    def wrap(self, text: str, width: float) -> str:
        """For print, a text in lines of about so many inches. A formula or an equation stays whole."""
        most = width * LETTERS_IN_AN_INCH
        if not self.for_print or max(map(labels.length, text.split("\n"))) <= most:
            return text
        lines = [""]
        for word in re.findall(r"(?:\$[^$]*\$| = |\S)+", text):
            if lines[-1] and labels.length(f"{lines[-1]} {word}") > most:
                lines.append("")
            lines[-1] = f"{lines[-1]} {word}".strip()
        return "\n".join(lines)

    def typeset(self, artist: Artist) -> None:
        """For print, set all text in the sheet's font.

        The kind of a PDF's fonts is a global setting, and its default is Type 3. So unless the user has
        chosen TrueType there, the letters are drawn as outlines, and need no font.
        """
        if not self.for_print:
            return
        for axes in artist.findobj(Axes):
            axes.tick_params(which="both", labelsize=SHEET["font.size"])
            axes.title.set_text(self.wrap(axes.get_title(), self.width - 0.9))
            axes.set_xlabel(self.wrap(axes.get_xlabel(), self.width - 0.9))
            axes.set_ylabel(self.wrap(axes.get_ylabel(), 2))
        cells = [cell.get_text() for table in artist.findobj(Table) for cell in table.get_celld().values()]
        font = {"fontfamily": SHEET["font.family"], "math_fontfamily": SHEET["mathtext.fontset"]}
        for text in (*artist.findobj(Text), *cells):
            text.set(fontsize=SHEET["font.size"], **font)
            if matplotlib.rcParams["pdf.fonttype"] != SHEET["pdf.fonttype"]:
                text.set_path_effects([patheffects.Normal()])


BOOK = Style(6.0, None, 1, 13, 11)  # a wider figure would not be legible on a phone
IEEE = Style(SHEET["figure.figsize"][0], SHEET["lines.linewidth"], 0.5, 7, None, for_print=True)
STYLES = {"book": BOOK, "ieee": IEEE}


class PrintAxes(Axes):
    """Ordinary axes, whose ``legend()`` keeps the figure's font even where the style sheet is not in use."""

    def legend(self, *arguments: Any, **options: Any) -> Legend:
        """Place a legend as matplotlib does. A font that the caller gives is kept."""
        legend = super().legend(*arguments, **(IEEE.legend | options))
        if not {"prop", "fontsize"} & options.keys():
            IEEE.typeset(legend)
        return legend


def inches(artist: Artist) -> tuple[float, float]:
    """The width and the height of something that is typeset."""
    box, dpi = artist.get_window_extent(), artist.figure.dpi
    return box.width / dpi, box.height / dpi
