"""The results of other people's published code."""

import outside
import pytest

# The long cases can wait for the weekly run, since each build runs them in the chapter on agreement.
CASES = [
    pytest.param(
        case,
        id=f"{case['kind']}-{number}",
        marks=pytest.mark.weekly if case["kind"] in ("quantiles", "median_power") else (),
    )
    for number, case in enumerate(outside.cases(), 1)
]


@pytest.mark.parametrize("case", CASES)
def test_irs_agrees(case):
    pairs = outside.pairs(case, seed=1)
    assert pairs and all(abs(pair.ours - pair.theirs) <= pair.allowed for pair in pairs)


@pytest.mark.parametrize(
    "kind", ["receiver", "mean_rate", "quantiles", "power", "efficiency", "outage_and_rate"]
)
def test_an_error_of_two_percent_would_stop_the_build(kind):
    case = next(case for case in outside.cases() if case["kind"] == kind)
    value = [0.98 * one for one in case["value"]] if isinstance(case["value"], list) else 0.98 * case["value"]
    with pytest.raises(ValueError, match=f"disagrees with {case['repo']}"):
        outside.pairs(case | {"value": value})
