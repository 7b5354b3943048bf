"""From intervals to verdicts."""

import pytest

from irs.report import verdicts
from irs.report.verdicts import Check, Claim, Estimate

PASS, FAIL, OPEN = (Check("x", Estimate(v, v - 0.1, v + 0.1), 1, 2) for v in (1.5, 3, 1.95))


@pytest.mark.parametrize(
    ("inside", "beyond", "verdict"),
    [
        ([PASS], [], "holds"),
        ([PASS], [PASS], "holds"),
        ([PASS], [OPEN, FAIL], "holds under a stated condition"),
        ([PASS, FAIL, OPEN], [PASS], "does not hold"),
        ([PASS, OPEN], [FAIL], "not decidable at this precision"),
        ([PASS], [PASS, OPEN], "not decidable at this precision"),
    ],
)
def test_the_verdict_follows_the_stated_criterion(inside, beyond, verdict):
    row = verdicts.table({"C1": Claim("It is so.", "Here", inside, "at times", beyond)}).sel(claim="C1")
    assert row.verdict == verdict
    assert row.condition == ("at times" if "condition" in verdict else "")


def test_a_ratio_joins_opposite_ends():
    assert Estimate(4, 3, 6) / Estimate(2, 1, 3) == Estimate(2, 1, 6)
    assert Check("x", Estimate(1, 0.5, 2) / Estimate(0, 0, 1), least=1).passed is None
