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
from irs.results.labelled import estimate, vouch
from irs.results.meanings import subject_of
from irs.results.reading import (
    MARKS_OF_AN_ESTIMATE,
    OUTAGE,
    Quantity,
    as_table,
    read,
    require_probabilities,
    value_names,
)
from irs.results.records import Result

WIDEST_STEP_DB = 4
"""Over longer steps a curve can bend twice, as ATD's does with a threshold just below the target rate."""


@suggests_names
def power_at(curve: Result, target: float, variable: str | None = None) -> xr.DataArray:
    """The power in dBW at which an outage curve that you have already crosses the target.

    Its interval allows for that of the curve, and for the curve's bend between two powers, so finer steps
    narrow it. A curve of your own gives no interval, unless it has ends or the attribute ``exact=1``.

    The power is ``inf`` if the curve never falls that far, and ``-inf`` if it starts below. It is NaN if the
    curve cannot show the target, as when a simulation had too few trials to count so rare an outage.

    Args:
        curve: What :func:`outage` or a simulation returned for a list of powers, or your own array.
        target: The outage to meet.
        variable: The curve to take from a dataset. The default is ``outage``, or else its only variable.
    """
    target, outage = single("target", target), read(curve, variable)
    is_outage = subject_of(outage) in (None, OUTAGE) and outage.known.get("units", "1") == "1"
    if "P_db" not in outage.values.indexes or not is_outage:
        raise ParameterError(
            "power_at takes an outage curve over the coordinate P_db, such as "
            "irs.outage(scheme, irs.Link(10, range(30)))."
        )
    require_probabilities(outage, "Give probabilities. Cut a bound of your own off with .clip(max=1).")
    outage = outage.isel({"P_db": np.argsort(outage.values.P_db.values)})
    curves = [np.moveaxis(part, outage.values.get_axis_num("P_db"), -1) for part in outage.interval]
    power = outage.values.isel(P_db=0, drop=True)
    found = np.empty((*power.shape, 3))
    for place in np.ndindex(power.shape):
        found[place] = _crossing(
            outage.values.P_db.values, Interval(*(part[place] for part in curves)), target
        )
    value, low, high = np.moveaxis(found, -1, 0)
    labels = {"long_name": f"Power for an outage of {target:g}", "units": "dBW", "target": target}
    power = power.copy(data=value).rename("power").drop_vars("exact", errors="ignore").assign_attrs(labels)
    if not outage.has_interval:
        power.attrs.pop("exact", None)
        return vouch(power)
    return estimate(power.assign_attrs(exact=0), low, high)


def _crossing(powers: Array, outages: Interval, target: float) -> Interval:
    """Where one curve crosses the target. Its ends are NaN if those of the curve are unknown."""
    exists = ~np.isnan(outages.value)  # a joined curve lacks the powers of the others
    powers, (value, low, high) = powers[exists], (part[exists] for part in outages)
    if not len(powers):
        return Interval.exactly(math.nan)
    has_ends = not np.isnan([low, high]).any()
    straight = roots.crossing(powers, Interval(value, low, high), target)
    first = int(np.argmax(value <= target))
    # An outage of 0 says only that none was seen. It meets the target if its upper end does.
    is_unseen = value[first] == 0 and not (has_ends and straight.high < math.inf)
    power = math.nan if is_unseen else straight.value
    if not has_ends:
        return Interval(power, math.nan, math.nan)
    return Interval(
        power,
        _possible_crossings(powers, low, high, target, straight.low).min(),
        _possible_crossings(powers, high, high, target, straight.high).max(),
    )


def _possible_crossings(powers: Array, curve: Array, bound: Array, target: float, straight: float) -> Array:
    """Powers that enclose the true crossing of a curve, where its straight piece crosses at ``straight``.

    The log of the curve may bend either way, and may change that way once within three pieces. It then lies
    between the lowest and the highest of three lines: its straight piece, and the extensions of the two
    neighbouring pieces. Without both neighbours, or with wide steps, it can cross anywhere between the two
    powers. ``bound`` is an upper bound on the curve, which stands in where the curve has fallen to 0.
    """
    if not math.isfinite(straight):
        return np.array([straight])
    after = int(np.argmax(curve <= target))
    between = powers[after - 1 : after + 1]
    if not 2 <= after < len(powers) - 1 or curve[after] == 0:
        return between
    near = slice(after - 2, after + 2)
    with np.errstate(divide="ignore"):
        logs = np.log(np.where(curve > 0, curve, bound)[near] / target)
    falls = (-np.diff(logs) / np.diff(powers[near]))[[0, 2]]  # of the two neighbours, for each dB
    if np.diff(powers[near]).max() > WIDEST_STEP_DB or not np.all((falls > 0) & (falls < math.inf)):
        return between
    return np.append(np.clip(between + logs[1:3] / falls, *between), straight)


@suggests_names
def difference(first: Result, second: Result, variable: str | None = None) -> xr.DataArray:
    """``first - second`` with an interval, which plain subtraction would drop.

    It treats its operands as :func:`ratio` does, except that the default variable of a dataset is ``power``.
    """
    operands = _operands(first, second, variable, "power")
    units, others = (operand.known.get("units") for operand in operands)
    if units and others and units != others:
        raise ParameterError(f"These results are in different units: {units}, {others}.")
    units = units or others or "1"
    return _combined(Interval.minus, operands, "difference", "dB" if units in ("dBW", "dBm") else units)


@suggests_names
def ratio(top: Result, bottom: Result, variable: str | None = None) -> xr.DataArray:
    """``top / bottom`` with an interval, for quantities that are not negative.

    The interval joins opposite ends of theirs, so it errs on the wide side, even for results that share a
    seed. An approximation counts as the number that it is. With an array that you computed yourself, the
    outcome has no interval, unless that array has ends or the attribute ``exact=1``. Of a dataset, the
    ``variable`` is taken: by default the quantity of the other operand, or else ``outage``.
    """
    operands = _operands(top, bottom, variable, "outage")
    if any((operand.values < 0).any() for operand in operands):
        raise ParameterError(
            "ratio takes values that are not negative. For levels in dB, use irs.difference."
        )
    return _combined(Interval.over, operands, "ratio", "1")


def _operands(first: Result, second: Result, variable: str | None, usual: str) -> list[Quantity]:
    """The two quantities. Beside a single quantity, a dataset gives its variable of the same name."""
    names = [value_names(as_table(operand)) for operand in (first, second)]
    shared = [name for name in names[0] if name in names[1]]
    return [read(operand, variable, shared[0] if len(shared) == 1 else usual) for operand in (first, second)]


def _combined(
    join: Callable[[Interval, Interval], Interval], operands: list[Quantity], name: str, units: str
) -> xr.DataArray:
    """The outcome of two operands, which xarray lines up by their coordinates."""
    outcome = join(*(Interval(*(_like(one.values, part) for part in one.interval)) for one in operands))
    attrs: dict[str, Any] = {"long_name": name.capitalize(), "units": units}
    values: xr.DataArray = outcome.value.rename(name)
    if not all(operand.has_interval for operand in operands):
        return vouch(values.assign_attrs(attrs))
    attrs["exact"] = int(all(operand.known.get("exact") == 1 for operand in operands))
    both = operands[1].known | operands[0].known
    values = values.assign_attrs(attrs | {key: both[key] for key in MARKS_OF_AN_ESTIMATE if key in both})
    is_formula = all(
        one.ends is None and not (np.isnan(one.interval.low) & one.values.notnull()).any() for one in operands
    )
    return vouch(values) if is_formula else estimate(values, outcome.low, outcome.high)


def _like(values: xr.DataArray, numbers: Array) -> xr.DataArray:
    """These numbers with the dimensions of an array, and with no other label."""
    return xr.DataArray(numbers, {dim: values[dim].variable for dim in values.indexes}, values.dims)
