"""C8 and C9: the outage of OBF."""

import math

import numpy as np
import xarray as xr

import irs
from claims import steps
from claims.instruments import (
    CLOSE_DB,
    OUTAGES,
    TURN,
    Claims,
    Instruments,
    beats,
    decibels,
    extra_power,
    extreme,
)
from claims.verdicts import Check, Claim, Remark
from irs import ACCPM, MISO, OBF, Link
from irs.distributions import element_sums
from irs.estimators.intervals import Interval
from irs.results.reading import interval_of

FIG_4 = ((40, 0.1), (100, 0.05))  # tau, and the step as printed
BLOCKS, LINK = [200, 10_000], Link(10, range(-16, 21))
IN_TURNS = "We read the step as a fraction of a turn, for the reason under C8f."


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    return _benchmarks(bench) | _convergence(bench) | _diversity(bench)


def _outage(bench: Instruments, reading: str, tau: int, step: float) -> xr.DataArray:
    """Fixed steps have no sharp estimator, so their outages are counted."""
    scheme = steps.read_as(reading, BLOCKS, tau, step)
    if isinstance(scheme, OBF):
        return bench.true(scheme, LINK.M, LINK.P_db)
    return bench.simulate(scheme, LINK, cost=20)["outage"]


def _benchmarks(bench: Instruments) -> Claims:
    miso = irs.outage(MISO(), LINK)
    over_accpm, over_miso, at_a_tenth, costs = [], [], [], []
    for tau, step in FIG_4:
        curves = {reading: _outage(bench, reading, tau, step) for reading in steps.UNITS}
        accpm = bench.simulate(ACCPM(BLOCKS, tau), LINK, cost=400 * tau)["outage"]
        for T in BLOCKS:
            turns, radians = curves[steps.TURNS].sel(T=T), curves[steps.RADIANS].sel(T=T)
            gap = extreme(np.max, extra_power(turns, accpm.sel(T=T), outages=[0.1]))
            over_accpm.append(
                Check(f"extra dB at an outage of 0.1, τ = {tau}", gap, most=0, case=f"T = {T:,}", unit="dB")
            )
            at_a_tenth.extend(extra_power(radians, miso, outages=[0.1]).value)
            costs.extend(extra_power(radians, turns).value)
            for reading, curve in curves.items():
                outages = OUTAGES[:3] if reading == steps.FIXED else OUTAGES
                what = f"OBF over MISO down to {outages[-1]:g}, τ = {tau}, T = {T:,}"
                over_miso.append(beats(what, curve.sel(T=T), miso, f"With {reading}", outages))
    worst = {r: max(c.measured.value for c in over_miso if c.case == f"With {r}") for r in steps.UNITS}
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
            "With its step read as a fraction of a turn, OBF needs far less power than in radians",
            "Sec. VI, Fig. 4",
            [],
            finding=f"Over our range of outages it needs {min(costs):.0f} to {max(costs):.0f} dB less. So "
            "the reading of the step matters if you compare your own curves with the paper's.",
        ),
        "C8c": Claim(
            "OBF beats antennas that know the channel (perfect MISO)",
            "Sec. VI, Fig. 4",
            sorted(over_miso, key=lambda check: check.case),
            quote="for both training periods, the OBF scheme outperforms … the perfect MISO beamforming",
            finding="The paper draws each step from a range of ±Δ radians, and gives Fig. 4 the values δ = "
            "0.1 and 0.05. If those are Δ, OBF beats MISO at an outage of 0.1, by at least "
            f"{-max(at_a_tenth):.1f} dB. But it falls behind at rarer outages, by up to "
            f"{worst[steps.RADIANS]:.1f} dB. If δ is a fixed step, OBF leads by at least "
            f"{-worst[steps.FIXED]:.1f} dB, as far down as we can count. With a range in units of π it leads "
            f"by {-worst[steps.HALF_TURNS]:.1f} dB or more, and with one in turns by "
            f"{-worst[steps.TURNS]:.1f} dB or more. So this figure does not tell which step was used.",
            ours=f"{blocks} The other claims for OBF are tested with the step in turns.",
            condition="(holds at high outages with the step as defined, and throughout with a larger one)",
        ),
    }


def _convergence(bench: Instruments) -> Claims:
    sizes = {"0.1 rad": 0.1, "0.1 turn": 0.1 * TURN, "π": math.pi}
    learnt = bench.simulate(OBF(1000, 1000, list(sizes.values())), Link(10), cost=500)
    limit = Interval.exactly(element_sums.mean_beamforming_gain(10))
    checks = [
        Check(
            f"dB short of the beamforming gain, M = 10, τ = 1000, step {name}",
            decibels(limit.over(interval_of(learnt.sel(delta=step), "snr"))),
            unit="dB",
            most=CLOSE_DB,
            can_refute=False,
        )
        for name, step in sizes.items()
    ]
    small, middling, large = (max(check.measured.value, 0) for check in checks)
    return {
        "C9a": Claim(
            "With enough training, OBF reaches beamforming at any step size",
            "Sec. III-B, Fig. 2",
            checks,
            quote="the algorithm converges to the beamforming gain, i.e. phase alignment, for sufficiently "
            "large values of τ and T, regardless of the maximum step size Δ",
            finding="This can be proved. The kept gain never falls. Unless all paths are aligned, some "
            "small turn raises it, and at any step size such a turn has a positive probability. So the gain "
            f"cannot settle below that of beamforming. After 1000 bits, OBF is {small:.1f} dB short with a "
            f"step of 0.1 rad, and {middling:.1f} dB with 0.1 turn. With the largest step, π, every try is a "
            f"fresh random setting, and it is still {large:.1f} dB short.",
            ours="The paper does not say how large is sufficient.",
            condition="(by a proof; with the largest steps it takes very long)",
            is_proved=True,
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
