"""The link that a chapter's parameters describe, and what a page can show on it."""

import dataclasses
import html
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import xarray as xr
from IPython.display import display

from irs.estimators import rare
from irs.inputs.errors import NoFormulaError, ParameterError
from irs.inputs.values import Swept, linear
from irs.model.fading import SQUAREST, Correlated, Fading, Nakagami, Rayleigh, Rician
from irs.model.link import Link
from irs.model.states import States
from irs.paid import table
from irs.questions.metrics import outage
from irs.questions.simulation import simulate
from irs.report.captions import listed, sentences
from irs.report.defaults import Scale
from irs.report.page import Page
from irs.schemes import gains
from irs.schemes.base import Estimator, Scheme
from irs.schemes.ct import CT
from irs.schemes.obf import least_step

USUAL_K_DB, USUAL_SHAPE = 5, 2
SECTOR = {"azimuth_spread_deg": 60, "elevation_spread_deg": 30}
"""Unless an angle is given, the destination stands anywhere within so many degrees of straight ahead."""
ANGLES = ("azimuth_deg", "elevation_deg", *SECTOR)
ESTIMATES = {"rtol": 0.3, "floor": 1e-5}
"""How far a curve without a formula is followed on another link than the paper's, to keep the run short."""
DIRECT_FADE_DB = 30
"""A Rayleigh direct path fades by more than this in one block of a thousand."""


class ChosenLink:
    """The fading, the direct path and the surface's states that a page's parameters ask for.

    It reads ``fading``, ``K_db``, ``m``, ``spacing``, ``direct_db``, ``direct_K_db``, ``phase_bits``,
    ``states``, ``sigma2_db`` and ``noise_db``, and the angles of the page ``design``. A parameter that the
    page does not declare has its default. Values that contradict each other are refused.
    """

    def __init__(self, page: Page) -> None:
        self._page = page
        kind, given = self._value("fading") or "rayleigh", self._given
        meaningless = [name for name in ("K_db", *ANGLES) if kind != "rician"]
        meaningless.append("spacing" if kind == "nakagami" else "m")
        for name in filter(given, meaningless):
            raise ParameterError(f"{name} has no meaning with fading={kind}.")
        self._spreads = {name: self._value(name) or 0 for name in SECTOR}
        if kind == "rician" and not any(map(given, ANGLES)):
            self._spreads = dict(SECTOR)
            page.follow(**{name: spread for name, spread in SECTOR.items() if name in page.values})
        self.fading = (self._hop(kind, 0), self._hop(kind, -1)) if kind == "rician" else self._hop(kind, 0)
        self.hardware = {
            name: self._value(name) for name in ("direct_db", "direct_K_db", "phase_bits") if given(name)
        }
        if given("states"):
            self.hardware["states"] = States.from_text(self._value("states"))
        self.link(1).check()

    def _value(self, name: str) -> Any:
        return self._page.values.get(name)

    def _given(self, name: str) -> bool:
        return self._value(name) is not None

    def _hop(self, kind: str, end: int) -> Fading:
        """The fading at the source's end (0), or at the destination's (-1)."""
        if kind == "nakagami":
            return Nakagami(self._value("m") or USUAL_SHAPE)
        array: dict[str, Any] = {"columns": SQUAREST}
        if kind == "rician":
            array["K_db"] = self._value("K_db") if self._given("K_db") else USUAL_K_DB
            array |= {name: (self._value(name) or [0])[end] for name in ("azimuth_deg", "elevation_deg")}
            array |= self._spreads if end == -1 else {}
        if self._given("spacing"):
            return Correlated(self._value("spacing"), **array)
        return Rician(**array) if kind == "rician" else Rayleigh()

    def link(self, M: Swept, P_db: Swept = 0) -> Link:
        """The link with these elements and powers, and with the page's ``sigma2_db`` and ``noise_db``."""
        budget = self._value("sigma2_db") or 0, self._value("noise_db") or 0
        return Link(M, P_db, *budget, self.fading, **self.hardware)

    @property
    def is_papers(self) -> bool:
        """Whether this is the paper's channel model. Its budget and its size may still be others."""
        return not self.link(1).departures()

    def scale(self, M: int, usual_M: int, rho: float = 1) -> Scale:
        """How the powers of a chapter that was written for ``usual_M`` elements carry over to this link."""
        link = self.link(M)
        direct = 0.0 if link.direct_db is None else float(linear(link.direct_db - link.sigma2_db))
        reflected = 1.0 if link.states is None else float(np.mean(np.square(link.states.amplitude)))
        return Scale(M, usual_M, link.sigma2_db, link.noise_db, rho, direct, reflected)

    def formula(self, question: Callable[..., xr.DataArray], *arguments: Any, **options: Any) -> Any:
        """What a question such as ``irs.rate`` answers, or None where its formula does not hold."""
        try:
            return question(*arguments, **options)
        except NoFormulaError:
            return None

    def outage(self, scheme: Scheme, link: Link, rho: float, **options: Any) -> xr.DataArray:
        """The true outage. On another link than the paper's, an estimate is coarser, and ends sooner."""
        if not self.is_papers:
            effort = self._value("effort") or 1
            options["rtol"] = min(ESTIMATES["rtol"] / math.sqrt(effort), 1)
            options["floor"] = max(options.get("floor") or 0, ESTIMATES["floor"])
        return outage(scheme, link, rho, **self._page.engine | options)

    def describe(self) -> str:
        """The fading, the direct path and the surface in words."""
        link = self.link(1)
        hop, words = link.hops[-1], "Rayleigh fading"
        if isinstance(hop, Nakagami):
            words = f"Nakagami fading of shape {hop.m:g}"
        elif isinstance(hop, Rician | Correlated) and hop.K_db is not None:
            words = f"Rician fading with a factor of {hop.K_db:g} dB"
        parts = [words]
        if isinstance(hop, Correlated):
            parts.append(f"correlated elements that are {hop.spacing:g} wavelengths apart")
        if link.direct_db is not None:
            factor = "" if link.direct_K_db is None else f" and a Rician factor of {link.direct_K_db:g} dB"
            parts.append(f"a direct path with a gain of {link.direct_db:g} dB{factor}")
        if link.phase_bits is not None:
            parts.append(f"{link.phase_bits}-bit phases")
        if link.states is not None:
            parts.append(f"elements with {link.state_count} states")
        return listed(parts)

    def announce(self, *notes: str) -> None:
        """On another link than the paper's, show the box that names it. ``notes`` are further sentences."""
        if self.is_papers:
            return
        link = self.link(1)
        parts = [f"The figures of results on this page are for {self.describe()}."]
        if link.sigma2_db or link.noise_db:
            parts.append(
                f"The mean gain through one element is {link.sigma2_db:g} dB, and the noise is "
                f"{link.noise_db:g} dBW."
            )
        if any(self._spreads.values()):
            azimuth, elevation = self._spreads.values()
            parts.append(
                f"The destination stands anywhere within {azimuth:g}° to each side, and "
                f"{elevation:g}° up or down."
            )
        parts.append(
            "The explanations, the derivations, the pictures of arrows, the short programs, the "
            "closing conclusions and the exercises keep the paper's link: independent Rayleigh fading, "
            "continuous phases and no direct path."
        )
        text = html.escape(sentences(*parts, *notes), quote=False)
        box = f'<div class="admonition note"><p class="admonition-title">Your link</p><p>{text}</p></div>'
        display({"text/html": box}, raw=True)

    def axis(self, sizes: Sequence[int], usual_M: int, powers: range, rho: float = 1) -> list[float]:
        """A power axis for aimed and for random surfaces of all these sizes, in place of ``powers``.

        A strong direct path moves the curves to the left. Its deep fades, in which only the surface helps,
        then need the axis to go on further.
        """
        largest, smallest = (self.scale(pick(sizes), usual_M, rho) for pick in (max, min))
        alone = dataclasses.replace(smallest, direct=0).power(powers[-1])
        last = min(alone, smallest.power(powers[-1]) + DIRECT_FADE_DB)
        first = largest.axis(powers, aimed=True)[0]
        if largest.direct:  # aligned with the surface, it adds its amplitude, which gains up to 3 dB more
            first = max(first - math.ceil(3 / powers.step) * powers.step, -300)
        return list(np.arange(first, last + 0.5, powers.step).tolist())

    def steps(self, usual: Sequence[float]) -> list[float]:
        """OBF's steps, moved from between 0 and pi to the range in which they reach the next state."""
        least = least_step(self.link(1))
        if min(usual) > least:
            return list(usual)
        return [min(round(least + step * (1 - least / math.pi), 3), math.pi) for step in usual]

    def can_run(self, scheme: Scheme, link: Link) -> bool:
        """Whether a scheme accepts this link, which has one size."""
        try:
            scheme.check(link)
        except ParameterError:
            return False
        return True

    def outage_if_quick(self, scheme: Scheme, link: Link, rho: float, **options: Any) -> xr.DataArray | None:
        """The true outage, or None on another link than the paper's if only subset simulation gives it.

        For OBF that takes up to minutes, so a page draws plain simulation in its place.
        """
        if not self.is_papers and rare.choose(scheme, link)[0] is Estimator.SUBSET:
            return None
        return self.outage(scheme, link, rho, **options)

    def perfect_ct(self) -> CT:
        """CT without errors. On discrete states it finds the best setting, so that no scheme can beat it."""
        return CT(search="best" if self.link(1).state_count else "nearest")

    def aligned_gain(self, M: int, trials: int) -> float:
        """The mean gain of :meth:`perfect_ct` over that of one element: exact if possible, else simulated."""
        link = self.link(M, self.scale(M, M).unit_db)
        try:
            return float(gains.aligned(link).mean)
        except NoFormulaError:
            return float(simulate(self.perfect_ct(), link, trials=trials, **self._page.engine).snr.item())

    def check_comparison(self, sizes: Swept, **conditions: Swept) -> None:
        """Refuse the sizes and conditions that :func:`irs.compare` would refuse, without any simulation."""
        table.grid_of(self.link(sizes), conditions)
