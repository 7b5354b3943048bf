"""The conditions of a comparison, and the values of one of its rows, in words."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs.paid import entrants
from irs.paid.protocols import BY_NAME
from irs.paid.table import BLOCKS_TRIED, words_of

MAY_BE_LEFT_OUT = {
    "coherence": "drift within a block",
    "switch_cost": "the time to switch the surface",
    "feedback_error": "errors in the feedback",
}


def conditions(known: Mapping[str, Any]) -> Iterator[str]:
    """What was asked, and what was charged."""
    has_block = "block" in known or BLOCKS_TRIED in known
    if not (has_block and known.keys() >= {"M", "target", "rho", "feedback_cost"}):  # xarray can drop them
        yield "Pilots and feedback are paid for."
        return
    block = "" if BLOCKS_TRIED in known else f" and a block of {count(known['block'], 'channel use')}"
    yield (
        f"With {count(known['M'], 'element')}{block}, the target is an outage of {known['target']:g} at "
        f"{known['rho']:g} bit/s/Hz."
    )
    feedback = f"a bit of feedback takes {count(known['feedback_cost'], 'channel use')}"
    if math.isfinite(most := known.get("max_feedback_bits", math.inf)):
        feedback += f", up to {count(most, 'bit')} in a block"
    yield f"Pilots are paid for, and {feedback}."
    if uses := known.get("coherence"):
        yield f"The channel drifts, with a coherence of {count(round(uses, 1), 'channel use')}."
        if _of_second_hop(known, "K_db") is not None or "direct_K_db" in known:
            yield f"The line of sight turns, at a heading of {known.get('heading_deg', 0):g}°."
    if BLOCKS_TRIED in known:
        yield f"Each scheme has its best block among {known[BLOCKS_TRIED]}."
    if uses := known.get("switch_cost"):
        yield f"Each switch of the surface takes {count(uses, 'channel use')}."
    if probability := known.get("feedback_error"):
        yield f"A bit of feedback arrives wrong with the probability {probability:g}."
    if known.get("given"):
        yield f"These were given, and not tuned: {known['given']}."


def takes_direction_as_known(known: Mapping[str, Any]) -> bool:
    """Whether the destination is in sight, and at the same angles in every block."""
    spreads = (_of_second_hop(known, f"{angle}_spread_deg") for angle in ("azimuth", "elevation"))
    return _of_second_hop(known, "K_db") is not None and not any(spreads)


def _of_second_hop(known: Mapping[str, Any], name: str) -> Any:
    return known.get(f"{name}_g", known.get(name))


def left_out(known: Mapping[str, Any]) -> Iterator[str]:
    """The costs that were not charged, each with the argument that would."""
    missing = [f"{what} ({name})" for name, what in MAY_BE_LEFT_OUT.items() if not known.get(name)]
    if missing and "feedback_cost" in known:
        yield f"This advice leaves out {listed(missing)}."


def values(row: xr.Dataset) -> str:
    """Those that the row's scheme should use."""
    parts = [f"a block of {count(row.block.item(), 'channel use')}"] if BLOCKS_TRIED in row.attrs else []
    if signature := words_of(row, "protocol"):
        parts += [f"{field} = {row[field].item():g}" for field in entrants.fields_in(signature)]
    else:
        parts += _our_values(row)
    if row.get("repeats", 1) > 1:
        parts.append(f"each bit sent {row.repeats.item():.0f} times")
    data = "the data of each" if name_of(row) == "RRC" else "the data"
    if row.get("bursts", 1) > 1:
        where = f"in each of {row.bursts.item():.0f} bursts within {data}"
    else:
        where = f"in the middle of {data}" if "coherence" in {*row.attrs, *row.coords} else f"before {data}"
    return listed([*parts, f"{count(row.data_pilots.item(), 'pilot')} {where}"])


def _our_values(row: xr.Dataset) -> Iterator[str]:
    kind = BY_NAME.get(name_of(row))
    fields = entrants.numbers(kind()) if kind else ("settings", "delta", "psi", "pilots")
    given = {name: row[name].item() for name in fields if name in row.variables and row[name].notnull()}
    if "settings" in given:
        yield count(given["settings"], getattr(kind, "counts", "setting"))
    if "across" in given and "down" in given:
        yield f"{given['across']:.0f} by {given['down']:.0f} beams"
    if "delta" in given:
        yield f"steps of up to {given['delta']:.3g} rad"
    if "psi" in given:
        yield f"a threshold of {given['psi']:.3g} bit/s/Hz"
    if "pilots" in given:
        yield f"{count(given['pilots'], 'pilot')} in each probe"
    if given.get("state", 1) > 1:
        yield f"its state number {given['state']:.0f}"


def power(row: xr.Dataset) -> str:
    """With its 95 % interval, rounded outwards."""
    low, high = np.floor(10 * row.power_low.item()) / 10, np.ceil(10 * row.power_high.item()) / 10
    return f"{row.power.item():z.1f} dBW ({low:z.1f} to {high:z.1f})"


def name_of(row: xr.Dataset) -> str:
    """That of its scheme."""
    return str(row.scheme.item())


def count(number: float, thing: str) -> str:
    """As in '2 pilots'."""
    return f"{number:,.10g} {thing}" + ("" if number == 1 else "s")


def listed(parts: Sequence[str]) -> str:
    """As in 'a, b and c'."""
    return parts[0] if len(parts) == 1 else f"{', '.join(parts[:-1])} and {parts[-1]}"
