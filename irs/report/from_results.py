"""Any results as plots: which share a panel, what kind of curve each is, and what to call it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError, require_known
from irs.model.power import PowerModel
from irs.report.drawing import words
from irs.report.drawing.plots import FLOOR, SIMULATED, Curve, Plot, points
from irs.results.meanings import QUANTITIES, meaning_of, subject_of
from irs.results.origins import Setting, is_rare, setting_of, style_of
from irs.results.reading import OUTAGE, PARAMETERS_IN_WORDS, Quantity, value_names, variable_of

SINGLE = "result"
"""The horizontal axis of results that are single values. Each stands above its name."""
_USUAL = set(PowerModel().items())  # a simulation names these, and a formula for the outage does not
_KINDS = {"solid": "", "plain": "simulation", "rare": "rare events"}


@dataclass(frozen=True)
class _Item:
    """A quantity to draw, with the table that it came from and that table's place among the arguments."""

    quantity: Quantity
    number: int
    table: xr.Dataset
    swept: tuple[str, ...] = ()  # the dimensions of which it is one value

    @property
    def style(self) -> str | None:
        return "rare" if is_rare(self.table, self.quantity) else style_of(self.quantity)


@dataclass
class _Panel:
    """The items of one pair of axes. Its subject and its units are None where no item states them."""

    subject: str | None
    units: str | None
    items: list[_Item] = field(default_factory=list)


def plots_of(
    tables: Sequence[xr.Dataset], x: str | None, variable: str | None, labels: Sequence[str] | None
) -> list[Plot]:
    """A plot for each quantity of the tables. ``labels`` has a name for each table."""
    alone = [names[0] for names in map(value_names, tables) if len(names) == 1]
    items = [item for number, table in enumerate(tables) for item in _items(table, number, variable, alone)]
    return [_plot(panel, x, labels) for panel in _panels(items, x)]


def _items(table: xr.Dataset, number: int, variable: str | None, alone: Sequence[object]) -> Iterator[_Item]:
    """A simulation gives the ``variable``, or else what the arrays show. Another dataset gives all."""
    names = [str(name) for name in value_names(table) if table[name].dtype.kind in "iufb"]
    if not names:
        raise ParameterError(f"Result number {number + 1} holds no real numbers that could be drawn.")
    if variable and (len(names) > 1 or table.attrs):
        require_known([variable], names, "The dataset", "variable")
    for name in [name for name in (variable, *alone, "outage") if name in names][:1] or names:
        yield _Item(variable_of(table, name), number, table)


def _panels(items: Sequence[_Item], x: str | None) -> list[_Panel]:
    """The items in groups. Those that say most about their quantity open the panels, and the others join."""

    def vagueness(item: _Item) -> tuple[bool, bool]:
        return subject_of(item.quantity) is None, "units" not in item.quantity.values.attrs

    panels: list[_Panel] = []
    for item in sorted(items, key=vagueness):
        panel = next((panel for panel in panels if _belongs(item, panel, x)), None)
        if panel is None:
            panels.append(panel := _Panel(subject_of(item.quantity), item.quantity.values.attrs.get("units")))
        panel.items.append(item)
    return sorted(panels, key=lambda panel: min(item.number for item in panel.items))


def _belongs(item: _Item, panel: _Panel, x: str | None) -> bool:
    """An array joins a panel that has its horizontal axis, unless it says that it is another quantity."""
    values, subject, first = item.quantity.values, subject_of(item.quantity), panel.items[0].quantity.values
    if values.attrs.get("units", panel.units) != panel.units or subject not in (None, panel.subject):
        return False
    if panel.subject == OUTAGE and item.style is None and (values < 0).any():
        return False
    if subject:
        return True
    if not panel.subject and values.attrs.get("long_name") not in (None, first.attrs.get("long_name")):
        return False
    axis = _axis(panel.items, x)
    return axis in values.dims or axis in item.quantity.known or (axis is None and not values.ndim)


def _axis(items: Sequence[_Item], x: str | None) -> str | None:
    """The dimension along the horizontal axis: ``x``, or ``P_db``, or else the longest."""
    arrays = [item.quantity.values for item in items]
    sizes: dict[str, int] = {}
    for values in arrays:
        for dim, size in values.sizes.items():
            is_numbers = dim in values.indexes and values[dim].dtype.kind in "iuf"
            sets_apart = any(
                name in values.coords and dim in values[name].dims for name in ("scheme", "method")
            )
            if is_numbers or not sets_apart or dim == x:  # joined schemes are curves, and no axis
                sizes[str(dim)] = max(size, sizes.get(str(dim), 0))
    if x is not None:
        require_known([x], sizes, "The result", "dimension")
    return x or ("P_db" if sizes.get("P_db", 0) > 1 else max(sizes, key=sizes.__getitem__, default=None))


def _plot(panel: _Panel, x: str | None, labels: Sequence[str] | None) -> Plot:
    x, first = _axis(panel.items, x), panel.items[0].quantity
    items = [one for item in sorted(panel.items, key=lambda item: item.number) for one in _split(item, x)]
    settings = [setting_of(item.quantity, x) for item in items]
    heading = str(
        first.values.attrs.get("long_name") or (first.name if len(panel.items) == 1 or panel.subject else "")
    )
    names, shared = _names(items, settings, heading, labels)
    if x is None:
        x, names = SINGLE, _numbered(names)
        items = [_at(item, x, name.replace(r"\$", "$")) for item, name in zip(items, names, strict=True)]
    items = [_along(item, x, name) for item, name in zip(items, names, strict=True)]
    axis = _union([item.quantity.values for item in items], x)
    has_stated = any(item.style for item in items)
    curves = [_curve(*parts, axis, has_stated) for parts in zip(items, settings, names, strict=True)]
    drawn = np.concatenate([curve.y.value for curve in curves])
    # What is computed from an outage keeps its name, and need be no probability.
    is_outage = heading.startswith("Outage") or (panel.subject == OUTAGE and not (drawn > 1).any())
    is_log = (is_outage or heading.startswith("Coding")) and not (drawn < 0).any()
    floor = min(max(item.quantity.known.get("floor", FLOOR), FLOOR) for item in items) if is_outage else None
    ylabel = heading if panel.units in (None, "1") else f"{heading} ({panel.units})".strip()
    return Plot(axis, curves, " " if x == SINGLE else "", ylabel, log=is_log, floor=floor, shared=shared)


def _split(item: _Item, x: str | None) -> Iterator[_Item]:
    """One item for each value of the other dimensions, so that each curve has its own name and look."""
    others = tuple(str(dim) for dim in item.quantity.values.dims if dim != x)
    for place in np.ndindex(*(item.quantity.values.sizes[dim] for dim in others)):
        quantity = item.quantity.isel(dict(zip(others, place, strict=True)))
        # Joined results have gaps where their lists differ.
        if quantity.values.notnull().any() or item.quantity.values.isnull().all():
            yield replace(item, quantity=quantity, swept=others)


def _at(item: _Item, x: str, value: object) -> _Item:
    """A single value as a curve of one point."""

    def placed(values: xr.DataArray) -> xr.DataArray:
        return values.drop_vars(x, errors="ignore").expand_dims({x: [value]})

    ends = item.quantity.ends
    return replace(
        item, quantity=Quantity(placed(item.quantity.values), ends and (placed(ends[0]), placed(ends[1])))
    )


def _along(item: _Item, x: str, name: str) -> _Item:
    if x in item.quantity.values.dims:
        return item
    if x not in item.quantity.known:
        raise ParameterError(f"{name} has no {x}, so it cannot share these axes. Choose another x.")
    return _at(item, x, item.quantity.known[x])


def _union(arrays: Sequence[xr.DataArray], x: str) -> xr.DataArray:
    """Every value that the arrays have along the horizontal axis, with that axis's labels."""
    if len({x in values.coords for values in arrays}) > 1:
        raise ParameterError(
            f"One of the arrays has no values of {x}. Give them as in xr.DataArray(values, {{{x!r}: [...]}})."
        )
    values = list(dict.fromkeys(value for array in arrays for value in array[x].values.tolist()))
    attrs = meaning_of(x)
    for array in reversed(arrays):
        attrs |= array[x].attrs
    return xr.DataArray(values, dims=x, name=x, attrs=attrs)


def _curve(item: _Item, setting: Setting, name: str, axis: xr.DataArray, has_stated: bool) -> Curve:
    """Beside a result of irs, an array that does not say that it is true is drawn as an approximation."""
    style = item.style or ("dashed" if has_stated else "solid")
    x, y = points(item.quantity, axis)
    curve = Curve(name, x, y, style, style, setting, band=item.quantity.ends is not None)
    # Below the floor that it was given, an estimator returns only a bound.
    is_bound = (y.value < item.quantity.known.get("floor", -np.inf)) & curve.is_rough
    return replace(curve, y=y._replace(value=np.where(is_bound, np.nan, y.value)))


def _names(
    items: Sequence[_Item], settings: Sequence[Setting], heading: str, labels: Sequence[str] | None
) -> tuple[list[str], str]:
    """The entry of each curve in the legend, and the words that all of them share."""
    details = [_details(item, setting, settings) for item, setting in zip(items, settings, strict=True)]
    if len(items) > 1 and all(item.style in SIMULATED for item in items):  # rare events are simulated too
        details = [list(dict.fromkeys([*own, _KINDS["plain"]])) for own in details]
    shared = [word for word in details[0] if len(items) > 1 and all(word in others for others in details)]
    names = []
    for item, setting, own in zip(items, settings, details, strict=True):
        parts = [_owner(item, setting, heading), *(word for word in own if word not in shared)]
        if labels is not None:  # only what sets a curve apart from the others of its result stays
            siblings = [
                [_owner(other, its, heading), *theirs]
                for other, its, theirs in zip(items, settings, details, strict=True)
                if other.number == item.number
            ]
            parts = [
                labels[item.number],
                *(word for word in parts if not all(word in one for one in siblings)),
            ]
        names.append(words.joined(*parts))
    return names, words.joined(*shared)


def _owner(item: _Item, setting: Setting, heading: str) -> str:
    """The first word of a curve's entry: its scheme, or else what a reader has called the array."""
    name, long_name = item.quantity.name, item.quantity.values.attrs.get("long_name")
    if setting.scheme:
        return words.literal(setting.scheme)
    if long_name and (long_name != heading or subject_of(item.quantity)):
        return str(long_name)
    return words.literal(name) if name and name not in QUANTITIES else "Own curve"


def _details(item: _Item, setting: Setting, settings: Sequence[Setting]) -> list[str]:
    """The curve's place in its result, the parameters in which it differs within its scheme, and its kind."""
    values = item.quantity.values
    swept = [dim for dim in item.swept if dim in values.coords and dim not in ("scheme", "method")]
    found = [words.caption(values[dim]) for dim in swept]
    differing = {
        name for other in settings if other.scheme == setting.scheme for name in setting.differences(other)
    }
    for name, value in setting.parameters.items():
        is_usual = (name, value) in _USUAL and name not in PARAMETERS_IN_WORDS
        if name in differing and name not in swept and not is_usual:
            found.append(
                words.equation(name, value, meaning_of(name)["units"] if words.symbol(name) else "1")
            )
    if item.style:
        found.append(_KINDS.get(item.style, words.literal(item.quantity.known.get("method", "approximate"))))
    return [word for word in found if word]


def _numbered(names: Sequence[str]) -> list[str]:
    """The names, with a number after each that repeats an earlier one."""
    counts = [names[: place + 1].count(name) for place, name in enumerate(names)]
    return [name if count == 1 else f"{name} ({count})" for name, count in zip(names, counts, strict=True)]
