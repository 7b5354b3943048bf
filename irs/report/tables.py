"""Variables of one dimension as an HTML table."""

import html
import math
from collections.abc import Sequence

import xarray as xr


def cell_text(value: object) -> str:
    """Three significant digits, and a dash where a quantity does not exist."""
    if not isinstance(value, float):
        return str(value)
    return "–" if math.isnan(value) else f"{value:.0f}" if 1000 <= abs(value) < 1e6 else f"{value:.3g}"


def heading(column: xr.DataArray) -> str:
    """A variable's long name, with its units if it has any."""
    name, units = column.attrs["long_name"], column.attrs.get("units", "1")
    return f"{name[:1].upper()}{name[1:]}" + (f" ({units})" if units != "1" else "")


def to_html(dataset: xr.Dataset, names: Sequence[str]) -> str:
    """A row for each point and a column for each variable. All text is escaped."""
    columns = [dataset[dataset[names[0]].dims[0]], *(dataset[name] for name in names)]
    heads = [html.escape(heading(column)) for column in columns]
    rows = []
    for values in zip(*(column.values for column in columns), strict=True):
        texts = ("".join(f"<p>{html.escape(line)}</p>" for line in cell_text(v).split("\n")) for v in values)
        cells = "".join(f"<td>{text}</td>" for text in texts)
        rows.append(f"<tr>{cells}</tr>")
    header = "".join(f"<th>{head}</th>" for head in heads)
    return f'<table class="irs-table"><thead><tr>{header}</tr></thead><tbody>{"".join(rows)}</tbody></table>'
