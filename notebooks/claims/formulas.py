"""C13, the exact results, and E1 to E5, the formulas as they are printed."""

import numpy as np
import xarray as xr

import irs
from claims.instruments import (
    EQUAL_DB,
    SLOPE_TOLERANCE,
    Claims,
    Instruments,
    decibels,
    extra_power,
    slope,
    within,
)
from claims.verdicts import Check, Claim, Remark
from irs import ATD, CT, RRC, TD, Link
from irs.estimators.intervals import Interval
from irs.results.reading import interval_of


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    return _exact_results(bench) | _atd(bench) | _lemma_slips() | _remarks()


def _agrees(what: str, formula: xr.DataArray | float, true: Interval) -> Check:
    return within(EQUAL_DB, what, decibels(interval_of(formula).over(true)))


def _exact_results(bench: Instruments) -> Claims:
    zeta = interval_of(irs.simulate_correlation(4, 4 * bench.trials, bench.engine["seed"]), "zeta")
    correlation = _agrees("3/(M+2) against simulation, M = 4", 3 / (4 + 2), zeta)
    results = []
    for name, scheme, M, quantity in (
        ("Proposition 1", RRC(1), 10, "outage"),
        ("Proposition 2", RRC(3), 10, "rate"),
        ("Proposition 3", TD(5), 20, "outage"),
        ("Proposition 4", TD(5), 20, "rate"),
        ("Proposition 5", ATD(5, 0.9), 20, "outage"),
        ("Theorem 3", CT(0.3), 4, "outage"),
    ):
        simulated = interval_of(bench.simulate(scheme, Link(M, -7), cost=2), quantity)
        results.append(
            _agrees(
                f"{name} against simulation, −7 dBW", getattr(irs, quantity)(scheme, Link(M, -7)), simulated
            )
        )
    full, short = (irs.outage(CT(), Link(4), method=method) for method in ("printed", "series"))
    steepness = slope(irs.outage(CT(), Link(4, [200, 210])))
    band = (1 - SLOPE_TOLERANCE) * 4, (1 + SLOPE_TOLERANCE) * 4
    return {
        "C13a": Claim(
            "Two gains of one block have the correlation 3/(M+2)",
            "App. B, Fig. 8",
            [correlation],
            quote="the correlation coefficient ζ … is given by … 3/(M+2)",
            finding=f"With 4 elements, simulation gives {zeta.value:.3f}.",
        ),
        "C13b": Claim(
            "Propositions 1 to 5 and Theorem 3 are exact",
            "Secs. III to VI",
            results,
            quote="the simulations perfectly match the theoretical results of Proposition 1 and Theorem 3",
            finding="The paper states Propositions 2 to 5 as equalities too. Simulation is within "
            f"{max(check.measured.value for check in results):.2f} dB of all six.",
        ),
        "C13c": Claim(
            "The series of Theorem 3 may start at its term 2M",
            "App. H, Fig. 9",
            [_agrees("the series from 2M against that from 1, M = 4", short, interval_of(full))],
            quote="the first 2M − 1 terms of the above sum are zero",
            finding=f"With and without those terms, the sum differs by {abs(short / full - 1).item():.0e} of "
            "its value.",
        ),
        "C13d": Claim(
            "CT has the diversity order M",
            "Table I, in the column of CT",
            [Check("slope, M = 4, 200 to 210 dBW", steepness, *band)],
            quote="Diversity: M",
            finding=f"With 4 elements the slope is {steepness.value:.2f}. The outage has factors of ln P, "
            "so the slope approaches M slowly.",
        ),
    }


def _atd(bench: Instruments) -> Claims:
    scheme, link, point = ATD(8, 1.1), Link(40, -10), "M = 40, N = 8, ψ = 1.1 and −10 dBW"
    simulated = bench.simulate(scheme, link, cost=10)
    rate, bits = irs.rate(scheme, link, "printed").item(), irs.feedback_bits(scheme, link, "printed").item()
    powers = np.arange(-20, 10, 0.5)
    true_rates = irs.rate(scheme, Link(40, powers))
    overstated_db = np.interp(rate, true_rates, powers) - link.P_db
    # The simulated rate, as the power at which the corrected formula gives it, sets the interval.
    seen_db = np.interp(interval_of(simulated, "rate"), true_rates, powers)
    gap = Interval.exactly(link.P_db + overstated_db).minus(Interval(*seen_db))
    return {
        "E1": Claim(
            "The printed mean rate of ATD",
            "Sec. IV-B",
            [within(EQUAL_DB, f"the power that the printed rate overstates, {point}", gap)],
            quote="for the expected rate of this scheme, we can write …",
            finding="The integral over the gain starts at ψ, which is a rate. It should start at the gain "
            f"that carries that rate. At {point}, the printed form gives {rate:.2f} bit/s/Hz, ours "
            f"{irs.rate(scheme, link).item():.2f}, and simulation {simulated.rate.item():.2f}. The "
            f"true rate would need {overstated_db:.0f} dB more power to reach the printed one.",
            advice="**The printed mean rate of adaptive selection (ATD) is far too high at low power.** An "
            "integral starts at the wrong limit. In our example at −10 dBW, the true rate would need "
            f"{overstated_db:.0f} dB more power to reach the printed one. Use `irs.rate`.",
        ),
        "E2": Claim(
            "The printed mean feedback of ATD",
            "Sec. IV-B, Table I",
            [_agrees(f"printed against simulated, {point}", bits, interval_of(simulated, "feedback_bits"))],
            quote="the average number of feedback bits needed are … 1 + (N − 2) Π(ψ, 1)",
            finding="A later probe takes place only if all probes before it failed, and the formula counts "
            f"one failure. At {point}, it gives {bits:.2f} bits, ours "
            f"{irs.feedback_bits(scheme, link).item():.2f}, and simulation "
            f"{simulated.feedback_bits.item():.2f}. Use `irs.feedback_bits`.",
            condition="(it is right for N = 2 and 3)",
        ),
    }


def _lemma_slips() -> Claims:
    scheme, link = TD(5), Link(20, range(-25, 31))
    printed_gain = irs.coding_gain(scheme, Link(20), method="printed").item()
    true_gain = irs.outage(scheme, Link(20, 60)).item() * 1e6**5
    gain_db = 10 * np.log10(true_gain / printed_gain) / 5  # in power, at a diversity order of 5

    # Appendix G has M for m, which is the corrected form on a surface N times as large.
    printed, meant = (irs.outage(scheme, link.at({"M": M}), method="clt") for M in (100, 20))
    slip = within(
        EQUAL_DB, "printed against Lemma 1 for m elements, M = 20, N = 5", extra_power(printed, meant)
    )
    return {
        "E3": Remark(
            "The printed coding gains are approximations, which improve with the size",
            "Secs. III-C and IV-C",
            [],
            quote="its achieved coding gain is equal to …",
            finding="The appendices derive them under Lemma 1, and there they are right, apart from a σ² "
            "that is 1 in the paper. On small sub-surfaces the lemma has a cost. For TD with M = 20 and "
            f"N = 5, the printed gain is {printed_gain:.2g} and the true one {true_gain:.2g}, which is "
            f"{gain_db:.1f} dB of power.",
            advice="**The printed coding gains are too optimistic for small sub-surfaces.** For selection "
            f"(TD) among 5 sub-surfaces of 4 elements, the true curve needs {gain_db:.1f} dB more power than "
            "the printed asymptote. Use `irs.coding_gain`.",
        ),
        "E4a": Claim(
            "The printed outage of TD under Lemma 1",
            "App. G",
            [slip],
            quote="For the TD scheme, we have Π_TD(ρ) ≈ …",
            finding="The formula has M where it should have m, the elements of one sub-surface. With five "
            f"sub-surfaces, that slip is worth {slip.measured.value:.0f} dB. The paper's own coding gain has "
            "m. "
            'Use `method="clt"`.',
            condition="(a slip of the pen)",
        ),
    }


def _remarks() -> Claims:
    idle, busy = (irs.PowerModel().consumed(P_db, 0, 0, 0).item() for P_db in (-300, 0))
    loud, quiet = (irs.rate(CT(0.3, "paper"), Link(10, level, noise_db=level)).item() for level in (0, -20))
    return {
        "E4b": Remark(
            "OBF's approximate rate is printed without the channel gain σ²",
            "Sec. III-B",
            [],
            finding="The paper uses σ² = 0 dB, where that makes no difference. On another link it would, so "
            "`irs` puts σ² back.",
        ),
        "E5a": Remark(
            "The paper's amplifier radiates more than it draws",
            "Secs. III-A and VI",
            [],
            finding=f"With its efficiency of ξ = 1.2, it draws {busy - idle:.2f} W for each watt that it "
            "radiates. We keep that value as printed.",
        ),
        "E5b": Remark(
            "CT's model of the estimation error holds only at the paper's noise level",
            "App. H",
            [],
            finding="Lowering both the power and the noise by 20 dB changes nothing on a real link, but "
            f"takes this model's rate from {loud:.2f} to {quiet:.2f} bit/s/Hz. The paper does not use it "
            "there. `irs.CT` counts relative to the noise, so its default holds on any link.",
        ),
    }
