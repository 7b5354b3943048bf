"""Advice that cannot be fooled: by a phase, a label, a sample, a rugged optimum or an unfair join."""

import io
import os
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats
from tqdm import tqdm
from waiting import wait_until

import irs
from irs import Link
from irs.estimators.parallel import pool as execution
from irs.results.labelled import vouch
from irs.results.reading import as_table

ALL = ["Conventional", "RRC", "TD", "ATD", "RandomMax", "OBF", "CT", "Fixed"]
QUICK = {"target": 0.02, "tolerance_db": 0.5}
VARACTOR = irs.States.varactor(2, 0.2, 1.6, 1.35)
SEEDS = [
    0,
    pytest.param(1, marks=pytest.mark.slow),
    *(pytest.param(seed, marks=pytest.mark.weekly) for seed in range(2, 6)),
]
MISS_DB = 0.3  # what a tuning may lose, by which irs.recommend calls a tie


def not_above(first, second, extra=0.0):
    """Within four standard errors of their difference."""
    spread = np.hypot(*((row.power_high - row.power_low).values for row in (first, second)))
    return (first.power.values <= second.power.values + spread + extra).all()


def alike(first, second):
    return not_above(first, second, MISS_DB) and not_above(second, first, MISS_DB)


def varied(rng, **fixed):
    """A link with a size, a fading and perhaps a direct path of its own."""
    columns, rows = rng.integers(2, 6, 2).tolist()
    sight = {"K_db": rng.uniform(0, 15), "azimuth_deg": rng.uniform(0, 60), "columns": columns}
    fadings = [
        irs.Rayleigh(),
        irs.Rician(**sight),
        irs.Correlated(0.25, **sight),
        irs.Rician(rng.uniform(0, 15)),
    ]
    return Link(columns * rows, fading=fadings[rng.integers(4)], direct_db=rng.choice([None, 3]), **fixed)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_common_phase_and_a_relabelling_of_the_states_change_nothing(seed):
    rng = np.random.default_rng(seed)
    count = rng.integers(2, 7)
    amplitude, phase, order = rng.uniform(0.2, 1, count), rng.uniform(0, 360, count), rng.permutation(count)
    link = varied(rng, states=irs.States(amplitude, phase))
    other = link.at({"states": irs.States(amplitude[order], (phase[order] + rng.uniform(0, 360)) % 360)})
    names = ALL if seed else ["CT", "Fixed"]
    assert alike(*(irs.compare(one, 60, schemes=names, **QUICK) for one in (link, other)))


def test_turning_the_manuals_varactor_changes_nothing():
    turned = irs.States(VARACTOR.amplitude, np.add(VARACTOR.phase_deg, 180))
    links = (Link(64, fading=irs.Rician(10), states=states) for states in (VARACTOR, turned))
    assert alike(*(irs.compare(link, 500, schemes=["CT", "Fixed"], **QUICK) for link in links))


def test_turning_a_readers_channels_changes_nothing():
    rng = np.random.default_rng(0)
    signs = np.repeat(rng.choice([-1, 1], (2000, 4)), 8, axis=1) * rng.uniform(0.99, 1, (2000, 1))
    links = [Link.from_channels(turn * signs, phase_bits=1) for turn in (np.exp(0.01j), 1j)]
    assert alike(*(irs.compare(link, 100, schemes=["CT"], **QUICK) for link in links))


def test_a_fixed_surface_finds_the_state_that_helps_a_direct_path():
    cascade, direct = np.full(8, 0.125j), [-1]
    for bits in (None, 2):
        link = Link.from_channels(cascade, direct=direct, phase_bits=bits)
        found, aligned = (
            irs.compare(one, 60, schemes=["Fixed"], **QUICK) for one in (link, Link.from_channels([2j]))
        )
        assert alike(found, aligned) and "its state number" in irs.recommend(found)


@pytest.mark.parametrize(
    ("link", "block", "name", "given"),
    [
        (Link(256, fading=(irs.Rician(15, elevation_deg=60), irs.Rician(15))), 100, "CT", {"settings": 16}),
        (Link(67), 200, "ATD", {"pilots": 1}),
    ],
    ids=["line of sight", "prime"],
)
def test_the_tuner_finds_a_narrow_optimum(link, block, name, given):
    tuned, fixed = (irs.compare(link, block, 0.01, schemes=[name], **values) for values in ({}, given))
    assert not_above(tuned, fixed, MISS_DB)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_tuned_result_is_never_clearly_worse_than_a_given_one(seed):
    rng = np.random.default_rng(100 + seed)
    link, block = varied(rng, phase_bits=rng.choice([None, 1, 2])), int(rng.integers(40, 300))
    names = ["RRC", "TD", "ATD", "RandomMax", "OBF", "CT"] if seed else ["TD", "CT"]
    tuned = irs.compare(link, block, 0.02, schemes=names)
    for settings in (n for n in range(2, link.M + 1) if link.M % n == 0):
        given = irs.compare(link, block, schemes=names, settings=settings, seed=1, **QUICK)
        assert not_above(tuned, given.where(np.isfinite(given.power), 1000), MISS_DB), settings


@pytest.mark.parametrize("seed", SEEDS)
def test_a_longer_block_or_more_feedback_never_needs_more_power(seed):
    rng = np.random.default_rng(200 + seed)
    link, blocks = varied(rng), np.cumsum(rng.integers(15, 60, 2))
    names = ALL if seed else ["RandomMax", "CT"]
    found = irs.compare(link, blocks, schemes=names, max_feedback_bits=[4, 4 + rng.integers(1, 30)], **QUICK)
    found = found.where(np.isfinite(found.power), 1000)
    for dim in ("block", "max_feedback_bits"):
        assert not_above(found.isel({dim: 1}), found.isel({dim: 0}), MISS_DB), dim


def sample(seed):
    return Link.from_channels(*np.random.default_rng(seed).normal(size=(2, 400, 16, 2)) @ [1, 1j] / 2**0.5)


def test_on_a_sample_of_channels_the_schemes_are_judged_by_their_difference():
    tables = [irs.compare(sample(seed), 100, 0.01, schemes=["RandomMax", "CT"]) for seed in range(3)]
    assert any(table.power_low[0] < table.power_high[1] for table in tables)
    for words in map(irs.recommend, tables):
        assert "Choose CT" in words and "leads RandomMax" in words and " tie" not in words


def test_where_the_evidence_cannot_tell_the_lowest_is_named():
    found = as_table(irs.compare(sample(0), 100, 0.01, schemes=["RandomMax", "CT"]))
    for name in ("power_low", "power_high", "power"):
        found[name][0] = found[name][0] - found.power[0] + found.power[1] + 0.35
    assert (
        "Choose CT" in (words := irs.recommend(vouch(found)))
        and "400 channels cannot tell it from RandomMax" in words
    )
    rough = as_table(irs.compare(Link(16), 100, 0.02, schemes=["RandomMax", "CT"]))
    rough["power_low"][0] = rough.power_low[1]
    assert "Choose CT" in (words := irs.recommend(vouch(rough))) and "cannot tell it from RandomMax" in words


def test_the_intervals_of_a_tuned_curve_cover_on_a_small_surface_with_few_states():
    link = Link(2, 3, fading=irs.Rician(10), phase_bits=1)
    given = irs.compare(link, 50, 0.3, schemes=["RandomMax"], settings=2, pilots=2, data_pilots=4)
    runs = [irs.simulate_tuned(given, link, 4000, seed, workers=1) for seed in range(100)]
    true = irs.simulate_tuned(given, link, 2 * 10**6, seed=1000).outage.item()
    covered = sum(bool(run.outage_low <= true <= run.outage_high) for run in runs)
    assert stats.binom.cdf(covered, 100, 0.95) > 1e-3


def test_each_paragraph_names_its_point():
    link = Link(4, fading=irs.Rician([0, 10]), direct_db=[-10, 0])
    paragraphs = irs.recommend(irs.compare(link, 30, schemes=["Conventional"], **QUICK)).split("\n\n")
    assert [text.partition(":")[0] for text in paragraphs] == [
        f"At K_db = {K_db} and direct_db = {direct_db}" for K_db in (0, 10) for direct_db in (-10, 0)
    ]


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("block", {"block": 40}),
        ("target", {"target": 0.1}),
        ("M", {"link": Link(8)}),
        ("noise_db", {"link": Link(4, noise_db=-10)}),
        ("fading", {"link": Link(4, fading=irs.Nakagami(2))}),
    ],
)
def test_an_unfair_join_is_refused(name, other):
    usual = {"link": Link(4), "block": 30} | QUICK
    first = irs.compare(**usual, schemes=["RRC"])
    for use in (irs.recommend, irs.plot):
        with pytest.raises(irs.ParameterError, match=f"differ in {name}"):
            use(irs.concat([first, irs.compare(**usual | other, schemes=["TD"])]))
    assert "Choose" in irs.recommend(
        irs.concat([first, irs.compare(**usual, schemes=["TD"], seed=1, pilots=1)])
    )


@pytest.mark.skipif(os.name == "nt", reason="sends a POSIX signal")
def test_a_long_tuning_shows_progress_and_its_thread_ends_after_ctrl_c(monkeypatch):
    """The protocol counts its runs, so that no clock is needed to see that they have stopped."""

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    class Counted(irs.protocols.OBF):
        def run(self, air):
            runs.append(air.trials)
            super().run(air)

    def interrupt():
        try:
            wait_until(lambda: "million trials" in terminal.getvalue())
            seen.append(terminal.getvalue())
        finally:
            os.kill(os.getpid(), signal.SIGINT)

    runs, seen = [], []
    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setattr(execution, "tqdm", lambda **options: tqdm(**options | {"delay": 0}))
    monkeypatch.delenv("IRS_PROGRESS", raising=False)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with ThreadPoolExecutor(1) as threads, pytest.raises(KeyboardInterrupt):
            threading.Thread(target=interrupt).start()
            try:
                irs.compare(Link(1024), 10**4, schemes=[Counted()], executor=threads)
            finally:
                so_far = len(runs)
    finally:
        signal.signal(signal.SIGINT, before)
    assert " 0%" in seen[0] and sum(trials > 100 for trials in runs[so_far:]) <= 1


def test_the_fewest_elements_fit_the_limit_and_the_size_before_does_not():
    options = {"block": 60, "target": 0.02}
    M = irs.fewest_elements("RRC", Link(1), -2, **options)
    sizes = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32]
    fewer, enough = irs.compare(
        Link(sizes[sizes.index(M) - 1 :][:2]), schemes=["RRC"], **options
    ).power.values[0]
    assert enough < -2 < fewer + 1  # the search asks that the whole interval fits
    assert irs.fewest_elements(irs.protocols.TD(settings=3), Link(1), 20, **options) == 3
    with pytest.raises(irs.OutOfReachError, match="max_M=4"):
        irs.fewest_elements("RRC", Link(1), -20, 4, **options)


@pytest.mark.slow
def test_a_flat_curve_that_bends_leaves_the_power_unbiased():
    link, values = (
        Link(2, fading=irs.Rician(10), phase_bits=1),
        {"settings": 4, "pilots": 2, "data_pilots": 4},
    )
    tables = [irs.compare(link, 200, 0.02, schemes=["RandomMax"], seed=seed, **values) for seed in range(20)]
    found = [table.power.item() for table in tables]
    curve = irs.simulate_tuned(tables[0], link.at({"P_db": np.arange(9.5, 12, 0.5)}), 2 * 10**6)
    true = irs.power_at(curve, 0.02).item()
    assert abs(np.mean(found) - true) < 4 * stats.sem(found) + 0.06  # the truth's own error, and the line's


def test_a_common_target_is_tuned_on_enough_draws_to_cut_the_surface_well():
    """Four sub-surfaces lead two and eight by 0.8 dB, on a curve so flat that a few dozen outages mislead."""
    for seed in range(10, 25):
        link = Link.from_channels(
            *np.random.default_rng(seed).normal(size=(2, 2000, 8, 2)) @ [1, 1j] / 2**0.5
        )
        assert irs.compare(link, 200, 0.01, schemes=["TD"], seed=seed).settings.item() == 4


def test_the_least_consumption_comes_from_a_sweep_and_not_from_the_least_power():
    table = irs.compare(Link(64, 0, -116, -137), 500, 0.01, schemes=["TD"], settings=[4, 64]).squeeze()
    watts = 10 ** (table.power.values / 10) / 1.2 + 0.01 * table.elements_on.values
    assert watts[1] == pytest.approx(0.019, abs=0.002) and watts[0] > 0.16
    with pytest.raises(irs.ParameterError, match="power_model"):
        irs.recommend(table, power_model=irs.PowerModel())
