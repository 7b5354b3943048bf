"""From measured intervals to a verdict on a claim."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import xarray as xr

from irs.estimators.intervals import Interval

HOLDS, FAILS, UNDECIDED, REMARK = "holds", "does not hold", "undecided", "remark"
_LOOKS = {HOLDS: "holds", FAILS: "fails", UNDECIDED: "open"}
_MARKS = {True: "✓", False: "✗", None: "?"}
_HEADINGS = {
    "statement": "Statement",
    "where": "Where",
    "quote": "The paper's words",
    "test": "Test",
    "measured": "Measured",
    "verdict": "Verdict",
    "finding": "Finding",
    "condition": "Our choice",
    "deciding": "Deciding test",
    "value": "Deciding value",
    "unit": "Its unit",
    "value_low": "Low end",
    "value_high": "High end",
}


def in_words(measured: Interval) -> str:
    """A value, with its interval unless that has no width."""
    is_narrow = 0 < measured.high - measured.low < 0.02 * abs(measured.value)
    digits = 4 if is_narrow else 3
    value, low, high = (f"{n:#.{digits}g}".rstrip(".") for n in (measured.value, measured.low, measured.high))
    return value if measured.low == measured.high else f"{value} [{low}, {high}]"


@dataclass(frozen=True)
class Check:
    """A measurement, and the range in which the claim puts it.

    Attributes:
        case: The value that we had to choose for it, where the paper gives none.
        can_refute: False if the claim is about a limit that the measurement may not have reached.
    """

    what: str
    measured: Interval
    least: float = -math.inf
    most: float = math.inf
    case: str = ""
    can_refute: bool = True
    unit: str = "1"

    @property
    def passed(self) -> bool | None:
        """True if the whole interval is in range, False if none of it is, and otherwise None."""
        if self.least <= self.measured.low and self.measured.high <= self.most:
            return True
        outside = self.measured.high < self.least or self.measured.low > self.most
        return False if outside and self.can_refute else None

    @property
    def margin(self) -> float:
        """How far the value lies within its range. It is negative outside."""
        return float(min(self.measured.value - self.least, self.most - self.measured.value))

    def __str__(self) -> str:
        what = f"{self.case}, {self.what}" if self.case else self.what
        if math.isinf(self.least):
            return f"{what}: should be at most {self.most:.3g}"
        if math.isinf(self.most):
            return f"{what}: should be at least {self.least:.3g}"
        return f"{what}: should be {self.least:.3g} to {self.most:.3g}"


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, and how it fared.

    Attributes:
        statement: The claim in our words, which make sense alone.
        where: Its place in the paper.
        checks: Its tests.
        finding: What they found.
        ours: Any choice of ours that they rest on.
        quote: The paper's own words.
        condition: A few words on where it holds, to stand beside the verdict.
        advice: For a finding that would change a reader's work: its size, and what to use in its place.
        figure_case: A value that makes all claims on its figure true, if the paper gives none and one does.
        is_proved: Whether its finding gives a proof, so that a test need not reach the limit.
    """

    statement: str
    where: str
    checks: Sequence[Check]
    finding: str = ""
    ours: str = ""
    quote: str = ""
    condition: str = ""
    advice: str = ""
    figure_case: str = ""
    is_proved: bool = False

    @property
    def verdict(self) -> str:
        """The ``figure_case`` decides. Without one, all values that we tried must agree."""
        by_case = outcomes_by_case(self.checks)
        outcomes = {by_case[self.figure_case]} if self.figure_case else set(by_case.values())
        if self.is_proved and False not in outcomes:
            return HOLDS
        return HOLDS if outcomes == {True} else FAILS if outcomes == {False} else UNDECIDED

    @property
    def deciding(self) -> Check | None:
        """The check on which the verdict rests: the worst miss, or else the narrowest pass."""
        counted = [check for check in self.checks if self.figure_case in ("", check.case)]
        if self.verdict == HOLDS:
            counted = [check for check in counted if check.passed] or counted
        order = {False: 0, None: 1, True: 2}
        return min(counted, key=lambda check: (order[check.passed], check.margin), default=None)


class Remark(Claim):
    """What we found beyond the paper's claims. It gets no verdict, and is not counted."""

    @property
    def verdict(self) -> str:
        return REMARK


def outcomes_by_case(checks: Sequence[Check]) -> dict[str, bool | None]:
    """Within a case, one failed check refutes the claim, and it holds only if every check passes."""
    outcomes: dict[str, bool | None] = {}
    for case in dict.fromkeys(check.case for check in checks):
        passed = {check.passed for check in checks if check.case == case}
        outcomes[case] = False if False in passed else True if passed == {True} else None
    return outcomes


Topics = Mapping[str, Mapping[str, Claim]]


def findings(topics: Topics) -> str:
    """The claims that come with advice, as a list in the book's Markdown."""
    claims = (item for claims in topics.values() for item in claims.items())
    return "\n".join(f"- {claim.advice} ({_link(label)})" for label, claim in claims if claim.advice)


def summary(topics: Topics) -> str:
    """For each topic, its tally and a table with a row for each verdict."""
    parts = []
    for topic, claims in topics.items():
        judged = {label: claim for label, claim in claims.items() if claim.verdict != REMARK}
        if not judged:
            continue
        rows = ["| | Statement | Verdict |", "|---|---|---|"]
        for label, claim in judged.items():
            verdict = f'<span class="irs-{_LOOKS[claim.verdict]}">{claim.verdict}</span> {claim.condition}'
            rows.append(f"| {_link(label)} | {claim.statement} | {verdict} |")
        parts.append(_tally(topic, Counter(claim.verdict for claim in judged.values())))
        parts.append(":::{div} irs-verdicts\n" + "\n".join(rows) + "\n:::")
    return "\n\n".join(parts)


def _tally(topic: str, found: Counter[str]) -> str:
    if found[FAILS] == found.total():  # they are listed because they fail, so they are no sample
        return f"These {found.total()} {topic.lower()} need a correction."
    words = f"Of {found.total()} {topic.lower()}, **{found[HOLDS]} hold** and **{found[FAILS]} do not**."
    if found[UNDECIDED]:
        words += f" That leaves **{found[UNDECIDED]} undecided**."
    return words


def details(topics: Topics) -> str:
    """For each claim: the paper's words, what we found, and the tests, which are folded."""
    parts = []
    for label, claim in (item for claims in topics.values() for item in claims.items()):
        verdict = "A remark." if claim.verdict == REMARK else f"Verdict: {claim.verdict}."
        parts.append(f"(claim-{label.lower()})=\n**{label}. {claim.statement}.** *{verdict}*")
        if claim.quote:
            parts.append(f"> “{claim.quote}” ({claim.where})")
        parts.append(f"{claim.finding} {claim.ours}")
        if claim.checks:
            tests = [f"- {_MARKS[c.passed]} {c}. Found {in_words(c.measured)}." for c in claim.checks]
            parts.append(
                ":::{dropdown} The tests\n:class-container: irs-tests\n" + "\n".join(tests) + "\n:::"
            )
    return "\n\n".join(parts)


def _link(label: str) -> str:
    return f"[{label}](#claim-{label.lower()})"


def table(claims: Mapping[str, Claim]) -> xr.Dataset:
    """A row for each claim. The numeric columns hold the check on which its verdict rests."""
    rows = [_row(claim) for claim in claims.values()]
    columns = {
        name: ("claim", [row[name] for row in rows], {"long_name": heading, "units": "1"})
        for name, heading in _HEADINGS.items()
    }
    return xr.Dataset(columns, {"claim": ("claim", list(claims), {"long_name": "Claim", "units": "1"})})


def _row(claim: Claim) -> dict[str, object]:
    numbered = list(enumerate(claim.checks, 1))
    deciding = claim.deciding
    lead = deciding.measured if deciding else Interval.exactly(math.nan)
    return {
        "statement": claim.statement,
        "where": claim.where,
        "quote": claim.quote,
        "test": "\n".join(f"({i}) {check}" for i, check in numbered),
        "measured": "\n".join(f"({i}) {in_words(c.measured)} {_MARKS[c.passed]}" for i, c in numbered),
        "verdict": claim.verdict,
        "finding": claim.finding,
        "condition": claim.ours,
        "deciding": str(deciding or ""),
        "value": float(lead.value),
        "unit": deciding.unit if deciding else "",
        "value_low": float(lead.low),
        "value_high": float(lead.high),
    }
