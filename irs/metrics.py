"""The questions that a formula answers. Each result says which method gave it, and whether that is exact."""

import inspect
from collections.abc import Callable
from typing import Any

import xarray as xr

from irs.model.link import Link
from irs.model.power import PowerModel
from irs.model.values import Array, Swept, require_known, suggests_names
from irs.schemes.base import METHODS, Formula, NoFormulaError, Scheme
from irs.sweep import Point, Sweep

PAPER_POWER = PowerModel()


@suggests_names
def outage(scheme: Scheme, link: Link, rho: Swept = 1, method: str | None = None) -> xr.DataArray:
    """The probability that a block's mean rate is below ``rho`` bit/s/Hz.

    ``method=None`` takes the most accurate formula that covers the whole sweep. For RRC with T > 1 that is
    Theorem 1, which is optimistic in the tail: check ``attrs["exact"]``, or use :func:`simulate_rare`.
    """
    return _answer("outage", Sweep(scheme, link, rho=rho), method)


@suggests_names
def rate(scheme: Scheme, link: Link, method: str | None = None) -> xr.DataArray:
    """The mean rate in bit/s/Hz, before any pre-log factor for training."""
    return _answer("rate", Sweep(scheme, link), method)


@suggests_names
def energy_efficiency(
    scheme: Scheme, link: Link, power: PowerModel = PAPER_POWER, method: str | None = None
) -> xr.DataArray:
    """The mean rate net of training, over the mean power consumed. ``method`` picks the rate's formula."""

    def per_watt(rate: Array, point: Point, scheme: Scheme, link: Link) -> Array:
        net, share = scheme.after_training(link, rate)
        elements, pilots = scheme.active_elements(link), scheme.pilot_power(link)
        return net / power.at(point).consumed(link.P_db, elements, pilots, share)

    return _answer("rate", Sweep(scheme, link, power), method, "energy_efficiency", per_watt)


@suggests_names
def feedback_bits(scheme: Scheme, link: Link, method: str | None = None) -> xr.DataArray:
    """The mean number of signalling bits in a block (Table I)."""
    return _answer("feedback_bits", Sweep(scheme, link), method)


@suggests_names
def diversity_order(scheme: Scheme, link: Link, rho: Swept = 1, method: str | None = None) -> xr.DataArray:
    """The d of outage = G P^-d at high power."""
    return _answer("diversity_order", Sweep(scheme, link, rho=rho), method)


@suggests_names
def coding_gain(scheme: Scheme, link: Link, rho: Swept = 1, method: str | None = None) -> xr.DataArray:
    """The G of outage = G P^-d at high power, with P in watts. ``method="printed"`` gives the paper's.

    Raises :class:`NoFormulaError` where no finite G exists.
    """
    return _answer("coding_gain", Sweep(scheme, link, rho=rho), method)


def _answer(
    quantity: str,
    sweep: Sweep,
    method: str | None,
    name: str | None = None,
    convert: Callable[[Array, Point, Scheme, Link], Array] | None = None,
) -> xr.DataArray:
    if method is not None:
        require_known([str(method)], METHODS, name or quantity, kind="method")
    sweep.check()
    formulas = sweep.scheme.formulas(quantity)
    # The printed formulas hold known slips, so they are never a fallback.
    wanted = [key for key in formulas if key == method or (method is None and key != "printed")]
    reason = f"its methods are {', '.join(formulas)}" if formulas else "none is known"
    for formula in (formulas[key] for key in wanted):
        arrays: dict[str, Array] = {}
        try:
            for point, scheme, link in sweep.cases("P_db"):
                values = _evaluate(
                    formula, scheme, link, [sweep.get("rho", point)] if "rho" in sweep.values else []
                )
                sweep.store(
                    arrays, quantity, point, convert(values, point, scheme, link) if convert else values
                )
        except NoFormulaError as error:
            reason = str(error)
            continue
        source = (inspect.getdoc(formula.function) or "").partition("\n")[0]
        attrs = {"method": formula.method, "exact": int(formula.exact), "source": source}
        return sweep.array(name or quantity, arrays[quantity], attrs)
    asked = "formula" if method is None else f"{method!r} formula"
    raise NoFormulaError(
        f"{type(sweep.scheme).__name__} has no {asked} for the {(name or quantity).replace('_', ' ')} here: "
        f"{reason}. Use irs.simulate, or irs.simulate_rare for small outages."
    )


def _evaluate(formula: Formula, scheme: Scheme, link: Link, arguments: list[float]) -> Any:
    if link.departures() and not formula.any_channel:
        raise NoFormulaError(
            "the formulas assume independent Rayleigh fading, no direct path and continuous phases, and "
            f"this link has {' and '.join(link.departures())}"
        )
    return formula.function(scheme, link, *arguments)
