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
from irs.results.labelled import (
    ends_of,
    estimate,
    interval_of,
    is_estimate,
    is_vouched,
    labels_of,
    variable_of,
    vouch,
)
from irs.results.records import Result


@suggests_names
def power_at(curve: Result, target: float, variable: str = "outage") -> xr.DataArray:
    """The power in dBW at which an outage curve that you have already crosses the target.

    Its interval allows for that of the curve, and for the curve's bend between two powers, so finer steps
    narrow it. It is ``inf`` if the curve never falls that far, and ``-inf`` if it starts below.

    Args:
        curve: What :func:`outage` or a simulation returned for a list of powers.
        target: The outage to meet.
        variable: The curve to take from a dataset.
    """
    target, outage = single("target", target), _array(curve, variable)
    if not _is_certain(outage):
        raise ParameterError(
            "power_at takes a curve as irs gave it, and this one is without its interval. Of a saved figure, "
            "give the dataset and the name of the variable."
        )
    is_outage = outage.name == "outage" or str(outage.attrs.get("long_name")).startswith("Outage")
    if "P_db" not in outage.dims or not is_outage:
        raise ParameterError(
            "power_at takes an outage curve, such as irs.outage(scheme, irs.Link(10, range(30)))."
        )
    outage = outage.sortby("P_db").transpose(..., "P_db")
    curves, power = interval_of(outage), _bare(outage.isel(P_db=0, drop=True))
    found = np.empty((*power.shape, 3))
    for place in np.ndindex(power.shape):
        found[place] = _crossing(outage.P_db.values, Interval(*(end[place] for end in curves)), target)
    attrs = {"long_name": f"Power for an outage of {target:g}", "units": "dBW", "target": target}
    value, low, high = np.moveaxis(found, -1, 0)
    return estimate(
        power.copy(data=value).rename("power").assign_attrs(labels_of(outage) | attrs, exact=0), low, high
    )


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
    units, others = (labels_of(operand).get("units") for operand in (first, second))
    if units and others and units != others:
        raise ParameterError(f"These results are in different units: {units}, {others}.")
    units = units or others or "1"
    return _combined(Interval.minus, first, second, "difference", "dB" if units == "dBW" else units)


@suggests_names
def ratio(top: Result, bottom: Result, variable: str = "outage") -> xr.DataArray:
    """``top / bottom`` with an interval, for quantities that are not negative.

    The interval joins opposite ends of theirs, so it errs on the wide side, even for results that share a
    seed. An approximation counts as the number that it is. With an array that you computed yourself, the
    outcome has no interval, unless you give that array only the attribute ``exact=1``. Of a dataset,
    the ``variable`` is taken.
    """
    top, bottom = _array(top, variable), _array(bottom, variable)
    if (top < 0).any() or (bottom < 0).any():
        raise ParameterError(
            "ratio takes values that are not negative. For levels in dB, use irs.difference."
        )
    return _combined(Interval.over, top, bottom, "ratio", "1")


def _array(result: object, variable: str) -> xr.DataArray:
    if isinstance(result, xr.Dataset):
        return variable_of(result, variable)
    if not isinstance(result, xr.DataArray):
        raise ParameterError(f"Give a result of irs, and not a {type(result).__name__}.")
    return result


def _is_certain(values: xr.DataArray) -> bool:
    """Whether its error is known: it has an interval, or it is a formula's value."""
    return bool(ends_of(values)) or (is_vouched(values) and not {"trials", "rtol"} & values.attrs.keys())


def _combined(
    join: Callable[[Interval, Interval], Interval],
    first: xr.DataArray,
    second: xr.DataArray,
    name: str,
    units: str,
) -> xr.DataArray:
    """xarray lines the two up by their coordinates."""
    operands = [
        Interval(*(_bare(operand).copy(data=end) for end in ends_of(operand) or [operand.values] * 3))
        for operand in (first, second)
    ]
    outcome, sources = join(*operands), [labels_of(first), labels_of(second)]
    attrs: dict[str, Any] = {"long_name": name.capitalize(), "units": units}
    attrs["exact"] = int(all(source.get("exact") == 1 for source in sources))
    both = sources[1] | sources[0]
    attrs |= {key: both[key] for key in ("trials", "rtol") if key in both}  # they mark an estimate
    values: xr.DataArray = outcome.value.rename(name).assign_attrs(attrs)
    if not (_is_certain(first) and _is_certain(second)):
        return values
    if is_estimate(first) or is_estimate(second):
        return estimate(values, outcome.low, outcome.high)
    return vouch(values)


def _bare(values: xr.DataArray) -> xr.DataArray:
    """A plain array with the same dimensions, and no other label."""
    return xr.DataArray(values.values, {dim: values[dim].variable for dim in values.indexes}, values.dims)
