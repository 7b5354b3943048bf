"""The arrays and datasets that the questions return. They never say what is no longer true.

xarray copies coordinates, variables and attributes into whatever is computed from them. So the ends of an
interval are kept where it cannot see them: in a slot, beside a copy of the values that they belong to. The
methods in ``MOVING`` hand the slot on. Those in ``COMPUTING`` give plain xarray, without any attribute.
"""

import functools
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.results.records import ARRAY, Records, Result, are_equal, followed, numeric_variables

SIDES = ("low", "high")
UNNAMED = "value"
"""The name in a table of an array that has none."""

_ARITHMETIC = ("add", "sub", "mul", "truediv", "floordiv", "mod", "pow", "and", "or", "xor")
IN_PLACE = tuple(f"__i{name}__" for name in _ARITHMETIC)
COMPUTING = (
    *(f"__{side}{name}__" for name in (*_ARITHMETIC, "matmul") for side in ("", "r")),
    *(f"__{name}__" for name in ("lt", "le", "gt", "ge", "eq", "ne", "neg", "pos", "abs", "invert")),
    *("__array_ufunc__", "__array_wrap__", "astype", "clip", "round", "conj", "conjugate", "eval"),
    *("all", "any", "count", "max", "min", "mean", "median", "prod", "sum", "std", "var", "quantile"),
    *("argmax", "argmin", "idxmax", "idxmin", "argsort", "rank", "isnull", "notnull", "isin", "dot"),
    *("cumsum", "cumprod", "cumulative", "diff", "differentiate", "integrate", "cumulative_integrate"),
    *("fillna", "ffill", "bfill", "interpolate_na", "interp", "interp_like", "combine_first", "pad"),
    *("shift", "roll", "rolling", "rolling_exp", "coarsen", "groupby", "groupby_bins", "weighted"),
    *("reduce", "map", "map_blocks", "polyfit", "curvefit", "to_array", "to_dataarray", "to_stacked_array"),
)
MOVING = (
    *("isel", "sel", "drop_isel", "drop_sel", "head", "tail", "thin", "squeeze", "dropna", "where"),
    *("sortby", "transpose", "reindex", "reindex_like", "expand_dims", "broadcast_like", "stack", "unstack"),
    *("rename", "rename_vars", "rename_dims", "swap_dims", "assign_coords", "set_coords", "reset_coords"),
    *("set_index", "set_xindex", "reset_index", "reorder_levels", "drop_indexes", "drop_duplicates"),
    *("drop_vars", "drop_dims", "drop_attrs", "drop_encoding", "as_numpy", "compute", "to_dataset"),
)
_R = TypeVar("_R", xr.DataArray, xr.Dataset)
NO_INTERVAL = (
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
        if side := self._side(name):
            if (end := _end(self, side)) is None:
                raise AttributeError(f"This array {NO_INTERVAL}")
            return end
        return super().__getattr__(name)

    def __getitem__(self, key: Any) -> Any:
        return getattr(self, key) if self._side(key) else super().__getitem__(key)

    def _side(self, key: object) -> str:
        """The end that a key such as ``low`` or ``outage_low`` names. It is empty for any other key."""
        if not isinstance(key, str) or not key.endswith(SIDES) or key in self.coords:
            return ""
        side = key.removeprefix(f"{self.name or UNNAMED}_")
        return side if side in SIDES else ""

    def to_dataframe(self, name: Hashable | None = None, dim_order: Any = None) -> Any:
        """The values as a pandas table, with a further column for each end of their interval."""
        if not _is_estimate(self):
            return _plain(self).to_dataframe(name, dim_order)
        return spelt_out(self if name is None else self.rename(name)).to_dataframe(dim_order or self.dims)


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
                raise KeyError(f"{stem} {NO_INTERVAL}")
            return end.rename(key)
        if isinstance(key, list):
            subset = super().__getitem__([name for name in key if self._stem(name) not in key])
            subset._records = self._records
            return subset
        found = super().__getitem__(key)
        if isinstance(found, xr.DataArray) and key in self.data_vars and key in self._records:
            return _with_records(found, {ARRAY: self._records[key]})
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
    its ``ends`` under its own name.
    """
    result, ends = _plain(result), dict(ends or {})
    if isinstance(result, xr.Dataset):
        for name in [name for name in result if all(f"{name}_{side}" in result.variables for side in SIDES)]:
            low, high = (result[f"{name}_{side}"].transpose(*result[name].dims).values for side in SIDES)
            ends[name] = Interval(None, low, high)
            result = result.drop_vars([f"{name}_{side}" for side in SIDES])
    records: Records = {}
    for key, variable in numeric_variables(result).items():
        name = result.name if isinstance(result, xr.DataArray) else key
        records[key] = ends.get(name, Interval(None, None, None))._replace(value=variable.values.copy())
    return _with_records(result, records)


def estimate(values: xr.DataArray, low: Any, high: Any) -> xr.DataArray:
    """An array that irs has just computed, with these ends."""
    return vouch(values, {values.name: Interval(None, np.asarray(low), np.asarray(high))})


def spelt_out(result: Result) -> xr.Dataset:
    """An array or a dataset as its file holds it: plain, with any ends as ``X_low`` and ``X_high``."""
    arrays = {result.name or UNNAMED: result} if isinstance(result, xr.DataArray) else result.data_vars
    variables = {}
    for name, values in arrays.items():
        variables[name] = _plain(values).variable
        for side in SIDES if _is_estimate(values) else ():
            variables[f"{name}_{side}"] = _end(values, side).variable
    return xr.Dataset(variables, result.coords, result.attrs if isinstance(result, xr.Dataset) else {})


def stated(values: xr.DataArray, name: str) -> Any:
    """A number that an array states, for each of its values. It is NaN where the array does not say.

    Joined results hold as a coordinate what each of them had as an attribute.
    """
    if name in values.coords:
        return values.coords[name].variable.set_dims(dict(values.sizes)).values
    return np.broadcast_to(values.attrs.get(name, np.nan), values.shape)


def _record(values: xr.DataArray) -> Interval | None:
    """The record of an array of ours, unless its values have since been changed in place."""
    record = values._records.get(ARRAY) if isinstance(values, Labelled) else None
    return record if record and are_equal(record.value, values.values) else None


def _is_estimate(values: xr.DataArray) -> bool:
    """Whether an array has ends that are not simply its values."""
    return (record := _record(values)) is not None and record.low is not record.high


def _end(values: xr.DataArray, side: str) -> Any:
    """One end of an array's interval, or None if it has none. An exact value is its own interval."""
    if (record := _record(values)) is None:
        return None
    if record.low is not record.high:
        end = np.array(getattr(record, side))
    elif (is_exact := stated(values, "exact") == 1).any():
        end = np.array(record.value) if is_exact.all() else np.where(is_exact, record.value, np.nan)
    else:
        return None
    words = f"{values.attrs.get('long_name', values.name)}, {side} end of the 95 % interval"
    return xr.DataArray(end, values.coords, values.dims, side, values.attrs | {"long_name": words})


def _plain(result: _R) -> _R:
    """A result as a plain xarray array or dataset, which shares its values and has no interval.

    Values that were changed in place are no longer exact.
    """
    if isinstance(result, xr.Dataset):
        return xr.Dataset(
            {name: _plain(result[name]).variable for name in result}, result.coords, result.attrs
        )
    attrs = dict(result.attrs)
    if isinstance(result, Labelled) and result._records and not _record(result):
        attrs.pop("exact", None)
    plain = xr.DataArray(result.variable, result.coords, name=result.name)
    plain.attrs = attrs
    return plain


def _bare(thing: Any) -> Any:
    """An array or a dataset as plain xarray, where only the coordinates keep their attributes.

    Each item of a tuple is treated so, and anything else is returned as it is.
    """
    if type(thing) is tuple:
        return tuple(map(_bare, thing))
    if not isinstance(thing, Result):
        return thing
    return _without_attrs(_plain(cast(Any, thing)))


def _without_attrs(result: _R) -> _R:
    """Clear the attributes of an array, or of a dataset and its variables, in place."""
    result.attrs = {}
    if isinstance(result, xr.Dataset):
        for name in result.data_vars:
            result.variables[name].attrs = {}
    return result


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


def _computing(original: Callable[..., Any]) -> Callable[..., Any]:
    """Take the step on a bare copy, so that a ``rolling`` or ``groupby`` has no attributes to copy either."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        named = {key: _bare(value) for key, value in options.items()}
        return _bare(original(_bare(self), *_bare(arguments), **named))

    return method


def _in_place(original: Callable[..., Any]) -> Callable[..., Any]:
    """An operator such as ``*=`` clears the attributes and the ends, for every name that the result has."""

    def method(self: Any, other: Any) -> Any:
        original(self, other)
        self._records = {}
        return _bare(_without_attrs(self))

    return method


def _moving(original: Callable[..., Any]) -> Callable[..., Any]:
    """The outcome keeps the ends. If the step has also put in other numbers, it counts as computed."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        given = [one(self) if callable(one) and not isinstance(one, type) else one for one in arguments]
        named = {key: one(self) if callable(one) else one for key, one in options.items()}

        def step(plain: Any) -> Any:
            return original(plain, *given, **named)

        outcome = step(_plain(self))
        records, changed = followed(self._records, _plain(self), step, outcome)
        if changed and not records:
            return _bare(outcome)
        for name in changed:
            outcome.variables[name].attrs = {}
        return _with_records(outcome, records)

    return method


def _copying(original: Callable[..., Any]) -> Callable[..., Any]:
    """A copy keeps the ends, unless it is given other data."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        copy = original(self, *arguments, **options)
        if len(arguments) > 1 or options.get("data") is not None:
            return _bare(copy)
        copy._records = self._records
        return copy

    return method


def _querying(original: Callable[..., Any]) -> Callable[..., Any]:
    """A query runs on the table with its ends, and the rows that it keeps are then selected."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        places = {f"place along {dim}": (dim, np.arange(size)) for dim, size in self.sizes.items()}
        kept = spelt_out(self).assign_coords(places).query(*arguments, **options)
        return self.isel({dim: kept[name].values for name, (dim, _) in places.items()})

    return method


def _showing(original: Callable[..., Any]) -> Callable[..., Any]:
    """Print an array as an array, with its ends among the coordinates, and a dataset with its ends."""

    def method(self: Any) -> Any:
        table = spelt_out(self)
        if isinstance(self, xr.Dataset):
            return original(table)
        ends = {name: table[name].variable for name in list(table)[1:]}
        return original(_plain(self).assign_coords(ends))

    return method


def _exporting(original: Callable[..., Any]) -> Callable[..., Any]:
    """Hand out the table with its ends. An array without ends stays an array."""

    def method(self: Any, *arguments: Any, **options: Any) -> Any:
        is_table = isinstance(self, xr.Dataset) or _is_estimate(self)
        return getattr(spelt_out(self) if is_table else _plain(self), original.__name__)(
            *arguments, **options
        )

    return method


def _install(kind: Any, exporting: tuple[str, ...]) -> None:
    """Give one of our classes its own version of each listed method that its xarray class has."""
    for wrap, names in {
        _computing: COMPUTING,
        _in_place: IN_PLACE,
        _moving: MOVING,
        _copying: ("copy", "__copy__", "__deepcopy__"),
        _querying: ("query",),
        _showing: ("__repr__", "_repr_html_"),
        _exporting: exporting,
    }.items():
        for name in names:
            if original := getattr(kind.__base__, name, None):
                setattr(kind, name, functools.wraps(original)(wrap(original)))


_install(Labelled, ("to_netcdf", "to_zarr"))
_install(LabelledSet, ("to_netcdf", "to_zarr", "to_dataframe", "to_pandas", "to_dict"))
