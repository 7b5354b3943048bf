"""The atlas: comparisons on the paper's link over a wide grid, kept in the package and read by the book."""

from irs.report.atlas.cells import CONDITIONS, COSTS, SHARES, Cell, grid, off_grid
from irs.report.atlas.making import make
from irs.report.atlas.reading import check, compare, lookup, stored

__all__ = [
    "CONDITIONS",
    "COSTS",
    "SHARES",
    "Cell",
    "check",
    "compare",
    "grid",
    "lookup",
    "make",
    "off_grid",
    "stored",
]
