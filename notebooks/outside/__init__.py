"""Results of other people's published code, set beside those of ``irs``.

``cases.jsonl`` holds their numbers. Each line names its repository, commit and file, and how it was obtained.
"""

import json
from pathlib import Path
from typing import Any

import xarray as xr

from outside.ours import KINDS, Pair

HEADINGS = {
    "quantity": "Quantity",
    "theirs": "Theirs",
    "ours": "Ours",
    "allowed": "Largest difference that chance and rounding explain",
    "repository": "Repository",
    "origin": "Commit, file and method",
}


def cases() -> list[dict[str, Any]]:
    """The lines of ``cases.jsonl``."""
    text = Path(__file__).with_name("cases.jsonl").read_text(encoding="utf-8")
    return [json.loads(line) for line in text.splitlines()]


def pairs(case: dict[str, Any], effort: float = 1, **engine: Any) -> list[Pair]:
    """Each number of a case with ours. It raises an error if the two disagree."""
    found = list(KINDS[case["kind"]](case, effort, engine))
    for pair in found:
        if not abs(pair.ours - pair.theirs) <= pair.allowed:
            raise ValueError(
                f"irs disagrees with {case['repo']}. {pair.quantity}: theirs is {pair.theirs:.6g} and ours "
                f"{pair.ours:.6g}, where a difference of {pair.allowed:.2g} is allowed."
            )
    return found


def compare(effort: float = 1, **engine: Any) -> xr.Dataset:
    """Compute every case, and stop if one disagrees. ``effort`` is a factor on our trials."""
    rows = [
        (*pair, case["repo"], f"{case['commit']}, {case['file']}: {case['obtained']}")
        for case in cases()
        for pair in pairs(case, effort, **engine)
    ]
    columns = zip(HEADINGS.items(), zip(*rows, strict=True), strict=True)
    variables = {name: ("case", list(column), {"long_name": words}) for (name, words), column in columns}
    return xr.Dataset(variables, {"case": range(1, len(rows) + 1)})


def table(found: xr.Dataset, repository: str) -> str:
    """The rows of one repository in Markdown, with a link to it."""
    rows = ["| Quantity | Theirs | Ours | Allowed |", "|---|--:|--:|--:|"]
    for row in found.to_dataframe().query("repository == @repository").itertuples():
        numbers = (f"{row.theirs:.5g}", f"{row.ours:.5g}", f"{row.allowed:.2g}")
        rows.append(f"| {row.quantity} | {' | '.join(numbers).replace('-', '−')} |")
    link = f"Their code: [{repository}](https://github.com/{repository})"
    return f"{link}\n\n:::{{div}} irs-verdicts\n" + "\n".join(rows) + "\n:::"
