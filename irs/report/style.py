"""Colours and symbols that every page shares. The palette is Okabe and Ito's, for colour-blind readers."""

import colorsys
import re
import zlib

import matplotlib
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
OWN = ("#8C510A", "#117733", "#AA4499", "#44AA99", "#CC3311", "#6699CC", "#997700")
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
    """A scheme's colour, a colour given as #rrggbb, or grey. A reader's class gets one by its name."""
    if name in COLOURS or name.startswith("#"):
        return COLOURS.get(name, name)
    is_a_class = name[:1].isupper() and name.isidentifier() and name != "Conventional"
    return OWN[zlib.crc32(name.encode()) % len(OWN)] if is_a_class else NEUTRAL


def on_dark() -> bool:
    """Whether the user's style writes in a light colour, and so has a dark background."""
    return bool(np.mean(colors.to_rgb(matplotlib.rcParams["text.color"])) > 0.5)


def ink(name: str) -> str:
    """That colour as it is drawn. On a dark background it keeps its hue, and dark shades turn light."""
    if not on_dark():
        return colour(name)
    hue, lightness, saturation = colorsys.rgb_to_hls(*colors.to_rgb(colour(name)))
    return colors.to_hex(colorsys.hls_to_rgb(hue, 0.95 - 0.6 * lightness, saturation))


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
    """With a minus sign before a negative value, unless the user's style asks for hyphens."""
    return re.sub(r"(^|= )-", r"\1−", text) if matplotlib.rcParams["axes.unicode_minus"] else text


def axis_label(coord: xr.DataArray) -> str:
    """A dimension's name, symbol and units."""
    units = coord.attrs.get("units", "1")
    name = f"{coord.attrs.get('long_name', coord.name)} {symbol(str(coord.name))}".strip()
    return name + (f" ({units})" if units != "1" else "")
