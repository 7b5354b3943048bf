"""From intervals to verdicts, and the verdicts themselves."""

import re
from collections import Counter
from dataclasses import replace

import pytest
from claims import Bench, instruments, verdicts
from claims.verdicts import Check, Claim

import irs
from irs.estimators.intervals import Interval

PASS, FAIL, OPEN = (Check("x", Interval(v, v - 0.1, v + 0.1), 1, 2) for v in (1.5, 3, 1.95))


def bench(seed):
    return Bench(10**6, 0.2, {"seed": seed})


@pytest.mark.parametrize(
    ("checks", "verdict"),
    [
        ([PASS, PASS], "holds"),
        ([PASS, OPEN, FAIL], "does not hold"),
        ([PASS, OPEN], "undecided"),
        ([], "undecided"),
        ([replace(PASS, case="M = 60"), replace(FAIL, case="M = 240")], "undecided"),
        ([replace(FAIL, case="M = 60"), replace(FAIL, case="M = 240")], "does not hold"),
        ([PASS, replace(FAIL, can_refute=False)], "undecided"),
    ],
)
def test_the_verdict_follows_the_stated_criterion(checks, verdict):
    assert Claim("It is so", "Here", checks).verdict == verdict


def test_the_claims_on_a_figure_hold_only_at_a_value_that_suits_them_all():
    def at(**checks):
        return [replace(check, case=case) for case, check in checks.items()]

    first, second, third = at(a=PASS, b=PASS, c=FAIL), at(a=FAIL, b=PASS, c=PASS), at(a=PASS, b=OPEN, c=PASS)
    assert instruments.shared_case(first, second) == "b" and not instruments.shared_case(first, second, third)
    assert [Claim("", "", first, figure_case=case).verdict for case in ("b", "")] == ["holds", "undecided"]


def test_the_download_gives_the_value_that_decides_with_its_unit():
    narrow, far = (Check("y", Interval.exactly(value), 1, 2, unit="dB") for value in (1.1, 9))
    claims = {
        "holds at its case": Claim(
            "", "", [FAIL, *(replace(c, case="a") for c in (PASS, narrow))], figure_case="a"
        ),
        "fails": Claim("", "", [PASS, FAIL, far]),
    }
    table = verdicts.table(claims)
    assert table.value.values.tolist() == [1.1, 9] and (table.unit == "dB").all()


def test_a_proof_does_not_outweigh_a_failed_test():
    assert Claim("", "", [PASS, OPEN], is_proved=True).verdict == "holds"
    assert Claim("", "", [PASS, FAIL], is_proved=True).verdict == "does not hold"


def test_a_ratio_joins_opposite_ends():
    assert Interval(4, 3, 6).over(Interval(2, 1, 3)) == Interval(2, 1, 6)
    assert Check("x", Interval(1, 0.5, 2).over(Interval(0, 0, 1)), least=1).passed is None


def test_planted_false_claims_do_not_hold():
    one, three = (bench(0).true(irs.RRC(T), 10, range(-10, 61)) for T in (1, 3))
    planted = {
        "C1": Claim("Standing still beats rotating", "", [instruments.beats("", one, three)]),
        "C2": Claim(
            "Three rotations give order 4", "", [bench(0).diversity("", irs.RRC(3), 10, 4, (16, 24))]
        ),
        "C3": Claim("Rotating beats standing still", "", [instruments.beats("", three, one)]),
    }
    table = verdicts.table(planted)
    assert table.verdict.values.tolist() == ["does not hold", "does not hold", "holds"]
    assert table.statement.sel(claim="C1") == "Standing still beats rotating"
    assert "**1 hold** and **2 do not**" in verdicts.summary({"Planted": planted})


def test_the_rule_for_slopes_tells_the_exception_at_three_elements():
    assert not bench(0).diversity("", irs.RRC(3), 3, 3, (16, 24)).passed


@pytest.mark.weekly
def test_five_seeds_give_the_same_verdicts():
    first, *others = (
        {label: claim.verdict for label, claim in bench(seed).claims().items()} for seed in range(5)
    )
    assert others == [first] * 4


@pytest.mark.slow
def test_the_verdicts_are_those_that_the_front_pages_quote(root):
    topics = bench(0).by_topic()
    claims, formulas = topics["Claims"], topics["Printed formulas"]
    assert all(claim.quote and claim.checks for claim in (claims | formulas).values())
    for claim in (claims | formulas).values():
        assert claim.deciding.passed is not {"holds": False, "does not hold": True}.get(claim.verdict, "")
        assert (claim.deciding.unit == "dB") == bool(re.search(r"\bdB\b", claim.deciding.what))
    assert f"need {formulas['E1'].deciding.measured.value:.0f} dB more" in formulas["E1"].advice
    assert all(claim.condition for claim in claims.values() if claim.verdict == "undecided")
    found = Counter(claim.verdict for claim in claims.values())
    for page in ("README.md", "book/index.md"):
        text = " ".join((root / page).read_text("utf-8").split())
        quoted = re.search(r"Of (\d+) claims.*?(\d+) hold and (\d+) do not. The other (\d+)", text).groups()
        assert list(map(int, quoted)) == [
            found.total(),
            found["holds"],
            found["does not hold"],
            found["undecided"],
        ]
        assert "Three printed formulas" in text and len(formulas) == 3
        assert "1.6 dB" in text and "1.6 dB" in claims["C2a"].advice
    for claim in (claim for found in topics.values() for claim in found.values()):
        assert set(re.findall(r"[\d.]+(?= dB|%)", claim.advice)) <= set(
            re.findall(r"[\d.]*\d", claim.finding)
        )

    table = verdicts.summary({"Claims": claims})
    rows = re.findall(r"^\| \[C(\d+)(\w?)\].*?>([a-z ]+)</span>", table, re.MULTILINE)
    assert Counter(verdict for *_, verdict in rows) == found
    assert rows == sorted(rows, key=lambda row: (int(row[0]), row[1]))
