"""The schemes compared in one block: each tuned, and each paying for its pilots and its feedback."""

import functools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from irs import ends
from irs.estimators import least_power, own_code, tuning
from irs.estimators.block_rates import Seed
from irs.estimators.parallel.pool import open_pool, progress
from irs.estimators.space import Space
from irs.inputs.errors import ParameterError, require_known, suggests_names
from irs.inputs.parameters import require_type, within
from irs.inputs.rules import RULES, Rule
from irs.inputs.values import Array, Swept, single
from irs.model.link import Link
from irs.results import LabelledSet
from irs.schemes.atd import PaidATD
from irs.schemes.fixed import PaidFixed
from irs.schemes.grouped_ct import PaidCT
from irs.schemes.obf import PaidOBF
from irs.schemes.paid import Paid, Task
from irs.schemes.random_max import PaidRandomMax
from irs.schemes.rrc import PaidConventional, PaidRRC
from irs.schemes.td import PaidTD
from irs.sweep import Grid, describe
from irs.tail import PrecisionWarning

USUAL: tuple[type[Paid], ...] = (PaidConventional, PaidRRC, PaidTD, PaidATD, PaidRandomMax, PaidOBF, PaidCT)
KINDS = {kind.name: kind for kind in USUAL} | {PaidFixed.name: PaidFixed}
MODEL = "paid"
"""The attribute ``model`` of a comparison."""
MOST_M = 2**16
DEFAULT_TOLERANCE_DB = 0.3

# These are not in RULES, where they would also bind the fields of a reader's own scheme.
CONDITIONS = {
    "block": Rule("Channel uses in a block", 1, 10**6, whole=True),
    "target": Rule("Outage target", 1e-9, 0.9),
    "rho": Rule("Target rate", 0.001, 20, "bit/s/Hz"),
    "feedback_cost": Rule("Channel uses for a bit of feedback", 0, 10**6),
    "max_feedback_bits": Rule("Limit on the feedback in a block", 0, 10**6, whole=True),
}
VALUES = {
    "settings": Rule("Settings", 1, MOST_M, whole=True),
    "pilots": Rule("Pilots of a probe", 1, 10**6, whole=True),
    "data_pilots": Rule("Pilots before the data", 1, 10**6, whole=True),
    "delta": RULES["delta"],
    "psi": RULES["psi"],
}
TOLERANCE = Rule("Half-width of the interval", 0.05, 3, "dB")
LABELS = {
    "power": ("Power needed", "dBW"),
    "power_low": ("Power needed, low end of the 95 % interval", "dBW"),
    "power_high": ("Power needed, high end of the 95 % interval", "dBW"),
    "feedback_bits": ("Most feedback in a block", "bit"),
} | {name: (rule.meaning, rule.units) for name, rule in VALUES.items()}
Row = tuple[dict[str, float], str]
"""A scheme's entries, and a note in words."""


@suggests_names
def compare(
    link: Link,
    block: Swept = 200,
    target: Swept = 1e-3,
    rho: Swept = 1,
    feedback_cost: Swept = 1,
    max_feedback_bits: Swept = None,
    schemes: Sequence[str] | None = None,
    *,
    settings: int | None = None,
    pilots: int | None = None,
    data_pilots: int | None = None,
    delta: float | None = None,
    psi: float | None = None,
    tolerance_db: float = DEFAULT_TOLERANCE_DB,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
) -> xr.Dataset:
    """The least transmit power with which each scheme meets an outage target, with everything paid for.

    The channel holds still for one block. Probes are noisy, and they, the feedback and the receiver's own
    pilots all take time from the data. Each scheme's values are tuned, except those that you give, and its
    power is then measured on fresh draws. The link's own power is ignored.

    Args:
        link: The link. Any of its numbers may be a list, and so may the next five arguments.
        block: Channel uses for which the channel holds still.
        target: The outage to meet, from 1e-9 to 0.9.
        rho: The rate to deliver over the whole block, in bit/s/Hz.
        feedback_cost: Channel uses that a bit of feedback takes. 0 is a separate control channel.
        max_feedback_bits: The most bits that a block may need. The default is no limit.
        schemes: Names. The default is Conventional, RRC, TD, ATD, RandomMax, OBF and CT. You may add Fixed,
            a surface that never moves, which is worth trying with a line of sight.
        settings: RRC's rotations, the sub-surfaces of TD and ATD, the probes of RandomMax and OBF, and
            CT's groups of elements.
        pilots: Channel uses of one probe.
        data_pilots: Channel uses with which the receiver learns a setting that carries data.
        delta: OBF's largest step, in radians.
        psi: ATD's threshold, in bit/s/Hz.
        tolerance_db: The widest half-width of a power's interval. A smaller one also tunes more finely.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.

    Returns:
        A dataset over ``scheme`` and the lists. It has ``power`` in dBW, with the ends ``power_low`` and
        ``power_high`` of its 95 % interval; ``feedback_bits``, the most that a block can need; and the five
        values, which are NaN where a scheme has none. A scheme that cannot meet the target has an infinite
        power, and the coordinate ``note`` says why.
    """
    conditions = {"block": block, "target": target, "rho": rho, "feedback_cost": feedback_cost}
    if max_feedback_bits is not None:
        conditions["max_feedback_bits"] = max_feedback_bits
    grid, kinds = grid_of(link, conditions), _kinds(schemes)
    values = {"settings": settings, "pilots": pilots, "data_pilots": data_pilots, "delta": delta, "psi": psi}
    given = {name: single(name, value, VALUES[name]) for name, value in values.items() if value is not None}
    tolerance_db, seed = single("tolerance_db", tolerance_db, TOLERANCE), single("seed", seed)
    spaces = [Space(kind, task, given) for task in tasks_of(link, grid) for kind in kinds]
    _check_given(spaces, given)

    rows = list(_rows(spaces, tolerance_db, seed, workers, executor))
    attrs = {"model": MODEL, "given": ", ".join(given), "tolerance_db": tolerance_db, "seed": seed}
    return _table(grid, kinds, rows, attrs)


def grid_of(link: Link, conditions: Mapping[str, Swept]) -> Grid:
    """The checked grid that a link and the conditions span, without the link's powers."""
    require_type("link", link, Link, "irs.Link(M=64)")
    if np.max(link.M) > MOST_M:
        raise ParameterError(f"M={np.max(link.M):,} is above the limit of {MOST_M:,} for a comparison.")
    grid = Grid([link.at({"P_db": 0})], conditions, CONDITIONS)
    del grid.values["P_db"]
    for point in grid.points(grid.axes):
        within(link, point).check()
    return grid


def _kinds(schemes: Sequence[str] | None) -> list[type[Paid]]:
    if schemes is None:
        return list(USUAL)
    names = [schemes] if isinstance(schemes, str) or not np.iterable(schemes) else list(schemes)
    if not names or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise ParameterError(
            f"schemes={schemes!r} is not allowed. Give a list of different names, such as ['RRC', 'CT']."
        )
    require_known(names, KINDS, "compare", kind="scheme")
    return [KINDS[name] for name in names]


def tasks_of(link: Link, grid: Grid) -> Iterator[Task]:
    """One for each point. A reader's own fading is tried out first."""
    for point in grid.points(grid.axes):
        here = within(link, point | {"P_db": 0})
        own_code.check_fadings(here, steered=not link.realisations)
        conditions = {name: grid.get(name, point) for name in CONDITIONS if name in grid.values}
        yield Task(here, **conditions)


def _check_given(spaces: Sequence[Space], given: Mapping[str, float]) -> None:
    """Refuse a value that no scheme has, or one that stops a scheme which could run without it."""
    for name in given:
        if not any(name in space.kind.tunes for space in spaces):
            owners = ", ".join(kind.name for kind in USUAL if name in kind.tunes)
            raise ParameterError(f"None of the chosen schemes has {name}. It belongs to {owners}.")
    for space in spaces:
        untouched = Space(space.kind, space.task, {})
        if not untouched.obstacle(untouched.cheapest):
            space.cheapest.check(space.task.link)


def _obstacle(space: Space) -> str:
    """Why no power can be given, as far as that is known before any work."""
    if words := space.task.link.why_out_of_reach(space.task.target):
        warnings.warn(words, PrecisionWarning, stacklevel=1)
        return words
    return space.obstacle(space.cheapest)


def _rows(
    spaces: Sequence[Space], tolerance_db: float, seed: int, workers: int | None, executor: Any
) -> Iterator[Row]:
    """Tune each scheme in a task of its own, and measure it as soon as it is tuned."""
    obstacles = [_obstacle(space) for space in spaces]
    thoroughness = min((DEFAULT_TOLERANCE_DB / tolerance_db) ** 2, 10)
    for_tuning, for_measuring = Seed(seed).spawn(2)
    with open_pool(workers, executor) as pool, progress(len(spaces), "schemes") as bar:
        runnable = [space for space, obstacle in zip(spaces, obstacles, strict=True) if not obstacle]
        tunings = pool.map(
            functools.partial(tuning.tune, space, thoroughness, for_tuning) for space in runnable
        )
        for space, obstacle in zip(spaces, obstacles, strict=True):
            if obstacle:
                yield _out_of_reach(obstacle)
            else:
                tuned = next(tunings)
                found = least_power.evaluate(tuned, space.task, tolerance_db, for_measuring, pool)
                yield _row(tuned.scheme, space.task, found)
            bar.update()


def _out_of_reach(why: str) -> Row:
    return dict.fromkeys(("power", "power_low", "power_high"), math.inf), why


def _row(scheme: Paid, task: Task, found: least_power.Crossing) -> Row:
    if found.snr_db.value == math.inf:
        most = task.unit_db + task.snr_range[1]
        return _out_of_reach(f"Its outage stays above the target at every power up to {most:.0f} dBW.")
    note = ""
    if not found.converged:
        note = "Its outage hardly falls with the power here, so the interval is wider than tolerance_db."
        warnings.warn(f"{scheme.name}: {note}", PrecisionWarning, stacklevel=1)
    elif found.snr_db.high == math.inf:
        note = "The sample of channels is too small to bound its power from above."
    entries = {name: snr_db + task.unit_db for name, snr_db in ends.named("power", found.snr_db).items()}
    entries["feedback_bits"] = scheme.bits(task.link)
    return entries | {name: getattr(scheme, name) for name in scheme.tunes}, note


def _table(grid: Grid, kinds: Sequence[type[Paid]], rows: list[Row], attrs: dict[str, Any]) -> xr.Dataset:
    dims = ("scheme", *grid.axes)

    def arranged(column: list[Any]) -> Array:
        return np.moveaxis(np.reshape(column, (*grid.shape, len(kinds))), -1, 0)

    variables = {}
    for name, (meaning, units) in LABELS.items():
        column = [float(entries.get(name, math.nan)) for entries, _ in rows]
        variables[name] = dims, arranged(column), {"long_name": meaning, "units": units}
    coords: dict[str, Any] = {name: (name, list(axis), describe(name)) for name, axis in grid.axes.items()}
    coords["scheme"] = "scheme", [kind.name for kind in kinds], describe("scheme")
    coords["note"] = dims, arranged([note for _, note in rows]), describe("note")
    return LabelledSet(variables, coords, grid.attrs(attrs))


def require_comparison(table: object, caller: str) -> xr.Dataset:
    """The table with ``scheme`` as a dimension, unless it is none of :func:`compare`."""
    if not (isinstance(table, xr.Dataset) and LABELS.keys() <= table.keys() and "scheme" in table.coords):
        raise ParameterError(f"{caller} takes the table that irs.compare returns, with all of its variables.")
    return table if "scheme" in table.dims else table.expand_dims("scheme")
