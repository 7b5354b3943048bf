"""A scheme's formulas over a whole sweep: the one that was asked for, or else the exact one."""

import inspect
from collections.abc import Callable

import xarray as xr

from irs.inputs.errors import require_known
from irs.inputs.values import Array
from irs.model.link import Link
from irs.questions.sweep import Point, SchemeGrid
from irs.schemes.base import METHODS, NoFormulaError, Scheme


def evaluate(
    quantity: str,
    sweep: SchemeGrid,
    method: str | None,
    name: str | None = None,
    convert: Callable[[Array, Point, Scheme, Link], Array] | None = None,
) -> xr.DataArray:
    """The quantity at every point. ``convert`` may turn it into another, which is then called ``name``."""
    if method is not None:
        require_known([str(method)], METHODS, name or quantity, kind="method")
    sweep.check()
    formulas, words = sweep.scheme.formulas(quantity), (name or quantity).replace("_", " ")
    wanted = [key for key in formulas if key == method or (method is None and formulas[key].exact)]
    reason = "none is known"
    for formula in (formulas[key] for key in wanted):
        arrays: dict[str, Array] = {}
        try:
            for point, scheme, link in sweep.cases("P_db"):
                values = formula(scheme, link, *([sweep.get("rho", point)] if "rho" in sweep.values else []))
                if convert:
                    values = convert(values, point, scheme, link)
                sweep.store(arrays, point, {quantity: values})
        except NoFormulaError as error:
            reason = str(error)
            continue
        source = (inspect.getdoc(formula.function) or "").partition("\n")[0]
        attrs = {"method": formula.method, "exact": int(formula.exact), "source": source}
        return sweep.array(name or quantity, arrays[quantity], attrs)
    asked = "exact" if method is None else repr(method)
    others = " or ".join(f"method={key!r}" for key in formulas if key not in wanted)
    raise NoFormulaError(
        f"{type(sweep.scheme).__name__} has no {asked} formula for the {words} here: {reason}. Use "
        "irs.simulate, or irs.simulate_rare for small outages."
        + (f" Or name another formula: {others}." if others else "")
    )
