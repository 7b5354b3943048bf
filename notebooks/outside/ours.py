"""How ``irs`` computes each kind of case. Their value never enters ours."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import irs
from irs.inputs.values import linear
from irs.paid.receiver import trusting_rate

ERRORS = 4  # standard errors, of both samples together
READING_DB = 0.1  # for a value that was read from the pixels of a figure
Case = dict[str, Any]


class Pair(NamedTuple):
    """One number of theirs with ours, and the largest difference that chance and rounding explain."""

    quantity: str
    theirs: float
    ours: float
    allowed: float


def _link(given: Case, P_db: Any) -> irs.Link:
    """A fixed line of sight is one channel, in which all paths have the phase 0."""
    if "channel" in given:
        paths = np.full(given["M"], math.sqrt(linear(given["sigma2_db"])), complex)
        direct = [complex(math.sqrt(linear(given["direct_db"])))]
        return irs.Link.from_channels(paths, direct=direct, P_db=P_db, noise_db=given["noise_db"])
    options = {name: given.get(name) for name in ("sigma2_db", "noise_db", "direct_db", "phase_bits")}
    hops = given.get("fading", ["Rayleigh", {}])
    hops = [hops, hops] if isinstance(hops[0], str) else hops
    first, second = (getattr(irs, name)(**arguments) for name, arguments in hops)
    return irs.Link(given["M"], P_db, fading=(first, second), **options)


def _trials(usual: int, effort: float) -> int:
    return max(round(usual * effort), 200)


def _mean_rate(what: str, theirs: float, error: float, simulated: xr.Dataset, rounding: float) -> Pair:
    own_error = (simulated.rate_high - simulated.rate_low).item() / (2 * 1.96)
    return Pair(what, theirs, simulated.rate.item(), ERRORS * math.hypot(error, own_error) + rounding)


def _scatter(share: float, draws: int, trials: int) -> float:
    """By how much a share may differ between their draws and our trials."""
    return ERRORS * math.sqrt(share * (1 - share) * (1 / draws + 1 / trials))


def receiver(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """The rate of a receiver that trusts its estimates e of the amplitudes h."""
    given = case["parameters"]
    h, e = (np.array(given[f"{name}_re"]) + 1j * np.array(given[f"{name}_im"]) for name in "he")
    rate = trusting_rate(h[:, None], (e - h)[:, None]).item()
    snr_db = 10 * math.log10(np.mean(abs(h) ** 2))
    settings = "one setting" if len(h) == 1 else f"{len(h)} settings"
    yield Pair(f"Rate with {settings} at {snr_db:.1f} dB", case["value"], rate, case["atol"])


def mean_rate(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """Their M + 1 orthogonal pilots give each path the SNR of all of them."""
    given = case["parameters"]
    link = _link(given, given["P_db"])
    error_variance = 1 / (1 + (link.M + 1) * link.snr.item())
    schemes = {"CT": irs.CT(), "CT, noisy pilots": irs.CT(error_variance, "lmmse"), "RRC": irs.RRC(T=1)}
    simulated = irs.simulate(schemes[given["scheme"]], link, trials=_trials(20_000, effort), **engine)
    what = f"Mean rate of {given['scheme']}, at {given['P_db']} dBW"
    yield _mean_rate(what, case["value"], case["stderr"], simulated, rounding=1e-4)


def median_power(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """The power for their median rate. A tenth of the block teaches the receiver, as good as perfectly."""
    given = case["parameters"]
    budget = {name: given[name] for name in ("M", "sigma2_db", "noise_db", "direct_db")}
    link = irs.Link(fading=irs.Rician(K_db=200), direct_K_db=200, **budget)
    names = ("block", "target", "rho", "feedback_cost", "settings", "pilots", "data_pilots", "tolerance_db")
    table = irs.compare(link, schemes=["CT"], **{name: given[name] for name in names}, **engine)
    what = f"dBW for a median rate of {given['median_rate']:.2f}, by `irs.compare`"
    yield Pair(what, case["value"], table.power.item(), case["atol"] + given["tolerance_db"])


def quantiles(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """A quantile of the SNR at 0 dBW is minus the power at which that share of the SNRs is below 1."""
    given = case["parameters"]
    if given["scheme"] in ("RandomMax", "CSM"):  # in so long a block, only the kept setting counts
        scheme, trials = getattr(irs, given["scheme"])(T=10**6, tau=given["tau"]), _trials(1000, effort)
    else:
        scheme = irs.Fixed() if given["scheme"] == "Fixed" else irs.CT(search="best")
        trials = _trials(30_000, effort)
    curve = irs.simulate(scheme, _link(given, np.arange(-35, 50, 0.25)), trials=trials, **engine)
    path = "" if given["direct_db"] is None else ", direct path"
    for share, theirs in zip(given["quantiles"], case["value"], strict=True):
        if theirs is not None:
            scatter = min(_scatter(share, given["draws"], trials), 0.9 * share, 0.9 * (1 - share))
            low, ours, high = (-irs.power_at(curve, share + side * scatter).item() for side in (-1, 0, 1))
            allowed = (high - ours if theirs > ours else ours - low) + READING_DB * (
                "pixels" in case["obtained"]
            )
            yield Pair(f"{given['scheme']}{path}: SNR in dB at {share:.0%}", theirs, ours, allowed)


def _least_power(given: Case, rho: float, engine: Case) -> float:
    """In dBW, on a channel that does not fade."""
    snr = irs.simulate(irs.CT(), _link(given, 0), trials=2, **engine).snr.item()
    return 10 * math.log10((2**rho - 1) / snr)


def power(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """The power that aligned paths need."""
    given = case["parameters"]
    what = f"dBm for {given['rho']} bit/s/Hz, with {given['M']} elements"
    yield Pair(what, case["value"], _least_power(given, given["rho"], engine) + 30, 1e-4)


def efficiency(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """Their number of elements is not whole, so ours is read between its two neighbours."""
    given, sizes, values = case["parameters"], [case["parameters"]["M"], case["parameters"]["M"] + 1], []
    model = irs.PowerModel(**{name: given[name] for name in ("xi", "P_E_dbm", "P_D_dbm", "P_S_db")})
    for surface in (given | {"M": M} for M in sizes):
        link = _link(surface, _least_power(surface, given["rate"], engine))
        values.append(irs.simulate(irs.CT(), link, trials=2, power=model, **engine).energy_efficiency.item())
    ours = 10 * float(np.interp(given["their_M"], sizes, values))  # in 10 MHz
    yield Pair(f"Mbit/J at {given['rate']} bit/s/Hz, in 10 MHz", case["value"], ours, 1e-3)


def outage_and_rate(case: Case, effort: float, engine: Case) -> Iterator[Pair]:
    """Both from one simulation of aligned paths."""
    given, (outage, rate), trials = case["parameters"], case["value"], _trials(100_000, effort)
    simulated = irs.simulate(irs.CT(), _link(given, given["P_db"]), trials=trials, **engine)
    allowed = _scatter(outage, given["draws"], trials)
    yield Pair(f"Outage at {given['P_db']} dBW", outage, simulated.outage.item(), allowed)
    yield _mean_rate(f"Mean rate at {given['P_db']} dBW", rate, case["rate_stderr"], simulated, rounding=1e-5)


KINDS = {
    kind.__name__: kind
    for kind in (receiver, mean_rate, median_power, quantiles, power, efficiency, outage_and_rate)
}
