"""From results to datasets, figures and notebook pages. Unlike ``irs`` itself, this loads matplotlib."""

from irs.report.dataset import open_dataset
from irs.report.drawing.canvas import draw
from irs.report.figure import Figure
from irs.report.links import ChosenLink
from irs.report.page import Page

__all__ = ["ChosenLink", "Figure", "Page", "draw", "open_dataset"]
