"""How each scheme looks. The colours are Okabe and Ito's, for colour-blind readers."""

import colorsys
import re
import zlib
from typing import Any

import matplotlib
import numpy as np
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
    "Sweep": "#B8860B",
}
OWN = ("#8C510A", "#117733", "#AA4499", "#44AA99", "#CC3311", "#6699CC", "#997700")
NEUTRAL = "#777777"
MARKERS = "os^Dv<>ph"


def colour(name: str) -> str:
    """A scheme's colour, any colour of matplotlib, or grey. A reader's class gets one by its name."""
    if name in COLOURS or name.startswith("#"):
        return COLOURS.get(name, name)
    if colors.is_color_like(name) and not name.istitle() or re.fullmatch(r"C\d", name):  # Gold is a class
        return colors.to_hex(name)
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


def faint(name: Any, share: float) -> str:
    """So much of a colour on the background. It is opaque, since an EPS file has no transparency."""
    *background, opacity = colors.to_rgba(matplotlib.rcParams["axes.facecolor"])
    beneath = np.array(background) if opacity else np.full(3, 0.0 if on_dark() else 1.0)
    return colors.to_hex(tuple(share * np.array(colors.to_rgb(name)) + (1 - share) * beneath))


def grid_colour() -> str:
    """The colour of the grid: that of the user's style if the style has a grid, and otherwise a faint one."""
    return faint(matplotlib.rcParams["grid.color"], 1 if matplotlib.rcParams["axes.grid"] else 0.3)
