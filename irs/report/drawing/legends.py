"""What a legend lists, and where it stands. It belongs to its axes, so ``ax.legend()`` replaces it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import transforms
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from irs.report.drawing import labels, palette
from irs.report.drawing.curves import ROUGH, CurveLine, lines_of
from irs.report.drawing.style import MARGINS, Entries, Style, inches

GAP = 0.04  # inches between the label of the horizontal axis and a legend below it


def of_axes(axes: Axes) -> Entries:
    """An entry for each labelled artist, as ``ax.legend()`` would list them."""
    handles, names = axes.get_legend_handles_labels()
    return dict(zip(names, handles, strict=True))


def split_into_factors(axes: Axes, style: Style, inline_size: tuple[float, float] | None) -> Entries:
    """For the book's crowded figures: an entry for each stored series, and then one for each shade.

    With the least ``inline_size`` of the axes in points, names that have room go beside their curves instead.
    """
    names: Entries = {}
    shades: Entries = {}
    for line in lines_of(axes):
        curve = line.curve
        assert curve.part
        if np.isfinite(curve.y.value).any():
            colour = palette.ink(curve.part.colour)
            look: dict[str, Any] = {"linestyle": "none", "marker": "o"}
            if not curve.is_simulated:
                look = {"linestyle": curve.style, "marker": line.get_marker()}
            key = Line2D([], [], color=colour, **look, **style.marks(curve.style, colour))
            names.setdefault(style.says(curve.part.label), key)
        shade = Line2D([], [], color=palette.ink(curve.colour), linestyle="none", markersize=4)
        shade = shades.setdefault(style.says(curve.part.caption), shade)
        if curve.is_simulated:
            shade.set_marker(curve.marker)
        if shade.get_linestyle() == "None":
            shade.set_linestyle(line.get_linestyle())
    written = _write_names(axes, style, inline_size) if inline_size else set()
    entries = {name: key for name, key in (names | shades).items() if name and name not in written}
    return entries | {name: key for name, key in of_axes(axes).items() if not isinstance(key, CurveLine)}


def _write_names(axes: Axes, style: Style, size: tuple[float, float]) -> set[str]:
    """Name the shades if there are any, and otherwise the lines. Returns the names that were written."""
    parts = {
        line: line.curve.part for line in lines_of(axes) if line.curve.part and line.get_linestyle() != "None"
    }
    is_shaded = any(part.caption for part in parts.values())
    named: dict[str, tuple[Line2D, str]] = {}
    for line, part in parts.items():
        if text := style.says(part.caption if is_shaded else part.label):
            named.setdefault(text, (line, palette.ink(line.curve.colour)))
    return set(named) if labels.write(axes, named, size) else set()


def where_there_is_room(axes: Axes, entries: Entries, title: str, style: Style, is_ours: bool) -> float:
    """Put a legend inside the axes, or below them if it would cover a curve. Gives the inches that it adds.

    It can go below only in a figure whose layout makes room there. ``is_ours`` says that the axes are the
    only ones in their row.
    """
    columns = 2 if len(entries) > 8 else 1
    legend = axes.legend(
        list(entries.values()), list(entries), title=title or None, ncols=columns, **style.legend
    )
    style.typeset(legend)
    figure: Any = axes.figure.figure  # the axes may lie in a subfigure
    if not figure.get_constrained_layout():
        return 0.0
    legend.set_in_layout(False)
    figure.draw_without_rendering()  # which takes the lock that matplotlib's parser of formulas needs
    box, frame = legend.get_window_extent(), axes.bbox
    paths = (line.get_transform().transform_path(line.get_path()) for line in axes.lines)
    fits = box.width < frame.width and box.height < frame.height
    if fits and not any(path.intersects_bbox(box, filled=False) for path in paths if len(path)):
        return 0.0
    return below(axes, entries, title, style, is_ours)


def below(axes: Axes, entries: Entries, title: str, style: Style, is_ours: bool = True) -> float:
    """Put a legend under the label of the horizontal axis, and give the inches that it takes.

    It is centred in the figure if the axes are the only ones in their row, and otherwise under the axes.
    """
    figure: Any = axes.figure
    labelled = axes.xaxis.get_tightbbox() or axes.bbox
    drop = (axes.bbox.y0 - labelled.y0) / figure.dpi + GAP
    anchor = transforms.blended_transform_factory(
        figure.transSubfigure if is_ours else axes.transAxes, axes.transAxes
    )
    place = {
        "loc": "upper center",
        "bbox_to_anchor": (0.5, 0),
        "bbox_transform": anchor + transforms.ScaledTranslation(0, -drop, figure.dpi_scale_trans),
    }
    width = style.width - (0.2 if is_ours else MARGINS)
    return in_columns(axes.legend, entries, style, width, title=title or None, **place) + GAP


def in_columns(
    make: Callable[..., Legend], entries: Entries, style: Style, width: float, **place: Any
) -> float:
    """Make a legend in as many columns as fit into so many inches, and give its height."""
    entries = dict(sorted(entries.items(), key=lambda entry: entry[0] == style.says(ROUGH)))  # it is no curve
    names = [style.wrap(name, width - 0.5) for name in entries]
    options = (
        style.legend | {"frameon": False, "alignment": "left", "borderpad": 0, "borderaxespad": 0.2} | place
    )
    for most in range(8 if style.for_print else 4, 0, -1):
        columns = math.ceil(len(names) / math.ceil(len(names) / most))  # the fewest that need no further row
        legend = make(list(entries.values()), names, ncols=columns, **options)
        style.typeset(legend)
        if inches(legend)[0] < width or columns == 1:
            break
        legend.remove()
    return inches(legend)[1]


def are_alike(several: Sequence[Entries]) -> bool:
    """Whether one legend can serve several axes: no name has two looks, and no look has two names."""

    def look(key: Line2D) -> tuple[Any, ...]:
        colours = str(key.get_color()), str(key.get_markerfacecolor())
        return key.get_marker(), key.get_linestyle(), key.get_fillstyle(), *colours

    if not all(isinstance(key, Line2D) for entries in several for key in entries.values()):
        return False
    pairs = {(name, look(key)) for entries in several for name, key in entries.items()}
    return len(pairs) == len({name for name, _ in pairs}) == len({seen for _, seen in pairs})
