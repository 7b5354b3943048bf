"""What a quantity says of where it came from: its scheme and parameters, its method, and its model."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.rules import RULES
from irs.model.power import PowerModel
from irs.results.labelled import stated
from irs.results.reading import PARAMETERS_IN_WORDS, Quantity

PAID, PAPER, EXTENDED = "paid", "paper", "extended"
"""The models: with pilots and feedback paid for, the paper's, and the paper's on another link."""
_BOOKKEEPING = {"trials", "seed", "rtol", "floor", "max_evaluations", "tolerance_db", "exact"}
_OF_SOME_QUESTIONS = {"rho", *(field.name for field in fields(PowerModel))}
"""A simulation states these parameters, while a formula that does not depend on them does not."""
_BROKEN = {"clt": "dotted", "asymptotic": "dashdot", "printed": "dashdot"}
_DEPARTURES = ("direct_db", "phase_bits", "states", "channels_file")


@dataclass(frozen=True)
class Setting:
    """A scheme and the values of its parameters. The list is complete if a question of irs gave it."""

    scheme: str
    parameters: Mapping[str, Any]
    is_complete: bool

    def differences(self, other: "Setting") -> list[str]:
        """The names of this setting's parameters that the other one contradicts."""
        theirs = other.parameters
        return [
            name
            for name, value in self.parameters.items()
            if (
                theirs[name] != value
                if name in theirs
                else other.is_complete and name not in _OF_SOME_QUESTIONS
            )
        ]

    def matches(self, other: "Setting") -> bool:
        """Whether the two can describe the same scheme on the same link."""
        return self.scheme == other.scheme and not self.differences(other) and not other.differences(self)


def setting_of(quantity: Quantity, x: str | None = None) -> Setting:
    """The setting of a curve against ``x``. Any number counts, as a reader's scheme has its own."""
    known = quantity.known
    parameters = {
        name: value
        for name, value in known.items()
        if (isinstance(value, Real) or name in RULES or name in PARAMETERS_IN_WORDS)
        and name not in (*_BOOKKEEPING, x)
    }
    return Setting(str(known.get("scheme", "")), parameters, is_complete="method" in known)


def style_of(quantity: Quantity) -> str | None:
    """``"plain"`` for a simulation, ``"solid"`` for a true value, and other dashes for an approximation.

    It is None if the quantity does not say which it is.
    """
    trials, rtol, exact = (
        stated(quantity.values, name).astype(float) for name in ("trials", "rtol", "exact")
    )
    method = quantity.known.get("method", "")
    if not np.isnan(trials).all():
        return "plain"
    if np.isnan(exact).all():
        return None
    is_true = (exact == 1) | ~np.isnan(rtol) | np.isnan(exact)
    return "solid" if is_true.all() or method == "exact" else _BROKEN.get(method, "dashed")


def is_rare(table: xr.Dataset, quantity: Quantity) -> bool:
    """Whether a table's quantity comes from a rare-event estimator. A joined table may hold others too."""
    known = quantity.known
    is_estimated = not np.isnan(stated(quantity.values, "rtol")).all() and known.get("method") != "simulation"
    return "converged" in table and is_estimated and style_of(quantity) != "plain"


def model_of(labelled: xr.DataArray | xr.Dataset) -> str | None:
    """The model in which an array or a table says that it was computed. None if it does not say."""

    def values(name: str) -> set[Any]:
        found = np.ravel(labelled[name].values if name in labelled.coords else labelled.attrs.get(name, ""))
        return {value for value in found.tolist() if value == value and value != ""}

    if PAID in values("model"):
        return PAID
    if not (fadings := values("fading") | values("fading_h") | values("fading_g")):
        return None
    return EXTENDED if fadings != {"Rayleigh"} or any(map(values, _DEPARTURES)) else PAPER
