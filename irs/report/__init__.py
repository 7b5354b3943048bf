"""From results to datasets, figures and notebook pages. Unlike ``irs`` itself, this loads matplotlib."""

from irs.report.dataset import open_dataset
from irs.report.figure import Figure
from irs.report.page import Page
from irs.report.plot import draw

__all__ = ["Figure", "Page", "draw", "open_dataset"]
