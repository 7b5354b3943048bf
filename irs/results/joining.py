"""Collecting results into one, in which each keeps its own parameters and its own interval."""

import dataclasses
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.rules import rule_for
from irs.model.link import Link
from irs.results.labelled import SIDES, UNNAMED, stated, vouch
from irs.results.meanings import QUANTITIES, meaning_of
from irs.results.reading import PARAMETERS_IN_WORDS, as_table, fixed, value_names, variable_of
from irs.results.records import Result
from irs.schemes.base import Scheme

_WORDS = (*PARAMETERS_IN_WORDS, "scheme", "method", "channels_axes")
"""The attributes in words that are worth a coordinate. So are all numbers."""
_OF_A_VARIABLE = ("long_name", "units")
_OF_A_QUESTION = ("rho", "target", "block", "feedback_cost")
"""The parameters that are arguments of a question, and that its result always states."""


@suggests_names
def concat(results: Iterable[Result] | Mapping[Any, Result], dim: str = "scheme") -> Any:
    """Join results along a dimension. Each keeps its interval, and what sets it apart becomes a coordinate.

    They need not share their powers: a point that one of them lacks is NaN. The outcome is a dataset if all
    of them are. Beside an array, a dataset gives its variable of the same name, or else its only one.

    Args:
        results: A list of results. In a dictionary, the keys become the values of ``dim``.
        dim: A parameter in which they differ, such as ``"scheme"`` or ``"M"``, or a name of your own.
    """
    if isinstance(results, Result) or not isinstance(results, Iterable):
        raise ParameterError("irs.concat takes a list of results, such as irs.concat([rrc, td], 'scheme').")
    given: list[Any] = list(results.values() if isinstance(results, Mapping) else results)
    if not given or not all(isinstance(part, Result) for part in given):
        raise ParameterError("irs.concat takes one or more results of irs, in a list or a dictionary.")
    if not isinstance(dim, str):
        raise ParameterError(f"dim must be a name, such as 'scheme', and not {dim!r}.")
    has_arrays = any(isinstance(part, xr.DataArray) for part in given)
    parts = _of_one_quantity([as_table(part) for part in given], has_arrays)
    _require_same_units(parts)
    if isinstance(results, Mapping):
        if any(dim in part.dims for part in parts):
            raise ParameterError(f"The results have a dimension {dim!r} already. Choose another name.")
        parts = [part.assign_coords({dim: key}) for key, part in zip(results, parts, strict=True)]
    whole = vouch(_joined(_with_the_same_dimensions(_with_ends(parts), dim), dim))
    if not has_arrays:
        return whole
    (name,) = whole
    return whole[name].rename(None if name == UNNAMED else name)


def on_one_grid(tables: Sequence[xr.Dataset], apart: Hashable = None) -> list[xr.Dataset]:
    """Tables on the union of their coordinates, except along ``apart``. A gap is NaN, empty text or false."""
    gaps = {name: _gap(variable) for table in tables for name, variable in table.variables.items()}
    return list(xr.align(*tables, join="outer", exclude=[apart], fill_value=gaps))


def _gap(values: Any) -> Any:
    """What stands for a missing value among these."""
    return {"U": "", "O": "", "b": False}.get(np.asarray(values).dtype.kind, np.nan)


def _of_one_quantity(tables: list[xr.Dataset], has_arrays: bool) -> list[xr.Dataset]:
    """Cut each table down to the quantity of those that have only one. A saved array is such a table."""
    alone = [names[0] for names in map(value_names, tables) if len(names) == 1]
    is_saved_array = [len(value_names(table)) == 1 and not table.attrs for table in tables]
    if not has_arrays and not any(is_saved_array):
        return tables
    name = next((name for name in alone if name != UNNAMED), UNNAMED)
    if name == UNNAMED and len(alone) < len(tables):
        name = "outage"
    cut = []
    for table in tables:
        own = value_names(table)
        quantity = variable_of(table, own[0] if len(own) == 1 else name)
        ends = dict(zip((f"{name}_{side}" for side in SIDES), quantity.ends or (), strict=False))
        cut.append(xr.Dataset({name: quantity.values} | ends))
    return cut


def _require_same_units(parts: Sequence[xr.Dataset]) -> None:
    for name in dict.fromkeys(name for part in parts for name in value_names(part)):
        units = {part[name].attrs.get("units") for part in parts if name in part} - {None}
        if len(units) > 1:
            raise ParameterError(
                f"These results are in different units: {', '.join(sorted(map(str, units)))}."
            )


def _with_ends(parts: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """Where one part has ends, each has: its own, its exact values, or else NaN."""
    completed = [part.copy() for part in parts]
    estimated = {name for part in parts for name in value_names(part) if variable_of(part, name).ends}
    for part in completed:
        for name in (name for name in value_names(part) if name in estimated):
            if not variable_of(part, name).ends:
                end = part[name].dims, np.where(stated(part[name], "exact") == 1, part[name].values, np.nan)
                part.update({f"{name}_{side}": end for side in SIDES})
    return completed


def _labels(part: xr.Dataset) -> dict[str, Any]:
    """What has one value in the whole part: by its own attributes, or by those of all of its variables."""
    first, *others = [part[name].attrs for name in value_names(part)] or [{}]
    shared = {key: first[key] for key in first if _all_equal([first[key], *(one.get(key) for one in others)])}
    return {key: value for key, value in shared.items() if key not in _OF_A_VARIABLE} | fixed(part)


def _with_the_same_dimensions(parts: Sequence[xr.Dataset], dim: str) -> list[xr.Dataset]:
    """A parameter that one part sweeps becomes a dimension of those that fix it."""
    swept = list(dict.fromkeys(str(other) for part in parts for other in part.dims if other != dim))
    widened = []
    for number, part in enumerate(parts, 1):
        # An earlier join may have left such a parameter as a coordinate, with a value for each of its rows.
        is_mixed = any(name in part.coords and part[name].dims == (dim,) for name in swept)
        for row in [part.isel({dim: place}) for place in range(part.sizes[dim])] if is_mixed else [part]:
            labels = _labels(row)
            for name in (name for name in swept if name not in row.dims):
                if name in labels:
                    row = row.assign_coords({name: labels[name]}).expand_dims(name)
                elif _is_independent(row, name):
                    row = row.drop_vars(name, errors="ignore")
                else:
                    raise ParameterError(_unstated(number, name, "which another result sweeps"))
            is_parameter = rule_for(dim) or dim in QUANTITIES
            if is_parameter and dim not in labels and dim not in row.coords:
                raise ParameterError(_unstated(number, dim, "along which it is to be joined"))
            widened.append(row)
    return widened


def _unstated(number: int, name: str, why: str) -> str:
    return (
        f"Result number {number} does not state its {name}, {why}. What you compute from a result states no "
        f"parameters. Join the results first and compute afterwards, or use .assign_coords({name}=...)."
    )


def _is_independent(part: xr.Dataset, name: str) -> bool:
    """Whether a part that does not state a parameter holds for all of its values, as CT does for any N.

    A result of irs states every parameter that it has. So this is true if the part names its scheme, and
    the parameter is none that the scheme, the link or the question must have.
    """
    schemes = np.ravel(part["scheme"].values if "scheme" in part.coords else _labels(part).get("scheme", ""))
    if not all(schemes) or name in (*_OF_A_QUESTION, "scheme"):
        return False
    owners = [Link, *(kind for kind in _subclasses(Scheme) if kind.__name__ in schemes)]
    required = (
        field.name for owner in owners for field in dataclasses.fields(owner) if field.default is not None
    )
    return name not in required


def _subclasses(kind: Any) -> Iterator[Any]:
    for child in kind.__subclasses__():
        yield child
        yield from _subclasses(child)


def _joined(parts: Sequence[xr.Dataset], dim: str) -> xr.Dataset:
    """The parts as one table. xarray would hand the first part's labels to all of them."""
    labels = [_labels(part) for part in parts]
    swept = {other for part in parts for other in part.dims if other != dim}
    variables = {name for part in parts for name in part.data_vars}
    coords = dict.fromkeys(str(name) for part in parts for name in part.coords)
    differing = [key for own in labels for key in own if _sets_apart(key, [one.get(key) for one in labels])]
    asked_for = [dim] if any(dim in own for own in labels) else []
    names = [
        name for name in dict.fromkeys([*asked_for, *coords, *differing]) if name not in swept | variables
    ]

    columns = {name: _column(name, parts, labels) for name in names}
    rows = [part.drop_vars(names, errors="ignore") for part in parts]
    rows = [row if dim in row.dims else row.expand_dims(dim) for row in rows]
    for name, column in columns.items():
        is_shared = name != dim and dim not in column[0].dims and all(column[0].equals(one) for one in column)
        spanned = list(dict.fromkeys([dim, *(other for one in column for other in one.dims)]))
        # Equal coordinates say different things if they stand on different grids.
        if is_shared and all(_same_grid(parts, other) for other in column[0].dims):
            rows = [row.assign_coords({name: column[0]}) for row in rows]
            continue
        for place, (row, values) in enumerate(zip(rows, column, strict=True)):
            sizes = {other: row.sizes[other] for other in spanned if other in row.dims}
            rows[place] = row.assign_coords({name: values.set_dims(sizes).copy()})

    rows = on_one_grid(rows, apart=dim)
    whole = xr.concat(rows, dim, data_vars="all", coords="minimal", compat="override", join="exact")
    taken = {*map(str, whole.coords)}
    whole.attrs = _shared_attrs([part.attrs for part in parts], taken)
    for name in map(str, whole.data_vars):
        whole.variables[name].attrs = _shared_attrs([one[name].attrs for one in parts if name in one], taken)
    for name in (name for name in taken if rule_for(name) or name in QUANTITIES):
        whole.variables[name].attrs = meaning_of(name) | whole[name].attrs
    return whole


def _sets_apart(name: str, values: Sequence[Any]) -> bool:
    """Whether the parts differ in an attribute that is worth a coordinate."""
    known = [value for value in values if value is not None]
    if _all_equal(values) or any(np.ndim(value) for value in known):
        return False
    is_number = all(np.asarray(value).dtype.kind in "biuf" for value in known)
    return is_number or name in _WORDS or rule_for(name) is not None


def _column(name: str, parts: Sequence[xr.Dataset], labels: Sequence[Mapping[str, Any]]) -> list[xr.Variable]:
    """What each part states under a name, as a coordinate or as an attribute, or else a gap."""
    found = [
        part.variables[name].to_base_variable() if name in part.coords else own.get(name)
        for part, own in zip(parts, labels, strict=True)
    ]
    gap = _gap(next(one for one in found if one is not None))
    return [
        one if isinstance(one, xr.Variable) else xr.Variable((), gap if one is None else one) for one in found
    ]


def _same_grid(parts: Sequence[xr.Dataset], dim: Hashable) -> bool:
    return all(parts[0][dim].variable.equals(part[dim].variable) for part in parts)


def _shared_attrs(attrs: Sequence[Mapping[Any, Any]], taken: set[str]) -> dict[Any, Any]:
    """The attributes that all parts have alike, and that have not become coordinates."""
    return {
        key: value
        for key, value in attrs[0].items()
        if key not in taken and _all_equal([one.get(key) for one in attrs])
    }


def _all_equal(values: Sequence[Any]) -> bool:
    return all(np.array_equal(values[0], value) for value in values)
