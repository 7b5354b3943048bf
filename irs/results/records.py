"""A record is a copy of a variable's values, with their ends. This follows records through a selection."""

from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from irs.estimators.intervals import Interval

Result: TypeAlias = xr.DataArray | xr.Dataset
Records: TypeAlias = dict[Hashable, Interval]
"""One for each variable. Its ends are None unless it is an estimate."""

ARRAY = ""  # the key of an array's one record


def numeric_variables(result: Result) -> dict[Hashable, xr.Variable]:
    """Each under the key of its record."""
    if isinstance(result, xr.DataArray):
        found: dict[Hashable, xr.Variable] = {ARRAY: result.variable}
    else:
        found = {name: result.variables[name] for name in result.data_vars}
    return {key: variable for key, variable in found.items() if variable.dtype.kind in "biufc"}


def are_equal(recorded: Any, values: Any) -> bool:
    """Whether the values are still the recorded ones."""
    return values.dtype.kind in "biuf" and np.array_equal(recorded, values, equal_nan=True)


def followed(
    records: Records, twin: Result, step: Callable[[Any], Any], outcome: Result
) -> tuple[Records, list[Hashable]]:
    """The records of the outcome of a step that moves values, and the variables that got other numbers too.

    ``twin`` is a spare copy of what took the step. Each of its values gets its place in the records as an
    imaginary part. It then takes the same step, which shows where each value went.
    """
    before = numeric_variables(twin)
    keys = [key for key in before if key in records and are_equal(records[key].value, before[key].values)]
    if not keys:
        return {}, []
    starts = np.cumsum([1, *(records[key].value.size for key in keys)])
    for key, start in zip(keys, starts, strict=False):
        tagged = records[key].value.astype(complex)
        tagged.imag = start + np.arange(tagged.size).reshape(tagged.shape)
        before[key].data = tagged
    after = numeric_variables(step(twin))
    found: Records = {}
    changed = []
    for key, variable in numeric_variables(outcome).items():
        if key in after and after[key].shape == variable.shape and after[key].dtype.kind == "c":
            places = np.nan_to_num(after[key].values.imag).astype(int)
            source = np.clip(starts.searchsorted(places.max(initial=0), "right") - 1, 0, len(keys) - 1)
            if record := _taken(records[keys[source]], places - starts[source], variable.values):
                found[key] = record
            else:
                changed.append(key)
    return found, changed


def _taken(record: Interval, places: Any, values: Any) -> Interval | None:
    """The record at these places, unless the values are others. A gap has no place, and no ends."""

    def take(part: Any) -> Any:
        return np.append(part, np.nan)[np.where((places >= 0) & (places < np.size(part)), places, -1)]

    if not are_equal(moved := np.asarray(take(record.value)), values):
        return None
    if record.low is record.high:
        return Interval(moved, None, None)
    return Interval(moved, np.asarray(take(record.low)), np.asarray(take(record.high)))
