"""The paper's claims, each tested as the paper states it. Unless stated, rho = 1.

``instruments`` holds the one rule by which they are judged. A label never changes, so that it can be cited.
"""

import re

from claims import efficiency, feedback, formulas, rotation, selection
from claims.instruments import Instruments
from claims.verdicts import REMARK, Claim


class Bench(Instruments):
    """Runs every test."""

    def claims(self) -> dict[str, Claim]:
        """The claims and the remarks by their labels, in the order of those."""
        modules = rotation, selection, feedback, efficiency, formulas
        found = {label: claim for module in modules for label, claim in module.claims(self).items()}
        return {label: found[label] for label in sorted(found, key=_order)}

    def by_topic(self) -> dict[str, dict[str, Claim]]:
        """The same, under the headings Claims, Printed formulas and Remarks."""
        topics: dict[str, dict[str, Claim]] = {"Claims": {}, "Printed formulas": {}, "Remarks": {}}
        for label, claim in self.claims().items():
            topic = "Claims" if label.startswith("C") else "Printed formulas"
            topics["Remarks" if claim.verdict == REMARK else topic][label] = claim
        return topics


def _order(label: str) -> tuple[str, int, str]:
    kind, number, part = re.split(r"(\d+)", label)
    return kind, int(number), part
