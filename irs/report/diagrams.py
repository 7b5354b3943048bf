"""The panels that are not curves: arrows, maps and tables."""

import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors
from matplotlib.figure import SubFigure
from matplotlib.patches import Circle, Patch

from irs.report import style
from irs.report.tables import cell_text, heading

Layout = dict[str, Any]


def arrow_grid(views: int) -> tuple[int, int]:
    """Rows and columns."""
    return (1, views) if views <= 4 else (math.ceil(views / 3), 3)


def arrows(area: SubFigure, dataset: xr.Dataset, panel: Layout) -> None:
    """Paths head to tail and their sum, with one scale for all views."""
    steps, radius = dataset.path_real.values + 1j * dataset.path_imag.values, panel["radius"]
    ends = np.cumsum(steps, axis=1)
    corners = np.hstack([ends, np.tile(radius * (1 + 1j) * np.array([-1, 1]), (len(ends), 1))])
    span = 0.54 * max(np.ptp(corners.real, axis=1).max(), np.ptp(corners.imag, axis=1).max())
    grid = area.subplots(*arrow_grid(len(steps)), squeeze=False).ravel()
    for axes in grid:
        axes.axis("off")
    for i, axes in enumerate(grid[: len(steps)]):
        axes.add_patch(Circle((0, 0), radius, facecolor="#00000014", edgecolor="#777777", linestyle="dotted"))
        starts, total = ends[i] - steps[i], ends[i, -1]
        look = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "minlength": 0}
        axes.quiver(
            0, 0, total.real, total.imag, color=style.colour(panel["colours"][i]), width=0.028, **look
        )
        tails = starts.real, starts.imag, steps[i].real, steps[i].imag
        axes.quiver(*tails, color="#888888", width=0.013, headwidth=4, **look)
        axes.plot(0, 0, "o", color="#222222", markersize=3)
        x, y = ((part.min() + part.max()) / 2 for part in (corners[i].real, corners[i].imag))
        axes.set(xlim=(x - span, x + span), ylim=(y - span, y + span), aspect="equal")
        axes.set_title(f"{dataset['view'].values[i]}\ngain {abs(total) ** 2:.3g}", fontsize=11)


def winners(area: SubFigure, dataset: xr.Dataset, panel: Layout) -> None:
    """A grid of cells in the colours of the schemes that they name."""
    axes, cells = area.subplots(), dataset[panel["name"]].sortby(panel["x"]).transpose(panel["y"], panel["x"])
    names, x = cells.values.astype(str), cells[panel["x"]].values
    palette = {name: "#EEEEEE" if name == "none" else style.colour(name) for name in np.unique(names)}
    pixels = [[colors.to_rgb(palette[name]) for name in row] for row in names]
    axes.pcolormesh(x, np.arange(len(names)), np.array(pixels), shading="nearest", rasterized=True)
    axes.set_yticks(range(len(names)), map(cell_text, cells[panel["y"]].values))
    axes.set_xlabel(style.axis_label(cells[panel["x"]]), fontsize=11)
    axes.set_ylabel(style.axis_label(cells[panel["y"]]), fontsize=11)
    axes.set_title(panel["label"], fontsize=11)
    keys = [Patch(facecolor=colour, label=name) for name, colour in palette.items()]
    area.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=10)


def numbers(area: SubFigure, dataset: xr.Dataset, panel: Layout) -> None:
    """A grid of coloured, numbered cells."""
    name, axes = panel["name"], area.subplots()
    values = dataset[name].transpose(panel["y"], panel["x"]).values
    norm = colors.LogNorm() if panel["log"] else colors.Normalize()
    image = axes.imshow(values, origin="lower", aspect="auto", cmap="cividis", norm=norm)
    for (row, column), value in np.ndenumerate(values):
        text, cell = cell_text(value), {panel["y"]: row, panel["x"]: column}
        if f"{name}_low" in dataset:
            text += "\n" + "–".join(cell_text(dataset[name + end][cell].item()) for end in ("_low", "_high"))
        ink = "black" if norm(value) > 0.55 else "white"
        axes.text(column, row, text, ha="center", va="center", color=ink, fontsize=9.5)
    for axis, dim in ((axes.xaxis, panel["x"]), (axes.yaxis, panel["y"])):
        axis.set_ticks(range(dataset.sizes[dim]), map(cell_text, dataset[dim].values))
        axis.set_label_text(style.axis_label(dataset[dim]), fontsize=11)
    axes.set_title(panel["label"], fontsize=11)
    area.colorbar(image, ax=axes)


def table(area: SubFigure, dataset: xr.Dataset, panel: Layout) -> None:
    """A column for each variable."""
    columns = [dataset[dataset[panel["names"][0]].dims[0]], *(dataset[name] for name in panel["names"])]
    rows = [list(map(heading, columns))]
    rows += [[cell_text(value) for value in row] for row in zip(*(c.values for c in columns), strict=True)]
    axes = area.subplots()
    axes.axis("off")
    wrapped = [[textwrap.fill(text, 80 // len(columns)) for text in row] for row in rows]
    drawn = axes.table(wrapped, cellLoc="center", bbox=(0, 0, 1, 1))  # type: ignore[arg-type]
    drawn.auto_set_font_size(False)
    drawn.set_fontsize(8)
