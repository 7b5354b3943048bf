"""Sentences for a chapter's captions that follow from its results, and so are true on any link."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from irs.inputs.errors import NoFormulaError
from irs.model.link import Link
from irs.questions.formulas import first_that_holds
from irs.questions.sweep import SchemeGrid
from irs.report.drawing.plots import FLOOR
from irs.results.derived import power_at
from irs.results.reading import read
from irs.schemes.base import Scheme


def listed(phrases: Sequence[str]) -> str:
    """Phrases joined as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def sentences(*parts: str) -> str:
    """A text from those of the parts that are not empty."""
    return " ".join(filter(None, parts))


def quoted(outage: xr.DataArray | xr.Dataset) -> str:
    """One outage in words: its value, or its interval if that is wide, or a bound if none was seen."""
    value, low, high = (part.item() for part in read(outage).interval)
    if high - low > 0.25 * value:
        return f"between {low:.2g} and {high:.2g}" if value and low else f"less than {high:.2g}"
    return f"about {value:.2g}" if high - low > 0.05 * value else f"{value:.2g}"


def powers_needed(curves: Mapping[str, xr.DataArray], target: float = 1e-3) -> str:
    """A sentence with the power at which each named curve meets the target, if its axis shows that."""
    phrases = []
    for name, curve in curves.items():
        value, low, high = (part.item() for part in read(power_at(curve, target)).interval)
        if np.isfinite([value, low, high]).all():
            power = f"{value:.1f}" if high - low < 0.2 else f"{low:.1f} to {high:.1f}"
            phrases.append(f"{power.replace('-', '−')} dBW with {name}")
    return f"An outage of {target:g} needs {listed(phrases)}." if phrases else ""


def why_not(method: str, scheme: Scheme, link: Link, rho: float) -> str:
    """The reason why a formula for the outage does not hold on this link. It is empty if it does."""
    try:
        first_that_holds("outage", SchemeGrid(scheme, link, rho=rho), method, "outage")
    except NoFormulaError as reason:
        return str(reason)
    return ""


def left_out(methods: Mapping[str, str], scheme: Scheme, link: Link, rho: float) -> str:
    """Sentences on those results that do not hold on this link. ``methods`` gives each one's formula."""
    names: dict[str, list[str]] = {}  # for each reason
    for name, method in methods.items():
        if reason := why_not(method, scheme, link, rho):
            names.setdefault(reason, []).append(name)
    return " ".join(
        f"{listed(some)} {'are' if len(some) > 1 else 'is'} left out: {reason}."
        for reason, some in names.items()
    )


def floor_of(true: xr.DataArray) -> float:
    """The lowest outage that the axes of a true curve should show."""
    return float(true.attrs.get("floor", FLOOR))


def where_it_ends(true: xr.DataArray, name: str = "The true outage") -> str:
    """A sentence on a true curve that is estimated and stops early. Empty for any other."""
    if floor_of(true) <= FLOOR:
        return ""
    return (
        f"{name} is estimated with an error of up to {100 * true.attrs['rtol']:.0f} %, and only down to "
        f"$10^{{{math.log10(floor_of(true)):.0f}}}$."
    )
