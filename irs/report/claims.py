"""The paper's claims, each with the measurements that decide it. Unless stated, rho = 1."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

import irs
from irs import ACCPM, ATD, CT, MISO, OBF, RRC, TD, Link
from irs.distributions import element_sums, gain, series
from irs.report import measure
from irs.report.verdicts import Check, Claim, Estimate

TURN = 2 * math.pi


def _formula(scheme: irs.Scheme, M: int, P_db: float, method: str = "exact") -> Estimate:
    return Estimate.of(irs.outage(scheme, Link(M, P_db), method=method))


def _exact_slope(scheme: irs.Scheme, M: int, P_db: float) -> Estimate:
    return Estimate.of(math.log10((_formula(scheme, M, P_db) / _formula(scheme, M, P_db + 10)).value))


@dataclass(frozen=True)
class Bench:
    """How hard to simulate: the trials of :func:`irs.simulate`, and the rtol of :func:`irs.simulate_rare`."""

    trials: int
    rtol: float
    engine: dict[str, Any]

    def claims(self) -> dict[str, Claim]:
        """Test C1 to C13."""
        return {f"C{number}": getattr(self, f"c{number}")() for number in range(1, 14)}

    def plain(self, scheme: irs.Scheme, M: int, P_db: float, name: str = "outage", cost: int = 1) -> Estimate:
        """A plain simulation, with fewer trials where each costs more."""
        trials = max(self.trials // cost, 20)
        return Estimate.of(irs.simulate(scheme, Link(M, P_db), trials=trials, **self.engine), name)

    def rare(self, scheme: irs.Scheme, M: int, P_db: float) -> Estimate:
        """A rare outage."""
        return Estimate.of(irs.simulate_rare(scheme, Link(M, P_db), rtol=self.rtol, **self.engine))

    def slope(self, what: str, scheme: irs.Scheme, M: int, order: int) -> Check:
        """A measured slope, which should be within 15 % of the stated order."""
        measured = measure.slope(scheme, M, self.rtol, **self.engine)
        return Check(f"slope, {what}", Estimate.of(measured, "slope"), 0.85 * order, 1.15 * order)

    def c1(self) -> Claim:
        def left(T: int, P_db: int) -> Estimate:
            return self.rare(RRC(T), 10, P_db) / _formula(RRC(1), 10, P_db)

        return Claim(
            "At M = 10, RRC cuts outage by about 96 % with T = 2 and 99 % with T = 3.",
            "Sec. VI, Fig. 3",
            [
                Check("outage over T = 1's at 10 dB, T = 2", left(2, 10), 0.025, 0.055),
                Check("the same, T = 3", left(3, 10), most=0.015),
            ],
            "at about 10 dB; the cut grows with power",
            [Check("at 0 dB, T = 2", left(2, 0), 0.025, 0.055)],
        )

    def c2(self) -> Claim:
        def gap(M: int, T: int, method: str) -> Check:
            name = {"independent": "Thm. 1", "clt": "Thm. 2"}[method]
            ratio = self.rare(RRC(T), M, 20) / _formula(RRC(T), M, 20, method)
            return Check(f"true over {name} at 20 dB, M = {M}, T = {T}", ratio, 0.5, 2)

        return Claim(
            "Theorems 1 and 2 are tight, even for small M.",
            "Remark 1, Fig. 3",
            [gap(20, 2, "independent"), gap(20, 2, "clt")],
            "when M is large beside T²",
            [gap(10, 3, "independent"), gap(4, 3, "independent")],
        )

    def c3(self) -> Claim:
        def gap(P_db: int, method: str, name: str) -> Check:
            ratio = self.plain(RRC(3), 4, P_db) / _formula(RRC(3), 4, P_db, method)
            return Check(f"true over {name} at {P_db} dB, M = 4, T = 3", ratio, least=1)

        return Claim(
            "Theorems 1 and 2 are lower bounds.",
            "Sec. III-A",
            [gap(5, "independent", "Thm. 1"), gap(5, "clt", "Thm. 2")],
            "except at low power, where outage is the rule",
            [gap(-10, "independent", "Thm. 1")],
        )

    def c4(self) -> Claim:
        return Claim(
            "RRC's diversity order is min(T, M).",
            "Sec. III-C",
            [self.slope("M = 10, T = 2", RRC(2), 10, 2), self.slope("M = 1, T = 3", RRC(3), 1, 1)],
            "except at M = T = 2, and by our derivation M = T = 3",
            [self.slope("M = T = 2", RRC(2), 2, 2)],
        )

    def c5(self) -> Claim:
        def ratio(rho: int, method: str, name: str) -> Check:
            td, rrc = (Estimate.of(irs.coding_gain(s, Link(20), rho, method)) for s in (TD(2), RRC(2)))
            return Check(f"{name} G_TD / G_RRC at ρ = {rho}, M = 20, N = 2", td / rrc, least=1)

        return Claim(
            "G_TD > G_RRC when m = M/N and T = N.",
            "Sec. IV-C",
            [ratio(1, "printed", "printed"), ratio(1, "asymptotic", "true")],
            "at low target rates",
            [ratio(3, "printed", "printed"), ratio(3, "asymptotic", "true")],
        )

    def c6(self) -> Claim:
        def gap(P_db: int) -> Check:
            ratio = _formula(TD(6), 120, P_db, "gumbel") / _formula(TD(6), 120, P_db)
            return Check(f"Gumbel over exact at {P_db} dB, M = 120, N = 6", ratio, 0.5, 2)

        return Claim(
            "The Gumbel limit describes TD well.",
            "Sec. IV-D, Fig. 6",
            [gap(-15)],
            "while the outage is far above exp(−N)",
            [gap(-10)],
        )

    def c7(self) -> Claim:
        atd, td = ATD(5, psi=1), TD(5)
        rates = self.plain(atd, 20, -5, "rate") / Estimate.of(irs.rate(td, Link(20, -5)))
        outages = self.plain(atd, 20, -5) / _formula(td, 20, -5)
        return Claim(
            "ATD with ψ = ρ is TD.",
            "Sec. IV-B",
            [Check("ATD's outage over TD's at −5 dB, M = 20, N = 5", outages, 0.95, 1.05)],
            "for the outage, and not for the rate",
            [Check("the same for the rate", rates, 0.95, 1.05)],
        )

    def c8(self) -> Claim:
        link, turn, radian = Link(50), OBF(500, 20, 0.1 * TURN), OBF(500, 20, 0.1)
        rivals = RRC(1), TD(2, tau=20, T=500), CT(tau=20, T=500)
        best = Estimate.of(max(irs.energy_efficiency(scheme, link).item() for scheme in rivals))
        efficiency, slow = (self.plain(s, 50, 0, "energy_efficiency", cost=50) for s in (turn, radian))
        outage = self.plain(OBF(500, 40, 0.1 * TURN), 10, -10, cost=10)
        closeness = Estimate.of(irs.energy_efficiency(turn, link, method="approximate")) / efficiency
        return Claim(
            "OBF beats ACCPM and perfect MISO, is the most efficient, and its approximation is close.",
            "Sec. VI, Figs. 4 and 7",
            [
                Check(
                    "outage over MISO's at −10 dB, M = 10, τ = 40", outage / _formula(MISO(), 10, -10), most=1
                ),
                Check("over ACCPM's", outage / self.plain(ACCPM(500, 40), 10, -10, cost=10_000), most=1),
                Check("efficiency over the next best at 0 dB, M = 50, τ = 20", efficiency / best, least=1),
                Check("approximate over simulated", closeness, 0.9, 1.1),
            ],
            "if the step 0.1 is read as a fraction of a turn",
            [
                Check("test (c) with a step of 0.1 rad", slow / best, least=1),
                Check(
                    "test (a) at 0 dB with 0.1 rad",
                    self.rare(OBF(500, 40, 0.1), 10, 0) / _formula(MISO(), 10, 0),
                    most=1,
                ),
            ],
        )

    def c9(self) -> Claim:
        limit = Estimate.of(element_sums.mean_beamforming_gain(10))
        learnt = self.plain(OBF(1000, 1000), 10, 0, "snr", cost=100) / limit
        long, longer = (self.plain(OBF(T, 40), 10, -12, cost=10) for T in (10**4, 10**6))
        return Claim(
            "OBF converges to beamforming, its outage has a floor in T, and its diversity is min(τ, M).",
            "Secs. III-B, III-C and VI",
            [
                Check("mean gain over E{H*} at M = 10, τ = 1000", learnt, 0.9, 1.1),
                Check("outage at T = 10⁶ over T = 10⁴, −12 dB, τ = 40", longer / long, 0.8, 1.25),
                self.slope("M = 10, τ = 2", OBF(2, 2), 10, 2),
            ],
            "with the exceptions of C4",
            [self.slope("M = τ = 2", OBF(2, 2), 2, 2)],
        )

    def c10(self) -> Claim:
        def worst(better: tuple[irs.Scheme, int], worse: tuple[irs.Scheme, int], powers: range) -> Estimate:
            return Estimate.of(max((_formula(*better, P) / _formula(*worse, P)).value for P in powers))

        td5, ct4 = (TD(5), 20), (CT(), 4)
        return Claim(
            "At M = 20, TD with N = 5 beats CT with 4 elements, and CT with 10 beats TD with N = 2.",
            "Sec. VI, Fig. 5",
            [
                Check("largest TD over CT from −4 to 30 dB", worst(td5, ct4, range(-4, 31)), most=1),
                Check(
                    "largest CT over TD from −10 to 30 dB",
                    worst((CT(), 10), (TD(2), 20), range(-10, 31)),
                    most=1,
                ),
            ],
            "the first part from about −5 dB up",
            [Check("test (a) from −10 dB", worst(td5, ct4, range(-10, 31)), most=1)],
        )

    def c11(self) -> Claim:
        link = Link(M=[4, 50, 100, 200, 400, 1000, 4000])
        rrc, td, ct = (
            irs.energy_efficiency(s, link).values for s in (RRC(1), TD(2, tau=20, T=500), CT(tau=20, T=500))
        )
        peak = min(curve.max() / curve[[0, -1]].max() for curve in (rrc, td, ct))
        one, five = (self.plain(RRC(T), 50, 0, "energy_efficiency", cost=5) for T in (1, 5))
        return Claim(
            "Efficiency rises, then falls with M. RRC's does not depend on T. "
            "TD passes RRC and CT at large M.",
            "Sec. VI, Fig. 7",
            [
                Check(
                    "least peak over M = 4 and 4000 for RRC, TD, CT at 0 dB", Estimate.of(peak), least=1.05
                ),
                Check("RRC at T = 5 over T = 1, M = 50", five / one, 0.98, 1.02),
                Check(
                    "TD over the better of RRC and CT, M = 1000",
                    Estimate.of(td[-2] / max(rrc[-2], ct[-2])),
                    least=1,
                ),
            ],
        )

    def c12(self) -> Claim:
        def steps(psi: float, N: list[int]) -> Any:
            outages = irs.outage(ATD(N, psi), Link(240, -10)).values
            return outages[1:] / outages[:-1]

        some, every = [2, 3, 4, 5, 6, 8, 10, 12], [n for n in range(1, 241) if 240 % n == 0]
        return Claim(
            "ATD's outage rises with N at ψ = 0.9 and falls at ψ = 1.1. Its diversity is 1 or N.",
            "Secs. IV-C and VI, Fig. 6",
            [
                Check(
                    "least ratio to the N before, ψ = 0.9, M = 240, N = 2 to 12",
                    Estimate.of(steps(0.9, some).min()),
                    least=1,
                ),
                Check("largest, ψ = 1.1", Estimate.of(steps(1.1, some).max()), most=1),
                Check("slope at 60 dB, N = 5, ψ = 0.9", _exact_slope(ATD(5, 0.9), 20, 60), 0.95, 1.05),
                Check("the same, ψ = 1.1", _exact_slope(ATD(5, 1.1), 20, 60), 4.75, 5.25),
            ],
            "with M fixed, from N = 2 until the sub-surfaces become small",
            [Check("test (b) up to N = 240", Estimate.of(steps(1.1, every).max()), most=1)],
        )

    def c13(self) -> Claim:
        def agrees(name: str, scheme: irs.Scheme, M: int, quantity: str = "outage") -> Check:
            formula = Estimate.of(getattr(irs, quantity)(scheme, Link(M, -7)))
            return Check(f"simulated over {name}", self.plain(scheme, M, -7, quantity) / formula, 0.95, 1.05)

        zeta = Estimate.of(measure.correlation([4], self.trials, self.engine["seed"]), "zeta")
        full, short = (Estimate.of(series.series_cdf(np.ones(1), 4, first)[0].item()) for first in (1, 8))
        return Claim(
            "ζ = 3/(M+2). Props. 1 to 5 and Thm. 3 match simulation. The series' first 2M − 1 terms vanish. "
            "CT's diversity is M.",
            "Apps. B and H, Table I",
            [
                Check(
                    "simulated ζ over 3/(M+2), M = 4",
                    zeta / Estimate.of(float(gain.correlation(4))),
                    0.9,
                    1.1,
                ),
                agrees("Prop. 1 at −7 dB", RRC(1), 10),
                agrees("Prop. 2", RRC(3), 10, "rate"),
                agrees("Prop. 3", TD(5), 20),
                agrees("Prop. 4", TD(5), 20, "rate"),
                agrees("Prop. 5", ATD(5, 0.9), 20),
                agrees("Thm. 3", CT(0.3), 4),
                Check("series from 2M over series from 1, M = 4", short / full, 0.999, 1.001),
                Check("CT's slope at 200 dB, M = 4", _exact_slope(CT(), 4, 200), 3.8, 4.2),
            ],
        )
