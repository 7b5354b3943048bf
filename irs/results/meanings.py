"""The long name and the units of each quantity, and which quantity an array says that it is."""

from irs.inputs.rules import rule_for
from irs.results.reading import OUTAGE, Quantity

QUANTITIES = {
    "outage": (OUTAGE, "1"),
    "rate": ("Mean rate", "bit/s/Hz"),
    "energy_efficiency": ("Energy efficiency", "bit/J/Hz"),
    "snr": ("Mean SNR after training", "1"),
    "zeta": ("Correlation of two gains", "1"),
    "feedback_bits": ("Feedback bits per block", "bit"),
    "diversity_order": ("Diversity order", "1"),
    "coding_gain": ("Coding gain", "W^d"),
    "evaluations": ("Sampler evaluations", "1"),
    "converged": ("Whether the interval is within rtol", "1"),
    "required_power": ("Least transmit power", "dBW"),
    "required_elements": ("Fewest elements", "1"),
    "block": ("Channel uses in a block", "1"),
    "feedback_cost": ("Channel uses for a bit of feedback", "1"),
    "max_feedback_bits": ("Limit on the feedback in a block", "bit"),
    "coherence": ("Coherence in channel uses", "1"),
    "heading_deg": ("Heading of the destination", "deg"),
    "switch_cost": ("Channel uses for a switch of the surface", "1"),
    "feedback_error": ("Probability that a bit of feedback flips", "1"),
}
DERIVED = ("power", "ratio", "difference")
"""The names that many quantities share, such as the powers for two targets. Their long names differ."""


def meaning_of(name: str) -> dict[str, str]:
    """The long name and units of a quantity, or of a parameter."""
    rule = rule_for(name)
    meaning, units = QUANTITIES.get(name) or ((rule.meaning, rule.units) if rule else (name, "1"))
    return {"long_name": meaning, "units": units}


def subject_of(quantity: Quantity) -> str | None:
    """The long name of the quantity of irs that an array says that it is. None if it names none."""
    long_name = quantity.values.attrs.get("long_name")
    if long_name in [meaning for meaning, _ in QUANTITIES.values()]:
        return str(long_name)
    if quantity.name in DERIVED:
        return str(long_name or quantity.name)
    return QUANTITIES[quantity.name][0] if quantity.name in QUANTITIES else None
