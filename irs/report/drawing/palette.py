"""How each scheme looks. The colours are Okabe and Ito's, for colour-blind readers."""

import colorsys
import zlib
from collections.abc import Mapping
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
PRINT_ORDER = (
    "RRC",
    "CT",
    "TD",
    "ATD",
    "OBF",
    "RandomMax",
    "Conventional",
    "Fixed",
    "Sweep",
    "MISO",
    "ACCPM",
    "TDRRC",
    "CSM",
)
PRINT_MARKERS = "os^Dv><p*dPhXH"
PRINT_DASHES = (
    *((), (4, 1.5), (1, 1.5), (6, 1.5, 1, 1.5), (9, 2.5), (5, 1.5, 1, 1.5, 1, 1.5), (2, 3)),
    *((8, 1.5, 3, 1.5), (2.5, 1), (12, 2, 1, 2), (4, 4), (4, 1, 4, 4), (1, 1, 1, 3), (1, 1, 1, 1, 1, 3)),
)
RESERVED = 9  # the first so many of those looks serve their own scheme, and others only in a crowded figure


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


def faint(name: Any, share: float) -> str:
    """So much of a colour on the background. It is opaque, since an EPS file has no transparency."""
    *background, opacity = colors.to_rgba(matplotlib.rcParams["axes.facecolor"])
    beneath = np.array(background) if opacity else np.full(3, 0.0 if on_dark() else 1.0)
    return colors.to_hex(tuple(share * np.array(colors.to_rgb(name)) + (1 - share) * beneath))


def grid_colour() -> str:
    """A faint one."""
    return faint(matplotlib.rcParams["grid.color"], 0.3)


def print_looks(schemes: Mapping[str, str]) -> dict[str, tuple[Any, str]]:
    """The dashes and the marker of each curve, given its scheme.

    A scheme's first curve looks the same in every figure. A reader's scheme gets its look by its name.
    """
    count = len(PRINT_MARKERS)
    spare = [*range(RESERVED, count), *reversed(range(RESERVED))]
    firsts = {scheme: curve for curve, scheme in reversed(list(schemes.items()))}
    numbers = {curve: PRINT_ORDER.index(scheme) for scheme, curve in firsts.items() if scheme in PRINT_ORDER}
    for curve in sorted(schemes, key=lambda curve: curve not in firsts.values() or schemes[curve] == ""):
        if curve not in numbers:
            own = [RESERVED + zlib.crc32(schemes[curve].encode()) % (count - RESERVED)]
            wanted = [*own, *spare] if firsts[schemes[curve]] == curve else spare
            numbers[curve] = next((n for n in wanted if n not in numbers.values()), len(numbers))
    # Beyond the last look, the markers shift against the dashes.
    dashes = {curve: PRINT_DASHES[number % count] for curve, number in numbers.items()}
    return {
        curve: ((0, dashes[curve]) if dashes[curve] else "solid", PRINT_MARKERS[(n + n // count) % count])
        for curve, n in numbers.items()
    }
