"""The tuner against values that are known to be good."""

import gc
from dataclasses import dataclass

import paid_reference
import pytest
from random_links import random_case

import irs
from irs import Link
from irs.paid import judges, tuning


def loss(link, scheme, values, seed=0, **conditions):
    """The least by which the tuned power can exceed that of the given values."""
    tuned = irs.compare(link, schemes=[scheme], seed=seed, **conditions)
    given = irs.compare(link, schemes=[scheme], seed=seed + 100, **conditions, **values)
    return tuned.power_low.item() - given.power_high.item()


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_in_fast_drift_rrc_finds_many_settings_with_one_burst(seed):
    found = irs.compare(Link(16), 60, 1e-3, rho=2, schemes=["RRC"], coherence=15, seed=seed)
    assert found.power_low.item() < 7.8 + 0.3  # one setting with many bursts needs 12.9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("M", "block", "coherence", "values"),
    [
        (32, 200, 25, {"settings": 23, "data_pilots": 2, "bursts": 1}),
        (16, 60, 15, {"settings": 15, "data_pilots": 1, "bursts": 1}),
    ],
)
def test_blocks_of_many_coherences_lose_nothing(M, block, coherence, values):
    assert loss(Link(M), "RRC", values, block=block, target=0.01, coherence=coherence) < 0.1


@pytest.mark.weekly
@pytest.mark.parametrize(
    ("scheme", "M", "conditions", "values"),
    [
        ("OBF", 8, {"block": 12, "coherence": 12}, {"settings": 2, "delta": 3.14, "bursts": 3}),
        ("TD", 1024, {"block": 18, "feedback_error": 0.01}, {"settings": 2, "data_pilots": 3, "repeats": 1}),
        ("ATD", 1024, {"block": 2000}, {"settings": 8, "pilots": 47, "psi": 1.54, "data_pilots": 36}),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_values_that_only_many_draws_favour_are_found(scheme, M, conditions, values, seed):
    assert loss(Link(M), scheme, values, seed, **conditions) < 0.3


@dataclass(frozen=True)
class Retry(irs.Protocol):
    """A second random setting is taken if the first sounds weak."""

    level: float = irs.between(0, 1000)

    def run(self, air):
        candidates = air.random_settings(2)
        is_weak = abs(air.probe(candidates[0], pilots=4)) ** 2 < self.level
        air.send(candidates.pick(air.feedback(is_weak, bits=1)))


@pytest.mark.parametrize("seed", range(3))
def test_a_small_best_value_is_found_in_a_wide_range(seed):
    assert loss(Link(8), Retry(), {"level": 3}, seed, block=100, target=0.01) < 0.1


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 25])
def test_atd_is_tuned_to_within_the_tolerance(seed):
    row = irs.compare(Link(20), 200, 1e-3, schemes=["ATD"], seed=seed).squeeze()
    values = {name: int(row[name]) for name in ("settings", "pilots", "data_pilots")}
    best = paid_reference.power("ATD", 20, 200, 1e-3, settings=5, pilots=11, psi=1.98, data_pilots=13)
    assert paid_reference.power("ATD", 20, 200, 1e-3, psi=row.psi.item(), **values) < best + 0.3


@pytest.mark.weekly
def test_at_a_rare_target_a_threshold_rises_without_giving_up_its_pilots():
    values = {"settings": 8, "pilots": 11, "psi": 2.43, "data_pilots": 13}
    assert loss(Link(16), "ATD", values, block=200, target=1e-5) < 0.5  # with two pilots it loses 4 dB


def test_the_draws_of_one_tuning_are_freed_before_the_next(monkeypatch):
    alive, tune = [], tuning.tune

    def counted(*arguments):
        tuned = tune(*arguments)
        alive.append(sum(type(one) is judges.PlainJudge for one in gc.get_objects()))
        return tuned

    gc.collect()
    monkeypatch.setattr(tuning, "tune", counted)
    irs.compare(Link(8), [12, 18], 0.01, schemes=["TD", "ATD", "OBF"], workers=1)
    assert alive == [0] * 6


# What the wide search of benchmarks/tuner.py found on some of its links.
WIDE = {
    5: {"settings": 8, "pilots": 2, "data_pilots": 9, "repeats": 1},
    9: {"settings": 15, "kept": 1, "pilots": 1, "data_pilots": 5},
    15: {"settings": 9, "pilots": 1, "delta": 3.02, "data_pilots": 5},
    21: {"first": 9, "second": 7, "pilots": 3, "level": 4.01, "data_pilots": 11, "repeats": 1},
    22: {"settings": 6, "data_pilots": 3, "repeats": 9},
    31: {"settings": 8, "kept": 1, "pilots": 1, "data_pilots": 4, "repeats": 3},
    82: {"settings": 5, "pilots": 1, "data_pilots": 3, "repeats": 1},
}


@pytest.mark.weekly
@pytest.mark.parametrize("number", WIDE)
def test_the_tuner_matches_a_wide_search(number):
    protocol, link, conditions = random_case(number)
    assert loss(link, protocol, WIDE[number], **conditions) < 0.3
