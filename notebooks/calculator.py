"""The form that reads the atlas in a browser, and the error of its interpolation."""

import html
import json
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from scipy import interpolate

from irs.inputs.values import Array
from irs.paid.ranking import TIE_DB
from irs.report.atlas import COSTS, SHARES, Cell

SCRIPT = Path(__file__).parent.parent / "book/_static/calculator.js"
DATA_SHARE = 2 / 3  # of a block, as is usual for a tuned scheme
VALUES = ("settings", "pilots", "data_pilots", "bursts", "repeats", "delta", "psi", "feedback_bits")
LINKS = {
    "ideal": "Still: the channel holds for a block",
    "moving": "Moving: a walker, or a car",
    "switching": "Still, with slow switches: 4 symbols each",
    "errors": "Still, with errors in 1 % of the feedback",
    "few_bits": "Still, with at most 4 bits of feedback",
}


def filled(atlas: xr.Dataset) -> xr.DataArray:
    """The powers, with the gaps of the sparser maps closed by smooth curves along the logs of both axes."""
    powers = atlas["power"].astype(float)
    for dim in ("M", "block"):
        closed = np.apply_along_axis(
            _closed, powers.dims.index(dim), powers.values, np.log(atlas[dim].values)
        )
        powers = powers.copy(data=closed)
    return powers


def _closed(line: Array, places: Array) -> Array:
    """Beside a power that is out of reach, a gap is out of reach too. Nothing is extrapolated."""
    if np.isnan(line).all() or not np.isnan(line).any():
        return line
    known, finite = ~np.isnan(line), np.isfinite(line)
    is_lost = np.interp(places, places[known], np.isinf(line[known])) > 0
    if finite.sum() < 2:
        return np.where(known, line, np.inf)
    smooth = interpolate.PchipInterpolator(places[finite], line[finite], extrapolate=False)(places)
    return np.where(is_lost, np.inf, smooth)


def read(atlas: xr.Dataset, powers: xr.DataArray, cell: Cell) -> Array:
    """Each scheme's power between the stops, as calculator.js finds it."""
    cases = atlas.sel(case=atlas.case_condition == cell.condition)
    weights = xr.DataArray(_weights(np.log(atlas.M.values), np.log(cell.M)), dims="M")
    weights = weights * xr.DataArray(_weights(np.log(atlas.block.values), np.log(cell.block)), dims="block")
    targets, rates = np.log(cases.case_target.values), _log_snr(cases.case_rho.values)
    weights = weights * xr.DataArray(
        _weights(targets, np.log(cell.target)) * _weights(rates, _log_snr(cell.rho)), dims="case"
    )
    return np.asarray((powers.sel(case=cases.case).where(weights > 0, 0) * weights).sum(weights.dims).values)


def _log_snr(rho: Any) -> Any:
    """Of the SNR that carries this rate, if data has its share of the block."""
    return np.log(2 ** (rho / DATA_SHARE) - 1)


def _weights(places: Array, wanted: float) -> Array:
    """Those of a straight line between the two nearest places. A place may come several times."""
    stops = np.unique(places)
    return np.array([np.interp(wanted, stops, stops == place) for place in places])


def errors(atlas: xr.Dataset) -> xr.Dataset:
    """Against the links off the grid: the dB by which each power errs, and those that the winner costs."""
    powers, true = filled(atlas), atlas.check_power
    cells = map(Cell, *(atlas[f"check_{name}"].values.tolist() for name in Cell._fields))
    found = true.copy(data=np.transpose([read(atlas, powers, cell) for cell in cells]))
    chosen = found.argmin("scheme")
    error = abs(found - true).where(np.isfinite(found) & np.isfinite(true))
    loss = true.isel(scheme=chosen, drop=True) - true.min("scheme")
    return xr.Dataset({"error": error, "of_winner": error.isel(scheme=chosen, drop=True), "loss": loss})


def _reach(one: xr.Dataset) -> dict[str, Any]:
    """What a map is for, and the ends of its blocks. A link that moves has a map for each share."""
    condition, blocks = one.case_condition.item(), one.block[one.power.notnull().any(["scheme", "M"])].values
    ends = [blocks.min().item(), blocks.max().item()]
    reach = {"link": condition, "target": one.case_target.item(), "rho": one.case_rho.item(), "block": ends}
    if share := SHARES.get(condition):
        reach |= {"link": "moving", "share": share, "coherence": [end / share for end in ends]}
    return reach


def to_html(atlas: xr.Dataset) -> str:
    """One piece of HTML, which needs no server."""

    def listed(values: xr.DataArray) -> Any:
        ordered = values.transpose("case", "M", "block", "scheme").values.astype(float).round(2)
        return np.where(np.isfinite(ordered), ordered, np.array(None)).tolist()

    model = {dim: atlas[dim].values.tolist() for dim in ("scheme", "M", "block")}
    model["cases"] = [_reach(atlas.sel(case=case)) for case in atlas.case.values]
    model["links"] = {name: words for name, words in LINKS.items() if name in atlas.case_condition}
    model["costs"], model["dataShare"] = COSTS, DATA_SHARE
    model["power"], model["values"] = listed(filled(atlas)), {name: listed(atlas[name]) for name in VALUES}
    model["computed"] = atlas.power.notnull().all("scheme").transpose("case", "M", "block").values.tolist()
    missed = errors(atlas)
    model["error"] = {"links": missed.sizes["check"], "winner": missed.of_winner.max().item()}
    model["error"] |= {"any": missed.error.max().item(), "usual": missed.error.median().item()}
    model["toleranceDb"], model["tieDb"] = atlas.power.attrs["tolerance_db"], TIE_DB
    script = SCRIPT.read_text(encoding="utf-8")
    data = html.escape(json.dumps(model, separators=(",", ":")).replace(".0,", ","))
    return f'<div class="irs-atlas" data-model="{data}"></div><script>{script}</script>'
