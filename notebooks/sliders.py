"""Sliders over a saved dataset, as one piece of HTML that needs no server."""

import html
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.values import Array
from irs.report.drawing import palette

SCRIPT = Path(__file__).parent.parent / "book/_static/explorer.js"
WORDS = {
    "M": "Elements, M",
    "rho": "Target rate, ρ",
    "T": "RRC's rotations, T",
    "tau": "OBF's training, τ",
    "N": "Sub-surfaces, N",
    "psi": "ATD's threshold, ψ",
    "P_db": "Power in dBW, P",
}


def to_html(dataset: xr.Dataset, labels: Mapping[str, str], start: Mapping[str, float]) -> str:
    """Outage curves against ``P_db``, with a slider for each dimension in ``start``, and for the power.

    A curve is dashed, and labelled as approximate, unless it is exact or comes with an interval.
    """
    curves, powers = [], dataset.P_db.values.tolist()
    for name, label in labels.items():
        values = dataset[name].transpose(..., "P_db")
        true = values.attrs["exact"] or f"{name}_high" in dataset
        curves.append(
            {
                "label": label if true else f"{label} (approximate)",
                "dash": "" if true else "7 5",
                "width": 5 if values.attrs["scheme"] == "TD" else 2.2,  # ATD can lie exactly on it
                "colour": palette.colour(values.attrs["scheme"]),
                "dims": values.dims[:-1],
                "logs": _logs(values.values),
            }
        )
    sliders = [
        {
            "name": dim,
            "words": WORDS.get(dim, dim),
            "values": dataset[dim].values.tolist(),
            "index": dataset.indexes[dim].get_loc(value),
        }
        for dim, value in {**start, "P_db": start.get("P_db", powers[int(0.45 * len(powers))])}.items()
    ]
    model = {"powers": powers, "curves": curves, "sliders": sliders}
    data = html.escape(json.dumps(model, separators=(",", ":")))
    script = SCRIPT.read_text(encoding="utf-8")
    return f'<div class="irs-explorer" data-model="{data}"></div><script>{script}</script>'


def _logs(outages: Array) -> list[Any] | None:
    """Nested lists, with None in place of a curve that does not exist."""
    if outages.ndim > 1:
        return list(map(_logs, outages))
    return None if np.isnan(outages).any() else list(np.log10(outages.clip(1e-99)).round(3).tolist())
