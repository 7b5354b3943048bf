"""Real surfaces: oblique lines of sight, uneven states, the best setting, and the blind searches."""

import itertools
import math
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import irs
from irs import CSM, CT, OBF, RRC, TD, Fixed, Link, RandomMax, Rician, States
from irs.model.source import RandomSource
from irs.schemes import csm, lmmse

UNEVEN = States([0.95, 0.7, 0.3, 0.8], [10, 95, 170, 285])
OBLIQUE = Rician(10, 25, -10, columns=4), Rician(10, -50, 15, columns=4)
SCHEMES = [
    Fixed(),
    RRC(3),
    TD(2),
    irs.ATD(2, psi=1),
    irs.TDRRC(2, 2),
    OBF(50, 12, delta=1.2),
    CT(),
    CT(search="best"),
    CT(0.2, "lmmse"),
    CT(0.2, "lmmse", search="best"),
    RandomMax(50, 6),
    CSM(50, 12),
]


def source(trials, seed=0):
    return RandomSource(np.random.SeedSequence(seed), trials)


def complex_paths(channel):
    direct = (
        0
        if channel.direct is None
        else channel.direct[0][0] * np.exp(1j * channel.direct[1][0].astype(float))
    )
    return channel.amplitude * np.exp(1j * channel.phase.astype(float)), direct


def agree(first, second, name):
    errors = [(result[f"{name}_high"] - result[f"{name}_low"]).item() / 3.92 for result in (first, second)]
    return abs(first[name].item() - second[name].item()) < 4 * math.hypot(*errors)


# Round values make ties, repeated states, and states on one line.
amplitudes = st.sampled_from([0, 0.5, 1]) | st.floats(0, 1)
degrees = st.sampled_from([0, 90, 180, 270, 360]) | st.floats(7, 360)
surfaces = st.integers(1, 3).map(lambda bits: {"phase_bits": bits}) | (
    st.lists(st.tuples(amplitudes, degrees), min_size=1, max_size=5)
    .filter(lambda pairs: max(pairs)[0] > 0.01)
    .map(lambda pairs: {"states": States(*zip(*pairs, strict=True))})
)
fadings = st.sampled_from(
    [irs.Rayleigh(), Rician(300), Rician(300, 30, columns=1, elevation_deg=30), Rician(3)]
)


@settings(max_examples=400, deadline=None, derandomize=True)
@given(surfaces, st.integers(1, 5), fadings, st.sampled_from([None, -10, 3, 20]), st.integers(0, 99))
def test_the_best_search_equals_brute_force(surface, M, fading, direct_db, seed):
    link = Link(M, fading=fading, direct_db=direct_db, **surface)
    if "states" in surface:
        table = np.multiply(link.states.amplitude, np.exp(1j * np.radians(link.states.phase_deg)))
    else:
        table = np.exp(2j * np.pi * np.arange(2**link.phase_bits) / 2**link.phase_bits)
    paths, direct = complex_paths(irs.Channel(link, source(20, seed)))
    every = abs(np.array(list(itertools.product(table, repeat=M))) @ paths + direct) ** 2
    best = CT(search="best").sample(link, source(20, seed))[0]
    np.testing.assert_allclose(best, every.max(axis=0), rtol=2e-5, atol=1e-7)


def test_rounding_takes_the_largest_projection():
    link = Link(7, direct_db=0, states=UNEVEN)
    paths, direct = complex_paths(irs.Channel(link, source(500)))
    options = paths[..., None] * UNEVEN.reflections
    chosen = (options * direct.conj()[:, None]).real.argmax(axis=2, keepdims=True)
    expected = abs(np.take_along_axis(options, chosen, 2)[..., 0].sum(axis=0) + direct) ** 2
    np.testing.assert_allclose(CT().sample(link, source(500))[0], expected, rtol=1e-4)


def test_fine_phase_shifters_approach_continuous_ones():
    fine, ideal = (CT(search="best").sample(Link(30, phase_bits=b), source(99)) for b in (16, None))
    np.testing.assert_allclose(fine, ideal, rtol=1e-5)


@pytest.mark.parametrize(
    "hop", [Rician(300, 25, -10, 0.4, 3), irs.Correlated(0.4, 3, 300, azimuth_deg=25, elevation_deg=-10)]
)
def test_a_line_of_sight_has_the_phases_of_a_plane_wave(hop):
    azimuth, elevation = np.radians([25, -10])
    towards = np.array([np.sin(azimuth) * np.cos(elevation), np.sin(elevation)])
    places = 0.4 * np.array([(column, row) for row in range(2) for column in range(3)])
    _, phases = hop.draw(source(1), 6)
    np.testing.assert_allclose(np.exp(1j * phases[:, 0]), np.exp(2j * np.pi * places @ towards), atol=1e-5)


def test_a_fixed_surface_is_a_mirror():
    link = Link(16, fading=(Rician(300, 30), Rician(300, [-30, 0])))
    mirrored, aside = irs.simulate(Fixed(), link, trials=10).snr.sel(azimuth_deg_g=[-30, 0]).values
    assert mirrored == pytest.approx(256, rel=1e-5) and aside < 1e-6


def test_fixed_has_the_conventional_formulas_on_the_papers_channel_only():
    link = Link(6, 0)
    simulated = irs.simulate(Fixed(), link, trials=200_000)
    for name in ("outage", "rate"):
        width = simulated[f"{name}_high"] - simulated[f"{name}_low"]
        assert abs(simulated[name] - getattr(irs, name)(Fixed(), link)) < width
    high = irs.outage(Fixed(), Link(6, 60)) * 1e6 ** irs.diversity_order(Fixed(), link)
    assert high.item() == pytest.approx(irs.coding_gain(Fixed(), link).item(), rel=1e-3)
    for scheme in (Fixed(), RRC(2), TD(2), CT()):
        with pytest.raises(irs.NoFormulaError, match="this link's states|discrete ones|Proposition 1 covers"):
            irs.outage(scheme, Link(6, states=UNEVEN), method="exact")


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
def test_equal_states_are_phase_bits(scheme):
    common = {"M": 8, "P_db": -3, "fading": OBLIQUE, "direct_db": -3, "direct_K_db": 5}
    bits = irs.simulate(scheme, Link(**common, phase_bits=2, amplitude=0.7), trials=40_000)
    states = irs.simulate(
        scheme, Link(**common, states=States(0.7, [270, 0, 90, 180])), trials=40_000, seed=1
    )
    assert agree(bits, states, "rate") and agree(bits, states, "snr")


@pytest.mark.parametrize("scheme", SCHEMES, ids=repr)
@pytest.mark.slow
def test_the_rare_event_estimator_agrees_on_a_real_surface(scheme):
    link = Link(4, np.arange(-20, 30), fading=OBLIQUE, states=UNEVEN, direct_db=-5, direct_K_db=5)
    plain = irs.simulate(scheme, link, trials=100_000)
    plain = plain.isel(P_db=np.argmax(plain.outage.values < 0.01))
    rare = irs.simulate_rare(scheme, link.at({"P_db": plain.P_db.item()}), rtol=0.25)
    assert plain.outage > 5e-4 and agree(plain, rare, "outage")


@pytest.mark.parametrize("scheme", [CT(search="best"), RandomMax(999, 999)], ids=repr)
def test_states_on_ones_own_channel(scheme):
    h, g = np.random.default_rng(0).normal(size=(2, 3, 2)) @ [1e-3, 1e-3j]
    link = Link.from_channels(h, g, 1e-6j, states=UNEVEN)
    best = max(
        abs(h * g @ setting + 1e-6j) ** 2 for setting in itertools.product(UNEVEN.reflections, repeat=3)
    )
    assert irs.simulate(scheme, link, trials=4).snr.item() == pytest.approx(best, rel=1e-5, abs=0)


def test_states_of_one_phase_stay_apart():
    """Four elements in line, each on or off at random: a binomial count k, and E k^2 = 5."""
    link = Link(4, fading=Rician(300), states=States([0, 1], [0, 0]))
    result = irs.simulate(RRC(), link, trials=100_000)
    assert abs(result.snr - 5) < result.snr_high - result.snr_low
    for scheme in (Fixed(), CT(), CT(search="best"), CSM(400, 400)):
        assert irs.simulate(scheme, link, trials=20).snr.item() == pytest.approx(16, rel=1e-5)


def test_obf_only_visits_settings_that_exist():
    link = Link(2, fading=Rician(300), states=UNEVEN)
    possible = np.array([abs(a + b) ** 2 for a, b in itertools.product(UNEVEN.reflections, repeat=2)])
    gains = OBF(60, 60, 1.5).sample(link, source(200))
    assert abs(gains[..., None] - possible).min(axis=2).max() < 1e-5
    assert gains[-1].mean() > 2 * gains[0].mean()


@pytest.mark.parametrize(("count", "probes"), [(2, 4), (5, 4), (70_000, 4), (2, 1000)])
def test_csm_takes_the_best_mean_among_the_states_that_it_tried(count, probes):
    rng = np.random.default_rng(1)
    tried, powers = rng.integers(count, size=(probes, 3, 9)), rng.random((probes, 9))
    for (m, trial), chosen in np.ndenumerate(csm.best_states(tried, powers, count)):
        seen = tried[:, m, trial]
        assert chosen == max(seen, key=lambda state: powers[seen == state, trial].mean())


def test_csm_grows_as_M_squared_and_random_max_as_M():
    def exponent(kind):
        links = [Link(M, phase_bits=2, direct_db=10, direct_K_db=10) for M in (32, 128)]
        small, large = (
            irs.simulate(kind(at.M**2, at.M**2), at, trials=4000 // at.M).snr.item() for at in links
        )
        return math.log(large / small, 4)

    # Each mean is good to 3 %, so an exponent to 0.03. With a direct path, (sqrt(10) + 0.7 M)^2 gives 1.86,
    # and (10 + M) log M^2 gives 1.1.
    assert exponent(CSM) == pytest.approx(1.86, abs=0.12)
    assert exponent(RandomMax) == pytest.approx(1.1, abs=0.12)


@pytest.mark.parametrize("hops", [OBLIQUE, (irs.Correlated(0.2, 4, 3, azimuth_deg=40), OBLIQUE[1])])
def test_lmmse_errors_are_orthogonal_to_the_estimates(hops):
    link, draws = Link(8, fading=hops, direct_db=0, direct_K_db=3), source(100_000)
    channel = irs.Channel(link, draws)
    true = np.vstack(complex_paths(channel))
    estimates = np.vstack([a * np.exp(1j * phase) for a, phase in lmmse.estimate(link, channel, draws, 0.5)])
    errors = true - estimates
    bound = 5 / math.sqrt(100_000)  # every term has a variance below 1
    assert abs(errors.mean(axis=1)).max() < bound
    assert abs(errors @ estimates.conj().T).max() / 100_000 < bound


def test_weak_states_weaken_the_pilots():
    scheme = CT(estimator="lmmse", tau=8, T=100)
    assert scheme.error(Link(8, states=States(0.5, [0, 180]))) == scheme.error(Link(8, amplitude=0.5))


def test_feedback_is_counted():
    link = Link(10, states=States(1, [0, 120, 240]))
    schemes = [Fixed(), OBF(99, 30, 2), RandomMax(99, 30), CSM(99, 30, report_bits=6), CT()]
    assert [irs.feedback_bits(scheme, link).item() for scheme in schemes] == [0, 30, 240, 180, 20]


def test_the_varactor_dips_a_quarter_turn_before_phi():
    states = States.varactor(2, 0.2, 2, math.pi / 2)
    assert states.phase_deg == (0, 90, 180, 270)
    assert states.amplitude == pytest.approx((0.2, 0.4, 1, 0.4))
    assert States.from_text("varactor(2, 0.2, 2, 90 deg)").amplitude == pytest.approx(states.amplitude)
    assert States.from_text("1@0, 0.6 @ 160°") == States(np.array([1, 0.6]), "[0, 160]")


def test_results_name_their_states():
    results = [
        irs.simulate(RRC(), Link(4, states=states), trials=10) for states in (UNEVEN, States(1, [0, 90]))
    ]
    assert eval(results[0].attrs["states"]) == UNEVEN
    assert list(irs.concat(results, "surface").states.values) == [r.attrs["states"] for r in results]


def test_design_questions_take_a_real_surface():
    link = Link(1, -12, fading=(Rician(5, 25), Rician(5, -50)), states=UNEVEN)
    M = irs.required_elements(CT(search="best"), link, 0.01, rtol=0.3).item()
    smaller, found = (
        irs.simulate(CT(search="best"), link.at({"M": size}), trials=20_000).outage
        for size in ((math.isqrt(M) - 1) ** 2, M)
    )
    assert found < 0.01 < smaller


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: States([1, 0.5], [0, 90, 180]), "2 amplitudes and 3 phases"),
        (lambda: States([1, -3], [0, 180]), "amplitude=-3"),
        (lambda: States([1, 1j], [0, 180]), "not allowed"),
        (lambda: States([0, 0], [0, 180]), "No state reflects"),
        (lambda: States([1, 1], [0, math.nan]), "phase_deg=nan"),
        (lambda: States([], []), "empty list"),
        (lambda: States([[1, 1], [1]], [0, 180]), "not allowed"),
        (lambda: States(amplitude=1, phase=[0, 180]), "Did you mean 'phase_deg'"),
        (lambda: States.varactor(2, 0.2, 1.6, 77), "phi=77"),
        (lambda: States.from_text("1, 0.6"), "cannot be read"),
        (lambda: Link(4, states=UNEVEN, phase_bits=2), "Give only one"),
        (lambda: Link(4, states=[UNEVEN, UNEVEN]), "must be a States"),
        (lambda: Link(4, direct_K_db=3), "Give direct_db too"),
        (lambda: Link.from_channels([1j, 1], [1, 1], 1, direct_K_db=3), "follows from the channels"),
        (lambda: Rician(3, elevation_deg=120), "elevation_deg=120"),
        (lambda: irs.Correlated(0.3, azimuth_deg=20), "K_db too"),
        (lambda: irs.simulate(RRC(), Link(10, fading=Rician(3, [0, 20]))), r"Rician\(columns"),
        (lambda: CT(search="exact"), "one of nearest, best"),
        (lambda: RandomMax(10, 20), "tau=20 exceeds T=10"),
        (lambda: irs.simulate(CSM(99, 9), Link(4)), "continuous phases"),
        (lambda: irs.simulate(irs.MISO(), Link(4, states=UNEVEN)), "states has no meaning"),
        (lambda: irs.simulate(OBF(99, 9), Link(4, states=States(1, [0, 160]))), "above 1.396 rad"),
        (lambda: irs.simulate(OBF(99, 9), Link(4, states=States([0, 1], [0, 0]))), "share one"),
    ],
)
def test_bad_input_is_explained(make, message):
    with pytest.raises(irs.ParameterError, match=message):
        make()


def test_phases_in_radians_are_noticed():
    with pytest.raises(irs.ParameterError, match="look like radians"):
        States(1, [0, math.pi])


@dataclass(frozen=True)
class Aligned(irs.Scheme):
    """A reader's scheme that knows nothing of states."""

    def sample(self, link, source):
        channel = irs.Channel(link, source)
        return channel.gain(channel.phase + channel.quantise(-channel.phase))[None]


def test_a_scheme_written_in_phases_runs_on_states():
    @dataclass(frozen=True)
    class Plain(irs.Scheme):
        sample = Aligned.sample

    @dataclass(frozen=True)
    class Ideal(irs.Scheme):
        def sample(self, link, source):
            return irs.Channel(link, source).amplitude.sum(axis=0, keepdims=True) ** 2

    link = Link(6, states=States(0.5, [0, 100, 200]))
    theirs, ours = (irs.simulate(scheme, link, trials=500).snr.item() for scheme in (Plain(), CT()))
    assert theirs == pytest.approx(ours, rel=1e-5)
    with pytest.raises(irs.ParameterError, match="ignores the link's states"):
        irs.simulate(Ideal(), link, trials=500)


@pytest.mark.parametrize("count", [1, 2, 5, 65, 66, 300])
def test_a_shift_finds_the_state_of_the_nearest_phase(count):
    rng = np.random.default_rng(count)
    degrees, shifts = rng.choice(3600, count, replace=False) / 10, rng.uniform(-20, 20, (7, 300))
    closeness = np.cos(shifts[..., None] - np.radians(degrees))
    assert (irs.States(np.ones(count), degrees).nearest(shifts) == closeness.argmax(axis=-1)).all()
