"""The public door to the book's plots. It loads matplotlib only when it is called."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import xarray as xr

from irs.inputs.errors import suggests_names

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@suggests_names
def plot(
    *results: xr.DataArray | xr.Dataset,
    ax: "Axes | Sequence[Axes] | None" = None,
    x: str | None = None,
    variable: str | None = None,
    labels: Sequence[str] | Mapping[str, str] | None = None,
    style: str = "book",
) -> "Figure":
    """Draw results of ``irs``, and arrays of your own, and return the matplotlib figure.

    True values are solid lines, approximations are broken ones, and simulations are markers with their
    intervals. Each curve is one labelled line, so ``ax.legend()`` lists it with any that you add.

    Each quantity gets axes of its own. An array of yours joins the axes that have its dimension, unless its
    name or its units say that it is another quantity. A dataset that a notebook saved is drawn as it was
    there. A table of :func:`compare` is a ranking, a curve for each scheme if it has a list, or with two
    lists a map of winners.

    Args:
        results: What any question of ``irs`` returned, or a DataArray. They need not share their powers.
        ax: Draw into these axes. For several quantities or panels, give a list with axes for each.
        x: The dimension along the horizontal axis. The default is ``P_db``, or else the longest.
        variable: What to show of a simulation. By default, what the others show, or else the outage.
        labels: A list with a name for each result, or else for each entry of the legend. Or a dictionary
            that renames entries, or words in them, such as a scheme.
        style: ``"book"``, or ``"ieee"`` for one column of a paper: 3.5 inches wide, with text of 8 points,
            and black curves that differ in their markers and dashes. Its PDF has no Type 3 fonts.
    """
    from irs.report import plotting

    return plotting.plot(results, ax, x, variable, labels, style)
