"""The table of a comparison: its conditions, its variables, and what counts as one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np
import xarray as xr

from irs.estimators import own_code
from irs.inputs.errors import ParameterError
from irs.inputs.parameters import require_type, within
from irs.inputs.rules import RULES, Rule, rule_for
from irs.inputs.values import Array, Swept, clean
from irs.model.drift import Drift
from irs.model.link import Link
from irs.paid import entrants
from irs.paid.plan import MOST_BURSTS, Frame
from irs.paid.protocol import Protocol
from irs.paid.task import Task
from irs.questions.sweep import Grid
from irs.results.labelled import vouch
from irs.results.meanings import meaning_of
from irs.results.origins import PAID
from irs.results.reading import PARAMETERS_IN_WORDS, as_table

BLOCKS_TRIED = "blocks_tried"
"""The attribute of a table in which each scheme has its own best block."""
MOST_M = 4096  # CT trains with a matrix of M by M

# These are not in RULES, where they would also bind the fields of a reader's own scheme.
CONDITIONS = {
    "block": Rule("Channel uses in a block", 1, 10**6, whole=True),
    "target": Rule("Outage target", 1e-9, 0.9),
    "rho": Rule("Target rate", 0.001, 20, "bit/s/Hz"),
    "feedback_cost": Rule("Channel uses for a bit of feedback", 0, 10**6),
    "max_feedback_bits": Rule("Limit on the feedback in a block", 0, 10**6, whole=True),
    "coherence": Rule("Coherence in channel uses", 1, 10**12),
    "heading_deg": Rule("Heading of the destination", -360, 360, "deg"),
    "switch_cost": Rule("Channel uses for a switch of the surface", 0, 10**6),
    "feedback_error": Rule("Probability that a bit of feedback flips", 0, 0.5),
}
VALUES = {
    "settings": Rule("Settings", 1, MOST_M, whole=True),
    "pilots": Rule("Pilots of a probe", 1, 10**6, whole=True),
    "data_pilots": Rule("Pilots before the data", 1, 10**6, whole=True),
    "delta": RULES["delta"],
    "psi": RULES["psi"],
    "bursts": Rule("Bursts of pilots for a setting", 1, MOST_BURSTS, whole=True),
    "repeats": Rule("Repeats of a bit", 1, 999, whole=True),
}
RESULTS = {
    "power": ("Power needed", "dBW"),
    "power_low": ("Power needed, low end of the 95 % interval", "dBW"),
    "power_high": ("Power needed, high end of the 95 % interval", "dBW"),
    "feedback_bits": ("Most feedback in a block", "bit"),
}
LABELS = RESULTS | {name: (rule.meaning, rule.units) for name, rule in VALUES.items()}
LABELS["elements_on"] = "Elements on while data flows", "1"
OPTIONAL = {"bursts", "repeats", "elements_on"}  # a table of release 1.2.0 has none of these
WORDS = ("note", "protocol", "sample_shifts")
"""The coordinates in words."""


class Row(NamedTuple):
    """One scheme at one point."""

    entries: Mapping[str, float]
    note: str = ""
    sample_shifts: Sequence[float] = ()


def in_force(
    max_feedback_bits: Swept, coherence: Swept, heading_deg: Swept, switch_cost: Swept, feedback_error: Swept
) -> dict[str, Swept]:
    """Those that do not have their defaults. A table records only these."""
    limits = {"max_feedback_bits": max_feedback_bits, "coherence": coherence}
    costs = {"heading_deg": heading_deg, "switch_cost": switch_cost, "feedback_error": feedback_error}
    found = {name: value for name, value in limits.items() if value is not None}
    found |= {name: value for name, value in costs.items() if clean(name, value, CONDITIONS[name]) != 0}
    if "heading_deg" in found and coherence is None:
        raise ParameterError("heading_deg says where the destination moves. Give its coherence too.")
    return found


def grid_of(link: Link, conditions: Mapping[str, Swept]) -> Grid:
    """The checked grid that a link and the conditions span, without the link's powers."""
    require_type("link", link, Link, "irs.Link(M=64)")
    if np.max(link.M) > MOST_M:
        raise ParameterError(f"M={np.max(link.M):,} is above the limit of {MOST_M:,} for a comparison.")
    grid = Grid([link.at({"P_db": 0})], conditions, {name: Rule(name) for name in conditions} | CONDITIONS)
    del grid.values["P_db"]
    for point in grid.points(grid.axes):
        (here := within(link, point)).check()
        if "coherence" in grid.values:
            Drift(here, grid.get("block", point), grid.get("coherence", point))
    return grid


def tasks_of(link: Link, grid: Grid) -> Iterator[Task]:
    """One for each point. A reader's own fading is tried out first."""
    for point in grid.points(grid.axes):
        here = within(link, point | {"P_db": 0})
        own_code.check_fadings(here)
        yield Task(here, **{name: grid.get(name, point) for name in CONDITIONS if name in grid.values})


def require_free_names(grid: Grid, protocols: Mapping[str, Protocol]) -> None:
    """A field becomes a variable, which must not pass for something else."""
    taken = {*RESULTS, *WORDS, *CONDITIONS, *grid.values, *Frame._fields}
    taken |= {"elements_on", "scheme", "seed", "tolerance_db"}
    for name, protocol in protocols.items():
        for field in taken & entrants.numbers(protocol).keys():
            raise ParameterError(f"{name} has a field {field!r}, a name that the table uses. Rename it.")


def assemble(
    grid: Grid, protocols: Mapping[str, Protocol], rows: list[Row], attrs: dict[str, Any]
) -> xr.Dataset:
    """From the rows of every scheme at each point in turn."""
    dims = ("scheme", *grid.axes)

    def arranged(column: list[Any]) -> Array:
        return np.moveaxis(np.reshape(column, (*grid.shape, len(protocols))), -1, 0)

    fields = {name: (name, "1") for protocol in protocols.values() for name in entrants.numbers(protocol)}
    variables = {}
    coords: dict[str, Any] = {name: (name, list(axis), meaning_of(name)) for name, axis in grid.axes.items()}
    for name, (meaning, units) in (LABELS | fields | LABELS).items():
        labels = {"long_name": meaning, "units": units}
        if name in grid.axes:
            coords[name] = name, list(grid.axes[name]), labels
        else:
            variables[name] = dims, arranged([float(row.entries.get(name, math.nan)) for row in rows]), labels
    coords["scheme"] = "scheme", list(protocols), meaning_of("scheme")
    coords["note"] = dims, arranged([row.note for row in rows]), meaning_of("note")
    if any(signatures := [entrants.signature(*item) for item in protocols.items()]):
        coords["protocol"] = "scheme", signatures, meaning_of("protocol")
    if grid.values.get("realisations", 1) > 1:
        shifts = [" ".join(f"{shift:.2f}" for shift in row.sample_shifts) for row in rows]
        coords["sample_shifts"] = dims, arranged(shifts), meaning_of("sample_shifts")
    return vouch(xr.Dataset(variables, coords, grid.attrs({"model": PAID} | attrs)))


def words_of(row: xr.Dataset, name: str) -> str:
    """One of a row's coordinates in words. It is empty if the table has none."""
    return str(row[name].item()) if name in row.variables else ""


def is_comparison(table: object) -> TypeGuard[xr.Dataset]:
    """Whether it has the variables of :func:`compare`."""
    needed = LABELS.keys() - OPTIONAL - {"power_low", "power_high"}
    return isinstance(table, xr.Dataset) and needed <= set(table.variables) and "scheme" in table.coords


def require_comparison(table: object, caller: str, any_power: bool = False) -> xr.Dataset:
    """A plain table over ``scheme``, unless it is none of :func:`compare`, is an unfair join, or is computed.

    With ``any_power``, the powers may be in another unit, and may lack their intervals.
    """
    if not is_comparison(table):
        raise ParameterError(f"{caller} takes the table that irs.compare returns, with all of its variables.")
    table = as_table(table)
    checked = ("feedback_bits", *VALUES) if any_power else ("power", "feedback_bits", *VALUES)
    for column in (table[name] for name in checked if name in table.data_vars):
        if "units" not in column.attrs or (column.name == "power" and column.units != "dBW"):
            raise ParameterError(
                f"{caller} takes the table as irs.compare returns it, or a selection from it. In this one, "
                f"{column.name} was computed or changed: it does not state its usual units."
            )
    if not any_power and not {"power_low", "power_high"} <= table.keys():
        raise ParameterError(f"{caller} needs the intervals of the powers, which this table has lost.")
    for name, coord in table.coords.items():
        is_condition = name in (*CONDITIONS, *PARAMETERS_IN_WORDS, "channels_sha256") or rule_for(str(name))
        if is_condition and name != "seed" and "scheme" in coord.dims and len(np.unique(coord)) > 1:
            if name == "max_feedback_bits" and not (table.feedback_bits > coord.min()).any():
                continue
            if name == "block" and BLOCKS_TRIED in table.attrs:
                continue
            values = " and ".join(map(str, np.unique(coord)[:2]))
            raise ParameterError(
                f"{caller} ranks like with like, and these schemes differ in {name}: {values}. Join tables "
                "of one link and the same conditions, or give the values to irs.compare as a list."
            )
    return table if "scheme" in table.dims else table.expand_dims("scheme")
