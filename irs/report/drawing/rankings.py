"""The pictures of a comparison: a ranking, where a block's uses go, and a map of winners."""

import math
import textwrap
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.patches import Polygon, Rectangle

from irs.paid.ranking import leaders, ranked
from irs.paid.table import RESULTS, WORDS, words_of
from irs.report.drawing import diagrams, palette
from irs.report.drawing.style import Style
from irs.report.drawing.words import literal, with_minus
from irs.report.layout import Leaders, Ranking, Uses

USES = {"Probes": "#E69F00", "Feedback": "#882255", "Pilots for the data": "#56B4E9", "Data": "#DDDDDD"}
GREYS = ("0.6", "0.2", "0.82", "1")  # for those in print


def power_label(power: xr.DataArray) -> str:
    """With the unit that the data has."""
    units = power.attrs.get("units", "1")
    return "Power needed" if units == "1" else f"Power needed ({units})"


def _table(data: xr.Dataset, panel: Ranking | Leaders) -> xr.Dataset:
    """The variables of a comparison that a figure holds under a prefix. A power without ends is its own."""
    held = {name: data[key] for name in (*RESULTS, *WORDS) if (key := panel.prefix + name) in data}
    return xr.Dataset(dict.fromkeys(("power_low", "power_high"), held["power"]) | held)


def _shown(scheme: str, style: Style) -> str:
    return style.says(literal(scheme))


def ranking(axes: Axes, data: xr.Dataset, panel: Ranking, style: Style) -> None:
    """Each scheme's power with its interval, from the least down."""
    table = _table(data, panel).sortby("power")
    met = table.isel(scheme=np.isfinite(table.power.values))
    for place, name in enumerate(table.scheme.values):
        row = table.isel(scheme=place)
        if not math.isfinite(power := row.power.item()):
            axes.text(
                0.02, place, "no power found", transform=axes.get_yaxis_transform(), va="center", fontsize=10
            )
            continue
        high = row.power_high.item() if math.isfinite(row.power_high) else met.power.max().item() + 3
        axes.hlines(place, row.power_low.item(), high, color=style.ink(name), linewidth=2)
        axes.plot(power, place, "o", color=style.ink(name), markersize=4 if style.for_print else 7)
        bits = row.feedback_bits.item()
        feedback = {0: "no feedback", 1: "1 bit"}.get(bits, f"{bits:.0f} bits")
        text = with_minus(f"{power:z.1f}, {feedback}")
        axes.annotate(text, (high, place), (7, 0), textcoords="offset points", va="center", fontsize=10)
    if met.sizes["scheme"]:
        left = met.power_low.min().item()
        right = met.power_high.where(np.isfinite(met.power_high), met.power + 3).max().item()
        span = max(right - left, 2)
        axes.set_xlim(left - 0.06 * span, right + 0.55 * span)
    axes.set_yticks(range(table.sizes["scheme"]), [_shown(name, style) for name in table.scheme.values])
    axes.set_ylim(table.sizes["scheme"] - 0.5, -0.5)
    axes.set_xlabel(power_label(table.power), fontsize=11)
    axes.grid(axis="x", color=palette.grid_colour())
    _finish(axes, style.says(panel.title))


def uses(axes: Axes, data: xr.Dataset, panel: Uses, style: Style) -> None:
    """A bar for each scheme, cut into the parts of its block."""
    parts = data[panel.name].transpose("scheme", "part").fillna(0)
    starts, names = parts.cumsum("part") - parts, [_shown(name, style) for name in parts.scheme.values]
    for (part, colour), grey in zip(USES.items(), GREYS, strict=True):
        widths = parts.sel(part=part).values
        look: dict[str, Any] = (
            {"color": grey, "edgecolor": "black", "linewidth": 0.4} if style.for_print else {"color": colour}
        )
        bars = axes.barh(names, widths, 0.7, starts.sel(part=part), label=style.says(part), **look)
        numbers = [f"{width:.0f}" if width > 0.035 * parts.sum("part").max() else "" for width in widths]
        ink = "white" if part == "Feedback" else "black"
        axes.bar_label(bars, numbers, label_type="center", color=ink, fontsize=9.5)
    axes.invert_yaxis()
    axes.set_xlabel("Channel uses", fontsize=11)
    _finish(axes, style.says(panel.title))


def map_of_leaders(axes: Axes, data: xr.Dataset, panel: Leaders, style: Style) -> None:
    """A cell for each point of two lists, with the winner and its lead. A tie cuts the cell in two.

    Below that stands how far each of the reader's own protocols is behind the winner.
    """
    x, y = panel.x, panel.y
    table = _table(data, panel).sortby([x, y])
    for column, row in np.ndindex(table.sizes[x], table.sizes[y]):
        rows = ranked(table.isel({x: column, y: row}))
        tied = leaders(rows)
        names = [str(leader.scheme.item()) for leader in tied] or ["none"]
        corner = np.array([column - 0.5, row - 0.5])
        axes.add_patch(
            Rectangle(tuple(corner), 1, 1, facecolor=style.fill(_tint(names[0])), edgecolor="white")
        )
        shown = [_shown(name, style) for name in names]
        text = "\nor ".join(shown if len(shown) < 4 else [*shown[:2], f"{len(shown) - 2} more"])
        if len(tied) > 1:
            axes.add_patch(
                Polygon(corner + [[0, 0], [1, 0], [1, 1]], facecolor=style.fill(_tint(names[1])), linewidth=0)
            )
        elif len(rows) > 1:
            text += f"\nby {(rows[1].power - rows[0].power).item():.1f} dB"
        for own in (one for one in rows if words_of(one, "protocol") and one.scheme.item() not in names):
            text += f"\n\n{_shown(own.scheme.item(), style)}\n+{(own.power - rows[0].power).item():.1f} dB"
        size = min(10, 44 / table.sizes[x], 150 / table.sizes[y] / len(text.splitlines()))
        axes.text(column, row, text, ha="center", va="center", color="black", fontsize=size)
    diagrams.label_grid(axes, table, panel)
    axes.set(xlim=(-0.5, table.sizes[x] - 0.5), ylim=(-0.5, table.sizes[y] - 0.5))
    _finish(axes, style.says(panel.title))


def _tint(name: str) -> tuple[float, ...]:
    """A scheme's colour, light enough for black text."""
    return tuple(1 - (0 if name == "none" else 0.33) * (1 - np.array(to_rgb(palette.colour(name)))))


def _finish(axes: Axes, title: str) -> None:
    axes.set_title(textwrap.fill(title, 62), fontsize=11)
    axes.spines[["top", "right"]].set_visible(False)
