"""What each parameter means, and what it may hold."""

import math
from dataclasses import dataclass


@dataclass(frozen=True)
class Rule:
    """The meaning, unit and range of a parameter."""

    meaning: str
    low: float = -math.inf
    high: float = math.inf
    units: str = "1"
    whole: bool = False
    open_low: bool = False
    open_high: bool = False
    choices: tuple[str, ...] = ()
    word: str = ""  # one that may stand in place of a number

    def describe(self) -> str:
        """The rule in words, such as 'a whole number, at least 1 and at most 16'."""
        if self.choices:
            return "one of " + ", ".join(self.choices)
        kind = "a whole number" if self.whole else "a finite number"
        if self.units != "1":
            kind += f" in {self.units}"
        if math.isinf(self.low):
            return kind
        low, high = (f"{edge:,}" if isinstance(edge, int) else f"{edge:g}" for edge in (self.low, self.high))
        lower, upper = "above" if self.open_low else "at least", "below" if self.open_high else "at most"
        return f"{kind}, {lower} {low} and {upper} {high}"


RULES = {
    "M": Rule("Number of elements", 1, 2**20, whole=True),
    "N": Rule("Number of sub-surfaces", 1, 2**20, whole=True),
    "K": Rule("Most probes", 0, 2**20, whole=True),
    "T": Rule("Channel uses in a block", 1, 10**6, whole=True),
    "tau": Rule("Channel uses of training", 1, 10**5, whole=True),
    "P_db": Rule("Transmit power", -300, 300, "dBW"),
    "sigma2_db": Rule("Mean gain through one element", -300, 300, "dB"),
    "noise_db": Rule("Noise power", -300, 300, "dBW"),
    "direct_db": Rule("Mean gain of the direct path", -300, 300, "dB"),
    "direct_K_db": Rule("Rician factor of the direct path", -300, 300, "dB"),
    "pilot_db": Rule("Pilot power", -300, 300, "dBW"),
    "rho": Rule("Target rate", 0, 100, "bit/s/Hz"),
    "psi": Rule("Selection threshold", 0, 100, "bit/s/Hz"),
    "delta": Rule("Largest phase step", 0, math.pi, "rad", open_low=True),
    "kappa": Rule("Useful share of the feedback bits", 0, 1, open_low=True),
    "error_variance": Rule("Estimation error variance", 0, 1, open_high=True),
    "k": Rule("Signalling bits per element", 1, 64, whole=True),
    "phase_bits": Rule("Bits of a phase shifter", 1, 16, whole=True),
    "report_bits": Rule("Bits of a reported power", 1, 64, whole=True),
    "amplitude": Rule("Reflection amplitude", 1e-6, 1),
    "K_db": Rule("Rician factor", -300, 300, "dB"),
    "m": Rule("Nakagami shape", 0.5, 10**6),
    "spacing": Rule("Element spacing", 0, 1000, "wavelengths", open_low=True),
    "azimuth_deg": Rule("Azimuth", -360, 360, "deg"),
    "elevation_deg": Rule("Elevation", -90, 90, "deg"),
    "azimuth_spread_deg": Rule("Spread of the azimuth to each side", 0, 180, "deg"),
    "elevation_spread_deg": Rule("Spread of the elevation to each side", 0, 90, "deg"),
    "columns": Rule("Elements in a row", 1, 4096, whole=True, word="squarest"),
    "xi": Rule("Amplifier efficiency", 1e-6, 100),
    "P_E_dbm": Rule("Power of one element", -300, 300, "dBm"),
    "P_D_dbm": Rule("Static power of the destination", -300, 300, "dBm"),
    "P_S_db": Rule("Static power of the source", -300, 300, "dBW"),
    "distance_m": Rule("Distance", 1, 10**8, "m"),
    "frequency_hz": Rule("Carrier frequency", 10**6, 10**13, "Hz"),
    "bandwidth_hz": Rule("Bandwidth", 1, 10**12, "Hz"),
    "noise_figure_db": Rule("Noise figure", 0, 100, "dB"),
    "gain_db": Rule("Antenna gain", -100, 100, "dB"),
    "loss_db": Rule("Extra loss", 0, 200, "dB"),
    "exponent": Rule("Path-loss exponent", 1, 8),
    "target": Rule("Outage target", 0, 1, open_low=True, open_high=True),
    "floor": Rule("Smallest outage to estimate", 1e-100, 1, open_high=True),
    "trials": Rule("Monte Carlo trials", 2, 10**12, whole=True),
    "max_evaluations": Rule("Budget of sampler evaluations", 1, 10**12, whole=True),
    "rtol": Rule("Relative half-width of the interval", 1e-3, 1),
    "seed": Rule("Random seed", 0, 2**63 - 1, whole=True),
    "workers": Rule("Number of workers", 1, 4096, whole=True),
    "training_gain": Rule("Gain during training", choices=("probe", "best")),
    "estimator": Rule("Channel estimation model", choices=("paper", "scaled", "lmmse")),
    "effort": Rule("Factor on the default trials", 1e-6, 1e6),
}


_VARIANTS = {
    "M": ("M_advice", "M_ct", "M_law", "M_lmmse", "M_slopes", "M_sweep", "max_M", "far_field_M"),
    "T": ("T_block", "T_slopes", "T_sweep"),
    "P_db": ("P_db_sweep", "P_db_table", "max_P_db"),
    "distance_m": ("source_distance_m", "destination_distance_m", "direct_distance_m"),
    "loss_db": ("direct_loss_db",),
    "delta": ("delta_sweep",),
    "psi": ("psi_sweep",),
    "rho": ("rho_high",),
    "tau": ("tau_sweep",),
    "trials": ("accpm_trials",),
}
_RULE_NAMES = {name: name for name in RULES} | {v: name for name, names in _VARIANTS.items() for v in names}


def rule_for(name: str) -> Rule | None:
    """The rule of one of the package's own names. Those of a single hop end in _h or _g."""
    key = _RULE_NAMES.get(name) or _RULE_NAMES.get(name.removesuffix("_h").removesuffix("_g"))
    return RULES[key] if key else None


def similar_rule(name: str) -> Rule | None:
    """The rule that a reader's own name resembles, as ``my_distance_m`` does. Its limits do not bind."""
    keys = [key for key in RULES if name == key or name.startswith(f"{key}_") or name.endswith(f"_{key}")]
    return RULES[max(keys, key=len)] if keys else None
