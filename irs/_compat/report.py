"""What the notebooks of releases 1.0.0 and 1.1.0 use of ``irs.report``, and today's do not."""

import contextlib
import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

import irs
from irs.estimators import dry_run, rare, subset
from irs.estimators.intervals import Interval
from irs.inputs.errors import ParameterError
from irs.inputs.values import Swept
from irs.model.fading import Correlated, Fading, Rician
from irs.questions.sweep import Sweep
from irs.report import defaults, verdicts
from irs.report.figure import FLOOR
from irs.report.page import Page
from irs.results import ends
from irs.schemes.base import Estimator

MOST_CHECKED = 250  # random numbers in a trial


@dataclass(frozen=True)
class Estimate:
    """A positive value with its 95 % interval. A formula's has no width."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, result: xr.Dataset | xr.DataArray | float, variable: str = "outage") -> "Estimate":
        """From one point of a simulation, of an estimated outage, or of a formula."""
        return cls(*(np.asarray(end, dtype=float).item() for end in ends.interval_of(result, variable)))

    def __truediv__(self, other: "Estimate") -> "Estimate":
        pairs = (self.value, other.value), (self.low, other.high), (self.high, other.low)
        return Estimate(*(top / bottom if bottom else math.inf for top, bottom in pairs))

    def __str__(self) -> str:
        return verdicts.in_words(Interval(self.value, self.low, self.high))


class _OldPage(Page):
    """The methods that :func:`install` gives to every page."""

    @property
    def plain(self) -> dict[str, Any]:
        """The keyword arguments of :func:`irs.simulate`."""
        return self.engine | {"trials": self.values["trials"]}

    def link(self, M: Swept, P_db: Swept) -> irs.Link:
        """A link with the notebook's ``sigma2_db`` and ``noise_db``."""
        return irs.Link(M, P_db, self.values["sigma2_db"], self.values["noise_db"])

    def outage(
        self, scheme: irs.Scheme, link: irs.Link, rho: Swept, rtol: float | None = None
    ) -> xr.DataArray:
        """:func:`irs.outage` for a figure's line: the true outage, refined to the bottom of the figure."""
        return irs.outage(scheme, link, rho, rtol=rtol, floor=FLOOR, **self.engine)

    def curve(self, scheme: irs.Scheme, link: irs.Link, rho: float, floor: float) -> xr.Dataset:
        """The true ``outage`` on any link, with the ends of its interval, down to about the floor."""
        with contextlib.suppress(irs.NoFormulaError):
            exact = irs.outage(scheme, link, rho, "exact")
            return xr.Dataset(ends.named("outage", Interval.exactly(exact)), attrs=exact.attrs)
        with warnings.catch_warnings():
            if link.realisations:  # the sample's limit shows in the intervals
                warnings.simplefilter("ignore", irs.PrecisionWarning)
            return irs.simulate_rare(
                scheme, link, rho, self.values["rtol"] or 0.1, floor=floor, **self.engine
            )

    def rare(
        self, scheme: irs.Scheme, link: irs.Link, rho: float, floor: float = FLOOR, check: bool = False
    ) -> xr.Dataset | None:
        """:func:`irs.simulate_rare` for a figure's tail, unless ``rtol`` is None.

        With ``check``, the markers are to test a line, and come from subset simulation. That is left out
        where its trials would be huge, if a line shows the tail already.
        """
        if self.values["rtol"] is None:
            return None
        sweep = Sweep(scheme, link)
        sweep.check()
        exact = not link.departures() and "exact" in scheme.formulas("outage")
        limit = MOST_CHECKED if check else 10 * MOST_CHECKED if exact else subset.MOST_DRAWS // 2
        slow = [
            (one, at)
            for _, one, at in sweep.cases("P_db")
            if check or rare.choose(one, at)[0] is Estimator.SUBSET
        ]
        if any(dry_run.count(*case).draws > limit for case in slow):
            self.say(f"At this size, there are no rare-event markers for {type(scheme).__name__}.")
            return None
        options = {"floor": floor, "method": "subset" if check else None, **self.engine}
        return irs.simulate_rare(scheme, link, rho, self.values["rtol"], **options)


def oblique(
    M: int,
    K_db: float,
    azimuth_deg: Sequence[float],
    elevation_deg: Sequence[float],
    spacing: float | None = None,
) -> tuple[Fading, Fading]:
    """Both hops of the squarest array, which a ``spacing`` makes correlated.

    Each list holds the angle of the source and that of the destination, or one for both.
    """
    if max(len(azimuth_deg), len(elevation_deg)) > 2:
        raise ParameterError("Give at most two of each angle: the source's, and the destination's.")

    def hop(end: int) -> Fading:
        angles = {"azimuth_deg": azimuth_deg[end], "elevation_deg": elevation_deg[end]}
        if spacing is None:
            return Rician(K_db, columns=defaults.columns(M), **angles)
        return Correlated(spacing, defaults.columns(M), K_db, **angles)

    return hop(0), hop(-1)


def install() -> None:
    """Put each of these where those notebooks look for it."""
    for name in ("plain", "link", "outage", "curve", "rare"):
        setattr(Page, name, getattr(_OldPage, name))
    vars(defaults).update(oblique=oblique, obf_step=irs.OBF.step_for)
    vars(verdicts).update(Estimate=Estimate)
