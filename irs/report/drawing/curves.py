"""Lines and markers on axes that share their vertical scale."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irs.estimators.intervals import Interval
from irs.inputs.values import Array
from irs.report.drawing import labels, palette
from irs.report.drawing.style import Data, Entries, Layout, Style, axis_label, symbol, with_minus
from irs.report.tables import cell_text

POINTS_FOR_A_MARKER = 13  # of the horizontal axis. Where they would crowd more, some are left out.
FEW = 4  # an interval that spans more than this factor rests on fewer than about ten outages


class Facet(NamedTuple):
    """One set of axes: its panel, its values of the panel's ``facets``, and its title."""

    panel: Layout
    where: Mapping[str, Any]
    title: str


@dataclass(eq=False)
class Curve:
    """One shade of a series, and how it looks. Its caption gives its values of the other dimensions.

    Attributes:
        checks: In print, the curve on which these simulated points lie, and whose marker they have.
    """

    series: Layout
    caption: str
    x: Array
    y: Interval
    colour: str
    marker: str
    dashes: Any
    checks: "Curve | None" = None

    @property
    def is_simulated(self) -> bool:
        """Whether it is drawn as markers."""
        return self.series["style"] in ("plain", "rare")

    @property
    def shown(self) -> Array:
        """Rare-event markers take over where plain simulation has seen fewer than 100 outages."""
        limit = 100 / self.series.get("trials", 100) if self.series["style"] == "rare" else math.inf
        return np.asarray(np.isfinite(self.y.value) & (self.y.value < limit))

    @property
    def name(self) -> str:
        """Its label with its caption."""
        return with_minus(", ".join(filter(None, (self.series["label"], self.caption))).replace("\n", " "))


def facets(data: Data, panels: Sequence[Layout]) -> list[Facet]:
    """Each set of axes of these panels."""
    return [
        Facet(
            panel,
            panel.get("where", {}) | where,
            with_minus(", ".join(filter(None, (panel["title"], words)))),
        )
        for panel in panels
        for where, words in _points([data[dim] for dim in panel["facets"] if dim in data])
    ]


def interval(data: Data, name: str, where: Mapping[str, Any]) -> Interval:
    """A variable with its ends at these values, as arrays. One without ends is its own."""
    parts = (data[name + end] if name + end in data else data[name] for end in ("", "_low", "_high"))
    return Interval(*(part.sel({dim: where[dim] for dim in where if dim in part.dims}) for part in parts))


def has_crosses(data: Data, panels: Sequence[Layout]) -> bool:
    """Whether any marker rests on so few outages that it is drawn as a cross."""
    for panel in (panel for panel in panels if panel["kind"] == "curves" and panel["log"]):
        for entry in (entry for entry in panel["series"] if entry["style"] in ("plain", "rare")):
            value, low, high = interval(data, entry["name"], panel["where"] | entry.get("where", {}))
            if ((value > (panel["floor"] or 0)) & (high >= FEW * low)).any():
                return True
    return False


def draw(
    cells: Sequence[tuple[Axes, Facet]], data: Data, style: Style, size: tuple[float, float] = (350, 200)
) -> Entries:
    """Draw each facet on its axes, and give the entries that are left for a legend.

    The axes will be at least ``size`` points wide and high, which decides where a name has room.
    """
    found = [
        [curve for entry in facet.panel["series"] for curve in _curves(data, facet, entry)]
        for _, facet in cells
    ]
    if style.for_print:
        is_joined = not _holds_names(data[cells[0][1].panel["x"]])
        _dress_for_print([curve for curves in found for curve in curves], is_joined, style)
    drawn = []
    for (axes, (panel, *_)), curves in zip(cells, found, strict=True):
        drawn.append({curve: _draw_curve(axes, curve, curves, panel, style, size[0]) for curve in curves})
        for *point, scheme in panel.get("marks", []):
            axes.plot(*point, "*" if style.for_print else "D", color=style.ink(scheme), markersize=6)
        _label_axes(axes, panel, data[panel["x"]])
    if cells[0][1].panel["log"]:
        _log_axis([axes for axes, _ in cells], cells[0][1].panel["floor"])
    legend: Entries = {}
    for (axes, (panel, *_)), lines in zip(cells, drawn, strict=True):
        axes.autoscale_view()
        written = _write_names(axes, lines, size) if panel.get("inline") and not style.for_print else set()
        entries = (
            _legend_of_curves(lines, style) if style.for_print else _legend_of_shades(lines, panel, style)
        )
        legend |= {name: key for name, key in entries.items() if name and name not in written}
    return legend


def _points(coords: Sequence[xr.DataArray]) -> Iterator[tuple[dict[str, Any], str]]:
    """Each combination of their values, with its caption."""
    for values in itertools.product(*(np.atleast_1d(coord.values) for coord in coords)):
        parts = []
        for coord, value in zip(coords, values, strict=True):
            units = coord.attrs.get("units", "1")
            text = f"{symbol(str(coord.name)) or coord.name} = {cell_text(value)}"
            parts.append(value if isinstance(value, str) else text if units == "1" else f"{text} {units}")
        yield (
            dict(zip((str(coord.name) for coord in coords), values, strict=True)),
            with_minus(", ".join(parts)),
        )


def _curves(data: Data, facet: Facet, entry: Layout) -> Iterator[Curve]:
    """One for each value of the dimensions that are left over. A series without x is level."""
    x = facet.panel["x"]
    parts = interval(data, entry["name"], {**facet.where, **entry.get("where", {})})
    if x not in parts.value.dims:
        parts = Interval(*(part.expand_dims({x: data[x].values}) for part in parts))
    if _holds_names(parts.value[x]):
        places = np.arange(parts.value.sizes[x])
    else:
        parts = Interval(*(part.sortby(x) for part in parts))
        places = parts.value[x].values
    others = [dim for dim in parts.value.dims if dim != x]
    shades = list(_points([parts.value[dim] for dim in others]))
    rows = [part.transpose(*others, x).values.astype(float).reshape(len(shades), -1) for part in parts]
    if facet.panel["log"]:  # no outage seen is a bound, and never a point
        rows[0] = np.where(rows[0] > 0, rows[0], np.nan)
    colours = palette.shades(entry.get("shade") or entry["colour"], len(shades))
    for i, (_, caption) in enumerate(shades):
        is_joined = entry.get("joined") and not _holds_names(parts.value[x])  # no value lies between names
        dashes = ("solid" if is_joined else "none") if entry["style"] in ("plain", "rare") else entry["style"]
        marker = palette.MARKERS[i % len(palette.MARKERS)]
        yield Curve(
            entry,
            caption,
            places,
            Interval(*(row[i] for row in rows)),
            palette.ink(colours[i]),
            marker,
            dashes,
        )


def _dress_for_print(curves: Sequence[Curve], is_joined: bool, style: Style) -> None:
    """Black, each with its dashes and marker. A simulation takes the marker of the curve that it checks."""
    owners: list[Curve] = []
    for curve in sorted(curves, key=lambda curve: curve.is_simulated and curve.dashes == "none"):
        if curve.is_simulated and curve.dashes == "none":
            alike = (one for one in owners if (one.colour, one.caption) == (curve.colour, curve.caption))
            can_check = (one for one in alike if not one.is_simulated or curve.series["style"] == "rare")
            curve.checks = next(can_check, None)
        if not curve.checks:
            owners.append(curve)
    looks = palette.print_looks({curve.name or curve.colour: curve.series["colour"] for curve in owners})
    for curve in (*owners, *(curve for curve in curves if curve.checks)):
        if curve.checks:
            curve.marker = curve.checks.marker
        elif not curve.name and np.ptp(curve.y.value) == 0:  # a target
            curve.marker, curve.dashes, curve.colour = "", "solid", "0.5"
            continue
        else:
            dashes, curve.marker = looks[curve.name or curve.colour]
            curve.dashes = dashes if is_joined else "none"
        curve.colour = style.ink(curve.colour)


def _draw_curve(
    axes: Axes, curve: Curve, others: Sequence[Curve], panel: Layout, style: Style, width: float
) -> Line2D:
    """Gives its line, which is empty for markers that nothing joins."""
    x, (y, low, high) = curve.x, curve.y
    look: dict[str, Any] = {"color": curve.colour, "linestyle": curve.dashes, "linewidth": style.line_width}
    if not curve.is_simulated:
        if curve.series.get("band"):
            axes.fill_between(x, low, high, color=palette.faint(curve.colour, 0.2), linewidth=0)
        if panel["log"] and panel["x"] == "P_db" and "band" not in curve.series:
            x, y = _smoothed(curve)  # for a Figure alone: irs.plot, which sets a band, shows the very points
        (line,) = axes.plot(x, y, **look, **_marks_on_line(curve, others, style, len(x)))
        return line
    firm = high < FEW * low if panel["log"] else np.full(len(x), True)  # the others are crosses
    line = Line2D([], [], linestyle="none")
    if curve.dashes != "none":
        if not style.for_print:
            look |= {"color": palette.faint(curve.colour, 0.6), "linewidth": 0.7}
        (line,) = axes.plot(x, np.where(firm & curve.shown, y, np.nan), **look)
    shown = curve.shown & (np.arange(len(x)) % math.ceil(len(x) / (width // POINTS_FOR_A_MARKER)) == 0)
    for points, marker, bar in ((shown & firm, curve.marker, "solid"), (shown & ~firm, "x", "dotted")):
        if points.any():
            axes.vlines(
                x[points], low[points], high[points], curve.colour, linestyle=bar, linewidth=style.bar_width
            )
            marks = style.marks(curve.series["style"])
            axes.plot(x[points], y[points], linestyle="none", marker=marker, color=curve.colour, **marks)
    return line


def _marks_on_line(curve: Curve, others: Sequence[Curve], style: Style, points: int) -> dict[str, Any]:
    """In print, hollow markers name a line that no simulation marks. Each line starts them elsewhere."""
    if style.for_print and not any(other.checks and other.checks.name == curve.name for other in others):
        every = (others.index(curve) * 0.38 % 1 / 6, 1 / 6) if points > 12 else None
        return {"marker": curve.marker, "markevery": every, **style.marks("name")}
    return {"marker": "D" if curve.shown.sum() == 1 else "", "markersize": 4}  # or one point would not show


def _smoothed(curve: Curve) -> tuple[Array, Array]:
    """Cubic pieces through the logs, since a steep outage curve would show a kink at each of its powers."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    (known,) = np.nonzero(curve.shown)
    logs = np.log(curve.y.value[known])
    if len(known) < 3 or np.any(np.diff(known) > 1) or np.diff(logs).max() > 1e-9:  # then it may be rough
        return curve.x, curve.y.value
    x = np.interp(np.arange(5 * len(known) - 4) / 5, np.arange(len(known)), curve.x[known])
    return x, np.exp(PchipInterpolator(curve.x[known], logs)(x))


def _legend_of_shades(lines: Mapping[Curve, Line2D], panel: Layout, style: Style) -> Entries:
    """An entry for each series that shows, and then one for each shade, with what that shade has."""
    names: Entries = {}
    shades: Entries = {}
    for curve, line in lines.items():
        label, kind = with_minus(curve.series["label"]), curve.series["style"]
        marker = "o" if curve.is_simulated else line.get_marker()
        if curve.shown.any():
            colour = palette.ink(curve.series.get("shade") or curve.series["colour"])
            dashes: Any = "none" if curve.is_simulated else kind
            names.setdefault(
                label, Line2D([], [], color=colour, linestyle=dashes, marker=marker, **style.marks(kind))
            )
        caption = curve.caption
        if caption and panel.get("own_shades"):
            caption = f"{label.partition(',')[0]}, {caption}"
        key = shades.setdefault(caption, Line2D([], [], color=curve.colour, linestyle="none", markersize=4))
        if curve.is_simulated:
            key.set_marker(curve.marker)
        if curve.dashes != "none" and key.get_linestyle() == "None":
            key.set_linestyle(curve.dashes)
    return names | shades


def _legend_of_curves(lines: Mapping[Curve, Line2D], style: Style) -> Entries:
    """An entry for each curve that shows, and then one for each kind of simulation that checks them."""
    names: Entries = {}
    kinds: Entries = {}
    for curve in (curve for curve in lines if curve.shown.any()):
        look: dict[str, Any] = {"color": curve.colour, "marker": curve.marker, "linewidth": style.line_width}
        is_checked = any(other.checks and other.checks.name == curve.name for other in lines)
        marks = style.marks(curve.series["style"] if curve.is_simulated or is_checked else "name")
        key = Line2D([], [], linestyle=curve.dashes, **look, **marks)
        if curve.checks:
            kinds.setdefault(with_minus(curve.series["label"]), key)
        else:
            names[curve.name] = key
    return names | {name: key for name, key in kinds.items() if name not in names}


def _write_names(axes: Axes, lines: Mapping[Curve, Line2D], size: tuple[float, float]) -> set[str]:
    """Name the shades if there are any, and otherwise the lines. Returns the names that were written."""
    drawn = {curve: line for curve, line in lines.items() if line.axes}
    is_shaded = any(curve.caption for curve in drawn)
    named: dict[str, tuple[Line2D, str]] = {}
    for curve, line in drawn.items():
        if text := curve.caption if is_shaded else with_minus(curve.series["label"]):
            named.setdefault(text, (line, curve.colour))
    return set(named) if labels.write(axes, named, size) else set()


def _holds_names(x: xr.DataArray) -> bool:
    return x.dtype.kind in "OU"


def _label_axes(axes: Axes, panel: Layout, x: xr.DataArray) -> None:
    if _holds_names(x):
        axes.set_xticks(range(len(x)), x.values, rotation=30, ha="right")
    elif panel["log_x"]:
        axes.set_xscale("log")
        axes.xaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:g}"))
        axes.xaxis.set_minor_formatter(ticker.NullFormatter())
        values = np.sort(x.values)
        if 1 < len(x) <= 8 and np.ptp(np.diff(np.log(values.clip(1e-300)))) < 1e-9:  # few, in equal ratios
            axes.set_xticks(values, map(cell_text, values))
            axes.xaxis.set_minor_locator(ticker.NullLocator())
    elif (x % 1 == 0).all():
        axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    axes.set_xlabel(panel["xlabel"] or axis_label(x), fontsize=11)
    axes.set_ylabel(panel["ylabel"], fontsize=11)
    axes.grid(color=palette.grid_colour())
    axes.spines[["top", "right"]].set_visible(False)


def _log_axis(shared: Sequence[Axes], floor: float | None) -> None:
    """One logarithmic scale that holds what is drawn, down to the floor."""
    drawn = np.concatenate([[], *(line.get_ydata() for axes in shared for line in axes.lines)])
    drawn = drawn[drawn > 0]
    low, high = (drawn.min(), drawn.max()) if drawn.size else (1e-10, 1.0)
    if floor and high > 10 * floor:
        low = max(low, floor)
    margin = max((high / max(low, 1e-300)) ** 0.04, 1.2)
    for axes in shared:
        axes.set_ylim(max(low, 1e-300) / margin, high * margin)
        axes.set_yscale("log")
        if high > 100 * low:
            axes.yaxis.set_minor_locator(ticker.NullLocator())
