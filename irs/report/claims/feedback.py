"""C8 and C9: the outage of OBF."""

import math

import numpy as np

import irs
from irs import ACCPM, MISO, OBF, Link
from irs.distributions import element_sums
from irs.estimators.intervals import Interval
from irs.report.claims.instruments import (
    CLOSE_DB,
    TURN,
    Claims,
    Instruments,
    beats,
    decibels,
    extra_power,
    extreme,
)
from irs.report.verdicts import Check, Claim, Remark
from irs.results.ends import interval_of, variable_of

FIG_4 = ((40, 0.1), (100, 0.05))  # tau, and the step as printed
BLOCKS = [200, 10_000]
IN_TURNS = "We read the step as a fraction of a turn, for the reason under C8c."


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    return _benchmarks(bench) | _convergence(bench) | _diversity(bench)


def _benchmarks(bench: Instruments) -> Claims:
    link = Link(10, range(-16, 21))
    miso = irs.outage(MISO(), link)
    over_accpm, in_turns, in_radians, costs = [], [], [], []
    for tau, step in FIG_4:
        turns, radians = (bench.true(OBF(BLOCKS, tau, step * unit), 10, link.P_db) for unit in (TURN, 1))
        accpm = variable_of(bench.simulate(ACCPM(BLOCKS, tau), link, cost=400 * tau), "outage")
        for T in BLOCKS:
            case = f"T = {T:,}"
            gap = extreme(np.max, extra_power(turns.sel(T=T), accpm.sel(T=T), outages=[0.1]))
            over_accpm.append(Check(f"extra dB at an outage of 0.1, τ = {tau}", gap, most=0, case=case))
            in_turns.append(beats(f"OBF over MISO, τ = {tau}", turns.sel(T=T), miso, case))
            in_radians.append(beats(f"OBF over MISO, τ = {tau}", radians.sel(T=T), miso, case))
            costs.extend(extra_power(radians.sel(T=T), turns.sel(T=T)).value)
    blocks = "The text names no T for Fig. 4, so we try 200 and 10,000."
    return {
        "C8a": Claim(
            "OBF beats beamforming that is learnt by cutting planes (ACCPM)",
            "Sec. VI, Fig. 4",
            over_accpm,
            quote="for both training periods, the OBF scheme outperforms the ACCPM-based … beamforming",
            finding="At an outage of 0.1, OBF needs at least "
            f"{-max(c.measured.value for c in over_accpm):.0f} dB less.",
            ours=f"{IN_TURNS} {blocks} ACCPM is our reconstruction, and too slow to simulate at rarer "
            "outages.",
            condition="(with the step in turns)",
        ),
        "C8b": Remark(
            "With its step read as a fraction of a turn, OBF does beat perfect MISO",
            "Sec. VI, Fig. 4",
            in_turns,
            finding=f"It then needs at least {-max(c.measured.value for c in in_turns):.1f} dB less. So we "
            "think that the paper's plots are right, and that only the unit of the step is misstated.",
        ),
        "C8c": Claim(
            "With its step in radians, as printed, OBF beats perfect antennas (MISO)",
            "Sec. VI, Fig. 4",
            in_radians,
            quote="for both training periods, the OBF scheme outperforms … the perfect MISO beamforming",
            finding="The paper puts the largest step Δ in (0, π], which means radians, and uses 0.1 and "
            f"0.05. With those, OBF needs up to {max(c.measured.value for c in in_radians):.1f} dB more than "
            "MISO. We count this once: the other claims for OBF are tested with the step as a fraction of a "
            "turn.",
            ours=blocks,
            condition="(but it holds with the step in turns)",
            advice="**The step of one-bit feedback (OBF) has the wrong unit.** OBF nudges each phase by a "
            "small random angle. The paper gives that angle as 0.1 radians, but its results appear only with "
            f"0.1 of a full circle. With the printed value, OBF needs {min(costs):.0f} to {max(costs):.0f} "
            "dB more power. Use `delta=0.63`, which is the default of `irs.OBF`.",
        ),
    }


def _convergence(bench: Instruments) -> Claims:
    steps = {"0.1 rad": 0.1, "0.1 turn": 0.1 * TURN, "π": math.pi}
    learnt = bench.simulate(OBF(1000, 1000, list(steps.values())), Link(10), cost=500)
    limit = Interval.exactly(element_sums.mean_beamforming_gain(10))
    checks = [
        Check(
            f"dB short of the beamforming gain, M = 10, τ = 1000, step {name}",
            decibels(limit.over(interval_of(learnt.sel(delta=step), "snr"))),
            most=CLOSE_DB,
            can_refute=False,
        )
        for name, step in steps.items()
    ]
    small, middling, large = (max(check.measured.value, 0) for check in checks)
    return {
        "C9a": Claim(
            "With enough training, OBF reaches beamforming at any step size",
            "Sec. III-B, Fig. 2",
            checks,
            quote="the algorithm converges to the beamforming gain, i.e. phase alignment, for sufficiently "
            "large values of τ and T, regardless of the maximum step size Δ",
            finding=f"After 1000 bits, OBF is {small:.1f} dB short with a step of 0.1 rad, and "
            f"{middling:.1f} dB with 0.1 turn. With the largest step, π, it is still {large:.1f} dB short. "
            "With that step every try is a fresh random setting. "
            "Such a search should reach beamforming in the end, but more slowly than we can "
            "simulate.",
            ours="The paper does not say how large is sufficient.",
            condition="(confirmed for small steps, and too slow for us to simulate with a step of π)",
        ),
        "C9b": Remark(
            "For a fixed training, OBF's outage has a floor as the block grows",
            "Sec. VI, Fig. 4",
            [],
            quote="for a fixed τ, the outage probability converges to a lower bound as T increases",
            finding="That is so: in a long block, only the gain after training counts, and it does not "
            "depend on T. It follows from the definition, so a test would check only our code.",
        ),
    }


def _diversity(bench: Instruments) -> Claims:
    checks = [
        bench.diversity(f"M = {M}, τ = {tau}", OBF(tau, tau), M, 2, decades)
        for M, tau, decades in ((10, 2, (3, 7)), (2, 10, (8, 12)))
    ]
    return {
        "C9c": Claim(
            "OBF has the diversity order min(τ, M) where τ and M differ",
            "Sec. III-C",
            checks,
            quote="we can deduce that its diversity order is also min(τ, M)",
            finding=f"Where the formula gives 2, we measure slopes of {checks[0].measured.value:.2f} and "
            f"{checks[1].measured.value:.2f}.",
            ours="An order of 10, as in Fig. 4, shows only at outages beyond our reach, so we test an order "
            "of 2.",
        ),
        "C9d": Remark(
            "OBF inherits RRC's exception on the smallest surfaces",
            "Sec. III-C",
            [],
            finding="The paper takes OBF's order from RRC's, so the exception under C4b carries over to τ = "
            "M. We count it there.",
        ),
    }
