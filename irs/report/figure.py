"""Collecting results into one dataset, together with the layout that draws them."""

import html
import json
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from irs.inputs.errors import ParameterError
from irs.paid.table import MODEL, WORDS, require_comparison
from irs.questions.sweep import meaning_of
from irs.report import dataset as datasets
from irs.report.drawing.rankings import power_label
from irs.results import labelled

FLOOR = 1e-10  # the bottom of an outage figure
_BROKEN = {"clt": "dotted", "asymptotic": "dashdot", "printed": "dashdot"}


def line_style(known: Mapping[str, Any]) -> str:
    """Markers for a simulation, a solid line for a true value, and a broken one for an approximation."""
    if "trials" in known:
        return "plain"
    is_true = known.get("exact", 1) or "rtol" in known
    return "solid" if is_true else _BROKEN.get(known.get("method", ""), "dashed")


class Figure:
    """A dataset in the making. Its layout is stored in it, so the file alone can redraw the figure.

    ``alt`` describes the picture to a reader who cannot see it. ``caption`` says what to see, in Markdown.
    """

    def __init__(self, name: str, title: str, alt: str, caption: str = "") -> None:
        self.attrs = {"name": name, "title": title, "alt": alt, "caption": caption or html.escape(alt, False)}
        self.variables: dict[str, xr.DataArray] = {}
        self.panels: list[dict[str, Any]] = []

    def add(
        self, name: str, values: xr.DataArray | xr.Dataset, variable: str = "outage", **attrs: str
    ) -> None:
        """Store a variable without drawing it. Other coordinates than its dimensions become attributes.

        Its interval is stored beside it, as ``name_low`` and ``name_high``. Of a simulation, the ``variable``
        is taken.
        """
        if isinstance(values, xr.Dataset):
            values = labelled.variable_of(values, variable)
        if name in self.variables:
            raise ValueError(f"{self.attrs['name']} already has a variable {name!r}.")
        selected = {key: coord.item() for key, coord in values.coords.items() if not coord.ndim}
        known = labelled.labels_of(values) | {
            key: selected[key] for key in selected if key not in labelled.SIDES
        }
        coords = {dim: values[dim].variable for dim in values.dims if dim in values.coords}
        bare = xr.DataArray(values.values, coords, values.dims, name, meaning_of(name) | known | attrs)
        self.variables[name] = bare
        for side in labelled.SIDES if labelled.is_estimate(values) else ():
            end = bare.copy(data=getattr(labelled.interval_of(values), side)).rename(f"{name}_{side}")
            end.attrs["long_name"] += f", {side} end of the 95 % interval"
            self.variables[f"{name}_{side}"] = end

    def panel(
        self,
        x: str,
        ylabel: str,
        *,
        log: bool = False,
        log_x: bool = False,
        floor: float | None = None,
        facets: Sequence[str] = (),
        title: str = "",
        xlabel: str = "",
        inline: bool = False,
        beside: bool = False,
        where: Mapping[str, float] | None = None,
        stacked: bool = False,
    ) -> "Panel":
        """Add axes against the dimension ``x``, repeated for each value of the ``facets`` dimensions.

        ``inline`` writes names beside the curves if all have room: those of the shades if there are any,
        and otherwise those of the lines. ``beside`` sets the axes next to the last ones, on the same vertical
        scale. ``where`` draws only these values of other dimensions, although all are stored. Facets stand
        in pairs, or with ``stacked`` each on a row of its own, which suits many curves.
        """
        axes = {"kind": "curves", "x": x, "xlabel": xlabel, "ylabel": ylabel, "log": log, "log_x": log_x}
        shown = {"floor": floor, "facets": list(facets), "title": title, "series": [], "inline": inline}
        self.panels.append(axes | shown | {"beside": beside, "where": dict(where or {}), "stacked": stacked})
        return Panel(self, self.panels[-1]["series"])

    def outage_panel(self, x: str = "P_db", floor: float = FLOOR, **options: Any) -> "Panel":
        """Add axes for outage probabilities."""
        return self.panel(x, "Outage probability", log=True, floor=floor, **options)

    def dots(self, names: str, label: str, title: str = "") -> "Panel":
        """Add axes with a row for each value of the dimension ``names``. They take markers."""
        self.panels.append({"kind": "dots", "x": names, "label": label, "title": title, "series": []})
        return Panel(self, self.panels[-1]["series"])

    def map(self, name: str, x: str, y: str, label: str, log: bool = False) -> None:
        """Draw a stored variable as a grid of coloured, numbered cells."""
        self.panels.append({"kind": "map", "name": name, "x": x, "y": y, "label": label, "log": log})

    def winners(self, name: str, x: str, y: str, label: str) -> None:
        """Draw a stored variable of schemes' names as a grid of cells in the schemes' colours."""
        self.panels.append({"kind": "winners", "name": name, "x": x, "y": y, "label": label})

    def comparison(self, table: xr.Dataset, title: str, prefix: str = "", beside: bool = False) -> None:
        """Store a table of :func:`irs.compare`, with a prefix before its names, and draw it.

        One point is drawn as a ranking, one list as a curve for each scheme, and two as a map of winners.
        Curves can stand ``beside`` the last ones.
        """
        # A power in another unit can still be drawn, though without its interval.
        is_converted = "power" in table and not labelled.is_vouched(table["power"])
        table = require_comparison(table, "A picture", but="power" if is_converted else "")
        lists = [str(dim) for dim in table.power.dims if dim != "scheme" and table.sizes[dim] > 1]
        if len(lists) > 2:
            raise ParameterError(
                f"A picture takes two lists, and this table has {', '.join(lists)}. Use .sel."
            )
        table = table.squeeze([dim for dim in table.sizes if dim not in (*lists, "scheme")])
        known, self.attrs["model"] = labelled.fixed(table), MODEL
        for name, values in table.data_vars.items():
            self.add(prefix + str(name), values.drop_vars(WORDS, errors="ignore").assign_attrs(known))
        for name in (name for name in WORDS if name in table.coords):
            self.add(prefix + name, table[name].reset_coords(drop=True), long_name=name.capitalize())
        if len(lists) != 1:
            axes = {"x": lists[1], "y": lists[0]} if lists else {}
            kind = {"kind": "leaders" if lists else "ranking", "prefix": prefix, "title": title}
            self.panels.append(kind | axes | {"beside": False})
            return
        is_wide = bool(0 < 8 * table[lists[0]].min() <= table[lists[0]].max())
        panel = self.panel(lists[0], power_label(table.power), log_x=is_wide, title=title, beside=beside)
        for scheme in table.scheme.values.tolist():
            entry = {"name": prefix + "power", "label": scheme, "style": "plain", "colour": scheme}
            panel.series.append(entry | {"joined": True, "where": {"scheme": scheme}})

    def mark(self, x: float, y: float, scheme: str) -> None:
        """Put a diamond in a scheme's colour on the latest axes."""
        self.panels[-1].setdefault("marks", []).append([x, y, scheme])

    def uses(self, name: str, title: str) -> None:
        """Draw a stored variable over ``scheme`` and ``part`` as bars: where the uses of a block go."""
        self.attrs["model"] = MODEL
        self.panels.append({"kind": "uses", "name": name, "title": title})

    def arrows(self, views: Mapping[str, ArrayLike], colours: Sequence[str], radius: float = 0) -> None:
        """Draw complex paths head to tail, with their sum, in a small plot for each of the titled ``views``.

        ``colours`` names a scheme for each view, or one for all. A disc of this ``radius`` marks a threshold.
        """
        paths = [np.asarray(view, dtype=complex) for view in views.values()]
        steps = np.stack([np.pad(path, (0, max(map(len, paths)) - len(path))) for path in paths])
        coords = {"view": list(views), "element": np.arange(1, steps.shape[1] + 1)}
        for part in ("real", "imag"):
            self.add(
                f"path_{part}", xr.DataArray(getattr(steps, part), coords), long_name=f"Path, {part} part"
            )
        shades = np.broadcast_to(colours, len(paths)).tolist()
        self.panels.append({"kind": "arrows", "colours": shades, "radius": float(radius)})

    def table(self, names: Sequence[str]) -> None:
        """Draw stored variables of one dimension as the columns of a table."""
        self.panels.append({"kind": "table", "names": list(names)})

    def dataset(self) -> xr.Dataset:
        """The variables and the layout. A dimension must have the same values wherever it appears."""
        dataset = xr.merge(self.variables.values(), join="exact", compat="equals")
        for dim in dataset.sizes:
            dataset[dim].attrs = meaning_of(str(dim)) | dataset[dim].attrs
        dataset.attrs = self.attrs | {"layout": json.dumps(self.panels)}
        return dataset

    def save(self, folder: str | os.PathLike[str]) -> xr.Dataset:
        """Write NAME.nc with its CSV tables, NAME.png and NAME.pdf. A notebook uses :meth:`Page.save`."""
        saved, _ = datasets.save(datasets.stamp(self.dataset(), notebook="", parameters={}), folder)
        return saved


@dataclass
class Panel:
    """One set of axes. A series takes its scheme's colour, in shades along any dimension left over."""

    figure: Figure
    series: list[dict[str, Any]]
    quantity: Hashable = None  # that of its first line

    def show(
        self,
        name: str,
        result: xr.DataArray | xr.Dataset | None,
        label: str,
        variable: str | None = None,
        colour: str | None = None,
    ) -> None:
        """A result in the look that suits it: markers, a solid line if it is true, or else a broken one."""
        if isinstance(result, xr.DataArray) and (style := line_style(labelled.fixed(result))) != "plain":
            self.line(name, result, label, style, colour)
        else:
            self.markers(name, result, label, variable, colour)

    def line(
        self, name: str, values: xr.DataArray, label: str, style: str = "solid", colour: str | None = None
    ) -> None:
        """Theory, as a ``"solid"``, ``"dashed"``, ``"dotted"`` or ``"dashdot"`` line."""
        self.figure.add(name, values)
        self.quantity = self.quantity or values.name
        colour = colour or values.attrs.get("scheme", "")
        self.series.append({"name": name, "label": label, "style": style, "colour": colour})

    def markers(
        self,
        name: str,
        result: xr.Dataset | xr.DataArray | None,
        label: str,
        variable: str | None = None,
        colour: str | None = None,
        joined: bool = False,
    ) -> None:
        """Simulation with its intervals: filled markers, or hollow ones from the rare-event estimator.

        The default ``variable`` is the quantity of the panel's first line, or else the outage. ``joined``
        adds a faint line where no theory guides the eye.
        """
        if result is None:
            return
        if isinstance(result, xr.Dataset):
            usual = self.quantity if self.quantity in result else "outage"
            values = labelled.variable_of(result, variable or usual)
        else:
            values = result
        self.figure.add(name, values)
        is_rare = isinstance(result, xr.Dataset) and "converged" in result
        style = "rare" if is_rare and result.attrs.get("method") != "simulation" else "plain"
        if style == "rare":
            self.figure.add(f"{name}_evaluations", result["evaluations"])
            self.figure.add(f"{name}_converged", result["converged"])
        colour = colour or values.attrs.get("scheme", "")
        self.series.append({"name": name, "label": label, "style": style, "colour": colour, "joined": joined})
