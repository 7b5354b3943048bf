"""Colours and symbols that every page shares. The palette is Okabe and Ito's, for colour-blind readers."""

import numpy as np
import xarray as xr
from matplotlib import colors

COLOURS = {
    "RRC": "#0072B2",
    "OBF": "#D55E00",
    "TD": "#009E73",
    "ATD": "#CC79A7",
    "CT": "#222222",
    "MISO": "#E69F00",
    "ACCPM": "#56B4E9",
    "TDRRC": "#5D3A9B",
    "Fixed": "#999933",
    "RandomMax": "#882255",
    "CSM": "#332288",
}
NEUTRAL = "#777777"
MARKERS = "os^Dv<>ph"
SYMBOLS = {
    "P_db": "$P$",
    "tau": r"$\tau$",
    "psi": r"$\psi$",
    "rho": r"$\rho$",
    "delta": r"$\Delta$",
    "error_variance": r"$\sigma_e^2$",
    "M": "$M$",
    "N": "$N$",
    "T": "$T$",
    "K_db": "",  # the Rician factor has none, since K is the limit on probes
    "K": "$K$",
    "t": "$t$",
}


def colour(name: str) -> str:
    """A scheme's colour, a colour given as #rrggbb, or grey."""
    return COLOURS.get(name, name if name.startswith("#") else NEUTRAL)


def shades(name: str, count: int) -> list[str]:
    """Shades of one colour, from light to dark."""
    base = np.array(colors.to_rgb(colour(name)))
    lightest, darkest = (0.55, 0) if name == "CT" else (0.4, -0.5)
    mixes = np.linspace(lightest, darkest, count) if count > 1 else np.zeros(count)
    return [colors.to_hex(tuple(base + abs(mix) * ((mix > 0) - base))) for mix in mixes]


def symbol(dim: str) -> str:
    """The paper's symbol for a dimension. ``M_ct`` is drawn as M."""
    return next((text for name, text in SYMBOLS.items() if dim == name or dim.startswith(f"{name}_")), "")


def with_minus(text: str) -> str:
    """With a minus sign, and not a hyphen, before a negative value."""
    return text.replace("= -", "= −")


def axis_label(coord: xr.DataArray) -> str:
    """A dimension's name, symbol and units."""
    units = coord.attrs.get("units", "1")
    name = f"{coord.attrs.get('long_name', coord.name)} {symbol(str(coord.name))}".strip()
    return name + (f" ({units})" if units != "1" else "")
