"""Fills a :class:`Figure` with any results: what each shows, how it should look, and what to call it."""

import threading
from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import matplotlib.figure
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes

from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import RULES
from irs.paid.table import CONDITIONS, is_comparison
from irs.questions.metrics import PAPER_POWER
from irs.questions.sweep import meaning_of
from irs.report.drawing import canvas, palette
from irs.report.drawing.style import STYLES, symbol
from irs.report.figure import FLOOR, Figure, line_style
from irs.report.tables import cell_text
from irs.results import labelled
from irs.results.labelled import PARAMETERS_IN_WORDS
from irs.results.records import Result

Labels = Sequence[str] | Mapping[str, str] | None
_NUMBERING = threading.Lock()  # pyplot could give two threads the same figure
_BOOKKEEPING = {"trials", "seed", "rtol", "floor", "max_evaluations", "tolerance_db", "exact"}


class _Item(NamedTuple):
    """An array with one scheme and one method, what is known of it, and its style of line or marker."""

    values: xr.DataArray
    known: dict[str, Any]
    style: str

    @property
    def scheme(self) -> str:
        return str(self.known.get("scheme", ""))

    @property
    def parameters(self) -> dict[str, Any]:
        """Those that can set it apart. Any number may be one, since a reader's scheme has its own."""
        usual = set(PAPER_POWER.items())  # a simulation names these, and a formula for the outage does not
        return {
            key: value
            for key, value in self.known.items()
            if (isinstance(value, Real) or key in RULES or key in PARAMETERS_IN_WORDS)
            and key not in _BOOKKEEPING
            and (key, value) not in usual
        }

    @property
    def heading(self) -> str:
        """That of its vertical axis. What was computed from a result has only the labels of its user."""
        usual = meaning_of(str(self.values.name or "value"))
        if not labelled.is_vouched(self.values):
            usual = {"long_name": f"Derived from: {usual['long_name'].lower()}", "units": "1"}
        name, units = (self.known.get(key, usual[key]) for key in ("long_name", "units"))
        return str(name if units == "1" else f"{name} ({units})")


def plot(
    results: Sequence[Result],
    ax: Axes | None,
    x: str | None,
    variable: str | None,
    labels: Labels,
    style: str,
) -> matplotlib.figure.Figure:
    """See :func:`irs.plot`."""
    require_known([style], STYLES, "irs.plot", "style")
    if style == "ieee" and ax is not None:
        raise ParameterError('style="ieee" makes a figure of its own. Leave out ax, and add to its .axes.')
    if not results or not all(isinstance(result, Result) for result in results):
        raise ParameterError("irs.plot takes one or more results, as in irs.plot(irs.outage(scheme, link)).")
    labels = _checked(labels, results)
    figure, first = Figure("", "", ""), results[0]
    if not variable and any(isinstance(one, xr.Dataset) and "layout" in one.attrs for one in results):
        if not isinstance(first, xr.Dataset) or len(results) > 1 or ax is not None:
            raise ParameterError("A saved figure is drawn alone. To add to other axes, give its variables.")
        if "format_version" in first.attrs and not labelled.is_vouched(first):
            raise ParameterError(
                "This is computed from a saved figure, whose labels it would misuse. Plot its variables."
            )
        data, figure.panels = canvas.stored(first)
    else:
        if any(map(is_comparison, results)):
            _add_comparison(figure, results, x)
        else:
            _add_curves(figure, results, x, variable, labels, list(canvas.legend_of(ax)) if ax else [])
        coords = {dim: values[dim] for values in reversed(figure.variables.values()) for dim in values.dims}
        coords = {dim: one.assign_attrs(meaning_of(str(dim)) | one.attrs) for dim, one in coords.items()}
        data = coords | figure.variables
    if isinstance(labels, Mapping):
        for panel in figure.panels:
            panel["labels"] = labels
            for entry in panel.get("series", []):
                entry["label"] = labels.get(entry["label"], entry["label"])
    if ax is None:
        return canvas.render(data, figure.panels, STYLES[style], _new_figure)
    if len(figure.panels) > 1:
        quantities = "; ".join(panel["ylabel"] for panel in figure.panels)
        raise ParameterError(f"One ax takes one quantity, and these are: {quantities}.")
    canvas.render_into(ax, data, figure.panels[0])
    owner: Any = ax.figure
    whole: matplotlib.figure.Figure = owner.figure  # the axes may lie in a subfigure
    return whole


def _new_figure(**options: Any) -> matplotlib.figure.Figure:
    with _NUMBERING:
        return pyplot.figure(**options)


def _checked(labels: Labels, results: Sequence[Result]) -> Labels:
    """A list may also name the schemes of a single result."""
    schemes = [
        [*one["scheme"].values.flat] if "scheme" in one.coords else [one.attrs.get("scheme")]
        for one in results
    ]
    if isinstance(labels, Mapping):
        require_known(labels, {str(name) for some in schemes for name in some}, "The plot", "scheme")
    elif labels is not None and (isinstance(labels, str) or len(labels) != len(results)):
        if isinstance(labels, str) or len(results) > 1 or len(labels) != len(schemes[0]):
            raise ParameterError(
                f"labels must be a list with one name for each of the {len(results)} results, or a "
                "dictionary from schemes to their names."
            )
        return dict(zip(map(str, schemes[0]), labels, strict=True))
    return labels


def _add_comparison(figure: Figure, results: Sequence[Result], x: str | None) -> None:
    if len(results) > 1 or not isinstance(table := results[0], xr.Dataset):
        raise ParameterError("A table of irs.compare is drawn alone. Give it the axes of a subplot as ax.")
    if x is not None:
        require_known([x], [str(dim) for dim in table.sizes if dim != "scheme"], "The table", "list")
        table = table.transpose(..., x)
    known = labelled.fixed(table)
    names = [
        name for name in ("M", *CONDITIONS) if name in known and (name, known[name]) != ("feedback_cost", 1)
    ]
    figure.comparison(table, ", ".join(f"{symbol(name) or name} = {known[name]:g}" for name in names))
    figure.panels[0]["legend_inside"] = figure.panels[0]["kind"] == "curves" and table.sizes["scheme"] < 4


def _add_curves(
    figure: Figure,
    results: Sequence[Result],
    x: str | None,
    variable: str | None,
    labels: Labels,
    taken: list[str],
) -> None:
    """A panel for each quantity. ``taken`` holds the names that the caller's axes have already."""
    shown = next((str(result.name) for result in results if isinstance(result, xr.DataArray)), "outage")
    split = [list(_items(result, x, variable, shown)) for result in results]
    items = [item for some in split for item in some]
    if labels is None or isinstance(labels, Mapping):
        names = _names(items, labels or {})
    else:
        names = [
            label if len(some) == 1 else f"{label}, {name}"
            for label, some in zip(labels, split, strict=True)
            for name in _names(some, {})
        ]
    for heading in dict.fromkeys(item.heading for item in items):
        group = [(item, name) for item, name in zip(items, names, strict=True) if item.heading == heading]
        _add_panel(figure, heading, group, x, list(taken))


def _items(result: Result, x: str | None, variable: str | None, shown: str) -> Iterator[_Item]:
    """A simulation gives the ``variable``, or else what the arrays show. Another dataset gives all."""
    if isinstance(result, xr.DataArray):
        yield from _split(result, x, is_rare=False)
        return
    names = [str(name) for name in labelled.value_names(result) if result[name].dtype.kind in "iuf"]
    if variable:
        require_known([variable], names, "The dataset", "variable")
    is_rare = "converged" in result and result.attrs.get("method") != "simulation"
    for name in [name for name in (variable, shown, "outage") if name in names][:1] or names:
        yield from _split(labelled.variable_of(result, name), x, is_rare)


def _split(values: xr.DataArray, x: str | None, is_rare: bool) -> Iterator[_Item]:
    """Joined results one by one, so that each has its own name, colour and look."""
    numeric = [dim for dim in values.indexes if dim in values.dims and values[dim].dtype.kind in "iuf"]
    axis = x or ("P_db" if "P_db" in numeric else max(numeric, key=values.sizes.__getitem__, default=None))
    joined = [dim for name in ("scheme", "method") if name in values.coords for dim in values[name].dims]
    if dim := next((dim for dim in joined if dim != axis), None):
        for place in range(values.sizes[dim]):
            yield from _split(values.isel({dim: place}), x, is_rare)
    else:
        known = labelled.fixed(values)
        yield _Item(values, known, "rare" if is_rare else line_style(known))


def _names(items: Sequence[_Item], renamed: Mapping[str, str]) -> list[str]:
    """The scheme, the parameters in which results of that scheme differ, and the method unless it is true."""
    names = []
    for item in items:
        siblings = [other for other in items if other.scheme == item.scheme]
        words = [renamed.get(item.scheme) or item.scheme or str(item.values.name or "Result")]
        for key, value in item.parameters.items():
            if any(key not in one.values.dims and one.parameters.get(key) != value for one in siblings):
                words.append(f"{symbol(key) or key} = {cell_text(value)}")
        methods = {"solid": "", "plain": "simulation", "rare": "rare events"}
        words.append(methods.get(item.style, item.known.get("method", "approximate")))
        names.append(", ".join(filter(None, words)))
    return names


def _add_panel(
    figure: Figure, heading: str, group: Sequence[tuple[_Item, str]], x: str | None, taken: list[str]
) -> None:
    items = [item for item, _ in group]
    sizes = {str(dim): size for item in items for dim, size in item.values.sizes.items()}
    if x is not None:
        require_known([x], sizes, "The result", "dimension")
    x = x or ("P_db" if sizes.get("P_db", 0) > 1 else max(sizes, key=sizes.__getitem__, default=None))
    is_log = heading.startswith(("Outage", "Coding")) and not any((item.values < 0).any() for item in items)
    floor = FLOOR if heading.startswith("Outage") else None
    panel = figure.panel(x or "result", heading, log=is_log, floor=floor, xlabel="" if x else " ")
    figure.panels[-1] |= {"own_shades": len(group) > 1, "legend_inside": True}
    for item, label in group:
        key, shade = f"curve {len(figure.variables)}", _shade(item, items)
        if x is None:  # single values stand side by side, each above its name
            values = item.values.expand_dims(result=[label]).reindex(
                result=list({name: 0 for _, name in group})
            )
        elif x in item.values.dims:
            values = item.values
        elif x in item.known:
            values = item.values.assign_coords({x: item.known[x]}).expand_dims(x)
        else:
            raise ParameterError(f"{label} has no {x}, so it cannot share these axes. Choose another x.")
        figure.add(key, values)
        if repeats := sum(text == label or text.startswith(f"{label} (") for text in taken):
            label, shade = f"{label} ({repeats + 1})", palette.shades(item.scheme, 3)[-(repeats % 2)]
        taken.append(label)
        entry = {"name": key, "label": label, "style": item.style, "colour": item.scheme, "shade": shade}
        panel.series.append(
            entry | {"band": f"{key}_low" in figure.variables, "trials": item.known.get("trials", 100)}
        )


def _shade(item: _Item, group: Sequence[_Item]) -> str:
    """Its scheme's colour, in a shade of its own if that scheme is there with other parameters too."""

    def setting(one: _Item) -> str:
        return repr(sorted((key, str(value)) for key, value in one.parameters.items() if key != "P_db"))

    settings = list(dict.fromkeys(setting(other) for other in group if other.scheme == item.scheme))
    if len(settings) == 1:
        return item.scheme
    return palette.shades(item.scheme, len(settings))[settings.index(setting(item))]
