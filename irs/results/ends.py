"""The ends of a 95 % interval, as a result carries them, and whether they still belong to its values.

An array has them as the coordinates ``low`` and ``high``, and a dataset as the variables ``X_low`` and
``X_high``. xarray copies coordinates to whatever is computed from an array. So each end remembers the
values that it was computed for, and is believed only beside them.
"""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError
from irs.inputs.values import Array

NAMES = ("low", "high")
_LONG_NAMES = {name: f"The {name} end of the 95 % interval" for name in NAMES}
_PAIRS = "irs_pairs"  # kept in a coordinate's encoding, which xarray neither shows nor saves
_A = TypeVar("_A", bound=xr.DataArray)


def named(name: str, interval: Interval) -> dict[str, Any]:
    """An interval as the three variables of a dataset."""
    return {name: interval.value, f"{name}_low": interval.low, f"{name}_high": interval.high}


def interval_of(result: xr.DataArray | xr.Dataset | float, name: str = "outage") -> Interval:
    """The numbers of an array, or of a dataset's variable, with their ends. One without ends is its own."""
    values = variable_of(result, name) if isinstance(result, xr.Dataset) else result
    if not isinstance(values, xr.DataArray):
        return Interval.exactly(values)
    low, high = of(values) or (values.variable, values.variable)
    return Interval(values.values[()], low.values[()], high.values[()])


def variable_of(dataset: xr.Dataset, name: Hashable) -> xr.DataArray:
    """One variable of a dataset, as an array with its interval."""
    if name not in dataset.data_vars:
        raise ParameterError(f"The dataset has no {name}. It has: {', '.join(map(str, dataset.data_vars))}.")
    if name not in stems(dataset):
        return dataset[name]
    return attach(dataset[name], dataset[f"{name}_low"].variable, dataset[f"{name}_high"].variable)


def attach(values: _A, low: xr.Variable, high: xr.Variable) -> _A:
    """The values with these ends."""
    coords = {}
    for name, end in zip(NAMES, (low, high), strict=True):
        attrs = {"long_name": _LONG_NAMES[name], "units": values.attrs.get("units", "1")}
        coords[name] = xr.Variable(end.dims, end.values.copy(), attrs, {_PAIRS: _pairs(values.variable, end)})
    return values.assign_coords(coords)


def of(values: xr.DataArray) -> tuple[xr.Variable, xr.Variable] | None:
    """The two ends of an array's interval. None if it has none, or if they belong to other numbers."""
    coords = values.coords.variables
    if not all(name in coords for name in NAMES):
        return None
    if _PAIRS in coords["low"].encoding and stale(values.variable, coords):  # one from a file has no pairs
        return None
    low, high = (coords[name].set_dims(values.sizes).transpose(*values.dims) for name in NAMES)
    return (low, high) if hold(values.variable, low, high) else None


def checked(values: xr.DataArray) -> tuple[xr.Variable, xr.Variable] | None:
    """Like :func:`of`, with a warning if the array has ends that cannot be used."""
    interval = of(values)
    if interval is None and "low" in values.coords:
        warnings.warn(
            f"The interval of {values.name or 'this array'} belongs to other numbers, and is left out. A "
            "Dataset gives all of its variables the same one: collect results with irs.concat.",
            stacklevel=1,
        )
    return interval


def stale(values: xr.Variable, coords: Mapping[Any, xr.Variable]) -> bool:
    """Whether an end among these coordinates was computed for other values."""
    for end in (coords[name] for name in NAMES if name in coords):
        if _PAIRS in end.encoding:
            if values.dtype.kind != "f" or not np.isin(_pairs(values, end), end.encoding[_PAIRS]).all():
                return True
        elif end.attrs.get("long_name") in _LONG_NAMES.values():  # ours, and it has forgotten its values
            return True
    return False


def hold(values: xr.Variable, low: xr.Variable, high: xr.Variable) -> bool:
    """Whether no value lies outside its ends, apart from rounding."""
    with np.errstate(invalid="ignore"):
        slack = 1e-9 * abs(values)
        return not ((values + slack < low) | (values - slack > high)).any()


def stems(dataset: xr.Dataset) -> list[str]:
    """The variables of a dataset that have both ends."""
    return [str(name) for name in dataset.data_vars if f"{name}_low" in dataset and f"{name}_high" in dataset]


def _pairs(values: xr.Variable, end: xr.Variable) -> Array:
    """Each value with its end, as the two parts of a complex number. Gaps are left out."""
    beside = end.set_dims(values.sizes).transpose(*values.dims)
    table = np.column_stack([np.ravel(values), np.ravel(beside)]).astype(float)
    return np.ravel(table[~np.isnan(table).any(axis=1)].view(complex))
