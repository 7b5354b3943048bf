"""How often the 95 % intervals of simulate_rare hold the true outage, and what an estimate costs.

Run it as `python benchmarks/coverage.py [SEEDS]`. With 100 seeds it takes most of an hour on two cores.
"""

import functools
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import irs


def by_formula(method: str, scheme: irs.Scheme, link: irs.Link) -> float:
    return irs.outage(scheme, link, method=method).item()


def by_simulation(trials: int, scheme: irs.Scheme, link: irs.Link) -> float:
    return irs.simulate(scheme, link, trials=trials).outage.item()


EXACT, ASYMPTOTE = (functools.partial(by_formula, method) for method in ("exact", "asymptotic"))
PLAIN_2E9, PLAIN_2E8 = (functools.partial(by_simulation, trials) for trials in (2 * 10**9, 2 * 10**8))
CASES = [
    ("RRC, M = 10, T = 3", irs.RRC(T=3), irs.Link(M=10, P_db=28.4), ASYMPTOTE, (0.1, 0.3)),
    ("RRC, M = 10, T = 1", irs.RRC(T=1), irs.Link(M=10, P_db=90.5), EXACT, (0.1,)),
    ("TD, M = 20, N = 5", irs.TD(N=5), irs.Link(M=20, P_db=15.2), EXACT, (0.1, 0.3)),
    ("CT, M = 10", irs.CT(), irs.Link(M=10, P_db=0.68), EXACT, (0.1, 0.3, 0.9)),
    ("ATD, M = 20, N = 5, psi = 0.9", irs.ATD(N=5, psi=0.9), irs.Link(M=20, P_db=46.5), EXACT, (0.1,)),
    ("MISO, M = 10", irs.MISO(), irs.Link(M=10, P_db=3.5), EXACT, (0.1,)),
    ("RRC, M = T = 2", irs.RRC(T=2), irs.Link(M=2, P_db=40), PLAIN_2E9, (0.1, 0.3)),
    ("OBF, M = 10, tau = 20", irs.OBF(T=500, tau=20), irs.Link(M=10, P_db=-1), PLAIN_2E8, (0.3,)),
]


def one_seed(scheme: irs.Scheme, link: irs.Link, rtol: float, seed: int) -> list[float]:
    warnings.simplefilter("ignore", irs.PrecisionWarning)
    result = irs.simulate_rare(scheme, link, rtol=rtol, seed=seed, workers=1)
    return [
        result[name].item() for name in ("outage", "outage_low", "outage_high", "evaluations", "converged")
    ]


def main(seeds: int) -> None:
    print("| case | outage | `rtol` | covered | converged | mean / true | evaluations: median, most |")
    print("|---|---|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for name, scheme, link, reference, rtols in CASES:
            true = reference(scheme, link)
            for rtol in rtols:
                rows = list(pool.map(functools.partial(one_seed, scheme, link, rtol), range(seeds)))
                value, low, high, cost, converged = np.transpose(rows)
                print(
                    f"| {name} | {true:.1e} | {rtol} | {np.sum((low <= true) & (true <= high))} "
                    f"| {converged.sum():.0f} | {value.mean() / true:.3f} "
                    f"| {np.median(cost) / 1e6:.2g}, {cost.max() / 1e6:.2g} million |",
                    flush=True,
                )


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 100)
