"""The panels that are not curves: dots in rows, maps and tables."""

import itertools
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.axes import Axes

from irs.inputs.errors import ParameterError
from irs.report import layout
from irs.report.drawing import looks, palette, stored
from irs.report.drawing.plots import points
from irs.report.drawing.style import Style, inches
from irs.report.drawing.words import axis_label, literal
from irs.report.tables import cell_text, heading

GRID_WIDTH, ROW, GAP = 2.95, 0.2, 0.02  # inches in print: of a map, of its rows, and around a cell's text


def dots(axes: Axes, data: xr.Dataset, panel: layout.Dots, style: Style) -> None:
    """A row for each name, and in it a marker for each series, with its interval."""
    names = [style.says(literal(name)) for name in data[panel.x].values]
    offsets = np.linspace(-0.27, 0.27, len(panel.series))  # so that equal values do not hide each other
    schemes = [stored.scheme_of(series, data[series.name].attrs.get("scheme", "")) for series in panel.series]
    markers = looks.print_markers(schemes) if style.for_print else itertools.cycle(palette.MARKERS)
    for series, offset, marker in zip(panel.series, offsets, markers, strict=False):
        rows, (value, low, high) = points(stored.selected(data, series.name, {}), data[panel.x].astype(str))
        colour, label = style.ink(series.colour), style.says(stored.label_of(series))
        axes.hlines(rows + offset, low, high, color=colour, linewidth=1)
        look: dict[str, Any] = {"marker": marker, "markersize": 4 if style.for_print else 5.5}
        axes.plot(value, rows + offset, linestyle="none", color=colour, label=label, **look)
    for row in range(0, len(names), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=palette.faint("grey", 0.1), linewidth=0, zorder=0)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.tick_params(left=False)
    axes.set_xlabel(panel.label, fontsize=11)
    axes.set_title(style.says(panel.title), fontsize=11)
    axes.grid(axis="x", color=palette.grid_colour())
    axes.spines[["top", "right", "left"]].set_visible(False)


def coloured_names(axes: Axes, data: xr.Dataset, panel: layout.Winners, style: Style) -> None:
    """A grid of cells in the colours of the schemes that they name."""
    if style.for_print:
        raise ParameterError("This map names its schemes by colour alone. Make it anew with irs.compare.")
    cells = data[panel.name].sortby(panel.x).transpose(panel.y, panel.x)
    names, x = cells.values.astype(str), cells[panel.x].values
    colours = {name: "#EEEEEE" if name == "none" else palette.colour(name) for name in np.unique(names)}
    pixels = [[colors.to_rgb(colours[name]) for name in row] for row in names]
    axes.pcolormesh(x, np.arange(len(names)), np.array(pixels), shading="nearest", rasterized=True)
    axes.set_yticks(range(len(names)), map(cell_text, cells[panel.y].values))
    axes.set_xlabel(axis_label(cells[panel.x]), fontsize=11)
    axes.set_ylabel(axis_label(cells[panel.y]), fontsize=11)
    axes.set_title(panel.label, fontsize=11)
    for name, colour in colours.items():
        axes.fill([], [], facecolor=colour, label=style.says(literal(name)))


def numbers(axes: Axes, data: xr.Dataset, panel: layout.Map, style: Style) -> None:
    """A grid of coloured, numbered cells. A column without any value is left out."""
    kept = data[panel.name].dropna(panel.x, how="all")
    quantity = stored.selected(data, panel.name, {panel.x: kept[panel.x]})
    parts = (quantity.values, *(quantity.ends or [quantity.values] * 2))
    values, lows, highs = (part.transpose(panel.y, panel.x).values for part in parts)
    norm = colors.LogNorm() if panel.log else colors.Normalize()
    colours = colors.LinearSegmentedColormap.from_list("", ["0.3", "0.95"]) if style.for_print else "cividis"
    image = axes.imshow(values, origin="lower", aspect="auto", cmap=colours, norm=norm)
    for (row, column), value in np.ndenumerate(values):
        low, high = cell_text(lows[row, column]), cell_text(highs[row, column])
        text = cell_text(value) if low == high else f"{cell_text(value)}\n{low}–{high}"
        ink = "black" if norm(value) > 0.55 else "white"
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=9.5)
    label_grid(axes, kept, panel)
    axes.set_title(panel.label, fontsize=11)
    if not style.for_print:
        axes.figure.colorbar(image, ax=axes)


def label_grid(axes: Axes, data: xr.Dataset | xr.DataArray, panel: layout.Map | layout.Leaders) -> None:
    """Give a map's columns and rows their values."""
    for axis, coord in ((axes.xaxis, data[panel.x]), (axes.yaxis, data[panel.y])):
        axis.set_ticks(range(len(coord)), [literal(cell_text(value)) for value in coord.values])
        axis.set_label_text(axis_label(coord), fontsize=11)


def fit_cells(axes: Axes) -> float:
    """Turn a printed map's text if it is too wide, and give the inches that its rows need in addition."""
    columns, rows = len(axes.get_xticks()), len(axes.get_yticks())
    for text in axes.texts:
        text.set(text=text.get_text().replace("\n\n", "\n"), linespacing=1.1)
    width, height = (max(sizes) + GAP for sizes in zip(*map(inches, axes.texts), strict=True))
    if width > GRID_WIDTH / columns:
        width, height = height, width
        for text in axes.texts:
            text.set_rotation(90)
    if width > GRID_WIDTH / columns:
        raise ParameterError(
            f"A map with {columns} columns does not fit a column of a paper, whose width holds "
            f"{int(GRID_WIDTH / width)} of its cells. Pick some with .sel, or turn it with x=."
        )
    return rows * max(height + 3 * GAP - ROW, 0)


def table(axes: Axes, data: xr.Dataset, panel: layout.Table, style: Style) -> None:
    """A column for each variable."""
    columns = [data[data[panel.names[0]].dims[0]], *(data[name] for name in panel.names)]
    rows = [list(map(heading, columns))]
    rows += [
        [literal(cell_text(one)) for one in row] for row in zip(*(c.values for c in columns), strict=True)
    ]
    axes.axis("off")
    needs = np.array(
        [max(*map(len, column[1:]), len(column[0]) / 2) + 3 for column in zip(*rows, strict=True)]
    )
    letters = 15 * style.width * needs / needs.sum()
    wrapped = [list(map(textwrap.fill, row, letters.astype(int).clip(8).tolist())) for row in rows]
    look: dict[str, Any] = {"colWidths": needs / needs.sum(), "cellLoc": "center", "bbox": (0, 0, 1, 1)}
    drawn = axes.table(wrapped, **look)
    drawn.auto_set_font_size(False)
    drawn.set_fontsize(8)
    for cell in drawn.get_celld().values():  # they are white with black edges in any style
        cell.set(facecolor="none", edgecolor=cell.get_text().get_color())
