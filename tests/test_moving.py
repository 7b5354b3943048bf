"""Drift, the time to switch, and errors in the feedback."""

import functools
import math
from dataclasses import dataclass

import moving_reference
import numpy as np
import pytest
from readers_protocols import SignFlips
from scipy import special, stats

import irs
from irs import Link
from irs.model.drift import Drift
from irs.model.source import RandomSource, Seed
from irs.paid import bit_errors, receiver
from irs.paid.blocks import Blocks
from irs.paid.plan import Frame, whole_plan
from irs.paid.task import Task

ROUGH = {"target": 0.05, "tolerance_db": 1}
ALL = {"coherence": 100, "switch_cost": 2, "feedback_error": 0.05}


@pytest.mark.parametrize("block", [1, 25, 100, 400, 6400])
def test_the_waves_have_the_correlation_of_a_moving_destination(block):
    lags = np.linspace(0, block, 500)
    correlation = np.exp(1j * np.outer(lags, Drift(Link(4), block, 100).shifts)).mean(axis=1)
    assert abs(correlation - special.j0(math.pi * lags / 200)).max() < 1e-4


@pytest.mark.parametrize(
    "second", [irs.Rayleigh(), irs.Rician(3, 25), irs.Correlated(0.25, K_db=0, azimuth_deg=40)], ids=repr
)
def test_at_a_heading_of_90_only_the_scattered_part_of_the_second_hop_and_of_the_direct_path_moves(second):
    link, trials = Link(4, fading=(irs.Rician(300), second), direct_db=0, direct_K_db=0), 40_000
    drift = Drift(link, 100, 100, 90)
    waves = np.concatenate(drift.draw(RandomSource(Seed(0), trials)), axis=1)
    first, last = drift.at(waves, 10, lambda now: now + [0, 80]).swapaxes(0, 1)
    phases = second.sight_phases(4)
    sight = np.append(second.mean() * np.exp(1j * (np.zeros(4) if phases is None else phases)), 0.5**0.5)
    in_sight = np.outer(sight, sight.conj())
    in_sight[4, :4] = in_sight[:4, 4] = 0  # the phase between the two lines of sight is uniform
    between = np.eye(5)
    between[:4, :4] = np.eye(4) if second.correlation(4) is None else second.correlation(4)
    scattered = between * np.sqrt(np.outer(1 - abs(sight) ** 2, 1 - abs(sight) ** 2))
    for other, kept in ((first, 1), (last, special.j0(0.4 * math.pi))):
        expected = in_sight + kept * scattered
        assert abs(first @ other.conj().T / trials - expected).max() < 4.5 / math.sqrt(trials)


@pytest.mark.parametrize(
    ("settings", "bursts", "coherence"), [(1, 1, 400), (1, 3, 200), (2, 2, 50), (1, 1, 20)]
)
def test_a_few_points_give_the_mean_over_all_uses_of_the_data(settings, bursts, coherence):
    drift, used, switch, pilots = Drift(Link(1, fading=irs.Rician(10)), 200, coherence), 20, 4, 5
    waves = 5 * drift.draw(RandomSource(Seed(0), 50 * settings))[0].reshape(-1, settings, 50)
    mean, offset, variance = receiver.stretches(drift, waves, used, switch, bursts, pilots)
    share, h, e = (200 - used) / settings, [], []
    for number in range(settings):
        start = 200 - (settings - number) * share - (settings - 1 - number) * switch
        for middle in start + share * (np.arange(bursts) + 0.5) / bursts:
            after = pilots / 2 + (share / bursts - pilots) / 2 * (np.arange(200) + 0.5) / 200
            times = np.concatenate([[middle], middle - after, middle + after])
            amplitudes = np.exp(1j * np.outer(times, drift.shifts)) @ waves[:, number]
            h.append(amplitudes[1:])
            e.append(np.tile(amplitudes[0], (400, 1)))
    h, e, s = np.vstack(h), np.vstack(e), np.geomspace(1e-3, 3, 150)[:, None, None]
    total = 1 + s * abs(e) ** 2
    nats = (
        (np.log(total) + s * (1 + abs(h) ** 2) / total - s * (1 + abs(h - e) ** 2)).mean(axis=1).max(axis=0)
    )
    assert receiver.trusting_rate(mean, offset, variance) == pytest.approx(nats / math.log(2), abs=0.03)


@pytest.mark.parametrize(
    ("name", "uses", "bits"),
    [  # 4 settings, 3 pilots in a probe, 2 bursts of 5, 7 uses for a switch, and 3 repeats of 2 uses
        ("RRC", 3 * 7 + 4 * 10, 0),
        ("RandomMax", 4 * (3 + 7) + 2 * 6 + 10, 6),
        ("ATD", 3 * (3 + 7 + 6) + 10, 9),
        ("CT", 4 * (3 + 7) + 8 * 6 + 10, 24),
    ],
)
def test_switches_bursts_and_repeats_are_charged(name, uses, bits):
    kind = getattr(irs.protocols, name)
    values = {field: {"settings": 4, "pilots": 3, "psi": 99}[field] for field, _ in kind().items()}
    plan = whole_plan(kind(**values), Frame(5, 2, 3), Task(Link(8), 200, 0.1, 1, 2, switch_cost=7))
    assert (plan.overhead, plan.feedback_bits) == (uses, bits)
    assert np.all(plan.run(Blocks.plain(Link(8), 9, Seed(0)), 1).uses == uses - 5 * plan.stretches)


@pytest.mark.parametrize("repeats", [1, 3])
def test_each_bit_flips_by_itself_and_only_where_it_is_sent(repeats):
    arrived, trials = [], 40_000

    @dataclass(frozen=True)
    class Talker(irs.Protocol):
        def run(self, air):
            arrived[:] = air.feedback(np.full((2, air.trials), 5), 3, only=np.arange(air.trials) % 2 == 0)
            air.send(air.random_settings(1))

    plan = whole_plan(Talker(), Frame(repeats=repeats), Task(Link(2), 99, 0.1, 1, 1, feedback_error=0.2))
    plan.run(Blocks.plain(Link(2), 2 * trials, Seed(0)), 1)
    first, second = np.array(arrived)[:, ::2] ^ 5
    chance, wrong = {1: 0.2, 3: 0.104}[repeats], np.bitwise_count(np.arange(64))
    expected = trials * chance**wrong * (1 - chance) ** (6 - wrong)
    counts = np.bincount(first + 8 * second, minlength=64)
    assert (abs(counts - expected) < 4.5 * np.sqrt(expected) + 2).all() and not np.any(
        np.array(arrived)[:, 1::2]
    )


def test_a_forced_error_has_the_law_of_the_blocks_that_have_one():
    rng = np.random.default_rng(0)
    plain, forced = rng.random((2, 3, 200_000))
    bit_errors.force_one(forced, 0.2, rng.random(200_000))
    counts = [np.bincount([1, 2, 4] @ (luck < 0.2), minlength=8) for luck in (plain, forced)]
    assert counts[1][0] == 0 and stats.chi2_contingency(np.array(counts)[:, 1:]).pvalue > 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("name", ["RRC", "RandomMax", "CT"])
def test_a_tuned_scheme_keeps_its_target_on_a_link_simulated_symbol_by_symbol(name):
    row = irs.compare(Link(16), 100, 0.05, schemes=[name], tolerance_db=0.1, **ALL).squeeze()
    costs = {name: ALL[name] for name in ("switch_cost", "feedback_error")}
    better, worse = (
        moving_reference.outage(name, 16, 10 ** (P_db.item() / 10), 100, 100, row, 20_000, **costs)
        for P_db in (row.power_high, row.power_low)
    )
    error = 4 * math.sqrt(0.05 / 20_000)
    assert better - error < 0.05 < worse + error


@pytest.mark.slow
@pytest.mark.parametrize(
    ("protocol", "frame", "conditions", "P_db"),
    [
        (irs.protocols.RandomMax(8, 2), Frame(8, 1, 3), {"feedback_error": 0.02}, 10),
        (irs.protocols.ATD(4, 4, 2.5), Frame(8, 1, 1), {"feedback_error": 0.002}, 16),
        (irs.protocols.CT(4, 1), Frame(2, 8), {"coherence": 200}, 9),
    ],
    ids=["RandomMax", "ATD", "CT"],
)
def test_rare_outages_agree_with_counting(protocol, frame, conditions, P_db):
    plan, snr = whole_plan(protocol, frame, Task(Link(8), 100, 1e-4, 1, 1, **conditions)), 10 ** (P_db / 10)
    (count,) = plan.count_outages([snr], 10**6, Seed(99), 1e-4, share=False)
    runs = 10**6 * np.array([plan.rare_outage(300, 1e-6, snr, Seed(i)) for i in range(20)])
    assert 20 < count < 1000 and abs(runs.mean() - count) < 4 * math.sqrt(stats.sem(runs) ** 2 + count)
    assert stats.sem(runs) < 0.25 * count


@pytest.fixture(scope="module")
def costly():
    return irs.compare(Link(8), 60, schemes=[SignFlips(), "RRC", "RandomMax"], **ROUGH, **ALL)


def test_the_defaults_change_nothing_and_are_named_as_left_out(costly):
    plain = irs.compare(Link(8), 60, schemes=[SignFlips(), "RRC", "RandomMax"], **ROUGH)
    zeros = irs.compare(
        Link(8), 60, schemes=["RRC"], switch_cost=0, feedback_error=0, coherence=None, **ROUGH
    )
    assert zeros.identical(plain.sel(scheme=["RRC"]).drop_vars(["protocol", "groups"]))
    assert (plain.bursts == 1).all() and (plain.repeats == 1).all() and (costly.power > plain.power).all()
    assert all(f"({name})" in irs.recommend(plain) for name in ALL) and "leaves out" not in irs.recommend(
        costly
    )
    assert costly.repeats.sel(scheme="RRC") == 1


def test_simulate_tuned_has_the_tables_conditions_or_others(costly):
    row = costly.sel(scheme=["RandomMax"])
    link = Link(8, [row.power_low.item() - 0.3, row.power_high.item() + 0.3])
    weak, strong = irs.simulate_tuned(row, link, 20_000).outage.values[0]
    faster = irs.simulate_tuned(row.assign_coords(coherence=20), link, 20_000)
    assert strong < 0.05 < weak and faster.outage.min() > 0.1 and faster.attrs["coherence"] == 20


@pytest.mark.parametrize(
    ("name", "values"), [("coherence", [400, 50]), ("switch_cost", [0, 4]), ("feedback_error", [0, 0.1])]
)
def test_each_condition_may_be_a_list(name, values):
    table = irs.compare(Link(8), 50, schemes=["RandomMax"], **ROUGH, **{name: values})
    assert table.power.dims == ("scheme", name) and table.power_high[0, 0] < table.power_low[0, 1]
    first, second = irs.recommend(table).split("\n\n")
    assert first.partition("Choose")[0] != second.partition("Choose")[0] and f"({name})" not in second
    assert irs.plot(table).axes[0].lines


def test_schemes_under_different_conditions_are_not_ranked(costly):
    with pytest.raises(irs.ParameterError, match="differ in"):
        irs.recommend(irs.concat([costly, irs.compare(Link(8), 60, schemes=["TD"], **ROUGH)]))


def test_each_scheme_gets_its_best_block():
    table = irs.compare(Link(32), [100, 400], schemes=["RRC", "CT"], coherence=200, **ROUGH)
    best = irs.best_blocks(table)
    assert best.block.values.tolist() == [400, 100] and (best.power == table.power.min("block")).all()
    assert "It uses a block of 400" in irs.recommend(best)
    link = Link(32, best.power.sel(scheme="CT").item())
    assert irs.simulate_tuned(best, link, 5000).outage.sel(scheme="CT") == pytest.approx(0.05, abs=0.025)
    with pytest.raises(irs.ParameterError, match="list of blocks and a coherence"):
        irs.best_blocks(table.sel(block=100))


@pytest.mark.parametrize(
    ("link", "given", "message"),
    [
        (Link(4), {"coherence": 0}, "coherence=0 is not allowed"),
        (Link(4), {"coherence": [100, 2]}, "more than 64 times coherence=2"),
        (Link(4), {"switch_cost": -1}, "switch_cost=-1 is not allowed"),
        (Link(4), {"feedback_error": 0.6}, "at most 0.5"),
        (Link(4), {"feedback_error": math.nan}, "feedback_error=nan"),
        (Link(4), {"repeats": 2}, "odd number"),
        (Link(4), {"bursts": 0}, "bursts=0 is not allowed"),
        (Link(4, fading=irs.Nakagami(2)), {"coherence": 100}, "Nakagami fading is not Gaussian"),
        (
            Link.from_channels(np.ones(4), 1j ** np.arange(4)),
            {"coherence": 100},
            "channels have no Doppler model",
        ),
    ],
)
def test_impossible_values_are_refused_before_the_work(link, given, message, monkeypatch):
    monkeypatch.delattr("irs.paid.tuning.tune")
    with pytest.raises(irs.ParameterError, match=message):
        irs.compare(link, 200, **given)


def test_a_protocol_that_trusts_an_index_is_told_what_errors_do_to_it():
    @dataclass(frozen=True)
    class Trusting(irs.Protocol):
        def run(self, air):
            tried = np.array([air.random_setting() for _ in range(3)])
            best = air.feedback(abs(air.probe_each(tried, 1)).argmax(axis=0), 2)
            air.send(tried[best, :, range(air.trials)].T)

    with pytest.raises(irs.ParameterError, match="modulo the number of choices"):
        irs.compare(Link(4), 50, schemes=[Trusting()], feedback_error=0.1, **ROUGH)


@pytest.mark.slow
@pytest.mark.parametrize(("rho", "block"), [(1, 200), (4, 51)])
@pytest.mark.parametrize("name", ["CT", "RRC"])
def test_the_block_that_design_calls_safe_costs_less_than_half_a_decibel(name, rho, block):
    ask = functools.partial(irs.compare, Link(24), block, 0.01, rho, schemes=[name], tolerance_db=0.1)
    still = ask().squeeze()
    values = {key: int(still[key]) for key in ("settings", "pilots", "data_pilots") if still[key].notnull()}
    assert ask(coherence=2000, bursts=1, **values).power_high.item() < still.power_low + 0.5


@pytest.mark.parametrize("seed", range(3))
def test_rrc_finds_its_second_setting_where_only_one_pilot_leaves_room_for_it(seed):
    tuned = irs.compare(Link(16), 12, schemes=["RRC"], switch_cost=4, tolerance_db=0.5, seed=seed)
    assert (tuned.settings.item(), tuned.data_pilots.item()) == (2, 1)


@pytest.mark.weekly
@pytest.mark.parametrize("seed", [0, 3])
@pytest.mark.parametrize(
    ("link", "block", "scheme", "costs", "values"),
    [
        (Link(16), 18, "OBF", {"coherence": 18}, {"delta": 3.14}),
        (Link(16), 18, "ATD", {"coherence": 18}, {"psi": 5.5}),
        (Link(1024), 50, "OBF", {"feedback_error": 0.01}, {"settings": 6, "pilots": 1, "repeats": 3}),
    ],
)
def test_the_tuner_leaves_the_valley_in_which_a_scheme_learns_little(
    link, block, scheme, costs, values, seed
):
    options = {"schemes": [scheme], "tolerance_db": 0.5, "seed": seed, **costs}
    tuned, given = (irs.compare(link, block, **options, **fixed) for fixed in ({}, values))
    assert tuned.power_low.item() < given.power_high.item() + 0.5  # the other valley lies 3 dB higher
