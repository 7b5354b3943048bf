"""Values computed independently of this package, one case a line of tests/data/*.jsonl."""

import json
import math
from pathlib import Path

import pytest

import irs


def marks(case):
    """A simulated case is slow, and one that simulates OBF in a long block takes seconds."""
    if "stderr" not in case:
        return ()
    is_long = case["function"] == "simulate" and case["scheme"] == "OBF" and case["scheme_args"]["T"] >= 500
    return pytest.mark.weekly if is_long else pytest.mark.slow


CASES = [
    pytest.param(json.loads(line), id=f"{path.stem}-{number}", marks=marks(json.loads(line)))
    for path in sorted((Path(__file__).parent / "data").glob("*.jsonl"))
    if path.stem not in ("compare-cases", "air-cases", "sight-cases")  # those are for irs.compare
    for number, line in enumerate(path.read_text().splitlines(), 1)
]


def build(entry):
    """A class name with its arguments, or a pair of those."""
    return getattr(irs, entry[0])(**entry[1]) if isinstance(entry[0], str) else tuple(map(build, entry))


@pytest.mark.parametrize("case", CASES)
def test_reference_case(case):
    link = dict(case["link"])
    if "fading" in link:
        link["fading"] = build(link["fading"])
    if "states" in link:
        link["states"] = build(link["states"])
    scheme = getattr(irs, case["scheme"])(**case["scheme_args"])
    result = getattr(irs, case["function"])(scheme, irs.Link(**link), **case.get("kwargs", {}))
    if "rtol" in case:
        assert result.item() == pytest.approx(case["value"], rel=case["rtol"], abs=0)
    else:
        name = case["variable"]
        if case["function"] == "outage":
            result = {"outage": result, "outage_low": result.low, "outage_high": result.high}
        stderr = (result[f"{name}_high"] - result[f"{name}_low"]).item() / (2 * 1.96)
        assert stderr < 0.06 * case["value"]
        assert abs(result[name].item() - case["value"]) < 4 * math.hypot(stderr, case["stderr"])
