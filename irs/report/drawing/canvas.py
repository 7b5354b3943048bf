"""A whole figure: where its panels stand, and their legends."""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from irs.inputs.errors import ParameterError
from irs.report.drawing import arrows, curves, diagrams, rankings
from irs.report.drawing.style import BOOK, Data, Entries, Layout, Style, inches

DIAGRAMS: dict[str, Callable[[Axes, Data, Layout, Style], Entries]] = {
    "dots": diagrams.dots,
    "map": diagrams.numbers,
    "table": diagrams.table,
    "winners": diagrams.coloured_names,
    "ranking": rankings.ranking,
    "uses": rankings.uses,
    "leaders": rankings.map_of_leaders,
}


def draw(dataset: xr.Dataset, canvas: Callable[..., Figure] = Figure) -> Figure:
    """The matplotlib figure that a saved dataset describes."""
    return render(*stored(dataset), BOOK, canvas)


def panels_of(dataset: xr.Dataset) -> list[Layout]:
    """Those that a dataset describes."""
    return list(json.loads(dataset.attrs.get("layout", "[]")))


def stored(dataset: xr.Dataset) -> tuple[Data, list[Layout]]:
    """A saved dataset, or a selection from it, with the panels and series that it still holds."""

    def holds(part: Layout) -> bool:
        where = [(dataset[dim], value) for dim, value in part.get("where", {}).items() if dim in dataset]
        return part.get("name", "") in ("", *dataset) and all((held == value).any() for held, value in where)

    panels = list(filter(holds, panels_of(dataset)))
    for panel in (panel for panel in panels if "series" in panel):
        trials = {"trials": dataset.attrs.get("trials", 100)}
        panel["series"] = [trials | entry for entry in panel["series"] if holds(entry)]
    axes = {"scheme", "view", *(panel.get(axis) for panel in panels for axis in "xy")}
    selected = [name for name, coord in dataset.coords.items() if name in axes and not coord.ndim]
    if not (panels := [panel for panel in panels if panel.get("series") != []]):
        raise ParameterError("This selection holds none of the figure's curves. Plot its variables instead.")
    return dataset.expand_dims(selected) if selected else dataset, panels


def render(data: Data, panels: Sequence[Layout], style: Style, canvas: Callable[..., Figure]) -> Figure:
    """A new figure with the panels from top to bottom. Curves that stand beside each other share a row."""
    groups: list[list[Layout]] = []
    for panel in panels:
        if panel.get("beside") and groups and groups[-1][0]["kind"] == "curves":
            groups[-1].append(panel)
        else:
            groups.append([panel])
    heights = [_height(data, group, style) for group in groups]
    figure = canvas(figsize=(style.width, sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(groups), height_ratios=heights, left=0, right=1, bottom=0, top=1)
    for place, group in enumerate(groups):
        area = figure.add_subfigure(grid[place])
        entries = _draw_group(area, data, group, style)
        style.typeset(area)
        if group[0].get("legend_inside") and not style.for_print:
            legend_inside(area.axes[0], entries)
        elif entries:
            heights[place] += _legend_below(area, entries, style)
        if style.for_print and group[0]["kind"] in ("map", "leaders"):
            heights[place] += diagrams.fit_cells(area.axes[0])
    grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights))
    return figure


def render_into(axes: Axes, data: Data, panel: Layout) -> None:
    """One panel on the caller's axes, whose legend keeps what it has."""
    earlier = legend_of(axes)
    if panel["kind"] == "curves":
        legend_inside(axes, earlier | curves.draw([(axes, curves.Facet(panel, {}, ""))], data, BOOK))
    else:
        DIAGRAMS[panel["kind"]](axes, data, panel, BOOK)


def legend_of(axes: Axes) -> Entries:
    """The entries of the curves that the axes hold already."""
    if (legend := axes.get_legend()) is None:
        handles, names = axes.get_legend_handles_labels()
        return dict(zip(names, handles, strict=True))
    return {text.get_text(): h for text, h in zip(legend.get_texts(), legend.legend_handles, strict=True)}


def legend_inside(axes: Axes, entries: Entries) -> None:
    """Where it covers least."""
    axes.legend(entries.values(), entries, fontsize=9, ncols=2 if len(entries) > 8 else 1, framealpha=1)


def _draw_group(area: SubFigure, data: Data, group: Sequence[Layout], style: Style) -> Entries:
    if group[0]["kind"] == "arrows":
        return arrows.draw(area, data, group[0], style)
    if group[0]["kind"] != "curves":
        return DIAGRAMS[group[0]["kind"]](area.subplots(), data, group[0], style)
    facets, (rows, columns) = curves.facets(data, group), _shape(data, group, style)
    grid = area.subplots(rows, columns, sharey=True, squeeze=False)
    for axes, facet in zip(grid.flat, facets, strict=False):
        axes.set_title(facet.title, y=1, fontsize=11 if columns == 1 else 10.5)
    size = (365, 205) if columns == 1 else (182, 160)
    entries = curves.draw(list(zip(grid.flat, facets, strict=False)), data, style, size)
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    for axes in grid.flat[len(facets) :]:
        axes.remove()
    return entries


def _shape(data: Data, group: Sequence[Layout], style: Style) -> tuple[int, int]:
    """The rows and the columns of a group's axes. Those that are to be compared stand in pairs."""
    count = len(curves.facets(data, group))
    columns = 1 if group[0].get("stacked") or style.for_print else min(count, 2)
    return math.ceil(count / columns), columns


def _height(data: Data, group: Sequence[Layout], style: Style) -> float:
    """In inches. That of the book has room for a legend, and that for print grows by its own."""
    panel, kind = group[0], group[0]["kind"]
    if kind == "arrows":
        return arrows.height(data, panel, style.width)
    if kind == "table":
        return (0.3 if style.for_print else 0.4) * (len(data[panel["names"][0]]) + 1)
    if kind == "dots":
        rows = len(data[panel["x"]])
        return 0.7 + 0.36 * rows if style.for_print else 1.5 + 0.42 * rows
    if kind == "curves":
        rows, columns = _shape(data, group, style)
        if style.for_print:
            return sum(2.53 if facet.title else 2.35 for facet in curves.facets(data, group))
        return rows * (3.5 if columns == 1 else 2.9) + 0.6
    if style.for_print:
        return 0.8 + diagrams.ROW * max(len(data[panel.get("y", "scheme")]), 5)  # the y label needs five
    return 4.0 if kind == "winners" else 3.5


def _legend_below(area: SubFigure, entries: Entries, style: Style) -> float:
    """In as many columns as fit. Gives the inches that it needs in addition."""
    names = [style.wrap(name, style.width - 0.7) for name in entries]
    place: dict[str, Any] = {"loc": "outside lower center", "frameon": False}
    for columns in (4, 3, 2, 1):
        legend = area.legend(list(entries.values()), names, ncols=columns, **place, **style.legend)
        style.typeset(legend)
        width, height = inches(legend)
        if width < style.width - 0.1 or columns == 1:
            break
        legend.remove()
    return height + 0.08 if style.for_print else 0.0
