"""One named variable on a set of axes. Saved figures and :func:`irs.plot` both draw these."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr

from irs.questions.sweep import describe
from irs.results import ends
from irs.results.labelled import Result, fixed

_BROKEN = {"clt": "dotted", "asymptotic": "dashdot", "printed": "dashdot"}


@dataclass(frozen=True)
class Series:
    """Its values run along the horizontal axis. Any other dimension gives shades of its colour.

    Attributes:
        data: ``value``, with ``low`` and ``high`` if it has an interval.
        label: Its name in the legend, or beside the curve.
        style: A line style of matplotlib, ``"plain"`` for filled markers, or ``"rare"`` for hollow ones.
        colour: A scheme's name, or ``"#rrggbb"``.
        joined: Whether a faint line joins the markers.
        banded: Whether a line shows its interval.
        trials: Those of the plain simulation beside it, which hollow markers continue.
    """

    data: xr.Dataset
    label: str
    style: str
    colour: str
    joined: bool = False
    banded: bool = False
    trials: int = 100

    @classmethod
    def stored(cls, dataset: xr.Dataset, entry: Mapping[str, Any]) -> "Series":
        """From an entry of a saved figure's layout."""
        name, dataset = entry["name"], dataset.sel(entry.get("where", {}))
        parts = {"value": name, "low": f"{name}_low", "high": f"{name}_high"}
        data = xr.Dataset(
            {part: dataset[variable] for part, variable in parts.items() if variable in dataset}
        )
        joined, trials = entry.get("joined", False), dataset.attrs.get("trials", 100)
        return cls(data, entry["label"], entry["style"], entry["colour"], joined, trials=trials)

    @classmethod
    def of(cls, result: Result, variable: str, label: str, colour: str) -> "Series":
        """From what a question of ``irs`` returned, in the style that suits it."""
        values = ends.variable_of(result, variable) if isinstance(result, xr.Dataset) else result
        data = xr.Dataset({"value": values.variable}, {dim: values[dim].variable for dim in values.dims})
        for dim in values.dims:
            data[dim].attrs = describe(str(dim)) | data[dim].attrs
        if interval := ends.checked(values):
            data["low"], data["high"] = interval
        return cls(data, label, style_of(result), colour, banded=True, trials=result.attrs.get("trials", 100))

    @property
    def is_simulated(self) -> bool:
        """Whether it is drawn as markers."""
        return self.style in ("plain", "rare")


def style_of(result: Result) -> str:
    """Markers for a simulation, a solid line for a true value, and a broken one for an approximation."""
    if isinstance(result, xr.Dataset):
        return "rare" if "converged" in result and result.attrs.get("method") != "simulation" else "plain"
    if "trials" in result.attrs:
        return "plain"
    return "solid" if is_true(result) else _BROKEN.get(result.attrs.get("method", ""), "dashed")


def is_true(values: xr.DataArray) -> bool:
    """Whether a result is exact or an estimate with an interval, and no approximation."""
    known = fixed(values)
    return bool(known.get("exact", 1) or "rtol" in known or "trials" in known)
