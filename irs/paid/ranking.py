"""Who wins at one point of a comparison, who ties, and at which block each scheme does best."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from irs.estimators import intervals
from irs.inputs.errors import ParameterError
from irs.paid.table import BLOCKS_TRIED, require_comparison, words_of
from irs.results.labelled import vouch
from irs.results.reading import fixed

TIE_DB = 0.3  # a smaller lead may come from the tuning alone


def best_blocks(table: xr.Dataset) -> xr.Dataset:
    """Each scheme at the block for which it needs the least power, as a table for :func:`recommend`.

    On a moving link the block is yours to choose: it is the time between trainings. ``table`` comes from
    :func:`compare` with a list of blocks and a ``coherence``. In the result, ``block`` runs along ``scheme``.
    """
    table = require_comparison(table, "best_blocks")
    if "block" not in table.dims or "coherence" not in {*table.coords, *table.attrs}:
        raise ParameterError(
            "best_blocks takes a comparison with a list of blocks and a coherence. On a channel that holds "
            "still, the longest block is the best."
        )
    tried = ", ".join(f"{block:d}" for block in table.block.values)
    places = table.power.fillna(math.inf).argmin("block").reset_coords(drop=True)
    return vouch(table.isel(block=places).assign_attrs({BLOCKS_TRIED: tried}))


def ranked(point: xr.Dataset) -> list[xr.Dataset]:
    """The rows of the schemes that meet the target at some power, from the least power up."""
    rows = (point.isel(scheme=i) for i in np.argsort(point.power.values, kind="stable"))
    return [row for row in rows if row.power < math.inf]


def leaders(rows: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The rows that tie with the first, from the least feedback up, and then those that may be as good."""
    tied = sorted((row for row in rows if ties(row, rows[0])), key=lambda row: row.feedback_bits.item())
    return tied + [row for row in rows if not ties(row, rows[0]) and not is_behind(row, rows[0])]


def gap(row: xr.Dataset, other: xr.Dataset) -> float:
    """The dB that the row needs more."""
    return float(row.power.item() - other.power.item())


def ties(row: xr.Dataset, first: xr.Dataset) -> bool:
    """Whether the first one's lead is too small to matter."""
    return gap(row, first) < TIE_DB


def is_behind(row: xr.Dataset, first: xr.Dataset) -> bool:
    """Schemes share the rows of a sample of channels, so there their difference is judged part by part."""
    if row.power_low > first.power_high:
        return True
    ours, theirs = (np.array(words_of(one, "sample_shifts").split(), float) for one in (row, first))
    if not len(ours) == len(theirs) > 1:
        return False
    of_the_sample = intervals.half_width(np.var(ours - theirs), len(ours))
    return gap(row, first) > math.hypot(of_the_sample, fixed(row).get("tolerance_db", TIE_DB))
