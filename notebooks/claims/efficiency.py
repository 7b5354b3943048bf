"""C8 and C11: Fig. 7, on its four combinations of power and training."""

import numpy as np
import xarray as xr

import irs
from claims import steps
from claims.instruments import (
    CLOSE_SHARE,
    Claims,
    Instruments,
    extreme,
    furthest,
    passing,
    shared_case,
)
from claims.verdicts import Check, Claim, Remark
from irs import CT, OBF, RRC, TD, Link
from irs.estimators.intervals import Interval
from irs.results.reading import interval_of

LINK, TAUS = Link([4, 10, 20, 50, 100, 200, 500, 1000], [-10, 0]), [10, 20]
AXES = {f"M from {low} to {high}": slice(low, high) for low in (4, 20) for high in (1000, 500)}
OURS = "The text names neither M nor N for Fig. 7. We take N = 2, and try M from 4 or 20 up to 500 or 1000."
IN_TURNS = f"{OURS} We read OBF's step as a fraction of a turn, for the reason under C8f."


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    curves = {
        "RRC": irs.energy_efficiency(RRC(), LINK),
        "OBF": _simulated(bench, steps.TURNS, cost=2),
        "TD": irs.energy_efficiency(TD(2, tau=TAUS, T=500), LINK),
        "CT": irs.energy_efficiency(CT(tau=TAUS, T=500), LINK),
    }
    rivals = xr.concat(xr.broadcast(curves["RRC"], curves["TD"], curves["CT"]), "scheme").max("scheme")
    rivals.attrs = {"exact": 1}  # as all three are
    approximate = irs.energy_efficiency(OBF(500, TAUS), LINK, method="approximate")
    readings = {one: _simulated(bench, one, cost=20) for one in steps.UNITS if one != steps.TURNS}
    return (
        _on_the_axis(curves, rivals, approximate)
        | _step(readings | {steps.TURNS: curves["OBF"]}, rivals, approximate)
        | _shapes(curves)
    )


def _simulated(bench: Instruments, reading: str, cost: int) -> xr.DataArray:
    """OBF's efficiency. A larger surface scatters less, and gets fewer trials."""
    scheme = steps.read_as(reading, 500, TAUS, 0.1)
    by_size = [bench.simulate(scheme, LINK.at({"M": [M]}), cost=cost * min(M, 250)) for M in LINK.M]
    joined: xr.Dataset = irs.concat(by_size, "M")
    return joined["energy_efficiency"]


def _least_ratio(top: xr.DataArray, bottom: xr.DataArray) -> Interval:
    return extreme(np.min, interval_of(irs.ratio(top, bottom)))


def _largest_error(approximate: xr.DataArray, simulated: xr.DataArray) -> Interval:
    return furthest(interval_of(irs.ratio(approximate, simulated)).minus(Interval.exactly(1)))


def _on_the_axis(curves: dict[str, xr.DataArray], rivals: xr.DataArray, approximate: xr.DataArray) -> Claims:
    """The three claims that depend on the sizes which the figure shows."""
    leads, close, overtakes = [], [], []
    for case, sizes in AXES.items():
        obf, last = curves["OBF"].sel(M=sizes), {"M": sizes.stop}
        lead = _least_ratio(obf, rivals.sel(M=sizes))
        leads.append(Check("least ratio of OBF to its best rival", lead, least=1, case=case))
        error = _largest_error(approximate.sel(M=sizes), obf)
        close.append(Check("largest relative error", error, most=CLOSE_SHARE, case=case))
        for name in ("RRC", "CT"):
            ratio = _least_ratio(curves["TD"].sel(last), curves[name].sel(last))
            overtakes.append(Check(f"least ratio of TD to {name} at the end", ratio, least=1, case=case))
    axis = shared_case(leads, close, overtakes)
    return {
        "C8d": Claim(
            "OBF is the most energy-efficient scheme in Fig. 7",
            "Sec. VI, Fig. 7",
            leads,
            quote="The OBF scheme outperforms all other schemes",
            finding=f"Up to M = 500, OBF has at least {leads[1].measured.value:.0%} of its best rival's "
            "efficiency, at both powers and both lengths of training. At M = 1000 it falls to "
            f"{leads[0].measured.value:.0%}.",
            ours=IN_TURNS,
            condition=f"(for {axis or passing(leads)}, with the step in turns)",
            figure_case=axis,
        ),
        "C8e": Claim(
            "The approximation of OBF's energy efficiency is close",
            "Sec. VI, Fig. 7",
            close,
            quote="our analytical approach for the OBF scheme provides a close approximation",
            finding=f"From 20 elements up, it is within {close[-1].measured.value:.0%} of the simulated "
            f"efficiency. On smaller surfaces it is up to {close[0].measured.value:.0%} too high.",
            ours=IN_TURNS,
            condition=f"(for {axis or passing(close)}, with the step in turns)",
            figure_case=axis,
        ),
        "C11c": Claim(
            "On a large surface, TD is more energy-efficient than RRC and CT",
            "Sec. VI, Fig. 7",
            overtakes,
            quote="as M increases, the TD scheme becomes more energy efficient than the RRC and CT schemes",
            finding=f"With 1000 elements, TD leads RRC by at least {overtakes[0].measured.value - 1:.0%}, "
            f"and CT by at least {overtakes[1].measured.value - 1:.0%}.",
            ours=OURS,
            figure_case=axis,
        ),
    }


def _step(readings: dict[str, xr.DataArray], rivals: xr.DataArray, approximate: xr.DataArray) -> Claims:
    sizes = {"M": slice(20, 500)}
    leads = {one: _least_ratio(obf.sel(sizes), rivals.sel(sizes)) for one, obf in readings.items()}
    errors = {one: _largest_error(approximate.sel(sizes), obf.sel(sizes)) for one, obf in readings.items()}
    checks = []
    for one in readings:
        checks.append(Check("least ratio of OBF to its best rival", leads[one], least=1, case=f"With {one}"))
        checks.append(Check("error of the approximation", errors[one], most=CLOSE_SHARE, case=f"With {one}"))
    behind = f"{1 - leads[steps.RADIANS].value:.0%}"
    return {
        "C8f": Remark(
            "We infer from Fig. 7 that OBF's step of 0.1 is a fraction of a turn",
            "Sec. VI, Fig. 7",
            checks,
            finding="The paper defines the largest step Δ in radians, and gives Δ = 0.1. With that, OBF's "
            f"efficiency is up to {behind} below its best rival's, and the paper's approximation is up to "
            f"{errors[steps.RADIANS].value:.0%} too high. The text says that OBF leads, and that the "
            f"approximation is close. Of four readings, both are true only {passing(checks).lower()}.",
            ours="We test 20 to 500 elements. We have neither the paper's plots nor its code, so another "
            "difference between its simulation and ours could explain this too.",
            advice="**The step of one-bit feedback (OBF) may be in another unit than printed.** OBF nudges "
            "each phase by a small random angle, of at most 0.1 radians in the paper. With that, our "
            f"efficiency of OBF is up to {behind} below its best rival's, where the paper's Fig. 7 has it "
            "lead. With 0.1 of a full circle it does lead, so we infer that this was used. That is "
            "`delta=0.63`, the default of `irs.OBF`.",
        )
    }


def _shapes(curves: dict[str, xr.DataArray]) -> Claims:
    peaked = [
        Check(
            f"least ratio of {name}'s peak to its value at M = {M}",
            _least_ratio(curve.isel(M=curve.argmax("M")), curve.sel(M=M)),
            least=1.001,
        )
        for name, curve in curves.items()
        for M in (LINK.M[0], LINK.M[-1])
    ]
    peaks = ", ".join(
        f"{curve.sel(P_db=0).idxmax('M').max():.0f} for {name}" for name, curve in curves.items()
    )
    return {
        "C11a": Claim(
            "The energy efficiency first rises with M, and then falls",
            "Sec. VI, Fig. 7",
            peaked,
            quote="the energy efficiency initially increases with M but, after a certain value of M, it "
            "starts to decrease",
            finding=f"At 0 dBW, and among the few sizes of this test, the M of the peak is at most {peaks}.",
            ours=IN_TURNS,
        ),
        "C11b": Remark(
            "RRC is exactly as energy-efficient as the conventional surface",
            "Sec. VI, Fig. 7",
            [],
            quote="the energy efficiency of the RRC scheme is the same as with the conventional case",
            finding="That is so, because the mean of a sum is the sum of the means. It is an identity, so a "
            "test of it would check only our code.",
        ),
    }
