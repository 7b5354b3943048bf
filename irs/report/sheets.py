"""A dataset as CSV: one long table of every value, and wide ones to plot from. See book/files.md."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Hashable, Iterable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from irs.report import layout
from irs.report.layout import panels_of

_ASCII = str.maketrans({"-": "m", ".": "p", "+": ""})


def to_csv(dataset: xr.Dataset) -> bytes:
    """One row for each value: the variable, its coordinates, the value and its units."""
    dims, words = list(dataset.sizes), [name for name, v in dataset.data_vars.items() if v.dtype.kind in "OU"]
    is_table = all(isinstance(panel, layout.Table | layout.Ranking) for panel in panels_of(dataset))
    has_text_column = bool(words) and not is_table  # which keeps a figure's column of values numeric
    header = ["variable", *dims, "value", "units", *(["text"] if has_text_column else [])]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, header))
    for name, variable in dataset.data_vars.items():
        columns = [[_cell(name)] * variable.size]
        for dim in dims:
            columns.append(_places(variable, dim) if dim in variable.dims else [""] * variable.size)
        values, units = (
            list(map(_cell, variable.values.flat)),
            [_cell(variable.attrs.get("units", ""))] * variable.size,
        )
        if not has_text_column:
            columns += [values, units]
        elif name in words:
            columns += [["nan"] * variable.size, units, values]
        else:
            columns += [values, units, [""] * variable.size]
        writer.writerows(zip(*columns, strict=True))
    return text.getvalue().encode("utf-8")


def _places(variable: xr.DataArray, dim: Hashable) -> list[Any]:
    """The coordinate along this dimension, for each value in turn."""
    labels = np.array([str(_cell(label)) for label in variable[dim].values.tolist()], dtype=object)
    return list(labels[np.indices(variable.shape)[variable.dims.index(dim)].ravel()])


def to_wide(dataset: xr.Dataset) -> dict[str, bytes]:
    """By file name, a table for each horizontal axis: x, and then each curve, with level ones last."""
    panels = panels_of(dataset)
    axes = [panel.x for panel in panels if hasattr(panel, "x")]
    axes += [str(dataset[panel.names[0]].dims[0]) for panel in panels if isinstance(panel, layout.Table)]
    axes += ["scheme" for panel in panels if isinstance(panel, layout.Ranking | layout.Uses)]
    axes += ["element" for panel in panels if isinstance(panel, layout.Arrows)]
    tables: dict[str, bytes] = {}
    for x in map(str, dict.fromkeys(axes or list(dataset.sizes)[:1])):
        data = dataset if dataset[x].dtype.kind in "OU" else dataset.sortby(x)
        columns = {_identifier(x): data[x].values}
        for name, values in (*_curves(data, x), *_curves(_level(data, x), x)):
            while name in columns:
                name += "_"
            columns[name] = values
        text = _text([list(columns), *(map(_unquoted, row) for row in zip(*columns.values(), strict=True))])
        stem = f"{dataset.attrs['name']}_{x}" if tables else dataset.attrs["name"]
        encoding = "utf-8" if text.isascii() else "utf-8-sig"  # Excel needs the mark
        tables[f"wide/{stem}.csv"] = text.encode(encoding)
    return tables


def _level(data: xr.Dataset, x: str) -> xr.Dataset:
    """The variables that are drawn against x and do not depend on it, repeated along it."""
    panels = [panel for panel in panels_of(data) if isinstance(panel, layout.Curves | layout.Dots)]
    drawn = [series.name for panel in panels if panel.x == x for series in panel.series]
    level = [name + end for name in drawn if x not in data[name].dims for end in ("", "_low", "_high")]
    return data[[name for name in data if name in level]].expand_dims({x: data[x].values})


def _curves(data: xr.Dataset, x: str) -> Iterator[tuple[str, Any]]:
    for name, variable in data.data_vars.items():
        if x in variable.dims:
            others, values = [dim for dim in variable.dims if dim != x], variable.transpose(..., x).values
            places = [[_place(str(dim), value) for value in data[dim].values] for dim in others]
            for where, index in zip(itertools.product(*places), np.ndindex(values.shape[:-1]), strict=True):
                yield _identifier("_".join([str(name), *where])), values[index]


def _place(dim: str, value: object) -> str:
    return str(value) if isinstance(value, str) else f"{dim}_" + f"{value:.10g}".translate(_ASCII)


def _identifier(text: str) -> str:
    """A name that MATLAB, pgfplots and pandas all take as it is."""
    spelt = "".join(
        c if c.isascii() else f"_{unicodedata.name(c, ' ').split(' ')[-1].lower()}_" for c in text
    )
    name = re.sub(r"[\W_]+", "_", spelt).strip("_")
    return name if name[:1].isalpha() else f"x{name}"


def _unquoted(cell: object) -> object:
    """Text that needs no quotes, which neither pgfplots nor Octave's csvread understands."""
    if not isinstance(cell, str):
        return cell
    text = re.sub(r"(?<=\d),(?=\d{3}\b)", "", cell)  # the commas between thousands
    return " ".join(text.replace(",", ";").replace('"', "'").split())


def _text(rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(cell: object) -> object:
    """Truth as a number, and text that a spreadsheet will not run as a formula."""
    if isinstance(cell, float):  # by far the commonest, and Python prints its own floats fastest
        return float(cell)
    if isinstance(cell, bool | np.bool_):
        return int(cell)
    risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if risky else cell
