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
    ax: "Axes | None" = None,
    x: str | None = None,
    variable: str | None = None,
    labels: Sequence[str] | Mapping[str, str] | None = None,
    style: str = "book",
) -> "Figure":
    """Draw results of ``irs`` and return the matplotlib figure.

    True values are solid lines, approximations are broken ones, and simulations are markers with their
    intervals. Each quantity gets axes of its own. A dataset that a notebook saved is drawn as it was there.
    A table of :func:`compare` is a ranking, a curve for each scheme if it has a list, or with two lists a
    map of winners.

    Args:
        results: What any question of ``irs`` returned. They need not share their powers.
        ax: Draw into these axes. The results must then be of one quantity.
        x: The dimension along the horizontal axis. The default is ``P_db``, or else the longest.
        variable: What to show of a simulation. By default, what the others show, or else the outage.
        labels: A name for each result, or a dictionary from schemes to their names. The default is the
            scheme, and what sets a result apart from the others.
        style: ``"book"``, or ``"ieee"`` for one column of a paper: 3.5 inches wide, with text of 8 points,
            and black curves that differ in their dashes and markers. Its PDF has no Type 3 fonts.
    """
    from irs.report import from_results

    return from_results.plot(results, ax, x, variable, labels, style)
