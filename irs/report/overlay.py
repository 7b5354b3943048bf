"""Any results on one figure: what each shows, how it should look, and what to call it."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from irs.comparison import CONDITIONS, LABELS, MODEL, conditions_of, require_comparison
from irs.metrics import PAPER_POWER
from irs.model.errors import ParameterError, require_known
from irs.model.rules import RULES
from irs.report import figure as figures
from irs.report import plot, rankings, style
from irs.report.tables import cell_text
from irs.sweep import describe

_canvas = functools.partial(pyplot.figure, FigureClass=plot.Printable)
Result = xr.DataArray | xr.Dataset
_BOOKKEEPING = {"trials", "seed", "rtol", "floor", "max_evaluations"}


def draw(
    results: Sequence[Result],
    ax: Axes | None,
    x: str | None,
    variable: str | None,
    labels: Sequence[str] | None,
) -> Figure:
    """See :func:`irs.plot`."""
    if not results or not all(isinstance(result, Result) for result in results):
        raise ParameterError(
            "irs.plot takes one or more results of irs, such as irs.plot(irs.outage(scheme, link))."
        )
    if labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        raise ParameterError(f"labels must be a list with one name for each of the {len(results)} results.")
    if saved := [result for result in results if isinstance(result, xr.Dataset) and "layout" in result.attrs]:
        if len(results) > 1 or ax is not None:
            raise ParameterError("A saved figure is drawn alone. To add to other axes, give its variables.")
        return plot.draw(saved[0], _canvas)

    if any(isinstance(result, xr.Dataset) and LABELS.keys() <= result.keys() for result in results):
        if len(results) > 1:
            raise ParameterError(
                "A table of irs.compare is drawn alone. Give it the axes of a subplot as ax."
            )
        return _comparison(require_comparison(results[0], "irs.plot"), ax, x)

    if labels is None:
        results = [part for result in results for part in _by_scheme(result)]
    shown = [str(result.name or "outage") for result in results if isinstance(result, xr.DataArray)]
    quantities = [
        str(result.name or "outage")
        if isinstance(result, xr.DataArray)
        else variable or (shown[0] if shown and shown[0] in result else "outage")
        for result in results
    ]
    groups: dict[str, list[tuple[Result, str, str]]] = {}
    for result, quantity, name in zip(results, quantities, labels or _names(results), strict=True):
        if isinstance(result, xr.Dataset):
            require_known(
                [quantity],
                [str(key) for key in result if f"{key}_low" in result],
                "The simulation",
                "variable",
            )
        attrs = describe(quantity) | (result if isinstance(result, xr.DataArray) else result[quantity]).attrs
        heading = attrs["long_name"] + (f" ({attrs['units']})" if attrs["units"] != "1" else "")
        groups.setdefault(heading, []).append((result, quantity, name))
    if ax is not None and len(groups) > 1:
        raise ParameterError(f"One ax takes one quantity, and these are: {'; '.join(groups)}.")
    plans = [_plan(heading, group, x) for heading, group in groups.items()]
    size = plot.WIDTH, (plot.HEIGHT + 0.7) * len(plans)
    column = (
        [ax] if ax else _canvas(figsize=size, layout="constrained").subplots(len(plans), squeeze=False)[:, 0]
    )
    for axes, (panel, layers) in zip(column, plans, strict=True):
        legend = plot.curves(axes, panel, layers)
        axes.legend(legend.values(), legend, frameon=False, fontsize=9, ncols=1 + (len(legend) > 8))
    figure: Any = column[0].figure
    return figure.figure  # type: ignore[no-any-return]


def _by_scheme(result: Result) -> list[Result]:
    """The curves of :func:`irs.simulate_tuned` one by one, so that each has its name and colour."""
    if result.attrs.get("model") != MODEL or "scheme" not in result.coords:
        return [result]
    result = result if "scheme" in result.dims else result.expand_dims("scheme")
    return [result.sel(scheme=name, drop=True).assign_attrs(scheme=name) for name in result.scheme.values]


def _comparison(table: xr.Dataset, ax: Axes | None, x: str | None) -> Figure:
    if x is not None:
        require_known([x], [str(dim) for dim in table.sizes if dim != "scheme"], "The table", "list")
        table = table.transpose(..., x)
    known, holder = conditions_of(table), figures.Figure("", "", "")
    shown = (
        name for name in ("M", *CONDITIONS) if name in known and (name, known[name]) != ("feedback_cost", 1)
    )
    holder.comparison(table, ", ".join(f"{style.symbol(name) or name} = {known[name]:g}" for name in shown))
    dataset, (panel,) = holder.dataset(), holder.panels
    if ax is None:
        return plot.draw(dataset, _canvas)
    if panel["kind"] in rankings.KINDS:
        rankings.KINDS[panel["kind"]](ax, dataset, panel)
    else:
        data = plot.in_order(dataset, panel["x"])
        legend = plot.curves(ax, panel, [(data, series) for series in panel["series"]])
        ax.legend(legend.values(), legend, frameon=False, fontsize=9)
    figure: Any = ax.figure
    return figure.figure  # type: ignore[no-any-return]


def _plan(
    heading: str, group: list[tuple[Result, str, str]], x: str | None
) -> tuple[dict[str, Any], list[Any]]:
    """The layout of one set of axes, and each result's data with its series."""
    sizes = {str(dim): size for result, _, _ in group for dim, size in result.sizes.items()}
    if x is not None:
        require_known([x], sizes, "The result", "dimension")
    x = x or ("P_db" if sizes.get("P_db", 0) > 1 else max(sizes, key=sizes.__getitem__, default=None))
    layers, settings = [], [_setting(result) for result, _, _ in group]
    for i, (result, quantity, name) in enumerate(group):
        single, scheme = figures.Figure("", "", ""), str(result.attrs.get("scheme", ""))
        alike = list(
            dict.fromkeys(
                s for s, (r, _, _) in zip(settings, group, strict=True) if r.attrs.get("scheme", "") == scheme
            )
        )
        colour = (
            style.shades(scheme, len(alike))[alike.index(settings[i])] if len(alike) > 1 else scheme or None
        )
        panel = single.panel(
            x or "result",
            heading,
            log=heading.startswith(("Outage", "Coding")),
            floor=figures.FLOOR if heading.startswith("Outage") else None,
        )
        panel.show("y", _along(result, x, name, [name for _, _, name in group]), name, quantity, colour)
        data = single.dataset().assign_attrs({"trials": result.attrs.get("trials", 100)})
        layers.append((data if x is None else plot.in_order(data, x), panel.series[0]))
    return single.panels[0] | {"xlabel": " " * (x is None), "own_shades": len(group) > 1}, layers


def _along(result: Result, x: str | None, name: str, names: list[str]) -> Result:
    """With x as a dimension. Single values stand side by side, each above its name."""
    if x is None:
        return result.expand_dims(result=[name]).reindex(result=list(dict.fromkeys(names)))
    if x in result.dims:
        return result
    if x not in result.coords and x not in result.attrs:
        raise ParameterError(f"{name} has no {x}, so it cannot share these axes. Choose another x.")
    return result.expand_dims(x) if x in result.coords else result.expand_dims({x: [result.attrs[x]]})


def _fixed(result: Result) -> dict[str, Any]:
    scalars = {str(key): coord.item() for key, coord in result.coords.items() if not coord.ndim}
    usual = set(PAPER_POWER.items())  # a simulation names these, and a formula for the outage does not
    known = {key: value for key, value in (result.attrs | scalars).items() if (key, value) not in usual}
    return {
        key: value
        for key, value in known.items()
        if key in RULES.keys() - _BOOKKEEPING or key in ("fading", "channels_file", "states", "search")
    }


def _setting(result: Result) -> str:
    return repr(sorted(item for item in _fixed(result).items() if item[0] != "P_db"))


def _names(results: Sequence[Result]) -> list[str]:
    """The scheme, the parameters in which results of that scheme differ, and the method unless it is true."""
    names = []
    for result in results:
        scheme, own = result.attrs.get("scheme", result.attrs.get("name", "Result")), _fixed(result)
        others = [
            _fixed(other) | dict.fromkeys(map(str, other.dims), np.nan)
            for other in results
            if other.attrs.get("scheme") == result.attrs.get("scheme")
        ]
        differing = [
            key
            for key in own
            if any(other.get(key) != own[key] and other.get(key) is not np.nan for other in others)
        ]
        words = [f"{style.symbol(key) or key} = {cell_text(own[key])}" for key in differing]
        method = (
            ["rare events" if "converged" in result else "simulation"]
            if isinstance(result, xr.Dataset)
            else []
        )
        if isinstance(result, xr.DataArray) and not figures.is_true(result):
            method = [result.attrs["method"]]
        names.append(", ".join([scheme, *words, *method]))
    return names
