"""Computing an atlas. Each finished cell is kept in a file, so that a stopped run can go on."""

import contextlib
import functools
import json
import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators.parallel.pool import cores, open_pool, progress
from irs.estimators.parallel.remote import computing_code
from irs.model.link import Link
from irs.paid import comparison, table
from irs.paid.protocols import USUAL
from irs.report.atlas.cells import Cell
from irs.results.meanings import meaning_of
from irs.results.reading import as_table

Rows = dict[str, list[float]]
"""Each variable of a comparison, for each scheme."""
SCHEMES = [kind.__name__ for kind in USUAL]


def make(
    cells: Sequence[Cell],
    checks: Sequence[Cell],
    folder: Path,
    tolerance_db: float,
    seed: int,
    workers: int | None,
    executor: Any,
) -> xr.Dataset:
    """The atlas of these cells, with the powers of the ``checks`` beside it.

    Without an executor, each core takes a process, which is quicker here than a thread.
    """
    everything = list(dict.fromkeys([*cells, *checks]))
    for cell in everything:
        table.grid_of(Link(cell.M), {"block": cell.block, "target": cell.target, "rho": cell.rho})
    # Cells of other code are not taken over.
    home = folder / f"{computing_code()}-{tolerance_db:g}-{seed}"
    home.mkdir(parents=True, exist_ok=True)
    paths = {cell: home / ("_".join(map(str, cell)) + ".json") for cell in everything}
    found = {cell: rows for cell, path in paths.items() if (rows := _read(path))}
    missing = [cell for cell in everything if cell not in found]
    with contextlib.ExitStack() as stack:
        if not executor:
            executor = ProcessPoolExecutor(workers or cores(), multiprocessing.get_context("spawn"))
            stack.callback(executor.shutdown, wait=False, cancel_futures=True)
        bar = stack.enter_context(progress(len(missing), "cells"))
        pool = stack.enter_context(open_pool(workers, executor, lambda _: bar.update(0)))
        tasks = (functools.partial(_compute, cell, tolerance_db, seed) for cell in missing)
        for cell, rows in zip(missing, pool.map(tasks), strict=True):
            paths[cell].write_text(json.dumps(rows))
            found[cell] = rows
            bar.update()
    atlas = xr.merge([_maps(cells, found), _checks(checks, found)], compat="equals", join="exact")
    for name in atlas.data_vars:
        atlas[name].attrs |= {"tolerance_db": tolerance_db, "seed": seed}
    return atlas


def _read(path: Path) -> Rows:
    """Empty if the cell is missing, or was cut off while it was written."""
    try:
        return dict(json.loads(path.read_text()))
    except (FileNotFoundError, ValueError):
        return {}


def _compute(cell: Cell, tolerance_db: float, seed: int) -> Rows:
    found = comparison.compare(**cell.arguments, tolerance_db=tolerance_db, seed=seed, workers=1)
    return {str(name): values.values.tolist() for name, values in as_table(found).items()}


def _maps(cells: Sequence[Cell], found: dict[Cell, Rows]) -> xr.Dataset:
    """A point that is none of the cells is NaN."""
    axes: dict[str, list[Any]] = {"scheme": SCHEMES, "case": list(dict.fromkeys(cell.case for cell in cells))}
    axes |= {"M": sorted({cell.M for cell in cells}), "block": sorted({cell.block for cell in cells})}
    atlas = xr.Dataset(coords={dim: (dim, values, meaning_of(dim)) for dim, values in axes.items()})
    for name, (meaning, units) in table.LABELS.items():
        values = np.full(list(map(len, axes.values())), np.nan, np.float32)
        for cell in cells:
            case, row, column = (axes[dim].index(getattr(cell, dim)) for dim in ("case", "M", "block"))
            values[:, case, row, column] = found[cell][name]
        atlas[name] = tuple(axes), values, {"long_name": meaning, "units": units}
    firsts = {cell.case: cell for cell in cells}.values()
    for name in ("target", "rho", "condition"):
        atlas[f"case_{name}"] = "case", [getattr(cell, name) for cell in firsts], meaning_of(name)
    return atlas


def _checks(checks: Sequence[Cell], found: dict[Cell, Rows]) -> xr.Dataset:
    variables: dict[str, Any] = {
        f"check_{name}": ("check", [getattr(cell, name) for cell in checks], meaning_of(name))
        for name in Cell._fields
    }
    powers = np.reshape([found[cell]["power"] for cell in checks], (len(checks), len(SCHEMES))).T
    variables["check_power"] = (
        ("scheme", "check"),
        powers,
        {"long_name": "Power needed off the grid", "units": "dBW"},
    )
    return xr.Dataset(variables, {"scheme": SCHEMES, "check": np.arange(len(checks))})
