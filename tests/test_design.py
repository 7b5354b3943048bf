"""required_power and required_elements."""

import warnings

import numpy as np
import pytest
from unlisted_fading import UnlistedRayleigh

import irs
from irs import ATD, CT, RRC, TD, Link


@pytest.mark.parametrize(
    ("scheme", "M"), [(RRC(1), 10), (TD(5), 20), (ATD(5, 0.9), 20), (CT(0.3), 10), (CT(), 65_536)], ids=repr
)
def test_exact_power_meets_the_target(scheme, M):
    power = irs.required_power(scheme, Link(M), [1e-3, 1e-9], rho=2)
    assert power.attrs["exact"]
    outages = irs.outage(scheme, Link(M, power.values), rho=2).values
    assert outages == pytest.approx([1e-3, 1e-9], rel=1e-4, abs=0)


@pytest.mark.parametrize("step", [1, 3, 10, 40])
@pytest.mark.parametrize(("scheme", "M"), [(TD(5), 20), (RRC(1), 10), (CT(), 4), (CT(), 256)], ids=repr)
def test_a_power_that_is_read_off_a_coarse_curve_has_the_truth_in_its_interval(scheme, M, step):
    for start in (-80, -79.3, -77.5):
        curve = irs.outage(scheme, Link(M, np.arange(start, 90, step)))
        for target in (0.3, 1e-2, 1e-5):
            read = irs.power_at(curve, target)
            assert read.low - 1e-4 <= irs.required_power(scheme, Link(M), target) <= read.high + 1e-4
            assert step > 1 or M > 20 or read.high - read.low < 0.25


def test_estimated_power_is_the_true_one_and_not_theorem_1s():
    scheme = RRC(3)
    power = irs.required_power(scheme, Link(4, sigma2_db=-100, noise_db=-100), 1e-4)
    assert power.attrs["method"] == "walks" and power.low < power < power.high < power.low + 1
    assert irs.simulate(scheme, Link(4, power.item()), trials=10**7).outage.item() == pytest.approx(
        1e-4, rel=0.25
    )
    assert irs.outage(scheme, Link(4, power.item()), method="independent") < 2e-5


@pytest.mark.slow
def test_estimated_power_without_monotone_outage():
    scheme = ATD(2, 0.5)
    power = irs.required_power(scheme, Link(4, fading=UnlistedRayleigh()), 1e-2, rtol=0.2)
    assert abs(power - irs.required_power(scheme, Link(4), 1e-2)) < power.high - power.low


@pytest.mark.parametrize(("scheme", "step"), [(RRC(1), 1), (TD(4), 4), (CT(), 1)], ids=repr)
def test_exact_elements_are_the_fewest(scheme, step):
    M = irs.required_elements(scheme, Link(1, 0), 1e-4).item()
    fewer, enough = irs.outage(scheme, Link([M - step, M], 0)).values
    assert enough <= 1e-4 < fewer


def test_estimated_elements_fill_a_square_array():
    link = Link(4, -5, fading=irs.Correlated(0.25))
    M = irs.required_elements(CT(), link, 1e-3, rtol=0.3).item()
    outage = irs.simulate(CT(), link.at({"M": [round((M**0.5 - 1) ** 2), M]})).outage.values
    assert outage[1] <= 1e-3 < outage[0]


@pytest.mark.parametrize("scheme", [RRC(1), RRC(2)], ids=repr)
def test_a_target_out_of_reach_says_so(scheme):
    with pytest.raises(irs.OutOfReachError, match="max_P_db=10"):
        irs.required_power(scheme, Link(4), 1e-6, max_P_db=10)
    with pytest.raises(irs.OutOfReachError, match="max_M=8"):
        irs.required_elements(scheme, Link(4), 1e-6, max_M=8)


def test_a_target_beyond_the_budget_says_so():
    with pytest.raises(irs.OutOfReachError, match="max_evaluations"), warnings.catch_warnings(action="error"):
        irs.required_power(RRC(2), Link(4), 1e-9, max_evaluations=30_000)


def test_a_warning_asks_for_a_floor_only_if_none_was_given():
    case = irs.CT(), irs.Link(4, 30, fading=UnlistedRayleigh())
    for floor in (None, 1e-20):
        with pytest.warns(irs.PrecisionWarning, match="raise max_evaluations") as caught:
            irs.outage(*case, floor=floor, max_evaluations=10**4)
        assert ("give a floor" in str(caught[0].message)) == (floor is None)


@pytest.mark.filterwarnings("error")
@pytest.mark.slow
def test_a_power_that_is_known_exactly_comes_without_a_warning():
    power = irs.required_power(irs.CT(), irs.Link(4, fading=irs.Rician(K_db=200)), 1e-3, rtol=0.1)
    assert power.item() == pytest.approx(-20 * np.log10(4), abs=0.01) and power.high - power.low < 0.01


@pytest.mark.slow
def test_a_power_that_the_budget_left_rough_comes_with_one_warning():
    link = irs.Link(2, fading=UnlistedRayleigh())
    with pytest.warns(irs.PrecisionWarning, match="Raise max_evaluations") as caught:
        power = irs.required_power(irs.RRC(1), link, 1e-3, rtol=0.02, max_evaluations=3 * 10**6)
    assert len(caught) == 1 and power.high - power.low > 0.17
