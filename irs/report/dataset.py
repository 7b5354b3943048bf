"""The dataset files: netCDF that records how to repeat itself. See book/files.md for the format."""

import io
import json
import os
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import scipy
import xarray as xr

import irs
from irs.inputs import provenance
from irs.report import files, sheets
from irs.report.drawing import canvas

FORMAT_VERSION = 1
DPI = 170
_SETTINGS = threading.Lock()  # all threads share matplotlib's settings


def stamp(dataset: xr.Dataset, notebook: str, parameters: Mapping[str, Any]) -> xr.Dataset:
    """Record what it takes to compute the dataset again."""
    read = {"modules": provenance.modules(), "channel_files": provenance.channels() if notebook else {}}
    dataset = dataset.assign_attrs({name: json.dumps(hashes) for name, hashes in read.items() if hashes})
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
    written |= _pictures(saved) | sheets.to_wide(saved)
    files.publish(Path(folder), {f"figure {name}": written})
    return saved, written


def _pictures(saved: xr.Dataset) -> dict[str, bytes]:
    """The PDF embeds TrueType, since publishers refuse the Type 3 fonts that are matplotlib's default."""
    name, png, pdf = saved.attrs["name"], io.BytesIO(), io.BytesIO()
    settings: Any = {"pdf.fonttype": 42, "figure.autolayout": False, "figure.constrained_layout.use": False}
    with _SETTINGS, matplotlib.rc_context(settings):
        drawing = canvas.draw(saved)
        drawing.savefig(png, format="png", dpi=DPI)
        drawing.set_layout_engine(None)  # the PDF keeps the layout of the PNG
        drawing.savefig(pdf, format="pdf", dpi=DPI, metadata={"CreationDate": None})
    return {f"{name}.png": png.getvalue(), f"{name}.pdf": pdf.getvalue()}


def open_dataset(path: str | os.PathLike[str]) -> xr.Dataset:
    """Load a saved dataset whole, as a plain table, if this release knows its format. No file stays open."""
    if not os.path.isfile(path):
        raise FileNotFoundError(f"There is no file {path}.")
    provenance.note_read(Path(path))
    content = Path(path).read_bytes()  # by its path, xarray may reuse the handle of a file since replaced
    try:
        dataset = xr.load_dataset(io.BytesIO(content), engine="h5netcdf")
    except (OSError, ValueError) as error:
        raise irs.ParameterError(
            f"{path} is not a readable netCDF file: {error}. It starts with {content[:40]!r}."
        ) from None
    version = dataset.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or not {"notebook", "parameters"} <= dataset.attrs.keys():
        raise irs.ParameterError(
            f"{path} was not saved by an irs notebook: it does not record its origin. Open a result that you "
            "saved yourself with xr.load_dataset."
        )
    if version > FORMAT_VERSION:
        raise irs.ParameterError(
            f"{path} has format version {version}, and this irs reads up to {FORMAT_VERSION}. Upgrade it."
        )
    return dataset
