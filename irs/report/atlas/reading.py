"""Reading the stored atlas in place of a comparison, and checking that it still holds."""

import functools
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import require_known
from irs.inputs.values import Swept
from irs.model.link import Link
from irs.paid import comparison, entrants, table
from irs.paid.protocols import USUAL
from irs.paid.table import Row
from irs.report.atlas.cells import CONDITIONS, SHARES, Cell
from irs.results.joining import concat
from irs.results.meanings import meaning_of

PATH = Path(__file__).with_name("atlas.nc")
TUNING_DB = 0.3  # by which two seeds' values may differ in the power that they need, beside their intervals
POWERS = ("power", "power_low", "power_high")
OPTIONS = {"feedback_cost", "tolerance_db", "seed", "workers", "executor"}  # any other asks something else


def stored() -> xr.Dataset:
    """As ``irs run atlas -p remake true`` saved it."""
    return _loaded().copy(deep=False)


@functools.cache
def _loaded() -> xr.Dataset:
    return xr.load_dataset(PATH, engine="h5netcdf")


def lookup(
    link: Link, block: Swept, target: float, rho: float, condition: str = "ideal", **options: Any
) -> xr.Dataset | None:
    """What :func:`irs.compare` gives with these arguments, under one of the ``CONDITIONS``, from the atlas.

    It is None unless the atlas has every cell, from the same seed and at least as precisely, and the link
    differs from the paper's only in its budget.
    """
    atlas, usual = stored(), Cell(1, 1, target, rho, condition)
    made = {name: atlas.power.attrs[name].item() for name in ("tolerance_db", "seed")}
    is_as_asked = (
        options.get("tolerance_db", 0) >= made["tolerance_db"] and options.get("seed", 0) == made["seed"]
    )
    if options.keys() - OPTIONS or options.get("feedback_cost", 1) != 1:
        return None
    if link.departures() or not is_as_asked:
        return None
    conditions = {"block": block, "target": target, "rho": rho, "feedback_cost": 1}
    grid, rows = table.grid_of(link, conditions | _shared_costs(condition, block)), []
    for task in table.tasks_of(link, grid):
        if (found := _find(atlas, usual._replace(M=task.link.M, block=task.block))) is None:
            return None
        for column in found.to_dataarray().values.T.astype(str).astype(float):  # as 1.1, not as 1.10000002
            entries = dict(zip(table.LABELS, column, strict=True))
            rows.append(Row(entries | {name: entries[name] + task.unit_db for name in POWERS}))
    read = table.assemble(grid, entrants.by_name(USUAL), rows, {"given": ""} | made)
    if condition in SHARES and "block" in read.dims:
        coherences = read.block.values / SHARES[condition]
        return read.assign_coords(coherence=("block", coherences, meaning_of("coherence")))
    return read


def compare(
    link: Link, block: Swept, target: float, rho: float, condition: str = "ideal", **options: Any
) -> xr.Dataset:
    """Like :func:`lookup`, but it computes what the atlas does not have."""
    if (found := lookup(link, block, target, rho, condition, **options)) is not None:
        return found
    if condition in SHARES and np.ndim(block):
        parts = [compare(link, one, target, rho, condition, **options) for one in block]
        joined: xr.Dataset = concat(parts, "block")
        return joined.transpose(..., "block")
    return comparison.compare(link, block, target, rho, **_shared_costs(condition, block), **options)


def _shared_costs(condition: str, block: Swept) -> dict[str, Any]:
    """On a moving link, each block of a list has a coherence of its own."""
    require_known([condition], CONDITIONS, "The atlas", kind="condition")
    if np.ndim(block):
        return {} if condition in SHARES else Cell(1, 1, condition=condition).costs
    return Cell(1, block, condition=condition).costs


def _find(atlas: xr.Dataset, cell: Cell) -> xr.Dataset | None:
    try:
        found = atlas[list(table.LABELS)].sel(case=cell.case, M=cell.M, block=cell.block)
    except KeyError:
        return None
    return None if found.power.isnull().any() else found


def check(atlas: xr.Dataset, cells: Sequence[Cell], **engine: Any) -> float:
    """Compute these cells afresh, and raise if a power disagrees. Gives the largest difference in dB."""
    largest = 0.0
    for cell in cells:
        if (old := _find(atlas, cell)) is None:
            raise ValueError(f"The atlas has no {cell}.")
        new = comparison.compare(**cell.arguments, tolerance_db=old.power.attrs["tolerance_db"], **engine)
        with np.errstate(invalid="ignore"):  # a power out of reach is infinite
            gaps = np.where(old.power.values == new.power.values, 0, abs(old.power.values - new.power.values))
            halves = [np.nan_to_num(one.power_high.values - one.power.values) for one in (old, new)]
        for place in np.flatnonzero(gaps > 2 * np.hypot(*halves) + TUNING_DB):
            raise ValueError(
                f"The atlas is out of date. At {cell}, it gives {old.scheme.values[place]} "
                f"{old.power.values[place]:.1f} dB, and irs.compare now gives {new.power.values[place]:.1f}. "
                "Remake it with: irs run atlas -p remake true --out results"
            )
        largest = max(largest, float(gaps.max()))
    return largest
