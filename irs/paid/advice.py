"""A comparison in words."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.estimators import intervals
from irs.inputs.errors import suggests_names
from irs.inputs.values import single
from irs.paid import entrants
from irs.paid.protocols import BY_NAME
from irs.paid.table import CONDITIONS, require_comparison, words_of
from irs.results.labelled import fixed

TIE_DB = 0.3  # a smaller lead may come from the tuning alone


@suggests_names
def recommend(table: xr.Dataset, max_P_db: float | None = None) -> str:
    """What to choose, with which values, by how much it leads, and what to choose without feedback.

    Schemes tie if they are within 0.3 dB, and the one that needs the least feedback is then chosen. If they
    lie further apart, and the simulation or the sample of channels cannot tell which is better, it says so,
    and chooses the one with the lowest power.

    Args:
        table: What :func:`compare` returned. Each point of its lists gets a paragraph.
        max_P_db: The most power that the amplifier gives, in dBW.
    """
    table = require_comparison(table, "recommend")
    limit = None if max_P_db is None else single("max_P_db", max_P_db)
    dims = [dim for dim in table.sizes if dim != "scheme"]
    places = itertools.product(*(range(table.sizes[dim]) for dim in dims))
    points = (table.isel(dict(zip(dims, place, strict=True))) for place in places)
    return "\n\n".join(" ".join(_sentences(point, limit, dims)) for point in points)


def ranked(point: xr.Dataset) -> list[xr.Dataset]:
    """The rows of the schemes that meet the target at some power, from the least power up."""
    rows = (point.isel(scheme=i) for i in np.argsort(point.power.values, kind="stable"))
    return [row for row in rows if row.power < math.inf]


def leaders(rows: Sequence[xr.Dataset]) -> list[xr.Dataset]:
    """The rows that tie with the first, from the least feedback up, and then those that may be as good."""
    tied = sorted((row for row in rows if _ties(row, rows[0])), key=lambda row: row.feedback_bits.item())
    return tied + [row for row in rows if not _ties(row, rows[0]) and not _is_behind(row, rows[0])]


def _ties(row: xr.Dataset, first: xr.Dataset) -> bool:
    return _gap(row, first) < TIE_DB


def _is_behind(row: xr.Dataset, first: xr.Dataset) -> bool:
    """Schemes share the rows of a sample of channels, so there their difference is judged part by part."""
    if row.power_low > first.power_high:
        return True
    ours, theirs = (np.array(words_of(one, "sample_shifts").split(), float) for one in (row, first))
    if not len(ours) == len(theirs) > 1:
        return False
    of_the_sample = intervals.half_width(np.var(ours - theirs), len(ours))
    return _gap(row, first) > math.hypot(of_the_sample, fixed(row).get("tolerance_db", TIE_DB))


def _sentences(point: xr.Dataset, limit: float | None, lists: Sequence[Any]) -> Iterator[str]:
    known, rows = fixed(point), ranked(point)
    if others := [
        f"{name} = {_plain(point[name].item())}" for name in lists if name not in ("M", *CONDITIONS)
    ]:
        yield f"At {_listed(others)}:"
    yield _setting(known)
    if not rows:
        yield "No scheme can be shown to meet the target."
    else:
        tied = [row for row in leaders(rows) if _ties(row, rows[0])]
        if limit is not None:  # a tie goes to a scheme that surely fits
            tied.sort(key=lambda row: bool(row.power_high > limit))
        yield from _choice(tied, [row for row in rows if not _ties(row, rows[0])], rows[0])
        if limit is not None:
            yield _against_limit(tied[0], rows[0], limit)
        if silent := [row for row in rows if row.feedback_bits == 0]:
            yield from _without_feedback(silent[0], tied[0], limit)
        for own in (row for row in rows if words_of(row, "protocol") and not _ties(row, rows[0])):
            yield f"{_name(own)} needs {_power(own)}, which is {_gap(own, rows[0]):.1f} dB above the lowest."
    yield from _notes(point)
    if any(name.startswith("K_db") for name in known) and "Fixed" not in point.scheme:
        yield "With a line of sight, a surface that never moves may do well: add Fixed to the schemes."


def _setting(known: Mapping[str, Any]) -> str:
    if not known.keys() >= {"M", "block", "target", "rho", "feedback_cost"}:  # xarray can drop attributes
        return "Pilots and feedback are paid for."
    feedback = f"a bit of feedback takes {_count(known['feedback_cost'], 'channel use')}"
    if math.isfinite(most := known.get("max_feedback_bits", math.inf)):
        feedback += f", up to {_count(most, 'bit')} in a block"
    words = (
        f"With {_count(known['M'], 'element')} and a block of {_count(known['block'], 'channel use')}, the "
        f"target is an outage of {known['target']:g} at {known['rho']:g} bit/s/Hz. Pilots are paid for, and "
        f"{feedback}."
    )
    if known.get("given"):
        words += f" These were given, and not tuned: {known['given']}."
    return words


def _choice(tied: Sequence[xr.Dataset], others: Sequence[xr.Dataset], lowest: xr.Dataset) -> Iterator[str]:
    best = tied[0]
    if len(tied) > 1:
        powers = _listed([f"{_name(row)} ({row.power.item():z.1f} dBW)" for row in tied])
        fewest = all(best.feedback_bits < row.feedback_bits for row in tied[1:])
        yield f"{powers} tie" + (f", and {_name(best)} needs the least feedback." if fewest else ".")
    yield f"Choose {_name(best)}, with {_values(best)}."
    bits = best.feedback_bits.item()
    feedback = f"at most {_count(bits, 'bit')} of feedback in a block" if bits else "no feedback"
    yield f"It needs {_power(best)} and {feedback}."
    if near := [row for row in others if not _is_behind(row, lowest)]:
        rivals = _listed([f"{_name(row)} ({row.power.item():z.1f} dBW)" for row in near])
        if (draws := fixed(best).get("realisations", 1)) > 1:
            yield f"Your {draws:,} channels cannot tell it from {rivals}, and more of them might."
        else:
            yield f"The simulation cannot tell it from {rivals}, and a smaller tolerance_db might."
    if behind := [row for row in others if _is_behind(row, lowest)]:
        yield f"It leads {_name(behind[0])} by {_gap(behind[0], best):.1f} dB."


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
    yield f"Without feedback, choose {_name(silent)}, with {_values(silent)}."
    words = f"It needs {_power(silent)}, which is {_gap(silent, best):.1f} dB more"
    if limit is not None and silent.power_high <= limit:
        words += ", and still within your limit"
    elif limit is not None and silent.power_low > limit:
        words += ", and above your limit"
    yield words + "."


def _notes(point: xr.Dataset) -> Iterator[str]:
    """Each note once, with the schemes that it is about unless that is all of them."""
    notes = np.broadcast_to(point.coords.get("note", ""), point.sizes["scheme"])
    for note in filter(None, dict.fromkeys(notes.tolist())):
        names = point.scheme.values[notes == note].tolist()
        yield note if len(names) == len(notes) else f"{_listed(names)}: {note}"


def _values(row: xr.Dataset) -> str:
    if signature := words_of(row, "protocol"):
        parts = [f"{field} = {row[field].item():g}" for field in entrants.fields_in(signature)]
    else:
        parts = list(_our_values(row))
    data = "the data of each" if _name(row) == "RRC" else "the data"
    return _listed([*parts, f"{_count(row.data_pilots.item(), 'pilot')} before {data}"])


def _our_values(row: xr.Dataset) -> Iterator[str]:
    if row.settings.notnull():
        yield _count(row.settings.item(), getattr(BY_NAME.get(_name(row)), "counts", "setting"))
    if row.delta.notnull():
        yield f"steps of up to {row.delta.item():.3g} rad"
    if row.psi.notnull():
        yield f"a threshold of {row.psi.item():.3g} bit/s/Hz"
    if row.pilots.notnull():
        yield f"{_count(row.pilots.item(), 'pilot')} in each probe"
    if "state" in row and row["state"] > 1:
        yield f"its state number {row['state'].item():.0f}"


def _power(row: xr.Dataset) -> str:
    """With its 95 % interval, rounded outwards."""
    low, high = np.floor(10 * row.power_low.item()) / 10, np.ceil(10 * row.power_high.item()) / 10
    return f"{row.power.item():z.1f} dBW ({low:z.1f} to {high:z.1f})"


def _name(row: xr.Dataset) -> str:
    return str(row.scheme.item())


def _gap(row: xr.Dataset, other: xr.Dataset) -> float:
    return float(row.power.item() - other.power.item())


def _plain(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _count(number: float, thing: str) -> str:
    return f"{number:,.10g} {thing}" + ("" if number == 1 else "s")


def _listed(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
