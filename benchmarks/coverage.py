"""How often the 95 % intervals of the estimators hold the true outage, and whether they are biased.

Run it as `python benchmarks/coverage.py [outage] [subset] [compare] [few_states] [--seeds N]`.
Each part takes up to twenty minutes on two cores.
"""

import argparse
import functools
import sys
import warnings
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path

import numpy as np
import xarray as xr

import irs

sys.path.append(str(Path(__file__).parent.parent / "tests"))
import paid_reference

OUTAGE = {  # the powers give outages near 1e-3, 1e-6 and 1e-9
    "RRC, M = 10, T = 3": (irs.RRC(3), irs.Link(10, [4.5, 15, 25])),
    "RRC, M = 256, T = 4": (irs.RRC(4), irs.Link(256, [-13.5, -5.5, 2])),
    "RRC, M = T = 2": (irs.RRC(2), irs.Link(2, [24, 44.5, 64.5])),
    "RRC, M = T = 3": (irs.RRC(3), irs.Link(3, [15.5, 28, 40])),
    "RRC, M = T = 8": (irs.RRC(8), irs.Link(8, [3, 9.5, 15])),
    "RRC, M = 3, T = 64": (irs.RRC(64), irs.Link(3, [13.5, 26, 38])),
    "RRC, M = 32, T = 64": (irs.RRC(64), irs.Link(32, [-9.5, -7, -5])),
    "OBF, M = 10, tau = 40": (irs.OBF(500, 40, 0.2 * np.pi), irs.Link(10, [-8, -3, 1.5])),
    "OBF, M = 10, tau = 100": (irs.OBF(500, 100, 0.1 * np.pi), irs.Link(10, [-9, -4, 0])),
    "OBF, M = 20, tau = 20": (irs.OBF(500, 20, 0.2 * np.pi), irs.Link(20, [-10, -4, 0.5])),
    "RRC, M = 6, T = 3, Rician 10 dB": (irs.RRC(3), irs.Link(6, [6, 16, 26], fading=irs.Rician(10))),
    "OBF, M = 10, tau = 20, Nakagami 2": (
        irs.OBF(500, 20),
        irs.Link(10, [-7.5, -1.5, 3.5], fading=irs.Nakagami(2)),
    ),
    "OBF, M = 32, tau = 40, Rician 3 dB, 2 bits": (
        irs.OBF(500, 40, 1.0),
        irs.Link(32, [-18, -15, -12.5], fading=irs.Rician(3), phase_bits=2),
    ),
}
SUBSET = {  # and the rtols
    "CT, M = 10": (irs.CT(), irs.Link(10, 0.68), (0.1, 0.3, 0.9)),
    "TD, M = 20, N = 5": (irs.TD(5), irs.Link(20, 15.2), (0.5,)),
    "ATD, M = 20, N = 5, psi = 0.9": (irs.ATD(5, 0.9), irs.Link(20, 46.5), (0.3,)),
    "RRC, M = T = 2": (irs.RRC(2), irs.Link(2, 40), (0.3,)),
}


def by_outage(scheme: irs.Scheme, link: irs.Link, seed: int, **options: float) -> np.ndarray:
    warnings.simplefilter("ignore", irs.PrecisionWarning)
    result = irs.outage(scheme, link, seed=seed, workers=1, **options)
    return np.array([result, result.low, result.high])


def by_subset(scheme: irs.Scheme, link: irs.Link, rtol: float, seed: int) -> np.ndarray:
    warnings.simplefilter("ignore", irs.PrecisionWarning)
    result = irs.simulate_rare(scheme, link, rtol=rtol, seed=seed, workers=1, method="subset")
    return np.array([result[name] for name in ("outage", "outage_low", "outage_high")])


def truth(scheme: irs.Scheme, link: irs.Link) -> np.ndarray:
    """An exact formula, or a run on a seed of its own with a fifth of the default interval."""
    rtol = irs.outage(scheme, link).attrs.get("rtol", 0.1) / 5
    return by_outage(scheme, link, 10**6, rtol=rtol, max_evaluations=10**9)[0]


def score(rows: list[np.ndarray], true: np.ndarray) -> tuple[np.ndarray, ...]:
    """The coverage in per cent, the mean over the truth with its standard error, and the widest interval."""
    value, low, high = np.swapaxes(rows, 0, 1)
    covered, ratio = 100 * np.mean((low <= true) & (true <= high), axis=0), value / true
    error = ratio.std(axis=0) / np.sqrt(len(rows))
    return covered, ratio.mean(axis=0), error, ((high - low) / 2 / value).max(axis=0)


def outage(pool: Executor, seeds: int, cases: int | None) -> None:
    print(
        "| case | true outage | covered, % | mean / true | widest, % | subset / true |\n" + "|---" * 6 + "|"
    )
    for name, (scheme, link) in list(OUTAGE.items())[:cases]:
        reference, other = pool.submit(truth, scheme, link), pool.submit(by_subset, scheme, link, 0.3, 0)
        rows = list(pool.map(functools.partial(by_outage, scheme, link), range(seeds)))
        covered, mean, _, widest = score(rows, true := reference.result())
        check = [f"{low:.2f}–{high:.2f}" for low, high in (other.result()[1:] / true).T]
        cells = [
            map(f.format, values) for f, values in (("{:.0e}", true), ("{:.1f}", covered), ("{:.3f}", mean))
        ]
        print(
            f"| {name} | "
            + " | ".join(map(", ".join, [*cells, [f"{100 * widest.max():.1f}"], check]))
            + " |",
            flush=True,
        )


def subset(pool: Executor, seeds: int, cases: int | None) -> None:
    print("| case | true outage | `rtol` | seeds | covered, % | mean / true |\n" + "|---" * 6 + "|")
    for name, (scheme, link, rtols) in list(SUBSET.items())[:cases]:
        true = truth(scheme, link)
        for rtol in rtols:
            count = round(seeds * min(max(3.3 * rtol, 0.5), 3))  # coarse runs are cheap, and scatter more
            rows = list(pool.map(functools.partial(by_subset, scheme, link, rtol), range(count)))
            covered, mean, error, _ = score(rows, true)
            print(
                f"| {name} | {true:.0e} | {rtol} | {count} | {covered:.1f} | {mean:.3f} ± {error:.3f} |",
                flush=True,
            )


COMPARE = [  # scheme, M, target, rows of a sample of channels, tolerance in dB, and the share of the seeds
    ("Conventional", 8, 1e-3, None, 0.3, 1),
    ("TD", 64, 1e-3, None, 0.3, 1),
    ("ATD", 20, 1e-3, None, 0.3, 1),
    ("RandomMax", 32, 1e-3, None, 0.3, 0.25),
    ("TD", 8, 1e-2, 2000, 0.3, 0.5),
    ("TD", 8, 1e-5, None, 0.3, 0.5),
    ("TD", 8, 1e-5, None, 0.4, 0.5),
    ("TD", 8, 1e-5, None, 1.5, 0.5),
    ("ATD", 8, 1e-5, None, 0.3, 0.25),
    ("Conventional", 4, 1e-7, None, 0.3, 0.25),
]


def by_compare(
    name: str, M: int, target: float, rows: int | None, tolerance_db: float, seed: int
) -> list[float]:
    """The power, its interval, and the true power of the values that the tuning chose."""
    link = irs.Link(M)
    if rows:
        link = irs.Link.from_channels(
            *np.random.default_rng(seed).normal(size=(2, rows, M, 2)) @ [1, 1j] / 2**0.5
        )
    row = irs.compare(
        link, 200, target, schemes=[name], tolerance_db=tolerance_db, seed=seed, workers=1
    ).squeeze()
    values = {key: int(row[key]) for key in ("settings", "pilots", "data_pilots") if row[key].notnull()}
    if name == "ATD":
        values["psi"] = row.psi.item()
    return [
        row.power.item(),
        row.power_low.item(),
        row.power_high.item(),
        true_power(name, M, target, **values),
    ]


@functools.cache
def true_power(name: str, M: int, target: float, **values: int) -> float:
    """By quadrature where that is possible, and otherwise from many trials that share nothing."""
    if name != "RandomMax":
        return paid_reference.power(name, M, 200, target, **values)
    table = irs.compare(irs.Link(M), 200, target, schemes=[name], seed=10**6, workers=1, **values)
    powers = table.power.item() + np.array([-0.3, 0.3])
    outages = irs.simulate_tuned(table, irs.Link(M, powers), round(1500 / target), workers=1).outage.values[0]
    return float(np.polyval(np.polyfit(np.log(outages), powers, 1), np.log(target)))


def compare(pool: Executor, seeds: int, cases: int | None) -> None:
    print(
        "| case | seeds | covered, % | mean error, dB | above the best tuning: mean, worst |\n"
        + "|---" * 5
        + "|"
    )
    for *case, share in COMPARE[:cases]:
        count = round(share * seeds)
        value, low, high, true = np.transpose(
            list(pool.map(functools.partial(by_compare, *case), range(count)))
        )
        covered, errors, excess = (
            100 * np.mean((low <= true) & (true <= high)),
            value - true,
            true - true.min(),
        )
        print(
            f"| {case} | {count} | {covered:.1f} | {errors.mean():.2f} ± {errors.std() / count**0.5:.2f} | "
            f"{excess.mean():.2f}, {excess.max():.2f} |",
            flush=True,
        )


DIODE = irs.States([1, 0.6], [0, 160])
FEW_STATES = {  # a scheme with its values, on a small surface, or one whose blocks share their changes
    "RandomMax, 2 elements, 1 bit": ("RandomMax", irs.Link(2, fading=irs.Rician(10), phase_bits=1), 4),
    "OBF, 4 elements, a diode": ("OBF", irs.Link(4, fading=irs.Rician(10), states=DIODE), 6),
    "CT, 4 elements, a diode": ("CT", irs.Link(4, fading=irs.Rician(5), states=DIODE), 2),
    "RRC, 16 elements, 1 bit": ("RRC", irs.Link(16, fading=irs.Rician(10), phase_bits=1), 16),
    "RandomMax, 16 elements, a diode": ("RandomMax", irs.Link(16, fading=irs.Rician(10), states=DIODE), 16),
}


def given(name: str, link: irs.Link, settings: int, seed: int) -> xr.Dataset:
    values = {"settings": settings, "data_pilots": 4} | ({} if name == "RRC" else {"pilots": 2})
    values |= {"delta": 2.5} if name == "OBF" else {}
    return irs.compare(link, 200, 0.02, schemes=[name], seed=seed, workers=1, **values)


def both_intervals(case: tuple[str, irs.Link, int], P_db: float, seed: int) -> list[float]:
    table = given(*case, seed)
    curve = irs.simulate_tuned(table, case[1].at({"P_db": P_db}), 5000, seed, workers=1)
    return [end.item() for end in (table.power_low, table.power_high, curve.outage_low, curve.outage_high)]


def few_states(pool: Executor, seeds: int, cases: int | None) -> None:
    """The truth is a million trials that share nothing, at three powers around the crossing."""
    print("| case | seeds | compare covered, % | simulate_tuned covered, % |\n" + "|---" * 4 + "|")
    for name, case in list(FEW_STATES.items())[:cases]:
        table = given(*case, 10**6)
        powers = table.power.item() + np.array([-0.4, 0, 0.4])
        outages = irs.simulate_tuned(table, case[1].at({"P_db": powers}), 10**6, 10**6).outage.values[0]
        power = np.polyval(np.polyfit(np.log(outages), powers, 2), np.log(0.02))
        ends = np.transpose(list(pool.map(functools.partial(both_intervals, case, powers[1]), range(seeds))))
        covered = [
            100 * np.mean((low <= true) & (true <= high))
            for (low, high), true in zip((ends[:2], ends[2:]), (power, outages[1]), strict=True)
        ]
        print(f"| {name} | {seeds} | {covered[0]:.1f} | {covered[1]:.1f} |", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (outage, subset, compare, few_states)}
    parser = argparse.ArgumentParser()
    parser.add_argument("parts", nargs="*", default=parts)
    parser.add_argument("--seeds", type=int, default=200)
    parser.add_argument("--cases", type=int, help="only the first so many of each part")
    options = parser.parse_args()
    with ProcessPoolExecutor() as processes:
        for part in options.parts:
            parts[part](processes, options.seeds, options.cases)
