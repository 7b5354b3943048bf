"""Collecting results into one, in which each keeps its own parameters and its own interval."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.rules import rule_for
from irs.results import ends
from irs.results.labelled import PARAMETERS_IN_WORDS, Result, fixed, labelled, on_one_grid, plain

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
    parts = on_one_grid(_with_the_same_dimensions(_of_one_kind(parts), dim))
    if isinstance(results, Mapping):
        if any(dim in part.dims for part in parts):
            raise ParameterError(f"The results have a dimension {dim!r} already. Choose another name.")
        parts = [part.assign_coords({dim: key}) for key, part in zip(results, parts, strict=True)]

    bare = [plain(part).drop_vars([*_labels(part, dim), *ends.NAMES], errors="ignore") for part in parts]
    whole = xr.concat(bare, dim, data_vars="all", coords="different", compat="equals", join="outer")
    relabel(whole, parts, dim, always=[dim])
    if isinstance(whole, xr.DataArray):
        whole = with_joined_ends(whole, parts, dim)
    return labelled(whole)


def _of_one_kind(parts: Sequence[Any]) -> list[Any]:
    """All datasets, or all arrays of one quantity."""
    arrays = [part for part in parts if isinstance(part, xr.DataArray)]
    if not arrays:
        return list(parts)
    if len(units := {part.attrs["units"] for part in arrays if "units" in part.attrs}) > 1:
        raise ParameterError(f"These results are in different units: {', '.join(sorted(units))}.")
    return [
        part if isinstance(part, xr.DataArray) else ends.variable_of(part, arrays[0].name) for part in parts
    ]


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
    return {name: coord for name, coord in coords if set(coord.dims) <= {dim} and name not in ends.NAMES}


def relabel(whole: Result, parts: Sequence[Result], dim: Hashable, always: Sequence[str] = ()) -> None:
    """Give the joined results each part's own labels, where xarray hands the first part's to all of them."""
    own = [part.attrs | {name: c.values for name, c in _labels(part, dim).items()} for part in parts]
    sizes = [part.sizes.get(dim, 1) for part in parts]
    for name in dict.fromkeys(name for labels in own for name in labels):
        column: list[Any] = [labels.get(name) for labels in own]
        coords = [part.coords[name] for part in parts if name in _labels(part, dim)]
        along = name in always or any(coord.ndim for coord in coords)
        if not along and _all_equal(column):
            if coords:
                whole.coords[name] = coords[0].variable
            continue
        whole.attrs.pop(name, None)
        numeric = all(value is None or np.asarray(value).dtype.kind in "biuf" for value in column)
        single = all(np.ndim(value) == 0 for value in column)
        worthy = coords or (single and (numeric or name in _WORDS or name in always or rule_for(str(name))))
        taken = (
            name in getattr(whole, "data_vars", ())
            or name in whole.coords
            and name not in _labels(whole, dim)
        )
        if worthy and not taken and name not in whole.indexes:
            filled = [(np.nan if numeric else "") if value is None else value for value in column]
            values = np.concatenate([np.broadcast_to(*pair) for pair in zip(filled, sizes, strict=True)])
            whole.coords[name] = dim, values, coords[0].attrs if coords else {}
    if isinstance(whole, xr.Dataset):
        for name in whole.data_vars:
            attrs = [part[name].attrs for part in parts if name in part]
            whole.variables[name].attrs = {
                key: value
                for key, value in whole.variables[name].attrs.items()
                if _all_equal([one.get(key) for one in attrs])
            }


def _all_equal(values: Sequence[Any]) -> bool:
    return all(np.array_equal(values[0], value) for value in values)


def ends_of_part(part: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
    """An estimate's ends. An exact value is its own, and anything else has NaN."""
    exact = part.coords["exact"].variable if "exact" in part.coords else part.attrs.get("exact", 0)
    bare = xr.Variable(part.dims, part.values)
    own = bare.where(exact == 1)
    return ends.of(part) or (own, own)


def with_joined_ends(whole: xr.DataArray, parts: Sequence[xr.DataArray], dim: Hashable) -> xr.DataArray:
    """The joined array with each part's own interval, if any of them has one."""
    whole = whole.drop_vars(ends.NAMES, errors="ignore")
    if not any(map(ends.of, parts)):
        return whole
    joined = []
    for side in (0, 1):
        pieces = []
        for part in parts:
            grid = {name: part.indexes[name] for name in part.dims if name in part.indexes and name != dim}
            piece = xr.DataArray(ends_of_part(part)[side].values, grid, part.dims)
            pieces.append(piece.reindex({name: whole.indexes[name] for name in grid}))
        end = xr.concat(pieces, dim, coords="minimal", compat="override", join="override").variable
        joined.append(end.transpose(*whole.dims))
    return ends.attach(whole, *joined)
