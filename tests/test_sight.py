"""A line of sight from a direction that is not known, one that turns, and the beam sweep."""

import math

import numpy as np
import pytest

import irs
from irs import Link
from irs.model.drift import Drift
from irs.model.source import RandomSource, Seed
from irs.paid.blocks import Blocks

QUICK = {"target": 0.05, "tolerance_db": 0.5}
SOURCE, ANYWHERE = irs.Rician(10, 25, 10), {"azimuth_spread_deg": 60, "elevation_spread_deg": 30}
UNKNOWN = Link(16, fading=(SOURCE, irs.Rician(10, **ANYWHERE)))


def by_hand(rng, trials, K, azimuths, elevations):
    """A hop of four by four elements, each trial with angles of its own between these ends."""
    azimuth, elevation = (np.radians(rng.uniform(*ends, (trials, 1))) for ends in (azimuths, elevations))
    row, column = np.divmod(np.arange(16), 4)
    sight = np.exp(1j * np.pi * (column * np.sin(azimuth) * np.cos(elevation) + row * np.sin(elevation)))
    return (np.sqrt(K) * sight + rng.normal(size=(trials, 16, 2)) @ [1, 1j] / np.sqrt(2)) / np.sqrt(K + 1)


@pytest.mark.parametrize("kind", [irs.Rician, irs.Correlated])
def test_each_block_draws_its_direction_and_its_common_phase(kind):
    hop, trials = kind(K_db=300, spacing=0.5, azimuth_deg=10, **ANYWHERE), 20_000
    power, phase = hop.draw(RandomSource(Seed(0), trials), 16)
    ours = (np.sqrt(power) * np.exp(1j * phase)).T
    theirs = by_hand(np.random.default_rng(0), trials, 1e30, (-50, 70), (-30, 30))
    assert abs(ours.T @ ours.conj() - theirs.T @ theirs.conj()).max() / trials < 6 / math.sqrt(trials)
    assert abs(ours.mean(axis=0)).max() < 4 / math.sqrt(trials)


def test_the_papers_model_has_the_spread_also_where_outages_are_rare():
    rng, trials = np.random.default_rng(0), 200_000
    paths = by_hand(rng, trials, 10, (25, 25), (10, 10)) * by_hand(rng, trials, 10, (-60, 60), (-30, 30))
    expected = np.mean(abs(paths.sum(axis=1)) ** 2 * 10**2.2 < 1)
    found = irs.simulate_rare(irs.Fixed(), UNKNOWN.at({"P_db": 22}), rtol=0.1).outage
    error = math.hypot(math.sqrt(expected / trials), (found.high - found.low).item() / 4)
    assert expected < 0.003 and abs(found.item() - expected) < 4 * error


@pytest.mark.slow
def test_a_rare_target_is_met_in_an_unknown_direction():
    table = irs.compare(UNKNOWN, 100, 3e-4, schemes=[irs.protocols.Sweep(4, 4, 1)], data_pilots=4)
    ends = UNKNOWN.at({"P_db": [table.power_low.item() - 0.1, table.power_high.item() + 0.1]})
    outage = irs.simulate_tuned(table, ends, trials=10**6).outage.sel(scheme="Sweep")
    assert outage.high[0] > 3e-4 > outage.low[1]


@pytest.mark.parametrize("heading_deg", [0, 60, 90])
def test_the_two_lines_of_sight_turn_opposite_ways(heading_deg):
    link = Link(1, fading=irs.Rician(300), direct_db=0, direct_K_db=300)
    drift = Drift(link, 100, 100, heading_deg)
    waves = np.concatenate(drift.draw(RandomSource(Seed(0), 5)), axis=1)
    first, last = drift.at(waves, 10, lambda now: now + [0, 80]).swapaxes(0, 1)
    angle = math.pi * 80 * math.cos(math.radians(heading_deg)) / 200
    assert np.angle(last / first) == pytest.approx(np.tile([[angle], [-angle]], 5), abs=1e-4)


def test_the_default_heading_is_the_fastest_and_a_list_is_a_dimension():
    link, options = Link(4, fading=irs.Rician(20)), {"coherence": 30, "data_pilots": 2, "bursts": 4, **QUICK}
    both = irs.compare(link, 120, schemes=["Fixed"], heading_deg=[0, 90], **options)
    default = irs.compare(link, 120, schemes=["Fixed"], **options)
    assert default.power.item() == both.power.sel(heading_deg=0).item() > both.power_high.sel(heading_deg=90)
    assert "at a heading of 90°" in irs.recommend(both.sel(heading_deg=90))
    with pytest.raises(irs.ParameterError, match="Give its coherence too"):
        irs.compare(link, heading_deg=90)


@pytest.mark.slow
def test_the_sweep_enters_by_itself_and_wins_where_the_direction_is_unknown():
    table = irs.compare(UNKNOWN, 100, **QUICK)
    advice = irs.recommend(table)
    assert table.power.idxmin().item() == "Sweep" and "Choose Sweep" in advice and " beams, " in advice
    assert "taken as known" not in advice


def test_advice_says_when_it_took_the_direction_as_known():
    table = irs.compare(Link(4, fading=SOURCE), 20, schemes=["RRC"], settings=2, **QUICK)
    assert "direction is taken as known" in irs.recommend(table)


def test_a_sweep_needs_an_array_and_a_spread_needs_a_line_of_sight():
    assert "needs an array" in irs.compare(Link(16), schemes=["Sweep"]).note.item()
    with pytest.raises(irs.ParameterError, match="does not fill a square"):
        irs.simulate(irs.RRC(), Link(12, fading=irs.Rician(5, **ANYWHERE)))
    with pytest.raises(irs.ParameterError, match="its K_db too"):
        irs.Correlated(0.5, **ANYWHERE)
    with pytest.raises(irs.ParameterError, match="knows the direction"):
        irs.simulate(irs.CT(T=100, tau=16, estimator="lmmse"), UNKNOWN, trials=100)


def test_few_beams_switch_elements_off():
    link = Link(12, fading=irs.Rician(300, columns=4))
    assert irs.protocols.Sweep(3, 2, 1).active_elements(link) == 6
    assert irs.simulate(irs.protocols.Sweep(3, 2, 1), link, trials=100).snr.item() == pytest.approx(36, 1e-4)


@pytest.mark.parametrize("surface", [{"phase_bits": 2}, {"states": irs.States([1] * 4, [0, 90, 180, 270])}])
def test_a_phase_midway_between_two_states_always_goes_anticlockwise(surface):
    midway = np.pi * (np.arange(-8, 8)[:, None] / 2 + 1 / 4) + [-3e-7, 0, 3e-7]
    wanted = np.exp(1j * midway).astype(np.complex64)
    taken = Blocks.plain(Link(16, **surface), 3, Seed(0)).taken(wanted, abs(wanted))
    assert np.angle(taken / wanted) == pytest.approx(np.pi / 4, abs=1e-4)


@pytest.mark.slow
def test_the_fewest_elements_are_found_where_more_do_worse():
    link = Link(4, fading=(irs.Rician(10, 25), irs.Rician(10, 10)))
    assert irs.fewest_elements("Fixed", link, 4, target=0.01) == 4


def test_so_are_those_of_the_papers_model():
    link = Link(4, 4, fading=(irs.Rician(10, 25), irs.Rician(10, 10)))
    assert irs.required_elements(irs.Fixed(), link, 0.01, rtol=0.3) == 4
