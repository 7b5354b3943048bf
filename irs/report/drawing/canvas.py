"""A whole figure: where its panels stand, and their legends."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from irs.inputs.errors import ParameterError
from irs.report import layout
from irs.report.drawing import arrows, curves, diagrams, legends, rankings, stored, words
from irs.report.drawing.plots import Plot
from irs.report.drawing.style import BOOK, MARGINS, Entries, Style, inches

Area = Figure | SubFigure
DIAGRAMS: dict[type, Callable[[Axes, xr.Dataset, Any, Style], None]] = {
    layout.Dots: diagrams.dots,
    layout.Map: diagrams.numbers,
    layout.Table: diagrams.table,
    layout.Winners: diagrams.coloured_names,
    layout.Ranking: rankings.ranking,
    layout.Uses: rankings.uses,
    layout.Leaders: rankings.map_of_leaders,
}


@dataclass(frozen=True)
class Plots:
    """Plots that share their vertical scale. They stand in pairs, unless they are ``stacked`` or in print."""

    plots: list[Plot]
    stacked: bool = False

    def shape(self, style: Style) -> tuple[int, int]:
        """The rows and the columns of their axes."""
        columns = 1 if self.stacked or style.for_print else min(len(self.plots), 2)
        return math.ceil(len(self.plots) / columns), columns


@dataclass(frozen=True)
class Diagram:
    """A panel that has no curves, with the dataset that it draws."""

    data: xr.Dataset
    panel: layout.Diagram


Block = Plots | Diagram
"""What takes the whole width of a figure."""


def draw(dataset: xr.Dataset, canvas: Callable[..., Figure] = Figure) -> Figure:
    """The matplotlib figure that a saved dataset describes."""
    return render(blocks_of(dataset), BOOK, canvas)


def blocks_of(dataset: xr.Dataset) -> list[Block]:
    """A saved dataset's panels from top to bottom. Curves that stand beside each other form one block."""
    data, panels = stored.held(dataset)
    blocks: list[Block] = []
    for panel in panels:
        if not isinstance(panel, layout.Curves):
            blocks.append(Diagram(data, panel))
        elif panel.beside and blocks and isinstance(blocks[-1], Plots):
            blocks[-1].plots.extend(stored.plots_of(data, panel))
        else:
            blocks.append(Plots(list(stored.plots_of(data, panel)), panel.stacked))
    return blocks


def render(blocks: Sequence[Block], style: Style, canvas: Callable[..., Figure]) -> Figure:
    """A new figure with the blocks from top to bottom."""
    heights = [_height(block, style) for block in blocks]
    figure = canvas(figsize=(style.width, sum(heights)), layout="constrained")
    if len(blocks) == 1 and isinstance(blocks[0], Plots):
        heights[0] += _draw_block(figure, blocks[0], style)
    else:
        grid = figure.add_gridspec(len(blocks), height_ratios=heights, left=0, right=1, bottom=0, top=1)
        areas = [figure.add_subfigure(grid[place]) for place in range(len(blocks))]
        for place, area in enumerate(areas):
            heights[place] += _draw_block(area, blocks[place], style)
        grid.set_height_ratios(heights)
    figure.set_figheight(sum(heights))
    return figure


def render_into(given: Sequence[Axes], blocks: Sequence[Block], style: Style) -> None:
    """Draw each plot or diagram on one of the caller's axes, whose legend keeps what it has."""
    parts = [part for block in blocks for part in (block.plots if isinstance(block, Plots) else [block])]
    if any(isinstance(part, Diagram) and isinstance(part.panel, layout.Arrows) for part in parts):
        raise ParameterError("A picture of arrows lays out its own axes. Leave out ax.")
    if len(parts) != len(given):
        titles = (
            words.joined(one.ylabel, one.title) if isinstance(one, Plot) else one.panel.kind for one in parts
        )
        raise ParameterError(
            f"One ax takes one quantity or panel. Give a list of {len(parts)} as ax, one for each of these: "
            f"{'; '.join(titles)}."
        )
    free = iter(given)
    for block in blocks:
        cells = list(zip(block.plots if isinstance(block, Plots) else [block], free, strict=False))
        fitted = replace(style, width=inches(cells[0][1])[0] + MARGINS, label_size=None)
        if isinstance(block, Plots):
            _plots_into([(axes, plot) for plot, axes in cells if isinstance(plot, Plot)], fitted)
            continue
        axes = cells[0][1]
        DIAGRAMS[type(block.panel)](axes, block.data, block.panel, fitted)
        fitted.typeset(axes)
        if entries := legends.of_axes(axes):
            legends.where_there_is_room(axes, entries, "", fitted, is_ours=False)


def _plots_into(cells: Sequence[tuple[Axes, Plot]], style: Style) -> None:
    """Plots that are to be compared share their scale, and one legend if it can serve them all."""
    cells = [(axes, _beside_earlier_curves(axes, plot, style)) for axes, plot in cells]
    first = cells[0][0]
    for axes, _ in cells[1:]:
        if len(axes.get_shared_y_axes().get_siblings(axes)) == 1:
            axes.sharey(first)
    curves.draw(cells, style, 72 * max(inches(first)[0], 1))
    for axes, _ in cells:
        style.typeset(axes)
    own, area = [legends.of_axes(axes) for axes, _ in cells], first.figure
    if len(cells) == len(area.axes) > 1 and area.get_constrained_layout() and legends.are_alike(own):
        entries = {name: key for some in own for name, key in some.items()}
        legends.in_columns(area.legend, entries, style, inches(area)[0] - 0.1, loc="outside lower center")
        return
    for (axes, plot), entries in zip(cells, own, strict=True):
        if entries:
            legends.where_there_is_room(axes, entries, _title(plot, style), style, is_ours=False)


def _title(plot: Plot, style: Style) -> str:
    """The title of a plot's legend."""
    return style.says(re.sub("^(simulation|rare)", lambda word: word[0].capitalize(), plot.shared))


def _beside_earlier_curves(axes: Axes, plot: Plot, style: Style) -> Plot:
    """The title of a legend holds only for the curves of one call. With others, each label says it again."""
    if not legends.of_axes(axes):
        return plot
    for line in curves.lines_of(axes):
        if line.shared and not str(line.get_label()).startswith("_"):
            line.set_label(words.joined(str(line.get_label()), style.says(line.shared)))
        line.shared = ""
    named = [replace(curve, name=words.joined(curve.name, plot.shared)) for curve in plot.curves]
    return replace(plot, curves=named, shared="")


def _draw_block(area: Area, block: Block, style: Style) -> float:
    """Draw a block with its legend, and give the inches that it needs beyond its usual height."""
    if isinstance(block, Plots):
        return _draw_plots(area, block, style)
    if isinstance(block.panel, layout.Arrows):
        arrows.draw(area, block.data, block.panel, style)
        style.typeset(area)
        return 0.0
    axes = area.subplots(subplot_kw=style.axes)
    DIAGRAMS[type(block.panel)](axes, block.data, block.panel, style)
    style.typeset(area)
    entries = legends.of_axes(axes)
    extra = legends.below(axes, entries, "", style) if entries else 0.0
    if style.for_print and isinstance(block.panel, layout.Map | layout.Leaders):
        extra += diagrams.fit_cells(axes)
    return extra if style.for_print else 0.0


def _draw_plots(area: Area, block: Plots, style: Style) -> float:
    rows, columns = block.shape(style)
    grid = area.subplots(rows, columns, sharey=True, squeeze=False, subplot_kw=style.axes)
    cells = list(zip(grid.flat, block.plots, strict=False))
    size = (365, 205) if columns == 1 else (182, 160)  # the least that the book's axes get, in points
    curves.draw(cells, style, 72 * (style.width - MARGINS) if style.for_print else size[0])
    for axes in grid[:, 1:].flat:
        axes.set_ylabel("")
    for axes in grid.flat[len(cells) :]:
        axes.remove()
    style.typeset(area)
    if style.for_print:
        return _legends_for_print(cells, style)
    (last, plot), entries = cells[-1], Entries()
    if not all(curve.part for curve in plot.curves):
        return legends.where_there_is_room(last, legends.of_axes(last), _title(plot, style), style, True)
    for axes, plot in cells:
        axes.title.set_fontsize(11 if columns == 1 else 10.5)
        entries |= legends.split_into_factors(axes, style, size if plot.inline else None)
    if entries and columns == 1:
        legends.below(last, entries, "", style)
    elif entries:  # wider than either of the axes, so it belongs to neither
        legends.in_columns(area.legend, entries, style, style.width - 0.1, loc="outside lower center")
    return 0.0


def _legends_for_print(cells: Sequence[tuple[Axes, Plot]], style: Style) -> float:
    """One legend under the last axes if it can serve them all, or else one under each. Gives their inches."""
    own = [legends.of_axes(axes) for axes, _ in cells]
    if legends.are_alike(own):
        own = [{}] * (len(cells) - 1) + [{name: key for entries in own for name, key in entries.items()}]
    heights = [
        legends.below(axes, entries, _title(plot, style), style)
        for (axes, plot), entries in zip(cells, own, strict=True)
        if entries
    ]
    return sum(heights)


def _height(block: Block, style: Style) -> float:
    """A block's usual height in inches. The book's has room for a legend, and in print it grows by one."""
    if isinstance(block, Plots):
        rows, columns = block.shape(style)
        if style.for_print:
            return sum(2.53 if plot.title else 2.35 for plot in block.plots)
        return rows * (3.5 if columns == 1 else 2.9) + 0.6
    data, panel = block.data, block.panel
    if isinstance(panel, layout.Arrows):
        return arrows.height(data, panel, style.width)
    if isinstance(panel, layout.Table):
        return (0.3 if style.for_print else 0.4) * (len(data[panel.names[0]]) + 1)
    if isinstance(panel, layout.Dots):
        rows = len(data[panel.x])
        return 0.7 + 0.36 * rows if style.for_print else 1.5 + 0.42 * rows
    if style.for_print:
        rows = len(data["scheme" if isinstance(panel, layout.Ranking | layout.Uses) else panel.y])
        return 0.8 + diagrams.ROW * max(rows, 5)  # the y label needs five
    return 4.0 if isinstance(panel, layout.Winners) else 3.5
