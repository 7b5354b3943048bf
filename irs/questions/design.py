"""Design questions: the least power, or the fewest elements, that meets an outage target."""

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import xarray as xr

from irs.inputs.errors import suggests_names
from irs.inputs.parameters import require_type
from irs.inputs.values import Array, Swept, single
from irs.model.link import Link
from irs.questions import search, tail
from irs.questions.search import Goal
from irs.questions.sweep import SchemeGrid
from irs.results.labelled import vouch
from irs.schemes.base import Scheme


@suggests_names
def required_power(
    scheme: Scheme,
    link: Link,
    target: Swept,
    rho: Swept = 1,
    max_P_db: float = 300,
    rtol: float | None = None,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    max_evaluations: int = 10**7,
) -> xr.DataArray:
    """The least transmit power, in dBW, whose outage is at most ``target``. The link's own is ignored.

    It uses an exact formula where there is one, and :func:`simulate_rare` with the last five arguments
    otherwise. Its ``low`` and ``high`` hold the 95 % interval. Raises :class:`OutOfReachError`
    if more than ``max_P_db`` is needed.

    ``rtol`` is that of the outages. By default it is 0.1, but where subset simulation is needed, the search
    stops once the power is known to 0.25 dB. On a steep curve, plain simulation may then serve instead.
    """
    most = single("max_P_db", max_P_db)
    options = tail.Options.checked(rtol, seed, workers, executor, max_evaluations, floor=None)
    sweep = _sweep(scheme, link, "P_db", target, rho)
    sweep.check()

    def solve(goal: Goal, link: Link) -> dict[str, float]:
        return search.least_power(goal, link, most).named("required_power")

    return _at_every_point(sweep, solve, options)["required_power"]


@suggests_names
def required_elements(
    scheme: Scheme,
    link: Link,
    target: Swept,
    rho: Swept = 1,
    max_M: int | None = None,
    rtol: float = 0.1,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    max_evaluations: int = 10**7,
) -> xr.DataArray:
    """The fewest elements whose outage is at most ``target``. The link's own M is ignored.

    Only sizes that suit the scheme and the fading count, such as multiples of N. It uses an exact formula
    where there is one. Otherwise it uses :func:`simulate_rare` with the last five arguments, and a size
    passes only if the upper end of its interval meets the target. Raises :class:`OutOfReachError` if more
    than ``max_M`` are needed: by default 65,536 with a formula, and 1,024 without.
    """
    most = None if max_M is None else single("max_M", max_M)
    options = tail.Options.checked(rtol, seed, workers, executor, max_evaluations, floor=None)
    sweep = _sweep(scheme, link, "M", target, rho)
    sweep.link = dataclasses.replace(sweep.link, far_field_M=None)  # the search may pass the limit

    def solve(goal: Goal, link: Link) -> dict[str, float]:
        return {"required_elements": search.fewest_elements(goal, link, most)}

    sizes = _at_every_point(sweep, solve, options)["required_elements"]
    link.at({"M": int(sizes.max())})  # which refuses an answer beyond the far field
    return vouch(sizes.astype(int).assign_attrs(sizes.attrs))


def _sweep(scheme: Scheme, link: Link, unknown: str, target: Swept, rho: Swept) -> SchemeGrid:
    require_type("link", link, Link, "irs.Link(M=10)")
    sweep = SchemeGrid(scheme, link.at({unknown: 1}), rho=rho, target=target)
    del sweep.values[unknown]
    return sweep


def _at_every_point(
    sweep: SchemeGrid, solve: Callable[[Goal, Link], Mapping[str, float]], options: tail.Options
) -> xr.Dataset:
    arrays: dict[str, Array] = {}
    goals = []
    for point, scheme, link in sweep.cases():
        rho, target = sweep.get("rho", point), sweep.get("target", point)
        goals.append(Goal(scheme, rho, target, options, options.rtol or search.FINE_RTOL))
        sweep.store(arrays, point, solve(goals[-1], link))
    if doubtful := sum(goal.in_doubt for goal in goals):
        warnings.warn(
            f"For {doubtful} of {len(goals)} answers, max_evaluations={options.max_evaluations:,} left the "
            "outages near the target imprecise. A power then has a wide interval, and a number of elements "
            "may be higher than needed. Raise max_evaluations.",
            tail.PrecisionWarning,
            stacklevel=4,
        )
    methods = dict.fromkeys(method for goal in goals for method in goal.methods)
    if not methods:
        return sweep.dataset(arrays, {"method": "exact", "exact": 1})
    rtol = max(goal.rtol for goal in goals)
    return sweep.dataset(
        arrays, {"method": ", ".join(methods), "exact": 0, "rtol": rtol, "seed": options.seed}
    )
