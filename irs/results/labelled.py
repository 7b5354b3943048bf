"""The arrays and datasets that the questions return. An interval is right, or it is absent.

xarray copies coordinates, variables and attributes into whatever is computed from them. So the ends are kept
where it cannot see them: in a slot, beside a copy of the values that they belong to. The methods in
``MOVING`` fill the slot of their outcome. Every other step leaves it empty.
"""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError
from irs.results import attributes
from irs.results.records import ARRAY, Records, Result, are_equal, followed, numeric_variables

SIDES = ("low", "high")
MOVING = (
    *("isel", "sel", "drop_isel", "drop_sel", "head", "tail", "thin", "squeeze", "dropna", "where"),
    *("sortby", "transpose", "reindex", "reindex_like", "expand_dims", "stack", "unstack"),
    *("rename", "swap_dims", "assign_coords", "reset_coords", "set_index", "reset_index", "drop_vars"),
)
PARAMETERS_IN_WORDS = ("fading", "fading_h", "fading_g", "channels_file", "states", "search")
"""The attributes that set results apart, although they are no numbers."""
_R = TypeVar("_R", xr.DataArray, xr.Dataset)
_NO_INTERVAL = (
    "has no interval. An approximation has none, and nor has anything that is computed from a result. Apply "
    "your step to the ends too, as in 100 * p.low, or use irs.ratio or irs.difference."
)


class Labelled(xr.DataArray):
    """A DataArray whose ``low`` and ``high`` are the ends of its 95 % interval."""

    __slots__ = ("_records",)
    _records: Records

    def __getattr__(self, name: str) -> Any:
        if name == "_records":
            return {}
        if name in SIDES and name not in self.coords:
            if (end := _end(self, name)) is None:
                raise AttributeError(f"This array {_NO_INTERVAL}")
            return end
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str) and key in SIDES and key not in self.coords:
            return getattr(self, key)
        return super().__getitem__(key)


class LabelledSet(xr.Dataset):
    """A Dataset whose ``X_low`` and ``X_high`` are the ends of the 95 % interval of its variable ``X``."""

    __slots__ = ("_records",)
    _records: Records

    def __getattr__(self, name: str) -> Any:
        if name == "_records":
            return {}
        try:
            return self[name] if self._stem(name) else super().__getattr__(name)
        except KeyError as error:
            raise AttributeError(*error.args) from None

    def __getitem__(self, key: Any) -> Any:
        if stem := self._stem(key):
            if (end := _end(self[stem], key.rpartition("_")[2])) is None:
                raise KeyError(f"{stem} {_NO_INTERVAL}")
            return end.rename(key)
        if isinstance(key, list):
            subset = super().__getitem__([name for name in key if self._stem(name) not in key])
            subset._records = self._records
            return subset
        found = super().__getitem__(key)
        if isinstance(found, xr.DataArray) and key in self.data_vars:
            return _with_records(found, {ARRAY: self._records[key]} if key in self._records else {})
        return found

    def __contains__(self, key: object) -> bool:
        stem = self._stem(key)
        return _end(self[stem], "low") is not None if stem else super().__contains__(key)

    def _stem(self, key: object) -> str:
        """The variable of which the key names an end. It is empty if there is none."""
        stem, _, side = key.rpartition("_") if isinstance(key, str) else ("", "", "")
        return stem if side in SIDES and stem in self.variables and key not in self.variables else ""

    def update(self, other: Any) -> Any:
        """An assigned variable is a new one, even if its values are the old ones, as 100 * 0 is."""
        self._records = {name: record for name, record in self._records.items() if name not in other}
        return super().update(other)


def vouch(result: _R, ends: Mapping[Hashable, Interval] | None = None) -> _R:
    """Make a result of values that irs has just computed.

    A dataset gives up its variables ``X_low`` and ``X_high``, which become the ends of ``X``. An array has
    its ``ends`` under its own name. What is exact is its own interval.
    """
    result, ends = result.copy(deep=False), dict(ends or {})
    if isinstance(result, xr.Dataset):
        for name in [name for name in result if all(f"{name}_{side}" in result.variables for side in SIDES)]:
            low, high = (result[f"{name}_{side}"].transpose(*result[name].dims).values for side in SIDES)
            ends[name] = Interval(None, low, high)
            result = result.drop_vars([f"{name}_{side}" for side in SIDES])
    records: Records = {}
    for key, variable in numeric_variables(result).items():
        values, name = variable.values.copy(), result.name if isinstance(result, xr.DataArray) else key
        own = Interval.exactly(values) if variable.attrs.get("exact") == 1 else Interval(values, None, None)
        records[key] = ends.get(name, own)._replace(value=values)
    owners: list[Any] = [result, *numeric_variables(result).values()]
    for owner in owners:
        owner.attrs = attributes.marked(owner.attrs)
    return _with_records(result, records)


def estimate(values: xr.DataArray, low: Any, high: Any) -> xr.DataArray:
    """An array that irs has just computed, with these ends."""
    return vouch(values, {values.name: Interval(None, np.asarray(low), np.asarray(high))})


def record_of(values: xr.DataArray) -> Interval | None:
    """The values with any ends, if they are still as irs gave them, or as a file held them.

    A user's own array counts if they have given it the attribute ``exact=1``.
    """
    if isinstance(values, Labelled) and (record := values._records.get(ARRAY)):
        return record if are_equal(record.value, values.values) else None
    if not values.encoding:  # which xarray gives to what it loads, and to nothing that it computes
        return Interval.exactly(values.values) if attributes.declare_exact(values.attrs) else None
    if all(side in values.coords for side in SIDES):  # as releases before 2.0.0 saved an array
        low, high = (values[side].broadcast_like(values).values for side in SIDES)
        return _if_within(Interval(values.values, low, high))
    is_exact = values.attrs.get("exact") == 1
    return Interval.exactly(values.values) if is_exact else Interval(values.values, None, None)


def variable_of(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    """One variable of a result, of a loaded file or of a user's own table, as an array with any interval."""
    if name not in dataset.data_vars:
        raise ParameterError(f"The dataset has no {name}. It has: {', '.join(map(str, dataset.data_vars))}.")
    parts = [name, *(f"{name}_{side}" for side in SIDES)]
    if not all(part in dataset.variables for part in parts):
        return dataset[name]
    is_users_own = not any("95 %" in str(dataset[part].attrs.get("long_name")) for part in parts)
    if is_users_own or all(dataset[part].encoding for part in parts):
        found = Interval(*(dataset[part].transpose(*dataset[name].dims).values for part in parts))
        if _if_within(found):
            return estimate(dataset[name], found.low, found.high)
    return dataset[name]


def _if_within(loaded: Interval) -> Interval | None:
    """A loaded table has no copy of its values, so this alone shows a change in place."""
    slack = 1e-6 * np.abs(np.nan_to_num(loaded.value, posinf=0, neginf=0))
    is_outside = (loaded.value + slack < loaded.low) | (loaded.value - slack > loaded.high)
    return None if np.any(is_outside) else loaded


def interval_of(result: Result | float, name: str = "outage") -> Interval:
    """The numbers of an array, or of a dataset's variable, with their ends. A formula's are its own."""
    values = variable_of(result, name) if isinstance(result, xr.Dataset) else result
    if not isinstance(values, xr.DataArray):
        return Interval.exactly(values)
    if not is_vouched(values):
        raise ParameterError(f"This array {_NO_INTERVAL}")
    return Interval(*(np.asarray(part)[()] for part in ends_of(values) or Interval.exactly(values.values)))


def ends_of(values: xr.DataArray) -> Interval | None:
    """The values with their ends, if they have an interval."""
    record = record_of(values)
    return record if record and record.low is not None else None


def is_vouched(result: Result) -> bool:
    """Whether all of its numbers are as irs gave them, so that its attributes describe them."""
    arrays = (
        [result]
        if isinstance(result, xr.DataArray)
        else [variable_of(result, n) for n in value_names(result)]
    )
    return all(record_of(array) for array in arrays if array.dtype.kind in "iuf")


def fixed(result: Result) -> dict[str, Any]:
    """What has one value in a result, whether it was given so or selected later."""
    selected = {str(name): coord.item() for name, coord in result.coords.items() if not coord.ndim}
    known = {name: value for name, value in selected.items() if value == value and value != ""}
    return labels_of(result) | {name: value for name, value in known.items() if name not in SIDES}


def labels_of(result: Result) -> dict[str, Any]:
    """The attributes that hold. Of what was computed, those are the scheme and what the user wrote."""
    ours = {key for key, value in result.attrs.items() if attributes.is_ours(value)}
    attrs = attributes.unmarked(result.attrs)
    if not ours or is_vouched(result):
        return attrs
    return {
        key: text for key, text in attrs.items() if key == "scheme" or (key not in ours and type(text) is str)
    }


def as_table(result: Result) -> xr.Dataset:
    """A plain dataset, with the ends as the variables ``X_low`` and ``X_high``, and the labels that hold."""
    if isinstance(result, xr.DataArray):
        arrays, attrs = {result.name or "value": result}, {}
    else:
        arrays, attrs = {name: variable_of(result, name) for name in value_names(result)}, labels_of(result)
    variables = {}
    for name, values in arrays.items():
        variables[name] = xr.Variable(values.dims, values.values, labels_of(values))
        for side in SIDES if is_estimate(values) else ():
            variables[f"{name}_{side}"] = _end(values, side).variable
    if isinstance(result, xr.Dataset):  # what a user has named like an end
        variables |= {name: result.variables[name] for name in result if name not in variables}
    coords = xr.Dataset(coords=result.coords).drop_vars(SIDES, errors="ignore").coords
    return xr.Dataset(variables, coords, attrs)


def value_names(dataset: xr.Dataset) -> list[Hashable]:
    """The variables that are no ends of another."""
    ends = {f"{name}_{side}" for name in dataset.data_vars for side in SIDES}
    return [name for name in dataset.data_vars if name not in ends]


def is_estimate(values: xr.DataArray) -> bool:
    """Whether it has ends of its own. Those of an exact value are that value."""
    return (ends := ends_of(values)) is not None and ends.low is not ends.high


def _end(values: xr.DataArray, side: str) -> Any:
    if (ends := ends_of(values)) is None:
        return None
    attrs = labels_of(values)
    attrs["long_name"] = f"{attrs.get('long_name', values.name)}, {side} end of the 95 % interval"
    return xr.DataArray(np.array(getattr(ends, side)), values.coords, values.dims, side, attrs)


def _with_records(result: _R, records: Mapping[Hashable, Any]) -> _R:
    """The same array or dataset as one of ours. It shares the values."""
    if isinstance(result, xr.Dataset):
        made: Any = LabelledSet(
            {name: result.variables[name] for name in result}, result.coords, result.attrs
        )
    else:
        made = Labelled(result.variable, result.coords, name=result.name)
    made._records = dict(records)
    return cast(_R, made)


def _moved(result: Any, step: Callable[[Any], Any]) -> Any:
    """The outcome of a step that only moves values, with the records of those values."""
    outcome = step(_with_records(result, {}))
    if not isinstance(outcome, Result):
        return outcome
    records = followed(result._records, _with_records(result, {}), step, outcome)
    return _with_records(cast(Any, outcome), records)


def _install(kind: Any) -> None:
    """Give a class the methods that keep its records, and those that show its ends."""
    plain = kind.__base__

    def moving(name: str) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any, **options: Any) -> Any:
            if not self._records:
                return getattr(plain, name)(self, *arguments, **options)
            given = [one(self) if callable(one) else one for one in arguments]
            named = {key: one(self) if callable(one) else one for key, one in options.items()}
            return _moved(self, lambda bare: getattr(plain, name)(bare, *given, **named))

        return method

    def copying(name: str) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any, **options: Any) -> Any:
            copy = getattr(plain, name)(self, *arguments, **options)
            if len(arguments) < 2 and options.get("data") is None:
                copy._records = self._records
            return copy

        return method

    def scaling(name: str) -> Callable[..., Any]:
        def method(self: Any, other: Any) -> Any:
            self._records = {}  # a value of 0 stays the same, and its ends do not
            return getattr(plain, name)(self, other)

        return method

    def showing(name: str) -> Callable[..., Any]:
        def method(self: Any, *arguments: Any, **options: Any) -> Any:
            if not any(record.low is not record.high for record in self._records.values()):
                return getattr(plain, name)(self, *arguments, **options)
            return getattr(as_table(self), name)(*arguments, **options)

        return method

    shown = ["to_netcdf", "to_dataframe", "__repr__", "_repr_html_"]
    if plain is xr.Dataset:
        shown.append("to_pandas")
    for wrap, names in {
        moving: MOVING,
        copying: ("copy", "__copy__", "__deepcopy__"),
        scaling: ("__imul__", "__itruediv__", "__ipow__"),
        showing: shown,
    }.items():
        for name in names:
            setattr(kind, name, functools.wraps(getattr(plain, name))(wrap(name)))


_install(Labelled)
_install(LabelledSet)
