"""From measured intervals to a verdict on a claim."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import astuple, dataclass

import xarray as xr

from irs.simulation import ENDS

HOLDS, FAILS, UNDECIDED = "holds", "does not hold", "not decidable at this precision"
CONDITIONAL = "holds under a stated condition"


@dataclass(frozen=True)
class Estimate:
    """A positive value with its 95 % interval. A formula's has no width."""

    value: float
    low: float
    high: float

    @classmethod
    def of(cls, result: xr.Dataset | xr.DataArray | float, variable: str = "outage") -> "Estimate":
        """From one point of a simulation, or from a formula."""
        if isinstance(result, xr.Dataset):
            return cls(*(result[variable + end].item() for end in ENDS))
        value = float(result.item() if isinstance(result, xr.DataArray) else result)
        return cls(value, value, value)

    def __truediv__(self, other: "Estimate") -> "Estimate":
        """Opposite ends are joined, which errs on the wide side."""
        pairs = (self.value, other.value), (self.low, other.high), (self.high, other.low)
        return Estimate(*(top / bottom if bottom else math.inf for top, bottom in pairs))

    def __str__(self) -> str:
        digits = 3 if self.high > 1.02 * self.low or self.high == self.low else 4
        value, low, high = (f"{number:#.{digits}g}".rstrip(".") for number in astuple(self))
        return value if self.low == self.high else f"{value} [{low}, {high}]"


@dataclass(frozen=True)
class Check:
    """A measurement, and the range in which the claim puts it."""

    what: str
    measured: Estimate
    least: float = -math.inf
    most: float = math.inf

    @property
    def passed(self) -> bool | None:
        """True if the whole interval is in range, False if none of it is, and otherwise None."""
        if self.least <= self.measured.low and self.measured.high <= self.most:
            return True
        return False if self.measured.high < self.least or self.measured.low > self.most else None

    def __str__(self) -> str:
        if math.isinf(self.least):
            return f"{self.what}: at most {self.most:g}"
        if math.isinf(self.most):
            return f"{self.what}: at least {self.least:g}"
        return f"{self.what}: {self.least:g} to {self.most:g}"


@dataclass(frozen=True)
class Claim:
    """A statement of the paper, with checks inside a condition and checks beyond it."""

    statement: str
    where: str
    checks: Sequence[Check]
    condition: str = ""
    beyond: Sequence[Check] = ()

    @property
    def verdict(self) -> str:
        """One of the four verdicts."""
        inside, outside = ({check.passed for check in group} for group in (self.checks, self.beyond))
        if False in inside:
            return FAILS
        if None in inside or (None in outside and False not in outside):
            return UNDECIDED
        return CONDITIONAL if False in outside else HOLDS


def table(claims: Mapping[str, Claim]) -> xr.Dataset:
    """A row for each claim. The numeric columns hold its first check that did not pass, or else its first."""
    marks = {True: "✓", False: "✗", None: "?"}
    rows = []
    for claim in claims.values():
        checks = [*claim.checks, *claim.beyond]
        letters = "abcdefghijklmnop"[: len(checks)]
        lead = next((check for check in checks if not check.passed), checks[0]).measured
        condition = claim.condition if claim.verdict == CONDITIONAL else ""
        rows.append(
            {
                ("statement", "Statement"): claim.statement,
                ("where", "Where"): claim.where,
                ("test", "Test"): "\n".join(f"({k}) {c}" for k, c in zip(letters, checks, strict=True)),
                ("measured", "Measured"): "\n".join(
                    f"({k}) {c.measured} {marks[c.passed]}" for k, c in zip(letters, checks, strict=True)
                ),
                ("verdict", "Verdict"): claim.verdict,
                ("condition", "Condition"): condition,
                ("value", "Deciding value"): lead.value,
                ("value_low", "Low end"): lead.low,
                ("value_high", "High end"): lead.high,
            }
        )
    columns = {
        key[0]: ("claim", [row[key] for row in rows], {"long_name": key[1], "units": "1"}) for key in rows[0]
    }
    return xr.Dataset(columns, {"claim": ("claim", list(claims), {"long_name": "Claim", "units": "1"})})
