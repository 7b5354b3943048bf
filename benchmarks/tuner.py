"""How much more power the tuner's values need than those of a wide search, on seeded random links.

Run it as `python benchmarks/tuner.py [--links N]`. The wide searches take about 40 minutes on two cores.
They are kept in `_build/wide_searches`, so that a second run repeats only the tuning.
"""

import argparse
import dataclasses
import json
import math
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy import optimize

import irs
from irs.paid import plan
from irs.paid.blocks import batches
from irs.paid.protocol import open_fields
from irs.paid.task import Task, Unfit

ROOT = Path(__file__).parent.parent
sys.path.append(str(ROOT / "tests"))
from random_links import Case, random_case  # noqa: E402

KEPT = ROOT / "_build" / "wide_searches"
OUTAGES = 40  # among the draws of a wide search
TOLERANCE_DB = 0.15  # of each power on fresh draws


def ranges(case: Case, task: Task) -> dict[str, tuple[float, float]]:
    """Those of every value that is tuned. Repeats count as 1, 2, 3 for 1, 3, 5."""
    found = {name: span.ends(task) for name, span in open_fields(case.protocol).items()}
    found["data_pilots"] = 1, task.block
    if task.coherence:
        found["bursts"] = 1, task.block
    if task.feedback_error:
        found["repeats"] = 1, 16
    return found


def wide_search(case: Case, snr_db: float, seed: int) -> dict[str, float]:
    """SciPy's differential evolution looks for the values with the highest outage rate at this SNR."""
    task = Task(case.link, feedback_cost=1, **case.conditions)
    ends, snr = ranges(case, task), 10 ** (snr_db / 10)
    floats = [field.name for field in dataclasses.fields(case.protocol) if field.type is float]
    draws = list(batches(task, round(OUTAGES / task.target), np.random.SeedSequence(seed), task.target))
    scores: dict[tuple[float, ...], float] = {}

    def values_at(logs: np.ndarray) -> dict[str, float]:
        values = {
            name: float(np.clip(math.exp(log), *ends[name])) for name, log in zip(ends, logs, strict=True)
        }
        values = {name: value if name in floats else round(value) for name, value in values.items()}
        return values | ({"repeats": 2 * values["repeats"] - 1} if "repeats" in values else {})

    def score(values: dict[str, float]) -> float:
        frame = {name: value for name, value in values.items() if name in plan.Frame._fields}
        protocol = dataclasses.replace(case.protocol, **{n: v for n, v in values.items() if n not in frame})
        try:
            protocol.check(task.link)
            one = plan.Plan(protocol, plan.Frame(**frame), task, plan.dry_run(protocol, task))
        except (Unfit, irs.ParameterError):
            return sum(math.log(value) for name, value in values.items() if name not in floats) + 1
        rates = np.sort(np.concatenate([one.rates(blocks, snr) for blocks in draws]))
        return -float(rates[OUTAGES * 2 // 3 : OUTAGES * 4 // 3].mean())

    def remembered(logs: np.ndarray) -> float:
        values = values_at(logs)
        if (key := tuple(values.values())) not in scores:
            scores[key] = score(values)
        return scores[key]

    bounds = [(math.log(max(0.7 * low, 0.01)), math.log(high)) for low, high in ends.values()]
    options = {"strategy": "randtobest1bin", "popsize": 10, "maxiter": 40, "tol": 1e-3, "polish": False}
    return values_at(optimize.differential_evolution(remembered, bounds, rng=seed, **options).x)


def compared(case: Case, **options: float) -> tuple[float, dict[str, float]]:
    """The power, and the values that have it."""
    row = irs.compare(case.link, schemes=[case.protocol], workers=1, **case.conditions, **options).squeeze()
    names = ranges(case, Task(case.link, feedback_cost=1, **case.conditions))
    values = {name: row[name].item() for name in names}
    return row.power.item(), {name: int(v) if v % 1 == 0 else v for name, v in values.items()}


def measured(case: Case, values: dict[str, float]) -> float:
    return compared(case, tolerance_db=TOLERANCE_DB, seed=10**6, **values)[0]


def best_known(number: int, power: float) -> tuple[float, dict[str, float]]:
    """The better of two wide searches. The first starts at the tuner's power, the second at its result."""
    if not (path := KEPT / f"{number}.json").exists():
        case, found = random_case(number), []
        for seed in range(2):
            values = wide_search(case, power if math.isfinite(power) else 30, seed)
            found.append((measured(case, values), values))
            power = min(power, found[-1][0])
        path.write_text(json.dumps(min(found, key=lambda one: one[0])))
    best, values = json.loads(path.read_text())
    return best, values


def loss(number: int) -> float:
    warnings.simplefilter("ignore", irs.PrecisionWarning)
    case = random_case(number)
    power, values = compared(case)
    best, rival = best_known(number, power)
    power = measured(case, values) if math.isfinite(power) else power
    lost = 0 if power == best else power - best
    print(f"{number}: {lost:+.2f} dB, {case}\n    tuner {values}\n    wide  {rival}", flush=True)
    return lost


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--links", type=int, default=99)
    KEPT.mkdir(parents=True, exist_ok=True)
    with ProcessPoolExecutor() as pool:
        losses = np.array(list(pool.map(loss, range(parser.parse_args().links))))
    print(
        f"Within 0.5 dB on {np.count_nonzero(losses <= 0.5)} of {len(losses)} links. The median loss is "
        f"{np.median(losses):.2f} dB, the worst {losses.max():.2f}, and the least {losses.min():.2f}."
    )
