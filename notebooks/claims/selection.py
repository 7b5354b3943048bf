"""C6, C7, C10 and C12: TD and ATD."""

import math

import numpy as np
import xarray as xr

import irs
from claims.instruments import (
    CLOSE_DB,
    EQUAL_DB,
    SLOPE_TOLERANCE,
    Claims,
    Instruments,
    beats,
    decibels,
    extreme,
    passing,
    shared_case,
    slope,
    within,
)
from claims.verdicts import Check, Claim, Remark
from irs import ATD, CT, TD, Link
from irs.estimators.intervals import Interval
from irs.results.reading import interval_of

FIG_6_M, FIG_6_N, FIG_6_P_DB = [60, 120, 180, 240, 300], [2, 3, 4, 5, 6, 10, 12], -10
NO_SIZE = "The text names no M for Fig. 6, so we try the multiples of 60 up to 300, with N from 2 to 12."


def claims(bench: Instruments) -> Claims:
    """By their labels. Exact formulas decide all of them."""
    return _fig_6() | _gumbel() | _equal_threshold() | _against_ct() | _thresholds()


def _gumbel_gaps(M: int, sizes: list[int]) -> Interval:
    """The dB more that the limit needs for TD's outage. It is infinite below the limit's floor."""
    limit = irs.outage(TD(sizes), Link(M, np.arange(-20, 40, 0.25)), method="gumbel")
    exact = irs.outage(TD(sizes), Link(M, FIG_6_P_DB))
    needed = [irs.power_at(limit.sel(N=N), exact.sel(N=N).item()).item() for N in sizes]
    return Interval.exactly(np.subtract(needed, FIG_6_P_DB))


def _gumbel() -> Claims:
    N, m = 50_000, 20
    centre = Link(N * m, -10 * math.log10(m * math.log(N)))  # the power at which the limit is 1/e
    limit, lemma, exact = (irs.outage(TD(N), centre, method=method) for method in ("gumbel", "clt", "exact"))
    converges = within(EQUAL_DB, f"N = {N:,}, m = {m}", decibels(interval_of(irs.ratio(lemma, limit))))
    return {
        "C6b": Remark(
            "The Gumbel limit does not describe small outages",
            "Sec. IV-D",
            [],
            finding="At any power, the limit stays above exp(−N), while TD's outage goes on falling. For a "
            "small outage, use Proposition 3, which is exact and just as simple.",
        ),
        "C6c": Claim(
            "Under Lemma 1, TD's outage tends to the Gumbel limit as N grows",
            "Sec. IV-D",
            [converges],
            quote="using Lemma 1, we can easily prove that the parent distribution satisfies … As a result, "
            "Π_TD(ρ) converges to a Gumbel distribution",
            finding=f"With {N:,} sub-surfaces, the limit gives {limit.item():.3f} where Lemma 1 gives "
            f"{lemma.item():.3f}. The lemma is needed: the exact distribution has a heavier upper tail, "
            f"and with sub-surfaces of {m} elements it gives {exact.item():.1g} at the same power.",
        ),
    }


def _equal_threshold() -> Claims:
    link = Link(20, -5)
    share = irs.rate(ATD(5, psi=1), link).item() / irs.rate(TD(5), link).item()
    return {
        "C7a": Remark(
            "With the threshold at the target rate, ATD has the outage of TD",
            "Sec. IV-B",
            [],
            quote="the case ψ = ρ, describes the TD scheme",
            finding="That is so: at ψ = ρ, Proposition 5 turns into Proposition 3. It is an identity, so a "
            "test of it would check only our code.",
        ),
        "C7b": Remark(
            "With that threshold, ATD has a lower mean rate than TD",
            "Sec. IV-B",
            [],
            finding=f"With 20 elements, N = 5 and −5 dBW it gets {share:.0%} of TD's rate, since it takes "
            "the first good sub-surface and not the best. The paper does not say otherwise.",
        ),
    }


def _against_ct() -> Claims:
    def outage(scheme: irs.Scheme, M: int) -> xr.DataArray:
        return irs.outage(scheme, Link(M, range(-20, 31)))

    few = beats("TD over CT", outage(TD(5), 20), outage(CT(), 4))
    many = beats("CT over TD", outage(CT(), 10), outage(TD(2), 20))
    return {
        "C10a": Claim(
            "TD with 4 of 20 elements on beats CT with 4 elements",
            "Sec. VI, Fig. 5",
            [few],
            quote="the TD scheme provides significant gains when only 4 elements are used",
            finding=f"TD needs at least {-few.measured.value:.1f} dB less all through our range. CT leads "
            "only at powers so low that the outage is above that range.",
        ),
        "C10b": Claim(
            "CT with 10 elements beats TD with 10 of 20 elements on",
            "Sec. VI, Fig. 5",
            [many],
            quote="The CT scheme outperforms the TD scheme with 10 active elements",
            finding=f"CT needs at least {-many.measured.value:.1f} dB less.",
        ),
    }


def _trend(psi: float, rises: bool) -> tuple[list[Check], str]:
    """Whether ATD's outage moves one way at every step of N, and how far it moves on each surface."""
    checks, words = [], []
    for M in FIG_6_M:
        outage = irs.outage(ATD(FIG_6_N, psi), Link(M, FIG_6_P_DB)).values
        steps = Interval.exactly(outage[1:] / outage[:-1])
        what = "factor by which the outage changes from one N to the next"
        if rises:
            checks.append(Check(f"least {what}", extreme(np.min, steps), least=1, case=f"M = {M}"))
        else:
            checks.append(Check(f"largest {what}", extreme(np.max, steps), most=1, case=f"M = {M}"))
        words.append(f"from {outage[0]:.2g} to {outage[-1]:.2g} with {M} elements")
    return checks, f"Between N = 2 and 12, the outage goes {words[0]}, and {words[-1]}."


def _fig_6() -> Claims:
    """Its three claims must hold on one and the same surface."""
    fits = [within(CLOSE_DB, "N from 6 to 12", _gumbel_gaps(M, [6, 10, 12]), f"M = {M}") for M in FIG_6_M]
    large = {
        method: irs.outage(TD(6), Link(240, FIG_6_P_DB), method=method).item()
        for method in ("gumbel", "exact")
    }
    (rising, rise), (falling, fall) = _trend(0.9, rises=True), _trend(1.1, rises=False)
    size = shared_case(fits, rising, falling)
    conflict = "" if size else ", but no size that we tried also meets {}"
    few, many = (irs.outage(ATD(N, 0.9), Link(20 * N, FIG_6_P_DB)).item() for N in (2, 12))
    return {
        "C6a": Claim(
            "The Gumbel limit describes TD's outage well in Fig. 6",
            "Sec. VI, Fig. 6",
            fits,
            quote="Despite deriving the limiting distribution using Lemma 1, we can see that it still "
            "describes the system's behavior very well",
            finding="With 60 elements the outage is large, and the limit is within "
            f"{fits[0].measured.value:.1f} dB of it. With 240 elements and N = 6 the outage is "
            f"{large['exact']:.1g}, where the limit gives {large['gumbel']:.1g}. The same figure must also "
            "show the fall of C12b, which needs a large surface.",
            ours=f"{NO_SIZE} A limit is meant for large N, so we test it from N = 6. A gap of inf means that "
            "the limit never falls to that outage, at any power.",
            condition=f"(holds for {passing(fits)}{conflict.format('C12b')})",
            figure_case=size,
        ),
        "C12a": Claim(
            "With a threshold just below the target rate, ATD's outage rises with N",
            "Sec. VI, Fig. 6",
            rising,
            quote="the performance of the ATD scheme with ψ = 0.9, diminishes as N increases",
            finding=f"{rise} If each sub-surface keeps 20 elements, and the surface grows with N, the outage "
            f"falls from {few:.3f} to {many:.3f}. So we take it that Fig. 6 holds M fixed.",
            ours=NO_SIZE,
            condition="(if the whole surface keeps its size)",
            figure_case=size,
        ),
        "C12b": Claim(
            "With a threshold just above the target rate, ATD's outage falls with N",
            "Sec. VI, Fig. 6",
            falling,
            quote="when ψ = 1.1 > ρ, the outage probability decreases with N",
            finding=f"{fall} More sub-surfaces are also smaller ones, which hurts on a small surface. The "
            "same figure must also show the fit of C6a, which needs a small one.",
            ours=NO_SIZE,
            condition=f"(holds for {passing(falling)}{conflict.format('C6a')})",
            figure_case=size,
        ),
    }


def _thresholds() -> Claims:
    slopes = [
        Check(
            f"slope, N = 5, ψ = {psi}, 60 to 70 dBW",
            slope(irs.outage(ATD(5, psi), Link(20, [60, 70]))),
            (1 - SLOPE_TOLERANCE) * order,
            (1 + SLOPE_TOLERANCE) * order,
        )
        for psi, order in ((1.1, 5), (0.9, 1))
    ]
    growing = np.array([irs.outage(ATD(N, 1.1), Link(20 * N, FIG_6_P_DB)).item() for N in FIG_6_N])
    steps = extreme(np.max, Interval.exactly(growing[1:] / growing[:-1]))
    three, twelve = irs.outage(ATD([3, 12], 1.1), Link(60, FIG_6_P_DB)).values
    return {
        "C12c": Claim(
            "ATD has the diversity order N, or 1 if its threshold is below the target rate",
            "Sec. IV-C",
            slopes,
            quote="if ρ ≤ ψ, it is clear from Proposition 5 that the diversity order is N … if ρ > ψ, … the "
            "achieved diversity is one",
            finding=f"With five sub-surfaces, the slopes are {slopes[0].measured.value:.2f} and "
            f"{slopes[1].measured.value:.2f}.",
        ),
        "C12d": Claim(
            "With a threshold at or above the target rate, more sub-surfaces always lower ATD's outage",
            "Sec. IV-B",
            [Check("largest factor from one N to the next, m = 20, ψ = 1.1, −10 dBW", steps, most=1)],
            quote="an increase in N is always beneficial for the case ρ ≤ ψ",
            finding="The paper reads this off Proposition 5, in which each sub-surface keeps its m elements. "
            "Every further one then multiplies the outage by the probability that a probe fails. "
            "It is not so if you cut one surface more finely: with 60 elements, ψ = 1.1 and −10 dBW, the "
            f"outage rises from {three:.3f} at N = 3 to {twelve:.3f} at N = 12.",
            condition="(if each sub-surface keeps its size)",
        ),
    }
