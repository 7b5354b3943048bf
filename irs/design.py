"""Design questions: the least power, or the fewest elements, that meets an outage target."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from irs.metrics import outage
from irs.model.link import Link
from irs.model.parameters import require_type
from irs.model.values import RULES, Array, ParameterError, Swept, single, suggests_names
from irs.schemes.base import NoFormulaError, Scheme
from irs.simulation import simulate_rare
from irs.sweep import Sweep, describe
from irs.tail import PrecisionWarning

COARSE_RTOL = 0.6
MAX_M_EXACT, MAX_M_SIMULATED = 65_536, 1024


class OutOfReachError(ValueError):
    """No allowed power or number of elements meets the outage target."""


@dataclasses.dataclass
class _Judge:
    """True outages of one scheme: from an exact formula where there is one, and otherwise estimated."""

    scheme: Scheme
    rho: float
    target: float
    rtol: float
    options: dict[str, Any]
    methods: dict[str, None] = dataclasses.field(default_factory=dict)

    @property
    def exact(self) -> bool:
        """Whether no outage so far had to be estimated."""
        return not self.methods

    def __call__(self, link: Link, coarse: bool) -> tuple[Array, Array, Array]:
        """The outage, and the ends of its interval."""
        with contextlib.suppress(NoFormulaError):
            value = outage(self.scheme, link, self.rho, "exact").values
            return value, value, value
        if (rows := link.realisations) and self.target < 4 / rows:
            raise OutOfReachError(
                f"target={self.target:g} is out of reach: {rows:,} channels cannot vouch for an outage below "
                f"{4 / rows:.2g}. Give more of them, or a larger target."
            )
        rtol = max(self.rtol, COARSE_RTOL) if coarse else self.rtol
        with warnings.catch_warnings():
            if rows:  # the width that the sample leaves is in the answer's interval
                warnings.simplefilter("ignore", PrecisionWarning)
            result = simulate_rare(self.scheme, link, self.rho, rtol, floor=self.target / 5, **self.options)
        self.methods[result.attrs["method"]] = None
        if ((result.outage == 0) & (result.outage_high > self.target)).any():
            raise OutOfReachError(
                f"target={self.target:g} is below what the budget resolves. Raise max_evaluations."
            )
        return result.outage.values, result.outage_low.values, result.outage_high.values


@suggests_names
def required_power(
    scheme: Scheme,
    link: Link,
    target: Swept,
    rho: Swept = 1,
    max_P_db: float = 300,
    rtol: float = 0.1,
    seed: int = 0,
    workers: int | None = None,
    executor: Any = None,
    max_evaluations: int = 10**7,
) -> xr.DataArray:
    """The least transmit power, in dBW, whose outage is at most ``target``. The link's own is ignored.

    It uses an exact formula where there is one, and :func:`simulate_rare` with the last five arguments
    otherwise. The coordinates ``low`` and ``high`` hold the 95 % interval. Raises :class:`OutOfReachError`
    if more than ``max_P_db`` is needed.
    """
    most = single("max_P_db", max_P_db)
    options = {"seed": seed, "workers": workers, "executor": executor, "max_evaluations": max_evaluations}
    sweep = _sweep(scheme, link, "P_db", target, rho)
    sweep.check()
    return _solve(sweep, "required_power", lambda judge, at: _least_power(judge, at, most), rtol, options)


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
    options = {"seed": seed, "workers": workers, "executor": executor, "max_evaluations": max_evaluations}
    sweep = _sweep(scheme, link, "M", target, rho)
    return _solve(
        sweep, "required_elements", lambda judge, at: _fewest(judge, at, most), rtol, options
    ).astype(int)


def _sweep(scheme: Scheme, link: Link, unknown: str, target: Swept, rho: Swept) -> Sweep:
    require_type("link", link, Link, "irs.Link(M=10)")
    sweep = Sweep(scheme, link.at({unknown: 1}), rho=rho, target=target)
    del sweep.values[unknown]
    return sweep


def _solve(
    sweep: Sweep,
    name: str,
    search: Callable[[_Judge, Link], list[float]],
    rtol: float,
    options: dict[str, Any],
) -> xr.DataArray:
    rtol = single("rtol", rtol)
    methods: dict[str, None] = {}
    arrays: dict[str, Array] = {}
    for point, scheme, link in sweep.cases():
        judge = _Judge(scheme, sweep.get("rho", point), sweep.get("target", point), rtol, options)
        for key, value in zip((name, "low", "high"), search(judge, link), strict=False):
            sweep.store(arrays, key, point, value)
        methods |= judge.methods
    estimated = {
        "method": ", ".join(methods),
        "exact": 0,
        "rtol": rtol,
        "seed": single("seed", options["seed"]),
    }
    result = sweep.array(name, arrays.pop(name), estimated if methods else {"method": "exact", "exact": 1})
    return result.assign_coords(
        {end: (result.dims, values, describe(f"{name}_{end}")) for end, values in arrays.items()}
    )


def _least_power(judge: _Judge, link: Link, most: float) -> list[float]:
    """Narrow a bracket on ever finer grids, then read the crossing off the last one."""
    low, high, target = float(RULES["P_db"].low), most, judge.target
    coarse, points = True, 81 if judge.scheme.monotone(judge.rho) else 7
    while True:
        grid = np.unique(np.linspace(low, high, points))
        value, lower, upper = judge(link.at({"P_db": grid}), coarse)
        meets = np.nonzero((upper if coarse else value) <= target)[0]
        if not len(meets) and high >= most:
            if coarse and lower[-1] <= target:
                coarse = False
                continue
            raise OutOfReachError(
                f"target={target:g} is out of reach: {type(judge.scheme).__name__} still has an outage of "
                f"{value[-1]:.2g} at max_P_db={most:g}. Allow more power, or add elements or diversity."
            )
        if value[0] <= target and low <= RULES["P_db"].low:
            raise ParameterError(f"target={target:g} is met at every power down to {low:g} dBW. Raise rho.")
        if not coarse and lower[0] > target >= upper[-1] or not coarse and high >= most:
            return [crossing(grid, curve, target) for curve in (value, lower, upper)]
        width = high - low
        if not coarse:  # the finer estimate moved the crossing out of the bracket
            low, high = max(low - width / 2, RULES["P_db"].low), min(high + width / 2, most)
            continue
        (misses,) = np.nonzero(lower[: meets[0] if len(meets) else None] > target)
        low = grid[misses[-1]] if len(misses) else low
        high = grid[meets[0]] if len(meets) else high
        near = len(misses) and len(meets) and value[misses[-1]] < 30 * value[meets[0]] and not judge.exact
        coarse = not (near or high - low < 1e-5 or high - low > width / 2)
        points = points if coarse else 7


def crossing(grid: Array, outages: Array, target: float) -> float:
    """Where a curve first reaches the target, taking its log as linear between the grid's points."""
    (meets,) = np.nonzero(outages <= target)
    if not len(meets):
        return math.inf
    i = meets[0]
    if i == 0 or outages[i] == 0:
        return float(grid[i])
    return float(np.interp(math.log(target), np.log(outages[[i, i - 1]]), grid[[i, i - 1]]))


def _fewest(judge: _Judge, link: Link, most: int | None) -> list[float]:
    """Double the surface until it passes, then bisect. Outage is taken to fall as M grows."""
    refusals: list[ParameterError] = []

    def allowed(*ranges: range) -> int | None:
        for M in (M for sizes in ranges for M in sizes):
            try:
                sized = link.at({"M": M})
                sized.check()
                judge.scheme.check(sized)
            except ParameterError as error:
                refusals[:] = [error]
            else:
                return M
        return None

    def passes(M: int) -> bool:
        _, lower, upper = judge(link.at({"M": M}), coarse=True)
        if lower <= judge.target < upper:
            _, _, upper = judge(link.at({"M": M}), coarse=False)
        return bool(upper <= judge.target)

    failed, passed = 0, math.inf
    while True:
        limit = most or (MAX_M_EXACT if judge.exact else MAX_M_SIMULATED)
        end = int(min(passed, limit + 1))
        guess = min(2 * failed + 1 if math.isinf(passed) else (failed + end + 1) // 2, end - 1)
        M = allowed(range(max(guess, failed + 1), end), range(guess - 1, failed, -1))
        if M is None:
            break
        failed, passed = (failed, M) if passes(M) else (M, passed)
    if math.isinf(passed) and failed == 0:
        raise refusals[0]
    if math.isinf(passed):
        raise OutOfReachError(
            f"target={judge.target:g} is out of reach: {type(judge.scheme).__name__} misses it with "
            f"M={failed}, the largest surface within max_M={limit}. Raise max_M or the power."
        )
    return [passed]
