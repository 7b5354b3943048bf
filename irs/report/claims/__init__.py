"""The paper's claims, each tested at the scope that the paper gives it. Unless stated, rho = 1."""

from irs.report.claims import efficiency, feedback, formulas, rotation, selection
from irs.report.claims.instruments import Instruments
from irs.report.verdicts import Claim

TOPICS = {
    "Random rotations": rotation.claims,
    "One-bit feedback": feedback.claims,
    "Selection": selection.claims,
    "Energy efficiency": efficiency.claims,
    "Exact results": formulas.claims,
    "Formulas that need correcting": formulas.corrections,
}


class Bench(Instruments):
    """Runs every test."""

    def by_topic(self) -> dict[str, dict[str, Claim]]:
        """The claims by their labels, under a heading for each topic."""
        return {topic: dict(claims(self)) for topic, claims in TOPICS.items()}

    def claims(self) -> dict[str, Claim]:
        """The claims by their labels."""
        return {label: claim for topic in self.by_topic().values() for label, claim in topic.items()}
