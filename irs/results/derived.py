"""Quantities that follow from results, with the intervals that follow from theirs."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators import roots
from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError, suggests_names
from irs.inputs.values import Array, single
from irs.results import ends
from irs.results.labelled import Result, labelled, on_one_grid


@suggests_names
def power_at(curve: Result, target: float) -> xr.DataArray:
    """The power in dBW at which an outage curve that you have already crosses the target.

    Its interval allows for that of the curve, and for the curve's bend between two powers, so finer steps
    narrow it. It is ``inf`` if the curve never falls that far, and ``-inf`` if it starts below.

    Args:
        curve: What :func:`outage` or a simulation returned for a list of powers.
        target: The outage to meet.
    """
    target, outage = single("target", target), _array(curve, "outage")
    if "P_db" not in outage.dims or outage.name != "outage":
        raise ParameterError(
            "power_at takes an outage curve, such as irs.outage(scheme, irs.Link(10, range(30)))."
        )
    outage = outage.sortby("P_db").transpose(..., "P_db")
    curves, power = ends.interval_of(outage), _bare(outage.isel(P_db=0, drop=True))
    found = np.empty((*power.shape, 3))
    for place in np.ndindex(power.shape):
        found[place] = _crossing(outage.P_db.values, Interval(*(end[place] for end in curves)), target)
    attrs = {"long_name": f"Power for an outage of {target:g}", "units": "dBW", "target": target}
    attrs = outage.attrs | attrs | {"exact": 0}
    return _labelled(power, Interval(*np.moveaxis(found, -1, 0)), "power", attrs, True)


def _crossing(powers: Array, outages: Interval, target: float) -> Interval:
    value, low, high = roots.crossing(powers, outages, target)
    return Interval(
        value, _bent(powers, outages.low, target, low).min(), _bent(powers, outages.high, target, high).max()
    )


def _bent(powers: Array, curve: Array, target: float, straight: float) -> Array:
    """The powers between which a smooth curve can cross, where a straight piece crosses at ``straight``.

    A curve that bends one way lies between that piece and the extensions of its two neighbours.
    """
    if not math.isfinite(straight):
        return np.array([straight])
    i = int(np.argmax(curve <= target))
    with np.errstate(divide="ignore", invalid="ignore"):
        logs = np.log(curve)
        slopes = np.diff(logs) / np.diff(powers)
        sides = [(start, piece) for start, piece in ((i - 1, i - 2), (i, i)) if 0 <= piece < len(slopes)]
        extended = np.array([powers[s] + (logs[s] - math.log(target)) / abs(slopes[p]) for s, p in sides])
    shifts = extended[~np.isnan(extended)].clip(powers[i - 1], powers[i]) - straight
    if not len(shifts):
        return powers[i - 1 : i + 1]
    if shifts.prod() >= 0:  # it bends one way, so the nearer extension bounds it
        shifts = shifts[[abs(shifts).argmin()]]
    return np.asarray(straight + np.append(shifts, 0))


@suggests_names
def difference(first: Result, second: Result, variable: str = "power") -> xr.DataArray:
    """``first - second`` with an interval, which plain subtraction would drop. See :func:`ratio`."""
    first, second = _array(first, variable), _array(second, variable)
    units = first.attrs.get("units", "1")
    if units != second.attrs.get("units", "1"):
        raise ParameterError(
            f"These results are in different units: {units}, {second.attrs.get('units', '1')}."
        )
    return _combined(Interval.minus, first, second, "difference", "dB" if units == "dBW" else units)


@suggests_names
def ratio(top: Result, bottom: Result, variable: str = "outage") -> xr.DataArray:
    """``top / bottom`` with an interval, for quantities that are not negative.

    The interval joins opposite ends of theirs, so it errs on the wide side, even for results that share a
    seed. An array without an interval counts as exact. Of a dataset, the ``variable`` is taken.
    """
    top, bottom = _array(top, variable), _array(bottom, variable)
    if (top < 0).any() or (bottom < 0).any():
        raise ParameterError(
            "ratio takes values that are not negative. For levels in dB, use irs.difference."
        )
    return _combined(Interval.over, top, bottom, "ratio", "1")


def _array(result: object, variable: str) -> xr.DataArray:
    if isinstance(result, xr.Dataset):
        return ends.variable_of(result, variable)
    if not isinstance(result, xr.DataArray):
        raise ParameterError(f"Give a result of irs, and not a {type(result).__name__}.")
    if ends.of(result) is None and {"trials", "rtol"} & result.attrs.keys():
        raise ParameterError(
            f"This {result.name} is an estimate without its interval. Give the whole result."
        )
    return result


def _combined(
    join: Callable[[Interval, Interval], Interval],
    first: xr.DataArray,
    second: xr.DataArray,
    name: str,
    units: str,
) -> xr.DataArray:
    """xarray lines the two up by their coordinates."""
    operands = [
        Interval(*(_bare(operand).copy(data=end) for end in ends.interval_of(operand)))
        for operand in on_one_grid([first, second])
    ]
    outcome = join(*operands)
    attrs: dict[str, Any] = {"long_name": name.capitalize(), "units": units}
    attrs["exact"] = int(first.attrs.get("exact") == second.attrs.get("exact") == 1)
    for key in ("trials", "rtol"):  # by which a plot knows an estimate
        if key in first.attrs or key in second.attrs:
            attrs[key] = first.attrs.get(key, second.attrs.get(key))
    return _labelled(outcome.value, outcome, name, attrs, bool(ends.of(first) or ends.of(second)))


def _bare(values: xr.DataArray) -> xr.DataArray:
    """A plain array with the same dimensions, and no other label."""
    return xr.DataArray(values.values, {dim: values[dim].variable for dim in values.indexes}, values.dims)


def _labelled(
    grid: xr.DataArray, interval: Interval, name: str, attrs: dict[Any, Any], has_ends: bool
) -> xr.DataArray:
    """It has an interval only if one of its sources has. One of no width would pass for exactness."""
    values = labelled(xr.DataArray(np.asarray(interval.value), grid.coords, grid.dims, name, attrs))
    if not has_ends:
        return values
    low, high = (xr.Variable(grid.dims, np.asarray(end)) for end in (interval.low, interval.high))
    return ends.attach(values, low, high)
