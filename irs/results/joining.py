"""Collecting results into one, in which each keeps its own parameters and its own interval."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.rules import rule_for
from irs.results.labelled import (
    PARAMETERS_IN_WORDS,
    SIDES,
    as_table,
    ends_of,
    fixed,
    is_estimate,
    is_vouched,
    labels_of,
    value_names,
    variable_of,
    vouch,
)
from irs.results.records import Result

_WORDS = (*PARAMETERS_IN_WORDS, "scheme", "method", "channels_axes")
"""The attributes in words that are worth a coordinate. So are all numbers."""


@suggests_names
def concat(results: Iterable[Result] | Mapping[Any, Result], dim: str = "scheme") -> Any:
    """Join results along a dimension. Each keeps its interval, and what sets it apart becomes a coordinate.

    They need not share their powers: a point that one of them lacks is NaN. Beside an array, a simulation
    gives its variable of the same name.

    Args:
        results: A list of results. In a dictionary, the keys become the values of ``dim``.
        dim: A parameter in which they differ, such as ``"scheme"`` or ``"M"``, or a name of your own.
    """
    if isinstance(results, Result) or not isinstance(results, Iterable):
        raise ParameterError("irs.concat takes a list of results, such as irs.concat([rrc, td], 'scheme').")
    parts: list[Any] = list(results.values() if isinstance(results, Mapping) else results)
    if not parts or not all(isinstance(part, Result) for part in parts):
        raise ParameterError("irs.concat takes one or more results of irs, in a list or a dictionary.")
    if not isinstance(dim, str):
        raise ParameterError(f"dim must be a name, such as 'scheme', and not {dim!r}.")
    name, is_true = _quantity(parts), all(map(is_vouched, parts))
    parts = _with_the_same_dimensions(_tables(parts, name, is_true), dim)
    if isinstance(results, Mapping):
        if any(dim in part.dims for part in parts):
            raise ParameterError(f"The results have a dimension {dim!r} already. Choose another name.")
        parts = [part.assign_coords({dim: key}) for key, part in zip(results, parts, strict=True)]

    bare = [part.drop_vars(_labels(part, dim)) for part in parts]
    whole = xr.concat(bare, dim, data_vars="all", coords="different", compat="equals", join="outer")
    _relabel(whole, parts, dim)
    if name is not None:
        whole[name].attrs = whole.attrs
    if is_true:
        whole = vouch(whole)
    return whole if name is None else whole[name].rename(name or None)


def _quantity(parts: Sequence[Result]) -> Hashable:
    """The name of the arrays among the parts. None if all are datasets."""
    arrays = [part for part in parts if isinstance(part, xr.DataArray)]
    if len(units := {labels_of(part).get("units") for part in arrays} - {None}) > 1:
        raise ParameterError(f"These results are in different units: {', '.join(sorted(map(str, units)))}.")
    return (arrays[0].name or "") if arrays else None


def _tables(parts: Sequence[Any], name: Hashable, keeps_ends: bool) -> list[xr.Dataset]:
    """Plain ones. Where one part has an interval, each has: its own, its exact value, or else NaN."""
    if name is not None:
        parts = [variable_of(part, name) if isinstance(part, xr.Dataset) else part for part in parts]
        tables = [as_table(part.rename("value")).assign_attrs(labels_of(part)) for part in parts]
        tables = [table.rename({key: f"{name}{key[5:]}" for key in map(str, table)}) for table in tables]
        arrays = [{name: part} for part in parts]
    else:
        tables = list(map(as_table, parts))
        arrays = [{key: variable_of(part, key) for key in value_names(part)} for part in parts]
    if not keeps_ends:
        return [
            table[[key for key in table if key in own or key in getattr(part, "variables", ())]]
            for table, own, part in zip(tables, arrays, parts, strict=True)
        ]
    estimated = {key for own in arrays for key, values in own.items() if is_estimate(values)}
    for table, own in zip(tables, arrays, strict=True):
        for key in (key for key in own if key in estimated and not is_estimate(own[key])):
            end = table[key] if ends_of(own[key]) else table[key] * np.nan
            table.update({f"{key}_{side}": end for side in SIDES})
    return tables


def _with_the_same_dimensions(parts: Sequence[Any], dim: str) -> list[Any]:
    """A parameter that one result sweeps becomes a dimension of those that fix it."""
    swept = {other for part in parts for other in part.dims if other != dim}
    widened = []
    for part in parts:
        for name in sorted(swept & fixed(part).keys() - set(part.dims)):
            part = part.assign_coords({name: fixed(part)[name]}).expand_dims(name)
            part.attrs = {key: value for key, value in part.attrs.items() if key != name}
        widened.append(part)
    return widened


def _labels(part: Result, dim: Hashable) -> dict[Any, xr.Variable]:
    """The coordinates that have one value, or one for each place along the dimension."""
    coords = part.coords.variables.items()
    return {name: coord for name, coord in coords if set(coord.dims) <= {dim}}


def _relabel(whole: xr.Dataset, parts: Sequence[xr.Dataset], dim: Hashable) -> None:
    """Give the joined results each part's own labels, where xarray hands the first part's to all of them."""
    own = [part.attrs | {name: c.values for name, c in _labels(part, dim).items()} for part in parts]
    sizes = [part.sizes.get(dim, 1) for part in parts]
    for name in dict.fromkeys(name for labels in own for name in labels):
        column: list[Any] = [labels.get(name) for labels in own]
        coords = [part.coords[name] for part in parts if name in _labels(part, dim)]
        along = name == dim or any(coord.ndim for coord in coords)
        if not along and _all_equal(column):
            if coords:
                whole.coords[name] = coords[0].variable
            continue
        whole.attrs.pop(name, None)
        numeric = all(value is None or np.asarray(value).dtype.kind in "biuf" for value in column)
        single = all(np.ndim(value) == 0 for value in column)
        worthy = coords or (single and (numeric or name in _WORDS or name == dim or rule_for(str(name))))
        taken = name in whole.variables and name not in _labels(whole, dim)
        if worthy and not taken and name not in whole.indexes:
            filled = [(np.nan if numeric else "") if value is None else value for value in column]
            values = np.concatenate([np.broadcast_to(*pair) for pair in zip(filled, sizes, strict=True)])
            whole.coords[name] = dim, values, coords[0].attrs if coords else {}
    for name in whole.data_vars:
        attrs = [part[name].attrs for part in parts if name in part]
        whole.variables[name].attrs = {
            key: value for key, value in attrs[0].items() if _all_equal([one.get(key) for one in attrs])
        }


def _all_equal(values: Sequence[Any]) -> bool:
    return all(np.array_equal(values[0], value) for value in values)
