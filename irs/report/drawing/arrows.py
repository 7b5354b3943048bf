"""Paths drawn head to tail, with their sum. All views have one scale, and each takes the room it needs."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Circle

from irs.inputs.values import Array
from irs.report.drawing import palette
from irs.report.drawing.style import Style
from irs.report.layout import Arrows

TITLE, LEAST_WIDTH, MARGIN = 0.48, 1.55, 0.12  # inches
HEIGHT_OF_A_VIEW = 1.05  # inches, on average, that the whole picture may take


def height(data: xr.Dataset, panel: Arrows, width: float) -> float:
    """That of the whole picture, in inches."""
    return _arrange(_bounds(_paths(data), panel.radius), width)[2]


def draw(area: Figure | SubFigure, data: xr.Dataset, panel: Arrows, style: Style) -> None:
    """Each view in axes of its own."""
    paths, width = _paths(data), area.bbox.width / area.dpi
    bounds = _bounds(paths, panel.radius)
    scale, boxes, total_height = _arrange(bounds, width)
    for i, (left, top, box_width, box_height) in enumerate(boxes):
        bottom = total_height - top - box_height
        axes = area.add_axes(
            (left / width, bottom / total_height, box_width / width, box_height / total_height)
        )
        centre, half = bounds[i].mean(axis=1), np.array([box_width, box_height]) / scale / 2
        axes.set(xlim=centre[0] + half[0] * np.array([-1, 1]), ylim=centre[1] + half[1] * np.array([-1, 1]))
        _draw_view(axes, paths[i], panel.radius, style.ink(panel.colours[i]), style.ink("#333333"))
        axes.set_title(f"{data['view'].values[i]}\ngain {abs(paths[i].sum()) ** 2:.3g}", fontsize=11, pad=2)


def _draw_view(axes: Axes, steps: Array, radius: float, colour: str, ink: str) -> None:
    starts, total = np.cumsum(steps) - steps, steps.sum()
    look: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "units": "inches",
        "minlength": 0,
    }
    axes.add_patch(
        Circle((0, 0), radius, facecolor=palette.faint("grey", 0.16), edgecolor="#777777", linestyle="dotted")
    )
    axes.quiver(
        0, 0, total.real, total.imag, color=palette.faint(colour, 0.55), width=0.04, headwidth=4, **look
    )
    axes.quiver(starts.real, starts.imag, steps.real, steps.imag, color=ink, width=0.014, headwidth=5, **look)
    axes.plot(0, 0, "o", color=ink, markersize=3.5)
    axes.axis("off")


def _paths(data: xr.Dataset) -> Array:
    return np.asarray(data["path_real"].values + 1j * data["path_imag"].values)


def _bounds(paths: Array, radius: float) -> Array:
    """For each view, the least and the largest x, and the same for y."""
    disc = np.tile(radius * (1 + 1j) * np.array([-1, 1]), (len(paths), 1))
    points = np.hstack([np.cumsum(paths, axis=1), disc])
    return np.stack(
        [np.column_stack([part.min(axis=1), part.max(axis=1)]) for part in (points.real, points.imag)], 1
    )


def _arrange(bounds: Array, width: float) -> tuple[float, list[tuple[float, ...]], float]:
    """The largest scale that fits, each view's box as left, top, width and height, and the whole height."""
    extents = np.ptp(bounds, axis=2)
    scale = (width - 2 * MARGIN) / max(extents.max(), 1e-9)
    while True:
        boxes, total_height = _in_rows(scale * extents + 2 * MARGIN, width)
        if total_height <= HEIGHT_OF_A_VIEW * max(len(bounds), 3):
            return scale, boxes, total_height
        scale *= 0.95


def _in_rows(sizes: Sequence[Array] | Array, width: float) -> tuple[list[tuple[float, ...]], float]:
    """Fill each row from the left, and then spread its views over the whole width."""
    rows: list[list[tuple[float, float]]] = [[]]
    for view_width, view_height in sizes:
        view_width = max(view_width, LEAST_WIDTH)
        if rows[-1] and sum(taken for taken, _ in rows[-1]) + view_width > width:
            rows.append([])
        rows[-1].append((view_width, view_height))
    boxes: list[tuple[float, ...]] = []
    top = 0.0
    for row in rows:
        widths, heights = np.transpose(row)
        widths += (width - widths.sum()) / len(row)
        for left, view_width in zip(np.cumsum(widths) - widths, widths, strict=True):
            boxes.append((left, top + TITLE, view_width, heights.max()))
        top += TITLE + heights.max()
    return boxes, top
