"""A figure of ours is an ordinary matplotlib figure, under a user's fonts, style and threads."""

import io
import re
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from matplotlib import colors, pyplot
from matplotlib.backends.backend_pdf import PdfPages

import irs
from irs.report import Figure, draw
from irs.report.drawing import palette

P = irs.outage(irs.TD(5), irs.Link(20, range(-12, 12, 2)))
UNDATED = {"CreationDate": None}


@pytest.fixture(autouse=True)
def closed():
    yield
    pyplot.close("all")


def saved(figure, kind="pdf", **options):
    figure.savefig(buffer := io.BytesIO(), format=kind, **options)
    return buffer.getvalue()


def ours(name="x"):
    figure = Figure(name, "X", "X")
    figure.outage_panel().line("td", P, "TD")
    return figure


@pytest.mark.parametrize("fonttype", [3, 42])
def test_a_page_of_pdfpages_is_the_same_as_a_single_pdf(fonttype):
    with matplotlib.rc_context({"pdf.fonttype": fonttype}):
        with PdfPages(buffer := io.BytesIO(), metadata=UNDATED) as pages:
            pages.savefig(irs.plot(P))
        assert buffer.getvalue() == saved(irs.plot(P), metadata=UNDATED)
    assert type(irs.plot(P)) is type(draw(ours().dataset())) is matplotlib.figure.Figure


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        {"font.family": "STIXGeneral"},
        {"font.family": "cmr10", "axes.formatter.use_mathtext": True, "axes.unicode_minus": False},
    ],
    ids=["STIXGeneral", "cmr10"],
)
def test_every_sign_is_legible_in_a_users_font(settings, caplog):
    with matplotlib.rc_context(settings):
        figure = irs.plot(P, irs.outage(irs.TD(5), irs.Link(20, [0, 5], sigma2_db=-3)))
        saved(figure, "png")
        _, plain = pyplot.subplots()
        plain.semilogy(P.P_db, P)
        assert figure.axes[0].yaxis.get_major_formatter()(1e-3) == plain.yaxis.get_major_formatter()(1e-3)
    assert "glyph" not in caplog.text


def test_an_eps_keeps_the_users_kind_of_font():
    """PostScript's Type 42 cannot hold an OpenType font, and the default Type 3 can."""
    assert set(re.findall(rb"/FontType (\d+)", saved(irs.plot(P), "eps"))) == {b"3"}


@pytest.mark.slow
def test_threads_save_the_same_pdfs_and_leave_the_settings_alone(tmp_path):
    def both(number):
        ours().save(tmp_path / str(number))
        return (tmp_path / str(number) / "x.pdf").read_bytes()

    def plotted(_):
        return saved(irs.plot(P), metadata=UNDATED)

    before = dict(matplotlib.rcParams)
    with ThreadPoolExecutor(4) as threads:
        assert set(threads.map(plotted, range(4))) == {plotted(4)}
        assert set(threads.map(both, range(4))) == {both(4)}
    assert {name for name in before if before[name] != matplotlib.rcParams[name]} <= {"backend"}


def contrast(colour, background):
    """As the Web Content Accessibility Guidelines define it."""
    rgb = np.array([colors.to_rgb(colour), colors.to_rgb(background)])
    light = np.where(rgb < 0.04045, rgb / 12.92, ((rgb + 0.055) / 1.055) ** 2.4) @ [0.2126, 0.7152, 0.0722]
    return (light.max() + 0.05) / (light.min() + 0.05)


def test_every_scheme_is_visible_on_a_dark_background():
    sizes = irs.outage(irs.CT(), irs.Link([4, 8, 16], [-15, -10]))
    with pyplot.style.context("dark_background"):
        (axes,) = irs.plot(*(sizes.assign_attrs(scheme=name) for name in palette.COLOURS)).axes
    drawn = [line.get_color() for line in axes.lines]
    assert len(set(drawn)) == 3 * len(palette.COLOURS)
    assert min(contrast(colour, axes.get_facecolor()) for colour in drawn) > 2.5
