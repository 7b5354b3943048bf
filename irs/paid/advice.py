"""What to choose, from a comparison."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.inputs.errors import suggests_names
from irs.inputs.values import single
from irs.paid import words
from irs.paid.ranking import gap, is_behind, leaders, ranked, ties
from irs.paid.table import require_comparison, words_of
from irs.paid.words import count, listed, name_of, power, values
from irs.results.reading import fixed


@suggests_names
def recommend(table: xr.Dataset, max_P_db: float | None = None) -> str:
    """What to choose and its power, then its values, its lead, and what to choose without feedback.

    Schemes tie if they are within 0.3 dB, and the one that needs the least feedback is then chosen. If they
    lie further apart, and the simulation or the sample of channels cannot tell which is better, it says so,
    and chooses the one with the lowest power. It ends with the conditions, and the costs that were left out.

    Args:
        table: What :func:`compare` returned. Each point of its lists gets a paragraph.
        max_P_db: The most power that the amplifier gives, in dBW.
    """
    table = require_comparison(table, "recommend")
    limit = None if max_P_db is None else single("max_P_db", max_P_db)
    lists = [dim for dim in table.sizes if dim != "scheme"]
    return "\n\n".join(" ".join(_sentences(point, limit, lists)) for point in _points(table, lists))


def _points(table: xr.Dataset, dims: Iterable[Any]) -> list[xr.Dataset]:
    places = itertools.product(*([(dim, i) for i in range(table.sizes[dim])] for dim in dims))
    return [table.isel(dict(place)) for place in places]


def _place(point: xr.Dataset, names: Sequence[Any]) -> Iterator[str]:
    if names:
        yield f"At {listed([f'{name} = {_plain(point[name].item())}' for name in names])}:"


def _sentences(point: xr.Dataset, limit: float | None, lists: Sequence[Any]) -> Iterator[str]:
    known, rows = fixed(point), ranked(point)
    yield from _place(point, lists)
    if not rows:
        yield "No scheme can be shown to meet the target."
    else:
        tied = [row for row in leaders(rows) if ties(row, rows[0])]
        if limit is not None:  # a tie goes to a scheme that surely fits
            tied.sort(key=lambda row: bool(row.power_high > limit))
        yield from _choice(tied, [row for row in rows if not ties(row, rows[0])], rows[0])
        if limit is not None:
            yield _against_limit(tied[0], rows[0], limit)
        if silent := [row for row in rows if row.feedback_bits == 0]:
            yield from _without_feedback(silent[0], tied[0], limit)
        for own in (row for row in rows if words_of(row, "protocol") and not ties(row, rows[0])):
            yield f"{name_of(own)} needs {power(own)}, which is {gap(own, rows[0]):.1f} dB above the lowest."
    yield from _notes(point)
    yield from words.conditions(known)
    if words.takes_direction_as_known(known):
        yield (
            "The destination's direction is taken as known, and every scheme is tuned to it. If it may stand "
            "elsewhere, give azimuth_spread_deg and elevation_spread_deg."
        )
        if "Fixed" not in point.scheme:
            yield "If it does not, a surface that never moves may do well: add Fixed to the schemes."
    yield from words.left_out(known)


def _choice(tied: Sequence[xr.Dataset], others: Sequence[xr.Dataset], lowest: xr.Dataset) -> Iterator[str]:
    best = tied[0]
    yield f"Choose {name_of(best)}, which needs {power(best)}."
    if len(tied) > 1:
        powers = listed([f"{name_of(row)} ({row.power.item():z.1f} dBW)" for row in tied])
        fewest = all(best.feedback_bits < row.feedback_bits for row in tied[1:])
        yield f"{powers} tie" + (f", and {name_of(best)} needs the least feedback." if fewest else ".")
    bits = best.feedback_bits.item()
    feedback = f"at most {count(bits, 'bit')} of feedback in a block" if bits else "no feedback"
    yield f"{name_of(best)} uses {values(best)}. It takes {feedback}."
    if near := [row for row in others if not is_behind(row, lowest)]:
        rivals = listed([f"{name_of(row)} ({row.power.item():z.1f} dBW)" for row in near])
        if (draws := fixed(best).get("realisations", 1)) > 1:
            yield f"Your {draws:,} channels cannot tell it from {rivals}, and more of them might."
        else:
            yield f"The simulation cannot tell it from {rivals}, and a smaller tolerance_db might."
    if behind := [row for row in others if is_behind(row, lowest)]:
        yield f"It leads {name_of(behind[0])} by {gap(behind[0], best):.1f} dB."


def _against_limit(best: xr.Dataset, lowest: xr.Dataset, limit: float) -> str:
    if best.power_high <= limit:
        return f"It stays {limit - best.power.item():.1f} dB below your limit of {limit:g} dBW."
    if lowest.power_low <= limit:
        return f"It is too close to your limit of {limit:g} dBW to say whether it fits."
    return (
        f"It is {best.power.item() - limit:.1f} dB above your limit of {limit:g} dBW, so no scheme "
        "meets the target: add power or elements, or lower the rate."
    )


def _without_feedback(silent: xr.Dataset, best: xr.Dataset, limit: float | None) -> Iterator[str]:
    if best.feedback_bits == 0:
        return
    yield f"Without feedback, choose {name_of(silent)}, which needs {power(silent)}."
    words = f"That is {gap(silent, best):.1f} dB more"
    if limit is not None and silent.power_high <= limit:
        words += ", and still within your limit"
    elif limit is not None and silent.power_low > limit:
        words += ", and above your limit"
    yield words + "."
    yield f"It uses {values(silent)}."


def _notes(point: xr.Dataset) -> Iterator[str]:
    """Each note once, with the schemes that it is about unless that is all of them."""
    notes = np.broadcast_to(point.coords.get("note", ""), point.sizes["scheme"])
    for note in filter(None, dict.fromkeys(notes.tolist())):
        names = point.scheme.values[notes == note].tolist()
        yield note if len(names) == len(notes) else f"{listed(names)}: {note}"


def _plain(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
