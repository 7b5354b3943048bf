"""The dataset files: netCDF that records how to repeat itself. See book/files.md for the format."""

import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import scipy
import xarray as xr

import irs
from irs.report import files, plot, sheets
from irs.report.sheets import to_csv as to_csv
from irs.results import labelled

FORMAT_VERSION = 1
DPI = 170


def stamp(dataset: xr.Dataset, notebook: str, parameters: Mapping[str, Any]) -> xr.Dataset:
    """Record what it takes to compute the dataset again."""
    return dataset.assign_attrs(
        format_version=FORMAT_VERSION,
        irs_version=irs.__version__,
        numpy_version=np.__version__,
        scipy_version=scipy.__version__,
        notebook=notebook,
        parameters=json.dumps(parameters, default=repr),
        **{name: parameters[name] for name in ("seed", "trials") if parameters.get(name) is not None},
    )


def to_netcdf(dataset: xr.Dataset) -> bytes:
    """The bytes of the .nc file."""
    buffer = io.BytesIO()
    dataset.to_netcdf(buffer, engine="h5netcdf")
    return buffer.getvalue()


def save(dataset: xr.Dataset, folder: str | os.PathLike[str]) -> tuple[xr.Dataset, dict[str, bytes]]:
    """Write a dataset, and the tables and pictures of its saved bytes. Returns it as saved, and the files."""
    name, content = dataset.attrs["name"], to_netcdf(dataset)
    saved = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    written = {f"{name}.nc": content, f"{name}.csv": sheets.to_csv(saved)}
    drawing = plot.draw(saved)
    plot.settle(drawing, DPI)
    for kind, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
        buffer = io.BytesIO()
        drawing.savefig(buffer, format=kind, dpi=DPI, metadata=metadata)
        written[f"{name}.{kind}"] = buffer.getvalue()
    written |= sheets.to_wide(saved)
    files.publish(Path(folder), written)
    return labelled(saved), written


def open_dataset(path: str | os.PathLike[str]) -> xr.Dataset:
    """Load a saved dataset, and check that this release knows its format."""
    if not os.path.isfile(path):
        raise FileNotFoundError(f"There is no file {path}.")
    try:
        dataset = xr.load_dataset(path, engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise irs.ParameterError(f"{path} is not a readable netCDF file: {error}") from None
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or not {"notebook", "parameters"} <= dataset.attrs.keys():
        raise irs.ParameterError(f"{path} was not saved by an irs notebook: it does not record its origin.")
    if version > FORMAT_VERSION:
        raise irs.ParameterError(
            f"{path} has format version {version}, and this irs reads up to {FORMAT_VERSION}. Upgrade it."
        )
    return labelled(dataset)
