"""The panels of a figure and their series, and the JSON in which a dataset stores them.

A field's name is its key in that JSON. Its default serves the files of releases that did not write it.
"""

import dataclasses
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, get_args

import xarray as xr

DASHES = ("solid", "dashed", "dotted", "dashdot")
"""The styles of a line."""


@dataclass
class Line:
    """A stored variable as a line with one of the ``DASHES``. ``colour`` is a scheme's name, or a colour."""

    name: str
    label: str
    style: str
    colour: str


@dataclass
class Markers:
    """A stored variable as markers with their intervals, in the style ``"plain"`` or ``"rare"``.

    ``joined`` draws a line through them, and ``where`` picks values of the variable's other dimensions.
    """

    name: str
    label: str
    style: str
    colour: str
    joined: bool = False
    where: dict[str, Any] | None = None


Series = Line | Markers


@dataclass
class Curves:
    """Axes with lines and markers. :meth:`irs.report.Figure.panel` explains the fields.

    Each of the ``marks`` is a point as x, y and a scheme.
    """

    kind: ClassVar = "curves"
    x: str
    xlabel: str
    ylabel: str
    log: bool
    log_x: bool
    floor: float | None
    facets: list[str]
    title: str
    series: list[Series]
    inline: bool = False
    beside: bool = False
    where: dict[str, Any] = field(default_factory=dict)
    stacked: bool = False
    marks: list[list[Any]] | None = None


@dataclass
class Dots:
    """A row for each name along ``x``, with a marker for each series. ``label`` is that of the values."""

    kind: ClassVar = "dots"
    x: str
    label: str
    title: str
    series: list[Series]


@dataclass
class Map:
    """A stored variable as a grid of coloured, numbered cells."""

    kind: ClassVar = "map"
    name: str
    x: str
    y: str
    label: str
    log: bool


@dataclass
class Winners:
    """A stored variable of schemes' names as a grid of cells in the schemes' colours."""

    kind: ClassVar = "winners"
    name: str
    x: str
    y: str
    label: str


@dataclass
class Ranking:
    """The powers of a comparison at one point. The table's variables are stored under the ``prefix``."""

    kind: ClassVar = "ranking"
    prefix: str
    title: str
    beside: bool = False


@dataclass
class Leaders:
    """The winners of a comparison over two lists. The table's variables are stored under the ``prefix``."""

    kind: ClassVar = "leaders"
    prefix: str
    title: str
    x: str
    y: str
    beside: bool = False


@dataclass
class Uses:
    """A stored variable over ``scheme`` and ``part`` as bars."""

    kind: ClassVar = "uses"
    name: str
    title: str


@dataclass
class Arrows:
    """The stored paths head to tail, with a colour for each view and a disc of this radius."""

    kind: ClassVar = "arrows"
    colours: list[str]
    radius: float


@dataclass
class Table:
    """Stored variables of one dimension as the columns of a table."""

    kind: ClassVar = "table"
    names: list[str]


Diagram = Dots | Map | Winners | Ranking | Leaders | Uses | Arrows | Table
AnyPanel = Curves | Diagram
_KINDS = {panel.kind: panel for panel in get_args(AnyPanel)}
_LEFT_OUT_IF_NONE = ("where", "marks")


def to_json(panels: Sequence[AnyPanel]) -> str:
    """The attribute ``layout`` of a dataset with these panels."""

    def stored(fields: list[tuple[str, Any]]) -> dict[str, Any]:
        return {key: value for key, value in fields if value is not None or key not in _LEFT_OUT_IF_NONE}

    return json.dumps([{"kind": one.kind} | dataclasses.asdict(one, dict_factory=stored) for one in panels])


def panels_of(dataset: xr.Dataset) -> list[AnyPanel]:
    """The panels that a dataset's ``layout`` describes."""
    panels = []
    for fields in json.loads(dataset.attrs.get("layout", "[]")):
        if "series" in fields:
            fields["series"] = [
                (Line if one["style"] in DASHES else Markers)(**one) for one in fields["series"]
            ]
        panels.append(_KINDS[fields.pop("kind")](**fields))
    return panels
