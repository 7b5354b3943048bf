"""Drawing a figure from its dataset alone: its panels, and where each of them stands."""

import json
import math
from collections.abc import Callable, Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure, SubFigure

from irs.report import arrows, curves, diagrams, rankings, style
from irs.report.diagrams import Layout
from irs.report.series import Series

WIDTH, HEIGHT = 6.0, 3.5  # inches. A wider figure would not be legible on a phone.
HALF_WIDTH_HEIGHT = 2.9


def draw(dataset: xr.Dataset, canvas: Callable[..., Figure] = Figure) -> Figure:
    """The matplotlib figure that a saved dataset describes."""
    return draw_panels(dataset, json.loads(dataset.attrs["layout"]), canvas)


def draw_panels(dataset: xr.Dataset, panels: Sequence[Layout], canvas: Callable[..., Figure]) -> Figure:
    """A new figure with these panels of the dataset."""
    groups: list[list[Layout]] = []
    for panel in panels:
        if panel.get("beside") and groups and groups[-1][0]["kind"] == "curves":
            groups[-1].append(panel)
        else:
            groups.append([panel])
    heights = [_height(dataset, group) for group in groups]
    figure = canvas(figsize=(WIDTH, sum(heights)), layout="constrained")
    areas = np.ravel(figure.subfigures(len(groups), 1, height_ratios=heights, squeeze=False))
    for area, group in zip(areas, groups, strict=True):
        kind = group[0]["kind"]
        if kind == "curves":
            _curves(area, dataset, group)
        elif kind in rankings.KINDS:
            rankings.KINDS[kind](area.subplots(), dataset, group[0])
        else:
            _KINDS[kind](area, dataset, group[0])
    return figure


def _height(dataset: xr.Dataset, group: Sequence[Layout]) -> float:
    panel = group[0]
    if panel["kind"] == "table":
        return 0.4 * (len(dataset[panel["names"][0]]) + 1)
    if panel["kind"] == "arrows":
        return arrows.height(dataset, panel, WIDTH)
    if panel["kind"] == "dots":
        return 1.5 + 0.42 * dataset.sizes[panel["x"]]
    if panel["kind"] != "curves":
        return HEIGHT + (0.5 if panel["kind"] == "winners" else 0)
    count = len(_facets(dataset, group))
    return (HEIGHT if count == 1 else HALF_WIDTH_HEIGHT * math.ceil(count / 2)) + 0.6


def _facets(dataset: xr.Dataset, group: Sequence[Layout]) -> list[tuple[Layout, dict[str, int], str]]:
    """For each set of axes: its panel, its place along the facets' dimensions, and its title."""
    return [
        (panel, where, style.with_minus(", ".join(filter(None, (panel["title"], caption)))))
        for panel in group
        for where, caption in curves.slices(dataset, panel["facets"])
    ]


def _curves(area: SubFigure, dataset: xr.Dataset, group: Sequence[Layout]) -> None:
    """Axes that are to be compared stand in pairs, and share their scales and their legend."""
    facets = _facets(dataset, group)
    columns = min(len(facets), 2)
    grid = area.subplots(math.ceil(len(facets) / columns), columns, sharey=True, squeeze=False)
    cells = []
    for axes, (panel, where, title) in zip(grid.flat, facets, strict=False):
        data = dataset.isel(where).sel(panel.get("where", {}))
        series = [Series.stored(data, entry) for entry in panel["series"]]
        cells.append(curves.Cell(axes, panel, series, dataset[panel["x"]]))
        axes.set_title(title, y=1, fontsize=11 if columns == 1 else 10.5)
    legend = curves.draw(cells, size=(365, 205) if columns == 1 else (182, 160))
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    for axes in grid.flat[len(facets) :]:
        axes.remove()
    if legend:
        ncols = 3 if max(map(len, legend)) < 20 else 2
        area.legend(
            legend.values(), legend, loc="outside lower center", ncols=ncols, frameon=False, fontsize=10
        )


_KINDS = {
    "arrows": arrows.draw,
    "dots": diagrams.dots,
    "map": diagrams.numbers,
    "table": diagrams.table,
    "winners": diagrams.winners,
}
