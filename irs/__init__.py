"""Random rotation-based schemes for intelligent reflecting surfaces.

An independent implementation of C. Psomas and I. Krikidis, IEEE Trans. Wireless Commun. 20(8), 2021.
"""

from irs.inputs.errors import NoFormulaError, ParameterError
from irs.model.channel import Channel
from irs.model.fading import Correlated, Fading, Nakagami, Rayleigh, Rician
from irs.model.link import Link
from irs.model.power import PowerModel
from irs.model.source import Source
from irs.model.states import States
from irs.paid import protocols
from irs.paid.advice import recommend
from irs.paid.air import Air
from irs.paid.comparison import compare
from irs.paid.entrants import load_protocols
from irs.paid.protocol import Protocol, between
from irs.paid.ranking import best_blocks
from irs.paid.sizing import fewest_elements
from irs.paid.tuned import simulate_tuned
from irs.questions.design import required_elements, required_power
from irs.questions.metrics import (
    coding_gain,
    diversity_order,
    energy_efficiency,
    feedback_bits,
    outage,
    rate,
)
from irs.questions.search import OutOfReachError
from irs.questions.simulation import simulate, simulate_correlation, simulate_rare
from irs.questions.tail import PrecisionWarning
from irs.results.derived import difference, power_at, ratio
from irs.results.joining import concat
from irs.results.plotting import plot
from irs.schemes.accpm import ACCPM
from irs.schemes.atd import ATD
from irs.schemes.base import Scheme, formula
from irs.schemes.csm import CSM
from irs.schemes.ct import CT
from irs.schemes.fixed import Fixed
from irs.schemes.miso import MISO
from irs.schemes.obf import OBF
from irs.schemes.random_max import RandomMax
from irs.schemes.rrc import RRC
from irs.schemes.td import TD
from irs.schemes.td_rrc import TDRRC

__version__ = "2.0.0"

__all__ = [
    "ACCPM", "ATD", "CSM", "CT", "MISO", "OBF", "RRC", "TD", "TDRRC", "Fixed", "RandomMax",
    "Channel", "Correlated", "Fading", "Link", "Nakagami", "PowerModel", "Rayleigh", "Rician",
    "Air", "Protocol", "Scheme", "Source", "States",
    "best_blocks", "between", "fewest_elements", "load_protocols", "protocols",
    "NoFormulaError", "OutOfReachError", "ParameterError", "PrecisionWarning",
    "coding_gain", "compare", "concat", "difference", "diversity_order", "energy_efficiency", "feedback_bits",
    "formula", "outage", "plot", "power_at", "rate", "ratio", "recommend", "required_elements",
    "required_power", "simulate", "simulate_correlation", "simulate_rare", "simulate_tuned",
]  # fmt: skip
