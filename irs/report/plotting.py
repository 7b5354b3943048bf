"""What :func:`irs.plot` does: it sorts its arguments, applies the reader's names, and draws."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import matplotlib.figure
import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.legend import Legend

from irs.inputs.errors import ParameterError, require_known
from irs.paid.table import CONDITIONS, is_comparison
from irs.report import from_results
from irs.report.drawing import canvas, words
from irs.report.drawing.canvas import Block, Plots
from irs.report.drawing.style import STYLES, Style
from irs.report.figure import Figure
from irs.results.reading import as_table, fixed
from irs.results.records import Result

Labels = Sequence[str] | Mapping[str, str] | None
_NUMBERING = threading.Lock()  # pyplot could give two threads the same figure


def plot(
    results: Sequence[Result],
    ax: Axes | Sequence[Axes] | None,
    x: str | None,
    variable: str | None,
    labels: Labels,
    style: str,
) -> matplotlib.figure.Figure:
    """See :func:`irs.plot`."""
    require_known([style], STYLES, "irs.plot", "style")
    if not results or not all(isinstance(result, Result) for result in results):
        raise ParameterError(
            "irs.plot takes one or more results, as in irs.plot(irs.outage(scheme, link)). Label numbers of "
            "your own as in xr.DataArray(values, {'P_db': powers})."
        )
    if isinstance(labels, str):
        raise ParameterError(f"labels must be a list with one name for each result, such as [{labels!r}].")
    tables = [as_table(result) for result in results]
    if not variable and any("layout" in table.attrs for table in tables):
        if len(tables) > 1:
            raise ParameterError("A saved figure is drawn alone. To add to it, plot again into its axes.")
        blocks = canvas.blocks_of(tables[0])
    elif any(map(is_comparison, tables)):
        blocks = canvas.blocks_of(_comparison(tables, x))
    else:
        is_for_results = not isinstance(labels, Mapping | None) and len(labels) == len(tables)
        plots = from_results.plots_of(tables, x, variable, list(labels or ()) if is_for_results else None)
        blocks, labels = [Plots([one]) for one in plots], None if is_for_results else labels
    look = STYLES[style]
    if labels is not None:
        look = replace(look, names=_new_names(labels, tables, blocks, look))
    if ax is None:
        return canvas.render(blocks, look, _new_figure)
    given = np.ravel(np.array(ax, dtype=object)).tolist()
    if not all(isinstance(axes, Axes) for axes in given):
        raise ParameterError("ax must be axes of matplotlib, or a list of them.")
    canvas.render_into(given, blocks, look)
    whole: matplotlib.figure.Figure = given[0].figure.figure  # the axes may lie in a subfigure
    return whole


def _new_figure(**options: Any) -> matplotlib.figure.Figure:
    with _NUMBERING:
        return pyplot.figure(**options)


def _comparison(tables: Sequence[xr.Dataset], x: str | None) -> xr.Dataset:
    """The dataset of a figure that shows a table of :func:`irs.compare`."""
    if len(tables) > 1:
        raise ParameterError("A table of irs.compare is drawn alone. Give it the axes of a subplot as ax.")
    table, figure = tables[0], Figure("", "", "")
    if x is not None:
        require_known([x], [str(dim) for dim in table.sizes if dim != "scheme"], "The table", "list")
        table = table.transpose(..., x)
    known = fixed(table)
    names = [
        name for name in ("M", *CONDITIONS) if name in known and (name, known[name]) != ("feedback_cost", 1)
    ]
    figure.comparison(table, ", ".join(f"{words.symbol(name) or name} = {known[name]:g}" for name in names))
    return figure.dataset()


def _new_names(
    labels: Sequence[str] | Mapping[str, str],
    tables: Sequence[xr.Dataset],
    blocks: Sequence[Block],
    style: Style,
) -> Mapping[str, str]:
    """The reader's names, by the words that they replace. A first drawing shows which words there are."""
    draft = canvas.render(blocks, style, matplotlib.figure.Figure)
    in_legends = [text for legend in draft.findobj(Legend) for text in legend.get_texts()]
    entries = list(dict.fromkeys(text.get_text().replace("\n", " ") for text in in_legends))
    table = tables[0]
    has_schemes = len(tables) == 1 and "scheme" in table.coords
    schemes = list(dict.fromkeys(map(str, table["scheme"].values.flat))) if has_schemes else []
    if not isinstance(labels, Mapping):
        for named in (schemes if "layout" not in table.attrs else [], entries, schemes):
            if len(named) == len(labels):
                return dict(zip(named, labels, strict=True))
        raise ParameterError(
            f"labels has {len(labels)} names. Give one name for each result, or for each of these: "
            f"{'; '.join(entries or schemes)}. A dictionary renames only some."
        )
    others = [text for axes in draft.axes for text in (axes.title, *axes.texts, *axes.get_yticklabels())]
    others += [legend.get_title() for legend in draft.findobj(Legend)]
    shown = [*entries, *(text.get_text().replace("\n", " ") for text in others), *map(words.literal, schemes)]
    for old in labels:
        if all(words.renamed(text, {old: "\0"}) == text for text in shown):
            require_known([old], [*entries, *schemes], "The plot", "entry or scheme")
    return labels
