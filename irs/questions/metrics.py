"""The questions that formulas answer. Each result says which method gave it, and whether that is exact."""

import contextlib
from typing import Any

import xarray as xr

from irs.inputs.errors import NoFormulaError, suggests_names
from irs.inputs.parameters import within
from irs.inputs.values import Array, Swept
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.questions import formulas, tail
from irs.questions.sweep import Point, SchemeGrid
from irs.results.labelled import estimate
from irs.schemes.base import Scheme

PAPER_POWER = PowerModel()


@suggests_names
def outage(
    scheme: Scheme,
    link: Link,
    rho: Swept = 1,
    method: str | None = None,
    rtol: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    max_evaluations: int = 10**7,
    floor: float | None = None,
) -> xr.DataArray:
    """The probability that a block's mean rate is below ``rho`` bit/s/Hz.

    Without ``method`` this is the true outage, and its ``low`` and ``high`` are the ends of a 95 % interval.
    An exact formula gives it where there is one. Otherwise it is estimated, for any scheme on any link, with
    a :class:`PrecisionWarning` where the interval is wider than ``rtol``. :func:`simulate_rare` describes the
    estimators, and the last five arguments.

    Args:
        scheme: The scheme.
        link: The link.
        rho: Target rate in bit/s/Hz.
        method: A formula by name, such as ``"independent"`` for Theorem 1 or ``"clt"`` for Theorem 2.
        rtol: The widest interval, as a share of the estimate. The default is 0.02 for RRC with M >= 3 T,
            and otherwise 0.1.
    """
    options = tail.Options.checked(rtol, seed, workers, executor, max_evaluations, floor)
    sweep = SchemeGrid(scheme, link, rho=rho)
    if method is not None:
        return formulas.evaluate("outage", sweep, method)
    with contextlib.suppress(NoFormulaError):
        return formulas.first_that_holds("outage", sweep, None, "outage")
    arrays, attrs = tail.outages(sweep, options, use_formulas=True)
    return estimate(
        sweep.array("outage", arrays["outage"], attrs), arrays["outage_low"], arrays["outage_high"]
    )


@suggests_names
def rate(scheme: Scheme, link: Link, method: str | None = None) -> xr.DataArray:
    """The mean rate in bit/s/Hz, before any pre-log factor for training.

    Without ``method``, this and the next four questions take an exact formula. Where there is none, as for
    OBF's rate, they raise :class:`NoFormulaError`, which names the approximations. :func:`simulate` gives the
    true rate.
    """
    return formulas.evaluate("rate", SchemeGrid(scheme, link), method)


@suggests_names
def energy_efficiency(
    scheme: Scheme, link: Link, power: PowerModel = PAPER_POWER, method: str | None = None
) -> xr.DataArray:
    """The mean rate net of training, over the mean power consumed. ``method`` picks the rate's formula."""

    def per_watt(rate: Array, point: Point, scheme: Scheme, link: Link) -> Array:
        net, share = scheme.after_training(link, rate)
        elements, pilots = scheme.active_elements(link), scheme.pilot_power(link)
        return net / within(power, point).consumed(link.P_db, elements, pilots, share)

    return formulas.evaluate("rate", SchemeGrid(scheme, link, power), method, "energy_efficiency", per_watt)


@suggests_names
def feedback_bits(scheme: Scheme, link: Link, method: str | None = None) -> xr.DataArray:
    """The mean number of signalling bits in a block (Table I)."""
    return formulas.evaluate("feedback_bits", SchemeGrid(scheme, link), method)


@suggests_names
def diversity_order(scheme: Scheme, link: Link, rho: Swept = 1, method: str | None = None) -> xr.DataArray:
    """The d of outage = G P^-d at high power."""
    return formulas.evaluate("diversity_order", SchemeGrid(scheme, link, rho=rho), method)


@suggests_names
def coding_gain(scheme: Scheme, link: Link, rho: Swept = 1, method: str | None = None) -> xr.DataArray:
    """The G of outage = G P^-d at high power, with P in watts. ``method="printed"`` gives the paper's.

    Raises :class:`NoFormulaError` where no finite G exists.
    """
    return formulas.evaluate("coding_gain", SchemeGrid(scheme, link, rho=rho), method)
