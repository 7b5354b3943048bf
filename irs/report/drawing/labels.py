"""Names written beside their curves, where they cover nothing."""

import re
from collections.abc import Mapping

import numpy as np
from matplotlib import colors
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from irs.inputs.values import Array
from irs.report.drawing import palette

FONT_SIZE = 10
CLEARANCE = 3.5  # points between a label and anything else
_DIRECTIONS = np.array([[1, 1], [-1, -1], [1, -1], [-1, 1], [0, 1], [0, -1], [1, 0], [-1, 0]])


def write(axes: Axes, named: Mapping[str, tuple[Line2D, str]], size: tuple[float, float]) -> bool:
    """Label the lines of axes that will be at least so many points in size, if all of them find room.

    Each comes with its colour. A line whose name alone went to the legend would seem to have none.
    """
    lines = {text: line for text, (line, _) in named.items()}
    tracks = {line: _track(axes, line) * size for line in axes.lines}
    labels, places = np.empty((0, 2)), {}
    for text, line in lines.items():
        rows = text.split("\n")
        half = FONT_SIZE * np.array([0.285 * max(map(length, rows)), 0.55 * len(rows)])
        centres = (tracks[line][::5, None] + _DIRECTIONS * (half + CLEARANCE + 1.5)).reshape(-1, 2)
        centres = centres[((half + 2 < centres) & (centres < size - half)).all(axis=1)]
        others = [track for other, track in tracks.items() if not _is_part_of(other, *named[text], lines)]
        own = _distance(centres, half, tracks[line])
        to_others = _distance(centres, half, np.vstack([labels, *others]))
        to_anything = _distance(centres, half, np.vstack([labels, *tracks.values()]))
        usable = (to_anything > CLEARANCE) & (to_others > own + 2)  # or it might be read as a neighbour's
        if not usable.any():
            return False
        off_centre = np.abs(centres / size - 0.5).sum(axis=1)
        centre = centres[np.where(usable, np.minimum(to_others, 25) - own - 8 * off_centre, -np.inf).argmax()]
        labels = np.vstack([labels, centre + half * np.mgrid[-1:1:9j, -1:1:2j].reshape(2, -1).T])
        places[text] = centre / size
    darker = 1 if palette.on_dark() else 0.8  # a pale shade is hard to read on white
    for text, (x, y) in places.items():
        ink = tuple(darker * np.array(colors.to_rgb(named[text][1])))
        label = axes.text(
            x, y, text, transform=axes.transAxes, ha="center", va="center", color=ink, size=FONT_SIZE
        )
        label.set_in_layout(False)
    return True


def length(text: str) -> int:
    """About the number of characters that are typeset."""
    return len(re.sub(r"\\[A-Za-z]+", "x", text).replace("$", ""))


def _is_part_of(other: Line2D, line: Line2D, colour: str, named: Mapping[str, Line2D]) -> bool:
    """Markers and approximations in a line's own shade belong to it, unless they have a name of their own."""
    return other is line or (other not in named.values() and other.get_color() == colour)


def _track(axes: Axes, line: Line2D) -> Array:
    """Points along a line, or its markers, as shares of the axes."""
    points = (axes.transScale + axes.transLimits).transform(line.get_xydata())
    if line.get_linestyle() != "None":
        along = np.linspace(0, len(points) - 1, 400)
        points = np.column_stack([np.interp(along, np.arange(len(points)), column) for column in points.T])
    return np.asarray(points[(np.abs(points - 0.5) < 0.52).all(axis=1)])


def _distance(centres: Array, half: Array, points: Array) -> Array:
    """From the box around each centre to the nearest of the points."""
    across = np.abs(centres[:, 0, None] - points[:, 0]) - half[0]
    up = np.abs(centres[:, 1, None] - points[:, 1]) - half[1]
    return np.asarray(np.maximum(across, up).min(axis=1, initial=np.inf))
