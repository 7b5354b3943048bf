"""A scheme's formulas over a whole sweep: the one that was asked for, or else the exact one."""

import contextlib
import inspect
from collections.abc import Callable

import xarray as xr

from irs.inputs.errors import NoFormulaError, require_known
from irs.inputs.values import Array
from irs.model.link import Link
from irs.questions.sweep import Point, SchemeGrid
from irs.schemes.base import METHODS, Formula, Scheme

Conversion = Callable[[Array, Point, Scheme, Link], Array]
WITHOUT_A_FORMULA = {
    "outage": "Leave out method for the true outage, or use irs.simulate",
    "rate": "Use irs.simulate",
    "feedback_bits": "Use irs.simulate, which counts the feedback where it varies",
    "diversity_order": "Read it off irs.outage at high powers",
    "coding_gain": "Read it off irs.outage at high powers",
}
"""The way out for each quantity, where no formula holds."""


def evaluate(
    quantity: str,
    sweep: SchemeGrid,
    method: str | None,
    name: str | None = None,
    convert: Conversion | None = None,
) -> xr.DataArray:
    """The quantity at every point. ``convert`` may turn it into another, which is then called ``name``."""
    name, formulas = name or quantity, sweep.scheme.formulas(quantity)
    if method is not None:
        require_known([str(method)], dict.fromkeys([*METHODS, *formulas]), name, kind="method")
    try:
        return first_that_holds(quantity, sweep, method, name, convert)
    except NoFormulaError as error:
        reason = str(error)
    others = []
    for other in (formula for formula in formulas.values() if formula.method != method):
        with contextlib.suppress(NoFormulaError):  # only a formula that works on this sweep is worth naming
            _values(other, sweep, convert)
            others.append(f"method={other.method!r}")
    asked = "exact" if method is None else repr(method)
    message = (
        f"{type(sweep.scheme).__name__} has no {asked} formula for the {name.replace('_', ' ')} here: "
        f"{reason}. {WITHOUT_A_FORMULA[quantity]}."
    )
    if others:
        message += f" Or name another formula: {' or '.join(others)}."
    raise NoFormulaError(message)


def first_that_holds(
    quantity: str, sweep: SchemeGrid, method: str | None, name: str, convert: Conversion | None = None
) -> xr.DataArray:
    """The values of the named formula, or else of the first exact one that holds on the whole sweep."""
    sweep.check()
    reason = "none is known"
    for formula in sweep.scheme.formulas(quantity).values():
        if formula.method == method or (method is None and formula.exact):
            try:
                values = _values(formula, sweep, convert)
            except NoFormulaError as error:
                reason = str(error)
                continue
            source = (inspect.getdoc(formula.function) or "").partition("\n")[0]
            attrs = {"method": formula.method, "exact": int(formula.exact), "source": source}
            return sweep.array(name, values, attrs)
    raise NoFormulaError(reason)


def _values(formula: Formula, sweep: SchemeGrid, convert: Conversion | None) -> Array:
    """One formula at every point of the sweep."""
    arrays: dict[str, Array] = {}
    for point, scheme, link in sweep.cases("P_db"):
        values = formula(scheme, link, *([sweep.get("rho", point)] if "rho" in sweep.values else []))
        if convert:
            values = convert(values, point, scheme, link)
        sweep.store(arrays, point, {"values": values})
    return arrays["values"]
