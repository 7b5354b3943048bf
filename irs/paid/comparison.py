"""The schemes compared in one block: each tuned, and each paying for its pilots and its feedback."""

import dataclasses
import functools
import inspect
import math
import warnings
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import xarray as xr

from irs.estimators.parallel.pool import open_pool, progress
from irs.estimators.roots import Crossing
from irs.inputs.errors import ParameterError, require_known
from irs.inputs.rules import Rule
from irs.inputs.values import Swept, clean, linear, single
from irs.model.link import Link
from irs.model.source import Seed
from irs.paid import entrants, fair_play, table, tuning
from irs.paid.blocks import Blocks
from irs.paid.entrants import Entrants
from irs.paid.measuring import Measuring
from irs.paid.plan import Plan
from irs.paid.protocol import Between, Protocol, open_fields
from irs.paid.protocols import BY_NAME, usual
from irs.paid.space import Space
from irs.paid.table import VALUES, Row
from irs.paid.task import TooCostly
from irs.questions.sweep import Grid
from irs.questions.tail import PrecisionWarning

DEFAULT_TOLERANCE_DB = 0.3
TOLERANCE = Rule("Half-width of the interval", 0.05, 3, "dB")


def compare(
    link: Link,
    block: Swept = 200,
    target: Swept = 1e-3,
    rho: Swept = 1,
    feedback_cost: Swept = 1,
    max_feedback_bits: Swept = None,
    schemes: Entrants = None,
    *,
    coherence: Swept = None,
    heading_deg: Swept = 0,
    switch_cost: Swept = 0,
    feedback_error: Swept = 0,
    settings: Swept = None,
    pilots: Swept = None,
    data_pilots: int | None = None,
    delta: Swept = None,
    psi: Swept = None,
    bursts: int | None = None,
    repeats: int | None = None,
    tolerance_db: float = DEFAULT_TOLERANCE_DB,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    **fields: Swept,
) -> xr.Dataset:
    """The least transmit power with which each scheme meets an outage target, with everything paid for.

    Probes are noisy, and they, the feedback and the receiver's own pilots all take time from the data. Each
    scheme's values are tuned, except those that you give, and its power is then measured on fresh draws. The
    link's own power is ignored.

    Args:
        link: The link. Any of its numbers may be a list, and so may each argument up to ``feedback_error``,
            and any field of a protocol.
        block: Channel uses from one training to the next. Each block carries one message.
        target: The outage to meet, from 1e-9 to 0.9.
        rho: The rate to deliver over the whole block, in bit/s/Hz.
        feedback_cost: Channel uses that a bit of feedback takes. 0 is a separate control channel.
        max_feedback_bits: The most bits that a block may need. The default is no limit.
        schemes: Names of ours, and any :class:`Protocol` of yours. The default is Conventional, RRC, TD, ATD,
            RandomMax, OBF and CT, and also Sweep on an array with a line of sight. You may add Fixed, a
            surface that never moves, which is worth trying if the direction is known. A row has the name of
            its class, or else its key in a dictionary.
        coherence: Channel uses in which the destination moves a quarter of a wavelength. The channel then
            drifts within the block. By default it holds still, and is new in the next block.
        heading_deg: Where it moves, which turns a line of sight. The default of 0 is the fastest case:
            towards the surface, and away from the source. At 90, a line of sight holds still.
        switch_cost: Channel uses that are lost whenever the surface takes a new setting.
        feedback_error: The probability that a bit of feedback arrives wrong.
        settings: RRC's rotations, the sub-surfaces of TD and ATD, the probes of RandomMax and OBF, and
            CT's groups of elements.
        pilots: Channel uses of one probe.
        data_pilots: Channel uses with which the receiver learns a setting that carries data.
        delta: OBF's largest step, in radians.
        psi: ATD's threshold, in bit/s/Hz.
        bursts: How often the receiver learns such a setting anew. Tuned where there is drift, and else 1.
        repeats: How often each bit is sent, an odd number. Tuned where there are errors, and else 1.
        tolerance_db: The widest half-width of a power's interval. A smaller one also tunes more finely.
        seed: Seed of the random numbers.
        workers: Number of threads. The default is one for each core.
        executor: A ``concurrent.futures`` executor, a Dask client, or a Dask scheduler's address.
        **fields: Values for the fields of your own protocols. Each serves every scheme that leaves it open.

    Returns:
        A dataset over ``scheme`` and the lists. It has ``power`` in dBW, with the ends ``power_low`` and
        ``power_high`` of its 95 % interval; ``feedback_bits``, the most that a block can need;
        ``elements_on``; and each value, which is NaN where a scheme has none. A scheme that cannot meet the
        target has an infinite power, and the coordinate ``note`` says why.
    """
    conditions = {"block": block, "target": target, "rho": rho, "feedback_cost": feedback_cost}
    conditions |= table.in_force(max_feedback_bits, coherence, heading_deg, switch_cost, feedback_error)
    grid = table.grid_of(link, conditions)
    protocols = entrants.by_name(usual(table.tasks_of(link, grid)) if schemes is None else schemes)
    table.require_free_names(grid, protocols)
    values = {"settings": settings, "pilots": pilots, "delta": delta, "psi": psi, **fields}
    values = {name: value for name, value in values.items() if value is not None}
    frame = _frame(data_pilots=data_pilots, bursts=bursts, repeats=repeats)
    given = [*values, *frame]
    given += [f"{field} of {name}" for name, protocol in protocols.items() for field in _given(protocol)]
    protocols = _with_values(protocols, values)
    tolerance_db, seed = single("tolerance_db", tolerance_db, TOLERANCE), single("seed", seed)

    lists = _lists(protocols)
    grid = table.grid_of(link, conditions | lists)
    entries = _entries(protocols, frame, link, grid)
    spaces = list(dict.fromkeys(entries))
    obstacles = list(map(_obstacle, spaces))
    for number in range(len(protocols)):
        _require_fair(entries[number :: len(protocols)])
    found = dict(zip(spaces, _rows(spaces, obstacles, tolerance_db, seed, workers, executor), strict=True))
    rows = [found[space] for space in entries]
    return table.assemble(
        grid, protocols, rows, {"given": ", ".join(given), "tolerance_db": tolerance_db, "seed": seed}
    )


def _frame(**values: object) -> dict[str, int]:
    """Those that were given, checked."""
    frame = {name: single(name, value, VALUES[name]) for name, value in values.items() if value is not None}
    if frame.get("repeats", 1) % 2 == 0:
        raise ParameterError(f"repeats={frame['repeats']} can have no majority. Give an odd number.")
    return frame


def _given(protocol: Protocol) -> dict[str, Between]:
    """The ranges of the fields that could be tuned, and have a number."""
    ranges = {field.name: field.default for field in dataclasses.fields(protocol)}
    return {
        n: span for n, span in ranges.items() if isinstance(span, Between) and n not in open_fields(protocol)
    }


def _with_values(protocols: Mapping[str, Protocol], values: Mapping[str, Any]) -> dict[str, Protocol]:
    """A value goes to each protocol that has such a field, unless that one was given its own."""
    known = [field for protocol in protocols.values() for field in entrants.numbers(protocol)]
    *arguments, _ = inspect.signature(compare).parameters
    require_known(values, dict.fromkeys([*arguments, *known]), "compare")
    for name in values:
        if name not in known:
            owners = ", ".join(owner for owner, kind in BY_NAME.items() if name in entrants.numbers(kind()))
            raise ParameterError(f"None of the chosen schemes has {name}. It belongs to {owners}.")
    found = {}
    for name, protocol in protocols.items():
        changes = {field: getattr(protocol, field) for field in _given(protocol)}
        changes = {field: values[field] for field in values.keys() & entrants.numbers(protocol)} | changes
        rules = VALUES if type(protocol) in BY_NAME.values() else {}
        cleaned = {
            field: clean(field, value, rules.get(field, Rule(field))) for field, value in changes.items()
        }
        found[name] = dataclasses.replace(protocol, **cleaned)
    return found


def _lists(protocols: Mapping[str, Protocol]) -> dict[str, tuple[float, ...]]:
    """The fields that become dimensions. Such a name cannot also hold another scheme's own value."""
    lists = {field: some for one in protocols.values() for field, some in entrants.lists(one).items()}
    for name, protocol in protocols.items():
        for field, value in entrants.numbers(protocol).items():
            if field in lists and value != lists[field]:
                raise ParameterError(
                    f"{field} is a list for one scheme, and {name} has a {field} of its own. Give both the "
                    "same list, or compare them in two calls."
                )
    return lists


def _entries(
    protocols: Mapping[str, Protocol], frame: Mapping[str, int], link: Link, grid: Grid
) -> list[Space]:
    """Every scheme at each point in turn. One that lacks a listed field is the same object all along it."""
    fields = {field for protocol in protocols.values() for field in entrants.lists(protocol)}
    spaces: dict[Hashable, Space] = {}
    entries = []
    for point, task in zip(grid.points(grid.axes), table.tasks_of(link, grid), strict=True):
        shared = [value for name, value in point.items() if name not in fields]
        for name, protocol in protocols.items():
            own = {field: point[field] for field in entrants.lists(protocol)}
            if (key := (name, *shared, *own.values())) not in spaces:
                spaces[key] = Space(dataclasses.replace(protocol, **own), frame, task)
            entries.append(spaces[key])
    return entries


def _obstacle(space: Space) -> str:
    """Why no power can be given, as far as that is known before any work.

    A given value that stops a scheme which could run without it is an error.
    """
    if not space.first_plan:
        untouched = Space(dataclasses.replace(space.protocol, **_given(space.protocol)), {}, space.task)
        if not isinstance(error := space.why_none_fits(), TooCostly) and untouched.first_plan:
            raise ParameterError(str(error))
        return str(error)
    if words := space.task.link.why_out_of_reach(space.task.target):
        warnings.warn(words, PrecisionWarning, stacklevel=1)
    return words


def _require_fair(spaces: Sequence[Space]) -> None:
    """Refuse a reader's protocol that does not play fair, or that overruns the block at every point."""
    if plan := next(filter(None, (space.first_plan for space in spaces)), None):
        fair_play.check(plan)
    elif type(spaces[-1].protocol) not in BY_NAME.values() and (error := spaces[-1].overrun()):
        raise ParameterError(f"{error} Give it a longer block, or values that cost less.")


def _rows(
    spaces: Sequence[Space],
    obstacles: Sequence[str],
    tolerance_db: float,
    seed: int,
    workers: int | None,
    executor: Any,
) -> Iterator[Row]:
    """Tune each scheme in a task of its own, and measure it as soon as it is tuned."""

    def report(trials: int) -> None:
        bar.set_postfix_str(f"{trials / 1e6:.1f} million trials" if trials else "", refresh=False)
        bar.update(0)

    thoroughness = min((DEFAULT_TOLERANCE_DB / tolerance_db) ** 2, 10)
    for_tuning, for_measuring = Seed(seed).spawn(2)
    with progress(len(spaces), "schemes") as bar, open_pool(workers, executor, report) as pool:
        runnable = [space for space, obstacle in zip(spaces, obstacles, strict=True) if not obstacle]
        tunings = pool.map(
            functools.partial(tuning.tune, space, thoroughness, for_tuning) for space in runnable
        )
        for space, obstacle in zip(spaces, obstacles, strict=True):
            if obstacle:
                yield _out_of_reach(obstacle)
            else:
                plan = space.plan((tuned := next(tunings)).values)
                fair_play.check(plan)  # again, since other values may take other steps
                yield _row(plan, *Measuring(plan, tuned).least_snr(tolerance_db, for_measuring, pool))
            bar.update()


def _out_of_reach(why: str) -> Row:
    return Row(dict.fromkeys(("power", "power_low", "power_high"), math.inf), why)


def _row(plan: Plan, found: Crossing, shifts: list[float]) -> Row:
    task, note = plan.task, ""
    if found.level_db.value == math.inf:
        most = task.unit_db + task.snr_range[1]
        return _out_of_reach(f"Its outage stays above the target at every power up to {most:.0f} dBW.")
    if not found.converged:
        note = "Its outage hardly falls with the power here, so the interval is wider than tolerance_db."
        warnings.warn(f"{type(plan.protocol).__name__}: {note}", PrecisionWarning, stacklevel=1)
    elif found.level_db.high == math.inf:
        note = "The sample of channels is too small to bound its power from above."
    entries = {name: snr_db + task.unit_db for name, snr_db in found.level_db.named("power").items()}
    sample = Blocks.plain(task.link, 256, Seed(0), drift=task.drift)
    elements_on = plan.run(sample, float(linear(found.level_db.value))).elements_on
    entries |= {"feedback_bits": plan.feedback_bits, "elements_on": elements_on, **plan.frame._asdict()}
    return Row(entries | entrants.numbers(plan.protocol), note, shifts)
