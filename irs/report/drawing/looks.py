"""Giving each curve of a panel its own look: a shade in colour, or a marker and dashes in print."""

import zlib
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colors

from irs.report.drawing import palette
from irs.report.drawing.plots import Curve, families

PRINT_MARKERS = {
    **{"RRC": "o", "CT": "s", "TD": "^", "ATD": "D", "OBF": "v", "RandomMax": ">", "Conventional": "<"},
    **{"Fixed": "p", "Sweep": "*", "MISO": "d", "ACCPM": "P", "TDRRC": "P", "CSM": "X"},
}
"""The marker of each scheme's first curve, in every figure."""
_FOR_OWN_SCHEMES = "dPX"  # those of the schemes that are drawn least
_NO_SCHEME = "own"  # a curve without a scheme is marked as a reader's scheme is, and not as one of ours
_SPARE = "so^vD*<>PXpd"  # for further curves, from the easiest to tell apart at this size


def in_colour(curves: Sequence[Curve], earlier: Sequence[Curve]) -> list[Curve]:
    """The curves in shades of their schemes' colours, beside ``earlier`` ones that keep theirs."""
    groups = families([*earlier, *curves], lambda curve: curve.style)
    dressed: dict[Curve, Curve] = {}
    for scheme in dict.fromkeys(curve.setting.scheme for curve in curves):
        own = [family for family in groups if family[0].setting.scheme == scheme]
        shades = palette.shades(scheme, len(own))
        taken = [family[0].colour for family in own if family[0] in earlier]
        for number, family in enumerate(own):
            if family[0] in earlier:
                shade = family[0].colour
            elif taken:
                taken.append(shade := _furthest(shades, taken))
            else:
                shade = shades[number]
            marker = palette.MARKERS[number % len(palette.MARKERS)]
            dressed |= {curve: replace(curve, colour=shade, marker=marker) for curve in family}
    return [dressed[curve] for curve in curves]


def _furthest(shades: Sequence[str], taken: Sequence[str]) -> str:
    """The shade that differs most from the nearest of the taken ones."""
    gaps = np.abs(colors.to_rgba_array(shades)[:, None] - colors.to_rgba_array(taken)).sum(axis=2)
    return shades[int(gaps.min(axis=1).argmax())]


def in_print(curves: Sequence[Curve], earlier: Sequence[Curve], can_join: bool) -> list[Curve]:
    """The curves in black. The marker says which setting a curve has, and the dashes say what kind it is.

    ``earlier`` curves keep their markers. Simulated points that lie on no other curve are joined by a line,
    if the horizontal axis allows that.
    """

    def precedence(curve: Curve) -> int:
        """A true curve has the first claim to its scheme's marker, and a simulation the second."""
        return {"solid": 0, "plain": 1, "rare": 3}.get(curve.print_style, 2)

    groups = families([*earlier, *sorted(curves, key=precedence)], lambda curve: curve.print_style)
    old = [family for family in groups if family[0] in earlier]
    new = [family for family in groups if family[0] not in earlier]
    markers = [family[0].marker for family in old]
    markers += print_markers([family[0].setting.scheme or _NO_SCHEME for family in new], taken=markers)
    dressed = {}
    for family, marker in zip([*old, *new], markers, strict=True):
        has_line = not all(curve.is_simulated for curve in family)
        for curve in family:
            is_alone = not has_line and curve is family[0]
            joined = curve.is_simulated and can_join and (curve.joined or is_alone)
            is_check = curve.is_simulated and curve.part is not None and not (joined or is_alone)
            dressed[curve] = replace(
                curve, style=curve.print_style, marker=marker, joined=joined, is_check=is_check
            )
    return [dressed[curve] for curve in curves]


def print_markers(schemes: Sequence[str], taken: Collection[str] = ()) -> list[str]:
    """A different marker for each entry. A scheme's first entry has the same one in every figure."""
    markers: dict[int, str] = {}
    # Our own schemes choose first, then a reader's by its name, and then all further curves.
    for is_ours in (True, False):
        for place, scheme in enumerate(schemes):
            if scheme and (scheme in PRINT_MARKERS) == is_ours:
                by_name = _FOR_OWN_SCHEMES[zlib.crc32(scheme.encode()) % len(_FOR_OWN_SCHEMES)]
                if (marker := PRINT_MARKERS.get(scheme, by_name)) not in (*taken, *markers.values()):
                    markers[place] = marker
    numerals = [f"${number}$" for number in range(1, len(schemes) + len(taken) + 1)]
    spare = (marker for marker in (*_SPARE, *numerals) if marker not in (*taken, *markers.values()))
    return [markers.get(place) or next(spare) for place in range(len(schemes))]
