"""``irs.report.measure`` of releases 1.0.0 and 1.1.0. Each quantity is a dataset with its 95 % interval."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

import irs
from irs.results.ends import interval_of

ENDS = ("", "_low", "_high")


def _labelled(name: str, ends: Sequence[xr.DataArray], meaning: str, units: str = "1") -> xr.Dataset:
    notes = ("", ", low end of the 95 % interval", ", high end of the 95 % interval")
    return xr.Dataset(
        {
            name + end: values.drop_attrs(deep=False).assign_attrs(long_name=meaning + note, units=units)
            for end, note, values in zip(ENDS, notes, ends, strict=True)
        }
    )


def correlation(M: Sequence[int], trials: int, seed: int) -> xr.Dataset:
    """``zeta``, the sample correlation of the two gains of an RRC block. The interval is a jackknife's."""
    return irs.simulate_correlation(list(M), trials, seed)


def ratio(result: xr.Dataset, exact: xr.DataArray, meaning: str, variable: str = "outage") -> xr.Dataset:
    """``ratio``: a simulated variable over a formula."""
    return _labelled("ratio", [result[variable + end] / exact for end in ENDS], meaning)


def power_at(result: xr.Dataset, target: float) -> xr.Dataset:
    """``power``: where a simulated outage curve crosses the target, in dBW. Infinite if it does not."""
    power = irs.power_at(result, target)
    parts = [xr.DataArray(end, power.indexes, power.dims) for end in interval_of(power)]
    return _labelled("power", parts, f"Power for an outage of {target:g}", "dBW")


def excess(result: xr.Dataset, base: xr.Dataset) -> xr.Dataset:
    """``excess``: one ``power`` less another. Joining opposite ends errs on the wide side."""
    pairs = ("", ""), ("_low", "_high"), ("_high", "_low")
    ends = [result["power" + one] - base["power" + other] for one, other in pairs]
    return _labelled("excess", ends, "Extra power", "dB")


def slope(scheme: irs.Scheme, M: int, rtol: float, **options: Any) -> xr.Dataset:
    """``slope``: decades of outage per decade of power, from an outage of about 1e-4 to about 1e-8.

    Over four decades, outages good to twice ``rtol`` are enough. The interval joins the opposite ends of
    theirs, so it errs on the wide side.
    """
    link = irs.Link(M=M, P_db=np.arange(-40, 131, 2))
    true = irs.outage(scheme, link, rtol=min(2 * rtol, 1), floor=1e-8, **options)
    result = xr.Dataset(
        {"outage" + end: v.variable for end, v in zip(ENDS, (true, true.low, true.high), strict=True)},
        {"P_db": true.P_db.values},
    )
    result = result.isel(P_db=(result.outage > 0).values)
    first, last = (
        result.isel(P_db=int(np.abs(np.log10(result.outage.values) - p).argmin())) for p in (-4, -8)
    )
    decades = (last.P_db.item() - first.P_db.item()) / 10
    ends = [
        xr.DataArray(math.log10(first["outage" + one] / last["outage" + other]) / decades)
        for one, other in (("", ""), ("_low", "_high"), ("_high", "_low"))
    ]
    return _labelled("slope", ends, "Measured diversity slope")


def stack(results: dict[Any, Any], dim: str) -> Any:
    """Join datasets or arrays along a new dimension, whose values are the keys."""
    coord = xr.DataArray(list(results), dims=dim, name=dim)
    return xr.concat(list(results.values()), coord, join="exact", combine_attrs="drop_conflicts")
