"""How far a saved figure's lines are from their formulas, half way between their points."""

import dataclasses
import json

import numpy as np

import irs
from irs.results.meanings import QUANTITIES

FUNCTIONS = {
    QUANTITIES[name][0]: getattr(irs, name)
    for name in ("outage", "rate", "energy_efficiency", "feedback_bits")
}
CONTINUOUS = ("P_db", "psi", "rho", "error_variance")


def misses(dataset):
    """For each line from a formula, its largest distance from the truth, as a share of the axes."""
    found = {}
    for panel in json.loads(dataset.attrs["layout"]):
        if panel["kind"] != "curves" or panel["x"] not in CONTINUOUS:
            continue
        for values in (dataset[entry["name"]] for entry in panel["series"]):
            is_formula = "trials" not in values.attrs and "rtol" not in values.attrs
            if is_formula and panel["x"] in values.dims and values.attrs["long_name"] in FUNCTIONS:
                found[f"{dataset.attrs['name']}.{values.name}"] = miss(values.sortby(panel["x"]), panel)
    return found


def miss(values, panel):
    x = values[panel["x"]].values
    fine = np.interp(np.arange(8 * len(x) - 7) / 8, np.arange(len(x)), x)
    true = again(values, {panel["x"]: fine}).transpose(*values.dims)
    np.testing.assert_allclose(true.sel({panel["x"]: x}, method="nearest"), values, rtol=1e-4, atol=1e-12)
    ours, true = (one.transpose(..., panel["x"]).values for one in (values, true))
    if panel["log"]:
        ours, true = (np.log10(one.clip(panel["floor"] or 1e-10)) for one in (ours, true))
    height, largest = np.nanmax(ours) - np.nanmin(ours), 0
    for line, curve in zip(ours.reshape(-1, len(x)), true.reshape(-1, len(fine)), strict=True):
        dense = np.interp(np.arange(64 * len(x) - 63) / 64, np.arange(len(x)), x)
        across = (fine[:, None] - dense) / np.ptp(x)
        up = (curve[:, None] - np.interp(dense, x, line)) / height
        largest = max(largest, np.nan_to_num(np.hypot(across, up), nan=0).min(axis=1).max())
    return largest


def again(values, changes):
    """From the parameters that the variable records."""
    known = values.attrs | {dim: values[dim].values for dim in values.dims} | changes
    kinds = getattr(irs, known["scheme"].replace("Conventional", "RRC")), irs.Link, irs.PowerModel
    scheme, link, power = (
        kind(
            **{field.name: known[field.name] for field in dataclasses.fields(kind) if is_given(field, known)}
        )
        for kind in kinds
    )
    function, options = FUNCTIONS[known["long_name"]], {"method": known["method"]}
    if function is irs.outage:
        options["rho"] = known["rho"]
    if function is irs.energy_efficiency:
        options["power"] = power
    return function(scheme, link, **options)


def is_given(field, known):
    return field.name in known and field.name != "fading"
