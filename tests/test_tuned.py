"""The means of irs.simulate_tuned, and a protocol's field as a dimension of a comparison."""

import math

import numpy as np
import pytest
from matplotlib import pyplot
from readers_protocols import SignFlips

import irs
from irs import Link

QUICK = {"target": 0.05, "tolerance_db": 1}


def test_the_mean_feedback_is_what_was_really_sent():
    """ATD sends a second bit only if its first probe, which is nearly exact here, is below the threshold."""
    given = {"settings": 3, "pilots": 100, "psi": 10, "repeats": 3, "feedback_error": 1e-9}
    table = irs.compare(Link(6), 1000, schemes=["ATD"], data_pilots=9, **given, **QUICK)
    bits = irs.simulate_tuned(table, Link(6, 30), trials=20_000).feedback_bits
    expected = 3 * (1 + irs.outage(irs.RRC(), Link(2, 30), rho=10).item())
    assert table.feedback_bits == 6 and abs(bits.item() - expected) < (bits.high - bits.low).item() < 0.05


def test_the_mean_rate_is_net_of_the_pilots():
    """With so many pilots the estimate is nearly exact, and they take half of the block."""
    table = irs.compare(Link(8), 20_000, schemes=["Conventional"], data_pilots=10_000, **QUICK)
    link = Link(8, [0, 10])
    curves = irs.simulate_tuned(table, link, trials=20_000).sel(scheme="Conventional")
    width = curves.rate_high - curves.rate_low
    assert (abs(curves.rate - irs.rate(irs.RRC(), link) / 2) < width).all() and width.max() < 0.03
    assert not curves.feedback_bits_high.any()


def test_the_rate_is_drawn_against_the_block():
    table = irs.compare(Link(4), [20, 40], schemes=["Conventional"], data_pilots=2, **QUICK)
    curves = [irs.simulate_tuned(table.sel(block=block), Link(4), trials=100) for block in (20, 40)]
    (axes,) = irs.plot(irs.concat(curves, "block").rate.sel(P_db=0), style="ieee").axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("Channel uses in a block", "Mean rate (bit/s/Hz)")
    pyplot.close("all")


def test_a_list_for_a_field_is_a_dimension():
    options = {"block": 40, "pilots": 1, "data_pilots": 3, **QUICK}
    table = irs.compare(Link(8), schemes=[SignFlips(groups=[2, 4]), "Conventional"], **options)
    alone = irs.compare(Link(8), schemes=[SignFlips(groups=4)], **options)
    assert table.power.dims == ("scheme", "groups") and table.groups.values.tolist() == [2, 4]
    assert table.power.sel(scheme="SignFlips", groups=4) == alone.power.item()
    assert np.ptp(table.power.sel(scheme="Conventional").values) == 0
    assert "At groups = 4:" in irs.recommend(table)
    for style in ("book", "ieee"):
        assert irs.plot(table, style=style).axes[0].get_xlabel() == "groups"
        irs.plot(table.sel(groups=4), style=style)
    pyplot.close("all")
    again = irs.simulate_tuned(table.sel(groups=4), Link(8), trials=100, schemes=[SignFlips()])
    assert again.feedback_bits.values.tolist() == [[4], [0]]
    with pytest.raises(irs.ParameterError, match="no value of groups"):
        irs.simulate_tuned(table.sel(groups=4, drop=True), Link(8), schemes=[SignFlips()])


def test_so_is_a_list_of_settings():
    table = irs.compare(Link(8), 40, schemes=["Conventional", "RRC"], settings=[2, 4], data_pilots=2, **QUICK)
    assert table.power.sel(scheme="RRC").diff("settings") < 0
    assert "Conventional uses 2 pilots" in irs.recommend(table.sel(scheme=["Conventional"], settings=4))
    for one in (table, table.sel(settings=4)):
        irs.plot(one)
    pyplot.close("all")
    with pytest.raises(irs.ParameterError, match="CT has a settings of its own"):
        irs.compare(Link(8), schemes=[irs.protocols.RRC([2, 4]), "CT"])
    with pytest.raises(irs.ParameterError, match="pilots"):
        irs.compare(Link(8), pilots=[1, math.nan])


def test_an_axis_of_whole_values_has_whole_ticks():
    table = irs.compare(Link(8), 40, schemes=[SignFlips(groups=[2, 3])], **QUICK)
    assert not (irs.plot(table, style="ieee").axes[0].get_xticks() % 1).any()
