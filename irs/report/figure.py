"""Collecting results into one dataset, together with the layout that draws them."""

import html
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colors
from numpy.typing import ArrayLike

from irs.inputs.errors import ParameterError, require_known
from irs.paid.table import WORDS, require_comparison
from irs.report import dataset as datasets
from irs.report import layout
from irs.report.drawing.plots import FLOOR
from irs.report.drawing.rankings import power_label
from irs.results.joining import on_one_grid
from irs.results.labelled import SIDES
from irs.results.meanings import meaning_of
from irs.results.origins import EXTENDED, PAID, is_rare, model_of, style_of
from irs.results.reading import OUTAGE, Quantity, as_table, fixed, read, value_names
from irs.results.records import Result

MIXED = "mixed"
"""The model of a figure in which some results pay for their pilots and feedback, and others do not."""


class Figure:
    """A dataset in the making. Its layout is stored in it, so the file alone can redraw the figure.

    ``alt`` describes the picture to a reader who cannot see it. ``caption`` says what to see, in Markdown.
    """

    def __init__(self, name: str, title: str, alt: str, caption: str = "") -> None:
        self.attrs = {"name": name, "title": title, "alt": alt, "caption": caption or html.escape(alt, False)}
        self.variables: dict[str, xr.DataArray] = {}
        self.panels: list[layout.AnyPanel] = []
        self._models: set[str | None] = set()

    def add(self, name: str, values: Result, variable: str | None = None, **attrs: str) -> None:
        """Store a variable without drawing it. Other coordinates than its dimensions become attributes.

        Its interval is stored beside it, as ``name_low`` and ``name_high``. Of a dataset, the ``variable``
        is taken: by default the outage, or else the only one.
        """
        quantity = read(values, variable)
        if name in self.variables:
            raise ValueError(f"{self.attrs['name']} already has a variable {name!r}.")
        array = quantity.values
        coords = {dim: array[dim].variable for dim in array.dims if dim in array.coords}
        self._require_same_axes(name, array)
        self._models.add(model_of(array) or model_of(values))
        bare = xr.DataArray(array.values, coords, array.dims, name, meaning_of(name) | quantity.known | attrs)
        self.variables[name] = bare
        for side, values_at_end in zip(SIDES, quantity.ends or (), strict=False):
            end = bare.copy(data=values_at_end.values).rename(f"{name}_{side}")
            end.attrs["long_name"] += f", {side} end of the 95 % interval"
            self.variables[f"{name}_{side}"] = end

    def _require_same_axes(self, name: str, array: xr.DataArray) -> None:
        """Refuse an array whose places could only be guessed from its length."""
        for other in self.variables.values():
            for dim in set(array.dims) & set(other.dims):
                if (dim in array.coords) != (dim in other.coords):
                    raise ParameterError(
                        f"Only one of {name} and {other.name} has values of {dim}. Give them as in "
                        f"xr.DataArray(values, {{{dim!r}: [...]}})."
                    )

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
        panel = layout.Curves(
            x,
            xlabel,
            ylabel,
            log,
            log_x,
            floor,
            list(facets),
            title,
            series=[],
            inline=inline,
            beside=beside,
            where=dict(where or {}),
            stacked=stacked,
        )
        self.panels.append(panel)
        return Panel(self, panel.series)

    def outage_panel(self, x: str = "P_db", floor: float = FLOOR, **options: Any) -> "Panel":
        """Add axes for outage probabilities."""
        return self.panel(x, OUTAGE, log=True, floor=floor, **options)

    def dots(self, names: str, label: str, title: str = "") -> "Panel":
        """Add axes with a row for each value of the dimension ``names``. They take markers."""
        self.panels.append(panel := layout.Dots(names, label, title, series=[]))
        return Panel(self, panel.series)

    def map(self, name: str, x: str, y: str, label: str, log: bool = False) -> None:
        """Draw a stored variable as a grid of coloured, numbered cells."""
        self.panels.append(layout.Map(name, x, y, label, log))

    def winners(self, name: str, x: str, y: str, label: str) -> None:
        """Draw a stored variable of schemes' names as a grid of cells in the schemes' colours."""
        self.panels.append(layout.Winners(name, x, y, label))

    def comparison(self, table: xr.Dataset, title: str, prefix: str = "", beside: bool = False) -> None:
        """Store a table of :func:`irs.compare`, with a prefix before its names, and draw it.

        One point is drawn as a ranking, one list as a curve for each scheme, and two as a map of winners.
        Curves can stand ``beside`` the last ones.
        """
        table = require_comparison(table, "A picture", any_power=True)
        lists = [str(dim) for dim in table.power.dims if dim != "scheme" and table.sizes[dim] > 1]
        if len(lists) > 2:
            raise ParameterError(
                f"A picture takes two lists, and this table has {', '.join(lists)}. Use .sel."
            )
        table = table.squeeze([dim for dim in table.sizes if dim not in (*lists, "scheme")])
        self._models.add(PAID)
        for name, values in table.data_vars.items():
            self.add(prefix + str(name), values.drop_vars(WORDS, errors="ignore").assign_attrs(fixed(table)))
        for name in (name for name in WORDS if name in table.coords):
            self.add(prefix + name, table[name].reset_coords(drop=True), long_name=name.capitalize())
        if len(lists) != 1:
            leaders = layout.Leaders(prefix, title, x=lists[1], y=lists[0]) if lists else None
            self.panels.append(leaders or layout.Ranking(prefix, title))
            return
        is_wide = bool(0 < 8 * table[lists[0]].min() <= table[lists[0]].max())
        panel = self.panel(lists[0], power_label(table.power), log_x=is_wide, title=title, beside=beside)
        for scheme in table.scheme.values.tolist():
            where = {"scheme": scheme}
            panel.series.append(layout.Markers(prefix + "power", scheme, "plain", scheme, True, where))

    def mark(self, x: float, y: float, scheme: str) -> None:
        """Put a diamond in a scheme's colour on the latest axes."""
        if not self.panels or not isinstance(panel := self.panels[-1], layout.Curves):
            raise ParameterError("A mark goes on the latest axes with curves. Add those with panel first.")
        panel.marks = [*(panel.marks or []), [x, y, scheme]]

    def uses(self, name: str, title: str) -> None:
        """Draw a stored variable over ``scheme`` and ``part`` as bars: where the uses of a block go."""
        self._models.add(PAID)
        self.panels.append(layout.Uses(name, title))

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
        self.panels.append(layout.Arrows(shades, float(radius)))

    def table(self, names: Sequence[str]) -> None:
        """Draw stored variables of one dimension as the columns of a table."""
        self.panels.append(layout.Table(list(names)))

    def dataset(self) -> xr.Dataset:
        """The variables and the layout. Where their grids differ, each is NaN at the points that it lacks."""
        tables = on_one_grid([values.to_dataset(name=name) for name, values in self.variables.items()])
        dataset = xr.merge(tables, join="exact", compat="equals")
        for dim in dataset.sizes:
            dataset[dim].attrs = meaning_of(str(dim)) | dataset[dim].attrs
        dataset.attrs = self.attrs | self._model() | {"layout": layout.to_json(self.panels)}
        return dataset

    def _model(self) -> dict[str, str]:
        """The attribute ``model``, if the stored results state one and the figure's author has set none."""
        models = {model for model in self._models if model}
        if not models or "model" in self.attrs:
            return {}
        if len(models) == 1:
            return {"model": models.pop()}
        return {"model": MIXED if PAID in models else EXTENDED}

    def save(self, folder: str | os.PathLike[str]) -> xr.Dataset:
        """Write NAME.nc with its CSV tables, NAME.png and NAME.pdf. A notebook uses :meth:`Page.save`."""
        saved, _ = datasets.save(datasets.stamp(self.dataset(), notebook="", parameters={}), folder)
        return saved


@dataclass
class Panel:
    """One set of axes. A series takes its scheme's colour, in shades along any dimension left over."""

    figure: Figure
    series: list[layout.Series]
    quantity: Hashable = None  # that of its first line

    def show(
        self,
        name: str,
        result: Result | None,
        label: str,
        variable: str | None = None,
        colour: str | None = None,
    ) -> None:
        """A result in the look that suits it: markers, a solid line if it is true, or else a broken one."""
        if result is None:
            return
        style = style_of(self._read(result, variable)) or "solid"
        if style == "plain" or len(value_names(as_table(result))) > 1:
            self.markers(name, result, label, variable, colour)
        else:
            self.line(name, result, label, style, colour)

    def line(
        self, name: str, values: Result | None, label: str, style: str = "solid", colour: str | None = None
    ) -> None:
        """Theory, as a ``"solid"``, ``"dashed"``, ``"dotted"`` or ``"dashdot"`` line.

        ``values`` is a DataArray, on any grid. ``colour`` is a scheme's name, or any colour of matplotlib.
        None draws nothing, as for a formula that does not hold on this link.
        """
        if values is None:
            return
        require_known([style], layout.DASHES, "A line", "style")
        quantity = self._read(values, None)
        self.figure.add(name, values, str(quantity.values.name))
        self.quantity = self.quantity or quantity.name
        self.series.append(layout.Line(name, label, style, _colour(colour, quantity)))

    def markers(
        self,
        name: str,
        result: Result | None,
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
        quantity = self._read(result, variable)
        self.figure.add(name, result, str(quantity.values.name))
        style = "rare" if isinstance(result, xr.Dataset) and is_rare(result, quantity) else "plain"
        if style == "rare":
            self.figure.add(f"{name}_evaluations", result["evaluations"])
            self.figure.add(f"{name}_converged", result["converged"])
        self.series.append(layout.Markers(name, label, style, _colour(colour, quantity), joined))

    def _read(self, result: Result, variable: str | None) -> Quantity:
        is_there = isinstance(result, xr.Dataset) and self.quantity in result
        return read(result, variable, self.quantity if is_there else "outage")


def _colour(given: Any, quantity: Quantity) -> str:
    """A series' colour as the layout stores it: the one that was given, or else its scheme's."""
    if given is None or isinstance(given, str):
        return given or str(quantity.known.get("scheme", ""))
    return colors.to_hex(given)
