"""Lines and markers on axes that share their vertical scale. Each curve is one artist with its label."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irs.inputs.values import Array
from irs.report.drawing import looks, palette, words
from irs.report.drawing.plots import Curve, Plot, holds_names
from irs.report.drawing.style import Style
from irs.report.tables import cell_text

MARKERS_ON_A_LINE = 6  # in print, where they name it
PARTED = 10  # two markers whose values differ by this factor do not touch on a logarithmic axis
ROUGH = "Rough (few outages)"
CHECKS = {"plain": "Simulation", "rare": "Rare-event simulation"}
"""The entry for the markers of a style that lie on other curves, where their series has no label."""


class CurveLine(Line2D):
    """An ordinary line that remembers its curve, so that a later plot into its axes can differ from it.

    ``shared`` holds the words that its label leaves to the title of the legend.
    """

    curve: Curve
    shared: str = ""


def lines_of(axes: Axes) -> list[CurveLine]:
    """The curves of ours that the axes hold."""
    return [line for line in axes.lines if isinstance(line, CurveLine)]


def draw(cells: Sequence[tuple[Axes, Plot]], style: Style, width: float = 350) -> None:
    """Draw each plot on its axes, which will be at least ``width`` points wide."""
    for axes, plot in cells:
        curves = _dressed(axes, plot, style)
        keys: dict[str, dict[str, Any]] = {}  # the marks that are no curve of their own
        for curve in curves:
            if curve.is_simulated:
                line, has_rough = _draw_markers(axes, curve, plot, style, width)
            else:
                line, has_rough = _draw_line(axes, curve, curves, style), False
            line.curve, line.shared = curve, plot.shared
            if has_rough:
                keys[ROUGH] = {"marker": "o", **style.marks("rough", style.ink("other"))}
            if not np.isfinite(curve.y.value).any():
                if not curve.part:  # a result that the caller gave must not vanish without a word
                    line.set_label(_new_label(axes, style.says(f"{curve.name} (no value to show)")))
            elif curve.is_check and curve.part:
                look = {"marker": curve.marker, **style.marks(curve.style, style.ink(curve.colour))}
                keys.setdefault(curve.part.label or CHECKS[curve.style], look)
            else:
                line.set_label(_new_label(axes, style.says(curve.name)))
        keys |= _draw_marks(axes, plot, style)
        for name in sorted(keys, key=lambda name: name == ROUGH):
            if style.says(name) not in axes.get_legend_handles_labels()[1]:
                axes.add_line(Line2D([], [], linestyle="none", label=style.says(name), **keys[name]))
        _label_axes(axes, plot, style)
    if cells[0][1].log:
        _log_axis([axes for axes, _ in cells], cells[0][1].floor)
    for axes, _ in cells:
        axes.autoscale_view()


def _dressed(axes: Axes, plot: Plot, style: Style) -> list[Curve]:
    """The plot's curves with their looks. A stored series has brought its colours along."""
    curves, earlier = plot.curves, [line.curve for line in lines_of(axes)]
    if plot.log:  # no outage seen is a bound, and never a point
        curves = [
            replace(one, y=one.y._replace(value=np.where(one.y.value > 0, one.y.value, np.nan)))
            for one in curves
        ]
    if style.for_print:
        return looks.in_print(curves, earlier, can_join=not holds_names(plot.x))
    return curves if all(curve.part for curve in curves) else looks.in_colour(curves, earlier)


def _new_label(axes: Axes, name: str) -> str:
    """A name that the legend does not have yet, and that it will not hide for its first letter."""
    name = f" {name}" if name.startswith("_") else name
    taken = axes.get_legend_handles_labels()[1]
    return next(
        one for one in (name, *(f"{name} ({n})" for n in range(2, len(taken) + 2))) if one not in taken
    )


def _add(axes: Axes, x: Array, y: Array, **look: Any) -> CurveLine:
    """Add a line without advancing the style's cycle, which is left for the reader's own lines."""
    line = CurveLine(x, y, **look)
    axes.add_line(line)
    return line


def _draw_line(axes: Axes, curve: Curve, others: Sequence[Curve], style: Style) -> CurveLine:
    x, (y, low, high), colour = curve.x, curve.y, style.ink(curve.colour)
    if curve.band:
        # An interval that reaches down to 0 is only a bound, and would fill a logarithmic plot.
        is_bounded = np.isfinite(y) & ((low != 0) | (y == 0))
        axes.fill_between(
            x, low, high, where=is_bounded.tolist(), color=palette.faint(colour, 0.2), linewidth=0
        )
    look: dict[str, Any] = {"color": colour, "linestyle": curve.style, "linewidth": style.line_width}
    if (
        style.for_print and curve.setting.scheme == "" and len(x) > 1 and np.ptp(y) == 0
    ):  # a level, such as a target
        return _add(axes, x, y, **look | {"color": "0.5"})
    if style.for_print:
        named = _named_points(curve, others)
        # Where the simulation marks all of a stored line, its entry shows the filled marker too.
        kind = "plain" if curve.part and named == [] else "name"
        look |= {"marker": curve.marker, "markevery": named, **style.marks(kind, colour)}
    elif np.isfinite(y).sum() == 1:  # a line would not show
        look |= {"marker": "D", "markersize": 4}
    return _add(axes, x, y, **look)


def _named_points(curve: Curve, others: Sequence[Curve]) -> Any:
    """Where a printed line has the hollow markers that name it, in the form of matplotlib's ``markevery``."""
    checks = [one for one in others if one.is_simulated and one.marker == curve.marker]
    marked = np.concatenate([[], *(one.x[np.isfinite(one.y.value)] for one in checks)])
    if curve.style == "solid" and len(marked):  # the simulation names it, as far as that reaches
        (beyond,) = np.nonzero((curve.x < marked.min()) | (curve.x > marked.max()))
        step = math.ceil(len(curve.x) / (2 * MARKERS_ON_A_LINE))
        return beyond[step // 2 :: step].tolist()
    if len(curve.x) <= 2 * MARKERS_ON_A_LINE:
        return None
    # Each line starts its markers elsewhere, by the golden ratio, so that those of equal curves do not hide.
    return others.index(curve) * 0.38 % 1 / MARKERS_ON_A_LINE, 1 / MARKERS_ON_A_LINE


def _draw_markers(axes: Axes, curve: Curve, plot: Plot, style: Style, width: float) -> tuple[CurveLine, bool]:
    """The curve's artist, and whether it has rough points. Those are half filled, and nothing joins them."""
    x, (y, low, high), colour = curve.x, curve.y, style.ink(curve.colour)
    shown = np.isfinite(y)
    rough = shown & curve.is_rough & plot.log
    marked = _uncrowded(y, max(math.ceil(len(x) / (width // style.marker_room)), 1), plot.log)
    for points, bar in ((marked & shown & ~rough, "solid"), (marked & rough, "dotted")):
        if points.any():
            axes.vlines(
                x[points], low[points], high[points], colour, linestyle=bar, linewidth=style.bar_width
            )
    look: dict[str, Any] = {"marker": curve.marker, "color": colour, **style.marks(curve.style, colour)}
    firm = shown & ~rough
    if curve.joined:
        look |= (
            {"linewidth": style.line_width}
            if style.for_print
            else {"color": palette.faint(colour, 0.6), "linewidth": 0.7}
        )
        line = _add(axes, x, np.where(firm, y, np.nan), linestyle="solid", markevery=marked, **look)
    else:
        line = _add(axes, x[firm], y[firm], linestyle="none", markevery=marked[firm], **look)
    rough &= marked
    if rough.any():
        half_filled = style.marks("rough", colour)
        axes.add_line(
            Line2D(x[rough], y[rough], linestyle="none", marker=curve.marker, color=colour, **half_filled)
        )
    return line, bool((y[rough] > (plot.floor or 0) / 2).any())  # the axis ends a little below its floor


def _uncrowded(y: Array, step: int, is_log: bool) -> Array:
    """Which points get a marker: one in so many, and more where the curve is steep enough to part them."""
    marked, last = np.zeros(len(y), dtype=bool), None
    for place in np.flatnonzero(np.isfinite(y)):
        if last is None or place - last >= step or (is_log and not 1 / PARTED < y[place] / y[last] < PARTED):
            marked[place], last = True, place
    return marked


def _draw_marks(axes: Axes, plot: Plot, style: Style) -> dict[str, dict[str, Any]]:
    """Draw the plot's single points, and give their entry for the legend."""
    if not plot.marks:
        return {}
    look: dict[str, Any] = {"marker": "x" if style.for_print else "D", "markersize": 6}
    for x, y, scheme in plot.marks:
        axes.add_line(Line2D([x], [y], linestyle="none", color=style.ink(str(scheme)), **look))
    levels = {y for _, y, _ in plot.marks}
    name = f"Crossing of {levels.pop():g}" if len(levels) == 1 else "Marked point"
    return {name: look | {"color": style.ink("other")}}


def _label_axes(axes: Axes, plot: Plot, style: Style) -> None:
    x = plot.x
    if holds_names(x):
        axes.set_xticks(
            range(len(x)), [style.says(words.literal(name)) for name in x.values], rotation=30, ha="right"
        )
    elif plot.log_x:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        values = np.sort(x.values)
        if 1 < len(x) <= 8 and np.ptp(np.diff(np.log(values.clip(1e-300)))) < 1e-9:  # few, in equal ratios
            axes.set_xticks(values, map(cell_text, values))
            axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif ((x % 1 == 0).all() or np.ptp(x.values) >= 10) and axes.get_xscale() == "linear":
        axes.xaxis.set_major_locator(ticker.MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    size: dict[str, Any] = {"fontsize": style.label_size} if style.label_size else {}
    axes.set_xlabel(plot.xlabel or words.axis_label(x), **size)
    axes.set_ylabel(plot.ylabel, **size)
    if plot.title:
        axes.set_title(style.says(plot.title), y=1, **size)
    axes.grid(color=palette.grid_colour())
    axes.spines[["top", "right"]].set_visible(False)


def _log_axis(shared: Sequence[Axes], floor: float | None) -> None:
    """One logarithmic scale that holds what is drawn, down to the floor."""
    drawn = np.concatenate([[], *(line.get_ydata() for axes in shared for line in axes.lines)])
    drawn = drawn[(drawn > 0) & np.isfinite(drawn)]
    low, high = (drawn.min(), drawn.max()) if drawn.size else (1e-10, 1.0)
    if floor and high > 10 * floor:
        low = max(low, floor)
    margin = max((high / max(low, 1e-300)) ** 0.04, 1.2)
    for axes in shared:
        axes.set_ylim(max(low, 1e-300) / margin, high * margin)
        axes.set_yscale("log")
        if high > 100 * low:
            axes.yaxis.set_minor_locator(ticker.NullLocator())
