"""What is to be drawn on one pair of axes: its curves, each with its numbers and its name."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.inputs.values import Array
from irs.results.origins import Setting
from irs.results.reading import Quantity

FLOOR = 1e-10  # the bottom of an outage figure
FEW = 4  # an interval that spans more than this factor rests on fewer than about ten outages
SIMULATED = ("plain", "rare")
"""The styles of markers: from plain simulation, and from a rare-event estimator."""


@dataclass(frozen=True)
class Part:
    """A curve's place in a stored series, from which the book makes a legend that is split into factors.

    Attributes:
        label: The name of the series.
        colour: The colour of the series, of which the curve has one shade.
        caption: The curve's values of the series' other dimensions.
    """

    label: str
    colour: str
    caption: str


@dataclass(frozen=True, eq=False)
class Curve:
    """One line, or one row of markers.

    Attributes:
        name: Its entry in the legend.
        x: The places along the horizontal axis.
        y: The values with their ends. A value of NaN is not drawn.
        style: One of ``SIMULATED``, or the dashes of a line.
        print_style: The style in print, where a true value is solid whatever its author chose.
        setting: What the curve describes. Curves of one setting share their shade and their marker.
        colour: A colour, or the name of a scheme.
        marker: One of matplotlib's.
        joined: Whether a line runs through the markers.
        band: Whether the interval of a line is shaded.
        part: Its place in a stored series, if it has one.
        is_check: Whether these markers lie on another curve, and so share one entry with all of their kind.
    """

    name: str
    x: Array
    y: Interval
    style: str
    print_style: str
    setting: Setting
    colour: str = ""
    marker: str = ""
    joined: bool = False
    band: bool = False
    part: Part | None = None
    is_check: bool = False

    @property
    def is_simulated(self) -> bool:
        """Whether the curve is drawn as markers."""
        return self.style in SIMULATED

    @property
    def is_rough(self) -> Array:
        """For each point, whether its interval is too wide to read a value off a logarithmic axis."""
        return np.asarray(self.y.high >= FEW * self.y.low)


@dataclass(frozen=True, eq=False)
class Plot:
    """One pair of axes with its curves.

    Attributes:
        x: All values of the horizontal axis, with its labels. Names stand at 0, 1, 2 and so on.
        shared: What all curves have in common, which is the title of the legend.
        inline: Whether names stand beside their curves, if they have room there.
        marks: Single points, each as x, y and a scheme.
    """

    x: xr.DataArray
    curves: list[Curve]
    xlabel: str
    ylabel: str
    log: bool = False
    log_x: bool = False
    floor: float | None = None
    title: str = ""
    shared: str = ""
    inline: bool = False
    marks: Sequence[Sequence[float | str]] = field(default_factory=list)


def holds_names(x: xr.DataArray) -> bool:
    """Whether the values of an axis are names, between which nothing lies."""
    return x.dtype.kind in "OU"


def points(quantity: Quantity, x: xr.DataArray) -> tuple[Array, Interval]:
    """The places and the values of a curve along the axis ``x``, from left to right.

    A NaN is no point, so a curve that was joined with others on another grid stays in one piece. A quantity
    without that dimension is level. Where it has no ends, a value is its own interval.
    """
    parts = [quantity.values.values, *(end.values for end in quantity.ends or [quantity.values] * 2)]
    own = quantity.values[x.name] if x.name in quantity.values.dims else x
    value, low, high = (np.broadcast_to(part, own.shape).astype(float) for part in parts)
    if holds_names(x):
        places = np.array([x.values.tolist().index(name) for name in own.values.tolist()])
    else:
        places = own.values
    order = [place for place in np.argsort(places, kind="stable") if not np.isnan(value[place])]
    ends = (np.where(np.isnan(end), value, end)[order] for end in (low, high))
    return places[order], Interval(value[order], *ends)


def families(curves: Sequence[Curve], style: Callable[[Curve], str]) -> list[list[Curve]]:
    """The curves in groups of one setting, such as a true outage with its theorem and its simulation.

    The members of a group differ in their ``style``, so they can share a shade or a marker.
    """
    found: list[list[Curve]] = []
    for curve in curves:
        for family in found:
            if all(curve.setting.matches(one.setting) and style(curve) != style(one) for one in family):
                family.append(curve)
                break
        else:
            found.append([curve])
    return found
