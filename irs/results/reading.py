"""Whatever is handed to irs is taken at face value: its values, coordinates, attributes and ends.

:func:`as_table` gives a live result, a loaded file, an unpickled result and a reader's own array one form,
which is that of the file. What an object does not state is unknown, and what cannot be true is refused.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array
from irs.results.labelled import NO_INTERVAL, SIDES, UNNAMED, spelt_out, stated
from irs.results.records import Result

OUTAGE = "Outage probability"
PARAMETERS_IN_WORDS = ("fading", "fading_h", "fading_g", "channels_file", "states", "search")
"""The attributes that set results apart, although they are no numbers."""
MARKS_OF_AN_ESTIMATE = ("trials", "rtol")
"""A result that states one of these was simulated."""
ROUNDING = 1e-6  # relative. A file in single precision rounds a value and its ends separately.
_XARRAYS_UNNAMED = "__xarray_dataarray_variable__"  # what xarray calls an array without a name in a file
_STALE_LABELS = (
    "xarray copies labels and ends into what is computed from a loaded file. Take the variable alone, and "
    "call .drop_attrs(deep=False) on it, or give it its own long_name and units."
)


@dataclass(frozen=True)
class Quantity:
    """One variable of a table: a plain array, and the ends of its 95 % interval if the table has them."""

    values: xr.DataArray
    ends: tuple[xr.DataArray, xr.DataArray] | None = None

    @property
    def known(self) -> dict[str, Any]:
        """Everything that the variable states with a single value."""
        return fixed(self.values)

    @property
    def name(self) -> str:
        """The variable's name, which is empty for an array that had none."""
        return "" if self.values.name == UNNAMED else str(self.values.name)

    @property
    def interval(self) -> Interval:
        """The numbers with their ends. A formula's value is its own interval, and unknown ends are NaN."""
        is_formula = ~np.isnan(stated(self.values, "exact").astype(float))
        for mark in MARKS_OF_AN_ESTIMATE:
            is_formula = is_formula & np.isnan(stated(self.values, mark).astype(float))
        own = np.where(is_formula, self.values.values, np.nan)
        if self.ends is None:
            return Interval(self.values.values, own, own)
        return Interval(self.values.values, *(np.where(end.isnull(), own, end) for end in self.ends))

    @property
    def has_interval(self) -> bool:
        """Whether the error of any of its values is known."""
        return self.ends is not None or not np.isnan(self.interval.low).all() or self.values.size == 0

    def isel(self, places: Mapping[Any, Any]) -> "Quantity":
        """A selection by position, with its ends."""
        ends = None if self.ends is None else (self.ends[0].isel(places), self.ends[1].isel(places))
        return Quantity(self.values.isel(places), ends)


def as_table(result: object) -> xr.Dataset:
    """An array or a dataset as a plain table, in which ``X_low`` and ``X_high`` are any ends of ``X``."""
    if not isinstance(result, Result):
        raise ParameterError(
            f"Give a result of irs or an xarray.DataArray of your own, and not a {type(result).__name__}. "
            "Label plain numbers as in xr.DataArray(values, {'P_db': powers})."
        )
    table = spelt_out(result)
    if _XARRAYS_UNNAMED in table:
        table = table.rename_vars({_XARRAYS_UNNAMED: UNNAMED})
    if len(table) == 1 and all(side in table.coords for side in SIDES):  # an array of a release before 2.0.0
        (name,) = table
        table = table.rename_vars({side: f"{name}_{side}" for side in SIDES})
    ends = [f"{name}_{side}" for name in table for side in SIDES]
    table = _in_plain_types(table.reset_coords([end for end in ends if end in table.coords]))
    for name in value_names(table):
        _require_possible(variable_of(table, name))
    return table


def read(result: object, variable: str | None = None, usual: Hashable = "outage") -> Quantity:
    """An array, or a dataset's ``variable``. The default is the ``usual`` one, or else the only one."""
    table = as_table(result)
    names = value_names(table)
    if isinstance(result, xr.DataArray) or (variable is None and len(names) == 1):
        return variable_of(table, names[0])
    return variable_of(table, variable or usual)


def variable_of(table: xr.Dataset, name: Hashable) -> Quantity:
    """One variable of a table that :func:`as_table` has made."""
    if name not in table.data_vars:
        raise ParameterError(f"The dataset has no {name}. It has: {', '.join(map(str, value_names(table)))}.")
    values = table[name]
    if not all(f"{name}_{side}" in table.data_vars for side in SIDES):
        return Quantity(values)
    ends = [table.variables[f"{name}_{side}"] for side in SIDES]
    if strange := {dim for end in ends for dim in end.dims} - set(values.dims):
        raise ParameterError(f"The ends of {name} run along {strange.pop()}, which {name} itself lacks.")
    low, high = (values.copy(data=end.set_dims(dict(values.sizes)).values) for end in ends)
    return Quantity(values, (low, high))


def value_names(table: xr.Dataset) -> list[Hashable]:
    """The names of a table's variables, without those that are the ends of another."""
    ends = {f"{name}_{side}" for name in table.data_vars for side in SIDES}
    return [name for name in table.data_vars if name not in ends]


def fixed(result: Result) -> dict[str, Any]:
    """What has one value in an array or a table, whether it was given so or selected later."""
    selected = {
        str(name): result[name].item() for name in sorted(result.coords, key=str) if not result[name].ndim
    }
    # A joined result has NaN or empty text for a parameter that is not its own.
    return result.attrs | {name: value for name, value in selected.items() if value == value and value != ""}


def interval_of(result: Result | float, name: str | None = None) -> Interval:
    """The numbers of an array, or of a dataset's variable, with their ends. A formula's are its own."""
    if not isinstance(result, Result):
        return Interval.exactly(result)
    quantity = read(result, name)
    if not quantity.has_interval and not quantity.values.isnull().all():
        raise ParameterError(f"This array {NO_INTERVAL}")
    return Interval(*(np.asarray(part)[()] for part in quantity.interval))


def require_probabilities(outage: Quantity, way_out: str) -> None:
    """Refuse an outage outside 0 to 1. An approximation that says that it is one may leave that range."""
    values: Array = outage.values.values
    is_approximation = stated(outage.values, "exact") == 0
    for mark in MARKS_OF_AN_ESTIMATE:
        is_approximation = is_approximation & np.isnan(stated(outage.values, mark).astype(float))
    impossible = ((values > 1 + ROUNDING) | (values < 0)) & ~is_approximation
    if impossible.any():
        raise ParameterError(
            f"An outage cannot be above 1 or below 0, and {outage.name or 'this array'} has the value "
            f"{values[impossible][0]:.3g}. {way_out}"
        )


def _require_possible(quantity: Quantity) -> None:
    """Refuse values that contradict their own labels or their own ends."""
    values, attrs = quantity.values.values, quantity.values.attrs
    if values.dtype.kind not in "iuf":
        return
    if attrs.get("long_name") == OUTAGE and attrs.get("units", "1") == "1":
        require_probabilities(quantity, _STALE_LABELS)
    if quantity.ends is not None:
        slack = ROUNDING * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
        low, high = (end.values for end in quantity.ends)
        if np.any((values + slack < low) | (values - slack > high)):
            name = quantity.values.name
            raise ParameterError(f"{name} does not lie between {name}_low and {name}_high. {_STALE_LABELS}")


def _in_plain_types(table: xr.Dataset) -> xr.Dataset:
    """A table without the traces of a file, which turns numbers into NumPy's and text into objects."""
    table = table.drop_encoding()
    for name, variable in list(table.variables.items()):
        if variable.dtype.kind == "O" and _is_text(table, name):
            text = {name: variable.astype(str)}
            table = table.assign_coords(text) if name in table.coords else table.assign(text)
    owners: list[Any] = [table, *table.variables.values()]
    for owner in owners:
        numbers = {key: value.item() for key, value in owner.attrs.items() if isinstance(value, np.generic)}
        owner.attrs = owner.attrs | numbers
    return table


def _is_text(table: xr.Dataset, name: Hashable) -> bool:
    """Whether a variable holds only text. One level of a stacked dimension cannot be replaced alone."""
    is_level = name in table.indexes and table.indexes[name].nlevels > 1
    return not is_level and all(isinstance(one, str) for one in table.variables[name].values.flat)
