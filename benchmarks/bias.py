"""Whether single precision biases the simulation: 1e8 trials against exact values, in standard errors.

Run it as `python benchmarks/bias.py [--trials N]`.
"""

import argparse

import numpy as np

import irs

CASES = {  # scheme, link, rho
    "RRC, M = 1": (irs.RRC(T=1), irs.Link(1, [0, 30, 60]), 1),
    "RRC, M = 2": (irs.RRC(T=1), irs.Link(2, [0, 30, 60]), 1),
    "TD, M = 20, N = 5": (irs.TD(N=5), irs.Link(20, [-10, 0, 5]), 1),
    "CT, M = 10": (irs.CT(), irs.Link(10, [-15, -10, -5]), 1),
    "RRC, M = 10, P = −60 dB": (irs.RRC(T=1), irs.Link(10, [-60]), 1e-8),  # at rho = 1, outage is certain
    "TD, M = 20, N = 5, σ² = −150 dB": (irs.TD(N=5), irs.Link(20, [0, 20, 30], -150, noise_db=-120), 1),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=10**8)
    trials = parser.parse_args().trials
    print("| case | smallest outage | outage, largest z | rate, largest z | rate, largest relative gap |")
    print("|---|---|---|---|---|")
    for seed, (name, (scheme, link, rho)) in enumerate(CASES.items()):
        result = irs.simulate(scheme, link, rho, trials=trials, seed=seed)
        outage, rate = irs.outage(scheme, link, rho), irs.rate(scheme, link)
        outage_z = abs(result.outage - outage) / np.sqrt(outage * (1 - outage) / trials)
        rate_z = abs(result.rate - rate) / ((result.rate_high - result.rate_low) / 3.92)
        cells = [f"{outage.min():.1g}", f"{outage_z.max():.1f}", f"{rate_z.max():.1f}"]
        print(f"| {name} | {' | '.join(cells)} | {abs(result.rate / rate - 1).max():.0e} |", flush=True)
