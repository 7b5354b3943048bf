"""Link.from_geometry with an exponent for each hop, and with lists of distances."""

import pytest

import irs

FIRST_METRE = -40.052  # dB, in free space at 2.4 GHz


def link(source, destination, M=8, **options):
    return irs.Link.from_geometry(M, source, destination, 2.4e9, 1e6, 7, **options)


def test_each_path_has_its_own_exponent():
    made = link(100, 10, exponent=(2, 3), direct_distance_m=100, direct_exponent=4)
    assert made.sigma2_db == pytest.approx(2 * FIRST_METRE - 40 - 30, abs=0.001)
    assert made.direct_db == pytest.approx(FIRST_METRE - 80, abs=0.001)
    assert link(100, 10, exponent=(3, 3), direct_distance_m=50) == link(
        100, 10, exponent=3, direct_distance_m=50
    )


@pytest.mark.parametrize(("sources", "destinations"), [(20, [30, 5, 10]), ([10, 20, 20], [40, 30, 5])])
def test_a_list_of_distances_gives_the_results_of_each_place_in_order(sources, destinations):
    def outage(*distances):
        return irs.outage(irs.TD(N=2), link(*distances, exponent=(2, 2.5))).values.ravel().tolist()

    places = zip([sources] * 3 if sources == 20 else sources, destinations, strict=True)
    assert outage(sources, destinations) == pytest.approx([outage(*place)[0] for place in places], rel=1e-9)


def test_a_list_of_direct_distances_is_a_list_of_direct_gains():
    gains = link(20, 10, direct_distance_m=[100, 10], direct_loss_db=5).direct_db
    assert gains == pytest.approx((FIRST_METRE - 45, FIRST_METRE - 25), abs=0.001)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((20, 10), {"exponent": [2, 3, 4]}, "one for each of the two hops"),
        ((20, 10), {"exponent": (2, 3), "direct_distance_m": 25}, "give direct_exponent"),
        ((20, 10), {"direct_exponent": 3}, "direct_exponent needs a direct path"),
        (([10, 20], [5, 6, 7]), {}, "2 and 3 distances"),
        (([10, 40], [40, 10]), {}, "same gain"),
        (([100, 1], 50, 4096), {}, "too large for these distances"),
    ],
)
def test_a_geometry_that_is_unclear_or_too_near_is_refused(arguments, options, message):
    with pytest.raises(irs.ParameterError, match=message):
        link(*arguments, **options)
