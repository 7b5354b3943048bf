"""C1 to C5, and C14: RRC, and Theorems 1 and 2."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import xarray as xr

import irs
from claims.instruments import (
    CLOSE_DB,
    OUTAGES,
    Claims,
    Instruments,
    beats,
    extra_power,
    extreme,
    furthest,
    passing,
    shared_case,
    within,
)
from claims.verdicts import Check, Claim, Remark
from irs import CT, RRC, TD, Link
from irs.estimators.intervals import Interval
from irs.inputs.values import Array
from irs.results.reading import interval_of

THEOREMS = {"Theorem 1": "independent", "Theorem 2": "clt"}


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    return _cut(bench) | _theorems(bench) | _diversity(bench) | _coding_gains() | _long_blocks(bench)


def _cut(bench: Instruments) -> Claims:
    powers = [0, 4, 8, 9, 10, 11, 12, 16, 20]
    left = irs.ratio(
        bench.true(RRC([2, 3]), 10, powers, finer=10, floor=1e-10), bench.true(RRC(1), 10, powers)
    )
    checks = [
        Check(
            f"share of the outage left at T = {T}",
            interval_of(left.sel(T=T, P_db=P)),
            least,
            most,
            f"{P} dBW",
        )
        for P in powers
        for T, least, most in ((2, 0.03, 0.05), (3, 0, 0.02))
    ]
    two, three = 1 - left.sel(P_db=10).values
    return {
        "C1": Claim(
            "With 10 elements, two rotations cut the outage by 96 %, and three by 99 %",
            "Sec. VI, Fig. 3",
            checks,
            quote="the outage probability is reduced around 96% and 99% for T = 2 and T = 3, respectively, "
            "compared to the conventional case with M = 10",
            finding=f"The cut grows with the power. At 10 dBW it is {two:.1%} and {three:.1%}, as the paper "
            f"says. At 0 dBW, two rotations cut the outage by {1 - left.sel(T=2, P_db=0).item():.0%}.",
            ours="The paper names no power, so we try 0 to 20 dBW. We take “around” as one percentage point.",
            condition=f"(at {passing(checks).replace(' dBW', '')} dBW)",
            figure_case=shared_case(checks),
        )
    }


def _theorems(bench: Instruments) -> Claims:
    scheme, link = RRC([2, 3]), Link([4, 6, 10, 20], range(-18, 37))
    true = bench.true(scheme, link.M, link.P_db, finer=6)
    gaps, at_low_power = {}, {}  # the dB by which a theorem is too optimistic, for each T and outage
    for name, method in THEOREMS.items():
        theorem = irs.outage(scheme, link, method=method)
        for M in link.M:
            curves = [(true.sel(M=M, T=T), theorem.sel(M=M, T=T)) for T in scheme.T]
            gaps[name, M] = Interval(*np.hstack([extra_power(*pair) for pair in curves]))
            at_low_power[name, M] = Interval(*np.hstack([extra_power(*pair, [0.9]) for pair in curves]))
    first, second = ({M: furthest(gaps[name, M]).value for M in link.M} for name in THEOREMS)
    shrinking = [
        Check(
            f"largest gap in dB of {name} at M = {large}, minus that at M = {small}",
            furthest(gaps[name, large]).minus(furthest(gaps[name, small])),
            most=0,
            unit="dB",
        )
        for name in THEOREMS
        for small, large in ((4, 10), (10, 20))
    ]
    bounds = [
        Check(
            f"least dB by which {name} is too optimistic, M = {M}, {where}",
            extreme(np.min, gap),
            least=0,
            unit="dB",
        )
        for where, found in (("outages of 0.1 and below", gaps), ("an outage of 0.9", at_low_power))
        for (name, M), gap in found.items()
        if M in (4, 10)
    ]
    return {
        "C2a": Claim(
            "Theorems 1 and 2 are accurate even on small surfaces",
            "Sec. VI, Fig. 3, and Remark 1",
            [within(CLOSE_DB, name, gap, f"M = {M}") for (name, M), gap in gaps.items() if M <= 10],
            quote="the expressions of Theorem 1 and Theorem 2, approximate the achieved outage probability "
            "exceptionally well even for small M",
            finding=f"The power that Theorem 1 asks for is up to {first[10]:.1f} dB too low with 10 "
            f"elements, and {first[4]:.1f} dB with 4. For Theorem 2 it is {second[10]:.1f} and "
            f"{second[4]:.1f} dB. The gap is largest with three rotations and at our rarest outage, 1e-6.",
            ours="The paper's text names only M = 10, so we try 4, 6 and 10, with its T = 2 and 3.",
            advice="**Theorems 1 and 2 are too optimistic on small surfaces.** With 10 elements and 3 "
            f"rotations, an outage of 1e-6 needs {first[10]:.1f} dB more power than Theorem 1 says. With "
            f"4 elements it needs {first[4]:.1f} dB more. Use `irs.outage`, which gives the true value.",
        ),
        "C2b": Claim(
            "Theorems 1 and 2 become more accurate as the surface grows",
            "Sec. VI, Fig. 3",
            shrinking,
            quote="the approximations become tighter as M increases",
            finding=f"The largest gap of Theorem 1 falls from {first[4]:.1f} dB with 4 elements to "
            f"{first[20]:.1f} dB with 20.",
        ),
        "C3": Claim(
            "Theorems 1 and 2 are lower bounds on the outage",
            "Sec. III-A",
            bounds,
            quote="we present two approximations (lower bounds) in the following two theorems",
            finding="Both lie below the true outage all through our range, which is where a link is run. But "
            "a bound is a statement about every power, and they cross the truth where most blocks fail. At "
            "an outage of 0.9 with 4 elements, Theorem 1 asks for up to "
            f"{-at_low_power['Theorem 1', 4].value.min():.1f} dB too much.",
            condition="(true at every outage of 0.1 or less, and false only where most blocks fail)",
        ),
    }


def _diversity(bench: Instruments) -> Claims:
    def measure(*sizes: tuple[int, int]) -> list[Check]:
        return [bench.diversity(f"M = {M}, T = {T}", RRC(T), M, min(M, T), (16, 24)) for M, T in sizes]

    unequal, equal = measure((10, 2), (10, 3), (1, 3), (2, 8), (4, 8)), measure((2, 2), (3, 3), (4, 4))
    slopes = ", ".join(f"{check.measured.value:.2f}" for check in unequal)
    quote, of_two = "the scheme can achieve diversity order equal to min(T, M)", equal[0].measured.value
    return {
        "C4a": Claim(
            "RRC has the diversity order min(T, M) where T and M differ",
            "Sec. III-C, App. D",
            unequal,
            quote=quote,
            finding=f"Where the formula gives 2, 3, 1, 2 and 4, we measure slopes of {slopes}.",
        ),
        "C4b": Claim(
            "RRC has the diversity order min(T, M) where T equals M",
            "Sec. III-C",
            equal,
            quote=quote,
            finding=f"At M = T = 2 the slope is {of_two:.2f}, and not 2. So each decade of outage costs "
            f"{10 / of_two:.1f} dB there, and not 5. At M = T = 3 we measure {equal[1].measured.value:.2f}, "
            "which is at the edge of our tolerance, and our argument gives an order of 2.75. At M = T = 4 "
            f"the slope is {equal[2].measured.value:.2f}, "
            f"near the {unequal[-1].measured.value:.2f} of M = 4 and T = 8, so no exception shows there. The "
            "paper's proof covers M > T and T > M, and its Table I states the formula for all. Use "
            "`irs.diversity_order`.",
            condition="(false with 2 elements, and by our argument a little too high with 3)",
        ),
    }


def _coding_gains() -> Claims:
    rates = [0.5, 1, 2, 3, 4]

    def td_over_rrc(td_elements: int, method: str) -> xr.DataArray:
        """The extra dB that TD needs. With a diversity order of 2, that is half of the ratio of the gains."""
        of_td = irs.coding_gain(TD(2), Link(td_elements), rates, method)
        ratio = of_td / irs.coding_gain(RRC(2), Link(20), rates, method)
        return ratio.copy(data=5 * np.log10(ratio.values))

    def checks(td_elements: int, least: float, most: float) -> list[Check]:
        return [
            Check(
                f"extra dB of TD by the {name} coding gains, ρ = {extra.rho.item():g}",
                Interval.exactly(extra.values),
                least,
                most,
                unit="dB",
            )
            for name, method in (("printed", "printed"), ("true", "asymptotic"))
            for extra in td_over_rrc(td_elements, method)
        ]

    shared, ours = (
        td_over_rrc(20, "printed"),
        "We take M = 20 and T = N = 2. The ratio of the printed coding gains does not depend on M.",
    )
    return {
        "C5a": Claim(
            "On one surface, RRC needs less power than TD of the same diversity order",
            "Sec. IV-C",
            checks(20, least=0, most=np.inf),
            quote="If m = M/N, then it is clear that G_TD > G_RRC",
            finding=f"A larger coding gain G means more power. At the paper's ρ = 1, TD does need "
            f"{shared.sel(rho=1):.1f} dB more. But the sentence is about every rate, and at ρ = 4 it needs "
            f"{-shared.sel(rho=4):.1f} dB less. Compare the two with `irs.required_power` at your own rate.",
            ours=ours,
            condition="(true at the paper's own rate, and false at high rates)",
        ),
        "C5b": Claim(
            "If each sub-surface is as large as RRC's whole surface, TD needs less power",
            "Sec. IV-C",
            checks(40, least=-np.inf, most=0),
            quote="if each sub-surface employs M elements then G_TD < G_RRC",
            finding=f"TD needs at least {-td_over_rrc(40, 'printed').max():.1f} dB less, for ρ from 0.5 to "
            "4.",
            ours=ours,
        ),
    }


@dataclass(frozen=True)
class _Repeated(RRC):
    """Each symbol is sent under all T rotations, and a maximal-ratio combiner adds their SNRs."""

    def block_rate(self, gains: Array) -> Callable[[float], Array]:
        total = gains.sum(axis=0)
        return lambda snr: np.log2(1 + snr * total) / len(gains)


def _long_blocks(bench: Instruments) -> Claims:
    link, rotations = Link(10, range(-18, 31)), [2, 3, 10, 50]
    true, coherent = bench.true(RRC(rotations), 10, link.P_db), irs.outage(CT(), link)
    closer = [
        beats(f"T = {more} over T = {fewer}", true.sel(T=more), true.sel(T=fewer))
        for fewer, more in itertools.pairwise(rotations)
    ]
    gaps = [extra_power(true.sel(T=T), coherent, [1e-3]).value.item() for T in rotations[1:]]
    repeated = bench.simulate(_Repeated(3), link, cost=5)["outage"]
    cost = extra_power(repeated, true.sel(T=3), OUTAGES[:3]).value
    return {
        "C14a": Claim(
            "More rotations bring RRC closer to CT",
            "Sec. VI, Fig. 3",
            closer,
            quote="by increasing T, our scheme will get closer to the performance of the CT",
            finding=f"With 10 elements and at an outage of 0.001, RRC needs {gaps[0]:.1f}, {gaps[1]:.1f} and "
            f"{gaps[2]:.1f} dB more than perfect CT with 3, 10 and 50 rotations. The gap never closes, since "
            "rotations make the gain steadier, and do not aim the beam.",
            condition="(but the gap levels off)",
        ),
        "C14b": Remark(
            "A maximal-ratio combiner does not reach the rate that the paper analyses for RRC",
            "Sec. III-A",
            [],
            quote="an appropriate combination scheme at the receiver, e.g. maximal ratio combiner (MRC), "
            "converts the spatial diversity to time diversity",
            finding="Such a combiner needs each symbol to be repeated under all T rotations. That keeps the "
            "diversity, as the paper says, but carries only log₂(1 + the sum of the SNRs) / T. With 10 "
            f"elements and 3 rotations, it needs {cost.min():.1f} to {cost.max():.1f} dB more at outages "
            "from 0.1 to 0.001. The paper's curves, and ours, need a code across the rotations.",
        ),
    }
