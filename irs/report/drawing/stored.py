"""The plots that a saved dataset describes."""

import dataclasses
import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.report import layout
from irs.report.drawing import looks, palette, words
from irs.report.drawing.plots import Curve, Part, Plot, holds_names, points
from irs.report.layout import AnyPanel, Series
from irs.results.origins import setting_of, style_of
from irs.results.reading import Quantity, variable_of

FIRM_COUNT = 100  # outages that plain simulation must have seen, below which rare-event markers take over


def held(dataset: xr.Dataset) -> tuple[xr.Dataset, list[AnyPanel]]:
    """A saved dataset, or a selection from it, with the panels and series that it still holds."""

    def holds(name: str, where: Mapping[str, Any] | None = None) -> bool:
        picked = [(dataset[dim], value) for dim, value in (where or {}).items() if dim in dataset]
        return name in ("", *dataset) and all((values == value).any() for values, value in picked)

    panels, axes = [], {"scheme", "view"}
    for panel in layout.panels_of(dataset):
        axes |= {getattr(panel, axis) for axis in "xy" if hasattr(panel, axis)}
        if isinstance(panel, layout.Curves | layout.Dots):
            panel.series = [series for series in panel.series if holds(series.name, _picked(series))]
            if not panel.series:
                continue
        if holds(getattr(panel, "name", ""), getattr(panel, "where", None)):
            panels.append(panel)
    if not panels:
        raise ParameterError("This selection holds none of the figure's curves. Plot its variables instead.")
    selected = [name for name, coord in dataset.coords.items() if name in axes and not coord.ndim]
    return dataset.expand_dims(selected) if selected else dataset, panels


def plots_of(data: xr.Dataset, panel: layout.Curves) -> Iterator[Plot]:
    """One plot for each value of the panel's facets."""
    facets = [data[dim] for dim in panel.facets if dim in data]
    for values in itertools.product(*(facet if facet.ndim else [facet] for facet in facets)):
        where = panel.where | {str(value.name): value.item() for value in values}
        curves = [curve for series in panel.series for curve in _curves(data, panel, series, where)]
        yield Plot(
            data[panel.x],
            curves,
            panel.xlabel,
            panel.ylabel,
            log=panel.log,
            log_x=panel.log_x,
            floor=panel.floor,
            title=words.joined(panel.title, *map(words.caption, values)),
            inline=panel.inline,
            marks=panel.marks or [],
        )


def selected(data: xr.Dataset, name: str, where: Mapping[str, Any]) -> Quantity:
    """A stored variable at these values of its dimensions, with its ends."""
    table = data[[one for one in (name, f"{name}_low", f"{name}_high") if one in data]]
    return variable_of(table.sel({dim: value for dim, value in where.items() if dim in table.dims}), name)


def label_of(series: Series) -> str:
    """A series' label. One that is just the name of its scheme is text, and never a formula."""
    return words.literal(series.label) if series.label == series.colour else series.label


def scheme_of(series: Series, stated: str) -> str:
    """The scheme whose marker a series has in print. Its colour may be another's, as a theorem's black is."""
    if series.label in looks.PRINT_MARKERS or series.label == series.colour:
        return series.label
    return stated or (series.colour if series.colour in looks.PRINT_MARKERS else "")


def _picked(series: Series) -> dict[str, Any]:
    return series.where or {} if isinstance(series, layout.Markers) else {}


def _curves(
    data: xr.Dataset, panel: layout.Curves, series: Series, where: Mapping[str, Any]
) -> Iterator[Curve]:
    """One curve for each value of the dimensions that are left over."""
    whole = selected(data, series.name, {**where, **_picked(series)})
    others = [str(dim) for dim in whole.values.dims if dim != panel.x]
    places = list(np.ndindex(*(whole.values.sizes[dim] for dim in others)))
    shades, label = palette.shades(series.colour, len(places)), label_of(series)
    for number, place in enumerate(places):
        quantity = whole.isel(dict(zip(others, place, strict=True)))
        caption = words.joined(*(words.caption(quantity.values[dim]) for dim in others))
        setting = setting_of(quantity, panel.x)
        setting = dataclasses.replace(setting, scheme=scheme_of(series, setting.scheme))
        x, y = points(quantity, data[panel.x])
        print_style, joined = series.style, False
        if isinstance(series, layout.Markers):
            joined = series.joined and not holds_names(data[panel.x])  # no value lies between names
            if series.style == "rare":
                is_rare = y.value < FIRM_COUNT / data.attrs.get("trials", FIRM_COUNT)
                y = y._replace(value=np.where(is_rare, y.value, np.nan))
        else:
            print_style = _honest_dashes(series.style, style_of(quantity))
            if panel.log and panel.x == "P_db":
                x, y = _smoothed(x, y)
        name = words.joined(label, caption).replace("\n", " ")
        name = name or words.literal(quantity.known.get("scheme", series.name.replace("_", " ").capitalize()))
        if isinstance(series, layout.Markers) and not label and not joined:  # they lie on a line of that name
            name += ", simulation"
        yield Curve(
            name,
            x,
            y,
            series.style,
            print_style,
            setting,
            colour=shades[number],
            marker=palette.MARKERS[number % len(palette.MARKERS)],
            joined=joined,
            part=Part(label, series.colour, caption),
        )


def _honest_dashes(chosen: str, by_its_data: str | None) -> str:
    """The dashes in print, where a line is solid if it is true and broken if it is an approximation."""
    if by_its_data in ("solid", "plain"):
        return "solid"
    return by_its_data if by_its_data and chosen == "solid" else chosen


def _smoothed(x: Array, y: Interval) -> tuple[Array, Interval]:
    """Cubic pieces through the logs, since a steep outage curve would show a kink at each of its powers."""
    from scipy.interpolate import PchipInterpolator  # slow to import

    (known,) = np.nonzero(np.isfinite(y.value) & (y.value > 0))
    logs = np.log(y.value[known])
    if len(known) < 3 or np.any(np.diff(known) > 1) or np.diff(logs).max() > 1e-9:  # then it may be rough
        return x, y
    finer = np.interp(np.arange(5 * len(known) - 4) / 5, np.arange(len(known)), x[known])
    return finer, Interval.exactly(np.exp(PchipInterpolator(x[known], logs)(finer)))
