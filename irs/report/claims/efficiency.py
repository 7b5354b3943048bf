"""C8 and C11: Fig. 7, on its four combinations of power and training."""

import numpy as np
import xarray as xr

import irs
from irs import CT, OBF, RRC, TD, Link
from irs.estimators.intervals import Interval
from irs.report.claims.instruments import (
    CLOSE_DB,
    TURN,
    Claims,
    Instruments,
    decibels,
    extreme,
    within,
)
from irs.report.verdicts import Check, Claim, Remark
from irs.results.ends import interval_of, variable_of

LINK, TAUS = Link([4, 10, 20, 50, 100, 200, 400, 1000], [-10, 0]), [10, 20]
OURS = "The text names neither M nor N for Fig. 7. We take M from 4 to 1000, and N = 2."
IN_TURNS = f"{OURS} We read OBF's step as a fraction of a turn, for the reason under C8c."


def claims(bench: Instruments) -> Claims:
    """By their labels."""
    obf = OBF(500, TAUS, 0.1 * TURN)
    by_size = [bench.simulate(obf, LINK.at({"M": [M]}), cost=min(5 * M, 1000)) for M in LINK.M]
    curves = {
        "RRC": irs.energy_efficiency(RRC(), LINK),
        "OBF": variable_of(irs.concat(by_size, "M"), "energy_efficiency"),
        "TD": irs.energy_efficiency(TD(2, tau=TAUS, T=500), LINK),
        "CT": irs.energy_efficiency(CT(tau=TAUS, T=500), LINK),
    }
    return _obf(curves, irs.energy_efficiency(obf, LINK, method="approximate")) | _shapes(curves)


def _least_ratio(top: xr.DataArray, bottom: xr.DataArray) -> Interval:
    return extreme(np.min, interval_of(irs.ratio(top, bottom)))


def _obf(curves: dict[str, xr.DataArray], approximate: xr.DataArray) -> Claims:
    obf = curves["OBF"]
    rivals = xr.concat(xr.broadcast(curves["RRC"], curves["TD"], curves["CT"]), "scheme").max("scheme")
    leads = [
        Check(
            "least ratio of OBF to its best rival",
            _least_ratio(obf.sel(M=slice(largest)), rivals.sel(M=slice(largest))),
            least=1,
            case=f"M up to {largest}",
        )
        for largest in (100, 200, 400, 1000)
    ]
    ahead = [check.case for check in leads if check.passed] or ["none of our ranges"]
    close = within(
        CLOSE_DB, "approximate against simulated", decibels(interval_of(irs.ratio(approximate, obf)))
    )
    return {
        "C8d": Claim(
            "OBF is the most energy-efficient scheme in Fig. 7",
            "Sec. VI, Fig. 7",
            leads,
            quote="The OBF scheme outperforms all other schemes",
            finding=f"OBF leads at both powers and both lengths of training for {ahead[-1]}. At M = 1000 it "
            f"falls to {leads[-1].measured.value:.0%} of the best rival.",
            ours=IN_TURNS,
            condition=f"(holds for {ahead[-1]}, with the step in turns)",
        ),
        "C8e": Claim(
            "The approximation of OBF's energy efficiency is close",
            "Sec. VI, Fig. 7",
            [close],
            quote="our analytical approach for the OBF scheme provides a close approximation",
            finding=f"It is within {close.measured.value:.1f} dB of the simulated efficiency, which is a "
            f"factor of {10 ** (close.measured.value / 10):.2f}.",
            ours=IN_TURNS,
            condition="(with the step in turns)",
        ),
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
    overtakes = [
        Check(
            f"least ratio of TD to {name}, M = 1000",
            _least_ratio(curves["TD"].sel(M=1000), curves[name].sel(M=1000)),
            least=1,
        )
        for name in ("RRC", "CT")
    ]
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
        "C11c": Claim(
            "On a large surface, TD is more energy-efficient than RRC and CT",
            "Sec. VI, Fig. 7",
            overtakes,
            quote="as M increases, the TD scheme becomes more energy efficient than the RRC and CT schemes",
            finding=f"With 1000 elements, TD leads RRC by at least {overtakes[0].measured.value - 1:.0%}, "
            f"and CT by at least {overtakes[1].measured.value - 1:.0%}.",
            ours=OURS,
        ),
    }
